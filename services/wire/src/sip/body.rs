//! Message bodies, multipart ones too (RFC 2046 §5.1, RFC 5621).

use memchr::memmem;

use super::{Header, bare_value, head_length, parameter};
use crate::bytes::{self, starts_with_any_case};

const MAX_NESTING: u8 = 3;

/// The first part of each type that a record depends on.
#[derive(Debug, Default)]
pub struct Parts<'a> {
    pub sdp: Option<&'a [u8]>,
    pub isup: Option<&'a [u8]>,
    /// The body reports a key press.
    pub dtmf: bool,
}

impl<'a> Parts<'a> {
    /// `body` is not empty.
    pub(super) fn of(content_type: Option<&[u8]>, body: &'a [u8]) -> Self {
        let mut parts = Self::default();
        each_part(content_type, body, &mut |kind, content| match kind {
            Kind::Sdp => _ = parts.sdp.get_or_insert(content),
            Kind::Isup => _ = parts.isup.get_or_insert(content),
            Kind::Dtmf => parts.dtmf = true,
            Kind::Other => {}
        });
        parts
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Sdp,
    Isup,
    Dtmf,
    Other,
}

/// Gives the body, or each part of a multipart one.
pub(super) fn each_part<'a>(content_type: Option<&[u8]>, body: &'a [u8], take: &mut impl FnMut(Kind, &'a [u8])) {
    if !body.is_empty() {
        visit(content_type.unwrap_or_default(), body, 0, take);
    }
}

fn visit<'a>(content_type: &[u8], body: &'a [u8], nesting: u8, take: &mut impl FnMut(Kind, &'a [u8])) {
    let kind = bare_value(content_type);
    if bytes::is_any_case(kind, b"application/sdp") || (kind.is_empty() && body.starts_with(b"v=0")) {
        return take(Kind::Sdp, body);
    } else if kind.eq_ignore_ascii_case(b"application/isup") {
        return take(Kind::Isup, body);
    } else if starts_with_any_case(kind, b"application/dtmf") {
        return take(Kind::Dtmf, body);
    }
    let is_multipart = starts_with_any_case(kind, b"multipart/") && nesting < MAX_NESTING;
    let Some(boundary) = parameter(content_type, "boundary").filter(|boundary| is_multipart && !boundary.is_empty())
    else {
        return take(Kind::Other, body);
    };
    let delimiter = [b"--", boundary].concat();
    let on_its_own_line = |&offset: &usize| {
        let is_whole =
            body.get(offset + delimiter.len()).is_none_or(|&next| next == b'-' || next.is_ascii_whitespace());
        is_whole && (offset == 0 || body[offset - 1] == b'\n')
    };
    let mut offsets = memmem::find_iter(body, &delimiter).filter(on_its_own_line).peekable();
    take(Kind::Other, &body[..offsets.peek().copied().unwrap_or(body.len())]);
    while let Some(offset) = offsets.next() {
        // The part starts with the rest of its delimiter's line.
        let part = &body[offset + delimiter.len()..offsets.peek().copied().unwrap_or(body.len())];
        let Some((head, content)) = head_length(part).map(|length| part.split_at(length)) else {
            take(Kind::Other, part.strip_prefix(b"--").unwrap_or(part));
            continue;
        };
        let mut fields = head.split(|&byte| byte == b'\n').map(|line| bytes::split(line, b':'));
        let content_type = fields.find(|(name, _)| Header::named(name.trim_ascii()) == Some(Header::ContentType));
        // The last line break belongs to the next delimiter.
        let content = content.strip_suffix(b"\r\n").or_else(|| content.strip_suffix(b"\n")).unwrap_or(content);
        visit(content_type.map_or(&[], |(_, value)| value.trim_ascii()), content, nesting + 1, take);
    }
}
