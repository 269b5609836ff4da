//! Whose call it is, going by its two addresses.

use std::cmp::Reverse;
use std::collections::BTreeSet;
use std::net::IpAddr;

use ipnet::IpNet;

use super::{Network, Operator, Site, SiteFile, Trunk};
use crate::Direction;
use crate::numbers::Plan;

#[derive(Clone, Copy, Debug)]
pub struct Partner<'a> {
    pub operator: &'a Operator,
    pub trunk: &'a Trunk,
}

/// A pair of addresses and a direction, as the site knows them.
#[derive(Clone, Copy, Debug, Default)]
pub struct Hop<'a> {
    pub direction: Direction,
    pub point: Option<&'a str>,
    pub partner: Option<Partner<'a>>,
    pub unknown_peer: bool,
}

#[derive(Clone, Copy, Debug)]
enum Owner {
    Point(usize),
    Trunk(usize, usize),
    Core,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Addresses {
    /// Points and trunks from narrow to wide, then the core: the first range that fits decides.
    ranges: Vec<(Network, Owner)>,
    v4: Intervals<u32>,
    v6: Intervals<u128>,
}

/// The addresses at which the owner changes, in their order, each with the owner from there on.
#[derive(Clone, Debug, Default)]
struct Intervals<Bits>(Vec<(Bits, Option<Owner>)>);

impl<Bits: Copy + Ord + TryFrom<u128> + Into<u128>> Intervals<Bits> {
    /// Each range is its first and its last address. An earlier one outranks a later one.
    fn new(ranges: Vec<(Bits, Bits, Owner)>) -> Self {
        let after = |last: Bits| last.into().checked_add(1)?.try_into().ok();
        let edges: BTreeSet<Bits> = ranges.iter().flat_map(|range| [Some(range.0), after(range.1)]).flatten().collect();
        let mut all: Vec<(Bits, Option<Owner>)> = edges.into_iter().map(|edge| (edge, None)).collect();
        for (first, last, owner) in ranges.into_iter().rev() {
            let inside = all.partition_point(|it| it.0 < first)..all.partition_point(|it| it.0 <= last);
            all[inside].iter_mut().for_each(|interval| interval.1 = Some(owner));
        }
        Self(all)
    }

    #[inline(always)]
    fn owner(&self, address: Bits) -> Option<Owner> {
        self.0[self.0.partition_point(|interval| interval.0 <= address).checked_sub(1)?].1
    }
}

impl Addresses {
    pub(super) fn new(file: &SiteFile) -> Self {
        let mut ranges = Vec::new();
        for (o, operator) in file.operators.iter().enumerate() {
            for (t, trunk) in operator.trunks.iter().enumerate() {
                ranges.extend(trunk.addresses.iter().map(|&network| (network, Owner::Trunk(o, t))));
            }
        }
        for (p, point) in file.points.iter().enumerate() {
            ranges.extend(point.addresses.iter().map(|&network| (network, Owner::Point(p))));
        }
        ranges.sort_by_key(|(network, owner)| (Reverse(network.0.prefix_len()), !matches!(owner, Owner::Point(_))));
        ranges.extend(file.site.core.iter().map(|&network| (network, Owner::Core)));
        let mut v4 = Vec::new();
        let mut v6 = Vec::new();
        for &(Network(network), owner) in &ranges {
            match network {
                IpNet::V4(net) => v4.push((net.network().to_bits(), net.broadcast().to_bits(), owner)),
                IpNet::V6(net) => v6.push((net.network().to_bits(), net.broadcast().to_bits(), owner)),
            }
        }
        Self { ranges, v4: Intervals::new(v4), v6: Intervals::new(v6) }
    }

    #[inline(always)]
    fn owner(&self, address: IpAddr) -> Option<Owner> {
        match address.to_canonical() {
            IpAddr::V4(address) => self.v4.owner(address.to_bits()),
            IpAddr::V6(address) => self.v6.owner(address.to_bits()),
        }
    }
}

impl Site {
    /// The trunk that has this address.
    pub fn partner_at(&self, address: IpAddr) -> Option<Partner<'_>> {
        let Owner::Trunk(operator, trunk) = self.addresses.owner(address)? else { return None };
        let operator = self.operators().get(operator)?;
        Some(Partner { operator, trunk: operator.trunks.get(trunk)? })
    }

    /// Whether the two take the same addresses for our own core, whose calls get no record.
    pub fn has_same_core(&self, other: &Self) -> bool {
        let is_core = |site: &Self, address: IpAddr| matches!(site.addresses.owner(address), Some(Owner::Core));
        let ranges = self.addresses.ranges.iter().chain(&other.addresses.ranges);
        let mut edges = ranges.flat_map(|(network, _)| [network.0.network(), network.0.broadcast()]);
        edges.all(|address| is_core(self, address) == is_core(other, address))
    }

    /// The point or the trunk that has this address.
    pub fn name_of(&self, address: IpAddr) -> Option<&str> {
        match self.addresses.owner(address)? {
            Owner::Point(point) => Some(&self.points().get(point)?.name),
            _ => Some(&self.partner_at(address)?.trunk.name),
        }
    }

    /// The hop of a call set up from `src` to `dst`; `None` for a leg to our own core, which is not recorded.
    #[inline]
    pub fn hop(&self, src: IpAddr, dst: IpAddr) -> Option<Hop<'_>> {
        use Owner::{Core, Point, Trunk};
        let Some(file) = &self.file else { return Some(Hop::default()) };
        let from = self.addresses.owner(src);
        let to = self.addresses.owner(dst);
        let in_core = |address: IpAddr| file.site.core.iter().any(|network| network.contains(address));
        let direction = match (from, to) {
            (Some(Point(_)), Some(Point(_))) if !in_core(src) && !in_core(dst) => Direction::Unknown,
            (Some(Point(_) | Core), Some(Point(_) | Core)) => return None,
            (_, Some(Point(_) | Core)) | (Some(Trunk(..)), None) => Direction::Incoming,
            (Some(Point(_) | Core), _) | (None, Some(Trunk(..))) => Direction::Outgoing,
            (Some(Trunk(..)), Some(Trunk(..))) | (None, None) => Direction::Unknown,
        };
        let ends = || [from, to].into_iter().flatten();
        let point = ends().find_map(|owner| if let Point(p) = owner { Some(&*file.points[p].name) } else { None });
        let partner = ends().filter(|_| direction != Direction::Unknown).find_map(|owner| match owner {
            Trunk(o, t) => Some(Partner { operator: &file.operators[o], trunk: &file.operators[o].trunks[t] }),
            _ => None,
        });
        let between_points = matches!((from, to), (Some(Point(_)), Some(Point(_))));
        Some(Hop { direction, point, partner, unknown_peer: partner.is_none() && !between_points })
    }

    /// The incoming and outgoing route of a call that is not in transit.
    pub(crate) fn routes<'a>(&'a self, hop: &Hop<'a>) -> (Option<&'a str>, Option<&'a str>) {
        let trunk = hop.partner.map(|partner| &*partner.trunk.name);
        match hop.direction {
            Direction::Incoming => (trunk, self.name()),
            Direction::Outgoing => (self.name(), trunk),
            Direction::Unknown => (None, None),
        }
    }

    /// The numbering plan for calls on a hop.
    pub fn plan(&self, hop: &Hop<'_>) -> Plan<'_> {
        self.plan_of(hop.partner.map(|partner| partner.operator))
    }

    pub(crate) fn plan_of(&self, operator: Option<&Operator>) -> Plan<'_> {
        let name = operator.map_or("generic", |operator| &operator.profile);
        let own = self.profiles().find(|(known, _)| *known == name).map(|(_, profile)| profile);
        if let Some(code) = own.and_then(|profile| profile.country_code.as_deref()) {
            return Plan { profiles: [own, None], country_code: Some(code) };
        }
        let country_code = self.country_code();
        let mut profiles = self.profiles().map(|(_, profile)| profile);
        let home = profiles.find(|profile| country_code.is_some() && profile.country_code.as_deref() == country_code);
        Plan { profiles: [own, home], country_code }
    }
}
