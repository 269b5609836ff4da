//! Departures from the interconnect profiles, and the test report.

use axum::extract::{Path, Query, State};
use axum::response::Response;
use axum::{Extension, Json};
use cdr::text::grouped;
use futures_util::TryStreamExt;
use model::records::FindingCount;
use serde::{Deserialize, Serialize};
use store::access::Principal;
use store::qos::{GroupBy, Question};
use store::records::Filter;
use utoipa::{IntoParams, ToSchema};

use super::problem::{ApiResult, Problem};
use super::range::{Range, given};
use super::{App, download};
use crate::interop::{self, TestReport};

const MAX_ROWS: usize = 500;
/// A test report reads each of its calls.
const MAX_TESTED_CALLS: u64 = 500_000;

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct Whose {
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
    get, path = "/api/v1/findings", tag = "Quality", params(Range, Whose),
    security(("token" = ["admin", "billing", "noc", "auditor"])),
    responses((status = 200, description = "One row for each operator, sender, rule and subject.", body = FindingCounts)),
)]
pub async fn findings(
    State(app): State<App>,
    Query(range): Query<Range>,
    Query(whose): Query<Whose>,
) -> ApiResult<Json<FindingCounts>> {
    let period = range.period(app.site().await?.timezone())?;
    let mut rows = store::records::findings::count(
        &mut *app.store.connection().await?,
        period,
        given(whose.operator).as_deref(),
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
    let mut report = TestReport::new(operator.to_owned(), from..to);
    let filter = Filter { operator: Some(operator.to_owned()), ..Filter::during(&(from..to)) };
    let count = Question { period: from..to, group_by: GroupBy::Total, step: None, filter };
    if let Some(all) =
        crate::quality::sums(&app.store, &count).await?.iter().find(|all| all.attempts > MAX_TESTED_CALLS)
    {
        let [calls, most] = [all.attempts, MAX_TESTED_CALLS].map(grouped);
        return Err(Problem::bad_request(format!(
            "this range has {calls} calls, and a test report takes {most}; choose a shorter one"
        )));
    }
    store::archive::refuse(&crate::app::find_calls::archived_days(&app.store, &count.period).await?)?;
    let mut records = crate::app::find_calls::scan(&app.store, &count.filter);
    while let Some(mut record) = records.try_next().await? {
        if let Some(mask) = who.mask() {
            // The report judges the numbers, and shows only the Call-ID and what the findings say.
            let mut masked = record.clone();
            mask.record(&mut masked);
            record.call_id = masked.call_id;
            record.detail.findings = masked.detail.findings;
        }
        report.add(&record, &site);
    }
    Ok(report)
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
    let (report, site) = (tested(&app, &who, &operator, &range).await?, app.site().await?);
    let pdf = interop::pdf::write(&report, &site).map_err(anyhow::Error::from)?;
    Ok(download::attachment(&format!("test-report_{operator}.pdf"), pdf))
}
