//! An intake apart from its meter.

use cdr::Span;
use fastrand::Rng;
use traffic::World;
use trunkmeter_mediation::{Batch, Intake};
use wire::Event;

use crate::*;

#[test]
fn the_records_are_the_same_whichever_half_begins_them_and_in_whose_memory() {
    let (mut rng, mut messages) =
        (Rng::with_seed(1), World::new(7, start()).traffic(start()..start() + Span::secs(3600)).messages);
    // So that some calls begin with a response, and some INVITEs come twice.
    messages.retain(|_| rng.u8(..20) > 0);
    let messages: Vec<_> = messages.into_iter().flat_map(|one| vec![one; 1 + usize::from(rng.u8(..20) == 0)]).collect();
    let (mut meter, mut records) = (meter(), Vec::new());
    let mut intake = Intake::new(site()).reusing(meter.blanks());
    for message in &messages {
        intake.relieve_engine(rng.u8(..4) > 0);
        intake.event(Event::Frame(Frame { at: message.at, link: LinkType::ETHERNET, data: &message.frame() }));
        if rng.u8(..50) == 0 {
            meter.digest(&intake.take(Batch::default()));
            meter.blanks().give(meter.calls().map(|(record, _)| record).inspect(|it| records.push(Record::clone(it))));
        }
    }
    intake.finish();
    meter.digest(intake.batch());
    let ((last, summary), (expected, expected_summary)) = (finish(meter), measure(&messages));
    records.extend(last);
    records.sort_by_key(|record| (record.setup_at, record.id));
    assert!(expected.len() > 100 && expected.iter().any(|record| record.has(cdr::Flag::NoInvite)));
    assert_eq!((records, summary.headline()), (expected, expected_summary.headline()));
}
