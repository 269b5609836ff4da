//! The figures of one group of calls.

use cdr::{Direction, Timestamp};
use model::load::Load;
use model::qos::{GroupBy, Histogram, Measure, Sums};
use serde::Serialize;
use utoipa::ToSchema;

/// G.107's categories, from the worst.
const SATISFACTION: [&str; 6] = [
    "Not recommended",
    "Nearly all users dissatisfied",
    "Many users dissatisfied",
    "Some users dissatisfied",
    "Satisfied",
    "Very satisfied",
];

#[derive(Clone, Serialize, ToSchema)]
pub struct MosClass {
    pub from: f64,
    /// Null for the best class.
    pub below: Option<f64>,
    pub label: &'static str,
    pub calls: u64,
}

/// `GET /api/v1/figures` defines each figure. Ratios are fractions, and a figure is null when nothing was measured.
#[derive(Clone, Default, Serialize, ToSchema)]
pub struct QosRow {
    /// The start of the step, if `step` is given.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub time: Option<Timestamp>,
    #[serde(skip)]
    pub group: Option<String>,
    /// Null for calls with no known partner, and when grouped by something else.
    pub operator: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub point: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub trunk: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub direction: Option<Direction>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub destination: Option<String>,
    /// In capitals.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub codec: Option<String>,
    pub attempts: u64,
    pub answered: u64,
    pub failed_calls: u64,
    pub unknown_peer_calls: u64,
    /// The sum of the answered calls' durations, not rounded.
    pub duration_ms: u64,
    /// Answer-seizure ratio: the answered calls.
    pub asr: Option<f64>,
    /// Network effectiveness ratio: answered calls, and those with one of the site's `ner_causes`.
    pub ner: Option<f64>,
    pub seer: Option<f64>,
    /// The attempts that were not redirected.
    pub seer_calls: u64,
    /// Unanswered calls with one of the site's `blocking_causes`.
    pub blocking: Option<f64>,
    /// The mean duration of an answered call, in seconds.
    pub acd_s: Option<f64>,
    pub pdd_mean_ms: Option<f64>,
    pub pdd_p95_ms: Option<f64>,
    pub pdd_calls: u64,
    /// The mean score of narrowband calls.
    pub mos: Option<f64>,
    /// The calls behind `mos`.
    pub mos_calls: u64,
    /// From the worst class to the best. Empty without scores.
    pub mos_distribution: Vec<MosClass>,
    /// The mean score of wideband calls, which is on a scale of its own.
    pub mos_wideband: Option<f64>,
    pub mos_wideband_calls: u64,
    pub mos_wideband_distribution: Vec<MosClass>,
    pub loss: Option<f64>,
    /// The packets that were sent: those seen and those lost.
    pub packets: u64,
    pub jitter_ms: Option<f64>,
    pub jitter_calls: u64,
    pub round_trip_ms: Option<f64>,
    pub round_trip_calls: u64,
    pub one_way_audio: Option<f64>,
    pub audio_calls: u64,
    pub dscp_correct: Option<f64>,
    pub dscp_calls: u64,
    /// This and the rest need `load=true`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub calls_per_s: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub concurrent_calls: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub erlangs: Option<f64>,
    /// Only without a `step`, in a range that holds four whole quarter-hours.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub busy_hour_erlangs: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub busy_hour_start: Option<Timestamp>,
}

fn distribution(spread: &Histogram) -> Vec<MosClass> {
    let class = |(index, (&calls, label)): (usize, (&u64, &'static str))| MosClass {
        from: index.checked_sub(1).map_or(1.0, |before| spread.bounds[before]),
        below: spread.bounds.get(index).copied(),
        label,
        calls,
    };
    let has_calls = spread.counts.iter().any(|&calls| calls > 0);
    spread.counts.iter().zip(SATISFACTION).enumerate().filter(|_| has_calls).map(class).collect()
}

impl QosRow {
    pub(super) fn new(sums: &Sums, group_by: GroupBy) -> Self {
        let group = |wanted: GroupBy| sums.group.clone().filter(|_| group_by == wanted);
        let share = |part: u64, whole: u64| Measure(whole, part as f64).mean();
        let seer_calls = sums.attempts - sums.redirected;
        let packets = sums.packets + sums.lost;
        Self {
            time: sums.time,
            group: sums.group.clone(),
            operator: group(GroupBy::Operator),
            point: group(GroupBy::Point),
            trunk: group(GroupBy::Trunk),
            direction: group(GroupBy::Direction).as_deref().and_then(Direction::from_word),
            destination: group(GroupBy::Destination),
            codec: group(GroupBy::Codec),
            attempts: sums.attempts,
            answered: sums.answered,
            failed_calls: sums.failed,
            unknown_peer_calls: sums.unknown_peers,
            duration_ms: sums.duration_ms,
            asr: share(sums.answered, sums.attempts),
            ner: share(sums.effective, sums.attempts),
            seer: share(sums.sessions, seer_calls),
            seer_calls,
            blocking: share(sums.blocked, sums.attempts),
            acd_s: Measure(sums.answered, sums.duration_ms as f64 / 1000.0).mean(),
            pdd_mean_ms: sums.pdd_ms.mean(),
            pdd_p95_ms: sums.pdd_spread.percentile(0.95),
            pdd_calls: sums.pdd_ms.0,
            mos: sums.narrowband.mean(),
            mos_calls: sums.narrowband.0,
            mos_distribution: distribution(&sums.narrowband_spread),
            mos_wideband: sums.wideband.mean(),
            mos_wideband_calls: sums.wideband.0,
            mos_wideband_distribution: distribution(&sums.wideband_spread),
            loss: share(sums.lost, packets),
            packets,
            jitter_ms: sums.jitter_ms.mean(),
            jitter_calls: sums.jitter_ms.0,
            round_trip_ms: sums.round_trip_ms.mean(),
            round_trip_calls: sums.round_trip_ms.0,
            one_way_audio: sums.one_way.mean(),
            audio_calls: sums.one_way.0,
            dscp_correct: sums.marked.mean(),
            dscp_calls: sums.marked.0,
            ..Self::default()
        }
    }

    pub(super) fn with_load(self, load: &Load, seconds: f64) -> Self {
        let per_second = |amount: f64| (seconds > 0.0).then(|| amount / seconds);
        Self {
            calls_per_s: per_second(self.attempts as f64),
            concurrent_calls: Some(load.most_calls),
            erlangs: per_second(load.busy_ms as f64 / 1000.0),
            busy_hour_erlangs: load.busy_hour.map(|(_, millis)| millis as f64 / 3_600_000.0),
            busy_hour_start: load.busy_hour.map(|(start, _)| start),
            ..self
        }
    }
}
