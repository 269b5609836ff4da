//! The chain of seals, and the parts of a closed month that a seal covers besides its records.

use billing::Month;
use cdr::Timestamp;
use cdr::text::quoted;
use chrono::NaiveDate;
use model::seals::{SEALING, Scope, Seal, log_subject};
use serde_json::Value;
use sqlx::FromRow;
use sqlx::types::Json;

use crate::db::columns::Time;
use crate::db::{Connection, Error, Result, storable, storable_json};

pub struct ClosedMonth {
    pub operator: String,
    pub month: Month,
    /// A month that was just closed has none yet. Nor has one whose seal cannot be read.
    pub seal: Option<Seal>,
}

/// What the database says about one month's seal. Any of it may have been tampered with.
#[derive(FromRow)]
pub struct SealTraces {
    pub seal: Option<Value>,
    /// The hash of the seal before it in the chain.
    pub previous: Option<String>,
    /// What the audit log noted at the sealing.
    pub logged: Option<String>,
}

#[derive(FromRow)]
pub struct InvoiceFiles {
    pub number: String,
    pub document: Value,
    pub pdf: Vec<u8>,
    pub ubl: Vec<u8>,
    pub csv: Vec<u8>,
}

fn not_closed(operator: &str, month: Month) -> Error {
    Error::Missing(format!("{} is not closed for {}", month.name(), quoted(operator)))
}

/// Every closed month and every seal, the latest first.
pub async fn months(connection: &mut Connection) -> Result<Vec<ClosedMonth>> {
    let select = sqlx::query_as(
        "SELECT operator, month, seal FROM statements FULL JOIN seals USING (operator, month) ORDER BY number DESC, closed_at DESC",
    );
    let rows: Vec<(String, NaiveDate, Option<Value>)> = select.fetch_all(connection).await?;
    let month = |(operator, first_day, seal): (_, _, Option<Value>)| ClosedMonth {
        operator,
        month: Month::of(first_day),
        seal: seal.and_then(|seal| serde_json::from_value(seal).ok()),
    };
    Ok(rows.into_iter().map(month).collect())
}

pub async fn find(connection: &mut Connection, operator: &str, month: Month) -> Result<Seal> {
    let select = sqlx::query_scalar("SELECT seal FROM seals WHERE operator = $1 AND month = $2");
    match select.bind(storable(operator)).bind(month.first_day()).fetch_optional(connection).await? {
        Some(Json(seal)) => Ok(seal),
        None => {
            Err(Error::Missing(format!("{} has no seal for {}; closing it makes one", quoted(operator), month.name())))
        }
    }
}

/// The closed month that has waited longest for its seal. A seal that was deleted is not made again, because that
/// would hide the deletion.
pub async fn next_unsealed(connection: &mut Connection) -> Result<Option<(String, Month)>> {
    let select = sqlx::query_as(
        "SELECT operator, month FROM statements WHERE (operator, month) NOT IN (SELECT operator, month FROM seals)
         AND NOT EXISTS (
             SELECT FROM audit_log WHERE kind = 'change' AND action = $1 AND subject = 'seals/' || operator || to_char(month, '/YYYY-MM')
         ) ORDER BY closed_at LIMIT 1",
    );
    let next: Option<(String, NaiveDate)> = select.bind(SEALING).fetch_optional(connection).await?;
    Ok(next.map(|(operator, first_day)| (operator, Month::of(first_day))))
}

/// The number and the hash of the last seal. The number is 0 while there is none.
pub async fn end_of_chain(connection: &mut Connection) -> Result<(i32, Option<String>)> {
    let select = sqlx::query_as("SELECT number, seal ->> 'hash' FROM seals ORDER BY number DESC LIMIT 1");
    Ok(select.fetch_optional(connection).await?.unwrap_or_default())
}

/// The caller holds `Lock::Seals`.
pub async fn insert(connection: &mut Connection, seal: &Seal) -> Result<()> {
    let insert = sqlx::query("INSERT INTO seals (number, operator, month, seal) VALUES ($1, $2, $3, $4)");
    let insert = insert.bind(seal.number).bind(&seal.operator).bind(seal.month.first_day());
    insert.bind(storable_json(seal)?).execute(connection).await?;
    Ok(())
}

/// The months that the log says were sealed, and that now have neither a statement nor a seal.
pub async fn vanished(connection: &mut Connection) -> Result<Vec<String>> {
    let select = sqlx::query_scalar(
        "SELECT substr(subject, 7) FROM audit_log WHERE kind = 'change' AND action = $1
         EXCEPT SELECT operator || to_char(month, '/YYYY-MM') FROM statements FULL JOIN seals USING (operator, month) ORDER BY 1",
    );
    Ok(select.bind(SEALING).fetch_all(connection).await?)
}

pub async fn traces(connection: &mut Connection, operator: &str, month: Month) -> Result<SealTraces> {
    let select = sqlx::query_as(
        "SELECT seal, (SELECT seal ->> 'hash' FROM seals WHERE number = own.number - 1) AS previous,
             (SELECT after FROM audit_log WHERE kind = 'change' AND action = $3 AND subject = $4 ORDER BY number LIMIT 1) AS logged
         FROM statements FULL JOIN seals AS own USING (operator, month) WHERE operator = $1 AND month = $2",
    );
    let select = select.bind(storable(operator)).bind(month.first_day()).bind(SEALING);
    let found = select.bind(storable(&log_subject(operator, month))).fetch_optional(connection).await?;
    found.ok_or_else(|| not_closed(operator, month))
}

pub async fn scope(connection: &mut Connection, operator: &str, month: Month) -> Result<Scope> {
    #[derive(FromRow)]
    struct Period {
        #[sqlx(try_from = "Time")]
        closed_at: Timestamp,
        direction: String,
        #[sqlx(try_from = "Time")]
        from_at: Timestamp,
        #[sqlx(try_from = "Time")]
        to_at: Timestamp,
    }
    let select = sqlx::query_as(
        "SELECT closed_at, direction, from_at, to_at FROM statements JOIN agreements USING (operator)
         JOIN closed_periods ON (agreement, closed_periods.month) = (id, statements.month) WHERE operator = $1 AND statements.month = $2",
    );
    let periods: Vec<Period> = select.bind(storable(operator)).bind(month.first_day()).fetch_all(connection).await?;
    Ok(Scope {
        operator: operator.to_owned(),
        month,
        closed_at: periods.first().ok_or_else(|| not_closed(operator, month))?.closed_at,
        periods: periods.into_iter().map(|period| (period.direction, period.from_at..period.to_at)).collect(),
    })
}

/// The frozen statement stays JSON, because its digest must not depend on what this release knows of it.
pub async fn statement(connection: &mut Connection, scope: &Scope) -> Result<Value> {
    let select = sqlx::query_scalar("SELECT document FROM statements WHERE operator = $1 AND month = $2");
    Ok(select.bind(&scope.operator).bind(scope.month.first_day()).fetch_one(connection).await?)
}

/// Those that the closing issued. Credit notes come later, so a seal does not cover them.
pub async fn invoices(connection: &mut Connection, scope: &Scope) -> Result<Vec<InvoiceFiles>> {
    let select = sqlx::query_as(
        "SELECT number, document, pdf, ubl, csv FROM invoices WHERE operator = $1 AND month = $2 AND document ->> 'kind' = 'invoice'",
    );
    Ok(select.bind(&scope.operator).bind(scope.month.first_day()).fetch_all(connection).await?)
}
