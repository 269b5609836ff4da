//! The monthly quality report as the operators exchange it: PDF and CSV.

use billing::Decimal;
use cdr::Site;
use cdr::text::grouped;
use pdf::Align::{Left, Right};
use pdf::{Document, Style};
use sheets::write::{Value, csv_row};

use super::QosRow;
use super::figures::{Better, Figure};
use super::report::{Measured, QualityReport, ReportedFigure};

const DAILY: [Figure; 7] =
    [Figure::Attempts, Figure::Asr, Figure::Ner, Figure::Blocking, Figure::PddMean, Figure::Mos, Figure::Loss];

impl ReportedFigure {
    fn directions(&self) -> [(&'static str, Option<&Measured>); 3] {
        [("incoming", self.incoming.as_ref()), ("outgoing", self.outgoing.as_ref()), ("both", self.both.as_ref())]
    }

    fn verdict(&self) -> String {
        let with = |outcome: bool| {
            let fits = |measured: Option<&Measured>| measured.is_some_and(|measured| measured.is_met == Some(outcome));
            self.directions()[..2]
                .iter()
                .filter(|(_, measured)| fits(*measured))
                .map(|(name, _)| *name)
                .collect::<Vec<_>>()
        };
        match (self.target, &with(false)[..], &with(true)[..]) {
            (None, ..) => String::new(),
            (_, [], []) => "Not measured".to_owned(),
            (_, [], _) => "Met".to_owned(),
            (_, [one], _) => format!("MISSED, {one}"),
            _ => "MISSED".to_owned(),
        }
    }
}

/// One figure a row: the month's in each direction, and then each day's.
pub fn csv(report: &QualityReport, site: &Site) -> String {
    let mut out = "operator,period,direction,figure,value,unit,sample,target,met\r\n".to_owned();
    let number = |value: f64| Decimal::try_from(value).ok().map(|value| value.round_dp(6).normalize());
    let mut line = |period: &str, direction: &str, figure: Figure, measured: &Measured, target: Option<f64>| {
        let names = [&*report.operator, period, direction, figure.as_str()].map(Value::from);
        let values = [
            number(measured.value).into(),
            figure.meaning().unit.as_str().into(),
            Decimal::from(measured.sample).into(),
            target.and_then(number).into(),
            measured.is_met.map(|is_met| if is_met { "yes" } else { "no" }).into(),
        ];
        csv_row(&mut out, names.into_iter().chain(values));
    };
    for reported in &report.figures {
        for (direction, measured) in reported.directions() {
            measured.inspect(|it| line(&report.month.to_string(), direction, reported.figure, it, reported.target));
        }
    }
    for day in &report.days {
        for figure in report.figures.iter().map(|reported| reported.figure) {
            if let Some((value, sample)) = figure.of(day) {
                line(&date(day, site), "both", figure, &Measured { value, sample, is_met: None }, None);
            }
        }
    }
    out
}

fn date(day: &QosRow, site: &Site) -> String {
    day.time.unwrap_or_default().local(site.timezone()).date().to_string()
}

fn figures(document: &mut Document, report: &QualityReport) {
    let columns = [
        ("Figure", 3.0, Left),
        ("Incoming", 1.4, Right),
        ("Outgoing", 1.4, Right),
        ("Both", 1.4, Right),
        ("Sample", 1.5, Right),
        ("Target", 1.9, Right),
        ("Result", 2.1, Left),
    ];
    let mut table = document.heading("The month").table(&columns);
    for reported in &report.figures {
        let figure = reported.figure;
        let meaning = figure.meaning();
        let [incoming, outgoing, both] =
            reported.directions().map(|(_, measured)| measured.map_or("–".to_owned(), |it| figure.show(it.value)));
        let side = if meaning.better == Some(Better::Higher) { "at least" } else { "at most" };
        let target = reported.target.map(|target| format!("{side} {}", figure.show(target))).unwrap_or_default();
        let sample = grouped(reported.both.as_ref().map_or(0, |measured| measured.sample));
        table.row(&[meaning.label, &incoming, &outgoing, &both, &sample, &target, &reported.verdict()]);
    }
}

fn links(document: &mut Document, report: &QualityReport) {
    let columns =
        [("Link", 5.0, Left), ("Availability", 1.5, Right), ("Outages", 1.2, Right), ("Response time", 1.8, Right)];
    let mut table = document.heading("Links").table(&columns);
    for link in &report.links {
        let show = |figure: Figure, value: Option<f64>| value.map_or("–".to_owned(), |value| figure.show(value));
        let availability = show(Figure::LinkAvailability, link.availability);
        let response = show(Figure::LinkResponse, link.response_ms);
        table.row(&[&link.name(), &availability, &link.outages.to_string(), &response]);
    }
}

pub fn pdf(report: &QualityReport, site: &Site) -> Result<Vec<u8>, pdf::Error> {
    let partner = site.operator_name(&report.operator);
    let month = report.month.name();
    let mut document = Document::new(&format!("Quality report: {partner}, {month}"));
    document.text(&format!("Quality report, {month}"), Style::TITLE).gap(6.0);
    document.text(&format!("{} and {partner}", site.name().unwrap_or("Our network")), Style::STRONG);
    let method = format!("Measured by a passive probe at the interconnect. Times are those of {}.", site.timezone());
    let notes = [
        Some(method),
        report.is_partial.then(|| "The month has not ended, so these figures will change.".to_owned()),
        (report.blind_s > 0).then(|| format!("Probes were blind for {} min.", grouped(report.blind_s.div_ceil(60)))),
        report
            .busy_hour_start
            .map(|at| format!("The busy hour began on {}.", at.local(site.timezone()).format("%Y-%m-%d at %H:%M"))),
    ];
    notes.iter().flatten().for_each(|note| _ = document.text(note, Style::BODY));
    figures(&mut document, report);
    if !report.links.is_empty() {
        links(&mut document, report);
    }
    let columns = [("Result", 5.0, Left), ("Calls", 1.0, Right)];
    let mut table = document.heading("Unanswered calls").table(&columns);
    report.causes.iter().for_each(|cause| _ = table.row(&[&cause.words, &grouped(cause.calls)]));

    let columns: Vec<_> =
        [("Day", 1.1, Left)].into_iter().chain(DAILY.map(|figure| (figure.meaning().label, 1.0, Right))).collect();
    let mut table = document.heading("Day by day, in both directions").table(&columns);
    for day in &report.days {
        let values = DAILY.map(|figure| figure.of(day).map_or("–".to_owned(), |(value, _)| figure.show(value)));
        table.row(&[&date(day, site)].into_iter().chain(&values).map(String::as_str).collect::<Vec<_>>());
    }
    document.heading("Definitions");
    for figure in report.figures.iter().map(|reported| reported.figure) {
        document.text(&format!("{}: {}", figure.meaning().label, figure.definition(site)), Style::NOTE);
    }
    document.finish()
}
