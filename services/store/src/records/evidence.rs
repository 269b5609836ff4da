//! Each call's trace. It lies in the partition of its record, and moves with it.

use std::collections::HashMap;
use std::collections::hash_map::Entry;

use cdr::evidence::Trace;
use cdr::{Record, Timestamp};
use sqlx::PgConnection;
use uuid::Uuid;

use crate::db::binary::copy_binary;
use crate::db::call_key;
use crate::db::{Result, Store};

/// Packed traces, by the id of their record.
#[derive(Default)]
pub struct Traces(HashMap<Uuid, Vec<u8>>);

impl Traces {
    pub(super) fn rename(&mut self, from: Uuid, to: Uuid) {
        self.0.remove(&from).into_iter().for_each(|packed| self.add(to, packed));
    }

    /// A second trace of one call is merged into the first.
    pub fn add(&mut self, id: Uuid, packed: Vec<u8>) {
        match self.0.entry(id) {
            Entry::Vacant(place) => _ = place.insert(packed),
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
pub(super) struct Place {
    id: Uuid,
    call_key: i64,
    start: Timestamp,
    /// Where they lay before, if the call was known.
    was_at: Option<Timestamp>,
}

impl Place {
    pub fn of(record: &Record, stored: Option<&Record>) -> Self {
        Self {
            id: record.id,
            call_key: call_key(&record.call_id),
            start: record.start(),
            was_at: stored.map(Record::start),
        }
    }
}

/// Moves stored traces into `traces`.
pub(super) async fn take(
    connection: &mut PgConnection,
    calls: Vec<(Timestamp, Uuid)>,
    traces: &mut Traces,
) -> Result<()> {
    let (starts, ids): (Vec<_>, Vec<_>) = calls.into_iter().map(|(start, id)| (start.utc(), id)).unzip();
    if !ids.is_empty() {
        let delete =
            sqlx::query_as("DELETE FROM evidence WHERE start_at = ANY($1) AND id = ANY($2) RETURNING id, trace");
        delete
            .bind(starts)
            .bind(ids)
            .fetch_all(connection)
            .await?
            .into_iter()
            .for_each(|(id, packed)| traces.add(id, packed));
    }
    Ok(())
}

/// The caller holds `Lock::Merges` if any of the calls was known.
pub(super) async fn store(connection: &mut PgConnection, mut places: Vec<Place>, mut traces: Traces) -> Result<()> {
    let changed = places.iter().filter(|place| traces.0.contains_key(&place.id) || place.was_at != Some(place.start));
    let stored: Vec<_> = changed.filter_map(|place| Some((place.was_at?, place.id))).collect();
    take(connection, stored, &mut traces).await?;
    places.sort_by_key(|place| place.start);
    let rows: Vec<_> = places.iter().filter_map(|place| Some((place, traces.0.get(&place.id)?))).collect();
    copy_binary(connection, "evidence", 4, &rows, |out, (place, packed)| {
        out.field(Some(place.call_key.to_be_bytes()));
        out.time(Some(place.start));
        out.field(Some(place.id.as_bytes()));
        out.field(Some(packed));
        Ok(())
    })
    .await
}

impl Store {
    /// Those of these calls that have a trace which can be read.
    pub async fn traces(&self, ids: &[Uuid]) -> Result<Vec<(Record, Trace)>> {
        let mut snapshot = self.snapshot().await?;
        let records = super::load(&mut snapshot, ids).await?;
        let select = sqlx::query_as("SELECT id, trace FROM evidence WHERE start_at = ANY($1) AND id = ANY($2)");
        let select = select.bind(records.iter().map(|record| record.start().utc()).collect::<Vec<_>>()).bind(ids);
        let packed: HashMap<Uuid, Vec<u8>> = select.fetch_all(&mut *snapshot).await?.into_iter().collect();
        Ok(records
            .into_iter()
            .filter_map(|record| Trace::unpack(packed.get(&record.id)?).map(|trace| (record, trace)))
            .collect())
    }
}
