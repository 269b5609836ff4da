//! Browser sign-ins, and the links that lead to them.

use std::time::Duration;

use uuid::Uuid;

use super::{HOLDER, Holder, Principal, SecretHash};
use crate::db::{Connection, Result};

/// A user's oldest sign-in ends when there would be more than this.
const MAX_SESSIONS: i64 = 100;

/// A link without a user is a set-up link, which creates the first admin.
pub async fn create_link(
    connection: &mut Connection,
    secret: &SecretHash,
    user: Option<Uuid>,
    lifetime: Duration,
) -> Result<()> {
    let insert = sqlx::query(
        "WITH expired AS (DELETE FROM links WHERE expires_at < now())
         INSERT INTO links (secret_hash, user_id, expires_at) VALUES ($1, $2, now() + $3)",
    );
    insert.bind(secret).bind(user).bind(lifetime).execute(connection).await?;
    Ok(())
}

pub async fn user_of_link(connection: &mut Connection, secret: &SecretHash) -> Result<Option<Uuid>> {
    let select = sqlx::query_scalar(
        "SELECT user_id FROM links WHERE secret_hash = $1 AND expires_at > now() AND user_id IS NOT NULL",
    );
    Ok(select.bind(secret).fetch_optional(connection).await?)
}

/// Deletes every set-up link. Returns whether one of them had this secret and had not expired.
pub async fn take_setup_links(transaction: &mut Connection, secret: &SecretHash) -> Result<bool> {
    let delete =
        sqlx::query_scalar("DELETE FROM links WHERE user_id IS NULL RETURNING secret_hash = $1 AND expires_at > now()");
    Ok(delete.bind(secret).fetch_all(transaction).await?.contains(&true))
}

/// A disabled user gets no session.
pub async fn create_session(
    connection: &mut Connection,
    secret: &SecretHash,
    user: Uuid,
    lifetime: Duration,
) -> Result<()> {
    let insert = sqlx::query(
        "WITH ended AS (
             DELETE FROM sessions WHERE expires_at < now()
             OR secret_hash IN (SELECT secret_hash FROM sessions WHERE user_id = $2 ORDER BY expires_at DESC OFFSET $4)
         ), admitted AS (UPDATE users SET signed_in_at = now() WHERE id = $2 AND NOT is_disabled RETURNING id)
         INSERT INTO sessions (secret_hash, user_id, expires_at) SELECT $1, id, now() + $3 FROM admitted",
    );
    insert.bind(secret).bind(user).bind(lifetime).bind(MAX_SESSIONS - 1).execute(connection).await?;
    Ok(())
}

pub async fn holder_of_session(connection: &mut Connection, secret: &SecretHash) -> Result<Option<Principal>> {
    let select = format!(
        "SELECT {HOLDER}, user_id FROM sessions JOIN users ON id = user_id
         WHERE secret_hash = $1 AND expires_at > now() AND NOT is_disabled"
    );
    let holder: Option<Holder> = sqlx::query_as(&select).bind(secret).fetch_optional(connection).await?;
    Ok(holder.map(Principal::from))
}

pub async fn end_session(connection: &mut Connection, secret: &SecretHash) -> Result<()> {
    sqlx::query("DELETE FROM sessions WHERE secret_hash = $1").bind(secret).execute(connection).await?;
    Ok(())
}

pub async fn end_sessions_of(connection: &mut Connection, user: Uuid, except: Option<SecretHash>) -> Result<()> {
    let delete = sqlx::query("DELETE FROM sessions WHERE user_id = $1 AND secret_hash IS DISTINCT FROM $2");
    delete.bind(user).bind(except).execute(connection).await?;
    Ok(())
}
