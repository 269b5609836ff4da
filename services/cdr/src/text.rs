//! Making text from the wire or a file safe to store and to show.

/// The most characters that any text field of a record holds.
pub const MAX_CHARS: usize = 512;

/// The largest site file, and the largest file of a token or a key.
pub const MAX_FILE_BYTES: u64 = 4 << 20;

/// Decodes wire bytes: a NUL or an undecodable byte becomes U+FFFD, and the length is capped.
pub fn from_wire(bytes: &[u8]) -> String {
    let bytes = &bytes[..bytes.len().min(MAX_CHARS)];
    match str::from_utf8(bytes) {
        Ok(text) if !has_any(bytes, |byte| byte == 0) => text.to_owned(),
        _ => String::from_utf8_lossy(bytes).replace('\0', "\u{fffd}"),
    }
}

/// For short texts that seldom have such a byte: it tests eight at a time, and never stops early.
#[inline(always)]
pub(crate) fn has_any(text: &[u8], is_wanted: impl Fn(u8) -> bool) -> bool {
    let any = |bytes: &[u8]| bytes.iter().fold(false, |any, &byte| any | is_wanted(byte));
    match text.last_chunk::<8>() {
        Some(last) => text.as_chunks::<8>().0.iter().fold(any(last), |found, chunk| found | any(chunk)),
        None => any(text),
    }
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
                Some(place) => {
                    let line = 1 + rest[..place].iter().filter(|&&byte| byte == b'\n').count();
                    Err(format!("line {line} is not UTF-8 text; save the file as UTF-8"))
                }
            }
        }
    }
}

/// A count with thousands separators.
pub fn grouped(count: u64) -> String {
    let mut text = count.to_string();
    for place in (1..text.len()).rev().skip(2).step_by(3) {
        text.insert(place, ',');
    }
    text
}
