//! Writing to the audit log. A use case that has a transaction of its own calls `store::audit::append` in that instead.

use std::collections::HashSet;

use model::access::Masks;
use model::audit::{AuditEntry, LogOutcome};
use model::retention::Retention;
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;
use store::Store;
use store::audit::Subject;
use ureq::http::Uri;
use uuid::Uuid;

use super::Result;

const SECRET_FIELDS: [&str; 4] = ["password", "new_password", "secret", "token"];

pub async fn log(store: &Store, entry: &AuditEntry) -> Result<()> {
    let mut transaction = store.begin().await?;
    store::audit::append(&mut transaction, entry).await?;
    Ok(transaction.commit().await?)
}

/// Call this before making a change. From then on the change reaches the log, even if the server dies.
pub async fn begin_change(store: &Store, entry: &AuditEntry) -> Result<Uuid> {
    let mut entry = entry.clone();
    redact(&mut entry);
    store::audit::add_pending(&mut *store.connection().await?, &entry).await
}

/// `entry` is `None` if nothing was changed.
pub async fn end_change(store: &Store, id: Uuid, entry: Option<AuditEntry>) -> Result<()> {
    let mut transaction = store.begin().await?;
    store::audit::delete_pending(&mut transaction, id).await?;
    if let Some(mut entry) = entry {
        redact(&mut entry);
        store::audit::append(&mut transaction, &entry).await?;
    }
    Ok(transaction.commit().await?)
}

/// Logs the changes whose server died before it could say how they ended.
pub async fn log_abandoned_changes(store: &Store) -> Result<()> {
    let mut transaction = store.begin().await?;
    for (began_at, mut entry) in store::audit::take_abandoned(&mut transaction).await? {
        entry.action = format!("{}, begun at {began_at}", entry.action);
        entry.outcome = LogOutcome::Unknown;
        store::audit::append(&mut transaction, &entry).await?;
    }
    Ok(transaction.commit().await?)
}

/// How something stands now, for an entry's `before` or `after`. It may hold secrets until it has been through [`redact`].
pub async fn state_of(store: &Store, subject: Subject, keys: &[String]) -> Result<Option<Value>> {
    let stored = store::audit::state_of(&mut *store.connection().await?, subject, keys).await?;
    match subject {
        Subject::Masks => with_defaults::<Masks>(stored).map(Some),
        Subject::Retention => with_defaults::<Retention>(stored).map(Some),
        _ => Ok(stored),
    }
}

/// A setting that was never changed is not stored, but it is in force.
fn with_defaults<T: Default + DeserializeOwned + Serialize>(stored: Option<Value>) -> Result<Value> {
    let setting: T = stored.map(serde_json::from_value).transpose()?.unwrap_or_default();
    Ok(serde_json::to_value(setting)?)
}

/// Hides the secrets in both states. Of a site file, it keeps only the lines that have changed.
pub fn redact(entry: &mut AuditEntry) {
    let before = site_file(&entry.before);
    let after = site_file(&entry.after);
    for (state, other) in [(&mut entry.before, &after), (&mut entry.after, &before)] {
        let Some(state) = state else { continue };
        if let Some(own) = state["lines"].as_str() {
            state["lines"] = changed_lines(own, other);
        }
        hide_secrets(state);
    }
}

fn site_file(state: &Option<Value>) -> String {
    state.as_ref().and_then(|state| state["lines"].as_str()).unwrap_or_default().to_owned()
}

/// The lines of `own` that `other` lacks, each with its number.
fn changed_lines(own: &str, other: &str) -> Value {
    let other: HashSet<&str> = other.lines().collect();
    let changed = (1u32..).zip(own.lines()).filter(|(_, line)| !other.contains(line));
    changed.map(|(number, line)| format!("{number}: {line}")).collect()
}

fn hide_secrets(value: &mut Value) {
    for (name, field) in value.as_object_mut().into_iter().flatten() {
        match field {
            Value::String(text) if SECRET_FIELDS.contains(&name.as_str()) => *text = "(hidden)".to_owned(),
            // A webhook's path is often its only key.
            Value::String(url) if name == "url" => {
                *url = format!("{}/…", url.parse::<Uri>().ok().as_ref().and_then(Uri::host).unwrap_or_default());
            }
            field => hide_secrets(field),
        }
    }
}

#[cfg(test)]
mod tests {
    use model::audit::Actor;
    use serde_json::json;

    use super::*;

    #[test]
    fn an_entry_keeps_changed_lines_and_no_secrets() {
        let after = json!({ "lines": "a\nc\nb", "password": "x", "target": { "url": "https://chat.example/key" } });
        let mut entry = Actor::server().makes("Change", "site", after);
        entry.before = Some(json!({ "lines": "a\nb\nd" }));
        redact(&mut entry);
        assert_eq!(entry.before, Some(json!({ "lines": ["3: d"] })));
        let after = json!({ "lines": ["2: c"], "password": "(hidden)", "target": { "url": "chat.example/…" } });
        assert_eq!(entry.after, Some(after));
    }
}
