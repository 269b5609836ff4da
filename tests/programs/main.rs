//! Through the built programs, which `./run test` builds first. The browser's tests are in `web/e2e`.
#![allow(clippy::unwrap_used)]

mod alerts;
mod api;
mod backup;
mod billing;
mod commands;
mod conformance;
mod faults;
mod harness;
mod health;
mod lifecycle;
mod links;
mod live;
mod parts;
mod quality;
mod rating;
mod receivers;
mod reconciliation;
mod shipping;
mod sipp;
mod site;
