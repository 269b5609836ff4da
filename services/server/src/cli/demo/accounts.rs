//! The demo's users and tokens.

use std::time::Duration;

use anyhow::{Context, Result};
use serde_json::json;
use store::Store;
use store::access::{self, Masks, Role, SignIn};
use store::audit::Actor;

use super::ledger::CLERK;
use crate::app::{audit, create_token};
use crate::secrets;

const LINK_LIFETIME: Duration = Duration::from_secs(365 * 86_400);
const USERS: [(&str, Role); 3] =
    [("billing desk", Role::Billing), ("night shift", Role::Noc), ("external audit", Role::Auditor)];

/// Returns the secret of a link that signs this admin in.
pub async fn add_admin(store: &Store) -> Result<String> {
    let mut connection = store.connection().await?;
    let admin = access::create_user(&mut connection, CLERK, Role::Admin, SignIn::Link).await?;
    let admin = admin.context("the demo's database is not empty")?;
    let (secret, hash) = secrets::new_secret("")?;
    access::create_link(&mut connection, &hash, Some(admin.id), LINK_LIFETIME).await?;
    Ok(secret)
}

/// These users and tokens are only to look at. Nobody has their secrets.
pub async fn add_examples(store: &Store) -> Result<()> {
    let admin = Actor { role: Some(Role::Admin), ..Actor::named(CLERK) };
    for (name, role) in USERS {
        access::create_user(&mut *store.connection().await?, name, role, SignIn::Link).await?;
        audit::log(store, &admin.makes("Add a user", "users", json!({ "name": name, "role": role }))).await?;
    }
    for (name, role, days) in [("probe of the mirror ports", Role::Probe, None), ("Prometheus", Role::Noc, Some(365))] {
        create_token::run(store, create_token::Request::new(name, role, days)?).await?;
        let request = json!({ "name": name, "role": role, "expires_in_days": days });
        audit::log(store, &admin.makes("Make a token", "tokens", request)).await?;
    }
    let masks = Masks { noc: 3, ..Masks::default() };
    access::set_masks(&mut *store.connection().await?, &masks).await?;
    let mut entry = admin.makes("Set the masks", "masks", json!(masks));
    entry.before = Some(json!(Masks::default()));
    Ok(audit::log(store, &entry).await?)
}
