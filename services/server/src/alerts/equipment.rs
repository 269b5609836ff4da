//! The figures of links, probes and the server, as rules and metrics read them.

use cdr::{Site, Span, Timestamp};
use model::alerts::{Breach, Report};
use model::health::Heartbeat;

use super::rule::{AlertCondition, RuleSettings};
use crate::links::{LinkState, OperatorLinks, SipLink};
use crate::quality::figures::{Figure, FigureKind};

/// The links' page shows this much before an alert, and after it.
const MARGIN: Span = Span::secs(3 * 3600);

/// One figure of one link, operator or probe.
pub struct Reading {
    pub subject: String,
    pub labels: Vec<(&'static str, String)>,
    pub operator: Option<String>,
    pub value: f64,
    /// Of a figure that is measured on calls.
    pub sample: Option<u64>,
    /// When its present state began, if it has one.
    pub since: Option<Timestamp>,
    /// What a value above 0 means, if that says more than the number.
    pub words: Option<String>,
}

impl Reading {
    fn new(subject: String, labels: Vec<(&'static str, String)>, value: f64) -> Self {
        let operator = labels.iter().find(|label| label.0 == "operator").map(|label| label.1.clone());
        Self { subject, labels, operator, value, sample: None, since: None, words: None }
    }

    /// The breach of the rule `id`, if this reading is beyond its limit.
    pub fn breach(self, id: i32, rule: &RuleSettings, now: Timestamp) -> Option<Breach> {
        let Self { subject, operator, value, sample, since, words, .. } = self;
        if rule.operator.is_some() && operator.is_some() && rule.operator != operator {
            return None;
        }
        let excess = rule.excess(value, rule.threshold)?;
        let since = since.unwrap_or(now);
        let page = match rule.figure.meaning().of {
            FigureKind::Probe => "/live".to_owned(),
            FigureKind::Server => "/alerts".to_owned(),
            _ => {
                let from = (since - MARGIN).floor(MARGIN);
                let to = (now + MARGIN).ceil(MARGIN);
                super::page("/links", &[("from", from.to_string()), ("to", to.to_string())])
            }
        };
        let words = words.filter(|_| rule.condition == AlertCondition::Above);
        let summary = words.unwrap_or_else(|| rule.summary(value, "", 1.0));
        let report =
            Report { rule_name: rule.name.clone(), operator, since, summary, value, excess, page, example_call: None };
        Some(Breach { rule: id, subject, report, has_sample: sample.is_none_or(|sample| sample >= rule.min_sample) })
    }
}

fn of_link(figure: Figure, site: &Site, code: &str, link: &SipLink) -> Option<Reading> {
    let value = match figure {
        Figure::LinkDown if link.state != LinkState::Unknown => (link.state == LinkState::Down).into(),
        Figure::LinkAvailability => link.availability?,
        Figure::LinkResponse => link.response_ms?,
        _ => return None,
    };
    let labels = [
        ("operator", code),
        ("point", &link.point),
        ("trunk", &link.trunk),
        ("our_address", &link.our_address),
        ("their_address", &link.their_address),
    ];
    let subject = format!("{}: {}", site.operator_name(code), link.name());
    let mut reading = Reading::new(subject, labels.map(|(name, text)| (name, text.to_owned())).into(), value);
    if figure == Figure::LinkDown {
        reading.since = link.timeline.last().map(|interval| interval.from);
        reading.words = Some("Its keep-alives get no response.".to_owned());
    }
    Some(reading)
}

fn of_operator(figure: Figure, site: &Site, row: &OperatorLinks) -> Option<Reading> {
    let attempts = || row.areas.iter().map(|area| area.attempts);
    let (value, sample) = match (figure, attempts().sum::<u64>()) {
        (Figure::WorkingLinks, _) if !row.links.is_empty() => {
            (row.links.iter().filter(|link| link.state == LinkState::Up).count() as f64, None)
        }
        (Figure::AreaShare, all @ 1..) if row.needs_even_split => (attempts().max()? as f64 / all as f64, Some(all)),
        _ => return None,
    };
    let subject = site.operator_name(&row.operator).to_owned();
    Some(Reading { sample, ..Reading::new(subject, vec![("operator", row.operator.clone())], value) })
}

pub fn of_links(figure: Figure, site: &Site, survey: &[OperatorLinks]) -> Vec<Reading> {
    let readings = |row: &OperatorLinks| -> Vec<Reading> {
        let links = row.links.iter().filter_map(|link| of_link(figure, site, &row.operator, link));
        links.chain(of_operator(figure, site, row)).collect()
    };
    survey.iter().flat_map(readings).collect()
}

pub fn of_probes(figure: Figure, probes: &[Heartbeat], window: Span, now: Timestamp) -> Vec<Reading> {
    let reading = |probe: &Heartbeat| {
        let health = &probe.health;
        let (value, since, words) = match figure {
            Figure::ProbeSilence => ((now - probe.at).whole_millis() as f64 / 1000.0, Some(probe.at), None),
            Figure::ProbeTroubles => (health.troubles.len() as f64, None, Some(health.troubles.join(" "))),
            // The last report of a silent probe says nothing about now.
            _ if probe.is_silent(now) => return None,
            Figure::ProbeDropping => {
                let words = "Its capture drops packets, so calls may be missed, and their audio is not scored.";
                (health.dropped_at.is_some_and(|at| health.at - at < window).into(), None, Some(words.to_owned()))
            }
            Figure::ProbePackets => (health.packets_per_s, None, None),
            Figure::ProbeBacklog => (health.backlog as f64, None, None),
            Figure::ProbeClock => ((health.at - probe.at).0.abs() as f64 / 1000.0, None, None),
            _ => return None,
        };
        let labels = vec![("probe", probe.name.clone())];
        Some(Reading { since, words, ..Reading::new(format!("Probe {}", probe.name), labels, value) })
    };
    probes.iter().filter_map(reading).collect()
}

pub fn of_server(troubles: &[String]) -> Vec<Reading> {
    let reading = Reading::new("The server".to_owned(), Vec::new(), troubles.len() as f64);
    vec![Reading { words: Some(troubles.join(" ")), ..reading }]
}
