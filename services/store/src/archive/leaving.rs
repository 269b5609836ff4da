//! A day leaves the database only if the archive has given back exactly what the database has of it.

use chrono::NaiveDate;
use futures_util::TryStreamExt;
use serde_json::json;
use sha2::{Digest, Sha256};

use super::{ArchivedCall, midnight};
use crate::audit::{self, Actor};
use crate::db::DAY;
use crate::db::{Error, Lock, Result, Store};
use crate::ledger::agreements;
use crate::retention::{self, holds};

/// Records, evidence and prices, boiled down in a way that does not depend on their order.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Contents {
    pub records: u64,
    sum: u128,
}

impl Contents {
    fn add_parts(&mut self, parts: [&[u8]; 2]) {
        let hash = Sha256::new().chain_update(parts[0]).chain_update(parts[1]).finalize();
        self.sum = self.sum.wrapping_add(u128::from_be_bytes(std::array::from_fn(|place| hash[place])));
    }

    pub fn add(&mut self, call: &ArchivedCall) -> Result<()> {
        if call.is_current {
            let record = serde_json::to_vec(&call.record).map_err(|error| Error::Failed(error.to_string()))?;
            self.records += 1;
            self.add_parts([&record, call.evidence.as_deref().unwrap_or_default()]);
        }
        call.price.iter().for_each(|price| self.add_parts([price.as_bytes(), b""]));
        Ok(())
    }
}

impl Store {
    async fn contents(&self, day: NaiveDate) -> Result<Contents> {
        let (mut contents, mut reading) = (Contents::default(), self.read_day(day).await?);
        while let Some(calls) = reading.next().await? {
            calls.iter().try_for_each(|(call, _)| contents.add(call))?;
        }
        let connection = &mut *self.pool().acquire().await?;
        let select = sqlx::query_scalar::<_, String>(
            "SELECT to_jsonb(prices)::text FROM prices WHERE agreement = ANY($1) AND start_at >= $2 AND start_at < $3",
        );
        let select = select.bind(agreements::ids(connection).await?).bind(midnight(day).utc());
        let mut prices = select.bind((midnight(day) + DAY).utc()).fetch(connection);
        while let Some(price) = prices.try_next().await? {
            contents.add_parts([price.as_bytes(), b""]);
        }
        Ok(contents)
    }

    /// Drops the day's records, evidence and prices, or says why they stay. `archived` is what was just read back of it.
    pub async fn drop_archived(
        &self,
        day: NaiveDate,
        archived: Contents,
        include_unbilled: bool,
        actor: &Actor,
    ) -> Result<Option<String>> {
        let (mut transaction, at) = (self.pool().begin().await?, midnight(day));
        let connection = &mut *transaction;
        if let Some(hold) = holds::of(connection, at, include_unbilled).await? {
            return Ok(Some(hold));
        }
        retention::freeze(connection, day).await?;
        crate::db::citus::await_commits(connection).await?;
        let stored = self.contents(day).await?;
        if stored != archived {
            return Ok(Some(match stored.records.checked_sub(archived.records) {
                Some(more @ 1..) => format!(
                    "The archive lacks {more} of its records: they are of a month that is not archived, or have just come."
                ),
                _ => "It has changed since its month was written. Archive that again.".to_owned(),
            }));
        }
        Lock::Ledger.take(connection).await?;
        self.hold_records_still(connection, None).await?;
        if let Some(hold) = holds::of(connection, at, include_unbilled).await? {
            return Ok(Some(hold));
        }
        for insert in
            ["expired_days (kind, day_at) VALUES ('records', $1)", "archived_days VALUES ($1) ON CONFLICT DO NOTHING"]
        {
            sqlx::query(&format!("INSERT INTO {insert}")).bind(at.utc()).execute(&mut *connection).await?;
        }
        let after = json!({ "day": day, "records": stored.records });
        audit::append(connection, &actor.makes("Drop an archived day", &format!("records/{day}"), after)).await?;
        transaction.commit().await?;
        // While an export holds the table, the rows are left to a server's housekeeping.
        match self.drop_expired().await {
            Ok(()) | Err(Error::Away(_)) => Ok(None),
            Err(error) => Err(error),
        }
    }
}
