//! Amounts of money: with a decimal point or comma, grouped or not, with a currency or not.

use rust_decimal::Decimal;

use crate::{Cell, Format};

const CODES: &[&str] = &[
    "EUR", "USD", "GBP", "CHF", "HRK", "BAM", "RSD", "HUF", "PLN", "CZK", "RON", "BGN", "SEK", "NOK", "DKK", "ISK",
    "CAD", "AUD", "NZD", "JPY", "CNY", "HKD", "SGD", "INR", "ZAR", "BRL", "MXN", "AED", "MAD", "XOF", "XAF", "XDR",
];
const SIGNS: &[(&str, &str)] = &[("€", "EUR"), ("US$", "USD"), ("$", "USD"), ("£", "GBP")];
const NAMES: &[(&str, &str)] = &[("euro", "EUR"), ("euros", "EUR"), ("eura", "EUR"), ("kn", "HRK")];

/// The currency that a word stands for, in any case.
pub fn currency_of_word(word: &str) -> Option<&'static str> {
    let named = || NAMES.iter().chain(SIGNS).find(|(name, _)| name.eq_ignore_ascii_case(word)).map(|&(_, code)| code);
    CODES.iter().copied().find(|code| code.eq_ignore_ascii_case(word)).or_else(named)
}

/// The currencies that a heading or a title names. A code outranks a sign: `$` may be any dollar.
pub fn currencies_in(text: &str) -> Vec<&'static str> {
    // In lower case, too many codes are ordinary words.
    let words = text.split(|c: char| !c.is_alphabetic()).filter(|word| {
        word.len() != 3 || *word == word.to_uppercase() || ["eur", "usd", "gbp", "chf"].contains(&&*word.to_lowercase())
    });
    let mut found: Vec<_> = words.filter_map(currency_of_word).collect();
    if found.is_empty() {
        found.extend(SIGNS.iter().filter(|(sign, _)| text.contains(sign)).map(|&(_, code)| code));
    }
    found.sort_unstable();
    found.dedup();
    found
}

cdr::words! {
    /// What stands before the decimals.
    Mark {
        Point = "point",
        Comma = "comma",
    }
}

impl Mark {
    fn char(self) -> char {
        if self == Self::Point { '.' } else { ',' }
    }

    fn other(self) -> Self {
        if self == Self::Point { Self::Comma } else { Self::Point }
    }
}

#[derive(Debug, PartialEq)]
pub enum Problem {
    NotAnAmount,
    /// Like "1,250", with nothing to say which it is.
    DecimalsOrThousands,
}

/// The figure and its currency. `None` if something else stands around the figure.
fn figure(text: &str) -> Option<(&str, Option<&'static str>)> {
    let start = text.find(|c: char| c.is_ascii_digit() || matches!(c, '.' | ',' | '-' | '+'))?;
    let (figure, after) =
        text.get(start..)?.split_at_checked((text.rfind(|c: char| c.is_ascii_digit())? + 1).checked_sub(start)?)?;
    match (text[..start].trim(), after.trim().trim_end_matches("/min").trim_end()) {
        ("", "") => Some((figure, None)),
        ("", unit) | (unit, "") => Some((figure, Some(currency_of_word(unit)?))),
        _ => None,
    }
}

/// The figure's value if `mark` is its decimal mark.
fn value(figure: &str, mark: Mark) -> Option<Decimal> {
    let (mantissa, exponent) =
        figure.split_once(['e', 'E']).map_or((figure, None), |(mantissa, exponent)| (mantissa, Some(exponent)));
    let (sign, digits) = mantissa.split_at(usize::from(mantissa.starts_with(['-', '+'])));
    let (whole, fraction) = digits.split_once(mark.char()).unwrap_or((digits, ""));
    let groups: Vec<&str> = whole.split([mark.other().char(), ' ', '\u{a0}', '\u{202f}', '\'']).collect();
    let is_grouped = (1..=3).contains(&groups[0].len())
        && !whole.starts_with('0')
        && groups[1..].iter().all(|group| group.len() == 3);
    let is_digits = groups.iter().chain([&fraction]).all(|part| part.bytes().all(|byte| byte.is_ascii_digit()));
    let plain =
        (is_digits && (groups.len() == 1 || is_grouped)).then(|| format!("{sign}0{}.{fraction}0", groups.concat()))?;
    let value = Decimal::from_str_exact(&plain).ok()?.normalize();
    match exponent.map(str::parse::<i8>) {
        None => Some(value),
        Some(Ok(power @ -18..0)) => value.checked_mul(Decimal::new(1, power.unsigned_abs().into())),
        Some(Ok(power @ 0..=18)) => value.checked_mul(10i64.pow(power.unsigned_abs().into()).into()),
        Some(_) => None,
    }
}

/// How one file writes its amounts.
pub struct Amounts {
    stated: Option<Mark>,
    /// The mark that the file is seen, or likely, to use for decimals.
    usual: Option<Mark>,
}

impl Amounts {
    /// `stated` is the user's word. Otherwise the cells that can be read in only one way speak for the rest.
    pub fn learn<'a>(stated: Option<Mark>, format: Format, cells: impl Iterator<Item = &'a Cell>) -> Self {
        let mut seen = [false; 2];
        for cell in cells {
            if let Some((figure, _)) = if let Cell::Text(text) = cell { figure(text) } else { None } {
                let [point, comma] = [Mark::Point, Mark::Comma].map(|mark| value(figure, mark).is_some());
                seen = [seen[0] || (point && !comma), seen[1] || (comma && !point)];
            }
        }
        let usual = match (seen, format) {
            ([true, false], _) | ([false, false], Format::Text { separator: ',', .. }) => Some(Mark::Point),
            ([false, true], _) | ([false, false], Format::Text { separator: ';', .. }) => Some(Mark::Comma),
            _ => None,
        };
        Self { stated, usual }
    }

    pub fn mark(&self) -> Option<Mark> {
        self.stated.or(self.usual)
    }

    pub fn read(&self, cell: &Cell) -> Result<(Decimal, Option<&'static str>), Problem> {
        let (figure, currency) = match cell {
            Cell::Number(number) => return Ok((*number, None)),
            Cell::Text(text) => figure(text).ok_or(Problem::NotAnAmount)?,
            Cell::Date(_) => return Err(Problem::NotAnAmount),
        };
        let amount = match (self.stated, [Mark::Point, Mark::Comma].map(|mark| value(figure, mark))) {
            (Some(mark), values) => values[mark as usize],
            // A price a thousand times too high is never a guess worth making.
            (None, values @ [Some(point), Some(comma)]) if point != comma => {
                values[self.usual.filter(|mark| figure.contains(mark.char())).ok_or(Problem::DecimalsOrThousands)?
                    as usize]
            }
            (None, [point, comma]) => point.or(comma),
        };
        Ok((amount.ok_or(Problem::NotAnAmount)?, currency))
    }
}
