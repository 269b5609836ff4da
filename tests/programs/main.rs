//! Through the built programs, which `./run test` builds first. The browser's tests are in `web/e2e`.
#![allow(clippy::unwrap_used)]

mod access;
mod alerts;
mod amendments;
mod api;
mod archive;
mod audit;
mod backup;
mod billing;
mod citus;
mod commands;
mod conformance;
mod distributed;
mod exports;
mod faults;
mod harness;
mod health;
mod layers;
mod ledger;
mod lifecycle;
mod links;
mod live;
mod masks;
mod parts;
mod quality;
mod rating;
mod receivers;
mod reconciliation;
mod requests;
mod retention;
mod servers;
mod shipping;
mod sipp;
mod site;
mod tls;
mod upgrade;
