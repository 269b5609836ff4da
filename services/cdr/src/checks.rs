//! What an interconnect profile asks of SIP messages, as its data file states it. `docs/conformance.md` explains each key.

use std::collections::HashMap;

use regex::bytes::{Regex, RegexBuilder};
use serde::Deserialize;

use crate::Transport;

/// A set of header names is one word.
const MAX_HEADERS: usize = Headers::BITS as usize;
/// RFC 3261 §7.3.3 and RFC 4028 §4.
const COMPACT: [(&str, &str); 11] = [
    ("c", "content-type"),
    ("e", "content-encoding"),
    ("f", "from"),
    ("i", "call-id"),
    ("k", "supported"),
    ("l", "content-length"),
    ("m", "contact"),
    ("s", "subject"),
    ("t", "to"),
    ("v", "via"),
    ("x", "session-expires"),
];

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
pub struct Pattern(Regex);

impl TryFrom<String> for Pattern {
    type Error = String;

    fn try_from(pattern: String) -> Result<Self, String> {
        let regex = RegexBuilder::new(&format!("^(?:{pattern})$"))
            .unicode(false)
            .case_insensitive(true)
            .dot_matches_new_line(true)
            .build();
        regex.map(Self).map_err(|error| format!("this is not a regular expression: {error}"))
    }
}

impl Pattern {
    pub fn matches(&self, value: &[u8]) -> bool {
        self.0.is_match(value)
    }
}

/// Some entry of a header matches.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Condition {
    pub header: String,
    pub matches: Pattern,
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
}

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

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(try_from = "Vec<Check>")]
pub struct Checks {
    pub all: Vec<Check>,
    /// As the profile spells them. A name's place is its bit.
    names: Vec<String>,
    bits: HashMap<Vec<u8>, u8, foldhash::fast::RandomState>,
}

impl TryFrom<Vec<Check>> for Checks {
    type Error = String;

    fn try_from(mut all: Vec<Check>) -> Result<Self, String> {
        let mut checks = Self::default();
        checks.set(&COMPACT.map(|(_, name)| name.to_owned()))?;
        checks.bits.extend((0..).zip(COMPACT).map(|(bit, (letter, _))| (letter.into(), bit)));
        for check in &mut all {
            for condition in check.when.iter().chain(&check.unless) {
                checks.set(std::slice::from_ref(&condition.header))?;
            }
            match &check.asks {
                Demand::Headers { must, may } => {
                    let must = checks.set(must)?;
                    check.sets = (must, must | checks.set(may.as_deref().unwrap_or_default())?);
                }
                Demand::Each { headers, .. } | Demand::Uris { headers, .. } => _ = checks.set(headers)?,
                Demand::Some(condition) => _ = checks.set(std::slice::from_ref(&condition.header))?,
                _ => {}
            }
        }
        Ok(Self { all, ..checks })
    }
}

impl Checks {
    fn set(&mut self, names: &[String]) -> Result<Headers, String> {
        names.iter().try_fold(0, |set, name| {
            let next = self.names.len();
            let bit = usize::from(*self.bits.entry(name.to_ascii_lowercase().into_bytes()).or_insert(next as u8));
            self.names.resize(next.max(bit + 1), String::new());
            name.clone_into(&mut self.names[bit]);
            if bit < MAX_HEADERS {
                Ok(set | 1 << bit)
            } else {
                Err(format!("a profile's checks may name {MAX_HEADERS} headers"))
            }
        })
    }

    /// The bit of a header's long or compact name, in any case. 0 if the profile does not name it.
    pub fn bit(&self, name: &[u8]) -> Headers {
        let mut lower = [0; 40];
        let Some(lower) = lower.get_mut(..name.len()) else { return 0 };
        lower.copy_from_slice(name);
        lower.make_ascii_lowercase();
        self.bits.get(&*lower).map_or(0, |bit| 1 << bit)
    }

    pub fn names(&self, set: Headers) -> impl Iterator<Item = &str> {
        self.names.iter().enumerate().filter(move |(bit, _)| set >> bit & 1 == 1).map(|(_, name)| name.as_str())
    }
}
