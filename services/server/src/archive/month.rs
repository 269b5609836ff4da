//! Archiving one month: writing it, reading it back against its seals, and dropping its days. All of it blocks its thread.

use std::collections::BTreeMap;
use std::io::Read;

use anyhow::{Context, Result, bail, ensure};
use billing::Month;
use cdr::Span;
use cdr::text::{grouped, printable};
use chrono::NaiveDate;
use serde_json::json;
use store::Store;
use store::archive::Contents;
use store::audit::LogKind;
use store::seals::{self, CheckedDay, Days, Seal};

use super::manifest::{self, Manifest, Part};
use super::rows;
use super::shelf::Shelf;
use super::writing::Writing;
use crate::cli::accounts::operator;
use crate::export::wait;

/// Takes each line of the report.
pub type Say = fn(&str) -> Result<()>;

const MAX_MANIFEST_BYTES: u64 = 256 << 20;

/// The manifest that lies there already. It must be of this database, whose seals it then has.
fn found_on(shelf: &Shelf, month: Month, seals: &[Seal]) -> Result<Option<Manifest>> {
    let (key, mut json) = (Manifest::key(month), Vec::new());
    let Some(file) = shelf.get(&key)? else { return Ok(None) };
    file.take(MAX_MANIFEST_BYTES).read_to_end(&mut json)?;
    let found = serde_json::from_slice::<Manifest>(&json).ok().filter(|found| found.version == Manifest::VERSION);
    match found.filter(|found| found.seals.iter().all(|seal| seals.contains(seal))) {
        None => bail!("{} is of another database or version, or is damaged; choose another place", shelf.name(&key)),
        found => Ok(found),
    }
}

/// Adds a file to what is known of its day, and its cells to `sealed`.
fn read_back(shelf: &Shelf, file: &Part, contents: &mut Contents, mut sealed: Option<&mut Days>) -> Result<()> {
    for row in rows::read(file.fetch(shelf)?)? {
        let (call, cells) = row.with_context(|| shelf.name(&file.path))?;
        contents.add(&call)?;
        sealed.iter_mut().try_for_each(|days| days.add(&cells)).map_err(anyhow::Error::msg)?;
    }
    Ok(())
}

/// What it holds of each day.
fn check(shelf: &Shelf, manifest: &Manifest) -> Result<BTreeMap<NaiveDate, Contents>> {
    let (mut contents, mut sealed) = (BTreeMap::new(), BTreeMap::<_, Days>::new());
    for file in &manifest.files {
        let days = file.is_sealed.then(|| sealed.entry(file.operator.as_deref()).or_default());
        read_back(shelf, file, contents.entry(file.day).or_default(), days)?;
    }
    for seal in &manifest.seals {
        let found = sealed.remove(&Some(&*seal.operator)).unwrap_or_default().finish();
        let problem = seals::compare(&seal.days, &found, &manifest.expired_days).iter().find_map(CheckedDay::problem);
        let problem = problem.or((seal.hash != seal.due_hash()).then(|| "The seal itself has changed.".to_owned()));
        if let Some(problem) = problem {
            bail!("it does not fit the seal of {}: {problem} Run trunkmeter verify", printable(&seal.operator));
        }
    }
    Ok(contents)
}

/// Returns what it has read back of each day that the database still has.
pub fn write(store: &Store, shelf: &Shelf, month: Month, say: Say) -> Result<BTreeMap<NaiveDate, Contents>> {
    let (seals, zone) = (wait(store.seals_for_archive(month))?, wait(store.site())?.timezone());
    let (found, period) = (found_on(shelf, month, &seals)?, month.period(zone));
    // An agreement's month may be that of another time zone.
    let around = period.start - Span::secs(2 * 86_400)..period.end + Span::secs(2 * 86_400);
    let (archived, mut expired_days) = (wait(store.archived_days(&around))?, wait(store.expired_days(&around))?);
    let earlier = wait(Manifest::all(store))?.into_iter().find(|(_, earlier)| earlier.month == month);
    let (was_at, mut files) = earlier.map(|(location, earlier)| (location, earlier.files)).unwrap_or_default();
    let gone_days = [&archived[..], &expired_days].concat();
    files.retain(|file| gone_days.contains(&file.day));
    ensure!(
        files.is_empty() || found.is_some(),
        "some of its days are in {was_at} alone; give that place, or copy its files here, or restore the month first"
    );
    expired_days.retain(|day| files.iter().all(|file| file.day != *day));

    let mut writing = Writing { shelf, month, zone, gone_days: &gone_days, files };
    for seal in &seals {
        writing.add(wait(store.read_sealed(&seal.operator, month))?, true)?;
    }
    writing.add(wait(store.read_unsealed(month))?, false)?;
    let (version, written_at) = (Manifest::VERSION, crate::now().to_millis());
    let manifest = Manifest { version, month, written_at, seals, expired_days, files: writing.files };
    let mut contents = check(shelf, &manifest).context("the archive was read back")?;
    contents.retain(|day, _| !gone_days.contains(day));

    for old in found.iter().flat_map(|found| &found.files) {
        let is_own = old.path.starts_with(&format!("{month}/")) && !old.path.split('/').any(|part| part == "..");
        if is_own && manifest.files.iter().all(|file| file.path != old.path) {
            shelf.delete(&old.path)?;
        }
    }
    let mut file = tempfile::tempfile()?;
    std::io::Write::write_all(&mut file, &serde_json::to_vec_pretty(&manifest)?)?;
    shelf.put(&Manifest::key(month), &mut file)?;
    let mut entry = operator().does(LogKind::Export, "Archive a month", &format!("archives/{month}"));
    let sha256 = manifest::measure(&mut file)?.1;
    entry.after = Some(json!({ "location": shelf.location(), "rows": manifest.rows(), "sha256": sha256 }));
    wait(store.note_archive(month, &shelf.location(), &manifest, &entry))?;
    let (rows, files) = (grouped(manifest.rows()), grouped(manifest.files.len() as u64));
    let place = shelf.name(&month.to_string());
    say(&format!("{}: {rows} rows in {files} files in {place}, read back and true to the seals.", month.name()))?;
    Ok(contents)
}

/// Those that have to stay are named, each with why.
pub fn drop_days(
    store: &Store,
    month: Month,
    days: BTreeMap<NaiveDate, Contents>,
    include_unbilled: bool,
    say: Say,
) -> Result<()> {
    let (archives, mut dropped, mut records) = (wait(Manifest::all(store))?, 0, 0);
    for (day, mut contents) in days {
        for (location, other) in archives.iter().filter(|(_, other)| other.month != month) {
            for file in other.files.iter().filter(|file| file.day == day) {
                read_back(&Shelf::at(location)?, file, &mut contents, None)?;
            }
        }
        match wait(store.drop_archived(day, contents, include_unbilled, &operator()))? {
            None => (dropped, records) = (dropped + 1, records + contents.records),
            Some(why) => say(&printable(&format!("  {day} (UTC) stays. {why}")))?,
        }
    }
    say(&format!("  Dropped from the database: {} records of {dropped} days.", grouped(records)))
}
