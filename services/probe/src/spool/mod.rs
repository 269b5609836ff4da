//! The spool folder: the batches that the server does not have yet, the calls in progress, and the site file.

mod batches;
mod calls;
mod writer;

use std::fs::{self, DirBuilder, File};
use std::io::{self, Write};
use std::os::unix::fs::DirBuilderExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};

pub use batches::{Backlog, Batch, Upload, records_in};
pub use calls::CallLog;
pub use writer::{Inlet, Item, Queue, SpoolWriter};

/// A second probe leaves this file, for the first to report.
const CONTESTED: &str = "contested";

/// The folder, locked.
pub struct Spool {
    pub path: PathBuf,
    _lock: File,
}

impl Spool {
    pub fn open(path: &Path) -> Result<Self> {
        let name = format!("the spool folder {}", path.display());
        let made = DirBuilder::new().recursive(true).mode(0o700).create(path);
        let lock = made.and_then(|()| File::create(path.join("lock"))).context(name.clone())?;
        if lock.try_lock().is_err() {
            let _ = File::create(path.join(CONTESTED));
            bail!("{name} is in use by another probe; give each probe its own");
        }
        let _ = fs::remove_file(path.join(CONTESTED));
        Ok(Self { path: path.to_owned(), _lock: lock })
    }

    fn file(&self, number: u64, extension: &str) -> PathBuf {
        self.path.join(format!("{number:020}.{extension}"))
    }

    /// The numbers of the files of one kind in their order, and the first number that no file of any kind has.
    fn numbers(&self, extension: &str) -> io::Result<(Vec<u64>, u64)> {
        let mut numbers = Vec::new();
        let mut next = 0;
        for file in fs::read_dir(&self.path)? {
            let name = file?.file_name();
            let Some((number, own)) = name.to_str().and_then(|name| name.split_once('.')) else { continue };
            let Ok(number) = number.parse::<u64>() else { continue };
            numbers.extend((own == extension).then_some(number));
            next = next.max(number.saturating_add(1));
        }
        numbers.sort_unstable();
        Ok((numbers, next))
    }

    fn sync(&self) -> io::Result<()> {
        File::open(&self.path)?.sync_all()
    }

    /// Writes a file atomically and durably.
    pub fn write(&self, path: &Path, content: &[u8]) -> io::Result<()> {
        let unfinished = self.path.join("unfinished").with_extension(path.extension().unwrap_or_default());
        let written = File::create(&unfinished).and_then(|mut file| file.write_all(content).and(file.sync_data()));
        let moved = written.and_then(|()| fs::rename(&unfinished, path));
        moved.inspect_err(|_| _ = fs::remove_file(&unfinished)).and_then(|()| self.sync())
    }

    /// A file that may be sound is not passed over for its permissions. Any other failure leaves it empty.
    fn read(path: &Path) -> Result<Vec<u8>> {
        match fs::read(path) {
            Err(error) if error.kind() == io::ErrorKind::PermissionDenied => {
                bail!("{} cannot be read: {error}; give it to the probe's user", path.display())
            }
            read => Ok(read.unwrap_or_default()),
        }
    }

    /// Keeps a file that cannot be used, under a name that is never read. Returns where it is.
    fn set_aside(path: &Path) -> PathBuf {
        let aside = path.with_added_extension("damaged");
        if fs::rename(path, &aside).is_ok() { aside } else { path.to_owned() }
    }
}
