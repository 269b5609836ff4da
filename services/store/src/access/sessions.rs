//! Browser sign-ins, and the links that lead to them.

use std::time::Duration;

use uuid::Uuid;

use super::{PRINCIPAL, Principal, SecretHash, principal};
use crate::db::{Result, Store};

/// A user's oldest sign-in ends when there would be more than this.
const MAX_SESSIONS: i64 = 100;

impl Store {
    /// Without a user, the link creates the first admin.
    pub async fn create_link(&self, secret: &SecretHash, user: Option<Uuid>, lifetime: Duration) -> Result<()> {
        let insert = sqlx::query(
            "WITH expired AS (DELETE FROM links WHERE expires_at < now())
             INSERT INTO links (secret_hash, user_id, expires_at) VALUES ($1, $2, now() + $3)",
        );
        insert.bind(secret).bind(user).bind(lifetime).execute(self.pool()).await?;
        Ok(())
    }

    pub async fn user_of_link(&self, secret: &SecretHash) -> Result<Option<Uuid>> {
        let select = sqlx::query_scalar(
            "SELECT user_id FROM links WHERE secret_hash = $1 AND expires_at > now() AND user_id IS NOT NULL",
        );
        Ok(select.bind(secret).fetch_optional(self.pool()).await?)
    }

    /// A disabled user gets none.
    pub async fn create_session(&self, secret: &SecretHash, user: Uuid, lifetime: Duration) -> Result<()> {
        let insert = sqlx::query(
            "WITH ended AS (
                 DELETE FROM sessions WHERE expires_at < now()
                 OR secret_hash IN (SELECT secret_hash FROM sessions WHERE user_id = $2 ORDER BY expires_at DESC OFFSET $4)
             ), admitted AS (UPDATE users SET signed_in_at = now() WHERE id = $2 AND NOT is_disabled RETURNING id)
             INSERT INTO sessions (secret_hash, user_id, expires_at) SELECT $1, id, now() + $3 FROM admitted",
        );
        insert.bind(secret).bind(user).bind(lifetime).bind(MAX_SESSIONS - 1).execute(self.pool()).await?;
        Ok(())
    }

    pub async fn holder_of_session(&self, secret: &SecretHash) -> Result<Option<Principal>> {
        let select = format!(
            "SELECT {PRINCIPAL}, user_id FROM sessions JOIN users ON id = user_id
             WHERE secret_hash = $1 AND expires_at > now() AND NOT is_disabled"
        );
        sqlx::query(&select).bind(secret).fetch_optional(self.pool()).await?.map(principal).transpose()
    }

    pub async fn end_session(&self, secret: &SecretHash) -> Result<()> {
        sqlx::query("DELETE FROM sessions WHERE secret_hash = $1").bind(secret).execute(self.pool()).await?;
        Ok(())
    }
}
