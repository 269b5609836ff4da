//! What an interconnect profile asks of SIP messages, as its data file states it. `docs/conformance.md` explains each key.

mod agenda;

use regex::bytes::Regex;
use serde::Deserialize;

use crate::Transport;
use crate::automaton::Automaton;
pub use agenda::{Checks, Shape};

/// A bit for each header that a profile names.
pub type Headers = u128;

crate::words! {
    /// What a message is, or answers.
    Kind {
        Invite = "INVITE",
        Reinvite = "re-INVITE",
        Ack = "ACK",
        Bye = "BYE",
        Cancel = "CANCEL",
        Options = "OPTIONS",
        Prack = "PRACK",
        Update = "UPDATE",
        Other = "other",
    }
}

/// Words like `request 18x 200 xxx`. The default is requests.
#[derive(Clone, Debug, Deserialize)]
#[serde(try_from = "String")]
pub struct Statuses(Vec<std::ops::Range<u16>>);

impl Default for Statuses {
    fn default() -> Self {
        Self([Self::REQUEST].into())
    }
}

impl TryFrom<String> for Statuses {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let range = |word: &str| {
            let [low, high] =
                ["0", "9"].map(|digit| word.replace('x', digit).parse::<u16>().ok().filter(|_| word.len() == 3));
            let range = low.zip(high).map(|(low, high)| low.max(100)..high + 1);
            range
                .or((word == "request").then_some(Self::REQUEST))
                .ok_or_else(|| format!("{word:?} is not \"request\" or a status like 200 or 18x"))
        };
        text.split_whitespace().map(range).collect::<Result<_, _>>().map(Self)
    }
}

impl Statuses {
    const REQUEST: std::ops::Range<u16> = 0..1;

    /// `None` is a request.
    pub fn has(&self, status: Option<u16>) -> bool {
        self.0.iter().any(|range| range.contains(&status.unwrap_or(0)))
    }
}

/// It has to match the whole of a value, in any case.
#[derive(Clone, Debug, Deserialize)]
#[serde(try_from = "String")]
pub struct Pattern {
    regex: Regex,
    table: Automaton,
}

impl TryFrom<String> for Pattern {
    type Error = String;

    fn try_from(pattern: String) -> Result<Self, String> {
        let regex = Regex::new(&format!("(?is-u)^(?:{pattern})$"));
        let regex = regex.map_err(|error| format!("this is not a regular expression: {error}"))?;
        Ok(Self { regex, table: Automaton::default() })
    }
}

impl Pattern {
    pub fn matches(&self, value: &[u8]) -> bool {
        let found = self.table.first_match((std::iter::once_with(|| self.regex.as_str()), false), value);
        found.map_or_else(|| self.regex.is_match(value), |index| index.is_some())
    }
}

/// Some entry of a header matches.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Condition {
    pub header: String,
    pub matches: Pattern,
    /// That of `header`.
    #[serde(skip)]
    pub bit: Headers,
}

/// What a check asks. Each has its own rule, unless the check names another.
#[derive(Clone, Debug, Deserialize)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
pub enum Demand {
    /// Once any check of a message has `may`, a header that none of them names is forbidden.
    Headers {
        #[serde(default)]
        must: Vec<String>,
        may: Option<Vec<String>>,
    },
    Methods(Vec<String>),
    Responses(Statuses),
    NoResponses(Statuses),
    /// Every entry of these headers.
    Each {
        headers: Vec<String>,
        matches: Pattern,
    },
    /// At least one entry of this header, if it is there.
    Some(Condition),
    /// The URIs in these headers, and in `Request-URI`.
    Uris {
        headers: Vec<String>,
        matches: Pattern,
    },
    MaxBytes {
        message: usize,
        sdp: usize,
    },
    BodyTypes(Vec<String>),
    /// Whether the message has to have SDP, or must not.
    Sdp(bool),
    SdpMatches(Pattern),
    NoNullConnection,
    /// Each audio stream lists one of these.
    AnyCodec(Vec<String>),
    /// Each audio stream prefers one of these.
    FirstCodec(Vec<String>),
    MaxDiversions(u32),
    NoDivertedEmergency,
    Transports(Vec<Transport>),
    Ipv4,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Check {
    pub clause: String,
    /// None means all.
    #[serde(default)]
    pub on: Vec<Kind>,
    #[serde(default)]
    pub status: Statuses,
    pub when: Option<Condition>,
    #[serde(default)]
    pub unless: Vec<Condition>,
    pub asks: Demand,
    pub rule: Option<String>,
    /// What a value that does not match should be like.
    pub wants: Option<String>,
    /// From `asks`: the headers that it must have, and all that it may have.
    #[serde(skip)]
    pub sets: (Headers, Headers),
    /// From `asks`: the headers without which it has nothing to look at. 0 if it always has.
    #[serde(skip)]
    pub needs: Headers,
    /// From `asks`: the bit of each header whose values it matches, and 0 for the Request-URI.
    #[serde(skip)]
    pub bits: Vec<Headers>,
}

pub const REQUEST_URI: &str = "Request-URI";
pub const FORBIDDEN_HEADER: &str = "forbidden_header";

impl Check {
    pub fn rule(&self) -> &str {
        self.rule.as_deref().unwrap_or(match self.asks {
            Demand::Headers { .. } => "missing_header",
            Demand::Methods(_) => "forbidden_method",
            Demand::Responses(_) | Demand::NoResponses(_) => "forbidden_response",
            Demand::Each { .. } | Demand::Some(_) => "header_value",
            Demand::Uris { .. } => "number_format",
            Demand::MaxBytes { .. } => "message_size",
            Demand::BodyTypes(_) | Demand::Sdp(false) => "forbidden_body",
            Demand::Sdp(true) => "missing_sdp",
            Demand::SdpMatches(_) => "sdp_value",
            Demand::NoNullConnection => "null_connection",
            Demand::AnyCodec(_) | Demand::FirstCodec(_) => "codec",
            Demand::MaxDiversions(_) => "diversion_limit",
            Demand::NoDivertedEmergency => "diverted_emergency",
            Demand::Transports(_) | Demand::Ipv4 => "transport",
        })
    }

    /// Whether it closes the list of a message's headers.
    pub fn lists_all_headers(&self) -> bool {
        matches!(self.asks, Demand::Headers { may: Some(_), .. })
    }

    pub(crate) fn rules(&self) -> impl Iterator<Item = &str> {
        [self.rule()].into_iter().chain(self.lists_all_headers().then_some(FORBIDDEN_HEADER))
    }
}
