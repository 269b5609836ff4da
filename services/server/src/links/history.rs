//! One link's state over time, from its keep-alives.

use std::ops::Range;

use cdr::{Ping, Span, Timestamp};
use serde::Serialize;
use utoipa::ToSchema;

/// A keep-alive speaks for the time up to the next one, but no longer than this.
pub const VALIDITY: Span = Span::secs(300);

cdr::words! {
    /// `unknown`: no keep-alive was seen in the last five minutes.
    LinkState {
        Up = "up",
        Down = "down",
        Unknown = "unknown",
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, ToSchema)]
#[schema(as = Stretch)]
pub struct Interval {
    pub from: Timestamp,
    pub to: Timestamp,
    pub state: LinkState,
}

#[derive(Default)]
pub struct History {
    /// The first is from their keep-alives, and the second from ours.
    sides: [Vec<Interval>; 2],
    /// How many of our keep-alives they have answered.
    responses: u64,
    total_response_us: u64,
}

fn extend(intervals: &mut Vec<Interval>, next: Interval) {
    match intervals.last_mut() {
        Some(last) if last.to >= next.from && last.state == next.state => last.to = next.to,
        Some(last) => {
            last.to = last.to.min(next.from);
            intervals.push(next);
        }
        None => intervals.push(next),
    }
}

impl History {
    /// Each side's keep-alives have to come in the order of time.
    pub fn add(&mut self, ping: Ping) {
        let state = if ping.response_us.is_some() { LinkState::Up } else { LinkState::Down };
        extend(&mut self.sides[usize::from(ping.by_us)], Interval { from: ping.at, to: ping.at + VALIDITY, state });
        if let Some(micros) = ping.response_us.filter(|_| ping.by_us) {
            self.responses += 1;
            self.total_response_us += u64::from(micros);
        }
    }

    pub fn response_ms(&self) -> Option<f64> {
        (self.responses > 0).then(|| self.total_response_us as f64 / self.responses as f64 / 1000.0)
    }

    /// It covers the whole period. The link is down while either side's keep-alives go unanswered.
    pub fn timeline(&self, period: &Range<Timestamp>) -> Vec<Interval> {
        let edges = self.sides.iter().flatten().flat_map(|interval| [interval.from, interval.to]);
        let mut edges: Vec<Timestamp> =
            edges.filter(|edge| period.contains(edge)).chain([period.start, period.end]).collect();
        edges.sort();
        edges.dedup();
        let mut timeline = Vec::new();
        for (&from, &to) in edges.iter().zip(&edges[1..]) {
            let states = self.sides.each_ref().map(|side| {
                side.get(side.partition_point(|interval| interval.to <= from))
                    .filter(|interval| interval.from <= from)
                    .map(|interval| interval.state)
            });
            let state = [LinkState::Down, LinkState::Up].into_iter().find(|&state| states.contains(&Some(state)));
            extend(&mut timeline, Interval { from, to, state: state.unwrap_or(LinkState::Unknown) });
        }
        timeline
    }
}
