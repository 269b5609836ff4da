//! Packets through the meter into the store, as a probe and the ingest route would do it.
//!
//! It blocks, so it belongs on a thread of its own.

use std::sync::Arc;

use anyhow::Result;
use capture::{Event, Merged};
use cdr::{Ping, Record, Site, Span, Timestamp};
use mediation::{Meter, Release};
use serde::{Deserialize, Serialize};
use store::Store;
use store::records::Extras;
use tokio::runtime::Handle;
use utoipa::ToSchema;
use uuid::Uuid;

const BATCH: usize = 2000;

/// What a capture held.
#[derive(Debug, Default, Serialize, Deserialize, ToSchema)]
pub struct ImportResult {
    pub calls: u64,
    /// Calls that were new.
    pub stored: u64,
    /// Calls that were stored already.
    pub duplicates: u64,
    /// A range that holds the starts of all its calls.
    pub from: Option<Timestamp>,
    pub to: Option<Timestamp>,
    /// The numbers of packets, messages and calls, in a sentence.
    pub summary: String,
    /// What was skipped or is doubtful, and what to do about it.
    pub notes: Vec<String>,
    /// The file was cut short or damaged. What came before that is stored.
    pub warnings: Vec<String>,
}

pub struct Feed {
    pub meter: Meter,
    store: Store,
    runtime: Handle,
    import: Option<Uuid>,
    batch: Vec<Record>,
    extras: Extras,
    pings: Vec<Ping>,
    result: ImportResult,
}

impl Feed {
    /// `import`: the job under which the calls can be found again.
    pub fn new(store: Store, site: Arc<Site>, release: Release, import: Option<Uuid>) -> Self {
        let meter = Meter::new(site, release).keeping_traces(true).keeping_orphan_byes(true);
        Self {
            meter,
            store,
            runtime: Handle::current(),
            import,
            batch: Vec::new(),
            extras: Extras::default(),
            pings: Vec::new(),
            result: ImportResult::default(),
        }
    }

    fn gather(&mut self) {
        self.pings.extend(self.meter.pings());
        let endings = self.meter.orphan_byes().into_iter();
        self.extras.endings.extend(endings.map(|(ending, trace)| (ending, Some(trace.pack()))));
        for (record, trace) in self.meter.calls() {
            self.extras.traces.add(record.id, trace.pack());
            self.batch.push(*record);
        }
    }

    pub fn event(&mut self, event: Event<'_>) -> store::Result<()> {
        self.meter.event(event);
        self.gather();
        if self.batch.len() + self.extras.endings.len() >= BATCH || self.pings.len() >= 10 * BATCH {
            self.flush()
        } else {
            Ok(())
        }
    }

    /// Stores the records that are finished.
    pub fn flush(&mut self) -> store::Result<()> {
        self.gather();
        let pings = std::mem::take(&mut self.pings);
        if !pings.is_empty() {
            self.runtime
                .block_on(async { store::links::add_pings(&mut *self.store.connection().await?, &pings).await })?;
        }
        let result = &mut self.result;
        for start in self.batch.iter().map(Record::start) {
            result.from = Some(result.from.map_or(start, |from| from.min(start)).floor(Span::secs(1)));
            result.to = result.to.max(Some(start.floor(Span::secs(1)) + Span::secs(1)));
        }
        let ingested = self.runtime.block_on(self.store.ingest_with(
            std::mem::take(&mut self.batch),
            std::mem::take(&mut self.extras),
            self.import,
        ))?;
        result.stored += ingested.stored;
        result.duplicates += ingested.duplicates;
        Ok(())
    }

    pub fn finish(mut self) -> store::Result<ImportResult> {
        self.meter.finish();
        self.flush()?;
        let summary = self.meter.summary();
        Ok(ImportResult {
            calls: summary.calls.calls,
            summary: summary.headline(),
            notes: summary.notes(),
            ..self.result
        })
    }

    /// Reads captures to their end. `go_on` is asked before each packet, and its error stops the work.
    pub fn read(
        mut self,
        mut captures: Merged,
        mut go_on: impl FnMut(Event<'_>) -> Result<()>,
    ) -> Result<ImportResult> {
        let mut warnings = Vec::new();
        loop {
            match captures.next_event() {
                Ok(Some(event)) => {
                    go_on(event)?;
                    self.event(event)?;
                }
                Ok(None) => break,
                Err(error) if error.is_transient => return Err(error.into()),
                Err(damage) => warnings.push(damage.to_string()),
            }
        }
        warnings.extend_from_slice(captures.warnings());
        Ok(ImportResult { warnings, ..self.finish()? })
    }
}
