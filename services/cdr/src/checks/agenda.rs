//! A profile's checks, sorted beforehand by the messages that they concern.

use serde::Deserialize;

use super::{Check, Demand, Headers, Kind, REQUEST_URI, Statuses};
use crate::{Header, HeaderSet};

/// A set of header names is one word.
const MAX_HEADERS: usize = Headers::BITS as usize;
const STATUSES: u16 = 700;

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(try_from = "Vec<Check>")]
pub struct Checks {
    pub all: Vec<Check>,
    /// As the profile writes them. A name's index is its bit.
    names: Vec<String>,
    /// For each of those names.
    headers: Vec<Option<Header>>,
    /// By [`Header`].
    usual: Vec<Headers>,
    named: HeaderSet,
    /// The indices of the other names.
    rare: Vec<usize>,
    /// For each kind and status, the index of its agenda.
    agenda_of: Vec<u16>,
    agendas: Vec<Agenda>,
}

/// What is asked of the messages of one kind and status.
#[derive(Clone, Debug)]
pub struct Agenda {
    /// The headers that each must have, and all that each may have.
    required: Headers,
    pub allowed: Headers,
    /// The lowest limits of a message and of its SDP.
    max_bytes: (usize, usize),
    entries: Vec<Entry>,
    /// Those that the fields above do not sum up: for a message without a body, and for one with.
    remaining: [Vec<Entry>; 2],
}

/// A check, with enough of it to tell whether it has anything to look at.
#[derive(Clone, Copy, Debug)]
struct Entry {
    /// In `all`.
    index: usize,
    needs: Headers,
}

/// What decides which of its agenda's checks a message can break.
#[derive(Clone, Copy)]
pub struct Shape {
    pub present: Headers,
    pub head_bytes: usize,
    pub body_bytes: usize,
    /// It is a request whose CSeq names another method.
    pub is_misnamed: bool,
}

impl Check {
    fn statuses(&self) -> Option<&Statuses> {
        if let Demand::Responses(statuses) | Demand::NoResponses(statuses) = &self.asks { Some(statuses) } else { None }
    }

    fn concerns(&self, kind: Kind, status: u16) -> bool {
        let is_met = |statuses: &Statuses| statuses.has(Some(status)) == matches!(self.asks, Demand::Responses(_));
        self.status.has(Some(status))
            && (self.on.is_empty() || self.on.contains(&kind))
            && !self.statuses().is_some_and(is_met)
    }

    fn needs_body(&self) -> bool {
        use Demand::{AnyCodec, BodyTypes, FirstCodec, NoNullConnection, Sdp, SdpMatches};
        matches!(self.asks, BodyTypes(_) | Sdp(false) | SdpMatches(_) | NoNullConnection | AnyCodec(_) | FirstCodec(_))
    }
}

impl Agenda {
    fn new(all: &[Check], kind: Kind, status: u16) -> Self {
        let max_bytes = (usize::MAX, usize::MAX);
        let remaining = Default::default();
        let mut own = Self { required: 0, allowed: 0, max_bytes, entries: Vec::new(), remaining };
        for (index, check) in all.iter().enumerate().filter(|(_, check)| check.concerns(kind, status)) {
            let entry = Entry { index, needs: check.when.as_ref().map_or(check.needs, |condition| condition.bit) };
            own.entries.push(entry);
            if !own.sum_up(check, kind) {
                own.remaining[usize::from(check.needs_body())..].iter_mut().for_each(|list| list.push(entry));
            }
        }
        own
    }

    /// Returns whether the agenda's own fields now say all that the check does.
    fn sum_up(&mut self, check: &Check, kind: Kind) -> bool {
        let method = if kind == Kind::Reinvite { Kind::Invite } else { kind }.as_str();
        match check.asks {
            Demand::Headers { .. } if check.when.is_none() && check.unless.is_empty() => {
                (self.required, self.allowed) = (self.required | check.sets.0, self.allowed | check.sets.1)
            }
            Demand::MaxBytes { message, sdp } => {
                self.max_bytes = (self.max_bytes.0.min(message), self.max_bytes.1.min(sdp))
            }
            Demand::Methods(ref methods) => return kind != Kind::Other && methods.iter().any(|it| it == method),
            _ => return false,
        }
        true
    }
}

impl TryFrom<Vec<Check>> for Checks {
    type Error = String;

    fn try_from(mut all: Vec<Check>) -> Result<Self, String> {
        let mut checks = Self { usual: vec![0; Header::COUNT], ..Self::default() };
        all.iter_mut().try_for_each(|check| checks.give_bits(check))?;
        let ranges =
            all.iter().flat_map(|check| check.statuses().into_iter().chain([&check.status])).flat_map(|it| &it.0);
        let mut edges: Vec<u16> = ranges.flat_map(|range| [range.start, range.end]).collect();
        edges.sort_unstable();
        for (&kind, status) in Kind::ALL.iter().flat_map(|kind| (0..STATUSES).map(move |status| (kind, status))) {
            if status == 0 || edges.binary_search(&status).is_ok() {
                checks.agendas.push(Agenda::new(&all, kind, status));
            }
            checks.agenda_of.push(checks.agendas.len() as u16 - 1);
        }
        Ok(Self { all, ..checks })
    }
}

impl Checks {
    fn give_bits(&mut self, check: &mut Check) -> Result<(), String> {
        for condition in check.when.iter_mut().chain(&mut check.unless) {
            condition.bit = self.add(&condition.header)?;
        }
        let mut set = |names: &[String]| names.iter().try_fold(0, |set, name| self.add(name).map(|bit| set | bit));
        match &mut check.asks {
            Demand::Headers { must, may } => {
                let must = set(must)?;
                check.sets = (must, must | set(may.as_deref().unwrap_or_default())?);
            }
            Demand::Each { headers, .. } | Demand::Uris { headers, .. } => {
                let bit = |name: &String| if name == REQUEST_URI { Ok(0) } else { self.add(name) };
                check.bits = headers.iter().map(bit).collect::<Result<_, _>>()?;
                check.needs = if check.bits.contains(&0) { 0 } else { check.bits.iter().fold(0, |set, bit| set | bit) };
            }
            Demand::Some(condition) => {
                condition.bit = self.add(&condition.header)?;
                check.needs = condition.bit;
            }
            _ => {}
        }
        Ok(())
    }

    /// The name's bit, which may be a new one.
    fn add(&mut self, name: &str) -> Result<Headers, String> {
        let header = Header::named(name.as_bytes());
        let index = self.names.len();
        let known = self.bit(header, || name.as_bytes());
        if known != 0 {
            name.clone_into(&mut self.names[known.trailing_zeros() as usize]);
            return Ok(known);
        } else if index == MAX_HEADERS {
            return Err(format!("a profile's checks may name {MAX_HEADERS} headers"));
        }
        self.names.push(name.to_owned());
        self.headers.push(header);
        self.named.add(header);
        match header {
            Some(header) => self.usual[header as usize] = 1 << index,
            None => self.rare.push(index),
        }
        Ok(1 << index)
    }

    /// A status of `None` is a request.
    #[inline]
    pub fn agenda(&self, kind: Kind, status: Option<u16>) -> Option<&Agenda> {
        let index = self.agenda_of.get(kind as usize * usize::from(STATUSES) + usize::from(status.unwrap_or(0)))?;
        self.agendas.get(usize::from(*index))
    }

    /// Those that a message can break, or that can allow it more headers than its agenda does, in their order.
    #[inline]
    pub fn due<'a>(&'a self, agenda: &'a Agenda, shape: Shape) -> impl Iterator<Item = &'a Check> {
        let Shape { present, head_bytes, body_bytes, is_misnamed } = shape;
        let is_long = head_bytes + body_bytes > agenda.max_bytes.0 || body_bytes > agenda.max_bytes.1;
        let is_odd = is_long || is_misnamed || agenda.required & !present != 0;
        let entries = if is_odd { &agenda.entries } else { &agenda.remaining[usize::from(body_bytes > 0)] };
        let is_due = move |entry: &&Entry| (entry.needs == 0) | (entry.needs & present != 0);
        entries.iter().filter(is_due).map(|entry| &self.all[entry.index])
    }

    /// Those that close the list of a message's headers, in their order.
    pub fn closing<'a>(&'a self, agenda: &'a Agenda) -> impl Iterator<Item = &'a Check> {
        agenda.entries.iter().map(|entry| &self.all[entry.index]).filter(|check| check.lists_all_headers())
    }

    /// 0 if the profile does not name it. Only one that is no [`Header`] is looked for by its `name`, in any case.
    #[inline]
    pub fn bit<'a>(&self, header: Option<Header>, name: impl FnOnce() -> &'a [u8]) -> Headers {
        header.map_or_else(|| self.bit_of_rare(name()), |header| self.usual.get(header as usize).copied().unwrap_or(0))
    }

    /// The bits of the usual headers among `kinds`, and whether the profile leaves one of them unnamed.
    #[inline]
    pub fn bits(&self, kinds: HeaderSet) -> (Headers, bool) {
        (kinds.numbers().fold(0, |set, number| set | self.usual[number]), kinds.exceeds(self.named))
    }

    /// The header of a bit. `None` for a rare name.
    #[inline]
    pub fn header(&self, bit: Headers) -> Option<Header> {
        *self.headers.get(bit.trailing_zeros() as usize)?
    }

    fn bit_of_rare(&self, name: &[u8]) -> Headers {
        let is_it = |&&index: &&usize| self.names[index].as_bytes().eq_ignore_ascii_case(name);
        self.rare.iter().find(is_it).map_or(0, |index| 1 << index)
    }

    pub fn names(&self, set: Headers) -> impl Iterator<Item = &str> {
        let first = set.trailing_zeros() as usize;
        let own = self.names.iter().enumerate().skip(first).filter(move |(bit, _)| set >> bit & 1 == 1);
        own.map(|(_, name)| name.as_str())
    }
}
