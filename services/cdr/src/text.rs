//! Making text from the wire or a file safe to store and to show.

use std::borrow::Cow;

/// The most characters that any text field of a record holds.
pub const MAX_CHARS: usize = 512;

/// The largest site file, and the largest file of a token or a key.
pub const MAX_FILE_BYTES: u64 = 4 << 20;

/// Up to 24 bytes lie in the value itself, so a record's numbers and names take no allocations.
pub type Text = compact_str::CompactString;

/// Decodes wire bytes: a NUL or an undecodable byte becomes U+FFFD, and the length is capped.
#[inline]
pub fn decoded(bytes: &[u8]) -> Cow<'_, str> {
    let bytes = &bytes[..bytes.len().min(MAX_CHARS)];
    match str::from_utf8(bytes) {
        Ok(text) if !bytes.contains(&0) => text.into(),
        _ => String::from_utf8_lossy(bytes).replace('\0', "\u{fffd}").into(),
    }
}

/// The same, to keep.
pub fn from_wire(bytes: &[u8]) -> String {
    decoded(bytes).into_owned()
}

/// A value in quotes for an error message, shortened if it is long.
pub fn quoted(text: &str) -> String {
    match text.char_indices().nth(60) {
        Some((end, _)) => format!("{:?}…", &text[..end]),
        None => format!("{text:?}"),
    }
}

/// Replaces control characters, so that wire text cannot drive a terminal.
pub fn printable(text: &str) -> String {
    text.chars().map(|c| if c.is_control() { '\u{fffd}' } else { c }).collect()
}

/// Decodes a text file as editors save it: UTF-8, or UTF-16 with a byte-order mark.
pub fn from_file(bytes: &[u8]) -> Result<String, String> {
    if bytes.len() as u64 > MAX_FILE_BYTES {
        return Err(format!("it is larger than {} MiB", MAX_FILE_BYTES >> 20));
    }
    let utf16 = |bytes: &[u8], unit: fn([u8; 2]) -> u16| {
        let units: Vec<u16> = bytes.as_chunks().0.iter().copied().map(unit).collect();
        String::from_utf16(&units).map_err(|_| "it is not valid UTF-16; save it as UTF-8".to_owned())
    };
    match bytes {
        [0xff, 0xfe, rest @ ..] => utf16(rest, u16::from_le_bytes),
        [0xfe, 0xff, rest @ ..] => utf16(rest, u16::from_be_bytes),
        [0xef, 0xbb, 0xbf, rest @ ..] | rest => {
            let bad = str::from_utf8(rest).err().map(|error| error.valid_up_to());
            match bad.or_else(|| rest.iter().position(|&byte| byte == 0)) {
                None => Ok(String::from_utf8_lossy(rest).into_owned()),
                Some(offset) => {
                    let line = 1 + rest[..offset].iter().filter(|&&byte| byte == b'\n').count();
                    Err(format!("line {line} is not UTF-8 text; save the file as UTF-8"))
                }
            }
        }
    }
}

/// A count with thousands separators.
pub fn grouped(count: u64) -> String {
    let mut text = count.to_string();
    for offset in (1..text.len()).rev().skip(2).step_by(3) {
        text.insert(offset, ',');
    }
    text
}
