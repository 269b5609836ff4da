//! The workers: each leases one job at a time, and keeps the lease alive while the job runs.
//!
//! A job that is interrupted is run again from its start by whichever server finds it next,
//! so every kind of job must be safe to repeat.

pub mod comparison;
pub mod deck;
mod import;
pub mod pack;
pub mod pages;

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
pub use import::KIND as IMPORT;
use serde::de::DeserializeOwned;
use serde_json::{Value, to_value};
use store::Store;
use store::jobs::Job;
use tokio::task::JoinSet;

use crate::api::App;

/// Each has its own worker, so that a long job of one kind does not hold up another.
const KINDS: [&str; 4] = [IMPORT, deck::KIND, comparison::KIND, pack::KIND];
const LEASE: Duration = Duration::from_secs(10);
const REPORT_EVERY: Duration = Duration::from_millis(400);
/// Another server's new or abandoned job is found within this time.
const LOOK_EVERY: Duration = Duration::from_secs(2);
/// New calls are priced within this time.
const RATE_EVERY: Duration = Duration::from_millis(500);
const CHORES_EVERY: Duration = Duration::from_secs(300);

/// How much of a job is done.
#[derive(Clone)]
pub struct Progress(std::sync::Weak<AtomicU64>);

impl Progress {
    /// From 0 to 1. Fails once the worker has let go of the job.
    pub fn set(&self, part: f64) -> Result<()> {
        self.0.upgrade().context("the job was interrupted")?.store(part.to_bits(), Ordering::Relaxed);
        Ok(())
    }
}

/// The workers stop when the set is dropped.
pub fn start(app: &App) -> JoinSet<()> {
    let mut workers = JoinSet::new();
    for kind in KINDS {
        workers.spawn(work(app.clone(), kind));
    }
    workers.spawn(rate(app.store.clone()));
    workers.spawn(crate::alerts::watch(app.clone()));
    workers.spawn(crate::alerts::deliver(app.store.clone()));
    workers.spawn(keep_house(app.clone()));
    workers
}

async fn keep_house(app: App) {
    let (store, new_chores) = (&app.store, &app.new_chores);
    loop {
        let outcomes = [
            ("Sealing a month", store.seal_closed_months().await),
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

async fn rate(store: Store) {
    loop {
        match async { store::Result::Ok(store.reassign_some().await? | store.rate_some().await?) }.await {
            Ok(true) => {}
            // Requests report a database that is away.
            Ok(false) | Err(store::Error::Away(_)) => _ = tokio::time::timeout(RATE_EVERY, store.books_changed()).await,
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
                if let Err(error) = run(&app.store, &job).await {
                    tracing::warn!("Job {} was interrupted: {error:#}", job.id);
                }
            }
            Ok(None) | Err(_) => _ = tokio::time::timeout(LOOK_EVERY, news).await,
        }
    }
}

fn input<T: DeserializeOwned>(job: &Job) -> Result<T> {
    serde_json::from_value(job.input.clone().unwrap_or_default())
        .context("the job is from another version; start it again")
}

async fn result(store: &Store, job: &Job, progress: Progress) -> Result<Value> {
    Ok(match job.kind.as_str() {
        IMPORT => to_value(import::run(store, job, progress).await?)?,
        deck::KIND => to_value(deck::run(store, job, progress).await?)?,
        comparison::KIND => to_value(comparison::run(store, job, progress).await?)?,
        pack::KIND => to_value(pack::run(store, job, progress).await?)?,
        kind => bail!("this server does not know jobs of the kind {kind}"),
    })
}

async fn run(store: &Store, job: &Job) -> Result<()> {
    let done = Arc::new(AtomicU64::new(0));
    // On a task of its own, so that the lease is renewed however long it computes.
    let mut work = JoinSet::new();
    let (own_store, own_job, progress) = (store.clone(), job.clone(), Progress(Arc::downgrade(&done)));
    work.spawn(async move { result(&own_store, &own_job, progress).await });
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
