//! An entry as it is stored and hashed.

use cdr::{Timestamp, UnknownWord};
use model::access::Role;
use model::audit::{Actor, AuditEntry, LogEntry};
use serde_json::{Value, json};
use sha2::{Digest, Sha256};

use crate::db::columns::Time;
use crate::db::storable;

/// The state before and the state after may each be this long.
const MAX_STATE_BYTES: usize = 64 << 10;
const MAX_TEXT_BYTES: usize = 2000;

/// The words stay text here, so that a row that was tampered with can still be read and checked.
#[derive(sqlx::FromRow)]
pub(super) struct Row {
    pub number: i64,
    #[sqlx(try_from = "Time")]
    pub at: Timestamp,
    pub actor: String,
    pub role: Option<String>,
    pub address: Option<String>,
    pub kind: String,
    pub action: String,
    pub description: Option<String>,
    pub subject: String,
    pub outcome: String,
    pub before: Option<String>,
    pub after: Option<String>,
    pub hash: String,
}

fn short_text(text: &str) -> String {
    storable(&text[..text.floor_char_boundary(MAX_TEXT_BYTES)])
}

fn short_state(state: &Value) -> String {
    let text = state.to_string();
    if text.len() <= MAX_STATE_BYTES {
        return text;
    }
    json!({ "begins_with": text[..text.floor_char_boundary(MAX_STATE_BYTES)] }).to_string()
}

impl Row {
    pub fn new(entry: &AuditEntry, number: i64, at: Timestamp, previous_hash: &str) -> Self {
        let mut row = Self {
            number,
            at,
            actor: short_text(&entry.by.actor),
            role: entry.by.role.map(|role| role.as_str().to_owned()),
            address: entry.by.address.clone(),
            kind: entry.kind.as_str().to_owned(),
            action: short_text(&entry.action),
            description: entry.description.as_deref().map(short_text),
            subject: short_text(&entry.subject),
            outcome: entry.outcome.as_str().to_owned(),
            before: entry.before.as_ref().map(short_state),
            after: entry.after.as_ref().map(short_state),
            hash: String::new(),
        };
        row.hash = row.hash_after(previous_hash);
        row
    }

    /// Stored hashes depend on this, so it may never change.
    pub fn hash_after(&self, previous_hash: &str) -> String {
        let Self {
            number,
            at,
            actor,
            role,
            address,
            kind,
            action,
            description,
            subject,
            outcome,
            before,
            after,
            hash: _,
        } = self;
        let texts = json!([actor, role, address, kind, action, subject, outcome, before, after]);
        let covered = match description {
            Some(description) => json!([previous_hash, number, at, texts, description]),
            None => json!([previous_hash, number, at, texts]),
        };
        hex::encode(Sha256::digest(covered.to_string()))
    }

    pub fn into_entry(self) -> Result<LogEntry, UnknownWord> {
        let state = |text: Option<String>| serde_json::from_str(&text?).ok();
        let role = self.role.as_deref().and_then(Role::from_word);
        let entry = AuditEntry {
            by: Actor { actor: self.actor, role, address: self.address },
            kind: self.kind.try_into()?,
            action: self.action,
            description: self.description,
            subject: self.subject,
            outcome: self.outcome.try_into()?,
            before: state(self.before),
            after: state(self.after),
        };
        Ok(LogEntry { number: self.number, at: self.at, entry, hash: self.hash })
    }
}
