//! PostgreSQL's binary forms: loading rows with `COPY`, and reading what the driver reads slowly.

use billing::Decimal;
use cdr::Timestamp;
use chrono::NaiveDate;
use sqlx::postgres::PgRow;
use sqlx::{PgConnection, Row, ValueRef};

use crate::db::{Error, Result};

const SEND_BYTES: usize = 256 << 10;
/// PostgreSQL counts from here: in microseconds, and in days.
const YEAR_2000: i64 = 946_684_800_000_000;
const DAY_2000: i32 = 10_957;
pub(crate) const COPY_START: &[u8] = b"PGCOPY\n\xff\r\n\0\0\0\0\0\0\0\0\0";
pub(crate) const COPY_END: &[u8] = b"\xff\xff";

/// A row's values, by their positions. Checking their types anew for each row would take as long as reading them.
pub(crate) struct Columns<'a, const N: usize>([Option<&'a [u8]>; N]);

#[cold]
fn unexpected(index: usize) -> Error {
    Error::Failed(format!("column {index} of a row is not of its type"))
}

impl<'a, const N: usize> Columns<'a, N> {
    /// The first columns of a prepared statement's row.
    pub fn of(row: &'a PgRow) -> Result<Self> {
        let mut columns = [None; N];
        for (index, column) in columns.iter_mut().enumerate() {
            let value = row.try_get_raw(index)?;
            *column = if value.is_null() { None } else { value.as_bytes().ok() };
        }
        Ok(Self(columns))
    }

    /// Takes the first row off what [`Rows`] describes.
    #[inline(always)]
    pub fn split_off(rows: &mut &'a [u8]) -> Option<Self> {
        let (count, mut rest) = rows.split_first_chunk()?;
        let mut columns = [None; N];
        for column in &mut columns {
            let length;
            (length, rest) = rest.split_first_chunk()?;
            if let Ok(length) = usize::try_from(i32::from_be_bytes(*length)) {
                *column = Some(rest.split_off(..length)?);
            }
        }
        *rows = rest;
        (usize::from(u16::from_be_bytes(*count)) == N).then_some(Self(columns))
    }

    #[inline(always)]
    pub fn bytes(&self, index: usize) -> Option<&'a [u8]> {
        self.0[index]
    }

    #[inline(always)]
    pub fn fixed<const LENGTH: usize>(&self, index: usize) -> Result<Option<[u8; LENGTH]>> {
        self.0[index].map(|bytes| bytes.try_into().map_err(|_| unexpected(index))).transpose()
    }

    #[inline(always)]
    pub fn required<const LENGTH: usize>(&self, index: usize) -> Result<[u8; LENGTH]> {
        self.fixed(index)?.ok_or_else(|| unexpected(index))
    }

    #[inline(always)]
    pub fn text(&self, index: usize) -> Result<Option<&'a str>> {
        self.0[index].map(|bytes| str::from_utf8(bytes).map_err(|_| unexpected(index))).transpose()
    }

    pub fn decimal(&self, index: usize) -> Result<Decimal> {
        self.0[index].and_then(numeric).ok_or_else(|| unexpected(index))
    }
}

/// From the binary form of a `timestamptz`.
pub(crate) fn time(micros: [u8; 8]) -> Timestamp {
    Timestamp::from_micros(i64::from_be_bytes(micros).saturating_add(YEAR_2000))
}

/// As [`Rows::decimal`] writes it.
pub(super) fn numeric(bytes: &[u8]) -> Option<Decimal> {
    let ([_, power, [sign @ (0 | 0x40), 0], scale, digits @ ..], []) = bytes.as_chunks() else { return None };
    let append = |sum: u128, digit: &[u8; 2]| sum.checked_mul(10_000)?.checked_add(u16::from_be_bytes(*digit).into());
    let whole = digits.iter().try_fold(0, append)?;
    let scale = u16::from_be_bytes(*scale);
    let shift = 4 * (i32::from(i16::from_be_bytes(*power)) + 1 - digits.len() as i32) + i32::from(scale);
    let factor = 10u128.checked_pow(shift.unsigned_abs())?;
    let size = i128::try_from(if shift < 0 { whole / factor } else { whole.checked_mul(factor)? }).ok()?;
    Decimal::try_from_i128_with_scale(if *sign == 0 { size } else { -size }, scale.into()).ok()
}

/// `target` is a table with its list of columns, and `write` gives that many `fields` for each item.
pub(crate) async fn copy_binary<T>(
    connection: &mut PgConnection,
    target: &str,
    fields: i16,
    items: &[T],
    write: impl Fn(&mut Rows, &T) -> Result<()>,
) -> Result<()> {
    if items.is_empty() {
        return Ok(());
    }
    let mut copy = connection.copy_in_raw(&format!("COPY {target} FROM STDIN (FORMAT binary)")).await?;
    let mut rows = Rows(COPY_START.to_vec());
    for item in items {
        rows.0.extend(fields.to_be_bytes());
        write(&mut rows, item)?;
        if rows.0.len() >= SEND_BYTES {
            copy.send(&rows.0[..]).await?;
            rows.0.clear();
        }
    }
    rows.0.extend(COPY_END);
    copy.send(rows.0).await?;
    copy.finish().await?;
    Ok(())
}

/// PostgreSQL's binary `COPY` format: a count of fields, then each with its length, or -1 for null.
pub(crate) struct Rows(Vec<u8>);

impl Rows {
    pub fn field(&mut self, value: Option<impl AsRef<[u8]>>) {
        let value = value.as_ref().map(AsRef::as_ref);
        self.0.extend(value.map_or(-1, |bytes| bytes.len() as i32).to_be_bytes());
        self.0.extend_from_slice(value.unwrap_or_default());
    }

    pub fn time(&mut self, time: Option<Timestamp>) {
        self.field(time.map(|time| (time.micros() - YEAR_2000).to_be_bytes()));
    }

    pub fn text(&mut self, text: &str) {
        if text.as_bytes().contains(&0) { self.field(Some(crate::db::storable(text))) } else { self.field(Some(text)) }
    }

    pub fn date(&mut self, day: NaiveDate) {
        self.field(Some((day.to_epoch_days() - DAY_2000).to_be_bytes()));
    }

    /// A `numeric` is its digits in base 10,000, after their count, the first one's power, the sign and the scale.
    pub fn decimal(&mut self, number: Decimal) {
        let scale = number.scale();
        let mut digits = [0u16; 9];
        let mut count = 0;
        let mut rest = number.mantissa().unsigned_abs() * 10u128.pow(scale.next_multiple_of(4) - scale);
        while rest > 0 {
            digits[count] = (rest % 10_000) as u16;
            rest /= 10_000;
            count += 1;
        }
        let power = count as i16 - 1 - scale.div_ceil(4) as i16;
        let head = [count as u16, power as u16, u16::from(number.is_sign_negative()) << 14, scale as u16];
        self.0.extend((2 * (head.len() + count) as i32).to_be_bytes());
        head.iter().chain(digits[..count].iter().rev()).for_each(|word| self.0.extend(word.to_be_bytes()));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_number_is_read_as_it_was_written() {
        for (mantissa, scale) in (32..127).flat_map(|bits| (0..12).map(move |scale| (i128::MAX >> bits, scale))) {
            for number in
                [mantissa, -mantissa, mantissa / 10_000 * 10_000].map(|it| Decimal::from_i128_with_scale(it, scale))
            {
                let mut rows = Rows(Vec::new());
                rows.decimal(number);
                assert_eq!(numeric(&rows.0[4..]).unwrap().to_string(), number.to_string());
            }
        }
    }
}
