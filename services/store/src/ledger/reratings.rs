//! The agreements whose open months are being priced again, and how far each has come.

use billing::ledger::amendments::Repricing;
use billing::ledger::{AgreementId, Rerating, StoredAgreement};
use cdr::{Direction, Timestamp};
use sqlx::FromRow;
use uuid::Uuid;

use crate::db::columns::Time;
use crate::db::{Connection, Cursor, QUARTER, Result, storable};

const SELECT: &str = "SELECT * FROM reratings JOIN agreements ON id = agreement";

#[derive(FromRow)]
pub struct Progress {
    pub agreement: AgreementId,
    pub operator: String,
    #[sqlx(try_from = "String")]
    pub direction: Direction,
    reason: String,
    pub calls_done: i64,
    calls: i64,
    #[sqlx(try_from = "Time")]
    done_until: Timestamp,
    done_id: Uuid,
}

impl Progress {
    /// The last call that is done.
    pub fn cursor(&self) -> Cursor {
        Cursor(self.done_until, self.done_id)
    }
}

/// Those of one operator, or of all.
pub async fn list(connection: &mut Connection, operator: Option<&str>) -> Result<Vec<Rerating>> {
    let select = format!("{SELECT} WHERE $1::text IS NULL OR operator = $1 ORDER BY id");
    let rerating = |Progress { operator, direction, reason, calls_done, calls, done_until, .. }| Rerating {
        operator,
        direction,
        reason,
        calls_done,
        calls,
        done_until,
    };
    let rows = sqlx::query_as(&select).bind(operator.map(storable)).fetch_all(connection).await?;
    Ok(rows.into_iter().map(rerating).collect())
}

/// The one with the fewest calls left, so that a small change does not wait for a large one.
pub async fn next(connection: &mut Connection) -> Result<Option<Progress>> {
    Ok(sqlx::query_as(&format!("{SELECT} ORDER BY calls - calls_done, id LIMIT 1")).fetch_optional(connection).await?)
}

/// Replaces one that is under way, from wherever the earlier of the two begins. Returns that time.
pub async fn start(
    connection: &mut Connection,
    agreement: &StoredAgreement,
    repricing: &Repricing,
) -> Result<Timestamp> {
    let delete = sqlx::query_scalar("DELETE FROM reratings WHERE agreement = $1 RETURNING done_until");
    let running: Option<Time> = delete.bind(agreement.id).fetch_optional(&mut *connection).await?;
    let from = running.map_or(repricing.from, |until| repricing.from.min(until.into()));
    let insert = "WITH own AS MATERIALIZED (
            SELECT quarter, sum(attempts) AS calls FROM rollups WHERE quarter >= $5 AND operator = $6 AND direction = $7 AND answered GROUP BY 1
        ) INSERT INTO reratings (agreement, reason, done_until, done_id, calls_done, calls)
        SELECT $1, $2, $3, $4, 0, coalesce(sum(calls), 0) FROM own
        WHERE NOT EXISTS (SELECT FROM closed_periods WHERE agreement = $1 AND quarter >= from_at AND quarter < to_at)";
    sqlx::query(insert)
        .bind(agreement.id)
        .bind(&repricing.reason)
        .bind(from.utc())
        .bind(Uuid::nil())
        .bind(from.floor(QUARTER).utc())
        .bind(&agreement.operator)
        .bind(agreement.direction.as_str())
        .execute(connection)
        .await?;
    Ok(from)
}

pub async fn advance(connection: &mut Connection, agreement: AgreementId, to: Cursor, calls: usize) -> Result<()> {
    let Cursor(start, id) = to;
    let update = "UPDATE reratings SET done_until = $2, done_id = $3, calls_done = least(calls, calls_done + $4) WHERE agreement = $1";
    sqlx::query(update).bind(agreement).bind(start.utc()).bind(id).bind(calls as i64).execute(connection).await?;
    Ok(())
}

pub async fn finish(connection: &mut Connection, agreement: AgreementId) -> Result<()> {
    sqlx::query("DELETE FROM reratings WHERE agreement = $1").bind(agreement).execute(connection).await?;
    Ok(())
}
