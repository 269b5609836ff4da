//! `trunkmeter archive`

mod bucket;
mod manifest;
mod month;
mod restore;
mod rows;
mod shelf;
mod writing;

use std::collections::BTreeSet;
use std::path::PathBuf;

use anyhow::{Context, Result};
use billing::Month;
use store::Store;

use crate::cli::database::Location;
use crate::export::wait;
pub use manifest::Manifest;
use shelf::Shelf;

#[derive(clap::Args)]
#[command(args_conflicts_with_subcommands = true, subcommand_negates_reqs = true)]
pub struct Args {
    #[command(subcommand)]
    command: Option<Command>,
    /// Like 2026-03 [default: every month that is closed for all, and is not archived yet]
    #[arg(value_name = "MONTH")]
    months: Vec<Month>,
    /// A folder, or s3://BUCKET/PREFIX with AWS_ENDPOINT_URL, AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY set
    #[arg(long, value_name = "PLACE", required = true)]
    to: Option<String>,
    /// Then drop the records, evidence and prices from the database. Statements, invoices and roll-ups stay
    #[arg(long)]
    drop: bool,
    /// Also drop the days with calls that nothing bills, because they have no agreement or no price
    #[arg(long, requires = "drop")]
    include_unbilled: bool,
    #[command(flatten)]
    location: Location,
}

#[derive(clap::Subcommand)]
enum Command {
    /// Bring a month's records, evidence and prices back into the database
    Restore {
        /// Like 2026-03
        month: Month,
        /// Where the archive is, if it has moved since it was written
        #[arg(long, value_name = "PLACE")]
        from: Option<String>,
        #[command(flatten)]
        location: Location,
    },
}

/// The closed months that are not archived or, if they are to be dropped, that still have days in the database.
async fn due(store: &Store, is_to_drop: bool) -> Result<BTreeSet<Month>> {
    let all_time = cdr::Timestamp::MIN..cdr::Timestamp::MAX;
    let gone = [store.archived_days(&all_time).await?, store.expired_days(&all_time).await?].concat();
    let mut months: BTreeSet<Month> = store.sealed_months().await?.into_iter().map(|(_, month, _)| month).collect();
    for (_, manifest) in Manifest::all(store).await? {
        if !is_to_drop || manifest.days().iter().all(|day| gone.contains(day)) {
            months.remove(&manifest.month);
        }
    }
    for month in months.clone() {
        match store.seals_for_archive(month).await {
            Err(store::Error::Refused(why)) => {
                crate::cli::note(format_args!("Passed over: {why}."));
                months.remove(&month);
            }
            seals => drop(seals?),
        }
    }
    Ok(months)
}

fn archive(store: &Store, args: &Args) -> Result<()> {
    let (shelf, mut months) =
        (Shelf::at(args.to.as_deref().unwrap_or_default())?, BTreeSet::from_iter(args.months.clone()));
    if months.is_empty() {
        months = wait(due(store, args.drop))?;
    }
    if months.is_empty() {
        return crate::cli::print("No closed month waits to be archived.");
    }
    for month in months {
        let days = month::write(store, &shelf, month, crate::cli::print)
            .with_context(|| format!("{} was not archived", month.name()))?;
        if args.drop {
            month::drop_days(store, month, days, args.include_unbilled, crate::cli::print)?;
        }
    }
    Ok(())
}

/// What `--drop --include-unbilled` does to one month, without a word. It blocks its thread.
pub fn move_out(store: &Store, folder: PathBuf, month: Month) -> Result<()> {
    let (_turn, silently): (_, month::Say) = (wait(store.archive_turn())?, |_| Ok(()));
    let days = month::write(store, &Shelf::Folder(folder), month, silently)?;
    month::drop_days(store, month, days, true, silently)
}

pub async fn run(args: Args) -> Result<()> {
    let location = args.command.as_ref().map_or(&args.location, |Command::Restore { location, .. }| location);
    let database = location.existing().await?;
    let _turn = database.store.archive_turn().await?;
    tokio::task::block_in_place(|| match &args.command {
        Some(Command::Restore { month, from, .. }) => restore::run(&database.store, *month, from.as_deref()),
        None => archive(&database.store, &args),
    })
}
