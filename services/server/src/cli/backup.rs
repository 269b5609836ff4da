//! `trunkmeter backup` and `trunkmeter restore`

use std::path::PathBuf;

use anyhow::Result;
use cdr::text::grouped;

use super::accounts::operator;
use super::database::Location;
use super::note;
use crate::app::backup::{CheckedBackup, NewBackup};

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
    /// Do it although the database has calls or agreements. They are lost, and the issued invoices among them are named first
    #[arg(long)]
    replace: bool,
    #[command(flatten)]
    location: Location,
}

pub async fn back_up(BackupArgs { file, location }: BackupArgs) -> Result<()> {
    let backup = NewBackup::create(&file)?;
    let database = location.existing().await?;
    let records = backup.write(&database.store, &operator()).await?;
    note(format_args!("{} holds the whole database, with {} records.", file.display(), grouped(records)));
    Ok(())
}

pub async fn restore(RestoreArgs { file, replace, location }: RestoreArgs) -> Result<()> {
    let backup = CheckedBackup::open(&file)?;
    let database = location.visit().await?;
    let lacking = backup.lacks(&database.store).await?;
    if !lacking.is_empty() {
        note(format_args!("The backup lacks these issued documents, so restoring it takes them out of the ledger:"));
        for invoice in &lacking {
            let kind = invoice.kind.as_str().replace('_', " ");
            let total = invoice.money(invoice.total);
            note(format_args!(
                "  {}  {kind} to {} for {}, {total}",
                invoice.number,
                invoice.operator,
                invoice.month.name()
            ));
        }
        note(format_args!(
            "Their files stay under Invoices, and their numbers are never used again. Do not bill them twice."
        ));
    }
    let records = backup.restore(&database.store, replace, &operator()).await?;
    note(format_args!("The database is as in {}, with {} records.", file.display(), grouped(records)));
    Ok(())
}
