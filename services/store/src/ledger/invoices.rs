//! Issued invoices and credit notes, with their files as they were issued.

use billing::Month;
use billing::documents::{Invoice, InvoiceFiles, InvoiceForm, IssuedInvoice};
use billing::ledger::{InvoiceNumber, NewInvoice, Series};
use cdr::text::quoted;
use sqlx::FromRow;

use crate::db::{Connection, Error, Result, storable, storable_json};

const COLUMNS: &str = "document, accounting_number, issued_by";

#[derive(FromRow)]
struct InvoiceRow {
    #[sqlx(json)]
    document: Invoice,
    accounting_number: Option<String>,
    issued_by: String,
}

impl From<InvoiceRow> for IssuedInvoice {
    fn from(InvoiceRow { document, accounting_number, issued_by }: InvoiceRow) -> Self {
        Self { invoice: document, accounting_number, issued_by }
    }
}

fn unknown(number: &str) -> Error {
    Error::Missing(format!("no invoice has the number {}", quoted(number)))
}

pub async fn find(connection: &mut Connection, number: &str) -> Result<IssuedInvoice> {
    let select = format!("SELECT {COLUMNS} FROM invoices WHERE number = $1");
    let row: Option<InvoiceRow> = sqlx::query_as(&select).bind(storable(number)).fetch_optional(connection).await?;
    row.map(Into::into).ok_or_else(|| unknown(number))
}

/// They come in the order of their issue.
pub async fn of_month(connection: &mut Connection, operator: &str, month: Month) -> Result<Vec<IssuedInvoice>> {
    let select = format!("SELECT {COLUMNS} FROM invoices WHERE month = $1 AND operator = $2 ORDER BY year, serial");
    let select = sqlx::query_as::<_, InvoiceRow>(&select).bind(month.first_day()).bind(storable(operator));
    Ok(select.fetch_all(connection).await?.into_iter().map(Into::into).collect())
}

/// The latest come first, from the number before `before`, and without their lines.
pub async fn list(connection: &mut Connection, before: Option<&str>, limit: i64) -> Result<Vec<IssuedInvoice>> {
    let select = sqlx::query_as::<_, InvoiceRow>(
        "SELECT jsonb_set(document, '{lines}', '[]') AS document, accounting_number, issued_by FROM invoices
         WHERE $1::text IS NULL OR number < $1 ORDER BY number DESC LIMIT $2",
    );
    Ok(select.bind(before.map(storable)).bind(limit).fetch_all(connection).await?.into_iter().map(Into::into).collect())
}

pub async fn file(connection: &mut Connection, number: &str, form: InvoiceForm) -> Result<Vec<u8>> {
    let select = format!("SELECT {} FROM invoices WHERE number = $1", form.as_str());
    sqlx::query_scalar(&select).bind(storable(number)).fetch_optional(connection).await?.ok_or_else(|| unknown(number))
}

pub async fn series(connection: &mut Connection) -> Result<Series> {
    let last = sqlx::query_as("SELECT year, max(serial) FROM invoices GROUP BY year").fetch_all(connection).await?;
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
    let update = format!("UPDATE invoices SET accounting_number = $2 WHERE number = $1 RETURNING {COLUMNS}");
    let update = sqlx::query_as::<_, InvoiceRow>(&update).bind(storable(number)).bind(accounting_number.map(storable));
    update.fetch_optional(connection).await?.map(Into::into).ok_or_else(|| unknown(number))
}
