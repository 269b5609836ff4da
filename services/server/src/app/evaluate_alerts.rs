//! Evaluating every alert rule once.

use std::collections::HashMap;
use std::collections::hash_map::Entry;

use anyhow::Result;
use cdr::{Span, Timestamp};
use store::alerts::Rule;

use super::{App, advance_alerts};
use crate::alerts::calls::{self, Usual};
use crate::alerts::equipment;
use crate::alerts::rule::{AlertBaseline, RuleSettings};
use crate::quality::figures::FigureKind;
use crate::{links, troubles};

/// Between rounds it keeps nothing but each rule's usual values for the present hour, which are costly to find.
#[derive(Default)]
pub struct Evaluator {
    usual: HashMap<i32, Usual>,
}

impl Evaluator {
    /// Evaluates every rule as of `now`, and moves the alerts on.
    pub async fn run(&mut self, app: &App, now: Timestamp) -> Result<()> {
        let store = &app.store;
        let site = app.site().await?;
        let mut rules: Vec<Rule<RuleSettings>> = store::alerts::rules(&mut *store.connection().await?).await?;
        rules.retain(|rule| rule.settings.enabled);
        self.usual
            .retain(|id, usual| rules.iter().any(|rule| rule.id == *id && usual.is_for(&rule.settings, &site, now)));
        let heartbeats = store::health::heard(&mut *store.connection().await?).await?;
        let mut surveys = HashMap::new();
        let mut breaches = Vec::new();
        for Rule { id, settings: rule } in &rules {
            let readings = match rule.figure.meaning().of {
                FigureKind::Calls | FigureKind::Load => {
                    if rule.against == AlertBaseline::Usual && !self.usual.contains_key(id) {
                        self.usual.insert(*id, Usual::load(store, &site, rule, now).await?);
                    }
                    breaches.extend(calls::breaches(store, &site, *id, rule, self.usual.get(id), now).await?);
                    continue;
                }
                FigureKind::Link | FigureKind::Operator => {
                    let survey = match surveys.entry(rule.window_min) {
                        Entry::Occupied(known) => known.into_mut(),
                        Entry::Vacant(new) => new.insert(links::survey(store, &site, now - rule.window()..now).await?),
                    };
                    equipment::of_links(rule.figure, &site, survey)
                }
                FigureKind::Probe => equipment::of_probes(rule.figure, &heartbeats, rule.window(), now),
                FigureKind::Server => equipment::of_server(&troubles::of_all_servers(store, now).await?),
            };
            for mut breach in readings.into_iter().filter_map(|reading| reading.breach(*id, rule, now)) {
                if let Some(operator) = &breach.report.operator {
                    breach.report.example_call = calls::failed_call(store, operator, now - rule.window()..now).await?;
                }
                breaches.push(breach);
            }
        }
        let duration = |rule: &Rule<RuleSettings>| (rule.id, Span::secs(rule.settings.duration_s.into()));
        let durations: Vec<_> = rules.iter().map(duration).collect();
        Ok(advance_alerts::run(store, &durations, &breaches, now).await?)
    }
}
