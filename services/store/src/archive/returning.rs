//! A day comes back in one transaction. Its roll-ups and the totals of its prices have never left.

use std::collections::HashSet;

use cdr::Record;
use chrono::NaiveDate;
use serde_json::json;
use sqlx::{Postgres, Transaction};
use uuid::Uuid;

use super::{ArchivedCall, midnight};
use crate::audit::{self, Actor};
use crate::db::{Error, Lock, Result, Store};
use crate::ledger;
use crate::records::partitions::{PARTITIONED, attach};
use crate::records::{self, Traces};

/// Dropped unfinished, it leaves the day in the archive.
pub struct Return {
    transaction: Transaction<'static, Postgres>,
    day: NaiveDate,
    records: u64,
    /// Calls that have come again meanwhile, with their start on another day. The new record stands.
    superseded: Vec<Record>,
}

impl Store {
    pub async fn begin_return(&self, day: NaiveDate) -> Result<Return> {
        self.drop_expired().await?;
        let mut transaction = self.lock_partitions().await?;
        let select = sqlx::query_scalar("SELECT to_regclass($1) IS NULL").bind(day.format("cdrs_%Y%m%d").to_string());
        if select.fetch_one(&mut *transaction).await? {
            for table in PARTITIONED {
                attach(&mut transaction, table, midnight(day)).await?;
            }
        }
        transaction.commit().await?;
        Ok(Return { transaction: self.locked(Lock::Expiry).await?, day, records: 0, superseded: Vec::new() })
    }
}

impl Return {
    pub async fn add(&mut self, calls: Vec<ArchivedCall>) -> Result<()> {
        let connection = &mut *self.transaction;
        let select = sqlx::query_scalar("SELECT id FROM call_index WHERE id = ANY((SELECT $1)::uuid[])");
        let select = select.bind(calls.iter().map(|call| call.record.id).collect::<Vec<_>>());
        let known: HashSet<Uuid> = select.fetch_all(&mut *connection).await?.into_iter().collect();
        let (mut records, mut unpriced, mut prices, mut traces) =
            (Vec::new(), Vec::new(), Vec::new(), Traces::default());
        let mut as_sealed = Vec::new();
        for ArchivedCall { record, is_current, price, evidence } in calls {
            if record.start().utc().date_naive() != self.day {
                return Err(Error::Refused(format!("call {} is not of {}", record.id, self.day)));
            } else if is_current && known.contains(&record.id) {
                self.superseded.push(record);
            } else if is_current {
                evidence.into_iter().for_each(|packed| traces.add(record.id, packed));
                unpriced.extend((price.is_none() && record.answered_at.is_some()).then(|| record.clone()));
                records.push(record);
            } else {
                as_sealed.push(record);
            }
            prices.extend(price);
        }
        records::put_back(connection, &records, traces).await?;
        let insert = sqlx::query(
            "INSERT INTO prices SELECT price.* FROM unnest($1::text[]) AS json, jsonb_populate_record(NULL::prices, json::jsonb) AS price",
        );
        insert.bind(prices).execute(&mut *connection).await?;
        // Those that have changed since may have moved away from their prices.
        ledger::places::note_lost(connection, &as_sealed, &records).await?;
        // Rating finds again what they lack. A late one keeps the correction that it has.
        ledger::records_changed(connection, &[], &unpriced).await?;
        self.records += records.len() as u64;
        Ok(())
    }

    /// Returns the number of records.
    pub async fn finish(mut self, actor: &Actor) -> Result<u64> {
        let (connection, day) = (&mut *self.transaction, self.day);
        if !self.superseded.is_empty() {
            records::rollup::apply(connection, &self.superseded, &[]).await?;
            ledger::records_changed(connection, &self.superseded, &[]).await?;
        }
        let delete = sqlx::query("DELETE FROM expired_days WHERE kind = 'records' AND day_at = $1");
        delete.bind(midnight(day).utc()).execute(&mut *connection).await?;
        let after = json!({ "day": day, "records": self.records });
        audit::append(connection, &actor.makes("Restore an archived day", &format!("records/{day}"), after)).await?;
        self.transaction.commit().await?;
        Ok(self.records)
    }
}
