//! Reconciliations as they stand.

use billing::ledger::StoredAgreement;
use billing::ledger::disputes::{Dispute, DisputeState};
use billing::ledger::our_figure::UnpricedCalls;
use billing::ledger::settlement::EarlierCredit;
use billing::ledger::stake::Stake;
use billing::statement::Sum;
use billing::{Decimal, Month};
use cdr::{Direction, Timestamp};
use chrono::NaiveDate;
use model::files::StoredFile;
use model::jobs::JobState;
use model::ledger::HistoryEntry;
use reconcile::invoice::Verdict;
use serde::{Deserialize, Serialize};
use store::disputes::{self, history};
use store::jobs::Job;
use store::ledger::agreements;
use utoipa::ToSchema;
use uuid::Uuid;

use super::compare_calls::{self, ComparisonRequest, ComparisonResult};
use super::freshness::{CheckBasis, ComparisonBasis, Fingerprint, OutOfDate};
use super::results::{CheckedInvoice, Comparison};
use super::stored::Reconciliation;
use super::{our_side, standing};
use crate::app::{App, Result};

#[derive(Serialize, ToSchema)]
pub struct ReconciliationSummary {
    operator: String,
    direction: Direction,
    month: Month,
    currency: String,
    verdict: Option<Verdict>,
    /// Their invoice minus ours.
    difference: Option<Decimal>,
    /// The check was of their minutes alone.
    minutes_only: bool,
    /// The days that the check covers. None means the whole month.
    covered_days: Vec<NaiveDate>,
    /// Our calls of the month that lack a price.
    unpriced: UnpricedCalls,
    out_of_date: OutOfDate,
    /// What the check and the comparison suggest, if anything.
    claim: Option<Decimal>,
    dispute: Option<Dispute>,
    changed_at: Timestamp,
}

/// The list reads only these parts of the stored results.
#[derive(Deserialize)]
struct InvoiceTotals {
    check: CheckBasis,
    fingerprint: Option<Fingerprint>,
}

#[derive(Deserialize)]
struct ComparisonTotals {
    days: Vec<NaiveDate>,
    tariff_version: i32,
    report: ReportTotals,
    fingerprint: Option<Fingerprint>,
}

#[derive(Deserialize)]
struct ReportTotals {
    our_amount: Option<Decimal>,
}

/// The latest months come first.
pub async fn list(app: &App) -> Result<Vec<ReconciliationSummary>> {
    let snapshot = &mut *app.store.snapshot().await?;
    let agreements = agreements::list(snapshot, None).await?;
    let with_agreement = |stored: disputes::Reconciliation<InvoiceTotals, ComparisonTotals>| {
        Some((agreements.iter().find(|agreement| agreement.id == stored.agreement)?, stored))
    };
    let rows: Vec<_> = disputes::list(snapshot).await?.into_iter().filter_map(with_agreement).collect();
    let wanted: Vec<_> = rows.iter().map(|(agreement, stored)| (*agreement, stored.month)).collect();
    let sides = our_side::by_day(app, snapshot, &agreements, &wanted).await?;
    let mut summaries = Vec::new();
    for (agreement, stored) in rows {
        let month = stored.month;
        let Some(ours) = sides.get(&(agreement.id, month)) else { continue };
        let of_invoice =
            stored.invoice.as_ref().and_then(|it| ours.outdates_check(agreement, &it.check, it.fingerprint.as_ref()));
        let mut of_comparison = None;
        if let Some(ComparisonTotals { days, tariff_version, report, fingerprint }) = &stored.comparison {
            // Counting unanswered calls reads a month of roll-ups, so it is done only where something can be sent.
            let is_open = stored.dispute.as_ref().is_some_and(|dispute| dispute.state == DisputeState::Open);
            let records = if is_open { Some(ours.records(snapshot, agreement, days).await?) } else { None };
            let fingerprint = fingerprint.as_ref();
            let basis =
                ComparisonBasis { fingerprint, days, tariff_version: *tariff_version, our_amount: report.our_amount };
            of_comparison = ours.outdates_comparison(&basis, records);
        }
        let check = stored.invoice.map(|invoice| invoice.check);
        summaries.push(ReconciliationSummary {
            operator: agreement.operator.clone(),
            direction: agreement.direction,
            month,
            currency: agreement.settings.currency.clone(),
            verdict: check.as_ref().map(|check| check.verdict),
            difference: check.as_ref().map(|check| check.total.split.difference),
            minutes_only: check.as_ref().is_some_and(|check| check.total.theirs.amount.is_none()),
            covered_days: check.map(|check| check.covered_days).unwrap_or_default(),
            unpriced: ours.figure.unpriced(&[]),
            out_of_date: OutOfDate::new(of_invoice, of_comparison, stored.pack.map(|_| stored.pack_outdated_by)),
            claim: stored.suggested_claim,
            dispute: stored.dispute,
            changed_at: stored.changed_at,
        });
    }
    Ok(summaries)
}

/// The latest work on a reconciliation.
#[derive(Serialize, ToSchema)]
pub struct ReconciliationJob {
    id: Uuid,
    /// `comparison` or `pack`.
    kind: String,
    /// Of a comparison: what it was started with. Null for a repetition.
    order: Option<ComparisonRequest>,
    state: JobState,
    /// From 0 to 1.
    progress: f64,
    result: Option<ComparisonResult>,
    /// Why it failed.
    error: Option<String>,
}

impl ReconciliationJob {
    fn of(Job { id, kind, input, state, progress, result, error, .. }: Job) -> Result<Self> {
        let is_comparison = kind == compare_calls::KIND;
        let input: Option<compare_calls::Input> =
            input.filter(|_| is_comparison).map(serde_json::from_value).transpose()?;
        let result = result.filter(|_| is_comparison).map(serde_json::from_value).transpose()?;
        Ok(Self { id, kind, order: input.and_then(|input| input.order), state, progress, result, error })
    }
}

#[derive(Serialize, ToSchema)]
pub struct ReconciliationView {
    operator: String,
    direction: Direction,
    month: Month,
    currency: String,
    threshold_percent: Decimal,
    /// Our own figures for the month's calls, as they are now: its statement's usage and all its corrections.
    ours: Sum,
    /// The part of `ours` that came or changed after the month was closed.
    late: Sum,
    /// They are not in `ours`.
    unpriced: UnpricedCalls,
    /// Nothing that is out of date can be sent, or go into a pack.
    out_of_date: OutOfDate,
    stake: Stake,
    /// For an objection to our invoice: its number, once it is issued.
    our_invoice: Option<String>,
    /// Its credit notes for typed amounts. A settlement counts them as conceded already.
    credit_notes: Vec<EarlierCredit>,
    /// Step 1.
    invoice: Option<CheckedInvoice>,
    /// Step 2.
    comparison: Option<Comparison>,
    /// Step 3: a zip of the letter and, after a comparison, the calls and their signalling.
    pack: Option<StoredFile>,
    dispute: Option<Dispute>,
    job: Option<ReconciliationJob>,
    history: Vec<HistoryEntry>,
}

/// One that is not begun has only our own figures.
pub async fn one(app: &App, agreement: &StoredAgreement, month: Month) -> Result<ReconciliationView> {
    // A job stores its result before it is done, so in one snapshot a finished job comes with what it has stored.
    let snapshot = &mut *app.store.snapshot().await?;
    let found: Option<Reconciliation> = disputes::get(snapshot, agreement.id, month).await?;
    let standing = standing::load(app, snapshot, agreement, month, found.as_ref()).await?;
    let issued = standing::issued(snapshot, agreement, month).await?;
    let figure = &standing.ours.figure;
    let mut view = ReconciliationView {
        operator: agreement.operator.clone(),
        direction: agreement.direction,
        month,
        currency: agreement.settings.currency.clone(),
        threshold_percent: agreement.settings.dispute_threshold_percent,
        ours: figure.total(&[]),
        late: figure.late(&[]),
        unpriced: figure.unpriced(&[]),
        out_of_date: standing.out_of_date,
        stake: standing.stake,
        our_invoice: issued.invoice,
        credit_notes: issued.credits,
        invoice: None,
        comparison: None,
        pack: None,
        dispute: None,
        job: None,
        history: Vec::new(),
    };
    let Some(found) = found else { return Ok(view) };
    if let Some(id) = found.job {
        view.job = store::jobs::find(snapshot, id).await?.map(ReconciliationJob::of).transpose()?;
    }
    view.history = history::list(snapshot, found.id).await?;
    view.pack = view.history.iter().flat_map(|entry| &entry.files).find(|file| Some(file.id) == found.pack).cloned();
    Ok(ReconciliationView { invoice: found.invoice, comparison: found.comparison, dispute: found.dispute, ..view })
}
