//! How full a period was: Erlangs, the most calls at once, and the busy hour. Only the minutes that begin in it count.

use std::collections::{BTreeMap, VecDeque};
use std::ops::Range;

use cdr::{Span, Timestamp};

use crate::qos::Step;

const MINUTE: Span = Span::secs(60);
const QUARTER: Span = Span::secs(900);
const HOUR: Span = Span::secs(3600);

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Load {
    pub busy_ms: u64,
    /// The most calls in progress at the start of any minute.
    pub most_calls: u64,
    /// The start of the four consecutive quarter-hours that were fullest, and their milliseconds.
    pub busy_hour: Option<(Timestamp, u64)>,
}

/// The start of a step, and the name of a group.
pub type LoadKey = (Option<Timestamp>, Option<String>);

/// One group's quarter-hour, minute by minute.
pub struct QuarterLoad {
    pub start: Timestamp,
    /// The start of the step that it lies in.
    pub step: Option<Timestamp>,
    pub group: Option<String>,
    pub calls: Vec<i64>,
    pub busy_ms: Vec<i64>,
}

#[derive(Default)]
struct Tally {
    load: Load,
    /// The quarter-hours of the last hour that had calls, with their milliseconds.
    recent: VecDeque<(Timestamp, u64)>,
}

/// Adds quarter-hours up into loads. Only a load without a step has a busy hour.
pub struct LoadCounter {
    period: Range<Timestamp>,
    step: Option<Step>,
    tallies: BTreeMap<LoadKey, Tally>,
}

impl LoadCounter {
    pub fn new(period: Range<Timestamp>, step: Option<Step>) -> Self {
        Self { period, step, tallies: BTreeMap::new() }
    }

    /// They come in the order of time, each once for a group.
    pub fn add(&mut self, quarter: QuarterLoad) {
        for (index, (&calls, &busy_ms)) in (0..).zip(quarter.calls.iter().zip(&quarter.busy_ms)) {
            let minute = quarter.start + Span(index * MINUTE.0);
            if busy_ms == 0 || !self.period.contains(&minute) {
                continue;
            }
            let step = match self.step {
                Some(step) if step.reads_records() => Some(minute.floor(step.length())),
                _ => quarter.step,
            };
            let load = &mut self.tallies.entry((step, quarter.group.clone())).or_default().load;
            load.busy_ms += busy_ms.unsigned_abs();
            load.most_calls = load.most_calls.max(calls.unsigned_abs());
        }
        let hour = (quarter.start + QUARTER - HOUR).max(self.period.start.ceil(QUARTER));
        if let Some(Tally { load, recent }) = self.tallies.get_mut(&(None, quarter.group))
            && quarter.start >= hour
            && hour + HOUR <= self.period.end
        {
            recent.retain(|&(start, _)| start >= hour);
            recent.push_back((quarter.start, quarter.busy_ms.iter().sum::<i64>().unsigned_abs()));
            let sum = recent.iter().map(|&(_, busy_ms)| busy_ms).sum();
            load.busy_hour = load.busy_hour.filter(|&(_, best)| best >= sum).or(Some((hour, sum)));
        }
    }

    pub fn rows(&self) -> usize {
        self.tallies.len()
    }

    pub fn finish(self) -> BTreeMap<LoadKey, Load> {
        self.tallies.into_iter().map(|(key, tally)| (key, tally.load)).collect()
    }
}
