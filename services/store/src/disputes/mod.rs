//! Reconciliations: one for each agreement and month, with its results, its dispute and its history.
//!
//! The results are the server's own documents, kept as JSON.

mod results;
mod state;

use billing::{Decimal, Month};
use cdr::{Direction, Timestamp};
use chrono::NaiveDate;
use serde::Serialize;
use serde_json::Value;
use sqlx::postgres::PgRow;
use sqlx::{PgConnection, Row};
use utoipa::ToSchema;
use uuid::Uuid;

pub use results::Page;
pub use state::{DisputeChange, DisputeState};

use crate::db::{Error, Result, Store, json, storable, storable_json, time, word};
use crate::files::{self, StoredFile};
use crate::ledger::StoredAgreement;

const MAX_HISTORY: i64 = 2000;
const MAX_LISTED: i64 = 2000;

#[derive(Clone, Debug, PartialEq, Serialize, ToSchema)]
pub struct Dispute {
    pub state: DisputeState,
    pub due_on: Option<NaiveDate>,
    /// Without VAT.
    pub claimed: Decimal,
    /// What we conceded beyond our own statement, without VAT.
    pub settled: Option<Decimal>,
}

#[derive(Debug)]
pub struct Reconciliation {
    id: i32,
    pub operator: String,
    pub direction: Direction,
    pub month: Month,
    pub invoice: Option<Value>,
    pub comparison: Option<Value>,
    pub job: Option<Uuid>,
    pub pack: Option<Uuid>,
    pub dispute: Option<Dispute>,
    pub changed_at: Timestamp,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct HistoryEntry {
    pub at: Timestamp,
    pub author: String,
    /// A person wrote it.
    pub is_note: bool,
    pub text: String,
    /// They are kept for good.
    pub files: Vec<StoredFile>,
}

/// Something that happened, for the history.
pub struct Happening<'a> {
    pub author: &'a str,
    pub text: String,
    pub files: &'a [Uuid],
}

fn reconciliation(row: &PgRow) -> Result<Reconciliation> {
    let cents = |amount: Decimal| billing::money::rounded(amount, billing::money::CENT_PLACES);
    let dispute = |state: DisputeState| {
        let settled = row.try_get::<Option<Decimal>, _>("settled")?.map(cents);
        Result::<_>::Ok(Dispute {
            state,
            due_on: row.try_get("due_on")?,
            claimed: cents(row.try_get("claimed")?),
            settled,
        })
    };
    Ok(Reconciliation {
        id: row.try_get("id")?,
        operator: row.try_get("operator")?,
        direction: word(row, "direction", Direction::from_word)?,
        month: crate::ledger::month(row)?,
        invoice: row.try_get("invoice")?,
        comparison: row.try_get("comparison")?,
        job: row.try_get("job_id")?,
        pack: row.try_get("pack")?,
        dispute: row.try_get::<Option<&str>, _>("state")?.and_then(DisputeState::from_word).map(dispute).transpose()?,
        changed_at: time(row, "changed_at")?.to_millis(),
    })
}

/// Makes it if it is not there, and keeps others from changing it until the transaction ends.
async fn lock(connection: &mut PgConnection, agreement: &StoredAgreement, month: Month) -> Result<Reconciliation> {
    let upsert = sqlx::query(
        "INSERT INTO reconciliations (agreement, month) VALUES ($1, $2) ON CONFLICT (agreement, month) DO UPDATE SET changed_at = now()
         RETURNING *, $3 AS operator, $4 AS direction",
    );
    let upsert =
        upsert.bind(agreement.id).bind(month.first_day()).bind(&agreement.operator).bind(agreement.direction.as_str());
    reconciliation(&upsert.fetch_one(connection).await?)
}

async fn remember(connection: &mut PgConnection, id: i32, happening: Happening<'_>, is_note: bool) -> Result<()> {
    let mut kept = Vec::new();
    for &file in happening.files {
        kept.push(files::keep(connection, file).await?);
    }
    let insert = sqlx::query(
        "INSERT INTO reconciliation_history (reconciliation, author, is_note, text, files) SELECT $1, $2, $3, $4, $5
         WHERE (SELECT count(*) FROM reconciliation_history WHERE reconciliation = $1) < $6",
    );
    let insert = insert
        .bind(id)
        .bind(happening.author)
        .bind(is_note)
        .bind(storable(&happening.text))
        .bind(storable_json(&kept)?);
    match insert.bind(MAX_HISTORY).execute(connection).await?.rows_affected() {
        0 => Err(Error::Limit(format!("the history of a reconciliation can have {MAX_HISTORY} entries"))),
        _ => Ok(()),
    }
}

impl Store {
    pub async fn reconciliation(&self, agreement: &StoredAgreement, month: Month) -> Result<Option<Reconciliation>> {
        let select = sqlx::query(
            "SELECT *, $3 AS operator, $4 AS direction FROM reconciliations WHERE agreement = $1 AND month = $2",
        );
        let select = select
            .bind(agreement.id)
            .bind(month.first_day())
            .bind(&agreement.operator)
            .bind(agreement.direction.as_str());
        select.fetch_optional(self.pool()).await?.as_ref().map(reconciliation).transpose()
    }

    /// The latest months first. Of the results, only the verdict and the report's totals are read.
    pub async fn reconciliations(&self) -> Result<Vec<Reconciliation>> {
        let select = sqlx::query(
            "SELECT reconciliations.id, operator, direction, month, job_id, pack, state, due_on, claimed, settled, reconciliations.changed_at,
                 invoice #- '{check,days}' #- '{check,destinations}' AS invoice, comparison #- '{report,reading}' #- '{report,days}' AS comparison
             FROM reconciliations JOIN agreements ON agreements.id = agreement ORDER BY month DESC, operator, direction LIMIT $1",
        );
        select.bind(MAX_LISTED).fetch_all(self.pool()).await?.iter().map(reconciliation).collect()
    }

    /// The oldest first.
    pub async fn history(&self, reconciliation: &Reconciliation) -> Result<Vec<HistoryEntry>> {
        let entry = |row: &PgRow| {
            let (author, is_note, text) = (row.try_get("author")?, row.try_get("is_note")?, row.try_get("text")?);
            Ok(HistoryEntry { at: time(row, "at")?.to_millis(), author, is_note, text, files: json(row, "files")? })
        };
        let select = sqlx::query("SELECT * FROM reconciliation_history WHERE reconciliation = $1 ORDER BY number");
        select.bind(reconciliation.id).fetch_all(self.pool()).await?.iter().map(entry).collect()
    }

    pub async fn add_note(&self, agreement: &StoredAgreement, month: Month, note: Happening<'_>) -> Result<()> {
        let mut transaction = self.pool().begin().await?;
        let id = lock(&mut transaction, agreement, month).await?.id;
        remember(&mut transaction, id, note, true).await?;
        Ok(transaction.commit().await?)
    }
}
