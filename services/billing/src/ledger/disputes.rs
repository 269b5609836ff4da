//! A dispute's way from open to settled or withdrawn, and what its settlement books.

use cdr::Direction;
use chrono::{Datelike, NaiveDate};
use rust_decimal::RoundingStrategy;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use uuid::Uuid;

use super::entries::{StoredAdjustment, StoredAgreement};
use super::{Refusal, adjustments, typed_amount};
use crate::{Decimal, Month, Payer};

cdr::words! {
    DisputeState {
        Open = "open",
        Sent = "sent",
        Settled = "settled",
        Withdrawn = "withdrawn",
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, ToSchema)]
pub struct Dispute {
    pub state: DisputeState,
    pub due_on: Option<NaiveDate>,
    /// Without VAT.
    pub claimed: Decimal,
    /// What we conceded beyond our own statement, without VAT.
    pub settled: Option<Decimal>,
}

/// What is left out stays as it is.
#[derive(Clone, Debug, Default, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct DisputeChange {
    pub state: Option<DisputeState>,
    pub due_on: Option<NaiveDate>,
    /// Without VAT. A new dispute needs it.
    pub claimed: Option<Decimal>,
    /// With the state `settled`: what we concede beyond our own statement, without VAT. On their invoice we pay
    /// that much more, and on ours we charge that much less. It goes on the next open statement.
    pub settled: Option<Decimal>,
}

/// What is stored of one agreement's month.
pub struct Disputed<'a> {
    pub agreement: &'a StoredAgreement,
    pub month: Month,
    pub dispute: Option<&'a Dispute>,
    /// Theirs minus ours, as the check of their invoice and the comparison of the calls have found it, if they were made.
    pub differences: Vec<Decimal>,
    /// The count of the agreement's adjustments that are not yet billed.
    pub waiting_adjustments: i64,
}

#[derive(Debug)]
pub struct DisputeEntries {
    pub dispute: Dispute,
    /// What has changed, in sentences for the history.
    pub event: String,
    pub adjustment: Option<StoredAdjustment>,
}

/// What was sent to the partner stays as it was, so no new check, comparison or pack may replace its figures.
pub fn check_figures_may_change(dispute: Option<&Dispute>) -> Result<(), Refusal> {
    match dispute.map(|dispute| dispute.state) {
        Some(DisputeState::Sent) => Err(Refusal::conflict("the dispute is sent; open it again to change its figures")),
        Some(DisputeState::Settled) => {
            Err(Refusal::conflict("the dispute is settled, so its figures stay as they are"))
        }
        _ => Ok(()),
    }
}

/// Returns the claim in whole cents.
pub fn typed_claim(
    claimed: Option<Decimal>,
    due_on: Option<NaiveDate>,
    month: Month,
) -> Result<Option<Decimal>, Refusal> {
    let claimed = claimed.map(|amount| typed_amount("claimed", amount)).transpose()?;
    if claimed.is_some_and(|amount| amount.is_sign_negative()) {
        return Err(Refusal::Invalid("claimed: it cannot be negative".to_owned()));
    }
    if due_on.is_some_and(|day| day < month.first_day() || day.year() > 9998) {
        return Err(Refusal::Invalid(format!("due_on: it cannot be before {}", month.name())));
    }
    Ok(claimed)
}

fn changed(old: Option<&Dispute>, change: &DisputeChange, month: Month) -> Result<Dispute, Refusal> {
    use DisputeState::{Open, Sent, Settled, Withdrawn};
    let claimed = typed_claim(change.claimed, change.due_on, month)?;
    let settled = change.settled.map(|amount| typed_amount("settled", amount)).transpose()?;
    let old_state = old.map(|old| old.state);
    let old_claim = old.map(|old| old.claimed);
    let state = change.state.or(old_state).unwrap_or(Open);
    let problem = match (old_state, state) {
        (Some(Settled), _) => "the dispute is settled; correct that with an adjustment on an open statement",
        (Some(Withdrawn), Sent | Settled) => "the dispute is withdrawn; open it again first",
        (Some(Sent), Sent | Settled | Withdrawn) if claimed.is_some() && claimed != old_claim => {
            "the dispute is sent; open it again to change its claim"
        }
        _ if (state == Settled) != settled.is_some() => {
            "settled: give this amount with the state settled, and only with it"
        }
        _ => match claimed.or(old_claim) {
            Some(claimed) => {
                return Ok(Dispute {
                    state,
                    due_on: change.due_on.or(old.and_then(|old| old.due_on)),
                    claimed,
                    settled,
                });
            }
            None => "claimed: a new dispute needs the amount",
        },
    };
    Err(Refusal::conflict(problem))
}

impl Disputed<'_> {
    /// The most that a settlement may concede: the claim or the largest difference, rounded up to the cent.
    fn at_stake(&self, claimed: Decimal) -> Decimal {
        let places = self.agreement.settings.currency().places();
        let found = self.differences.iter().map(Decimal::abs).max().unwrap_or_default();
        found.round_dp_with_strategy(places, RoundingStrategy::AwayFromZero).max(claimed)
    }

    fn event(&self, new: &Dispute) -> String {
        let old = self.dispute;
        let money = |amount: Decimal| self.agreement.money(amount);
        let due_on = new.due_on.filter(|_| old.and_then(|old| old.due_on) != new.due_on);
        let sentences = [
            (old.map(|old| old.state) != Some(new.state)).then(|| format!("The dispute is {}.", new.state.as_str())),
            (old.map(|old| old.claimed) != Some(new.claimed)).then(|| format!("The claim is {}.", money(new.claimed))),
            due_on.map(|day| format!("It is due on {day}.")),
            new.settled.map(|amount| format!("We concede {}.", money(amount))),
        ];
        sentences.into_iter().flatten().collect::<Vec<_>>().join(" ")
    }

    fn settlement(&self, conceded: Decimal, id: Uuid, by: &str) -> Result<StoredAdjustment, Refusal> {
        adjustments::check_capacity(self.waiting_adjustments)?;
        let conceded = self.agreement.money(conceded);
        Ok(StoredAdjustment {
            id,
            agreement: self.agreement.id,
            month: self.month.next(),
            payer: Payer::caller(self.agreement.direction),
            amount: if self.agreement.direction == Direction::Incoming { -conceded } else { conceded },
            reason: format!("Settlement of the dispute over {}", self.month.name()),
            is_removable: false,
            is_billed: false,
            created_by: by.to_owned(),
        })
    }
}

/// `None` if it changes nothing. `id` is for the adjustment that a settlement makes.
pub fn change(
    disputed: &Disputed<'_>,
    change: &DisputeChange,
    id: Uuid,
    by: &str,
) -> Result<Option<DisputeEntries>, Refusal> {
    let dispute = changed(disputed.dispute, change, disputed.month)?;
    let at_stake = disputed.at_stake(dispute.claimed);
    if dispute.settled.is_some_and(|conceded| conceded.abs() > at_stake) {
        return Err(Refusal::Conflict(format!("settled: only {} are in dispute", disputed.agreement.money(at_stake))));
    }
    let event = disputed.event(&dispute);
    let conceded = dispute.settled.filter(|amount| !amount.is_zero());
    let adjustment = conceded.map(|amount| disputed.settlement(amount, id, by)).transpose()?;
    Ok((!event.is_empty()).then_some(DisputeEntries { dispute, event, adjustment }))
}
