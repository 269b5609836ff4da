//! A keep-alive, as a probe reports it.

use std::net::IpAddr;

use serde::{Deserialize, Serialize};

use crate::Timestamp;

/// An OPTIONS outside any call, between one of our SBCs and a partner's address.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Ping {
    pub at: Timestamp,
    pub ours: IpAddr,
    pub theirs: IpAddr,
    pub by_us: bool,
    /// `None` if no response came in time.
    pub response_us: Option<u32>,
}
