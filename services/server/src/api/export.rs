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
use super::range::Range;
use super::{App, download};

#[derive(Clone, Copy, Default, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum ExportFormat {
    #[default]
    Csv,
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct Form {
    format: Option<ExportFormat>,
}

/// Export calls.
///
/// Takes the conditions of the search, and streams every call that fits, oldest first and from one snapshot.
/// The nine billing columns come first, with the start in the site's time zone.
/// If the export fails midway, the connection is broken off, so a part cannot pass for the whole.
#[utoipa::path(
    get, path = "/api/v1/cdrs/export", tag = "Calls", params(Form, Range, Conditions),
    security(("token" = ["admin", "billing", "noc", "auditor"])),
    responses((status = 200, description = "A header line and one line for each call.", body = String, content_type = "text/csv")),
)]
pub async fn export(
    State(app): State<App>,
    Query(form): Query<Form>,
    Query(range): Query<Range>,
    Query(conditions): Query<Conditions>,
) -> Answer<Response> {
    let ExportFormat::Csv = form.format.unwrap_or_default();
    let site = app.store.site().await?;
    let (filter, zone) = (conditions.filter(&range, &site)?, site.timezone());
    download::streamed(&file_name(&filter, zone), |mut sink| async move {
        let mut scan = app.store.scan(&filter);
        sink.text = cdr::csv::header();
        while let Some(record) = scan.try_next().await? {
            cdr::csv::write_row(&mut sink.text, &record, zone);
            sink.flow().await?;
        }
        Ok(sink)
    })
    .await
}

/// Names the first and the last day that the range touches.
fn file_name(filter: &Filter, zone: Tz) -> String {
    let day = |time: Timestamp| format!("_{}", time.utc().with_timezone(&zone).date_naive());
    let days: String = [filter.from, filter.to.map(|to| to - Span(1))].into_iter().flatten().map(day).collect();
    format!("calls{days}.csv")
}
