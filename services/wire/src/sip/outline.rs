//! A scanned message without its bytes, so that one thread can scan what another uses.

use smallvec::SmallVec;

use super::{Address, Header, Message, Method, Start};

/// Where a part lies in the head, and its length.
type Part = (u32, u32);

pub struct Outline {
    status: Option<u16>,
    method: Method,
    cseq: u32,
    head_length: u32,
    parts: [Part; 11],
    headers: SmallVec<[(Header, Part); 6]>,
}

impl Message<'_> {
    /// Appends the message's bytes to `out`.
    pub fn outline(&self, out: &mut Vec<u8>) -> Outline {
        out.extend_from_slice(self.head);
        out.extend_from_slice(self.body);
        let part = |text: &[u8]| match text {
            [] => (0, 0),
            _ => ((text.as_ptr().addr() - self.head.as_ptr().addr()) as u32, text.len() as u32),
        };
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
            headers: self.headers.iter().map(|&(header, value)| (header, part(value))).collect(),
        }
    }
}

impl Outline {
    /// `bytes` are those that [`Message::outline`] appended.
    pub fn message<'a>(&self, bytes: &'a [u8]) -> Message<'a> {
        let (head, body) = bytes.split_at(self.head_length as usize);
        let text = |(start, length): Part| &head[start as usize..][..length as usize];
        let [method, uri, call_id, cseq_method, branch, addresses @ ..] = self.parts.map(text);
        let address = |first: usize| Address {
            uri: addresses[first],
            parameters: addresses[first + 1],
            tag: addresses[first + 2],
        };
        Message {
            start: self.status.map_or(Start::Request { method, uri }, |status| Start::Response { status }),
            method: self.method,
            call_id,
            from: address(0),
            to: address(3),
            cseq: self.cseq,
            cseq_method,
            branch,
            headers: self.headers.iter().map(|&(header, value)| (header, text(value))).collect(),
            head,
            body,
        }
    }
}
