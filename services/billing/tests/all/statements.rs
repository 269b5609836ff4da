use std::collections::BTreeMap;

use chrono::NaiveDate;
use proptest::prelude::*;
use trunkmeter_billing::documents::{Invoice, InvoiceKind};
use trunkmeter_billing::statement::{self, Account, Adjustment, Entry, Line, Sum, Usage, UsageLine};
use trunkmeter_billing::{Agreement, Decimal, Month, Party, Payer, Rounding};

use crate::*;

fn month() -> Month {
    "2026-03".parse().unwrap()
}

fn money(text: &str) -> Decimal {
    text.parse().unwrap()
}

/// The receivable account of these calls, and its invoice.
fn bill(deck: &str, agreement: &Agreement, calls: &[Record], adjustment: Decimal) -> (Account, Invoice) {
    let mut terms = terms();
    terms.rounding = agreement.rounding;
    let rater = Rater::new(terms.clone(), read(deck).unwrap());
    let mut lines = BTreeMap::<_, Sum>::new();
    let mut days = Vec::new();
    for call in calls {
        let charge = rater.charge(call).unwrap();
        let sum = Sum::of_call(charge.cost);
        *lines.entry(charge.item).or_default() += sum;
        days.push((call.start().local(terms.zone).date(), (call.duration_ms % 2).to_string(), sum));
    }
    let direction = Direction::Incoming;
    let lines = lines.into_iter().map(|(item, sum)| UsageLine { item, sum }).collect();
    let sum = Sum { amount: adjustment, ..Sum::default() };
    let adjustment = Adjustment {
        id: None,
        direction,
        reason: "=Goodwill <&>".into(),
        for_month: None,
        created_by: None,
        removable: false,
        sum,
    };
    let lines = [Line::Usage(Usage::new(direction, month(), &terms, lines, &days)), Line::Adjustment(adjustment)];
    let entries = lines.map(|line| Entry { agreement, direction, payer: Payer::Them, line });
    let account = statement::accounts(entries.into()).remove(0);
    let invoice = Invoice::new(
        &account,
        agreement,
        "JUGO",
        month(),
        "2026-000001".into(),
        NaiveDate::from_ymd_opt(2026, 4, 2).unwrap(),
    );
    (account, invoice)
}

fn worked_example() -> Invoice {
    let theirs = Party { name: "Télécom Đakovo & Cœur".into(), country: "HR".into(), ..Party::default() };
    let agreement =
        Agreement { rounding: Rounding::MonthMinute, vat_percent: 25.into(), theirs, ..Agreement::new("EUR") };
    let calls = ["to:+1 ms:10500", "to:+1 ms:20000 at:2026-03-03T22:00:00", "to:+2 ms:60000"].map(call);
    bill("prefix,name,rate\n1,One,0.6\n2,Two,1.004", &agreement, &calls, money("-0.50")).1
}

#[test]
fn the_months_time_and_the_cent_are_rounded_on_lines_of_their_own() {
    let invoice = worked_example();
    let lines: Vec<String> = invoice.lines.iter().map(|line| format!("{} {}", line.amount, line.description)).collect();
    let expected = [
        "0.11 One, peak",                    // 10.5 s at 0.6 is 0.105
        "0.20 One, off-peak",                // 20 s
        "1.00 Two, peak",                    // 1.004
        "0.30 Rounding of the month's time", // 29.5 s make the minute: 0.295
        "-0.50 =Goodwill <&>",
        "-0.01 Rounding to the cent", // the exact sum is 1.104
    ];
    assert_eq!(lines, expected);
    assert_eq!([invoice.subtotal, invoice.vat, invoice.total], ["1.10", "0.28", "1.38"].map(money));
    assert_eq!(invoice.due_on.to_string(), "2026-05-02");
}

#[test]
fn typed_text_stays_text_in_each_form_of_an_invoice() {
    let invoice = worked_example();
    let xml = String::from_utf8(invoice.ubl().unwrap()).unwrap();
    let csv = invoice.csv();
    assert!(xml.contains(">Télécom Đakovo &amp; Cœur<") && xml.contains(">=Goodwill &lt;&amp;&gt;<"), "{xml}");
    assert!(xml.contains(r#"<cbc:PayableAmount currencyID="EUR">1.38<"#));
    assert!(csv.contains(",net,'=Goodwill <&>,,,,-0.50\r\n") && csv.ends_with(",vat,VAT 25%,,,,0.28\r\n"), "{csv}");
    assert!(invoice.pdf().unwrap().starts_with(b"%PDF"));
}

#[test]
fn an_agreement_names_the_field_that_is_wrong() {
    let iban = |iban: &str| {
        Agreement { ours: Party { iban: iban.into(), ..Party::default() }, ..Agreement::new("eur") }.checked()
    };
    assert_eq!(iban("hr31 0000 0000 0000 0000 1").unwrap().ours.iban, "HR3100000000000000001");
    assert!(iban("HR3100000000000000002").unwrap_err().starts_with("ours.iban"));
    assert!(Agreement::new("euro").checked().unwrap_err().starts_with("currency"));
    assert!(
        Agreement { vat_percent: 101.into(), ..Agreement::new("EUR") }
            .checked()
            .unwrap_err()
            .starts_with("vat_percent")
    );
}

proptest! {
    #![proptest_config(Config { cases: 64, ..seeded() })]

    #[test]
    fn every_breakdown_and_the_invoice_add_up(
        calls in prop::collection::vec((1..4u8, 1..28u8, 0..24u8, 1..4_000_000u64), 1..30),
        rounding in prop::sample::select(Rounding::ALL),
        cents in -9000..9000i64,
    ) {
        let calls: Vec<Record> = calls.iter().map(|(to, day, hour, ms)| call(&format!("to:+{to} at:2026-03-{day:02}T{hour:02}:00:00 ms:{ms}"))).collect();
        let agreement = Agreement { rounding, vat_percent: money("5.5"), ..Agreement::new("EUR") };
        let (account, invoice) = bill("prefix,rate,setup_fee\n1,0.0007,0\n2,0.0007,0.011\n3,0.123457,0", &agreement, &calls, Decimal::new(cents, 2));
        let usage = &account.usage[0];
        for shares in [&usage.by_destination, &usage.by_band, &usage.by_origin, &usage.by_point, &usage.by_day] {
            let mut sum = Sum::default();
            shares.iter().for_each(|share| sum += share.sum);
            prop_assert_eq!((sum, sum.calls), (usage.total, calls.len() as i64));
        }
        let month: Decimal = usage.month_rounding.iter().map(|line| line.amount).sum();
        prop_assert_eq!(usage.total.amount + month + Decimal::new(cents, 2) + account.cent_rounding, account.subtotal);
        prop_assert!(account.cent_rounding.abs() <= money("0.005"));
        prop_assert_eq!(invoice.lines.iter().map(|line| line.amount).sum::<Decimal>() + invoice.vat, invoice.total);
        prop_assert_eq!((invoice.total, invoice.kind == InvoiceKind::CreditNote), (account.total.abs(), account.total < Decimal::ZERO));
    }
}
