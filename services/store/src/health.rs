//! The live probes' reports, and the times when they were blind.

use std::ops::Range;

use cdr::health::Health;
use cdr::{Span, Timestamp};
use serde::{Deserialize, Serialize};
use sqlx::postgres::PgRow;
use sqlx::types::Json;
use sqlx::{PgConnection, Row};
use utoipa::ToSchema;

use crate::db::{Error, Lock, Result, Store, json, storable, time};

/// The reports of further probes are dropped.
const MAX_PROBES: i64 = 1000;
const MAX_BLIND_TIMES: i64 = 10_000;
/// A shorter watch between two blind times does not part them, so a probe that keeps crashing adds no rows.
const SHORTEST_WATCH: Span = Span::secs(60);

pub struct Heard {
    pub name: String,
    /// On the server's clock.
    pub at: Timestamp,
    pub health: Health,
}

impl Heard {
    pub fn is_silent(&self, now: Timestamp) -> bool {
        now - self.at > Health::TIMEOUT
    }
}

/// A time in which a probe is not known to have watched.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct BlindTime {
    pub probe: String,
    pub from: Timestamp,
    pub to: Timestamp,
}

pub(crate) async fn heard(connection: &mut PgConnection) -> Result<Vec<Heard>> {
    let heard = |row: &PgRow| {
        Ok(Heard { name: row.try_get("name")?, at: time(row, "heard_at")?, health: json(row, "health")? })
    };
    sqlx::query("SELECT * FROM probe_health ORDER BY name").fetch_all(connection).await?.iter().map(heard).collect()
}

/// Those that touch the period, the latest first. A silent probe is blind up to now.
pub(crate) async fn blind_times(
    connection: &mut PgConnection,
    period: &Range<Timestamp>,
    now: Timestamp,
) -> Result<Vec<BlindTime>> {
    let select = sqlx::query(
        "SELECT * FROM blind_times WHERE to_at > $1 AND from_at < $2 ORDER BY from_at DESC, probe LIMIT $3",
    );
    let rows = select
        .bind(period.start.utc())
        .bind(period.end.utc())
        .bind(MAX_BLIND_TIMES)
        .fetch_all(&mut *connection)
        .await?;
    let past = rows.iter().map(|row| {
        Ok(BlindTime { probe: row.try_get("probe")?, from: time(row, "from_at")?, to: time(row, "to_at")? })
    });
    let silent = heard(connection)
        .await?
        .into_iter()
        .filter(|probe| probe.is_silent(now) && probe.at < period.end && now > period.start);
    silent.map(|probe| Ok(BlindTime { probe: probe.name, from: probe.at, to: now })).chain(past).collect()
}

/// It is joined with those that it touches, so adding it again changes nothing.
async fn add_blind_time(connection: &mut PgConnection, probe: &str, time: &Range<Timestamp>) -> Result<()> {
    if time.is_empty() {
        return Ok(());
    }
    Lock::BlindTimes.take(connection).await?;
    let take = sqlx::query("DELETE FROM blind_times WHERE probe = $1 AND to_at > $2 AND from_at < $3 RETURNING *");
    let take = take.bind(probe).bind((time.start - SHORTEST_WATCH).utc()).bind((time.end + SHORTEST_WATCH).utc());
    let mut whole = time.clone();
    for row in take.fetch_all(&mut *connection).await? {
        whole = whole.start.min(crate::db::time(&row, "from_at")?)..whole.end.max(crate::db::time(&row, "to_at")?);
    }
    let insert = sqlx::query("INSERT INTO blind_times VALUES ($1, $2, $3)").bind(probe);
    insert.bind(whole.start.utc()).bind(whole.end.utc()).execute(connection).await?;
    Ok(())
}

impl Store {
    pub async fn note_blind_time(&self, probe: &str, time: &Range<Timestamp>) -> Result<()> {
        let mut transaction = self.pool().begin().await?;
        add_blind_time(&mut transaction, probe, time).await?;
        Ok(transaction.commit().await?)
    }

    pub async fn note_health(&self, probe: &str, health: &Health, now: Timestamp) -> Result<()> {
        let mut transaction = self.pool().begin().await?;
        let before = sqlx::query_scalar("SELECT health FROM probe_health WHERE name = $1 FOR UPDATE");
        let before: Option<Json<Health>> = before.bind(probe).fetch_optional(&mut *transaction).await?;
        if let Some(Json(before)) = before.filter(|before| before.since != health.since && !health.knows_its_break) {
            add_blind_time(&mut transaction, probe, &(before.at..health.since)).await?;
        }
        let upsert = sqlx::query(
            "INSERT INTO probe_health SELECT $1, $2, $3 WHERE (SELECT count(*) FROM probe_health WHERE name <> $1) < $4
             ON CONFLICT (name) DO UPDATE SET heard_at = excluded.heard_at, health = excluded.health",
        );
        upsert.bind(probe).bind(now.utc()).bind(Json(health)).bind(MAX_PROBES).execute(&mut *transaction).await?;
        Ok(transaction.commit().await?)
    }

    /// By name.
    pub async fn heard_probes(&self) -> Result<Vec<Heard>> {
        heard(&mut *self.pool().acquire().await?).await
    }

    pub async fn blind_times(&self, period: &Range<Timestamp>, now: Timestamp) -> Result<Vec<BlindTime>> {
        blind_times(&mut *self.pool().acquire().await?, period, now).await
    }

    /// Its past blind times stay.
    pub async fn forget_probe(&self, name: &str) -> Result<()> {
        let deleted =
            sqlx::query("DELETE FROM probe_health WHERE name = $1").bind(storable(name)).execute(self.pool()).await?;
        (deleted.rows_affected() > 0)
            .then_some(())
            .ok_or_else(|| Error::Missing(format!("no probe is called {}", cdr::text::quoted(name))))
    }
}
