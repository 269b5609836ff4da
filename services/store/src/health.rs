//! The live probes' heartbeats, and the times when they were blind.

use std::ops::Range;

use cdr::health::Health;
use cdr::{Span, Timestamp};
pub use model::health::{BlindTime, Heartbeat};
use sqlx::types::Json;

use crate::db::{Connection, Error, Lock, Result, storable};

/// The heartbeats of further probes are dropped.
const MAX_PROBES: i64 = 1000;
const MAX_BLIND_TIMES: i64 = 10_000;
/// Two blind times that are closer than this become one, so a probe that keeps crashing adds no rows.
const SHORTEST_GAP: Span = Span::secs(60);

/// Each probe's latest heartbeat, by name.
pub async fn heard(connection: &mut Connection) -> Result<Vec<Heartbeat>> {
    Ok(sqlx::query_as("SELECT * FROM probe_health ORDER BY name").fetch_all(connection).await?)
}

/// One probe's latest heartbeat, which nobody else can replace until the transaction ends.
pub async fn lock_heartbeat(transaction: &mut Connection, probe: &str) -> Result<Option<Heartbeat>> {
    let select = sqlx::query_as("SELECT * FROM probe_health WHERE name = $1 FOR UPDATE");
    Ok(select.bind(probe).fetch_optional(transaction).await?)
}

pub async fn save_heartbeat(connection: &mut Connection, probe: &str, health: &Health, now: Timestamp) -> Result<()> {
    let upsert = sqlx::query(
        "INSERT INTO probe_health (name, heard_at, health)
         SELECT $1, $2, $3 WHERE (SELECT count(*) FROM probe_health WHERE name <> $1) < $4
         ON CONFLICT (name) DO UPDATE SET heard_at = excluded.heard_at, health = excluded.health",
    );
    upsert.bind(probe).bind(now.utc()).bind(Json(health)).bind(MAX_PROBES).execute(connection).await?;
    Ok(())
}

/// Deletes the probe's heartbeat. Its past blind times stay.
pub async fn forget_probe(connection: &mut Connection, name: &str) -> Result<()> {
    let delete = sqlx::query("DELETE FROM probe_health WHERE name = $1").bind(storable(name));
    match delete.execute(connection).await?.rows_affected() {
        0 => Err(Error::Missing(format!("no probe is called {}", cdr::text::quoted(name)))),
        _ => Ok(()),
    }
}

/// The blind times that touch the period, the latest first. A silent probe is blind up to now.
pub async fn blind_times(
    connection: &mut Connection,
    period: &Range<Timestamp>,
    now: Timestamp,
) -> Result<Vec<BlindTime>> {
    let select = sqlx::query_as(
        "SELECT * FROM blind_times WHERE to_at > $1 AND from_at < $2 ORDER BY from_at DESC, probe LIMIT $3",
    );
    let select = select.bind(period.start.utc()).bind(period.end.utc()).bind(MAX_BLIND_TIMES);
    let past: Vec<BlindTime> = select.fetch_all(&mut *connection).await?;
    let mut silent = heard(connection).await?;
    silent.retain(|probe| probe.is_silent(now) && probe.at < period.end && now > period.start);
    let ongoing = silent.into_iter().map(|probe| BlindTime { probe: probe.name, from: probe.at, to: now });
    Ok(ongoing.chain(past).collect())
}

/// The time is merged with those that it touches, so adding it again changes nothing.
pub async fn add_blind_time(transaction: &mut Connection, probe: &str, time: &Range<Timestamp>) -> Result<()> {
    if time.is_empty() {
        return Ok(());
    }
    Lock::BlindTimes.take(transaction).await?;
    let touched: Vec<BlindTime> =
        sqlx::query_as("DELETE FROM blind_times WHERE probe = $1 AND to_at > $2 AND from_at < $3 RETURNING *")
            .bind(probe)
            .bind((time.start - SHORTEST_GAP).utc())
            .bind((time.end + SHORTEST_GAP).utc())
            .fetch_all(&mut *transaction)
            .await?;
    let from = touched.iter().map(|other| other.from).fold(time.start, Timestamp::min);
    let to = touched.iter().map(|other| other.to).fold(time.end, Timestamp::max);
    let insert = sqlx::query("INSERT INTO blind_times (probe, from_at, to_at) VALUES ($1, $2, $3)");
    insert.bind(probe).bind(from.utc()).bind(to.utc()).execute(transaction).await?;
    Ok(())
}
