//! Bringing a month back, day by day. It blocks its thread.

use anyhow::{Context, Result, ensure};
use billing::Month;
use cdr::Timestamp;
use cdr::text::{grouped, printable};
use store::Store;
use store::seals::SealState;

use super::manifest::Manifest;
use super::rows;
use super::shelf::Shelf;
use crate::cli::accounts::operator;
use crate::export::wait;

const CALLS_IN_A_STEP: usize = 5000;

/// `from` is where the archive is now, if it has moved.
pub fn run(store: &Store, month: Month, from: Option<&str>) -> Result<()> {
    let (archives, away) = (wait(Manifest::all(store))?, wait(store.archived_days(&(Timestamp::MIN..Timestamp::MAX)))?);
    let own = archives.iter().map(|(_, manifest)| manifest).find(|manifest| manifest.month == month);
    let own = own.with_context(|| format!("this database has not archived {}", month.name()))?;
    let (mut days, mut records) = (0, 0);
    for day in own.days().into_iter().filter(|day| away.contains(day)) {
        let mut returning = wait(store.begin_return(day))?;
        // A day at the month's edge comes back whole.
        for (location, manifest) in &archives {
            for file in manifest.files.iter().filter(|file| file.day == day) {
                let mut rows = rows::read(file.fetch(&Shelf::at(from.unwrap_or(location))?)?)?.peekable();
                while rows.peek().is_some() {
                    let calls = rows.by_ref().take(CALLS_IN_A_STEP).map(|row| Ok(row?.0)).collect::<Result<_>>()?;
                    wait(returning.add(calls))?;
                }
            }
        }
        (days, records) = (days + 1, records + wait(returning.finish(&operator()))?);
    }
    for seal in &own.seals {
        let check = wait(store.check_seal(&seal.operator, month))?;
        let (operator, problems) = (printable(&seal.operator), check.problems.join(" "));
        ensure!(check.state == SealState::Intact, "it is back, but does not fit the seal of {operator}: {problems}");
    }
    crate::cli::print(&match days {
        0 => format!("{} is in the database already, and true to its seals.", month.name()),
        _ => format!("{} is back, and true to its seals: {} records of {days} days.", month.name(), grouped(records)),
    })
}
