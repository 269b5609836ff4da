//! Applying the retention: which UTC days are old enough to go, what holds them, and dropping the others.

use cdr::{Span, Timestamp};
use model::audit::Actor;
use model::retention::{DayRun, Hold, Kept, Retention, runs};
use serde_json::json;
use store::db::DAY;
use store::{Connection, Lock, Store, retention};

use super::{App, Result};

/// Drops all that is due. A day whose table is in use is left for the next time.
pub async fn run(app: &App, now: Timestamp) -> Result<()> {
    let store = &app.store;
    let settings = retention::settings(&mut *store.connection().await?).await?;
    retention::drop_expired(store).await?;
    for kept in [Kept::Records, Kept::Evidence, Kept::Rollups] {
        let days = due(&mut *store.connection().await?, &settings, kept, now).await?;
        for (day, _) in days.into_iter().filter(|(_, hold)| hold.is_none()) {
            mark(app, &settings, kept, day).await?;
            retention::drop_expired(store).await?;
        }
    }
    Ok(())
}

/// Marks a day as expired, unless something has changed since it was found to be due. This holds up ingest and rating,
/// so its rows are dropped in another transaction.
async fn mark(app: &App, found_by: &Retention, kept: Kept, day: Timestamp) -> Result<()> {
    let mut transaction = app.store.locked(Lock::Ledger).await?;
    let connection = &mut *transaction;
    super::rate_calls::hold_records_still(&app.store, connection, None).await?;
    let settings = retention::settings(connection).await?;
    if settings.days(kept) != found_by.days(kept) || hold(connection, &settings, kept, day).await?.is_some() {
        return Ok(());
    }
    if retention::mark_expired(connection, kept, day).await? {
        let date = day.utc().date_naive();
        let after = json!({ "expired": kept, "day": date, "kept_days": settings.days(kept) });
        let entry = Actor::server().makes("Expire a day", &format!("{}/{date}", kept.as_str()), after);
        store::audit::append(connection, &entry).await?;
    }
    Ok(transaction.commit().await?)
}

/// It takes the lock under which days are marked, so none expires by the old settings once this has returned.
pub async fn change_settings(store: &Store, settings: &Retention) -> Result<()> {
    let mut transaction = store.locked(Lock::Ledger).await?;
    retention::save_settings(&mut transaction, settings).await?;
    Ok(transaction.commit().await?)
}

/// What these settings would drop now, and what they would have to leave.
pub async fn plan(store: &Store, settings: &Retention, now: Timestamp) -> Result<Vec<DayRun>> {
    let mut snapshot = store.snapshot().await?;
    let mut days = Vec::new();
    for &kept in Kept::ALL {
        let mut found = due(&mut snapshot, settings, kept, now).await?;
        if kept == Kept::Rollups {
            // The roll-ups of a day that still has its records would go right after those.
            let of_records = Retention { records_days: settings.rollups_days, ..*settings };
            found.extend(due(&mut snapshot, &of_records, Kept::Records, now).await?);
        }
        days.extend(found.into_iter().map(|(day, hold)| (kept, day, hold)));
    }
    Ok(runs(days))
}

/// What has expired so far.
pub async fn expired(store: &Store) -> Result<Vec<DayRun>> {
    let days = retention::all_expired(&mut *store.connection().await?).await?;
    Ok(runs(days.into_iter().map(|day| (day.kind, day.day_at, None))))
}

/// The days that are old enough, the oldest first, each with what holds it.
async fn due(
    connection: &mut Connection,
    settings: &Retention,
    kept: Kept,
    now: Timestamp,
) -> Result<Vec<(Timestamp, Option<Hold>)>> {
    let Some(days) = settings.days(kept) else { return Ok(Vec::new()) };
    // A day's age is counted from its end.
    let last = now - Span(DAY.0 * (i64::from(days) + 1));
    let mut found = Vec::new();
    for day in retention::days_until(connection, kept, last).await? {
        found.push((day, hold(connection, settings, kept, day).await?));
    }
    Ok(found)
}

async fn hold(connection: &mut Connection, settings: &Retention, kept: Kept, day: Timestamp) -> Result<Option<Hold>> {
    if retention::was_archived(connection, day).await? {
        return Ok(Some(Hold::Restored));
    }
    match kept {
        Kept::Rollups => Ok(None),
        Kept::Records | Kept::Evidence => retention::hold(connection, day, settings.include_unbilled).await,
    }
}
