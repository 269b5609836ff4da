//! Tokens, links and passwords.

use anyhow::{Result, anyhow};
use argon2::password_hash::SaltString;
use argon2::{Argon2, PasswordHash, PasswordHasher, PasswordVerifier};
use sha2::{Digest, Sha256};
use store::access::SecretHash;
use tokio::sync::Semaphore;

const PASSWORD_CHARS: std::ops::RangeInclusive<usize> = 10..=256;
const NAME_CHARS: std::ops::RangeInclusive<usize> = 1..=64;

/// Each hash takes 19 MiB and a core for a moment, so a flood of sign-ins queues here.
static HASHING: Semaphore = Semaphore::const_new(2);
static QUEUE: Semaphore = Semaphore::const_new(MAX_PASSWORD_CHECKS);
pub const MAX_PASSWORD_CHECKS: usize = 64;

/// The queue of passwords to check is full.
#[derive(Debug, thiserror::Error)]
#[error("too many passwords are being checked")]
pub struct Busy;

fn random<const N: usize>() -> Result<[u8; N]> {
    let mut bytes = [0; N];
    getrandom::fill(&mut bytes).map_err(|error| anyhow!("the system gives no random numbers: {error}"))?;
    Ok(bytes)
}

/// A new secret and the hash to store. With 192 random bits it needs no slow hash.
pub fn new_secret(prefix: &str) -> Result<(String, SecretHash)> {
    let secret = format!("{prefix}{}", hex::encode(random::<24>()?));
    let hash = hash_of(&secret);
    Ok((secret, hash))
}

pub fn hash_of(secret: &str) -> SecretHash {
    Sha256::digest(secret).into()
}

/// The name of a user or a token, without the space around it.
pub fn checked_name(name: &str) -> Result<String, String> {
    let fits = NAME_CHARS.contains(&name.trim().chars().count()) && !name.contains(char::is_control);
    fits.then(|| name.trim().to_owned())
        .ok_or_else(|| format!("the name must have {} to {} characters", NAME_CHARS.start(), NAME_CHARS.end()))
}

pub fn check_password(password: &str) -> Result<(), String> {
    let fits = PASSWORD_CHARS.contains(&password.chars().count());
    fits.then_some(()).ok_or_else(|| {
        format!("the password must have {} to {} characters", PASSWORD_CHARS.start(), PASSWORD_CHARS.end())
    })
}

/// Runs a hash on a blocking thread, when its turn has come.
async fn in_turn<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> Result<T> {
    let _permit = QUEUE.try_acquire().map_err(|_| Busy)?;
    let turn = HASHING.acquire().await?;
    Ok(tokio::task::spawn_blocking(move || (work(), turn).0).await?)
}

/// Checks a password that somebody has chosen, and returns the hash to store.
pub async fn hash_new_password(password: String) -> Result<String> {
    check_password(&password).map_err(store::Error::Invalid)?;
    hash_password(password).await
}

async fn hash_password(password: String) -> Result<String> {
    let salt = SaltString::encode_b64(&random::<16>()?).map_err(|error| anyhow!(error))?;
    in_turn(move || Argon2::default().hash_password(password.as_bytes(), &salt).map(|hash| hash.to_string()))
        .await?
        .map_err(|error| anyhow!(error))
}

/// Takes as long without a stored hash as with one, so the time does not tell which names exist.
pub async fn is_password(password: String, stored: Option<String>) -> Result<bool> {
    let Some(stored) = stored else { return hash_password(password).await.map(|_| false) };
    in_turn(move || {
        PasswordHash::new(&stored)
            .is_ok_and(|hash| Argon2::default().verify_password(password.as_bytes(), &hash).is_ok())
    })
    .await
}
