//! The summary of a dispute pack, for the partner to read.

use billing::money::{CENT_PLACES, formatted, rounded};
use billing::{Agreement, Decimal, Month};
use cdr::Direction;
use cdr::text::grouped;
use chrono::NaiveDate;
use pdf::Align::{Left, Right};
use pdf::{Document, Style};

use crate::{Cause, Report};

/// Another rounding makes nearly every call differ, and the pack must stay small enough to send.
pub const MAX_MATCHED_ROWS: usize = 50_000;

pub struct Summary<'a> {
    pub report: &'a Report,
    pub agreement: &'a Agreement,
    pub operator: &'a str,
    pub direction: Direction,
    pub month: Month,
    /// Empty for the whole month.
    pub days: &'a [NaiveDate],
    pub timezone: &'a str,
    /// The invoice's number, if it is known.
    pub reference: Option<&'a str>,
    pub claimed: Decimal,
    pub written_on: NaiveDate,
    pub due_on: Option<NaiveDate>,
    /// Each of their files, with its SHA-256.
    pub files: &'a [(&'a str, &'a str)],
    /// How many disputed calls we have a record of, and how many of those are in the capture.
    pub evidence: (u64, u64),
}

fn meaning(cause: Cause) -> &'static str {
    match cause {
        Cause::Matched => "The same call, with durations within the tolerance.",
        Cause::RingTimeBilled => "The listed duration includes the time before the answer.",
        Cause::DurationDiffers => "The listed duration is not the time from the answer to the BYE.",
        Cause::BilledUnanswered => "The signalling shows that the call was not answered.",
        Cause::Duplicate => "A second or later copy of a row.",
        Cause::OnlyTheirs => "We have no such call in this period.",
        Cause::OnlyOurs => "An answered call that the list lacks.",
    }
}

fn day(day: NaiveDate) -> String {
    day.format("%-d %B %Y").to_string()
}

impl Summary<'_> {
    pub fn pdf(&self) -> Result<Vec<u8>, pdf::Error> {
        let (Self { report, agreement, .. }, is_their_invoice) = (self, self.direction != Direction::Incoming);
        let currency = &agreement.currency;
        let money = |amount: Option<Decimal>| amount.map(formatted).unwrap_or_default();
        let title = if is_their_invoice { "Objection to your invoice" } else { "Reply to your objection" };
        let days: Vec<String> = self.days.iter().map(|day| day.format("%-d").to_string()).collect();
        let period =
            if days.is_empty() { self.month.name() } else { format!("{} {}", days.join(", "), self.month.name()) };
        let invoice = self.reference.map(|number| format!(", invoice {number}")).unwrap_or_default();
        let mut document = Document::new(&format!("{title} · {}{invoice}", self.month.name()));
        document
            .text(title, Style::TITLE)
            .text(&format!("Interconnect services, {period}{invoice}"), Style::BODY)
            .gap(18.0);
        let partner = if agreement.theirs.name.is_empty() { self.operator } else { &agreement.theirs.name };
        document.columns(&[
            &[
                ("From", Style::NOTE),
                (&agreement.ours.name, Style::STRONG),
                (&agreement.ours.particulars(), Style::BODY),
            ],
            &[("To", Style::NOTE), (partner, Style::STRONG), (&agreement.theirs.particulars(), Style::BODY)],
        ]);
        let claimed = format!("{} {currency}", formatted(rounded(self.claimed, CENT_PLACES)));
        document.gap(14.0).columns(&[
            &[
                (
                    if is_their_invoice { "Amount claimed, without VAT" } else { "Amount upheld, without VAT" },
                    Style::NOTE,
                ),
                (&claimed, Style::HEADING),
            ],
            &[("Date", Style::NOTE), (&day(self.written_on), Style::STRONG)],
            &[
                (self.due_on.map_or("", |_| "Please reply by"), Style::NOTE),
                (&self.due_on.map(day).unwrap_or_default(), Style::STRONG),
            ],
        ]);

        document.heading("From your list to our records");
        let amount = format!("Amount, {currency}");
        let columns = [("", 55.0, Left), ("Calls", 12.0, Right), ("Seconds", 15.0, Right), (&*amount, 18.0, Right)];
        let mut table = document.table(&columns);
        let charged = report.their_amount.map(|amount| amount + report.price_difference.unwrap_or_default());
        let less = |amount: Option<Decimal>| money(amount.map(|amount| rounded(-amount, billing::money::CALL_PLACES)));
        table.total(&["Your list", &grouped(report.their_calls), &report.their_seconds.formatted(), &money(charged)]);
        if report.price_difference.is_some() {
            table.row(&[
                "Price differs. Your amounts, against the tariff's for your own seconds.",
                "",
                "",
                &less(report.price_difference),
            ]);
        }
        for (&cause, total) in report.causes.iter().filter(|(_, total)| total.all.calls > 0) {
            let seconds = crate::Seconds(-total.all.seconds.0).formatted();
            table.row(&[
                &format!("{}. {}", cause.title(), meaning(cause)),
                &grouped(total.all.calls),
                &seconds,
                &less(total.all.amount),
            ]);
        }
        table.total(&[
            "Our records",
            &grouped(report.our_calls),
            &report.our_seconds.formatted(),
            &money(report.our_amount),
        ]);
        document.gap(4.0);
        let weak: u64 = report.causes.values().map(|total| total.weak.calls).sum();
        if weak > 0 {
            let amount = money(report.causes.values().map(|total| total.weak.amount).sum());
            let text = format!(
                "For {} of these calls, with {amount} {currency}, our own record is not certain. They are marked, and we do not hold them against you.",
                grouped(weak)
            );
            document.text(&text, Style::BODY);
        }
        for pattern in &report.patterns {
            let figures = pattern.figures;
            document.text(
                &format!(
                    "{} Calls: {}, with {} {currency}.",
                    pattern.meaning,
                    grouped(figures.calls),
                    money(figures.amount)
                ),
                Style::BODY,
            );
        }

        let (tolerances, (disputed, captured)) = (report.tolerances, self.evidence);
        document.heading("Method").text(
            &format!(
                "Our records come from a passive probe on the interconnect. A call lasts from its 200 OK to its first BYE. A row and a record are the \
                 same call if their numbers agree and the row's time lies between our set-up and our answer, give or take {} s, after a clock \
                 offset of {} s. Durations within {} s match. Our times are in {}.",
                tolerances.time_s, report.clock_offset_s, tolerances.duration_s, self.timezone
            ),
            Style::BODY,
        );
        document.heading("Enclosed").text(&format!("calls.xlsx has a sheet for each cause, with your row beside our record. Of the matched calls it has only those that differ a little, up to {}.", grouped(MAX_MATCHED_ROWS as u64)), Style::BODY);
        let capture = format!(
            "signalling.pcapng has the SIP messages of {} of the {} disputed calls that we have a record of, on your link only. It opens in Wireshark. \
             Credentials, keys and dialled tones are blanked, and no audio is kept.",
            grouped(captured),
            grouped(disputed)
        );
        document.text(&capture, Style::BODY).gap(8.0);
        self.files
            .iter()
            .take(40)
            .for_each(|(name, hash)| _ = document.text(&format!("Your file {name}: SHA-256 {hash}"), Style::NOTE));
        document.text(&format!("This result: SHA-256 {}", report.digest), Style::NOTE);
        document.finish()
    }
}
