//! Which records of a file a command works on.

use std::ops::Range;

use anyhow::{Result, anyhow, ensure};
use cdr::{Direction, Record, Site, Timestamp};
use clap::builder::{PossibleValuesParser, TypedValueParser};

#[derive(clap::Args)]
#[group(id = "selection")]
#[command(next_help_heading = "Selection")]
pub struct Args {
    /// Only this partner's calls
    #[arg(long, value_name = "CODE")]
    operator: Option<String>,
    /// Only the calls in this direction
    #[arg(long, value_parser = PossibleValuesParser::new(["incoming", "outgoing"]).try_map(|word| Direction::from_word(&word).ok_or("unknown")))]
    direction: Option<Direction>,
    /// Only calls that start at this time or later: RFC 3339, or a date in the site's time zone
    #[arg(long, value_name = "TIME")]
    from: Option<String>,
    /// Only calls that start before this time
    #[arg(long, value_name = "TIME")]
    to: Option<String>,
}

pub struct Selection<'a> {
    args: &'a Args,
    from: Option<Timestamp>,
    to: Option<Timestamp>,
}

impl<'a> Selection<'a> {
    pub fn new(args: &'a Args, site: &Site) -> Result<Self> {
        let edge = |flag: &str, text: &Option<String>| {
            text.as_deref()
                .map(|text| {
                    Timestamp::parse_edge(text, site.timezone()).map_err(|problem| anyhow!("{flag}: {problem}"))
                })
                .transpose()
        };
        let from = edge("--from", &args.from)?;
        let to = edge("--to", &args.to)?;
        ensure!(from.zip(to).is_none_or(|(from, to)| from <= to), "--from is after --to; swap them");
        Ok(Self { args, from, to })
    }

    pub fn period(&self) -> Range<Timestamp> {
        self.from.unwrap_or(Timestamp::MIN)..self.to.unwrap_or(Timestamp::MAX)
    }

    /// The operator and the direction that were asked for.
    pub fn account(&self) -> (Option<String>, Direction) {
        (self.args.operator.clone(), self.args.direction.unwrap_or_default())
    }

    /// Whatever its time.
    pub fn has_account_of(&self, record: &Record) -> bool {
        let Args { operator, direction, .. } = self.args;
        (operator.is_none() || operator.as_deref() == record.operator.as_deref())
            && direction.is_none_or(|direction| direction == record.direction)
    }

    pub fn takes(&self, record: &Record) -> bool {
        self.period().contains(&record.start()) && self.has_account_of(record)
    }
}
