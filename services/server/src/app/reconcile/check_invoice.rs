//! Step 1: their totals against ours.

use billing::ledger::StoredAgreement;
use billing::{Decimal, Month};
use model::files::StoredFile;
use reconcile::invoice::{self, Stated, UsageCorrections, UsageReading};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use uuid::Uuid;

use super::results::CheckedInvoice;
use super::stored;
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
    let usage = stored::our_usage(app, agreement, month).await?;
    let check = invoice::check(
        typed,
        &rows,
        &usage,
        agreement.direction,
        settings.dispute_threshold_percent,
        &settings.currency,
    );
    let reference = request.reference.as_deref().map(str::trim).filter(|text| !text.is_empty());
    let reference = reference.map(|text| cdr::text::printable(text).chars().take(MAX_REFERENCE_CHARS).collect());
    let event = format!("Checked their totals. {}", check.advice);
    let invoice = CheckedInvoice { reference, typed, file, corrections: request.corrections, reading, check };

    let mut transaction = app.store.begin().await?;
    let id = stored::lock_open(&mut transaction, agreement, month).await?.id;
    store::disputes::set_invoice(&mut transaction, id, &invoice).await?;
    stored::record(&mut transaction, id, author, &event, request.file.as_slice()).await?;
    transaction.commit().await?;
    Ok(InvoiceResult { invoice: Some(invoice), refusal: None, reading: None })
}
