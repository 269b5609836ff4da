//! Seals: one hash chain over the closed months, each with its statement, its invoices and its records by day.

mod check;
mod digest;
mod month;

use std::collections::BTreeMap;

use billing::Month;
use cdr::Timestamp;
use serde::{Deserialize, Serialize};
use serde_json::json;
use sqlx::Row;
use sqlx::postgres::PgRow;
use utoipa::ToSchema;

pub use check::{SealCheck, SealState};
pub use digest::{Cells, CheckedDay, DayState, Days, SEALED_FIELDS, SealedDay, cells, compare};
pub(crate) use month::Scope;

use crate::audit::{self, Actor};
use crate::db::{Error, Lock, Result, Store, json, storable, storable_json};

pub const SEAL_FORMAT: u32 = 1;
/// Checking looks for these entries of the log.
const SEALING: &str = "Seal a month";

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Seal {
    pub format: u32,
    /// Its place in the chain, from 1.
    pub number: i32,
    /// The hash of the seal before. Null for the first.
    pub previous: Option<String>,
    pub operator: String,
    pub month: Month,
    pub closed_at: Timestamp,
    /// The SHA-256 of the frozen statement.
    pub statement: String,
    /// That of each invoice with its files, by number.
    pub invoices: BTreeMap<String, String>,
    pub days: Vec<SealedDay>,
    /// Over all the other fields.
    pub hash: String,
}

impl Seal {
    pub fn due_hash(&self) -> String {
        let mut fields = json!(self);
        fields.as_object_mut().map(|fields| fields.remove("hash"));
        digest::of_json(fields)
    }

    pub fn records(&self) -> u64 {
        self.days.iter().map(|day| day.records).sum()
    }
}

fn subject(operator: &str, month: Month) -> String {
    format!("seals/{operator}/{month}")
}

impl Store {
    /// Every closed month and every seal, the latest first. A month that was just closed may have no seal yet.
    pub async fn sealed_months(&self) -> Result<Vec<(String, Month, Option<Seal>)>> {
        let select = sqlx::query(
            "SELECT operator, month, seal FROM statements FULL JOIN seals USING (operator, month) ORDER BY number DESC, closed_at DESC",
        );
        let month = |row: &PgRow| Ok((row.try_get("operator")?, crate::ledger::month(row)?, json(row, "seal").ok()));
        select.fetch_all(self.pool()).await?.iter().map(month).collect()
    }

    pub async fn seal_of(&self, operator: &str, month: Month) -> Result<Seal> {
        let select = sqlx::query("SELECT seal FROM seals WHERE operator = $1 AND month = $2").bind(storable(operator));
        let missing = || {
            Error::Missing(format!(
                "{} has no seal for {}; closing it makes one",
                cdr::text::quoted(operator),
                month.name()
            ))
        };
        json(&select.bind(month.first_day()).fetch_optional(self.pool()).await?.ok_or_else(missing)?, "seal")
    }

    /// Seals the closed months that were never sealed. It reads each as it was closed, so ingest goes on meanwhile.
    pub async fn seal_closed_months(&self) -> Result<()> {
        // A seal that was deleted is not made again, which would hide that.
        const NEXT: &str = "SELECT operator, month FROM statements WHERE (operator, month) NOT IN (SELECT operator, month FROM seals)
            AND NOT EXISTS (
                SELECT FROM audit_log WHERE kind = 'change' AND action = $1 AND subject = 'seals/' || operator || to_char(month, '/YYYY-MM')
            ) ORDER BY closed_at LIMIT 1";
        loop {
            let mut transaction = self.locked(Lock::Seals).await?;
            let Some(next) = sqlx::query(NEXT).bind(SEALING).fetch_optional(&mut *transaction).await? else {
                return Ok(());
            };
            let last = sqlx::query_as("SELECT number, seal ->> 'hash' FROM seals ORDER BY number DESC LIMIT 1");
            let (before, previous): (i32, Option<String>) =
                last.fetch_optional(&mut *transaction).await?.unwrap_or_default();
            let (operator, month): (String, _) = (next.try_get("operator")?, crate::ledger::month(&next)?);
            let month::Digests { closed_at, statement, invoices, days, .. } = self.digests(&operator, month).await?;
            let (format, number, hash) = (SEAL_FORMAT, before + 1, String::new());
            let mut seal =
                Seal { format, number, previous, operator, month, closed_at, statement, invoices, days, hash };
            seal.hash = seal.due_hash();
            let insert = sqlx::query("INSERT INTO seals VALUES ($1, $2, $3, $4)").bind(number).bind(&seal.operator);
            insert.bind(month.first_day()).bind(storable_json(&seal)?).execute(&mut *transaction).await?;
            let after = json!({ "seal": number, "records": seal.records(), "hash": seal.hash });
            audit::append(&mut transaction, &Actor::server().makes(SEALING, &subject(&seal.operator, month), after))
                .await?;
            transaction.commit().await?;
        }
    }
}
