//! Changing one's own password.

use anyhow::Result;
use model::access::Principal;
use store::Store;
use store::access::SecretHash;

use super::change_user::{self, Change};
use super::verify_password::{self, Verdict};
use super::{Client, Error};
use crate::secrets;

/// Every session of the user ends, but for `session`.
pub async fn run(
    store: &Store,
    client: &Client,
    who: &Principal,
    session: Option<SecretHash>,
    present: String,
    new: String,
) -> Result<()> {
    let id = who.user.ok_or_else(|| Error::Invalid("a token has no password".to_owned()))?;
    // This comes first, so that a new password that is too short costs no attempt.
    secrets::check_password(&new).map_err(Error::Invalid)?;
    let verdict = verify_password::run(store, client, &who.name, present).await?;
    if !matches!(verdict, Verdict::Right(user) if user.id == id) {
        return Err(Error::Refused("the present password is wrong, or you sign in without one".to_owned()).into());
    }
    change_user::run(store, id, Change { password: Some(new), kept_session: session, ..Change::default() }).await?;
    Ok(())
}
