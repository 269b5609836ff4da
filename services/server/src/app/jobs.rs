//! What every kind of job has: its input and its progress.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use anyhow::{Context, Result};
use serde::de::DeserializeOwned;
use store::jobs::Job;

/// How much of a job is done.
#[derive(Clone)]
pub struct Progress(std::sync::Weak<AtomicU64>);

impl Progress {
    /// `done` holds the bits of an `f64`.
    pub fn of(done: &Arc<AtomicU64>) -> Self {
        Self(Arc::downgrade(done))
    }

    /// From 0 to 1. Fails once the worker has let go of the job.
    pub fn set(&self, part: f64) -> Result<()> {
        self.0.upgrade().context("the job was interrupted")?.store(part.to_bits(), Ordering::Relaxed);
        Ok(())
    }
}

pub fn input<T: DeserializeOwned>(job: &Job) -> Result<T> {
    serde_json::from_value(job.input.clone().unwrap_or_default())
        .context("the job is from another version; start it again")
}
