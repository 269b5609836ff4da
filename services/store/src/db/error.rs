//! What can go wrong, sorted by what the caller can do about it.

use std::time::Duration;

use billing::ledger::Refusal;

use super::pools::QUERY_TIME;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// Trying again later may help.
    #[error("the database is not available: {0}")]
    Away(String),
    /// The request is beyond a stated limit.
    #[error("{0}")]
    Limit(String),
    /// The request is wrong, whatever is stored.
    #[error("{0}")]
    Invalid(String),
    /// What was asked for does not exist.
    #[error("{0}")]
    Missing(String),
    /// What is stored does not allow it.
    #[error("{0}")]
    Refused(String),
    /// The database or its contents need another version of the program.
    #[error("{0}")]
    Incompatible(String),
    #[error("the database failed: {0}")]
    Failed(String),
}

pub type Result<T, E = Error> = std::result::Result<T, E>;

const QUERY_CANCELLED: &str = "57014";
/// The SQLSTATE classes of connection trouble, a deadlock, too few resources, a table in use, and a shutdown.
const TRANSIENT: [&str; 5] = ["08", "40", "53", "55P03", "57"];

impl From<sqlx::Error> for Error {
    fn from(error: sqlx::Error) -> Self {
        use sqlx::Error::{ColumnDecode, Io, PoolClosed, PoolTimedOut, Protocol, Tls};
        let code = error.as_database_error().and_then(|error| error.code()).unwrap_or_default();
        if code == QUERY_CANCELLED
            && let Ok(limit) = QUERY_TIME.try_with(Duration::as_secs)
        {
            return Self::Limit(format!(
                "the query took more than {limit} s; choose a shorter range, or export the calls"
            ));
        }
        match &error {
            Io(_) | Tls(_) | Protocol(_) | PoolTimedOut | PoolClosed => Self::Away(error.to_string()),
            _ if TRANSIENT.iter().any(|class| code.starts_with(class)) => Self::Away(error.to_string()),
            ColumnDecode { source, .. } if source.is::<cdr::UnknownWord>() => {
                Self::Incompatible(format!("the stored word {source}; upgrade trunkmeter"))
            }
            _ => Self::Failed(error.to_string()),
        }
    }
}

impl From<Refusal> for Error {
    fn from(refusal: Refusal) -> Self {
        match refusal {
            Refusal::Invalid(why) => Self::Invalid(why),
            Refusal::Missing(what) => Self::Missing(what),
            Refusal::Conflict(why) => Self::Refused(why),
            Refusal::Limit(why) => Self::Limit(why),
        }
    }
}

impl From<serde_json::Error> for Error {
    fn from(error: serde_json::Error) -> Self {
        Self::Failed(error.to_string())
    }
}
