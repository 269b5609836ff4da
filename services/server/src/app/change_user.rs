//! Changing a user's role or password, or disabling the user.

use anyhow::Result;
use model::access::{Role, User};
use store::access::{self, SecretHash, UserChange};
use store::{Lock, Store};
use uuid::Uuid;

use super::{Error, add_user};
use crate::secrets;

/// What is `None` stays as it is.
#[derive(Default)]
pub struct Change {
    pub role: Option<Role>,
    pub disabled: Option<bool>,
    pub password: Option<String>,
    /// A new password, or disabling, ends every session of the user but this one.
    pub kept_session: Option<SecretHash>,
}

pub async fn run(store: &Store, id: Uuid, change: Change) -> Result<User> {
    change.role.map(add_user::check_role).transpose()?;
    let password_hash = match change.password {
        Some(password) => Some(secrets::hash_new_password(password).await?),
        None => None,
    };
    let update = UserChange { role: change.role, disabled: change.disabled, password_hash };

    let mut transaction = store.locked(Lock::Admins).await?;
    let had_admin = access::has_admin(&mut transaction).await?;
    let user = access::update_user(&mut transaction, id, &update).await?;
    if had_admin && !access::has_admin(&mut transaction).await? {
        return Err(Error::Refused(format!("{} is the only admin; make another one first", user.name)).into());
    }
    if user.disabled || update.password_hash.is_some() {
        access::end_sessions_of(&mut transaction, id, change.kept_session).await?;
        access::clear_failures_of(&mut transaction, &user.name).await?;
    }
    transaction.commit().await.map_err(Error::from)?;
    Ok(user)
}
