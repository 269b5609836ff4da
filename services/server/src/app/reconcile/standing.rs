//! A reconciliation's stored results, held against our side as it is now.

use billing::Month;
use billing::documents::Invoice;
use billing::ledger::StoredAgreement;
use billing::ledger::credit::invoice_of;
use billing::ledger::settlement::EarlierCredit;
use billing::ledger::stake::Stake;
use cdr::Direction;
use store::Connection;
use store::ledger::{agreements, figures, invoices, statements};

use super::freshness::{CheckBasis, ComparisonBasis, OutOfDate};
use super::our_side::{self, OurSide};
use super::results::{CheckedInvoice, Comparison};
use super::stored::Reconciliation;
use crate::app::{App, Result};

pub(super) struct Standing {
    pub ours: OurSide,
    pub stake: Stake,
    pub out_of_date: OutOfDate,
    /// It is not the one that their figures were last held against.
    pub has_our_figure_changed: bool,
}

pub(super) fn stake(
    ours: &OurSide,
    direction: Direction,
    invoice: Option<&CheckedInvoice>,
    comparison: Option<&Comparison>,
) -> Stake {
    let invoiced = invoice.map(|invoice| invoice.check.invoiced());
    let listed = comparison.and_then(|comparison| comparison.report.listed(&comparison.days));
    Stake::new(direction, &ours.figure, invoiced.as_ref(), listed.as_ref())
}

pub(super) async fn load(
    app: &App,
    connection: &mut Connection,
    agreement: &StoredAgreement,
    month: Month,
    stored: Option<&Reconciliation>,
) -> Result<Standing> {
    let ours = our_side::load(app, connection, agreement, month).await?;
    let invoice = stored.and_then(|stored| stored.invoice.as_ref());
    let comparison = stored.and_then(|stored| stored.comparison.as_ref());
    let mut has_our_figure_changed = false;
    let mut of_invoice = None;
    if let Some(CheckedInvoice { check, fingerprint, .. }) = invoice {
        let basis = CheckBasis {
            verdict: check.verdict,
            threshold_percent: check.threshold_percent,
            total: check.total.clone(),
            covered_days: check.covered_days.clone(),
        };
        of_invoice = ours.outdates_check(agreement, &basis, fingerprint.as_ref());
        has_our_figure_changed |= check.total.ours.amount != ours.figure.total(&check.covered_days).amount;
    }
    let mut of_comparison = None;
    if let Some(Comparison { days, fingerprint, tariff_version, report, .. }) = comparison {
        let fingerprint = fingerprint.as_ref();
        let basis =
            ComparisonBasis { fingerprint, days, tariff_version: *tariff_version, our_amount: report.our_amount };
        of_comparison = ours.outdates_comparison(&basis, Some(ours.records(connection, agreement, days).await?));
        let then = fingerprint.map(|fingerprint| fingerprint.ours.amount).or(report.our_amount);
        has_our_figure_changed |= of_comparison.is_some() && then != Some(ours.figure.total(days).amount);
    }
    let pack = stored.and_then(|stored| stored.pack.map(|_| stored.pack_outdated_by));
    Ok(Standing {
        stake: stake(&ours, agreement.direction, invoice, comparison),
        out_of_date: OutOfDate::new(of_invoice, of_comparison, pack),
        has_our_figure_changed,
        ours,
    })
}

/// What we have issued for a month whose calls they pay.
#[derive(Default)]
pub(super) struct Issued {
    /// The number of the invoice for this agreement's calls.
    pub invoice: Option<String>,
    pub has_vat_changed: bool,
    pub credits: Vec<EarlierCredit>,
}

pub(super) async fn issued(connection: &mut Connection, agreement: &StoredAgreement, month: Month) -> Result<Issued> {
    if agreement.direction != Direction::Incoming {
        return Ok(Issued::default());
    }
    let Some(statement) = statements::closed(connection, &agreement.operator, month).await? else {
        return Ok(Issued::default());
    };
    let settings = &agreement.settings;
    let documents = invoices::of_month(connection, &agreement.operator, month).await?;
    let documents: Vec<Invoice> =
        documents.into_iter().map(|issued| issued.invoice).filter(|it| it.currency == settings.currency).collect();
    let ids: Vec<_> = agreements::list(connection, Some(&agreement.operator)).await?.iter().map(|it| it.id).collect();
    let of_corrections = figures::corrections_billed_by(connection, &ids, month).await?;
    let typed = documents.iter().filter(|note| note.corrects.is_some() && !of_corrections.contains(&note.number));
    let invoice = invoice_of(agreement, &statement, &documents);
    let present_vat = (settings.vat_percent, settings.reverse_charge);
    Ok(Issued {
        invoice: invoice.map(|it| it.number.clone()),
        has_vat_changed: invoice.is_some_and(|it| (it.vat_percent, it.reverse_charge) != present_vat),
        credits: typed.map(|note| EarlierCredit { number: note.number.clone(), amount: note.subtotal }).collect(),
    })
}
