//! What every other module needs: pools, locks, `COPY`, Citus, migrations and the private cluster.

pub(crate) mod binary;
mod caches;
pub mod citus;
mod cluster;
pub(crate) mod columns;
pub(crate) mod copy;
pub mod copy_out;
mod cursor;
mod error;
mod locks;
pub(crate) mod migrations;
pub(crate) mod numeric;
pub(crate) mod partitions;
mod pools;
pub(crate) mod settings;

pub use cluster::{Cluster, ClusterError};
pub(crate) use columns::{storable, storable_json};
pub use cursor::Cursor;
pub use error::{Error, Result};
pub use locks::Lock;
pub use migrations::Recount;
pub use partitions::midnight;
pub(crate) use pools::APPLICATION;
pub use pools::{DEFAULT_QUERY_TIME, Store, prefer_indexes};
pub use sqlx::PgConnection as Connection;
pub use sqlx::postgres::PgConnectOptions as Address;

pub type Transaction = sqlx::Transaction<'static, sqlx::Postgres>;

/// Places a call's rows on one of Citus's workers, and finds them by Call-ID. Stored keys depend on this hash, so it
/// may never change.
pub fn call_key(call_id: &str) -> i64 {
    xxhash_rust::xxh3::xxh3_64(call_id.as_bytes()) as i64
}

/// Roll-ups count calls by this interval. Every time zone's months begin on one.
pub const QUARTER: cdr::Span = cdr::Span::secs(900);
/// Records are partitioned by UTC day.
pub const DAY: cdr::Span = cdr::Span::secs(86_400);
