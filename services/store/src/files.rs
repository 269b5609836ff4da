//! Uploaded sheets and dispute packs, kept byte for byte.

pub use model::files::StoredFile;
use sha2::{Digest, Sha256};
use sqlx::{Connection as _, Row};
use uuid::Uuid;

use crate::db::{Connection, Error, Result, storable};

const CHUNK_BYTES: usize = 4 << 20;
/// Beyond this many files that nothing keeps, the oldest are deleted.
const MAX_UNUSED: i64 = 200;

fn missing(id: Uuid) -> Error {
    Error::Missing(format!("no file has the id {id}; one that is not used is deleted after a week, so upload it again"))
}

/// Stores a file whole or not at all. Unless [`keep`] is called for it, it is deleted after a week.
pub async fn add(connection: &mut Connection, name: &str, content: &[u8], by: &str) -> Result<StoredFile> {
    let delete_unused = sqlx::query(
        "DELETE FROM files WHERE NOT is_kept AND (created_at < now() - interval '7 days'
             OR id IN (SELECT id FROM files WHERE NOT is_kept ORDER BY created_at DESC OFFSET $1))",
    );
    delete_unused.bind(MAX_UNUSED - 1).execute(&mut *connection).await?;

    let id = Uuid::new_v4();
    let mut transaction = connection.begin().await?;
    let insert = sqlx::query("INSERT INTO files (id, name, bytes, sha256, created_by) VALUES ($1, $2, $3, '', $4)");
    insert.bind(id).bind(storable(name)).bind(content.len() as i64).bind(by).execute(&mut *transaction).await?;
    // Hashing chunk by chunk keeps a large file from blocking the runtime's thread.
    let mut hash = Sha256::new();
    for (number, chunk) in (0i32..).zip(content.chunks(CHUNK_BYTES)) {
        hash.update(chunk);
        let insert = sqlx::query("INSERT INTO file_chunks (file_id, number, data) VALUES ($1, $2, $3)");
        insert.bind(id).bind(number).bind(chunk).execute(&mut *transaction).await?;
    }
    let update = sqlx::query_as("UPDATE files SET sha256 = $2 WHERE id = $1 RETURNING *");
    let file = update.bind(id).bind(hex::encode(hash.finalize())).fetch_one(&mut *transaction).await?;
    transaction.commit().await?;
    Ok(file)
}

/// From now on, the file is never deleted.
pub async fn keep(connection: &mut Connection, id: Uuid) -> Result<StoredFile> {
    let update = sqlx::query_as("UPDATE files SET is_kept = true WHERE id = $1 RETURNING *");
    update.bind(id).fetch_optional(connection).await?.ok_or_else(|| missing(id))
}

pub async fn get(connection: &mut Connection, id: Uuid) -> Result<StoredFile> {
    let select = sqlx::query_as("SELECT * FROM files WHERE id = $1");
    select.bind(id).fetch_optional(connection).await?.ok_or_else(|| missing(id))
}

pub async fn content(connection: &mut Connection, file: &StoredFile) -> Result<Vec<u8>> {
    let bytes = file.bytes as usize;
    let mut content = Vec::with_capacity(bytes);
    for number in 0..bytes.div_ceil(CHUNK_BYTES) {
        let select = sqlx::query("SELECT data FROM file_chunks WHERE file_id = $1 AND number = $2");
        let chunk = select.bind(file.id).bind(number as i32).fetch_optional(&mut *connection).await?;
        content.extend_from_slice(chunk.ok_or_else(|| missing(file.id))?.try_get("data")?);
    }
    Ok(content)
}
