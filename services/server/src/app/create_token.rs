//! Making an API token.

use std::ops::RangeInclusive;

use anyhow::Result;
use cdr::{Span, Timestamp};
use model::access::{Role, Token};
use store::Store;

use super::Error;
use crate::secrets;

const PREFIX: &str = "tm_";
const LIFETIME_DAYS: RangeInclusive<u16> = 1..=3650;

/// A request for a token that has passed its checks.
pub struct Request {
    name: String,
    role: Role,
    expires_at: Option<Timestamp>,
}

impl Request {
    /// Without `days`, the token works until it is revoked.
    pub fn new(name: &str, role: Role, days: Option<u16>) -> Result<Self, Error> {
        let name = secrets::checked_name(name).map_err(Error::Invalid)?;
        if days.is_some_and(|days| !LIFETIME_DAYS.contains(&days)) {
            let (fewest, most) = LIFETIME_DAYS.into_inner();
            return Err(Error::Invalid(format!("a token lasts from {fewest} to {most} days, or for good")));
        }
        let expires_at = days.map(|days| crate::now() + Span::secs(86_400 * i64::from(days)));
        Ok(Self { name, role, expires_at })
    }
}

/// Returns the token and its secret, of which only the hash is stored.
pub async fn run(store: &Store, request: Request) -> Result<(Token, String)> {
    let (secret, hash) = secrets::new_secret(PREFIX)?;
    let mut connection = store.connection().await?;
    let Request { name, role, expires_at } = request;
    Ok((store::access::create_token(&mut connection, &hash, &name, role, expires_at).await?, secret))
}
