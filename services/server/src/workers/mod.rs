//! The workers: each leases one job at a time.

use std::time::Duration;

use tokio::task::JoinSet;

use crate::app::run_job::{self, KINDS, LEASE};
use crate::app::{App, audit};

/// Another server's new or abandoned job is found within this time.
const LOOK_EVERY: Duration = Duration::from_secs(2);
/// New calls are priced within this time.
const RATE_EVERY: Duration = Duration::from_millis(500);
const CHORES_EVERY: Duration = Duration::from_secs(300);

/// The workers stop when the set is dropped.
pub fn start(app: &App) -> JoinSet<()> {
    let mut workers = JoinSet::new();
    for kind in KINDS {
        workers.spawn(work(app.clone(), kind));
    }
    workers.spawn(rate(app.clone()));
    workers.spawn(crate::alerts::watch(app.clone()));
    workers.spawn(crate::alerts::deliver(app.store.clone()));
    workers.spawn(keep_house(app.clone()));
    workers
}

async fn keep_house(app: App) {
    let (store, new_chores) = (&app.store, &app.new_chores);
    loop {
        let outcomes = [
            ("Sealing a month", crate::app::seal_months::run(&app).await),
            ("Logging abandoned changes", audit::log_abandoned_changes(store).await),
            ("Forgetting wrong passwords", store.forget_old_sign_in_failures().await),
            ("Retention", store.expire(crate::now()).await),
        ];
        for (chore, outcome) in outcomes {
            match outcome {
                Ok(()) | Err(store::Error::Away(_)) => {}
                Err(error) => tracing::error!("{chore} has failed, and will be tried again: {error}"),
            }
        }
        _ = tokio::time::timeout(CHORES_EVERY, new_chores.notified()).await;
    }
}

async fn rate(app: App) {
    let store = &app.store;
    loop {
        match async { store::Result::Ok(store.reassign_some().await? | store.rate_some().await?) }.await {
            Ok(true) => {}
            // Requests report a database that is away.
            Ok(false) | Err(store::Error::Away(_)) => {
                _ = tokio::time::timeout(RATE_EVERY, app.new_prices.notified()).await
            }
            Err(error) => {
                tracing::error!("Assigning or rating calls has failed, and will be tried again: {error}");
                tokio::time::sleep(LEASE).await;
            }
        }
    }
}

async fn work(app: App, kind: &'static str) {
    loop {
        let news = app.new_job.notified();
        match run_job::lease(&app.store, kind, LEASE).await {
            Ok(Some(job)) => {
                if let Err(error) = run_job::run(&app, &job).await {
                    tracing::warn!("Job {} was interrupted: {error:#}", job.id);
                }
            }
            Ok(None) | Err(_) => _ = tokio::time::timeout(LOOK_EVERY, news).await,
        }
    }
}
