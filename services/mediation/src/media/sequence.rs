//! Loss from sequence numbers (RFC 3550 A.1), with copies told apart from late packets.

use serde::{Deserialize, Serialize};

use super::emodel::Loss;

const MAX_DROPOUT: u16 = 3000;
const MAX_MISORDER: u16 = 100;

pub(super) enum Arrival {
    /// A packet not seen before, `age` places behind the highest. It counts as missed until it is played.
    New { age: u32 },
    /// The sender has restarted its counter, and this is the second packet since.
    Restart,
    /// A copy, or a jump that no next packet has confirmed.
    Ignored,
}

#[derive(Default, Serialize, Deserialize)]
pub(super) struct Sequence {
    highest: u16,
    /// How many of the 128 places behind the highest belong to this run of numbers; 0 before the first packet.
    depth: u32,
    /// Bit n stands for the number `highest - n`.
    received: u128,
    /// Lost, or too late to play.
    missed: u128,
    /// The number that would confirm a restart.
    confirming: Option<u16>,
    expected: u64,
    packets: u64,
    played: u64,
    /// Unbroken runs of missed packets.
    bursts: u64,
}

impl Sequence {
    pub fn add(&mut self, number: u16) -> Arrival {
        let ahead = number.wrapping_sub(self.highest);
        let behind = self.highest.wrapping_sub(number);
        let arrival = if self.depth == 0 {
            self.advance(number, 1);
            Arrival::New { age: 0 }
        } else if (1..MAX_DROPOUT).contains(&ahead) {
            self.advance(number, ahead.into());
            Arrival::New { age: 0 }
        } else if behind < MAX_MISORDER {
            if self.received >> behind & 1 == 1 {
                return Arrival::Ignored;
            }
            self.fill(behind.into());
            Arrival::New { age: behind.into() }
        } else if self.confirming.replace(number.wrapping_add(1)) == Some(number) {
            // The packet that announced the restart counts too.
            (self.depth, self.received, self.missed, self.confirming) = (1, 1, 0, None);
            (self.expected, self.packets, self.played) = (self.expected + 1, self.packets + 1, self.played + 1);
            self.advance(number, 1);
            Arrival::Restart
        } else {
            return Arrival::Ignored;
        };
        self.packets += 1;
        arrival
    }

    fn advance(&mut self, number: u16, places: u32) {
        self.bursts += u64::from(self.missed & 1 == 0);
        self.received = self.received.unbounded_shl(places) | 1;
        self.missed = !(!self.missed).unbounded_shl(places);
        (self.highest, self.depth) = (number, (self.depth + places).min(128));
        self.expected += u64::from(places);
    }

    fn fill(&mut self, age: u32) {
        self.received |= 1 << age;
        // It was sent before the first packet that we saw.
        if age >= self.depth {
            self.bursts += u64::from(self.missed >> (self.depth - 1) & 1 == 0);
            self.missed |= (1 << (age + 1)) - (1 << self.depth);
            self.expected += u64::from(age + 1 - self.depth);
            self.depth = age + 1;
        }
    }

    /// The packet `age` places behind the highest came in time after all, if it came.
    pub fn play(&mut self, age: u32) {
        let bit = 1u128.unbounded_shl(age);
        if self.missed & self.received & bit != 0 {
            self.missed &= !bit;
            self.played += 1;
            // It ends a burst of one, shortens a longer one, or splits one in two.
            self.bursts =
                (self.bursts + u64::from((self.missed & (bit << 1 | bit >> 1)).count_ones())).saturating_sub(1);
        }
    }

    /// Distinct, lost and discarded packets.
    pub fn counts(&self) -> (u32, u32, u32) {
        let narrow = |count: u64| u32::try_from(count).unwrap_or(u32::MAX);
        (narrow(self.packets), narrow(self.expected - self.packets), narrow(self.packets - self.played))
    }

    pub fn loss(&self) -> Loss {
        Loss { played: self.played, missed: self.expected - self.played, bursts: self.bursts }
    }
}
