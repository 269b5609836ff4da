//! A SIP scanner (RFC 3261 §7) that borrows from the packet and reads each header line once.
//!
//! It takes what equipment really sends: compact, folded and oddly cased headers, bare line
//! feeds, and bytes that are not UTF-8. A folded value keeps its line breaks, which count as space.

mod blank;
mod body;
mod field;
mod outline;
mod start;
mod value;

pub use body::Parts;
pub use cdr::Header;
pub use field::Field;
use field::{Fields, OwnFields, Present};
pub use outline::Outline;
pub use start::{Method, Start};
pub(crate) use start::{find_start, starts_a_message};
pub use value::{Address, bare_value, entries, parameter};

use crate::{bytes, scan};

/// The most headers of one kind whose entries are read.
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
    fields: Fields<'a>,
    present: Present,
    pub(crate) content_length: Option<usize>,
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
        let (mut fields, mut present, mut body) = (OwnFields::new(), Present::default(), &data[data.len()..]);
        // The place of each kind's first field.
        let mut firsts = [0u32; Header::COUNT];
        while place < data.len() {
            let (start, end) = (place + 1, ends.next().unwrap_or(data.len()));
            let line = &data[start..end];
            if matches!(line, [] | [b'\r']) {
                body = data.get(end + 1..).unwrap_or_default();
                break;
            }
            // The value goes on in the next line.
            if matches!(data.get(end + 1), Some(b' ' | b'\t')) {
                continue;
            }
            place = end;
            let Some(colon) = scan::find(&data[..end], start, [b':']) else {
                (!starts_a_message(line)).then_some(())?;
                continue;
            };
            let header = Header::starting(&data[start..], colon - start)
                .or_else(|| Header::named(data[start..colon].trim_ascii_end()));
            match header {
                Some(header) if !present.has(header) => {
                    present.add(header);
                    firsts[header as usize] = fields.len() as u32;
                }
                // What came before was a fragment, and these headers belong to the next message.
                None if starts_a_message(line) => return None,
                // It goes on from the start line.
                None if matches!(line, [b' ' | b'\t', ..]) => continue,
                _ => {}
            }
            fields.push(Field { start: start as u32, colon: colon as u32, end: end as u32, header });
        }

        let all = &fields[..];
        let first = |header: Header| present.has(header).then(|| all[firsts[header as usize] as usize].value(data));
        let (cseq, rest) = bytes::word(first(Header::CSeq)?);
        let (cseq, (cseq_method, _)) = (bytes::number::<u64>(cseq)? as u32, bytes::word(rest));
        let call_id = first(Header::CallId).filter(|id| !id.is_empty() && !cseq_method.is_empty())?;
        let top_via = first(Header::Via).and_then(|via| value::entries(via).next());
        let content_length = first(Header::ContentLength).and_then(bytes::number);
        Some(Self {
            start,
            method: Method::named(if let Start::Request { method, .. } = start { method } else { cseq_method }),
            call_id,
            from: Address::parse(first(Header::From)?),
            to: Address::parse(first(Header::To)?),
            cseq,
            cseq_method,
            branch: top_via.and_then(|via| value::parameter_inline(via, b"branch")).unwrap_or_default(),
            present,
            content_length,
            head: &data[..data.len() - body.len()],
            body: bytes::at_most(body, content_length.unwrap_or(usize::MAX)),
            fields: Fields::Own(fields),
        })
    }

    /// `None` for a request.
    #[inline]
    pub fn status(&self) -> Option<u16> {
        if let Start::Response { status } = self.start { Some(status) } else { None }
    }

    /// Every header, in the order of the message.
    #[inline]
    pub fn fields(&self) -> &[Field] {
        &self.fields
    }

    /// It is not cut short, as by a snap length.
    #[inline]
    pub fn is_whole(&self) -> bool {
        matches!(self.head, [.., b'\n', b'\r', b'\n'] | [.., b'\n', b'\n'])
            && self.content_length.is_none_or(|length| length <= self.body.len())
    }

    #[inline]
    fn values(&self, wanted: Header) -> impl Iterator<Item = &'a [u8]> {
        let (fields, head) = (if self.present.has(wanted) { self.fields() } else { &[] }, self.head);
        fields.iter().filter(move |field| field.header == Some(wanted)).map(move |field| field.value(head))
    }

    /// The value of the first such header.
    #[inline]
    pub fn header(&self, wanted: Header) -> Option<&'a [u8]> {
        self.values(wanted).next()
    }

    /// The entries of every such header, whether they share a line or not.
    #[inline]
    pub fn entries(&self, wanted: Header) -> impl Iterator<Item = &'a [u8]> {
        self.values(wanted).take(MAX_HEADERS).flat_map(value::entries)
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

    #[inline]
    pub fn parts(&self) -> Parts<'a> {
        if self.body.is_empty() { Parts::default() } else { Parts::of(self.header(Header::ContentType), self.body) }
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
