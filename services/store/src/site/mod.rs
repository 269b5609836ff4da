//! The versions of the site file.

mod preview;
mod reassign;

use std::sync::{Arc, Mutex, PoisonError};

use cdr::site::{History, Version};
use cdr::{Site, Timestamp};
use serde::Serialize;
use sqlx::postgres::PgRow;
use sqlx::{PgConnection, Row};
use utoipa::ToSchema;

pub use preview::{Move, UnknownPeer};
pub(crate) use reassign::Closed;
pub use reassign::{Reassignment, pending};

use crate::db::{Error, Lock, Result, Store, time};

const MAX_VERSIONS: usize = 2000;
/// The first version's time may be minus infinity.
const VERSIONS: &str = "SELECT version, greatest(effective_at, '1900-01-01Z') AS effective_at, created_at, created_by,
    coalesce(toml = lag(toml) OVER (ORDER BY version), false) AS is_repeat, toml FROM site_versions";

/// The versions that are parsed already, and the number of the last.
#[derive(Default)]
pub(crate) struct Cache(Mutex<(i32, Arc<History>)>);

impl Cache {
    pub fn set(&self, latest: i32, history: Arc<History>) {
        *self.0.lock().unwrap_or_else(PoisonError::into_inner) = (latest, history);
    }
}

#[derive(Debug, Serialize, ToSchema)]
pub struct SiteVersion {
    pub version: i32,
    /// Null for the first, which covers all the past.
    pub effective_at: Option<Timestamp>,
    pub created_at: Timestamp,
    /// Null if it came from `serve --config`.
    pub created_by: Option<String>,
}

/// A site file that has passed its checks.
pub struct SiteChange<'a> {
    pub toml: &'a str,
    /// Now by default.
    pub effective_at: Option<Timestamp>,
    /// `None` for `serve --config`, whose file is stored only if it differs from the last that came that way.
    pub by: Option<&'a str>,
    /// It is refused unless this is the latest version.
    pub based_on: Option<i32>,
}

/// Probes have one file for all times, and what they take for the core they never record.
fn check_core(history: &History, site: &Site, effective_at: Timestamp) -> Result<()> {
    let is_planned = effective_at > std::time::SystemTime::now().into();
    if is_planned && history.0.last().is_some_and(|latest| !latest.site.has_same_core(site)) {
        return Err(Error::Limit(
            "a change of which addresses are core cannot be dated ahead; save it when it happens".to_owned(),
        ));
    }
    Ok(())
}

fn version(row: &PgRow) -> Result<SiteVersion> {
    Ok(SiteVersion {
        version: row.try_get("version")?,
        effective_at: Some(time(row, "effective_at")?).filter(|&at| at > Timestamp::MIN),
        created_at: time(row, "created_at")?.to_millis(),
        created_by: row.try_get("created_by")?,
    })
}

/// The site that is in force as the connection sees it: the latest version whose time has come.
pub async fn current(store: &Store, connection: &mut PgConnection) -> Result<Arc<Site>> {
    store.site_in(connection).await
}

impl Store {
    pub async fn supply_site(&self, toml: &str) -> Result<Option<i32>> {
        self.change_site(&SiteChange { toml, effective_at: None, by: None, based_on: None }).await
    }

    /// Returns the new version, if it makes one. The records from its effective time on are then assigned again.
    pub async fn change_site(&self, change: &SiteChange<'_>) -> Result<Option<i32>> {
        let mut transaction = self.locked(Lock::Site).await?;
        let survey = sqlx::query_as(
            "SELECT count(*), coalesce(max(version), 0),
                 (SELECT toml = $1 FROM site_versions WHERE created_by IS NULL ORDER BY version DESC LIMIT 1) IS TRUE
                 OR (SELECT toml = $1 FROM site_versions ORDER BY version DESC LIMIT 1) IS TRUE
             FROM site_versions",
        );
        let (count, latest, is_known): (i64, i32, bool) = survey.bind(change.toml).fetch_one(&mut *transaction).await?;
        if change.by.is_none() && is_known {
            return Ok(None);
        } else if change.based_on.is_some_and(|base| base != latest) {
            return Err(Error::Refused(format!("version {latest} has been saved meanwhile; make your change on that")));
        } else if count >= MAX_VERSIONS as i64 {
            return Err(Error::Limit(format!("the site file has {MAX_VERSIONS} versions, which is the limit")));
        }
        if let Some(from) = change.effective_at {
            let site = Site::from_toml(change.toml).map_err(|error| Error::Limit(error.to_string()))?;
            check_core(&*self.site_history(&mut transaction).await?, &site, from)?;
        }
        let insert = sqlx::query_as(
            "INSERT INTO site_versions (effective_at, toml, created_by)
             VALUES (CASE WHEN $4 THEN '1900-01-01Z' ELSE coalesce($2, date_trunc('milliseconds', clock_timestamp())) END, $1, $3)
             RETURNING version, effective_at",
        );
        let insert = insert.bind(change.toml).bind(change.effective_at.map(Timestamp::utc)).bind(change.by);
        let (version, from): (i32, chrono::DateTime<chrono::Utc>) =
            insert.bind(count == 0).fetch_one(&mut *transaction).await?;
        crate::ledger::site_changed(&mut transaction).await?;
        reassign::start(&mut transaction, from.into()).await?;
        transaction.commit().await?;
        Ok(Some(version))
    }

    /// The latest first.
    pub async fn site_versions(&self) -> Result<Vec<SiteVersion>> {
        let select =
            format!("SELECT version, effective_at, created_at, created_by FROM ({VERSIONS}) AS own ORDER BY 1 DESC");
        sqlx::query(&select).fetch_all(self.pool()).await?.iter().map(version).collect()
    }

    /// The number and the text of a version, or of the one in force.
    pub async fn site_file(&self, version: Option<i32>) -> Result<Option<(i32, String)>> {
        let select = sqlx::query_as(
            "SELECT version, toml FROM site_versions WHERE coalesce(version = $1, effective_at <= clock_timestamp())
             ORDER BY version DESC LIMIT 1",
        );
        Ok(select.bind(version).fetch_optional(self.pool()).await?)
    }

    /// The site in force now, whichever server supplied it: the latest version whose time has come.
    pub async fn site(&self) -> Result<Arc<Site>> {
        self.site_in(&mut *self.pool().acquire().await?).await
    }

    pub async fn site_in(&self, connection: &mut PgConnection) -> Result<Arc<Site>> {
        let (history, now) = self.history_now(connection).await?;
        let current = history.0.iter().rev().find(|version| version.effective_at <= now);
        Ok(current.map(|version| version.site.clone()).unwrap_or_default())
    }

    pub(crate) async fn site_history(&self, connection: &mut PgConnection) -> Result<Arc<History>> {
        Ok(self.history_now(connection).await?.0)
    }

    /// With the database's time.
    async fn history_now(&self, connection: &mut PgConnection) -> Result<(Arc<History>, Timestamp)> {
        let select =
            sqlx::query("SELECT coalesce(max(version), 0) AS latest, clock_timestamp() AS now FROM site_versions");
        let row = select.fetch_one(&mut *connection).await?;
        let (latest, now): (i32, _) = (row.try_get("latest")?, time(&row, "now")?);
        let (mut known, history) = self.cache::<Cache>().0.lock().unwrap_or_else(PoisonError::into_inner).clone();
        if known >= latest {
            return Ok((history, now));
        }
        let (mut history, select) =
            ((*history).clone(), format!("SELECT * FROM ({VERSIONS}) AS own WHERE version > $1 ORDER BY version"));
        for row in sqlx::query(&select).bind(known).fetch_all(connection).await? {
            let number: i32 = row.try_get("version")?;
            let site = Site::from_toml(row.try_get("toml")?)
                .map_err(|error| Error::Incompatible(format!("site version {number}: {error}")))?;
            let (effective_at, is_repeat) = (time(&row, "effective_at")?, row.try_get("is_repeat")?);
            history.0.push(Version { effective_at, site: Arc::new(site), is_repeat });
            known = number;
        }
        let history = Arc::new(history);
        self.cache::<Cache>().set(known, history.clone());
        Ok((history, now))
    }
}
