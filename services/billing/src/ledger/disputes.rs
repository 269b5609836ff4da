//! A dispute's way from open to settled or withdrawn. Its claim, its pack and its settlement always agree.

use std::collections::BTreeSet;

use chrono::{Datelike, NaiveDate};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use uuid::Uuid;

use super::entries::{StoredAdjustment, StoredAgreement};
use super::settlement::{Booking, EarlierCredit, Settlement};
use super::stake::Stake;
use super::{Refusal, typed_amount};
use crate::{Decimal, Month};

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
    /// What we conceded beyond our own figure, without VAT.
    pub settled: Option<Decimal>,
    /// How that was booked. Null for a dispute that the first release has settled, always by an adjustment.
    pub settlement: Option<Settlement>,
}

/// What is left out stays as it is.
#[derive(Clone, Debug, Default, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct DisputeChange {
    pub state: Option<DisputeState>,
    pub due_on: Option<NaiveDate>,
    /// Without VAT, and at most what is at stake. A new dispute needs it.
    pub claimed: Option<Decimal>,
    /// With the state `settled`: what is paid for the calls in all, without VAT. It lies between our figure and theirs.
    pub agreed_total: Option<Decimal>,
    /// In place of `agreed_total`: what we concede beyond our own figure, without VAT. On their invoice we pay
    /// that much more, and on ours we charge that much less. If both are given and do not agree, nothing is booked.
    pub settled: Option<Decimal>,
    /// With the state `settled`. By default an adjustment.
    pub booking: Option<Booking>,
    /// The credit notes that our invoice has were for something else. By default they count as conceded already.
    #[serde(default)]
    #[schema(required = false)]
    pub besides_credit_notes: bool,
}

cdr::words! {
    /// What has changed since a pack was made.
    PackOutdatedBy {
        Claim = "claim",
        Check = "check",
    }
}

/// Which results no longer hold.
#[derive(Clone, Copy, Debug, Default)]
pub struct Outdated {
    pub check: bool,
    pub comparison: bool,
    pub pack: bool,
}

impl Outdated {
    /// A pack rests on the other two.
    pub fn check_results(self) -> Result<(), Refusal> {
        match (self.check, self.comparison) {
            (true, _) => Err(Refusal::conflict("the check of their totals is out of date; check them again first")),
            (_, true) => Err(Refusal::conflict("the comparison of the calls is out of date; compare them again first")),
            _ => Ok(()),
        }
    }
}

/// What is stored of one agreement's month.
pub struct Disputed<'a> {
    pub agreement: &'a StoredAgreement,
    pub month: Month,
    pub dispute: Option<&'a Dispute>,
    pub stake: &'a Stake,
    pub outdated: Outdated,
    pub has_pack: bool,
    /// It is not the one that their figures were last held against.
    pub has_our_figure_changed: bool,
    /// The number of our invoice, if the dispute is over that and it is issued.
    pub invoice: Option<&'a str>,
    /// The agreement's VAT has changed since that invoice.
    pub has_vat_changed: bool,
    pub earlier_credits: &'a [EarlierCredit],
    pub closed_months: &'a BTreeSet<Month>,
    /// The count of the agreement's adjustments that are not yet billed.
    pub waiting_adjustments: i64,
}

/// If the dispute's settlement names an invoice, the caller issues its credit note in the same transaction.
#[derive(Debug)]
pub struct DisputeEntries {
    pub dispute: Dispute,
    /// What has changed, in sentences for the history.
    pub event: String,
    pub adjustment: Option<StoredAdjustment>,
    /// The pack states another claim now.
    pub outdates_pack: bool,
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
        return Err(Refusal::Invalid("the claim cannot be negative".to_owned()));
    }
    if due_on.is_some_and(|day| day < month.first_day() || day.year() > 9998) {
        return Err(Refusal::Invalid(format!("the due date cannot be before {}", month.name())));
    }
    Ok(claimed)
}

pub fn check_claim(agreement: &StoredAgreement, stake: &Stake, claimed: Decimal) -> Result<(), Refusal> {
    if claimed <= stake.limit {
        return Ok(());
    }
    let [ours, limit] = [stake.ours, stake.limit].map(|amount| agreement.money(amount));
    Err(Refusal::Conflict(match stake.theirs.map(|amount| agreement.money(amount)) {
        Some(theirs) => {
            format!("the claim can be at most {limit}, because their figure is {theirs} and ours is {ours}")
        }
        None => format!("the claim is more than our own figure of {ours}; check their totals first"),
    }))
}

/// It is not yet settled, even if that is its state.
fn changed(old: Option<&Dispute>, change: &DisputeChange, month: Month) -> Result<Dispute, Refusal> {
    use DisputeState::{Open, Sent, Settled, Withdrawn};
    let claimed = typed_claim(change.claimed, change.due_on, month)?;
    let has_amount = change.settled.or(change.agreed_total).is_some();
    let old_state = old.map(|old| old.state);
    let old_claim = old.map(|old| old.claimed);
    let state = change.state.or(old_state).unwrap_or(Open);
    let problem = match (old_state, state) {
        (Some(Settled), _) => "the dispute is settled; correct that with an adjustment on an open statement",
        (Some(Withdrawn), Sent | Settled) => "the dispute is withdrawn; open it again first",
        (Some(Sent), Sent | Settled | Withdrawn) if claimed.is_some() && claimed != old_claim => {
            "the dispute is sent; open it again to change its claim"
        }
        _ if (state == Settled) != has_amount || (state != Settled && change.booking.is_some()) => {
            "give the agreed total with the state settled, and only with it"
        }
        _ => match claimed.or(old_claim) {
            Some(claimed) => {
                let due_on = change.due_on.or(old.and_then(|old| old.due_on));
                return Ok(Dispute { state, due_on, claimed, settled: None, settlement: None });
            }
            None => "a new dispute needs the amount that is claimed",
        },
    };
    Err(Refusal::conflict(problem))
}

impl Disputed<'_> {
    fn event(&self, new: &Dispute) -> String {
        let old = self.dispute;
        let claim = self.agreement.money(new.claimed);
        let due_on = new.due_on.filter(|_| old.and_then(|old| old.due_on) != new.due_on);
        let sentences = [
            (old.map(|old| old.state) != Some(new.state)).then(|| format!("The dispute is {}.", new.state.as_str())),
            (old.map(|old| old.claimed) != Some(new.claimed)).then(|| format!("The claim is {claim}.")),
            due_on.map(|day| format!("It is due on {day}.")),
            new.settlement.as_ref().map(|settlement| self.settlement_in_words(settlement)),
        ];
        sentences.into_iter().flatten().collect::<Vec<_>>().join(" ")
    }
}

/// `None` if it changes nothing. `id` is for the adjustment that a settlement makes.
pub fn change(
    disputed: &Disputed<'_>,
    change: &DisputeChange,
    id: Uuid,
    by: &str,
) -> Result<Option<DisputeEntries>, Refusal> {
    let old = disputed.dispute;
    let mut dispute = changed(old, change, disputed.month)?;
    let is_new_claim = old.map(|old| old.claimed) != Some(dispute.claimed);
    let outdates_pack = disputed.has_pack && is_new_claim;
    let is_being_sent = dispute.state == DisputeState::Sent && old.map(|old| old.state) != Some(DisputeState::Sent);
    if is_being_sent {
        disputed.outdated.check_results()?;
        if disputed.outdated.pack || outdates_pack {
            return Err(Refusal::conflict("the dispute pack is out of date; make it again first"));
        }
    }
    if is_new_claim || is_being_sent {
        check_claim(disputed.agreement, disputed.stake, dispute.claimed)?;
    }
    let mut adjustment = None;
    if dispute.state == DisputeState::Settled {
        let settlement = disputed.settlement(change, dispute.claimed)?;
        assert_eq!(settlement.credited + settlement.booked, settlement.conceded, "a concession is booked once");
        adjustment = disputed.adjustment(&settlement, id, by);
        dispute.settled = Some(settlement.conceded);
        dispute.settlement = Some(settlement);
    }
    let event = disputed.event(&dispute);
    Ok((!event.is_empty()).then_some(DisputeEntries { dispute, event, adjustment, outdates_pack }))
}

/// A typed credit note on an invoice whose dispute is settled could concede the same again. `dispute` is the one over
/// our invoices of its month, and `is_besides` says that the credit note is for something else.
pub fn check_further_credit(
    agreement: &StoredAgreement,
    dispute: Option<&Dispute>,
    is_besides: bool,
) -> Result<(), Refusal> {
    match dispute.and_then(|dispute| dispute.settled) {
        Some(conceded) if conceded > Decimal::ZERO && !is_besides => Err(Refusal::Conflict(format!(
            "the dispute over this invoice is settled, and the {} that we conceded are booked already; \
             if this credit note is for something else, say that it comes besides the settlement",
            agreement.money(conceded)
        ))),
        _ => Ok(()),
    }
}

/// New prices for a month are billed on top of what its settlement has booked.
pub fn repricing_warning(agreement: &StoredAgreement, month: Month, dispute: Option<&Dispute>) -> Option<String> {
    let conceded = dispute?.settled.filter(|&conceded| conceded > Decimal::ZERO)?;
    Some(format!(
        "The dispute over {} is settled, and the {} that we conceded are booked already. New prices for that month come \
         on top of them, so the same prices would be conceded twice.",
        month.name(),
        agreement.money(conceded)
    ))
}
