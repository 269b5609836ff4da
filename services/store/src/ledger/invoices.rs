//! Issued invoices and credit notes, with their files as they were issued.

use billing::Month;
use billing::documents::{Invoice, InvoiceFiles, InvoiceForm, IssuedInvoice};
use billing::ledger::{InvoiceNumber, NewInvoice, Series};
use cdr::text::quoted;
use sqlx::FromRow;
use sqlx::types::Json;

use crate::db::{Connection, Error, Result, storable, storable_json};

/// Of a row of `invoices`, all but its document.
const OTHER_COLUMNS: &str = "accounting_number, issued_by, (
    SELECT coalesce(jsonb_agg(note.document ORDER BY note.number), '[]') FROM invoices AS note
    WHERE (note.month, note.operator) = (invoices.month, invoices.operator) AND note.document ->> 'corrects' = invoices.number
) AS credit_notes";

#[derive(FromRow)]
struct InvoiceRow {
    #[sqlx(json)]
    document: Invoice,
    accounting_number: Option<String>,
    issued_by: String,
    #[sqlx(json)]
    credit_notes: Vec<Invoice>,
}

impl From<InvoiceRow> for IssuedInvoice {
    fn from(InvoiceRow { document, accounting_number, issued_by, credit_notes }: InvoiceRow) -> Self {
        Self::new(document, accounting_number, issued_by, &credit_notes)
    }
}

fn unknown(number: &str) -> Error {
    Error::Missing(format!("no invoice has the number {}", quoted(number)))
}

pub async fn find(connection: &mut Connection, number: &str) -> Result<IssuedInvoice> {
    let select = format!("SELECT document, {OTHER_COLUMNS} FROM invoices WHERE number = $1");
    let row: Option<InvoiceRow> = sqlx::query_as(&select).bind(storable(number)).fetch_optional(connection).await?;
    row.map(Into::into).ok_or_else(|| unknown(number))
}

/// They come in the order of their issue.
pub async fn of_month(connection: &mut Connection, operator: &str, month: Month) -> Result<Vec<IssuedInvoice>> {
    let select = format!(
        "SELECT document, {OTHER_COLUMNS} FROM invoices WHERE month = $1 AND operator = $2 ORDER BY year, serial"
    );
    let select = sqlx::query_as::<_, InvoiceRow>(&select).bind(month.first_day()).bind(storable(operator));
    Ok(select.fetch_all(connection).await?.into_iter().map(Into::into).collect())
}

/// The latest come first, from the number before `before`, and without their lines.
pub async fn list(connection: &mut Connection, before: Option<&str>, limit: i64) -> Result<Vec<IssuedInvoice>> {
    let select = format!(
        "SELECT jsonb_set(document, '{{lines}}', '[]') AS document, {OTHER_COLUMNS} FROM invoices
         WHERE $1::text IS NULL OR number < $1 ORDER BY number DESC LIMIT $2"
    );
    let select = sqlx::query_as::<_, InvoiceRow>(&select);
    Ok(select.bind(before.map(storable)).bind(limit).fetch_all(connection).await?.into_iter().map(Into::into).collect())
}

/// The documents that a restore has taken out of the ledger, the latest first and without their lines.
pub async fn discarded(connection: &mut Connection, limit: i64) -> Result<Vec<IssuedInvoice>> {
    let select = sqlx::query_as::<_, InvoiceRow>(
        "SELECT jsonb_set(document, '{lines}', '[]') AS document, accounting_number, issued_by, '[]'::jsonb AS credit_notes
         FROM discarded_invoices ORDER BY number DESC LIMIT $1",
    );
    Ok(select.bind(limit).fetch_all(connection).await?.into_iter().map(Into::into).collect())
}

/// A document with one of its files, whether it is in the ledger or discarded.
pub async fn file(connection: &mut Connection, number: &str, form: InvoiceForm) -> Result<(Invoice, Vec<u8>)> {
    for table in ["invoices", "discarded_invoices"] {
        let select = format!("SELECT document, {} FROM {table} WHERE number = $1", form.as_str());
        let found = sqlx::query_as(&select).bind(storable(number)).fetch_optional(&mut *connection).await?;
        if let Some((Json(invoice), file)) = found {
            return Ok((invoice, file));
        }
    }
    Err(unknown(number))
}

/// The numbers of discarded documents count as used.
pub async fn series(connection: &mut Connection) -> Result<Series> {
    let last = sqlx::query_as(
        "SELECT year, max(serial) FROM invoices GROUP BY year UNION ALL SELECT year, serial FROM discarded_invoices",
    )
    .fetch_all(connection)
    .await?;
    Ok(last.into_iter().map(|(year, serial)| InvoiceNumber { year, serial }).collect())
}

pub async fn add(connection: &mut Connection, new: &NewInvoice, by: &str) -> Result<()> {
    let files = InvoiceFiles::of(&new.invoice).map_err(Error::Failed)?;
    let insert = "INSERT INTO invoices (number, year, serial, operator, month, document, pdf, ubl, csv, issued_by)
        VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10)";
    sqlx::query(insert)
        .bind(&new.invoice.number)
        .bind(new.number.year)
        .bind(new.number.serial)
        .bind(&new.invoice.operator)
        .bind(new.invoice.month.first_day())
        .bind(storable_json(&new.invoice)?)
        .bind(files.pdf)
        .bind(files.ubl)
        .bind(files.csv)
        .bind(by)
        .execute(connection)
        .await?;
    Ok(())
}

/// This is all that can change of an invoice.
pub async fn set_accounting_number(
    connection: &mut Connection,
    number: &str,
    accounting_number: Option<&str>,
) -> Result<IssuedInvoice> {
    let update =
        format!("UPDATE invoices SET accounting_number = $2 WHERE number = $1 RETURNING document, {OTHER_COLUMNS}");
    let update = sqlx::query_as::<_, InvoiceRow>(&update).bind(storable(number)).bind(accounting_number.map(storable));
    update.fetch_optional(connection).await?.map(Into::into).ok_or_else(|| unknown(number))
}
