//! Seals closed months, and deletes what has expired.

use std::time::Duration;

use crate::app::{self, App, Error, Result};

const EVERY: Duration = Duration::from_secs(300);

pub async fn run(app: App) {
    loop {
        report("Sealing a month", app::seal_months::run(&app).await);
        report("Logging abandoned changes", app::audit::log_abandoned_changes(&app.store).await);
        report("Forgetting wrong passwords", delete_old_failures(&app).await);
        report("Forgetting old idempotency keys", app::claim_request::delete_old_keys(&app.store).await);
        report("Retention", app::expire::run(&app, crate::now()).await);
        _ = tokio::time::timeout(EVERY, app.new_chores.notified()).await;
    }
}

async fn delete_old_failures(app: &App) -> Result<()> {
    store::access::delete_old_failures(&mut *app.store.connection().await?).await
}

fn report(task: &str, outcome: Result<()>) {
    match outcome {
        Ok(()) | Err(Error::Away(_)) => {}
        Err(error) => tracing::error!("{task} has failed, and will be tried again: {error}"),
    }
}
