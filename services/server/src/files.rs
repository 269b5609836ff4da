//! The files that commands are given.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::path::Path;

use anyhow::{Context, Result, anyhow, ensure};
use cdr::{Record, Site};

pub const MAX_LINE_BYTES: usize = 256 << 10;

/// The whole file, or one byte more than `limit` so that its reader can refuse it.
pub fn bytes(path: &Path, limit: u64) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    File::open(path)?.take(limit + 1).read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// A site file that has passed its checks, and its text.
pub fn site(path: &Path) -> Result<(Site, String)> {
    let read = || {
        let text =
            cdr::text::from_file(&bytes(path, cdr::text::MAX_FILE_BYTES)?).map_err(|problem| anyhow!(problem))?;
        anyhow::Ok((Site::from_toml(&text)?, text))
    };
    read().with_context(|| format!("the site file {}", path.display()))
}

/// The records in a file of JSON lines, or on standard input for `-`.
pub fn records(path: &Path) -> Result<impl Iterator<Item = Result<Record>>> {
    let is_stdin = path == Path::new("-");
    let name = if is_stdin { "standard input".to_owned() } else { path.display().to_string() };
    let input: Box<dyn Read> =
        if is_stdin { Box::new(io::stdin()) } else { Box::new(File::open(path).context(name.clone())?) };
    let (mut input, mut line, mut number) = (BufReader::with_capacity(64 << 10, input), Vec::new(), 0);
    let mut next = move |number: &mut u64| loop {
        line.clear();
        *number += 1;
        if input.by_ref().take(MAX_LINE_BYTES as u64 + 1).read_until(b'\n', &mut line)? == 0 {
            return Ok(None);
        }
        ensure!(line.len() <= MAX_LINE_BYTES, "it is longer than {} KiB, and no record", MAX_LINE_BYTES >> 10);
        let json = line.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&line).trim_ascii();
        ensure!(
            matches!(json, [] | [b'{', ..]),
            "this is not a record; give the output of trunkmeter-probe read --format jsonl, in UTF-8"
        );
        if !json.is_empty() {
            return Ok(Some(Record::from_json(json)?));
        }
    };
    Ok(std::iter::from_fn(move || next(&mut number).with_context(|| format!("{name}, line {number}")).transpose()))
}
