//! The audit log: rows that are only ever added, each with a hash that covers the one before.

mod reading;
mod states;

use cdr::Timestamp;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use sha2::{Digest, Sha256};
use sqlx::{PgConnection, Row};
use utoipa::ToSchema;
use uuid::Uuid;

pub use reading::{LogCheck, LogEntry, LogFilter};
pub use states::Subject;

use crate::access::Role;
use crate::db::{Error, Lock, Result, Store, storable, time};

/// Of the state before, and of the state after.
const MAX_STATE_BYTES: usize = 64 << 10;
const MAX_TEXT_BYTES: usize = 2000;
/// No request takes this long, so its server has died.
const ABANDONED: &str = "interval '2 hours'";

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
    /// The client's.
    pub address: Option<String>,
}

impl Actor {
    pub fn named(name: &str) -> Self {
        Self { actor: name.to_owned(), role: None, address: None }
    }

    pub(crate) fn server() -> Self {
        Self::named("trunkmeter")
    }

    pub fn does(&self, kind: LogKind, action: &str, subject: &str) -> AuditEntry {
        let (action, subject) = (action.to_owned(), subject.to_owned());
        AuditEntry { by: self.clone(), kind, action, subject, outcome: LogOutcome::Done, before: None, after: None }
    }

    /// A change that makes something new.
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
    /// What it was done to: mostly the route, with its query.
    pub subject: String,
    pub outcome: LogOutcome,
    /// Without secrets.
    #[schema(value_type = Option<Object>)]
    pub before: Option<Value>,
    #[schema(value_type = Option<Object>)]
    pub after: Option<Value>,
}

/// The columns from `actor` to `after`.
type Texts = [Option<String>; 9];

impl AuditEntry {
    fn texts(&self) -> Texts {
        let text = |text: &str| Some(storable(&text[..text.floor_char_boundary(MAX_TEXT_BYTES)]));
        let state = |state: &Option<Value>| {
            let json = state.as_ref()?.to_string();
            let beginning = &json[..json.floor_char_boundary(MAX_STATE_BYTES)];
            Some(if beginning.len() < json.len() {
                serde_json::json!({ "begins_with": beginning }).to_string()
            } else {
                json
            })
        };
        [
            text(&self.by.actor),
            self.by.role.and_then(|role| text(role.as_str())),
            self.by.address.clone(),
            text(self.kind.as_str()),
            text(&self.action),
            text(&self.subject),
            text(self.outcome.as_str()),
            state(&self.before),
            state(&self.after),
        ]
    }
}

/// Stored hashes depend on this, so it may never change.
fn hash(previous: &str, number: i64, at: Timestamp, texts: &Texts) -> String {
    hex::encode(Sha256::digest(serde_json::json!([previous, number, at, texts]).to_string()))
}

/// As the transaction's last step, because every other entry waits for its end.
pub async fn append(connection: &mut PgConnection, deed: &AuditEntry) -> Result<()> {
    Lock::Log.take(connection).await?;
    let last = sqlx::query(
        "SELECT coalesce(number, 0) + 1 AS number, coalesce(hash, '') AS hash, clock_timestamp() AS now
         FROM (SELECT) AS always LEFT JOIN (SELECT * FROM audit_log ORDER BY number DESC LIMIT 1) AS last ON true",
    );
    let last = last.fetch_one(&mut *connection).await?;
    let (number, at, texts) = (last.try_get("number")?, time(&last, "now")?.to_millis(), deed.texts());
    let insert = sqlx::query("INSERT INTO audit_log VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12)");
    let insert = texts.iter().fold(insert.bind(number).bind(at.utc()), |insert, text| insert.bind(text));
    insert.bind(hash(last.try_get("hash")?, number, at, &texts)).execute(connection).await?;
    Ok(())
}

impl Store {
    pub async fn log(&self, deed: &AuditEntry) -> Result<()> {
        let mut transaction = self.pool().begin().await?;
        append(&mut transaction, deed).await?;
        Ok(transaction.commit().await?)
    }

    /// Before a change is made. From here on it reaches the log, whatever becomes of the server.
    pub async fn begin_change(&self, deed: &AuditEntry) -> Result<Uuid> {
        let (id, deed) = (Uuid::new_v4(), serde_json::json!(deed).to_string());
        sqlx::query("INSERT INTO audit_pending (id, deed) VALUES ($1, $2)")
            .bind(id)
            .bind(deed)
            .execute(self.pool())
            .await?;
        Ok(id)
    }

    /// `deed` is `None` if nothing was changed.
    pub async fn end_change(&self, id: Uuid, deed: Option<&AuditEntry>) -> Result<()> {
        let mut transaction = self.pool().begin().await?;
        sqlx::query("DELETE FROM audit_pending WHERE id = $1").bind(id).execute(&mut *transaction).await?;
        if let Some(deed) = deed {
            append(&mut transaction, deed).await?;
        }
        Ok(transaction.commit().await?)
    }

    pub async fn log_abandoned_changes(&self) -> Result<()> {
        let mut transaction = self.pool().begin().await?;
        let take = format!("DELETE FROM audit_pending WHERE began_at < now() - {ABANDONED} RETURNING *");
        for row in sqlx::query(&take).fetch_all(&mut *transaction).await? {
            let deed: AuditEntry =
                serde_json::from_str(row.try_get("deed")?).map_err(|error| Error::Failed(error.to_string()))?;
            let action = format!("{}, begun at {}", deed.action, time(&row, "began_at")?.to_millis());
            append(&mut transaction, &AuditEntry { action, outcome: LogOutcome::Unknown, ..deed }).await?;
        }
        Ok(transaction.commit().await?)
    }
}
