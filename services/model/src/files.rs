//! Files that people upload, and files that jobs make.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use uuid::Uuid;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema, sqlx::FromRow)]
pub struct StoredFile {
    pub id: Uuid,
    pub name: String,
    pub bytes: i64,
    pub sha256: String,
}
