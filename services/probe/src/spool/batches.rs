//! Batches that the server does not have yet, oldest first: in the spool, or in memory where that cannot be written.
//!
//! A file is named by a rising number. Its first line is `trunkmeter spool VERSION LINES`. Each further line is an event
//! behind its XXH3-64 in hexadecimal and a space, so damage costs only the lines that it hits.

use std::collections::VecDeque;
use std::fs::{self, OpenOptions};
use std::io::{self, Write};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use anyhow::{Context, Result, ensure};
use cdr::event::Event;
use xxhash_rust::xxh3::xxh3_64;

use super::Spool;
use crate::troubles;

const MAX_MEMORY_BYTES: u64 = 256 << 20;
const MAX_SPOOL_BYTES: u64 = 16 << 30;
const MAX_REFUSED_BYTES: u64 = 64 << 20;
/// Small batches are sent together up to this size.
const UPLOAD_BYTES: usize = 1 << 20;
/// A file takes at least a block of the disk.
const BLOCK: u64 = 4096;
const HEAD: &str = "trunkmeter spool ";
const FORMAT_VERSION: u32 = 1;

/// Events, one a line.
pub type Batch = Vec<u8>;

fn lines(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    text.split_inclusive(|&byte| byte == b'\n')
}

pub fn records_in(batch: &[u8]) -> u64 {
    lines(batch).filter(|line| Event::is_record(line)).count() as u64
}

fn checksum(line: &[u8]) -> String {
    format!("{:016x} ", xxh3_64(line))
}

fn pack(batch: &[u8]) -> Vec<u8> {
    let mut file = format!("{HEAD}{FORMAT_VERSION} {}\n", lines(batch).count()).into_bytes();
    lines(batch).for_each(|line| file.extend(checksum(line).bytes().chain(line.iter().copied())));
    file
}

/// A file's version, and how many lines it says that it has.
fn head(file: &[u8]) -> Option<(u32, Option<usize>)> {
    let mut words = str::from_utf8(lines(file).next()?).ok()?.strip_prefix(HEAD)?.split_whitespace();
    Some((words.next()?.parse().ok()?, words.next().and_then(|count| count.parse().ok())))
}

/// The lines that are sound, and how many it should have had if some are not.
fn unpack(file: &[u8]) -> (Batch, Option<String>) {
    let sound = lines(file)
        .filter_map(|line| line.split_at_checked(17))
        .filter(|(sum, line)| *sum == checksum(line).as_bytes());
    let sound: Vec<&[u8]> = sound.map(|(_, line)| line).collect();
    let damage = match head(file).and_then(|head| head.1) {
        Some(count) if count == sound.len() => None,
        Some(count) => Some(format!("{} of its {count} events are sound", sound.len())),
        None => Some(format!("{} of its events are sound", sound.len())),
    };
    (sound.concat(), damage)
}

#[derive(Clone)]
enum Storage {
    Memory(Arc<Batch>),
    Disk { bytes: u64 },
}

#[derive(Default)]
struct Entries {
    /// By their numbers, which name their files.
    list: VecDeque<(u64, Storage)>,
    next: u64,
    memory_bytes: u64,
    disk_bytes: u64,
}

/// The oldest batches as one.
#[derive(Default)]
pub struct Upload {
    pub events: Batch,
    /// The batches' numbers, each with whether its file is damaged.
    numbers: Vec<(u64, bool)>,
}

/// One thread adds to it and another takes from it. Neither holds it while it waits for the disk.
pub struct Backlog {
    entries: Mutex<Entries>,
    spool: Option<Arc<Spool>>,
}

impl Backlog {
    /// Takes up what an earlier run left in the spool.
    pub fn open(spool: Option<Arc<Spool>>) -> Result<Self> {
        let mut entries = Entries::default();
        if let Some(spool) = &spool {
            let (numbers, next) = spool.numbers("batch").with_context(|| spool.path.display().to_string())?;
            if let Some(newest) = numbers.last().map(|&number| spool.file(number, "batch")) {
                let is_newer = head(&Spool::read(&newest)?).is_some_and(|head| head.0 > FORMAT_VERSION);
                ensure!(!is_newer, "{} is from a newer probe; upgrade this one", newest.display());
            }
            for number in numbers {
                let path = spool.file(number, "batch");
                let length = match fs::File::open(&path).and_then(|file| file.metadata()) {
                    Ok(file) => file.len(),
                    Err(_) => Spool::read(&path)?.len() as u64,
                };
                let bytes = length.next_multiple_of(BLOCK);
                entries.list.push_back((number, Storage::Disk { bytes }));
                entries.disk_bytes += bytes;
            }
            entries.next = next;
        }
        Ok(Self { entries: Mutex::new(entries), spool })
    }

    fn entries(&self) -> MutexGuard<'_, Entries> {
        self.entries.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn batches(&self) -> u64 {
        self.entries().list.len() as u64
    }

    fn in_memory(&self) -> Vec<(u64, Arc<Batch>)> {
        let entries = self.entries();
        let own = |(number, storage): &(u64, Storage)| {
            if let Storage::Memory(batch) = storage { Some((*number, batch.clone())) } else { None }
        };
        entries.list.iter().filter(|_| entries.memory_bytes > 0).filter_map(own).collect()
    }

    /// The records that would be lost if the program ended now.
    pub fn records_in_memory(&self) -> u64 {
        self.in_memory().iter().map(|(_, batch)| records_in(batch)).sum()
    }

    /// Returns `false` if the queue is full.
    pub fn push(&self, mut batch: Batch) -> bool {
        let mut entries = self.entries();
        let fits = entries.memory_bytes + batch.len() as u64 <= MAX_MEMORY_BYTES;
        if fits {
            batch.shrink_to_fit();
            let number = entries.next;
            entries.next = number + 1;
            entries.memory_bytes += batch.len() as u64;
            entries.list.push_back((number, Storage::Memory(Arc::new(batch))));
        }
        fits
    }

    /// Moves what is in memory to the spool, if there is one.
    pub fn save(&self) -> io::Result<()> {
        let Some(spool) = &self.spool else { return Ok(()) };
        for (number, batch) in self.in_memory() {
            let path = spool.file(number, "batch");
            let content = pack(&batch);
            let bytes = (content.len() as u64).next_multiple_of(BLOCK);
            if self.entries().disk_bytes + bytes > MAX_SPOOL_BYTES {
                return Err(io::Error::other(format!("it holds {} GiB, which is its limit", MAX_SPOOL_BYTES >> 30)));
            }
            spool.write(&path, &content)?;
            let mut entries = self.entries();
            if let Ok(storage) = entries.list.binary_search_by_key(&number, |entry| entry.0) {
                entries.list[storage].1 = Storage::Disk { bytes };
                entries.memory_bytes -= batch.len() as u64;
                entries.disk_bytes += bytes;
            } else {
                // It has been delivered meanwhile.
                drop(entries);
                let _ = fs::remove_file(path);
            }
        }
        Ok(())
    }

    /// The oldest batches, joined. A damaged file gives its sound lines.
    pub fn oldest(&self) -> Option<Upload> {
        let mut upload = Upload::default();
        while upload.events.len() < UPLOAD_BYTES {
            let Some((number, storage)) = self.entries().list.get(upload.numbers.len()).cloned() else { break };
            let (batch, damage) = match (storage, &self.spool) {
                (Storage::Memory(batch), _) => (batch.to_vec(), None),
                (Storage::Disk { .. }, None) => break,
                (Storage::Disk { .. }, Some(spool)) => {
                    let path = spool.file(number, "batch");
                    let (batch, damage) = fs::read(&path)
                        .map_or_else(|error| (Batch::new(), Some(error.to_string())), |file| unpack(&file));
                    (
                        batch,
                        damage
                            .map(|damage| format!("{} is damaged: {damage}. It is kept as .damaged.", path.display())),
                    )
                }
            };
            damage.iter().for_each(|text| troubles::incident("damage", text));
            upload.events.extend(batch);
            upload.numbers.push((number, damage.is_some()));
        }
        (!upload.numbers.is_empty()).then_some(upload)
    }

    /// Once the server has it. A file that stays is sent again at the next start, and the server knows its records.
    pub fn remove(&self, upload: &Upload) {
        for &(number, is_damaged) in &upload.numbers {
            let mut entries = self.entries();
            match (entries.list.pop_front(), &self.spool) {
                (Some((_, Storage::Memory(batch))), _) => entries.memory_bytes -= batch.len() as u64,
                (Some((_, Storage::Disk { bytes })), Some(spool)) => {
                    entries.disk_bytes -= bytes;
                    drop(entries);
                    let path = spool.file(number, "batch");
                    if is_damaged { drop(Spool::set_aside(&path)) } else { drop(fs::remove_file(path)) }
                }
                _ => {}
            }
        }
    }

    /// Keeps an event that the server refuses. Returns the file that it is in.
    pub fn set_aside(&self, line: &[u8]) -> Option<std::path::PathBuf> {
        let path = self.spool.as_ref()?.path.join("refused.jsonl");
        let mut file = OpenOptions::new().create(true).append(true).open(&path).ok()?;
        let has_capacity = file.metadata().ok()?.len() < MAX_REFUSED_BYTES;
        (has_capacity && file.write_all(line).and_then(|()| file.sync_data()).is_ok()).then_some(path)
    }
}
