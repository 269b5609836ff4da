//! The summary of a dispute pack, for the partner to read.

use billing::ledger::stake::Stake;
use billing::money::{CENT_PLACES, formatted, rounded};
use billing::{Agreement, Decimal, Month};
use cdr::Direction;
use cdr::text::grouped;
use chrono::NaiveDate;
use pdf::Align::{Left, Right};
use pdf::{Document, Style};

use crate::invoice::{InvoiceCheck, Verdict, days_name};
use crate::{Cause, Report};

/// Another rounding makes nearly every call differ, and the pack must stay small enough to send.
pub const MAX_MATCHED_ROWS: usize = 50_000;
/// A letter lists this many destinations.
const MAX_LINES: usize = 200;

pub struct Summary<'a> {
    /// Without one, the letter rests on the check of their totals.
    pub report: Option<&'a Report>,
    pub check: Option<&'a InvoiceCheck>,
    pub stake: &'a Stake,
    pub agreement: &'a Agreement,
    pub operator: &'a str,
    pub direction: Direction,
    pub month: Month,
    /// The days that were compared. Empty for the whole month.
    pub days: &'a [NaiveDate],
    /// Our figure for those days.
    pub ours: Decimal,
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
        let agreement = self.agreement;
        let is_their_invoice = self.direction != Direction::Incoming;
        let currency = &agreement.currency;
        let title = if is_their_invoice { "Objection to your invoice" } else { "Reply to your objection" };
        let period = match &*self.stake.days {
            [] => self.month.name(),
            days => format!("{} {}", days_name(days), self.month.first_day().format("%Y")),
        };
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

        match (self.report, self.check) {
            (Some(report), _) => self.calls(&mut document, report),
            (None, Some(check)) => self.totals(&mut document, check),
            (None, None) => {}
        }
        document.finish()
    }

    fn name_unpriced(&self, document: &mut Document) {
        if self.stake.unpriced.calls > 0 {
            let text = format!("{} in the tariff. Our figure has no amount for such calls.", self.stake.unpriced);
            document.text(&text, Style::BODY);
        }
    }

    /// The letter of a dispute that needs no list of calls.
    fn totals(&self, document: &mut Document, check: &InvoiceCheck) {
        let cents = |amount: Decimal| formatted(rounded(amount, CENT_PLACES));
        let minutes = |seconds: Decimal| cents(seconds / Decimal::from(60));
        let total = &check.total;
        let amount = format!("Amount, {}", self.agreement.currency);
        let columns = [("", 65.0, Left), ("Minutes", 17.0, Right), (&*amount, 18.0, Right)];
        document.heading("From your figure to ours");
        let mut table = document.table(&columns);
        let name = if total.theirs.amount.is_some() { "Your figure" } else { "Your minutes, at the tariff's prices" };
        table.total(&[name, &total.theirs.seconds.map(minutes).unwrap_or_default(), &cents(check.invoiced().amount)]);
        let volume =
            if total.theirs.seconds.is_some() { "Other minutes than ours" } else { "Not borne out by our records" };
        for (name, part) in [
            ("Other prices than the tariff's, for the same minutes", total.split.rate),
            ("Minutes in another band, peak or off-peak", total.split.band),
            (volume, total.split.volume),
        ] {
            if !part.is_zero() {
                table.row(&[name, "", &cents(-part)]);
            }
        }
        table.total(&["Our records, at the tariff's prices", &minutes(total.ours.seconds), &cents(total.ours.amount)]);
        document.gap(4.0);
        self.name_unpriced(document);

        for (heading, lines) in [("Destination", &check.destinations), ("Day", &check.days)] {
            let mut lines: Vec<_> = lines.iter().filter(|line| !line.split.difference.is_zero()).collect();
            if lines.len() > MAX_LINES {
                lines.sort_by_key(|line| std::cmp::Reverse(line.split.difference.abs()));
            }
            if lines.is_empty() {
                continue;
            }
            let columns = [
                (heading, 30.0, Left),
                ("Your minutes", 14.0, Right),
                ("Our minutes", 14.0, Right),
                ("Your amount", 14.0, Right),
                ("Our amount", 14.0, Right),
                ("Difference", 14.0, Right),
            ];
            let which = if lines.len() > MAX_LINES { format!(", the {MAX_LINES} largest") } else { String::new() };
            document.heading(&format!("The differences by {}{which}", heading.to_lowercase()));
            let mut table = document.table(&columns);
            for line in lines.into_iter().take(MAX_LINES) {
                table.row(&[
                    &line.key,
                    &line.theirs.seconds.map(minutes).unwrap_or_default(),
                    &minutes(line.ours.seconds),
                    &line.theirs.amount.map(cents).unwrap_or_default(),
                    &cents(line.ours.amount),
                    &cents(line.split.difference),
                ]);
            }
        }
        let request = match (check.verdict, self.direction) {
            (Verdict::AskForRecords, _) if !check.ask_for_days.is_empty() => {
                format!("Please send us your call records of {}.", days_name(&check.ask_for_days))
            }
            (Verdict::AskForRecords, _) => "Please send us your call records of this period.".to_owned(),
            (_, Direction::Incoming) => "Please check your figures against the tariff that we have agreed.".to_owned(),
            _ => "Please correct your invoice to the tariff that we have agreed.".to_owned(),
        };
        document.heading("Our request").text(&request, Style::BODY).gap(8.0);
        self.name_files(document);
    }

    fn name_files(&self, document: &mut Document) {
        for (name, hash) in self.files.iter().take(40) {
            document.text(&format!("Your file {name}: SHA-256 {hash}"), Style::NOTE);
        }
    }

    fn calls(&self, document: &mut Document, report: &Report) {
        let currency = &self.agreement.currency;
        let money = |amount: Option<Decimal>| amount.map(formatted).unwrap_or_default();
        let stake = self.stake;
        let days = if self.days == stake.days { String::new() } else { format!(", for {}", days_name(self.days)) };
        document.heading(&format!("From your figure to ours{days}"));
        let amount = format!("Amount, {currency}");
        let columns = [("", 55.0, Left), ("Calls", 12.0, Right), ("Seconds", 15.0, Right), (&*amount, 18.0, Right)];
        let mut table = document.table(&columns);
        let charged = report.charged();
        let less = |amount: Option<Decimal>| money(amount.map(|amount| rounded(-amount, billing::money::CALL_PLACES)));
        if let Some((unsupported, charged)) = stake.unsupported.filter(|amount| !amount.is_zero()).zip(charged) {
            let stated = rounded(charged + unsupported, CENT_PLACES);
            let name = if self.direction == Direction::Incoming { "Your objection" } else { "Your invoice" };
            table.total(&[name, "", "", &less(Some(-stated))]);
            table.row(&[
                "Not in your list. Your own list of calls does not support this part.",
                "",
                "",
                &less(Some(stated - charged)),
            ]);
        }
        table.total(&["Your list", &grouped(report.their_calls), &report.their_seconds.formatted(), &money(charged)]);
        if report.price_difference.is_some() {
            table.row(&[
                "Price differs. Your amounts, against the tariff's for your own seconds.",
                "",
                "",
                &less(report.price_difference),
            ]);
        }
        if report.unpriced_amount.is_some() && report.unpriced_calls > 0 {
            let name = "No price in the tariff. Your amounts for these calls, which we could not check.";
            table.row(&[name, &grouped(report.unpriced_calls), "", &less(report.unpriced_amount)]);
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
        if let Some(rounding) = report.our_amount.map(|calls| calls - self.ours).filter(|amount| !amount.is_zero()) {
            table.row(&["Rounding of the month's time, as agreed.", "", "", &less(Some(rounding))]);
        }
        table.total(&[
            "Our records",
            &grouped(report.our_calls),
            &report.our_seconds.formatted(),
            &money(report.our_amount.and(Some(self.ours))),
        ]);
        document.gap(4.0);
        if let Some(theirs) = stake.theirs.filter(|_| self.days != stake.days) {
            let [theirs, ours] = [theirs, stake.ours].map(formatted);
            let text =
                format!("For the whole period, your figure is {theirs} {currency} and ours is {ours} {currency}.");
            document.text(&text, Style::BODY);
        }
        self.name_unpriced(document);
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
        self.name_files(document);
        document.text(&format!("This result: SHA-256 {}", report.digest), Style::NOTE);
    }
}
