//! The entries of the audit log.

use cdr::Timestamp;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use utoipa::ToSchema;

use crate::access::Role;

cdr::words! {
    LogKind {
        SignIn = "sign_in",
        Search = "search",
        Export = "export",
        Change = "change",
    }
}

cdr::words! {
    LogOutcome {
        Done = "done",
        Refused = "refused",
        /// The server failed or stopped meanwhile.
        Unknown = "unknown",
    }
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Actor {
    /// A user, a token, a login on the server's machine, or `trunkmeter` itself.
    pub actor: String,
    pub role: Option<Role>,
    /// The client's IP address.
    pub address: Option<String>,
}

impl Actor {
    pub fn named(name: &str) -> Self {
        Self { actor: name.to_owned(), role: None, address: None }
    }

    /// The server itself, for what it does without being asked.
    pub fn server() -> Self {
        Self::named("trunkmeter")
    }

    pub fn does(&self, kind: LogKind, action: &str, subject: &str) -> AuditEntry {
        AuditEntry {
            by: self.clone(),
            kind,
            action: action.to_owned(),
            description: None,
            subject: subject.to_owned(),
            outcome: LogOutcome::Done,
            before: None,
            after: None,
        }
    }

    /// An entry for a change that makes something new.
    pub fn makes(&self, action: &str, subject: &str, after: Value) -> AuditEntry {
        AuditEntry { after: Some(after), ..self.does(LogKind::Change, action, subject) }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[schema(as = Deed)]
pub struct AuditEntry {
    #[serde(flatten)]
    pub by: Actor,
    pub kind: LogKind,
    /// For people, like "Close a month". The wording may change.
    pub action: String,
    /// The act in a sentence, like "Closed March 2026 with Alfa". Null where `action` says as much, and in old entries.
    #[serde(default)]
    pub description: Option<String>,
    /// What it was done to: mostly the route, with its query.
    pub subject: String,
    pub outcome: LogOutcome,
    /// Without secrets.
    #[schema(value_type = Option<Object>)]
    pub before: Option<Value>,
    #[schema(value_type = Option<Object>)]
    pub after: Option<Value>,
}

impl AuditEntry {
    pub fn described(self, sentence: String) -> Self {
        Self { description: Some(sentence), ..self }
    }

    pub fn refused(self) -> Self {
        Self { outcome: LogOutcome::Refused, ..self }
    }
}

#[derive(Debug, Serialize, ToSchema)]
pub struct LogEntry {
    pub number: i64,
    pub at: Timestamp,
    #[serde(flatten)]
    pub entry: AuditEntry,
    pub hash: String,
}

#[derive(Debug, Default, Serialize, ToSchema)]
pub struct LogCheck {
    /// How many entries are intact, from the first on.
    pub entries: i64,
    /// The hash of the last intact entry. It vouches for all before it.
    pub hash: Option<String>,
    /// The first entry that is changed or missing.
    pub broken_at: Option<i64>,
}
