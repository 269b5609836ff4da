//! Records coming in. Both routes end in the same ingest.

use std::sync::atomic::Ordering;
use std::time::Duration;

use axum::Json;
use axum::body::Body;
use axum::extract::State;
use cdr::event::{Content, Event};
use cdr::{Record, RecordError};
use model::records::Ingested;
use serde::Serialize;
use tokio::sync::Semaphore;
use tokio::time::timeout;
use utoipa::ToSchema;

use super::body::Limited;
use super::problem::{ApiResult, Problem};
use crate::app::ingest::Batch;
use crate::app::record_probe_events::{self, ProbeEvents};
use crate::app::{self, App};
use crate::files::MAX_LINE_BYTES;

const MAX_BATCH_BYTES: u64 = 128 << 20;
const MAX_PROBES_IN_A_BATCH: usize = 100;
/// Each is held in memory until it is committed.
const MAX_BATCHES: usize = 4;
const QUEUE_TIME: Duration = Duration::from_secs(20);

static BATCHES: Semaphore = Semaphore::const_new(MAX_BATCHES);

/// Stores the records that `parse` finds in the lines of a body, or none of them.
async fn ingest(
    app: &App,
    body: Body,
    mut parse: impl FnMut(&[u8], &mut Batch) -> Result<Option<Record>, RecordError>,
) -> ApiResult<Ingested> {
    let mut body = Limited::new(body, MAX_BATCH_BYTES, "send the records in several batches")?;
    let _permit = timeout(QUEUE_TIME, BATCHES.acquire()).await.map_err(|_| Problem::busy("batches", MAX_BATCHES))?;
    let mut text = Vec::new();
    while body.read(&mut text).await? {}
    let mut batch = Batch::default();
    let read = || {
        let text = text.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&text);
        let mut start = 0;
        let ends = memchr::memchr_iter(b'\n', text).chain([text.len()]);
        let lines = ends.map(|end| &text[std::mem::replace(&mut start, end + 1)..end]);
        let records = (1u64..).zip(lines).filter(|(_, line)| !line.trim_ascii().is_empty()).map(|(number, line)| {
            let record = if line.len() > MAX_LINE_BYTES {
                Err(RecordError(format!("it is longer than {} KiB", MAX_LINE_BYTES >> 10)))
            } else {
                parse(line, &mut batch)
            };
            record.map_err(|error| {
                Problem::unprocessable(format!("line {number}: {error}. Nothing of this batch was stored"))
            })
        });
        records.filter_map(Result::transpose).collect::<ApiResult<Vec<Record>>>()
    };
    batch.records = tokio::task::block_in_place(read)?;
    drop(text);
    let ingested = app::ingest::run(&app.store, batch).await;
    crate::troubles::note_write(ingested.as_ref().err());
    let ingested = ingested?;
    app.counters.stored.fetch_add(ingested.stored, Ordering::Relaxed);
    app.counters.duplicates.fetch_add(ingested.duplicates, Ordering::Relaxed);
    Ok(ingested)
}

/// Store call records.
///
/// One JSON record a line, up to 128 MiB; only the core fields are needed. The answer comes once all are committed.
/// An id is stored once, and a further version of it is merged in, so a batch can safely be sent again.
/// One bad line refuses the whole batch, and the error names that line. A `duration_ms` more than 5 s from what the times
/// give is bad, and so is an answered call with a status of failure. A record without `b_class` is classed by its number.
#[utoipa::path(
    post, path = "/api/v1/cdrs", tag = "Ingest",
    request_body(content = Record, content_type = "application/x-ndjson"),
    security(("token" = ["admin", "probe"])),
    responses((status = 200, description = "The batch is committed.", body = Ingested)),
)]
pub async fn post_records(State(app): State<App>, body: Body) -> ApiResult<Json<Ingested>> {
    ingest(&app, body, |line, _| Record::from_posted_json(line).map(Some)).await.map(Json)
}

#[derive(Serialize, ToSchema)]
pub struct EventsIngested {
    #[serde(flatten)]
    records: Ingested,
    /// Events of kinds that this server does not know.
    skipped: u64,
}

/// Take a probe's events.
///
/// One a line: `{"kind": "record", "v": 1, "probe": NAME, "seq": NUMBER, "data": RECORD, "evidence": BASE64}`.
/// Records are stored as by `POST /api/v1/cdrs`. The kind `ending` is a BYE without its call, `pings` lists keep-alives,
/// `blind` is a time in which the probe saw nothing, and `health` is its report of itself.
/// Events of an unknown kind are counted and skipped.
#[utoipa::path(
    post, path = "/api/v1/events", tag = "Ingest",
    request_body(content = String, content_type = "application/x-ndjson"),
    security(("token" = ["admin", "probe"])),
    responses((status = 200, description = "The batch is committed.", body = EventsIngested)),
)]
pub async fn post_events(State(app): State<App>, body: Body) -> ApiResult<Json<EventsIngested>> {
    let arrived_at = crate::now();
    let mut events = ProbeEvents::default();
    let records = ingest(&app, body, |line, batch| {
        let event = Event::from_json(line)?;
        if events.contacts.len() == MAX_PROBES_IN_A_BATCH && !events.contacts.contains_key(&event.probe) {
            return Err(RecordError(format!("a batch may hold the events of {MAX_PROBES_IN_A_BATCH} probes")));
        }
        let contact = events.contacts.entry(event.probe.clone()).or_default();
        contact.last_seq = contact.last_seq.max(event.seq);
        match event.content {
            Content::Record(record, packed) => {
                packed.into_iter().for_each(|packed| batch.traces.add(record.id, packed));
                return Ok(Some(*record));
            }
            Content::OrphanBye(bye, packed) => batch.orphan_byes.push((bye, packed)),
            Content::Blind(time) => events.blind_times.push((event.probe, time)),
            Content::Pings(more) => events.pings.extend(more),
            Content::Health(health) => _ = events.health.insert(event.probe, health),
            Content::Unknown => contact.skipped_events += 1,
        }
        Ok(None)
    });
    let records = records.await?;
    record_probe_events::run(&app.store, &events, arrived_at).await?;
    let skipped = events.contacts.values().map(|contact| contact.skipped_events).sum();
    Ok(Json(EventsIngested { records, skipped }))
}
