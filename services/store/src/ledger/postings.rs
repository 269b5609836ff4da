//! Loading what a posting starts from, and writing what it comes to.

use std::ops::RangeInclusive;

use billing::Month;
use billing::ledger::posting::{Booked, Posting};
use billing::ledger::{AgreementId, StoredAgreement};
use cdr::{Record, Timestamp};
use chrono::NaiveDate;
use uuid::Uuid;

use super::{corrections, prices, totals, unrated};
use crate::db::{Connection, Result};

/// The calls that a posting is for.
pub struct Scope {
    pub ids: Vec<Uuid>,
    /// While an agreement is priced again, its calls come in the order of time, and this is their interval.
    pub interval: Option<(AgreementId, RangeInclusive<Timestamp>)>,
    /// Without a closed month there are no corrections, so their table need not be read.
    pub has_closed_months: bool,
}

/// `agreements` are all that there are.
pub async fn booked(
    connection: &mut Connection,
    agreements: &[StoredAgreement],
    ids: &[Uuid],
    records: &[Record],
) -> Result<Booked> {
    let select = sqlx::query_as("SELECT id, month FROM agreements JOIN statements USING (operator)");
    let closed: Vec<(AgreementId, NaiveDate)> = select.fetch_all(&mut *connection).await?;
    let mut billed_corrections = Vec::new();
    if !closed.is_empty() {
        billed_corrections = corrections::of_calls(connection, agreements, ids).await?;
        billed_corrections.retain(|correction| correction.billed_by.is_some());
    }
    Ok(Booked {
        prices: prices::of_calls(connection, agreements, ids, records).await?,
        billed_corrections,
        closed_months: closed.into_iter().map(|(id, month)| (id, Month::of(month))).collect(),
    })
}

/// `Lock::Ledger` has been held since before the posting's entries were loaded.
pub async fn write(connection: &mut Connection, scope: &Scope, posting: &Posting) -> Result<()> {
    prices::remove(connection, &posting.removed).await?;
    prices::add(connection, &posting.added).await?;
    totals::change(connection, &posting.removed, &posting.added).await?;
    match &scope.interval {
        // An interval is far quicker to find. A call whose entry lies outside it has moved, and is in the queue.
        Some((agreement, starts)) => {
            unrated::remove_within(connection, &scope.ids, *agreement, starts).await?;
            let again: Vec<Uuid> = posting.unrated.iter().map(|unrated| unrated.call.id).collect();
            unrated::remove(connection, &again).await?;
        }
        None => unrated::remove(connection, &scope.ids).await?,
    }
    unrated::add(connection, &posting.unrated).await?;
    if scope.has_closed_months {
        corrections::replace_waiting(connection, &scope.ids, &posting.corrections).await?;
    }
    Ok(())
}
