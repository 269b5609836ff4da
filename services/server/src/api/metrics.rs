//! Metrics for Prometheus.

use std::sync::atomic::{AtomicU64, Ordering};

use axum::extract::State;
use axum::http::header::CONTENT_TYPE;
use axum::response::{IntoResponse, Response};
use cdr::metrics::{MEDIA_TYPE, Metrics};
use cdr::{Span, Timestamp};
use store::alerts::Channel;
use store::qos::Question;

use super::App;
use super::problem::ApiResult;
use crate::alerts::channel::ChannelSettings;
use crate::alerts::equipment;
use crate::quality::figures::{Figure, FigureKind, FigureUnit};
use crate::{links, quality};

const WINDOW: Span = Span::secs(900);

pub async fn count(State(app): State<App>, response: Response) -> Response {
    let class = app.counters.responses.get(usize::from(response.status().as_u16() / 100));
    class.map(|count| count.fetch_add(1, Ordering::Relaxed));
    response
}

/// Prometheus counts time in seconds. Returns the metric's name, and what to multiply by.
fn in_base_unit(figure: Figure) -> (String, f64) {
    let name = figure.as_str();
    match figure.meaning().unit {
        FigureUnit::Milliseconds => (name.trim_end_matches("_ms").to_owned() + "_seconds", 0.001),
        FigureUnit::Seconds => (name.trim_end_matches("_s").to_owned() + "_seconds", 1.0),
        FigureUnit::PerSecond => (name.to_owned() + "econd", 1.0),
        FigureUnit::Ratio => (name.to_owned() + "_ratio", 1.0),
        _ => (name.to_owned(), 1.0),
    }
}

async fn figures(app: &App, out: &mut Metrics, now: Timestamp) -> ApiResult<()> {
    let store = &app.store;
    let period = now - WINDOW..now;
    let site = app.site().await?;
    let probes = store::health::heard(&mut *store.connection().await?).await?;
    let survey = links::survey(store, &site, period.clone()).await?;
    let rows = quality::measure(store, &Question { period, ..Question::default() }, true).await?;
    for &figure in Figure::ALL.iter().filter(|&&figure| figure != Figure::BusyHour) {
        let (name, scale) = in_base_unit(figure);
        out.begin(&name, &figure.definition(&site));
        let readings = match figure.meaning().of {
            FigureKind::Calls | FigureKind::Load => {
                for (row, (value, _)) in rows.iter().filter_map(|row| Some((row, figure.of(row)?))) {
                    out.sample(&[("operator", row.operator.as_deref().unwrap_or_default())], scale * value);
                }
                continue;
            }
            FigureKind::Link | FigureKind::Operator => equipment::of_links(figure, &site, &survey),
            FigureKind::Probe => equipment::of_probes(figure, &probes, WINDOW, now),
            FigureKind::Server => equipment::of_server(&crate::troubles::TROUBLES.at(now)),
        };
        for reading in readings {
            let labels: Vec<(&str, &str)> = reading.labels.iter().map(|(name, text)| (*name, text.as_str())).collect();
            out.sample(&labels, scale * reading.value);
        }
    }
    Ok(())
}

/// Get metrics for Prometheus.
///
/// The figures of calls and links are those of the last 15 minutes, and are the same on every server of one database.
#[utoipa::path(
    get, path = "/metrics", tag = "Server", security(("token" = ["admin", "billing", "noc", "auditor"])),
    responses((status = 200, description = "Prometheus's text format.", body = String, content_type = "text/plain")),
)]
pub async fn metrics(State(app): State<App>) -> ApiResult<Response> {
    let mut out = Metrics::default();
    let now = crate::now();
    let counters = &app.counters;
    let read = |count: &AtomicU64| count.load(Ordering::Relaxed) as f64;
    out.single("records_stored_total", "New records that were posted to this server.", read(&counters.stored));
    out.single("records_duplicate_total", "Posted records whose id was known.", read(&counters.duplicates));
    out.begin("http_responses_total", "This server's responses, by the class of their status.");
    for class in 2..6 {
        out.sample(&[("class", &format!("{class}xx"))], read(&counters.responses[class]));
    }
    let open =
        store::alerts::list(&mut *app.store.connection().await?, &(Timestamp::MAX..Timestamp::MAX), now).await?.len();
    out.single("alerts_open", "Alerts that have fired and are not resolved.", open as f64);
    let channels: Vec<Channel<ChannelSettings>> = store::alerts::channels(&mut *app.store.connection().await?).await?;
    let waiting: i64 = channels.iter().map(|channel| channel.state.waiting).sum();
    out.single("alert_messages_waiting", "Messages that a channel has not taken yet.", waiting as f64);
    out.single(
        "rating_queue_calls",
        "Calls that wait for their prices.",
        store::ledger::queue::count(&mut *app.store.connection().await?, None).await? as f64,
    );
    figures(&app, &mut out, now).await?;
    Ok(([(CONTENT_TYPE, MEDIA_TYPE)], out.text).into_response())
}
