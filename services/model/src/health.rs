//! What is known about the live probes.

use cdr::Timestamp;
use cdr::health::Health;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::columns::Time;

/// A probe's latest report.
#[derive(sqlx::FromRow)]
pub struct Heartbeat {
    pub name: String,
    /// When it arrived, on the server's clock.
    #[sqlx(rename = "heard_at", try_from = "Time")]
    pub at: Timestamp,
    #[sqlx(json)]
    pub health: Health,
}

impl Heartbeat {
    pub fn is_silent(&self, now: Timestamp) -> bool {
        now - self.at > Health::TIMEOUT
    }
}

/// A time in which a probe is not known to have watched.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema, sqlx::FromRow)]
pub struct BlindTime {
    pub probe: String,
    #[sqlx(rename = "from_at", try_from = "Time")]
    pub from: Timestamp,
    #[sqlx(rename = "to_at", try_from = "Time")]
    pub to: Timestamp,
}
