//! Reconciliations: one for each agreement and month, with its results, its dispute and its history.
//!
//! The results are the server's own documents, kept as JSON. The caller names the types to read them as.

pub mod history;
pub mod layouts;
pub mod pages;

use billing::ledger::AgreementId;
use billing::ledger::disputes::{Dispute, DisputeState, PackOutdatedBy};
use billing::ledger::settlement::Settlement;
use billing::money::{CENT_PLACES, rounded};
use billing::{Decimal, Month};
use cdr::Timestamp;
use chrono::NaiveDate;
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;
use sqlx::FromRow;
use sqlx::types::Json;
use uuid::Uuid;

use crate::db::columns::Millis;
use crate::db::{Connection, Result, storable, storable_json};

const MAX_LISTED: i64 = 2000;

pub type ReconciliationId = i32;

#[derive(Debug)]
pub struct Reconciliation<Invoice, Comparison> {
    pub id: ReconciliationId,
    pub agreement: AgreementId,
    pub month: Month,
    pub invoice: Option<Invoice>,
    pub comparison: Option<Comparison>,
    pub job: Option<Uuid>,
    pub pack: Option<Uuid>,
    pub pack_outdated_by: Option<PackOutdatedBy>,
    pub suggested_claim: Option<Decimal>,
    pub dispute: Option<Dispute>,
    pub changed_at: Timestamp,
}

#[derive(FromRow)]
struct ReconciliationRow {
    id: ReconciliationId,
    agreement: AgreementId,
    #[sqlx(try_from = "NaiveDate")]
    month: Month,
    invoice: Option<Value>,
    comparison: Option<Value>,
    job_id: Option<Uuid>,
    pack: Option<Uuid>,
    pack_outdated_by: Option<String>,
    suggested_claim: Option<Decimal>,
    state: Option<String>,
    due_on: Option<NaiveDate>,
    claimed: Option<Decimal>,
    settled: Option<Decimal>,
    settlement: Option<Json<Settlement>>,
    #[sqlx(try_from = "Millis")]
    changed_at: Timestamp,
}

impl ReconciliationRow {
    fn read<Invoice: DeserializeOwned, Comparison: DeserializeOwned>(
        self,
    ) -> Result<Reconciliation<Invoice, Comparison>> {
        let cents = |amount: Decimal| rounded(amount, CENT_PLACES);
        let dispute = |(state, claimed)| Dispute {
            state,
            due_on: self.due_on,
            claimed: cents(claimed),
            settled: self.settled.map(cents),
            settlement: self.settlement.map(|Json(settlement)| settlement),
        };
        Ok(Reconciliation {
            id: self.id,
            agreement: self.agreement,
            month: self.month,
            dispute: self.state.as_deref().and_then(DisputeState::from_word).zip(self.claimed).map(dispute),
            invoice: self.invoice.map(serde_json::from_value).transpose()?,
            comparison: self.comparison.map(serde_json::from_value).transpose()?,
            job: self.job_id,
            pack: self.pack,
            pack_outdated_by: self.pack_outdated_by.as_deref().and_then(PackOutdatedBy::from_word),
            suggested_claim: self.suggested_claim.map(cents),
            changed_at: self.changed_at,
        })
    }
}

pub async fn get<Invoice: DeserializeOwned, Comparison: DeserializeOwned>(
    connection: &mut Connection,
    agreement: AgreementId,
    month: Month,
) -> Result<Option<Reconciliation<Invoice, Comparison>>> {
    let select = sqlx::query_as("SELECT * FROM reconciliations WHERE agreement = $1 AND month = $2");
    select
        .bind(agreement)
        .bind(month.first_day())
        .fetch_optional(connection)
        .await?
        .map(ReconciliationRow::read)
        .transpose()
}

/// Makes it if it is not there, and keeps others from changing it until the transaction ends.
pub async fn lock<Invoice: DeserializeOwned, Comparison: DeserializeOwned>(
    connection: &mut Connection,
    agreement: AgreementId,
    month: Month,
) -> Result<Reconciliation<Invoice, Comparison>> {
    let upsert = sqlx::query_as::<_, ReconciliationRow>(
        "INSERT INTO reconciliations (agreement, month) VALUES ($1, $2)
         ON CONFLICT (agreement, month) DO UPDATE SET changed_at = now() RETURNING *",
    );
    upsert.bind(agreement).bind(month.first_day()).fetch_one(connection).await?.read()
}

/// The latest months come first. The results lack their long parts, so only their totals can be read.
pub async fn list<Invoice: DeserializeOwned, Comparison: DeserializeOwned>(
    connection: &mut Connection,
) -> Result<Vec<Reconciliation<Invoice, Comparison>>> {
    let select = sqlx::query_as(
        "SELECT reconciliations.id, agreement, month, job_id, pack, pack_outdated_by, suggested_claim, state, due_on, claimed,
             settled, settlement, reconciliations.changed_at,
             invoice #- '{check,days}' #- '{check,destinations}' AS invoice, comparison #- '{report,reading}' #- '{report,days}' AS comparison
         FROM reconciliations JOIN agreements ON agreements.id = agreement ORDER BY month DESC, operator, direction LIMIT $1",
    );
    select.bind(MAX_LISTED).fetch_all(connection).await?.into_iter().map(ReconciliationRow::read).collect()
}

pub async fn set_invoice(connection: &mut Connection, id: ReconciliationId, invoice: &impl Serialize) -> Result<()> {
    let update = sqlx::query("UPDATE reconciliations SET invoice = $2 WHERE id = $1");
    update.bind(id).bind(storable_json(invoice)?).execute(connection).await?;
    Ok(())
}

/// The pack of the comparison before stays only in the history.
pub async fn set_comparison(
    connection: &mut Connection,
    id: ReconciliationId,
    comparison: &impl Serialize,
) -> Result<()> {
    let update =
        sqlx::query("UPDATE reconciliations SET comparison = $2, pack = NULL, pack_outdated_by = NULL WHERE id = $1");
    update.bind(id).bind(storable_json(comparison)?).execute(connection).await?;
    Ok(())
}

pub async fn set_job(connection: &mut Connection, id: ReconciliationId, job: Uuid) -> Result<()> {
    sqlx::query("UPDATE reconciliations SET job_id = $2 WHERE id = $1").bind(id).bind(job).execute(connection).await?;
    Ok(())
}

pub async fn set_pack(connection: &mut Connection, id: ReconciliationId, pack: Uuid) -> Result<()> {
    sqlx::query("UPDATE reconciliations SET pack = $2, pack_outdated_by = NULL WHERE id = $1")
        .bind(id)
        .bind(pack)
        .execute(connection)
        .await?;
    Ok(())
}

/// It does nothing if there is no pack.
pub async fn outdate_pack(connection: &mut Connection, id: ReconciliationId, by: PackOutdatedBy) -> Result<()> {
    let update = sqlx::query("UPDATE reconciliations SET pack_outdated_by = $2 WHERE id = $1 AND pack IS NOT NULL");
    update.bind(id).bind(by.as_str()).execute(connection).await?;
    Ok(())
}

pub async fn set_suggested_claim(
    connection: &mut Connection,
    id: ReconciliationId,
    claim: Option<Decimal>,
) -> Result<()> {
    let update = sqlx::query("UPDATE reconciliations SET suggested_claim = $2 WHERE id = $1");
    update.bind(id).bind(claim).execute(connection).await?;
    Ok(())
}

/// The first other month of this agreement for which an invoice with this number was checked.
pub async fn other_month_of_invoice(
    connection: &mut Connection,
    agreement: AgreementId,
    month: Month,
    reference: &str,
) -> Result<Option<Month>> {
    let select = sqlx::query_scalar(
        "SELECT min(month) FROM reconciliations
         WHERE agreement = $1 AND month <> $2 AND lower(invoice ->> 'reference') = lower($3)",
    );
    let select = select.bind(agreement).bind(month.first_day()).bind(storable(reference));
    let first: Option<NaiveDate> = select.fetch_one(connection).await?;
    Ok(first.map(Month::of))
}

pub async fn set_dispute(connection: &mut Connection, id: ReconciliationId, dispute: &Dispute) -> Result<()> {
    sqlx::query(
        "UPDATE reconciliations SET state = $2, due_on = $3, claimed = $4, settled = $5, settlement = $6 WHERE id = $1",
    )
    .bind(id)
    .bind(dispute.state.as_str())
    .bind(dispute.due_on)
    .bind(dispute.claimed)
    .bind(dispute.settled)
    .bind(dispute.settlement.as_ref().map(Json))
    .execute(connection)
    .await?;
    Ok(())
}
