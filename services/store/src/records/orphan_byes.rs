//! BYEs that a probe saw without their call. They wait in the table `endings` for its record.

use cdr::merge::OrphanBye;
use sqlx::types::Json;
use xxhash_rust::xxh3::xxh3_64;

use crate::db::{Connection, Result, call_key, storable_json};

/// This is how long a BYE waits, from when it came.
const KEPT_FOR: &str = "interval '35 days'";

/// It has its packed trace, if the probe sent one.
pub type TracedBye = (OrphanBye, Option<Vec<u8>>);

/// Stores them, and forgets those that have waited too long.
pub async fn keep(connection: &mut Connection, byes: &[TracedBye]) -> Result<()> {
    if byes.is_empty() {
        return Ok(());
    }
    let row = |(bye, trace): &TracedBye| {
        let json = storable_json(bye)?;
        let digest = xxh3_64(json.to_string().as_bytes()) as i64;
        Ok((call_key(&bye.call_id), digest, json, trace.clone()))
    };
    let (call_keys, digests, documents, traces): (Vec<_>, Vec<_>, Vec<_>, Vec<_>) =
        byes.iter().map(row).collect::<Result<_>>()?;
    let insert = sqlx::query(
        "INSERT INTO endings (call_key, digest, ending, trace)
         SELECT * FROM unnest($1::bigint[], $2::bigint[], $3::jsonb[], $4::bytea[]) ON CONFLICT DO NOTHING",
    );
    insert.bind(call_keys).bind(digests).bind(documents).bind(traces).execute(&mut *connection).await?;
    sqlx::query(&format!("DELETE FROM endings WHERE received_at < now() - {KEPT_FOR}")).execute(connection).await?;
    Ok(())
}

/// For each of these keys, the latest `limit`.
pub async fn by_call_key(connection: &mut Connection, call_keys: &[i64], limit: usize) -> Result<Vec<TracedBye>> {
    let select = sqlx::query_as(
        "SELECT ending, trace FROM (
             SELECT *, row_number() OVER (PARTITION BY call_key ORDER BY received_at DESC) FROM endings WHERE call_key = ANY((SELECT $1)::bigint[])
         ) AS latest WHERE row_number <= $2",
    );
    let rows: Vec<(Json<OrphanBye>, _)> = select.bind(call_keys).bind(limit as i64).fetch_all(connection).await?;
    Ok(rows.into_iter().map(|(Json(bye), trace)| (bye, trace)).collect())
}
