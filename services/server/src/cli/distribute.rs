//! `trunkmeter db distribute`

use anyhow::{Context, Result};
use serde_json::json;
use store::db::citus;

use crate::cli::accounts::operator;
use crate::cli::database;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Spread the records, evidence, prices and roll-ups over the workers of the Citus coordinator in DATABASE_URL
    Distribute {
        /// The pieces of each table, and of each day. No more workers than this can share the work
        #[arg(long, value_name = "N", default_value_t = 16, value_parser = clap::value_parser!(u16).range(1..=1024))]
        shards: u16,
    },
}

pub async fn run(Command::Distribute { shards }: Command) -> Result<()> {
    let database = database::external().await?.context("set DATABASE_URL to the database on the Citus coordinator")?;
    let store = &database.store;
    let tables = citus::distribute(store, shards).await.context("nothing was distributed")?;
    let workers = citus::workers(&mut *store.connection().await?).await?;
    if tables > 0 {
        let after = json!({ "tables": tables, "workers": workers.iter().map(|it| &it.address).collect::<Vec<_>>() });
        crate::app::audit::log(store, &operator().makes("Distribute the database", "database", after)).await?;
    }
    crate::cli::print(&match tables {
        0 => "The tables were distributed already.".to_owned(),
        1 => "One more table is now distributed.".to_owned(),
        _ => format!("{tables} tables are now distributed."),
    })?;
    workers
        .iter()
        .try_for_each(|it| crate::cli::print(&format!("  {}: {} shards of the records", it.address, it.shards)))
}
