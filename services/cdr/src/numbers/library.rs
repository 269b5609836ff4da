//! Numbering plans that no profile describes, from libphonenumber's data.
//!
//! Loading that data takes a moment, so it is only asked about what a profile leaves open.

use phonenumber::metadata::DATABASE;
use phonenumber::{Mode, PhoneNumber, Type};

use crate::NumberClass;

/// Shorter numbers are extensions and service codes; longer ones carry a prefix that we do not know.
const DIGITS: std::ops::RangeInclusive<usize> = 7..=19;

pub(crate) fn is_country_code(code: &str) -> bool {
    (1..=3).contains(&code.len()) && super::all_digits(code) && !code.starts_with('0')
}

fn parse(country_code: Option<&str>, number: &str) -> Option<PhoneNumber> {
    if !DIGITS.contains(&number.len()) {
        return None;
    }
    let country = country_code.and_then(|code| {
        let regions = DATABASE.by_code(&code.parse::<u16>().ok()?)?;
        regions.iter().find(|region| region.is_main_country_for_code()).or(regions.first())?.id().parse().ok()
    });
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

pub(super) fn class(e164: &str) -> NumberClass {
    match parse(None, e164).map(|number| number.number_type(&DATABASE)) {
        Some(Type::FixedLine | Type::FixedLineOrMobile) => NumberClass::Fixed,
        Some(Type::Mobile) => NumberClass::Mobile,
        Some(Type::TollFree) => NumberClass::Freephone,
        Some(Type::PremiumRate | Type::SharedCost) => NumberClass::Premium,
        Some(Type::PersonalNumber | Type::Voip) => NumberClass::Nomadic,
        _ => NumberClass::Unknown,
    }
}
