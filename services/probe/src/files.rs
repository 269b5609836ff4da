//! Capture files and standard input, with a progress bar.

use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use capture::{Event, Input, Merged};
use indicatif::{ProgressBar, ProgressStyle};

use crate::output::note;

pub struct Files {
    merged: Merged,
    bar: ProgressBar,
}

fn is_stdin(path: &Path) -> bool {
    path == Path::new("-")
}

impl Files {
    /// No path means standard input. `prints`: records go to standard output meanwhile.
    pub fn open(paths: &[PathBuf], prints: bool) -> Result<Self> {
        let stdin = [PathBuf::from("-")];
        let paths = if paths.is_empty() { &stdin } else { paths };
        let from_stdin = paths.iter().filter(|path| is_stdin(path)).count();
        ensure!(from_stdin <= 1, "standard input (-) can be read only once");
        ensure!(from_stdin == 0 || !io::stdin().is_terminal(), "name a capture file, or pipe one to standard input");
        let size = |path: &PathBuf| {
            path.metadata().ok().filter(|file| file.is_file() && !is_stdin(path)).map(|file| file.len())
        };
        let (bar, template) = match paths.iter().map(size).sum::<Option<u64>>() {
            // Records that scroll by on the same terminal show progress enough, and would tear the bar.
            _ if prints && io::stdout().is_terminal() => (ProgressBar::hidden(), ""),
            Some(total) => (ProgressBar::new(total), "{wide_bar} {bytes} of {total_bytes}, {eta} left"),
            None => (ProgressBar::no_length(), "{spinner} {bytes} read, {bytes_per_sec}"),
        };
        bar.set_style(ProgressStyle::with_template(template)?);
        let input = |path: &PathBuf| match bar.clone() {
            bar if is_stdin(path) => Input::stream("standard input", bar.wrap_read(io::stdin())),
            bar => Input::file(path, move |file| Box::new(bar.wrap_read(file))),
        };
        let merged = Merged::open(paths.iter().map(input).collect()).inspect_err(|_| bar.finish_and_clear())?;
        // Looking at the start of each file was no progress.
        if paths.len() > 1 {
            bar.reset();
        }
        Ok(Self { merged, bar })
    }

    /// Reads to the end. A damaged file gives what it holds and does not stop the others: it is the inner error.
    pub fn each(mut self, mut take: impl FnMut(Event<'_>) -> Result<()>) -> Result<Result<()>> {
        let mut damage = Vec::new();
        let taken = loop {
            match self.merged.next_event().map(|event| event.map(&mut take)) {
                Ok(Some(Ok(()))) => {}
                Ok(last) => break last.unwrap_or(Ok(())),
                Err(error) => damage.push(error.to_string()),
            }
        };
        self.bar.finish_and_clear();
        self.merged.warnings().iter().for_each(|warning| note(format_args!("warning: {warning}")));
        taken.map(|()| if damage.is_empty() { Ok(()) } else { Err(anyhow::anyhow!(damage.join("\nerror: "))) })
    }
}
