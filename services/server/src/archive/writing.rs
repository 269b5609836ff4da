//! Calls into files: by UTC day and operator, in folders named as Hive names its partitions.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::fs::File;

use anyhow::Result;
use billing::Month;
use chrono::NaiveDate;
use chrono_tz::Tz;
use store::archive::Reading;

use super::manifest::{self, Part};
use super::rows;
use super::shelf::Shelf;
use crate::export::parquet::Parquet;
use crate::export::{Totals, wait};

/// S3 takes up to 5 GB in one request.
const MAX_FILE_BYTES: usize = 1 << 30;
/// Each holds a row group in memory.
const MAX_OPEN_FILES: usize = 16;
const NO_OPERATOR: &str = "__HIVE_DEFAULT_PARTITION__";

struct Open {
    file: File,
    parquet: Parquet<File>,
    totals: Totals,
}

type Key = (NaiveDate, Option<String>);

pub struct Writing<'a> {
    pub shelf: &'a Shelf,
    pub month: Month,
    pub zone: Tz,
    /// Their files are kept as they are.
    pub gone_days: &'a [NaiveDate],
    pub files: Vec<Part>,
}

/// Whatever an operator is called, it names one folder.
fn escaped(code: &str) -> String {
    let letter = |byte: u8| match byte {
        b'-' | b'0'..=b'9' | b'A'..=b'Z' | b'a'..=b'z' => char::from(byte).to_string(),
        _ => format!("%{byte:02X}"),
    };
    code.bytes().map(letter).collect()
}

impl Writing<'_> {
    fn close(&mut self, (day, operator): Key, Open { mut file, parquet, totals }: Open, is_sealed: bool) -> Result<()> {
        parquet.finish()?;
        let earlier =
            self.files.iter().filter(|it| (it.day, &it.operator, it.is_sealed) == (day, &operator, is_sealed));
        let path = format!(
            "{}/{}/day={day}/operator={}/part-{}.parquet",
            self.month,
            if is_sealed { "sealed" } else { "unsealed" },
            operator.as_deref().map_or(NO_OPERATOR.to_owned(), escaped),
            earlier.count()
        );
        let (bytes, sha256) = manifest::measure(&mut file)?;
        self.shelf.put(&path, &mut file)?;
        self.files.push(Part { path, day, operator, is_sealed, totals, bytes, sha256 });
        Ok(())
    }

    fn close_all(&mut self, open: &mut BTreeMap<Key, Open>, is_sealed: bool) -> Result<()> {
        std::mem::take(open).into_iter().try_for_each(|(key, file)| self.close(key, file, is_sealed))
    }

    /// It blocks its thread.
    pub fn add(&mut self, mut reading: Reading, is_sealed: bool) -> Result<()> {
        let mut open: BTreeMap<Key, Open> = BTreeMap::new();
        while let Some(calls) = wait(reading.next())? {
            for (call, billed) in calls {
                let key = (call.record.start().utc().date_naive(), call.record.operator.as_deref().map(str::to_owned));
                let needs_room = match open.get(&key) {
                    _ if self.gone_days.contains(&key.0) => continue,
                    Some(file) => file.parquet.bytes_written() >= MAX_FILE_BYTES,
                    None => open.len() == MAX_OPEN_FILES || open.keys().any(|(day, _)| *day != key.0),
                };
                if needs_room {
                    self.close_all(&mut open, is_sealed)?;
                }
                let Open { parquet, totals, .. } = match open.entry(key) {
                    Entry::Occupied(known) => known.into_mut(),
                    Entry::Vacant(place) => {
                        let file = tempfile::tempfile()?;
                        place.insert(Open {
                            parquet: rows::writer(file.try_clone()?)?,
                            file,
                            totals: Totals::default(),
                        })
                    }
                };
                rows::write(parquet, &call, billed.as_ref(), self.zone)?;
                totals.add_call(&call.record);
                billed.iter().for_each(|it| totals.add_price(&it.currency, it.payer, it.seconds, it.amount));
            }
        }
        self.close_all(&mut open, is_sealed)
    }
}
