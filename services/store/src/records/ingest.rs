//! Storing a batch: each call once, in its most complete form, with the roll-ups in the same transaction.

use cdr::merge::OrphanBye;
use cdr::{Provenance, Record};
use chrono::{DateTime, Utc};
use foldhash::{HashMap, HashMapExt, HashSet};
use serde::Serialize;
use sqlx::{Connection, PgConnection};
use utoipa::ToSchema;
use uuid::Uuid;

use super::evidence::{self, Place, Traces};
use super::joining::{self, Calls};
use super::{revisions, rollup, row};
use crate::db::binary::copy_binary;
use crate::db::{Error, Lock, Result, Store};
use crate::site::Closed;

/// Fewer new ids are not worth a savepoint.
const COPY_FROM: usize = 200;

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, ToSchema)]
pub struct Ingested {
    /// Records of calls that were new.
    pub stored: u64,
    /// Records of calls that were known. Each was merged into the stored one.
    pub duplicates: u64,
}

/// What comes with a probe's records.
#[derive(Default)]
pub struct Extras {
    pub traces: Traces,
    /// Each with its packed trace.
    pub endings: Vec<(OrphanBye, Option<Vec<u8>>)>,
}

fn key(record: &Record) -> (i64, Uuid, DateTime<Utc>) {
    (crate::db::call_key(&record.call_id), record.id, record.start().utc())
}

/// The keys of some records, as parallel arrays.
fn keys<'a>(records: impl IntoIterator<Item = &'a Record>) -> (Vec<i64>, Vec<Uuid>, Vec<DateTime<Utc>>) {
    records.into_iter().map(key).collect()
}

impl Store {
    pub async fn ingest(&self, records: Vec<Record>, import: Option<Uuid>) -> Result<Ingested> {
        self.ingest_with(records, Extras::default(), import).await
    }

    /// All or nothing. `import`: the job whose capture held these calls.
    pub async fn ingest_with(
        &self,
        records: Vec<Record>,
        mut extras: Extras,
        import: Option<Uuid>,
    ) -> Result<Ingested> {
        let received = records.len() as u64;
        if received == 0 && extras.endings.is_empty() {
            return Ok(Ingested::default());
        }
        // A merge takes its start from one of its versions, so no other day can come up.
        self.ensure_partitions(&records).await?;
        let (mut records, mut transaction) = (distinct(records), self.pool().begin().await?);
        let connection = &mut *transaction;
        crate::db::prefer_indexes(connection).await?;
        let is_citus = crate::db::citus::is_installed(connection).await?;
        if is_citus {
            // There a statement writes to all shards at once, in no order, so two batches could wait for each other.
            Lock::Merges.take(connection).await?;
        }
        let new_ids = register(connection, &records).await?;
        let is_from_probe =
            !extras.endings.is_empty() || records.iter().any(|record| record.provenance() == Provenance::Probe);
        if !is_citus && (is_from_probe || new_ids.len() < records.len()) {
            // It comes after `register`, which may wait.
            Lock::Merges.take(connection).await?;
        } else {
            // A month is not closed, nor a day expired, under it.
            Lock::Merges.share(connection).await?;
        }
        crate::retention::admit(connection, &records).await?;
        let history = if is_from_probe { self.site_history(connection).await? } else { Default::default() };
        records.iter_mut().for_each(|record| history.assign(record, false));

        let mut calls = Calls::around(connection, &records, &new_ids, &extras.endings).await?;
        let (surplus, mut replaced) = (calls.take(records, &new_ids)?, calls.gone());
        if !calls.aliases.is_empty() {
            let ids: Vec<Uuid> = calls.aliases.iter().map(|alias| alias.0).collect();
            sqlx::query("DELETE FROM call_index WHERE id = ANY((SELECT $1)::uuid[])")
                .bind(ids)
                .execute(&mut *connection)
                .await?;
            evidence::take(
                connection,
                replaced.iter().map(|record| (record.start(), record.id)).collect(),
                &mut extras.traces,
            )
            .await?;
            calls.aliases.iter().for_each(|&(from, to)| extras.traces.rename(from, to));
        }
        if let Some(job) = import {
            let (call_keys, ids, _) = keys(calls.touched());
            let link = sqlx::query(
                "INSERT INTO import_calls SELECT $1, * FROM unnest($2::bigint[], $3::uuid[]) ON CONFLICT DO NOTHING",
            );
            link.bind(job).bind(call_keys).bind(ids).execute(&mut *connection).await?;
        }
        if is_from_probe {
            joining::keep(connection, &extras.endings).await?;
            calls.end(connection, &mut extras.traces).await?;
        }

        let (mut places, mut added, mut closed) = (Vec::new(), Vec::with_capacity(calls.touched().count()), None);
        for (old, mut record) in calls.into_changes() {
            if let Some(old) = old.as_deref().filter(|old| is_from_probe && old.assignment() != record.assignment()) {
                if closed.is_none() {
                    closed = Some(Closed::read(connection).await?);
                }
                match closed.as_ref().is_some_and(|closed| closed.has_either(old, &record)) {
                    true => record.take_assignment(old),
                    false => history.assign(&mut record, false),
                }
            }
            places.push(Place::of(&record, old.as_deref()));
            if old.as_deref() != Some(&record) {
                replaced.extend(old.map(|old| *old));
                added.push(record);
            }
        }
        evidence::store(connection, places, extras.traces).await?;
        replace(connection, &replaced, added).await?;
        transaction.commit().await?;
        let stored = (new_ids.len() - surplus.len()) as u64;
        Ok(Ingested { stored, duplicates: received - stored })
    }
}

/// One record for each id. Records are large, so they stay where they are.
fn distinct(mut records: Vec<Record>) -> Vec<Record> {
    let mut firsts = HashMap::with_capacity(records.len());
    for place in 0..records.len() {
        let first = *firsts.entry(records[place].id).or_insert(place);
        if first != place {
            records[first] = records[first].merged(&records[place]);
        }
    }
    records.retain(|record| firsts.remove(&record.id).is_some());
    records
}

/// Enters the ids that are new, and returns them.
///
/// Where another transaction is entering the same id, this one waits for it. All go in the order
/// of the ids, so two cannot wait for each other.
async fn register(connection: &mut PgConnection, records: &[Record]) -> Result<HashSet<Uuid>> {
    let mut new: Vec<_> = records.iter().map(key).collect();
    new.sort_unstable_by_key(|key| key.1);
    let ids: Vec<Uuid> = new.iter().map(|key| key.1).collect();
    let select = sqlx::query_scalar("SELECT id FROM call_index WHERE id = ANY((SELECT $1)::uuid[])").bind(ids);
    let known: HashSet<Uuid> = select.fetch_all(&mut *connection).await?.into_iter().collect();
    new.retain(|key| !known.contains(&key.1));
    if new.len() >= COPY_FROM {
        // Far quicker than the insert below, but it fails where that would pass over an id.
        let mut attempt = connection.begin().await?;
        match enter(&mut attempt, &new).await {
            Ok(()) => return Ok(attempt.commit().await.map(|()| new.iter().map(|key| key.1).collect())?),
            Err(Error::Failed(_)) => attempt.rollback().await?,
            Err(error) => return Err(error),
        }
    }
    let insert = sqlx::query_scalar(
        "INSERT INTO call_index (call_key, id, start_at)
         SELECT * FROM unnest($1::bigint[], $2::uuid[], $3::timestamptz[]) AS sent (call_key, id, start_at)
         WHERE id NOT IN (SELECT id FROM call_index WHERE id = ANY((SELECT $2)::uuid[]))
         ON CONFLICT DO NOTHING RETURNING id",
    );
    let (call_keys, ids, starts): (Vec<_>, Vec<_>, Vec<_>) = new.into_iter().collect();
    Ok(insert.bind(call_keys).bind(ids).bind(starts).fetch_all(connection).await?.into_iter().collect())
}

async fn enter(connection: &mut PgConnection, keys: &[(i64, Uuid, DateTime<Utc>)]) -> Result<()> {
    copy_binary(connection, "call_index (call_key, id, start_at)", 3, keys, |rows, &(call_key, id, start)| {
        rows.field(Some(call_key.to_be_bytes()));
        rows.field(Some(id.as_bytes()));
        rows.time(Some(start.into()));
        Ok(())
    })
    .await
}

/// Stores records that the roll-ups count already.
pub(crate) async fn put_back(connection: &mut PgConnection, records: &[Record], traces: Traces) -> Result<()> {
    enter(connection, &records.iter().map(key).collect::<Vec<_>>()).await?;
    row::copy(connection, records).await?;
    evidence::store(connection, records.iter().map(|record| Place::of(record, None)).collect(), traces).await
}

/// Deletes `replaced` and writes `added`, with all that is derived from them. The ids are in the index already.
/// The caller holds `Lock::Merges`, or shares it if none are replaced.
pub(crate) async fn replace(connection: &mut PgConnection, replaced: &[Record], mut added: Vec<Record>) -> Result<()> {
    if added.is_empty() && replaced.is_empty() {
        return Ok(());
    }
    if !replaced.is_empty() {
        crate::retention::admit(connection, replaced).await?;
        let (_, ids, starts) = keys(replaced);
        let delete = sqlx::query("DELETE FROM cdrs WHERE start_at = ANY($1) AND id = ANY($2)");
        delete.bind(starts).bind(ids).execute(&mut *connection).await?;
    }
    // Only a probe's record can have been joined with another of its own batch.
    if !replaced.is_empty() || added.iter().any(|record| record.provenance() == Provenance::Probe) {
        let update = sqlx::query(
            "UPDATE call_index SET start_at = moved.start_at
             FROM unnest($1::bigint[], $2::uuid[], $3::timestamptz[]) AS moved (call_key, id, start_at)
             WHERE (call_index.call_key, call_index.id) = (moved.call_key, moved.id) AND call_index.start_at <> moved.start_at",
        );
        let (call_keys, ids, starts) = keys(&added);
        update.bind(call_keys).bind(ids).bind(starts).execute(&mut *connection).await?;
    }
    added.sort_by_cached_key(Record::start);
    row::copy(connection, &added).await?;
    revisions::keep(connection, replaced, &added).await?;
    crate::ledger::records_changed(connection, replaced, &added).await?;
    rollup::apply(connection, replaced, &added).await
}

/// The stored records with these ids. The index says in which days to look.
pub async fn load(connection: &mut PgConnection, ids: &[Uuid]) -> Result<Vec<Record>> {
    if ids.is_empty() {
        return Ok(Vec::new());
    }
    let starts = sqlx::query_scalar("SELECT DISTINCT start_at FROM call_index WHERE id = ANY((SELECT $1)::uuid[])");
    let starts: Vec<DateTime<Utc>> = starts.bind(ids).fetch_all(&mut *connection).await?;
    let select = format!("SELECT {} FROM cdrs WHERE start_at = ANY($1) AND id = ANY($2)", row::COLUMNS);
    sqlx::query(&select).bind(starts).bind(ids).fetch_all(connection).await?.iter().map(row::record).collect()
}
