//! Writing a closed month to the archive, and reading it back against its seals. It blocks its thread.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{Read, Write};

use anyhow::{Context, Result, bail, ensure};
use billing::Month;
use cdr::text::printable;
use cdr::{Span, Timestamp};
use chrono::NaiveDate;
use model::archive::DayChecksum;
use model::audit::{Actor, LogKind};
use model::seals::{self, CheckedDay, DayDigests, Seal};
use serde_json::json;
use store::{Lock, Store, Transaction};

use super::archived_calls::CallReader;
use super::{Error, find_calls};
use crate::archive::{Manifest, Storage, Writer, measure};
use crate::export::wait;

const MAX_MANIFEST_BYTES: u64 = 256 << 20;
/// An agreement's month may be that of another time zone, and so reach this far beyond the site's.
const ZONE_MARGIN: Span = Span::secs(2 * 86_400);

/// Waits for any other work on the archive to end. Whoever writes, drops or restores a month holds the result meanwhile.
pub async fn lock(store: &Store) -> Result<Transaction, Error> {
    store.locked(Lock::Archive).await
}

/// Each archived month's location and manifest, the earliest first.
pub async fn manifests(store: &Store) -> Result<Vec<(String, Manifest)>, Error> {
    store::archive::months(&mut *store.connection().await?).await
}

#[derive(Default)]
pub struct Due {
    pub months: BTreeSet<Month>,
    /// For each further month that is closed only for some, why it has to wait.
    pub passed_over: Vec<String>,
}

/// The closed months that are not archived or, if they are to be dropped, that still have days in the database.
pub async fn due(store: &Store, is_to_drop: bool) -> Result<Due, Error> {
    let all_time = Timestamp::MIN..Timestamp::MAX;
    let gone_days = store::retention::gone_days(&mut *store.connection().await?, &all_time).await?;
    let closed = store::seals::months(&mut *store.connection().await?).await?;
    let mut months: BTreeSet<Month> = closed.into_iter().map(|closed| closed.month).collect();
    for (_, manifest) in manifests(store).await? {
        if !is_to_drop || manifest.days().iter().all(|day| gone_days.contains(day)) {
            months.remove(&manifest.month);
        }
    }
    let mut due = Due::default();
    for month in months {
        match seals_of(store, month).await {
            Ok(_) => _ = due.months.insert(month),
            Err(Error::Refused(why)) => due.passed_over.push(why),
            Err(error) => return Err(error),
        }
    }
    Ok(due)
}

/// Fails unless the month is sealed for every operator that has an agreement and calls in it.
async fn seals_of(store: &Store, month: Month) -> Result<Vec<Seal>, Error> {
    let connection = &mut *store.connection().await?;
    let period = month.period(store::site::current(store, connection).await?.timezone());
    let closed = store::seals::months(connection).await?.into_iter().filter(|closed| closed.month == month);
    let mut seals: Vec<Seal> = closed.filter_map(|closed| closed.seal).collect();
    seals.sort_by_key(|seal| seal.number);
    let mut open = store::archive::billed_operators(connection, &period).await?;
    open.retain(|operator| seals.iter().all(|seal| seal.operator != *operator));
    if !open.is_empty() {
        return Err(Error::Refused(format!("{} is still open for {}; close it first", month.name(), open.join(", "))));
    }
    if seals.is_empty() {
        return Err(Error::Refused(format!("{} is closed for nobody; close it first", month.name())));
    }
    Ok(seals)
}

pub struct Written {
    pub manifest: Manifest,
    /// What was read back of each day that the database still has.
    pub days: BTreeMap<NaiveDate, DayChecksum>,
}

/// A month that is in the archive already is written anew, but the files of days that have left the database stay.
pub fn run(store: &Store, storage: &Storage, month: Month, actor: &Actor) -> Result<Written> {
    let seals = wait(seals_of(store, month))?;
    let zone = wait(store::site::in_force(store))?.timezone();
    let found = existing_manifest(storage, month, &seals)?;
    let period = month.period(zone);
    let around = period.start - ZONE_MARGIN..period.end + ZONE_MARGIN;
    let archived_days = wait(find_calls::archived_days(store, &around))?;
    let mut expired_days = wait(find_calls::expired_days(store, &around))?;
    let gone_days = [&archived_days[..], &expired_days].concat();

    let earlier = wait(manifests(store))?.into_iter().find(|(_, earlier)| earlier.month == month);
    let (was_at, mut kept_files) = earlier.map(|(location, earlier)| (location, earlier.files)).unwrap_or_default();
    kept_files.retain(|file| gone_days.contains(&file.day));
    ensure!(
        kept_files.is_empty() || found.is_some(),
        "some of its days are in {was_at} alone; give that place, or copy its files here, or restore the month first"
    );
    expired_days.retain(|day| kept_files.iter().all(|file| file.day != *day));

    let mut files = kept_files;
    let mut write = |mut reader: CallReader, is_sealed: bool| {
        let mut writer = Writer::new(storage, month, zone, is_sealed, &mut files);
        while let Some(calls) = wait(reader.next())? {
            for (call, billed) in calls {
                if !gone_days.contains(&call.record.start().utc().date_naive()) {
                    writer.add(&call, billed.as_ref())?;
                }
            }
        }
        writer.close_files()
    };
    for seal in &seals {
        write(wait(CallReader::sealed(store, &seal.operator, month))?, true)?;
    }
    write(wait(CallReader::unsealed(store, month))?, false)?;

    let written_at = crate::now().to_millis();
    let manifest = Manifest { version: Manifest::VERSION, month, written_at, seals, expired_days, files };
    let mut days = read_back(storage, &manifest).context("the archive was read back")?;
    days.retain(|day, _| !gone_days.contains(day));
    if let Some(found) = &found {
        delete_stale_files(storage, found, &manifest)?;
    }
    save_manifest(store, storage, &manifest, actor)?;
    Ok(Written { manifest, days })
}

/// The manifest that lies in the storage already. It must be of this database, whose seals it then has.
fn existing_manifest(storage: &Storage, month: Month, seals: &[Seal]) -> Result<Option<Manifest>> {
    let key = Manifest::key(month);
    let Some(file) = storage.get(&key)? else { return Ok(None) };
    let mut json = Vec::new();
    file.take(MAX_MANIFEST_BYTES).read_to_end(&mut json)?;
    let found = serde_json::from_slice::<Manifest>(&json).ok().filter(|found| found.version == Manifest::VERSION);
    match found.filter(|found| found.seals.iter().all(|seal| seals.contains(seal))) {
        None => bail!("{} is of another database or version, or is damaged; choose another place", storage.name(&key)),
        found => Ok(found),
    }
}

/// Fails unless the files fit the seals. Returns what they hold of each day.
fn read_back(storage: &Storage, manifest: &Manifest) -> Result<BTreeMap<NaiveDate, DayChecksum>> {
    let mut days = BTreeMap::new();
    let mut by_operator = BTreeMap::<_, DayDigests>::new();
    for file in &manifest.files {
        let digests = file.is_sealed.then(|| by_operator.entry(file.operator.as_deref()).or_default());
        file.read_back(storage, days.entry(file.day).or_default(), digests)?;
    }
    for seal in &manifest.seals {
        let found = by_operator.remove(&Some(&*seal.operator)).unwrap_or_default().finish();
        let of_days = seals::compare(&seal.days, &found, &manifest.expired_days).iter().find_map(CheckedDay::problem);
        let of_seal = (seal.hash != seal.expected_hash()).then(|| "The seal itself has changed.".to_owned());
        if let Some(problem) = of_days.or(of_seal) {
            bail!("it does not fit the seal of {}: {problem} Run trunkmeter verify", printable(&seal.operator));
        }
    }
    Ok(days)
}

/// The old manifest came from the storage, so its paths are believed only within the month's folder.
fn delete_stale_files(storage: &Storage, old: &Manifest, new: &Manifest) -> Result<()> {
    let folder = format!("{}/", new.month);
    for file in &old.files {
        let is_own = file.path.starts_with(&folder) && !file.path.split('/').any(|part| part == "..");
        if is_own && new.files.iter().all(|new| new.path != file.path) {
            storage.delete(&file.path)?;
        }
    }
    Ok(())
}

fn save_manifest(store: &Store, storage: &Storage, manifest: &Manifest, actor: &Actor) -> Result<()> {
    let month = manifest.month;
    let location = storage.location();
    let mut file = tempfile::tempfile()?;
    file.write_all(&serde_json::to_vec_pretty(manifest)?)?;
    storage.put(&Manifest::key(month), &mut file)?;
    let (_, sha256) = measure(&mut file)?;
    let mut entry = actor.does(LogKind::Export, "Archive a month", &format!("archives/{month}"));
    entry.after = Some(json!({ "location": location, "rows": manifest.rows(), "sha256": sha256 }));
    wait(async {
        let mut transaction = store.begin().await?;
        store::archive::save_month(&mut transaction, month, &location, manifest).await?;
        store::audit::append(&mut transaction, &entry).await?;
        transaction.commit().await.map_err(Error::from)
    })
}
