//! Writing an export, and keeping its manifest. It blocks its thread.

use std::collections::BTreeMap;
use std::io::Write;

use anyhow::Result;
use billing::Month;
use chrono::NaiveDate;
use model::access::Principal;
use model::audit::{Actor, LogKind};
use model::seals::Seal;
use serde_json::json;
use store::Store;
use store::records::Filter;
use uuid::Uuid;

use super::extract::Extract;
use crate::export::calls::{self, ExportOptions};
use crate::export::{Column, ExportFormat, ExportKind, Hashing, Manifest, Table, Totals, wait};

pub struct ExportRequest {
    pub kind: ExportKind,
    /// The file's name without its extension.
    pub name: String,
    pub format: ExportFormat,
    pub columns: Vec<Column>,
    /// The parameters that select its rows.
    pub filter: BTreeMap<String, String>,
    pub seal: Option<Seal>,
}

/// What a manifest says about the rows: their totals, and the days that they lack because those have expired.
pub type Summary = (Totals, Vec<NaiveDate>);

/// An export that has been named, so that its download can begin.
pub struct Export {
    pub id: Uuid,
    pub file: String,
    pub request: ExportRequest,
    pub who: Principal,
    pub actor: Actor,
}

impl Export {
    /// `fill` writes the rows. The manifest is stored before this returns, so if `out` holds its last bytes back until
    /// then, a whole download always has one.
    pub fn write<W: Write + Send>(
        self,
        store: &Store,
        out: W,
        fill: impl FnOnce(&mut Table<&mut Hashing<W>>) -> Result<Summary>,
    ) -> Result<()> {
        let Self { id, file, request, who, actor } = self;
        let ExportRequest { kind, format, columns, mut filter, seal, .. } = request;
        let mut out = Hashing::new(out);
        let mut table = Table::new(format, &columns, &mut out)?;
        let (totals, expired_days) = fill(&mut table)?;
        table.finish()?;
        let (bytes, sha256) = out.digest();
        let mut entry = actor.does(LogKind::Export, "Finish an export", &format!("exports/{id}"));
        entry.after = Some(json!({ "file": file, "rows": totals.rows, "seconds": totals.seconds, "sha256": sha256 }));
        filter.retain(|name, value| name != "format" && !value.is_empty());
        let manifest = Manifest {
            version: Manifest::VERSION,
            id,
            kind,
            file,
            format,
            created_at: crate::now().to_millis(),
            created_by: who.name.clone(),
            filter,
            totals,
            bytes,
            sha256,
            masked_digits: who.masked_digits,
            expired_days,
            seal,
        };
        wait(async { store::exports::add(&mut *store.connection().await?, id, &who, &manifest).await })?;
        wait(super::audit::log(store, &entry))
    }
}

/// Writes the calls that a search finds.
pub fn matching_calls(
    store: &Store,
    table: &mut Table<impl Write + Send>,
    filter: &Filter,
    options: ExportOptions,
) -> Result<Summary> {
    write_calls(table, wait(Extract::matching(store, filter, options.with_prices))?, options)
}

/// Writes the calls of a closed month as they were sealed.
pub fn sealed_calls(
    store: &Store,
    table: &mut Table<impl Write + Send>,
    (operator, month): (&str, Month),
    seal: &Seal,
    options: ExportOptions,
) -> Result<Summary> {
    let mut extract = wait(async {
        let snapshot = &mut *store.long_snapshot().await?;
        let scope = store::seals::scope(snapshot, operator, month).await?;
        Extract::as_closed(store, snapshot, &scope).await
    })?;
    // An archived day on which this operator had no calls takes nothing from the export.
    extract.archived_days.retain(|day| seal.days.iter().any(|sealed| sealed.day == *day));
    write_calls(table, extract, options)
}

fn write_calls(table: &mut Table<impl Write + Send>, mut extract: Extract, options: ExportOptions) -> Result<Summary> {
    store::archive::refuse(&extract.archived_days)?;
    let mut totals = Totals::default();
    while let Some(page) = wait(extract.next())? {
        page.each_call(|record, price| {
            if let Some(mask) = options.mask {
                mask.record(record);
            }
            totals.add_call(record);
            if let Some(price) = price {
                totals.add_price(&price.currency, price.payer, price.seconds, price.amount);
            }
            calls::write_row(table, record, price, options)
        })?;
    }
    Ok((totals, extract.expired_days))
}
