//! Exporting a search.

use axum::extract::{Query, State};
use axum::response::Response;
use cdr::{Span, Timestamp};
use chrono_tz::Tz;
use futures_util::TryStreamExt;
use serde::Deserialize;
use store::records::Filter;
use utoipa::{IntoParams, ToSchema};

use super::calls::Conditions;
use super::problem::Answer;
use super::qos::Which;
use super::range::Range;
use super::{App, download};

#[derive(Clone, Copy, Default, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum ExportFormat {
    #[default]
    Csv,
    Jsonl,
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct Form {
    format: Option<ExportFormat>,
}

/// Export calls.
///
/// Takes the conditions of the search, and streams every call that fits, oldest first and from one snapshot.
/// In CSV the nine billing columns come first, with the start in the site's time zone. `jsonl` has every field.
/// If the export fails midway, the connection is broken off, so a part cannot pass for the whole.
#[utoipa::path(
    get, path = "/api/v1/cdrs/export", tag = "Calls", params(Form, Range, Which, Conditions),
    security(("token" = ["admin", "billing", "noc", "auditor"])),
    responses((status = 200, description = "A header line and one line for each call.", body = String, content_type = "text/csv")),
)]
pub async fn export(
    State(app): State<App>,
    Query(form): Query<Form>,
    Query(range): Query<Range>,
    Query(which): Query<Which>,
    Query(conditions): Query<Conditions>,
) -> Answer<Response> {
    let is_csv = matches!(form.format.unwrap_or_default(), ExportFormat::Csv);
    let site = app.store.site().await?;
    let (filter, zone) = (conditions.filter(&range, which, &site)?, site.timezone());
    download::streamed(
        &format!("{}.{}", file_name(&filter, zone), if is_csv { "csv" } else { "jsonl" }),
        |mut sink| async move {
            let mut scan = app.store.scan(&filter);
            sink.text = if is_csv { cdr::csv::header() } else { String::new() };
            while let Some(record) = scan.try_next().await? {
                if is_csv {
                    cdr::csv::write_row(&mut sink.text, &record, zone);
                } else {
                    sink.text.extend([&serde_json::to_string(&record).map_err(anyhow::Error::from)?, "\n"]);
                }
                sink.flow().await?;
            }
            Ok(sink)
        },
    )
    .await
}

/// Names the first and the last day that the range touches.
fn file_name(filter: &Filter, zone: Tz) -> String {
    let day = |time: Timestamp| format!("_{}", time.utc().with_timezone(&zone).date_naive());
    let days: String = [filter.from, filter.to.map(|to| to - Span(1))].into_iter().flatten().map(day).collect();
    format!("calls{days}")
}
