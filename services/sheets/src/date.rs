//! Dates, with or without a time, in the usual formats.

use chrono::{Days, FixedOffset, NaiveDate, NaiveDateTime, NaiveTime};

use crate::{Cell, words};

/// How each month's name starts in English, French and Croatian.
const MONTHS: [&[&str]; 12] = [
    &["jan", "sij"],
    &["feb", "fev", "velj"],
    &["mar", "ozu"],
    &["apr", "avr", "tra"],
    &["may", "mai", "svi"],
    &["jun", "juin", "lip"],
    &["jul", "juil", "srp"],
    &["aug", "aou", "kol"],
    &["sep", "ruj"],
    &["oct", "lis"],
    &["nov", "stu"],
    &["dec", "pro"],
];
/// Excel's day numbers for the years 1982 to 2118. Other numbers are no dates.
pub(crate) const SERIALS: std::ops::Range<u32> = 30_000..80_000;

cdr::words! {
    /// How to read a date like 03/04/2026.
    Order {
        DayFirst = "day_first",
        MonthFirst = "month_first",
    }
}

#[derive(Debug, PartialEq)]
pub enum Problem {
    NotADate,
    /// Like "03/04/2026", with nothing to say which it is.
    DayOrMonthFirst,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Moment {
    pub time: NaiveDateTime,
    /// Without one, the time is local.
    pub offset: Option<FixedOffset>,
}

/// The date if the day comes first, and if the month does. A format that leaves no doubt gives the same twice.
pub(crate) fn days(text: &str) -> Option<[Option<NaiveDate>; 2]> {
    let words = words(text);
    let month = words
        .iter()
        .find_map(|word| (1..).zip(MONTHS).find(|(_, names)| names.iter().any(|name| word.starts_with(name))));
    let digits = words
        .iter()
        .map(|word| ["st", "nd", "rd", "th", "er"].iter().find_map(|suffix| word.strip_suffix(suffix)).unwrap_or(word));
    let numbers: Vec<(u32, usize)> = digits.filter_map(|word| Some((word.parse().ok()?, word.len()))).collect();
    let date = |(year, digits): (u32, usize), month: u32, day: u32| {
        let year = Some(if digits == 2 { 2000 + year } else { year }).filter(|year| (1900..=9999).contains(year))?;
        NaiveDate::from_ymd_opt(year as i32, month, day)
    };
    let certain = match (month, &numbers[..]) {
        (Some((month, _)), &[year @ (_, 4), (day, _)] | &[(day, _), year]) => date(year, month, day),
        _ if words.len() != numbers.len() => None,
        (_, &[(compact, 8)]) => date((compact / 10_000, 4), compact / 100 % 100, compact % 100),
        (_, &[(serial, 5)]) if SERIALS.contains(&serial) => {
            NaiveDate::from_ymd_opt(1899, 12, 30)?.checked_add_days(Days::new(serial.into()))
        }
        (_, &[year @ (_, 4), (month, _), (day, _)]) => date(year, month, day),
        // Nobody who writes a date with dots puts the month first.
        (_, &[(day, _), (month, _), year]) if text.contains('.') => date(year, month, day),
        (_, &[(first, _), (second, _), year]) => return Some([date(year, second, first), date(year, first, second)]),
        _ => None,
    };
    Some([certain; 2])
}

pub(crate) fn time_and_offset(text: &str) -> Option<(NaiveTime, Option<FixedOffset>)> {
    let (clock, rest) =
        text.split_at(text.find(|c: char| !c.is_ascii_digit() && !matches!(c, ':' | '.')).unwrap_or(text.len()));
    let time = clock.parse::<NaiveTime>().ok()?;
    let rest = rest.trim().to_uppercase();
    let (time, zone) = match rest.split_at_checked(2) {
        Some((half @ ("AM" | "PM"), zone)) => (
            NaiveTime::parse_from_str(&format!("{} {half}", time.format("%H:%M:%S")), "%I:%M:%S %p").ok()?,
            zone.trim(),
        ),
        _ => (time, &*rest),
    };
    let offset = match zone.trim_start_matches("UTC").trim_start_matches("GMT").trim_start_matches('Z') {
        _ if zone.is_empty() => return Some((time, None)),
        "" => FixedOffset::east_opt(0),
        hours if hours.len() <= 3 && hours.starts_with(['+', '-']) => {
            FixedOffset::east_opt(3600 * hours.parse::<i32>().ok()?)
        }
        offset => offset.parse().ok(),
    };
    Some((time, Some(offset?)))
}

/// The moment under each [`Order`].
fn readings(cell: &Cell) -> [Option<Moment>; 2] {
    let text = match cell {
        Cell::Date(time) => return [Some(Moment { time: *time, offset: None }); 2],
        other => other.text(),
    };
    let clock = text.find(':').map(|colon| text[..colon].trim_end_matches(|c: char| c.is_ascii_digit()).len());
    let (day, time) = text.split_at(clock.unwrap_or(text.len()));
    let time = if time.is_empty() { Some((NaiveTime::MIN, None)) } else { time_and_offset(time) };
    let days = days(day.trim_end_matches('T')).unwrap_or_default();
    days.map(|day| day.zip(time).map(|(day, (time, offset))| Moment { time: day.and_time(time), offset }))
}

/// How one file writes its dates.
pub struct Dates {
    order: Option<Order>,
}

impl Dates {
    /// `stated` is the user's word. Otherwise the first date that can be read in only one order decides it.
    pub fn learn<'a>(stated: Option<Order>, mut cells: impl Iterator<Item = &'a Cell>) -> Self {
        let mut previous = None;
        let decides = |cell: &'a Cell| match previous.replace(cell) {
            Some(same) if same == cell => None,
            _ => match readings(cell) {
                [Some(_), None] => Some(Order::DayFirst),
                [None, Some(_)] => Some(Order::MonthFirst),
                _ => None,
            },
        };
        Self { order: stated.or_else(|| cells.find_map(decides)) }
    }

    pub fn order(&self) -> Option<Order> {
        self.order
    }

    pub fn read(&self, cell: &Cell) -> Result<Moment, Problem> {
        match (self.order, readings(cell)) {
            (Some(order), readings) => readings[order as usize].ok_or(Problem::NotADate),
            (None, [one, other]) if one == other => one.ok_or(Problem::NotADate),
            (None, _) => Err(Problem::DayOrMonthFirst),
        }
    }
}
