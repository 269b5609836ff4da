//! Where a request comes from.

use std::net::IpAddr;

use model::access::Role;
use model::audit::Actor;

#[derive(Clone)]
pub struct Client {
    pub address: Option<IpAddr>,
    pub is_https: bool,
}

impl Client {
    pub fn actor(&self, name: &str, role: Option<Role>) -> Actor {
        Actor { actor: name.to_owned(), role, address: self.address.map(|address| address.to_string()) }
    }

    /// Wrong passwords are counted by this, because one subscriber has a whole /64 of IPv6.
    pub fn network(&self) -> String {
        match self.address {
            Some(IpAddr::V6(address)) => format!("{:016x}", address.to_bits() >> 64),
            Some(address) => address.to_string(),
            None => "unknown".to_owned(),
        }
    }
}
