//! The files that commands are given.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::path::Path;
use std::sync::{Arc, Mutex, mpsc};
use std::thread;

use anyhow::{Context, Result, anyhow, ensure};
use cdr::{Record, Site};

pub const MAX_LINE_BYTES: usize = 256 << 10;
const CHUNK_BYTES: usize = 128 << 10;
/// One thread takes in what they parse, and keeps up with no more.
const MAX_PARSERS: usize = 4;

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

/// The records of some whole lines, how many lines those were, and what is wrong with the next.
type Parsed = (Vec<Record>, u64, Option<anyhow::Error>);

fn record(line: &[u8]) -> Result<Option<Record>> {
    ensure!(line.len() <= MAX_LINE_BYTES, "it is longer than {} KiB, and no record", MAX_LINE_BYTES >> 10);
    let json = line.strip_prefix("\u{feff}".as_bytes()).unwrap_or(line).trim_ascii();
    ensure!(
        matches!(json, [] | [b'{', ..]),
        "this is not a record; give the output of trunkmeter-probe read --format jsonl, in UTF-8"
    );
    Ok(if json.is_empty() { None } else { Some(Record::from_json(json)?) })
}

fn parse(chunk: io::Result<Vec<u8>>) -> Parsed {
    let (mut records, mut lines) = (Vec::new(), 0);
    let read = || {
        let (chunk, mut start) = (chunk?, 0);
        records.reserve(chunk.len() / 300);
        for end in memchr::memchr_iter(b'\n', &chunk).chain((chunk.last() != Some(&b'\n')).then_some(chunk.len())) {
            records.extend(record(&chunk[start..end])?);
            (start, lines) = (end + 1, lines + 1);
        }
        anyhow::Ok(())
    };
    let failure = read().err();
    (records, lines, failure)
}

/// Whole lines, unless one is too long. Empty at the end.
fn chunk(input: &mut impl BufRead) -> io::Result<Vec<u8>> {
    let mut chunk = Vec::with_capacity(CHUNK_BYTES + 4096);
    input.take(CHUNK_BYTES as u64).read_to_end(&mut chunk)?;
    input.take(MAX_LINE_BYTES as u64 + 1).read_until(b'\n', &mut chunk)?;
    Ok(chunk)
}

/// The records in a file of JSON lines, or on standard input for `-`, in their order. Every core parses.
pub fn records(path: &Path) -> Result<impl Iterator<Item = Result<Record>>> {
    let is_stdin = path == Path::new("-");
    let name = if is_stdin { "standard input".to_owned() } else { path.display().to_string() };
    let input: Box<dyn Read + Send> =
        if is_stdin { Box::new(io::stdin()) } else { Box::new(File::open(path).context(name.clone())?) };
    let parsers = thread::available_parallelism().map_or(1, usize::from).min(MAX_PARSERS);
    // Whoever reads a chunk queues the place for its result, so the results keep the order of the file.
    let (places, results) = mpsc::sync_channel::<mpsc::Receiver<Parsed>>(2 * parsers);
    let source = Arc::new(Mutex::new((BufReader::new(input), places)));
    for source in std::iter::repeat_n(source, parsers) {
        let next = move || {
            let ((input, places), (place, result)) = (&mut *source.lock().ok()?, mpsc::channel());
            let chunk = Some(chunk(input)).filter(|chunk| !chunk.as_ref().is_ok_and(Vec::is_empty))?;
            places.send(result).ok().map(|()| (chunk, place))
        };
        thread::spawn(move || std::iter::from_fn(next).for_each(|(chunk, place)| _ = place.send(parse(chunk))));
    }
    let mut done = 0;
    Ok(results.into_iter().flat_map(move |result| {
        let (records, lines, failure) =
            result.recv().unwrap_or_else(|_| (Vec::new(), 0, Some(anyhow!("its parser has crashed"))));
        done += lines;
        records.into_iter().map(Ok).chain(failure.map(|error| Err(error.context(format!("{name}, line {}", done + 1)))))
    }))
}
