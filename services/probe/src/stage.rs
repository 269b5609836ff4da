//! One step of the probe's work, on a thread of its own or on its feeder's. Either way it gets the same things in the same order.

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{SyncSender, TrySendError, sync_channel};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use anyhow::{Result, anyhow};

pub trait Worker: Send + 'static {
    type Job: Send + 'static;

    fn work(&mut self, job: Self::Job) -> Result<()>;
}

pub enum Stage<W: Worker> {
    Here(W),
    Apart { sender: SyncSender<W::Job>, thread: JoinHandle<(W, Result<()>)>, backlog: Arc<AtomicUsize> },
    Crashed,
}

impl<W: Worker> Stage<W> {
    /// With `is_apart` the worker gets a thread, and a queue of `capacity` jobs.
    pub fn new(mut worker: W, is_apart: bool, capacity: usize) -> Self {
        if !is_apart {
            return Self::Here(worker);
        }
        let (sender, jobs) = sync_channel(capacity);
        let backlog = Arc::new(AtomicUsize::new(0));
        let waiting = backlog.clone();
        let run = move || {
            let outcome = jobs.into_iter().try_for_each(|job| {
                waiting.fetch_sub(1, Relaxed);
                worker.work(job)
            });
            (worker, outcome)
        };
        Self::Apart { sender, thread: thread::spawn(run), backlog }
    }

    /// How many jobs wait in the queue.
    pub fn backlog(&self) -> usize {
        if let Self::Apart { backlog, .. } = self { backlog.load(Relaxed) } else { 0 }
    }

    /// Waits while the queue is full. The error may be that of an earlier job.
    pub fn give(&mut self, job: W::Job) -> Result<()> {
        match self {
            Self::Here(worker) => worker.work(job),
            Self::Apart { sender, backlog, .. } => {
                backlog.fetch_add(1, Relaxed);
                if send(sender, job) { Ok(()) } else { self.recall() }
            }
            Self::Crashed => Err(crashed()),
        }
    }

    /// Waits for the jobs that it has, and ends its thread.
    pub fn recall(&mut self) -> Result<()> {
        let (worker, outcome) = match std::mem::replace(self, Self::Crashed) {
            Self::Here(worker) => (worker, Ok(())),
            Self::Apart { sender, thread, .. } => {
                drop(sender);
                thread.join().map_err(|_| crashed())?
            }
            Self::Crashed => return Err(crashed()),
        };
        *self = Self::Here(worker);
        outcome
    }

    /// The worker, and how its last jobs went.
    pub fn finish(mut self) -> Result<(W, Result<()>)> {
        let outcome = self.recall();
        if let Self::Here(worker) = self { Ok((worker, outcome)) } else { Err(crashed()) }
    }
}

/// Returns whether the worker is still there.
fn send<T>(sender: &SyncSender<T>, job: T) -> bool {
    match sender.try_send(job) {
        Err(TrySendError::Full(job)) => {
            // Otherwise the worker, which is the slower one, would have to wake this thread after each job.
            thread::sleep(Duration::from_millis(1));
            sender.send(job).is_ok()
        }
        sent => sent.is_ok(),
    }
}

fn crashed() -> anyhow::Error {
    anyhow!("a thread has crashed")
}
