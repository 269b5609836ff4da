//! A profile's checks, sorted beforehand by the messages that they concern.

use serde::Deserialize;

use super::{Check, Demand, Headers, Kind, REQUEST_URI, Statuses};
use crate::Header;

/// A set of header names is one word.
const MAX_HEADERS: usize = Headers::BITS as usize;
const STATUSES: u16 = 700;

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(try_from = "Vec<Check>")]
pub struct Checks {
    pub all: Vec<Check>,
    /// As the profile spells them. A name's place is its bit.
    names: Vec<String>,
    /// For each of those names.
    headers: Vec<Option<Header>>,
    /// By [`Header`].
    usual: Vec<Headers>,
    /// The places of the other names.
    rare: Vec<usize>,
    /// For each kind and status, the place of its agenda.
    agenda_of: Vec<u16>,
    agendas: Vec<Agenda>,
}

/// What is asked of the messages of one kind and status.
#[derive(Clone, Debug)]
pub struct Agenda {
    /// The headers that each must have, and all that each may have.
    required: Headers,
    pub allowed: Headers,
    entries: Vec<Entry>,
}

/// A check, with enough of it to tell whether it has anything to look at.
#[derive(Clone, Debug)]
struct Entry {
    /// In `all`.
    place: usize,
    needs: Headers,
    needs_body: bool,
    /// It says nothing beyond the agenda's own two sets.
    is_summed_up: bool,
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
        let (mut own, mut is_closed) = (Self { required: 0, allowed: 0, entries: Vec::new() }, false);
        for (place, check) in all.iter().enumerate().filter(|(_, check)| check.concerns(kind, status)) {
            let is_plain =
                matches!(check.asks, Demand::Headers { .. }) && check.when.is_none() && check.unless.is_empty();
            // A forbidden header cites the first check that closes the list.
            let closes = is_plain && check.lists_all_headers() && !std::mem::replace(&mut is_closed, true);
            if is_plain {
                (own.required, own.allowed) = (own.required | check.sets.0, own.allowed | check.sets.1);
            }
            let needs = check.when.as_ref().map_or(check.needs, |condition| condition.bit);
            own.entries.push(Entry { place, needs, needs_body: check.needs_body(), is_summed_up: is_plain && !closes });
        }
        own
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
        let (header, place) = (Header::named(name.as_bytes()), self.names.len());
        let known = self.bit(header, || name.as_bytes());
        if known != 0 {
            name.clone_into(&mut self.names[known.trailing_zeros() as usize]);
            return Ok(known);
        } else if place == MAX_HEADERS {
            return Err(format!("a profile's checks may name {MAX_HEADERS} headers"));
        }
        self.names.push(name.to_owned());
        self.headers.push(header);
        match header {
            Some(header) => self.usual[header as usize] = 1 << place,
            None => self.rare.push(place),
        }
        Ok(1 << place)
    }

    /// A status of `None` is a request.
    #[inline]
    pub fn agenda(&self, kind: Kind, status: Option<u16>) -> Option<&Agenda> {
        let place = self.agenda_of.get(kind as usize * usize::from(STATUSES) + usize::from(status.unwrap_or(0)))?;
        self.agendas.get(usize::from(*place))
    }

    /// Those that can matter to a message with the headers `present`, in their order.
    #[inline]
    pub fn due<'a>(&'a self, agenda: &'a Agenda, present: Headers, has_body: bool) -> impl Iterator<Item = &'a Check> {
        let lacks_any = agenda.required & !present != 0;
        let is_due = move |entry: &&Entry| {
            (lacks_any | !entry.is_summed_up)
                & (has_body | !entry.needs_body)
                & ((entry.needs == 0) | (entry.needs & present != 0))
        };
        agenda.entries.iter().filter(is_due).map(|entry| &self.all[entry.place])
    }

    /// 0 if the profile does not name it. Only one that is no [`Header`] is looked for by its `name`, in any case.
    #[inline]
    pub fn bit<'a>(&self, header: Option<Header>, name: impl FnOnce() -> &'a [u8]) -> Headers {
        header.map_or_else(|| self.bit_of_rare(name()), |header| self.usual.get(header as usize).copied().unwrap_or(0))
    }

    /// The other way round. `None` for a rare name.
    #[inline]
    pub fn header(&self, bit: Headers) -> Option<Header> {
        *self.headers.get(bit.trailing_zeros() as usize)?
    }

    fn bit_of_rare(&self, name: &[u8]) -> Headers {
        let is_it = |&&place: &&usize| self.names[place].as_bytes().eq_ignore_ascii_case(name);
        self.rare.iter().find(is_it).map_or(0, |place| 1 << place)
    }

    pub fn names(&self, set: Headers) -> impl Iterator<Item = &str> {
        let first = set.trailing_zeros() as usize;
        let own = self.names.iter().enumerate().skip(first).filter(move |(bit, _)| set >> bit & 1 == 1);
        own.map(|(_, name)| name.as_str())
    }
}
