//! What a record takes from the message that begins its call.

use std::net::SocketAddr;

use cdr::text::decoded;
use cdr::{Record, Signalled, Site, Transport};
use wire::isup;
use wire::sip::Message;

use crate::identity;

/// The caller and the callee.
type Parties<'a> = (&'a SocketAddr, &'a SocketAddr);

/// A new call's record, with its id, routes and parties. The rest is filled in when the call ends.
pub(crate) fn begin_record(
    site: &Site,
    message: &Message<'_>,
    transport: Transport,
    (src, dst): Parties<'_>,
) -> Box<Record> {
    let mut record = Box::<Record>::default();
    record.id = identity::record_id(message, src.ip(), dst.ip());
    record.call_id = decoded(message.call_id()).into();
    record.detail.src_ip = Some(src.ip());
    record.detail.dst_ip = Some(dst.ip());
    record.detail.signalled = Some(Box::new(Signalled {
        transport: Some(transport),
        src_port: src.port(),
        dst_port: dst.port(),
        from_tag: decoded(message.from().tag).into(),
        branch: decoded(message.branch()).into(),
        ..Signalled::default()
    }));
    name_parties(&mut record, message);
    describe(&mut record, site, (src, dst));
    record
}

/// Takes the parties from this message, instead of those that an earlier one named.
pub(super) fn name_parties(record: &mut Record, message: &Message<'_>) {
    let isup = message.parts().isup.and_then(isup::parse);
    let iam = if let Some(isup::Message::Iam(iam)) = &isup { Some(iam) } else { None };
    let mut signalled = record.detail.signalled.take().unwrap_or_default();
    identity::note_parties(record, &mut signalled, message, iam);
    record.detail.signalled = Some(signalled);
}

/// Derives the record's routes and numbers from the site file.
pub(super) fn describe(record: &mut Record, site: &Site, (caller, callee): Parties<'_>) {
    if let Some(hop) = site.hop(caller.ip(), callee.ip()) {
        site.describe(record, &hop);
    }
}
