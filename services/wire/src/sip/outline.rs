//! A scanned message without its bytes, so that one thread can scan what another uses.

use std::ops::Range;

use super::{Address, Field, Fields, Message, Method, Present, Start};

/// Where a part lies in the head, and its length.
type Part = (u32, u32);

pub struct Outline {
    status: Option<u16>,
    method: Method,
    cseq: u32,
    head_length: u32,
    parts: [Part; 11],
    fields: Range<u32>,
    present: Present,
    content_length: Option<usize>,
}

impl Message<'_> {
    /// Appends the message's bytes to `out`, and its fields to `fields`.
    #[inline]
    pub fn outline(&self, out: &mut Vec<u8>, fields: &mut Vec<Field>) -> Outline {
        let first_field = fields.len() as u32;
        fields.extend_from_slice(self.fields());
        out.extend_from_slice(self.head);
        out.extend_from_slice(self.body);
        // An empty part may lie anywhere.
        let part =
            |text: &[u8]| (text.as_ptr().addr().wrapping_sub(self.head.as_ptr().addr()) as u32, text.len() as u32);
        let (method, uri) =
            if let Start::Request { method, uri } = self.start { (method, uri) } else { Default::default() };
        let Self { call_id, cseq_method, branch, from, to, .. } = *self;
        let parts = [
            method,
            uri,
            call_id,
            cseq_method,
            branch,
            from.uri,
            from.parameters,
            from.tag,
            to.uri,
            to.parameters,
            to.tag,
        ];
        Outline {
            status: self.status(),
            method: self.method,
            cseq: self.cseq,
            head_length: self.head.len() as u32,
            parts: parts.map(part),
            fields: first_field..fields.len() as u32,
            present: self.present,
            content_length: self.content_length,
        }
    }
}

impl Outline {
    /// `bytes` are those that [`Message::outline`] appended, and `fields` the list that it appended to.
    #[inline]
    pub fn message<'a>(&self, bytes: &'a [u8], fields: &'a [Field]) -> Message<'a> {
        let (head, body) = bytes.split_at(self.head_length as usize);
        let text = |part: usize| {
            let (start, length) = self.parts[part];
            head.get(start as usize..start as usize + length as usize).unwrap_or_default()
        };
        let address = |first: usize| Address { uri: text(first), parameters: text(first + 1), tag: text(first + 2) };
        let request = || Start::Request { method: text(0), uri: text(1) };
        Message {
            start: self.status.map_or_else(request, |status| Start::Response { status }),
            method: self.method,
            call_id: text(2),
            cseq: self.cseq,
            cseq_method: text(3),
            branch: text(4),
            from: address(5),
            to: address(8),
            fields: Fields::Lent(&fields[self.fields.start as usize..self.fields.end as usize]),
            present: self.present,
            content_length: self.content_length,
            head,
            body,
        }
    }
}
