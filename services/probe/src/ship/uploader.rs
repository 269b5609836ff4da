//! Delivers the backlog in order, and tries again with back-off while the server is away.

use std::sync::Arc;
use std::sync::mpsc::{Receiver, RecvTimeoutError};
use std::time::{Duration, Instant};

use anyhow::{Result, bail};
use cdr::text::grouped;

use super::client::{Client, Failure};
use crate::output::note;
use crate::spool::{Backlog, Upload};
use crate::troubles;

const FIRST_PAUSE: Duration = Duration::from_millis(250);
const LONGEST_PAUSE: Duration = Duration::from_secs(10);
/// How long `read`, and a `live` that is stopping without a spool, wait for a server that is away.
pub const RETRY_TIMEOUT: Duration = Duration::from_secs(15);

#[derive(Default)]
pub struct Delivery {
    pub stored: u64,
    pub duplicates: u64,
    pub refused: u64,
}

pub struct Uploader {
    pub client: Client,
    pub backlog: Arc<Backlog>,
    /// Gets a message when the backlog has grown, and is disconnected when it will grow no more.
    pub wake_up: Receiver<()>,
    pub is_live: bool,
}

impl Uploader {
    /// Pauses, and returns whether the backlog may still grow. The pause ends early when the backlog is closed.
    fn wait(&self, pause: Duration, was_open: bool) -> bool {
        if !was_open {
            std::thread::sleep(pause);
            return false;
        }
        let until = Instant::now() + pause;
        loop {
            match self.wake_up.recv_timeout(until.saturating_duration_since(Instant::now())) {
                Ok(()) => {}
                Err(error) => return error == RecvTimeoutError::Timeout,
            }
        }
    }

    pub fn run(self) -> Result<Delivery> {
        let mut delivery = Delivery::default();
        let mut is_open = true;
        let mut pause = Duration::ZERO;
        let mut failing_since = None::<Instant>;
        // An empty batch finds a wrong address or token before the first call ends.
        let mut is_first_contact = true;
        loop {
            let Some(upload) = self.backlog.oldest().or(is_first_contact.then(Upload::default)) else {
                if !is_open {
                    return Ok(delivery);
                }
                is_open = self.wake_up.recv().is_ok();
                continue;
            };
            let (problem, is_final) = match self.deliver(&upload.events, &mut delivery) {
                Ok(()) => {
                    if failing_since.take().is_some() {
                        note("The server takes records again.");
                    }
                    pause = Duration::ZERO;
                    is_first_contact = false;
                    self.backlog.remove(&upload);
                    continue;
                }
                Err(Failure::Away(problem)) => (problem, false),
                Err(Failure::Misconfigured(problem) | Failure::Refused(problem)) => (problem, true),
            };
            let may_give_up = !self.is_live || !is_open;
            if self.is_live && !is_open && self.backlog.records_in_memory() == 0 {
                return Ok(delivery);
            } else if may_give_up && (is_final || failing_since.is_some_and(|since| since.elapsed() >= RETRY_TIMEOUT)) {
                let loss = format!(
                    "{} records are lost, because no spool holds them",
                    grouped(self.backlog.records_in_memory())
                );
                let outcome =
                    if self.is_live { &loss } else { "Not every record is stored. Reading the files again is safe" };
                bail!("{problem}\n{outcome}.");
            } else if failing_since.is_none() {
                note(format_args!("warning: {problem}. Trying again."));
                failing_since = Some(Instant::now());
            }
            pause = (pause * 2).clamp(FIRST_PAUSE, if may_give_up { RETRY_TIMEOUT / 8 } else { LONGEST_PAUSE });
            let was_open = is_open;
            is_open = self.wait(pause, was_open);
            if was_open && !is_open && self.is_live {
                failing_since = Some(Instant::now());
            }
        }
    }

    /// Halves a refused batch until the event at fault stands alone, so that it does not block the rest.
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
                let location = self.backlog.set_aside(batch).map(|path| path.display().to_string());
                if location.is_none() {
                    note(format_args!("Refused: {}", String::from_utf8_lossy(batch).trim_end()));
                }
                let location = location.as_deref().unwrap_or("the probe's log");
                troubles::incident(
                    "refusal",
                    &format!("The server refused a record ({problem}). It is kept in {location}."),
                );
            }
            Err(failure) => return Err(failure),
        }
        Ok(())
    }
}
