//! The parts of [`App`](super::App) that only some routes read.

use std::net::IpAddr;
use std::sync::atomic::AtomicU64;

use billing::Month;
use cdr::Direction;
use model::files::StoredFile;
use serde::Serialize;
use utoipa::ToSchema;

/// How clients reach this server and sign in.
#[derive(Default)]
pub struct Deployment {
    /// Browsers reach the server by HTTPS, whether it serves that itself or a proxy does.
    pub is_https: bool,
    /// These proxies' `X-Forwarded-For` is believed.
    pub trusted_proxies: Vec<IpAddr>,
    pub provider: Option<crate::oidc::Provider>,
}

/// What this process has done since it started.
#[derive(Default)]
pub struct Counters {
    pub stored: AtomicU64,
    pub duplicates: AtomicU64,
    /// The index is the first digit of the status.
    pub responses: [AtomicU64; 6],
}

/// In the demo: a partner's files to try.
#[derive(Clone, Serialize, ToSchema)]
pub struct Example {
    pub operator: String,
    pub direction: Direction,
    pub month: Month,
    pub usage_report: StoredFile,
    pub call_list: StoredFile,
}
