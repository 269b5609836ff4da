//! Expiring a day. It is entered in a short transaction, and its rows go in a second one that keeps nobody waiting.

use cdr::Timestamp;
use serde_json::json;
use sqlx::{Executor, PgConnection};

use super::{Kept, Retention, SETTING, due, hold};
use crate::audit::{self, Actor};
use crate::db::DAY;
use crate::db::{Lock, Result, Store, settings, time, word};
use crate::records::partitions::attach;

async fn drop_partitions(connection: &mut PgConnection, tables: &[&str], day: Timestamp) -> Result<()> {
    // An export holds the table for as long as it lasts, and every query would queue behind us.
    connection.execute("SET LOCAL lock_timeout = '1s'").await?;
    for table in tables {
        connection.execute(&*format!("DROP TABLE IF EXISTS {table}_{}", day.utc().format("%Y%m%d"))).await?;
    }
    Ok(())
}

async fn drop_day(connection: &mut PgConnection, kept: Kept, day: Timestamp) -> Result<()> {
    const OF_DAY: &str = "start_at >= $1 AND start_at < $2";
    let calls = format!("(call_key, id) IN (SELECT call_key, id FROM cdrs WHERE {OF_DAY})");
    let of_calls = |table: &str| format!("DELETE FROM {table} WHERE {calls}");
    let of_books = |table: &str| {
        format!("DELETE FROM {table} WHERE agreement = ANY(ARRAY(SELECT id FROM agreements)) AND {OF_DAY}")
    };
    let former_places = format!("DELETE FROM former_places WHERE {OF_DAY}");
    let statements: Vec<String> = match kept {
        Kept::Evidence => Vec::new(),
        Kept::Rollups => ["rollups", "loads", "finding_rollups"]
            .map(|table| format!("DELETE FROM {table} WHERE quarter >= $1 AND quarter < $2"))
            .into(),
        // The few corrections and revisions wait for the day's return.
        Kept::Records if crate::archive::has_taken(connection, day).await? => {
            vec![of_calls("call_index"), of_books("prices"), former_places, of_books("unrated")]
        }
        Kept::Records => vec![
            of_calls("call_index"),
            of_calls("import_calls"),
            of_books("prices"),
            former_places,
            of_books("unrated"),
            of_books("corrections"),
            // A call that has moved to another day still has to show that it was not sealed there.
            format!(
                "DELETE FROM cdr_revisions AS own WHERE {OF_DAY}
                 AND NOT EXISTS (SELECT 1 FROM call_index WHERE call_key = own.call_key AND id = own.id)"
            ),
            format!("UPDATE cdr_revisions SET record = NULL WHERE {OF_DAY}"),
        ],
    };
    for statement in statements {
        sqlx::query(&statement).bind(day.utc()).bind((day + DAY).utc()).execute(&mut *connection).await?;
    }
    match kept {
        Kept::Rollups => Ok(()),
        Kept::Records => drop_partitions(connection, &["evidence", "cdrs"], day).await,
        Kept::Evidence => {
            // The day's records can still come.
            drop_partitions(connection, &["evidence"], day).await?;
            attach(connection, "evidence", day).await
        }
    }
}

impl Store {
    /// Takes all that is due. A day whose table is in use is left for the next time.
    pub async fn expire(&self, now: Timestamp) -> Result<()> {
        let retention = self.retention().await?;
        self.drop_expired().await?;
        for kept in [Kept::Records, Kept::Evidence, Kept::Rollups] {
            let days = due(&mut *self.pool().acquire().await?, &retention, kept, now).await?;
            for (day, _) in days.into_iter().filter(|(_, hold)| hold.is_none()) {
                self.enter_expired(&retention, kept, day).await?;
                self.drop_expired().await?;
            }
        }
        Ok(())
    }

    /// Unless something has changed since it was found to be due.
    async fn enter_expired(&self, found_by: &Retention, kept: Kept, day: Timestamp) -> Result<()> {
        let mut transaction = self.locked(Lock::Ledger).await?;
        let connection = &mut *transaction;
        self.hold_records_still(connection, None).await?;
        let retention: Retention = settings::read(connection, SETTING).await?;
        if retention.days(kept) != found_by.days(kept) || hold(connection, &retention, kept, day).await?.is_some() {
            return Ok(());
        }
        let insert = sqlx::query("INSERT INTO expired_days (kind, day_at) VALUES ($1, $2) ON CONFLICT DO NOTHING");
        if insert.bind(kept.as_str()).bind(day.utc()).execute(&mut *connection).await?.rows_affected() > 0 {
            let (what, date) = (kept.as_str(), day.utc().date_naive());
            let after = json!({ "expired": what, "day": date, "kept_days": retention.days(kept) });
            audit::append(connection, &Actor::server().makes("Expire a day", &format!("{what}/{date}"), after)).await?;
        }
        Ok(transaction.commit().await?)
    }

    pub(crate) async fn drop_expired(&self) -> Result<()> {
        loop {
            let mut transaction = self.locked(Lock::Expiry).await?;
            let take = sqlx::query(
                "UPDATE expired_days SET is_dropped = true
                 WHERE (kind, day_at) IN (SELECT kind, day_at FROM expired_days WHERE NOT is_dropped ORDER BY 1, 2 LIMIT 1) RETURNING *",
            );
            let Some(row) = take.fetch_optional(&mut *transaction).await? else { return Ok(()) };
            drop_day(&mut transaction, word(&row, "kind", Kept::from_word)?, time(&row, "day_at")?).await?;
            transaction.commit().await?;
        }
    }
}
