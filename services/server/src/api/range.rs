//! The `from` and `to` of a query.

use cdr::Timestamp;
use chrono_tz::Tz;
use serde::Deserialize;
use utoipa::IntoParams;

use super::problem::{ApiResult, Problem};

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct Range {
    /// Calls that start at this time or later. A bare date is midnight in the site's time zone.
    #[param(example = "2026-03-01T00:00:00Z")]
    from: Option<String>,
    /// Calls that start before this time.
    #[param(example = "2026-04-01T00:00:00Z")]
    to: Option<String>,
}

impl Range {
    /// An edge that is not given is the beginning or the end of time.
    pub fn period(&self, zone: Tz) -> ApiResult<std::ops::Range<Timestamp>> {
        let (from, to) = self.resolve(zone)?;
        Ok(from.unwrap_or(Timestamp::MIN)..to.unwrap_or(Timestamp::MAX))
    }

    pub fn resolve(&self, zone: Tz) -> ApiResult<(Option<Timestamp>, Option<Timestamp>)> {
        match (time("from", &self.from, zone)?, time("to", &self.to, zone)?) {
            (Some(from), Some(to)) if from > to => {
                Err(Problem::bad_request(format!("from ({from}) is after to ({to}); swap them")))
            }
            range => Ok(range),
        }
    }
}

/// The parameter `name`.
pub fn time(name: &str, text: &Option<String>, zone: Tz) -> ApiResult<Option<Timestamp>> {
    let text = text.as_deref().map(str::trim).filter(|text| !text.is_empty());
    text.map(|text| parse(text, zone).map_err(|problem| Problem::bad_request(format!("{name}: {problem}")))).transpose()
}

fn parse(text: &str, zone: Tz) -> Result<Timestamp, String> {
    // An unescaped "+" before the offset arrives as a space.
    let repaired = || text.rsplit_once(' ').and_then(|(time, offset)| format!("{time}+{offset}").parse().ok());
    Timestamp::parse_edge(text, zone).or_else(|problem| repaired().ok_or(problem))
}

/// A text parameter that is left empty is not set.
pub fn given(text: Option<String>) -> Option<String> {
    text.map(|text| text.trim().to_owned()).filter(|text| !text.is_empty())
}
