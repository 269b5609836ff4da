//! Several capture files as one, in the order of their packets' times.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use cdr::Timestamp;

use crate::{Error, Event, Reader};

type Open = Box<dyn FnMut() -> io::Result<Box<dyn Read + Send>>>;

pub struct Input {
    pub name: String,
    pub open: Open,
    /// Whether `open` may be called twice. Such an input is kept closed until its packets are due,
    /// so a thousand rotated files cost no more than one.
    pub reopens: bool,
    /// See [`ends_with_drops`](crate::ends_with_drops).
    pub has_drops: bool,
}

impl Input {
    /// A file on disk, or a named pipe. `watch` may wrap it, to show progress.
    pub fn file(path: &Path, watch: impl Fn(File) -> Box<dyn Read + Send> + 'static) -> Self {
        let name = path.display().to_string();
        let reopens = path.is_file();
        let path = path.to_owned();
        let has_drops = reopens && File::open(&path).and_then(crate::ends_with_drops).unwrap_or(false);
        Self { name, open: Box::new(move || File::open(&path).map(&watch)), reopens, has_drops }
    }

    /// A source that can be read once.
    pub fn stream(name: &str, source: impl Read + Send + 'static) -> Self {
        let mut source = Some(Box::new(source) as Box<dyn Read + Send>);
        let open = move || source.take().ok_or_else(|| io::Error::other("it has been read already"));
        Self { name: name.to_owned(), open: Box::new(open), reopens: false, has_drops: false }
    }

    /// The reader at its first event, if it has any.
    fn start(&mut self, warnings: &mut Vec<String>) -> Result<Option<Reader>, Error> {
        let input = (self.open)().map_err(|error| Error {
            name: self.name.clone(),
            problem: format!("it cannot be opened: {error}"),
            is_transient: false,
        })?;
        let mut reader = Reader::open(&self.name, input)?;
        if self.has_drops {
            reader.mark_all_lossy();
        }
        let has_events = reader.advance()?;
        warnings.extend(reader.take_warning());
        Ok(has_events.then_some(reader))
    }
}

pub struct Merged {
    /// With their first packet's time, the earliest last.
    waiting: Vec<(Timestamp, Input)>,
    active: Vec<Reader>,
    /// The reader whose event was lent last.
    lent: Option<usize>,
    warnings: Vec<String>,
}

impl Merged {
    /// Checks every input first, so that a wrong file is refused before any work is done.
    pub fn open(inputs: Vec<Input>) -> Result<Self, Error> {
        let mut waiting = Vec::new();
        let mut active = Vec::new();
        let mut warnings = Vec::new();
        let is_alone = inputs.len() == 1;
        for mut input in inputs {
            // The newest of tcpdump's rotated files may have nothing in it yet.
            if !is_alone
                && input.reopens
                && (input.open)().and_then(|mut file| file.read(&mut [0])).is_ok_and(|length| length == 0)
            {
                warnings.push(format!("{} is empty.", input.name));
                continue;
            }
            match input.start(&mut warnings)? {
                Some(reader) if input.reopens && !is_alone => waiting.push((reader.time(), input)),
                reader => active.extend(reader),
            }
        }
        waiting.sort_by(|a, b| (b.0, &b.1.name).cmp(&(a.0, &a.1.name)));
        Ok(Self { waiting, active, lent: None, warnings })
    }

    /// After an error the other inputs can still be read to their end.
    #[inline]
    pub fn next_event(&mut self) -> Result<Option<Event<'_>>, Error> {
        if let Some(index) = self.lent.take() {
            match self.active[index].advance() {
                Ok(true) if self.active.len() == 1 && self.waiting.is_empty() => self.lent = Some(index),
                Ok(true) => {}
                outcome => {
                    self.retire(index);
                    outcome?;
                }
            }
        }
        if self.lent.is_none() {
            self.lent = self.earliest()?;
        }
        Ok(self.lent.map(|index| self.active[index].event()))
    }

    fn retire(&mut self, index: usize) {
        self.warnings.extend(self.active.remove(index).take_warning());
    }

    /// Among the active readers, once the inputs that are due have joined them.
    fn earliest(&mut self) -> Result<Option<usize>, Error> {
        loop {
            let earliest = self.active.iter().map(Reader::time).enumerate().min_by_key(|&(_, time)| time);
            match self.waiting.pop_if(|(first, _)| earliest.is_none_or(|(_, time)| *first <= time)) {
                Some((_, mut input)) => self.active.extend(input.start(&mut self.warnings)?),
                None => return Ok(earliest.map(|(index, _)| index)),
            }
        }
    }

    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }
}
