//! Which column of a table holds what: by the user's word, a switch's own layout, the headings, and last the values.

use std::ops::ControlFlow;

use cdr::text::{printable, quoted};
use sheets::stream::Table;

use super::CallField::{self, Amount, Answer, CallId, Called, Caller, Date, Duration, End, Method, Rate, Start};
use super::values::{Figures, Values, is_moment};
use super::{DurationUnit, ListColumn, ListCorrections, ListError, headings, switches};

const SAMPLE_ROWS: usize = 300;
const MAX_TITLE_ROWS: usize = 100;
const SHOWN_ROWS: usize = 5;

pub(super) struct Layout {
    pub description: String,
    /// The rows before this line are titles and headings.
    pub first_line: u64,
    pub headings: Vec<String>,
    pub column_of: [Option<usize>; CallField::ALL.len()],
    pub only: Option<(usize, &'static str)>,
    /// `None` if nothing says.
    pub unit: Option<DurationUnit>,
    pub durations: Figures,
    pub amounts: Figures,
    pub currency: Option<&'static str>,
    pub columns: Vec<ListColumn>,
}

/// The first rows of a table, and the columns that are identified so far.
struct Survey {
    headings: Vec<String>,
    rows: Vec<Vec<String>>,
    column_of: [Option<usize>; CallField::ALL.len()],
    /// The fields that the user has spoken of.
    stated: Vec<CallField>,
}

impl Survey {
    fn width(&self) -> usize {
        self.rows.iter().chain([&self.headings]).map(Vec::len).max().unwrap_or(0)
    }

    fn heading(&self, column: usize) -> &str {
        self.headings.get(column).map_or("", String::as_str)
    }

    fn values(&self, column: Option<usize>) -> Values<'_> {
        Values(
            self.rows
                .iter()
                .filter_map(|row| row.get(column?))
                .map(String::as_str)
                .filter(|text| !text.is_empty())
                .collect(),
        )
    }

    fn has(&self, field: CallField) -> bool {
        self.column_of[field as usize].is_some()
    }

    fn free(&self) -> impl Iterator<Item = usize> {
        (0..self.width()).filter(|&column| !self.column_of.contains(&Some(column)))
    }

    fn assign(&mut self, field: CallField, column: Option<usize>) {
        if !self.has(field) && !self.stated.contains(&field) && !self.column_of.contains(&column.or(Some(usize::MAX))) {
            self.column_of[field as usize] = column;
        }
    }

    fn by_user(&mut self, corrections: &ListCorrections) -> Result<(), String> {
        for (&field, name) in &corrections.columns {
            let by_heading = self.headings.iter().position(|heading| sheets::words(heading) == sheets::words(name));
            let by_number = name
                .trim()
                .parse::<usize>()
                .ok()
                .filter(|number| (1..=self.width()).contains(number))
                .map(|number| number - 1);
            self.column_of[field as usize] = match name.trim() {
                "" => None,
                _ => Some(by_number.or(by_heading).ok_or_else(|| format!("there is no column {}", quoted(name)))?),
            };
            self.stated.push(field);
        }
        Ok(())
    }

    /// A heading counts only if its values fit. Among several, one whose values are surely of that kind wins.
    fn by_headings(&mut self) {
        let known: Vec<_> = self.headings.iter().map(|heading| headings::fields(heading)).collect();
        for &field in CallField::ALL {
            let penalty = |column: usize| {
                let (rank, values) =
                    (known.get(column)?.iter().find(|known| known.0 == field)?.1, self.values(Some(column)));
                let (fits, is_sure) = match field {
                    _ if values.0.is_empty() => (field != Date || self.rows.is_empty(), false),
                    Date => (values.are_days() && !values.are_moments(), true),
                    Start | Answer | End => (values.are_moments() || (self.has(Date) && values.are_clocks()), true),
                    Duration => (values.are_figures() || values.have_colons() || rank < 2, !values.are_all_zero()),
                    Caller | Called => (rank == 0 || !values.are_moments(), values.are_numbers()),
                    // Under a heading like "Price", a few figures beside many durations are rates.
                    Amount => (
                        values.are_figures()
                            && (rank == 0
                                || 4 * values.distinct() > self.values(self.column_of[Duration as usize]).distinct()),
                        true,
                    ),
                    Rate => (values.are_figures(), true),
                    _ => (true, true),
                };
                fits.then_some((!is_sure, rank, column))
            };
            self.assign(field, self.free().filter_map(penalty).min().map(|best| best.2));
        }
        // A table of transactions may have a column for durations that nothing fills.
        if self.has(Method)
            && !self.stated.contains(&Duration)
            && self.values(self.column_of[Duration as usize]).are_all_zero()
        {
            self.column_of[Duration as usize] = None;
        }
    }

    fn with(&self, test: impl Fn(&Values<'_>) -> bool) -> Vec<usize> {
        self.free().filter(|&column| test(&self.values(Some(column)))).collect()
    }

    fn by_values(&mut self) {
        if ![Start, Answer, End].into_iter().any(|field| self.has(field)) {
            let mut times = self.with(|values| values.are_moments());
            // A number may pass for seconds since 1970, but those lie close together.
            times.retain(|&column| {
                self.values(Some(column))
                    .0
                    .windows(2)
                    .take(20)
                    .all(|pair| pair[0].get(..2) == pair[1].get(..2) || pair[0].contains(':'))
            });
            if times.is_empty() {
                self.assign(Date, self.with(|values| values.are_days()).first().copied());
                times = self
                    .with(|values| self.has(Date) && values.are_clocks() && values.have_colons())
                    .into_iter()
                    .take(1)
                    .collect();
            }
            let fields: &[CallField] = if times.len() > 2 { &[Start, Answer, End] } else { &[Start, End] };
            fields.iter().zip(times).for_each(|(&field, column)| self.assign(field, Some(column)));
        }
        let is_unknown = |column: &usize| !headings::is_other_figure(self.heading(*column));
        let numbers: Vec<usize> =
            self.with(|values| values.are_numbers() && !values.are_moments()).into_iter().filter(is_unknown).collect();
        match (self.has(Caller), self.has(Called), &numbers[..]) {
            (false, false, &[a, b, ..]) => {
                [(Caller, a), (Called, b)].into_iter().for_each(|(field, column)| self.assign(field, Some(column)))
            }
            (_, false, &[b, ..]) => self.assign(Called, Some(b)),
            _ => {}
        }
        if !self.has(Method) {
            let is_duration = |values: &Values<'_>| {
                (values.have_colons() || values.are_figures())
                    && !values.are_numbers()
                    && !values.are_moments()
                    && !values.are_labels()
                    && !values.are_all_zero()
            };
            let mut figures = self.with(is_duration);
            figures.retain(|&column| !headings::is_other_figure(self.heading(column)));
            if figures.len() > 1 {
                figures.retain(|&column| self.values(Some(column)).0.iter().all(|text| !text.contains(['.', ','])));
            }
            // With an end to go by, an unknown figure is not worth a guess.
            if let (&[column], false) = (&figures[..], self.has(End) && (self.has(Start) || self.has(Answer))) {
                self.assign(Duration, Some(column));
            }
        }
    }

    /// The first field that is needed and has no column, and what it holds.
    fn lacking(&self) -> Vec<(CallField, &'static str)> {
        let has_start = self.has(Start) || self.has(Answer);
        let has_seconds =
            self.has(Duration) || (has_start && (self.has(End) || (self.has(Method) && self.has(CallId))));
        let needs = [
            (has_start || self.has(End), Start, "the time of the call"),
            (self.has(Called) || self.has(CallId), Called, "the called number"),
            (has_seconds, Duration, "the duration, and there is no end time to work it out from"),
        ];
        needs.into_iter().filter(|need| !need.0).map(|(_, field, what)| (field, what)).collect()
    }

    fn columns(&self) -> Vec<ListColumn> {
        let shown = |text: &str| printable(&text.replace('\n', " ")).chars().take(80).collect();
        let column = |column: usize| ListColumn {
            heading: shown(self.heading(column)),
            field: CallField::ALL.iter().copied().find(|&field| self.column_of[field as usize] == Some(column)),
            samples: self
                .rows
                .iter()
                .take(SHOWN_ROWS)
                .map(|row| row.get(column).map_or_else(String::new, |text| shown(text)))
                .collect(),
        };
        (0..self.width()).map(column).collect()
    }
}

/// The index of the row of headings.
fn header(rows: &[(u64, Vec<String>)]) -> Option<usize> {
    let is_data = |cells: &Vec<String>| {
        cells.len() >= 3
            && cells.iter().any(|cell| is_moment(cell) || Values(vec![cell]).are_days())
            && cells.iter().any(|cell| Values(vec![cell]).are_numbers())
    };
    let known = |cells: &Vec<String>| cells.iter().filter(|cell| !headings::fields(cell).is_empty()).count();
    let first_data = rows.iter().position(|row| is_data(&row.1));
    let titles = &rows[..first_data.unwrap_or(rows.len()).min(MAX_TITLE_ROWS)];
    let best = (0..titles.len())
        .rev()
        .filter(|&index| !titles[index].1.iter().any(|cell| is_moment(cell)))
        .max_by_key(|&index| known(&titles[index].1));
    let has_only_words = |index: &usize| {
        rows[*index].1.len() >= 3 && rows[*index].1.iter().all(|cell| !cell.starts_with(|c: char| c.is_ascii_digit()))
    };
    best.filter(|&index| known(&rows[index].1) >= 2).or_else(|| first_data?.checked_sub(1).filter(has_only_words))
}

impl Layout {
    /// With the error comes whether the table is a list of calls all the same.
    pub fn find(table: &Table, corrections: &ListCorrections) -> Result<Self, (ListError, bool)> {
        let mut first = Vec::new();
        let _ = table.rows(|line, cells| {
            first.push((line, cells.iter().map(|cell| cell.to_string()).collect::<Vec<_>>()));
            if first.len() < SAMPLE_ROWS { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        });
        let header = header(&first).map(|index| first.drain(..=index).next_back().unwrap_or_default());
        let (line, headings) = header.unwrap_or_default();
        let rows = first.into_iter().map(|row| row.1).filter(|row| *row != headings).collect();
        let mut survey = Survey { headings, rows, column_of: Default::default(), stated: Vec::new() };
        let switch = switches::of(&survey.rows).filter(|_| line == 0);
        survey.rows.retain(|row| {
            switch
                .and_then(|switch| switch.only)
                .is_none_or(|(column, value)| row.get(column).is_some_and(|cell| cell == value))
        });
        let stated = survey.by_user(corrections);
        for &(field, column) in switch.map_or(&[][..], |switch| switch.columns) {
            survey.assign(field, Some(column).filter(|&column| column < survey.width()));
        }
        survey.by_headings();
        survey.by_values();

        let (lacking, columns) = (survey.lacking(), survey.columns());
        let is_list = lacking.len() < 2 && survey.has(Called);
        let refusal = match (stated, lacking.first()) {
            (Err(problem), _) => Some((problem, None)),
            (_, Some(&(field, what))) => {
                let headings: Vec<String> = survey.headings.iter().take(20).map(|heading| quoted(heading)).collect();
                let seen = if line == 0 {
                    "it has no headings".to_owned()
                } else {
                    format!("line {line} has {}", headings.join(", "))
                };
                let first: Vec<String> =
                    survey.rows.iter().take(1).flatten().take(20).map(|cell| quoted(cell)).collect();
                let example = if first.is_empty() {
                    String::new()
                } else {
                    format!(", and its first row is {}", first.join(", "))
                };
                Some((format!("no column is known to hold {what}: {seen}{example}"), Some(field)))
            }
            _ => None,
        };
        if let Some((problem, field)) = refusal {
            return Err((ListError { problem: format!("{}: {problem}", table.name), field, columns }, is_list));
        }
        let money = if survey.has(Amount) { Amount } else { Rate };
        let [durations, amounts] = [Duration, money].map(|field| survey.values(survey.column_of[field as usize]));
        let is_plain = switch.is_some() || !survey.has(Duration) || durations.have_colons();
        let unit = survey.column_of[Duration as usize].and_then(|column| headings::unit(survey.heading(column)));
        Ok(Self {
            description: match (switch, line) {
                (Some(switch), _) => switch.name.to_owned(),
                (None, 0) => "no headings".to_owned(),
                (None, line) => format!("headings in line {line}"),
            },
            first_line: line + 1,
            only: switch.and_then(|switch| switch.only),
            unit: corrections.duration_unit.or(unit).or(is_plain.then_some(DurationUnit::Seconds)),
            durations: Figures::learn(corrections.decimal_mark, table.format, &durations),
            amounts: Figures::learn(corrections.decimal_mark, table.format, &amounts),
            currency: survey.column_of[money as usize].and_then(|column| {
                let texts = [survey.heading(column), amounts.0.first().copied().unwrap_or_default()];
                sheets::amount::currencies_in(&texts.join(" ")).first().copied()
            }),
            columns,
            column_of: survey.column_of,
            headings: survey.headings,
        })
    }
}
