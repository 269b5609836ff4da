//! Every SQL statement, and the private PostgreSQL cluster.

pub mod accounts;
pub mod alerts;
pub mod archive;
pub mod audit;
pub mod backup;
mod binary;
pub mod books;
pub mod citus;
mod cluster;
pub mod completeness;
mod copy;
mod copy_out;
pub mod disputes;
mod exports;
pub mod files;
pub mod health;
pub mod jobs;
mod links;
mod migrations;
mod probes;
pub mod qos;
pub mod records;
pub mod retention;
pub mod seals;
mod servers;
mod settings;
pub mod site;
pub mod vitals;

use std::collections::HashSet;
use std::sync::atomic::{AtomicI64, Ordering};
use std::sync::{Arc, Mutex};
use std::time::Duration;

pub use cluster::{Cluster, ClusterError};
pub use probes::Contact;
pub use sqlx::postgres::PgConnectOptions as Address;
use sqlx::postgres::{PgPoolOptions, PgRow};
use sqlx::{Connection, Executor, PgConnection, PgPool, Postgres, Row, Transaction};

const MAX_CONNECTIONS: u32 = 20;
/// Beside those, so that slow searches cannot hold up ingest.
const MAX_HURRIED_CONNECTIONS: u32 = 10;
pub const DEFAULT_QUERY_TIME: Duration = Duration::from_secs(30);
/// A request waits this long for a connection, and is then told that the database is away.
const CONNECT_TIMEOUT: Duration = Duration::from_secs(3);
const SNAPSHOT: &str = "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY";
const HOLD_DAYS: &str = "LOCK ONLY evidence, ONLY cdrs IN ACCESS SHARE MODE";
const OLDEST_POSTGRES: u32 = 14;
/// How PostgreSQL knows our connections.
const APPLICATION: &str = "trunkmeter";

#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// Trying again later may help.
    #[error("the database is not available: {0}")]
    Away(String),
    /// The request is beyond a stated limit.
    #[error("{0}")]
    Limit(String),
    /// What was asked for does not exist.
    #[error("{0}")]
    Missing(String),
    /// What is stored does not allow it.
    #[error("{0}")]
    Refused(String),
    #[error("{0}")]
    Incompatible(String),
    #[error("the database failed: {0}")]
    Failed(String),
}

impl From<sqlx::Error> for Error {
    fn from(error: sqlx::Error) -> Self {
        use sqlx::Error::{Database, Io, PoolClosed, PoolTimedOut, Protocol, Tls};
        let is_cancelled = error.as_database_error().and_then(|error| error.code()).is_some_and(|code| code == "57014");
        if let (true, Ok(limit)) = (is_cancelled, HURRY.try_with(Duration::as_secs)) {
            return Self::Limit(format!(
                "the query took more than {limit} s; choose a shorter range, or export the calls"
            ));
        }
        let is_away = match &error {
            Io(_) | Tls(_) | Protocol(_) | PoolTimedOut | PoolClosed => true,
            // Connection trouble, a deadlock, too few resources, a table in use, or a shutdown.
            Database(error) => error
                .code()
                .is_some_and(|code| ["08", "40", "53", "55P03", "57"].iter().any(|class| code.starts_with(class))),
            _ => false,
        };
        if is_away { Self::Away(error.to_string()) } else { Self::Failed(error.to_string()) }
    }
}

pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Work that only one transaction may do at a time, across all servers.
#[derive(Clone, Copy)]
enum Lock {
    Migrations = 1,
    Partitions = 2,
    Merges = 3,
    Admins = 4,
    Site = 5,
    /// Whatever changes a price, an agreement, a statement or an invoice. It is taken before `Merges`.
    Books = 6,
    Alerts = 7,
    BlindTimes = 8,
    /// It is taken last.
    Log = 9,
    Seals = 10,
    Expiry = 11,
    Archive = 12,
}

impl Lock {
    /// Held until the transaction ends.
    async fn take(self, transaction: &mut PgConnection) -> Result<()> {
        self.ask(transaction, "SELECT pg_advisory_xact_lock($1, $2)").await?;
        match self {
            Self::Merges | Self::Books | Self::Seals => citus::settle(transaction).await,
            _ => Ok(()),
        }
    }

    /// Many may share it, while nobody has taken it.
    async fn share(self, transaction: &mut PgConnection) -> Result<()> {
        self.ask(transaction, "SELECT pg_advisory_xact_lock_shared($1, $2)").await
    }

    async fn ask(self, transaction: &mut PgConnection, select: &str) -> Result<()> {
        // "trnk"
        const NAMESPACE: i32 = 0x7472_6e6b;
        sqlx::query(select).bind(NAMESPACE).bind(self as i32).execute(transaction).await?;
        Ok(())
    }
}

tokio::task_local! {
    /// Set while somebody waits at a page: the longest that a statement may take.
    static HURRY: Duration;
}

/// Pools of connections. Clones share them.
#[derive(Clone)]
pub struct Store {
    patient: PgPool,
    hurried: PgPool,
    query_time: Duration,
    caches: Arc<Caches>,
    books_changed: Arc<tokio::sync::Notify>,
}

/// What never changes once it is stored, unless a backup is restored.
#[derive(Default)]
struct Caches {
    /// The id of the table `schema_versions`, which a restore makes anew.
    life: AtomicI64,
    /// The days that are known to have a partition.
    days: Mutex<HashSet<cdr::Timestamp>>,
    site: site::Cache,
    tariffs: books::Cache,
}

impl Caches {
    fn clear(&self) {
        self.days.lock().into_iter().for_each(|mut days| days.clear());
        self.site.set(0, Arc::default());
        self.tariffs.clear();
    }

    fn pool(self: &Arc<Self>, address: &Address, size: u32, limit: Option<Duration>) -> PgPool {
        let (caches, options) =
            (self.clone(), PgPoolOptions::new().max_connections(size).acquire_timeout(CONNECT_TIMEOUT));
        let options = options.after_connect(move |connection, _| Box::pin(caches.clone().prepare(connection, limit)));
        options.after_release(|connection, _| Box::pin(is_at_rest(connection))).connect_lazy_with(address.clone())
    }

    async fn prepare(self: Arc<Self>, connection: &mut PgConnection, limit: Option<Duration>) -> sqlx::Result<()> {
        // A plan made without the actual times cannot leave out partitions, and compiling it costs more than running it.
        connection.execute("SET plan_cache_mode = force_custom_plan; SET jit = off").await?;
        let life = sqlx::query_scalar("SELECT tableoid::bigint FROM schema_versions LIMIT 1")
            .fetch_one(&mut *connection)
            .await?;
        if self.life.load(Ordering::SeqCst) != life {
            self.clear();
            self.life.store(life, Ordering::SeqCst);
        }
        if let Some(limit) = limit {
            connection.execute(&*format!("SET statement_timeout = {}", limit.as_millis())).await?;
        }
        Ok(())
    }
}

/// Whether a connection may go back to its pool. Work is dropped wherever it stands when a client hangs up, and the driver
/// misses two such places. After `BEGIN`, the next user would write into a transaction that nobody commits.
/// After `COPY`, it would take each answer for that of the next query.
async fn is_at_rest(connection: &mut PgConnection) -> sqlx::Result<bool> {
    // The two times are equal only in a transaction's first statement.
    let rows = connection.fetch_all("SELECT 'at rest' WHERE transaction_timestamp() = statement_timestamp()").await;
    Ok(rows.is_ok_and(|rows| rows.first().is_some_and(|row| matches!(row.try_get(0), Ok("at rest")))))
}

impl Store {
    /// Connects, and brings the schema up to date.
    pub async fn open(address: Address) -> Result<Self> {
        // Unlike the pool, a single connection says why it cannot be made.
        let connecting = tokio::time::timeout(4 * CONNECT_TIMEOUT, PgConnection::connect_with(&address));
        let mut connection = match connecting.await.map_err(|_| Error::Away("it does not answer".to_owned()))? {
            Err(error) if error.to_string().contains("UnsupportedCertVersion") => {
                let cause = "its TLS certificate is of X.509 version 1, like the one that Citus makes for itself";
                let remedy = "give it one of version 3, or add ?sslmode=disable on a network that you trust";
                return Err(Error::Incompatible(format!("{cause}; {remedy}")));
            }
            connection => connection?,
        };
        let (version, encoding): (i32, String) = sqlx::query_as(
            "SELECT current_setting('server_version_num')::int / 10000, current_setting('server_encoding')",
        )
        .fetch_one(&mut connection)
        .await?;
        if version < OLDEST_POSTGRES as i32 || encoding != "UTF8" {
            let found = format!("this is PostgreSQL {version} with the encoding {encoding}");
            return Err(Error::Incompatible(format!("{found}; trunkmeter needs {OLDEST_POSTGRES} or later, and UTF8")));
        }
        migrations::run(&mut connection).await?;
        connection.close().await?;
        let (caches, address) = (Arc::<Caches>::default(), address.application_name(APPLICATION));
        let patient = caches.pool(&address, MAX_CONNECTIONS, None);
        let store = Self {
            hurried: patient.clone(),
            patient,
            query_time: Duration::ZERO,
            caches,
            books_changed: Arc::default(),
        };
        Ok(store.with_query_time(DEFAULT_QUERY_TIME))
    }

    pub fn with_query_time(self, query_time: Duration) -> Self {
        let hurried = self.caches.pool(&self.patient.connect_options(), MAX_HURRIED_CONNECTIONS, Some(query_time));
        Self { hurried, query_time, ..self }
    }

    /// Within `work`, PostgreSQL breaks off a statement that takes longer than the query time.
    /// Tasks that it spawns, and reads that are long by their nature, have no such limit.
    pub async fn hurry<T>(&self, work: impl Future<Output = T>) -> T {
        HURRY.scope(self.query_time, work).await
    }

    fn pool(&self) -> &PgPool {
        if HURRY.try_with(|_| ()).is_ok() { &self.hurried } else { &self.patient }
    }

    /// Fails once a newer program has changed the schema.
    pub async fn check_schema(&self) -> Result<()> {
        migrations::version(&mut *self.pool().acquire().await?).await.map(drop)
    }

    async fn locked(&self, lock: Lock) -> Result<Transaction<'static, Postgres>> {
        let mut transaction = self.pool().begin().await?;
        lock.take(&mut transaction).await?;
        Ok(transaction)
    }

    /// All its reads see the same moment.
    async fn snapshot(&self) -> Result<Transaction<'static, Postgres>> {
        Ok(self.pool().begin_with(SNAPSHOT).await?)
    }

    /// The same without a time limit. No day expires under it, which a snapshot alone would not prevent.
    async fn long_snapshot(&self) -> Result<Transaction<'static, Postgres>> {
        let mut snapshot = self.patient.begin_with(SNAPSHOT).await?;
        snapshot.execute(HOLD_DAYS).await?;
        Ok(snapshot)
    }

    pub async fn ping(&self) -> Result<()> {
        let asking = async { citus::settle(&mut *self.pool().acquire().await?).await };
        let answer = tokio::time::timeout(CONNECT_TIMEOUT, asking).await;
        answer.map_err(|_| Error::Away("it does not answer".to_owned()))?
    }
}

/// For a transaction that takes a few thousand rows at a time out of tables that are growing fast. Their statistics
/// lag behind, and by those PostgreSQL would read or sort a whole table for every step.
///
/// For the same reason a long list of keys is written `ANY((SELECT $1)::uuid[])`. That hides its length from the
/// planner, which would otherwise expect it to match every row.
async fn prefer_indexes(transaction: &mut PgConnection) -> Result<()> {
    for setting in ["citus.propagate_set_commands = 'local'", "enable_seqscan = off", "enable_sort = off"] {
        transaction.execute(&*format!("SET LOCAL {setting}")).await?;
    }
    Ok(())
}

fn time(row: &PgRow, column: &str) -> Result<cdr::Timestamp> {
    Ok(row.try_get::<chrono::DateTime<chrono::Utc>, _>(column)?.into())
}

/// In milliseconds.
fn time_if_any(row: &PgRow, column: &str) -> Result<Option<cdr::Timestamp>> {
    Ok(row.try_get::<Option<chrono::DateTime<chrono::Utc>>, _>(column)?.map(|at| cdr::Timestamp::from(at).to_millis()))
}

fn json<T: serde::de::DeserializeOwned>(row: &PgRow, column: &str) -> Result<T> {
    Ok(row.try_get::<sqlx::types::Json<T>, _>(column)?.0)
}

/// A column that holds one of a closed list of words.
fn word<T>(row: &PgRow, column: &str, from_word: fn(&str) -> Option<T>) -> Result<T> {
    known(column, row.try_get(column)?, from_word)
}

fn known<T>(column: &str, text: &str, from_word: fn(&str) -> Option<T>) -> Result<T> {
    from_word(text)
        .ok_or_else(|| Error::Incompatible(format!("the stored {column} {text:?} is unknown; upgrade trunkmeter")))
}

/// `jsonb` cannot hold a NUL either.
fn storable_json(value: &impl serde::Serialize) -> Result<serde_json::Value> {
    fn mend(value: &mut serde_json::Value) {
        match value {
            serde_json::Value::String(text) if text.contains('\0') => *text = storable(text),
            serde_json::Value::Array(items) => items.iter_mut().for_each(mend),
            serde_json::Value::Object(fields) => fields.values_mut().for_each(mend),
            _ => {}
        }
    }
    let mut value = serde_json::to_value(value).map_err(|error| Error::Failed(error.to_string()))?;
    mend(&mut value);
    Ok(value)
}

/// PostgreSQL's text cannot hold a NUL, and neither can anything that we store.
fn storable(text: &str) -> String {
    text.replace('\0', "\u{fffd}")
}
