//! Sealing the months that have been closed.

use super::{App, Result};

/// Seals the closed months that were never sealed.
pub async fn run(app: &App) -> Result<()> {
    app.store.seal_closed_months().await
}
