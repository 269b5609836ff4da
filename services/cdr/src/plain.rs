//! JSON as programs write a record: on one line, and without escapes. Such text is read in two thirds of serde's time.
//! Each reader gives `None` for any other and for any fault, and serde then decides.

use std::net::IpAddr;

use serde::de::{DeserializeOwned, IgnoredAny};
use uuid::Uuid;

use crate::scan::{self, Between};
use crate::{Text, Timestamp};

/// What is left of the text.
pub(crate) struct Reader<'a>(&'a str);

impl<'a> Reader<'a> {
    /// Gives `member` each key of an object that is all of `text`. It has to read the value.
    #[inline(always)]
    pub fn object(text: &'a str, mut member: impl FnMut(&'a str, &mut Self) -> Option<()>) -> Option<()> {
        let is_plain = !scan::has_any(text.as_bytes(), (Between(0, 0x1f), [b'\\']));
        let mut own = Self(text.strip_prefix('{').filter(|_| is_plain)?);
        loop {
            let key = own.string()?;
            own.separator(':')?;
            member(key, &mut own)?;
            if own.separator(',').is_none() {
                return (own.0 == "}").then_some(());
            }
        }
    }

    #[inline(always)]
    fn separator(&mut self, mark: char) -> Option<()> {
        let rest = self.0.strip_prefix(mark)?;
        self.0 = rest.strip_prefix(' ').unwrap_or(rest);
        Some(())
    }

    #[inline(always)]
    fn skips(&mut self, word: &str) -> bool {
        self.0.strip_prefix(word).map(|rest| self.0 = rest).is_some()
    }

    #[inline(always)]
    fn string(&mut self) -> Option<&'a str> {
        let inside = self.0.strip_prefix('"')?;
        let (string, rest) = inside.split_at_checked(scan::find(inside.as_bytes(), 0, [b'"'])?)?;
        self.0 = rest.get(1..)?;
        Some(string)
    }

    #[inline(always)]
    fn whole_number(&mut self) -> Option<u64> {
        let (digits, rest) = self.0.split_at_checked(self.0.bytes().position(|byte| !byte.is_ascii_digit())?)?;
        self.0 = rest;
        digits.parse().ok().filter(|_| digits.len() == 1 || !digits.starts_with('0'))
    }

    /// For what is rare, or hard to read.
    #[inline(never)]
    fn by_serde<T: DeserializeOwned>(&mut self) -> Option<T> {
        let mut values = serde_json::Deserializer::from_str(self.0).into_iter();
        let value = values.next()?.ok()?;
        self.0 = self.0.get(values.byte_offset()..)?;
        Some(value)
    }
}

pub(crate) trait Plain: Sized {
    fn read(reader: &mut Reader<'_>) -> Option<Self>;
}

impl<T: Plain> Plain for Option<T> {
    #[inline(always)]
    fn read(reader: &mut Reader<'_>) -> Option<Self> {
        if reader.skips("null") { Some(None) } else { T::read(reader).map(Some) }
    }
}

impl<T: DeserializeOwned> Plain for Vec<T> {
    #[inline(always)]
    fn read(reader: &mut Reader<'_>) -> Option<Self> {
        if reader.skips("[]") { Some(Self::new()) } else { reader.by_serde() }
    }
}

macro_rules! plain {
    ($($type:ty),+ => |$reader:ident| $body:expr) => {
        $(impl Plain for $type {
            #[inline(always)]
            fn read($reader: &mut Reader<'_>) -> Option<Self> {
                $body
            }
        })+
    };
}

plain!(String, Text => |reader| reader.string().map(Self::from));
plain!(IpAddr, Timestamp, Uuid => |reader| reader.string()?.parse().ok());
plain!(u8, u16, u32 => |reader| reader.whole_number()?.try_into().ok());
plain!(u64 => |reader| reader.whole_number());
plain!(
    crate::Band, crate::Direction, crate::NumberClass, crate::NumberSource, crate::Service, crate::Side
        => |reader| Self::from_word(reader.string()?)
);
plain!(bool, f64, IgnoredAny, Box<crate::Signalled>, crate::merge::EndSign => |reader| reader.by_serde());

#[cfg(test)]
mod tests {
    use crate::Record;

    const LINE: &str = r#"{"id":"8c2f0d1e-5b7a-4c39-9e61-0f3a2b4c5d6e","call_id":"č@1","point":null,"direction":"incoming",
        "setup_at":"2026-10-25T00:59:50.001Z","ended_at":"2026-10-25T03:01:00+02:00","duration_ms":0,"q850_cause":25,
        "src_ip":"10.0.0.1","flags":["no_bye"],"streams":[],"findings":null,"timings":[],"private":true,"mos":4.25,
        "codec":"","service":"fax","other":[{"a":1}],"signalled":{"invites":1},"pdd_ms":400}"#;

    fn plain(text: &str) -> Option<Record> {
        let mut record = Record::default();
        record.fill_from_plain(text).map(|()| record)
    }

    #[test]
    fn a_plain_line_is_read_as_serde_reads_it() {
        let line: String = LINE.split_whitespace().collect();
        assert!(plain(&line).is_some() && plain(&line.replace("\":", "\": ").replace(",\"", ", \"")).is_some());
        let others = [
            "",
            " ",
            "\t",
            "\n",
            "\\",
            "\\n",
            "\"",
            ",",
            ":",
            "{",
            "}",
            "[",
            "]",
            "0",
            "7",
            "-",
            "+",
            ".",
            ".0",
            "e1",
            "é",
            "null",
            "\"id\":1,",
            "\"mos\":4,",
            "\"timings\":null,",
            "99999999999999999999",
        ];
        let mut read = 0;
        for (place, letter) in line.char_indices() {
            for (cut, other) in others.iter().flat_map(|other| [(0, other), (letter.len_utf8(), other)]) {
                let text = [&line[..place], other, &line[place + cut..]].concat();
                if let Some(record) = plain(&text) {
                    assert_eq!(Some(record), serde_json::from_str(&text).ok(), "{text}");
                    read += 1;
                }
            }
        }
        assert!(read > 1000, "{read}");
    }
}
