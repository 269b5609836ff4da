//! How far the stored records have been assigned again after a change of the site file.

use cdr::{Direction, Timestamp};
use model::site::{ClosedPeriods, Reassignment};
use sqlx::FromRow;
use uuid::Uuid;

use crate::db::columns::Time;
use crate::db::{Connection, Cursor, QUARTER, Result};

/// The table has one row while a reassignment is under way, and none otherwise.
#[derive(FromRow)]
struct Row {
    #[sqlx(try_from = "Time")]
    done_until: Timestamp,
    done_id: Uuid,
    calls_done: i64,
    calls: i64,
}

async fn row(connection: &mut Connection) -> Result<Option<Row>> {
    let select = sqlx::query_as("SELECT done_until, done_id, calls_done, calls FROM reassignment");
    Ok(select.fetch_optional(connection).await?)
}

pub async fn pending(connection: &mut Connection) -> Result<Option<Reassignment>> {
    let progress = |Row { calls_done, calls, done_until, .. }| Reassignment { calls_done, calls, done_until };
    Ok(row(connection).await?.map(progress))
}

/// The last call that is done.
pub async fn cursor(connection: &mut Connection) -> Result<Option<Cursor>> {
    Ok(row(connection).await?.map(|row| Cursor(row.done_until, row.done_id)))
}

/// It replaces the one that is under way. Nothing starts if no calls lie after `from`.
pub async fn start(connection: &mut Connection, from: Timestamp) -> Result<()> {
    finish(connection).await?;
    let insert = sqlx::query(
        "INSERT INTO reassignment (done_until, done_id, calls_done, calls)
         SELECT $1, $2, 0, sum(attempts) FROM rollups WHERE quarter >= $3 HAVING sum(attempts) > 0",
    );
    insert.bind(from.utc()).bind(Uuid::nil()).bind(from.floor(QUARTER).utc()).execute(connection).await?;
    Ok(())
}

pub async fn advance(connection: &mut Connection, Cursor(start, id): Cursor, calls: usize) -> Result<()> {
    let update = sqlx::query(
        "UPDATE reassignment SET done_until = $1, done_id = $2, calls_done = least(calls, calls_done + $3)",
    );
    update.bind(start.utc()).bind(id).bind(calls as i64).execute(connection).await?;
    Ok(())
}

pub async fn finish(connection: &mut Connection) -> Result<()> {
    sqlx::query("DELETE FROM reassignment").execute(connection).await?;
    Ok(())
}

pub async fn closed_periods(connection: &mut Connection) -> Result<ClosedPeriods> {
    #[derive(FromRow)]
    struct Period {
        operator: String,
        #[sqlx(try_from = "String")]
        direction: Direction,
        #[sqlx(try_from = "Time")]
        from_at: Timestamp,
        #[sqlx(try_from = "Time")]
        to_at: Timestamp,
    }
    let select = sqlx::query_as(
        "SELECT operator, direction, from_at, to_at FROM closed_periods JOIN agreements ON id = agreement",
    );
    let periods: Vec<Period> = select.fetch_all(connection).await?;
    Ok(ClosedPeriods(periods.into_iter().map(|row| (row.operator, row.direction, row.from_at..row.to_at)).collect()))
}
