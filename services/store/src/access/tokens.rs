//! API tokens.

use cdr::Timestamp;
use serde::Serialize;
use sqlx::Row;
use sqlx::postgres::PgRow;
use utoipa::ToSchema;
use uuid::Uuid;

use super::{PRINCIPAL, Principal, Role, SecretHash, principal};
use crate::db::{Error, Result, Store, time, time_if_any, word};

/// Beyond this many that no longer work, the oldest of those are forgotten.
const MAX_TOKENS: i64 = 2000;
const WORKS: &str = "(revoked_at IS NULL AND (expires_at IS NULL OR expires_at > now()))";

#[derive(Debug, Serialize, ToSchema)]
pub struct Token {
    pub id: Uuid,
    pub name: String,
    pub role: Role,
    /// It is neither revoked nor expired.
    pub works: bool,
    pub created_at: Timestamp,
    pub expires_at: Option<Timestamp>,
    /// To the minute.
    pub last_used_at: Option<Timestamp>,
    pub revoked_at: Option<Timestamp>,
}

fn token(row: &PgRow) -> Result<Token> {
    Ok(Token {
        id: row.try_get("id")?,
        name: row.try_get("name")?,
        role: word(row, "role", Role::from_word)?,
        works: row.try_get("works")?,
        created_at: time(row, "created_at")?.to_millis(),
        expires_at: time_if_any(row, "expires_at")?,
        last_used_at: time_if_any(row, "used_at")?,
        revoked_at: time_if_any(row, "revoked_at")?,
    })
}

impl Store {
    /// Those that work first, and the newest first.
    pub async fn tokens(&self) -> Result<Vec<Token>> {
        let select = format!("SELECT *, {WORKS} AS works FROM tokens ORDER BY works DESC, created_at DESC");
        sqlx::query(&select).fetch_all(self.pool()).await?.iter().map(token).collect()
    }

    pub async fn create_token(
        &self,
        secret: &SecretHash,
        name: &str,
        role: Role,
        expires_at: Option<Timestamp>,
    ) -> Result<Token> {
        let insert = format!(
            "WITH forgotten AS (
                 DELETE FROM tokens WHERE id IN (SELECT id FROM tokens WHERE NOT {WORKS} ORDER BY created_at DESC OFFSET {MAX_TOKENS})
             )
             INSERT INTO tokens (id, secret_hash, name, role, expires_at) SELECT $1, $2, $3, $4, $5
             WHERE (SELECT count(*) FROM tokens WHERE {WORKS}) < {MAX_TOKENS} RETURNING *, {WORKS} AS works"
        );
        let insert = sqlx::query(&insert).bind(Uuid::new_v4()).bind(secret).bind(name).bind(role.as_str());
        let row = insert.bind(expires_at.map(Timestamp::utc)).fetch_optional(self.pool()).await?;
        token(&row.ok_or_else(|| Error::Limit(format!("{MAX_TOKENS} tokens work already; revoke some")))?)
    }

    pub async fn revoke_token(&self, id: Uuid) -> Result<()> {
        let update = sqlx::query("UPDATE tokens SET revoked_at = coalesce(revoked_at, now()) WHERE id = $1").bind(id);
        match update.execute(self.pool()).await?.rows_affected() {
            0 => Err(Error::Missing(format!("no token has the id {id}"))),
            _ => Ok(()),
        }
    }

    pub async fn holder_of_token(&self, secret: &SecretHash) -> Result<Option<Principal>> {
        let select = format!(
            "SELECT {PRINCIPAL}, NULL::uuid AS user_id, used_at > now() - interval '1 minute' IS TRUE AS is_noted
             FROM tokens WHERE secret_hash = $1 AND {WORKS}"
        );
        let Some(row) = sqlx::query(&select).bind(secret).fetch_optional(self.pool()).await? else { return Ok(None) };
        if !row.try_get("is_noted")? {
            // A database with a full disk should still answer.
            let update = sqlx::query("UPDATE tokens SET used_at = now() WHERE secret_hash = $1").bind(secret);
            let _ = update.execute(self.pool()).await;
        }
        principal(row).map(Some)
    }
}
