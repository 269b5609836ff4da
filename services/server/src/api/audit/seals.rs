//! The seals of closed months.

use axum::Json;
use axum::extract::{Path, Query, State};
use axum::response::Response;
use billing::Month;
use cdr::Timestamp;
use model::seals::{Seal, SealCheck};
use serde::Serialize;
use store::seals::ClosedMonth;
use utoipa::ToSchema;

use crate::api::client::Visitor;
use crate::api::download;
use crate::api::export::{Form, deliver, options_for};
use crate::api::ledger::StatementPath;
use crate::api::problem::ApiResult;
use crate::app::export::{ExportRequest, sealed_calls};
use crate::app::{self, App};
use crate::export::{ExportKind, calls};

#[derive(Serialize, ToSchema)]
pub struct SealedMonth {
    operator: String,
    month: Month,
    /// Its position in the chain. This and the following are null while it has no seal.
    number: Option<i32>,
    closed_at: Option<Timestamp>,
    records: Option<u64>,
    hash: Option<String>,
}

#[derive(Serialize, ToSchema)]
pub struct SealedMonths {
    /// The latest first. Its hash vouches for all the others.
    rows: Vec<SealedMonth>,
    /// Months, like `JUGO/2026-03`, that the log knows as sealed and that are now gone. Any is a fault.
    vanished: Vec<String>,
}

/// List the seals.
#[utoipa::path(
    get, path = "/api/v1/seals", tag = "Audit", security(("token" = ["admin", "billing", "auditor"])),
    responses((status = 200, description = "One for each closed month of each operator.", body = SealedMonths)),
)]
pub async fn seals(State(app): State<App>) -> ApiResult<Json<SealedMonths>> {
    let row = |ClosedMonth { operator, month, seal }| SealedMonth {
        operator,
        month,
        number: seal.as_ref().map(|seal| seal.number),
        closed_at: seal.as_ref().map(|seal| seal.closed_at),
        records: seal.as_ref().map(Seal::records),
        hash: seal.map(|seal| seal.hash),
    };
    let connection = &mut *app.store.connection().await?;
    let rows = store::seals::months(connection).await?.into_iter().map(row).collect();
    Ok(Json(SealedMonths { rows, vanished: store::seals::vanished(connection).await? }))
}

/// Get a seal.
#[utoipa::path(
    get, path = "/api/v1/seals/{operator}/{month}", tag = "Audit", params(StatementPath), security(("token" = ["admin", "billing", "auditor"])),
    responses((status = 200, description = "With the digest of each day.", body = Seal)),
)]
pub async fn seal(State(app): State<App>, Path(path): Path<StatementPath>) -> ApiResult<Json<Seal>> {
    Ok(Json(store::seals::find(&mut *app.store.connection().await?, &path.operator, path.month).await?))
}

/// Verify a closed month.
///
/// It reads every record again, and compares those, the statement and the invoices with the seal.
#[utoipa::path(
    get, path = "/api/v1/seals/{operator}/{month}/verification", tag = "Audit", params(StatementPath),
    security(("token" = ["admin", "billing", "auditor"])), responses((status = 200, description = "Day by day.", body = SealCheck)),
)]
pub async fn verify_seal(State(app): State<App>, Path(path): Path<StatementPath>) -> ApiResult<Json<SealCheck>> {
    let _permit = download::permit()?;
    Ok(Json(app::verify_seal::run(&app.store, &path.operator, path.month).await?))
}

/// Export a closed month.
///
/// Every record of the operator, answered or not, as it was when the month was closed. The header `Link` names the
/// manifest, which holds the seal. With it, `trunkmeter verify` checks any format but `xlsx` without a database.
#[utoipa::path(
    get, path = "/api/v1/seals/{operator}/{month}/export", tag = "Audit", params(StatementPath, Form),
    security(("token" = ["admin", "billing", "auditor"])),
    responses((status = 200, description = "The columns of an export of calls.", body = String, content_type = "text/csv")),
)]
pub async fn export_sealed(
    State(app): State<App>,
    visitor: Visitor,
    Path(StatementPath { operator, month }): Path<StatementPath>,
    Query(form): Query<Form>,
) -> ApiResult<Response> {
    let options = options_for(&visitor.who, app.site().await?.timezone());
    let seal = store::seals::find(&mut *app.store.connection().await?, &operator, month).await?;
    let format = form.format.unwrap_or_default();
    format.check_rows(seal.records())?;
    let request = ExportRequest {
        kind: ExportKind::SealedMonth,
        name: format!("sealed_{operator}_{month}"),
        format,
        columns: calls::columns(options.with_prices),
        filter: [("operator".to_owned(), operator.clone()), ("month".to_owned(), month.to_string())].into(),
        seal: Some(seal.clone()),
    };
    let store = app.store.clone();
    deliver(app, visitor, request, move |table| sealed_calls(&store, table, (&operator, month), &seal, options)).await
}
