//! A message without its secrets. Each secret byte becomes an `X`, so every length stays right.

use memchr::{memchr, memchr_iter, memmem};

use super::body::{Kind, each_part};
use super::{Header, Message};
use crate::bytes::starts_with_any_case;

/// A header whose name has one of these in it holds credentials.
const SECRET_NAMES: [&[u8]; 7] =
    [b"authorization", b"authenticat", b"password", b"secret", b"token", b"api-key", b"dtmf"];
/// Keys and passwords in SDP (RFC 4568, 4566 §5.12, 4567, 8839), each with what stands just before the secret.
const SECRET_LINES: [(&[u8], &[u8]); 4] =
    [(b"a=crypto:", b"inline:"), (b"k=", b"="), (b"a=key-mgmt:", b":"), (b"a=ice-pwd:", b":")];
/// Digits that are dialled after the answer (RFC 3966 §12).
const POST_DIAL: &[u8] = b";postd=";

fn blank(text: &mut [u8]) {
    text.iter_mut().filter(|byte| !matches!(byte, b'\r' | b'\n')).for_each(|byte| *byte = b'X');
}

fn lines(text: &mut [u8]) -> impl Iterator<Item = &mut [u8]> {
    text.split_inclusive_mut(|&byte| byte == b'\n')
}

/// The password in `sip:user:password@host`, and post-dial digits.
fn blank_in_uris(line: &mut [u8]) {
    let is_edge = |byte: &u8| matches!(byte, b' ' | b'<' | b'>' | b',' | b'"');
    let passwords = memchr_iter(b'@', line).filter_map(|at| {
        let start = line[..at].iter().rposition(is_edge).map_or(0, |edge| edge + 1);
        let scheme = memmem::find(&line[start..at], b"sip:")
            .map(|found| found + 4)
            .or_else(|| Some(memmem::find(&line[start..at], b"sips:")? + 5))?;
        Some(start + scheme + memchr(b':', &line[start + scheme..at])? + 1..at)
    });
    let digits = memmem::find_iter(line, POST_DIAL).map(|found| found + POST_DIAL.len());
    let digits = digits.map(|start| {
        start..start + line[start..].iter().take_while(|byte| !is_edge(byte) && !b";@\r\n".contains(byte)).count()
    });
    for secret in passwords.chain(digits).collect::<Vec<_>>() {
        blank(&mut line[secret]);
    }
}

fn is_secret(name: &[u8]) -> bool {
    let has = |secret: &&[u8]| name.windows(secret.len()).any(|part| part.eq_ignore_ascii_case(secret));
    name.len() > 3 && Header::named(name).is_none() && SECRET_NAMES.iter().any(has)
}

impl Message<'_> {
    /// Blanks credentials, keys in SDP, and every body that is neither SDP nor ISUP, which takes in key presses.
    pub fn without_secrets(&self) -> Vec<u8> {
        let mut copy = [self.head, self.body].concat();
        let mut in_secret = false;
        let (head, body) = copy.split_at_mut(self.head.len());
        for (number, line) in lines(head).enumerate() {
            let is_folded = matches!(line, [b' ' | b'\t', ..]);
            let value = if is_folded { 1 } else { memchr(b':', line).map_or(0, |colon| colon + 1) };
            if !is_folded {
                in_secret = number > 0 && is_secret(line[..value.saturating_sub(1)].trim_ascii_end());
            }
            if in_secret {
                let start = value + usize::from(line.get(value) == Some(&b' '));
                blank(&mut line[start..]);
            } else if memchr(b'@', line).is_some() || memchr(b';', line).is_some() {
                blank_in_uris(line);
            }
        }
        each_part(self.header(Header::ContentType), self.body, &mut |kind, content| {
            let part =
                &mut body[content.as_ptr().addr().wrapping_sub(self.body.as_ptr().addr()).min(self.body.len())..];
            let Some(part) = part.get_mut(..content.len()) else { return };
            match kind {
                Kind::Isup => {}
                Kind::Dtmf | Kind::Other => blank(part),
                Kind::Sdp => {
                    for line in lines(part) {
                        if let Some((name, before)) =
                            SECRET_LINES.iter().find(|(name, _)| starts_with_any_case(line.trim_ascii_start(), name))
                        {
                            let start = memmem::find(line, before).map_or(name.len(), |found| found + before.len());
                            blank(&mut line[start..]);
                        }
                    }
                }
            }
        });
        copy
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_header_with_credentials_is_among_the_usual() {
        for name in
            ["Authorization", "Proxy-Authorization", "WWW-Authenticate", "Proxy-Authenticate", "Authentication-Info"]
        {
            assert!(is_secret(name.as_bytes()), "{name}");
        }
    }
}
