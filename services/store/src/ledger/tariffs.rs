//! The versions of each agreement's tariff.

use std::collections::VecDeque;
use std::ops::RangeInclusive;
use std::sync::{Arc, Mutex};

use billing::{Coverage, Increment, Month, Place, Row, Schedule, Target, Tariff, Terms, TimeBand, Version};
use cdr::Timestamp;
use chrono::{DateTime, Utc};
use futures_util::TryStreamExt;
use serde::Serialize;
use sqlx::postgres::PgRow;
use sqlx::{PgConnection, Row as _};
use utoipa::ToSchema;
use uuid::Uuid;

use super::{StoredAgreement, agreements, rating};
use crate::audit::{self, Actor, AuditEntry};
use crate::db::copy::copy;
use crate::db::{Error, Lock, Result, Store, storable, time, word};
use crate::files::{self, StoredFile};
use serde_json::json;

const MAX_VERSIONS: i32 = 10_000;
/// The versions used longest ago leave memory beyond this many rows.
const CACHED_ROWS: usize = 4_000_000;
const COLUMNS: &str = "first_seconds, next_seconds, is_withdrawal, line, valid_from, valid_until, rate, setup_fee, target, band, origin, name, sheet, place";

/// An agreement and a version.
type Key = (i32, i32);
type Entry = (Key, Arc<Tariff>);

/// Versions never change, so what is read once stays right.
#[derive(Clone, Default)]
pub(crate) struct Cache(Arc<Mutex<VecDeque<Entry>>>);

impl Cache {
    fn get(&self, key: Key) -> Option<Arc<Tariff>> {
        let tariff = self.0.lock().ok()?.iter().find(|entry| entry.0 == key)?.1.clone();
        Some(self.put(key, tariff))
    }

    fn put(&self, key: Key, tariff: Arc<Tariff>) -> Arc<Tariff> {
        if let Ok(mut entries) = self.0.lock() {
            entries.retain(|entry| entry.0 != key);
            entries.push_back((key, tariff.clone()));
            while entries.iter().map(|entry| entry.1.rows().len()).sum::<usize>() > CACHED_ROWS {
                entries.pop_front();
            }
        }
        tariff
    }
}

#[derive(Debug, Serialize, ToSchema)]
pub struct TariffVersion {
    pub version: i32,
    pub coverage: Coverage,
    pub effective_at: Timestamp,
    pub prices: i32,
    /// The deck as it was uploaded.
    pub file: StoredFile,
    pub created_by: String,
    pub created_at: Timestamp,
}

pub struct NewVersion<'a> {
    pub tariff: Arc<Tariff>,
    pub coverage: Coverage,
    pub effective_at: Timestamp,
    pub file: Uuid,
    pub job: Uuid,
    pub created_by: &'a str,
}

/// By position, as [`COLUMNS`] lists them.
fn tariff_row(row: &PgRow) -> Result<Row> {
    let moment = |place: usize| row.try_get::<Option<DateTime<Utc>>, _>(place).map(|time| time.map(Timestamp::from));
    let text = |place: usize| row.try_get::<Option<&str>, _>(place);
    Ok(Row {
        increment: Increment {
            first: row.try_get::<i32, _>(0)?.unsigned_abs(),
            next: row.try_get::<i32, _>(1)?.unsigned_abs(),
        },
        is_withdrawal: row.try_get(2)?,
        place: Place { number: row.try_get::<i64, _>(3)?.unsigned_abs(), sheet: text(12)?.map(Arc::from) },
        valid_from: moment(4)?,
        valid_until: moment(5)?,
        rate: row.try_get(6)?,
        setup_fee: row.try_get(7)?,
        target: Target::spelt(row.try_get(8)?),
        band: text(9)?.and_then(TimeBand::from_word),
        origin: text(10)?.map(Arc::from),
        name: text(11)?.map(Arc::from),
    })
}

pub(super) async fn one_row(connection: &mut PgConnection, agreement: i32, version: i32, place: u32) -> Result<Row> {
    let select = format!("SELECT {COLUMNS} FROM tariff_rows WHERE (agreement, version, place) = ($1, $2, $3)");
    tariff_row(&sqlx::query(&select).bind(agreement).bind(version).bind(place as i32).fetch_one(connection).await?)
}

pub(crate) async fn last_version(connection: &mut PgConnection, agreement: i32) -> Result<i32> {
    let select = sqlx::query_scalar("SELECT coalesce(max(version), 0) FROM tariff_versions WHERE agreement = $1");
    Ok(select.bind(agreement).fetch_one(connection).await?)
}

impl Store {
    /// Returns its number, and starts a re-rating from its effective time. A job that repeats this adds nothing.
    pub async fn add_tariff(&self, agreement: &StoredAgreement, new: NewVersion<'_>) -> Result<i32> {
        let mut transaction = self.locked(Lock::Ledger).await?;
        let earlier = sqlx::query_scalar("SELECT version FROM tariff_versions WHERE job_id = $1").bind(new.job);
        if let Some(version) = earlier.fetch_optional(&mut *transaction).await? {
            return Ok(version);
        }
        if agreements::find(&mut transaction, &agreement.operator, agreement.direction).await?.changed_at
            != agreement.changed_at
        {
            return Err(Error::Refused("the agreement has changed meanwhile; look at the preview again".to_owned()));
        }
        let version = last_version(&mut transaction, agreement.id).await? + 1;
        if version > MAX_VERSIONS {
            return Err(Error::Limit(format!("a tariff can have {MAX_VERSIONS} versions")));
        }
        let file = files::keep(&mut transaction, new.file).await?;
        let insert = sqlx::query("INSERT INTO tariff_versions VALUES ($1, $2, $3, $4, $5, $6, $7, $8)")
            .bind(agreement.id)
            .bind(version);
        let insert =
            insert.bind(new.coverage.as_str()).bind(new.effective_at.utc()).bind(new.tariff.prices().count() as i32);
        insert.bind(new.file).bind(new.job).bind(new.created_by).execute(&mut *transaction).await?;
        let mut places = 0u32..;
        copy(
            &mut transaction,
            &format!("tariff_rows ({COLUMNS}, agreement, version)"),
            new.tariff.rows(),
            |out, row| {
                out.field(row.increment.first)
                    .field(row.increment.next)
                    .field(row.is_withdrawal)
                    .field(row.place.number);
                out.nullable(row.valid_from)
                    .nullable(row.valid_until)
                    .field(row.rate)
                    .field(row.setup_fee)
                    .field(&row.target);
                out.nullable(row.band.map(TimeBand::as_str)).nullable(row.origin.as_ref()).nullable(row.name.as_ref());
                out.nullable(row.place.sheet.as_ref()).nullable(places.next()).field(agreement.id).field(version);
            },
        )
        .await?;
        rating::start_rerating(
            &mut transaction,
            agreement,
            new.effective_at,
            &format!("tariff version {version} was added"),
        )
        .await?;
        let subject = format!("agreements/{}/{}/tariffs", agreement.operator, agreement.direction.as_str());
        let after = json!({
            "version": version, "coverage": new.coverage, "effective_at": new.effective_at, "prices": new.tariff.prices().count(),
            "file": file.name, "sha256": file.sha256,
        });
        let entry = Actor::named(new.created_by).makes("Put a tariff into force", &subject, after);
        let before = (version > 1).then(|| json!({ "version": version - 1 }));
        audit::append(&mut transaction, &AuditEntry { before, ..entry }).await?;
        transaction.commit().await?;
        self.cache::<Cache>().put((agreement.id, version), new.tariff);
        Ok(version)
    }

    /// The one that takes effect last comes first.
    pub async fn tariff_versions(&self, agreement: &StoredAgreement) -> Result<Vec<TariffVersion>> {
        let version = |row: &PgRow| {
            Ok(TariffVersion {
                version: row.try_get("version")?,
                coverage: word(row, "coverage", Coverage::from_word)?,
                effective_at: time(row, "effective_at")?,
                prices: row.try_get("prices")?,
                file: sqlx::FromRow::from_row(row)?,
                created_by: row.try_get("created_by")?,
                created_at: time(row, "created_at")?.to_millis(),
            })
        };
        let select = sqlx::query(
            "SELECT tariff_versions.*, id, name, bytes, sha256 FROM tariff_versions JOIN files ON id = file_id
             WHERE agreement = $1 ORDER BY effective_at DESC, version DESC",
        );
        select.bind(agreement.id).fetch_all(self.pool()).await?.iter().map(version).collect()
    }

    /// The rows from the place `first` on, each with its place. `search` is part of a name, the start of a prefix,
    /// or a number that starts with the prefix.
    pub async fn tariff_rows(
        &self,
        agreement: &StoredAgreement,
        version: i32,
        search: &str,
        first: i32,
        limit: i64,
    ) -> Result<Vec<(i32, Row)>> {
        let select = format!(
            "SELECT {COLUMNS} FROM tariff_rows WHERE (agreement, version) = ($1, $2) AND place >= $3
             AND (starts_with(target, $4) OR starts_with($4, target) OR strpos(lower(name), lower($4)) > 0) ORDER BY place LIMIT $5"
        );
        let select = sqlx::query(&select)
            .bind(agreement.id)
            .bind(version)
            .bind(first)
            .bind(storable(search.trim_start_matches('+')));
        select
            .bind(limit)
            .fetch_all(self.pool())
            .await?
            .iter()
            .map(|row| Ok((row.try_get("place")?, tariff_row(row)?)))
            .collect()
    }

    /// What a month's calls are priced by: its terms, and the last version that counts.
    pub async fn terms_of(&self, agreement: &StoredAgreement, month: Month) -> Result<(Terms, i32)> {
        let connection = &mut *self.snapshot().await?;
        Ok(
            match agreements::closed_periods(connection, agreement.id)
                .await?
                .into_iter()
                .find(|closed| closed.month == month)
            {
                Some(closed) => (closed.terms, closed.last_version),
                None => (
                    agreement.settings.terms(&*crate::site::current(self, connection).await?),
                    last_version(connection, agreement.id).await?,
                ),
            },
        )
    }

    /// The versions up to `last_version` that can price a call at these times.
    pub async fn schedule(
        &self,
        agreement: &StoredAgreement,
        times: RangeInclusive<Timestamp>,
        last_version: i32,
    ) -> Result<Schedule> {
        self.schedule_in(&mut *self.pool().acquire().await?, agreement.id, times, last_version).await
    }

    pub(super) async fn schedule_in(
        &self,
        connection: &mut PgConnection,
        agreement: i32,
        times: RangeInclusive<Timestamp>,
        last_version: i32,
    ) -> Result<Schedule> {
        let select = sqlx::query(
            "SELECT * FROM tariff_versions WHERE agreement = $1 AND effective_at <= $2 AND version <= $3 ORDER BY effective_at DESC, version DESC",
        );
        let (mut schedule, mut full_decks_before) = (Schedule::default(), 0);
        for row in select.bind(agreement).bind(times.end().utc()).bind(last_version).fetch_all(&mut *connection).await?
        {
            let (number, coverage, effective_at) =
                (row.try_get("version")?, word(&row, "coverage", Coverage::from_word)?, time(&row, "effective_at")?);
            schedule = schedule.with(Version {
                number,
                coverage,
                effective_at,
                tariff: self.tariff(connection, (agreement, number)).await?,
            });
            full_decks_before += u8::from(coverage == Coverage::Full && effective_at <= *times.start());
            // A full deck's prices may begin later than the deck, and no search goes beyond the one before it.
            if full_decks_before == 2 {
                break;
            }
        }
        Ok(schedule)
    }

    async fn tariff(&self, connection: &mut PgConnection, key: Key) -> Result<Arc<Tariff>> {
        if let Some(tariff) = self.cache::<Cache>().get(key) {
            return Ok(tariff);
        }
        let select = format!("SELECT {COLUMNS} FROM tariff_rows WHERE (agreement, version) = ($1, $2) ORDER BY place");
        let (mut found, mut rows) = (sqlx::query(&select).bind(key.0).bind(key.1).fetch(connection), Vec::new());
        while let Some(row) = found.try_next().await? {
            rows.push(tariff_row(&row)?);
        }
        Ok(self.cache::<Cache>().put(key, Tariff::of_checked(rows).into()))
    }
}
