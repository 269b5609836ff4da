//! Adding an adjustment to an open month, and removing it again.

use billing::ledger::adjustments::{self as rules, AdjustmentRequest};
use cdr::Direction;
use store::Lock;
use store::ledger::{adjustments, agreements, statements};
use uuid::Uuid;

use super::{App, Result};

pub async fn add(app: &App, operator: &str, direction: Direction, request: AdjustmentRequest<'_>) -> Result<Uuid> {
    let mut transaction = app.store.locked(Lock::Ledger).await?;
    let agreement = agreements::find(&mut transaction, operator, direction).await?;
    let closed = statements::closed_months(&mut transaction, operator).await?;
    let waiting = adjustments::count_waiting(&mut transaction, agreement.id).await?;
    let adjustment = rules::add(&agreement, &closed, waiting, Uuid::new_v4(), &request)?;
    adjustments::add(&mut transaction, &adjustment).await?;
    transaction.commit().await?;
    Ok(adjustment.id)
}

pub async fn remove(app: &App, id: Uuid) -> Result<()> {
    let mut transaction = app.store.locked(Lock::Ledger).await?;
    rules::check_removal(&adjustments::find(&mut transaction, id).await?)?;
    adjustments::remove(&mut transaction, id).await?;
    Ok(transaction.commit().await?)
}
