//! Sheets that people upload, kept as they came.

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};
use sqlx::postgres::PgRow;
use sqlx::{PgConnection, Row};
use utoipa::ToSchema;
use uuid::Uuid;

use crate::db::{Error, Result, Store, storable};

const CHUNK_BYTES: usize = 4 << 20;
/// Beyond this many files that nothing keeps, the oldest go.
const MAX_LOOSE: i64 = 200;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct StoredFile {
    pub id: Uuid,
    pub name: String,
    pub bytes: i64,
    pub sha256: String,
}

pub(crate) fn file(row: &PgRow) -> Result<StoredFile> {
    Ok(StoredFile {
        id: row.try_get("id")?,
        name: row.try_get("name")?,
        bytes: row.try_get("bytes")?,
        sha256: row.try_get("sha256")?,
    })
}

fn gone(id: Uuid) -> Error {
    Error::Missing(format!("no file has the id {id}; one that is not used is deleted after a week, so upload it again"))
}

/// From now on, the file is never deleted.
pub(crate) async fn keep(connection: &mut PgConnection, id: Uuid) -> Result<StoredFile> {
    let update = sqlx::query("UPDATE files SET is_kept = true WHERE id = $1 RETURNING *");
    file(&update.bind(id).fetch_optional(connection).await?.ok_or_else(|| gone(id))?)
}

impl Store {
    pub async fn add_file(&self, name: &str, content: &[u8], created_by: &str) -> Result<StoredFile> {
        let forget = sqlx::query(
            "DELETE FROM files WHERE NOT is_kept AND (created_at < now() - interval '7 days'
                 OR id IN (SELECT id FROM files WHERE NOT is_kept ORDER BY created_at DESC OFFSET $1))",
        );
        forget.bind(MAX_LOOSE - 1).execute(self.pool()).await?;
        let (mut transaction, id, mut hash) = (self.pool().begin().await?, Uuid::new_v4(), Sha256::new());
        let insert = sqlx::query("INSERT INTO files (id, name, bytes, sha256, created_by) VALUES ($1, $2, $3, '', $4)");
        insert
            .bind(id)
            .bind(storable(name))
            .bind(content.len() as i64)
            .bind(created_by)
            .execute(&mut *transaction)
            .await?;
        for (number, chunk) in (0i32..).zip(content.chunks(CHUNK_BYTES)) {
            hash.update(chunk);
            sqlx::query("INSERT INTO file_chunks VALUES ($1, $2, $3)")
                .bind(id)
                .bind(number)
                .bind(chunk)
                .execute(&mut *transaction)
                .await?;
        }
        let update = sqlx::query("UPDATE files SET sha256 = $2 WHERE id = $1 RETURNING *")
            .bind(id)
            .bind(hex::encode(hash.finalize()));
        let stored = file(&update.fetch_one(&mut *transaction).await?)?;
        transaction.commit().await?;
        Ok(stored)
    }

    pub async fn file(&self, id: Uuid) -> Result<StoredFile> {
        file(
            &sqlx::query("SELECT * FROM files WHERE id = $1")
                .bind(id)
                .fetch_optional(self.pool())
                .await?
                .ok_or_else(|| gone(id))?,
        )
    }

    pub async fn file_content(&self, file: &StoredFile) -> Result<Vec<u8>> {
        let mut content = Vec::with_capacity(file.bytes as usize);
        for number in 0..(file.bytes as usize).div_ceil(CHUNK_BYTES) {
            let select = sqlx::query("SELECT data FROM file_chunks WHERE file_id = $1 AND number = $2")
                .bind(file.id)
                .bind(number as i32);
            content
                .extend_from_slice(select.fetch_optional(self.pool()).await?.ok_or_else(|| gone(file.id))?.try_get(0)?);
        }
        Ok(content)
    }
}
