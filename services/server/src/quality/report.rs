//! A month's figures with one operator, against the agreed targets.

use std::collections::BTreeMap;

use billing::Month;
use cdr::{Direction, Timestamp};
use model::qos::CauseCount;
use serde::{Deserialize, Serialize};
use store::Store;
use utoipa::ToSchema;

use super::QosRow;
use super::figures::{Better, Figure, FigureKind};
use crate::links::SipLink;

const DEFAULT_BLOCKING: f64 = 0.015;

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

    pub fn is_reported(self) -> bool {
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

impl ReportedFigure {
    /// `by_direction` has a row for each direction that had calls, and `both` is the row of all calls.
    pub fn new(figure: Figure, targets: &QualityTargets, by_direction: &[QosRow], both: Option<&QosRow>) -> Self {
        let target = targets.targets.get(&figure).copied();
        let measured = |row: &QosRow| {
            let (value, sample) = figure.of(row)?;
            let meets = |target| match figure.meaning().better {
                Some(Better::Higher) => value >= target,
                _ => value <= target,
            };
            Some(Measured { value, sample, is_met: target.map(meets) })
        };
        let [incoming, outgoing] = [Direction::Incoming, Direction::Outgoing]
            .map(|direction| by_direction.iter().find(|row| row.direction == Some(direction)).and_then(measured));
        Self { figure, target, incoming, outgoing, both: both.and_then(measured) }
    }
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
