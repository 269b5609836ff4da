//! What settling a dispute concedes, and the one way in which that is booked.

use cdr::Direction;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use uuid::Uuid;

use super::disputes::{DisputeChange, Disputed};
use super::entries::StoredAdjustment;
use super::stake::to_our_cost;
use super::{Refusal, adjustments, typed_amount};
use crate::{Decimal, Month, Payer};

cdr::words! {
    /// `adjustment` goes on the next open statement. `credit_note` is issued at once, on our invoice.
    #[derive(Default)]
    Booking {
        #[default]
        Adjustment = "adjustment",
        CreditNote = "credit_note",
    }
}

/// Amounts are without VAT. What is conceded is `credited` and `booked` together.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[schema(as = DisputeSettlement)]
pub struct Settlement {
    /// What is paid for the disputed calls in all.
    pub agreed_total: Decimal,
    /// Our own figure at that time.
    pub ours: Decimal,
    pub conceded: Decimal,
    /// The part that earlier credit notes had given already.
    pub credited: Decimal,
    /// What they had given beyond the agreed total. The settlement does not take that back.
    #[serde(default)]
    pub credited_beyond: Decimal,
    pub earlier_credit_notes: Vec<String>,
    /// The part that the settlement books.
    pub booked: Decimal,
    /// Null if it books nothing.
    pub booking: Option<Booking>,
    /// Of an adjustment: the statement that takes it.
    pub statement: Option<Month>,
    /// Of a credit note: the invoice that it corrects.
    pub invoice: Option<String>,
    /// Its number, once it is issued.
    pub credit_note: Option<String>,
}

/// A credit note on the month's invoice for a typed amount. One for corrected records is in our figure instead.
#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct EarlierCredit {
    pub number: String,
    /// Without VAT.
    pub amount: Decimal,
}

/// It is printed on the adjustment or the credit note.
pub fn reason(month: Month) -> String {
    format!("Settlement of the dispute over {}", month.name())
}

impl Disputed<'_> {
    fn conceded(&self, change: &DisputeChange, claimed: Decimal) -> Result<Decimal, Refusal> {
        let money = |amount: Decimal| self.agreement.money(amount).rounded();
        let stake = self.stake;
        let direction = self.agreement.direction;
        let agreed = change.agreed_total.map(|amount| typed_amount("agreed_total", amount)).transpose()?;
        let typed = change.settled.map(|amount| typed_amount("settled", amount)).transpose()?;
        if agreed.into_iter().chain(typed).any(|amount| amount.is_sign_negative()) {
            return Err(Refusal::Invalid("a settlement cannot be for a negative amount".to_owned()));
        }
        let by_total = agreed.map(|total| to_our_cost(direction, total - stake.ours));
        let has_moved = match (by_total, typed) {
            (Some(by_total), Some(typed)) => by_total != typed,
            (None, Some(typed)) => self.has_our_figure_changed && !typed.is_zero(),
            _ => false,
        };
        if has_moved {
            let text = format!("our own figure is now {}; look again, and give the agreed total", money(stake.ours));
            return Err(Refusal::Conflict(text));
        }
        let conceded = by_total.or(typed).unwrap_or_default();
        let limit = if stake.theirs.is_some() { stake.limit } else { stake.limit.min(claimed) };
        if conceded.is_sign_negative() || conceded > limit {
            if limit.is_zero() {
                return Err(Refusal::Conflict(format!(
                    "our own figure is now {}, and nothing is left to concede; withdraw the dispute, or settle it at that total",
                    money(stake.ours)
                )));
            }
            let far = stake.ours + to_our_cost(direction, limit);
            return Err(Refusal::Conflict(format!(
                "only {} are in dispute, so the agreed total lies between {} and {}",
                money(limit),
                money(stake.ours.min(far)),
                money(stake.ours.max(far))
            )));
        }
        // A short call can be a dear one, so no share of the time is small enough.
        if stake.unpriced.calls > 0 && !conceded.is_zero() {
            let unpriced = stake.unpriced;
            return Err(Refusal::Conflict(format!(
                "{unpriced}; add the missing prices first, or those calls would be billed on top of the agreed total"
            )));
        }
        Ok(conceded)
    }

    /// What a change to the state settled would book. `claimed` bounds it while no figure of theirs is checked.
    pub(super) fn settlement(&self, change: &DisputeChange, claimed: Decimal) -> Result<Settlement, Refusal> {
        let cents = |amount: Decimal| self.agreement.money(amount).rounded().amount;
        let direction = self.agreement.direction;
        let conceded = self.conceded(change, claimed)?;
        let earlier = if change.besides_credit_notes || conceded.is_zero() { &[] } else { self.earlier_credits };
        let given: Decimal = earlier.iter().map(|note| note.amount).sum();
        let credited = cents(given.min(conceded));
        let booked = cents(conceded - credited);
        let booking = (!booked.is_zero()).then(|| change.booking.unwrap_or_default());
        let mut statement = None;
        let mut invoice = None;
        match (booking, self.invoice) {
            (None, _) => {}
            (Some(Booking::Adjustment), Some(number)) if self.has_vat_changed => {
                return Err(Refusal::Conflict(format!(
                    "the VAT has changed since invoice {number}, and an adjustment would take the new one; book a credit note"
                )));
            }
            (Some(Booking::Adjustment), _) => {
                adjustments::check_capacity(self.waiting_adjustments)?;
                let mut later = std::iter::successors(Some(self.month.next()), |month| Some(month.next()));
                statement = later.find(|month| !self.closed_months.contains(month));
            }
            (Some(Booking::CreditNote), Some(number)) => invoice = Some(number.to_owned()),
            (Some(Booking::CreditNote), None) => {
                return Err(Refusal::conflict(if direction == Direction::Incoming {
                    "we have issued no invoice for this month; close it first, or book an adjustment"
                } else {
                    "only they can credit their own invoice; book an adjustment"
                }));
            }
        }
        Ok(Settlement {
            agreed_total: cents(self.stake.ours + to_our_cost(direction, conceded)),
            ours: self.stake.ours,
            conceded,
            credited,
            credited_beyond: cents(given - credited),
            earlier_credit_notes: earlier.iter().map(|note| note.number.clone()).collect(),
            booked,
            booking,
            statement,
            invoice,
            credit_note: None,
        })
    }

    pub(super) fn adjustment(&self, settlement: &Settlement, id: Uuid, by: &str) -> Option<StoredAdjustment> {
        let direction = self.agreement.direction;
        settlement.statement.map(|month| StoredAdjustment {
            id,
            agreement: self.agreement.id,
            month,
            payer: Payer::caller(direction),
            amount: self.agreement.money(to_our_cost(direction, settlement.booked)),
            reason: reason(self.month),
            is_removable: false,
            is_billed: false,
            created_by: by.to_owned(),
        })
    }

    pub(super) fn settlement_in_words(&self, settlement: &Settlement) -> String {
        let money = |amount: Decimal| self.agreement.money(amount);
        let mut text = format!(
            "The agreed total is {}. We concede {}.",
            money(settlement.agreed_total),
            money(settlement.conceded)
        );
        if !settlement.credited.is_zero() {
            let notes = settlement.earlier_credit_notes.join(", ");
            text += &format!(" {} are credited already, by {notes}.", money(settlement.credited));
        }
        if !settlement.credited_beyond.is_zero() {
            let beyond = money(settlement.credited_beyond);
            text += &format!(" They credit {beyond} more than is agreed, which only an adjustment takes back.");
        }
        if let Some(month) = settlement.statement {
            text += &format!(" {} go on the statement of {}.", money(settlement.booked), month.name());
        }
        if let Some(number) = &settlement.invoice {
            text += &format!(" {} go on a credit note for invoice {number}.", money(settlement.booked));
        }
        text
    }
}
