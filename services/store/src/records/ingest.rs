//! Storing a batch: each id once, in its most complete form, with the roll-ups in the same transaction.

use std::collections::{HashMap, HashSet};

use cdr::Record;
use chrono::{DateTime, Utc};
use serde::Serialize;
use sqlx::PgConnection;
use utoipa::ToSchema;
use uuid::Uuid;

use super::evidence::{self, Place, Traces};
use super::{rollup, row};
use crate::{Error, Lock, Result, Store};

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, ToSchema)]
pub struct Ingested {
    /// Records whose id was new.
    pub stored: u64,
    /// Records whose id was known. Each was merged into the stored one.
    pub duplicates: u64,
}

/// The keys of some records, as parallel arrays.
fn keys<'a>(records: impl IntoIterator<Item = &'a Record>) -> (Vec<i64>, Vec<Uuid>, Vec<DateTime<Utc>>) {
    records.into_iter().map(|record| (row::call_key(&record.call_id), record.id, record.start().utc())).collect()
}

impl Store {
    pub async fn ingest(&self, records: Vec<Record>, import: Option<Uuid>) -> Result<Ingested> {
        self.ingest_with(records, Traces::default(), import).await
    }

    /// All or nothing. `import`: the job whose capture held these calls.
    pub async fn ingest_with(&self, records: Vec<Record>, traces: Traces, import: Option<Uuid>) -> Result<Ingested> {
        let received = records.len() as u64;
        if received == 0 {
            return Ok(Ingested::default());
        }
        // A merge takes its start from one of its versions, so no other day can come up.
        self.ensure_partitions(&records).await?;
        let records = distinct(records);
        let mut transaction = self.pool.begin().await?;
        let new_ids = register(&mut transaction, &records).await?;
        if let Some(job) = import {
            let (call_keys, ids, _) = keys(&records);
            let link = sqlx::query(
                "INSERT INTO import_calls SELECT $1, * FROM unnest($2::bigint[], $3::uuid[]) ON CONFLICT DO NOTHING",
            );
            link.bind(job).bind(call_keys).bind(ids).execute(&mut *transaction).await?;
        }
        let (mut added, known): (Vec<_>, Vec<_>) = records.into_iter().partition(|record| new_ids.contains(&record.id));
        let stored = added.len() as u64;
        let mut places = added.iter().map(Place::of).collect();
        let (replaced, completed) = merge(&mut transaction, known, &mut places).await?;
        evidence::store(&mut transaction, places, traces).await?;
        added.extend(completed);
        if !added.is_empty() {
            added.sort_by_cached_key(Record::start);
            row::copy(&mut transaction, &added).await?;
            crate::books::records_changed(&mut transaction, &replaced, &added).await?;
            rollup::apply(&mut transaction, &replaced, &added).await?;
        }
        transaction.commit().await?;
        Ok(Ingested { stored, duplicates: received - stored })
    }
}

/// One record for each id, in the order of the ids.
fn distinct(mut records: Vec<Record>) -> Vec<Record> {
    records.sort_by_cached_key(|record| record.id);
    records.dedup_by(|later, first| {
        let is_same = later.id == first.id;
        if is_same {
            *first = first.merged(later);
        }
        is_same
    });
    records
}

/// Enters the ids that are new, and returns them.
///
/// Where another transaction is entering the same id, this one waits for it. All go in the order
/// of the ids, so two cannot wait for each other.
async fn register(connection: &mut PgConnection, records: &[Record]) -> Result<HashSet<Uuid>> {
    let (call_keys, ids, starts) = keys(records);
    let insert = sqlx::query_scalar(
        "INSERT INTO call_index (call_key, id, start_at)
         SELECT * FROM unnest($1::bigint[], $2::uuid[], $3::timestamptz[]) AS sent (call_key, id, start_at)
         WHERE id NOT IN (SELECT id FROM call_index WHERE id = ANY($2))
         ON CONFLICT DO NOTHING RETURNING id",
    );
    Ok(insert.bind(call_keys).bind(ids).bind(starts).fetch_all(connection).await?.into_iter().collect())
}

/// Deletes the stored versions that `known` improves on. Returns them, and what is to replace them.
async fn merge(
    connection: &mut PgConnection,
    known: Vec<Record>,
    places: &mut Vec<Place>,
) -> Result<(Vec<Record>, Vec<Record>)> {
    if known.is_empty() {
        return Ok(Default::default());
    }
    // Merges are rare, and one lock for all of them works on a distributed table too.
    Lock::Merges.take(connection).await?;
    let mut stored: HashMap<Uuid, Record> =
        load(connection, &keys(&known).1).await?.into_iter().map(|record| (record.id, record)).collect();
    let (mut replaced, mut completed) = (Vec::new(), Vec::new());
    for record in known {
        let old = stored
            .remove(&record.id)
            .ok_or_else(|| Error::Failed(format!("call {} is in the index, but has no record", record.id)))?;
        // The Call-ID places a call's rows, so it stays what it first was.
        let merged = old.merged(&Record { call_id: old.call_id.clone(), ..record });
        let mut place = Place::of(&merged);
        place.was_at = Some(old.start());
        places.push(place);
        if merged != old {
            replaced.push(old);
            completed.push(merged);
        }
    }
    if !replaced.is_empty() {
        let (call_keys, ids, starts) = keys(&replaced);
        sqlx::query("DELETE FROM cdrs WHERE start_at = ANY($1) AND id = ANY($2)")
            .bind(starts)
            .bind(&ids)
            .execute(&mut *connection)
            .await?;
        let update = sqlx::query(
            "UPDATE call_index SET start_at = moved.start_at
             FROM unnest($1::bigint[], $2::uuid[], $3::timestamptz[]) AS moved (call_key, id, start_at)
             WHERE (call_index.call_key, call_index.id) = (moved.call_key, moved.id) AND call_index.start_at <> moved.start_at",
        );
        update.bind(call_keys).bind(ids).bind(keys(&completed).2).execute(connection).await?;
    }
    Ok((replaced, completed))
}

/// The stored records with these ids. The index says in which days to look.
pub(crate) async fn load(connection: &mut PgConnection, ids: &[Uuid]) -> Result<Vec<Record>> {
    let starts = sqlx::query_scalar("SELECT DISTINCT start_at FROM call_index WHERE id = ANY($1)");
    let starts: Vec<DateTime<Utc>> = starts.bind(ids).fetch_all(&mut *connection).await?;
    let select = format!("SELECT {} FROM cdrs WHERE start_at = ANY($1) AND id = ANY($2)", row::COLUMNS);
    sqlx::query(&select).bind(starts).bind(ids).fetch_all(connection).await?.iter().map(row::record).collect()
}
