//! A SIP scanner (RFC 3261 §7) that borrows from the packet and reads each header line once.
//!
//! It takes what equipment really sends: compact, folded and oddly cased headers, bare line
//! feeds, and bytes that are not UTF-8. A folded value keeps its line breaks, which count as space.

mod blank;
mod body;
mod header;
mod outline;
mod start;
mod value;

use smallvec::SmallVec;

pub use body::Parts;
pub use header::Header;
pub use outline::Outline;
pub use start::{Method, Start};
pub(crate) use start::{find_start, starts_a_message};
pub use value::{Address, bare_value, entries, parameter};

use crate::{bytes, scan};

/// The most header lines of the kinds in [`Header`] that are kept of one message.
const MAX_HEADERS: usize = 256;

#[derive(Debug)]
pub struct Message<'a> {
    pub start: Start<'a>,
    /// The request's method, or for a response the method that it answers.
    pub method: Method,
    pub call_id: &'a [u8],
    pub from: Address<'a>,
    pub to: Address<'a>,
    pub cseq: u32,
    pub cseq_method: &'a [u8],
    /// Of the top Via; empty if it has none.
    pub branch: &'a [u8],
    headers: SmallVec<[(Header, &'a [u8]); 8]>,
    /// The start line and the headers, with the blank line after them.
    pub head: &'a [u8],
    pub body: &'a [u8],
}

impl<'a> Message<'a> {
    /// `None` unless it has a start line, a Call-ID, a From, a To and a CSeq.
    pub fn parse(data: &'a [u8]) -> Option<Self> {
        let data = data.trim_ascii_start();
        let mut ends = scan::line_ends(data);
        let mut place = ends.next()?;
        let start = Start::parse(&data[..place])?;
        let (mut essentials, mut headers) = ([None; header::ESSENTIALS], SmallVec::new());
        let mut body: &[u8] = &[];
        while place < data.len() {
            let end = ends.next().unwrap_or(data.len());
            let line = &data[place + 1..end];
            if matches!(line, [] | [b'\r']) {
                body = data.get(end + 1..).unwrap_or_default();
                break;
            }
            // The value goes on in the next line.
            if matches!(data.get(end + 1), Some(b' ' | b'\t')) {
                continue;
            }
            place = end;
            let colon = scan::find(line, 0, [b':']).unwrap_or(0);
            match Header::named(line[..colon].trim_ascii_end()) {
                Some(header) => {
                    let value = line[colon + 1..].trim_ascii();
                    match essentials.get_mut(header as usize) {
                        Some(slot) => _ = slot.get_or_insert(value),
                        None if headers.len() < MAX_HEADERS => headers.push((header, value)),
                        None => {}
                    }
                }
                // What came before was a fragment, and these headers belong to the next message.
                None if starts_a_message(line) => return None,
                None => {}
            }
        }

        let [call_id, from, to, cseq, via] = essentials;
        let mut cseq = bytes::words(cseq?);
        let (cseq, cseq_method) = (bytes::number::<u64>(cseq.next()?)? as u32, cseq.next()?);
        let top_via = via.and_then(|via| value::entries(via).next());
        let mut message = Self {
            start,
            method: Method::named(if let Start::Request { method, .. } = start { method } else { cseq_method }),
            call_id: call_id.filter(|id| !id.is_empty())?,
            from: Address::parse(from?),
            to: Address::parse(to?),
            cseq,
            cseq_method,
            branch: top_via.and_then(|via| parameter(via, "branch")).unwrap_or_default(),
            headers,
            head: &data[..data.len() - body.len()],
            body,
        };
        if let Some(length) = message.header(Header::ContentLength).and_then(bytes::number) {
            message.body = bytes::at_most(body, length);
        }
        Some(message)
    }

    /// `None` for a request.
    pub fn status(&self) -> Option<u16> {
        if let Start::Response { status } = self.start { Some(status) } else { None }
    }

    /// Every header's name and value. A folded one is whole.
    pub fn fields(&self) -> impl Iterator<Item = (&'a [u8], &'a [u8])> + use<'a> {
        let (head, mut ends) = (self.head, scan::line_ends(self.head));
        let mut start = None;
        std::iter::from_fn(move || {
            loop {
                let end = ends.find(|&end| !matches!(head.get(end + 1), Some(b' ' | b'\t')))?;
                let Some(line) = start.replace(end + 1).map(|start| &head[start..end]) else { continue };
                if let Some(colon) = scan::find(line, 0, [b':']) {
                    return Some((line[..colon].trim_ascii(), line[colon + 1..].trim_ascii()));
                }
            }
        })
    }

    /// It is not cut short, as by a snap length.
    pub fn is_whole(&self) -> bool {
        (self.head.ends_with(b"\n\r\n") || self.head.ends_with(b"\n\n"))
            && self.number(Header::ContentLength).is_none_or(|length| length as usize <= self.body.len())
    }

    /// The value of the first such header.
    pub fn header(&self, wanted: Header) -> Option<&'a [u8]> {
        self.headers.iter().find(|(header, _)| *header == wanted).map(|&(_, value)| value)
    }

    /// The entries of every such header, whether they share a line or not.
    pub fn entries(&self, wanted: Header) -> impl Iterator<Item = &'a [u8]> {
        self.headers.iter().filter(move |(header, _)| *header == wanted).flat_map(|(_, value)| value::entries(value))
    }

    /// The number that such a header starts with.
    pub fn number(&self, wanted: Header) -> Option<u32> {
        bytes::number(self.header(wanted)?)
    }

    /// The Q.850 cause in a Reason header (RFC 3326).
    pub fn q850_reason(&self) -> Option<u8> {
        let reasons = self.entries(Header::Reason).filter(|reason| bare_value(reason).eq_ignore_ascii_case(b"Q.850"));
        reasons.filter_map(|reason| bytes::number(parameter(reason, "cause")?)).find(|cause| (1..128).contains(cause))
    }

    /// A Warning says that the media type, format or bandwidth is unavailable (RFC 3261 §20.43).
    pub fn has_bearer_warning(&self) -> bool {
        self.entries(Header::Warning).any(|warning| matches!(bytes::number(warning), Some(304u16 | 305 | 370)))
    }

    pub fn parts(&self) -> Parts<'a> {
        Parts::of(self.header(Header::ContentType), self.body)
    }
}

/// The length of the headers with the blank line after them, if that has come.
pub(crate) fn head_length(data: &[u8]) -> Option<usize> {
    scan::line_ends(data).find_map(|end| match data[end + 1..] {
        [b'\n', ..] => Some(end + 2),
        [b'\r', b'\n', ..] => Some(end + 3),
        _ => None,
    })
}
