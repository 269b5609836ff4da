//! Users, browser sign-ins, links and API tokens. Only hashes of secrets come here.

use std::time::Duration;

use serde::Serialize;
use sqlx::PgConnection;
use utoipa::ToSchema;
use uuid::Uuid;

use crate::{Error, Lock, Result, Store, storable};

/// A user's oldest sign-in ends when there would be more than this.
const MAX_SESSIONS: i64 = 100;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum Role {
    Admin,
    Billing,
    Noc,
    Auditor,
    Probe,
}

impl Role {
    pub const NAMES: [&str; 5] = ["admin", "billing", "noc", "auditor", "probe"];

    pub fn as_str(self) -> &'static str {
        Self::NAMES[self as usize]
    }

    pub fn named(name: &str) -> Option<Self> {
        [Self::Admin, Self::Billing, Self::Noc, Self::Auditor, Self::Probe]
            .into_iter()
            .find(|role| role.as_str() == name)
    }
}

/// A signed-in user, or a token.
#[derive(Clone, Debug, PartialEq, Serialize, ToSchema)]
pub struct Principal {
    pub name: String,
    pub role: Role,
}

pub type SecretHash = [u8; 32];

fn principal(row: Option<(String, String)>) -> Result<Option<Principal>> {
    let Some((name, role)) = row else { return Ok(None) };
    let role = Role::named(&role).ok_or_else(|| Error::Incompatible(format!("{name} has the unknown role {role}")))?;
    Ok(Some(Principal { name, role }))
}

async fn insert_user(
    connection: &mut PgConnection,
    name: &str,
    role: Role,
    password_hash: Option<&str>,
) -> Result<Option<Uuid>> {
    let insert = sqlx::query_scalar(
        "INSERT INTO users (id, name, role, password_hash) VALUES ($1, $2, $3, $4) ON CONFLICT DO NOTHING RETURNING id",
    );
    Ok(insert
        .bind(Uuid::new_v4())
        .bind(name)
        .bind(role.as_str())
        .bind(password_hash)
        .fetch_optional(connection)
        .await?)
}

impl Store {
    /// `None` if the name is taken.
    pub async fn create_user(&self, name: &str, role: Role, password_hash: Option<&str>) -> Result<Option<Uuid>> {
        insert_user(&mut *self.pool.acquire().await?, name, role, password_hash).await
    }

    pub async fn has_admin(&self) -> Result<bool> {
        Ok(sqlx::query_scalar("SELECT EXISTS (SELECT FROM users WHERE role = 'admin')").fetch_one(&self.pool).await?)
    }

    pub async fn password_of(&self, name: &str) -> Result<Option<(Uuid, String)>> {
        let select = sqlx::query_as(
            "SELECT id, password_hash FROM users WHERE lower(name) = lower($1) AND password_hash IS NOT NULL",
        );
        Ok(select.bind(storable(name)).fetch_optional(&self.pool).await?)
    }

    /// Without a user, the link creates the first admin.
    pub async fn create_link(&self, secret: &SecretHash, user: Option<Uuid>, lifetime: Duration) -> Result<()> {
        let insert = sqlx::query(
            "WITH expired AS (DELETE FROM links WHERE expires_at < now())
             INSERT INTO links (secret_hash, user_id, expires_at) VALUES ($1, $2, now() + $3)",
        );
        insert.bind(secret).bind(user).bind(lifetime).execute(&self.pool).await?;
        Ok(())
    }

    pub async fn user_of_link(&self, secret: &SecretHash) -> Result<Option<Uuid>> {
        let select = sqlx::query_scalar(
            "SELECT user_id FROM links WHERE secret_hash = $1 AND expires_at > now() AND user_id IS NOT NULL",
        );
        Ok(select.bind(secret).fetch_optional(&self.pool).await?)
    }

    /// Uses up every set-up link. `None`, with nothing changed, if the link is not valid,
    /// there is an admin already, or the name is taken.
    pub async fn create_first_admin(&self, link: &SecretHash, name: &str, password_hash: &str) -> Result<Option<Uuid>> {
        let mut transaction = self.pool.begin().await?;
        Lock::FirstAdmin.take(&mut transaction).await?;
        let used = sqlx::query_scalar(
            "DELETE FROM links WHERE user_id IS NULL
             RETURNING secret_hash = $1 AND expires_at > now() AND NOT EXISTS (SELECT FROM users WHERE role = 'admin')",
        );
        if !used.bind(link).fetch_all(&mut *transaction).await?.contains(&true) {
            return Ok(None);
        }
        let user = insert_user(&mut transaction, name, Role::Admin, Some(password_hash)).await?;
        if user.is_some() {
            transaction.commit().await?;
        }
        Ok(user)
    }

    pub async fn create_session(&self, secret: &SecretHash, user: Uuid, lifetime: Duration) -> Result<()> {
        let insert = sqlx::query(
            "WITH ended AS (
                 DELETE FROM sessions WHERE expires_at < now()
                 OR secret_hash IN (SELECT secret_hash FROM sessions WHERE user_id = $2 ORDER BY expires_at DESC OFFSET $4)
             )
             INSERT INTO sessions (secret_hash, user_id, expires_at) VALUES ($1, $2, now() + $3)",
        );
        insert.bind(secret).bind(user).bind(lifetime).bind(MAX_SESSIONS - 1).execute(&self.pool).await?;
        Ok(())
    }

    pub async fn holder_of_session(&self, secret: &SecretHash) -> Result<Option<Principal>> {
        let select = sqlx::query_as(
            "SELECT name, role FROM sessions JOIN users ON id = user_id WHERE secret_hash = $1 AND expires_at > now()",
        );
        principal(select.bind(secret).fetch_optional(&self.pool).await?)
    }

    pub async fn end_session(&self, secret: &SecretHash) -> Result<()> {
        sqlx::query("DELETE FROM sessions WHERE secret_hash = $1").bind(secret).execute(&self.pool).await?;
        Ok(())
    }

    pub async fn create_token(&self, secret: &SecretHash, name: &str, role: Role) -> Result<()> {
        let insert = sqlx::query("INSERT INTO tokens (id, secret_hash, name, role) VALUES ($1, $2, $3, $4)");
        insert.bind(Uuid::new_v4()).bind(secret).bind(name).bind(role.as_str()).execute(&self.pool).await?;
        Ok(())
    }

    pub async fn holder_of_token(&self, secret: &SecretHash) -> Result<Option<Principal>> {
        principal(
            sqlx::query_as("SELECT name, role FROM tokens WHERE secret_hash = $1")
                .bind(secret)
                .fetch_optional(&self.pool)
                .await?,
        )
    }
}
