//! Reading a partner's call list as it came. A row that does not count is listed, never dropped.

mod copies;
mod headings;
mod layout;
mod rows;
mod switches;
mod values;

use std::collections::BTreeMap;

use chrono_tz::Tz;
use serde::{Deserialize, Serialize};
use sheets::amount::Mark;
use sheets::date::Order;
use sheets::stream::Table;
use utoipa::ToSchema;

pub use headings::CallField;
use layout::Layout;

use crate::number::Number;
use crate::{Error, Texts, Watch};

/// Beyond this many of a kind, rows that do not count are only counted.
const MAX_UNREAD: u64 = 1_000_000;

cdr::words! {
    /// What a duration counts that is written as one figure.
    DurationUnit {
        Seconds = "seconds",
        Minutes = "minutes",
        Milliseconds = "milliseconds",
    }
}

/// The user's word on what would otherwise be worked out.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
pub struct ListCorrections {
    /// Like windows-1250.
    pub encoding: Option<String>,
    /// By the field's name: the column's heading, its number from 1, or "" for none.
    pub columns: BTreeMap<CallField, String>,
    pub date_order: Option<Order>,
    pub decimal_mark: Option<Mark>,
    pub duration_unit: Option<DurationUnit>,
    /// Of the times that state no offset.
    #[schema(value_type = Option<String>, example = "UTC")]
    #[serde(deserialize_with = "billing::zone")]
    pub timezone: Option<Tz>,
    /// Their clock minus ours.
    pub clock_offset_s: Option<i32>,
    /// Digits to take off the front of their called numbers.
    pub technical_prefix: Option<String>,
    /// The country of their numbers that start with one 0.
    pub country_code: Option<String>,
}

/// A column of their file.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct ListColumn {
    /// Empty in a file without headings.
    pub heading: String,
    /// Null if it is not read.
    pub field: Option<CallField>,
    /// From the first rows.
    pub samples: Vec<String>,
}

#[derive(Clone, Debug, thiserror::Error, Serialize, Deserialize, ToSchema)]
#[error("{problem}")]
pub struct ListError {
    pub problem: String,
    /// The field whose column has to be named.
    pub field: Option<CallField>,
    /// The columns to choose from.
    pub columns: Vec<ListColumn>,
}

impl From<String> for ListError {
    fn from(problem: String) -> Self {
        Self { problem, field: None, columns: Vec::new() }
    }
}

/// How one file, or one sheet, was read.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct ListTable {
    pub name: String,
    /// Like `UTF-8 text with ";"`.
    pub format: String,
    /// Like "headings in line 3" or "Asterisk".
    pub layout: String,
    pub columns: Vec<ListColumn>,
    pub duration_unit: DurationUnit,
    /// Those that count.
    pub rows: u64,
}

/// A row that does not count.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct UnreadRow {
    pub file: String,
    pub line: u64,
    /// It can be read, and bills nothing.
    pub is_unbilled: bool,
    pub reason: String,
    /// Its start.
    pub text: String,
}

enum Unread {
    Unbilled(&'static str),
    Unreadable(String),
}

pub(crate) struct Row {
    /// Until the clock is known, as it is written. Then on our clock.
    pub time: i64,
    pub ms: i64,
    pub a: Number,
    pub b: Number,
    pub call_id: u64,
    /// What they charge for it, in millionths.
    pub stated: Option<i64>,
    pub line: u32,
    /// The time, the A-number, the B-number and the Call-ID, as they are written.
    pub texts: u32,
    /// In the hour that happens twice, how many seconds later it may be instead.
    pub or_later_s: u16,
    pub table: u16,
    /// Its amount is worked out from a rate, and so has no set-up fee or increment in it.
    pub is_by_rate: bool,
    /// It states no offset.
    pub is_local: bool,
}

#[derive(Default)]
pub struct List {
    pub(crate) rows: Vec<Row>,
    pub(crate) texts: Texts,
    pub(crate) tables: Vec<ListTable>,
    /// The files and sheets that hold no calls, each with why.
    pub(crate) passed_over: Vec<String>,
    pub(crate) unread: Vec<UnreadRow>,
    pub(crate) unreadable: u64,
    /// Rows with no billable seconds, like unanswered calls.
    pub(crate) unbilled: u64,
    /// The user's, and what was inferred since.
    pub(crate) corrections: ListCorrections,
    /// How many dates can be read only with the day first, only with the month first, and both ways.
    pub(crate) orders: [u64; 3],
    /// Neither a heading nor the figures say what the durations count.
    pub(crate) is_unit_open: bool,
    /// The most decimals of an amount.
    pub(crate) scale: u32,
    /// Of their amounts, if they name one.
    pub(crate) currency: Option<&'static str>,
    pub(crate) warnings: Vec<String>,
}

impl List {
    fn set_aside(&mut self, file: &str, line: u64, why: Unread, cells: &[impl AsRef<str>]) {
        let (count, is_unbilled, reason) = match why {
            Unread::Unbilled(reason) => (&mut self.unbilled, true, reason.to_owned()),
            Unread::Unreadable(reason) => (&mut self.unreadable, false, reason),
        };
        *count += 1;
        if *count <= MAX_UNREAD {
            let letters = cells.iter().flat_map(|cell| cell.as_ref().chars().chain(" | ".chars()));
            let text = cdr::text::printable(letters.take(200).collect::<String>().trim_end_matches([' ', '|']));
            self.unread.push(UnreadRow { file: file.to_owned(), line, is_unbilled, reason, text });
        }
    }

    /// After this the order of the rows in the files plays no part, and copies stand together.
    pub(crate) fn sort(&mut self) {
        let rest = |row: &Row| (row.b, row.a, row.ms, row.call_id, row.stated, row.table, row.line);
        if !self.rows.is_sorted_by_key(|row| row.time) {
            // It moves each row once, where a plain sort would move it some twenty times.
            self.rows.sort_by_cached_key(|row| row.time);
        }
        self.rows.chunk_by_mut(|one, other| one.time == other.time).for_each(|rows| rows.sort_unstable_by_key(rest));
    }

    /// The most hidden digits of a called number that still leave something to join on.
    pub(crate) fn hidden(&self) -> u8 {
        self.rows.iter().map(|row| row.b.hidden).max().unwrap_or(0).min(8)
    }

    /// Its times have no seconds, as when Excel has saved it.
    pub(crate) fn has_whole_minutes(&self) -> bool {
        !self.rows.is_empty() && self.rows.iter().all(|row| self.texts.get::<1>(row.texts)[0].matches(':').count() == 1)
    }

    pub(crate) fn column(&self, field: CallField) -> Option<String> {
        let columns = &self.tables.first()?.columns;
        columns.iter().position(|column| column.field == Some(field)).map(|index| (index + 1).to_string())
    }
}

/// Their files, unpacked.
pub struct Source {
    tables: Vec<Table>,
    others: Vec<String>,
    /// A warning for each table that is left out because another is the same.
    copies: Vec<String>,
}

impl Source {
    /// Each file has its name. Their order does not matter.
    pub fn open(mut files: Vec<(String, Vec<u8>)>, encoding: Option<&str>) -> Result<Self, ListError> {
        files.sort();
        let mut source = Self { tables: Vec::new(), others: Vec::new(), copies: Vec::new() };
        for (name, bytes) in files {
            let (tables, others) =
                sheets::stream::tables(&name, bytes, encoding).map_err(|error| format!("{name}: {error}"))?;
            for table in tables {
                match source.tables.iter().find(|earlier| copies::is_same(earlier, &table)) {
                    Some(earlier) => source.copies.push(copies::left_out(&table.name, &earlier.name)),
                    None => source.tables.push(table),
                }
            }
            source.others.extend(others);
            if source.tables.len() > u16::MAX.into()
                || source.tables.iter().map(Table::bytes).sum::<u64>() > 2 * sheets::MAX_UNPACKED_BYTES
            {
                return Err("together the files unpack to more than 2 GiB; compare fewer days".to_owned().into());
            }
        }
        Ok(source)
    }

    /// The same for every list with these headings, or with this many columns and no headings.
    pub fn signature(&self) -> String {
        let columns = |table: &Table| {
            Layout::find(table, &ListCorrections::default())
                .map_or_else(|(error, _)| error.columns, |layout| layout.columns)
        };
        let widest = self.tables.iter().take(10).map(columns).rev().max_by_key(Vec::len).unwrap_or_default();
        format!("{:016x}", crate::hash(&widest.into_iter().map(|column| column.heading + "\n").collect::<String>()))
    }

    pub fn read(&self, corrections: &ListCorrections, watch: Watch<'_>) -> Result<List, Error> {
        let all: Vec<&Table> = self.tables.iter().collect();
        let (mut list, mut read) = self.read_tables(&all, corrections, watch)?;
        let mut warnings = self.copies.clone();
        let mut overlaps = copies::overlaps(&list);
        if overlaps.iter().any(|overlap| overlap.is_whole) {
            let mut kept = all;
            for overlap in overlaps.iter().filter(|overlap| overlap.is_whole) {
                kept.retain(|&table| !std::ptr::eq(table, read[overlap.table]));
                warnings.push(copies::left_out(&read[overlap.table].name, &read[overlap.other].name));
            }
            drop(list);
            (list, read) = self.read_tables(&kept, corrections, watch)?;
            overlaps = copies::overlaps(&list);
        }
        warnings.extend(overlaps.iter().filter_map(|overlap| overlap.warning(&read)));
        warnings.extend(copies::lookalike_warnings(&list, &read));
        list.warnings.extend(warnings);
        Ok(list)
    }

    /// With the list come the tables that hold its calls, in the order of its own.
    fn read_tables<'a>(
        &self,
        tables: &[&'a Table],
        corrections: &ListCorrections,
        watch: Watch<'_>,
    ) -> Result<(List, Vec<&'a Table>), Error> {
        let mut list = List { corrections: corrections.clone(), passed_over: self.others.clone(), ..List::default() };
        let mut read = Vec::new();
        let (mut refusal, mut transactions): (Option<ListError>, _) = (None, rows::Transactions::default());
        for &table in tables {
            match Layout::find(table, corrections) {
                Ok(layout) => {
                    rows::read(table, layout, &mut list, &mut transactions, watch)?;
                    read.resize(list.tables.len(), table);
                }
                // A cover sheet or a summary may stand beside the calls. A list that lacks one column may not.
                Err((error, false)) => {
                    list.passed_over.push(error.problem.clone());
                    refusal = refusal.filter(|first| first.columns.len() >= error.columns.len()).or(Some(error));
                }
                Err((error, true)) => return Err(error.into()),
            }
        }
        transactions.join(&mut list);
        if list.tables.is_empty() {
            let empty =
                || list.passed_over.pop().unwrap_or_else(|| "the file holds nothing; get it again".to_owned()).into();
            return Err(refusal.unwrap_or_else(empty).into());
        }
        if corrections.date_order.is_none() && list.orders[1] > list.orders[0] {
            let corrections = ListCorrections { date_order: Some(Order::MonthFirst), ..corrections.clone() };
            return self.read_tables(tables, &corrections, watch);
        }
        list.sort();
        Ok((list, read))
    }
}
