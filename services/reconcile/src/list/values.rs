//! What the first values of a column look like, and reading a duration.

use billing::Decimal;
use sheets::amount::{Amounts, Mark, Problem};
use sheets::moment::{Moments, clock};
use sheets::{Cell, Format};

use super::DurationUnit;
use crate::number::Number;

pub(super) fn is_moment(text: &str) -> bool {
    !text.starts_with("1899-") && Moments::default().read(text).iter().any(Option::is_some)
}

/// Like 1:02:03, 62:03 or 0:00:03.5, in milliseconds. A workbook gives it as a time on the day before 1900.
fn of_clock(text: &str) -> Option<i64> {
    let (days, text) = match text.split_at_checked(10) {
        Some(("1899-12-30" | "1899-12-31", rest)) => (0, rest.trim_start()),
        Some((day, rest)) if day.starts_with("1900-01-0") => (day[8..].parse().ok()?, rest.trim_start()),
        _ if text.contains(':') => (0, text),
        _ => return None,
    };
    let (whole, fraction) = text.split_once(['.', ',']).unwrap_or((text, ""));
    let mut parts = whole.split(':').filter(|_| !whole.is_empty()).enumerate();
    let seconds = parts.try_fold(0, |sum: i64, (index, part)| {
        let value: u32 = part.parse().ok().filter(|&value| index == 0 || (index < 3 && value < 60))?;
        Some(sum * 60 + i64::from(value))
    })?;
    Some((days * 86_400 + seconds) * 1000 + format!("{fraction:0<3}").get(..3)?.parse::<u16>().map(i64::from).ok()?)
}

/// The first values of a column that are not empty.
pub(super) struct Values<'a>(pub Vec<&'a str>);

impl Values<'_> {
    /// Nearly all of them, and at least one. A total or a note may stand among them.
    fn are(&self, test: impl Fn(&str) -> bool) -> bool {
        let fitting = self.0.iter().filter(|value| test(value)).count();
        fitting > 0 && (4 * fitting >= 3 * self.0.len() || fitting + 1 == self.0.len())
    }

    pub fn are_moments(&self) -> bool {
        self.are(is_moment)
    }

    pub fn are_days(&self) -> bool {
        self.are(|text| {
            !text.starts_with("1899-")
                && Moments::default().day(text.trim_end_matches(" 00:00:00")).iter().any(Option::is_some)
        })
    }

    pub fn are_clocks(&self) -> bool {
        self.are(|text| clock(text).is_some())
    }

    pub fn have_colons(&self) -> bool {
        self.are(|text| of_clock(text).is_some())
    }

    pub fn are_numbers(&self) -> bool {
        let long = self.0.iter().filter(|text| Number::parse(text).length() >= 7 && !text.contains([',', '.'])).count();
        long > 0 && 2 * long >= self.0.len() && !self.are_days()
    }

    pub fn are_figures(&self) -> bool {
        let amounts = Amounts::learn(None, Format::Workbook, std::iter::empty());
        self.are(|text| amounts.read(&Cell::of_text(text)) != Err(Problem::NotAnAmount))
    }

    pub fn are_all_zero(&self) -> bool {
        self.0.iter().all(|text| text.bytes().all(|byte| matches!(byte, b'0' | b'.' | b',' | b':')))
    }

    /// One value throughout, or a count of the rows.
    pub fn are_labels(&self) -> bool {
        let steps: Vec<Option<i64>> =
            self.0.windows(2).map(|pair| pair[1].parse::<i64>().ok()?.checked_sub(pair[0].parse().ok()?)).collect();
        steps.len() > 2 && [0, 1].iter().any(|&step| steps.iter().all(|&found| found == Some(step)))
    }

    pub fn distinct(&self) -> usize {
        self.0.iter().collect::<std::collections::HashSet<_>>().len()
    }

    pub fn cells(&self) -> Vec<Cell> {
        self.0.iter().map(|text| Cell::of_text(text)).collect()
    }
}

/// Reads the figures of one column.
pub(super) struct Figures {
    amounts: Amounts,
    /// Most have no decimals, so "1,250" has a thousands separator.
    are_whole: bool,
}

impl Figures {
    pub fn learn(stated: Option<Mark>, format: Format, values: &Values<'_>) -> Self {
        let stated = stated
            .or((format == Format::Workbook && values.0.iter().all(|text| !text.contains(','))).then_some(Mark::Point));
        let are_whole = values.are(|text| text.bytes().all(|byte| byte.is_ascii_digit()));
        Self { amounts: Amounts::learn(stated, format, values.cells().iter()), are_whole }
    }

    pub fn read(&self, text: &str) -> Option<Decimal> {
        if let Ok(whole) = text.parse::<u32>() {
            return Some(whole.into());
        }
        match self.amounts.read(&Cell::of_text(text)) {
            Ok((figure, _)) => Some(figure),
            Err(Problem::DecimalsOrThousands) => {
                if self.are_whole { text.replace([',', '.'], "") } else { text.replace(',', ".") }.parse().ok()
            }
            Err(Problem::NotAnAmount) => None,
        }
    }

    /// Minutes with decimals stand for the nearest second.
    pub fn milliseconds(&self, text: &str, unit: DurationUnit) -> Option<i64> {
        if let (Ok(seconds), DurationUnit::Seconds) = (text.parse::<u32>(), unit) {
            return Some(1000 * i64::from(seconds));
        }
        if let Some(ms) = of_clock(text) {
            return Some(ms);
        }
        let figure = self.read(text.strip_suffix('s').map_or(text, str::trim_end))?;
        let ms = match unit {
            DurationUnit::Seconds => figure.checked_mul(1000.into())?,
            DurationUnit::Minutes => {
                billing::money::rounded(figure.checked_mul(60.into())?, 0).checked_mul(1000.into())?
            }
            DurationUnit::Milliseconds => figure,
        };
        ms.round().try_into().ok()
    }
}
