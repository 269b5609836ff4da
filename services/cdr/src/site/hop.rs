//! Whose call it is, going by its two addresses.

use std::cmp::Reverse;
use std::net::IpAddr;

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

/// Points and trunks from narrow to wide, then the core: the first range that fits decides.
#[derive(Clone, Debug, Default)]
pub(super) struct Addresses(Vec<(Network, Owner)>, Vec<Tier>);

/// A run of ranges with one prefix length, by their family and their leading bits.
type Tier = (u8, foldhash::HashMap<(bool, u128), Owner>);

fn leading(address: IpAddr, length: u8) -> (bool, u128) {
    let bits = match address {
        IpAddr::V4(address) => u128::from(address.to_bits()) << 96,
        IpAddr::V6(address) => address.to_bits(),
    };
    (address.is_ipv4(), bits.unbounded_shr(128 - u32::from(length)))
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
        let tier = |run: &[(Network, Owner)]| {
            let length = run[0].0.0.prefix_len();
            (length, run.iter().rev().map(|(network, owner)| (leading(network.0.addr(), length), *owner)).collect())
        };
        let tiers = ranges.chunk_by(|one, other| one.0.0.prefix_len() == other.0.0.prefix_len()).map(tier).collect();
        Self(ranges, tiers)
    }

    fn owner(&self, address: IpAddr) -> Option<Owner> {
        self.1.iter().find_map(|(length, owners)| owners.get(&leading(address.to_canonical(), *length))).copied()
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
        let ranges = self.addresses.0.iter().chain(&other.addresses.0);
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
    pub fn hop(&self, src: IpAddr, dst: IpAddr) -> Option<Hop<'_>> {
        use Owner::{Core, Point, Trunk};
        let Some(file) = &self.file else { return Some(Hop::default()) };
        let (from, to) = (self.addresses.owner(src), self.addresses.owner(dst));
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
        let name = hop.partner.map_or("generic", |partner| &partner.operator.profile);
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
