//! An alert rule's settings.

use cdr::site::MAX_NAME_BYTES;
use cdr::text::quoted;
use cdr::{Direction, NumberClass, Site, Span};
use serde::{Deserialize, Serialize};
use store::qos::GroupBy;
use store::records::Filter;
use utoipa::ToSchema;

use crate::quality::figures::Figure;

const DAY_MIN: u32 = 1440;
const MAX_DESTINATIONS: usize = 300;

cdr::words! {
    AlertCondition {
        Above = "above",
        Below = "below",
    }
}

cdr::words! {
    /// What the threshold is.
    #[derive(Default)]
    AlertBaseline {
        /// The limit itself.
        #[default]
        Value = "value",
        /// A factor of the median of the same hour on the seven days before.
        Usual = "usual",
        /// A factor of the operator's agreed target.
        Target = "target",
    }
}

pub(super) fn yes() -> bool {
    true
}

fn quarter_hour() -> u32 {
    15
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct RuleSettings {
    pub name: String,
    #[serde(default = "yes")]
    pub enabled: bool,
    pub figure: Figure,
    pub condition: AlertCondition,
    #[serde(default)]
    pub against: AlertBaseline,
    pub threshold: f64,
    /// The figure is measured over the last 1 to 1,440 minutes: 15 by default.
    #[serde(default = "quarter_hour")]
    pub window_min: u32,
    /// No alert begins on fewer calls, or packets for loss.
    #[serde(default)]
    pub min_sample: u64,
    /// How long the condition has to hold before the alert fires, and to be gone before it is resolved.
    #[serde(default)]
    pub duration_s: u32,
    /// Each group has its own alert. This, `direction` and `destinations` are only for figures of calls.
    #[serde(default)]
    pub group_by: GroupBy,
    /// Only this partner's calls or links.
    pub operator: Option<String>,
    pub direction: Option<Direction>,
    /// Classes of number, or calling codes like `+49`. Empty for all.
    #[serde(default)]
    pub destinations: Vec<String>,
}

pub(super) fn check_name(name: &str) -> Result<(), String> {
    let is_fine = !name.trim().is_empty() && name.len() <= MAX_NAME_BYTES && !name.contains(char::is_control);
    is_fine.then_some(()).ok_or_else(|| format!("name must be one line of 1 to {MAX_NAME_BYTES} bytes"))
}

fn is_destination(text: &str) -> bool {
    let is_class = NumberClass::from_word(text).is_some_and(|class| class != NumberClass::International);
    is_class || cdr::numbers::calling_code(&format!("{text}000")) == Some(text)
}

impl RuleSettings {
    pub fn window(&self) -> Span {
        Span::secs(60 * i64::from(self.window_min))
    }

    pub fn filter(&self) -> Filter {
        Filter {
            operator: self.operator.clone(),
            direction: self.direction,
            destinations: self.destinations.clone(),
            ..Filter::default()
        }
    }

    /// How far a value is beyond the limit, if it is.
    pub fn excess(&self, value: f64, limit: f64) -> Option<f64> {
        Some(if self.condition == AlertCondition::Above { value - limit } else { limit - value })
            .filter(|excess| *excess > 0.0)
    }

    /// Like "ASR: 8.00% in 15 min, where 64.00% is usual." `basis` follows the value, and says what it was measured on.
    pub(super) fn summary(&self, value: f64, basis: &str, baseline: f64) -> String {
        let show = |value: f64| self.figure.show(value);
        let against = match self.against {
            AlertBaseline::Value if self.threshold == 0.0 => String::new(),
            AlertBaseline::Value => format!(", {} the limit of {}", self.condition.as_str(), show(self.threshold)),
            AlertBaseline::Usual => format!(", where {} is usual", show(baseline)),
            AlertBaseline::Target => format!(", against a target of {}", show(baseline)),
        };
        format!("{}: {}{basis}{against}.", self.figure.meaning().label, show(value))
    }

    pub fn check(&self, site: &Site) -> Result<(), String> {
        check_name(&self.name)?;
        let figure = self.figure;
        let name = figure.as_str();
        let is_of_one_operator = self.group_by == GroupBy::Operator || self.operator.is_some();
        let problem = match self.against {
            _ if !(1..=DAY_MIN).contains(&self.window_min) => format!("window_min must be from 1 to {DAY_MIN}"),
            _ if self.duration_s > 60 * DAY_MIN => format!("duration_s must be at most {}", 60 * DAY_MIN),
            _ if figure == Figure::BusyHour && (self.window_min < 75 || self.against != AlertBaseline::Value) => {
                "the busy hour needs a window of at least 75 minutes, and a plain value as its threshold".to_owned()
            }
            _ if self.destinations.len() > MAX_DESTINATIONS => format!("name at most {MAX_DESTINATIONS} destinations"),
            _ if let Some(text) = self.destinations.iter().find(|text| !is_destination(text)) => {
                format!("{} is no destination; write a class like mobile, or a calling code like +49", quoted(text))
            }
            _ if let Some(code) = self.operator.as_ref().filter(|code| site.operator(code).is_none()) => {
                format!("the site file has no operator {}", quoted(code))
            }
            _ if !figure.is_of_calls() && (self.direction.is_some() || !self.destinations.is_empty()) => {
                format!("{name} is not measured on calls, so it takes no direction and no destinations")
            }
            AlertBaseline::Value => return figure.check(self.threshold),
            _ if !(0.001..=1000.0).contains(&self.threshold) => {
                "this threshold is a factor from 0.001 to 1000, like 0.5 for half".to_owned()
            }
            AlertBaseline::Usual if !figure.is_of_calls() => format!("{name} has no usual value; give a plain one"),
            AlertBaseline::Target if !figure.can_have_target() => format!("{name} has no target; give a plain value"),
            AlertBaseline::Target if !is_of_one_operator => {
                "a target is an operator's; group by operator, or choose one".to_owned()
            }
            _ => return Ok(()),
        };
        Err(problem)
    }
}
