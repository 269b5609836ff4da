//! Shipping records to the server in batches, from a thread of its own.

mod backlog;
mod client;
mod courier;
mod heartbeat;

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::mpsc::{SyncSender, sync_channel};
use std::thread::{self, JoinHandle};
use std::time::SystemTime;

use anyhow::{Result, anyhow, bail, ensure};
use cdr::event::Event;
use cdr::evidence::Trace;
use cdr::health::Health;
use cdr::text::grouped;
use cdr::{Ping, Record, Timestamp};

use crate::output::note;
use crate::settings::Common;
use backlog::Backlog;
use client::Client;
use courier::{Courier, Delivery};
use heartbeat::Heartbeat;

const BATCH_BYTES: usize = 1 << 20;
/// This many fit in a line.
const PINGS_IN_AN_EVENT: usize = 1000;
/// Batches on their way to the courier. It takes them between two requests, and a request can last a minute.
const HANDOVER: usize = 512;

pub enum Mode {
    /// Reading waits for the server, and gives up when it stays away.
    Files,
    /// Capture never waits, and never gives up.
    Live { spool: Option<PathBuf> },
}

/// Events, one a line.
type Batch = Vec<u8>;

fn records_in(batch: &[u8]) -> u64 {
    batch.split(|&byte| byte == b'\n').filter(|line| Event::is_record(line)).count() as u64
}

pub struct Shipper {
    name: String,
    server: String,
    is_live: bool,
    seq: u64,
    batch: Batch,
    pings: Vec<Ping>,
    overflowed: u64,
    handover: SyncSender<Batch>,
    heartbeat: Heartbeat,
    courier: Option<JoinHandle<Result<Delivery>>>,
}

impl Shipper {
    /// `None` without `--server`.
    pub fn start(options: &Common, mode: Mode) -> Result<Option<Self>> {
        let (Some(server), Some(token_file)) = (&options.server, &options.token_file) else { return Ok(None) };
        let client = Client::new(server, token_file)?;
        let (is_live, backlog) = match mode {
            Mode::Files => (false, Backlog::in_memory()),
            Mode::Live { spool } => (true, spool.map_or_else(|| Ok(Backlog::in_memory()), Backlog::on_disk)?),
        };
        let (handover, batches) = sync_channel(if is_live { HANDOVER } else { 2 });
        let waiting = Arc::default();
        let heartbeat = Heartbeat::start(client.clone(), Arc::clone(&waiting));
        let courier = Some(thread::spawn(move || Courier { client, backlog, batches, is_live, waiting }.run()));
        // Starting from the clock keeps the numbers rising across restarts.
        let seq = Timestamp::from(SystemTime::now()).micros().unsigned_abs();
        Ok(Some(Self {
            name: options.name(),
            server: server.clone(),
            is_live,
            seq,
            batch: Batch::new(),
            pings: Vec::new(),
            overflowed: 0,
            handover,
            heartbeat,
            courier,
        }))
    }

    pub fn add(&mut self, record: &Record, trace: &Trace) -> Result<()> {
        self.seq += 1;
        Event::write_record(
            &mut self.batch,
            &self.name,
            self.seq,
            record,
            Some(trace).filter(|trace| **trace != Trace::default()),
        )?;
        if self.batch.len() >= BATCH_BYTES { self.flush() } else { Ok(()) }
    }

    pub fn report(&mut self, health: &mut Health) -> Result<()> {
        self.seq += 1;
        Ok(self.heartbeat.report(&self.name, self.seq, health)?)
    }

    pub fn add_pings(&mut self, pings: Vec<Ping>) -> Result<()> {
        self.pings.extend(pings);
        if self.pings.len() >= PINGS_IN_AN_EVENT { self.flush() } else { Ok(()) }
    }

    pub fn flush(&mut self) -> Result<()> {
        for pings in std::mem::take(&mut self.pings).chunks(PINGS_IN_AN_EVENT) {
            self.seq += 1;
            Event::write_pings(&mut self.batch, &self.name, self.seq, pings)?;
        }
        let batch = std::mem::take(&mut self.batch);
        let records = records_in(&batch);
        if batch.is_empty() {
            return Ok(());
        }
        if self.is_live {
            self.overflowed += self.handover.try_send(batch).map_or(records, |()| 0);
        } else if self.handover.send(batch).is_err() {
            join(self.courier.take())?;
        }
        Ok(())
    }

    /// Succeeds only if every record is stored, or safe in the spool.
    pub fn finish(mut self) -> Result<()> {
        self.flush()?;
        drop(self.handover);
        if self.courier.is_none() {
            return Ok(());
        }
        let Delivery { stored, duplicates, refused, overflowed, spooled } = join(self.courier)?;
        note(format_args!(
            "{} has stored {} new records, and already had {}.",
            self.server,
            grouped(stored),
            grouped(duplicates)
        ));
        if spooled > 0 {
            note(format_args!("{} batches wait in the spool for the next start.", grouped(spooled)));
        }
        let lost = overflowed + self.overflowed;
        ensure!(
            lost == 0,
            "{} records were lost, because the backlog was full while the server was away; see --spool",
            grouped(lost)
        );
        ensure!(refused == 0, "the server refused {} records; see above", grouped(refused));
        Ok(())
    }
}

fn join(courier: Option<JoinHandle<Result<Delivery>>>) -> Result<Delivery> {
    let Some(courier) = courier else { bail!("shipping has already failed") };
    courier.join().map_err(|_| anyhow!("the shipping thread crashed"))?
}
