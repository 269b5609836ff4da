//! The state of the SIP links.

use axum::Json;
use axum::extract::{Query, State};
use cdr::{Span, Timestamp};
use serde::Serialize;
use utoipa::ToSchema;

use super::App;
use super::problem::{ApiResult, Problem};
use super::range::Range;
use crate::links::{self, OperatorLinks};

const DAY: Span = Span::secs(86_400);
const MAX_DAYS: i64 = 32;

#[derive(Serialize, ToSchema)]
pub struct LinkSurvey {
    /// The range that is covered. It ends now at the latest.
    from: Timestamp,
    to: Timestamp,
    /// In the order of the site file.
    rows: Vec<OperatorLinks>,
}

/// Get the links' states.
///
/// They come from OPTIONS keep-alives, and any response means up. The range is the last day by default, and at most 32 days.
#[utoipa::path(
    get, path = "/api/v1/links", tag = "Quality", params(Range),
    security(("token" = ["admin", "billing", "noc", "auditor"])),
    responses((status = 200, description = "One row for each operator.", body = LinkSurvey)),
)]
pub async fn links(State(app): State<App>, Query(range): Query<Range>) -> ApiResult<Json<LinkSurvey>> {
    let site = app.site().await?;
    let now = crate::now();
    let (from, to) = range.resolve(site.timezone())?;
    let to = to.unwrap_or(now).min(now);
    let from = from.unwrap_or(to - DAY).min(to);
    if to - from > Span(MAX_DAYS * DAY.0) {
        return Err(Problem::bad_request(format!(
            "links are shown for at most {MAX_DAYS} days; choose a shorter range"
        )));
    }
    Ok(Json(LinkSurvey { from, to, rows: links::survey(&app.store, &site, from..to).await? }))
}
