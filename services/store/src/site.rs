//! The versions of the site file.

use std::sync::Arc;

use cdr::Site;
use sqlx::PgConnection;
use tokio::sync::Mutex;

use crate::{Error, Lock, Result, Store};

/// The version in force, already parsed.
pub(crate) type Cache = Arc<Mutex<(i32, Arc<Site>)>>;

impl Store {
    /// Stores a checked site file as a new version, if it differs from the latest. Returns that version.
    /// The first version covers all the past, and a later one takes effect now.
    pub async fn supply_site(&self, toml: &str) -> Result<Option<i32>> {
        let mut transaction = self.locked(Lock::Site).await?;
        let version = sqlx::query_scalar(
            "WITH latest AS (SELECT toml FROM site_versions ORDER BY version DESC LIMIT 1)
             INSERT INTO site_versions (effective_at, toml)
             SELECT CASE WHEN EXISTS (SELECT FROM latest) THEN clock_timestamp() ELSE '-infinity' END, $1
             WHERE NOT EXISTS (SELECT FROM latest WHERE toml = $1)
             RETURNING version",
        );
        let version: Option<i32> = version.bind(toml).fetch_optional(&mut *transaction).await?;
        if version.is_some() {
            crate::books::site_changed(&mut transaction).await?;
        }
        transaction.commit().await?;
        Ok(version)
    }

    /// The site in force now, whichever server supplied it.
    pub async fn site(&self) -> Result<Arc<Site>> {
        self.site_in(&mut *self.pool.acquire().await?).await
    }

    pub(crate) async fn site_in(&self, connection: &mut PgConnection) -> Result<Arc<Site>> {
        let (known, site) = self.site.lock().await.clone();
        let current = sqlx::query_as(
            "SELECT version, CASE WHEN version <> $1 THEN toml END FROM site_versions
             WHERE effective_at <= clock_timestamp() ORDER BY effective_at DESC, version DESC LIMIT 1",
        );
        let Some((version, Some(toml))): Option<(i32, Option<String>)> =
            current.bind(known).fetch_optional(connection).await?
        else {
            return Ok(site);
        };
        let site = Arc::new(
            Site::from_toml(&toml).map_err(|error| Error::Incompatible(format!("site version {version}: {error}")))?,
        );
        *self.site.lock().await = (version, site.clone());
        Ok(site)
    }
}
