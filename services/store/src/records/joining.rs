//! Bringing together the parts of each call in a batch: its versions, stored or new, and the BYEs that came alone.

use std::collections::HashMap;

use cdr::merge::{LONGEST_CALL, OrphanBye};
use cdr::{Provenance, Record};
use foldhash::HashSet;
use sqlx::PgConnection;
use sqlx::types::Json;
use uuid::Uuid;
use xxhash_rust::xxh3::xxh3_64;

use super::evidence::Traces;
use crate::db::call_key;
use crate::db::{Error, Result};

/// Of one Call-ID, only the latest so many records and endings are looked at.
const MAX_NAMESAKES: usize = 256;
/// An ending waits this long for its record, from when it came.
const ENDINGS_KEPT: &str = "interval '35 days'";

struct Slot {
    stored: Option<Box<Record>>,
    record: Record,
    is_touched: bool,
    /// It has turned out to be a part of another call.
    is_gone: bool,
}

/// The calls that a batch may change.
#[derive(Default)]
pub(super) struct Calls {
    slots: Vec<Slot>,
    /// Of the stored ones.
    by_id: HashMap<Uuid, usize>,
    /// Of those that a probe made.
    by_key: HashMap<i64, Vec<usize>>,
    /// Each id that has gone into another, in that order.
    pub aliases: Vec<(Uuid, Uuid)>,
}

impl Calls {
    /// The stored records with these ids, or with the Call-IDs of a probe's records or of endings.
    pub async fn around<T>(
        connection: &mut PgConnection,
        records: &[Record],
        new_ids: &HashSet<Uuid>,
        endings: &[(OrphanBye, T)],
    ) -> Result<Self> {
        let mut ids: Vec<Uuid> = records.iter().map(|record| record.id).filter(|id| !new_ids.contains(id)).collect();
        let probed = records.iter().filter(|record| record.provenance() == Provenance::Probe);
        let sought = probed.map(|record| (&*record.call_id, record.start()));
        let sought = sought.chain(endings.iter().map(|(ending, _)| (&*ending.call_id, ending.at)));
        let (keys, times): (Vec<i64>, Vec<_>) = sought.map(|(call_id, at)| (call_key(call_id), at)).unzip();
        if let Some((&first, &last)) = times.iter().min().zip(times.iter().max()) {
            let select = sqlx::query_scalar(
                "SELECT id FROM (
                     SELECT id, rank() OVER (PARTITION BY call_key ORDER BY start_at DESC) FROM call_index
                     WHERE call_key = ANY((SELECT $1)::bigint[]) AND start_at BETWEEN $2 AND $3
                 ) AS latest WHERE rank <= $4",
            );
            let select = select.bind(keys).bind((first - LONGEST_CALL).utc()).bind((last + LONGEST_CALL).utc());
            let found: Vec<Uuid> = select.bind(MAX_NAMESAKES as i64).fetch_all(&mut *connection).await?;
            ids.extend(found.into_iter().filter(|id| !new_ids.contains(id)));
        }
        let (mut calls, mut stored) = (Self::default(), super::load(connection, &ids).await?);
        stored.sort_by_key(|record| record.setup_at);
        for record in stored {
            calls.by_id.insert(record.id, calls.slots.len());
            calls.push(Slot { stored: Some(record.clone().into()), record, is_touched: false, is_gone: false });
        }
        Ok(calls)
    }

    fn push(&mut self, slot: Slot) {
        if slot.record.provenance() == Provenance::Probe {
            self.by_key.entry(call_key(&slot.record.call_id)).or_default().push(self.slots.len());
        }
        self.slots.push(slot);
    }

    fn namesakes(&self, call_id: &str) -> impl Iterator<Item = usize> {
        let places = self.by_key.get(&call_key(call_id)).into_iter().flatten().rev().take(MAX_NAMESAKES);
        places.copied().filter(|&place| !self.slots[place].is_gone)
    }

    fn kin(&self, record: &Record) -> Option<usize> {
        let is_kin = |other: &Record| other.id != record.id && other.is_same_call(record);
        self.namesakes(&record.call_id).find(|&place| is_kin(&self.slots[place].record))
    }

    /// Merges each record into its call. Returns the new ids that turned out to be those of known calls.
    pub fn take(&mut self, mut records: Vec<Record>, new_ids: &HashSet<Uuid>) -> Result<Vec<Uuid>> {
        let mut surplus = Vec::new();
        records.sort_by_cached_key(|record| (record.setup_at, record.id));
        self.slots.reserve_exact(new_ids.len());
        for record in records {
            let place = if new_ids.contains(&record.id) {
                let Some(place) = self.kin(&record) else {
                    self.push(Slot { stored: None, record, is_touched: true, is_gone: false });
                    continue;
                };
                surplus.push(record.id);
                self.aliases.push((record.id, self.slots[place].record.id));
                place
            } else {
                let missing = || Error::Failed(format!("call {} is in the index, but has no record", record.id));
                *self.by_id.get(&record.id).ok_or_else(missing)?
            };
            // The Call-ID places a call's rows, so it stays what it first was.
            let slot = &mut self.slots[place];
            slot.record = slot.record.merged(&Record { call_id: slot.record.call_id.clone(), ..record });
            slot.is_touched = true;
        }
        // A fuller version can show that two records which a probe made of a call are one.
        for place in self.by_key.values().flatten().copied().collect::<Vec<_>>() {
            while self.slots[place].is_touched
                && !self.slots[place].is_gone
                && let Some(other) = self.kin(&self.slots[place].record)
            {
                let (kept, gone) = (place.min(other), place.max(other));
                let ids = [gone, kept].map(|place| self.slots[place].record.id);
                self.slots[kept].record = self.slots[kept].record.merged(&self.slots[gone].record);
                (self.slots[kept].is_touched, self.slots[gone].is_gone) = (true, true);
                surplus.extend(self.slots[gone].stored.is_none().then_some(ids[0]));
                self.aliases.push(ids.into());
            }
        }
        Ok(surplus)
    }

    /// Applies the stored endings.
    pub async fn end(&mut self, connection: &mut PgConnection, traces: &mut Traces) -> Result<()> {
        let select = sqlx::query_as(
            "SELECT ending, trace FROM (
                 SELECT *, row_number() OVER (PARTITION BY call_key ORDER BY received_at DESC) FROM endings WHERE call_key = ANY((SELECT $1)::bigint[])
             ) AS latest WHERE row_number <= $2",
        );
        let select = select.bind(self.by_key.keys().copied().collect::<Vec<_>>()).bind(MAX_NAMESAKES as i64);
        let endings: Vec<(Json<OrphanBye>, Option<Vec<u8>>)> = select.fetch_all(connection).await?;
        for (Json(ending), trace) in endings {
            let places: Vec<usize> = self.namesakes(&ending.call_id).collect();
            let mut records: Vec<Record> = places.iter().map(|&place| self.slots[place].record.clone()).collect();
            ending.complete(&mut records);
            for (place, record) in places.into_iter().zip(records) {
                let slot = &mut self.slots[place];
                if slot.record != record {
                    trace.iter().for_each(|packed| traces.add(record.id, packed.clone()));
                    (slot.record, slot.is_touched) = (record, true);
                }
            }
        }
        Ok(())
    }

    pub fn touched(&self) -> impl Iterator<Item = &Record> {
        self.slots.iter().filter(|slot| slot.is_touched && !slot.is_gone).map(|slot| &slot.record)
    }

    /// The stored records that have gone into others.
    pub fn gone(&self) -> Vec<Record> {
        self.slots.iter().filter(|slot| slot.is_gone).filter_map(|slot| slot.stored.as_deref().cloned()).collect()
    }

    /// Each call that the batch had a part of: as it is stored, and as it is to be.
    pub fn into_changes(self) -> impl Iterator<Item = (Option<Box<Record>>, Record)> {
        self.slots.into_iter().filter(|slot| slot.is_touched && !slot.is_gone).map(|slot| (slot.stored, slot.record))
    }
}

/// Stores endings, and forgets those that are past their time.
pub(super) async fn keep(connection: &mut PgConnection, endings: &[(OrphanBye, Option<Vec<u8>>)]) -> Result<()> {
    if endings.is_empty() {
        return Ok(());
    }
    let mut columns = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
    for (ending, trace) in endings {
        let json = crate::db::storable_json(ending)?;
        columns.extend([(
            call_key(&ending.call_id),
            xxh3_64(json.to_string().as_bytes()) as i64,
            json,
            trace.as_deref(),
        )]);
    }
    let insert = sqlx::query(
        "INSERT INTO endings (call_key, digest, ending, trace)
         SELECT * FROM unnest($1::bigint[], $2::bigint[], $3::jsonb[], $4::bytea[]) ON CONFLICT DO NOTHING",
    );
    insert.bind(columns.0).bind(columns.1).bind(columns.2).bind(columns.3).execute(&mut *connection).await?;
    sqlx::query(&format!("DELETE FROM endings WHERE received_at < now() - {ENDINGS_KEPT}")).execute(connection).await?;
    Ok(())
}
