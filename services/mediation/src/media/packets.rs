//! Which session a packet belongs to.

use std::net::SocketAddr;

use cdr::{Side, Timestamp};
use wire::{Envelope, Skip, rtcp, rtp};

use super::runs::Destination;
use super::{Address, Claim, GRACE, Media, SessionId, below};

impl Media {
    /// The latest call that names `address` and is still going, else one that has only just ended.
    fn owner(&self, address: Address, at: Timestamp) -> Option<Claim> {
        let mut just_ended = None;
        for claim in self.claims.get(&address).iter().rev().filter(|claim| at <= claim.until) {
            match self.sessions[claim.session].phase.ended_at {
                Some(end) if at > end => just_ended = just_ended.or((at - end <= GRACE).then_some(*claim)),
                _ => return Some(*claim),
            }
        }
        just_ended
    }

    /// Takes in a packet that was captured just now, if it goes on with a run.
    #[inline(always)]
    pub fn follow_run(&mut self, now: Timestamp, to: Address, data: &[u8]) -> bool {
        Destination::of(to).zip(rtp::Packet::parse(data)).is_some_and(|(to, packet)| self.runs.follow(to, now, &packet))
    }

    /// Only where the address is this session's for good, so that no packet's time can change its owner.
    fn open_run(&mut self, id: SessionId, sender: Side, address: Address) -> Option<()> {
        let to = Destination::of(address)?;
        let claim = self.claims.get(&address).last()?;
        let is_its = (claim.session, claim.side.other(), claim.until) == (id, sender, Timestamp::MAX);
        is_its.then(|| self.sessions[id].open_run(id, sender, to))?.map(|run| self.runs.open(run))
    }

    /// `now` is the engine's clock. It differs from the envelope's if a capture agent states the times.
    #[inline(never)]
    pub fn packet(&mut self, now: Timestamp, envelope: &Envelope, data: &[u8]) -> Result<(), Skip> {
        let at = envelope.at;
        let is_rtcp = rtcp::is_rtcp(data);
        let rtp = rtp::Packet::parse(data);
        let owner = |address: &SocketAddr| {
            self.owner((*address).into(), at).or_else(|| self.owner(is_rtcp.then(|| below(*address))?.into(), at))
        };
        let found = owner(&envelope.dst).map(|claim| (claim.session, claim.side.other()));
        let Some((id, sender)) = found.or_else(|| owner(&envelope.src).map(|claim| (claim.session, claim.side))) else {
            // One DNS message in four starts like RTP, but audio never uses a well-known port.
            let could_be_media = envelope.src.port().min(envelope.dst.port()) >= 1024;
            return Err(if could_be_media && (is_rtcp || rtp.is_some()) { Skip::UnclaimedRtp } else { Skip::OtherUdp });
        };
        self.flush_run(self.sessions[id].runs[sender as usize].filter(|_| rtp.is_some()));
        let session = &mut self.sessions[id];
        let mut is_audio = false;
        match rtp {
            // T.38 has no header to know it by, and can look like RTP.
            _ if session.phase.t38 && !rtp.is_some_and(|packet| session.has_stream(packet.ssrc)) => {}
            Some(packet) => is_audio = session.rtp(envelope, sender, &packet)?,
            None if is_rtcp => session.rtcp(at, sender, data),
            None if session.phase.fax => {}
            None => return Err(Skip::OtherUdp),
        }
        // A packet cannot show that a call is alive later than it arrives, whatever time it states.
        let at = at.min(now - session.phase.clock_offset + GRACE);
        let mut hop = Some(id);
        while let Some(session) = hop.and_then(|id| self.sessions.get_mut(id)) {
            session.last_packet = session.last_packet.max(Some(at));
            hop = session.earlier_hop;
        }
        if is_audio && envelope.at == now {
            self.open_run(id, sender, envelope.dst.into());
        }
        Ok(())
    }
}
