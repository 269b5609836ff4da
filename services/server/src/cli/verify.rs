//! `trunkmeter verify`

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use cdr::text::{grouped, printable};
use model::seals::{self, CheckedDay, DayState, SEAL_FORMAT, Seal, SealState};
use store::Store;
use store::seals::ClosedMonth;

use crate::app::verify_seal;
use crate::cli::database::Location;
use crate::export::{Hashing, Manifest, check};

#[derive(clap::Args)]
pub struct Args {
    /// A hash that you noted earlier: of a seal, or of the log's last entry. It shows that the chain was not made anew
    #[arg(long, value_name = "HASH")]
    expect: Vec<String>,
    /// Check this exported file instead. It needs no database
    #[arg(long, value_name = "FILE", requires = "manifest")]
    export: Option<PathBuf>,
    /// The export's manifest
    #[arg(long, value_name = "FILE", requires = "export")]
    manifest: Option<PathBuf>,
    #[command(flatten)]
    location: Location,
}

/// Counts what is wrong, as it is printed.
#[derive(Default)]
struct Report {
    faults: usize,
}

impl Report {
    fn line(&mut self, is_sound: bool, text: &str) -> Result<()> {
        self.faults += usize::from(!is_sound);
        crate::cli::print(&format!("{}  {}", if is_sound { "intact " } else { "CHANGED" }, printable(text)))
    }

    fn month(&mut self, name: &str, days: &[CheckedDay], problems: &[String]) -> Result<()> {
        if problems.is_empty() {
            let records = grouped(days.iter().map(|day| day.found_records).sum());
            self.line(true, &format!("{name}: {records} records are as they were sealed."))?;
        }
        problems.iter().try_for_each(|problem| self.line(false, &format!("{name}: {problem}")))?;
        for (state, words) in
            [(DayState::Expired, "past their retention"), (DayState::Archived, "in the archive alone")]
        {
            let own: Vec<String> =
                days.iter().filter(|day| day.state == state).map(|day| day.day.to_string()).collect();
            if !own.is_empty() {
                crate::cli::print(&printable(&format!(
                    "{:7}  {name}: {words} are {} (UTC).",
                    state.as_str(),
                    own.join(", ")
                )))?;
            }
        }
        Ok(())
    }
}

async fn database(store: &Store, expected: &[String], report: &mut Report) -> Result<()> {
    let months = store::seals::months(&mut *store.connection().await?).await?;
    for ClosedMonth { operator, month, .. } in months.iter().rev() {
        let check = verify_seal::run(store, operator, *month).await?;
        let name = format!("{operator} {month}");
        match check.state {
            SealState::Sealing => {
                crate::cli::print(&printable(&format!("waiting  {name}: a running server is about to seal it.")))?
            }
            _ => report.month(&name, &check.days, &check.problems)?,
        }
    }
    let vanished = store::seals::vanished(&mut *store.connection().await?).await?;
    for month in vanished {
        report.line(
            false,
            &format!("{}: it was sealed, and its statement and seal are deleted.", month.replace('/', " ")),
        )?;
    }
    let log = store::audit::check(store).await?;
    match log.broken_at {
        Some(number) => report.line(false, &format!("The audit log: entry {number} is changed or missing."))?,
        None => report.line(true, &format!("The audit log: {} entries.", grouped(log.entries.unsigned_abs())))?,
    }
    for hash in expected {
        let is_known = store::audit::has_hash(&mut *store.connection().await?, hash).await?;
        report.line(is_known, &format!("{hash} is {} the chain.", if is_known { "in" } else { "not in" }))?;
    }
    match months.iter().find_map(|month| month.seal.as_ref()) {
        Some(seal) => crate::cli::print(&format!("\nThe last seal's hash:  {}", seal.hash))?,
        None => crate::cli::print("\nNo month is sealed yet.")?,
    }
    log.hash.map_or(Ok(()), |hash| crate::cli::print(&format!("The last entry's hash: {hash}")))
}

fn against_seal(path: &Path, manifest: &Manifest, seal: &Seal, report: &mut Report) -> Result<()> {
    ensure!(seal.format == SEAL_FORMAT, "the seal is of format {}; use a newer trunkmeter", seal.format);
    ensure!(manifest.masked_digits.is_none(), "its numbers are masked, and the seal is over whole ones");
    report.line(seal.hash == seal.expected_hash(), &format!("The seal, with the hash {}.", seal.hash))?;
    let days = seals::compare(&seal.days, &check::days(File::open(path)?, manifest.format)?, &manifest.expired_days);
    report.month(
        &format!("{} {}", seal.operator, seal.month),
        &days,
        &days.iter().filter_map(CheckedDay::problem).collect::<Vec<_>>(),
    )
}

fn export(path: &Path, manifest: &Path, expected: &[String], report: &mut Report) -> Result<()> {
    let read = || {
        let text = cdr::text::from_file(&crate::files::bytes(manifest, cdr::text::MAX_FILE_BYTES)?);
        anyhow::Ok(serde_json::from_str::<Manifest>(&text.map_err(anyhow::Error::msg)?)?)
    };
    let manifest =
        read().with_context(|| format!("the manifest {} (get it from the Exports page)", manifest.display()))?;
    ensure!(
        manifest.version == Manifest::VERSION,
        "the manifest is of version {}; use a newer trunkmeter",
        manifest.version
    );
    let name = path.display();
    let mut file = Hashing::new(io::sink());
    File::open(path).and_then(|mut input| io::copy(&mut input, &mut file)).with_context(|| name.to_string())?;
    let (bytes, sha256) = file.digest();
    let rows = grouped(manifest.totals.rows);
    let verdict = match sha256 == manifest.sha256 {
        true => format!("it is the whole file of its manifest, with {rows} rows."),
        false if bytes < manifest.bytes => format!("it has {} of {} bytes.", grouped(bytes), grouped(manifest.bytes)),
        false => "it is not the file of its manifest. Saving it from a spreadsheet changes it too.".to_owned(),
    };
    report.line(sha256 == manifest.sha256, &format!("{name}: {verdict}"))?;
    if let Some(seal) = &manifest.seal {
        against_seal(path, &manifest, seal, report)
            .with_context(|| format!("{name} cannot be compared with its seal"))?;
    }
    for hash in expected {
        let is_own = manifest.seal.as_ref().is_some_and(|seal| seal.hash == *hash);
        report.line(is_own, &format!("{hash} is {} hash of its seal.", if is_own { "the" } else { "not the" }))?;
    }
    Ok(())
}

pub async fn run(args: Args) -> Result<()> {
    let expected: Vec<String> = args.expect.iter().map(|hash| hash.trim().to_lowercase()).collect();
    let mut report = Report::default();
    match args.export.zip(args.manifest) {
        Some((file, manifest)) => export(&file, &manifest, &expected, &mut report)?,
        None => database(&args.location.existing().await?.store, &expected, &mut report).await?,
    }
    ensure!(report.faults == 0, "not everything is as it was: see the lines marked CHANGED");
    Ok(())
}
