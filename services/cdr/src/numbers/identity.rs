//! The user part of a `sip:` or `tel:` URI (RFC 3261 §19.1, RFC 3966).

use std::borrow::Cow;

use super::all_digits;

/// Whom a URI names.
#[derive(Debug)]
pub struct Identity<'a> {
    /// Unescaped, and without visual separators if it is a number.
    pub user: Cow<'a, str>,
    uri: &'a str,
}

impl<'a> Identity<'a> {
    #[inline]
    pub fn of_uri(uri: &'a str) -> Self {
        // Most URIs are of this form, and need no more care.
        if let [b's', b'i', b'p', b':', b'+', rest @ .., b'!'..=b'~'] = uri.as_bytes() {
            let digits = rest.iter().take_while(|byte| byte.is_ascii_digit()).count();
            if rest.get(digits) == Some(&b'@') {
                return Self { user: uri["sip:".len()..][..=digits].into(), uri };
            }
        }
        Self::of_any(uri.trim())
    }

    fn of_any(uri: &'a str) -> Self {
        let (scheme, rest) = uri.split_once(':').unwrap_or(("", uri));
        let subscriber = match rest.split_once('@') {
            // A service URN (RFC 5031) is a name in itself.
            _ if scheme.eq_ignore_ascii_case("urn") => return Self { user: uri.into(), uri },
            // What follows a colon is a password.
            Some((user, _)) => user.split(':').next().unwrap_or_default(),
            None if scheme.eq_ignore_ascii_case("tel") || rest.starts_with('+') => rest,
            None => "",
        };
        let user = unescaped(subscriber.split(';').next().unwrap_or_default());
        let separator = |c: char| matches!(c, '-' | '.' | '(' | ')' | ' ');
        if user.contains(separator) {
            let bare = user.replace(separator, "");
            if is_number(&bare) {
                return Self { user: bare.into(), uri };
            }
        }
        Self { user, uri }
    }

    /// A parameter of the user part or of the URI.
    pub fn parameter(&self, name: &str) -> Option<Cow<'a, str>> {
        let mut rests =
            memchr::memchr_iter(b';', self.uri.as_bytes()).map(|offset| self.uri[offset + 1..].trim_start());
        let value = rests.find_map(|rest| {
            let (_, rest) = rest.split_at_checked(name.len()).filter(|(key, _)| key.eq_ignore_ascii_case(name))?;
            rest.trim_start().strip_prefix('=')
        })?;
        Some(unescaped(value.split([';', '@', '?']).next()?.trim()))
    }

    pub fn is_number(&self) -> bool {
        is_number(&self.user)
    }

    /// The caller withheld the number (RFC 3323 §4.1.1.3).
    pub fn is_anonymous(&self) -> bool {
        self.is_one_of(&["anonymous", "restricted", "private", "withheld"])
    }

    /// It names nobody: withheld, unavailable (3GPP TS 23.003 §13.7) or empty.
    pub fn is_nobody(&self) -> bool {
        self.is_anonymous() || self.is_one_of(&["", "unavailable", "unknown"])
    }

    fn is_one_of(&self, names: &[&str]) -> bool {
        names.iter().any(|name| self.user.eq_ignore_ascii_case(name))
    }
}

fn is_number(text: &str) -> bool {
    all_digits(text.strip_prefix('+').unwrap_or(text))
}

fn unescaped(text: &str) -> Cow<'_, str> {
    if !text.contains('%') {
        return text.into();
    }
    let mut bytes = Vec::with_capacity(text.len());
    let mut rest = text.as_bytes();
    while let [first, tail @ ..] = rest {
        let hex = |offset: usize| char::from(*tail.get(offset)?).to_digit(16);
        rest = match (first, hex(0).zip(hex(1))) {
            (b'%', Some((high, low))) => {
                bytes.push((high * 16 + low) as u8);
                &tail[2..]
            }
            _ => {
                bytes.push(*first);
                tail
            }
        };
    }
    crate::text::from_wire(&bytes).into()
}
