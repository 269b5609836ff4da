//! The checkpoints of the calls in progress, appended to files that are named by rising numbers.
//!
//! A file's first line is `trunkmeter calls VERSION`. Each checkpoint then has the XXH3-64 of its rest, its length, the time up
//! to which the probe had watched in microseconds, each as 8 bytes from the lowest, and its own bytes.

use std::fs::{self, File};
use std::io;
use std::os::unix::fs::FileExt;
use std::sync::Arc;

use anyhow::{Context, Result};
use cdr::Timestamp;
use mediation::{CHECKPOINT_VERSION, Checkpoint, Resumption};
use xxhash_rust::xxh3::{Xxh3Default, xxh3_64};

use super::Spool;
use crate::troubles;

const KIND: &str = "calls";

fn head() -> String {
    format!("trunkmeter calls {CHECKPOINT_VERSION}\n")
}

/// The first checkpoint and its time, or `None` if the bytes end before it does.
fn take<'a>(rest: &mut &'a [u8]) -> Option<Result<(Timestamp, &'a [u8]), String>> {
    let word = |index: usize| Some(u64::from_le_bytes(*rest.get(8 * index..)?.first_chunk()?));
    let checksum = word(0)?;
    let length = usize::try_from(word(1)?).ok()?;
    let micros = word(2)?;
    let whole = rest.split_off(..length.checked_add(24)?)?;
    let is_sound = xxh3_64(&whole[8..]) == checksum;
    Some(
        is_sound.then(|| (Timestamp::from_micros(micros as i64), &whole[24..])).ok_or("a checksum is wrong".to_owned()),
    )
}

pub struct CallLog {
    spool: Arc<Spool>,
    number: u64,
    /// The file of the present sweep, and its length up to its last whole checkpoint.
    file: Option<(File, u64)>,
    /// None of this sweep's checkpoints is missing.
    is_intact: bool,
}

impl CallLog {
    /// With the calls that an earlier run left, and the time up to which it watched.
    pub fn open(spool: Arc<Spool>) -> Result<(Self, Resumption, Option<Timestamp>)> {
        let (numbers, next) = spool.numbers(KIND).with_context(|| spool.path.display().to_string())?;
        let mut calls = Resumption::default();
        let mut watched_until = None;
        for path in numbers.iter().map(|&number| spool.file(number, KIND)) {
            let file = Spool::read(&path)?;
            let mut read = || {
                let begun =
                    file.strip_prefix(head().as_bytes()).or(head().as_bytes().starts_with(&file).then_some(&[]));
                let mut rest = begun.ok_or("it is damaged, or of another version")?;
                let mut outcome = Ok(());
                // A checkpoint that was cut off as it was written belongs to the last second, which may be lost.
                while let Some(checkpoint) = take(&mut rest) {
                    let added =
                        checkpoint.and_then(|(time, bytes)| calls.add(bytes).map(|()| watched_until = Some(time)));
                    outcome = outcome.and(added);
                }
                outcome
            };
            if let Err(problem) = read() as Result<(), String> {
                let path = Spool::set_aside(&path);
                let text = format!(
                    "{} cannot be read whole: {problem}. Calls that were up may lack their records.",
                    path.display()
                );
                troubles::incident("checkpoint", &text);
            }
        }
        if !numbers.is_empty() && watched_until.is_none() {
            troubles::incident(
                "no checkpoint",
                "The spool has no checkpoint left. Calls that were up may lack their records.",
            );
        }
        Ok((Self { spool, number: next, file: None, is_intact: true }, calls, watched_until))
    }

    fn append(&mut self, checkpoint: &[u8], watched_until: Timestamp) -> io::Result<()> {
        let (file, length) = match &mut self.file {
            Some(open) => open,
            none => none.insert((File::create(self.spool.file(self.number, KIND))?, 0)),
        };
        let words = [checkpoint.len() as u64, watched_until.micros() as u64].map(u64::to_le_bytes);
        let mut checksum = Xxh3Default::new();
        checksum.update(words.as_flattened());
        checksum.update(checkpoint);
        let head = if *length == 0 { head() } else { String::new() };
        let front = [head.as_bytes(), &checksum.digest().to_le_bytes(), words.as_flattened()].concat();
        let start = *length + front.len() as u64;
        // In two writes, because after a burst of calls a checkpoint is too large to copy.
        file.write_all_at(&front, *length)
            .and_then(|()| file.write_all_at(checkpoint, start))
            .and_then(|()| file.sync_data())
            .inspect_err(|_| _ = file.set_len(*length))?;
        *length = start + checkpoint.len() as u64;
        if head.is_empty() { Ok(()) } else { self.spool.sync() }
    }

    /// A checkpoint was not written, so this sweep cannot stand for the ones before it.
    pub fn skip(&mut self) {
        self.is_intact = false;
    }

    /// `begins_sweep`: the meter has begun a sweep anew with this one. Returns whether it ends a sweep that lacks nothing.
    pub fn add(&mut self, checkpoint: &Checkpoint, begins_sweep: bool, watched_until: Timestamp) -> io::Result<bool> {
        self.is_intact |= begins_sweep;
        self.append(&checkpoint.bytes, watched_until).inspect_err(|_| self.skip())?;
        let is_whole = checkpoint.ends_sweep && std::mem::replace(&mut self.is_intact, true);
        if is_whole {
            let older = self.spool.numbers(KIND)?.0.into_iter().filter(|&number| number < self.number);
            older.map(|number| self.spool.file(number, KIND)).try_for_each(fs::remove_file)?;
            self.number += 1;
            self.file = None;
        }
        Ok(is_whole)
    }
}
