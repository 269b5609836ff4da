//! The files that commands are given.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::path::Path;
use std::sync::{Arc, Mutex, mpsc};
use std::thread;

use anyhow::{Context, Result, anyhow, ensure};
use cdr::{Record, Site};

pub const MAX_LINE_BYTES: usize = 256 << 10;
const CHUNK_BYTES: usize = 256 << 10;
/// One thread takes in what they parse, and keeps up with no more.
const MAX_PARSERS: usize = 4;

/// The whole file, or one byte more than `limit` so that its reader can refuse it.
pub fn bytes(path: &Path, limit: u64) -> io::Result<Vec<u8>> {
    let file = File::open(path)?;
    // Growing would copy it again and again.
    let mut bytes = Vec::with_capacity(file.metadata()?.len().min(limit) as usize + 1);
    file.take(limit + 1).read_to_end(&mut bytes)?;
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

fn record(line: &[u8]) -> Result<Option<Record>> {
    ensure!(line.len() <= MAX_LINE_BYTES, "it is longer than {} KiB, and no record", MAX_LINE_BYTES >> 10);
    let json = line.strip_prefix("\u{feff}".as_bytes()).unwrap_or(line).trim_ascii();
    ensure!(
        matches!(json, [] | [b'{', ..]),
        "this is not a record; give the output of trunkmeter-probe read --format jsonl, in UTF-8"
    );
    Ok(if json.is_empty() { None } else { Some(Record::from_json(json)?) })
}

/// Gives `add` the records of some whole lines. Returns how many lines those were, and what is wrong with the next.
fn parse(chunk: io::Result<Vec<u8>>, mut add: impl FnMut(Record) -> Result<()>) -> (u64, Option<anyhow::Error>) {
    let mut lines = 0;
    let read = || {
        let chunk = chunk?;
        let mut start = 0;
        for end in memchr::memchr_iter(b'\n', &chunk).chain((chunk.last() != Some(&b'\n')).then_some(chunk.len())) {
            record(&chunk[start..end])?.map_or(Ok(()), &mut add)?;
            start = end + 1;
            lines += 1;
        }
        anyhow::Ok(())
    };
    let failure = read().err();
    (lines, failure)
}

/// Whole lines, unless one is too long. Empty at the end.
fn chunk(input: &mut impl BufRead) -> io::Result<Vec<u8>> {
    let mut chunk = Vec::with_capacity(CHUNK_BYTES + 4096);
    input.take(CHUNK_BYTES as u64).read_to_end(&mut chunk)?;
    input.take(MAX_LINE_BYTES as u64 + 1).read_until(b'\n', &mut chunk)?;
    Ok(chunk)
}

/// A file of JSON lines, or standard input.
pub struct Records {
    name: String,
    input: Box<dyn Read + Send>,
}

impl Records {
    pub fn open(path: &Path) -> Result<Self> {
        if path == Path::new("-") {
            return Ok(Self { name: "standard input".to_owned(), input: Box::new(io::stdin()) });
        }
        let name = path.display().to_string();
        Ok(Self { input: Box::new(File::open(path).context(name.clone())?), name })
    }

    /// Every core parses a few hundred records at a time, and `add`s them to a `fresh` part of its own.
    /// `take` gets the parts in the order of the file, up to a line that is wrong.
    pub fn in_parts<Part: Send>(
        self,
        fresh: impl Fn() -> Part + Sync,
        add: impl Fn(&mut Part, Record) -> Result<()> + Sync,
        mut take: impl FnMut(Part) -> Result<()>,
    ) -> Result<()> {
        let parsers = thread::available_parallelism().map_or(1, usize::from).min(MAX_PARSERS);
        // Whoever reads a chunk queues a channel for its result, so the results keep the order of the file.
        let (queue, results) = mpsc::sync_channel(8 * parsers);
        let source = Arc::new(Mutex::new((BufReader::new(self.input), queue)));
        let fresh = &fresh;
        let add = &add;
        thread::scope(|scope| {
            for source in std::iter::repeat_n(source, parsers) {
                let next = move || {
                    let (input, queue) = &mut *source.lock().ok()?;
                    let (sender, result) = mpsc::channel();
                    let chunk = Some(chunk(input)).filter(|chunk| !chunk.as_ref().is_ok_and(Vec::is_empty))?;
                    queue.send(result).ok().map(|()| (chunk, sender))
                };
                scope.spawn(move || {
                    for (chunk, sender) in std::iter::from_fn(next) {
                        let mut part = fresh();
                        let outcome = parse(chunk, |record| add(&mut part, record));
                        let _ = sender.send((part, outcome));
                    }
                });
            }
            let mut done = 0;
            for result in results {
                let (part, (lines, failure)) = result.recv().context("a parser has crashed")?;
                take(part)?;
                done += lines;
                failure.map_or(Ok(()), Err).with_context(|| format!("{}, line {}", self.name, done + 1))?;
            }
            Ok(())
        })
    }
}
