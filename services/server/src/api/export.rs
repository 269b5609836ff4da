//! Exporting a search, and the manifests of all exports.

use std::collections::BTreeMap;

use axum::extract::{Path, Query, State};
use axum::http::HeaderValue;
use axum::http::header::LINK;
use axum::response::Response;
use axum::{Extension, Json};
use cdr::{Span, Timestamp};
use chrono_tz::Tz;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use store::access::{Principal, Role};
use store::records::Filter;
use utoipa::{IntoParams, ToSchema};
use uuid::Uuid;

use super::App;
use super::calls::Conditions;
use super::client::Visitor;
use super::download::{self, Sink};
use super::problem::ApiResult;
use super::qos::Which;
use super::range::Range;
use crate::app::export::{Export, ExportRequest, Summary, matching_calls};
use crate::export::calls::{self, ExportOptions};
use crate::export::{ExportFormat, ExportKind, Hashing, Manifest, Table};

const MAX_LISTED: i64 = 200;

pub type Parameters = BTreeMap<String, String>;

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct Form {
    /// `csv` by default. A workbook takes up to 5 million calls.
    pub format: Option<ExportFormat>,
}

pub type Output<'a, 'b> = Table<&'a mut Hashing<&'b mut Sink>>;

/// Streams an export as a download. `fill` writes its rows, on a thread of its own.
pub async fn deliver(
    app: App,
    visitor: Visitor,
    request: ExportRequest,
    fill: impl FnOnce(&mut Output<'_, '_>) -> anyhow::Result<Summary> + Send + 'static,
) -> ApiResult<Response> {
    let id = Uuid::new_v4();
    let file = download::safe_name(&format!("{}.{}", request.name, request.format.extension()));
    let export = Export { id, file: file.clone(), request, actor: visitor.actor(), who: visitor.who };
    let mut response = download::streamed(&file, move |sink| export.write(&app.store, sink, fill)).await?;
    let link = HeaderValue::try_from(format!("</api/v1/exports/{id}>; rel=\"describedby\""));
    response.headers_mut().insert(LINK, link.map_err(anyhow::Error::from)?);
    Ok(response)
}

pub fn options_for(who: &Principal, zone: Tz) -> ExportOptions {
    ExportOptions { zone, mask: who.mask(), with_prices: who.role != Role::Noc }
}

/// Export calls.
///
/// Takes the conditions of the search, and streams every call that fits, oldest first and from one snapshot.
/// The nine billing columns come first, with the start in the site's time zone. `jsonl` has every field.
/// Every role but the NOC's gets each call's price too. If the export fails midway, the connection is broken off,
/// so a part cannot pass for the whole. The header `Link` names the manifest.
/// A range that reaches into archived days is refused with 409.
#[utoipa::path(
    get, path = "/api/v1/cdrs/export", tag = "Calls", params(Form, Range, Which, Conditions),
    security(("token" = ["admin", "billing", "noc", "auditor"])),
    responses((status = 200, description = "A header line and one line for each call.", body = String, content_type = "text/csv")),
)]
pub async fn export(
    State(app): State<App>,
    visitor: Visitor,
    Query(form): Query<Form>,
    Query(range): Query<Range>,
    Query(which): Query<Which>,
    Query(conditions): Query<Conditions>,
    Query(parameters): Query<Parameters>,
) -> ApiResult<Response> {
    let site = app.site().await?;
    let options = options_for(&visitor.who, site.timezone());
    let filter = Filter { mask: options.mask, ..conditions.filter(&range, which, &site)? };
    let request = ExportRequest {
        kind: ExportKind::Calls,
        name: file_name(&filter, options.zone),
        format: form.format.unwrap_or_default(),
        columns: calls::columns(options.with_prices),
        filter: parameters,
        seal: None,
    };
    let store = app.store.clone();
    deliver(app, visitor, request, move |table| matching_calls(&store, table, &filter, options)).await
}

/// Names the first and the last day that the range touches.
fn file_name(filter: &Filter, zone: Tz) -> String {
    let day = |time: Timestamp| format!("_{}", time.utc().with_timezone(&zone).date_naive());
    let days: String = [filter.from, filter.to.map(|to| to - Span(1))].into_iter().flatten().map(day).collect();
    format!("calls{days}")
}

/// Another's manifest may hold amounts, which the NOC does not see.
fn maker(who: &Principal) -> Option<&Principal> {
    (!matches!(who.role, Role::Admin | Role::Auditor)).then_some(who)
}

#[derive(Serialize, ToSchema)]
pub struct Manifests {
    /// The latest 200.
    #[schema(value_type = Vec<Manifest>)]
    rows: Vec<Value>,
}

/// List the finished exports.
///
/// An admin and an auditor see everybody's, and the other roles their own.
#[utoipa::path(
    get, path = "/api/v1/exports", tag = "Audit", security(("token" = ["admin", "billing", "noc", "auditor"])),
    responses((status = 200, description = "Their manifests, the latest first.", body = Manifests)),
)]
pub async fn exports(State(app): State<App>, Extension(who): Extension<Principal>) -> ApiResult<Json<Manifests>> {
    Ok(Json(Manifests {
        rows: store::exports::list(&mut *app.store.connection().await?, None, maker(&who), MAX_LISTED).await?,
    }))
}

/// Get an export's manifest.
///
/// `trunkmeter verify --export FILE --manifest FILE` checks the one against the other, without a database.
#[utoipa::path(
    get, path = "/api/v1/exports/{id}", tag = "Audit", params(("id" = Uuid, Path, description = "The export's id.")),
    security(("token" = ["admin", "billing", "noc", "auditor"])),
    responses((status = 200, description = "The manifest.", body = Manifest)),
)]
pub async fn manifest(
    State(app): State<App>,
    Extension(who): Extension<Principal>,
    Path(id): Path<Uuid>,
) -> ApiResult<Json<Value>> {
    let missing = || store::Error::Missing(format!("no finished export that you may see has the id {id}"));
    Ok(Json(
        store::exports::list(&mut *app.store.connection().await?, Some(id), maker(&who), 1)
            .await?
            .pop()
            .ok_or_else(missing)?,
    ))
}
