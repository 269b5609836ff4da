//! A scanned message without its bytes, so that one thread can scan what another uses.

use std::ops::Range;

use super::{Field, Index, Message, Method};

/// Where a part lies in the head, and its length.
#[derive(Clone, Copy, Debug)]
pub(super) struct Part(u32, u32);

impl Part {
    /// An empty `text` may lie anywhere.
    #[inline(always)]
    pub fn of(head: &[u8], text: &[u8]) -> Self {
        Self(text.as_ptr().addr().wrapping_sub(head.as_ptr().addr()) as u32, text.len() as u32)
    }

    #[inline(always)]
    pub fn within(self, head: &[u8]) -> &[u8] {
        head.get(self.0 as usize..self.0 as usize + self.1 as usize).unwrap_or_default()
    }
}

/// All that the scanner has found in the head, but for the fields.
#[derive(Clone, Copy, Debug)]
pub(super) struct Layout {
    pub status: Option<u16>,
    /// A request's method and URI.
    pub request: [Part; 2],
    pub call_id: Part,
    pub cseq_method: Part,
    pub branch: Part,
    /// The URI and the tag.
    pub from: [Part; 2],
    pub to: [Part; 2],
    pub index: Index,
    /// Its Content-Type is that of SDP, as nearly all spell it.
    pub says_sdp: bool,
    pub content_length: Option<usize>,
}

pub struct Outline {
    method: Method,
    cseq: u32,
    head_length: u32,
    fields: Range<u32>,
    layout: Layout,
}

impl Message<'_> {
    /// Appends the message's bytes to `out`, and its fields to `fields`.
    #[inline]
    pub fn outline(&self, out: &mut Vec<u8>, fields: &mut Vec<Field>) -> Outline {
        let first_field = fields.len() as u32;
        fields.extend_from_slice(self.fields());
        out.extend_from_slice(self.head);
        out.extend_from_slice(self.body);
        let Self { method, cseq, layout, .. } = *self;
        Outline { method, cseq, head_length: self.head.len() as u32, fields: first_field..fields.len() as u32, layout }
    }
}

impl Outline {
    /// It is an INVITE or a final response to one, and so names the parties.
    pub fn names_parties(&self) -> bool {
        self.method == Method::Invite && self.layout.status.is_none_or(|status| status >= 200)
    }

    /// `bytes` are those that [`Message::outline`] appended, and `fields` the list that it appended to.
    #[inline]
    pub fn message<'a>(&self, bytes: &'a [u8], fields: &'a [Field]) -> Message<'a> {
        let (head, body) = bytes.split_at(self.head_length as usize);
        let fields = fields[self.fields.start as usize..self.fields.end as usize].into();
        Message { method: self.method, cseq: self.cseq, layout: self.layout, fields, head, body }
    }
}
