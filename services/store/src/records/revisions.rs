//! What a closed month's records were before they changed, so that the month can be read as it was closed.

use std::collections::HashSet;

use cdr::{Record, Timestamp};
use chrono::{DateTime, Utc};
use serde_json::Value;
use sqlx::PgConnection;
use uuid::Uuid;

use crate::db::call_key;
use crate::db::{Result, storable_json};

/// In the transaction that writes the records, which holds or shares `Lock::Merges`.
pub(super) async fn keep(connection: &mut PgConnection, replaced: &[Record], added: &[Record]) -> Result<()> {
    let starts = || replaced.iter().chain(added).map(Record::start);
    let select = sqlx::query_as(
        "SELECT operator, min(from_at), max(to_at) FROM closed_periods JOIN agreements ON id = agreement
         GROUP BY operator, month HAVING max(to_at) > $1 AND min(from_at) <= $2",
    );
    let select = select.bind(starts().min().map(Timestamp::utc)).bind(starts().max().map(Timestamp::utc));
    let closed: Vec<(String, DateTime<Utc>, DateTime<Utc>)> = select.fetch_all(&mut *connection).await?;
    let is_closed = |record: &&Record| {
        let start = record.start().utc();
        closed
            .iter()
            .any(|(operator, from, to)| record.operator.as_deref() == Some(operator) && (*from..*to).contains(&start))
    };
    let mut touched: HashSet<Uuid> = replaced.iter().chain(added).filter(is_closed).map(|record| record.id).collect();
    let (mut keys, mut records) = ((Vec::new(), Vec::new(), Vec::new()), Vec::<Option<Value>>::new());
    for (record, existed) in replaced.iter().map(|old| (old, true)).chain(added.iter().map(|new| (new, false))) {
        if touched.remove(&record.id) {
            keys.extend([(record.id, call_key(&record.call_id), record.start().utc())]);
            records.push(existed.then(|| storable_json(record)).transpose()?);
        }
    }
    if records.is_empty() {
        return Ok(());
    }
    // They come after every closing and earlier revision, even if the clock has stepped back.
    let earlier = sqlx::query_scalar("SELECT max(replaced_at) FROM cdr_revisions WHERE id = ANY($1)").bind(&keys.0);
    let earlier: Option<DateTime<Utc>> = earlier.fetch_one(&mut *connection).await?;
    let now = sqlx::query_scalar(
        "SELECT greatest(clock_timestamp(), greatest($1, max(closed_at)) + interval '1 microsecond') FROM statements",
    );
    let now: DateTime<Utc> = now.bind(earlier).fetch_one(&mut *connection).await?;
    let insert = sqlx::query(
        "INSERT INTO cdr_revisions (id, call_key, start_at, record, replaced_at)
         SELECT *, $5 FROM unnest($1::uuid[], $2::bigint[], $3::timestamptz[], $4::jsonb[])",
    );
    insert.bind(keys.0).bind(keys.1).bind(keys.2).bind(records).bind(now).execute(connection).await?;
    Ok(())
}
