//! Numbering plans that no profile describes, from libphonenumber's data.
//!
//! Loading that data takes a moment, so it is only asked about what a profile leaves open.

use phonenumber::metadata::DATABASE;
use phonenumber::{Metadata, Mode, PhoneNumber, Type};

use crate::NumberClass;

/// Shorter numbers are extensions and service codes; longer ones carry a prefix that we do not know.
const DIGITS: std::ops::RangeInclusive<usize> = 7..=19;

pub(crate) fn is_country_code(code: &str) -> bool {
    (1..=3).contains(&code.len()) && super::all_digits(code) && !code.starts_with('0')
}

/// A `+`, a country code that exists, and 5 to 15 digits in all. Carriers bill any other A-number as missing.
pub fn is_plausible_e164(number: &str) -> bool {
    let digits =
        number.strip_prefix('+').filter(|digits| (5..=15).contains(&digits.len()) && super::all_digits(digits));
    digits.is_some_and(|digits| {
        (1..=3).any(|length| is_country_code(&digits[..length]) && !regions(&digits[..length]).is_empty())
    })
}

/// The countries that share a calling code, the main one first.
fn regions(country_code: &str) -> Vec<&'static Metadata> {
    let mut regions = country_code.parse().ok().and_then(|code: u16| DATABASE.by_code(&code)).unwrap_or_default();
    regions.sort_by_key(|region| !region.is_main_country_for_code());
    regions
}

fn parse(country_code: Option<&str>, number: &str) -> Option<PhoneNumber> {
    if !DIGITS.contains(&number.len()) {
        return None;
    }
    let country = country_code.and_then(|code| regions(code).first()?.id().parse().ok());
    phonenumber::parse(country, number).ok()
}

/// `digits` as `+E.164`, if they are a valid number as dialled in that country, or with a bare country code.
pub(super) fn to_e164(country_code: Option<&str>, digits: &str) -> Option<String> {
    let national = country_code.and_then(|code| parse(Some(code), digits)).filter(PhoneNumber::is_valid);
    if let Some(number) = national {
        return Some(number.format().mode(Mode::E164).to_string());
    }
    // Without a country, a bare number could be anybody's.
    let international = format!("+{}", digits.strip_prefix("00").or(country_code.map(|_| digits))?);
    parse(None, &international).filter(PhoneNumber::is_valid).map(|_| international)
}

/// Reads the ranges themselves: the library's own `number_type` loses the leading zero of an Italian number.
pub(super) fn class(country_code: &str, national: &str) -> NumberClass {
    // Where fixed and mobile ranges cannot be told apart, as in North America, a number is fixed.
    let classes = [
        (Type::PremiumRate, NumberClass::Premium),
        (Type::TollFree, NumberClass::Freephone),
        (Type::SharedCost, NumberClass::Premium),
        (Type::Voip, NumberClass::Nomadic),
        (Type::PersonalNumber, NumberClass::Nomadic),
        (Type::FixedLine, NumberClass::Fixed),
        (Type::Mobile, NumberClass::Mobile),
    ];
    let in_region = |region: &Metadata| {
        let fits = |kind: Type| region.descriptors().get(kind).is_some_and(|range| range.is_match(national));
        classes.into_iter().find(|&(kind, _)| fits(kind)).map(|(_, class)| class)
    };
    regions(country_code).into_iter().find_map(in_region).unwrap_or(NumberClass::Unknown)
}

/// The class of the numbers that start with these national digits, if samples of them agree on one.
pub fn class_of_prefix(country_code: &str, national: &str) -> Option<NumberClass> {
    let sample = |(next, filler): (char, char)| {
        let digits = || national.chars().chain([next]).chain(std::iter::repeat(filler));
        let numbers = (national.len().max(7)..=11).map(|length| digits().take(length).collect::<String>());
        numbers.map(|number| class(country_code, &number)).find(|&class| class != NumberClass::Unknown)
    };
    // The shorter the prefix, the more kinds of number it may hold.
    let next_digits = if national.len() < 2 { "0123456789" } else { "25" }.chars();
    let mut classes = next_digits.flat_map(|next| [(next, '1'), (next, '7')]).filter_map(sample);
    let first = classes.next()?;
    classes.all(|class| class == first).then_some(first)
}
