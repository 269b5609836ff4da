//! Counts of wrong passwords, which all servers share.

use std::time::Duration;

use crate::db::{Connection, Result, storable};

/// The wait doubles with each failure beyond the `$3` free ones.
const WAIT: &str = "least(interval '30 seconds' * 2 ^ least(old.failures - $3, 5), interval '15 minutes')";
/// A count starts again after this long without a failure.
const EXPIRY: &str = "interval '1 hour'";
/// The name is hashed, because people type their password into its field too. Its case is folded as for users' names.
const NAME_HASH: &str = "coalesce(encode(sha256(convert_to(lower($1), 'UTF8')), 'hex'), '')";

/// What one count is about. `None` stands for any name, or any address.
#[derive(Clone, Copy)]
pub struct FailureKey<'a> {
    pub name: Option<&'a str>,
    pub address: Option<&'a str>,
}

/// Adds a failure. If the `free` ones are used up and the last was too recent, it returns the time to wait instead.
pub async fn count_failure(transaction: &mut Connection, key: FailureKey<'_>, free: i32) -> Result<Option<Duration>> {
    let name = key.name.map(storable);
    let address = key.address.unwrap_or_default();
    let upsert = format!(
        "INSERT INTO sign_in_failures AS old (name_hash, address, failures, last_at) VALUES ({NAME_HASH}, $2, 1, now())
         ON CONFLICT (name_hash, address) DO UPDATE
         SET failures = CASE WHEN old.last_at < now() - {EXPIRY} THEN 1 ELSE old.failures + 1 END, last_at = now()
         WHERE old.failures < $3 OR old.last_at + {WAIT} <= now()"
    );
    let counted = sqlx::query(&upsert).bind(&name).bind(address).bind(free).execute(&mut *transaction).await?;
    if counted.rows_affected() > 0 {
        return Ok(None);
    }
    let select = format!(
        "SELECT ceil(extract(epoch FROM last_at + {WAIT} - now()))::bigint FROM sign_in_failures AS old
         WHERE (name_hash, address) = ({NAME_HASH}, $2)"
    );
    let seconds: i64 = sqlx::query_scalar(&select).bind(&name).bind(address).bind(free).fetch_one(transaction).await?;
    Ok(Some(Duration::from_secs(seconds.unsigned_abs())))
}

async fn set_count(connection: &mut Connection, key: FailureKey<'_>, failures: &str) -> Result<()> {
    let update =
        format!("UPDATE sign_in_failures SET failures = {failures} WHERE (name_hash, address) = ({NAME_HASH}, $2)");
    sqlx::query(&update).bind(key.name.map(storable)).bind(key.address.unwrap_or_default()).execute(connection).await?;
    Ok(())
}

pub async fn uncount_failure(connection: &mut Connection, key: FailureKey<'_>) -> Result<()> {
    set_count(connection, key, "greatest(failures - 1, 0)").await
}

pub async fn clear_failures(connection: &mut Connection, key: FailureKey<'_>) -> Result<()> {
    set_count(connection, key, "0").await
}

/// Clears the counts of this name, from whichever address.
pub async fn clear_failures_of(connection: &mut Connection, name: &str) -> Result<()> {
    let delete = format!("DELETE FROM sign_in_failures WHERE name_hash = {NAME_HASH}");
    sqlx::query(&delete).bind(name).execute(connection).await?;
    Ok(())
}

pub async fn delete_old_failures(connection: &mut Connection) -> Result<()> {
    sqlx::query(&format!("DELETE FROM sign_in_failures WHERE last_at < now() - {EXPIRY}")).execute(connection).await?;
    Ok(())
}
