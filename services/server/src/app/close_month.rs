//! Closing a month: one transaction freezes the statement and issues its invoices. Then the month is sealed.

use std::collections::BTreeMap;

use billing::Month;
use billing::ledger::closing::{self, CloseRequest, ClosingEntries};
use store::ledger::{adjustments, agreements, corrections, invoices, statements, tariffs};
use store::{Connection, Lock};

use super::show_statement::{load_open_month, load_pending};
use super::{App, Result, rate_calls, seal_months};

/// Returns `false`, and changes nothing, if the month was closed already.
pub async fn run(app: &App, operator: &str, month: Month, request: CloseRequest<'_>) -> Result<bool> {
    let mut transaction = app.store.locked(Lock::Ledger).await?;
    let connection = &mut *transaction;
    if statements::closed_at(connection, operator, month).await?.is_some() {
        return Ok(false);
    }
    rate_calls::hold_records_still(&app.store, connection, Some(operator)).await?;

    let site = app.site_in(connection).await?;
    let open = load_open_month(connection, operator, month, &site, request.now).await?;
    let mut last_versions = BTreeMap::new();
    for agreement in &open.agreements {
        // A month cannot close while some of its days are in the archive, because the seal would not cover them.
        let period = agreement.period(month, &site);
        store::archive::refuse(&store::archive::days_within(connection, &period, Some(operator)).await?)?;
        last_versions.insert(agreement.id, tariffs::last_version(connection, agreement.id).await?);
    }
    let pending = load_pending(connection, operator).await?;
    let series = invoices::series(connection).await?;
    let decision = closing::close(&open, &pending, &last_versions, series, &site, &request);
    if let Ok(entries) = &decision {
        write(connection, entries, request.by).await?;
    }
    // After a refusal this keeps the prices that were worked out on the way, so that the next look shows them.
    transaction.commit().await?;
    decision?;
    seal_months::run(app).await?;
    Ok(true)
}

async fn write(transaction: &mut Connection, entries: &ClosingEntries, by: &str) -> Result<()> {
    let ClosingEntries { statement, invoices, periods, months_taken } = entries;
    for invoice in invoices {
        invoices::add(transaction, invoice, by).await?;
    }
    for period in periods {
        corrections::mark_billed(transaction, period.agreement, months_taken, None, &period.month.to_string()).await?;
        adjustments::mark_billed(transaction, period.agreement, months_taken).await?;
        agreements::add_closed_period(transaction, period).await?;
    }
    statements::add(transaction, statement).await
}
