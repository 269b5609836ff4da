//! Where this machine keeps PostgreSQL's programs.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

use super::ClusterError;
use crate::db::pools::OLDEST_POSTGRES;

/// Debian and Ubuntu, Red Hat's packages from postgresql.org, and Homebrew keep one folder for each version in these.
const VERSIONED: [(&str, &str); 3] =
    [("/usr/lib/postgresql", ""), ("/usr", "pgsql-"), ("/opt/homebrew/opt", "postgresql")];

fn major_version(folder: &Path) -> Option<u32> {
    if !folder.join("initdb").is_file() {
        return None;
    }
    let output = Command::new(folder.join("postgres")).arg("--version").output().ok()?;
    let text = String::from_utf8_lossy(&output.stdout);
    text.split(|c: char| !c.is_ascii_digit()).find(|digits| !digits.is_empty())?.parse().ok()
}

/// The programs of the version that wrote an existing cluster, else the newest.
pub(super) fn find(needed: Option<u32>) -> Result<PathBuf, ClusterError> {
    let versioned = VERSIONED.into_iter().flat_map(|(parent, prefix)| {
        let folders = fs::read_dir(parent).into_iter().flatten().flatten();
        folders
            .filter(move |folder| folder.file_name().to_string_lossy().starts_with(prefix))
            .map(|folder| folder.path().join("bin"))
    });
    let folders: Vec<PathBuf> = match env::var_os("TRUNKMETER_PG_BIN") {
        Some(folder) => vec![std::path::absolute(folder)?],
        None => versioned.chain(env::split_paths(&env::var_os("PATH").unwrap_or_default())).collect(),
    };
    let fits = |version: u32| needed.map_or(version >= OLDEST_POSTGRES, |needed| version == needed);
    let found = folders
        .into_iter()
        .filter_map(|folder| Some((major_version(&folder).filter(|&version| fits(version))?, folder)));
    found.max().map(|(_, folder)| folder).ok_or_else(|| {
        let wanted = match needed {
            Some(version) => format!("it was written by PostgreSQL {version}, which is not installed. Install it (apt install postgresql-{version})"),
            None => format!("PostgreSQL {OLDEST_POSTGRES} or later is not installed. Install it (apt install postgresql)"),
        };
        ClusterError::Failed(format!("{wanted}, name the folder of its programs in TRUNKMETER_PG_BIN, or set DATABASE_URL"))
    })
}
