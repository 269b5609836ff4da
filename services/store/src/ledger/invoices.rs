//! Issued invoices and credit notes, with their files as they were issued.

use billing::invoice::Invoice;
use billing::{Decimal, Month};
use cdr::text::quoted;
use chrono::{Datelike, NaiveDate};
use serde::Serialize;
use sqlx::postgres::PgRow;
use sqlx::{PgConnection, Row};
use utoipa::ToSchema;

use crate::db::{Error, Lock, Result, Store, json, storable, storable_json};

const COLUMNS: &str = "document, accounting_number, issued_by";

cdr::words! {
    InvoiceForm {
        Pdf = "pdf",
        Ubl = "ubl",
        Csv = "csv",
    }
}

#[derive(Debug, Serialize, ToSchema)]
pub struct IssuedInvoice {
    #[serde(flatten)]
    pub invoice: Invoice,
    /// Its number in the accounting system, if that was recorded.
    pub accounting_number: Option<String>,
    pub issued_by: String,
}

fn issued(row: &PgRow) -> Result<IssuedInvoice> {
    Ok(IssuedInvoice {
        invoice: json(row, "document")?,
        accounting_number: row.try_get("accounting_number")?,
        issued_by: row.try_get("issued_by")?,
    })
}

fn unknown(number: &str) -> Error {
    Error::Missing(format!("no invoice has the number {}", quoted(number)))
}

async fn find(connection: &mut PgConnection, number: &str) -> Result<IssuedInvoice> {
    let select = format!("SELECT {COLUMNS} FROM invoices WHERE number = $1");
    issued(
        &sqlx::query(&select)
            .bind(storable(number))
            .fetch_optional(connection)
            .await?
            .ok_or_else(|| unknown(number))?,
    )
}

pub(super) async fn of_month(
    connection: &mut PgConnection,
    operator: &str,
    month: Month,
) -> Result<Vec<IssuedInvoice>> {
    let select = format!("SELECT {COLUMNS} FROM invoices WHERE month = $1 AND operator = $2 ORDER BY year, serial");
    sqlx::query(&select)
        .bind(month.first_day())
        .bind(storable(operator))
        .fetch_all(connection)
        .await?
        .iter()
        .map(issued)
        .collect()
}

/// Gives `write` the year's next number. The caller holds `Lock::Ledger`, and a transaction that fails uses up
/// no number, so the series has no gaps.
pub(super) async fn issue(
    connection: &mut PgConnection,
    on: NaiveDate,
    by: &str,
    write: impl FnOnce(String) -> Result<Invoice>,
) -> Result<Invoice> {
    let next = sqlx::query_scalar("SELECT coalesce(max(serial), 0) + 1 FROM invoices WHERE year = $1");
    let serial: i32 = next.bind(on.year()).fetch_one(&mut *connection).await?;
    let invoice = write(format!("{}-{serial:06}", on.year()))?;
    let pdf = invoice.pdf().map_err(|error| Error::Failed(error.to_string()))?;
    let ubl = invoice.ubl().map_err(|error| Error::Failed(error.to_string()))?;
    let insert = sqlx::query("INSERT INTO invoices VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, NULL, $10)");
    let insert = insert
        .bind(&invoice.number)
        .bind(on.year())
        .bind(serial)
        .bind(&invoice.operator)
        .bind(invoice.month.first_day());
    insert
        .bind(storable_json(&invoice)?)
        .bind(pdf)
        .bind(ubl)
        .bind(invoice.csv().into_bytes())
        .bind(by)
        .execute(connection)
        .await?;
    Ok(invoice)
}

/// Takes the waiting corrections of what an invoice billed, for a credit note that has no number yet. Returns their sum.
async fn take_corrections(connection: &mut PgConnection, invoice: &Invoice) -> Result<Decimal> {
    let update = sqlx::query_scalar(
        "WITH taken AS (
             UPDATE corrections SET settled_by = '' WHERE month = $2 AND payer = 'them' AND settled_by IS NULL
             AND agreement IN (SELECT id FROM agreements WHERE operator = $1 AND settings ->> 'currency' = $3) RETURNING amount
         ) SELECT coalesce(sum(amount), 0) FROM taken",
    );
    Ok(update
        .bind(&invoice.operator)
        .bind(invoice.month.first_day())
        .bind(&invoice.currency)
        .fetch_one(connection)
        .await?)
}

impl Store {
    pub async fn invoice(&self, number: &str) -> Result<IssuedInvoice> {
        find(&mut *self.pool().acquire().await?, number).await
    }

    /// The latest first, from the number before `before`, and without their lines.
    pub async fn invoices(&self, before: Option<&str>, limit: i64) -> Result<Vec<IssuedInvoice>> {
        let select = sqlx::query(
            "SELECT jsonb_set(document, '{lines}', '[]') AS document, accounting_number, issued_by FROM invoices
             WHERE $1::text IS NULL OR number < $1 ORDER BY number DESC LIMIT $2",
        );
        select.bind(before.map(storable)).bind(limit).fetch_all(self.pool()).await?.iter().map(issued).collect()
    }

    pub async fn invoice_file(&self, number: &str, form: InvoiceForm) -> Result<Vec<u8>> {
        let select = format!("SELECT {} FROM invoices WHERE number = $1", form.as_str());
        sqlx::query_scalar(&select)
            .bind(storable(number))
            .fetch_optional(self.pool())
            .await?
            .ok_or_else(|| unknown(number))
    }

    pub async fn record_accounting_number(
        &self,
        number: &str,
        accounting_number: Option<&str>,
    ) -> Result<IssuedInvoice> {
        let update = format!("UPDATE invoices SET accounting_number = $2 WHERE number = $1 RETURNING {COLUMNS}");
        let update = sqlx::query(&update).bind(storable(number)).bind(accounting_number.map(storable));
        issued(&update.fetch_optional(self.pool()).await?.ok_or_else(|| unknown(number))?)
    }

    /// Credits `amount`, without VAT. With no amount it credits the month's late and corrected records, which
    /// then stay off the next statement.
    pub async fn credit(
        &self,
        number: &str,
        (amount, expected): (Option<Decimal>, Option<Decimal>),
        reason: String,
        by: &str,
        today: NaiveDate,
    ) -> Result<IssuedInvoice> {
        let mut transaction = self.locked(Lock::Ledger).await?;
        let invoice = find(&mut transaction, number).await?.invoice;
        let siblings = of_month(&mut transaction, &invoice.operator, invoice.month)
            .await?
            .into_iter()
            .map(|issued| issued.invoice);
        let earlier: Vec<Invoice> = siblings.filter(|note| note.corrects.as_deref() == Some(number)).collect();
        let amount = match amount {
            Some(amount) => amount,
            None => Some(-take_corrections(&mut transaction, &invoice).await?)
                .filter(|amount| *amount > Decimal::ZERO)
                .ok_or_else(|| {
                    Error::Refused(
                        "no late or corrected records lower this invoice; give the amount to credit".to_owned(),
                    )
                })?,
        };
        let cents = |amount: Decimal| billing::money::rounded(amount, billing::money::CENT_PLACES);
        if expected.is_some_and(|expected| cents(expected) != cents(amount)) {
            return Err(Error::Refused(format!(
                "the late and corrected records now come to {}; look again",
                cents(amount)
            )));
        }
        let write =
            |number: String| invoice.credit_note(amount, reason, &earlier, number, today).map_err(Error::Refused);
        let note = issue(&mut transaction, today, by, write).await?;
        let update = sqlx::query("UPDATE corrections SET settled_by = $2 WHERE month = $1 AND settled_by = ''");
        update.bind(note.month.first_day()).bind(&note.number).execute(&mut *transaction).await?;
        transaction.commit().await?;
        Ok(IssuedInvoice { invoice: note, accounting_number: None, issued_by: by.to_owned() })
    }
}
