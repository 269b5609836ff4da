//! The seals of closed months.

use axum::Json;
use axum::extract::{Path, Query, State};
use axum::response::Response;
use billing::Month;
use cdr::Timestamp;
use serde::Serialize;
use store::seals::{Seal, SealCheck};
use utoipa::ToSchema;

use crate::api::client::Visitor;
use crate::api::download;
use crate::api::export::{Form, Order, deliver, look};
use crate::api::ledger::StatementPath;
use crate::api::problem::ApiResult;
use crate::app::App;
use crate::export::{ExportKind, calls, wait};

#[derive(Serialize, ToSchema)]
pub struct SealedMonth {
    operator: String,
    month: Month,
    /// Its place in the chain. This and the following are null while it has no seal.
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
    let row = |(operator, month, seal): (String, Month, Option<Seal>)| SealedMonth {
        operator,
        month,
        number: seal.as_ref().map(|seal| seal.number),
        closed_at: seal.as_ref().map(|seal| seal.closed_at),
        records: seal.as_ref().map(Seal::records),
        hash: seal.map(|seal| seal.hash),
    };
    let rows = app.store.sealed_months().await?.into_iter().map(row).collect();
    Ok(Json(SealedMonths { rows, vanished: app.store.vanished_seals().await? }))
}

/// Get a seal.
#[utoipa::path(
    get, path = "/api/v1/seals/{operator}/{month}", tag = "Audit", params(StatementPath), security(("token" = ["admin", "billing", "auditor"])),
    responses((status = 200, description = "With the digest of each day.", body = Seal)),
)]
pub async fn seal(State(app): State<App>, Path(path): Path<StatementPath>) -> ApiResult<Json<Seal>> {
    Ok(Json(app.store.seal_of(&path.operator, path.month).await?))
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
    Ok(Json(app.store.check_seal(&path.operator, path.month).await?))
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
    let (look, store) = (look(&visitor.who, app.site().await?.timezone()), app.store.clone());
    let order = Order {
        kind: ExportKind::SealedMonth,
        name: format!("sealed_{operator}_{month}"),
        format: form.format.unwrap_or_default(),
        columns: calls::columns(look.with_prices),
        filter: [("operator".to_owned(), operator.clone()), ("month".to_owned(), month.to_string())].into(),
        seal: Some(store.seal_of(&operator, month).await?),
    };
    order.seal.iter().try_for_each(|seal| order.format.check_rows(seal.records()))?;
    let days: Vec<_> = order.seal.iter().flat_map(|seal| &seal.days).map(|day| day.day).collect();
    deliver(app, visitor, order, move |table| {
        let mut extract = wait(store.extract_closed(&operator, month))?;
        extract.archived_days.retain(|day| days.contains(day));
        store::archive::refuse(&extract.archived_days)?;
        Ok((calls::write(table, &mut extract, look)?, extract.expired_days))
    })
    .await
}
