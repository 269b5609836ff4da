//! Long work, and the files that it works on.

use std::time::Duration;

use cdr::Timestamp;
use chrono::{DateTime, Utc};
use serde::Serialize;
use serde_json::Value;
use sqlx::postgres::PgRow;
use sqlx::{PgConnection, Postgres, Row, Transaction};
use utoipa::ToSchema;
use uuid::Uuid;

use crate::db::{Error, Result, Store, storable, storable_json};

const MAX_WAITING: i64 = 20;
/// Older finished jobs are forgotten. The calls that they imported stay.
const MAX_FINISHED: i64 = 1000;
/// A job whose server has died this often is probably what kills it.
const MAX_ATTEMPTS: i32 = 5;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum JobState {
    Queued,
    Running,
    Done,
    Failed,
    Cancelled,
}

#[derive(Clone, Debug)]
pub struct Job {
    pub id: Uuid,
    pub kind: String,
    pub title: String,
    pub state: JobState,
    pub progress: f64,
    pub upload_bytes: u64,
    /// What it is to do, if its file alone does not say.
    pub input: Option<Value>,
    pub result: Option<Value>,
    pub error: Option<String>,
    pub created_by: String,
    pub created_at: Timestamp,
    attempt: i32,
}

fn job(row: &PgRow) -> Result<Job> {
    Ok(Job {
        id: row.try_get("id")?,
        kind: row.try_get("kind")?,
        title: row.try_get("title")?,
        state: match row.try_get("state")? {
            "queued" => JobState::Queued,
            "running" => JobState::Running,
            "done" => JobState::Done,
            "cancelled" => JobState::Cancelled,
            _ => JobState::Failed,
        },
        progress: row.try_get("progress")?,
        upload_bytes: row.try_get::<i64, _>("upload_bytes")?.unsigned_abs(),
        input: row.try_get("input")?,
        result: row.try_get("result")?,
        error: row.try_get("error")?,
        created_by: row.try_get("created_by")?,
        created_at: Timestamp::from(row.try_get::<DateTime<Utc>, _>("created_at")?).to_millis(),
        attempt: row.try_get("attempt")?,
    })
}

impl Job {
    /// Fails unless this server still holds the job. It then cannot be cancelled until the transaction ends.
    pub(crate) async fn hold(&self, transaction: &mut PgConnection) -> Result<()> {
        let select =
            sqlx::query("SELECT FROM jobs WHERE id = $1 AND attempt = $2 AND finished_at IS NULL FOR KEY SHARE");
        let held = select.bind(self.id).bind(self.attempt).fetch_optional(transaction).await?;
        held.map(drop)
            .ok_or_else(|| Error::Refused("the job was cancelled, or another server has taken it over".to_owned()))
    }
}

/// A job whose file is still coming. Dropped unfinished, it leaves nothing behind.
pub struct Upload {
    pub(crate) transaction: Transaction<'static, Postgres>,
    pub(crate) id: Uuid,
    chunks: i32,
    bytes: i64,
}

impl Upload {
    pub async fn append(&mut self, chunk: &[u8]) -> Result<()> {
        let insert = sqlx::query("INSERT INTO upload_chunks (job_id, number, data) VALUES ($1, $2, $3)");
        insert.bind(self.id).bind(self.chunks).bind(chunk).execute(&mut *self.transaction).await?;
        (self.chunks, self.bytes) = (self.chunks + 1, self.bytes + chunk.len() as i64);
        Ok(())
    }

    pub async fn enqueue(mut self) -> Result<Job> {
        let update = sqlx::query("UPDATE jobs SET upload_bytes = $2 WHERE id = $1 RETURNING *");
        let row = update.bind(self.id).bind(self.bytes).fetch_one(&mut *self.transaction).await?;
        self.transaction.commit().await?;
        job(&row)
    }
}

impl Store {
    pub async fn begin_upload(&self, kind: &str, title: &str, created_by: &str) -> Result<Upload> {
        let (mut transaction, id) = (self.pool().begin().await?, Uuid::new_v4());
        let insert = sqlx::query(
            "INSERT INTO jobs (id, kind, title, created_by) SELECT $1, $2, $3, $4
             WHERE (SELECT count(*) FROM jobs WHERE finished_at IS NULL) < $5",
        );
        match insert
            .bind(id)
            .bind(kind)
            .bind(storable(title))
            .bind(created_by)
            .bind(MAX_WAITING)
            .execute(&mut *transaction)
            .await?
            .rows_affected()
        {
            0 => {
                Err(Error::Limit(format!("{MAX_WAITING} jobs are waiting already; try again when some have finished")))
            }
            _ => Ok(Upload { transaction, id, chunks: 0, bytes: 0 }),
        }
    }

    pub async fn add_job(&self, kind: &str, title: &str, created_by: &str, input: &impl Serialize) -> Result<Job> {
        self.begin_job(kind, title, created_by, input).await?.enqueue().await
    }

    pub(crate) async fn begin_job(
        &self,
        kind: &str,
        title: &str,
        created_by: &str,
        input: &impl Serialize,
    ) -> Result<Upload> {
        let mut upload = self.begin_upload(kind, title, created_by).await?;
        let update =
            sqlx::query("UPDATE jobs SET input = $2 WHERE id = $1").bind(upload.id).bind(storable_json(input)?);
        update.execute(&mut *upload.transaction).await?;
        Ok(upload)
    }

    /// Its worker notices within a second. Returns whether it was still to be done.
    pub async fn cancel_job(&self, id: Uuid) -> Result<bool> {
        let update = sqlx::query(
            "UPDATE jobs SET state = 'cancelled', finished_at = now()
             WHERE id = (SELECT id FROM jobs WHERE id = $1 AND finished_at IS NULL FOR UPDATE)",
        );
        Ok(update.bind(id).execute(self.pool()).await?.rows_affected() == 1)
    }

    /// `None` after the last.
    pub async fn upload_chunk(&self, job: Uuid, number: i32) -> Result<Option<Vec<u8>>> {
        let select = sqlx::query_scalar("SELECT data FROM upload_chunks WHERE job_id = $1 AND number = $2");
        Ok(select.bind(job).bind(number).fetch_optional(self.pool()).await?)
    }

    pub async fn job(&self, id: Uuid) -> Result<Option<Job>> {
        sqlx::query("SELECT * FROM jobs WHERE id = $1")
            .bind(id)
            .fetch_optional(self.pool())
            .await?
            .as_ref()
            .map(job)
            .transpose()
    }

    /// Newest first.
    pub async fn jobs(&self, kind: &str, limit: u16) -> Result<Vec<Job>> {
        let select = sqlx::query("SELECT * FROM jobs WHERE kind = $1 ORDER BY created_at DESC LIMIT $2");
        let rows = select.bind(kind).bind(i64::from(limit)).fetch_all(self.pool()).await?;
        rows.iter().map(job).collect()
    }

    /// Takes the oldest job of these kinds that nobody holds.
    pub async fn lease_job(&self, kinds: &[&str], lease: Duration) -> Result<Option<Job>> {
        loop {
            let update = sqlx::query(
                "UPDATE jobs SET state = 'running', attempt = attempt + 1, leased_until = now() + $2 WHERE id = (
                     SELECT id FROM jobs WHERE finished_at IS NULL AND kind = ANY($1) AND (leased_until IS NULL OR leased_until < now())
                     ORDER BY created_at LIMIT 1 FOR UPDATE SKIP LOCKED
                 ) RETURNING *",
            );
            match update.bind(kinds).bind(lease).fetch_optional(self.pool()).await?.as_ref().map(job).transpose()? {
                Some(job) if job.attempt > MAX_ATTEMPTS => {
                    self.finish_job(
                        &job,
                        Err(format!("it was interrupted {MAX_ATTEMPTS} times; see the server's log")),
                    )
                    .await?;
                }
                job => return Ok(job),
            }
        }
    }

    /// Returns `false` if another server has taken the job over.
    pub async fn renew_lease(&self, job: &Job, progress: f64, lease: Duration) -> Result<bool> {
        let update = sqlx::query(
            "UPDATE jobs SET progress = $3, leased_until = now() + $4 WHERE id = $1 AND attempt = $2 AND finished_at IS NULL",
        );
        Ok(update.bind(job.id).bind(job.attempt).bind(progress).bind(lease).execute(self.pool()).await?.rows_affected()
            == 1)
    }

    /// Also deletes the job's file. Does nothing if another server has taken the job over.
    pub async fn finish_job(&self, job: &Job, outcome: Result<Value, String>) -> Result<()> {
        let mut transaction = self.pool().begin().await?;
        let finish = sqlx::query(
            "WITH finished AS (
                 UPDATE jobs SET state = $3, result = $4, error = $5, progress = 1, finished_at = now()
                 WHERE id = $1 AND attempt = $2 AND finished_at IS NULL RETURNING id
             )
             DELETE FROM upload_chunks WHERE job_id IN (SELECT id FROM finished)",
        );
        let finish = finish.bind(job.id).bind(job.attempt).bind(if outcome.is_ok() { "done" } else { "failed" });
        finish
            .bind(outcome.as_ref().ok().map(storable_json).transpose()?)
            .bind(outcome.as_ref().err().map(|error| storable(error)))
            .execute(&mut *transaction)
            .await?;
        let forget = sqlx::query_scalar(
            "DELETE FROM jobs WHERE id IN (SELECT id FROM jobs WHERE finished_at IS NOT NULL ORDER BY finished_at DESC OFFSET $1) RETURNING id",
        );
        let forgotten: Vec<Uuid> = forget.bind(MAX_FINISHED).fetch_all(&mut *transaction).await?;
        sqlx::query("DELETE FROM import_calls WHERE job_id = ANY($1)")
            .bind(forgotten)
            .execute(&mut *transaction)
            .await?;
        Ok(transaction.commit().await?)
    }
}
