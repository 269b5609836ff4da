//! The workers: each leases one job at a time, and keeps the lease alive while the job runs.
//!
//! A job that is interrupted is run again from its start by whichever server finds it next,
//! so every kind of job must be safe to repeat.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use anyhow::{Result, bail, ensure};
use serde_json::{Value, to_value};
use store::jobs::Job;
use tokio::task::JoinSet;

use crate::app::jobs::Progress;
use crate::app::{App, compare_calls, import_capture, make_pack, read_deck};

/// Each has its own worker, so that a long job of one kind does not hold up another.
const KINDS: [&str; 4] = [import_capture::KIND, read_deck::KIND, compare_calls::KIND, make_pack::KIND];
const LEASE: Duration = Duration::from_secs(10);
const REPORT_EVERY: Duration = Duration::from_millis(400);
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
            ("Logging abandoned changes", store.log_abandoned_changes().await),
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
        match app.store.lease_job(&[kind], LEASE).await {
            Ok(Some(job)) => {
                if let Err(error) = run(&app, &job).await {
                    tracing::warn!("Job {} was interrupted: {error:#}", job.id);
                }
            }
            Ok(None) | Err(_) => _ = tokio::time::timeout(LOOK_EVERY, news).await,
        }
    }
}

async fn result(app: &App, job: &Job, progress: Progress) -> Result<Value> {
    Ok(match job.kind.as_str() {
        import_capture::KIND => to_value(import_capture::run(app, job, progress).await?)?,
        read_deck::KIND => to_value(read_deck::run(app, job, progress).await?)?,
        compare_calls::KIND => to_value(compare_calls::run(app, job, progress).await?)?,
        make_pack::KIND => to_value(make_pack::run(app, job, progress).await?)?,
        kind => bail!("this server does not know jobs of the kind {kind}"),
    })
}

async fn run(app: &App, job: &Job) -> Result<()> {
    let store = &app.store;
    let done = Arc::new(AtomicU64::new(0));
    // On a task of its own, so that the lease is renewed however long it computes.
    let mut work = JoinSet::new();
    let (own_app, own_job, progress) = (app.clone(), job.clone(), Progress::of(&done));
    work.spawn(async move { result(&own_app, &own_job, progress).await });
    let report = async {
        loop {
            tokio::time::sleep(REPORT_EVERY).await;
            let progress = f64::from_bits(done.load(Ordering::Relaxed)).min(0.99);
            ensure!(
                store.renew_lease(job, progress, LEASE).await?,
                "it was cancelled, or another server has taken it over"
            );
        }
    };
    let outcome = tokio::select! {
        Some(outcome) = work.join_next() => outcome.unwrap_or_else(|crash| Err(crash.into())),
        lost = report => return lost,
    };
    let is_transient = |error: &anyhow::Error| {
        matches!(error.downcast_ref(), Some(store::Error::Away(_)))
            || error.downcast_ref::<capture::Error>().is_some_and(|error| error.is_transient)
    };
    match outcome {
        Err(error) if is_transient(&error) => Err(error),
        outcome => Ok(store.finish_job(job, outcome.map_err(|error| format!("{error:#}"))).await?),
    }
}
