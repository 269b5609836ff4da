//! The `[billing]` table: defaults for pricing.

use std::collections::BTreeMap;

use chrono::{NaiveDate, NaiveTime, Weekday};
use serde::Deserialize;

#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct Billing {
    pub currency: Option<Currency>,
    pub holidays: Vec<Day>,
    pub peak: Option<Peak>,
    /// Groups of A-number prefixes, by name.
    pub origins: BTreeMap<String, Vec<Prefix>>,
}

/// Peak hours, in local time.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Peak {
    pub days: Vec<DayOfWeek>,
    pub from: TimeOfDay,
    pub to: TimeOfDay,
}

/// Defines a setting that is read from text, with an example for its error message.
macro_rules! from_text {
    ($name:ident($inner:ty), $example:literal, $parse:expr) => {
        #[derive(Clone, Debug, PartialEq, Deserialize)]
        #[serde(try_from = "toml::Value")]
        pub struct $name(pub $inner);

        impl TryFrom<toml::Value> for $name {
            type Error = String;

            fn try_from(value: toml::Value) -> Result<Self, String> {
                let text = value.as_str().map_or_else(|| value.to_string(), |text| text.trim().to_owned());
                let parse: fn(&str) -> Option<$inner> = $parse;
                parse(&text).map(Self).ok_or_else(|| format!("{} is not {}", crate::text::quoted(&text), $example))
            }
        }
    };
}

from_text!(Day(NaiveDate), "a date like \"2026-12-25\"", |text| {
    text.parse().ok().filter(|_| text.find('-') == Some(4))
});
from_text!(Currency(String), "a currency code like \"EUR\"", |text| {
    (text.len() == 3 && text.bytes().all(|byte| byte.is_ascii_alphabetic())).then(|| text.to_uppercase())
});
from_text!(Prefix(String), "a prefix that starts with its country code, like \"+385\"", |text| {
    let digits = text.strip_prefix('+').unwrap_or(text);
    (crate::numbers::all_digits(digits) && !digits.starts_with('0')).then(|| digits.to_owned())
});
from_text!(DayOfWeek(Weekday), "a day like \"mon\"", |text| text.parse().ok());
from_text!(TimeOfDay(NaiveTime), "a time like \"07:00\"", |text| {
    if text == "24:00" { Some(NaiveTime::MIN) } else { text.parse().ok() }
});
