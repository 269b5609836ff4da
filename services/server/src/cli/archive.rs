//! `trunkmeter archive`

use std::collections::BTreeSet;

use anyhow::{Context, Result};
use billing::Month;
use cdr::text::{grouped, printable};

use super::accounts::operator;
use super::database::Location;
use super::{note, print};
use crate::app::{App, archive_month, drop_archived, restore_month};
use crate::archive::Storage;
use crate::export::wait;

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

pub async fn run(args: Args) -> Result<()> {
    let location = args.command.as_ref().map_or(&args.location, |Command::Restore { location, .. }| location);
    let database = location.existing().await?;
    let app = App::new(database.store.clone());
    let _lock = archive_month::lock(&app.store).await?;
    tokio::task::block_in_place(|| match &args.command {
        Some(Command::Restore { month, from, .. }) => restore(&app, *month, from.as_deref()),
        None => archive(&app, &args),
    })
}

fn archive(app: &App, args: &Args) -> Result<()> {
    let storage = Storage::at(args.to.as_deref().unwrap_or_default())?;
    let mut months = BTreeSet::from_iter(args.months.clone());
    if months.is_empty() {
        let due = wait(archive_month::due(&app.store, args.drop))?;
        due.passed_over.iter().for_each(|why| note(format_args!("Passed over: {why}.")));
        months = due.months;
    }
    if months.is_empty() {
        return print("No closed month waits to be archived.");
    }
    let actor = operator();
    for month in months {
        let name = month.name();
        let written = archive_month::run(&app.store, &storage, month, &actor)
            .with_context(|| format!("{name} was not archived"))?;
        let rows = grouped(written.manifest.rows());
        let files = grouped(written.manifest.files.len() as u64);
        let folder = storage.name(&month.to_string());
        print(&format!("{name}: {rows} rows in {files} files in {folder}, read back and true to the seals."))?;
        if args.drop {
            let on_kept = |day, why: &str| print(&printable(&format!("  {day} (UTC) stays. {why}")));
            let dropped = drop_archived::run(app, written, args.include_unbilled, &actor, on_kept)?;
            let records = grouped(dropped.records);
            print(&format!("  Dropped from the database: {records} records of {} days.", dropped.days))?;
        }
    }
    Ok(())
}

fn restore(app: &App, month: Month, from: Option<&str>) -> Result<()> {
    let restored = restore_month::run(&app.store, month, from, &operator())?;
    let name = month.name();
    print(&match restored.days {
        0 => format!("{name} is in the database already, and true to its seals."),
        days => format!("{name} is back, and true to its seals: {} records of {days} days.", grouped(restored.records)),
    })
}
