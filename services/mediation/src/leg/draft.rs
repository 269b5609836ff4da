//! What a record takes from its first message. That needs no call, so the intake can do it in the engine's place.

use std::net::SocketAddr;

use cdr::text::decoded;
use cdr::{Record, Site, Transport};
use wire::isup;
use wire::sip::Message;

use crate::identity;

/// The caller and the callee.
type Parties<'a> = (&'a SocketAddr, &'a SocketAddr);

/// `record` is a blank. It still has to be [described](describe).
pub(crate) fn draft(
    mut record: Box<Record>,
    message: &Message<'_>,
    transport: Transport,
    (src, dst): Parties<'_>,
) -> Box<Record> {
    (record.id, record.call_id) = (identity::record_id(message, src.ip(), dst.ip()), decoded(message.call_id()).into());
    (record.detail.src_ip, record.detail.dst_ip) = (Some(src.ip()), Some(dst.ip()));
    let signalled = record.detail.signalled.get_or_insert_default();
    (signalled.transport, signalled.src_port, signalled.dst_port) = (Some(transport), src.port(), dst.port());
    (signalled.from_tag, signalled.branch) = (decoded(message.from().tag).into(), decoded(message.branch()).into());
    name_parties(&mut record, message);
    record
}

/// In the place of those that an earlier message named.
pub(super) fn name_parties(record: &mut Record, message: &Message<'_>) {
    let isup = message.parts().isup.and_then(isup::parse);
    let iam = if let Some(isup::Message::Iam(iam)) = &isup { Some(iam) } else { None };
    let mut signalled = record.detail.signalled.take().unwrap_or_default();
    identity::note_parties(record, &mut signalled, message, iam);
    record.detail.signalled = Some(signalled);
}

/// Its routes and its numbers.
pub(crate) fn describe(record: &mut Record, site: &Site, (caller, callee): Parties<'_>) {
    if let Some(hop) = site.hop(caller.ip(), callee.ip()) {
        site.describe(record, &hop);
    }
}
