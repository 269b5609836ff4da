//! Counting the calls that are on no statement, or doubtful on one.
//!
//! Those without an agreement are counted in the roll-ups, since every time zone's months begin on a quarter-hour.

use std::ops::Range;

use billing::ledger::StoredAgreement;
use billing::statement::{AgreementGaps, UnratedGroup, WarningKind};
use billing::{Month, Rater};
use cdr::{Direction, Timestamp};
use sqlx::FromRow;

use crate::db::columns::Time;
use crate::db::{Connection, Result, storable};

const MAX_GROUPS: i64 = 1000;

#[derive(FromRow)]
struct GroupRow {
    operator: String,
    #[sqlx(try_from = "String")]
    direction: Direction,
    /// Only calls with an agreement have it.
    #[sqlx(default)]
    lacks: Option<String>,
    calls: i64,
    duration_ms: i64,
    #[sqlx(try_from = "Time")]
    first: Timestamp,
    #[sqlx(try_from = "Time")]
    last: Timestamp,
}

impl From<GroupRow> for UnratedGroup {
    fn from(row: GroupRow) -> Self {
        let operator = Some(row.operator).filter(|code| !code.is_empty());
        let (kind, lacks) = match (&operator, row.lacks) {
            (_, Some(lacks)) => (WarningKind::Unrated, lacks),
            (Some(_), None) => (WarningKind::NoAgreement, "an agreement".to_owned()),
            (None, None) => {
                (WarningKind::UnknownPeer, "an operator: the site file does not name the peer's address".to_owned())
            }
        };
        let GroupRow { direction, calls, duration_ms, first, last, .. } = row;
        let code = Rater::code_to_add(&lacks).map(str::to_owned);
        Self { kind, operator, direction, lacks, code, calls, duration_ms, from: first, to: last }
    }
}

/// The calls of unknown peers are among them, whichever the operator.
pub async fn without_agreement(
    connection: &mut Connection,
    operator: Option<&str>,
    period: &Range<Timestamp>,
) -> Result<Vec<UnratedGroup>> {
    let select = sqlx::query_as::<_, GroupRow>(
        "SELECT operator, direction, sum(attempts)::bigint AS calls, sum(duration_ms)::bigint AS duration_ms,
             min(quarter) AS first, max(quarter) + interval '15 minutes' AS last
         FROM rollups WHERE quarter >= $1 AND quarter < $2 AND answered AND attempts > 0 AND ($3::text IS NULL OR operator IN ($3, ''))
         AND (operator, direction) NOT IN (SELECT operator, direction FROM agreements) GROUP BY 1, 2 ORDER BY 3 DESC, 1, 2 LIMIT $4",
    );
    let select = select.bind(period.start.utc()).bind(period.end.utc()).bind(operator.map(storable)).bind(MAX_GROUPS);
    Ok(select.fetch_all(connection).await?.into_iter().map(Into::into).collect())
}

/// The largest groups come first.
pub async fn without_price(
    connection: &mut Connection,
    operator: Option<&str>,
    month: Option<Month>,
) -> Result<Vec<UnratedGroup>> {
    let select = sqlx::query_as::<_, GroupRow>(
        "SELECT operator, direction, groups.* FROM agreements JOIN (
             SELECT agreement, lacks, count(*) AS calls, sum(talk_ms)::bigint AS duration_ms,
                 min(start_at) AS first, max(start_at) + interval '1 second' AS last
             FROM unrated WHERE $2::date IS NULL OR month = $2 GROUP BY 1, 2
         ) AS groups ON agreement = id WHERE $1::text IS NULL OR operator = $1 ORDER BY calls DESC, 1, 2, lacks LIMIT $3",
    );
    let select = select.bind(operator.map(storable)).bind(month.map(Month::first_day)).bind(MAX_GROUPS);
    Ok(select.fetch_all(connection).await?.into_iter().map(Into::into).collect())
}

pub async fn of_agreement(
    connection: &mut Connection,
    agreement: &StoredAgreement,
    month: Month,
    period: Range<Timestamp>,
) -> Result<AgreementGaps> {
    let count = sqlx::query_as(
        "SELECT (SELECT count(*) FROM unrated WHERE agreement = $1 AND start_at >= $3 AND start_at < $4 AND month = $2),
             (SELECT coalesce(sum(without_bye), 0)::bigint FROM price_totals WHERE agreement = $1 AND month = $2)",
    );
    let count = count.bind(agreement.id).bind(month.first_day()).bind(period.start.utc()).bind(period.end.utc());
    let (unrated, without_bye) = count.fetch_one(connection).await?;
    Ok(AgreementGaps { direction: agreement.direction, period, unrated, without_bye })
}

/// Counts the calls of which neither an answer nor a failure was seen.
pub async fn without_outcome(connection: &mut Connection, operator: &str, period: &Range<Timestamp>) -> Result<i64> {
    let count = sqlx::query_scalar(
        "SELECT coalesce(sum(attempts), 0)::bigint FROM rollups
         WHERE quarter >= $1 AND quarter < $2 AND operator = $3 AND NOT answered AND sip_status = -1",
    );
    Ok(count.bind(period.start.utc()).bind(period.end.utc()).bind(storable(operator)).fetch_one(connection).await?)
}
