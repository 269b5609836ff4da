//! Where a message's headers lie.

use cdr::{Header, HeaderSet};

use super::{starts_a_message, usual};
use crate::{bytes, scan};

/// One header, with its folded lines, by offsets in the message's head.
#[derive(Clone, Copy, Debug)]
pub struct Field {
    start: u32,
    colon: u32,
    end: u32,
    /// `None` for one that is not among the usual.
    pub header: Option<Header>,
}

impl Field {
    #[inline]
    pub fn name<'a>(&self, head: &'a [u8]) -> &'a [u8] {
        head[self.start as usize..self.colon as usize].trim_ascii()
    }

    /// As [`usual`] takes it.
    #[inline(always)]
    pub(super) fn onward<'a>(&self, data: &'a [u8]) -> (&'a [u8], usize) {
        (&data[self.colon as usize..], (self.end - self.colon) as usize)
    }

    #[inline(always)]
    pub fn value<'a>(&self, head: &'a [u8]) -> &'a [u8] {
        bytes::trim(&head[self.colon as usize + 1..self.end as usize])
    }
}

/// Reads the headers from `start` on. Returns where the body begins, or `None` if the headers are another message's.
#[inline(never)]
pub(super) fn read(data: &[u8], start: usize, fields: &mut Vec<Field>, index: &mut Index) -> Option<usize> {
    let mut rest = &data[start..];
    loop {
        let start = data.len() - rest.len();
        let usual = usual::name(rest);
        // Most lines are of a usual header, and have no fold.
        if let Some((header, colon)) = usual
            && let Some(length) = scan::find(rest, 0, [b'\n'])
            && let Some(later @ [b'\r' | b'!'..=0xff, ..]) = rest.get(length + 1..)
        {
            add(fields, index, Some(header), [start, start + colon, start + length]);
            rest = later;
            continue;
        }
        match rest {
            [] | [b'\r'] => return Some(data.len()),
            [b'\n', ..] => return Some(start + 1),
            [b'\r', b'\n', ..] => return Some(start + 2),
            _ => rest = read_any(rest, start, fields, index)?,
        }
    }
}

/// Reads the line that `rest` starts with, and returns what follows it.
#[inline(never)]
fn read_any<'a>(rest: &'a [u8], start: usize, fields: &mut Vec<Field>, index: &mut Index) -> Option<&'a [u8]> {
    let mut length = scan::line_length(rest);
    // The value goes on in the next line.
    while let Some(more @ [b' ' | b'\t', ..]) = rest.get(length + 1..) {
        length += 1 + scan::line_length(more);
    }
    match any_name(&rest[..length]) {
        Line::Header(header, colon) => add(fields, index, header, [start, start + colon, start + length]),
        Line::Start => return None,
        Line::Other => {}
    }
    Some(rest.get(length + 1..).unwrap_or_default())
}

#[inline(always)]
fn add(fields: &mut Vec<Field>, index: &mut Index, header: Option<Header>, [start, colon, end]: [usize; 3]) {
    index.add(header, fields.len());
    fields.push(Field { start: start as u32, colon: colon as u32, end: end as u32, header });
}

pub(super) enum Line {
    /// With the offset of its colon.
    Header(Option<Header>, usize),
    /// The first of another message. What came before it was a fragment.
    Start,
    Other,
}

pub(super) fn any_name(line: &[u8]) -> Line {
    let colon = scan::find(line, 0, [b':']);
    let header = colon.and_then(|colon| Header::named(line[..colon].trim_ascii_end()));
    match colon {
        _ if header.is_none() && starts_a_message(line) => Line::Start,
        // One that starts with a space goes on from the start line.
        Some(colon) if !matches!(line, [b' ' | b'\t', ..]) => Line::Header(header, colon),
        _ => Line::Other,
    }
}

/// Which kinds of header a message has, and where among its fields.
#[derive(Clone, Copy, Debug)]
pub(super) struct Index {
    pub present: HeaderSet,
    /// Those that may have a field after the one in `firsts`.
    repeated: HeaderSet,
    /// None of that kind comes earlier.
    firsts: [u8; Header::COUNT],
}

impl Index {
    pub fn new() -> Self {
        Self { present: HeaderSet::default(), repeated: HeaderSet::default(), firsts: [0; Header::COUNT] }
    }

    #[inline(always)]
    pub fn add(&mut self, header: Option<Header>, position: usize) {
        match (header, u8::try_from(position)) {
            (Some(own), Ok(position)) if !self.present.has(header) => self.firsts[own as usize] = position,
            _ => self.repeated.add(header),
        }
        self.present.add(header);
    }

    /// Those of `fields` that are of this kind.
    #[inline(always)]
    pub fn select<'a>(&self, fields: &'a [Field], header: Header) -> impl Iterator<Item = &'a Field> + use<'a> {
        let first = usize::from(self.firsts[header as usize]);
        let end = if self.repeated.has(Some(header)) { fields.len() } else { first + 1 };
        let range = if self.present.has(Some(header)) { &fields[first..end] } else { &[] };
        range.iter().filter(move |field| field.header == Some(header))
    }

    #[inline(always)]
    pub fn first<'a>(&self, fields: &'a [Field], header: Header) -> Option<&'a Field> {
        let later = fields.get(self.firsts[header as usize].into()..).filter(|_| self.present.has(Some(header)))?;
        later.iter().find(|field| field.header == Some(header))
    }
}
