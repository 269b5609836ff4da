use cdr::{Direction, NumberClass, Record, Span, Timestamp};
use trunkmeter_billing::documents::{Invoice, InvoiceKind};
use trunkmeter_billing::ledger::{Refusal, amendments};
use trunkmeter_billing::statement::{self, Gaps, Sum, TransitSum, WarningKind};
use trunkmeter_billing::{Agreement, Coverage, Currency, Decimal, Money, Month, Payer, deck};
use uuid::Uuid;

use super::memory::{Ledger, SITE, agreement};

pub const INCOMING: i32 = 0;
pub const OUTGOING: i32 = 1;

pub fn month(number: u8) -> Month {
    format!("2026-{number:02}").parse().unwrap()
}

/// Noon on a day like "03-10".
pub fn day(day: &str) -> Timestamp {
    format!("2026-{day}T11:00:00Z").parse().unwrap()
}

pub fn eur(amount: &str) -> Decimal {
    amount.parse().unwrap()
}

/// An incoming call to +1.
pub fn call(number: u128, answer: Timestamp, seconds: u64) -> Record {
    Record {
        id: Uuid::from_u128(number),
        operator: Some("A".into()),
        direction: Direction::Incoming,
        b_number: Some("+1".into()),
        answered_at: Some(answer),
        duration_ms: 1000 * seconds,
        ..Record::default()
    }
}

impl Ledger {
    /// An incoming second costs a cent. Our invoices for incoming calls have 25% VAT.
    pub fn example() -> Self {
        let mut ledger = Self::new([agreement(25), agreement(0)], day("12-05"));
        ledger.deck(INCOMING, "01-01", "prefix,rate\n1,0.60");
        ledger
    }

    pub fn deck(&mut self, agreement: i32, from: &str, deck: &str) {
        self.deck_for(Coverage::Full, agreement, from, deck);
    }

    pub fn deck_for(&mut self, coverage: Coverage, agreement: i32, from: &str, deck: &str) {
        let terms = self.agreements[agreement as usize].settings.terms(&SITE);
        let tariff = deck::read(deck.as_bytes(), &Default::default(), &terms).unwrap().0;
        self.amend(agreement, coverage, day(from), tariff.into());
    }

    /// Closes a month that gets one document.
    pub fn invoice(&mut self, number: u8) -> Invoice {
        let [invoice] = self.close(month(number)).unwrap().try_into().unwrap();
        invoice
    }

    pub fn owed(&mut self, number: u8) -> [Decimal; 2] {
        self.statement(month(number)).balances.first().map_or([Decimal::ZERO; 2], |it| [it.receivable, it.payable])
    }
}

pub fn refusal<T: std::fmt::Debug>(result: Result<T, Refusal>) -> String {
    result.unwrap_err().to_string()
}

#[test]
fn what_changes_after_closing_is_billed_on_the_next_statement_as_a_difference() {
    let moved = |answer| call(1, day(answer), 100);
    let unanswered = Record { answered_at: None, ..moved("03-10") };
    for (case, record, april) in [
        ("the same again", moved("03-10"), "0"),
        ("a late call", call(2, day("03-20"), 50), "0.50"),
        ("longer", call(1, day("03-10"), 130), "0.30"),
        ("shorter", call(1, day("03-10"), 70), "-0.30"),
        ("moved within the month", moved("03-11"), "0"),
        ("moved to April, at April's price", moved("04-02"), "1.00"),
        ("not answered after all", unanswered, "-1.00"),
    ] {
        let mut ledger = Ledger::example();
        ledger.store(moved("03-10"));
        ledger.invoice(3);
        // A version that comes after the closing does not reach into March.
        ledger.deck(INCOMING, "01-01", "prefix,rate\n1,1.20");
        for _ in 0..2 {
            ledger.store(record.clone());
            assert_eq!([ledger.owed(3)[0], ledger.owed(4)[0], ledger.owed(5)[0]], ["1", april, "0"].map(eur), "{case}");
        }
    }
}

#[test]
fn a_call_that_had_no_price_at_closing_takes_the_one_that_comes_later() {
    let mut ledger = Ledger::example();
    ledger.store(Record { b_number: Some("+2".into()), ..call(1, day("03-10"), 100) });
    assert_eq!(ledger.close(month(3)), Ok(Vec::new()));
    assert_eq!(ledger.unrated[0].lacks, "a price for +2…");
    ledger.deck(INCOMING, "01-01", "prefix,rate\n2,6");
    assert_eq!((ledger.invoice(4).subtotal, ledger.unrated.len()), (eur("10"), 0));
}

#[test]
fn a_correction_passes_closed_months_and_waits_for_the_first_open_one() {
    let mut ledger = Ledger::example();
    for number in [3, 4, 6] {
        ledger.close(month(number)).unwrap();
    }
    ledger.store(call(1, day("03-10"), 100));
    assert_eq!([5, 7].map(|number| ledger.owed(number)[0]), ["1", "0"].map(eur));
}

#[test]
fn a_month_that_comes_to_less_than_nothing_gets_a_credit_note() {
    let mut ledger = Ledger::example();
    ledger.adjust(INCOMING, month(3), eur("-8")).unwrap();
    let note = ledger.invoice(3);
    assert_eq!((note.kind, note.subtotal, note.total), (InvoiceKind::CreditNote, eur("8"), eur("10")));
    assert!(refusal(ledger.credit(&note.number, Some(eur("1")))).contains("is a credit note"));
}

#[test]
fn calls_that_the_called_side_pays_share_an_invoice_only_at_the_same_vat() {
    for (outgoing_vat, totals) in [(25, &["2.50"][..]), (0, &["1.25", "1.00"])] {
        let mut ledger = Ledger::example();
        ledger.agreements[1].settings = agreement(outgoing_vat);
        ledger.deck(OUTGOING, "01-01", "prefix,rate\nfreephone,0.60");
        let mut freephone = Record { direction: Direction::Outgoing, ..call(2, day("03-10"), 100) };
        freephone.detail.b_class = Some(NumberClass::Freephone);
        ledger.store(freephone);
        ledger.store(call(1, day("03-10"), 100));
        let issued: Vec<String> = ledger.close(month(3)).unwrap().iter().map(|it| it.total.to_string()).collect();
        assert_eq!(issued, totals);
    }
}

#[test]
fn a_refused_closing_says_why_and_uses_up_no_number() {
    let mut ledger = Ledger::example();
    ledger.store(call(1, day("03-10"), 100));
    ledger.store(call(2, day("12-01"), 100));
    assert_eq!(refusal(ledger.close(month(12))), "December 2026 has not ended yet.");
    ledger.agreements[0].settings.theirs.country.clear();
    assert!(refusal(ledger.close(month(3))).contains("both parties' names and countries"));
    ledger.agreements[0].settings = agreement(25);
    assert_eq!(ledger.invoice(3).number, "2026-000001");
    ledger.now = ledger.now + Span::secs(40 * 86_400);
    assert_eq!(ledger.invoice(12).number, "2027-000001");
}

#[test]
fn credit_notes_never_exceed_their_invoice_and_return_exactly_its_vat() {
    let mut ledger = Ledger::example();
    ledger.store(call(1, day("03-10"), 110));
    let number = ledger.invoice(3).number;
    for (amount, vat) in [("0.37", "0.09"), ("0.37", "0.09"), ("0.36", "0.10")] {
        for wrong in ["1.11", "0", "-1", "0.001"] {
            assert!(ledger.credit(&number, Some(eur(wrong))).is_err());
        }
        let note = ledger.credit(&number, Some(eur(amount))).unwrap();
        assert_eq!(note.vat, eur(vat));
        assert!(String::from_utf8(note.ubl().unwrap()).unwrap().contains("<cbc:CreditNoteTypeCode>381<"));
    }
    assert!(refusal(ledger.credit(&number, Some(eur("0.01")))).contains("at most the 0.00 EUR"));
}

#[test]
fn corrections_that_a_credit_note_takes_stay_off_the_next_statement() {
    let mut ledger = Ledger::example();
    ledger.store(call(1, day("03-10"), 100));
    let number = ledger.invoice(3).number;
    for (seconds, credited) in [(120, None), (60, Some("0.40")), (60, None), (50, Some("0.10"))] {
        ledger.store(call(1, day("03-10"), seconds));
        ledger.rate();
        assert_eq!(ledger.credit(&number, None).ok().map(|note| note.subtotal), credited.map(eur), "{seconds}");
    }
    assert_eq!(ledger.owed(4)[0], Decimal::ZERO);
}

#[test]
fn an_adjustment_can_be_made_and_removed_only_while_its_month_is_open() {
    let mut ledger = Ledger::example();
    let [kept, removed] = ["5", "7"].map(|amount| ledger.adjust(OUTGOING, month(3), eur(amount)).unwrap());
    ledger.remove_adjustment(removed).unwrap();
    assert!(refusal(ledger.adjust(OUTGOING, month(3), Decimal::ZERO)).contains("it is 0"));
    ledger.close(month(3)).unwrap();
    assert_eq!([ledger.owed(3), ledger.owed(4)], [["0", "5"].map(eur), [Decimal::ZERO; 2]]);
    assert!(refusal(ledger.remove_adjustment(kept)).contains("closed statement"));
    assert!(refusal(ledger.adjust(OUTGOING, month(3), eur("1"))).starts_with("March 2026 is closed"));
}

#[test]
fn only_a_change_that_bears_on_prices_has_calls_priced_again() {
    let old = agreement(25);
    let change = |new: &Agreement, has_amounts| {
        amendments::change_agreement(Some(&old), has_amounts, new, &SITE).map(|repricing| repricing.is_some())
    };
    let in_dollars = Agreement { currency: "USD".into(), ..old.clone() };
    assert_eq!(change(&agreement(0), true), Ok(false));
    assert_eq!(change(&Agreement { timezone: Some(chrono_tz::UTC), ..old.clone() }, true), Ok(true));
    assert_eq!(change(&in_dollars, false), Ok(true));
    assert!(refusal(change(&in_dollars, true)).ends_with("so it stays in EUR"));
}

#[test]
fn a_margin_needs_both_legs_in_one_currency() {
    use {Direction::*, Payer::*};
    let legs = |direction, payer, amount, currency| TransitSum {
        onward: "B".into(),
        direction,
        payer,
        currency: Currency::of(currency),
        sum: Sum::new(1, 60.into(), eur(amount)),
    };
    let charged = legs(Incoming, Them, "10", "EUR");
    for (others, margin) in [
        (vec![legs(Outgoing, Us, "7", "EUR")], Some("3")),
        (
            vec![legs(Outgoing, Us, "7", "EUR"), legs(Incoming, Us, "2", "EUR"), legs(Outgoing, Them, "3", "EUR")],
            Some("4"),
        ),
        (vec![legs(Outgoing, Us, "7", "USD")], None),
        (vec![], None),
    ] {
        assert_eq!(statement::transit(&[vec![charged.clone()], others].concat())[0].margin, margin.map(eur));
    }
    let money = |amount, currency| Money::new(eur(amount), Currency::of(currency));
    assert_eq!(
        statement::margin_of_legs([(Them, money("2", "EUR")), (Us, money("3", "EUR"))]),
        Some(money("-1", "EUR"))
    );
    assert_eq!(statement::margin_of_legs([(Them, money("2", "EUR")), (Us, money("3", "USD"))]), None);
}

#[test]
fn a_probes_blind_time_counts_within_the_month_and_its_backlog_once_that_has_ended() {
    let march = month(3).period(SITE.timezone());
    let gaps = Gaps {
        blind: vec![march.start - Span::secs(3600)..march.start + Span::secs(90)],
        probes: vec![cdr::health::Health { backlog: 1, ..Default::default() }],
        ..Gaps::default()
    };
    let kinds = |now| gaps.warnings("A", &march, day(now)).iter().map(|warning| warning.kind).collect::<Vec<_>>();
    assert_eq!(kinds("03-20"), [WarningKind::Blind]);
    assert_eq!(kinds("04-01"), [WarningKind::Blind, WarningKind::Backlog]);
    assert!(gaps.warnings("A", &march, day("04-01"))[0].meaning.starts_with("It adds up to 2 min."));
}
