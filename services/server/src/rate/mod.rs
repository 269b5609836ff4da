//! `trunkmeter rate`

mod output;
mod selection;
mod tariff;

use std::io;
use std::path::PathBuf;

use anyhow::{Context, Result};
use billing::{Schedule, Terms};

use crate::files;
use output::{Format, Output};
use selection::Selection;

#[derive(clap::Args)]
pub struct Args {
    /// The site file, for the time zone, the peak hours and the groups of origins
    #[arg(long, value_name = "SITE")]
    config: PathBuf,
    /// How to print the priced records
    #[arg(long, default_value = "table")]
    format: Format,
    /// Records as JSON lines, from "trunkmeter-probe read --format jsonl"; "-" for standard input
    #[arg(value_name = "RECORDS.jsonl")]
    records: PathBuf,
    #[command(flatten)]
    tariff: tariff::Args,
    #[command(flatten)]
    selection: selection::Args,
}

pub fn run(args: &Args) -> Result<()> {
    let (site, _) = files::site(&args.config)?;
    let (terms, selection) = (Terms::of_site(&site), Selection::new(&args.selection, &site)?);
    let (records, tariff) = (files::records(&args.records)?, tariff::read(&args.tariff, &terms)?);
    let (currency, schedule) = (tariff.currency.clone().or(terms.currency.clone()), Schedule::from(tariff));
    let currency = currency.context(
        "neither the tariff nor the site file names a currency; set currency under [billing] in the site file",
    )?;
    let print = || {
        let mut output = Output::start(args.format, terms.zone, &currency)?;
        for record in records {
            match record? {
                record if selection.takes(&record) => output.add(&record, &schedule, &terms)?,
                _ => output.pass_over(),
            }
        }
        anyhow::Ok(output.finish()?)
    };
    match print() {
        // Whoever reads the output has seen enough, as `head` does.
        Err(error)
            if error.downcast_ref::<io::Error>().is_some_and(|error| error.kind() == io::ErrorKind::BrokenPipe) =>
        {
            Ok(())
        }
        printed => printed,
    }
}

/// A line on standard error.
fn note(line: impl std::fmt::Display) {
    let _ = io::Write::write_fmt(&mut io::stderr(), format_args!("{}\n", cdr::text::printable(&line.to_string())));
}
