//! A SIP scanner (RFC 3261 §7) that borrows from the packet and reads each header line once.
//!
//! It takes what equipment really sends: compact, folded and oddly cased headers, bare line
//! feeds, and bytes that are not UTF-8. A folded value keeps its line breaks, which count as space.

mod blank;
mod body;
mod field;
mod outline;
mod start;
mod usual;
mod value;

use std::borrow::Cow;

pub use body::Parts;
pub use cdr::Header;
use cdr::HeaderSet;
pub use field::Field;
use field::Index;
pub use outline::Outline;
use outline::{Layout, Part};
pub use start::{Method, Start};
pub(crate) use start::{find_start, starts_a_message};
pub use value::{Address, Party, bare_value, entries, parameter};

use crate::{bytes, scan};

/// The most headers of one kind whose entries are read.
const MAX_HEADERS: usize = 256;

#[derive(Debug)]
pub struct Message<'a> {
    /// The request's method, or for a response the method that it answers.
    pub method: Method,
    pub cseq: u32,
    layout: Layout,
    fields: Cow<'a, [Field]>,
    /// The start line and the headers, with the blank line after them.
    pub head: &'a [u8],
    pub body: &'a [u8],
}

impl<'a> Message<'a> {
    /// `None` unless it has a start line, a Call-ID, a From, a To and a CSeq.
    pub fn parse(data: &'a [u8]) -> Option<Self> {
        let mut fields = Vec::with_capacity(24);
        Self::scan(data, &mut fields).map(|message| Self { fields: fields.into(), ..message })
    }

    /// The same without an allocation: its fields go into `buffer`.
    pub(crate) fn parse_into(data: &'a [u8], buffer: &'a mut Vec<Field>) -> Option<Self> {
        buffer.clear();
        Self::scan(data, buffer).map(|message| Self { fields: buffer[..].into(), ..message })
    }

    /// All but for its fields.
    #[inline(always)]
    fn scan(data: &'a [u8], fields: &mut Vec<Field>) -> Option<Self> {
        let data = data.trim_ascii_start();
        let line = &data[..scan::find(data, 0, [b'\n'])?];
        let start = if let Some(usual) = usual::start(line) { usual } else { Start::parse(line)? };
        let mut index = Index::new();
        let (head, body) = data.split_at(field::read(data, line.len() + 1, fields, &mut index)?);

        let all = &fields[..];
        let field = |header: Header| index.first(all, header);
        let cseq = field(Header::CSeq)?;
        let call_id = field(Header::CallId)?.value(data);
        let (cseq, cseq_method) =
            if let Some(usual) = usual::cseq(cseq.onward(data)) { usual } else { value::cseq(cseq.value(data))? };
        (!call_id.is_empty()).then_some(())?;
        let content_length = field(Header::ContentLength).and_then(|length| bytes::number(length.value(data)));
        let branch = match field(Header::Via) {
            Some(via) => usual::branch(via.onward(data)).unwrap_or_else(|| value::branch(via.value(data))),
            None => &[],
        };
        let (status, method, uri) = match start {
            Start::Request { method, uri } => (None, method, uri),
            Start::Response { status } => (Some(status), cseq_method, &[][..]),
        };
        let part = |text: &[u8]| Part::of(data, text);
        let layout = Layout {
            status,
            request: [part(method), part(uri)],
            call_id: part(call_id),
            cseq_method: part(cseq_method),
            branch: part(branch),
            from: party(data, field(Header::From)?),
            to: party(data, field(Header::To)?),
            index,
            says_sdp: field(Header::ContentType).is_some_and(|kind| kind.value(data) == b"application/sdp"),
            content_length,
        };
        Some(Self {
            method: Method::named(method),
            cseq: cseq as u32,
            layout,
            head,
            body: bytes::at_most(body, content_length.unwrap_or(usize::MAX)),
            fields: Cow::Borrowed(&[]),
        })
    }

    #[inline]
    pub fn start(&self) -> Start<'a> {
        let [method, uri] = self.layout.request;
        let request = || Start::Request { method: method.within(self.head), uri: uri.within(self.head) };
        self.status().map_or_else(request, |status| Start::Response { status })
    }

    /// `None` for a request.
    #[inline]
    pub fn status(&self) -> Option<u16> {
        self.layout.status
    }

    /// An INVITE without a To tag, as one is that begins a call.
    #[inline]
    pub fn is_untagged_invite(&self) -> bool {
        self.method == Method::Invite && self.status().is_none() && self.to().tag.is_empty()
    }

    #[inline]
    pub fn call_id(&self) -> &'a [u8] {
        self.layout.call_id.within(self.head)
    }

    #[inline]
    pub fn cseq_method(&self) -> &'a [u8] {
        self.layout.cseq_method.within(self.head)
    }

    /// Of the top Via; empty if it has none.
    #[inline]
    pub fn branch(&self) -> &'a [u8] {
        self.layout.branch.within(self.head)
    }

    #[inline]
    pub fn from(&self) -> Party<'a> {
        self.party(self.layout.from)
    }

    #[inline]
    pub fn to(&self) -> Party<'a> {
        self.party(self.layout.to)
    }

    #[inline(always)]
    fn party(&self, [uri, tag]: [Part; 2]) -> Party<'a> {
        Party { uri: uri.within(self.head), tag: tag.within(self.head) }
    }

    pub(crate) fn content_length(&self) -> Option<usize> {
        self.layout.content_length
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
            && self.content_length().is_none_or(|length| length <= self.body.len())
    }

    /// That of each such header.
    #[inline(always)]
    pub fn values(&self, wanted: Header) -> impl Iterator<Item = &'a [u8]> {
        let head = self.head;
        self.layout.index.select(self.fields(), wanted).map(move |field| field.value(head))
    }

    #[inline]
    pub fn kinds(&self) -> HeaderSet {
        self.layout.index.present
    }

    /// The value of the first such header.
    #[inline]
    pub fn header(&self, wanted: Header) -> Option<&'a [u8]> {
        self.layout.index.first(self.fields(), wanted).map(|field| field.value(self.head))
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
        match self.body {
            [] => Parts::default(),
            body if self.layout.says_sdp => Parts { sdp: Some(body), ..Parts::default() },
            body => Parts::of(self.header(Header::ContentType), body),
        }
    }
}

/// Its URI and its tag.
#[inline(always)]
fn party(data: &[u8], field: &Field) -> [Part; 2] {
    let Party { uri, tag } = usual::party(field.onward(data)).unwrap_or_else(|| Party::of(field.value(data)));
    [Part::of(data, uri), Part::of(data, tag)]
}

/// The length of the headers with the blank line after them, if that has come.
pub(crate) fn head_length(data: &[u8]) -> Option<usize> {
    memchr::memchr_iter(b'\n', data).find_map(|end| match data[end + 1..] {
        [b'\n', ..] => Some(end + 2),
        [b'\r', b'\n', ..] => Some(end + 3),
        _ => None,
    })
}
