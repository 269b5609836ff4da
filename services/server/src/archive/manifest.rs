//! What a month's archive holds. A copy lies beside the files, and the database has the one that counts.

use std::collections::BTreeSet;
use std::fs::File;
use std::io::{self, Seek};

use anyhow::{Context, Result, ensure};
use billing::Month;
use cdr::Timestamp;
use chrono::NaiveDate;
use model::archive::DayChecksum;
use model::seals::{DayDigests, Seal};
use serde::{Deserialize, Serialize};

use super::{Storage, rows};
use crate::export::{Hashing, Totals};

#[derive(Serialize, Deserialize)]
pub struct Manifest {
    /// Of this document and of its files.
    pub version: u32,
    pub month: Month,
    pub written_at: Timestamp,
    pub seals: Vec<Seal>,
    /// The UTC days that it lacks, because they were past their retention.
    pub expired_days: Vec<NaiveDate>,
    /// Those of one operator and day are in the order of their rows.
    pub files: Vec<Part>,
}

/// One Parquet file.
#[derive(Serialize, Deserialize)]
pub struct Part {
    pub path: String,
    /// In UTC.
    pub day: NaiveDate,
    pub operator: Option<String>,
    pub is_sealed: bool,
    #[serde(flatten)]
    pub totals: Totals,
    pub bytes: u64,
    pub sha256: String,
}

impl Manifest {
    pub const VERSION: u32 = 1;

    pub fn key(month: Month) -> String {
        format!("{month}/manifest.json")
    }

    pub fn days(&self) -> BTreeSet<NaiveDate> {
        self.files.iter().map(|file| file.day).collect()
    }

    pub fn rows(&self) -> u64 {
        self.files.iter().map(|file| file.totals.rows).sum()
    }
}

/// Its length and its SHA-256. It is then at its start again.
pub fn measure(file: &mut File) -> io::Result<(u64, String)> {
    let mut hashing = Hashing::new(io::sink());
    file.rewind()?;
    io::copy(file, &mut hashing)?;
    file.rewind().map(|()| hashing.digest())
}

impl Part {
    /// Fails unless it is byte for byte what was written.
    pub fn fetch(&self, storage: &Storage) -> Result<File> {
        let name = storage.name(&self.path);
        let mut file = storage.get(&self.path)?.with_context(|| format!("{name} is missing"))?;
        ensure!(measure(&mut file).context(name.clone())?.1 == self.sha256, "{name} is not the file that was written");
        Ok(file)
    }

    /// Adds its calls to the checksum of its day and, if they are to be checked against a seal, to `sealed`.
    pub fn read_back(
        &self,
        storage: &Storage,
        day: &mut DayChecksum,
        mut sealed: Option<&mut DayDigests>,
    ) -> Result<()> {
        for row in rows::read(self.fetch(storage)?)? {
            let (call, cells) = row.with_context(|| storage.name(&self.path))?;
            day.add_call(&call)?;
            if let Some(digests) = &mut sealed {
                digests.add(&cells).map_err(anyhow::Error::msg)?;
            }
        }
        Ok(())
    }
}
