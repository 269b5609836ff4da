//! The rules of a dispute: what is at stake, the steps from open to settled, and how a concession is booked.

use cdr::{Direction, Record};
use trunkmeter_billing::Decimal;
use trunkmeter_billing::ledger::disputes::DisputeState::{self, Open, Sent, Settled, Withdrawn};
use trunkmeter_billing::ledger::disputes::{DisputeChange, Outdated};
use trunkmeter_billing::ledger::our_figure::{DayFigure, OurFigure};
use trunkmeter_billing::ledger::settlement::Booking;
use trunkmeter_billing::ledger::stake::{Invoiced, Listed, Stake};
use trunkmeter_billing::statement::Sum;

use super::memory::Ledger;
use super::rules::{INCOMING, OUTGOING, call, day, eur, month, refusal};

fn change(state: Option<DisputeState>, claimed: Option<&str>, settled: Option<&str>) -> DisputeChange {
    DisputeChange { state, claimed: claimed.map(eur), settled: settled.map(eur), ..DisputeChange::default() }
}

fn agree_on(total: &str, booking: Booking) -> DisputeChange {
    DisputeChange { agreed_total: Some(eur(total)), booking: Some(booking), ..change(Some(Settled), Some("20"), None) }
}

/// March comes to 100.00 in each direction. They bill 120.00, and would pay us only 80.00.
fn disputed() -> Ledger {
    let mut ledger = Ledger::example();
    ledger.deck(OUTGOING, "01-01", "prefix,rate\n1,0.60");
    ledger.store(call(1, day("03-10"), 10_000));
    ledger.store(Record { direction: Direction::Outgoing, ..call(2, day("03-10"), 10_000) });
    ledger.check_totals(OUTGOING, month(3), eur("120"));
    ledger.check_totals(INCOMING, month(3), eur("80"));
    ledger
}

fn outcome(ledger: &mut Ledger, agreement: i32, step: &DisputeChange) -> String {
    let got = ledger.dispute(agreement, month(3), step);
    got.map_or_else(|it| it.to_string(), |event| event.unwrap_or("nothing".into()))
}

#[test]
fn a_dispute_goes_from_open_to_settled_by_these_steps_alone() {
    let mut ledger = disputed();
    let beyond = "only 20.00 EUR are in dispute, so the agreed total lies between 100.00 EUR and 120.00 EUR";
    for (step, expected) in [
        (change(None, None, None), "a new dispute needs the amount that is claimed"),
        (change(None, Some("-1"), None), "the claim cannot be negative"),
        (change(None, Some("20"), None), "The dispute is open. The claim is 20.00 EUR."),
        (
            change(None, Some("99999"), None),
            "the claim can be at most 20.00 EUR, because their figure is 120.00 EUR and ours is 100.00 EUR",
        ),
        (change(Some(Open), Some("20"), None), "nothing"),
        (change(Some(Sent), None, None), "The dispute is sent."),
        (change(None, Some("30"), None), "the dispute is sent; open it again to change its claim"),
        (change(Some(Withdrawn), None, None), "The dispute is withdrawn."),
        (change(Some(Settled), None, Some("5")), "the dispute is withdrawn; open it again first"),
        (change(Some(Open), None, None), "The dispute is open."),
        (change(Some(Settled), None, None), "give the agreed total with the state settled, and only with it"),
        (change(Some(Settled), None, Some("-5")), "a settlement cannot be for a negative amount"),
        (change(Some(Settled), None, Some("20.01")), beyond),
        (agree_on("99.99", Booking::Adjustment), beyond),
        (agree_on("120.01", Booking::Adjustment), beyond),
        (agree_on("105", Booking::CreditNote), "only they can credit their own invoice; book an adjustment"),
        (
            DisputeChange { settled: Some(eur("4")), ..agree_on("105", Booking::Adjustment) },
            "our own figure is now 100.00 EUR; look again, and give the agreed total",
        ),
        (
            change(Some(Settled), None, Some("5")),
            "The dispute is settled. The agreed total is 105.00 EUR. We concede 5.00 EUR. 5.00 EUR go on the statement of April 2026.",
        ),
        (
            change(Some(Open), None, None),
            "the dispute is settled; correct that with an adjustment on an open statement",
        ),
    ] {
        assert_eq!(outcome(&mut ledger, OUTGOING, &step), expected);
    }
}

#[test]
fn a_concession_raises_what_we_pay_or_lowers_what_we_charge_in_the_next_month() {
    for (agreement, total, april) in [(OUTGOING, "105", ["0", "5"]), (INCOMING, "95", ["-5", "0"])] {
        let mut ledger = disputed();
        ledger.dispute(agreement, month(3), &agree_on(total, Booking::Adjustment)).unwrap();
        assert_eq!([ledger.owed(3), ledger.owed(4)], [["100", "100"].map(eur), april.map(eur)]);
        let id = ledger.adjustments[0].id;
        assert!(refusal(ledger.remove_adjustment(id)).contains("settles a dispute"));
    }
}

#[test]
fn late_records_are_not_conceded_again() {
    let mut ledger = disputed();
    ledger.invoice(3);
    ledger.store(Record { direction: Direction::Outgoing, ..call(3, day("03-20"), 1500) });
    ledger.close(month(4)).unwrap();
    assert!(outcome(&mut ledger, OUTGOING, &change(Some(Settled), Some("5"), Some("5"))).contains("now 115.00 EUR"));
    let settle = DisputeChange { claimed: Some(eur("5")), ..agree_on("120", Booking::Adjustment) };
    assert!(outcome(&mut ledger, OUTGOING, &settle).ends_with("5.00 EUR go on the statement of May 2026."));
    assert_eq!([3, 4, 5].map(|number| ledger.owed(number)[1]), ["100", "15", "5"].map(eur));
}

#[test]
fn calls_without_a_price_are_not_conceded() {
    let mut ledger = disputed();
    ledger.store(Record { direction: Direction::Outgoing, b_number: Some("+2".into()), ..call(3, day("03-20"), 1500) });
    let refused = outcome(&mut ledger, OUTGOING, &agree_on("115", Booking::Adjustment));
    assert!(refused.starts_with("1 call of ours, with 25.00 minutes, lacks a price; add"), "{refused}");

    let mut ledger = disputed();
    ledger.store(Record { direction: Direction::Outgoing, b_number: Some("+2".into()), ..call(3, day("03-20"), 6) });
    assert!(outcome(&mut ledger, OUTGOING, &agree_on("115", Booking::Adjustment)).contains("lacks a price"));
}

#[test]
fn a_settlement_tells_what_was_credited_beyond_it() {
    let mut ledger = disputed();
    let number = ledger.invoice(3).number;
    ledger.credit(&number, Some(eur("30"))).unwrap();
    let event = outcome(&mut ledger, INCOMING, &agree_on("90", Booking::Adjustment));
    assert!(event.contains("They credit 20.00 EUR more than is agreed"), "{event}");
}

#[test]
fn a_concession_on_our_invoice_is_booked_once() {
    use Booking::{Adjustment, CreditNote};
    for (earlier, is_besides, booking, notes, april) in [
        (None, false, Adjustment, "0", "-20"),
        (None, false, CreditNote, "20", "0"),
        (Some("20"), false, Adjustment, "20", "0"),
        (Some("20"), false, CreditNote, "20", "0"),
        (Some("30"), false, CreditNote, "30", "0"),
        (Some("5"), false, Adjustment, "5", "-15"),
        (Some("5"), false, CreditNote, "20", "0"),
        (Some("5"), true, Adjustment, "5", "-20"),
    ] {
        let mut ledger = disputed();
        assert!(outcome(&mut ledger, INCOMING, &agree_on("80", CreditNote)).starts_with("we have issued no invoice"));
        let number = ledger.invoice(3).number;
        if let Some(amount) = earlier {
            ledger.credit(&number, Some(eur(amount))).unwrap();
        }
        let settle = DisputeChange { besides_credit_notes: is_besides, ..agree_on("80", booking) };
        ledger.dispute(INCOMING, month(3), &settle).unwrap();
        assert!(refusal(ledger.credit(&number, Some(eur("20")))).contains("booked already"));
        let credited: Decimal = ledger.documents[1..].iter().map(|note| note.invoice.subtotal).sum();
        assert_eq!([credited, ledger.owed(4)[0]], [notes, april].map(eur), "{earlier:?} {booking:?}");
        ledger.credit_besides(&number, Some(eur("1")), true).unwrap();
    }
}

#[test]
fn a_credit_note_for_corrected_records_is_in_our_figure_and_not_a_concession() {
    let mut ledger = disputed();
    let number = ledger.invoice(3).number;
    ledger.store(call(1, day("03-10"), 9500));
    ledger.rate();
    ledger.credit(&number, None).unwrap();
    let settle = DisputeChange { claimed: Some(eur("15")), ..agree_on("85", Booking::Adjustment) };
    ledger.dispute(INCOMING, month(3), &settle).unwrap();
    assert_eq!(ledger.owed(4)[0], eur("-10"));
}

#[test]
fn nothing_that_is_out_of_date_is_sent() {
    let current = Outdated::default();
    for (outdated, claim, expected) in [
        (current, "20", "The dispute is sent."),
        (current, "19", "the dispute pack is out of date"),
        (Outdated { pack: true, ..current }, "20", "the dispute pack is out of date"),
        (Outdated { check: true, ..current }, "20", "the check of their totals is out of date"),
        (Outdated { comparison: true, ..current }, "20", "the comparison of the calls is out of date"),
    ] {
        let mut ledger = disputed();
        ledger.dispute(OUTGOING, month(3), &change(None, Some("20"), None)).unwrap();
        ledger.pack = Some(outdated);
        assert!(outcome(&mut ledger, OUTGOING, &change(Some(Sent), Some(claim), None)).starts_with(expected));
    }
}

#[test]
fn the_claim_covers_what_their_list_does_not_support_and_never_more_than_is_at_stake() {
    let days = ["2026-03-01", "2026-03-02"].map(|day| day.parse().unwrap());
    let half = DayFigure { usage: Sum::new(1, 5000.into(), 50.into()), ..DayFigure::default() };
    let figure = OurFigure { days: days.map(|day| (day, half)).into(), ..OurFigure::default() };
    let invoice = |amount| Invoiced { amount: eur(amount), is_certain: true, is_disputed: true, ..Invoiced::default() };
    let list = |amount, proven| Listed { amount: eur(amount), proven: eur(proven), is_complete: true, days: vec![] };
    let first_day = Listed { days: days[..1].into(), ..list("55", "5") };
    let by_day = Invoiced { by_day: [(days[0], eur("60")), (days[1], eur("70"))].into(), ..invoice("130") };
    for (case, invoiced, listed, limit, claim) in [
        ("no figure of theirs", None, None, "100", None),
        ("prices alone", Some(invoice("130")), None, "30", Some("30")),
        ("a list alone, with weak evidence", None, Some(list("110", "8")), "10", Some("8")),
        ("their list supports only a part", Some(invoice("130")), Some(list("110", "8")), "30", Some("28")),
        ("their list is ours", Some(invoice("130")), Some(list("100", "0")), "30", Some("30")),
        ("they bill less than they list", Some(invoice("105")), Some(list("110", "10")), "5", Some("5")),
        ("they bill less than ours", Some(invoice("95")), Some(list("110", "10")), "0", Some("0")),
        ("a list of one day", Some(invoice("130")), Some(first_day.clone()), "30", Some("5")),
        ("and their report by day", Some(by_day), Some(first_day), "30", Some("10")),
        (
            "their list has calls of no known price",
            Some(invoice("130")),
            Some(Listed { is_complete: false, ..list("110", "10") }),
            "30",
            Some("10"),
        ),
        (
            "their total may have VAT in it",
            Some(Invoiced { is_certain: false, ..invoice("125") }),
            Some(list("100", "0")),
            "0",
            Some("0"),
        ),
    ] {
        let stake = Stake::new(Direction::Outgoing, &figure, invoiced.as_ref(), listed.as_ref());
        assert_eq!((stake.limit, stake.claim), (eur(limit), claim.map(eur)), "{case}");
    }
    let objection = Stake::new(Direction::Incoming, &figure, Some(&invoice("70")), Some(&list("90", "-8")));
    assert_eq!((objection.limit, objection.claim), (eur("30"), Some(eur("28"))));
}
