//! What an interconnect profile asks of SIP messages, as its data file states it. `docs/conformance.md` explains each key.

use std::collections::HashMap;

use regex::bytes::{Regex, RegexBuilder};
use serde::Deserialize;

use crate::Transport;

/// A set of header names is one word.
const MAX_HEADERS: usize = Headers::BITS as usize;
const STATUSES: u16 = 700;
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
    /// From `asks`: the headers without which it has nothing to look at. 0 if it always has.
    #[serde(skip)]
    pub needs: Headers,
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

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(try_from = "Vec<Check>")]
pub struct Checks {
    pub all: Vec<Check>,
    /// As the profile spells them. A name's place is its bit.
    names: Vec<String>,
    bits: HashMap<Vec<u8>, u8, foldhash::fast::RandomState>,
    /// The same for the names that have a [`signature`], which is quicker to find.
    signatures: foldhash::HashMap<Signature, u8>,
    /// For each kind and status, which of the lists says what applies to it.
    list_of: Vec<u16>,
    /// Places in `all`.
    lists: Vec<Vec<usize>>,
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
                Demand::Each { headers, .. } | Demand::Uris { headers, .. } => {
                    let named = checks.set(headers)?;
                    check.needs = if headers.iter().any(|name| name == REQUEST_URI) { 0 } else { named };
                }
                Demand::Some(condition) => check.needs = checks.set(std::slice::from_ref(&condition.header))?,
                _ => {}
            }
        }
        checks.signatures = checks.bits.iter().filter_map(|(name, &bit)| Some((signature(name)?, bit))).collect();
        let mut edges: Vec<u16> =
            all.iter().flat_map(|check| &check.status.0).flat_map(|range| [range.start, range.end]).collect();
        edges.sort_unstable();
        for (kind, status) in Kind::ALL.iter().flat_map(|kind| (0..STATUSES).map(move |status| (kind, status))) {
            let fits =
                |check: &Check| check.status.has(Some(status)) && (check.on.is_empty() || check.on.contains(kind));
            if status == 0 || edges.binary_search(&status).is_ok() {
                checks.lists.push((0..all.len()).filter(|&place| fits(&all[place])).collect());
            }
            checks.list_of.push(checks.lists.len() as u16 - 1);
        }
        Ok(Self { all, ..checks })
    }
}

type Signature = (u64, u64, u64, u8);

/// All of a name of up to 24 bytes, in a few words. Setting one bit of each byte makes capitals small, and leaves digits and `-`.
#[inline]
fn signature(name: &[u8]) -> Option<Signature> {
    let word = |start: usize| {
        name[start..].first_chunk().map_or(0, |bytes| u64::from_le_bytes(*bytes) | 0x2020_2020_2020_2020)
    };
    match name.len() {
        ..8 => Some((name.iter().fold(0, |word, byte| word << 8 | u64::from(byte | 0x20)), 0, 0, 0)),
        length @ ..=24 => Some((word(0), word((length - 8) / 2), word(length - 8), length as u8)),
        _ => None,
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

    /// Those that are for this kind of message, in their order. `None` is a request.
    pub fn of(&self, kind: Kind, status: Option<u16>) -> impl Iterator<Item = &Check> {
        let list = self.list_of.get(kind as usize * usize::from(STATUSES) + usize::from(status.unwrap_or(0)));
        list.map_or(&[][..], |&list| &self.lists[usize::from(list)]).iter().map(|&place| &self.all[place])
    }

    /// The bit of a header's long or compact name, in any case. 0 if the profile does not name it.
    #[inline]
    pub fn bit(&self, name: &[u8]) -> Headers {
        let bit = match signature(name) {
            Some(key) => self.signatures.get(&key),
            None => self.bits.get(&name.to_ascii_lowercase()),
        };
        bit.map_or(0, |bit| 1 << bit)
    }

    pub fn names(&self, set: Headers) -> impl Iterator<Item = &str> {
        self.names.iter().enumerate().filter(move |(bit, _)| set >> bit & 1 == 1).map(|(_, name)| name.as_str())
    }
}
