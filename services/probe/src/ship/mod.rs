//! Shipping events to the server in batches, from a thread of its own.

mod client;
mod heartbeat;
pub mod site;
mod uploader;

use std::ops::Range;
use std::sync::Arc;
use std::sync::mpsc::{SyncSender, sync_channel};
use std::thread::{self, JoinHandle};
use std::time::{Duration, SystemTime};

use anyhow::{Result, anyhow, bail, ensure};
use cdr::event::Event;
use cdr::evidence::Trace;
use cdr::health::Health;
use cdr::merge::OrphanBye;
use cdr::text::grouped;
use cdr::{Ping, Record, Timestamp};

use crate::output::note;
use crate::settings::Common;
use crate::spool::{Backlog, Batch, Inlet, Spool};
pub use client::Client;
use heartbeat::Heartbeat;
use uploader::{Delivery, Uploader};

const BATCH_BYTES: usize = 1 << 20;
/// This many keep-alives fit into one line of a batch.
const PINGS_IN_AN_EVENT: usize = 1000;
/// `read` pauses while this many batches wait for the uploader.
const READ_AHEAD: u64 = 3;

pub struct Shipper {
    name: String,
    server: String,
    seq: u64,
    batch: Batch,
    pings: Vec<Ping>,
    backlog: Arc<Backlog>,
    wake_up: SyncSender<()>,
    heartbeat: Heartbeat,
    uploader: Option<JoinHandle<Result<Delivery>>>,
}

fn unless_empty(trace: &Trace) -> Option<&Trace> {
    Some(trace).filter(|trace| **trace != Trace::default())
}

impl Shipper {
    /// `None` without `--server`. Live capture never gives up on the server, and reading does when it stays away.
    pub fn start(options: &Common, is_live: bool, spool: Option<Arc<Spool>>) -> Result<Option<Self>> {
        let Some(client) = options.client()? else { return Ok(None) };
        let backlog = Arc::new(Backlog::open(spool)?);
        let (wake_up, woken) = sync_channel(1);
        let server = client.server.clone();
        let heartbeat = Heartbeat::start(client.clone());
        let uploader = Uploader { client, backlog: backlog.clone(), wake_up: woken, is_live };
        let uploader = Some(thread::spawn(move || uploader.run()));
        // Starting from the clock keeps the numbers rising across restarts.
        let name = options.name();
        let seq = Timestamp::from(SystemTime::now()).micros().unsigned_abs();
        Ok(Some(Self {
            name,
            server,
            seq,
            batch: Batch::new(),
            pings: Vec::new(),
            backlog,
            wake_up,
            heartbeat,
            uploader,
        }))
    }

    /// The way into the backlog, for the spool writer.
    pub fn inlet(&self) -> Inlet {
        let wake_up = self.wake_up.clone();
        (self.backlog.clone(), Box::new(move || _ = wake_up.try_send(())))
    }

    fn next_seq(&mut self) -> u64 {
        self.seq += 1;
        self.seq
    }

    pub fn add(&mut self, record: &Record, trace: &Trace) -> Result<()> {
        let seq = self.next_seq();
        Ok(Event::write_record(&mut self.batch, &self.name, seq, record, unless_empty(trace))?)
    }

    pub fn add_orphan_bye(&mut self, orphan_bye: &OrphanBye, trace: &Trace) -> Result<()> {
        let seq = self.next_seq();
        Ok(Event::write_orphan_bye(&mut self.batch, &self.name, seq, orphan_bye, unless_empty(trace))?)
    }

    pub fn add_blind_time(&mut self, time: &Range<Timestamp>) -> Result<()> {
        let seq = self.next_seq();
        Ok(Event::write_blind(&mut self.batch, &self.name, seq, time)?)
    }

    pub fn add_pings(&mut self, pings: Vec<Ping>) {
        self.pings.extend(pings);
    }

    pub fn report(&mut self, health: &mut Health) -> Result<()> {
        let seq = self.next_seq();
        health.backlog = self.backlog.batches().saturating_sub(1);
        Ok(self.heartbeat.report(&self.name, seq, health)?)
    }

    pub fn is_full(&self) -> bool {
        self.batch.len() >= BATCH_BYTES || self.pings.len() >= PINGS_IN_AN_EVENT
    }

    /// All that was added, unless that is nothing.
    pub fn take_batch(&mut self) -> Result<Option<Batch>> {
        for pings in std::mem::take(&mut self.pings).chunks(PINGS_IN_AN_EVENT) {
            let seq = self.next_seq();
            Event::write_pings(&mut self.batch, &self.name, seq, pings)?;
        }
        Ok(Some(std::mem::take(&mut self.batch)).filter(|batch| !batch.is_empty()))
    }

    /// Passes a batch straight to the uploader, and waits while that is behind.
    pub fn hand_over(&mut self, batch: Batch) -> Result<()> {
        while self.backlog.batches() >= READ_AHEAD || self.uploader.as_ref().is_none_or(JoinHandle::is_finished) {
            if self.uploader.as_ref().is_none_or(JoinHandle::is_finished) {
                return join(self.uploader.take()).map(drop);
            }
            thread::sleep(Duration::from_millis(2));
        }
        ensure!(self.backlog.push(batch), "a batch is too large to be sent");
        let _ = self.wake_up.try_send(());
        Ok(())
    }

    /// Succeeds only if every record is stored, or safe in the spool. No inlet may be left.
    pub fn finish(self) -> Result<()> {
        drop(self.wake_up);
        if self.uploader.is_none() {
            return Ok(());
        }
        let Delivery { stored, duplicates, refused } = join(self.uploader)?;
        let [stored, duplicates] = [stored, duplicates].map(grouped);
        note(format_args!("{} has stored {stored} new records, and already had {duplicates}.", self.server));
        if let spooled @ 1.. = self.backlog.batches() {
            note(format_args!("{} batches wait in the spool for the next start.", grouped(spooled)));
        }
        ensure!(refused == 0, "the server refused {} records; see above", grouped(refused));
        Ok(())
    }
}

fn join(uploader: Option<JoinHandle<Result<Delivery>>>) -> Result<Delivery> {
    let Some(uploader) = uploader else { bail!("shipping has already failed") };
    uploader.join().map_err(|_| anyhow!("the shipping thread crashed"))?
}
