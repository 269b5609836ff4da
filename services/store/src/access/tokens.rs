//! API tokens.

use cdr::Timestamp;
use uuid::Uuid;

use super::{HOLDER, Holder, Principal, Role, SecretHash, Token};
use crate::db::{Connection, Error, Result};

/// At most this many tokens work. Beyond as many that no longer work, the oldest of those are deleted.
const MAX_TOKENS: i64 = 2000;
const WORKS: &str = "(revoked_at IS NULL AND (expires_at IS NULL OR expires_at > now()))";

/// Those that work come first, and then the newest.
pub async fn tokens(connection: &mut Connection) -> Result<Vec<Token>> {
    let select = format!("SELECT *, {WORKS} AS works FROM tokens ORDER BY works DESC, created_at DESC");
    Ok(sqlx::query_as(&select).fetch_all(connection).await?)
}

pub async fn create_token(
    connection: &mut Connection,
    secret: &SecretHash,
    name: &str,
    role: Role,
    expires_at: Option<Timestamp>,
) -> Result<Token> {
    let insert = format!(
        "WITH deleted AS (
             DELETE FROM tokens WHERE id IN (SELECT id FROM tokens WHERE NOT {WORKS} ORDER BY created_at DESC OFFSET {MAX_TOKENS})
         )
         INSERT INTO tokens (id, secret_hash, name, role, expires_at) SELECT $1, $2, $3, $4, $5
         WHERE (SELECT count(*) FROM tokens WHERE {WORKS}) < {MAX_TOKENS} RETURNING *, {WORKS} AS works"
    );
    let insert = sqlx::query_as(&insert).bind(Uuid::new_v4()).bind(secret).bind(name).bind(role.as_str());
    let token = insert.bind(expires_at.map(Timestamp::utc)).fetch_optional(connection).await?;
    token.ok_or_else(|| Error::Limit(format!("{MAX_TOKENS} tokens work already; revoke some")))
}

pub async fn revoke_token(connection: &mut Connection, id: Uuid) -> Result<()> {
    let update = sqlx::query("UPDATE tokens SET revoked_at = coalesce(revoked_at, now()) WHERE id = $1").bind(id);
    match update.execute(connection).await?.rows_affected() {
        0 => Err(Error::Missing(format!("no token has the id {id}"))),
        _ => Ok(()),
    }
}

#[derive(sqlx::FromRow)]
struct TokenHolder {
    #[sqlx(flatten)]
    holder: Holder,
    was_just_used: bool,
}

/// It also stores when the token was last used, at most once a minute.
pub async fn holder_of_token(connection: &mut Connection, secret: &SecretHash) -> Result<Option<Principal>> {
    let select = format!(
        "SELECT {HOLDER}, NULL::uuid AS user_id, used_at > now() - interval '1 minute' IS TRUE AS was_just_used
         FROM tokens WHERE secret_hash = $1 AND {WORKS}"
    );
    let found: Option<TokenHolder> = sqlx::query_as(&select).bind(secret).fetch_optional(&mut *connection).await?;
    let Some(found) = found else { return Ok(None) };
    if !found.was_just_used {
        // A failure is ignored, because a database with a full disk should still answer.
        let update = sqlx::query("UPDATE tokens SET used_at = now() WHERE secret_hash = $1").bind(secret);
        let _ = update.execute(connection).await;
    }
    Ok(Some(found.holder.into()))
}
