//! Bringing a month back from the archive. Each day comes back in one transaction. Its roll-ups and the totals of its
//! prices have never left.

use anyhow::{Context, ensure};
use billing::Month;
use cdr::text::printable;
use cdr::{Record, Timestamp};
use chrono::NaiveDate;
use model::archive::ArchivedCall;
use model::audit::Actor;
use model::seals::SealState;
use serde_json::json;
use store::records::{self, Traces};
use store::{Lock, Store, Transaction};
use uuid::Uuid;

use super::drop_archived::Moved;
use super::{Error, Result, archive_month, find_calls, verify_seal};
use crate::archive::{Storage, rows};
use crate::export::wait;

const CALLS_IN_A_STEP: usize = 5000;

/// `from` is where the archive is now, if it has moved. It fails unless the month then fits its seals, and it blocks its
/// thread.
pub fn run(store: &Store, month: Month, from: Option<&str>, actor: &Actor) -> anyhow::Result<Moved> {
    let archives = wait(archive_month::manifests(store))?;
    let archived_days = wait(find_calls::archived_days(store, &(Timestamp::MIN..Timestamp::MAX)))?;
    let own = archives.iter().map(|(_, manifest)| manifest).find(|manifest| manifest.month == month);
    let own = own.with_context(|| format!("this database has not archived {}", month.name()))?;
    let mut restored = Moved::default();
    for day in own.days().into_iter().filter(|day| archived_days.contains(day)) {
        let mut restore = wait(DayRestore::begin(store, day))?;
        // A day at the month's edge comes back whole, with the neighbouring month's part.
        for (location, manifest) in &archives {
            for file in manifest.files.iter().filter(|file| file.day == day) {
                let mut rows = rows::read(file.fetch(&Storage::at(from.unwrap_or(location))?)?)?.peekable();
                while rows.peek().is_some() {
                    let step = rows.by_ref().take(CALLS_IN_A_STEP).map(|row| row.map(|(call, _)| call));
                    wait(restore.add(step.collect::<anyhow::Result<_>>()?))?;
                }
            }
        }
        restored.records += wait(restore.finish(actor))?;
        restored.days += 1;
    }
    for seal in &own.seals {
        let check = wait(verify_seal::run(store, &seal.operator, month))?;
        let operator = printable(&seal.operator);
        let problems = check.problems.join(" ");
        ensure!(check.state == SealState::Intact, "it is back, but does not fit the seal of {operator}: {problems}");
    }
    Ok(restored)
}

/// If it is dropped unfinished, the day stays in the archive.
struct DayRestore {
    transaction: Transaction,
    day: NaiveDate,
    records: u64,
    /// Calls that have come again meanwhile, with their start on another day. The new record stands.
    superseded: Vec<Record>,
}

impl DayRestore {
    async fn begin(store: &Store, day: NaiveDate) -> Result<Self> {
        store::retention::drop_expired(store).await?;
        store::archive::prepare_restore(store, day).await?;
        Ok(Self { transaction: store.locked(Lock::Expiry).await?, day, records: 0, superseded: Vec::new() })
    }

    async fn add(&mut self, calls: Vec<ArchivedCall>) -> Result<()> {
        let connection = &mut *self.transaction;
        let ids: Vec<Uuid> = calls.iter().map(|call| call.record.id).collect();
        let known = records::index::known(connection, &ids).await?;
        let mut current = Vec::new();
        let mut as_sealed = Vec::new();
        let mut unpriced = Vec::new();
        let mut prices = Vec::new();
        let mut traces = Traces::default();
        for ArchivedCall { record, is_current, price, evidence } in calls {
            if record.start().utc().date_naive() != self.day {
                return Err(Error::Refused(format!("call {} is not of {}", record.id, self.day)));
            }
            if !is_current {
                as_sealed.push(record);
            } else if known.contains(&record.id) {
                self.superseded.push(record);
            } else {
                if let Some(packed) = evidence {
                    traces.add(record.id, packed);
                }
                if price.is_none() && record.answered_at.is_some() {
                    unpriced.push(record.clone());
                }
                current.push(record);
            }
            prices.extend(price);
        }
        records::put_back(connection, &current, traces).await?;
        store::ledger::archived::put_back(connection, &prices, &as_sealed, &current).await?;
        // Rating finds out again why these have no price. A late call keeps the correction that it has.
        store::ledger::queue::records_changed(connection, &[], &unpriced).await?;
        self.records += current.len() as u64;
        Ok(())
    }

    /// Returns the number of records.
    async fn finish(mut self, actor: &Actor) -> Result<u64> {
        let connection = &mut *self.transaction;
        let day = self.day;
        if !self.superseded.is_empty() {
            records::rollup::apply(connection, &self.superseded, &[]).await?;
            store::ledger::queue::records_changed(connection, &self.superseded, &[]).await?;
        }
        store::archive::mark_restored(connection, day).await?;
        let after = json!({ "day": day, "records": self.records });
        store::audit::append(connection, &actor.makes("Restore an archived day", &format!("records/{day}"), after))
            .await?;
        self.transaction.commit().await?;
        Ok(self.records)
    }
}
