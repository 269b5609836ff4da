//! Slowing down the guessing of passwords, across all servers.
//!
//! An attempt counts as a failure until it has succeeded, so that many at once cannot slip through.

use std::time::Duration;

use sqlx::PgConnection;

use crate::db::{Result, Store, storable};

/// The failures that cost no wait: of one name from one address, of one address, and of one name.
/// The last is high, so that a stranger cannot easily lock somebody out.
const FREE: [i32; 3] = [5, 50, 100];
/// It doubles with each further failure.
const WAIT: &str = "least(interval '30 seconds' * 2 ^ least(old.failures - $3, 5), interval '15 minutes')";
const MEMORY: &str = "interval '1 hour'";
/// People type their password into the name's field too. It is folded as the users' names are.
const NAME: &str = "encode(sha256(convert_to(lower($1), 'UTF8')), 'hex')";

pub(super) async fn forgive(connection: &mut PgConnection, name: &str) -> Result<()> {
    sqlx::query(&format!("DELETE FROM sign_in_failures WHERE name_hash = {NAME}"))
        .bind(name)
        .execute(connection)
        .await?;
    Ok(())
}

impl Store {
    /// Counts an attempt, or says how long it has to wait.
    pub async fn attempt_sign_in(&self, name: &str, address: &str) -> Result<Option<Duration>> {
        let (mut transaction, name) = (self.pool().begin().await?, storable(name));
        let count = format!(
            "INSERT INTO sign_in_failures AS old VALUES (coalesce({NAME}, ''), $2, 1, now()) ON CONFLICT (name_hash, address) DO UPDATE
             SET failures = CASE WHEN old.last_at < now() - {MEMORY} THEN 1 ELSE old.failures + 1 END, last_at = now()
             WHERE old.failures < $3 OR old.last_at + {WAIT} <= now()"
        );
        let left = format!(
            "SELECT ceil(extract(epoch FROM last_at + {WAIT} - now()))::bigint FROM sign_in_failures AS old
             WHERE (name_hash, address) = (coalesce({NAME}, ''), $2)"
        );
        for ((name, address), free) in
            [(Some(&name), address), (None, address), (Some(&name), "")].into_iter().zip(FREE)
        {
            let counted = sqlx::query(&count).bind(name).bind(address).bind(free).execute(&mut *transaction).await?;
            if counted.rows_affected() == 0 {
                let left = sqlx::query_scalar::<_, i64>(&left).bind(name).bind(address).bind(free);
                return Ok(Some(Duration::from_secs(left.fetch_one(&mut *transaction).await?.unsigned_abs())));
            }
        }
        transaction.commit().await?;
        Ok(None)
    }

    /// The attempt was no failure.
    pub async fn pass_sign_in(&self, name: &str, address: &str) -> Result<()> {
        let rows = [
            ("0", format!("({NAME}, $2)")),
            ("failures - 1", "('', $2)".to_owned()),
            ("failures - 1", format!("({NAME}, '')")),
        ];
        for (failures, key) in rows {
            let update = format!(
                "UPDATE sign_in_failures SET failures = greatest({failures}, 0) WHERE (name_hash, address) = {key}"
            );
            sqlx::query(&update).bind(storable(name)).bind(address).execute(self.pool()).await?;
        }
        Ok(())
    }

    pub async fn forget_old_sign_in_failures(&self) -> Result<()> {
        sqlx::query(&format!("DELETE FROM sign_in_failures WHERE last_at < now() - {MEMORY}"))
            .execute(self.pool())
            .await?;
        Ok(())
    }
}
