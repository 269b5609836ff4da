//! Agreements, and the periods of theirs that are closed.

use std::ops::Range;

use billing::{Agreement, Month, Terms};
use cdr::text::quoted;
use cdr::{Direction, Timestamp};
use serde::Serialize;
use sqlx::postgres::PgRow;
use sqlx::types::Json;
use sqlx::{PgConnection, Row};
use utoipa::ToSchema;

use super::rating;
use crate::db::{Error, Lock, Result, Store, json, storable, time, word};

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct StoredAgreement {
    #[serde(skip)]
    pub(crate) id: i32,
    pub operator: String,
    pub direction: Direction,
    pub settings: Agreement,
    pub changed_by: String,
    pub changed_at: Timestamp,
}

fn agreement(row: &PgRow) -> Result<StoredAgreement> {
    Ok(StoredAgreement {
        id: row.try_get("id")?,
        operator: row.try_get("operator")?,
        direction: word(row, "direction", Direction::from_word)?,
        settings: json(row, "settings")?,
        changed_by: row.try_get("changed_by")?,
        changed_at: time(row, "changed_at")?.to_millis(),
    })
}

/// Of one operator, or of all. Incoming comes before outgoing.
pub(crate) async fn list(connection: &mut PgConnection, operator: Option<&str>) -> Result<Vec<StoredAgreement>> {
    let select =
        sqlx::query("SELECT * FROM agreements WHERE $1::text IS NULL OR operator = $1 ORDER BY operator, direction");
    select.bind(operator.map(storable)).fetch_all(connection).await?.iter().map(agreement).collect()
}

/// A condition on them lets a range of all prices be found through the index.
pub(crate) async fn ids(connection: &mut PgConnection) -> Result<Vec<i32>> {
    Ok(sqlx::query_scalar("SELECT id FROM agreements").fetch_all(connection).await?)
}

pub(crate) async fn find(
    connection: &mut PgConnection,
    operator: &str,
    direction: Direction,
) -> Result<StoredAgreement> {
    let found = list(connection, Some(operator)).await?.into_iter().find(|agreement| agreement.direction == direction);
    found.ok_or_else(|| {
        Error::Missing(format!(
            "there is no agreement with {} for {} calls; make one first",
            quoted(operator),
            direction.as_str()
        ))
    })
}

/// A closed month of one agreement, and what its calls were priced by.
pub(crate) struct ClosedPeriod {
    pub month: Month,
    pub period: Range<Timestamp>,
    pub last_version: i32,
    pub terms: Terms,
}

/// The earliest first.
pub(crate) async fn closed_periods(connection: &mut PgConnection, agreement: i32) -> Result<Vec<ClosedPeriod>> {
    let period = |row: &PgRow| {
        let (period, last_version) = (time(row, "from_at")?..time(row, "to_at")?, row.try_get("last_version")?);
        Ok(ClosedPeriod { month: super::month(row)?, period, last_version, terms: json(row, "terms")? })
    };
    let select = sqlx::query("SELECT * FROM closed_periods WHERE agreement = $1 ORDER BY month");
    select.bind(agreement).fetch_all(connection).await?.iter().map(period).collect()
}

impl Store {
    pub async fn agreements(&self) -> Result<Vec<StoredAgreement>> {
        list(&mut *self.pool().acquire().await?, None).await
    }

    pub async fn agreement(&self, operator: &str, direction: Direction) -> Result<StoredAgreement> {
        find(&mut *self.pool().acquire().await?, operator, direction).await
    }

    /// `settings` have been checked. A change that bears on prices starts a re-rating of the open months.
    pub async fn save_agreement(
        &self,
        operator: &str,
        direction: Direction,
        settings: &Agreement,
        by: &str,
    ) -> Result<StoredAgreement> {
        let mut transaction = self.locked(Lock::Ledger).await?;
        let site = crate::site::current(self, &mut transaction).await?;
        let old = list(&mut transaction, Some(operator)).await?.into_iter().find(|old| old.direction == direction);
        if let Some(old) = old.as_ref().filter(|old| old.settings.currency != settings.currency) {
            let is_used = sqlx::query_scalar(
                "SELECT EXISTS (SELECT FROM tariff_versions WHERE agreement = $1) OR EXISTS (SELECT FROM adjustments WHERE agreement = $1)",
            );
            if is_used.bind(old.id).fetch_one(&mut *transaction).await? {
                let currency = &old.settings.currency;
                return Err(Error::Refused(format!(
                    "currency: this agreement has tariffs or adjustments in {currency}, so it stays in {currency}"
                )));
            }
        }
        let upsert = sqlx::query(
            "INSERT INTO agreements (operator, direction, settings, changed_by) VALUES ($1, $2, $3, $4)
             ON CONFLICT (operator, direction) DO UPDATE SET settings = $3, changed_by = $4, changed_at = excluded.changed_at RETURNING *",
        );
        let upsert = upsert.bind(storable(operator)).bind(direction.as_str()).bind(Json(settings)).bind(by);
        let saved = agreement(&upsert.fetch_one(&mut *transaction).await?)?;
        if old.as_ref().is_none_or(|old| old.settings.terms(&site) != settings.terms(&site)) {
            let reason = if old.is_none() { "the agreement is new" } else { "the agreement has changed" };
            rating::start_rerating(&mut transaction, &saved, Timestamp::MIN, reason).await?;
        }
        transaction.commit().await?;
        Ok(saved)
    }
}
