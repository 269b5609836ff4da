//! Every SQL statement, and the private PostgreSQL cluster. The functions here load and write, and decide nothing.
//!
//! Each module imports `db` and none of its siblings. Work that spans several is a use case of the server.

pub mod access;
pub mod alerts;
pub mod archive;
pub mod audit;
pub mod backup;
pub mod completeness;
pub mod db;
pub mod disputes;
pub mod exports;
pub mod files;
pub mod health;
pub mod idempotency;
pub mod jobs;
pub mod ledger;
pub mod links;
pub mod probes;
pub mod records;
pub mod retention;
pub mod seals;
pub mod servers;
pub mod site;
pub mod vitals;

pub use db::{
    Address, Cluster, ClusterError, Connection, Cursor, DEFAULT_QUERY_TIME, Error, Lock, Result, Store, Transaction,
};
pub use records::qos;

/// Connects, and brings the schema up to date, with all that is derived from the records.
pub async fn open(address: Address) -> Result<Store> {
    Store::connect(address, records::recount).await
}
