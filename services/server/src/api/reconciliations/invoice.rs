//! Step 1: their totals against ours.

use axum::extract::{Path, State};
use axum::{Extension, Json};
use billing::statement::Usage;
use billing::{Decimal, Month, Payer};
use reconcile::invoice::{self, InvoiceCheck, Stated, UsageCorrections, UsageReading};
use serde::{Deserialize, Serialize};
use store::Store;
use store::access::Principal;
use store::disputes::Happening;
use store::files::StoredFile;
use store::ledger::StoredAgreement;
use utoipa::ToSchema;
use uuid::Uuid;

use super::ReconciliationPath;
use crate::api::problem::{ApiResult, Problem};
use crate::api::range::given;
use crate::app::App;

/// A report of totals is small. A larger file is a list of calls.
const MAX_REPORT_BYTES: i64 = 16 << 20;
const MAX_FIGURE: i64 = 100_000_000_000;

/// Their totals, their usage report, or both. A total that is typed outranks the report's.
#[derive(Default, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct InvoiceOrder {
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

#[derive(Serialize, Deserialize, ToSchema)]
pub struct CheckedInvoice {
    reference: Option<String>,
    typed: Stated,
    file: Option<StoredFile>,
    corrections: UsageCorrections,
    reading: Option<UsageReading>,
    check: InvoiceCheck,
}

/// One of `invoice` and `refusal` is set.
#[derive(Serialize, ToSchema)]
pub struct InvoiceAnswer {
    invoice: Option<CheckedInvoice>,
    /// Why the usage report cannot be read: the line, the value and the remedy.
    refusal: Option<String>,
    /// With a refusal: the headings that were found.
    reading: Option<UsageReading>,
}

/// Our side of the statement that this agreement's invoice is for.
pub async fn our_usage(store: &Store, agreement: &StoredAgreement, month: Month) -> ApiResult<Vec<Usage>> {
    let accounts = store.statement(&agreement.operator, month, crate::now()).await?.statement.accounts.into_iter();
    let own = accounts.filter(|account| {
        account.payer == Payer::of(agreement.direction, None) && account.currency == agreement.settings.currency
    });
    Ok(own.flat_map(|account| account.usage).collect())
}

pub async fn check(
    store: &Store,
    agreement: &StoredAgreement,
    month: Month,
    order: InvoiceOrder,
    author: &str,
) -> ApiResult<InvoiceAnswer> {
    let (InvoiceOrder { reference, calls, minutes, amount, file: id, corrections }, settings) =
        (order, &agreement.settings);
    if [minutes, amount]
        .into_iter()
        .flatten()
        .any(|figure| figure.is_sign_negative() || figure >= MAX_FIGURE.into() || figure.normalize().scale() > 6)
    {
        return Err(Problem::unprocessable("minutes and amount are from 0 to 100 billion, with at most six decimals"));
    }
    if minutes.or(amount).is_none() && id.is_none() {
        return Err(Problem::unprocessable("give their amount or their minutes, or their usage report"));
    }
    let (mut file, mut reading, mut rows) = (None, None, Vec::new());
    if let Some(id) = id {
        let stored = file.insert(store::files::get(&mut *store.connection().await?, id).await?);
        if stored.bytes > MAX_REPORT_BYTES {
            return Err(Problem::unprocessable(format!(
                "a usage report may have {} MiB; if it lists calls, compare it as a call list",
                MAX_REPORT_BYTES >> 20
            )));
        }
        let (_permit, bytes) =
            (crate::api::files::permit()?, store::files::content(&mut *store.connection().await?, stored).await?);
        let (how, read) =
            tokio::task::block_in_place(|| invoice::read(&bytes, &corrections, month, &settings.currency));
        match read {
            Ok(read) => (reading, rows) = (Some(how), read),
            Err(refusal) => {
                return Ok(InvoiceAnswer {
                    invoice: None,
                    refusal: Some(format!("{}: {refusal}", stored.name)),
                    reading: Some(how),
                });
            }
        }
    }
    let typed = Stated {
        calls: calls.map(Into::into),
        seconds: minutes.map(|minutes| (minutes * Decimal::from(60)).normalize()),
        amount,
    };
    let usage = our_usage(store, agreement, month).await?;
    let check = invoice::check(
        typed,
        &rows,
        &usage,
        agreement.direction,
        settings.dispute_threshold_percent,
        &settings.currency,
    );
    let (reference, text) = (
        given(reference).map(|text| cdr::text::printable(&text).chars().take(64).collect()),
        format!("Checked their totals. {}", check.advice),
    );
    let invoice = CheckedInvoice { reference, typed, file, corrections, reading, check };
    store.keep_invoice_check(agreement, month, &invoice, Happening { author, text, files: id.as_slice() }).await?;
    Ok(InvoiceAnswer { invoice: Some(invoice), refusal: None, reading: None })
}

/// Check their totals.
///
/// This replaces an earlier check.
#[utoipa::path(
    put, path = "/api/v1/reconciliations/{operator}/{direction}/{month}/invoice", tag = "Reconciliation", params(ReconciliationPath),
    request_body = InvoiceOrder, security(("token" = ["admin", "billing"])),
    responses((status = 200, description = "The verdict, or why their report cannot be read.", body = InvoiceAnswer)),
)]
pub async fn check_invoice(
    State(app): State<App>,
    Extension(who): Extension<Principal>,
    Path(path): Path<ReconciliationPath>,
    Json(order): Json<InvoiceOrder>,
) -> ApiResult<Json<InvoiceAnswer>> {
    check(&app.store, &path.open_agreement(&app).await?, path.month, order, &who.name).await.map(Json)
}
