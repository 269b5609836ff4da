//! Batches that the server does not have yet, oldest first: in memory, or in the spool folder.
//!
//! A spool file is named by a rising number. It holds one line, `trunkmeter spool VERSION CHECKSUM`,
//! and then the batch. The checksum is the XXH3-64 of the batch, in hexadecimal.

use std::collections::VecDeque;
use std::fs::{self, DirBuilder, File, OpenOptions};
use std::io::{self, Write};
use std::os::unix::fs::DirBuilderExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow};
use xxhash_rust::xxh3::xxh3_64;

use super::{Batch, records_in};
use crate::output::note;

const MAX_MEMORY_BYTES: u64 = 256 << 20;
const MAX_SPOOL_BYTES: u64 = 16 << 30;
const MAX_REFUSED_BYTES: u64 = 64 << 20;
/// A file takes at least a block of the disk.
const BLOCK: u64 = 4096;
const FORMAT_VERSION: u32 = 1;

enum Entry {
    Memory(Batch),
    Disk { number: u64, bytes: u64 },
}

struct Spool {
    folder: PathBuf,
    next: u64,
    bytes: u64,
    _lock: File,
}

fn first_line(batch: &[u8]) -> String {
    format!("trunkmeter spool {FORMAT_VERSION} {:016x}\n", xxh3_64(batch))
}

impl Spool {
    fn path(&self, number: u64) -> PathBuf {
        self.folder.join(format!("{number:020}.batch"))
    }

    fn write(&mut self, batch: &[u8]) -> io::Result<Entry> {
        let (number, bytes) = (self.next, (batch.len() as u64).next_multiple_of(BLOCK));
        if self.bytes + bytes > MAX_SPOOL_BYTES {
            return Err(io::Error::other(format!("it holds {} GiB, which is its limit", MAX_SPOOL_BYTES >> 30)));
        }
        let unfinished = self.folder.join("unfinished");
        let mut file = File::create(&unfinished)?;
        file.write_all(&[first_line(batch).as_bytes(), batch].concat())?;
        file.sync_data()?;
        fs::rename(unfinished, self.path(number))?;
        File::open(&self.folder)?.sync_all()?;
        (self.next, self.bytes) = (number + 1, self.bytes + bytes);
        Ok(Entry::Disk { number, bytes })
    }

    fn read(&self, number: u64) -> io::Result<Batch> {
        let mut content = fs::read(self.path(number))?;
        let batch = content.split_off(first_line(b"").len().min(content.len()));
        (content == first_line(&batch).as_bytes())
            .then_some(batch)
            .ok_or_else(|| io::Error::other("it is damaged, or of a newer version"))
    }
}

#[derive(Default)]
pub struct Backlog {
    entries: VecDeque<Entry>,
    memory_bytes: u64,
    spool: Option<Spool>,
    spool_is_failing: bool,
}

impl Backlog {
    pub fn in_memory() -> Self {
        Self::default()
    }

    /// Takes up what an earlier run left in `folder`.
    pub fn on_disk(folder: PathBuf) -> Result<Self> {
        let name = format!("the spool folder {}", folder.display());
        let lock = DirBuilder::new()
            .recursive(true)
            .mode(0o700)
            .create(&folder)
            .and_then(|()| File::create(folder.join("lock")))
            .context(name.clone())?;
        lock.try_lock().map_err(|_| anyhow!("{name} is in use by another probe; give each probe its own"))?;
        // Files that were set aside count too, so that no number is used twice.
        let (mut files, mut next) = (Vec::new(), 0);
        for file in fs::read_dir(&folder).context(name)? {
            let (file, number) = file.map(|file| (file.path(), number_of(&file.path())))?;
            next = next.max(number.map_or(0, |number| number.saturating_add(1)));
            if let Some(number) = number.filter(|_| file.extension().is_some_and(|extension| extension == "batch")) {
                files.push((number, file.metadata()?.len().next_multiple_of(BLOCK)));
            }
        }
        files.sort_unstable();
        let spool = Some(Spool { folder, next, bytes: files.iter().map(|file| file.1).sum(), _lock: lock });
        Ok(Self {
            entries: files.into_iter().map(|(number, bytes)| Entry::Disk { number, bytes }).collect(),
            spool,
            ..Self::default()
        })
    }

    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    pub fn behind_oldest(&self) -> u64 {
        self.entries.len().saturating_sub(1) as u64
    }

    pub fn spooled(&self) -> u64 {
        self.entries.iter().filter(|entry| matches!(entry, Entry::Disk { .. })).count() as u64
    }

    /// The records that would be lost if the program ended now.
    pub fn records_in_memory(&self) -> u64 {
        self.entries.iter().map(|entry| if let Entry::Memory(batch) = entry { records_in(batch) } else { 0 }).sum()
    }

    /// Memory stands in for a spool that cannot be written. Returns `false` if there is no room there either.
    pub fn push(&mut self, mut batch: Batch) -> bool {
        if let Some(spool) = &mut self.spool {
            let written = spool.write(&batch);
            match (std::mem::replace(&mut self.spool_is_failing, written.is_err()), written) {
                (_, Ok(entry)) => {
                    self.entries.push_back(entry);
                    return true;
                }
                (false, Err(error)) => note(format_args!(
                    "warning: cannot write to {}: {error}. Records wait in memory.",
                    spool.folder.display()
                )),
                (true, Err(_)) => {}
            }
        }
        let fits = self.memory_bytes + batch.len() as u64 <= MAX_MEMORY_BYTES;
        if fits {
            batch.shrink_to_fit();
            self.memory_bytes += batch.len() as u64;
            self.entries.push_back(Entry::Memory(batch));
        }
        fits
    }

    /// A file that cannot be read is renamed, reported and passed over.
    pub fn oldest(&mut self) -> Option<Batch> {
        loop {
            let (number, spool) = match self.entries.front()? {
                Entry::Memory(batch) => return Some(batch.clone()),
                &Entry::Disk { number, .. } => (number, self.spool.as_ref()?),
            };
            let error = match spool.read(number) {
                Ok(batch) => return Some(batch),
                Err(error) => error,
            };
            let (path, aside) = (spool.path(number), spool.path(number).with_extension("damaged"));
            let kept = if fs::rename(&path, &aside).is_ok() { aside } else { path };
            note(format_args!("error: {} was not sent: {error}", kept.display()));
            self.forget_oldest();
        }
    }

    fn forget_oldest(&mut self) -> Option<PathBuf> {
        match (self.entries.pop_front()?, &mut self.spool) {
            (Entry::Disk { number, bytes }, Some(spool)) => {
                spool.bytes -= bytes;
                return Some(spool.path(number));
            }
            (Entry::Memory(batch), _) => self.memory_bytes -= batch.len() as u64,
            (Entry::Disk { .. }, None) => {}
        }
        None
    }

    pub fn remove_oldest(&mut self) {
        // A file that stays is sent again at the next start, and the server knows its records.
        let _ = self.forget_oldest().map(fs::remove_file);
    }

    /// Keeps a record that the server refuses. Returns a sentence that says where, or the record itself.
    pub fn set_aside(&self, line: &[u8]) -> String {
        let append = |path: &PathBuf| {
            let mut file = OpenOptions::new().create(true).append(true).open(path)?;
            if file.metadata()?.len() < MAX_REFUSED_BYTES {
                file.write_all(line)
            } else {
                Err(io::ErrorKind::FileTooLarge.into())
            }
        };
        match self.spool.as_ref().map(|spool| spool.folder.join("refused.jsonl")).filter(|path| append(path).is_ok()) {
            Some(path) => format!("It is kept in {}.", path.display()),
            None => format!("It was: {}", String::from_utf8_lossy(line).trim_end()),
        }
    }
}

fn number_of(path: &Path) -> Option<u64> {
    path.file_stem()?.to_str()?.parse().ok()
}
