//! Who is asking, and from where.

use std::net::{IpAddr, SocketAddr};

use axum::extract::{ConnectInfo, FromRequestParts};
use axum::http::StatusCode;
use axum::http::header::ORIGIN;
use axum::http::request::Parts;
use store::access::{Principal, Role};
use store::audit::Actor;

use super::App;
use super::problem::Problem;
use crate::app::Deployment;

#[derive(Clone)]
pub struct Client {
    pub address: Option<IpAddr>,
    pub is_https: bool,
}

impl Client {
    pub fn of(parts: &Parts, deployment: &Deployment) -> Self {
        let mut address = parts.extensions.get::<ConnectInfo<SocketAddr>>().map(|peer| peer.ip().to_canonical());
        let headers = parts.headers.get_all("x-forwarded-for").iter().filter_map(|header| header.to_str().ok());
        // Each proxy adds its own client at the end. What stands before the first stranger may be forged.
        for entry in headers.flat_map(|list| list.split(',')).rev() {
            match entry.trim().parse::<IpAddr>() {
                Ok(before) if address.is_some_and(|hop| deployment.trusted_proxies.contains(&hop)) => {
                    address = Some(before.to_canonical())
                }
                _ => break,
            }
        }
        // Behind a proxy that the server was not told of, the page's origin is the only sign of TLS.
        let is_https = deployment.is_https
            || parts.headers.get(ORIGIN).is_some_and(|origin| origin.as_bytes().starts_with(b"https:"));
        Self { address, is_https }
    }

    pub fn actor(&self, name: &str, role: Option<Role>) -> Actor {
        Actor { actor: name.to_owned(), role, address: self.address.map(|address| address.to_string()) }
    }

    /// For counting attempts. One subscriber has a whole /64 of IPv6.
    pub fn network(&self) -> String {
        match self.address {
            Some(IpAddr::V6(address)) => format!("{:016x}", address.to_bits() >> 64),
            Some(address) => address.to_string(),
            None => "unknown".to_owned(),
        }
    }
}

impl FromRequestParts<App> for Client {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, app: &App) -> Result<Self, Problem> {
        Ok(Self::of(parts, &app.deployment))
    }
}

/// A client that is admitted.
#[derive(Clone)]
pub struct Visitor {
    pub who: Principal,
    pub client: Client,
}

impl Visitor {
    pub fn actor(&self) -> Actor {
        self.client.actor(&self.who.name, Some(self.who.role))
    }
}

impl FromRequestParts<App> for Visitor {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, app: &App) -> Result<Self, Problem> {
        let who = parts.extensions.get().cloned().ok_or_else(|| Problem::new(StatusCode::UNAUTHORIZED, "sign in"))?;
        Ok(Self { who, client: Client::of(parts, &app.deployment) })
    }
}
