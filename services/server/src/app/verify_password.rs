//! Verifying a password, and slowing down those who guess.
//!
//! An attempt counts as a failure until it has succeeded, so that many at once cannot slip through.

use std::time::Duration;

use anyhow::Result;
use model::access::User;
use store::Store;
use store::access::{self, FailureKey};

use super::Client;
use crate::secrets;

/// This many failures cost no wait.
const FREE_FOR_NAME_AT_ADDRESS: i32 = 5;
const FREE_FOR_ADDRESS: i32 = 50;
/// It is high, so that a stranger cannot easily lock somebody out.
const FREE_FOR_NAME: i32 = 100;

/// The next attempt has to wait this long.
#[derive(Debug, thiserror::Error)]
#[error("too many wrong passwords")]
pub struct Throttled(pub Duration);

pub enum Verdict {
    Right(User),
    /// The password is wrong, or the user is disabled or has none.
    Wrong(User),
    UnknownName,
}

pub async fn run(store: &Store, client: &Client, name: &str, password: String) -> Result<Verdict> {
    let network = client.network();
    let by_both = FailureKey { name: Some(name), address: Some(&network) };
    let by_address = FailureKey { name: None, ..by_both };
    let by_name = FailureKey { address: None, ..by_both };

    let mut transaction = store.begin().await?;
    for (key, free) in [(by_both, FREE_FOR_NAME_AT_ADDRESS), (by_address, FREE_FOR_ADDRESS), (by_name, FREE_FOR_NAME)] {
        if let Some(wait) = access::count_failure(&mut transaction, key, free).await? {
            return Err(Throttled(wait).into());
        }
    }
    transaction.commit().await.map_err(store::Error::from)?;

    let account = access::account_named(&mut *store.connection().await?, name).await?;
    let (user, hash) = account.map(|account| (account.user, account.password_hash)).unzip();
    let is_right = secrets::is_password(password, hash.flatten()).await?;
    let Some(user) = user else { return Ok(Verdict::UnknownName) };
    if !is_right || user.disabled {
        return Ok(Verdict::Wrong(user));
    }

    let mut connection = store.connection().await?;
    access::clear_failures(&mut connection, by_both).await?;
    access::uncount_failure(&mut connection, by_address).await?;
    access::uncount_failure(&mut connection, by_name).await?;
    Ok(Verdict::Right(user))
}
