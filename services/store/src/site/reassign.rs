//! Assigning the stored records again after the site has changed. Each step is one transaction, so it goes on after a restart.

use std::ops::Range;

use cdr::site::Assignment;
use cdr::{Direction, Record, Timestamp};
use serde::Serialize;
use sqlx::postgres::PgRow;
use sqlx::{PgConnection, Row};
use utoipa::ToSchema;
use uuid::Uuid;

use crate::db::QUARTER;
use crate::db::{Lock, Result, Store, time, word};
use crate::records::{replace, row};

/// Probes wait for one step at most.
const CALLS_IN_A_STEP: usize = 2000;

#[derive(Debug, Serialize, ToSchema)]
pub struct Reassignment {
    pub calls_done: i64,
    pub calls: i64,
    /// The calls before this time are done.
    pub done_until: Timestamp,
}

/// The periods whose statements are closed.
pub(crate) struct Closed(Vec<(String, Direction, Range<Timestamp>)>);

impl Closed {
    pub async fn read(connection: &mut PgConnection) -> Result<Self> {
        let period = |row: &PgRow| {
            let direction = word(row, "direction", Direction::from_word)?;
            Ok((row.try_get("operator")?, direction, time(row, "from_at")?..time(row, "to_at")?))
        };
        let select = sqlx::query(
            "SELECT operator, direction, from_at, to_at FROM closed_periods JOIN agreements ON id = agreement",
        );
        Ok(Self(select.fetch_all(connection).await?.iter().map(period).collect::<Result<_>>()?))
    }

    /// A call neither leaves a closed statement, nor joins one.
    pub fn has_either(&self, before: &Record, after: &Record) -> bool {
        [before, after].iter().any(|record| self.has(record.assignment(), record.start()))
    }

    pub fn has(&self, whose: Assignment<'_>, start: Timestamp) -> bool {
        self.0.iter().any(|(operator, direction, period)| {
            whose.operator == Some(operator) && whose.direction == *direction && period.contains(&start)
        })
    }
}

pub async fn pending(connection: &mut PgConnection) -> Result<Option<Reassignment>> {
    let state = |row: PgRow| {
        let (calls_done, calls) = (row.try_get("calls_done")?, row.try_get("calls")?);
        Ok(Reassignment { calls_done, calls, done_until: time(&row, "done_until")? })
    };
    sqlx::query("SELECT * FROM reassignment").fetch_optional(connection).await?.map(state).transpose()
}

/// The lock keeps out a batch that is still being assigned by the old versions.
pub(super) async fn start(connection: &mut PgConnection, from: Timestamp) -> Result<()> {
    Lock::Merges.take(connection).await?;
    let from = pending(connection).await?.map_or(from, |running| running.done_until.min(from));
    sqlx::query("DELETE FROM reassignment").execute(&mut *connection).await?;
    let insert = sqlx::query(
        "INSERT INTO reassignment SELECT $1, $2, 0, sum(attempts) FROM rollups WHERE quarter >= $3 HAVING sum(attempts) > 0",
    );
    insert.bind(from.utc()).bind(Uuid::nil()).bind(from.floor(QUARTER).utc()).execute(connection).await?;
    Ok(())
}

impl Store {
    pub async fn reassignment(&self) -> Result<Option<Reassignment>> {
        pending(&mut *self.pool().acquire().await?).await
    }

    /// Assigns some of the records that wait. Returns whether there were any.
    pub async fn reassign_some(&self) -> Result<bool> {
        if self.reassignment().await?.is_none() {
            return Ok(false);
        }
        let mut transaction = self.locked(Lock::Merges).await?;
        let connection = &mut *transaction;
        crate::db::prefer_indexes(connection).await?;
        let Some(work) = sqlx::query("SELECT * FROM reassignment").fetch_optional(&mut *connection).await? else {
            return Ok(false);
        };
        let select = format!(
            "SELECT {} FROM cdrs WHERE start_at >= $1 AND (start_at > $1 OR id > $2) ORDER BY start_at, id LIMIT {CALLS_IN_A_STEP}",
            row::COLUMNS
        );
        let select =
            sqlx::query(&select).bind(time(&work, "done_until")?.utc()).bind(work.try_get::<Uuid, _>("done_id")?);
        let records: Vec<Record> =
            select.fetch_all(&mut *connection).await?.iter().map(row::record).collect::<Result<_>>()?;
        let advance = match records.get(CALLS_IN_A_STEP - 1) {
            None => sqlx::query("DELETE FROM reassignment"),
            Some(last) => sqlx::query(
                "UPDATE reassignment SET done_until = $1, done_id = $2, calls_done = least(calls, calls_done + $3)",
            )
            .bind(last.start().utc())
            .bind(last.id)
            .bind(CALLS_IN_A_STEP as i64),
        };
        advance.execute(&mut *connection).await?;
        let (history, closed) = (self.site_history(connection).await?, Closed::read(connection).await?);
        let change = |old: Record| {
            let mut record = old.clone();
            history.assign(&mut record, true);
            (record != old && !closed.has_either(&old, &record)).then_some((old, record))
        };
        let (replaced, added): (Vec<_>, Vec<_>) = records.into_iter().filter_map(change).unzip();
        replace(connection, &replaced, added).await?;
        transaction.commit().await?;
        Ok(true)
    }
}
