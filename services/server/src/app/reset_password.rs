//! Giving a user who is locked out a random password.

use anyhow::{Result, bail};
use model::access::{Role, User};
use model::audit::Actor;
use serde_json::json;
use store::{Store, access};

use super::audit;
use super::change_user::{self, Change};
use crate::secrets;

const PASSWORD_CHARS: usize = 24;

/// It also enables a disabled user. Returns the user and the new password.
pub async fn run(store: &Store, name: &str, by: &Actor) -> Result<(User, String)> {
    let before = find(store, name).await?;
    let password = secrets::new_secret("")?.0[..PASSWORD_CHARS].to_owned();
    let change = Change { disabled: Some(false), password: Some(password.clone()), ..Change::default() };
    let after = change_user::run(store, before.id, change).await?;

    let state = |user: &User| json!({ "name": user.name, "disabled": user.disabled });
    let mut entry = by.makes("Reset a password", &format!("users/{}", after.id), state(&after));
    entry.before = Some(state(&before));
    audit::log(store, &entry).await?;
    Ok((after, password))
}

/// The error lists the admins, for somebody who has forgotten the name too.
async fn find(store: &Store, name: &str) -> Result<User> {
    let mut connection = store.connection().await?;
    if let Some(account) = access::account_named(&mut connection, name).await? {
        return Ok(account.user);
    }
    let admins = access::users(&mut connection).await?.into_iter().filter(|user| user.role == Role::Admin);
    let admins = admins.map(|user| format!("{:?}", user.name)).reduce(|list, name| format!("{list}, {name}"));
    bail!("there is no user {name:?}; the admins are: {}", admins.as_deref().unwrap_or("none"))
}
