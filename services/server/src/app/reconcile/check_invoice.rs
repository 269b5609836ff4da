//! Step 1: their totals against ours.

use billing::ledger::StoredAgreement;
use billing::ledger::disputes::PackOutdatedBy;
use billing::{Decimal, Month};
use model::files::StoredFile;
use reconcile::invoice::{self, Against, Stated, UsageCorrections, UsageReading};
use serde::{Deserialize, Serialize};
use store::disputes;
use utoipa::ToSchema;
use uuid::Uuid;

use super::results::CheckedInvoice;
use super::{our_side, standing, stored};
use crate::app::{App, Error, Result};

/// A report of totals is small. A larger file is a list of calls.
const MAX_REPORT_BYTES: i64 = 16 << 20;
const MAX_FIGURE: i64 = 100_000_000_000;
const MAX_REFERENCE_CHARS: usize = 64;

/// Their totals, their usage report, or both. A total that is typed outranks the report's.
#[derive(Default, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(as = InvoiceOrder)]
pub struct InvoiceRequest {
    /// The invoice's number.
    pub reference: Option<String>,
    pub calls: Option<u32>,
    pub minutes: Option<Decimal>,
    /// For the month's calls, without VAT.
    pub amount: Option<Decimal>,
    /// From `POST /api/v1/files`: totals by day, by destination and band, or by both.
    pub file: Option<Uuid>,
    #[serde(default)]
    pub corrections: UsageCorrections,
}

/// One of `invoice` and `refusal` is set.
#[derive(Serialize, ToSchema)]
#[schema(as = InvoiceAnswer)]
pub struct InvoiceResult {
    invoice: Option<CheckedInvoice>,
    /// Why the usage report cannot be read: the line, the value and the remedy.
    refusal: Option<String>,
    /// With a refusal: the headings that were found.
    reading: Option<UsageReading>,
}

fn typed_totals(request: &InvoiceRequest) -> Result<Stated> {
    let InvoiceRequest { calls, minutes, amount, file, .. } = *request;
    let is_wrong =
        |figure: Decimal| figure.is_sign_negative() || figure >= MAX_FIGURE.into() || figure.normalize().scale() > 6;
    if [minutes, amount].into_iter().flatten().any(is_wrong) {
        return Err(Error::Invalid(
            "minutes and amount are from 0 to 100 billion, with at most six decimals".to_owned(),
        ));
    }
    if minutes.or(amount).is_none() && file.is_none() {
        return Err(Error::Invalid("give their amount or their minutes, or their usage report".to_owned()));
    }
    let seconds = minutes.map(|minutes| (minutes * Decimal::from(60)).normalize());
    Ok(Stated { calls: calls.map(Into::into), seconds, amount })
}

async fn load_report(app: &App, id: Uuid) -> Result<(StoredFile, Vec<u8>)> {
    let connection = &mut *app.store.connection().await?;
    let file = store::files::get(connection, id).await?;
    if file.bytes > MAX_REPORT_BYTES {
        let limit = MAX_REPORT_BYTES >> 20;
        return Err(Error::Limit(format!(
            "a usage report may have {limit} MiB; if it lists calls, compare it as a call list"
        )));
    }
    let content = store::files::content(connection, &file).await?;
    Ok((file, content))
}

/// It replaces an earlier check.
pub async fn run(
    app: &App,
    agreement: &StoredAgreement,
    month: Month,
    request: InvoiceRequest,
    author: &str,
) -> Result<InvoiceResult> {
    stored::check_is_open(app, agreement, month).await?;
    let settings = &agreement.settings;
    let typed = typed_totals(&request)?;
    let mut file = None;
    let mut reading = None;
    let mut rows = Vec::new();
    if let Some(id) = request.file {
        let (report, content) = load_report(app, id).await?;
        let (how, read) =
            tokio::task::block_in_place(|| invoice::read(&content, &request.corrections, month, &settings.currency));
        reading = Some(how);
        rows = match read {
            Ok(rows) => rows,
            Err(why) => {
                return Ok(InvoiceResult { invoice: None, refusal: Some(format!("{}: {why}", report.name)), reading });
            }
        };
        file = Some(report);
    }
    let reference = request.reference.as_deref().map(str::trim).filter(|text| !text.is_empty());
    let reference: Option<String> =
        reference.map(|text| cdr::text::printable(text).chars().take(MAX_REFERENCE_CHARS).collect());
    our_side::await_prices(app, agreement, month, our_side::SHORT_WAIT).await?;
    let mut snapshot = app.store.snapshot().await?;
    let ours = our_side::load(app, &mut snapshot, agreement, month).await?;
    let billed_before = match &reference {
        Some(number) => disputes::other_month_of_invoice(&mut snapshot, agreement.id, month, number).await?,
        None => None,
    };
    drop(snapshot);
    let against = Against { figure: &ours.figure, agreement: settings, direction: agreement.direction, billed_before };
    let mut check = invoice::check(typed, &rows, &against);
    if ours.is_expired {
        check.advice += " Records of this month are past their retention, so our figure lacks any that came late.";
    }
    let event = format!("Checked their totals. {}", check.advice);
    let fingerprint = Some(ours.fingerprint(&check.covered_days, None));
    let invoice =
        CheckedInvoice { reference, typed, file, corrections: request.corrections, reading, check, fingerprint };

    let mut transaction = app.store.begin().await?;
    let before = stored::lock_open(&mut transaction, agreement, month).await?;
    let id = before.id;
    if !CheckedInvoice::says_the_same(before.invoice.as_ref(), Some(&invoice)) {
        disputes::outdate_pack(&mut transaction, id, PackOutdatedBy::Check).await?;
    }
    let stake = standing::stake(&ours, agreement.direction, Some(&invoice), before.comparison.as_ref());
    disputes::set_invoice(&mut transaction, id, &invoice).await?;
    disputes::set_suggested_claim(&mut transaction, id, stake.claim).await?;
    stored::record(&mut transaction, id, author, &event, request.file.as_slice()).await?;
    transaction.commit().await?;
    Ok(InvoiceResult { invoice: Some(invoice), refusal: None, reading: None })
}
