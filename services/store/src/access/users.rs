//! The people who sign in. A user is disabled and never deleted, so that a name in the log stays one person's.

use uuid::Uuid;

use super::{Role, User};
use crate::db::{Connection, Error, Result, storable};

const MAX_USERS: i64 = 2000;

/// A user with what is never shown.
#[derive(sqlx::FromRow)]
pub struct Account {
    #[sqlx(flatten)]
    pub user: User,
    pub password_hash: Option<String>,
}

/// How a new user signs in.
#[derive(Clone, Copy)]
pub enum SignIn<'a> {
    /// It holds the password's hash.
    Password(&'a str),
    Provider,
    Link,
}

/// What is `None` stays as it is.
#[derive(Default)]
pub struct UserChange {
    pub role: Option<Role>,
    pub disabled: Option<bool>,
    pub password_hash: Option<String>,
}

/// All users, by name.
pub async fn users(connection: &mut Connection) -> Result<Vec<User>> {
    Ok(sqlx::query_as("SELECT * FROM users ORDER BY lower(name)").fetch_all(connection).await?)
}

/// The name's case does not matter.
pub async fn account_named(connection: &mut Connection, name: &str) -> Result<Option<Account>> {
    let select = sqlx::query_as("SELECT * FROM users WHERE lower(name) = lower($1)");
    Ok(select.bind(storable(name)).fetch_optional(connection).await?)
}

pub async fn has_admin(connection: &mut Connection) -> Result<bool> {
    let select = sqlx::query_scalar("SELECT EXISTS (SELECT FROM users WHERE role = 'admin' AND NOT is_disabled)");
    Ok(select.fetch_one(connection).await?)
}

/// Returns `None` if the name is taken.
pub async fn create_user(connection: &mut Connection, name: &str, role: Role, way: SignIn<'_>) -> Result<Option<User>> {
    let users: i64 = sqlx::query_scalar("SELECT count(*) FROM users").fetch_one(&mut *connection).await?;
    if users >= MAX_USERS {
        return Err(Error::Limit(format!("there are {MAX_USERS} users, which is the limit")));
    }
    let insert = sqlx::query_as(
        "INSERT INTO users (id, name, role, password_hash, by_provider) VALUES ($1, $2, $3, $4, $5)
         ON CONFLICT DO NOTHING RETURNING *",
    );
    let hash = if let SignIn::Password(hash) = way { Some(hash) } else { None };
    let insert = insert.bind(Uuid::new_v4()).bind(name).bind(role.as_str()).bind(hash);
    Ok(insert.bind(matches!(way, SignIn::Provider)).fetch_optional(connection).await?)
}

pub async fn update_user(connection: &mut Connection, id: Uuid, change: &UserChange) -> Result<User> {
    let update = sqlx::query_as(
        "UPDATE users SET role = coalesce($2, role), is_disabled = coalesce($3, is_disabled),
             password_hash = coalesce($4, password_hash),
             password_changed_at = CASE WHEN $4 IS NULL THEN password_changed_at ELSE now() END
         WHERE id = $1 RETURNING *",
    );
    let update = update.bind(id).bind(change.role.map(Role::as_str)).bind(change.disabled).bind(&change.password_hash);
    update.fetch_optional(connection).await?.ok_or_else(|| Error::Missing(format!("no user has the id {id}")))
}

/// The user whom the provider knows as `subject`. The first time, the subject is bound to the user with this name.
pub async fn user_of_provider(connection: &mut Connection, subject: &str, name: Option<&str>) -> Result<Option<Uuid>> {
    let update = sqlx::query_scalar(
        "UPDATE users SET provider_subject = $1 WHERE by_provider AND (provider_subject = $1
             OR provider_subject IS NULL AND lower(name) = lower($2) AND NOT EXISTS (SELECT FROM users WHERE provider_subject = $1))
         RETURNING id",
    );
    Ok(update.bind(storable(subject)).bind(name.map(storable)).fetch_optional(connection).await?)
}
