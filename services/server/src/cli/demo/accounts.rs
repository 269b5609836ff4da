//! Users and tokens to look at. Nobody has their secrets.

use anyhow::Result;
use serde_json::json;
use store::Store;
use store::access::{Masks, Role, SignIn};
use store::audit::Actor;

use super::ledger::CLERK;
use crate::secrets;

pub async fn add(store: &Store) -> Result<()> {
    let admin = Actor { role: Some(Role::Admin), ..Actor::named(CLERK) };
    for (name, role) in [("billing desk", Role::Billing), ("night shift", Role::Noc), ("external audit", Role::Auditor)]
    {
        store.create_user(name, role, SignIn::Link).await?;
        crate::app::audit::log(store, &admin.makes("Add a user", "users", json!({ "name": name, "role": role })))
            .await?;
    }
    for (name, role, days) in [("probe of the mirror ports", Role::Probe, None), ("Prometheus", Role::Noc, Some(365))] {
        let expires_at = days.and_then(|days| secrets::expiry(days).ok());
        store.create_token(&secrets::new_secret(secrets::TOKEN_PREFIX)?.1, name, role, expires_at).await?;
        crate::app::audit::log(
            store,
            &admin.makes("Make a token", "tokens", json!({ "name": name, "role": role, "expires_in_days": days })),
        )
        .await?;
    }
    let masks = Masks { noc: 3, ..Masks::default() };
    store.set_masks(&masks).await?;
    let mut entry = admin.makes("Set the masks", "masks", json!(masks));
    entry.before = Some(json!(Masks::default()));
    Ok(crate::app::audit::log(store, &entry).await?)
}
