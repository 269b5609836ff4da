//! What to do about their figure, and why. "Pay it" is said only of like with like.
//!
//! The first sentence of an advice says what to do, and the others say why.

use billing::money::formatted;
use billing::{Decimal, Money};
use cdr::Direction;
use cdr::text::grouped;
use chrono::NaiveDate;

use super::{Against, CheckedLine, Judge, Split, Verdict, cents, days_name, is_large};

/// The standard rates of VAT in Europe lie here. They are tried if the agreement states none.
const USUAL_VAT: std::ops::RangeInclusive<u8> = 17..=27;

pub(super) struct Findings<'a> {
    pub against: &'a Against<'a>,
    pub judge: &'a Judge,
    pub total: &'a CheckedLine,
    /// The days or the destinations that make up the total, if they are known.
    pub parts: &'a [CheckedLine],
    /// The days of a report that covers only a part of the total.
    pub days_beside_total: &'a [CheckedLine],
    /// The parts are destinations.
    pub is_named_alike: bool,
    pub ask_for_days: &'a [NaiveDate],
    /// The days of a report that lacks others.
    pub reported_days: &'a [NaiveDate],
    pub covered_days: &'a [NaiveDate],
}

impl Findings<'_> {
    fn money(&self, amount: Decimal) -> Money {
        Money::new(cents(amount), self.against.agreement.currency())
    }

    fn is_their_invoice(&self) -> bool {
        self.against.direction != Direction::Incoming
    }

    fn gap(&self) -> String {
        let difference = self.total.split.difference;
        let side = if difference.is_sign_negative() { "below" } else { "above" };
        let percent = self.judge.share(difference, self.total).abs();
        format!("Their figure is {} {side} ours, or {percent}% of the invoice", self.money(difference.abs()))
    }

    /// Whether their amount is ours times this factor, while their minutes, if they state any, are about ours.
    fn is_ours_times(&self, factor: Decimal, tolerance_percent: Decimal) -> bool {
        let CheckedLine { theirs, ours, split, .. } = self.total;
        let expected = ours.amount * factor;
        let tolerance = (expected * tolerance_percent / Decimal::ONE_HUNDRED).max(Decimal::new(2, 2));
        let is_beyond = split.difference.abs() > tolerance;
        let is_volume = theirs.seconds.is_some() && split.volume.abs() * Decimal::TWO > split.difference.abs();
        is_beyond && !is_volume && theirs.amount.is_some_and(|amount| (amount - expected).abs() <= tolerance)
    }

    fn is_ours_with_vat(&self, percent: Decimal, tolerance_percent: Decimal) -> bool {
        self.is_ours_times(Decimal::ONE + percent / Decimal::ONE_HUNDRED, tolerance_percent)
    }

    fn with_vat(&self, percent: Decimal) -> String {
        let ours = self.money(self.total.ours.amount);
        format!("Their figure is our {ours} plus {}% VAT, so it seems to be their total with VAT.", percent.normalize())
    }

    /// What else could explain a large difference. It changes no verdict.
    fn hint(&self) -> Option<String> {
        let agreement = self.against.agreement;
        let currency = &agreement.currency;
        let mut rates = USUAL_VAT.map(Decimal::from).filter(|_| agreement.vat_percent.is_zero());
        if let Some(percent) = rates.find(|&percent| self.is_ours_with_vat(percent, Decimal::ZERO)) {
            return Some(format!("{} If so, type the amount without VAT.", self.with_vat(percent)));
        }
        let mut slips = [10, 100, 1000].map(Decimal::from).into_iter().flat_map(|shift| [shift, Decimal::ONE / shift]);
        if slips.any(|factor| self.is_ours_times(factor, Decimal::ONE)) {
            return Some("It is ours with the decimal mark in another place, so look at how it is typed.".to_owned());
        }
        let CheckedLine { theirs, split, .. } = self.total;
        let is_of_prices = theirs.seconds.is_some() && split.rate.abs() > split.volume.abs();
        match (self.total.is_far_off() && theirs.amount.is_some(), theirs.seconds) {
            (true, None) => Some(format!(
                "Make sure that it is in {currency} and not another currency, without VAT, and for these calls alone."
            )),
            (true, _) if is_of_prices => {
                Some(format!("Make sure that it is in {currency} and not another currency, and without VAT."))
            }
            _ => None,
        }
    }

    /// Why the two figures cannot be judged at all.
    fn obstacle(&self) -> Option<String> {
        let Against { figure, agreement, .. } = self.against;
        if figure.is_incomplete(self.covered_days, self.judge.threshold) {
            let unpriced = figure.unpriced(self.covered_days);
            let ours = self.money(self.total.ours.amount);
            return Some(format!(
                "Add the missing prices first. {unpriced}, so our figure of {ours} is too low to judge theirs by."
            ));
        }
        // A rate of VAT that is near the threshold could not be told from a small difference.
        let vat = agreement.vat_percent;
        let tolerance = self.judge.threshold.min(vat / Decimal::from(4));
        let is_with_vat = !vat.is_zero() && self.is_ours_with_vat(vat, tolerance);
        is_with_vat.then(|| format!("Check their amount without VAT. {}", self.with_vat(vat)))
    }

    /// Why a total that is not to our cost is still not to be approved.
    fn doubt(&self) -> Option<String> {
        let CheckedLine { theirs, ours, split, .. } = self.total;
        let pause = if self.is_their_invoice() { "Do not pay it yet." } else { "Look at their figure again." };
        if let Some(month) = self.against.billed_before.filter(|_| self.is_their_invoice()) {
            return Some(format!("{pause} An invoice with this number was checked for {} too.", month.name()));
        }
        if ours.seconds.is_zero() && ours.amount.is_zero() {
            return Some(format!("{pause} We have no calls in this period, so look at the month and the direction."));
        }
        let is_zero = theirs.amount.is_some_and(|amount| amount.is_zero()) && !cents(ours.amount).is_zero();
        if is_zero || (self.total.is_far_off() && (self.judge.sign * split.difference).is_sign_negative()) {
            let [theirs, ours] = [cents(ours.amount) + split.difference, ours.amount].map(|it| self.money(it));
            return Some(format!(
                "{pause} Their figure of {theirs} is so far from our {ours} that it is hardly for the same calls. \
                 It may be mistyped, or cover other days or services."
            ));
        }
        // Time from before the tariff's increments can be much less than ours, but not under half of it.
        let has_few_minutes = theirs.seconds.is_some_and(|seconds| seconds * Decimal::TWO < ours.seconds);
        let has_few_calls = theirs.calls.is_some_and(|calls| calls.saturating_mul(2) < ours.calls);
        if has_few_minutes || has_few_calls {
            let minutes = |seconds: Decimal| formatted(cents(seconds / Decimal::from(60)));
            let calls = |calls: i64| grouped(calls.unsigned_abs());
            let (what, theirs, ours) = match has_few_minutes {
                true => ("minutes", theirs.seconds.map(minutes), minutes(ours.seconds)),
                false => ("calls", theirs.calls.map(calls), calls(ours.calls)),
            };
            return Some(format!(
                "{pause} The amounts agree, but they state {} {what} where we have {ours}. \
                 It may be for a part of the calls, at higher prices.",
                theirs.unwrap_or_default()
            ));
        }
        if theirs.seconds.is_some_and(|seconds| seconds > ours.seconds * Decimal::TWO) {
            return Some(format!("{pause} The amounts agree, but they state more than twice our minutes."));
        }
        let reported = self.days_beside_total.iter().map(|day| day.split.difference).sum::<Decimal>();
        if self.judge.is_beyond(reported, self.total) {
            return Some(format!(
                "{pause} The typed total agrees, but on the days of their report their figure is {} to our cost.",
                self.money(reported.abs())
            ));
        }
        // Late records are in their destinations and not in ours, and so are names that only they use.
        let comparable =
            self.parts.iter().filter(|line| line.stands_out && (!self.is_named_alike || line.ours.calls > 0));
        let late = if self.is_named_alike { self.against.figure.late(&[]).amount.abs() } else { Decimal::ZERO };
        let excess = comparable.map(|line| line.split.difference.abs()).sum::<Decimal>() - late;
        let parts = if self.is_named_alike { "destinations" } else { "days" };
        (is_large(excess, ours.amount) && self.judge.is_beyond(self.judge.sign * excess, self.total)).then(|| {
            format!(
                "{pause} The totals agree only because errors cancel out. On some {parts} their figure is {} to our \
                 cost, and what they lack on others may still be billed.",
                self.money(excess)
            )
        })
    }

    fn approval(&self) -> String {
        let gap = self.gap();
        let reason = match self.judge.sign * self.total.split.difference {
            cost if cost.is_zero() => "Their figure is the same as ours".to_owned(),
            cost if cost.is_sign_negative() => format!("{gap}, which is in our favour"),
            _ => format!("{gap}, within the threshold of {}%", self.judge.threshold),
        };
        match (self.is_their_invoice(), self.total.theirs.amount) {
            (true, Some(_)) => format!("Pay it. {reason}."),
            (false, Some(_)) => format!("There is nothing to dispute. {reason}."),
            (_, None) => format!(
                "The minutes agree. {reason}. They state no amount, so their prices are not checked: it should be {}.",
                self.money(cents(self.total.ours.amount) + self.total.split.difference)
            ),
        }
    }

    fn objection(&self) -> (Verdict, String) {
        let Self { judge, total, .. } = self;
        let Split { volume, band, rate, .. } = total.split;
        let gap = self.gap();
        let price =
            if judge.sign * band > judge.sign * rate { "the bands that the minutes are put in" } else { "the prices" };
        if !judge.is_beyond(volume, total) && judge.sign * (band + rate) > judge.sign * volume {
            let advice = format!(
                "Object to {price}. {gap}, and the minutes do not explain that, so call records will not help. \
                 Their minutes are taken as billed: if they are from before the tariff's increments, ask for the records."
            );
            return (Verdict::ObjectToPrices, advice);
        }
        let which = match (self.ask_for_days, self.covered_days) {
            ([], []) => "the whole month".to_owned(),
            ([], days) | (days, _) => days_name(days),
        };
        let more = match judge.is_beyond(band + rate, total) {
            true if self.is_named_alike => format!(" Object to {price} too."),
            true => " Their average price differs too, which other destinations can cause as well as other prices."
                .to_owned(),
            false => String::new(),
        };
        let threshold = judge.threshold;
        let advice = format!("Ask for the call records of {which}. {gap}, beyond the threshold of {threshold}%.{more}");
        (Verdict::AskForRecords, advice)
    }

    /// What our side of the check is made of, where that is not simply the month's statement.
    fn remarks(&self) -> Vec<String> {
        let figure = self.against.figure;
        let mut remarks = Vec::new();
        let days = days_name(self.reported_days);
        if !self.covered_days.is_empty() {
            let rest = self.money(figure.total(&[]).amount - self.total.ours.amount);
            remarks.push(format!(
                "Their report covers only {days}, and is held against those days. Our other days come to {rest}."
            ));
        } else if !self.reported_days.is_empty() {
            remarks.push(format!("Their report covers only {days}. The typed total is held against the whole month."));
        }
        let late = self.money(figure.late(self.covered_days).amount);
        if !late.is_zero() {
            remarks.push(format!("Our figure includes {late} of records that came or changed after the closing."));
        }
        let unpriced = figure.unpriced(self.covered_days);
        if unpriced.calls > 0 && !figure.is_incomplete(self.covered_days, self.judge.threshold) {
            let advice = if self.total.stands_out { " Add the missing prices before you dispute it." } else { "" };
            remarks.push(format!("{unpriced}, so our figure is too low by their amount.{advice}"));
        }
        remarks
    }

    pub fn verdict(&self) -> (Verdict, String) {
        let mut hint = None;
        let (verdict, advice) = if let Some(obstacle) = self.obstacle() {
            (Verdict::Question, obstacle)
        } else if self.total.stands_out {
            hint = self.hint();
            self.objection()
        } else if let Some(doubt) = self.doubt() {
            hint = self.hint();
            (Verdict::Question, doubt)
        } else {
            (Verdict::Accept, self.approval())
        };
        (verdict, [advice].into_iter().chain(hint).chain(self.remarks()).collect::<Vec<_>>().join(" "))
    }
}
