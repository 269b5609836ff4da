//! Changes to what calls are priced by: an agreement's settings, and the versions of its tariff.

use cdr::{Site, Timestamp};

use super::Refusal;
use super::entries::StoredAgreement;
use crate::{Agreement, Coverage, Tariff};

const MAX_VERSIONS: i32 = 10_000;

/// The agreement's calls from this time on have to be priced again.
#[derive(Debug, PartialEq)]
pub struct Repricing {
    pub from: Timestamp,
    pub reason: String,
}

/// `has_amounts` says whether the old agreement has tariffs or adjustments, which name no currency of their own.
pub fn change_agreement(
    old: Option<&Agreement>,
    has_amounts: bool,
    new: &Agreement,
    site: &Site,
) -> Result<Option<Repricing>, Refusal> {
    let reason = match old {
        None => "the agreement is new",
        Some(Agreement { currency, .. }) if has_amounts && *currency != new.currency => {
            return Err(Refusal::Conflict(format!(
                "currency: this agreement has tariffs or adjustments in {currency}, so it stays in {currency}"
            )));
        }
        Some(old) if old.terms(site) == new.terms(site) => return Ok(None),
        Some(_) => "the agreement has changed",
    };
    Ok(Some(Repricing { from: Timestamp::MIN, reason: reason.to_owned() }))
}

/// The error says why a deck that was read without a fault cannot be a version of this agreement's tariff.
pub fn check_deck(agreement: &Agreement, tariff: &Tariff, coverage: Coverage) -> Result<(), String> {
    let currency = &agreement.currency;
    if let Some(other) = tariff.currency.as_ref().filter(|named| *named != currency) {
        return Err(format!("the deck is in {other}, but the agreement is in {currency}; ask for it in {currency}"));
    }
    if coverage == Coverage::Full && tariff.prices().next().is_none() {
        return Err("the deck only withdraws prices; take it as a partial deck".to_owned());
    }
    Ok(())
}

/// Returns the new version's number. `read_under` is the agreement as it was when the deck was read.
pub fn add_version(
    agreement: &StoredAgreement,
    read_under: &StoredAgreement,
    last_version: i32,
    effective_at: Timestamp,
) -> Result<(i32, Repricing), Refusal> {
    if agreement.changed_at != read_under.changed_at {
        return Err(Refusal::conflict("the agreement has changed meanwhile; look at the preview again"));
    }
    if last_version >= MAX_VERSIONS {
        return Err(Refusal::Limit(format!("a tariff can have {MAX_VERSIONS} versions")));
    }
    let version = last_version + 1;
    Ok((version, Repricing { from: effective_at, reason: format!("tariff version {version} was added") }))
}
