//! Judging a rule on a figure of calls.

use std::collections::HashMap;

use cdr::text::grouped;
use cdr::{Site, Span, Timestamp};
use store::Store;
use store::alerts::{Breach, MAX_OPEN, Report};
use store::qos::{GroupBy, Question};
use store::records::Filter;

use super::rule::{AlertBaseline, RuleSettings};
use super::{address, verdict};
use crate::api::filter_of;
use crate::quality::figures::{Figure, FigureKind, parameters};
use crate::quality::report::QualityTargets;
use crate::quality::{QosRow, measure};

const HOUR: Span = Span::secs(3600);
const USUAL_DAYS: u64 = 7;
/// A ratio or a mean has no usual value on fewer days.
const FEWEST_DAYS: usize = 2;

/// A rule's usual values by group, and the hour and settings that they are for.
pub type Usual = (Timestamp, RuleSettings, HashMap<Option<String>, f64>);

/// It is 0, not unknown, when there are no calls.
fn is_volume(figure: Figure) -> bool {
    figure.meaning().of == FigureKind::Load || is_count(figure)
}

fn is_count(figure: Figure) -> bool {
    matches!(figure, Figure::Attempts | Figure::FailedCalls | Figure::UnknownPeerCalls)
}

async fn rows(store: &Store, rule: &RuleSettings, period: std::ops::Range<Timestamp>) -> store::Result<Vec<QosRow>> {
    let question = Question { period, group_by: rule.group_by, step: None, filter: rule.filter() };
    measure(store, &question, rule.figure.meaning().of == FigureKind::Load).await
}

/// The start of the local hour that holds the middle of the window.
pub fn hour_of(rule: &RuleSettings, site: &Site, now: Timestamp) -> Timestamp {
    let middle = now - Span(rule.window().0 / 2);
    let local = Timestamp::from(middle.local(site.timezone()).and_utc());
    middle - (local - local.floor(HOUR))
}

/// The median, so that yesterday's outage does not become the usual.
pub async fn usual(store: &Store, site: &Site, rule: &RuleSettings, hour: Timestamp) -> store::Result<Usual> {
    let (mut values, zone) = (HashMap::<_, Vec<f64>>::new(), site.timezone());
    let (first, mut days) = (store.extent().await?.map_or(hour, |extent| extent.0), 0);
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
    Ok((hour, rule.clone(), values.into_iter().filter_map(median).collect()))
}

/// The rule's groups that should have calls, so that one that has fallen silent is judged too.
fn expected(rule: &RuleSettings, site: &Site, usual: Option<&Usual>) -> Vec<Option<String>> {
    let operators = site.operators().iter().filter(|it| rule.operator.as_ref().is_none_or(|code| *code == it.code));
    match (usual, rule.group_by) {
        (Some((.., usual)), _) => usual.keys().cloned().collect(),
        (_, GroupBy::Operator) => operators.map(|operator| Some(operator.code.clone())).collect(),
        (_, GroupBy::Trunk) => operators.flat_map(|it| &it.trunks).map(|trunk| Some(trunk.name.clone())).collect(),
        (_, GroupBy::Point) => site.points().iter().map(|point| Some(point.name.clone())).collect(),
        (_, GroupBy::Total) => vec![None],
        _ => Vec::new(),
    }
}

/// The search that finds a group's calls, those that spoil the figure if it has such.
fn search(rule: &RuleSettings, group: Option<&str>, now: Timestamp) -> Vec<(String, String)> {
    let meaning = rule.figure.meaning();
    let own = if meaning.bad_calls.is_empty() { meaning.sample.map_or("", |it| it.2) } else { meaning.bad_calls };
    let mut pairs: Vec<(&str, String)> = vec![("from", (now - rule.window()).to_string()), ("to", now.to_string())];
    pairs.extend(rule.operator.clone().map(|code| ("operator", code)));
    pairs.extend(rule.direction.map(|direction| ("direction", direction.as_str().to_owned())));
    pairs.extend((!rule.destinations.is_empty()).then(|| ("destination", rule.destinations.join(","))));
    if let Some(name) = rule.group_by.name() {
        pairs.retain(|pair| pair.0 != name);
        pairs.push((name, group.unwrap_or(store::records::NONE).to_owned()));
    }
    pairs.extend(parameters(own).into_iter().map(|(name, value)| (name, value.to_owned())));
    pairs.into_iter().map(|(name, value)| (name.to_owned(), value)).collect()
}

/// What most of the unanswered calls say, or how the audio is.
async fn reason(store: &Store, rule: &RuleSettings, row: &QosRow, filter: Filter) -> store::Result<String> {
    Ok(match rule.figure {
        Figure::Asr | Figure::Ner | Figure::Seer | Figure::Blocking | Figure::FailedCalls => {
            let period = filter.from.unwrap_or_default()..filter.to.unwrap_or_default();
            let (site, causes) =
                (store.site().await?, store.causes(&Question { period, filter, ..Question::default() }, 100).await?);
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

pub async fn judge(
    store: &Store,
    site: &Site,
    (id, rule): &(i32, RuleSettings),
    usual: Option<&Usual>,
    now: Timestamp,
) -> anyhow::Result<Vec<Breach>> {
    let (figure, mut breaches) = (rule.figure, Vec::new());
    let mut rows = rows(store, rule, now - rule.window()..now).await?;
    for group in expected(rule, site, usual).into_iter().filter(|_| is_volume(figure)) {
        if rows.iter().all(|row| row.group != group) {
            rows.push(QosRow { group, ..QosRow::default() });
        }
    }
    for row in rows.iter().take(MAX_OPEN as usize) {
        let Some((value, sample)) = figure.of(row).or(is_volume(figure).then_some((0.0, 0))) else { continue };
        let operator = match rule.group_by {
            GroupBy::Operator => row.group.clone(),
            GroupBy::Trunk => row.group.as_ref().and_then(|trunk| {
                let owner = site.operators().iter().find(|it| it.trunks.iter().any(|own| own.name == *trunk));
                Some(owner?.code.clone())
            }),
            _ => rule.operator.clone(),
        };
        let baseline = match (rule.against, &operator) {
            (AlertBaseline::Value, _) => Some(1.0),
            (AlertBaseline::Usual, _) => {
                usual.and_then(|usual| usual.2.get(&row.group).copied()).or(is_volume(figure).then_some(0.0))
            }
            (AlertBaseline::Target, Some(code)) => QualityTargets::of(store, code).await?.targets.get(&figure).copied(),
            (AlertBaseline::Target, None) => None,
        };
        let Some((baseline, excess)) = baseline.and_then(|it| Some((it, rule.excess(value, rule.threshold * it)?)))
        else {
            continue;
        };
        let page = address("/calls", &search(rule, row.group.as_deref(), now));
        let filter = filter_of(&page, site)?;
        let example_call = store.search(&filter, None, 1).await?.0.first().map(|call| call.id);
        let subject = match (rule.group_by.name(), row.group.as_deref()) {
            (None, _) => rule.operator.as_deref().map_or("All calls", |code| site.operator_name(code)).to_owned(),
            (Some("operator"), Some(code)) => site.operator_name(code).to_owned(),
            (Some(_), Some(group)) => group.to_owned(),
            (Some(name), None) => format!("No known {name}"),
        };
        let (sample_of, minutes) = (figure.meaning().sample.map_or("", |sample| sample.1), rule.window_min);
        let basis =
            if figure == Figure::Attempts { String::new() } else { format!(" ({} {sample_of})", grouped(sample)) };
        let summary = verdict(rule, value, &format!(" in {minutes} min{basis}"), baseline)
            + &reason(store, rule, row, filter).await?;
        let report =
            Report { rule_name: rule.name.clone(), operator, since: now, summary, value, excess, page, example_call };
        breaches.push(Breach { rule: *id, subject, report, has_sample: sample >= rule.min_sample });
    }
    Ok(breaches)
}
