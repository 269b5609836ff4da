//! Writing the whole database to a gzipped file, and replacing it by such a file.

use std::fs::File;
use std::io::{self, BufRead, BufReader, BufWriter};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use billing::documents::Invoice;
use flate2::Compression;
use flate2::read::MultiGzDecoder;
use flate2::write::GzEncoder;
use model::audit::{Actor, LogKind};
use serde_json::json;
use store::Store;
use tempfile::NamedTempFile;

use super::audit;

const BUFFER_BYTES: usize = 1 << 20;

fn cannot_write(file: &Path) -> String {
    format!("cannot write the backup {}", file.display())
}

fn not_restored(file: &Path) -> String {
    format!("nothing was restored from {}", file.display())
}

/// A backup that is about to be written. It gets its name only once it is whole.
pub struct NewBackup<'a> {
    file: &'a Path,
    absolute: PathBuf,
    unfinished: NamedTempFile,
}

impl<'a> NewBackup<'a> {
    /// It needs no database, so a folder that cannot be written shows at once.
    pub fn create(file: &'a Path) -> Result<Self> {
        let absolute = std::path::absolute(file)?;
        let unfinished =
            NamedTempFile::new_in(absolute.parent().unwrap_or(&absolute)).with_context(|| cannot_write(file))?;
        Ok(Self { file, absolute, unfinished })
    }

    /// Returns the number of records.
    pub async fn write(self, store: &Store, actor: &Actor) -> Result<u64> {
        let Self { file, absolute, unfinished } = self;
        let entry = actor.does(LogKind::Export, "Write a backup", &absolute.display().to_string());
        // A database with a full disk cannot log, and needs its backup most.
        if let Err(error) = audit::log(store, &entry).await {
            tracing::warn!("The audit log does not take this backup: {error}");
        }
        let mut out = BufWriter::with_capacity(BUFFER_BYTES, GzEncoder::new(unfinished.as_file(), Compression::fast()));
        let records = store::backup::write(store, &mut out).await.with_context(|| cannot_write(file))?;
        let written = out.into_inner().map_err(io::IntoInnerError::into_error).and_then(GzEncoder::finish);
        written.and_then(File::sync_all).with_context(|| cannot_write(file))?;
        unfinished.persist(&absolute).with_context(|| cannot_write(file))?;
        File::open(absolute.parent().unwrap_or(&absolute))?.sync_all()?;
        Ok(records)
    }
}

/// A backup that has been read to its end once.
pub struct CheckedBackup<'a> {
    file: &'a Path,
    invoice_numbers: Vec<String>,
}

impl<'a> CheckedBackup<'a> {
    /// The checksum is at the file's end, and running servers should not lose their connections for a bad file.
    pub fn open(file: &'a Path) -> Result<Self> {
        let read = || anyhow::Ok(store::backup::invoice_numbers(&mut unpacked(file)?)?);
        Ok(Self { file, invoice_numbers: read().with_context(|| not_restored(file))? })
    }

    /// The invoices and credit notes that restoring it would take out of the ledger.
    pub async fn lacks(&self, store: &Store) -> Result<Vec<Invoice>> {
        Ok(store::backup::invoices_beyond(&mut *store.connection().await?, &self.invoice_numbers).await?)
    }

    /// Returns the number of records.
    pub async fn restore(self, store: &Store, may_replace: bool, actor: &Actor) -> Result<u64> {
        let file = self.file;
        ensure!(
            may_replace || !store::backup::has_calls_or_agreements(&mut *store.connection().await?).await?,
            "the database has calls or agreements, which a restore would destroy; back them up, and give --replace"
        );
        let discarded: Vec<String> = self.lacks(store).await?.into_iter().map(|invoice| invoice.number).collect();
        let mut input = unpacked(file)?;
        let restored = store::backup::restore(store, &mut input, store::records::recount).await;
        let records = restored.with_context(|| not_restored(file))?;
        let entry = actor.makes(
            "Restore a backup",
            &file.display().to_string(),
            json!({ "records": records, "discarded_invoices": discarded }),
        );
        audit::log(store, &entry).await?;
        Ok(records)
    }
}

fn unpacked(path: &Path) -> io::Result<impl BufRead> {
    Ok(BufReader::with_capacity(BUFFER_BYTES, MultiGzDecoder::new(File::open(path)?)))
}
