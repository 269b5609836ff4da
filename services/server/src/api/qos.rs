//! Quality figures.

use axum::Json;
use axum::extract::{Query, State};
use cdr::{Direction, Site, Span, Timestamp};
use model::qos::{CauseCount, GroupBy, Step};
use serde::{Deserialize, Serialize};
use store::qos::Question;
use store::records::Filter;
use utoipa::{IntoParams, ToSchema};

use super::App;
use super::problem::{ApiResult, Problem};
use super::range::{Range, given};
use crate::quality::figures::{Figure, FigureInfo};
use crate::quality::{self, QosRow};

const MAX_STEPS: i64 = 3000;
/// Steps under 15 minutes count the records themselves.
const MAX_FINE_RANGE: Span = Span::secs(25 * 3600);
const MAX_CAUSES: usize = 500;

/// `none` finds the calls that have no operator, point, trunk or codec.
#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct Which {
    /// The partner's code.
    operator: Option<String>,
    /// Our SBC's name.
    point: Option<String>,
    /// The partner's trunk on the call's own hop.
    trunk: Option<String>,
    direction: Option<Direction>,
    /// A `b_class`, or for international calls a calling code like `+49`. Several are parted by commas.
    destination: Option<String>,
    /// The SDP name, in any case.
    codec: Option<String>,
}

impl Which {
    pub fn filter(self) -> Filter {
        // An unescaped "+" arrives as a space.
        let code = |text: &str| if text.starts_with(|c: char| c.is_ascii_digit()) { "+" } else { "" }.to_owned() + text;
        let destinations = self.destination.iter().flat_map(|list| list.split(',')).map(str::trim);
        Filter {
            destinations: destinations.filter(|text| !text.is_empty()).map(code).collect(),
            operator: given(self.operator),
            point: given(self.point),
            trunk: given(self.trunk),
            direction: self.direction,
            codec: given(self.codec),
            ..Filter::default()
        }
    }

    fn question(self, range: &Range, site: &Site) -> ApiResult<Question> {
        Ok(Question { period: range.period(site.timezone())?, filter: self.filter(), ..Question::default() })
    }
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct Grouping {
    /// `operator` by default.
    group_by: Option<GroupBy>,
    /// Also splits the range in time, into at most 3,000 steps. `1m` and `5m` cover at most 25 hours.
    step: Option<Step>,
    /// Adds calls a second, concurrent calls, Erlangs and the busy hour. It needs `from` and `to`.
    load: Option<bool>,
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
    get, path = "/api/v1/qos", tag = "Quality", params(Range, Grouping, Which),
    security(("token" = ["admin", "billing", "noc", "auditor"])),
    responses((status = 200, description = "One row for each group and step.", body = QosRows)),
)]
pub async fn qos(
    State(app): State<App>,
    Query(range): Query<Range>,
    Query(Grouping { group_by, step, load }): Query<Grouping>,
    Query(which): Query<Which>,
) -> ApiResult<Json<QosRows>> {
    let question = which.question(&range, &*app.site().await?)?;
    let std::ops::Range { start, end } = question.period;
    let with_load = load.unwrap_or(false);
    if let Some(step) = step {
        let longest = if step.reads_records() { MAX_FINE_RANGE } else { Span(MAX_STEPS * step.length().0) };
        if end - start > longest {
            let hours = longest.whole_millis() / 3_600_000;
            return Err(Problem::bad_request(format!(
                "this step covers at most {hours} hours; give a from and a to within that, or a longer step"
            )));
        }
    }
    if with_load && (start == Timestamp::MIN || end == Timestamp::MAX) {
        return Err(Problem::bad_request("load is measured over a range; give both from and to"));
    }
    let question = Question { period: start..end, group_by: group_by.unwrap_or_default(), step, ..question };
    Ok(Json(QosRows { rows: quality::measure(&app.store, &question, with_load).await? }))
}

#[derive(Serialize, ToSchema)]
pub struct CauseCounts {
    /// The most frequent first, and at most 500.
    rows: Vec<CauseCount>,
}

/// Count the calls by how they ended.
#[utoipa::path(
    get, path = "/api/v1/qos/causes", tag = "Quality", params(Range, Which),
    security(("token" = ["admin", "billing", "noc", "auditor"])),
    responses((status = 200, description = "One row for each SIP status and Q.850 cause.", body = CauseCounts)),
)]
pub async fn causes(
    State(app): State<App>,
    Query(range): Query<Range>,
    Query(which): Query<Which>,
) -> ApiResult<Json<CauseCounts>> {
    let question = which.question(&range, &*app.site().await?)?;
    Ok(Json(CauseCounts {
        rows: store::qos::causes(&mut *app.store.connection().await?, &question, MAX_CAUSES).await?,
    }))
}

#[derive(Serialize, ToSchema)]
pub struct FigureList {
    rows: Vec<FigureInfo>,
}

/// List the figures and their definitions.
#[utoipa::path(
    get, path = "/api/v1/figures", tag = "Quality", security(("token" = ["admin", "billing", "noc", "auditor"])),
    responses((status = 200, description = "Every figure that an alert rule can watch.", body = FigureList)),
)]
pub async fn figures(State(app): State<App>) -> ApiResult<Json<FigureList>> {
    let site = app.site().await?;
    Ok(Json(FigureList { rows: Figure::ALL.iter().map(|figure| figure.info(&site)).collect() }))
}
