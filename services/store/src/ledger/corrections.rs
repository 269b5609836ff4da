//! What calls of closed months cost beyond what was billed for them.

use std::ops::RangeInclusive;

use billing::ledger::{AgreementId, Correction, CorrectionSum, StoredAgreement};
use billing::{Month, Payer};
use chrono::NaiveDate;
use sqlx::FromRow;
use uuid::Uuid;

use super::rows::{self, CallColumns, CostColumns, SumColumns};
use crate::db::copy::copy;
use crate::db::{Connection, Result};

#[derive(FromRow)]
struct AccountColumns {
    agreement: AgreementId,
    #[sqlx(try_from = "NaiveDate")]
    month: Month,
    #[sqlx(try_from = "String")]
    payer: Payer,
}

#[derive(FromRow)]
struct CorrectionRow {
    #[sqlx(flatten)]
    call: CallColumns,
    #[sqlx(flatten)]
    account: AccountColumns,
    #[sqlx(flatten)]
    difference: CostColumns,
    settled_by: Option<String>,
}

/// Those that wait come last. `agreements` are all that there are.
pub async fn of_calls(
    connection: &mut Connection,
    agreements: &[StoredAgreement],
    ids: &[Uuid],
) -> Result<Vec<Correction>> {
    let select = sqlx::query_as("SELECT * FROM corrections WHERE id = ANY($1) ORDER BY settled_by");
    let correction = |CorrectionRow { call, account, difference, settled_by }| {
        let AccountColumns { agreement, month, payer } = account;
        let difference = difference.cost(rows::currency_of(agreements, agreement)?);
        Ok(Correction { call: call.into(), agreement, month, payer, difference, billed_by: settled_by })
    };
    select.bind(ids).fetch_all(connection).await?.into_iter().map(correction).collect()
}

#[derive(FromRow)]
struct SumRow {
    #[sqlx(flatten)]
    account: AccountColumns,
    #[sqlx(flatten)]
    sum: SumColumns,
}

/// The sums of those that are not yet billed, by agreement, month and payer.
pub async fn waiting(
    connection: &mut Connection,
    agreements: &[StoredAgreement],
    months: &RangeInclusive<Month>,
) -> Result<Vec<CorrectionSum>> {
    let select = sqlx::query_as(
        "SELECT agreement, month FROM closed_periods WHERE agreement = ANY($1) AND repriced_version IS NOT NULL",
    );
    let repriced: Vec<(AgreementId, NaiveDate)> =
        select.bind(rows::ids(agreements)).fetch_all(&mut *connection).await?;
    let select = sqlx::query_as(
        "SELECT agreement, month, payer, count(*) AS calls, sum(seconds) AS seconds, sum(amount) AS amount FROM corrections
         WHERE agreement = ANY($1) AND month BETWEEN $2 AND $3 AND settled_by IS NULL GROUP BY 1, 2, 3 ORDER BY 2, 1, 3",
    );
    let select = select.bind(rows::ids(agreements)).bind(months.start().first_day()).bind(months.end().first_day());
    let sum = |SumRow { account: AccountColumns { agreement, month, payer }, sum }| CorrectionSum {
        agreement,
        month,
        payer,
        sum: sum.into(),
        is_repriced: repriced.contains(&(agreement, month.first_day())),
    };
    Ok(select.fetch_all(connection).await?.into_iter().map(sum).collect())
}

/// Replaces the waiting ones of the calls with these ids.
pub(super) async fn replace_waiting(connection: &mut Connection, ids: &[Uuid], new: &[Correction]) -> Result<()> {
    let delete = sqlx::query("DELETE FROM corrections WHERE id = ANY($1) AND settled_by IS NULL");
    delete.bind(ids).execute(&mut *connection).await?;
    let target = "corrections (id, call_key, start_at, agreement, month, payer, seconds, amount)";
    copy(connection, target, new, |out, Correction { call, agreement, month, payer, difference, .. }| {
        out.field(call.id).field(call.shard).field(call.start).field(agreement).field(month.first_day());
        out.field(payer.as_str()).field(difference.seconds).field(difference.amount.amount);
    })
    .await
}

/// Marks the waiting ones of one payer, or of both. `by` is a statement's month, or a credit note's number.
pub async fn mark_billed(
    connection: &mut Connection,
    agreement: AgreementId,
    months: &RangeInclusive<Month>,
    payer: Option<Payer>,
    by: &str,
) -> Result<()> {
    let update = "UPDATE corrections SET settled_by = $5
        WHERE agreement = $1 AND month BETWEEN $2 AND $3 AND ($4::text IS NULL OR payer = $4) AND settled_by IS NULL";
    sqlx::query(update)
        .bind(agreement)
        .bind(months.start().first_day())
        .bind(months.end().first_day())
        .bind(payer.map(Payer::as_str))
        .bind(by)
        .execute(connection)
        .await?;
    Ok(())
}
