//! Dropping an archived month from the database. A day leaves only if the archive has given back exactly what the
//! database has of it.

use chrono::NaiveDate;
use model::archive::DayChecksum;
use model::audit::Actor;
use serde_json::json;
use store::db::{DAY, citus, midnight};
use store::{Lock, Store, retention};

use super::archive_month::{self, Written};
use super::archived_calls::CallReader;
use super::{App, Error, Result};
use crate::archive::Storage;
use crate::export::wait;

/// What has left the database, or has come back to it.
#[derive(Default)]
pub struct Moved {
    pub days: u64,
    pub records: u64,
}

/// `on_kept` is told of each day that has to stay, and why. It blocks its thread.
pub fn run(
    app: &App,
    written: Written,
    include_unbilled: bool,
    actor: &Actor,
    mut on_kept: impl FnMut(NaiveDate, &str) -> anyhow::Result<()>,
) -> anyhow::Result<Moved> {
    let mut others = wait(archive_month::manifests(&app.store))?;
    others.retain(|(_, other)| other.month != written.manifest.month);
    let mut dropped = Moved::default();
    for (day, mut archived) in written.days {
        // A day at the month's edge has calls of the neighbouring month too.
        for (location, other) in &others {
            for file in other.files.iter().filter(|file| file.day == day) {
                file.read_back(&Storage::at(location)?, &mut archived, None)?;
            }
        }
        if let Some(why) = wait(drop_day(app, day, archived, include_unbilled, actor))? {
            on_kept(day, &why)?;
        } else {
            dropped.days += 1;
            dropped.records += archived.records;
        }
    }
    Ok(dropped)
}

/// Drops the day's records, evidence and prices, or says why they stay.
async fn drop_day(
    app: &App,
    day: NaiveDate,
    archived: DayChecksum,
    include_unbilled: bool,
    actor: &Actor,
) -> Result<Option<String>> {
    let store = &app.store;
    let mut transaction = store.begin().await?;
    let connection = &mut *transaction;
    if let Some(hold) = retention::hold(connection, midnight(day), include_unbilled).await? {
        return Ok(Some(hold.to_string()));
    }
    retention::freeze_day(connection, day).await?;
    citus::await_commits(connection).await?;
    let stored = checksum(store, day).await?;
    if stored != archived {
        return Ok(Some(match stored.records.checked_sub(archived.records) {
            Some(more @ 1..) => format!(
                "The archive lacks {more} of its records: they are of a month that is not archived, or have just come."
            ),
            _ => "It has changed since its month was written. Archive that again.".to_owned(),
        }));
    }
    // These locks hold up ingest and rating, so they come only after the long read, and the holds are asked for again.
    Lock::Ledger.take(connection).await?;
    super::rate_calls::hold_records_still(&app.store, connection, None).await?;
    if let Some(hold) = retention::hold(connection, midnight(day), include_unbilled).await? {
        return Ok(Some(hold.to_string()));
    }
    store::archive::mark_archived(connection, day).await?;
    let after = json!({ "day": day, "records": stored.records });
    store::audit::append(connection, &actor.makes("Drop an archived day", &format!("records/{day}"), after)).await?;
    transaction.commit().await?;
    // While an export holds the table, the rows are left to a server's housekeeping.
    match retention::drop_expired(store).await {
        Ok(()) | Err(Error::Away(_)) => Ok(None),
        Err(error) => Err(error),
    }
}

/// What the database has of a day.
async fn checksum(store: &Store, day: NaiveDate) -> Result<DayChecksum> {
    let period = midnight(day)..midnight(day) + DAY;
    let mut checksum = DayChecksum::default();
    let mut reader = CallReader::current(store, &period).await?;
    while let Some(calls) = reader.next().await? {
        calls.iter().try_for_each(|(call, _)| checksum.add_call(call))?;
    }
    let connection = &mut *store.connection().await?;
    store::ledger::archived::each_during(connection, &period, |price| checksum.add_price(price)).await?;
    Ok(checksum)
}
