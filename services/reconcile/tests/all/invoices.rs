use billing::ledger::our_figure::{DayFigure, OurFigure, UnpricedCalls};
use billing::statement::{Sum, UsageLine};
use billing::{Agreement, Item, TimeBand};
use trunkmeter_reconcile::invoice::{self, Against, InvoiceCheck, Stated, Verdict};

use crate::*;

/// Mobile: 1,000 minutes at 0.20 in peak hours and 1,000 at 0.10. Fixed: 10,000 at 0.01. Half is on each of two days.
fn ours() -> OurFigure {
    let sum = |minutes: i64, amount: i64| Sum { calls: minutes, seconds: (60 * minutes).into(), amount: amount.into() };
    let line = |destination: &str, band, minutes: i64, amount: i64| UsageLine {
        item: Item {
            destination: destination.into(),
            band: Some(band),
            origin: None,
            rate: Decimal::from(amount) / Decimal::from(minutes),
            setup_fee: 0.into(),
        },
        sum: sum(minutes, amount),
    };
    let lines = vec![
        line("Mobile", TimeBand::Peak, 1000, 200),
        line("Mobile", TimeBand::Offpeak, 1000, 100),
        line("Fixed", TimeBand::Peak, 10_000, 100),
    ];
    let days = ["2026-03-01", "2026-03-02"]
        .map(|day| (day.parse().unwrap(), DayFigure { usage: sum(6000, 200), ..DayFigure::default() }));
    OurFigure { days: days.into(), lines, ..OurFigure::default() }
}

fn read(report: &str) -> Result<Vec<invoice::UsageRow>, String> {
    invoice::read(report.as_bytes(), &Default::default(), "2026-03".parse().unwrap(), "EUR").1
}

fn check(typed: Stated, rows: &[invoice::UsageRow], direction: Direction) -> InvoiceCheck {
    let against = Against { figure: &ours(), agreement: &Agreement::new("EUR"), direction, billed_before: None };
    invoice::check(typed, rows, &against)
}

fn amount(amount: &str) -> Stated {
    Stated { amount: amount.parse().ok(), ..Stated::default() }
}

#[test]
fn only_like_with_like_is_approved() {
    use Verdict::{Accept, AskForRecords, ObjectToPrices, Question};
    let none = Stated::default();
    let with_minutes = |total, minutes: i64| Stated { seconds: Some((60 * minutes).into()), ..amount(total) };
    let one_day = |minutes, amount| format!("Date,Minutes,Amount\n2026-03-02,{minutes},{amount}");
    for (typed, report, verdict, words) in [
        (amount("400"), String::new(), Accept, "Pay it. Their figure is the same as ours."),
        (amount("380"), String::new(), Accept, "in our favour"),
        (amount("40"), String::new(), Question, "decimal mark"),
        (amount("4000"), String::new(), AskForRecords, "decimal mark"),
        (amount("0"), String::new(), Question, "Do not pay it yet."),
        (amount("200"), String::new(), Question, "other days"),
        (amount("500"), String::new(), AskForRecords, "plus 25% VAT"),
        (amount("3013.80"), String::new(), AskForRecords, "another currency"),
        (with_minutes("455", 12_000), String::new(), ObjectToPrices, "another currency"),
        (with_minutes("400", 3000), String::new(), Question, "3,000.00 minutes where we have 12,000.00"),
        (with_minutes("", 12_000), String::new(), Accept, "prices are not checked: it should be 400.00 EUR"),
        (none, one_day(6000, 200), Accept, "covers only 2 March"),
        (none, one_day(12_000, 400), AskForRecords, "records of 2 March"),
        (amount("400"), one_day(12_000, 400), AskForRecords, "held against those days"),
        (amount("400"), one_day(6000, 200), Accept, "held against the whole month"),
        (amount("400"), one_day(7500, 250), Question, "on the days of their report their figure is 50.00 EUR"),
        (with_minutes("400", 25_000), String::new(), Question, "more than twice our minutes"),
        (none, "Destination,Minutes,Amount\nFixed,10000,390".into(), Question, "errors cancel out"),
        (none, "Date,Amount\n2026-03-01,300\n2026-03-02,100".into(), Question, "errors cancel out"),
    ] {
        let rows = if report.is_empty() { Vec::new() } else { read(&report).unwrap() };
        let found = check(typed, &rows, Direction::Outgoing);
        assert!(found.verdict == verdict && found.advice.contains(words), "{typed:?} {report}: {}", found.advice);
    }
    assert_eq!(check(amount("4000"), &[], Direction::Incoming).verdict, Question);
}

#[test]
fn what_is_known_of_our_side_bears_on_the_verdict() {
    let agreement = Agreement { vat_percent: 25.into(), ..Agreement::new("EUR") };
    let advice = |total, figure: &OurFigure, billed_before| {
        invoice::check(
            amount(total),
            &[],
            &Against { figure, agreement: &agreement, direction: Direction::Outgoing, billed_before },
        )
        .advice
    };
    let with = |day: DayFigure| {
        let mut figure = ours();
        figure.days.insert("2026-03-20".parse().unwrap(), day);
        figure
    };
    let unpriced = |seconds: i64| {
        with(DayFigure { unpriced: UnpricedCalls { calls: 3, seconds: seconds.into() }, ..DayFigure::default() })
    };
    let late = with(DayFigure { late: Sum::new(2, 2000.into(), 20.into()), ..DayFigure::default() });
    for (advice, start, end) in [
        (advice("501", &ours(), None), "Check their amount without VAT.", "their total with VAT."),
        (advice("420", &late, None), "Pay it.", "20.00 EUR of records that came or changed after the closing."),
        (advice("400", &unpriced(30_000), None), "Add the missing prices first. 3 calls", "to judge theirs by."),
        (advice("400", &unpriced(60), None), "Pay it.", "lack a price, so our figure is too low by their amount."),
        (advice("400", &ours(), "2026-02".parse().ok()), "Do not pay it yet.", "for February 2026 too."),
        (advice("0", &OurFigure::default(), None), "Do not pay it yet.", "the month and the direction."),
    ] {
        assert!(advice.starts_with(start) && advice.ends_with(end), "{advice}");
    }
}

#[test]
fn a_wrong_rate_or_band_is_told_apart_from_a_wrong_volume() {
    let by_destination =
        |rows: &str| format!("Destination;Band;Minutes;Amount (EUR)\n{rows}\nFIXED;peak;10 000;100,00\nTotal;;0;0");
    for (report, verdict, [volume, band, rate]) in [
        (by_destination("Mobile;peak;1000;200\nMobile;off-peak;1000;103"), Verdict::Accept, [0, 0, 3]),
        (by_destination("Mobile;peak;1000;250\nMobile;off-peak;1000;100"), Verdict::ObjectToPrices, [0, 0, 50]),
        (by_destination("Mobile;peak;1500;300\nMobile;off-peak;500;50"), Verdict::ObjectToPrices, [0, 50, 0]),
        (by_destination("Mobile;peak;1100;220\nMobile;off-peak;1100;110"), Verdict::AskForRecords, [30, 0, 0]),
        ("Date,Minutes,Amount\n03/01/2026,6000,200\n03/02/2026,6000,240".into(), Verdict::ObjectToPrices, [0, 0, 40]),
        ("Date,Minutes,Amount\n01/03/2026,6000,200\n02/03/2026,6200,240".into(), Verdict::AskForRecords, [40, 0, 0]),
        ("Dan;Minute\n1.;6000\n2.;5000".into(), Verdict::Accept, [-33, 0, 0]),
    ] {
        let found = check(Stated::default(), &read(&report).unwrap(), Direction::Outgoing);
        let split = found.total.split;
        assert_eq!(
            (found.verdict, [split.volume, split.band, split.rate].map(|part| part.round())),
            (verdict, [volume, band, rate].map(Decimal::from)),
            "{report}"
        );
        assert_eq!(split.volume + split.band + split.rate, split.difference);
    }
}

#[test]
fn the_verdict_names_the_days_and_knows_whose_invoice_it_is() {
    let rows = read("Day,Seconds\n2026-03-01,360000\n2026-03-02,400000").unwrap();
    assert!(
        check(Stated::default(), &rows, Direction::Outgoing).advice.starts_with("Ask for the call records of 2 March.")
    );
    // 1,200 more minutes to mobiles and 200 fewer to fixed lines, all at our own prices.
    let totals = Stated { seconds: Some(780_000.into()), amount: Some(638.into()), ..Stated::default() };
    assert!(check(totals, &[], Direction::Outgoing).advice.ends_with("as well as other prices."));
    let amount = |amount: i64| Stated { amount: Some(amount.into()), ..Stated::default() };
    let verdicts = [
        (404, Direction::Outgoing),
        (405, Direction::Outgoing),
        (300, Direction::Outgoing),
        (396, Direction::Incoming),
        (395, Direction::Incoming),
    ];
    let asks =
        verdicts.map(|(theirs, direction)| check(amount(theirs), &[], direction).verdict == Verdict::AskForRecords);
    assert_eq!(asks, [false, true, false, false, true]);
}

#[test]
fn a_report_that_cannot_be_right_names_its_line() {
    assert!(
        read("Date,Amount\n2026-04-01,1")
            .unwrap_err()
            .starts_with("line 2: the day \"2026-04-01\" is not in March 2026")
    );
    assert!(read("Date,Amount\n2026-03-01,much").unwrap_err().starts_with("line 2: the amount \"much\""));
    for report in [
        "Date,Amount (USD)\n2026-03-01,1",
        "Date,Amount,Currency\n2026-03-01,1,USD",
        "All amounts in USD,,\nDate,Minutes,Amount\n2026-03-01,1,1",
    ] {
        assert!(read(report).unwrap_err().contains("in USD"), "{report}");
    }
}
