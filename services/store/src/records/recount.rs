//! Working out again all that is derived from the records, after a migration has changed its form.

use cdr::{Record, Timestamp};
use futures_util::future::BoxFuture;
use sqlx::{Executor, PgConnection};
use uuid::Uuid;

use super::{rollup, row};
use crate::db::Result;

const STEP: i64 = 10_000;

/// Nothing else may write records meanwhile. It would lose the sums of expired days, so it runs only on schemas from
/// before retention.
pub fn recount(connection: &mut PgConnection) -> BoxFuture<'_, Result<()>> {
    Box::pin(rewrite_records(connection))
}

async fn rewrite_records(connection: &mut PgConnection) -> Result<()> {
    connection.execute("TRUNCATE rollups, loads, finding_rollups").await?;
    let take = format!(
        "WITH next AS (SELECT start_at, id FROM cdrs WHERE start_at >= $1 AND (start_at, id) > ($1, $2) ORDER BY 1, 2 LIMIT {STEP})
         DELETE FROM cdrs WHERE start_at >= $1 AND start_at <= (SELECT max(start_at) FROM next) AND (start_at, id) IN (TABLE next)
         RETURNING {}",
        row::COLUMNS
    );
    let mut last = (Timestamp::MIN.utc() - chrono::Days::new(1), Uuid::nil());
    loop {
        let rows = sqlx::query(&take).bind(last.0).bind(last.1).fetch_all(&mut *connection).await?;
        let records: Vec<Record> = rows.iter().map(row::record).collect::<Result<_>>()?;
        let Some(latest) = records.iter().map(|record| (record.start().utc(), record.id)).max() else { return Ok(()) };
        row::copy(connection, &records).await?;
        rollup::apply(connection, &[], &records).await?;
        last = latest;
    }
}
