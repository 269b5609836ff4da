//! The versions of the site file.

mod addresses;
pub mod reassignment;

use std::sync::{Arc, Mutex, PoisonError};

use cdr::site::{History, Version};
use cdr::{Site, Timestamp};
use model::site::SiteVersion;
use sqlx::FromRow;

pub use addresses::{AddressGroup, address_groups, unknown_peers};
pub use model::site::Reassignment;
pub use reassignment::{closed_periods, pending};

use crate::db::columns::{Millis, Time};
use crate::db::{Connection, Error, Result, Store};

/// The first version's time may be stored as minus infinity, which the driver cannot read.
const VERSIONS: &str = "SELECT version, greatest(effective_at, '1900-01-01Z') AS effective_at, created_at, created_by,
    coalesce(toml = lag(toml) OVER (ORDER BY version), false) AS is_repeat, is_dated, toml FROM site_versions";

/// The number of the last version that has been parsed, and all up to it.
#[derive(Default)]
struct Parsed(Mutex<(i32, Arc<History>)>);

/// The site that is in force as the connection sees it: the latest version whose time has come.
pub async fn current(store: &Store, connection: &mut Connection) -> Result<Arc<Site>> {
    let (history, now) = history_and_time(store, connection).await?;
    Ok(history.in_force(now))
}

/// The same on a connection of its own.
pub async fn in_force(store: &Store) -> Result<Arc<Site>> {
    current(store, &mut *store.connection().await?).await
}

pub async fn history(store: &Store, connection: &mut Connection) -> Result<Arc<History>> {
    Ok(history_and_time(store, connection).await?.0)
}

/// The time is the database's, so that all servers agree on which version is in force.
async fn history_and_time(store: &Store, connection: &mut Connection) -> Result<(Arc<History>, Timestamp)> {
    #[derive(FromRow)]
    struct Row {
        version: i32,
        #[sqlx(try_from = "Time")]
        effective_at: Timestamp,
        is_repeat: bool,
        is_dated: bool,
        toml: String,
    }
    let select = sqlx::query_as("SELECT coalesce(max(version), 0), clock_timestamp() FROM site_versions");
    let (latest, now): (i32, Time) = select.fetch_one(&mut *connection).await?;
    let cache = store.cache::<Parsed>();
    let (mut known, history) = cache.0.lock().unwrap_or_else(PoisonError::into_inner).clone();
    if known >= latest {
        return Ok((history, now.into()));
    }
    let mut history = (*history).clone();
    let select = format!("SELECT * FROM ({VERSIONS}) AS own WHERE version > $1 ORDER BY version");
    let rows: Vec<Row> = sqlx::query_as(&select).bind(known).fetch_all(connection).await?;
    for Row { version, effective_at, is_repeat, is_dated, toml } in rows {
        let site =
            Site::from_toml(&toml).map_err(|error| Error::Incompatible(format!("site version {version}: {error}")))?;
        history.0.push(Version { effective_at, site: Arc::new(site), is_repeat, is_dated });
        known = version;
    }
    let history = Arc::new(history);
    *cache.0.lock().unwrap_or_else(PoisonError::into_inner) = (known, history.clone());
    Ok((history, now.into()))
}

/// The latest comes first.
pub async fn versions(connection: &mut Connection) -> Result<Vec<SiteVersion>> {
    #[derive(FromRow)]
    struct Row {
        version: i32,
        #[sqlx(try_from = "Time")]
        effective_at: Timestamp,
        #[sqlx(try_from = "Millis")]
        created_at: Timestamp,
        created_by: Option<String>,
    }
    let select =
        format!("SELECT version, effective_at, created_at, created_by FROM ({VERSIONS}) AS own ORDER BY 1 DESC");
    let version = |row: Row| SiteVersion {
        version: row.version,
        effective_at: Some(row.effective_at).filter(|&at| at > Timestamp::MIN),
        created_at: row.created_at,
        created_by: row.created_by,
    };
    Ok(sqlx::query_as(&select).fetch_all(connection).await?.into_iter().map(version).collect())
}

/// The number and the text of a version, or of the one in force.
pub async fn file(connection: &mut Connection, version: Option<i32>) -> Result<Option<(i32, String)>> {
    let select = sqlx::query_as(
        "SELECT version, toml FROM site_versions WHERE coalesce(version = $1, effective_at <= clock_timestamp())
         ORDER BY version DESC LIMIT 1",
    );
    Ok(select.bind(version).fetch_optional(connection).await?)
}

/// How a text relates to the stored versions.
#[derive(FromRow)]
pub struct Comparison {
    pub versions: i64,
    /// It is 0 while there is none.
    pub latest: i32,
    pub equals_latest: bool,
    /// It equals the last text that came from `serve --config`.
    pub equals_configured: bool,
}

pub async fn compare(connection: &mut Connection, toml: &str) -> Result<Comparison> {
    let select = sqlx::query_as(
        "SELECT count(*) AS versions, coalesce(max(version), 0) AS latest,
             (SELECT toml = $1 FROM site_versions ORDER BY version DESC LIMIT 1) IS TRUE AS equals_latest,
             (SELECT toml = $1 FROM site_versions WHERE created_by IS NULL ORDER BY version DESC LIMIT 1) IS TRUE AS equals_configured
         FROM site_versions",
    );
    Ok(select.bind(toml).fetch_one(connection).await?)
}

/// Returns its number and its effective time, which is now by default. The caller holds `Lock::Site`.
pub async fn insert(
    connection: &mut Connection,
    toml: &str,
    effective_at: Option<Timestamp>,
    is_dated: bool,
    by: Option<&str>,
) -> Result<(i32, Timestamp)> {
    let insert = sqlx::query_as(
        "INSERT INTO site_versions (effective_at, toml, created_by, is_dated)
         VALUES (coalesce($2, date_trunc('milliseconds', clock_timestamp())), $1, $3, $4) RETURNING version, effective_at",
    );
    let insert = insert.bind(toml).bind(effective_at.map(Timestamp::utc)).bind(by).bind(is_dated);
    let (version, effective_at): (i32, Time) = insert.fetch_one(connection).await?;
    Ok((version, effective_at.into()))
}
