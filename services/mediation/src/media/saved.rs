//! The media's part in a checkpoint.

use std::net::SocketAddr;

use cdr::{Side, Timestamp};

use super::{Claim, Media, Session, SessionId};

/// An address that a session holds, whose it is, and until when.
pub(crate) type Held = (SocketAddr, Side, Timestamp);

impl Media {
    /// Each session under its key, with all its packets so far and its addresses.
    pub fn saved<K>(&mut self, ids: Vec<(K, SessionId)>) -> Vec<(K, &Session, Vec<Held>)> {
        ids.iter().for_each(|&(_, id)| _ = self.flushed(id));
        ids.into_iter().filter_map(|(key, id)| Some((key, self.sessions.get(id)?, self.held(id)))).collect()
    }

    fn held(&self, id: SessionId) -> Vec<Held> {
        let own = |address: SocketAddr| self.claims.get(&address.into()).iter().find(|claim| claim.session == id);
        let endpoints = self.sessions.get(id).into_iter().flat_map(|session| &session.endpoints);
        endpoints.filter_map(|end| own(end.address).map(|claim| (end.address, claim.side, claim.until))).collect()
    }

    /// Sessions come back in the order of their calls. `renamed` gives the new id of one that is back.
    pub fn restore(
        &mut self,
        mut session: Session,
        held: Vec<Held>,
        renamed: impl Fn(SessionId) -> Option<SessionId>,
    ) -> SessionId {
        session.note_break();
        session.earlier_hop = session.earlier_hop.and_then(renamed);
        let session = self.sessions.insert(session);
        for (address, side, until) in held {
            self.claims.list(address.into()).push(Claim { session, side, until });
        }
        session
    }
}
