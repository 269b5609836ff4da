//! The calls behind an alert, as a link to the Calls page and as the filter that finds the same calls.

use anyhow::{Context, Result, bail};
use cdr::Timestamp;
use serde::de::DeserializeOwned;
use store::records::{Filter, NONE};

use super::rule::RuleSettings;
use crate::quality::figures::parameters;

/// The parameters of a search, as the page and the API name them.
pub struct Search(Vec<(&'static str, String)>);

impl Search {
    /// Finds a group's calls in the rule's window. If the figure is spoilt by certain calls, it finds only those.
    pub fn of(rule: &RuleSettings, group: Option<&str>, now: Timestamp) -> Self {
        let mut pairs = vec![("from", (now - rule.window()).to_string()), ("to", now.to_string())];
        pairs.extend(rule.operator.clone().map(|code| ("operator", code)));
        pairs.extend(rule.direction.map(|direction| ("direction", direction.as_str().to_owned())));
        pairs.extend((!rule.destinations.is_empty()).then(|| ("destination", rule.destinations.join(","))));
        if let Some(name) = rule.group_by.name() {
            pairs.retain(|pair| pair.0 != name);
            pairs.push((name, group.unwrap_or(NONE).to_owned()));
        }
        let meaning = rule.figure.meaning();
        let own = if meaning.bad_calls.is_empty() { meaning.sample.map_or("", |it| it.2) } else { meaning.bad_calls };
        pairs.extend(parameters(own).into_iter().map(|(name, value)| (name, value.to_owned())));
        Self(pairs)
    }

    pub fn page(&self) -> String {
        super::page("/calls", &self.0)
    }

    pub fn filter(&self) -> Result<Filter> {
        let mut filter = Filter::default();
        for (name, value) in &self.0 {
            let value = value.trim();
            let text = || Some(value.to_owned()).filter(|text| !text.is_empty());
            match *name {
                "from" => filter.from = Some(from_text(value)?),
                "to" => filter.to = Some(from_text(value)?),
                "operator" => filter.operator = text(),
                "point" => filter.point = text(),
                "trunk" => filter.trunk = text(),
                "codec" => filter.codec = text(),
                "direction" => filter.direction = Some(from_text(value)?),
                "destination" => filter.destinations = value.split_terminator(',').map(str::to_owned).collect(),
                "result" => filter.outcome = Some(from_text(value)?),
                "flag" => filter.flag = Some(from_text(value)?),
                "measured" => filter.measured = Some(from_text(value)?),
                "mos_band" => filter.mos_band = Some(from_text(value)?),
                "mos_below" => filter.mos_below = Some(value.parse()?),
                _ => bail!("an alert cannot search by {name}"),
            }
        }
        Ok(filter)
    }
}

fn from_text<T: DeserializeOwned>(text: &str) -> Result<T> {
    serde_json::from_value(text.into()).with_context(|| format!("an alert cannot search for {text:?}"))
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::quality::figures::Figure;

    #[test]
    fn the_search_of_every_figure_and_grouping_has_a_filter() -> Result<()> {
        let now: Timestamp = from_text("2026-03-02T09:00:00.123Z")?;
        for figure in Figure::ALL {
            for group_by in ["operator", "point", "trunk", "direction", "destination", "codec"] {
                let rule: RuleSettings = serde_json::from_value(json!({
                    "name": "Rule", "figure": figure, "condition": "above", "threshold": 1, "group_by": group_by,
                    "destinations": ["mobile", "+49"],
                }))?;
                let filter = Search::of(&rule, Some("incoming"), now).filter()?;
                assert_eq!(filter.from.zip(filter.to), Some((now - rule.window(), now)));
                assert_eq!(filter.destinations.len(), if group_by == "destination" { 1 } else { 2 });
            }
        }
        Ok(())
    }
}
