//! From one row of a deck to the rows of a tariff.

use std::borrow::Cow;
use std::sync::Arc;

use cdr::text::quoted;
use cdr::{Span, Timestamp};
use chrono::{NaiveDateTime, NaiveTime, TimeDelta};
use rust_decimal::Decimal;
use sheets::amount::{self, Amounts};
use sheets::date::{self, Dates, Moment, Order};
use sheets::{Cell, words};

use super::{DeckError, Field, Question, Table, values};
use crate::{Price, Row, Terms, TimeBand};

/// Far above any price, and small enough that no amount can overflow.
const MAX_PRICE: u32 = 1_000_000;

pub(super) struct RowReader<'a> {
    pub terms: &'a Terms,
    pub amounts: Amounts,
    pub dates: Dates,
    /// The one that the deck has named so far.
    pub currency: Option<String>,
}

impl RowReader<'_> {
    /// Adds a row for each code and band. Returns `false` for a note, which has neither a code nor a price.
    pub fn read(&mut self, row: &sheets::Row, table: &Table<'_>, rows: &mut Vec<Row>) -> Result<bool, DeckError> {
        let columns = &table.columns;
        let cell = |field: Field| table.columns.cell(row, field);
        let text = |field: Field| cell(field).map(Cell::text);
        let named = |field: Field| text(field).filter(|text| !values::means_any(text));
        let country = text(Field::CountryCode);
        let code = text(Field::Prefix).or_else(|| text(Field::AreaCode));
        let is_code = |text: &Cow<'_, str>| {
            !text.contains(char::is_alphabetic) && text.contains(char::is_numeric) || values::class(text).is_some()
        };
        let is_price = |cell: &Cell| self.amounts.read(cell) != Err(amount::Problem::NotAnAmount);
        // A row in another separator is one long cell, and no note.
        let starts_like_a_row =
            row.cells[0].text().split([';', ',', '\t', '|']).any(|part| part.trim().parse::<u64>().is_ok());
        if !country.iter().chain(&code).any(is_code)
            && !Field::MONEY.into_iter().filter_map(cell).any(is_price)
            && !starts_like_a_row
        {
            return Ok(false);
        }
        if let Some(extra) = row.cells.get(table.header.cells.len()..).and_then(|beyond| beyond.last()) {
            return Err(format!("{} stands beyond the last heading; put quotes around a cell that holds the separator, or add a heading", quoted(&extra.text())).into());
        }
        if country.is_none() && (code.is_none() || columns.has(Field::CountryCode)) {
            return Err("it has a price but no prefix; add that, or remove the row".to_owned().into());
        }
        let targets = values::targets(country.as_deref(), code.as_deref().unwrap_or_default())?;

        let mut valid_from = self.moment(named(Field::ValidFrom).and(cell(Field::ValidFrom)), false)?;
        let mut valid_until = self.moment(named(Field::ValidTo).and(cell(Field::ValidTo)), true)?;
        if valid_from.zip(valid_until).is_some_and(|(from, until)| until <= from) {
            let [from, to] = [Field::ValidFrom, Field::ValidTo].map(|field| quoted(&text(field).unwrap_or_default()));
            return Err(format!("it ends on {to}, before it starts on {from}; correct one of them").into());
        }
        // The date of a withdrawn code is when its price ends.
        let is_withdrawn =
            |word: &String| ["deleted", "delete", "removed", "closed", "withdrawn"].contains(&word.as_str());
        let band = named(Field::Band).map(|band| values::band(&band)).transpose()?;
        let origin = named(Field::Origin).map(|origin| self.origin(&origin)).transpose()?;
        let name: Option<Arc<str>> =
            text(Field::Name).map(|name| name.chars().take(cdr::text::MAX_CHARS).collect::<String>().into());
        if text(Field::Change).is_some_and(|change| words(&change).iter().any(is_withdrawn)) {
            rows.extend(targets.iter().map(|target| Row {
                line: table.line(row),
                target: target.clone(),
                name: name.clone(),
                price: Price::default(),
                band,
                origin: origin.clone(),
                valid_from: valid_until.or(valid_from),
                valid_until: None,
                is_withdrawal: true,
            }));
            if valid_from.is_none() || Field::MONEY.into_iter().all(|field| named(field).is_none()) {
                return Ok(true);
            }
            valid_until = valid_until.or_else(|| valid_from.take());
        }

        if let Some(currency) = text(Field::Currency) {
            let is_code = currency.len() == 3 && currency.bytes().all(|byte| byte.is_ascii_alphabetic());
            let code = amount::currency_of_word(&currency)
                .map(str::to_owned)
                .or_else(|| is_code.then(|| currency.to_uppercase()));
            self.note_currency(
                &code.ok_or_else(|| format!("the currency {} is not a code like EUR", quoted(&currency)))?,
            )?;
        }
        let mut rates = Vec::new();
        for (field, band) in [
            (Field::Rate, band),
            (Field::PeakRate, Some(TimeBand::Peak)),
            (Field::OffpeakRate, Some(TimeBand::Offpeak)),
        ] {
            rates.extend(cell(field).map(|rate| self.price(rate)).transpose()?.map(|rate| (band, rate)));
        }
        if rates.is_empty() {
            return Err(format!(
                "the prefix {} has no price; write 0 if it is free, or remove the row",
                quoted(&code.or(country).unwrap_or_default())
            )
            .into());
        }
        if !self.terms.has_peak_hours() && rates.iter().any(|(band, _)| band.is_some()) {
            return Err("it names a band, but no peak hours are set; set them in the agreement, or under [billing.peak] in the site file"
                .to_owned()
                .into());
        }
        let setup_fee = cell(Field::SetupFee)
            .filter(|fee| fee.text() != "-")
            .map(|fee| self.price(fee))
            .transpose()?
            .unwrap_or_default();
        let increment =
            values::increment(cell(Field::Increment), cell(Field::FirstInterval), cell(Field::NextInterval))?;
        for (target, &(band, rate)) in
            targets.iter().flat_map(|target| rates.iter().map(move |rate| (target.clone(), rate)))
        {
            rows.push(Row {
                line: table.line(row),
                target,
                name: name.clone(),
                price: Price { rate, setup_fee, increment },
                band,
                origin: origin.clone(),
                valid_from,
                valid_until,
                is_withdrawal: false,
            });
        }
        Ok(true)
    }

    pub fn note_currency(&mut self, currency: &str) -> Result<(), DeckError> {
        match self.currency.get_or_insert_with(|| currency.to_owned()) {
            known if known == currency => Ok(()),
            known => {
                Err(format!("it is in {currency}, but the deck has named {known} before; a tariff has one currency")
                    .into())
            }
        }
    }

    fn price(&mut self, cell: &Cell) -> Result<Decimal, DeckError> {
        let bad = |why: &str| format!("the price {} {why}", quoted(&cell.text()));
        let (price, currency) = self.amounts.read(cell).map_err(|problem| match problem {
            amount::Problem::NotAnAmount => bad("is not an amount like 0.012; correct it, or remove the row").into(),
            amount::Problem::DecimalsOrThousands => DeckError::asking(
                bad("could have decimals or thousands. Write it like the other prices"),
                Question::DecimalMark,
            ),
        })?;
        if price < Decimal::ZERO || price > MAX_PRICE.into() {
            return Err(bad(&format!("is not between 0 and {MAX_PRICE}; correct it")).into());
        }
        currency.map_or(Ok(()), |currency| self.note_currency(currency)).map(|()| price)
    }

    fn origin(&self, text: &str) -> Result<Arc<str>, String> {
        let known = || self.terms.origin_names();
        let key = words(text).concat();
        let other_names = [("noneea", "other"), ("invalid", "missing"), ("nocli", "missing")];
        let built_in = || other_names.into_iter().find(|(other, _)| *other == key).map(|(_, name)| name);
        known().find(|name| words(name).concat() == key).or_else(built_in).map(Into::into).ok_or_else(|| {
            let names = known().collect::<Vec<_>>().join(", ");
            format!(
                "the origin {} is unknown; use one of {names}, or add it to [billing.origins] in the site file",
                quoted(text)
            )
        })
    }

    /// The first moment of a validity or, if `is_end`, the first moment after it: an end includes its day, or its second.
    fn moment(&self, cell: Option<&Cell>, is_end: bool) -> Result<Option<Timestamp>, DeckError> {
        let Some(cell) = cell else { return Ok(None) };
        let bad = |why: &str| format!("the date {} {why}", quoted(&cell.text()));
        let Moment { time, offset } = self.dates.read(cell).map_err(|problem| match (problem, self.dates.order()) {
            (date::Problem::DayOrMonthFirst, _) => DeckError::asking(
                bad("could have the day or the month first. Write it like 2026-03-15"),
                Question::DateOrder,
            ),
            (_, Some(Order::DayFirst)) => {
                bad("is not a date with the day first, as the others are; write it like 2026-03-15").into()
            }
            (_, Some(Order::MonthFirst)) => {
                bad("is not a date with the month first, as the others are; write it like 2026-03-15").into()
            }
            (_, None) => bad("cannot be read; write it like 2026-03-15").into(),
        })?;
        let included = if time.time() == NaiveTime::MIN { TimeDelta::days(1) } else { TimeDelta::seconds(1) };
        let time: NaiveDateTime = if is_end { time.checked_add_signed(included).unwrap_or(time) } else { time };
        Ok(Some(match offset {
            Some(offset) => Timestamp::from(time.and_utc()) - Span::secs(offset.local_minus_utc().into()),
            None => Timestamp::of_local(time, self.terms.zone),
        }))
    }
}
