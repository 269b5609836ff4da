//! Applies new site files to stored calls, and prices the calls that wait.

use std::time::Duration;

use crate::app::{App, Error, Result, rate_calls, reassign};

/// New calls are priced within this time.
const POLL_EVERY: Duration = Duration::from_millis(500);
const PAUSE_AFTER_FAILURE: Duration = Duration::from_secs(10);

/// Returns whether there was any work.
async fn step(app: &App) -> Result<bool> {
    let has_reassigned = reassign::step(&app.store).await?;
    let has_rated = rate_calls::step(&app.store).await?;
    Ok(has_reassigned || has_rated)
}

pub async fn run(app: App) {
    loop {
        match step(&app).await {
            Ok(true) => {}
            // A database that is away is not logged here, because the requests report it.
            Ok(false) | Err(Error::Away(_)) => _ = tokio::time::timeout(POLL_EVERY, app.new_prices.notified()).await,
            Err(error) => {
                tracing::error!("Assigning or rating calls has failed, and will be tried again: {error}");
                tokio::time::sleep(PAUSE_AFTER_FAILURE).await;
            }
        }
    }
}
