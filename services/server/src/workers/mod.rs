//! The loops that run beside the API. Each decides only when to call its use cases, and what to do if one fails.

mod alerts;
mod housekeeping;
mod jobs;
mod rating;

use tokio::task::JoinSet;

use crate::app::{App, run_job};

/// The workers stop when the set is dropped.
pub fn start(app: &App) -> JoinSet<()> {
    let mut workers = JoinSet::new();
    // Each kind of job has its own worker, so that a long job of one kind does not hold up another.
    for kind in run_job::KINDS {
        workers.spawn(jobs::run(app.clone(), kind));
    }
    workers.spawn(rating::run(app.clone()));
    workers.spawn(alerts::evaluate(app.clone()));
    workers.spawn(alerts::deliver(app.clone()));
    workers.spawn(housekeeping::run(app.clone()));
    workers
}
