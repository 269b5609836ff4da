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
pub struct Stretch {
    pub from: Timestamp,
    pub to: Timestamp,
    pub state: LinkState,
}

#[derive(Default)]
pub struct History {
    /// Of their keep-alives, and of ours.
    sides: [Vec<Stretch>; 2],
    /// Their answers to ours: how many, and the sum of their microseconds.
    responses: (u64, u64),
}

fn extend(stretches: &mut Vec<Stretch>, next: Stretch) {
    match stretches.last_mut() {
        Some(last) if last.to >= next.from && last.state == next.state => last.to = next.to,
        Some(last) => {
            last.to = last.to.min(next.from);
            stretches.push(next);
        }
        None => stretches.push(next),
    }
}

impl History {
    /// Each side's in the order of time.
    pub fn add(&mut self, ping: Ping) {
        let state = if ping.response_us.is_some() { LinkState::Up } else { LinkState::Down };
        extend(&mut self.sides[usize::from(ping.by_us)], Stretch { from: ping.at, to: ping.at + VALIDITY, state });
        if let Some(micros) = ping.response_us.filter(|_| ping.by_us) {
            self.responses = (self.responses.0 + 1, self.responses.1 + u64::from(micros));
        }
    }

    pub fn response_ms(&self) -> Option<f64> {
        (self.responses.0 > 0).then(|| self.responses.1 as f64 / self.responses.0 as f64 / 1000.0)
    }

    /// It covers the whole period. The link is down while either side's keep-alives go unanswered.
    pub fn timeline(&self, period: &Range<Timestamp>) -> Vec<Stretch> {
        let edges = self.sides.iter().flatten().flat_map(|stretch| [stretch.from, stretch.to]);
        let mut edges: Vec<Timestamp> =
            edges.filter(|edge| period.contains(edge)).chain([period.start, period.end]).collect();
        edges.sort();
        edges.dedup();
        let mut timeline = Vec::new();
        for (&from, &to) in edges.iter().zip(&edges[1..]) {
            let states = self.sides.each_ref().map(|side| {
                side.get(side.partition_point(|stretch| stretch.to <= from))
                    .filter(|stretch| stretch.from <= from)
                    .map(|stretch| stretch.state)
            });
            let state = [LinkState::Down, LinkState::Up].into_iter().find(|&state| states.contains(&Some(state)));
            extend(&mut timeline, Stretch { from, to, state: state.unwrap_or(LinkState::Unknown) });
        }
        timeline
    }
}
