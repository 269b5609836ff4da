//! Creating the first admin, through a link that the server prints.

use std::time::Duration;

use anyhow::Result;
use model::access::{Role, User};
use store::access::{self, SignIn};
use store::{Lock, Store};

use super::Error;
use crate::secrets;

const LINK_LIFETIME: Duration = Duration::from_secs(24 * 3600);

/// Returns the secret of a new set-up link, unless there is an admin.
pub async fn new_link(store: &Store) -> Result<Option<String>> {
    let mut connection = store.connection().await?;
    if access::has_admin(&mut connection).await? {
        return Ok(None);
    }
    let (secret, hash) = secrets::new_secret("")?;
    access::create_link(&mut connection, &hash, None, LINK_LIFETIME).await?;
    Ok(Some(secret))
}

/// It uses up every set-up link. If the link is not valid, there is an admin already, or the name is taken, it changes
/// nothing and returns `None`.
pub async fn run(store: &Store, link: &str, name: &str, password: String) -> Result<Option<User>> {
    let name = secrets::checked_name(name).map_err(Error::Invalid)?;
    let hash = secrets::hash_new_password(password).await?;
    let mut transaction = store.locked(Lock::Admins).await?;
    let is_valid = access::take_setup_links(&mut transaction, &secrets::hash_of(link)).await?;
    if !is_valid || access::has_admin(&mut transaction).await? {
        return Ok(None);
    }
    let user = access::create_user(&mut transaction, &name, Role::Admin, SignIn::Password(&hash)).await?;
    if user.is_some() {
        transaction.commit().await.map_err(Error::from)?;
    }
    Ok(user)
}
