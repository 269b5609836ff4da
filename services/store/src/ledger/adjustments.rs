//! Amounts that go on a statement beside the calls.

use std::ops::RangeInclusive;

use billing::ledger::{AgreementId, StoredAdjustment};
use billing::{Currency, Decimal, Money, Month, Payer};
use chrono::NaiveDate;
use sqlx::FromRow;
use uuid::Uuid;

use crate::db::{Connection, Error, Result, storable};

const SELECT: &str = "SELECT adjustments.*, settings ->> 'currency' AS currency FROM adjustments JOIN agreements ON agreements.id = agreement";

#[derive(FromRow)]
struct AdjustmentRow {
    id: Uuid,
    agreement: AgreementId,
    #[sqlx(try_from = "NaiveDate")]
    month: Month,
    #[sqlx(try_from = "String")]
    payer: Payer,
    amount: Decimal,
    currency: String,
    reason: String,
    is_removable: bool,
    settled_by: Option<String>,
    created_by: String,
}

impl From<AdjustmentRow> for StoredAdjustment {
    fn from(row: AdjustmentRow) -> Self {
        Self {
            id: row.id,
            agreement: row.agreement,
            month: row.month,
            payer: row.payer,
            amount: Money::new(row.amount, Currency::of(&row.currency)),
            reason: row.reason,
            is_removable: row.is_removable,
            is_billed: row.settled_by.is_some(),
            created_by: row.created_by,
        }
    }
}

pub async fn find(connection: &mut Connection, id: Uuid) -> Result<StoredAdjustment> {
    let select = format!("{SELECT} WHERE adjustments.id = $1");
    let row: Option<AdjustmentRow> = sqlx::query_as(&select).bind(id).fetch_optional(connection).await?;
    row.map(Into::into).ok_or_else(|| Error::Missing(format!("no adjustment has the id {id}")))
}

/// One operator's that are not yet billed, the oldest first.
pub async fn waiting(
    connection: &mut Connection,
    operator: &str,
    months: &RangeInclusive<Month>,
) -> Result<Vec<StoredAdjustment>> {
    let select =
        format!("{SELECT} WHERE operator = $1 AND month BETWEEN $2 AND $3 AND settled_by IS NULL ORDER BY created_at");
    let select = sqlx::query_as::<_, AdjustmentRow>(&select).bind(storable(operator));
    let rows = select.bind(months.start().first_day()).bind(months.end().first_day()).fetch_all(connection).await?;
    Ok(rows.into_iter().map(Into::into).collect())
}

pub async fn count_waiting(connection: &mut Connection, agreement: AgreementId) -> Result<i64> {
    let select = sqlx::query_scalar("SELECT count(*) FROM adjustments WHERE agreement = $1 AND settled_by IS NULL");
    Ok(select.bind(agreement).fetch_one(connection).await?)
}

pub async fn add(connection: &mut Connection, adjustment: &StoredAdjustment) -> Result<()> {
    let insert = "INSERT INTO adjustments (id, agreement, month, payer, amount, reason, is_removable, created_by)
        VALUES ($1, $2, $3, $4, $5, $6, $7, $8)";
    sqlx::query(insert)
        .bind(adjustment.id)
        .bind(adjustment.agreement)
        .bind(adjustment.month.first_day())
        .bind(adjustment.payer.as_str())
        .bind(adjustment.amount.amount)
        .bind(storable(&adjustment.reason))
        .bind(adjustment.is_removable)
        .bind(&adjustment.created_by)
        .execute(connection)
        .await?;
    Ok(())
}

pub async fn remove(connection: &mut Connection, id: Uuid) -> Result<()> {
    sqlx::query("DELETE FROM adjustments WHERE id = $1").bind(id).execute(connection).await?;
    Ok(())
}

/// The statement of the last of these months has billed them.
pub async fn mark_billed(
    connection: &mut Connection,
    agreement: AgreementId,
    months: &RangeInclusive<Month>,
) -> Result<()> {
    sqlx::query("UPDATE adjustments SET settled_by = $4 WHERE agreement = $1 AND month BETWEEN $2 AND $3 AND settled_by IS NULL")
        .bind(agreement)
        .bind(months.start().first_day())
        .bind(months.end().first_day())
        .bind(months.end().to_string())
        .execute(connection)
        .await?;
    Ok(())
}
