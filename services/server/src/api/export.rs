//! Exporting a search.

use std::time::Duration;

use axum::body::Body;
use axum::extract::{Query, State};
use axum::http::header::{CONTENT_DISPOSITION, CONTENT_TYPE};
use axum::response::{IntoResponse, Response};
use cdr::{Record, Span, Timestamp};
use chrono_tz::Tz;
use futures_util::{StreamExt, stream};
use serde::Deserialize;
use store::Store;
use store::records::Filter;
use tokio::sync::{Semaphore, mpsc};
use utoipa::{IntoParams, ToSchema};

use super::App;
use super::calls::Conditions;
use super::problem::{Answer, Problem};
use super::range::Range;

/// Each holds a database connection for as long as its download lasts.
const MAX_EXPORTS: usize = 4;
const CHUNK_BYTES: usize = 64 << 10;
/// A download that takes nothing for this long is broken off.
const STALL: Duration = Duration::from_secs(120);

static EXPORTS: Semaphore = Semaphore::const_new(MAX_EXPORTS);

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
    let place = EXPORTS.try_acquire().map_err(|_| Problem::busy("exports", MAX_EXPORTS))?;
    let disposition = format!("attachment; filename=\"{}\"", file_name(&filter, zone));
    let (sender, mut chunks) = mpsc::channel(4);
    let writer = tokio::spawn(async move { (write(&app.store, &filter, zone, sender).await, place).0 });
    // Until the first chunk is there, a failure can still be answered properly.
    let Some(first) = chunks.recv().await else {
        return Err(writer
            .await
            .map_err(anyhow::Error::from)?
            .err()
            .unwrap_or_else(|| anyhow::anyhow!("the export wrote nothing").into()));
    };
    let ending = async { writer.await.ok().and_then(Result::ok).map(|()| String::new()).ok_or("the export failed") };
    let body = stream::iter([first])
        .chain(stream::poll_fn(move |context| chunks.poll_recv(context)))
        .map(Ok)
        .chain(stream::once(ending));
    Ok(([(CONTENT_TYPE, "text/csv; charset=utf-8"), (CONTENT_DISPOSITION, &disposition)], Body::from_stream(body))
        .into_response())
}

async fn write(store: &Store, filter: &Filter, zone: Tz, sender: mpsc::Sender<String>) -> Answer<()> {
    let (mut scan, mut chunk) = (store.scan(filter), cdr::csv::header());
    loop {
        let record: Option<Record> = scan.next().await.transpose()?;
        record.iter().for_each(|record| cdr::csv::write_row(&mut chunk, record, zone));
        if record.is_none() || chunk.len() >= CHUNK_BYTES {
            sender
                .send_timeout(std::mem::take(&mut chunk), STALL)
                .await
                .map_err(|_| Problem::bad_request("the download has stopped"))?;
        }
        if record.is_none() {
            return Ok(());
        }
    }
}

/// Names the first and the last day that the range touches.
fn file_name(filter: &Filter, zone: Tz) -> String {
    let day = |time: Timestamp| format!("_{}", time.utc().with_timezone(&zone).date_naive());
    let days: String = [filter.from, filter.to.map(|to| to - Span(1))].into_iter().flatten().map(day).collect();
    format!("calls{days}.csv")
}
