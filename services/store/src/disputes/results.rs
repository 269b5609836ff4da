//! Starting a reconciliation's jobs, and keeping what they find.

use billing::{Decimal, Month};
use serde::Serialize;
use serde::de::DeserializeOwned;
use sqlx::PgConnection;
use uuid::Uuid;

use super::{DisputeState, Happening, Reconciliation, lock, remember};
use crate::db::{Error, Result, Store, json, storable_json};
use crate::jobs::Job;
use crate::ledger::StoredAgreement;

/// Some calls of one list, packed.
pub struct Page {
    pub list: &'static str,
    /// From 0.
    pub number: i32,
    pub data: Vec<u8>,
}

impl Reconciliation {
    /// What was sent to the partner stays as it was.
    pub fn check_is_open(&self) -> Result<()> {
        match self.dispute.as_ref().map(|dispute| dispute.state) {
            Some(DisputeState::Sent) => {
                Err(Error::Refused("the dispute is sent; open it again to change its figures".to_owned()))
            }
            Some(DisputeState::Settled) => {
                Err(Error::Refused("the dispute is settled, so its figures stay as they are".to_owned()))
            }
            _ => Ok(()),
        }
    }
}

async fn lock_for(
    connection: &mut PgConnection,
    job: &Job,
    agreement: &StoredAgreement,
    month: Month,
) -> Result<Reconciliation> {
    crate::jobs::hold(connection, job).await?;
    let reconciliation = lock(connection, agreement, month).await?;
    reconciliation.check_is_open().map(|()| reconciliation)
}

impl Store {
    pub async fn keep_invoice_check(
        &self,
        agreement: &StoredAgreement,
        month: Month,
        check: &impl Serialize,
        happening: Happening<'_>,
    ) -> Result<()> {
        let mut transaction = self.pool().begin().await?;
        let reconciliation = lock(&mut transaction, agreement, month).await?;
        reconciliation.check_is_open()?;
        let update = sqlx::query("UPDATE reconciliations SET invoice = $2 WHERE id = $1")
            .bind(reconciliation.id)
            .bind(storable_json(check)?);
        update.execute(&mut *transaction).await?;
        remember(&mut transaction, reconciliation.id, happening, false).await?;
        Ok(transaction.commit().await?)
    }

    /// A reconciliation has one job at a time.
    pub async fn start_for_reconciliation(
        &self,
        agreement: &StoredAgreement,
        month: Month,
        kind: &str,
        by: &str,
        input: &impl Serialize,
    ) -> Result<Job> {
        let title = format!("{} {} {month}", agreement.operator, agreement.direction.as_str());
        let mut transaction = self.begin().await?;
        let job = crate::jobs::create(&mut transaction, kind, &title, by, input).await?;
        let reconciliation = lock(&mut transaction, agreement, month).await?;
        let update = sqlx::query(
            "UPDATE reconciliations SET job_id = $2 WHERE id = $1 AND NOT EXISTS (SELECT FROM jobs WHERE id = $3 AND finished_at IS NULL)",
        );
        match update
            .bind(reconciliation.id)
            .bind(job.id)
            .bind(reconciliation.job)
            .execute(&mut *transaction)
            .await?
            .rows_affected()
        {
            0 => Err(Error::Refused("this reconciliation is being worked on; wait for that, or cancel it".to_owned())),
            _ => Ok(transaction.commit().await.map(|()| job)?),
        }
    }

    /// Replaces the comparison and its pages. The pack of the one before stays in the history.
    pub async fn keep_comparison(
        &self,
        job: &Job,
        (agreement, month): (&StoredAgreement, Month),
        comparison: &impl Serialize,
        pages: &[Page],
        happening: Happening<'_>,
    ) -> Result<()> {
        let mut transaction = self.pool().begin().await?;
        let id = lock_for(&mut transaction, job, agreement, month).await?.id;
        let update = sqlx::query("UPDATE reconciliations SET comparison = $2, pack = NULL WHERE id = $1")
            .bind(id)
            .bind(storable_json(comparison)?);
        update.execute(&mut *transaction).await?;
        sqlx::query("DELETE FROM reconciliation_pages WHERE reconciliation = $1")
            .bind(id)
            .execute(&mut *transaction)
            .await?;
        for pages in pages.chunks(200) {
            let (lists, numbers, data): (Vec<&str>, Vec<i32>, Vec<&[u8]>) =
                pages.iter().map(|page| (page.list, page.number, &page.data[..])).collect();
            let insert = sqlx::query(
                "INSERT INTO reconciliation_pages SELECT $1, * FROM unnest($2::text[], $3::integer[], $4::bytea[])",
            );
            insert.bind(id).bind(lists).bind(numbers).bind(data).execute(&mut *transaction).await?;
        }
        remember(&mut transaction, id, happening, false).await?;
        Ok(transaction.commit().await?)
    }

    /// `None` after the last.
    pub async fn comparison_page(
        &self,
        reconciliation: &Reconciliation,
        list: &str,
        number: i32,
    ) -> Result<Option<Vec<u8>>> {
        let select = sqlx::query_scalar(
            "SELECT data FROM reconciliation_pages WHERE (reconciliation, list, page) = ($1, $2, $3)",
        );
        Ok(select.bind(reconciliation.id).bind(list).bind(number).fetch_optional(self.pool()).await?)
    }

    /// Opens the dispute if there is none. `happening` has the pack as its first file.
    pub async fn keep_pack(
        &self,
        job: &Job,
        (agreement, month): (&StoredAgreement, Month),
        (claimed, due_on): (Decimal, chrono::NaiveDate),
        happening: Happening<'_>,
    ) -> Result<()> {
        let mut transaction = self.pool().begin().await?;
        let (id, pack): (_, Option<Uuid>) =
            (lock_for(&mut transaction, job, agreement, month).await?.id, happening.files.first().copied());
        remember(&mut transaction, id, happening, false).await?;
        let update = sqlx::query(
            "UPDATE reconciliations SET pack = $2, state = 'open', claimed = $3, due_on = $4 WHERE id = $1",
        );
        update.bind(id).bind(pack).bind(claimed).bind(due_on).execute(&mut *transaction).await?;
        Ok(transaction.commit().await?)
    }

    pub async fn remembered_layout<T: DeserializeOwned>(&self, operator: &str, signature: &str) -> Result<Option<T>> {
        let select = sqlx::query("SELECT corrections FROM list_layouts WHERE operator = $1 AND signature = $2")
            .bind(operator)
            .bind(signature);
        select.fetch_optional(self.pool()).await?.map(|row| json(&row, "corrections")).transpose()
    }

    pub async fn remember_layout(&self, operator: &str, signature: &str, corrections: &impl Serialize) -> Result<()> {
        let upsert = sqlx::query(
            "INSERT INTO list_layouts VALUES ($1, $2, $3) ON CONFLICT (operator, signature) DO UPDATE SET corrections = $3",
        );
        upsert.bind(operator).bind(signature).bind(storable_json(corrections)?).execute(self.pool()).await?;
        Ok(())
    }
}
