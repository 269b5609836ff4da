//! A dispute's way from open to settled or withdrawn.

use billing::money::spelt;
use billing::{Decimal, Month, Payer};
use cdr::Direction;
use chrono::NaiveDate;
use serde::Deserialize;
use serde_json::Value;
use utoipa::ToSchema;

use super::{Dispute, Happening, Reconciliation, lock, remember};
use crate::db::{Error, Lock, Result, Store};
use crate::ledger::{NewAdjustment, StoredAgreement, adjustments};

cdr::words! {
    DisputeState {
        Open = "open",
        Sent = "sent",
        Settled = "settled",
        Withdrawn = "withdrawn",
    }
}

/// What is left out stays as it is.
#[derive(Debug, Default, Deserialize, ToSchema)]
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

impl DisputeChange {
    fn applied(&self, old: Option<&Dispute>) -> Result<Dispute, &'static str> {
        let state = self.state.or(old.map(|old| old.state)).unwrap_or(DisputeState::Open);
        match (old.map(|old| old.state), state) {
            (Some(DisputeState::Settled), _) => {
                Err("the dispute is settled; correct that with an adjustment on an open statement")
            }
            (Some(DisputeState::Withdrawn), DisputeState::Sent | DisputeState::Settled) => {
                Err("the dispute is withdrawn; open it again first")
            }
            (Some(DisputeState::Sent), state)
                if state != DisputeState::Open
                    && self.claimed.is_some_and(|claimed| Some(claimed) != old.map(|old| old.claimed)) =>
            {
                Err("the dispute is sent; open it again to change its claim")
            }
            (_, state) if (state == DisputeState::Settled) != self.settled.is_some() => {
                Err("settled: give this amount with the state settled, and only with it")
            }
            _ => {
                let claimed =
                    self.claimed.or(old.map(|old| old.claimed)).ok_or("claimed: a new dispute needs the amount")?;
                Ok(Dispute {
                    state,
                    due_on: self.due_on.or(old.and_then(|old| old.due_on)),
                    claimed,
                    settled: self.settled,
                })
            }
        }
    }
}

impl Reconciliation {
    /// The larger of the differences that its two steps have found, rounded up to the cent.
    fn difference(&self) -> Decimal {
        let figure = |document: &Option<Value>, pointer: &str| {
            document.as_ref().and_then(|found| found.pointer(pointer)?.as_str()?.parse().ok()).unwrap_or(Decimal::ZERO)
        };
        let [theirs, beyond, ours] = ["their_amount", "price_difference", "our_amount"]
            .map(|name| figure(&self.comparison, &format!("/report/{name}")));
        let larger = (theirs + beyond - ours).abs().max(figure(&self.invoice, "/check/total/difference").abs());
        larger.round_dp_with_strategy(billing::money::CENT_PLACES, rust_decimal::RoundingStrategy::AwayFromZero)
    }
}

impl Store {
    /// The amounts are in whole cents.
    pub async fn change_dispute(
        &self,
        agreement: &StoredAgreement,
        month: Month,
        change: &DisputeChange,
        author: &str,
    ) -> Result<()> {
        let mut transaction = self.locked(Lock::Ledger).await?;
        let (reconciliation, currency) =
            (lock(&mut transaction, agreement, month).await?, &agreement.settings.currency);
        let old = reconciliation.dispute.as_ref();
        let new = change.applied(old).map_err(|why| Error::Refused(why.to_owned()))?;
        let at_stake = reconciliation.difference().max(new.claimed);
        if new.settled.is_some_and(|conceded| conceded.abs() > at_stake) {
            return Err(Error::Refused(format!("settled: only {} {currency} are in dispute", spelt(at_stake))));
        }
        let words = [
            (old.map(|old| old.state) != Some(new.state)).then(|| format!("The dispute is {}.", new.state.as_str())),
            (old.map(|old| old.claimed) != Some(new.claimed))
                .then(|| format!("The claim is {} {currency}.", spelt(new.claimed))),
            new.due_on
                .filter(|_| old.and_then(|old| old.due_on) != new.due_on)
                .map(|day| format!("It is due on {day}.")),
            new.settled.map(|amount| format!("We concede {} {currency}.", spelt(amount))),
        ];
        let text = words.into_iter().flatten().collect::<Vec<_>>().join(" ");
        if text.is_empty() {
            return Ok(());
        }
        if let Some(conceded) = new.settled.filter(|amount| !amount.is_zero()) {
            let (payer, reason) =
                (Payer::of(agreement.direction, None), format!("Settlement of the dispute over {}", month.name()));
            let amount = if agreement.direction == Direction::Incoming { -conceded } else { conceded };
            let adjustment = NewAdjustment { month: month.next(), payer, amount, reason: &reason, created_by: author };
            adjustments::add(&mut transaction, agreement.id, &adjustment, false).await?;
        }
        let update =
            sqlx::query("UPDATE reconciliations SET state = $2, due_on = $3, claimed = $4, settled = $5 WHERE id = $1");
        update
            .bind(reconciliation.id)
            .bind(new.state.as_str())
            .bind(new.due_on)
            .bind(new.claimed)
            .bind(new.settled)
            .execute(&mut *transaction)
            .await?;
        remember(&mut transaction, reconciliation.id, Happening { author, text, files: &[] }, false).await?;
        Ok(transaction.commit().await?)
    }
}
