//! The worker: it leases one job at a time, and keeps the lease alive while the job runs.
//!
//! A job that is interrupted is run again from its start by whichever server finds it next,
//! so every kind of job must be safe to repeat.

mod import;

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use anyhow::{Result, ensure};
pub use import::KIND as IMPORT;
use store::Store;
use store::jobs::Job;

use crate::api::App;

const LEASE: Duration = Duration::from_secs(10);
const REPORT_EVERY: Duration = Duration::from_millis(400);
/// Another server's new or abandoned job is found within this time.
const LOOK_EVERY: Duration = Duration::from_secs(2);

/// How many bytes of its file a job has read.
#[derive(Clone)]
struct Progress(std::sync::Weak<AtomicU64>);

impl Progress {
    /// Fails once the worker has let go of the job.
    fn add(&self, bytes: u64) -> Result<()> {
        let counted = self.0.upgrade().map(|done| done.fetch_add(bytes, Ordering::Relaxed));
        ensure!(counted.is_some(), "the job was interrupted");
        Ok(())
    }
}

pub async fn work(app: App) {
    loop {
        match app.store.lease_job(&[IMPORT], LEASE).await {
            Ok(Some(job)) => {
                if let Err(error) = run(&app.store, &job).await {
                    tracing::warn!("Job {} was interrupted, and will be run again: {error:#}", job.id);
                }
            }
            // Requests report a database that is away.
            Ok(None) | Err(_) => _ = tokio::time::timeout(LOOK_EVERY, app.new_job.notified()).await,
        }
    }
}

async fn run(store: &Store, job: &Job) -> Result<()> {
    let done = Arc::new(AtomicU64::new(0));
    let work = import::run(store, job, Progress(Arc::downgrade(&done)));
    let report = async {
        loop {
            tokio::time::sleep(REPORT_EVERY).await;
            let progress = (done.load(Ordering::Relaxed) as f64 / job.upload_bytes.max(1) as f64).min(0.99);
            ensure!(store.renew_lease(job, progress, LEASE).await?, "another server has taken it over");
        }
    };
    let outcome = tokio::select! {
        outcome = work => outcome,
        lost = report => return lost,
    };
    let is_transient = |error: &anyhow::Error| {
        matches!(error.downcast_ref(), Some(store::Error::Away(_)))
            || error.downcast_ref::<capture::Error>().is_some_and(|error| error.is_transient)
    };
    let outcome = match outcome {
        Ok(result) => Ok(serde_json::to_value(result)?),
        Err(error) if is_transient(&error) => return Err(error),
        Err(error) => Err(format!("{error:#}")),
    };
    Ok(store.finish_job(job, outcome).await?)
}
