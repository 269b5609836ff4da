//! The requests that came with an `Idempotency-Key`, and their replies.

use std::time::Duration;

use crate::db::{Connection, Result};

/// A server reports this often that it is still working on a request.
pub const HEARTBEAT: Duration = Duration::from_secs(5);
/// A request whose server has not reported for this long is taken to be abandoned.
const TIMEOUT: &str = "interval '30 seconds'";
const MAX_AGE: &str = "interval '24 hours'";
const MAX_KEYS: i64 = 100_000;

#[derive(sqlx::FromRow)]
pub struct KeyedRequest {
    pub target_hash: Vec<u8>,
    /// Without a status, this says that the request's server has died.
    pub is_silent: bool,
    #[sqlx(flatten)]
    pub outcome: Outcome,
}

/// All of it is `None` until the request is answered.
#[derive(sqlx::FromRow)]
pub struct Outcome {
    pub status: Option<i16>,
    /// `None` if the route reads no body.
    pub body_hash: Option<Vec<u8>>,
    pub content_type: Option<String>,
    /// `None` if it is not kept.
    pub reply: Option<Vec<u8>>,
}

/// Returns `false` if the key is taken.
pub async fn claim(connection: &mut Connection, id: &[u8], target_hash: &[u8]) -> Result<bool> {
    let insert = sqlx::query("INSERT INTO idempotency_keys (id, target_hash) VALUES ($1, $2) ON CONFLICT DO NOTHING");
    Ok(insert.bind(id).bind(target_hash).execute(connection).await?.rows_affected() == 1)
}

/// Takes over a key whose server has died. Returns `false` if another request was quicker.
pub async fn take_over(connection: &mut Connection, id: &[u8]) -> Result<bool> {
    let update = format!(
        "UPDATE idempotency_keys SET heard_at = now() WHERE id = $1 AND status IS NULL AND heard_at < now() - {TIMEOUT}"
    );
    Ok(sqlx::query(&update).bind(id).execute(connection).await?.rows_affected() == 1)
}

pub async fn get(connection: &mut Connection, id: &[u8]) -> Result<Option<KeyedRequest>> {
    let select = format!("SELECT *, heard_at < now() - {TIMEOUT} AS is_silent FROM idempotency_keys WHERE id = $1");
    Ok(sqlx::query_as(&select).bind(id).fetch_optional(connection).await?)
}

pub async fn renew(connection: &mut Connection, id: &[u8]) -> Result<()> {
    sqlx::query("UPDATE idempotency_keys SET heard_at = now() WHERE id = $1").bind(id).execute(connection).await?;
    Ok(())
}

pub async fn finish(connection: &mut Connection, id: &[u8], outcome: &Outcome) -> Result<()> {
    sqlx::query("UPDATE idempotency_keys SET status = $2, body_hash = $3, content_type = $4, reply = $5 WHERE id = $1")
        .bind(id)
        .bind(outcome.status)
        .bind(&outcome.body_hash)
        .bind(&outcome.content_type)
        .bind(&outcome.reply)
        .execute(connection)
        .await?;
    Ok(())
}

pub async fn release(connection: &mut Connection, id: &[u8]) -> Result<()> {
    sqlx::query("DELETE FROM idempotency_keys WHERE id = $1 AND status IS NULL").bind(id).execute(connection).await?;
    Ok(())
}

pub async fn delete_old(connection: &mut Connection) -> Result<()> {
    let delete = format!(
        "DELETE FROM idempotency_keys WHERE created_at < now() - {MAX_AGE}
         OR created_at <= (SELECT created_at FROM idempotency_keys ORDER BY created_at DESC OFFSET $1 LIMIT 1)"
    );
    sqlx::query(&delete).bind(MAX_KEYS).execute(connection).await?;
    Ok(())
}
