//! Adding a person who signs in.

use anyhow::Result;
use model::access::{Role, User};
use store::access::{self, SignIn};

use super::{App, Error};
use crate::secrets;

pub(super) fn check_role(role: Role) -> Result<(), Error> {
    let refusal = || Error::Invalid("role: only a token can have the role probe".to_owned());
    Role::OF_USERS.contains(&role).then_some(()).ok_or_else(refusal)
}

/// Without a password, the user signs in through the OpenID Connect provider.
pub async fn run(app: &App, name: &str, role: Role, password: Option<String>) -> Result<User> {
    let name = secrets::checked_name(name).map_err(Error::Invalid)?;
    check_role(role)?;
    let hash = match password {
        Some(password) => Some(secrets::hash_new_password(password).await?),
        None if app.deployment.provider.is_some() => None,
        None => {
            let why = "password: give one, because this server has no OpenID Connect provider";
            return Err(Error::Invalid(why.to_owned()).into());
        }
    };
    let way = hash.as_deref().map_or(SignIn::Provider, SignIn::Password);
    let user = access::create_user(&mut *app.store.connection().await?, &name, role, way).await?;
    let taken = || Error::Refused(format!("there is a user {} already; choose another name", cdr::text::quoted(&name)));
    Ok(user.ok_or_else(taken)?)
}
