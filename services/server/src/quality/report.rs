//! A month's figures with one operator, against the agreed targets.

use std::collections::BTreeMap;

use billing::Month;
use cdr::{Direction, Site, Timestamp};
use model::qos::{CauseCount, GroupBy, Step};
use serde::{Deserialize, Serialize};
use store::Store;
use store::qos::Question;
use store::records::Filter;
use utoipa::ToSchema;

use super::figures::{Better, Figure, FigureKind};
use super::{QosRow, measure};
use crate::links::{self, SipLink};

const DEFAULT_BLOCKING: f64 = 0.015;
const MAX_CAUSES: usize = 12;

/// By figure: the least that it may be if higher is better, and else the most.
#[derive(Clone, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct QualityTargets {
    pub targets: BTreeMap<Figure, f64>,
}

impl QualityTargets {
    pub async fn of(store: &Store, operator: &str) -> store::Result<Self> {
        let default = || Self { targets: [(Figure::Blocking, DEFAULT_BLOCKING)].into() };
        Ok(store::qos::targets(&mut *store.connection().await?, operator).await?.unwrap_or_else(default))
    }

    pub fn check(&self) -> Result<(), String> {
        self.targets.iter().try_for_each(|(&figure, &target)| match figure.can_have_target() {
            true => figure.check(target),
            false => Err(format!("{} can have no target; only a figure of the calls' quality can", figure.as_str())),
        })
    }
}

impl Figure {
    pub fn can_have_target(self) -> bool {
        self.meaning().of == FigureKind::Calls && self.meaning().better.is_some() && self.is_reported()
    }

    fn is_reported(self) -> bool {
        self.is_of_calls() && !matches!(self, Self::UnknownPeerCalls | Self::FailedCalls)
    }
}

#[derive(Serialize, ToSchema)]
#[schema(as = ReportedValue)]
pub struct Measured {
    pub value: f64,
    pub sample: u64,
    /// Null without a target.
    pub is_met: Option<bool>,
}

/// A direction is null if nothing was measured.
#[derive(Serialize, ToSchema)]
pub struct ReportedFigure {
    pub figure: Figure,
    pub target: Option<f64>,
    pub incoming: Option<Measured>,
    pub outgoing: Option<Measured>,
    pub both: Option<Measured>,
}

#[derive(Serialize, ToSchema)]
pub struct QualityReport {
    pub operator: String,
    /// In the site's time zone.
    pub month: Month,
    pub from: Timestamp,
    pub to: Timestamp,
    /// The month has not ended.
    pub is_partial: bool,
    pub figures: Vec<ReportedFigure>,
    pub busy_hour_start: Option<Timestamp>,
    /// Of both directions. A day without calls has no row.
    pub days: Vec<QosRow>,
    /// The most frequent ends of unanswered calls.
    pub causes: Vec<CauseCount>,
    pub links: Vec<SipLink>,
    /// How long probes were blind, added up over the probes.
    pub blind_s: u64,
}

impl QualityReport {
    pub async fn make(store: &Store, site: &Site, operator: &str, month: Month) -> store::Result<Self> {
        let period = month.period(site.timezone());
        let now = crate::now();
        let filter = Filter { operator: Some(operator.to_owned()), ..Filter::default() };
        let all = Question { period: period.clone(), group_by: GroupBy::Total, step: None, filter };
        let [directions, days] = [(GroupBy::Direction, None), (GroupBy::Total, Some(Step::Day))]
            .map(|(group_by, step)| Question { group_by, step, ..all.clone() });
        let (by_direction, mut both, days) = tokio::try_join!(
            measure(store, &directions, true),
            measure(store, &all, true),
            measure(store, &days, true)
        )?;
        let both = both.pop();
        let targets = QualityTargets::of(store, operator).await?;
        let reported = |&figure: &Figure| {
            let target = targets.targets.get(&figure).copied();
            let measured = |row: Option<&QosRow>| {
                let (value, sample) = figure.of(row?)?;
                let meets = |target| match figure.meaning().better {
                    Some(Better::Higher) => value >= target,
                    _ => value <= target,
                };
                Some(Measured { value, sample, is_met: target.map(meets) })
            };
            let [incoming, outgoing] = [Direction::Incoming, Direction::Outgoing]
                .map(|direction| measured(by_direction.iter().find(|row| row.direction == Some(direction))));
            ReportedFigure { figure, target, incoming, outgoing, both: measured(both.as_ref()) }
        };
        let mut causes = store::qos::causes(&mut *store.connection().await?, &all, 10 * MAX_CAUSES).await?;
        causes.retain(|cause| !cause.answered);
        causes.truncate(MAX_CAUSES);
        let past = period.start..period.end.min(now).max(period.start);
        let links = links::by_operator(store, site, &past).await?.remove(operator).unwrap_or_default();
        let blind = store::health::blind_times(&mut *store.connection().await?, &past, now).await?.into_iter();
        Ok(Self {
            operator: operator.to_owned(),
            month,
            from: period.start,
            to: period.end,
            is_partial: now < period.end,
            figures: Figure::ALL.iter().filter(|figure| figure.is_reported()).map(reported).collect(),
            busy_hour_start: both.as_ref().and_then(|row| row.busy_hour_start),
            days,
            causes,
            links,
            blind_s: blind.map(|time| (time.to.min(past.end) - time.from.max(past.start)).whole_millis() / 1000).sum(),
        })
    }
}
