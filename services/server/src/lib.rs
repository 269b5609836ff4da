//! The server. `app` has the use cases. `api`, `workers` and `cli` are thin, and call those and not each other.

mod alerts;
mod api;
pub mod app;
mod archive;
pub mod cli;
mod export;
mod files;
mod interop;
mod links;
mod oidc;
pub mod quality;
mod secrets;
mod troubles;
mod workers;

fn now() -> cdr::Timestamp {
    std::time::SystemTime::now().into()
}
