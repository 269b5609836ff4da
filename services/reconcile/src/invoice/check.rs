//! Holding their figures against ours for the same days, in all and line by line.

use billing::ledger::our_figure::OurFigure;
use billing::statement::Sum;
use billing::{Agreement, Decimal, Month};
use cdr::Direction;
use chrono::NaiveDate;

use super::verdict::Findings;
use super::{CheckedLine, Group, InvoiceCheck, Judge, Split, Stated, UsageRow, Verdict, cents};

/// What their figures are held against.
pub struct Against<'a> {
    pub figure: &'a OurFigure,
    pub agreement: &'a Agreement,
    pub direction: Direction,
    /// Another month for which an invoice with the same number was checked.
    pub billed_before: Option<Month>,
}

/// The days of their report, if it lacks some on which we have calls.
fn reported_days(rows: &[UsageRow], figure: &OurFigure) -> Vec<NaiveDate> {
    let mut days: Vec<NaiveDate> = rows.iter().filter_map(|row| row.day).collect();
    days.sort_unstable();
    days.dedup();
    let mut ours = figure.days.iter().filter(|(_, own)| !own.total().seconds.is_zero() || own.unpriced.calls > 0);
    if ours.all(|(day, _)| days.contains(day)) { Vec::new() } else { days }
}

/// Beside a report of some days, a typed total is for those days unless it is nearer to our whole month.
fn is_of_whole_month(typed: Stated, reported: Stated, month: Sum) -> bool {
    let by_amount = typed.amount.zip(reported.amount).map(|(typed, reported)| (typed, reported, month.amount));
    let by_time = typed.seconds.zip(reported.seconds).map(|(typed, reported)| (typed, reported, month.seconds));
    by_amount.or(by_time).is_some_and(|(typed, reported, month)| (typed - month).abs() < (typed - reported).abs())
}

fn by_destination(judge: &Judge, rows: &[UsageRow], figure: &OurFigure) -> Vec<CheckedLine> {
    let has_names = rows.iter().any(|row| row.destination.is_some());
    let name = |name: Option<&String>| name.filter(|_| has_names).map_or("All destinations", String::as_str).to_owned();
    let theirs = rows.iter().map(|row| (name(row.destination.as_ref()), row.band, row.stated));
    let ours = figure.lines.iter().map(|line| (name(Some(&line.item.destination)), line.item.band, line.sum));
    let mut lines = judge.lines(false, theirs, ours);
    let late = figure.late(&[]);
    if !late.amount.is_zero() || !late.seconds.is_zero() {
        let difference = cents(-late.amount);
        // Corrections that change no time come from other prices.
        let rate = cents(if late.seconds.is_zero() { difference } else { Decimal::ZERO });
        lines.push(CheckedLine {
            key: "Late and corrected records, of any destination".to_owned(),
            theirs: Stated::default(),
            ours: late,
            split: Split { difference, volume: cents(difference - rate), band: cents(Decimal::ZERO), rate },
            stands_out: false,
        });
    }
    lines
}

/// `typed` outranks the sums of `rows`.
pub fn check(typed: Stated, rows: &[UsageRow], against: &Against<'_>) -> InvoiceCheck {
    let figure = against.figure;
    let threshold = against.agreement.dispute_threshold_percent;
    let month = figure.total(&[]);
    let sums = || figure.lines.iter().map(|line| line.sum).chain([month]);
    let prices = || sums().filter_map(|sum| sum.amount.checked_div(sum.seconds));
    let judge = Judge {
        threshold,
        prices: (prices().min().unwrap_or_default(), prices().max().unwrap_or_default()),
        sign: if against.direction == Direction::Incoming { Decimal::NEGATIVE_ONE } else { Decimal::ONE },
    };
    let mut listed = Stated::default();
    rows.iter().for_each(|row| listed += row.stated);

    let reported_days = reported_days(rows, figure);
    let mut days = Vec::new();
    if rows.iter().any(|row| row.day.is_some()) {
        let theirs = rows.iter().filter_map(|row| Some((row.day?.to_string(), None, row.stated)));
        let ours = figure.on(&reported_days).map(|(day, own)| (day.to_string(), None, own.total()));
        days = judge.lines(true, theirs, ours);
    }
    // Our destinations are known only for the whole month.
    let has_destinations = rows.iter().any(|row| row.destination.is_some() || row.band.is_some());
    let destinations =
        if has_destinations && reported_days.is_empty() { by_destination(&judge, rows, figure) } else { Vec::new() };
    // Names that the two sides do not share would all pass for volume, and then the whole says more.
    let shared = destinations.iter().filter(|line| line.theirs != Stated::default());
    let is_named_alike = 2 * shared.map(|line| line.ours.calls).sum::<i64>() > month.calls;

    let differences = |lines: &[CheckedLine]| lines.iter().map(|line| line.split.difference).sum::<Decimal>();
    let at_our_prices = figure.total(&reported_days).amount + differences(&days);
    let reported = Stated { amount: listed.amount.or(Some(at_our_prices)), ..listed };
    let is_report_a_part = !reported_days.is_empty() && is_of_whole_month(typed, reported, month);
    let covered_days = if is_report_a_part { Vec::new() } else { reported_days.clone() };
    let ours = figure.total(&covered_days);
    let parts: &[CheckedLine] = match (is_report_a_part, is_named_alike) {
        (true, _) => &[],
        (false, true) => &destinations,
        (false, false) => &days,
    };
    let listed = if is_report_a_part { Stated::default() } else { listed };
    let from_parts = (!parts.is_empty()).then(|| cents(ours.amount) + differences(parts));
    let amount = typed.amount.or(listed.amount);
    let theirs = Stated {
        calls: typed.calls.or(listed.calls),
        seconds: typed.seconds.or(listed.seconds),
        amount: amount.or(from_parts.filter(|_| typed.seconds.is_none())),
    };
    let mut total =
        judge.line(Group { key: "Total".to_owned(), is_mixed: true, bands: [(None, (theirs, ours))].into() });
    total.theirs.amount = amount;
    if !parts.is_empty() {
        let band = cents(parts.iter().map(|line| line.split.band).sum());
        let rate = cents(parts.iter().map(|line| line.split.rate).sum());
        total.split = Split { volume: cents(total.split.difference - band - rate), band, rate, ..total.split };
    }

    let doubtful = days.iter().filter(|day| judge.is_beyond(day.split.volume, day));
    let ask_for_days: Vec<NaiveDate> = doubtful.filter_map(|day| day.key.parse().ok()).collect();
    let findings = Findings {
        against,
        judge: &judge,
        total: &total,
        parts,
        days_beside_total: if is_report_a_part { &days } else { &[] },
        is_named_alike,
        ask_for_days: &ask_for_days,
        reported_days: &reported_days,
        covered_days: &covered_days,
    };
    let (verdict, advice) = findings.verdict();
    InvoiceCheck {
        verdict,
        advice,
        threshold_percent: threshold,
        difference_percent: judge.share(total.split.difference, &total),
        unpriced: figure.unpriced(&covered_days),
        ask_for_days: if verdict == Verdict::AskForRecords { ask_for_days } else { Vec::new() },
        total,
        days,
        destinations,
        covered_days,
    }
}
