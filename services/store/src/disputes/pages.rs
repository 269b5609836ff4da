//! The calls of a comparison, in packed pages.

use super::ReconciliationId;
use crate::db::{Connection, Result};

const PAGES_IN_AN_INSERT: usize = 200;

/// Some calls of one list.
pub struct Page {
    pub list: &'static str,
    /// It counts from 0.
    pub number: i32,
    pub data: Vec<u8>,
}

pub async fn replace(connection: &mut Connection, id: ReconciliationId, pages: &[Page]) -> Result<()> {
    sqlx::query("DELETE FROM reconciliation_pages WHERE reconciliation = $1")
        .bind(id)
        .execute(&mut *connection)
        .await?;
    let insert = "INSERT INTO reconciliation_pages (reconciliation, list, page, data)
        SELECT $1, * FROM unnest($2::text[], $3::integer[], $4::bytea[])";
    for pages in pages.chunks(PAGES_IN_AN_INSERT) {
        let (lists, numbers, data): (Vec<&str>, Vec<i32>, Vec<&[u8]>) =
            pages.iter().map(|page| (page.list, page.number, &page.data[..])).collect();
        sqlx::query(insert).bind(id).bind(lists).bind(numbers).bind(data).execute(&mut *connection).await?;
    }
    Ok(())
}

/// `None` after the last.
pub async fn get(
    connection: &mut Connection,
    id: ReconciliationId,
    list: &str,
    number: i32,
) -> Result<Option<Vec<u8>>> {
    let select =
        sqlx::query_scalar("SELECT data FROM reconciliation_pages WHERE (reconciliation, list, page) = ($1, $2, $3)");
    Ok(select.bind(id).bind(list).bind(number).fetch_optional(connection).await?)
}
