//! Points and lengths of time, in whole microseconds.

use std::fmt;
use std::num::NonZero;
use std::ops::{Add, Sub};
use std::str::FromStr;

use chrono::{DateTime, Datelike, NaiveDate, NaiveDateTime, Utc};
use chrono_tz::Tz;
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

/// A length of time in microseconds. It may be negative.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Span(pub i64);

impl Span {
    pub const fn millis(millis: i64) -> Self {
        Self(millis * 1000)
    }

    pub const fn secs(secs: i64) -> Self {
        Self(secs * 1_000_000)
    }

    /// Whole milliseconds, or 0 for a negative span.
    pub fn whole_millis(self) -> u64 {
        self.0.max(0).unsigned_abs() / 1000
    }
}

impl Add for Span {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self(self.0.saturating_add(other.0))
    }
}

/// Microseconds since the Unix epoch, between the years 1900 and 9998.
///
/// Written as RFC 3339 in UTC: with milliseconds, or with microseconds if it has any.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, utoipa::ToSchema)]
#[schema(value_type = String, format = DateTime, example = "2026-03-02T09:00:03.250Z")]
pub struct Timestamp(NonZero<i64>);

/// A time is held as its distance from here, long before the supported years. That is never 0.
/// So an optional one takes no more memory.
const ORIGIN: i64 = -(1 << 60);

impl Default for Timestamp {
    fn default() -> Self {
        Self::at(0)
    }
}

impl Timestamp {
    pub const MIN: Self = Self::at(-2_208_988_800_000_000);
    pub const MAX: Self = Self::at(253_370_764_799_000_000);

    #[inline]
    const fn at(micros: i64) -> Self {
        match NonZero::new(micros.wrapping_sub(ORIGIN)) {
            Some(distance) => Self(distance),
            None => Self(NonZero::<i64>::MIN),
        }
    }

    /// Clamps to the supported years, so that arithmetic on wire input cannot overflow.
    #[inline]
    pub fn from_micros(micros: i64) -> Self {
        Self::at(micros.clamp(Self::MIN.micros(), Self::MAX.micros()))
    }

    #[inline]
    pub const fn micros(self) -> i64 {
        self.0.get() + ORIGIN
    }

    /// The last multiple of `step` since the epoch that is not after this time.
    pub fn floor(self, step: Span) -> Self {
        Self::at(self.micros() - self.micros().rem_euclid(step.0))
    }

    /// The first multiple of `step` since the epoch that is not before this time.
    pub fn ceil(self, step: Span) -> Self {
        Self::at(self.micros() + step.0 - 1).floor(step)
    }

    /// Records count in milliseconds.
    pub fn to_millis(self) -> Self {
        self.floor(Span::millis(1))
    }

    /// A local time. One that comes twice means the first, and one that the clocks skip means the moment of the change.
    pub fn of_local(time: NaiveDateTime, zone: Tz) -> Self {
        let after_gap = || chrono_tz::GapInfo::new(&time, &zone)?.end;
        time.and_local_timezone(zone).earliest().or_else(after_gap).map_or_else(|| time.and_utc().into(), Self::from)
    }

    /// The edge of a range as people give it: an RFC 3339 time, or a date, which begins at midnight in `zone`.
    pub fn parse_edge(text: &str, zone: Tz) -> Result<Self, String> {
        match text.parse::<NaiveDate>().ok().filter(|_| text.len() == 10) {
            Some(day) => Ok(Self::of_local(day.into(), zone)),
            None => text.parse(),
        }
    }

    pub fn local(self, zone: Tz) -> NaiveDateTime {
        self.utc().with_timezone(&zone).naive_local()
    }

    pub fn utc(self) -> DateTime<Utc> {
        DateTime::from_timestamp_micros(self.micros()).unwrap_or_default()
    }
}

impl<Zone: chrono::TimeZone> From<DateTime<Zone>> for Timestamp {
    fn from(moment: DateTime<Zone>) -> Self {
        Self::from_micros(moment.timestamp_micros())
    }
}

impl From<std::time::SystemTime> for Timestamp {
    fn from(moment: std::time::SystemTime) -> Self {
        DateTime::<Utc>::from(moment).into()
    }
}

impl Add<Span> for Timestamp {
    type Output = Self;
    #[inline]
    fn add(self, span: Span) -> Self {
        Self::from_micros(self.micros().saturating_add(span.0))
    }
}

impl Sub<Span> for Timestamp {
    type Output = Self;
    #[inline]
    fn sub(self, span: Span) -> Self {
        Self::from_micros(self.micros().saturating_sub(span.0))
    }
}

impl Sub for Timestamp {
    type Output = Span;
    #[inline]
    fn sub(self, earlier: Self) -> Span {
        Span(self.micros() - earlier.micros())
    }
}

impl Timestamp {
    fn with_text<T>(self, take: impl FnOnce(&str) -> T) -> T {
        take(self.format(&mut Default::default()))
    }

    /// As `Display` has it, without an allocation.
    pub fn format(self, text: &mut [u8; 27]) -> &str {
        let day = NaiveDate::from_epoch_days(self.micros().div_euclid(86_400_000_000) as i32).unwrap_or_default();
        let second = (self.micros().rem_euclid(86_400_000_000) / 1_000_000) as u32;
        let micros = self.micros().rem_euclid(1_000_000) as u32;
        *text = *b"0000-00-00T00:00:00.000000Z";
        let mut pair = |index: usize, value: u32| {
            [text[index], text[index + 1]] = [b'0' + (value / 10) as u8, b'0' + (value % 10) as u8];
        };
        pair(0, day.year().unsigned_abs() / 100);
        pair(2, day.year().unsigned_abs() % 100);
        pair(5, day.month());
        pair(8, day.day());
        pair(11, second / 3600);
        pair(14, second / 60 % 60);
        pair(17, second % 60);
        pair(20, micros / 10_000);
        pair(22, micros / 100 % 100);
        pair(24, micros % 100);
        let length = if micros.is_multiple_of(1000) { 24 } else { 27 };
        text[length - 1] = b'Z';
        str::from_utf8(&text[..length]).unwrap_or_default()
    }
}

impl fmt::Display for Timestamp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.with_text(|text| f.pad(text))
    }
}

impl fmt::Debug for Timestamp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// Our own format, which is most of what is ever read, several times as fast as the general parser.
fn from_own_text(text: &str) -> Option<Timestamp> {
    const FORM: &[u8; 24] = b"0000-00-00T00:00:00.000Z";
    let text: &[u8; 24] = text.as_bytes().try_into().ok()?;
    let fits = text
        .iter()
        .zip(FORM)
        .fold(true, |fits, (byte, form)| fits & if *form == b'0' { byte.is_ascii_digit() } else { byte == form });
    let number = |from: usize, to: usize| text[from..to].iter().fold(0, |sum, digit| 10 * sum + u32::from(digit & 15));
    let day = NaiveDate::from_ymd_opt(number(0, 4) as i32, number(5, 7), number(8, 10)).filter(|_| fits)?;
    let micros = day
        .and_hms_milli_opt(number(11, 13), number(14, 16), number(17, 19), number(20, 23))?
        .and_utc()
        .timestamp_micros();
    (Timestamp::MIN.micros()..=Timestamp::MAX.micros()).contains(&micros).then_some(Timestamp::at(micros))
}

impl FromStr for Timestamp {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        if let Some(time) = from_own_text(text) {
            return Ok(time);
        }
        let quoted = || crate::text::quoted(text);
        let moment = DateTime::parse_from_rfc3339(text)
            .map_err(|_| format!("{} is not a time with a zone; write it like 2026-03-02T09:00:00Z", quoted()))?;
        let micros = moment.timestamp_micros();
        if (Self::MIN.micros()..=Self::MAX.micros()).contains(&micros) {
            Ok(Self::at(micros))
        } else {
            Err(format!("{} is outside the years 1900 to 9998", quoted()))
        }
    }
}

impl Serialize for Timestamp {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.with_text(|text| serializer.serialize_str(text))
    }
}

impl<'de> Deserialize<'de> for Timestamp {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Text;
        impl de::Visitor<'_> for Text {
            type Value = Timestamp;
            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("a time like \"2026-03-02T09:00:00Z\"")
            }
            fn visit_str<E: de::Error>(self, text: &str) -> Result<Timestamp, E> {
                text.parse().map_err(E::custom)
            }
        }
        deserializer.deserialize_str(Text)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn times_keep_their_value_and_their_order_and_an_optional_one_is_one_word() {
        let micros = [Timestamp::MIN.micros(), -1, 0, 1, Timestamp::MAX.micros()];
        let times = micros.map(Timestamp::from_micros);
        assert!(times.map(Timestamp::micros) == micros && times.is_sorted() && None < Some(Timestamp::MIN));
        assert_eq!([i64::MIN, ORIGIN, i64::MAX].map(Timestamp::from_micros), [times[0], times[0], times[4]]);
        assert_eq!(Timestamp::default().to_string(), "1970-01-01T00:00:00.000Z");
        assert_eq!(size_of::<Option<Timestamp>>(), 8);
    }
}
