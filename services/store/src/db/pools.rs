//! The pools of connections, and the kinds of transaction.

use std::any::Any;
use std::sync::Arc;
use std::time::Duration;

use sqlx::pool::PoolConnection;
use sqlx::postgres::PgPoolOptions;
use sqlx::{Connection as _, Executor, PgPool, Postgres, Row};

use super::caches::Caches;
use super::{Address, Connection, Error, Lock, Recount, Result, Transaction, citus, migrations};

const MAX_BATCH_CONNECTIONS: u32 = 20;
/// Pages have a pool of their own, so that slow searches cannot hold up ingest.
const MAX_INTERACTIVE_CONNECTIONS: u32 = 10;
pub const DEFAULT_QUERY_TIME: Duration = Duration::from_secs(30);
/// A request waits this long for a connection, and is then told that the database is away.
const CONNECT_TIMEOUT: Duration = Duration::from_secs(3);
pub(super) const SNAPSHOT: &str = "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY";
pub(super) const HOLD_DAYS: &str = "LOCK ONLY evidence, ONLY cdrs IN ACCESS SHARE MODE";
pub(super) const OLDEST_POSTGRES: u32 = 14;
/// PostgreSQL knows our connections by this name.
pub(crate) const APPLICATION: &str = "trunkmeter";

tokio::task_local! {
    /// While somebody waits at a page, this is the longest that a statement may take.
    pub(super) static QUERY_TIME: Duration;
}

/// A handle on the database. Clones share its pools and caches.
#[derive(Clone)]
pub struct Store {
    batch: PgPool,
    interactive: PgPool,
    query_time: Duration,
    caches: Arc<Caches>,
}

fn pool(caches: &Arc<Caches>, address: &Address, size: u32, query_time: Option<Duration>) -> PgPool {
    let caches = caches.clone();
    PgPoolOptions::new()
        .max_connections(size)
        .acquire_timeout(CONNECT_TIMEOUT)
        .after_connect(move |connection, _| Box::pin(prepare(connection, caches.clone(), query_time)))
        .after_release(|connection, _| Box::pin(is_at_rest(connection)))
        .connect_lazy_with(address.clone())
}

async fn prepare(connection: &mut Connection, caches: Arc<Caches>, query_time: Option<Duration>) -> sqlx::Result<()> {
    // A plan made without the actual times cannot leave out partitions, and compiling it costs more than running it.
    connection.execute("SET plan_cache_mode = force_custom_plan; SET jit = off").await?;
    let schema_id = sqlx::query_scalar("SELECT tableoid::bigint FROM schema_versions LIMIT 1");
    caches.clear_if_restored(schema_id.fetch_one(&mut *connection).await?);
    if let Some(limit) = query_time {
        connection.execute(&*format!("SET statement_timeout = {}", limit.as_millis())).await?;
    }
    Ok(())
}

/// Whether a connection may go back to its pool. Work is dropped wherever it stands when a client hangs up, and the driver
/// misses two such places. After `BEGIN`, the next user would write into a transaction that nobody commits.
/// After `COPY`, it would take each answer for that of the next query.
async fn is_at_rest(connection: &mut Connection) -> sqlx::Result<bool> {
    // The two times are equal only in a transaction's first statement.
    let rows = connection.fetch_all("SELECT 'at rest' WHERE transaction_timestamp() = statement_timestamp()").await;
    Ok(rows.is_ok_and(|rows| rows.first().is_some_and(|row| matches!(row.try_get(0), Ok("at rest")))))
}

/// Unlike a pool, a single connection says why it cannot be made.
async fn connect(address: &Address) -> Result<Connection> {
    let connecting = tokio::time::timeout(4 * CONNECT_TIMEOUT, Connection::connect_with(address));
    let mut connection = match connecting.await.map_err(|_| Error::Away("it does not answer".to_owned()))? {
        Err(error) if error.to_string().contains("UnsupportedCertVersion") => {
            let cause = "its TLS certificate is of X.509 version 1, like the one that Citus makes for itself";
            let remedy = "give it one of version 3, or add ?sslmode=disable on a network that you trust";
            return Err(Error::Incompatible(format!("{cause}; {remedy}")));
        }
        connection => connection?,
    };
    let (version, encoding): (i32, String) =
        sqlx::query_as("SELECT current_setting('server_version_num')::int / 10000, current_setting('server_encoding')")
            .fetch_one(&mut connection)
            .await?;
    if version < OLDEST_POSTGRES as i32 || encoding != "UTF8" {
        let found = format!("this is PostgreSQL {version} with the encoding {encoding}");
        return Err(Error::Incompatible(format!("{found}; trunkmeter needs {OLDEST_POSTGRES} or later, and UTF8")));
    }
    Ok(connection)
}

impl Store {
    pub(crate) async fn connect(address: Address, recount: Recount) -> Result<Self> {
        let mut connection = connect(&address).await?;
        migrations::run(&mut connection, recount).await?;
        connection.close().await?;
        let caches = Arc::<Caches>::default();
        let batch = pool(&caches, &address.application_name(APPLICATION), MAX_BATCH_CONNECTIONS, None);
        let store = Self { interactive: batch.clone(), batch, query_time: Duration::ZERO, caches };
        Ok(store.with_query_time(DEFAULT_QUERY_TIME))
    }

    pub fn with_query_time(self, query_time: Duration) -> Self {
        let address = self.batch.connect_options();
        let interactive = pool(&self.caches, &address, MAX_INTERACTIVE_CONNECTIONS, Some(query_time));
        Self { interactive, query_time, ..self }
    }

    /// Within `work`, PostgreSQL breaks off a statement that takes longer than the query time.
    /// Tasks that it spawns, and reads that are long by their nature, have no such limit.
    pub async fn interactive<T>(&self, work: impl Future<Output = T>) -> T {
        QUERY_TIME.scope(self.query_time, work).await
    }

    pub(crate) fn pool(&self) -> &PgPool {
        if QUERY_TIME.try_with(|_| ()).is_ok() { &self.interactive } else { &self.batch }
    }

    /// Each statement on it is a transaction of its own. Let go of it before asking for another connection,
    /// because requests that each hold one and wait for a second can use up the pool.
    pub async fn connection(&self) -> Result<PoolConnection<Postgres>> {
        Ok(self.pool().acquire().await?)
    }

    /// The same without a time limit, for a read that is long by its nature.
    pub async fn batch_connection(&self) -> Result<PoolConnection<Postgres>> {
        Ok(self.batch.acquire().await?)
    }

    pub async fn begin(&self) -> Result<Transaction> {
        Ok(self.pool().begin().await?)
    }

    pub async fn locked(&self, lock: Lock) -> Result<Transaction> {
        let mut transaction = self.begin().await?;
        lock.take(&mut transaction).await?;
        Ok(transaction)
    }

    /// All its reads see the same moment.
    pub async fn snapshot(&self) -> Result<Transaction> {
        Ok(self.pool().begin_with(SNAPSHOT).await?)
    }

    /// The same without a time limit. No day expires under it, which a snapshot alone would not prevent.
    pub async fn long_snapshot(&self) -> Result<Transaction> {
        let mut snapshot = self.batch.begin_with(SNAPSHOT).await?;
        snapshot.execute(HOLD_DAYS).await?;
        Ok(snapshot)
    }

    pub async fn ping(&self) -> Result<()> {
        let asking = async { citus::await_commits(&mut *self.connection().await?).await };
        let answer = tokio::time::timeout(CONNECT_TIMEOUT, asking).await;
        answer.map_err(|_| Error::Away("it does not answer".to_owned()))?
    }

    /// Fails once a newer program has changed the schema.
    pub async fn check_schema(&self) -> Result<()> {
        migrations::version(&mut *self.connection().await?).await.map(drop)
    }

    /// It is emptied when a backup is restored.
    pub(crate) fn cache<T: Any + Default + Send + Sync>(&self) -> Arc<T> {
        self.caches.get()
    }

    pub(crate) fn clear_caches(&self) {
        self.caches.clear();
    }
}

/// For a transaction that takes a few thousand rows at a time out of tables that are growing fast. Their statistics
/// lag behind, and by those PostgreSQL would read or sort a whole table for every step.
///
/// For the same reason a long list of keys is written `ANY((SELECT $1)::uuid[])`. That hides its length from the
/// planner, which would otherwise expect it to match every row.
pub async fn prefer_indexes(transaction: &mut Connection) -> Result<()> {
    for setting in ["citus.propagate_set_commands = 'local'", "enable_seqscan = off", "enable_sort = off"] {
        transaction.execute(&*format!("SET LOCAL {setting}")).await?;
    }
    Ok(())
}
