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
    /// Its Content-Type is that of SDP, as nearly all write it.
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
    /// Its fields will lie in a list, from `first_field` on.
    #[inline(always)]
    pub fn outline(&self, first_field: usize) -> Outline {
        let fields = first_field as u32..(first_field + self.fields.len()) as u32;
        Outline {
            method: self.method,
            cseq: self.cseq,
            head_length: self.head.len() as u32,
            fields,
            layout: self.layout,
        }
    }
}

impl Outline {
    /// `bytes` are its head and its body, and `fields` the list that has its fields.
    #[inline]
    pub fn message<'a>(&self, bytes: &'a [u8], fields: &'a [Field]) -> Message<'a> {
        let (head, body) = bytes.split_at(self.head_length as usize);
        let fields = fields[self.fields.start as usize..self.fields.end as usize].into();
        Message { method: self.method, cseq: self.cseq, layout: self.layout, fields, head, body }
    }
}
