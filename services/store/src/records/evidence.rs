//! Each call's trace. It lies in the partition of its record, and moves with it.

use std::collections::HashMap;
use std::collections::hash_map::Entry;

use cdr::evidence::Trace;
use cdr::{Record, Timestamp};
use uuid::Uuid;

use crate::db::binary::copy_binary;
use crate::db::{Connection, Result, Store, call_key};

/// Packed traces, by the id of their record.
#[derive(Default)]
pub struct Traces(HashMap<Uuid, Vec<u8>>);

impl Traces {
    pub fn rename(&mut self, from: Uuid, to: Uuid) {
        if let Some(packed) = self.0.remove(&from) {
            self.add(to, packed);
        }
    }

    /// A second trace of one call is merged into the first.
    pub fn add(&mut self, id: Uuid, packed: Vec<u8>) {
        match self.0.entry(id) {
            Entry::Vacant(entry) => _ = entry.insert(packed),
            Entry::Occupied(known) if *known.get() == packed => {}
            Entry::Occupied(mut known) => match (Trace::unpack(known.get()), Trace::unpack(&packed)) {
                (Some(one), Some(other)) => _ = known.insert(one.merged(other).pack()),
                (None, _) => _ = known.insert(packed),
                (_, None) => {}
            },
        }
    }
}

/// Where a call's rows lie.
pub struct Location {
    id: Uuid,
    call_key: i64,
    start: Timestamp,
    /// Where they lay before, if the call was known.
    former_start: Option<Timestamp>,
}

impl Location {
    pub fn of(record: &Record, stored: Option<&Record>) -> Self {
        Self {
            id: record.id,
            call_key: call_key(&record.call_id),
            start: record.start(),
            former_start: stored.map(Record::start),
        }
    }
}

/// Moves the stored traces of the calls with these starts and ids into `traces`.
pub async fn take(connection: &mut Connection, calls: Vec<(Timestamp, Uuid)>, traces: &mut Traces) -> Result<()> {
    if calls.is_empty() {
        return Ok(());
    }
    let (starts, ids): (Vec<_>, Vec<_>) = calls.into_iter().map(|(start, id)| (start.utc(), id)).unzip();
    let delete = sqlx::query_as("DELETE FROM evidence WHERE start_at = ANY($1) AND id = ANY($2) RETURNING id, trace");
    for (id, packed) in delete.bind(starts).bind(ids).fetch_all(connection).await? {
        traces.add(id, packed);
    }
    Ok(())
}

/// Merges `traces` with the stored ones, and moves those whose call has moved.
/// The caller holds `Lock::Merges` if any of the calls was known.
pub async fn store(connection: &mut Connection, mut calls: Vec<Location>, mut traces: Traces) -> Result<()> {
    let changed = calls.iter().filter(|call| traces.0.contains_key(&call.id) || call.former_start != Some(call.start));
    let stored: Vec<_> = changed.filter_map(|call| Some((call.former_start?, call.id))).collect();
    take(connection, stored, &mut traces).await?;
    calls.sort_by_key(|call| call.start);
    let rows: Vec<_> = calls.iter().filter_map(|call| Some((call, traces.0.get(&call.id)?))).collect();
    copy_binary(connection, "evidence (call_key, start_at, id, trace)", 4, &rows, |out, (call, packed)| {
        out.field(Some(call.call_key.to_be_bytes()));
        out.time(Some(call.start));
        out.field(Some(call.id.as_bytes()));
        out.field(Some(packed));
        Ok(())
    })
    .await
}

/// The traces of these records as they are stored, by id.
pub async fn packed<'a>(
    connection: &mut Connection,
    records: impl IntoIterator<Item = &'a Record>,
) -> Result<HashMap<Uuid, Vec<u8>>> {
    let (starts, ids): (Vec<_>, Vec<_>) = records.into_iter().map(|record| (record.start().utc(), record.id)).unzip();
    let select = sqlx::query_as("SELECT id, trace FROM evidence WHERE start_at = ANY($1) AND id = ANY($2)");
    Ok(select.bind(starts).bind(ids).fetch_all(connection).await?.into_iter().collect())
}

/// Those of these calls that have a trace which can be read. It takes a snapshot, because a merge may move both.
pub async fn traces(store: &Store, ids: &[Uuid]) -> Result<Vec<(Record, Trace)>> {
    let mut snapshot = store.snapshot().await?;
    let records = super::load(&mut snapshot, ids).await?;
    let packed = packed(&mut snapshot, &records).await?;
    let with_trace = |record: Record| Trace::unpack(packed.get(&record.id)?).map(|trace| (record, trace));
    Ok(records.into_iter().filter_map(with_trace).collect())
}
