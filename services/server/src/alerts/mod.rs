//! Watching the rules, and telling people.

mod calls;
pub mod channel;
mod courier;
pub mod equipment;
pub mod rule;
mod sentinel;

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::time::{Duration, Instant};

use anyhow::Result;
use cdr::health::Troubles;
use cdr::{Span, Timestamp};
use store::Store;
use store::alerts::{Breach, Report};
use store::records::{Filter, Outcome};
use uuid::Uuid;

use crate::app::App;
use crate::quality::figures::{Figure, FigureKind};
use crate::{links, troubles};
pub use courier::deliver;
use equipment::Reading;
use rule::{AlertBaseline, AlertCondition, RuleSettings};

const JUDGE_EVERY: Duration = Duration::from_secs(10);
/// The watch rests this many times as long as a round took, so that heavy rules cannot starve the pages.
const REST: u32 = 4;
/// The links' page shows this much before an alert.
const LEAD: Span = Span::secs(3 * 3600);

/// A path in the dashboard.
fn address(path: &str, query: &[(String, String)]) -> String {
    format!("{path}?{}", form_urlencoded::Serializer::new(String::new()).extend_pairs(query).finish())
}

/// Like "ASR was 8.00% in 15 min; 64.00% is usual."
fn verdict(rule: &RuleSettings, value: f64, basis: &str, baseline: f64) -> String {
    let show = |value: f64| rule.figure.show(value);
    let against = match rule.against {
        AlertBaseline::Value if rule.threshold == 0.0 => String::new(),
        AlertBaseline::Value => format!(", {} the limit of {}", rule.condition.as_str(), show(rule.threshold)),
        AlertBaseline::Usual => format!(", where {} is usual", show(baseline)),
        AlertBaseline::Target => format!(", against a target of {}", show(baseline)),
    };
    format!("{}: {}{basis}{against}.", rule.figure.meaning().label, show(value))
}

fn breach((id, rule): &(i32, RuleSettings), reading: Reading, now: Timestamp) -> Option<Breach> {
    let Reading { subject, operator, value, sample, since, words, .. } = reading;
    let is_concerned = rule.operator.is_none() || operator.is_none() || rule.operator == operator;
    let (excess, since) = (rule.excess(value, rule.threshold).filter(|_| is_concerned)?, since.unwrap_or(now));
    let words = words.filter(|_| rule.condition == AlertCondition::Above);
    let range = [("from", (since - LEAD).floor(LEAD)), ("to", (now + LEAD).ceil(LEAD))];
    let page = match rule.figure.meaning().of {
        FigureKind::Probe => "/live".to_owned(),
        FigureKind::Server => "/alerts".to_owned(),
        _ => address("/links", &range.map(|(name, time)| (name.to_owned(), time.to_string()))),
    };
    let summary = words.unwrap_or_else(|| verdict(rule, value, "", 1.0));
    let report =
        Report { rule_name: rule.name.clone(), operator, since, summary, value, excess, page, example_call: None };
    Some(Breach { rule: *id, subject, report, has_sample: sample.is_none_or(|sample| sample >= rule.min_sample) })
}

/// The operator's latest call that the network did not deliver.
async fn failed_call(store: &Store, report: &Report, window: Span, now: Timestamp) -> store::Result<Option<Uuid>> {
    let operator @ Some(_) = report.operator.clone() else { return Ok(None) };
    let (from, to, outcome) = (Some(now - window), Some(now), Some(Outcome::NetworkFailure));
    let filter = Filter { from, to, operator, outcome, ..Filter::default() };
    Ok(store.search(&filter, None, 1).await?.0.first().map(|call| call.id))
}

/// It keeps nothing but each rule's usual values for the present hour.
#[derive(Default)]
pub struct Watch(HashMap<i32, calls::Usual>);

impl Watch {
    /// Judges every rule as of `now`, and moves the alerts on.
    pub async fn round(&mut self, store: &Store, now: Timestamp) -> Result<()> {
        let (site, mut rules) = (store.site().await?, store.alert_rules::<RuleSettings>().await?);
        rules.retain(|(_, rule)| rule.enabled);
        self.0.retain(|id, (hour, settings, _)| {
            rules.iter().any(|(own, rule)| own == id && rule == settings && calls::hour_of(rule, &site, now) == *hour)
        });
        let (probes, mut surveys, mut breaches) =
            (store::health::heard(&mut *store.connection().await?).await?, HashMap::new(), Vec::new());
        for entry @ (id, rule) in &rules {
            let figure: Figure = rule.figure;
            let readings = match figure.meaning().of {
                FigureKind::Calls | FigureKind::Load => {
                    if let (AlertBaseline::Usual, Entry::Vacant(place)) = (rule.against, self.0.entry(*id)) {
                        place.insert(calls::usual(store, &site, rule, calls::hour_of(rule, &site, now)).await?);
                    }
                    breaches.extend(calls::judge(store, &site, entry, self.0.get(id), now).await?);
                    continue;
                }
                FigureKind::Link | FigureKind::Operator => {
                    let survey = match surveys.entry(rule.window_min) {
                        Entry::Occupied(known) => known.into_mut(),
                        Entry::Vacant(place) => {
                            place.insert(links::survey(store, &site, now - rule.window()..now).await?)
                        }
                    };
                    equipment::of_links(figure, &site, survey)
                }
                FigureKind::Probe => equipment::of_probes(figure, &probes, rule.window(), now),
                FigureKind::Server => equipment::of_server(&troubles::of_all_servers(store, now).await?),
            };
            for mut breach in readings.into_iter().filter_map(|reading| breach(entry, reading, now)) {
                breach.report.example_call = failed_call(store, &breach.report, rule.window(), now).await?;
                breaches.push(breach);
            }
        }
        let durations: Vec<_> = rules.iter().map(|(id, rule)| (*id, Span::secs(rule.duration_s.into()))).collect();
        Ok(store.advance_alerts(&durations, &breaches, now).await?)
    }
}

pub async fn watch(app: App) {
    let (mut watch, mut sentinel) = (Watch::default(), sentinel::Sentinel::default());
    loop {
        let (began, now) = (Instant::now(), crate::now().to_millis());
        if let Err(error @ store::Error::Incompatible(_)) = app.store.check_schema().await {
            troubles::raise("schema", &format!("This server is out of date: {error}."), now + Troubles::INCIDENT);
        }
        let failure = watch.round(&app.store, now).await.err().map(|error| format!("{error:#}"));
        let rest = if failure.is_some() { JUDGE_EVERY / 2 } else { JUDGE_EVERY.max(REST * began.elapsed()) };
        sentinel.note(&app.store, failure, now).await;
        let _ = tokio::time::timeout(rest, app.new_rules.notified()).await;
    }
}
