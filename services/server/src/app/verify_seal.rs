//! Checking whether a closed month is still what its seal says.

use std::collections::BTreeSet;

use billing::Month;
use model::seals::{self, CheckedDay, DayState, SEAL_FORMAT, Seal, SealCheck, SealState};
use store::Store;

use super::{Error, Result, seal_months};

pub async fn run(store: &Store, operator: &str, month: Month) -> Result<SealCheck> {
    let traces = store::seals::traces(&mut *store.connection().await?, operator, month).await?;
    let mut check = SealCheck { state: SealState::Sealing, problems: Vec::new(), days: Vec::new(), late_calls: 0 };
    match traces.seal.map(serde_json::from_value::<Seal>) {
        None if traces.logged.is_none() => return Ok(check),
        None | Some(Err(_)) => check.problems.push("Its seal is deleted, or cannot be read.".to_owned()),
        Some(Ok(seal)) => {
            let is_sound = seal.format == SEAL_FORMAT && seal.hash == seal.expected_hash();
            if !is_sound || seal.operator != operator || seal.month != month {
                check.problems.push("The seal itself has changed.".to_owned());
            }
            if seal.previous != traces.previous {
                check.problems.push("The seal before it in the chain has changed, or is deleted.".to_owned());
            }
            if !traces.logged.is_some_and(|after| after.contains(&seal.hash)) {
                check.problems.push("The audit log has another hash for it, or none.".to_owned());
            }
            check_contents(store, &seal, &mut check).await?;
        }
    }
    check.state = if check.problems.is_empty() { SealState::Intact } else { SealState::Changed };
    Ok(check)
}

async fn check_contents(store: &Store, seal: &Seal, check: &mut SealCheck) -> Result<()> {
    let found = match seal_months::digests(store, &seal.operator, seal.month).await {
        Err(Error::Missing(_)) => {
            check.problems.push("Its statement is deleted.".to_owned());
            return Ok(());
        }
        found => found?,
    };
    if found.statement != seal.statement || found.closed_at != seal.closed_at {
        check.problems.push("The statement has changed.".to_owned());
    }
    for number in seal.invoices.keys().chain(found.invoices.keys()).collect::<BTreeSet<_>>() {
        if seal.invoices.get(number) != found.invoices.get(number) {
            check.problems.push(format!("Invoice {number} has changed."));
        }
    }
    check.late_calls = found.late_calls;
    check.days = seals::compare(&seal.days, &found.days, &found.expired_days);
    for day in check.days.iter_mut().filter(|day| found.archived_days.contains(&day.day)) {
        day.state = DayState::Archived;
    }
    check.problems.extend(check.days.iter().filter_map(CheckedDay::problem));
    Ok(())
}
