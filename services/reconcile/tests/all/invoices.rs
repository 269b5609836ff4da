use billing::statement::{Sum, Usage, UsageLine};
use billing::{Item, TimeBand};
use trunkmeter_reconcile::invoice::{self, InvoiceCheck, Stated, Verdict};

use crate::*;

/// Mobile: 1,000 minutes at 0.20 in peak hours and 1,000 at 0.10. Fixed: 10,000 at 0.01. Half is on each of two days.
fn ours() -> Usage {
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
    let days = ["2026-03-01", "2026-03-02"].map(|day| (day.parse().unwrap(), String::new(), sum(6000, 200)));
    Usage::new(Direction::Outgoing, "2026-03".parse().unwrap(), &Terms::of_site(&SITE), lines, &days)
}

fn read(report: &str) -> Result<Vec<invoice::UsageRow>, String> {
    invoice::read(report.as_bytes(), &Default::default(), "2026-03".parse().unwrap(), "EUR").1
}

fn check(typed: Stated, rows: &[invoice::UsageRow], direction: Direction) -> InvoiceCheck {
    invoice::check(typed, rows, &[ours()], direction, 1.into(), "EUR")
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
    assert!(read("Date,Amount (USD)\n2026-03-01,1").unwrap_err().contains("in USD"));
}
