//! The whole database as one stream of text, and back.
//!
//! ```text
//! trunkmeter backup FORMAT SCHEMA
//! 2026-03-01 2026-03-02 …          the days that have partitions
//! TABLE                            then its rows in COPY's text format, and a line "\."; for each table
//! end
//! ```

use std::io::{BufRead, Read, Write};

use billing::documents::Invoice;
use chrono::NaiveDate;
use futures_util::TryStreamExt;
use sqlx::types::Json;
use sqlx::{Executor, PgConnection};

use crate::db::partitions::{PARTITIONED, attach, midnight};
use crate::db::{APPLICATION, Error, Lock, Recount, Result, Store, citus, migrations};

const HEAD: &str = "trunkmeter backup 1 ";
const END_OF_TABLE: &[u8] = b"\\.\n";
const INVOICE_COLUMNS: &str =
    "number, year, serial, operator, month, document, pdf, ubl, csv, accounting_number, issued_by";
const SEND_BYTES: usize = 256 << 10;
/// PostgreSQL takes no longer row.
const MAX_LINE_BYTES: u64 = 1 << 30;

fn failed(error: std::io::Error) -> Error {
    Error::Refused(error.to_string())
}

fn damaged(what: &str) -> Error {
    Error::Refused(format!("it is damaged or cut short: {what}"))
}

/// Appends the next line, which has to be there.
fn read_line(input: &mut impl BufRead, buffer: &mut Vec<u8>) -> Result<()> {
    let length = input.take(MAX_LINE_BYTES).read_until(b'\n', buffer).map_err(|error| damaged(&error.to_string()))?;
    (length > 0 && buffer.ends_with(b"\n")).then_some(()).ok_or_else(|| damaged("its end is missing"))
}

fn text_line(input: &mut impl BufRead) -> Result<String> {
    let mut line = Vec::new();
    read_line(input, &mut line)?;
    Ok(String::from_utf8_lossy(&line).trim_end().to_owned())
}

/// The schema's version, if this program can restore it.
pub fn read_head(input: &mut impl BufRead) -> Result<usize> {
    let line = text_line(&mut input.take(100)).unwrap_or_default();
    match line.strip_prefix(HEAD).and_then(|version| version.parse().ok()) {
        Some(version @ 1..=migrations::LATEST) => Ok(version),
        _ if line.starts_with("trunkmeter backup ") => {
            Err(Error::Incompatible("a newer trunkmeter has made it; upgrade this one".to_owned()))
        }
        _ => Err(Error::Refused("it is not a backup of trunkmeter".to_owned())),
    }
}

async fn load_table(connection: &mut PgConnection, table: &str, input: &mut impl BufRead) -> Result<u64> {
    if text_line(input)? != table {
        return Err(damaged(&format!("the table {table} is missing")));
    }
    // The schema is that of the backup, so the columns are the same and in the same order.
    let mut copy = connection.copy_in_raw(&format!("COPY {table} FROM STDIN")).await?;
    let mut rows = Vec::new();
    loop {
        let start = rows.len();
        read_line(input, &mut rows)?;
        if &rows[start..] == END_OF_TABLE {
            copy.send(&rows[..start]).await?;
            return Ok(copy.finish().await?);
        } else if rows.len() >= SEND_BYTES {
            copy.send(std::mem::take(&mut rows)).await?;
        }
    }
}

/// Makes each numbered column go on after its highest number.
async fn renumber(connection: &mut PgConnection, tables: &[&str]) -> Result<()> {
    let select = sqlx::query_as(
        "SELECT attrelid::regclass::text, attname::text FROM pg_attribute WHERE attidentity <> '' AND attrelid = ANY($1::text[]::regclass[])",
    );
    let columns: Vec<(String, String)> = select.bind(tables).fetch_all(&mut *connection).await?;
    for (table, column) in columns {
        let set = format!("SELECT setval(pg_get_serial_sequence('{table}', '{column}'), max({column})) FROM {table}");
        connection.execute(&*set).await?;
    }
    Ok(())
}

/// Writes from one snapshot, while everything else goes on. Returns the number of records.
pub async fn write(store: &Store, out: &mut impl Write) -> Result<u64> {
    // Citus has no snapshot across its nodes, so there nothing may change meanwhile.
    let mut locks = store.begin().await?;
    if citus::shard_count(&mut locks).await?.is_some() {
        for lock in [Lock::Expiry, Lock::Ledger, Lock::Merges] {
            lock.take(&mut locks).await?;
        }
    }
    let mut snapshot = store.long_snapshot().await?;
    let mut records = 0;
    let days = sqlx::query_scalar(
        "SELECT coalesce(string_agg(to_date(right(relname, 8), 'YYYYMMDD')::text, ' ' ORDER BY relname), '')
         FROM pg_inherits JOIN pg_class ON pg_class.oid = inhrelid WHERE inhparent = 'cdrs'::regclass",
    );
    let days: String = days.fetch_one(&mut *snapshot).await?;
    writeln!(out, "{HEAD}{}\n{days}", migrations::LATEST).map_err(failed)?;
    for table in migrations::created("TABLE", migrations::LATEST) {
        writeln!(out, "{table}").map_err(failed)?;
        let mut rows = snapshot.copy_out_raw(&format!("COPY (TABLE {table}) TO STDOUT")).await?;
        while let Some(row) = rows.try_next().await? {
            records += u64::from(table == "cdrs");
            out.write_all(&row).map_err(failed)?;
        }
        out.write_all(END_OF_TABLE).map_err(failed)?;
    }
    writeln!(out, "end").map_err(failed)?;
    Ok(records)
}

/// Whether anything is stored that a restore would destroy, beyond users and settings.
pub async fn has_calls_or_agreements(connection: &mut PgConnection) -> Result<bool> {
    let select = sqlx::query_scalar("SELECT EXISTS (TABLE call_index) OR EXISTS (TABLE agreements)");
    Ok(select.fetch_one(connection).await?)
}

/// Reads a backup to its end, and returns the numbers of its invoices and credit notes.
pub fn invoice_numbers(input: &mut impl BufRead) -> Result<Vec<String>> {
    let version = read_head(input)?;
    text_line(input)?;
    let mut numbers = Vec::new();
    let mut row = Vec::new();
    for table in migrations::created("TABLE", version) {
        text_line(input)?;
        loop {
            row.clear();
            read_line(input, &mut row)?;
            if row == END_OF_TABLE {
                break;
            }
            let number = row.split(|&byte| byte == b'\t').next().filter(|_| table == "invoices");
            numbers.extend(number.map(|number| String::from_utf8_lossy(number).into_owned()));
        }
    }
    std::io::copy(input, &mut std::io::sink()).map_err(|error| damaged(&error.to_string()))?;
    Ok(numbers)
}

/// The issued documents that have none of these numbers, without their lines.
pub async fn invoices_beyond(connection: &mut PgConnection, numbers: &[String]) -> Result<Vec<Invoice>> {
    let select = sqlx::query_scalar(
        "SELECT jsonb_set(document, '{lines}', '[]') FROM invoices WHERE number NOT IN (SELECT unnest($1::text[])) ORDER BY number",
    );
    Ok(select.bind(numbers).fetch_all(connection).await?.into_iter().map(|Json(invoice)| invoice).collect())
}

/// What was issued is out in the world, whatever a backup knows. It is set aside while the tables are replaced.
async fn set_invoices_aside(connection: &mut PgConnection) -> Result<()> {
    let create = format!(
        "CREATE TABLE invoices_before_restore AS SELECT {INVOICE_COLUMNS} FROM invoices UNION ALL SELECT {INVOICE_COLUMNS} FROM discarded_invoices"
    );
    Ok(connection.execute(&*create).await.map(drop)?)
}

async fn keep_discarded_invoices(connection: &mut PgConnection) -> Result<()> {
    let lacks =
        |table: &str| format!("NOT EXISTS (SELECT FROM {table} WHERE (number, document) = (old.number, old.document))");
    let insert = format!(
        "INSERT INTO discarded_invoices ({INVOICE_COLUMNS}) SELECT {INVOICE_COLUMNS} FROM invoices_before_restore AS old WHERE {} AND {}",
        lacks("invoices"),
        lacks("discarded_invoices")
    );
    connection.execute(&*insert).await?;
    Ok(connection.execute("DROP TABLE invoices_before_restore").await.map(drop)?)
}

/// Replaces all that is stored, or nothing. Running servers lose their connections, and wait for its end.
/// Returns the number of records.
pub async fn restore(store: &Store, input: &mut impl BufRead, recount: Recount) -> Result<u64> {
    let version = read_head(input)?;
    let days = text_line(input)?;
    let mut transaction = store.locked(Lock::Migrations).await?;
    let connection = &mut *transaction;
    // A new connection reads this table first, so none can start work until the end.
    connection.execute("LOCK schema_versions").await?;
    let others = "SELECT pg_terminate_backend(pid) FROM pg_stat_activity
        WHERE datname = current_database() AND application_name = $1 AND pid <> pg_backend_pid()";
    sqlx::query(others).bind(APPLICATION).execute(&mut *connection).await?;
    let shards = citus::shard_count(connection).await?;
    citus::allow_any_change(connection).await?;
    set_invoices_aside(connection).await?;
    let ours = migrations::created("TABLE", migrations::LATEST).join(", ");
    connection.execute(&*format!("DROP TABLE schema_versions, {ours}")).await?;
    let functions = sqlx::query_scalar::<_, Option<String>>(
        "SELECT string_agg(oid::regprocedure::text, ', ') FROM pg_proc WHERE proname = ANY($1) AND pg_function_is_visible(oid)",
    );
    let functions = functions.bind(migrations::created("FUNCTION", migrations::LATEST));
    if let Some(functions) = functions.fetch_one(&mut *connection).await? {
        connection.execute(&*format!("DROP FUNCTION {functions}")).await?;
    }

    migrations::apply(connection, version, recount).await?;
    let tables = migrations::created("TABLE", version);
    let mut records = 0;
    // Migrations give some tables their first rows. The log has none, and refuses this.
    let seeded: Vec<&str> = tables.iter().copied().filter(|&table| table != "audit_log").collect();
    connection.execute(&*format!("TRUNCATE {}", seeded.join(", "))).await?;
    for day in days.split_whitespace() {
        let day: NaiveDate = day.parse().map_err(|_| damaged("a day cannot be read"))?;
        for table in PARTITIONED.into_iter().filter(|table| tables.contains(table)) {
            attach(connection, table, midnight(day)).await?;
        }
    }
    for &table in &tables {
        let rows = load_table(connection, table, input).await?;
        records += if table == "cdrs" { rows } else { 0 };
    }
    if text_line(input)? != "end" || !input.fill_buf().map_err(|error| damaged(&error.to_string()))?.is_empty() {
        return Err(damaged("its end is wrong"));
    }
    renumber(connection, &tables).await?;
    migrations::apply(connection, migrations::LATEST, recount).await?;
    keep_discarded_invoices(connection).await?;
    if let Some(shards) = shards {
        citus::spread(connection, shards).await?;
    }
    connection.execute(&*format!("ANALYZE {ours}")).await?;
    transaction.commit().await?;
    store.clear_caches();
    Ok(records)
}
