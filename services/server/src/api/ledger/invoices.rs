//! Invoices and credit notes.

use axum::extract::{Path, Query, State};
use axum::http::StatusCode;
use axum::response::Response;
use axum::{Extension, Json};
use billing::Decimal;
use billing::documents::{InvoiceForm, IssuedInvoice};
use billing::ledger::credit::CreditRequest;
use serde::{Deserialize, Serialize};
use store::access::Principal;
use store::ledger::invoices;
use utoipa::{IntoParams, ToSchema};

use crate::api::calls::Paging;
use crate::api::download;
use crate::api::problem::{ApiResult, Problem};
use crate::api::range::given;
use crate::app::{App, credit_invoice};

const MAX_DISCARDED: i64 = 1000;
const MAX_NUMBER_CHARS: usize = 64;

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Path)]
pub struct Number {
    #[param(example = "2026-000042")]
    number: String,
}

#[derive(Serialize, ToSchema)]
pub struct InvoicePage {
    /// Without their lines.
    rows: Vec<IssuedInvoice>,
    /// On the first page: the documents that restoring an older backup has taken out of the ledger. Their files can
    /// still be downloaded, and their numbers are never used again.
    discarded: Vec<IssuedInvoice>,
    /// Null on the last page.
    next_cursor: Option<String>,
}

/// List the invoices and credit notes.
///
/// They share one series for each year, which has no gaps.
#[utoipa::path(
    get, path = "/api/v1/invoices", tag = "Invoices", params(Paging), security(("token" = ["admin", "billing", "auditor"])),
    responses((status = 200, description = "The latest first.", body = InvoicePage)),
)]
pub async fn invoices(State(app): State<App>, Query(paging): Query<Paging>) -> ApiResult<Json<InvoicePage>> {
    let (before, limit) = paging.resolve::<String>()?;
    let mut rows = invoices::list(&mut *app.store.connection().await?, before.as_deref(), limit as i64 + 1).await?;
    let next_cursor = (rows.len() > limit).then(|| rows[limit - 1].invoice.number.clone());
    rows.truncate(limit);
    let limit = if before.is_none() { MAX_DISCARDED } else { 0 };
    let discarded = invoices::discarded(&mut *app.store.connection().await?, limit).await?;
    Ok(Json(InvoicePage { rows, discarded, next_cursor }))
}

/// Get an invoice or a credit note.
#[utoipa::path(
    get, path = "/api/v1/invoices/{number}", tag = "Invoices", params(Number), security(("token" = ["admin", "billing", "auditor"])),
    responses((status = 200, description = "As it was issued.", body = IssuedInvoice)),
)]
pub async fn invoice(State(app): State<App>, Path(path): Path<Number>) -> ApiResult<Json<IssuedInvoice>> {
    Ok(Json(invoices::find(&mut *app.store.connection().await?, &path.number).await?))
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct Form {
    /// PDF by default. `ubl` is UBL 2.1 XML, and `csv` is for an accounting system.
    format: Option<InvoiceForm>,
}

/// Download an invoice or a credit note.
#[utoipa::path(
    get, path = "/api/v1/invoices/{number}/file", tag = "Invoices", params(Number, Form), security(("token" = ["admin", "billing", "auditor"])),
    responses((status = 200, description = "The very file that was made when it was issued.", body = String, content_type = "application/pdf")),
)]
pub async fn invoice_file(
    State(app): State<App>,
    Path(path): Path<Number>,
    Query(form): Query<Form>,
) -> ApiResult<Response> {
    let form = form.format.unwrap_or(InvoiceForm::Pdf);
    let connection = &mut *app.store.connection().await?;
    let (invoice, file) = invoices::file(connection, &path.number, form).await?;
    let ending = if form == InvoiceForm::Ubl { "xml" } else { form.as_str() };
    let name = format!("{}_{}_{}.{ending}", invoice.kind.as_str(), invoice.number, invoice.operator);
    Ok(download::attachment(&name, file))
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct AccountingNumber {
    /// Null or empty removes it.
    accounting_number: Option<String>,
}

/// Record the accounting system's own number for an invoice.
///
/// The invoice and its files do not change.
#[utoipa::path(
    put, path = "/api/v1/invoices/{number}/accounting-number", tag = "Invoices", params(Number), request_body = AccountingNumber,
    security(("token" = ["admin", "billing"])), responses((status = 200, description = "The invoice.", body = IssuedInvoice)),
)]
pub async fn record_accounting_number(
    State(app): State<App>,
    Path(path): Path<Number>,
    Json(body): Json<AccountingNumber>,
) -> ApiResult<Json<IssuedInvoice>> {
    let number = given(body.accounting_number).map(|number| cdr::text::printable(&number));
    if number.as_ref().is_some_and(|number| number.chars().count() > MAX_NUMBER_CHARS) {
        return Err(Problem::unprocessable(format!("accounting_number: write at most {MAX_NUMBER_CHARS} characters")));
    }
    let connection = &mut *app.store.connection().await?;
    Ok(Json(invoices::set_accounting_number(connection, &path.number, number.as_deref()).await?))
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(as = CreditOrder)]
pub struct CreditBody {
    /// Without VAT. Null credits the late and corrected records of the invoice's month, which then stay off the next statement.
    amount: Option<Decimal>,
    /// With a null amount: what you expect those records to come to. If they have changed since, nothing is issued.
    expected: Option<Decimal>,
    /// It is printed on the credit note.
    reason: String,
    /// Once a dispute over the invoice is settled with a concession, an amount is refused unless this says that it is for something else.
    #[serde(default)]
    #[schema(required = false)]
    besides_settlement: bool,
}

/// Issue a credit note.
///
/// It cannot be undone. An invoice's credit notes add up to no more than the invoice.
#[utoipa::path(
    post, path = "/api/v1/invoices/{number}/credit-notes", tag = "Invoices", params(Number), request_body = CreditBody,
    security(("token" = ["admin", "billing"])), responses((status = 201, description = "The credit note.", body = IssuedInvoice)),
)]
pub async fn credit(
    State(app): State<App>,
    Extension(who): Extension<Principal>,
    Path(path): Path<Number>,
    Json(body): Json<CreditBody>,
) -> ApiResult<(StatusCode, Json<IssuedInvoice>)> {
    let today = crate::now().local(app.site().await?.timezone()).date();
    let request = CreditRequest { amount: body.amount, expected: body.expected, reason: &body.reason, today };
    Ok((
        StatusCode::CREATED,
        Json(credit_invoice::run(&app, &path.number, request, body.besides_settlement, &who.name).await?),
    ))
}
