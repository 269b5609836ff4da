//! Advisory locks, for work that only one transaction may do at a time across all servers.

use super::{Connection, Result, citus};

/// This is "trnk" in ASCII.
const NAMESPACE: i32 = 0x7472_6e6b;

/// Servers of different releases share a database during an upgrade, so the numbers never change.
#[derive(Clone, Copy)]
pub enum Lock {
    Migrations = 1,
    Partitions = 2,
    Merges = 3,
    Admins = 4,
    Site = 5,
    /// It covers whatever changes a price, an agreement, a statement or an invoice. It is taken before `Merges`.
    Ledger = 6,
    Alerts = 7,
    BlindTimes = 8,
    /// It is taken last, because every other entry of the audit log waits for it.
    Log = 9,
    Seals = 10,
    Expiry = 11,
    Archive = 12,
}

impl Lock {
    /// The lock is held until the transaction ends.
    pub async fn take(self, transaction: &mut Connection) -> Result<()> {
        self.ask(transaction, "SELECT pg_advisory_xact_lock($1, $2)").await?;
        match self {
            Self::Merges | Self::Ledger | Self::Seals => citus::await_commits(transaction).await,
            _ => Ok(()),
        }
    }

    /// Many transactions may share a lock while nobody has taken it.
    pub async fn share(self, transaction: &mut Connection) -> Result<()> {
        self.ask(transaction, "SELECT pg_advisory_xact_lock_shared($1, $2)").await
    }

    async fn ask(self, transaction: &mut Connection, select: &str) -> Result<()> {
        sqlx::query(select).bind(NAMESPACE).bind(self as i32).execute(transaction).await?;
        Ok(())
    }
}
