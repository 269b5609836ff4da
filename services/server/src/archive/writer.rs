//! Writing calls into files by UTC day and operator, in folders that are named as Hive names its partitions.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::fs::File;

use anyhow::Result;
use billing::Month;
use chrono::NaiveDate;
use chrono_tz::Tz;
use model::archive::ArchivedCall;
use model::records::Billed;

use super::manifest::{self, Part};
use super::{Storage, rows};
use crate::export::Totals;
use crate::export::parquet::Parquet;

/// S3 takes up to 5 GB in one request.
const MAX_FILE_BYTES: usize = 1 << 30;
/// Each holds a row group in memory.
const MAX_OPEN_FILES: usize = 16;
const NO_OPERATOR: &str = "__HIVE_DEFAULT_PARTITION__";

struct OpenFile {
    file: File,
    parquet: Parquet<File>,
    totals: Totals,
}

impl OpenFile {
    fn new() -> Result<Self> {
        let file = tempfile::tempfile()?;
        Ok(Self { parquet: rows::writer(file.try_clone()?)?, file, totals: Totals::default() })
    }
}

/// A file's day and operator.
type Key = (NaiveDate, Option<String>);

/// It writes either the sealed or the unsealed calls of a month.
pub struct Writer<'a> {
    storage: &'a Storage,
    month: Month,
    zone: Tz,
    is_sealed: bool,
    /// The month's files so far. Each new one is added as it is closed.
    parts: &'a mut Vec<Part>,
    open: BTreeMap<Key, OpenFile>,
}

/// Escapes an operator's code so that, whatever it is, it names one folder.
fn escaped(code: &str) -> String {
    let letter = |byte: u8| match byte {
        b'-' | b'0'..=b'9' | b'A'..=b'Z' | b'a'..=b'z' => char::from(byte).to_string(),
        _ => format!("%{byte:02X}"),
    };
    code.bytes().map(letter).collect()
}

impl<'a> Writer<'a> {
    pub fn new(storage: &'a Storage, month: Month, zone: Tz, is_sealed: bool, parts: &'a mut Vec<Part>) -> Self {
        Self { storage, month, zone, is_sealed, parts, open: BTreeMap::new() }
    }

    /// The calls come in the order of time.
    pub fn add(&mut self, call: &ArchivedCall, billed: Option<&Billed>) -> Result<()> {
        let day = call.record.start().utc().date_naive();
        let key = (day, call.record.operator.as_deref().map(str::to_owned));
        let needs_new_files = match self.open.get(&key) {
            Some(file) => file.parquet.bytes_written() >= MAX_FILE_BYTES,
            None => self.open.len() == MAX_OPEN_FILES || self.open.keys().any(|(open_day, _)| *open_day != day),
        };
        if needs_new_files {
            self.close_files()?;
        }
        let OpenFile { parquet, totals, .. } = match self.open.entry(key) {
            Entry::Occupied(entry) => entry.into_mut(),
            Entry::Vacant(entry) => entry.insert(OpenFile::new()?),
        };
        rows::write(parquet, call, billed, self.zone)?;
        totals.add_call(&call.record);
        if let Some(price) = billed {
            totals.add_price(&price.currency, price.payer, price.seconds, price.amount);
        }
        Ok(())
    }

    /// Puts the open files into the storage. It has to be called after the last call.
    pub fn close_files(&mut self) -> Result<()> {
        std::mem::take(&mut self.open).into_iter().try_for_each(|(key, file)| self.close(key, file))
    }

    fn close(&mut self, (day, operator): Key, OpenFile { mut file, parquet, totals }: OpenFile) -> Result<()> {
        parquet.finish()?;
        let is_sealed = self.is_sealed;
        let is_sibling = |part: &&Part| part.day == day && part.operator == operator && part.is_sealed == is_sealed;
        let path = format!(
            "{}/{}/day={day}/operator={}/part-{}.parquet",
            self.month,
            if is_sealed { "sealed" } else { "unsealed" },
            operator.as_deref().map_or(NO_OPERATOR.to_owned(), escaped),
            self.parts.iter().filter(is_sibling).count()
        );
        let (bytes, sha256) = manifest::measure(&mut file)?;
        self.storage.put(&path, &mut file)?;
        self.parts.push(Part { path, day, operator, is_sealed, totals, bytes, sha256 });
        Ok(())
    }
}
