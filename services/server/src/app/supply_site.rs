//! Storing the site file that a server was started with.

use cdr::Timestamp;
use model::audit::{Actor, LogKind};
use store::Store;
use store::audit::Subject;

use super::change_site::{self, SiteChange};
use super::{Result, audit};

/// Returns the new version, or `None` if the file has not changed. No route logs this change, so it is logged here.
pub async fn run(store: &Store, toml: &str, effective_at: Option<Timestamp>, by: &Actor) -> Result<Option<i32>> {
    let mut entry = by.does(LogKind::Change, "Store the site file of --config", "site/versions");
    entry.before = audit::state_of(store, Subject::Site, &[]).await?;
    let version = change_site::run(store, &SiteChange { toml, effective_at, by: None, based_on: None }).await?;
    if version.is_some() {
        entry.after = audit::state_of(store, Subject::Site, &[]).await?;
        audit::redact(&mut entry);
        audit::log(store, &entry).await?;
    }
    Ok(version)
}
