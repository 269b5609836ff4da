//! The ledger's entries that name a stored file.

use billing::Coverage;
use cdr::Timestamp;
use serde::Serialize;
use utoipa::ToSchema;

use crate::files::StoredFile;

#[derive(Debug, Serialize, ToSchema)]
pub struct TariffVersion {
    pub version: i32,
    pub coverage: Coverage,
    pub effective_at: Timestamp,
    /// The earlier version that this one takes back. It then has no prices, and names the file of that one.
    pub withdraws: Option<i32>,
    /// The later version that has taken this one back.
    pub withdrawn_by: Option<i32>,
    pub prices: i32,
    /// The deck as it was uploaded.
    pub file: StoredFile,
    pub created_by: String,
    pub created_at: Timestamp,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct HistoryEntry {
    pub at: Timestamp,
    pub author: String,
    /// A person wrote it.
    pub is_note: bool,
    pub text: String,
    /// They are kept for good.
    pub files: Vec<StoredFile>,
}
