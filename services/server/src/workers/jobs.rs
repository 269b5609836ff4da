//! Runs the jobs of one kind, one at a time.

use std::time::Duration;

use crate::app::{App, run_job};

/// Another server's new or abandoned job is found within this time.
const POLL_EVERY: Duration = Duration::from_secs(2);

pub async fn run(app: App, kind: &'static str) {
    loop {
        // This is registered before the queue is read, so that a job that comes in between is not missed.
        let new_job = app.new_job.notified();
        match run_job::lease(&app.store, kind, run_job::LEASE).await {
            Ok(Some(job)) => {
                if let Err(error) = run_job::run(&app, &job).await {
                    tracing::warn!("Job {} was interrupted: {error:#}", job.id);
                }
            }
            Ok(None) | Err(_) => _ = tokio::time::timeout(POLL_EVERY, new_job).await,
        }
    }
}
