//! The monthly quality report, and the targets that it is judged by.

use axum::Json;
use axum::extract::{Path, Query, State};
use axum::response::Response;
use billing::Month;
use serde::Deserialize;
use utoipa::{IntoParams, ToSchema};

use super::problem::{ApiResult, Problem};
use super::site::with_operator;
use super::{App, download};
use crate::quality::files;
use crate::quality::report::{QualityReport, QualityTargets};

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Path)]
pub struct ReportPath {
    /// The partner's code.
    operator: String,
    month: Month,
}

#[derive(Clone, Copy, Default, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum ReportFormat {
    #[default]
    Pdf,
    Csv,
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct Form {
    /// `pdf` by default.
    format: Option<ReportFormat>,
}

/// Get a month's quality report.
#[utoipa::path(
    get, path = "/api/v1/quality-reports/{operator}/{month}", tag = "Quality", params(ReportPath),
    security(("token" = ["admin", "billing", "noc", "auditor"])),
    responses((status = 200, description = "Each figure in each direction, against its target.", body = QualityReport)),
)]
pub async fn quality_report(State(app): State<App>, Path(path): Path<ReportPath>) -> ApiResult<Json<QualityReport>> {
    let site = with_operator(&app, &path.operator).await?;
    let _permit = download::permit()?;
    Ok(Json(crate::app::quality_report::run(&app.store, &site, &path.operator, path.month).await?))
}

/// Download a month's quality report.
#[utoipa::path(
    get, path = "/api/v1/quality-reports/{operator}/{month}/download", tag = "Quality", params(ReportPath, Form),
    security(("token" = ["admin", "billing", "noc", "auditor"])),
    responses((status = 200, description = "The report.", content((String = "application/pdf"), (String = "text/csv")))),
)]
pub async fn quality_report_file(
    State(app): State<App>,
    path: Path<ReportPath>,
    Query(form): Query<Form>,
) -> ApiResult<Response> {
    let site = app.site().await?;
    let Json(report) = quality_report(State(app), path).await?;
    let name = format!("quality_{}_{}", report.operator, report.month);
    Ok(match form.format.unwrap_or_default() {
        ReportFormat::Pdf => {
            download::attachment(&format!("{name}.pdf"), files::pdf(&report, &site).map_err(anyhow::Error::from)?)
        }
        ReportFormat::Csv => download::attachment(&format!("{name}.csv"), files::csv(&report, &site)),
    })
}

/// Get the quality that is agreed with an operator.
///
/// Until some are set, the only target is blocking of at most 1.5%.
#[utoipa::path(
    get, path = "/api/v1/quality-targets/{operator}", tag = "Quality", params(("operator" = String, Path, description = "The partner's code.")),
    security(("token" = ["admin", "billing", "noc", "auditor"])),
    responses((status = 200, description = "Its targets.", body = QualityTargets)),
)]
pub async fn quality_targets(State(app): State<App>, Path(operator): Path<String>) -> ApiResult<Json<QualityTargets>> {
    with_operator(&app, &operator).await?;
    Ok(Json(QualityTargets::of(&app.store, &operator).await?))
}

/// Set the quality that is agreed with an operator.
///
/// They replace all its targets, in the reports of past months too.
#[utoipa::path(
    put, path = "/api/v1/quality-targets/{operator}", tag = "Quality", params(("operator" = String, Path, description = "The partner's code.")),
    request_body = QualityTargets, security(("token" = ["admin"])),
    responses((status = 200, description = "Its targets.", body = QualityTargets)),
)]
pub async fn set_quality_targets(
    State(app): State<App>,
    Path(operator): Path<String>,
    Json(targets): Json<QualityTargets>,
) -> ApiResult<Json<QualityTargets>> {
    with_operator(&app, &operator).await?;
    targets.check().map_err(Problem::unprocessable)?;
    store::qos::save_targets(&mut *app.store.connection().await?, &operator, &targets).await?;
    Ok(Json(targets))
}
