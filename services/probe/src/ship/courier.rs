//! Delivers the backlog in order, and tries again with back-off while the server is away.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::mpsc::{Receiver, RecvTimeoutError};
use std::time::{Duration, Instant};

use anyhow::{Result, bail};
use cdr::text::grouped;

use super::backlog::Backlog;
use super::client::{Client, Failure};
use super::{Batch, records_in};
use crate::output::note;

const FIRST_PAUSE: Duration = Duration::from_millis(250);
const LONGEST_PAUSE: Duration = Duration::from_secs(10);
/// How long `read`, and a `live` that is stopping without a spool, wait for a server that is away.
const PATIENCE: Duration = Duration::from_secs(15);

#[derive(Default)]
pub struct Delivery {
    pub stored: u64,
    pub duplicates: u64,
    pub refused: u64,
    pub overflowed: u64,
    /// Batches that are left on disk.
    pub spooled: u64,
}

pub struct Courier {
    pub client: Client,
    pub backlog: Backlog,
    pub batches: Receiver<Batch>,
    pub is_live: bool,
    /// The batches behind the one being sent.
    pub waiting: Arc<AtomicU64>,
}

impl Courier {
    pub fn run(mut self) -> Result<Delivery> {
        let mut delivery = Delivery::default();
        let (mut pause, mut failing_since, mut is_open) = (Duration::ZERO, None::<Instant>, true);
        // An empty batch finds a wrong address or token before the first call ends.
        let mut greeting = Some(Batch::new());
        loop {
            let wants_batch = greeting.is_none() && self.backlog.is_empty();
            if is_open && (self.is_live || wants_batch) {
                is_open = self.collect(wants_batch, pause, &mut delivery);
                if !is_open {
                    failing_since = failing_since.map(|_| Instant::now());
                }
            } else {
                std::thread::sleep(pause);
            }
            self.waiting.store(self.backlog.behind_oldest(), Ordering::Relaxed);
            let Some(batch) = self.backlog.oldest().or_else(|| greeting.clone()) else {
                if is_open {
                    continue;
                }
                return Ok(delivery);
            };
            let (problem, is_final) = match self.deliver(&batch, &mut delivery) {
                Ok(()) => {
                    if failing_since.take().is_some() {
                        note("The server takes records again.");
                    }
                    (pause, greeting) = (Duration::ZERO, None);
                    self.backlog.remove_oldest();
                    continue;
                }
                Err(Failure::Away(problem)) => (problem, false),
                Err(Failure::Misconfigured(problem) | Failure::Refused(problem)) => (problem, true),
            };
            let may_give_up = !self.is_live || !is_open;
            if self.is_live && !is_open && self.backlog.records_in_memory() == 0 {
                return Ok(Delivery { spooled: self.backlog.spooled(), ..delivery });
            } else if may_give_up && (is_final || failing_since.is_some_and(|since| since.elapsed() >= PATIENCE)) {
                let loss = format!(
                    "{} records are lost; --spool would have kept them",
                    grouped(self.backlog.records_in_memory())
                );
                bail!(
                    "{problem}\n{}.",
                    if self.is_live { &loss } else { "Not every record is stored. Reading the files again is safe" }
                );
            } else if failing_since.is_none() {
                note(format_args!("warning: {problem}. Trying again."));
                failing_since = Some(Instant::now());
            }
            pause = (pause * 2).clamp(FIRST_PAUSE, if may_give_up { PATIENCE / 8 } else { LONGEST_PAUSE });
        }
    }

    /// Moves batches to the backlog: one if `wants_batch`, and in live capture all that come within `pause`.
    /// Returns whether more may come.
    fn collect(&mut self, mut wants_batch: bool, pause: Duration, delivery: &mut Delivery) -> bool {
        let until = Instant::now() + pause;
        while wants_batch || self.is_live {
            let wait = if std::mem::take(&mut wants_batch) {
                Duration::MAX
            } else {
                until.saturating_duration_since(Instant::now())
            };
            match self.batches.recv_timeout(wait) {
                Ok(batch) => {
                    let records = records_in(&batch);
                    if !self.backlog.push(batch) {
                        if delivery.overflowed == 0 && records > 0 {
                            note("error: the backlog is full, and new records are being lost until the server is back");
                        }
                        delivery.overflowed += records;
                    }
                }
                Err(RecvTimeoutError::Timeout) => break,
                Err(RecvTimeoutError::Disconnected) => return false,
            }
        }
        true
    }

    /// Halves a refused batch until the record at fault stands alone, so that it does not block the rest.
    fn deliver(&self, batch: &[u8], delivery: &mut Delivery) -> Result<(), Failure> {
        match self.client.send(batch) {
            Ok(stored) => {
                (delivery.stored, delivery.duplicates) =
                    (delivery.stored + stored.stored, delivery.duplicates + stored.duplicates)
            }
            Err(Failure::Refused(problem)) if !batch.is_empty() => {
                let ends: Vec<usize> = (1..=batch.len()).filter(|&end| batch[end - 1] == b'\n').collect();
                if let [_, _, ..] = ends[..] {
                    let (first, second) = batch.split_at(ends[ends.len() / 2 - 1]);
                    return self.deliver(first, delivery).and_then(|()| self.deliver(second, delivery));
                }
                delivery.refused += 1;
                note(format_args!("error: the server refused a record ({problem}). {}", self.backlog.set_aside(batch)));
            }
            Err(failure) => return Err(failure),
        }
        Ok(())
    }
}
