//! The parts of our figure in a reconciliation, by day. Each function reads them for many months at once.

use std::ops::Range;

use billing::ledger::AgreementId;
use billing::ledger::our_figure::UnpricedCalls;
use billing::statement::Sum;
use billing::{Decimal, Month, Payer};
use cdr::{Direction, Timestamp};
use chrono::NaiveDate;
use sqlx::FromRow;

use super::rows::SumColumns;
use crate::db::columns::Time;
use crate::db::{Connection, Result, storable};

/// Every time zone's days begin on a quarter-hour, so the caller can tell each sum's day.
const QUARTER: &str = "date_bin('15 minutes', start_at, timestamptz '2000-01-01 00:00Z')";

pub type AgreementMonth = (AgreementId, Month);

fn columns(keys: &[AgreementMonth]) -> (Vec<AgreementId>, Vec<NaiveDate>) {
    keys.iter().map(|&(agreement, month)| (agreement, month.first_day())).unzip()
}

/// The same without repeats, for a table that Citus spreads and so cannot join to a list. More rows may then fit.
fn sets(keys: &[AgreementMonth]) -> (Vec<AgreementId>, Vec<NaiveDate>) {
    let (mut agreements, mut months) = columns(keys);
    agreements.sort_unstable();
    agreements.dedup();
    months.sort_unstable();
    months.dedup();
    (agreements, months)
}

#[derive(FromRow)]
pub struct UsageDay {
    pub agreement: AgreementId,
    #[sqlx(try_from = "NaiveDate")]
    pub month: Month,
    #[sqlx(try_from = "String")]
    pub payer: Payer,
    pub day: NaiveDate,
    #[sqlx(flatten)]
    sum: SumColumns,
}

impl UsageDay {
    pub fn into_sum(self) -> Sum {
        self.sum.into()
    }
}

/// A closed month's days are read from its statement, which has far fewer rows than its totals.
pub async fn usage(
    connection: &mut Connection,
    open: &[AgreementMonth],
    closed: &[AgreementMonth],
) -> Result<Vec<UsageDay>> {
    let select = sqlx::query_as(
        "SELECT agreement, month, payer, day, sum(calls)::bigint AS calls, sum(seconds) AS seconds, sum(amount) AS amount
         FROM unnest($1::integer[], $2::date[]) AS wanted (agreement, month) JOIN price_totals USING (agreement, month)
         WHERE calls > 0 GROUP BY 1, 2, 3, 4
         UNION ALL
         SELECT wanted.agreement, wanted.month, account ->> 'payer', (share ->> 'key')::date, (share ->> 'calls')::bigint,
             (share ->> 'seconds')::numeric, (share ->> 'amount')::numeric
         FROM unnest($3::integer[], $4::date[]) AS wanted (agreement, month) JOIN agreements ON id = wanted.agreement
             JOIN statements ON (statements.operator, statements.month) = (agreements.operator, wanted.month),
             jsonb_array_elements(document -> 'accounts') AS account, jsonb_array_elements(account -> 'usage') AS part,
             jsonb_array_elements(part -> 'by_day') AS share
         WHERE part ->> 'direction' = agreements.direction",
    );
    let open = columns(open);
    let closed = columns(closed);
    Ok(select.bind(open.0).bind(open.1).bind(closed.0).bind(closed.1).fetch_all(connection).await?)
}

#[derive(FromRow)]
pub struct LateQuarter {
    pub agreement: AgreementId,
    #[sqlx(try_from = "NaiveDate")]
    pub month: Month,
    #[sqlx(try_from = "String")]
    pub payer: Payer,
    #[sqlx(try_from = "Time")]
    pub quarter: Timestamp,
    seconds: Decimal,
    amount: Decimal,
}

impl LateQuarter {
    /// It counts no calls. See [`late_calls`].
    pub fn sum(&self) -> Sum {
        Sum::new(0, self.seconds, self.amount)
    }
}

/// All corrections, whether they wait or are billed.
pub async fn late(connection: &mut Connection, keys: &[AgreementMonth]) -> Result<Vec<LateQuarter>> {
    let select = format!(
        "SELECT agreement, month, payer, {QUARTER} AS quarter, sum(seconds) AS seconds, sum(amount) AS amount
         FROM corrections WHERE agreement = ANY($1) AND month = ANY($2) GROUP BY 1, 2, 3, 4"
    );
    let (agreements, months) = sets(keys);
    Ok(sqlx::query_as(&select).bind(agreements).bind(months).fetch_all(connection).await?)
}

/// The calls that corrections have added to a closed month, less those that they have taken out, by quarter-hour.
pub async fn late_calls(
    connection: &mut Connection,
    (agreement, month): AgreementMonth,
    payer: Payer,
) -> Result<Vec<(Timestamp, i64)>> {
    let select = format!(
        "SELECT {QUARTER}, sum(CASE WHEN billed IS NULL THEN sign(late) WHEN billed + late = 0 THEN -1 ELSE 0 END)::bigint FROM (
             SELECT call_key, id, max(start_at) AS start_at, sum(seconds) AS late FROM corrections
             WHERE agreement = $1 AND month = $2 AND payer = $3 GROUP BY 1, 2 HAVING sum(seconds) <> 0
         ) AS changed LEFT JOIN (
             SELECT call_key, id, start_at, seconds AS billed FROM prices WHERE agreement = $1 AND month = $2 AND payer = $3
         ) AS closed USING (call_key, id, start_at) GROUP BY 1"
    );
    let select = sqlx::query_as::<_, (Time, i64)>(&select).bind(agreement).bind(month.first_day()).bind(payer.as_str());
    Ok(select.fetch_all(connection).await?.into_iter().map(|(quarter, calls)| (quarter.into(), calls)).collect())
}

#[derive(FromRow)]
pub struct UnpricedQuarter {
    pub agreement: AgreementId,
    #[sqlx(try_from = "NaiveDate")]
    pub month: Month,
    #[sqlx(try_from = "Time")]
    pub quarter: Timestamp,
    calls: i64,
    talk_ms: i64,
}

impl UnpricedQuarter {
    pub fn calls(&self) -> UnpricedCalls {
        UnpricedCalls { calls: self.calls, seconds: Decimal::new(self.talk_ms, 3) }
    }
}

pub async fn unpriced(connection: &mut Connection, keys: &[AgreementMonth]) -> Result<Vec<UnpricedQuarter>> {
    let select = format!(
        "SELECT agreement, month, {QUARTER} AS quarter, count(*) AS calls, sum(talk_ms)::bigint AS talk_ms
         FROM unrated WHERE agreement = ANY($1) AND month = ANY($2) GROUP BY 1, 2, 3"
    );
    let (agreements, months) = sets(keys);
    Ok(sqlx::query_as(&select).bind(agreements).bind(months).fetch_all(connection).await?)
}

#[derive(FromRow)]
pub struct VersionStart {
    pub agreement: AgreementId,
    pub version: i32,
    #[sqlx(try_from = "Time")]
    pub effective_at: Timestamp,
}

pub async fn versions(connection: &mut Connection, keys: &[AgreementMonth]) -> Result<Vec<VersionStart>> {
    let select =
        sqlx::query_as("SELECT agreement, version, effective_at FROM tariff_versions WHERE agreement = ANY($1)");
    Ok(select.bind(sets(keys).0).fetch_all(connection).await?)
}

#[derive(FromRow)]
pub struct RecordedQuarter {
    #[sqlx(try_from = "Time")]
    pub quarter: Timestamp,
    pub attempts: i64,
    pub duration_ms: i64,
}

/// The call attempts of one operator and direction, answered or not.
pub async fn recorded(
    connection: &mut Connection,
    operator: &str,
    direction: Direction,
    period: &Range<Timestamp>,
) -> Result<Vec<RecordedQuarter>> {
    let select = sqlx::query_as(
        "SELECT quarter, sum(attempts)::bigint AS attempts, sum(duration_ms)::bigint AS duration_ms FROM rollups
         WHERE quarter >= $1 AND quarter < $2 AND operator = $3 AND direction = $4 GROUP BY 1",
    );
    let select = select.bind(period.start.utc()).bind(period.end.utc()).bind(storable(operator));
    Ok(select.bind(direction.as_str()).fetch_all(connection).await?)
}

/// The numbers of the credit notes, and the months of the statements, that have billed a month's corrections.
pub async fn corrections_billed_by(
    connection: &mut Connection,
    agreements: &[AgreementId],
    month: Month,
) -> Result<Vec<String>> {
    let select = sqlx::query_scalar(
        "SELECT DISTINCT settled_by FROM corrections WHERE agreement = ANY($1) AND month = $2 AND settled_by IS NOT NULL",
    );
    Ok(select.bind(agreements).bind(month.first_day()).fetch_all(connection).await?)
}
