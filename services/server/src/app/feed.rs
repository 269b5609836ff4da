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
use tokio::runtime::Handle;
use utoipa::ToSchema;
use uuid::Uuid;

use super::ingest::{self, Batch};

/// Records are stored this many at a time.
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
    batch: Batch,
    pings: Vec<Ping>,
    result: ImportResult,
}

impl Feed {
    /// `import` is the job under which the calls can be found again.
    pub fn new(store: Store, site: Arc<Site>, release: Release, import: Option<Uuid>) -> Self {
        let meter = Meter::new(site, release).keeping_traces(true).keeping_orphan_byes(true);
        Self {
            meter,
            store,
            runtime: Handle::current(),
            import,
            batch: Batch::default(),
            pings: Vec::new(),
            result: ImportResult::default(),
        }
    }

    fn gather(&mut self) {
        self.pings.extend(self.meter.pings());
        let byes = self.meter.orphan_byes().into_iter();
        self.batch.orphan_byes.extend(byes.map(|(bye, trace)| (bye, Some(trace.pack()))));
        for (record, trace) in self.meter.calls() {
            self.batch.traces.add(record.id, trace.pack());
            self.batch.records.push(*record);
        }
    }

    pub fn event(&mut self, event: Event<'_>) -> store::Result<()> {
        self.meter.event(event);
        self.gather();
        if self.batch.records.len() + self.batch.orphan_byes.len() >= BATCH || self.pings.len() >= 10 * BATCH {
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
        for start in self.batch.records.iter().map(Record::start) {
            result.from = Some(result.from.map_or(start, |from| from.min(start)).floor(Span::secs(1)));
            result.to = result.to.max(Some(start.floor(Span::secs(1)) + Span::secs(1)));
        }
        let batch = Batch { import: self.import, ..std::mem::take(&mut self.batch) };
        let ingested = self.runtime.block_on(ingest::run(&self.store, batch))?;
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
