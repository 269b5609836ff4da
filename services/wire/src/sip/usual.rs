//! The formats that nearly all equipment uses, read in a fraction of the time. Each reader gives `None` for any other,
//! and the general one then decides.
//!
//! A header's reader gets the message from its colon on, so that a search never has to mind the end of a short text.
//! `length` is the offset of the line feed that ends the header.

use cdr::Header;

use super::{Party, Start};
use crate::scan::{self, Between};

/// All that can end a parameter's value or needs care in one, and a few bytes that only lie between those.
const PUNCTUATION: (Between, [u8; 2]) = (Between(0, b','), *b";<");

/// The first of these methods that `fits` makes something of. Comparing with a constant takes an instruction or two.
#[inline(always)]
fn method<T>(fits: impl Fn(&[u8]) -> Option<T>) -> Option<T> {
    fits(b"INVITE").or_else(|| fits(b"ACK")).or_else(|| fits(b"BYE"))
}

#[inline(always)]
pub(super) fn starts_a_message(data: &[u8]) -> bool {
    data.strip_prefix(b"SIP/2.0 ").is_some_and(|rest| rest.first().is_some_and(u8::is_ascii_digit))
        || method(|name| data.strip_prefix(name)).is_some_and(|rest| rest.starts_with(b" sip:"))
}

#[inline(always)]
pub(super) fn start(line: &[u8]) -> Option<Start<'_>> {
    if let Some(&[a @ b'1'..=b'6', b @ b'0'..=b'9', c @ b'0'..=b'9', b' ', ..]) = line.strip_prefix(b"SIP/2.0 ") {
        let status = [a, b, c].iter().fold(0, |sum, digit| sum * 10 + u16::from(digit - b'0'));
        return Some(Start::Response { status });
    }
    let rest = method(|name| line.strip_prefix(name))?;
    let uri @ [b'!'..=0xff, .., b'!'..=0xff] = rest.strip_prefix(b" ")?.strip_suffix(b" SIP/2.0\r")? else {
        return None;
    };
    Some(Start::Request { method: &line[..line.len() - rest.len()], uri })
}

/// The header that `text` starts with, and the length of its name, if that is short and has its colon right after it.
#[inline(always)]
pub(super) fn name(text: &[u8]) -> Option<(Header, usize)> {
    let start: &[u8; 16] = text.first_chunk()?;
    // Every message has these.
    let word = u64::from_le_bytes(start.as_chunks().0[0]);
    let is =
        |name: &[u8]| word << (64 - 8 * name.len()) == name.iter().fold(0, |all, &it| all >> 8 | u64::from(it) << 56);
    macro_rules! among {
        ($($name:literal => $header:ident),+) => {
            $(if is($name) {
                return Some((Header::$header, $name.len() - 1));
            })+
        };
    }
    among!(b"Via:" => Via, b"From:" => From, b"To:" => To, b"Call-ID:" => CallId, b"CSeq:" => CSeq);
    if start.starts_with(b"Content-Length:") {
        return Some((Header::ContentLength, "Content-Length".len()));
    }
    let length = scan::marks_of(start, [b':']).trailing_zeros() as usize;
    Header::among(start, length).zip(Some(length))
}

/// Its number and its method.
#[inline(always)]
pub(super) fn cseq((text, length): (&[u8], usize)) -> Option<(u64, &[u8])> {
    let value = text.get(..length)?.strip_prefix(b": ")?.strip_suffix(b"\r")?;
    let digits = method(|name| value.strip_suffix(name))?.strip_suffix(b" ")?;
    (1..=10).contains(&digits.len()).then_some(())?;
    let append = |sum: u64, digit: &u8| digit.is_ascii_digit().then(|| sum * 10 + u64::from(digit - b'0'));
    Some((digits.iter().try_fold(0, append)?, &value[digits.len() + 1..]))
}

/// The value of the parameter that `text` starts with, written like `start`.
#[inline(always)]
fn parameter<'a>((text, length): (&'a [u8], usize), start: &[u8]) -> Option<&'a [u8]> {
    let rest = text.strip_prefix(start)?;
    let (value, [after, ..]) = rest.split_at(scan::find(rest, 0, PUNCTUATION)?) else { return None };
    (*after == b';' || (*after == b'\r' && start.len() + value.len() + 1 == length)).then_some(value)
}

/// That of a Via header's first entry.
#[inline(always)]
pub(super) fn branch((text, length): (&[u8], usize)) -> Option<&[u8]> {
    text.starts_with(b": SIP/").then_some(())?;
    let first = scan::find(text, 0, *b";,\"<")?;
    parameter((&text[first..], length.checked_sub(first)?), b";branch=")
}

#[inline(always)]
pub(super) fn party((text, length): (&[u8], usize)) -> Option<Party<'_>> {
    let [b':', b' ', b'<', inside @ ..] = text else { return None };
    let (uri, rest) = inside.split_at(scan::find(inside, 0, (Between(0, b' '), [b'>']))?);
    let length = length.checked_sub(text.len() - rest.len())?;
    let tag = if length == 2 && rest.starts_with(b">\r") { &[] } else { parameter((rest, length), b">;tag=")? };
    Some(Party { uri, tag })
}

#[cfg(test)]
mod tests {
    use super::super::field::{Line, any_name};
    use super::super::{start, value};
    use super::*;

    /// The line itself, and with each troublesome byte put in at each offset, or instead of the byte there.
    fn variants(line: &str) -> Vec<Vec<u8>> {
        let mut all = vec![line.as_bytes().to_vec()];
        for (index, cut) in (0..line.len()).flat_map(|index| [(index, 0), (index, 1)]) {
            for other in ["", " ", "\t", "\r", "\r\n ", ";", ",", "\"", "<", ">", "=", ":", "0", "7", "a", "T", "é"] {
                all.push([&line[..index], other, &line[index + cut..]].concat().into_bytes());
            }
        }
        all
    }

    #[test]
    fn a_usual_start_line_is_read_as_any_is() {
        for line in ["SIP/2.0 180 Ringing\r", "INVITE sip:a@b SIP/2.0\r", "BYE sip:b SIP/2.0\r"] {
            assert!(start(line.as_bytes()).is_some() && starts_a_message(line.as_bytes()), "{line}");
            for line in variants(line) {
                assert!(start(&line).is_none_or(|usual| Some(usual) == Start::parse(&line)), "{}", line.escape_ascii());
                assert!(!starts_a_message(&line) || start::starts_any_message(&line), "{}", line.escape_ascii());
            }
        }
    }

    #[test]
    fn a_usual_header_is_read_as_any_is() {
        let vias = ["Via: SIP/2.0/UDP h:5060;branch=z9hG4bK1\r", "Via: SIP/2.0/TCP h;branch=1;rport\r"];
        let parties = ["From: <sip:+1@h;user=phone>;tag=1f\r", "To: <tel:+1>\r", "To: <sip:a>;tag=1;b\r"];
        for original in vias.into_iter().chain(parties).chain(["CSeq: 12 INVITE\r", "Allow: <a>\r"]) {
            let mut read = 0;
            for line in variants(original) {
                let data = [&line, &b"\nVia: SIP/2.0/UDP <i>;branch=2;tag=3\r\n\r\n"[..]].concat();
                let Some((header, colon)) = name(&data) else { continue };
                assert!(matches!(any_name(&line), Line::Header(own, at) if (own, at) == (Some(header), colon)));
                let text = (&data[colon..], line.len() - colon);
                let any = line[colon + 1..].trim_ascii();
                let agreed = [
                    cseq(text).map(|usual| Some(usual) == value::cseq(any)),
                    branch(text).map(|usual| usual == value::branch(any)),
                    party(text).map(|usual| usual == Party::of(any)),
                ];
                assert!(!agreed.contains(&Some(false)), "{}", line.escape_ascii());
                read += agreed.iter().flatten().count();
            }
            assert!(read > 10, "{original}");
        }
    }
}
