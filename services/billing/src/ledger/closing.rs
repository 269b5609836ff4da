//! Closing a month freezes its statement, and issues an invoice for what is receivable.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use cdr::{Site, Timestamp};
use serde::Serialize;
use utoipa::ToSchema;

use super::Refusal;
use super::entries::{AgreementId, ClosedPeriod, Rerating, StoredAgreement};
use super::numbering::{NewInvoice, Series};
use super::open_month::OpenMonth;
use crate::documents::Invoice;
use crate::statement::{Account, Closing, Statement};
use crate::{Month, Payer};

cdr::words! {
    #[schema(as = ObstacleKind)]
    BlockerKind {
        NoAgreement = "no_agreement",
        NotEnded = "not_ended",
        Rerating = "rerating",
        InvoiceDetails = "invoice_details",
    }
}

/// Why a month cannot be closed yet.
#[derive(Debug, Serialize, ToSchema)]
#[schema(as = Obstacle)]
pub struct Blocker {
    pub kind: BlockerKind,
    /// With its remedy.
    pub text: String,
}

/// Work under way that may still change a month's prices.
#[derive(Debug, Default)]
pub struct Pending {
    pub reratings: Vec<Rerating>,
    /// While a new site file is being applied, the calls before this time have their operators.
    pub reassigned_until: Option<Timestamp>,
}

pub struct CloseRequest<'a> {
    /// The fingerprint of the statement that was looked at. Without one, the month must have no warnings.
    pub seen: Option<&'a str>,
    pub by: &'a str,
    pub now: Timestamp,
}

/// What a closing writes, all or nothing.
#[derive(Debug)]
pub struct ClosingEntries {
    pub statement: Statement,
    pub invoices: Vec<NewInvoice>,
    pub periods: Vec<ClosedPeriod>,
    /// The corrections and adjustments that wait in these months are now billed.
    pub months_taken: RangeInclusive<Month>,
}

/// The accounts that get an invoice, each with the agreement that has its details.
fn receivable<'a>(
    statement: &'a Statement,
    agreements: &'a [StoredAgreement],
) -> impl Iterator<Item = (&'a Account, &'a StoredAgreement)> {
    let accounts =
        statement.accounts.iter().filter(|account| account.payer == Payer::Them && !account.subtotal.is_zero());
    accounts.filter_map(|account| Some((account, agreements.iter().find(|own| own.direction == account.direction)?)))
}

pub fn blockers(
    statement: &Statement,
    agreements: &[StoredAgreement],
    pending: &Pending,
    site: &Site,
    now: Timestamp,
) -> Vec<Blocker> {
    let Statement { operator, month, .. } = statement;
    let mut blockers = Vec::new();
    let mut note = |kind: BlockerKind, text: String| blockers.push(Blocker { kind, text });
    match agreements.iter().map(|agreement| agreement.period(*month, site).end).max() {
        None => note(BlockerKind::NoAgreement, format!("There is no agreement with {operator}. Make one first.")),
        Some(end) if now < end => note(BlockerKind::NotEnded, format!("{} has not ended yet.", month.name())),
        Some(end) if pending.reratings.iter().any(|rerating| rerating.done_until < end) => {
            note(BlockerKind::Rerating, "Its calls are being priced again. Wait until that is done.".to_owned());
        }
        Some(end) if pending.reassigned_until.is_some_and(|until| until < end) => {
            let text = "Its calls are being assigned again by a new site file. Wait until that is done.";
            note(BlockerKind::Rerating, text.to_owned());
        }
        Some(_) => {}
    }
    for (_, StoredAgreement { settings, direction, .. }) in receivable(statement, agreements) {
        if !settings.ours.is_complete() || !settings.theirs.is_complete() {
            let remedy = format!("Add them to the agreement for {} calls.", direction.as_str());
            note(BlockerKind::InvoiceDetails, format!("The invoice needs both parties' names and countries. {remedy}"));
        } else if let Some(letter) = settings.unprintable() {
            let remedy = format!(
                "Write the details in the agreement for {} calls in Latin, Greek or Cyrillic letters.",
                direction.as_str()
            );
            note(BlockerKind::InvoiceDetails, format!("The invoice cannot print \"{letter}\". {remedy}"));
        }
    }
    blockers
}

/// `last_versions` has the last version of each agreement's tariff, if it has one.
pub fn close(
    open: &OpenMonth,
    pending: &Pending,
    last_versions: &BTreeMap<AgreementId, i32>,
    mut series: Series,
    site: &Site,
    request: &CloseRequest<'_>,
) -> Result<ClosingEntries, Refusal> {
    let CloseRequest { seen, by, now } = *request;
    let statement = open.statement(site, now);
    let blockers = blockers(&statement, &open.agreements, pending, site, now);
    let mut reasons: Vec<&str> = blockers.iter().map(|blocker| &*blocker.text).collect();
    match seen {
        Some(seen) if seen != statement.fingerprint() => {
            reasons.push("The statement has changed since you looked at it. Look again.");
        }
        None if !statement.warnings.is_empty() => {
            reasons.push("The statement has doubts. Look at them, and give its fingerprint to close it anyway.");
        }
        _ => {}
    }
    if !reasons.is_empty() {
        return Err(Refusal::Conflict(reasons.join(" ")));
    }

    let mut invoices = Vec::new();
    for (account, agreement) in receivable(&statement, &open.agreements) {
        let today = now.local(agreement.settings.zone(site)).date();
        let write = |number| Invoice::new(account, &agreement.settings, &open.operator, open.month, number, today);
        invoices.push(series.issue(today, write));
    }
    let period = |agreement: &StoredAgreement| ClosedPeriod {
        agreement: agreement.id,
        month: open.month,
        period: agreement.period(open.month, site),
        last_version: last_versions.get(&agreement.id).copied().unwrap_or(0),
        terms: agreement.settings.terms(site).within(&agreement.period(open.month, site)),
    };
    Ok(ClosingEntries {
        statement: Statement { closed: Some(Closing { at: now.to_millis(), by: by.to_owned() }), ..statement },
        invoices,
        periods: open.agreements.iter().map(period).collect(),
        months_taken: open.months_taken.clone(),
    })
}
