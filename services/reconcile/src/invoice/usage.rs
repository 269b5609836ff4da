//! Reading their usage report: totals by day, by destination and band, or by both.

use std::collections::BTreeMap;

use billing::{Decimal, Month, TimeBand};
use cdr::text::{printable, quoted};
use serde::{Deserialize, Serialize};
use sheets::amount::{Amounts, Mark, Problem, currencies_in, currency_of_word};
use sheets::date::{Dates, Order};
use sheets::{Book, Cell, Row, words};
use utoipa::ToSchema;

use super::{Stated, UsageRow};

const MAX_ROWS: usize = 200_000;
const MAX_FIGURE: i64 = 100_000_000_000;

cdr::words! {
    /// What a column of a usage report holds.
    UsageField {
        Day = "day",
        Destination = "destination",
        Band = "band",
        Calls = "calls",
        Seconds = "seconds",
        Minutes = "minutes",
        Rate = "rate",
        Amount = "amount",
    }
}

impl UsageField {
    /// A heading with one of these words. An earlier field in this order takes a heading first.
    const WORDS: [(Self, &str); 8] = [
        (Self::Rate, "rate tarif tariff unit"),
        (Self::Seconds, "seconds sec secs s secondes sekunde sekundi billsec"),
        (Self::Minutes, "minutes min mins mn minute minuta mou"),
        (Self::Amount, "amount charge charges cost iznos montant value vrijednost"),
        (Self::Calls, "calls pozivi poziva appels count messages"),
        (Self::Day, "day date dan datum jour"),
        (Self::Band, "band timeband razdoblje plage tod"),
        (
            Self::Destination,
            "destination dest odrediste destinacija libelle description opis usluga service product prefix predbroj name naziv",
        ),
    ];
    const PRICES: [&str; 3] = ["price", "cijena", "prix"];
}

/// The user's word on what would otherwise be worked out or asked.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
pub struct UsageCorrections {
    pub encoding: Option<String>,
    pub decimal_mark: Option<Mark>,
    /// By the field's name: the column's heading, or "" for none.
    pub columns: BTreeMap<UsageField, String>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct UsageColumn {
    pub heading: String,
    /// Null if it is not read.
    pub field: Option<UsageField>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct UsageReading {
    pub format: String,
    pub columns: Vec<UsageColumn>,
    pub rows: usize,
    /// The lines that were taken for totals or notes.
    pub passed_over: Vec<u64>,
}

type Columns = BTreeMap<UsageField, usize>;

fn columns(row: &Row, corrections: &UsageCorrections) -> Columns {
    let headings: Vec<Vec<String>> = row.cells.iter().map(|cell| words(&cell.text())).collect();
    let stated = corrections.columns.iter().filter(|(_, heading)| !heading.trim().is_empty());
    let mut columns: Columns = stated
        .filter_map(|(&field, heading)| Some((field, headings.iter().position(|own| *own == words(heading))?)))
        .collect();
    for (column, heading) in headings.iter().enumerate().filter(|(_, heading)| heading.len() <= 6) {
        let has = |names: &str| names.split(' ').any(|name| heading.iter().any(|word| word == name));
        let by_word = UsageField::WORDS.into_iter().find(|(_, names)| has(names)).map(|found| found.0);
        let field = match by_word {
            _ if has("vat pdv tva ttc gross") && !has("excl without bez hors") => None,
            Some(UsageField::Minutes | UsageField::Amount) if has("per po par") => Some(UsageField::Rate),
            _ if UsageField::PRICES.into_iter().any(has) => {
                Some(if has("total ukupna") { UsageField::Amount } else { UsageField::Rate })
            }
            None if has("total ukupno") || heading.iter().any(|word| currency_of_word(word).is_some()) => {
                Some(UsageField::Amount)
            }
            field => field,
        };
        if let Some(field) = field
            .filter(|field| !corrections.columns.contains_key(field) && !columns.values().any(|&taken| taken == column))
        {
            columns.entry(field).or_insert(column);
        }
    }
    columns
}

fn is_header(columns: &Columns) -> bool {
    let has = |fields: &[UsageField]| fields.iter().any(|field| columns.contains_key(field));
    has(&[UsageField::Day, UsageField::Destination, UsageField::Band])
        && has(&[UsageField::Seconds, UsageField::Minutes, UsageField::Amount])
}

fn is_about_currency(text: &str) -> bool {
    words(text).iter().any(|word| ["currency", "ccy", "valuta", "devise", "monnaie"].contains(&word.as_str()))
}

/// A title may hold any name, so only a code counts, and only alone, in brackets, or after a word that announces one.
fn currency_named(title: &str) -> Vec<&'static str> {
    let is_announced = |code: &&str| {
        let forms = [format!("({code})"), format!(" in {code}"), format!(" u {code}"), format!(" en {code}")];
        title.trim() == *code || is_about_currency(title) || forms.iter().any(|form| title.contains(form))
    };
    currencies_in(title).into_iter().filter(is_announced).collect()
}

fn is_total(cell: &Cell) -> bool {
    words(&cell.text()).iter().take(2).any(|word| {
        [
            "total",
            "totals",
            "subtotal",
            "sum",
            "ukupno",
            "sveukupno",
            "totaux",
            "platiti",
            "payer",
            "due",
            "vat",
            "pdv",
            "tva",
        ]
        .contains(&word.as_str())
    })
}

/// The error names the line, the value and the remedy. With it come the headings, so that they can be corrected.
pub fn read(
    bytes: &[u8],
    corrections: &UsageCorrections,
    month: Month,
    currency: &str,
) -> (UsageReading, Result<Vec<UsageRow>, String>) {
    let mut reading = UsageReading::default();
    let rows = read_into(&mut reading, bytes, corrections, month, currency);
    (reading, rows)
}

fn read_into(
    reading: &mut UsageReading,
    bytes: &[u8],
    corrections: &UsageCorrections,
    month: Month,
    currency: &str,
) -> Result<Vec<UsageRow>, String> {
    let book = Book::read(bytes, corrections.encoding.as_deref(), &|row| is_header(&columns(row, corrections)))
        .map_err(|error| error.0)?;
    let candidates =
        book.sheets.iter().flat_map(|sheet| (0..sheet.rows.len().min(100)).map(|index| &sheet.rows[index..]));
    let likeness = |rows: &&[Row]| {
        let columns = columns(&rows[0], corrections);
        std::cmp::Reverse((is_header(&columns), columns.len(), rows[0].cells.len()))
    };
    let (header, body) = candidates.min_by_key(likeness).and_then(<[Row]>::split_first).ok_or("it is empty")?;
    let columns = columns(header, corrections);
    let column = |(index, cell): (usize, &Cell)| UsageColumn {
        heading: printable(&cell.text()),
        field: columns.iter().find(|found| *found.1 == index).map(|found| *found.0),
    };
    (reading.format, reading.columns) =
        (book.format.to_string(), header.cells.iter().enumerate().map(column).collect());
    if !is_header(&columns) {
        return Err(format!(
            "line {}: no columns are known to hold a day or a destination, and minutes, seconds or an amount; say which do",
            header.number
        ));
    }
    if body.len() > MAX_ROWS {
        return Err(format!("it has more than {MAX_ROWS} rows; if it lists calls, compare it as a call list"));
    }
    let cell = |row: &'_ Row, field: UsageField| row.cell(*columns.get(&field)?).cloned();
    let named = [UsageField::Amount, UsageField::Rate]
        .into_iter()
        .filter_map(|field| cell(header, field))
        .flat_map(|cell| currencies_in(&cell.text()));
    let sheet = book.sheets.iter().find(|sheet| sheet.rows.iter().any(|row| std::ptr::eq(row, header)));
    let titles = sheet.into_iter().flat_map(|sheet| &sheet.rows).take_while(|row| row.number < header.number);
    let mut in_titles: Vec<_> =
        titles.flat_map(|row| &row.cells).flat_map(|cell| currency_named(&cell.text())).collect();
    if in_titles.contains(&currency) {
        in_titles.clear();
    }
    let column = header.cells.iter().position(|cell| is_about_currency(&cell.text()));
    let in_column = body.iter().filter_map(|row| row.cell(column?)).flat_map(|cell| currencies_in(&cell.text()));
    if let Some(other) = named.chain(in_titles).chain(in_column).find(|named| *named != currency) {
        return Err(format!("it is in {other}, but the agreement is in {currency}"));
    }
    let figures: Vec<Cell> =
        body.iter().flat_map(|row| UsageField::ALL[3..].iter().filter_map(|&field| cell(row, field))).collect();
    let amounts = Amounts::learn(corrections.decimal_mark, book.format, figures.iter());
    let readers = Order::ALL.iter().map(|&order| Dates::learn(Some(order), std::iter::empty())).collect::<Vec<_>>();

    let mut rows = Vec::new();
    for row in body {
        let bad = |what: &str, cell: &Cell, why: &str| {
            format!("line {}: the {what} {} {why}", row.number, quoted(&cell.text()))
        };
        let figure = |field: UsageField| {
            let Some(cell) = cell(row, field).filter(|cell| cell.text() != "-") else { return Ok(None) };
            let figure = match (amounts.read(&cell), amounts.mark()) {
                (Ok((_, Some(other))), _) if other != currency => {
                    return Err(bad(field.as_str(), &cell, &format!("is not in {currency}")));
                }
                (Ok((figure, _)), _) => Some(figure),
                (Err(Problem::DecimalsOrThousands), Some(mark)) => {
                    Amounts::learn(Some(mark), book.format, std::iter::empty()).read(&cell).ok().map(|read| read.0)
                }
                (Err(Problem::DecimalsOrThousands), None) => {
                    return Err(bad(
                        field.as_str(),
                        &cell,
                        "could have decimals or thousands; choose the decimal mark",
                    ));
                }
                (Err(Problem::NotAnAmount), _) => None,
            };
            figure
                .filter(|figure| figure.abs() < MAX_FIGURE.into())
                .map(|figure| Some(figure.round_dp(8)))
                .ok_or_else(|| bad(field.as_str(), &cell, "is not a figure; correct it"))
        };
        let keys = [UsageField::Day, UsageField::Destination, UsageField::Band].map(|field| cell(row, field));
        let has_figures = [UsageField::Seconds, UsageField::Minutes, UsageField::Amount]
            .into_iter()
            .any(|field| cell(row, field).is_some());
        if row.cells == header.cells
            || !has_figures
            || keys.iter().all(Option::is_none)
            || keys.iter().flatten().chain(row.cell(0)).any(is_total)
        {
            reading.passed_over.extend((reading.passed_over.len() < 100).then_some(row.number));
            continue;
        }
        let [day, destination, band] = keys;
        let day = day.map(|cell| {
            let days: Vec<_> =
                readers.iter().filter_map(|dates| dates.read(&cell).ok()).map(|moment| moment.time.date()).collect();
            let of_month = cell
                .text()
                .trim_end_matches('.')
                .parse()
                .ok()
                .and_then(|day| chrono::Datelike::with_day(&month.first_day(), day));
            let why = if days.is_empty() {
                "cannot be read; write it like 2026-03-15".to_owned()
            } else {
                format!("is not in {}; choose its month", month.name())
            };
            days.into_iter().find(|&day| Month::of(day) == month).or(of_month).ok_or_else(|| bad("day", &cell, &why))
        });
        let seconds = figure(UsageField::Seconds)?
            .or(figure(UsageField::Minutes)?.map(|minutes| minutes * Decimal::from(60)))
            .map(|seconds| seconds.normalize());
        let by_rate = figure(UsageField::Rate)?
            .zip(seconds)
            .map(|(rate, seconds)| billing::money::of_time(rate.min(1_000_000.into()), seconds));
        rows.push(UsageRow {
            day: day.transpose()?,
            destination: destination.map(|cell| printable(&cell.text()).chars().take(100).collect()),
            band: band.and_then(|cell| TimeBand::parse(&cell.text()).ok()),
            stated: Stated {
                calls: figure(UsageField::Calls)?.and_then(|calls| calls.try_into().ok()),
                seconds,
                amount: figure(UsageField::Amount)?.or(by_rate),
            },
        });
    }
    // A last row that is the sum of the others is a total, whatever it is called.
    if let Some((last, before)) = rows.split_last().filter(|(last, before)| last.day.is_none() && before.len() >= 3)
        && last
            .stated
            .amount
            .zip(before.iter().map(|row| row.stated.amount).sum::<Option<Decimal>>())
            .is_some_and(|(total, sum)| (total - sum).abs() <= Decimal::new(5, 2))
    {
        rows.pop();
        reading.passed_over.extend(body.last().map(|row| row.number));
    }
    reading.rows = rows.len();
    if rows.is_empty() { Err("it has headings, but no figures".to_owned()) } else { Ok(rows) }
}
