//! Departures from the interconnect profiles, and the test report.

use axum::extract::{Path, Query, State};
use axum::response::Response;
use axum::{Extension, Json};
use cdr::text::grouped;
use model::records::FindingCount;
use serde::{Deserialize, Serialize};
use store::access::Principal;
use utoipa::{IntoParams, ToSchema};

use super::problem::{ApiResult, Problem};
use super::range::{Range, given};
use super::{App, download};
use crate::app;
use crate::app::test_report::{MAX_CALLS, TooManyCalls};
use crate::interop::{self, TestReport};

const MAX_ROWS: usize = 500;

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct OperatorFilter {
    /// Only this partner's calls.
    operator: Option<String>,
}

#[derive(Serialize, ToSchema)]
pub struct FindingCounts {
    /// The most frequent first, and at most 500.
    rows: Vec<FindingCount>,
    /// There are more.
    truncated: bool,
}

/// Rank the findings.
///
/// The search finds a row's calls by its `operator`, `rule`, `subject`, `sent_by`, `from` and `to`.
#[utoipa::path(
    get, path = "/api/v1/findings", tag = "Quality", params(Range, OperatorFilter),
    security(("token" = ["admin", "billing", "noc", "auditor"])),
    responses((status = 200, description = "One row for each operator, sender, rule and subject.", body = FindingCounts)),
)]
pub async fn findings(
    State(app): State<App>,
    Query(range): Query<Range>,
    Query(filter): Query<OperatorFilter>,
) -> ApiResult<Json<FindingCounts>> {
    let period = range.period(app.site().await?.timezone())?;
    let mut rows = store::records::findings::count(
        &mut *app.store.connection().await?,
        period,
        given(filter.operator).as_deref(),
        MAX_ROWS + 1,
    )
    .await?;
    let truncated = rows.len() > MAX_ROWS;
    rows.truncate(MAX_ROWS);
    Ok(Json(FindingCounts { rows, truncated }))
}

async fn tested(app: &App, who: &Principal, operator: &str, range: &Range) -> ApiResult<TestReport> {
    let site = super::site::with_operator(app, operator).await?;
    let _permit = download::permit()?;
    let (Some(from), Some(to)) = range.resolve(site.timezone())? else {
        return Err(Problem::bad_request("a test report needs both from and to"));
    };
    app::test_report::run(&app.store, &site, operator, from..to, who.mask()).await?.map_err(|TooManyCalls(calls)| {
        let [calls, most] = [calls, MAX_CALLS].map(grouped);
        Problem::bad_request(format!(
            "this range has {calls} calls, and a test report takes {most}; choose a shorter one"
        ))
    })
}

/// Get the interconnect test report.
///
/// The scenarios are those of chapter 15 of the Croatian conditions. `from` and `to` are required, and may hold 500,000 calls.
#[utoipa::path(
    get, path = "/api/v1/test-reports/{operator}", tag = "Quality", params(("operator" = String, Path, description = "The partner's code."), Range),
    security(("token" = ["admin", "billing", "noc", "auditor"])),
    responses((status = 200, description = "Each scenario, in each direction.", body = TestReport)),
)]
pub async fn test_report(
    State(app): State<App>,
    Extension(who): Extension<Principal>,
    Path(operator): Path<String>,
    Query(range): Query<Range>,
) -> ApiResult<Json<TestReport>> {
    tested(&app, &who, &operator, &range).await.map(Json)
}

/// Download the interconnect test report.
#[utoipa::path(
    get, path = "/api/v1/test-reports/{operator}/pdf", tag = "Quality", params(("operator" = String, Path, description = "The partner's code."), Range),
    security(("token" = ["admin", "billing", "noc", "auditor"])),
    responses((status = 200, description = "The same, with its examples, on paper.", body = String, content_type = "application/pdf")),
)]
pub async fn test_report_pdf(
    State(app): State<App>,
    Extension(who): Extension<Principal>,
    Path(operator): Path<String>,
    Query(range): Query<Range>,
) -> ApiResult<Response> {
    let report = tested(&app, &who, &operator, &range).await?;
    let site = app.site().await?;
    let pdf = interop::pdf::write(&report, &site).map_err(anyhow::Error::from)?;
    Ok(download::attachment(&format!("test-report_{operator}.pdf"), pdf))
}
