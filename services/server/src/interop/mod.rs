//! The interconnect test report: which scenarios an operator's calls have shown, and how they went.

pub mod pdf;
mod scenarios;

use std::collections::BTreeSet;
use std::ops::Range;

use cdr::{Direction, Flag, Record, Site, Timestamp};
use serde::Serialize;
use utoipa::ToSchema;
use uuid::Uuid;

const MAX_CODECS: usize = 32;

#[derive(Serialize, ToSchema)]
pub struct ExampleCall {
    id: Uuid,
    call_id: String,
    start: Timestamp,
    /// Why it failed.
    reason: Option<String>,
}

/// A scenario in one direction. The examples are the latest calls.
#[derive(Default, Serialize, ToSchema)]
pub struct ScenarioResult {
    passed: u64,
    failed: u64,
    passing: Option<ExampleCall>,
    failing: Option<ExampleCall>,
}

#[derive(Serialize, ToSchema)]
pub struct TestedScenario {
    name: &'static str,
    /// Which calls count and what they must show, or why it cannot be judged.
    method: &'static str,
    /// Both are null for what a passive probe cannot judge.
    incoming: Option<ScenarioResult>,
    outgoing: Option<ScenarioResult>,
}

#[derive(Serialize, ToSchema)]
pub struct TestReport {
    operator: String,
    from: Timestamp,
    to: Timestamp,
    /// The calls that were judged.
    calls: u64,
    /// Calls whose INVITE was not seen, which are not judged.
    partial_calls: u64,
    /// Those that answered calls agreed on.
    codecs: BTreeSet<String>,
    scenarios: Vec<TestedScenario>,
}

impl TestReport {
    pub fn new(operator: String, period: Range<Timestamp>) -> Self {
        let scenarios = scenarios::ALL.iter().map(|scenario| {
            let result = || scenario.test.as_ref().map(|_| ScenarioResult::default());
            TestedScenario { name: scenario.name, method: scenario.method, incoming: result(), outgoing: result() }
        });
        Self {
            operator,
            from: period.start,
            to: period.end,
            calls: 0,
            partial_calls: 0,
            codecs: BTreeSet::new(),
            scenarios: scenarios.collect(),
        }
    }

    /// Oldest first.
    pub fn add(&mut self, record: &Record, site: &Site) {
        if record.has(Flag::NoInvite) || record.direction == Direction::Unknown {
            self.partial_calls += 1;
            return;
        }
        self.calls += 1;
        if record.answered_at.is_some() && self.codecs.len() < MAX_CODECS {
            self.codecs.extend(
                record
                    .detail
                    .codec
                    .as_deref()
                    .map(|codec| cdr::text::printable(codec).chars().take(32).collect::<String>()),
            );
        }
        for (scenario, tested) in scenarios::ALL.iter().zip(&mut self.scenarios) {
            let result =
                if record.direction == Direction::Incoming { &mut tested.incoming } else { &mut tested.outgoing };
            let Some((test, result)) =
                scenario.test.as_ref().filter(|test| (test.applies)(record)).zip(result.as_mut())
            else {
                continue;
            };
            let reason = test.failure(record, &site.quality().ner_causes);
            let (count, example) = if reason.is_some() {
                (&mut result.failed, &mut result.failing)
            } else {
                (&mut result.passed, &mut result.passing)
            };
            *count += 1;
            *example =
                Some(ExampleCall { id: record.id, call_id: record.call_id.to_string(), start: record.start(), reason });
        }
    }
}
