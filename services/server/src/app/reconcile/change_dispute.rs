//! Step 3: opening, sending and settling a dispute, and its notes.

use billing::Month;
use billing::ledger::StoredAgreement;
use billing::ledger::credit::CreditRequest;
use billing::ledger::disputes::{self as rules, DisputeChange, DisputeEntries, DisputeState, Disputed, PackOutdatedBy};
use billing::ledger::settlement::{self, Settlement};
use store::disputes::history::{self, DisputeEvent};
use store::ledger::{adjustments, statements};
use store::{Connection, Lock, disputes};
use uuid::Uuid;

use super::stored::{self, Reconciliation};
use super::{our_side, standing};
use crate::app::{App, Error, Result, credit_invoice};

/// It only reads.
async fn decide(
    app: &App,
    connection: &mut Connection,
    (agreement, month): (&StoredAgreement, Month),
    stored: Option<&Reconciliation>,
    change: &DisputeChange,
    by: &str,
) -> Result<Option<DisputeEntries>> {
    let standing = standing::load(app, connection, agreement, month, stored).await?;
    let issued = standing::issued(connection, agreement, month).await?;
    let disputed = Disputed {
        agreement,
        month,
        dispute: stored.and_then(|stored| stored.dispute.as_ref()),
        stake: &standing.stake,
        outdated: standing.out_of_date.into(),
        has_pack: stored.is_some_and(|stored| stored.pack.is_some()),
        has_our_figure_changed: standing.has_our_figure_changed,
        invoice: issued.invoice.as_deref(),
        has_vat_changed: issued.has_vat_changed,
        earlier_credits: &issued.credits,
        closed_months: &statements::closed_months(connection, &agreement.operator).await?,
        waiting_adjustments: adjustments::count_waiting(connection, agreement.id).await?,
    };
    Ok(rules::change(&disputed, change, Uuid::new_v4(), by)?)
}

async fn credit_request<'a>(
    app: &App,
    connection: &mut Connection,
    settlement: &Settlement,
    reason: &'a str,
) -> Result<CreditRequest<'a>> {
    let today = crate::now().local(app.site_in(connection).await?.timezone()).date();
    Ok(CreditRequest { amount: Some(settlement.booked), expected: None, reason, today })
}

/// What settling would book, or why it would be refused. Nothing changes.
pub async fn preview(
    app: &App,
    agreement: &StoredAgreement,
    month: Month,
    change: &DisputeChange,
) -> Result<Settlement> {
    let snapshot = &mut *app.store.snapshot().await?;
    let stored: Option<Reconciliation> = disputes::get(snapshot, agreement.id, month).await?;
    let entries = decide(app, snapshot, (agreement, month), stored.as_ref(), change, "").await?;
    let settlement = entries.and_then(|entries| entries.dispute.settlement);
    let settlement = settlement.ok_or_else(|| Error::Invalid("give the agreed total".to_owned()))?;
    if let Some(invoice) = &settlement.invoice {
        let reason = settlement::reason(month);
        let request = credit_request(app, snapshot, &settlement, &reason).await?;
        credit_invoice::decide(snapshot, invoice, &request).await?;
    }
    Ok(settlement)
}

pub async fn run(app: &App, agreement: &StoredAgreement, month: Month, change: &DisputeChange, by: &str) -> Result<()> {
    if change.claimed.is_some() || matches!(change.state, Some(DisputeState::Sent | DisputeState::Settled)) {
        our_side::await_prices(app, agreement, month, our_side::SHORT_WAIT).await?;
    }
    let mut transaction = app.store.locked(Lock::Ledger).await?;
    let connection = &mut *transaction;
    let stored: Reconciliation = disputes::lock(connection, agreement.id, month).await?;
    let Some(mut entries) = decide(app, connection, (agreement, month), Some(&stored), change, by).await? else {
        return Ok(());
    };

    if let Some(adjustment) = &entries.adjustment {
        adjustments::add(connection, adjustment).await?;
    }
    if let Some(settlement) = &mut entries.dispute.settlement
        && let Some(invoice) = &settlement.invoice
    {
        let reason = settlement::reason(month);
        let request = credit_request(app, connection, settlement, &reason).await?;
        let credit = credit_invoice::decide(connection, invoice, &request).await?;
        let number = credit_invoice::write(connection, credit, by).await?.invoice.number;
        entries.event += &format!(" Its number is {number}.");
        settlement.credit_note = Some(number);
    }
    if entries.outdates_pack {
        disputes::outdate_pack(connection, stored.id, PackOutdatedBy::Claim).await?;
    }
    disputes::set_dispute(connection, stored.id, &entries.dispute).await?;
    stored::record(connection, stored.id, by, &entries.event, &[]).await?;
    Ok(transaction.commit().await?)
}

pub async fn add_note(app: &App, agreement: &StoredAgreement, month: Month, text: String, author: &str) -> Result<()> {
    let text = billing::typed_text(text, "text").map_err(Error::Invalid)?;
    if text.is_empty() {
        return Err(Error::Invalid("the note is empty".to_owned()));
    }
    let mut transaction = app.store.begin().await?;
    let reconciliation: Reconciliation = disputes::lock(&mut transaction, agreement.id, month).await?;
    history::add(&mut transaction, reconciliation.id, &DisputeEvent { author, is_note: true, text: &text, files: &[] })
        .await?;
    Ok(transaction.commit().await?)
}
