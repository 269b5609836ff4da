//! Quality figures.

use axum::Json;
use axum::extract::{Query, State};
use cdr::{Direction, Span, Timestamp};
use serde::{Deserialize, Serialize};
use store::qos::{GroupBy, Question, Step, Sums};
use utoipa::{IntoParams, ToSchema};

use super::App;
use super::problem::{Answer, Problem};
use super::range::{Range, given};

const MAX_STEPS: i64 = 3000;
/// Steps under 15 minutes count the records themselves.
const MAX_FINE_RANGE: Span = Span::secs(25 * 3600);

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct Grouping {
    /// `operator` by default.
    group_by: Option<GroupBy>,
    /// Also splits the range in time, into at most 3,000 steps. `1m` and `5m` cover at most 25 hours.
    step: Option<Step>,
    /// Only this partner's calls.
    operator: Option<String>,
    /// Only the calls at this SBC.
    point: Option<String>,
    direction: Option<Direction>,
}

/// Ratios are fractions of the attempts. A mean is null when nothing was measured.
#[derive(Serialize, ToSchema)]
pub struct QosRow {
    /// The start of the step, if `step` is given.
    #[serde(skip_serializing_if = "Option::is_none")]
    time: Option<Timestamp>,
    /// Null for calls with no known partner, and when grouped by something else.
    operator: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    point: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    trunk: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    direction: Option<Direction>,
    attempts: u64,
    answered: u64,
    /// The sum of the answered calls' durations, not rounded.
    duration_ms: u64,
    /// Answer-seizure ratio: the answered calls.
    asr: Option<f64>,
    /// Network effectiveness ratio: answered calls, and those with one of the site's `ner_causes`.
    ner: Option<f64>,
    /// Unanswered calls with one of the site's `blocking_causes`.
    blocking: Option<f64>,
    /// The mean duration of an answered call, in seconds.
    acd_s: Option<f64>,
    /// The mean score of narrowband calls.
    mos: Option<f64>,
    /// The calls behind `mos`.
    mos_calls: u64,
    /// The mean score of wideband calls, which is on a scale of its own.
    mos_wideband: Option<f64>,
    mos_wideband_calls: u64,
}

impl QosRow {
    fn new(sums: &Sums, group_by: GroupBy) -> Self {
        let group = |wanted: GroupBy| sums.group.clone().filter(|_| group_by == wanted);
        let mean = |(count, sum): (u64, f64)| (count > 0).then(|| sum / count as f64);
        let share = |count: u64| mean((sums.attempts, count as f64));
        Self {
            time: sums.time,
            operator: group(GroupBy::Operator),
            point: group(GroupBy::Point),
            trunk: group(GroupBy::Trunk),
            direction: group(GroupBy::Direction).as_deref().and_then(Direction::from_word),
            attempts: sums.attempts,
            answered: sums.answered,
            duration_ms: sums.duration_ms,
            asr: share(sums.answered),
            ner: share(sums.effective),
            blocking: share(sums.blocked),
            acd_s: mean((sums.answered, sums.duration_ms as f64 / 1000.0)),
            mos: mean(sums.narrowband),
            mos_calls: sums.narrowband.0,
            mos_wideband: mean(sums.wideband),
            mos_wideband_calls: sums.wideband.0,
        }
    }
}

#[derive(Serialize, ToSchema)]
pub struct QosRows {
    /// In the order of time and group. A step or group without calls has no row.
    rows: Vec<QosRow>,
}

/// Get quality figures.
///
/// They are exact for any range: they equal a count of the calls that the search finds.
#[utoipa::path(
    get, path = "/api/v1/qos", tag = "Quality", params(Range, Grouping),
    security(("token" = ["admin", "billing", "noc", "auditor"])),
    responses((status = 200, description = "One row for each group and step.", body = QosRows)),
)]
pub async fn qos(
    State(app): State<App>,
    Query(range): Query<Range>,
    Query(grouping): Query<Grouping>,
) -> Answer<Json<QosRows>> {
    let zone = app.store.site().await?.timezone();
    let (from, to) = range.resolve(zone)?;
    let (from, to) = (from.unwrap_or(Timestamp::MIN), to.unwrap_or(Timestamp::MAX));
    if let Some(step) = grouping.step {
        let longest = if step.reads_records() { MAX_FINE_RANGE } else { Span(MAX_STEPS * step.length().0) };
        if to - from > longest {
            let hours = longest.whole_millis() / 3_600_000;
            return Err(Problem::bad_request(format!(
                "this step covers at most {hours} hours; give a from and a to within that, or a longer step"
            )));
        }
    }
    let Grouping { group_by, step, operator, point, direction } = grouping;
    let group_by = group_by.unwrap_or_default();
    let question = Question {
        from,
        to,
        group_by,
        step,
        timezone: zone.name(),
        operator: given(operator),
        point: given(point),
        direction,
    };
    Ok(Json(QosRows { rows: app.store.qos(&question).await?.iter().map(|sums| QosRow::new(sums, group_by)).collect() }))
}
