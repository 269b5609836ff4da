//! Exporting a search, and the manifests of all exports.

use std::collections::BTreeMap;

use axum::extract::{Path, Query, State};
use axum::http::HeaderValue;
use axum::http::header::LINK;
use axum::response::Response;
use axum::{Extension, Json};
use cdr::{Span, Timestamp};
use chrono::NaiveDate;
use chrono_tz::Tz;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use store::access::{Principal, Role};
use store::audit::LogKind;
use store::records::Filter;
use store::seals::Seal;
use utoipa::{IntoParams, ToSchema};
use uuid::Uuid;

use super::App;
use super::calls::Conditions;
use super::client::Visitor;
use super::download::{self, Sink};
use super::problem::ApiResult;
use super::qos::Which;
use super::range::Range;
use crate::export::calls::{self, Look};
use crate::export::{Column, ExportFormat, ExportKind, Hashing, Manifest, Table, Totals, wait};

const MAX_LISTED: i64 = 200;

pub type Parameters = BTreeMap<String, String>;

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct Form {
    /// `csv` by default. A workbook takes up to 5 million calls.
    pub format: Option<ExportFormat>,
}

pub struct Order {
    pub kind: ExportKind,
    /// Without its ending.
    pub name: String,
    pub format: ExportFormat,
    pub columns: Vec<Column>,
    pub filter: Parameters,
    pub seal: Option<Seal>,
}

pub type Output<'a, 'b> = Table<&'a mut Hashing<&'b mut Sink>>;

/// `write` runs on a thread of its own, and returns the totals and the expired days.
/// The manifest is stored before the last bytes leave, so a whole download always has one.
pub async fn deliver(
    app: App,
    visitor: Visitor,
    order: Order,
    write: impl FnOnce(&mut Output<'_, '_>) -> anyhow::Result<(Totals, Vec<NaiveDate>)> + Send + 'static,
) -> ApiResult<Response> {
    let (Order { kind, name, format, columns, mut filter, seal }, id) = (order, Uuid::new_v4());
    let (file, actor, who) =
        (download::safe_name(&format!("{name}.{}", format.ending())), visitor.actor(), visitor.who);
    filter.retain(|name, value| name != "format" && !value.is_empty());
    let mut response = download::streamed(&file.clone(), move |sink| {
        let mut out = Hashing::new(sink);
        let mut table = Table::new(format, &columns, &mut out)?;
        let (totals, expired_days) = write(&mut table)?;
        table.finish()?;
        let ((bytes, sha256), version, created_at) = (out.digest(), Manifest::VERSION, crate::now().to_millis());
        let mut entry = actor.does(LogKind::Export, "Finish an export", &format!("exports/{id}"));
        entry.after = Some(json!({ "file": file, "rows": totals.rows, "seconds": totals.seconds, "sha256": sha256 }));
        let (created_by, masked_digits) = (who.name.clone(), who.masked_digits);
        let manifest = Manifest {
            version,
            id,
            kind,
            file,
            format,
            created_at,
            created_by,
            filter,
            totals,
            bytes,
            sha256,
            masked_digits,
            expired_days,
            seal,
        };
        wait(async { store::exports::add(&mut *app.store.connection().await?, id, &who, &manifest).await })?;
        wait(crate::app::audit::log(&app.store, &entry))
    })
    .await?;
    let link = HeaderValue::try_from(format!("</api/v1/exports/{id}>; rel=\"describedby\""));
    response.headers_mut().insert(LINK, link.map_err(anyhow::Error::from)?);
    Ok(response)
}

pub fn look(who: &Principal, zone: Tz) -> Look {
    Look { zone, mask: who.mask(), with_prices: who.role != Role::Noc }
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
    let (site, store) = (app.site().await?, app.store.clone());
    let look = look(&visitor.who, site.timezone());
    let filter = Filter { mask: look.mask, ..conditions.filter(&range, which, &site)? };
    let order = Order {
        kind: ExportKind::Calls,
        name: file_name(&filter, look.zone),
        format: form.format.unwrap_or_default(),
        columns: calls::columns(look.with_prices),
        filter: parameters,
        seal: None,
    };
    deliver(app, visitor, order, move |table| {
        let mut extract = wait(store.extract(&filter, look.with_prices))?;
        store::archive::refuse(&extract.archived_days)?;
        Ok((calls::write(table, &mut extract, look)?, extract.expired_days))
    })
    .await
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
