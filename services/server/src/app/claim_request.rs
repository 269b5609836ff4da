//! Giving a request that is repeated with its `Idempotency-Key` one effect, on however many servers.
//!
//! The key is claimed before the work and finished after it, in transactions of their own. So a server that fails in
//! between leaves the outcome unknown, and a repeat is told so instead of being run.

use std::convert::Infallible;
use std::time::{Duration, Instant};

use store::Store;
use store::idempotency::{self, HEARTBEAT, Outcome};

use super::Result;

/// A repeat waits this long for the first request to end.
const MAX_WAIT: Duration = Duration::from_secs(60);
const FIRST_PAUSE: Duration = Duration::from_millis(20);
const MAX_PAUSE: Duration = Duration::from_millis(500);

pub struct Key {
    /// The hash of the sender and the key.
    pub id: Vec<u8>,
    /// The hash of the key, the method and the URI.
    pub target_hash: Vec<u8>,
    /// The route does no harm when it runs twice, so an unknown outcome need not stop a repeat.
    pub is_harmless_twice: bool,
}

pub enum Claim {
    /// The caller does the work, and then calls [`finish`].
    Granted,
    /// The request was done before.
    Done(Outcome),
    /// The key belongs to a request for something else.
    OtherTarget,
    /// The server failed or stopped during the first request.
    Unknown,
    StillRunning,
}

/// Waits while another request holds the key.
pub async fn run(store: &Store, key: &Key) -> Result<Claim> {
    let began = Instant::now();
    let mut pause = FIRST_PAUSE;
    loop {
        let claim = try_claim(store, key).await?;
        if !matches!(claim, Claim::StillRunning) || began.elapsed() > MAX_WAIT {
            return Ok(claim);
        }
        tokio::time::sleep(pause).await;
        pause = MAX_PAUSE.min(2 * pause);
    }
}

async fn try_claim(store: &Store, key: &Key) -> Result<Claim> {
    let connection = &mut *store.connection().await?;
    if idempotency::claim(connection, &key.id, &key.target_hash).await? {
        return Ok(Claim::Granted);
    }
    // The key may have been released this very moment. The next try gets it.
    let Some(first) = idempotency::get(connection, &key.id).await? else { return Ok(Claim::StillRunning) };
    if first.target_hash != key.target_hash {
        return Ok(Claim::OtherTarget);
    }
    Ok(match first.outcome.status {
        Some(500..) => Claim::Unknown,
        Some(_) => Claim::Done(first.outcome),
        None if !first.is_silent => Claim::StillRunning,
        None if !key.is_harmless_twice => Claim::Unknown,
        None if idempotency::take_over(connection, &key.id).await? => Claim::Granted,
        None => Claim::StillRunning,
    })
}

/// Tells the other servers that the request is still being worked on, until it is dropped.
pub async fn keep_alive(store: &Store, key: &Key) -> Infallible {
    loop {
        tokio::time::sleep(HEARTBEAT).await;
        let renew = async { idempotency::renew(&mut *store.connection().await?, &key.id).await };
        if let Err(error) = renew.await {
            tracing::warn!("A request's key could not be renewed: {error}");
        }
    }
}

/// A refusal has changed nothing, so it frees the key for a corrected request.
pub async fn finish(store: &Store, key: &Key, outcome: &Outcome) -> Result<()> {
    let connection = &mut *store.connection().await?;
    match outcome.status {
        Some(400..500) => idempotency::release(connection, &key.id).await,
        Some(500..) if key.is_harmless_twice => idempotency::release(connection, &key.id).await,
        _ => idempotency::finish(connection, &key.id, outcome).await,
    }
}

pub async fn delete_old_keys(store: &Store) -> Result<()> {
    idempotency::delete_old(&mut *store.connection().await?).await
}
