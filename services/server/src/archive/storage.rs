//! Where an archive's files lie: in a folder, or in S3-compatible storage.

use std::fs::{self, File};
use std::io::{self, Seek};
use std::os::unix::fs::PermissionsExt;
use std::path::PathBuf;

use anyhow::{Context, Result, ensure};

use super::bucket::Bucket;

pub enum Storage {
    Folder(PathBuf),
    Bucket(Box<Bucket>),
}

fn put_in_folder(root: &std::path::Path, key: &str, content: &mut File) -> io::Result<()> {
    let path = root.join(key);
    let folder = path.parent().unwrap_or(root);
    fs::create_dir_all(folder)?;
    let mut unfinished = tempfile::Builder::new().permissions(fs::Permissions::from_mode(0o640)).tempfile_in(folder)?;
    io::copy(content, unfinished.as_file_mut())?;
    unfinished.as_file().sync_all()?;
    unfinished.persist(&path)?;
    // The rows may be dropped next, so the names have to outlast a power cut too.
    folder
        .ancestors()
        .take_while(|folder| folder.starts_with(root))
        .try_for_each(|folder| File::open(folder)?.sync_all())
}

impl Storage {
    /// A folder, or `s3://BUCKET/PREFIX`.
    pub fn at(location: &str) -> Result<Self> {
        if let Some(path) = location.strip_prefix("s3://") {
            return Ok(Self::Bucket(Box::new(Bucket::at(path)?)));
        }
        ensure!(!location.contains("://"), "{location} is neither a folder nor like s3://BUCKET/PREFIX");
        Ok(Self::Folder(std::path::absolute(location).context("give a folder, or s3://BUCKET/PREFIX")?))
    }

    /// What [`Self::at`] takes, from any working folder.
    pub fn location(&self) -> String {
        match self {
            Self::Folder(root) => root.display().to_string(),
            Self::Bucket(bucket) => bucket.location(),
        }
    }

    pub fn name(&self, key: &str) -> String {
        format!("{}/{key}", self.location().trim_end_matches('/'))
    }

    /// The file appears only once it is whole.
    pub fn put(&self, key: &str, content: &mut File) -> Result<()> {
        content.rewind()?;
        let outcome = match self {
            Self::Folder(root) => put_in_folder(root, key, content).map_err(Into::into),
            Self::Bucket(bucket) => bucket.put(key, content),
        };
        outcome.with_context(|| format!("cannot write {}", self.name(key)))
    }

    /// Returns `None` if it is not there.
    pub fn get(&self, key: &str) -> Result<Option<File>> {
        let outcome = match self {
            Self::Folder(root) => match File::open(root.join(key)) {
                Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
                file => file.map(Some).map_err(Into::into),
            },
            Self::Bucket(bucket) => bucket.get(key),
        };
        outcome.with_context(|| format!("cannot read {}", self.name(key)))
    }

    pub fn delete(&self, key: &str) -> Result<()> {
        let outcome = match self {
            Self::Folder(root) => match fs::remove_file(root.join(key)) {
                Err(error) if error.kind() != io::ErrorKind::NotFound => Err(error.into()),
                _ => Ok(()),
            },
            Self::Bucket(bucket) => bucket.delete(key),
        };
        outcome.with_context(|| format!("cannot delete {}", self.name(key)))
    }
}
