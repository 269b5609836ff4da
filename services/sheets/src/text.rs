//! Separated text, in any usual encoding.

use std::borrow::Cow;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

use crate::{Book, Cell, Error, Format, Limits, Row, Sheet, too_wide};

/// A comma comes last, because it also stands inside cells.
pub(crate) const SEPARATORS: [u8; 4] = [b'\t', b';', b'|', b','];
/// How far down a header is looked for.
const SAMPLE_ROWS: usize = 200;
/// Excel can end each line with this many empty cells.
const MAX_WRITTEN_COLUMNS: usize = 16_384;

pub(crate) fn read(
    bytes: &[u8],
    encoding: Option<&str>,
    is_header: &dyn Fn(&Row) -> bool,
    limits: &mut Limits,
) -> Result<Book, Error> {
    let (text, encoding) = decode(bytes, encoding)?;
    // One kind of line end, so that line numbers are those that an editor shows.
    let text = if text.contains('\r') { Cow::Owned(text.replace("\r\n", "\n").replace('\r', "\n")) } else { text };
    let fit = |&separator: &u8| {
        // Too many columns are better reported than read as one.
        let Ok(sample) = split(&text, separator, SAMPLE_ROWS, &mut limits.clone()) else { return (false, usize::MAX) };
        (sample.iter().any(is_header), sample.iter().filter(|row| row.cells.len() > 1).count())
    };
    let separator = SEPARATORS.into_iter().rev().max_by_key(fit).unwrap_or(b',');
    let sheets = vec![Sheet { name: None, rows: split(&text, separator, usize::MAX, limits)? }];
    Ok(Book { format: Format::Text { encoding: encoding.name(), separator: separator.into() }, sheets })
}

pub(crate) fn decode<'a>(bytes: &'a [u8], label: Option<&str>) -> Result<(Cow<'a, str>, &'static Encoding), Error> {
    let encoding = match (label, bytes) {
        (Some(label), _) => Encoding::for_label(label.as_bytes())
            .ok_or_else(|| Error(format!("{label:?} is not an encoding like windows-1250")))?,
        (None, [1..=255, 0, ..]) => UTF_16LE,
        (None, [0, 1..=255, ..]) => UTF_16BE,
        _ if str::from_utf8(bytes).is_ok() => UTF_8,
        _ => {
            let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
            // The guess is slow, and a megabyte from the first foreign letter on is enough for it.
            let first = bytes.iter().position(|byte| !byte.is_ascii()).unwrap_or(0).saturating_sub(100);
            detector.feed(&bytes[first..bytes.len().min(first + (1 << 20))], false);
            detector.guess(None, Utf8Detection::Deny)
        }
    };
    // A byte-order mark outranks all of that.
    let (text, encoding, _) = encoding.decode(bytes);
    if text.trim_start().is_empty() || text.contains('\0') {
        return Err(Error(format!(
            "it is {}; give a CSV or XLSX file",
            if text.contains('\0') { "not text" } else { "empty" }
        )));
    }
    Ok((text, encoding))
}

/// The CSV reader takes eight bytes for each cell of a record before it gives any, so their number is checked first.
fn check_widths(text: &str, separator: u8, rows: usize) -> Result<(), Error> {
    let mut line = 1;
    let mut records = 0;
    let mut cells = 0;
    let mut is_quoted = false;
    // A quote opens only at the start of a cell, or where it doubles the one before.
    let mut may_open = true;
    for byte in text.bytes() {
        line += u64::from(byte == b'\n');
        match byte {
            b'"' if is_quoted || may_open => is_quoted = !is_quoted,
            _ if is_quoted => {}
            b'\n' if records > rows => break,
            b'\n' => {
                records += usize::from(cells > 0 || !may_open);
                cells = 0;
            }
            _ if byte == separator && cells == MAX_WRITTEN_COLUMNS => return Err(too_wide(line)),
            _ => cells += usize::from(byte == separator),
        }
        may_open = byte == separator || byte == b'\n' || (byte == b'"' && may_open) || is_quoted;
    }
    Ok(())
}

fn split(text: &str, separator: u8, limit: usize, limits: &mut Limits) -> Result<Vec<Row>, Error> {
    check_widths(text, separator, limit)?;
    let mut reader =
        csv::ReaderBuilder::new().has_headers(false).flexible(true).delimiter(separator).from_reader(text.as_bytes());
    let mut rows = Vec::new();
    let mut record = csv::StringRecord::new();
    while rows.len() < limit && reader.read_record(&mut record).map_err(|error| Error(error.to_string()))? {
        // The reader's position lies before any blank lines.
        let (offset, line) = record.position().map_or((0, 1), |position| (position.byte() as usize, position.line()));
        let raw = text.get(offset..reader.position().byte() as usize).unwrap_or_default();
        let number = line + raw.bytes().take_while(|&byte| byte == b'\n').count() as u64;
        // An unclosed quote swallows the rows after it, up to the next quote.
        let swallows_rows = |cell: &str| {
            cell.lines()
                .skip(1)
                .any(|line| line.bytes().filter(|&byte| byte == separator).count() + 1 >= record.len().max(2))
        };
        if limit == usize::MAX
            && record.iter().any(swallows_rows)
            && (raw.matches('"').count() % 2 == 1 || !rows.is_empty())
        {
            return Err(Error(format!(
                "line {number}: a quote (\") is not closed, and hides the lines after it; close or remove it"
            )));
        }
        // A space before the opening quote keeps the reader from seeing it.
        let unquoted = |cell: &str| {
            Cell::of_text(cell.strip_prefix(" \"").and_then(|inner| inner.trim_end().strip_suffix('"')).unwrap_or(cell))
        };
        limits.push(&mut rows, number, record.iter().map(unquoted).collect())?;
    }
    Ok(rows)
}
