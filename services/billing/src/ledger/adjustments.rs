//! Amounts that go on a statement beside the calls.

use std::collections::BTreeSet;

use uuid::Uuid;

use super::entries::{StoredAdjustment, StoredAgreement};
use super::{Refusal, typed_amount, typed_reason};
use crate::{Decimal, Month, Payer};

/// Each is a line of an invoice, so an agreement may have only this many that are not yet billed.
const MAX_WAITING: i64 = 500;

pub struct AdjustmentRequest<'a> {
    pub month: Month,
    /// It is without VAT. A negative amount lowers what the calling side owes.
    pub amount: Decimal,
    pub reason: &'a str,
    pub by: &'a str,
}

pub(super) fn check_capacity(waiting: i64) -> Result<(), Refusal> {
    if waiting >= MAX_WAITING {
        let text = format!("{MAX_WAITING} adjustments of this agreement are waiting; close a month, or join some");
        return Err(Refusal::Limit(text));
    }
    Ok(())
}

/// `waiting` counts the agreement's adjustments that are not yet billed.
pub fn add(
    agreement: &StoredAgreement,
    closed: &BTreeSet<Month>,
    waiting: i64,
    id: Uuid,
    request: &AdjustmentRequest<'_>,
) -> Result<StoredAdjustment, Refusal> {
    let amount = agreement.money(typed_amount("amount", request.amount)?);
    let reason = typed_reason(request.reason)?;
    if amount.is_zero() {
        return Err(Refusal::Invalid("amount: it is 0, and would change nothing".to_owned()));
    }
    if closed.contains(&request.month) {
        let month = request.month.name();
        return Err(Refusal::Conflict(format!("{month} is closed; adjust an open month, or issue a credit note")));
    }
    check_capacity(waiting)?;
    Ok(StoredAdjustment {
        id,
        agreement: agreement.id,
        month: request.month,
        payer: Payer::caller(agreement.direction),
        amount,
        reason,
        is_removable: true,
        is_billed: false,
        created_by: request.by.to_owned(),
    })
}

pub fn check_removal(adjustment: &StoredAdjustment) -> Result<(), Refusal> {
    if adjustment.is_billed {
        return Err(Refusal::conflict("it is on a closed statement; reverse it with another adjustment"));
    }
    if !adjustment.is_removable {
        return Err(Refusal::conflict("it settles a dispute; reverse it with another adjustment"));
    }
    Ok(())
}
