//! Loading rows with `COPY`, in its binary format.

use billing::Decimal;
use cdr::Timestamp;
use chrono::NaiveDate;
use sqlx::PgConnection;

use crate::Result;

const SEND_BYTES: usize = 256 << 10;
/// PostgreSQL counts from here: in microseconds, and in days.
const YEAR_2000: i64 = 946_684_800_000_000;
const DAY_2000: i32 = 10_957;

/// From the binary form of a `timestamptz`.
pub(crate) fn time(micros: i64) -> Timestamp {
    Timestamp::from_micros(micros.saturating_add(YEAR_2000))
}

/// `write` gives an item's `fields`.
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
    let mut rows = Rows(b"PGCOPY\n\xff\r\n\0\0\0\0\0\0\0\0\0".to_vec());
    for item in items {
        rows.0.extend(fields.to_be_bytes());
        write(&mut rows, item)?;
        if rows.0.len() >= SEND_BYTES {
            copy.send(&rows.0[..]).await?;
            rows.0.clear();
        }
    }
    rows.0.extend((-1i16).to_be_bytes());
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
        if text.as_bytes().contains(&0) { self.field(Some(crate::storable(text))) } else { self.field(Some(text)) }
    }

    pub fn date(&mut self, day: NaiveDate) {
        self.field(Some((day.to_epoch_days() - DAY_2000).to_be_bytes()));
    }

    /// A `numeric` is its digits in base 10,000, after their count, the first one's power, the sign and the scale.
    pub fn decimal(&mut self, number: Decimal) {
        let (scale, mut digits, mut count) = (number.scale(), [0u16; 9], 0);
        let mut rest = number.mantissa().unsigned_abs() * 10u128.pow(scale.next_multiple_of(4) - scale);
        while rest > 0 {
            (digits[count], rest, count) = ((rest % 10_000) as u16, rest / 10_000, count + 1);
        }
        let power = count as i16 - 1 - scale.div_ceil(4) as i16;
        let head = [count as u16, power as u16, u16::from(number.is_sign_negative()) << 14, scale as u16];
        self.0.extend((2 * (head.len() + count) as i32).to_be_bytes());
        head.iter().chain(digits[..count].iter().rev()).for_each(|word| self.0.extend(word.to_be_bytes()));
    }
}
