//! The thread that does all writing to the spool, so that capture never waits for the disk.
//!
//! It keeps the order of its items. So a checkpoint that no longer has a call is written only after that call's record.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::thread::JoinHandle;

use anyhow::{Result, anyhow};
use cdr::Timestamp;
use mediation::Checkpoint;

use super::{Backlog, Batch, CONTESTED, CallLog, Spool, records_in};
use crate::troubles;

/// The limit for batches that wait for a slow disk. Checkpoints are counted apart, so that they cannot take
/// the capacity that records need.
const MAX_QUEUED_BYTES: u64 = 256 << 20;

pub enum Item {
    Batch(Batch),
    Checkpoint { checkpoint: Checkpoint, begins_sweep: bool, watched_until: Timestamp },
}

impl Item {
    fn bytes(&self) -> u64 {
        let (Self::Batch(bytes) | Self::Checkpoint { checkpoint: Checkpoint { bytes, .. }, .. }) = self;
        bytes.len() as u64
    }

    fn tally<'a>(&self, shared: &'a Shared) -> &'a AtomicU64 {
        if matches!(self, Self::Batch(_)) { &shared.batch_bytes } else { &shared.checkpoint_bytes }
    }
}

#[derive(Default)]
struct Shared {
    batch_bytes: AtomicU64,
    checkpoint_bytes: AtomicU64,
    lost_records: AtomicU64,
    /// A checkpoint was not written, and no sweep has been begun since to make up for it.
    has_missed: AtomicBool,
}

impl Shared {
    fn lose(&self, records: u64) {
        if records > 0 {
            self.lost_records.fetch_add(records, Relaxed);
            troubles::incident("overflow", "The backlog is full, and new records are being lost.");
        }
    }
}

/// The backlog, and what wakes its uploader.
pub type Inlet = (Arc<Backlog>, Box<dyn Fn() + Send>);

pub struct SpoolWriter {
    pub spool: Option<(Arc<Spool>, CallLog)>,
    pub backlog: Option<Inlet>,
}

/// The capture thread's end of the spool writer.
pub struct Queue {
    items: Sender<Item>,
    shared: Arc<Shared>,
    thread: JoinHandle<bool>,
}

impl SpoolWriter {
    pub fn start(self) -> Queue {
        let (items, queued) = channel();
        let shared = Arc::<Shared>::default();
        let own = shared.clone();
        Queue { items, shared, thread: std::thread::spawn(move || self.run(&queued, &own)) }
    }

    fn keep(&mut self, item: Item, shared: &Shared) -> std::io::Result<()> {
        let save = || self.backlog.as_ref().map_or(Ok(()), |(backlog, _)| backlog.save());
        match (item, &self.backlog, &mut self.spool) {
            (Item::Batch(batch), Some((backlog, wake)), _) => {
                let records = records_in(&batch);
                shared.lose(if backlog.push(batch) { 0 } else { records });
                let saved = save().inspect_err(|_| shared.has_missed.store(true, Relaxed));
                wake();
                saved
            }
            (Item::Checkpoint { checkpoint, begins_sweep, watched_until }, _, Some((spool, log))) => {
                if std::fs::remove_file(spool.path.join(CONTESTED)).is_ok() {
                    troubles::incident("rival", "A second probe was started on this one's spool, and was refused.");
                }
                let saved = save().inspect_err(|_| log.skip());
                let added = saved.and_then(|()| log.add(&checkpoint, begins_sweep, watched_until));
                // What the failed checkpoints held is safe only once a whole sweep has been written.
                if added.inspect_err(|_| shared.has_missed.store(true, Relaxed))? {
                    troubles::clear("disk", "The spool can be written again, and has caught up.");
                }
                Ok(())
            }
            _ => Ok(()),
        }
    }

    /// Returns whether the last item was kept.
    fn run(mut self, items: &Receiver<Item>, shared: &Shared) -> bool {
        let mut is_kept = true;
        for item in items {
            let bytes = item.bytes();
            let tally = item.tally(shared);
            let outcome = self.keep(item, shared);
            tally.fetch_sub(bytes, Relaxed);
            is_kept = outcome.is_ok();
            if let (Err(error), Some((spool, _))) = (outcome, &self.spool) {
                let folder = spool.path.display();
                troubles::raise(
                    "disk",
                    &format!("The spool {folder} cannot be written: {error}. Records and calls wait in memory."),
                );
            }
        }
        is_kept
    }
}

impl Queue {
    /// While the queue is full, checkpoints are put off.
    pub fn has_capacity(&self) -> bool {
        self.shared.batch_bytes.load(Relaxed) + self.shared.checkpoint_bytes.load(Relaxed) < MAX_QUEUED_BYTES
    }

    pub fn send(&self, item: Item) {
        match item {
            Item::Batch(batch) if self.shared.batch_bytes.load(Relaxed) >= MAX_QUEUED_BYTES => {
                self.shared.lose(records_in(&batch))
            }
            item => {
                item.tally(&self.shared).fetch_add(item.bytes(), Relaxed);
                let _ = self.items.send(item);
            }
        }
    }

    /// Whether a checkpoint was lost since the last call.
    pub fn has_missed(&self) -> bool {
        self.shared.has_missed.swap(false, Relaxed)
    }

    /// Waits for all that is queued. Returns the records that were lost, and whether the last item was kept.
    pub fn finish(self) -> Result<(u64, bool)> {
        drop(self.items);
        let is_kept = self.thread.join().map_err(|_| anyhow!("the spool's thread crashed"))?;
        Ok((self.shared.lost_records.load(Relaxed), is_kept))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn waiting_checkpoints_do_not_take_the_capacity_of_records() {
        let (release, stalled) = channel::<()>();
        let wake = Box::new(move || while stalled.recv().is_ok() {});
        let queue = SpoolWriter { spool: None, backlog: Some((Arc::new(Backlog::open(None).unwrap()), wake)) }.start();
        let record = || Item::Batch(b"{\"kind\":\"record\"}\n".to_vec());

        queue.send(record());
        let checkpoint = Checkpoint { bytes: vec![0; MAX_QUEUED_BYTES as usize], ends_sweep: false };
        queue.send(Item::Checkpoint { checkpoint, begins_sweep: false, watched_until: Timestamp::MIN });
        assert!(!queue.has_capacity());
        queue.send(record());

        drop(release);
        assert_eq!(queue.finish().unwrap(), (0, true));
    }
}
