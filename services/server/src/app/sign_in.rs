//! Starting and ending a browser's session. Each way to sign in returns `None` if it is refused.

use std::time::Duration;

use anyhow::Result;
use model::access::Principal;
use model::audit::{Actor, LogKind};
use store::Store;
use store::access::{self, SecretHash};
use uuid::Uuid;

use super::verify_password::{self, Verdict};
use super::{Client, audit};
use crate::oidc::Person;
use crate::secrets;

pub const LIFETIME: Duration = Duration::from_secs(12 * 3600);

pub struct Session {
    /// The browser keeps it in a cookie. Only its hash is stored.
    pub secret: String,
    pub holder: Principal,
}

pub async fn with_password(store: &Store, client: &Client, name: &str, password: String) -> Result<Option<Session>> {
    const ACTION: &str = "Sign in with a password";
    let name = match verify_password::run(store, client, name.trim(), password).await? {
        Verdict::Right(user) => return start(store, client, user.id, ACTION).await,
        Verdict::Wrong(user) => user.name,
        // An unknown name is not logged, because it may be a password in the wrong field.
        Verdict::UnknownName => "(unknown name)".to_owned(),
    };
    log_refusal(store, client, &name, ACTION).await?;
    Ok(None)
}

pub async fn with_link(store: &Store, client: &Client, secret: &str) -> Result<Option<Session>> {
    let user = access::user_of_link(&mut *store.connection().await?, &secrets::hash_of(secret)).await?;
    let Some(user) = user else { return Ok(None) };
    start(store, client, user, "Sign in with a link").await
}

/// `person` is who the OpenID Connect provider says has signed in there.
pub async fn with_provider(store: &Store, client: &Client, person: Person) -> Result<Option<Session>> {
    const ACTION: &str = "Sign in through the provider";
    let name = person.name.as_deref();
    let user = access::user_of_provider(&mut *store.connection().await?, &person.subject, name).await?;
    if let Some(user) = user
        && let Some(session) = start(store, client, user, ACTION).await?
    {
        return Ok(Some(session));
    }
    log_refusal(store, client, name.unwrap_or(&person.subject), ACTION).await?;
    Ok(None)
}

/// Starts a session for a user who has proved who they are, unless that user is disabled.
pub async fn start(store: &Store, client: &Client, user: Uuid, action: &str) -> Result<Option<Session>> {
    let (secret, hash) = secrets::new_secret("")?;
    let mut connection = store.connection().await?;
    access::create_session(&mut connection, &hash, user, LIFETIME).await?;
    let Some(holder) = access::holder_of_session(&mut connection, &hash).await? else { return Ok(None) };
    drop(connection);
    audit::log(store, &client.actor(&holder.name, Some(holder.role)).does(LogKind::SignIn, action, "session")).await?;
    Ok(Some(Session { secret, holder }))
}

pub async fn end(store: &Store, session: &SecretHash, by: &Actor) -> Result<()> {
    access::end_session(&mut *store.connection().await?, session).await?;
    Ok(audit::log(store, &by.does(LogKind::SignIn, "Sign out", "session")).await?)
}

async fn log_refusal(store: &Store, client: &Client, name: &str, action: &str) -> Result<()> {
    Ok(audit::log(store, &client.actor(name, None).does(LogKind::SignIn, action, "session").refused()).await?)
}
