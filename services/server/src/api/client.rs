//! Who is asking, and from where.

use std::net::{IpAddr, SocketAddr};

use axum::extract::{ConnectInfo, FromRequestParts};
use axum::http::StatusCode;
use axum::http::header::ORIGIN;
use axum::http::request::Parts;
use store::access::Principal;
use store::audit::Actor;

use super::App;
use super::problem::Problem;
use crate::app::{Client, Deployment};

pub fn client_of(parts: &Parts, deployment: &Deployment) -> Client {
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
    let is_https =
        deployment.is_https || parts.headers.get(ORIGIN).is_some_and(|origin| origin.as_bytes().starts_with(b"https:"));
    Client { address, is_https }
}

impl FromRequestParts<App> for Client {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, app: &App) -> Result<Self, Problem> {
        Ok(client_of(parts, &app.deployment))
    }
}

/// A client that has signed in or shown a token.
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
        Ok(Self { who, client: client_of(parts, &app.deployment) })
    }
}
