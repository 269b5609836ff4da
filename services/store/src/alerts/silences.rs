//! Times in which some alerts send no message.

use cdr::Timestamp;
use serde::{Deserialize, Serialize};
use sqlx::Row;
use sqlx::postgres::PgRow;
use utoipa::ToSchema;

use super::{found, make_room};
use crate::db::{Lock, Result, Store, storable, time};

const MAX_SILENCES: i64 = 500;

/// It covers the alerts that fit all that is given.
#[derive(Debug, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct NewSilence {
    pub rule: Option<i32>,
    pub subject: Option<String>,
    /// The partner's code.
    pub operator: Option<String>,
    /// At most 90 days ahead.
    pub until: Timestamp,
    #[serde(default)]
    pub reason: String,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct Silence {
    pub id: i32,
    pub rule: Option<i32>,
    pub subject: Option<String>,
    pub operator: Option<String>,
    pub until: Timestamp,
    pub reason: String,
    pub created_by: String,
}

fn silence(row: &PgRow) -> Result<Silence> {
    Ok(Silence {
        id: row.try_get("id")?,
        rule: row.try_get("rule")?,
        subject: row.try_get("subject")?,
        operator: row.try_get("operator")?,
        until: time(row, "until")?,
        reason: row.try_get("reason")?,
        created_by: row.try_get("created_by")?,
    })
}

impl Store {
    /// Those that have not ended, the first to end first.
    pub async fn silences(&self) -> Result<Vec<Silence>> {
        let select = sqlx::query("SELECT * FROM silences WHERE until > now() ORDER BY until, id");
        select.fetch_all(self.pool()).await?.iter().map(silence).collect()
    }

    pub async fn add_silence(&self, new: &NewSilence, by: &str) -> Result<Silence> {
        let mut transaction = self.locked(Lock::Alerts).await?;
        sqlx::query("DELETE FROM silences WHERE until <= now()").execute(&mut *transaction).await?;
        make_room(&mut transaction, "silences", "silences", MAX_SILENCES).await?;
        if let Some(rule) = new.rule {
            let select = sqlx::query("SELECT FROM alert_rules WHERE id = $1 FOR SHARE").bind(rule);
            found(select.execute(&mut *transaction).await?.rows_affected(), "rule", rule)?;
        }
        let insert = sqlx::query(
            "INSERT INTO silences (rule, subject, operator, until, reason, created_by) VALUES ($1, $2, $3, $4, $5, $6) RETURNING *",
        );
        let [subject, operator] = [&new.subject, &new.operator].map(|text| text.as_deref().map(storable));
        let insert = insert.bind(new.rule).bind(subject).bind(operator).bind(new.until.utc());
        let row = insert.bind(storable(&new.reason)).bind(by).fetch_one(&mut *transaction).await?;
        transaction.commit().await?;
        silence(&row)
    }

    pub async fn end_silence(&self, id: i32) -> Result<()> {
        let delete = sqlx::query("DELETE FROM silences WHERE id = $1").bind(id);
        found(delete.execute(self.pool()).await?.rows_affected(), "silence", id)
    }
}
