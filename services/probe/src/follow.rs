//! A folder of rotated capture files.

use std::collections::HashMap;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use anyhow::{Context, Result};
use capture::{Event, Reader};
use cdr::Timestamp;

use crate::output::note;

/// When its first packet came. `Err` if it is no capture, and `None` if it has no packet yet.
fn first_time(path: &Path) -> Result<Option<Timestamp>> {
    let mut reader = Reader::open(&path.display().to_string(), Box::new(File::open(path)?))?;
    while reader.advance()? {
        if let Event::Frame(frame) = reader.event() {
            return Ok(Some(frame.at));
        }
    }
    Ok(None)
}

/// A file is known by its first packet's time, because tcpdump uses names again, and gzip changes them.
pub struct Folder {
    path: PathBuf,
    /// By each file's name, length and time of change.
    known: HashMap<(PathBuf, u64, SystemTime), Option<Timestamp>>,
    /// The first time of the last file that was given out.
    taken: Option<Timestamp>,
}

impl Folder {
    pub fn new(path: &Path) -> Self {
        Self { path: path.to_owned(), known: HashMap::new(), taken: None }
    }

    /// The files that have packets, in the order of their first. Other files are noted once.
    pub fn captures(&mut self) -> Result<Vec<(Timestamp, PathBuf)>> {
        let before = std::mem::take(&mut self.known);
        let mut captures = Vec::new();
        for entry in fs::read_dir(&self.path).with_context(|| format!("the folder {}", self.path.display()))? {
            let path = entry?.path();
            let Some(file) = path.metadata().ok().filter(|file| file.is_file() && file.len() > 0) else { continue };
            let key = (path.clone(), file.len(), file.modified()?);
            let first = before.get(&key).copied().unwrap_or_else(|| {
                let is_new = || before.keys().all(|known| known.0 != path);
                first_time(&path)
                    .inspect_err(|error| _ = is_new().then(|| note(format_args!("Passing over {error}"))))
                    .ok()?
            });
            captures.extend(first.map(|first| (first, path)));
            self.known.insert(key, first);
        }
        captures.sort();
        Ok(captures)
    }

    /// The oldest file that was not given out yet. The newest is still being written, so it comes only `at_last`.
    pub fn next(&mut self, at_last: bool) -> Result<Option<PathBuf>> {
        let mut captures = self.captures()?;
        captures.retain(|&(first, _)| Some(first) > self.taken);
        // While a file is being packed it is there twice, and the plain one is whole.
        captures.dedup_by_key(|capture| capture.0);
        let is_due = captures.len() > usize::from(!at_last);
        let Some((first, path)) = captures.into_iter().next().filter(|_| is_due) else { return Ok(None) };
        self.taken = Some(first);
        Ok(Some(path))
    }
}
