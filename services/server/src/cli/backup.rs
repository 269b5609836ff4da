//! `trunkmeter backup` and `trunkmeter restore`

use std::fs::File;
use std::io::{self, BufRead, BufReader, BufWriter};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use cdr::text::grouped;
use flate2::Compression;
use flate2::read::MultiGzDecoder;
use flate2::write::GzEncoder;
use store::audit::LogKind;

use crate::cli::accounts::operator;
use crate::cli::database::Location;

#[derive(clap::Args)]
pub struct BackupArgs {
    /// The file to write. It appears only once it is whole
    file: PathBuf,
    #[command(flatten)]
    location: Location,
}

#[derive(clap::Args)]
pub struct RestoreArgs {
    /// A file from trunkmeter backup
    file: PathBuf,
    /// Do it although the database has calls or agreements. They are lost
    #[arg(long)]
    replace: bool,
    #[command(flatten)]
    location: Location,
}

pub async fn back_up(BackupArgs { file, location }: BackupArgs) -> Result<()> {
    let (path, name) = (std::path::absolute(&file)?, || format!("cannot write the backup {}", file.display()));
    let folder = path.parent().unwrap_or(&path);
    let unfinished = tempfile::NamedTempFile::new_in(folder).with_context(name)?;
    let database = location.existing().await?;
    let entry = operator().does(LogKind::Export, "Write a backup", &path.display().to_string());
    // A database with a full disk needs its backup most.
    if let Err(error) = crate::app::audit::log(&database.store, &entry).await {
        tracing::warn!("The audit log does not take this backup: {error}");
    }
    let mut out = BufWriter::with_capacity(1 << 20, GzEncoder::new(unfinished.as_file(), Compression::fast()));
    let records = database.store.back_up(&mut out).await.with_context(name)?;
    let written = out.into_inner().map_err(io::IntoInnerError::into_error).and_then(GzEncoder::finish);
    written.and_then(File::sync_all).with_context(name)?;
    unfinished.persist(&path).with_context(name)?;
    File::open(folder)?.sync_all()?;
    crate::cli::note(format_args!("{} holds the whole database, with {} records.", file.display(), grouped(records)));
    Ok(())
}

fn unpacked(path: &Path) -> io::Result<impl BufRead> {
    Ok(BufReader::with_capacity(1 << 20, MultiGzDecoder::new(File::open(path)?)))
}

pub async fn restore(RestoreArgs { file, replace, location }: RestoreArgs) -> Result<()> {
    let name = || format!("nothing was restored from {}", file.display());
    // Its checksum is at its end, and a running server should not be stopped for a bad file.
    let mut trial = unpacked(&file).with_context(name)?;
    store::backup::read_head(&mut trial).with_context(name)?;
    io::copy(&mut trial, &mut io::sink()).context("it is damaged or cut short").with_context(name)?;
    let database = location.visit().await?;
    ensure!(
        replace || !database.store.has_calls_or_books().await?,
        "the database has calls or agreements, which a restore would destroy; back them up, and give --replace"
    );
    let records = database.store.restore(&mut unpacked(&file)?).await.with_context(name)?;
    let after = serde_json::json!({ "records": records });
    crate::app::audit::log(&database.store, &operator().makes("Restore a backup", &file.display().to_string(), after))
        .await?;
    crate::cli::note(format_args!("The database is as in {}, with {} records.", file.display(), grouped(records)));
    Ok(())
}
