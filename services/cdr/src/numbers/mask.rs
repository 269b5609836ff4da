//! Hiding the last digits of numbers. Text keeps its length, and masking it again changes nothing.

use std::net::Ipv4Addr;
use std::ops::Deref;

use crate::Record;
use crate::record::{MaskedFields, TextKind};

/// Anything shorter is a code, like 112, and names nobody.
const SHORTEST: usize = 6;
const HIDDEN: u8 = b'X';
const SEPARATORS: &[u8] = b"-.()/ ";
/// After these, digits with separators between them are one number.
const LEADS: [&[u8]; 5] = [b"+", b"\"", b"tel:", b"sip:", b"sips:"];

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Mask(usize);

/// A `String` or a [`Text`](crate::Text).
pub trait Owned: Deref<Target = str> + From<String> {}

impl<T: Deref<Target = str> + From<String>> Owned for T {}

impl Mask {
    pub const MAX_DIGITS: u8 = SHORTEST as u8 - 1;

    /// `None` for no digits.
    pub fn of(digits: u8) -> Option<Self> {
        (digits > 0).then(|| Self(digits.min(Self::MAX_DIGITS).into()))
    }

    fn hide(self, run: &mut [u8]) {
        let is_digit = |byte: u8| byte.is_ascii_digit() || byte == HIDDEN;
        if run.iter().filter(|&&byte| is_digit(byte)).count() >= SHORTEST {
            run.iter_mut().rev().filter(|byte| is_digit(**byte)).take(self.0).for_each(|byte| *byte = HIDDEN);
        }
    }

    fn runs(self, text: &mut [u8], spans: impl Fn(&[u8], &[u8]) -> bool) {
        let mut start = 0;
        while let Some(gap) = text[start..].iter().position(u8::is_ascii_digit) {
            start += gap;
            let (before, rest) = text.split_at_mut(start);
            let end_of = |fits: &dyn Fn(&u8) -> bool| {
                let end = rest.iter().position(|byte| !fits(byte)).unwrap_or(rest.len());
                end + rest[end..].iter().take_while(|&&byte| byte == HIDDEN).count()
            };
            let end = match spans(before, rest) {
                true => end_of(&|byte| byte.is_ascii_digit() || *byte == HIDDEN || SEPARATORS.contains(byte)),
                false => end_of(&u8::is_ascii_digit),
            };
            self.hide(&mut rest[..end]);
            start += end;
        }
    }

    /// Masks SIP or a sentence, where addresses, dates and amounts stand beside numbers.
    pub fn bytes(self, text: &mut [u8]) {
        let is_address = |rest: &[u8]| {
            let end = rest.iter().take(16).take_while(|&&byte| byte.is_ascii_digit() || byte == b'.').count();
            str::from_utf8(&rest[..end]).is_ok_and(|text| text.parse::<Ipv4Addr>().is_ok())
        };
        // A number may be followed by another after a space, so each plain run is hidden by itself first.
        self.runs(text, |_, _| false);
        self.runs(text, |before, rest| LEADS.iter().any(|lead| before.ends_with(lead)) && !is_address(rest));
    }

    fn with_bytes(text: &mut impl Owned, change: impl FnOnce(&mut [u8])) {
        let mut bytes = text.as_bytes().to_vec();
        change(&mut bytes);
        // Only ASCII was replaced.
        *text = String::from_utf8(bytes).unwrap_or_default().into();
    }

    pub fn text(self, text: &mut impl Owned) {
        Self::with_bytes(text, |bytes| self.bytes(bytes));
    }

    /// Masks a text that is known to be a number, in any format.
    pub fn number(self, text: &mut impl Owned) {
        Self::with_bytes(text, |bytes| {
            self.runs(bytes, |_, _| false);
            self.runs(bytes, |_, _| true);
        });
    }

    /// Some switches build a Call-ID from the numbers. Any other stays as it is, to search by.
    pub fn call_id<'a>(self, call_id: &mut impl Owned, numbers: impl IntoIterator<Item = &'a str>) {
        let suffix = |number: &'a str| number.get(number.len().checked_sub(SHORTEST)?..);
        for suffix in numbers.into_iter().filter_map(suffix) {
            let mut hidden = suffix.to_owned();
            self.number(&mut hidden);
            *call_id = call_id.replace(suffix, &hidden).into();
        }
    }

    /// Masks each field as its declaration says.
    pub fn record(self, record: &mut Record) {
        let mut numbers = Vec::new();
        record.edit_texts(TextKind::Number, &mut |number| {
            numbers.push(number.clone());
            self.number(number);
        });
        record.edit_texts(TextKind::CallId, &mut |call_id| self.call_id(call_id, numbers.iter().map(String::as_str)));
        record.edit_texts(TextKind::MayHoldNumber, &mut |text| self.text(text));
    }

    /// The part of a typed prefix that stays visible in every number that starts with it.
    pub fn sure_start(self, prefix: &str) -> &str {
        let run = prefix.bytes().take_while(|&byte| byte.is_ascii_digit() || byte == b'+').count();
        &prefix[..run.saturating_sub(self.0)]
    }

    /// A regular expression that matches each hidden digit of a stored number.
    pub fn pattern(self) -> String {
        let digit =
            |after: usize| format!("(?<=[0-9]{{{}}})[0-9](?=[0-9]{{{after}}}(?:[^0-9]|$))", SHORTEST - 1 - after);
        (0..self.0).map(digit).collect::<Vec<_>>().join("|")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_lose_their_last_digits_and_addresses_do_not() {
        for (text, masked) in [
            ("<sip:+385911234567@192.168.100.200:5060>", "<sip:+385911234XXX@192.168.100.200:5060>"),
            ("sip:192.168.100.200;tel:091-123-45-67;x", "sip:192.168.100.200;tel:091-123-4X-XX;x"),
            ("\"091 123 4567\" <sip:112@a>", "\"091 123 4XXX\" <sip:112@a>"),
            ("+385911234567 0917654321 on 2026-03-01", "+385911234XXX 0917654XXX on 2026-03-01"),
            ("čž 123456", "čž 123XXX"),
        ] {
            let mut text = text.to_owned();
            for _ in 0..2 {
                Mask(3).text(&mut text);
                assert_eq!(text, masked);
            }
        }
    }

    #[test]
    fn a_call_id_is_masked_only_where_it_holds_a_number() {
        let mut call_id = "1700000000-0911234567@host".to_owned();
        Mask(2).call_id(&mut call_id, ["112", "+385911234567"]);
        assert_eq!(call_id, "1700000000-09112345XX@host");
    }
}
