//! Evaluating a rule on a figure of calls.

use std::collections::HashMap;
use std::ops::Range;

use cdr::text::grouped;
use cdr::{Site, Span, Timestamp};
use store::Store;
use store::alerts::{Breach, MAX_OPEN, Report};
use store::qos::{GroupBy, Question};
use store::records::{Filter, Outcome};
use uuid::Uuid;

use super::rule::{AlertBaseline, RuleSettings};
use super::search::Search;
use crate::quality::figures::{Figure, FigureKind};
use crate::quality::report::QualityTargets;
use crate::quality::{QosRow, measure};

const HOUR: Span = Span::secs(3600);
const USUAL_DAYS: u64 = 7;
/// A ratio or a mean has no usual value on fewer days.
const FEWEST_DAYS: usize = 2;

/// A rule's usual values by group, and the hour and settings that they are for.
pub struct Usual {
    hour: Timestamp,
    rule: RuleSettings,
    by_group: HashMap<Option<String>, f64>,
}

/// A volume is 0, not unknown, when there are no calls.
fn is_volume(figure: Figure) -> bool {
    figure.meaning().of == FigureKind::Load || is_count(figure)
}

fn is_count(figure: Figure) -> bool {
    matches!(figure, Figure::Attempts | Figure::FailedCalls | Figure::UnknownPeerCalls)
}

async fn rows(store: &Store, rule: &RuleSettings, period: Range<Timestamp>) -> store::Result<Vec<QosRow>> {
    let question = Question { period, group_by: rule.group_by, step: None, filter: rule.filter() };
    measure(store, &question, rule.figure.meaning().of == FigureKind::Load).await
}

/// The start of the local hour that holds the middle of the window.
fn hour_of(rule: &RuleSettings, site: &Site, now: Timestamp) -> Timestamp {
    let middle = now - Span(rule.window().0 / 2);
    let local = Timestamp::from(middle.local(site.timezone()).and_utc());
    middle - (local - local.floor(HOUR))
}

impl Usual {
    pub fn is_for(&self, rule: &RuleSettings, site: &Site, now: Timestamp) -> bool {
        self.rule == *rule && self.hour == hour_of(rule, site, now)
    }

    /// Each value is the median of the same hour on the days before, so that yesterday's outage does not become the usual.
    pub async fn load(store: &Store, site: &Site, rule: &RuleSettings, now: Timestamp) -> store::Result<Self> {
        let hour = hour_of(rule, site, now);
        let zone = site.timezone();
        let first = store::records::extent(&mut *store.connection().await?).await?.map_or(hour, |extent| extent.0);
        let mut values = HashMap::<_, Vec<f64>>::new();
        let mut days = 0;
        let starts = (1..=USUAL_DAYS).map(|days| Timestamp::of_local(hour.local(zone) - chrono::Days::new(days), zone));
        for start in starts.filter(|&start| start >= first) {
            for row in rows(store, rule, start..start + HOUR).await? {
                values.entry(row.group.clone()).or_default().extend(rule.figure.of(&row).map(|(value, _)| value));
            }
            days += 1;
        }
        let scale = if is_count(rule.figure) { f64::from(rule.window_min) / 60.0 } else { 1.0 };
        let median = |(group, mut values): (Option<String>, Vec<f64>)| {
            if is_volume(rule.figure) {
                values.resize(days, 0.0);
            }
            values.sort_by(f64::total_cmp);
            let middle = values.get(values.len() / 2)? + values[(values.len() - 1) / 2];
            (values.len() >= FEWEST_DAYS || is_volume(rule.figure)).then_some((group, scale * middle / 2.0))
        };
        Ok(Self { hour, rule: rule.clone(), by_group: values.into_iter().filter_map(median).collect() })
    }
}

/// The rule's groups that should have calls, so that one that has fallen silent is evaluated too.
fn expected(rule: &RuleSettings, site: &Site, usual: Option<&Usual>) -> Vec<Option<String>> {
    let operators = site.operators().iter().filter(|it| rule.operator.as_ref().is_none_or(|code| *code == it.code));
    match (usual, rule.group_by) {
        (Some(usual), _) => usual.by_group.keys().cloned().collect(),
        (_, GroupBy::Operator) => operators.map(|operator| Some(operator.code.clone())).collect(),
        (_, GroupBy::Trunk) => operators.flat_map(|it| &it.trunks).map(|trunk| Some(trunk.name.clone())).collect(),
        (_, GroupBy::Point) => site.points().iter().map(|point| Some(point.name.clone())).collect(),
        (_, GroupBy::Total) => vec![None],
        _ => Vec::new(),
    }
}

async fn latest_call(store: &Store, filter: &Filter) -> store::Result<Option<Uuid>> {
    Ok(crate::app::find_calls::page(store, filter, None, 1).await?.0.first().map(|call| call.id))
}

/// The operator's latest call in the period that the network did not deliver.
pub async fn failed_call(store: &Store, operator: &str, period: Range<Timestamp>) -> store::Result<Option<Uuid>> {
    let filter = Filter {
        from: Some(period.start),
        to: Some(period.end),
        operator: Some(operator.to_owned()),
        outcome: Some(Outcome::NetworkFailure),
        ..Filter::default()
    };
    latest_call(store, &filter).await
}

/// What most of the unanswered calls say, or how the audio is.
async fn reason(
    store: &Store,
    site: &Site,
    rule: &RuleSettings,
    row: &QosRow,
    filter: Filter,
) -> store::Result<String> {
    Ok(match rule.figure {
        Figure::Asr | Figure::Ner | Figure::Seer | Figure::Blocking | Figure::FailedCalls => {
            let period = filter.from.unwrap_or_default()..filter.to.unwrap_or_default();
            let causes = store::qos::causes(
                &mut *store.connection().await?,
                &Question { period, filter, ..Question::default() },
                100,
            )
            .await?;
            let spoils = |cause: Option<u8>| match rule.figure {
                Figure::Blocking => cause.is_some_and(|cause| site.quality().blocking_causes.contains(&cause)),
                Figure::Ner => cause.is_none_or(|cause| !site.quality().ner_causes.contains(&cause)),
                Figure::FailedCalls => cause != Some(cdr::cause::NORMAL_CLEARING),
                _ => true,
            };
            let main = causes.iter().find(|cause| !cause.answered && spoils(cause.q850_cause));
            main.map(|cause| format!(" Main cause: {}.", cause.words)).unwrap_or_default()
        }
        Figure::Mos | Figure::MosWideband => {
            let part =
                |figure: Figure| Some(format!(" {}: {}.", figure.meaning().label, figure.show(figure.of(row)?.0)));
            [Figure::Loss, Figure::Jitter, Figure::RoundTrip].into_iter().filter_map(part).collect()
        }
        _ => String::new(),
    })
}

/// The partner that a group's calls are with, if they are all with one.
fn operator_of(rule: &RuleSettings, site: &Site, group: Option<&str>) -> Option<String> {
    match rule.group_by {
        GroupBy::Operator => group.map(str::to_owned),
        GroupBy::Trunk => {
            let trunk = group?;
            let owner = site.operators().iter().find(|it| it.trunks.iter().any(|own| own.name == trunk))?;
            Some(owner.code.clone())
        }
        _ => rule.operator.clone(),
    }
}

fn subject_of(rule: &RuleSettings, site: &Site, group: Option<&str>) -> String {
    match (rule.group_by.name(), group) {
        (None, _) => rule.operator.as_deref().map_or("All calls", |code| site.operator_name(code)).to_owned(),
        (Some("operator"), Some(code)) => site.operator_name(code).to_owned(),
        (Some(_), Some(group)) => group.to_owned(),
        (Some(name), None) => format!("No known {name}"),
    }
}

/// What a value was measured on, like " in 15 min (120 attempts)".
fn basis(rule: &RuleSettings, sample: u64) -> String {
    let window = format!(" in {} min", rule.window_min);
    if rule.figure == Figure::Attempts {
        return window;
    }
    format!("{window} ({} {})", grouped(sample), rule.figure.meaning().sample.map_or("", |sample| sample.1))
}

/// One breach of the rule `id` for each group that is beyond its limit.
pub async fn breaches(
    store: &Store,
    site: &Site,
    id: i32,
    rule: &RuleSettings,
    usual: Option<&Usual>,
    now: Timestamp,
) -> anyhow::Result<Vec<Breach>> {
    let figure = rule.figure;
    let mut rows = rows(store, rule, now - rule.window()..now).await?;
    for group in expected(rule, site, usual).into_iter().filter(|_| is_volume(figure)) {
        if rows.iter().all(|row| row.group != group) {
            rows.push(QosRow { group, ..QosRow::default() });
        }
    }
    let mut breaches = Vec::new();
    for row in rows.iter().take(MAX_OPEN as usize) {
        let Some((value, sample)) = figure.of(row).or(is_volume(figure).then_some((0.0, 0))) else { continue };
        let group = row.group.as_deref();
        let operator = operator_of(rule, site, group);
        let baseline = match (rule.against, &operator) {
            (AlertBaseline::Value, _) => Some(1.0),
            (AlertBaseline::Usual, _) => {
                usual.and_then(|usual| usual.by_group.get(&row.group).copied()).or(is_volume(figure).then_some(0.0))
            }
            (AlertBaseline::Target, Some(code)) => QualityTargets::of(store, code).await?.targets.get(&figure).copied(),
            (AlertBaseline::Target, None) => None,
        };
        let Some(baseline) = baseline else { continue };
        let Some(excess) = rule.excess(value, rule.threshold * baseline) else { continue };
        let search = Search::of(rule, group, now);
        let filter = search.filter()?;
        let example_call = latest_call(store, &filter).await?;
        let summary =
            rule.summary(value, &basis(rule, sample), baseline) + &reason(store, site, rule, row, filter).await?;
        let page = search.page();
        let report =
            Report { rule_name: rule.name.clone(), operator, since: now, summary, value, excess, page, example_call };
        let subject = subject_of(rule, site, group);
        breaches.push(Breach { rule: id, subject, report, has_sample: sample >= rule.min_sample });
    }
    Ok(breaches)
}
