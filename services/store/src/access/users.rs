//! The people who sign in. One is disabled and never deleted, so that a name in the log stays one person's.

use cdr::Timestamp;
use serde::Serialize;
use sqlx::postgres::PgRow;
use sqlx::{PgConnection, Row};
use utoipa::ToSchema;
use uuid::Uuid;

use super::{Role, SecretHash, throttle};
use crate::db::{Error, Lock, Result, Store, storable, time, time_if_any, word};

const MAX_USERS: i64 = 2000;

#[derive(Debug, Serialize, ToSchema)]
pub struct User {
    pub id: Uuid,
    pub name: String,
    pub role: Role,
    pub disabled: bool,
    /// The user signs in through the OpenID Connect provider.
    pub by_provider: bool,
    pub created_at: Timestamp,
    pub last_sign_in_at: Option<Timestamp>,
}

/// How a new user signs in.
#[derive(Clone, Copy)]
pub enum SignIn<'a> {
    /// With its hash.
    Password(&'a str),
    Provider,
    Link,
}

/// What is `None` stays as it is.
#[derive(Default)]
pub struct UserChange<'a> {
    pub role: Option<Role>,
    pub disabled: Option<bool>,
    pub password_hash: Option<&'a str>,
    /// A new password, or disabling, ends every sign-in but this one.
    pub spared_session: Option<SecretHash>,
}

fn user(row: &PgRow) -> Result<User> {
    Ok(User {
        id: row.try_get("id")?,
        name: row.try_get("name")?,
        role: word(row, "role", Role::from_word)?,
        disabled: row.try_get("is_disabled")?,
        by_provider: row.try_get("by_provider")?,
        created_at: time(row, "created_at")?.to_millis(),
        last_sign_in_at: time_if_any(row, "signed_in_at")?,
    })
}

async fn insert(connection: &mut PgConnection, name: &str, role: Role, way: SignIn<'_>) -> Result<Option<Uuid>> {
    if sqlx::query_scalar::<_, i64>("SELECT count(*) FROM users").fetch_one(&mut *connection).await? >= MAX_USERS {
        return Err(Error::Limit(format!("there are {MAX_USERS} users, which is the limit")));
    }
    let insert = sqlx::query_scalar(
        "INSERT INTO users (id, name, role, password_hash, by_provider) VALUES ($1, $2, $3, $4, $5)
         ON CONFLICT DO NOTHING RETURNING id",
    );
    let hash = if let SignIn::Password(hash) = way { Some(hash) } else { None };
    let insert = insert.bind(Uuid::new_v4()).bind(name).bind(role.as_str()).bind(hash);
    Ok(insert.bind(matches!(way, SignIn::Provider)).fetch_optional(connection).await?)
}

async fn has_admin(connection: &mut PgConnection) -> Result<bool> {
    let select = sqlx::query_scalar("SELECT EXISTS (SELECT FROM users WHERE role = 'admin' AND NOT is_disabled)");
    Ok(select.fetch_one(connection).await?)
}

impl Store {
    /// By name.
    pub async fn users(&self) -> Result<Vec<User>> {
        sqlx::query("SELECT * FROM users ORDER BY lower(name)").fetch_all(self.pool()).await?.iter().map(user).collect()
    }

    /// `None` if the name is taken.
    pub async fn create_user(&self, name: &str, role: Role, way: SignIn<'_>) -> Result<Option<Uuid>> {
        insert(&mut *self.pool().acquire().await?, name, role, way).await
    }

    pub async fn has_admin(&self) -> Result<bool> {
        has_admin(&mut *self.pool().acquire().await?).await
    }

    /// Uses up every set-up link. `None`, with nothing changed, if the link is not valid,
    /// there is an admin already, or the name is taken.
    pub async fn create_first_admin(&self, link: &SecretHash, name: &str, password_hash: &str) -> Result<Option<Uuid>> {
        let mut transaction = self.locked(Lock::Admins).await?;
        let used = sqlx::query_scalar(
            "DELETE FROM links WHERE user_id IS NULL RETURNING secret_hash = $1 AND expires_at > now()",
        );
        if !used.bind(link).fetch_all(&mut *transaction).await?.contains(&true) || has_admin(&mut transaction).await? {
            return Ok(None);
        }
        let user = insert(&mut transaction, name, Role::Admin, SignIn::Password(password_hash)).await?;
        if user.is_some() {
            transaction.commit().await?;
        }
        Ok(user)
    }

    pub async fn change_user(&self, id: Uuid, change: &UserChange<'_>) -> Result<User> {
        let mut transaction = self.locked(Lock::Admins).await?;
        let had_admin = has_admin(&mut transaction).await?;
        let update = sqlx::query(
            "UPDATE users SET role = coalesce($2, role), is_disabled = coalesce($3, is_disabled),
                 password_hash = coalesce($4, password_hash),
                 password_changed_at = CASE WHEN $4 IS NULL THEN password_changed_at ELSE now() END
             WHERE id = $1 RETURNING *",
        );
        let update = update.bind(id).bind(change.role.map(Role::as_str)).bind(change.disabled);
        let row = update.bind(change.password_hash).fetch_optional(&mut *transaction).await?;
        let changed = user(&row.ok_or_else(|| Error::Missing(format!("no user has the id {id}")))?)?;
        if had_admin && !has_admin(&mut transaction).await? {
            return Err(Error::Refused(format!("{} is the only admin; make another one first", changed.name)));
        }
        if changed.disabled || change.password_hash.is_some() {
            let end = sqlx::query("DELETE FROM sessions WHERE user_id = $1 AND secret_hash IS DISTINCT FROM $2");
            end.bind(id).bind(change.spared_session).execute(&mut *transaction).await?;
            throttle::forgive(&mut transaction, &changed.name).await?;
        }
        transaction.commit().await?;
        Ok(changed)
    }

    /// The user of this name, in any case, with the hash of the password if there is one.
    pub async fn user_named(&self, name: &str) -> Result<Option<(User, Option<String>)>> {
        let select = sqlx::query("SELECT * FROM users WHERE lower(name) = lower($1)").bind(storable(name));
        select
            .fetch_optional(self.pool())
            .await?
            .map(|row| Ok((user(&row)?, row.try_get("password_hash")?)))
            .transpose()
    }

    /// The user whom the provider knows as `subject`. The first time, that is the one with this name.
    pub async fn user_of_provider(&self, subject: &str, name: Option<&str>) -> Result<Option<Uuid>> {
        let bind = sqlx::query_scalar(
            "UPDATE users SET provider_subject = $1 WHERE by_provider AND (provider_subject = $1
                 OR provider_subject IS NULL AND lower(name) = lower($2) AND NOT EXISTS (SELECT FROM users WHERE provider_subject = $1))
             RETURNING id",
        );
        Ok(bind.bind(storable(subject)).bind(name.map(storable)).fetch_optional(self.pool()).await?)
    }
}
