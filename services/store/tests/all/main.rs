//! Each test has a PostgreSQL cluster of its own.
#![allow(clippy::unwrap_used)]

mod accounts;
mod alerts;
mod books;
mod jobs;
mod quality;
mod records;
mod schema;

use sqlx::{Connection, PgConnection};
use tempfile::TempDir;
use trunkmeter_store::{Cluster, Store};

/// Dropped in this order: the cluster stops before its folder goes.
struct Database {
    store: Store,
    cluster: Cluster,
    _folder: TempDir,
}

impl Database {
    async fn new() -> Self {
        let folder = TempDir::new().unwrap();
        let cluster = Cluster::start(folder.path()).unwrap();
        Self { store: Store::open(cluster.address()).await.unwrap(), cluster, _folder: folder }
    }

    async fn sql(&self) -> PgConnection {
        PgConnection::connect_with(&self.cluster.address()).await.unwrap()
    }
}
