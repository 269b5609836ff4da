//! About this installation.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use axum::Json;
use axum::extract::State;
use axum::http::StatusCode;
use cdr::text::quoted;
use cdr::{Site, Timestamp};
use serde::Serialize;
use utoipa::ToSchema;

use super::App;
use super::problem::{ApiResult, Problem};

/// Check the server's health.
///
/// Healthy means that the database answers.
#[utoipa::path(get, path = "/healthz", tag = "Server", security(()), responses((status = 200, description = "Healthy.", body = String)))]
pub async fn health(State(app): State<App>) -> ApiResult<&'static str> {
    app.store.ping().await?;
    Ok("ok\n")
}

#[derive(Serialize, ToSchema)]
pub struct SiteOperator {
    code: String,
    name: Option<String>,
    trunks: Vec<String>,
}

#[derive(Serialize, ToSchema)]
pub struct SiteInfo {
    /// Null without a site file.
    name: Option<String>,
    /// An IANA name; UTC without a site file.
    timezone: &'static str,
    country_code: Option<String>,
    points: Vec<String>,
    operators: Vec<SiteOperator>,
    /// A range that holds every stored call, in whole quarter-hours. Null while there are none.
    calls_from: Option<Timestamp>,
    calls_to: Option<Timestamp>,
    /// The traffic is the demo's.
    simulated: bool,
    /// The demo is still loading earlier days.
    loading_history: bool,
    /// The largest capture file that can be imported.
    max_import_bytes: u64,
}

/// Describe the site.
///
/// The names and the time zone from the site file in force, and the range of the stored calls.
#[utoipa::path(
    get, path = "/api/v1/site", tag = "Server", security(("token" = ["admin", "billing", "noc", "auditor"])),
    responses((status = 200, description = "The site.", body = SiteInfo)),
)]
pub async fn site(State(app): State<App>) -> ApiResult<Json<SiteInfo>> {
    let site = app.site().await?;
    let (calls_from, calls_to) = store::records::extent(&mut *app.store.connection().await?).await?.unzip();
    let operators = site.operators().iter().map(|operator| SiteOperator {
        code: operator.code.clone(),
        name: operator.name.clone(),
        trunks: operator.trunks.iter().map(|trunk| trunk.name.clone()).collect(),
    });
    Ok(Json(SiteInfo {
        name: site.name().map(str::to_owned),
        timezone: site.timezone().name(),
        country_code: site.country_code().map(str::to_owned),
        points: site.points().iter().map(|point| point.name.clone()).collect(),
        operators: operators.collect(),
        calls_from,
        calls_to,
        simulated: app.simulation.is_some(),
        loading_history: app.simulation.is_some_and(|loading| loading.load(Ordering::Relaxed)),
        max_import_bytes: super::imports::MAX_UPLOAD_BYTES,
    }))
}

/// The site in force, if it has this operator.
pub async fn with_operator(app: &App, code: &str) -> ApiResult<Arc<Site>> {
    let site = app.site().await?;
    let missing = || Problem::new(StatusCode::NOT_FOUND, format!("the site file has no operator {}", quoted(code)));
    site.operator(code).is_some().then_some(site).ok_or_else(missing)
}
