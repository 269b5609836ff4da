//! A national profile, as its data file states it.

use std::collections::BTreeMap;
use std::sync::{Arc, LazyLock};

use regex::{Captures, Regex};
use serde::Deserialize;

use crate::automaton::Automaton;
use crate::checks::Checks;
use crate::{NumberClass, Text};

/// In each list the first rule that matches the whole number applies.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Profile {
    /// Absent in a profile that follows the numbering plan of the site's country.
    pub country_code: Option<String>,
    /// The priority of a call that states none.
    pub default_priority: Option<u8>,
    /// From a number without `+` to the form in which it is recorded.
    #[serde(default)]
    pub(super) national: Rules,
    /// Takes routing digits off a called number.
    #[serde(default)]
    pub(super) routing: Rules,
    /// What kind a called number is.
    #[serde(default)]
    pub(super) classes: Rules,
    /// Absent, those of the built-in profile of the same name apply.
    pub checks: Option<Arc<Checks>>,
    /// Traffic has to be split evenly between two access areas.
    #[serde(default)]
    pub two_areas: bool,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(transparent)]
pub(super) struct Rules {
    all: Vec<Rule>,
    #[serde(skip)]
    table: Automaton,
}

impl Rules {
    pub(super) fn first<'a>(&'a self, text: &'a str) -> Option<Match<'a>> {
        let patterns = || self.all.iter().map(|rule| &rule.pattern.0);
        let found = self.table.first_match((patterns().map(Regex::as_str), true), text.as_bytes());
        let rule = self.all.get(found.unwrap_or_else(|| patterns().position(|pattern| pattern.is_match(text)))?)?;
        let groups = (rule.pattern.0.captures_len() > 1).then(|| rule.pattern.0.captures(text)).flatten();
        Some(Match { rule, text, groups })
    }
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Rule {
    #[serde(rename = "match")]
    pattern: Pattern,
    /// The number to record, with `${name}` for a group of the pattern.
    number: Option<String>,
    pub(super) class: Option<NumberClass>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(try_from = "String")]
struct Pattern(Regex);

impl TryFrom<String> for Pattern {
    type Error = String;

    fn try_from(pattern: String) -> Result<Self, String> {
        // `\d` would also match the digits of other scripts.
        let whole = format!("^(?:{})$", pattern.replace(r"\d", "[0-9]"));
        Regex::new(&whole).map(Self).map_err(|error| format!("this is not a regular expression: {error}"))
    }
}

/// A rule and the number that it matched.
pub(super) struct Match<'a> {
    pub(super) rule: &'a Rule,
    text: &'a str,
    groups: Option<Captures<'a>>,
}

impl Match<'_> {
    pub(super) fn number(&self) -> Text {
        let mut number = String::new();
        match (&self.rule.number, &self.groups) {
            (Some(template), Some(groups)) => groups.expand(template, &mut number),
            (Some(template), None) => number.push_str(template),
            (None, _) => number.push_str(self.text),
        }
        number.truncate(number.floor_char_boundary(crate::text::MAX_CHARS));
        number.into()
    }

    pub(super) fn group(&self, name: &str) -> Option<String> {
        Some(self.groups.as_ref()?.name(name)?.as_str().to_owned())
    }
}

/// The profiles that ship with the product, by name.
pub(crate) fn built_in() -> &'static BTreeMap<String, Profile> {
    static PROFILES: LazyLock<BTreeMap<String, Profile>> = LazyLock::new(|| {
        let files = [
            ("fr", include_str!("../../profiles/fr.toml")),
            ("generic", include_str!("../../profiles/generic.toml")),
            ("gsmr", include_str!("../../profiles/gsmr.toml")),
            ("hr", include_str!("../../profiles/hr.toml")),
        ];
        let read = |text| toml::from_str(text).expect("the tests read every built-in profile");
        files.into_iter().map(|(name, text)| (name.to_owned(), read(text))).collect()
    });
    &PROFILES
}
