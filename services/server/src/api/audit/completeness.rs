//! Where every record of a period has gone.

use axum::Json;
use axum::extract::{Query, State};
use axum::response::Response;
use cdr::Span;
use model::completeness::Fates;
use sheets::write::{Value, csv_row};

use crate::api::download;
use crate::api::problem::{ApiResult, Problem};
use crate::api::range::Range;
use crate::app::App;
use crate::app::check_completeness::{self, Completeness};

/// It reads every record of its range.
const MAX_DAYS: i64 = 400;

/// Get the completeness report.
///
/// The records that came in are counted at ingest, and their fates now, one by one. `from` and `to` are required,
/// and at most 400 days apart.
#[utoipa::path(
    get, path = "/api/v1/completeness", tag = "Audit", params(Range), security(("token" = ["admin", "billing", "auditor"])),
    responses((status = 200, description = "In all, and by operator and direction.", body = Completeness)),
)]
pub async fn completeness(State(app): State<App>, Query(range): Query<Range>) -> ApiResult<Json<Completeness>> {
    match range.resolve(app.site().await?.timezone())? {
        (Some(from), Some(to)) if to - from <= Span::secs(MAX_DAYS * 86_400) => {
            let _permit = download::permit()?;
            Ok(Json(check_completeness::run(&app.store, from..to, crate::now()).await?))
        }
        _ => Err(Problem::bad_request(format!("give from and to, at most {MAX_DAYS} days apart"))),
    }
}

/// Download the completeness report.
#[utoipa::path(
    get, path = "/api/v1/completeness/download", tag = "Audit", params(Range), security(("token" = ["admin", "billing", "auditor"])),
    responses((status = 200, description = "The rows, their total, and one row for each blind time.", body = String, content_type = "text/csv")),
)]
pub async fn completeness_file(app: State<App>, range: Query<Range>) -> ApiResult<Response> {
    let Json(report) = completeness(app, range).await?;
    let mut text = "row,from,to,operator,direction,records_in,billed,unanswered,unrated,unknown,waiting,expired,archived,unexplained,probe\r\n".to_owned();
    let [from, to] = [report.from, report.to].map(|time| time.to_string());
    let groups = report
        .rows
        .iter()
        .map(|row| (["calls", &from, &to, row.operator.as_deref().unwrap_or(""), row.direction.as_str()], row.fates));
    for (texts, fates) in groups.chain([(["total", &from, &to, "", ""], report.total)]) {
        let Fates { records_in, billed, unanswered, unrated, unknown, waiting, expired, archived, unexplained } = fates;
        let counts = [records_in, billed, unanswered, unrated, unknown, waiting, expired, archived, unexplained]
            .map(Value::from);
        csv_row(&mut text, texts.map(Value::Text).into_iter().chain(counts).chain([Value::Empty]));
    }
    for blind in &report.blind {
        let [from, to] = [blind.from, blind.to].map(|time| time.to_string());
        csv_row(&mut text, ["blind", &from, &to].into_iter().chain([""; 11]).chain([&*blind.probe]).map(Value::Text));
    }
    Ok(download::attachment(&format!("completeness_{}_{}.csv", &from[..10], &to[..10]), text))
}
