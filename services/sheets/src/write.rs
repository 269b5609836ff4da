//! Tables going out, as CSV or XLSX. Text stays text in both, so a number keeps its `+` and no cell runs.

use std::fmt::{self, Write};

use chrono::{Datelike, NaiveDate, NaiveDateTime, NaiveTime, Timelike};
use rust_decimal::Decimal;
use rust_decimal::prelude::ToPrimitive;
use rust_xlsxwriter::{ExcelDateTime, Format, XlsxError};

use crate::Error;

/// Excel's limit, less the heading. A longer table goes on in another sheet.
const ROWS_IN_A_SHEET: u32 = 1_048_575;

#[derive(Clone, Copy, Debug)]
pub enum Value<'a> {
    Empty,
    Text(&'a str),
    /// Shown with the places that it has.
    Number(Decimal),
    Date(NaiveDate),
    Time(NaiveTime),
    Moment(NaiveDateTime),
}

impl<'a> From<&'a str> for Value<'a> {
    fn from(text: &'a str) -> Self {
        Self::Text(text)
    }
}

impl From<Decimal> for Value<'_> {
    fn from(number: Decimal) -> Self {
        Self::Number(number)
    }
}

impl From<i64> for Value<'_> {
    fn from(number: i64) -> Self {
        Self::Number(number.into())
    }
}

impl<'a, T: Into<Value<'a>>> From<Option<T>> for Value<'a> {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self::Empty, Into::into)
    }
}

impl fmt::Display for Value<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Empty => Ok(()),
            Self::Text(text) => f.write_str(text),
            Self::Number(number) => write!(f, "{number}"),
            Self::Date(date) => write!(f, "{date}"),
            Self::Time(time) => write!(f, "{:02}:{:02}:{:02}", time.hour(), time.minute(), time.second()),
            Self::Moment(moment) => write!(f, "{}", moment.format("%Y-%m-%d %H:%M:%S")),
        }
    }
}

/// Appends numbers of two digits each, with `mark` between them.
fn push_pairs(out: &mut String, pairs: [u32; 3], mark: char) {
    let digit = |value: u32| char::from(b'0' + (value % 10) as u8);
    for pair in pairs {
        [digit(pair / 10), digit(pair), mark].into_iter().for_each(|letter| out.push(letter));
    }
    out.pop();
}

/// Appends the digits, of which the last `places` come after the point.
fn push_number(out: &mut String, digits: u64, places: usize) {
    let mut buffer = itoa::Buffer::new();
    let digits = buffer.format(digits);
    if places == 0 {
        return out.push_str(digits);
    }
    let (whole, fraction) = digits.split_at(digits.len().saturating_sub(places));
    out.push_str(if whole.is_empty() { "0" } else { whole });
    out.push('.');
    out.extend(std::iter::repeat_n('0', places - fraction.len()));
    out.push_str(fraction);
}

impl Value<'_> {
    /// Appends what `Display` gives. The usual cells skip the formatter, which would take most of an export's time.
    fn push_to(self, out: &mut String) {
        match self {
            Self::Empty => {}
            Self::Number(number) if number.is_sign_positive() && u64::try_from(number.mantissa()).is_ok() => {
                push_number(out, number.mantissa() as u64, number.scale() as usize);
            }
            Self::Date(date) if date.year() / 100 == 20 => {
                out.push_str("20");
                push_pairs(out, [date.year().unsigned_abs() % 100, date.month(), date.day()], '-');
            }
            Self::Time(time) => push_pairs(out, [time.hour(), time.minute(), time.second()], ':'),
            // Writing to a String cannot fail.
            value => _ = write!(out, "{value}"),
        }
    }
}

/// Appends a line of RFC 4180.
pub fn csv_row<'a>(out: &mut String, values: impl IntoIterator<Item = Value<'a>>) {
    for (index, value) in values.into_iter().enumerate() {
        if index > 0 {
            out.push(',');
        }
        match value {
            Value::Text(text) => cdr::csv::write_text(out, text),
            value => value.push_to(out),
        }
    }
    out.push_str("\r\n");
}

/// Appends a line as Excel opens it in Croatia and France: with semicolons and decimal commas.
/// Text that it would take for a number or a date is written as `="+385…"`, which can hold nothing that runs.
pub fn excel_csv_row<'a>(out: &mut String, values: impl IntoIterator<Item = Value<'a>>) {
    let looks_numeric = |text: &str| {
        let is_plain = |c: char| c.is_ascii_digit() || "+-./:*# XEe".contains(c);
        text.len() <= 255 && text.starts_with(|c: char| c.is_ascii_digit() || c == '+') && text.chars().all(is_plain)
    };
    for (index, value) in values.into_iter().enumerate() {
        out.push_str(if index > 0 { ";" } else { "" });
        match value {
            Value::Text(text) if looks_numeric(text) => out.extend(["=\"", text, "\""]),
            Value::Text(text) => cdr::csv::write_text(out, text),
            Value::Number(number) => out.push_str(&number.to_string().replace('.', ",")),
            value => value.push_to(out),
        }
    }
    out.push_str("\r\n");
}

/// A heading, and its column's width in characters.
pub type Column = (&'static str, u8);

impl From<XlsxError> for Error {
    fn from(error: XlsxError) -> Self {
        Self(format!("the workbook cannot be written: {error}"))
    }
}

/// A workbook that is written row by row. Finished rows wait in temporary files, not in memory.
pub struct Workbook {
    book: rust_xlsxwriter::Workbook,
    sheets: usize,
    table: (String, Vec<Column>),
    /// Of this table.
    rows: u32,
    /// By the number of places.
    numbers: Vec<Format>,
    /// A date, a time, and both.
    times: [Format; 3],
}

impl Default for Workbook {
    fn default() -> Self {
        let format = |pattern: &str| Format::new().set_num_format(pattern);
        let number = |places: usize| format(format!("#,##0.{}", "0".repeat(places)).trim_end_matches('.'));
        Self {
            book: rust_xlsxwriter::Workbook::new(),
            sheets: 0,
            table: Default::default(),
            rows: 0,
            numbers: (0..=10).map(number).collect(),
            times: ["yyyy-mm-dd", "hh:mm:ss", "yyyy-mm-dd hh:mm:ss"].map(format),
        }
    }
}

impl Workbook {
    /// Starts a table, on a sheet of its own.
    pub fn table(&mut self, name: &str, columns: &[Column]) -> Result<(), Error> {
        self.table = (name.to_owned(), columns.to_vec());
        self.rows = 0;
        self.sheet(name)
    }

    fn sheet(&mut self, name: &str) -> Result<(), Error> {
        let sheet = self.book.add_worksheet_with_constant_memory()?.set_name(name)?.set_freeze_panes(1, 0)?;
        for (column, &(heading, width)) in (0..).zip(&self.table.1) {
            sheet.set_column_width(column, width)?;
            sheet.write_string_with_format(0, column, heading, &Format::new().set_bold())?;
        }
        self.sheets += 1;
        Ok(())
    }

    pub fn row<'a>(&mut self, values: impl IntoIterator<Item = Value<'a>>) -> Result<(), Error> {
        if self.rows > 0 && self.rows.is_multiple_of(ROWS_IN_A_SHEET) {
            self.sheet(&format!("{} {}", self.table.0, self.rows / ROWS_IN_A_SHEET + 1))?;
        }
        let sheet = self.book.worksheet_from_index(self.sheets.saturating_sub(1))?;
        let row = self.rows % ROWS_IN_A_SHEET + 1;
        let day = |date: NaiveDate| {
            ExcelDateTime::from_ymd(date.year() as u16, date.month() as u8, date.day() as u8).map(|day| day.to_excel())
        };
        let part_of_day = |time: NaiveTime| f64::from(time.num_seconds_from_midnight()) / 86_400.0;
        for (column, value) in (0..).zip(values) {
            // Excel has only binary fractions, but gives back any figure of up to 15 digits as it was.
            let (number, format) = match value {
                Value::Empty | Value::Text("") => continue,
                Value::Text(text) => {
                    sheet.write_string(row, column, &text[..text.floor_char_boundary(32_000)])?;
                    continue;
                }
                Value::Number(number) => {
                    (number.to_f64().unwrap_or_default(), &self.numbers[(number.scale() as usize).min(10)])
                }
                Value::Date(date) => (day(date)?, &self.times[0]),
                Value::Time(time) => (part_of_day(time), &self.times[1]),
                Value::Moment(moment) => (day(moment.date())? + part_of_day(moment.time()), &self.times[2]),
            };
            sheet.write_number_with_format(row, column, number, format)?;
        }
        self.rows += 1;
        Ok(())
    }

    pub fn finish(mut self) -> Result<Vec<u8>, Error> {
        Ok(self.book.save_to_buffer()?)
    }

    pub fn finish_into(mut self, out: impl std::io::Write + Send) -> Result<(), Error> {
        Ok(self.book.save_to_writer(out)?)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_number_is_written_as_it_is_displayed() {
        for digits in [0, 1, 9, 10, 100, 4_250, 123_456, 1_000_000, u64::MAX.into(), 1 << 64, -1, -4_250] {
            for number in (0..=28).map(|places| Decimal::from_i128_with_scale(digits, places)) {
                let mut line = String::new();
                csv_row(&mut line, [Value::Number(number)]);
                assert_eq!(line, format!("{number}\r\n"));
            }
        }
    }
}
