//! An intake apart from its meter.

use cdr::Span;
use fastrand::Rng;
use traffic::World;
use trunkmeter_mediation::Intake;
use wire::Event;

use crate::*;

#[test]
fn the_records_are_the_same_wherever_the_batches_end() {
    let mut rng = Rng::with_seed(1);
    let mut messages = World::new(7, start()).traffic(start()..start() + Span::secs(3600)).messages;
    // So that some calls begin with a response, and some INVITEs come twice.
    messages.retain(|_| rng.u8(..20) > 0);
    let messages: Vec<_> = messages.into_iter().flat_map(|one| vec![one; 1 + usize::from(rng.u8(..20) == 0)]).collect();
    let mut meter = meter();
    let mut records = Vec::new();
    let mut intake = Intake::new(site());
    for message in &messages {
        intake.event(Event::Frame(Frame { at: message.at, link: LinkType::ETHERNET, data: &message.frame() }));
        if rng.u8(..50) == 0 {
            meter.digest(&intake.take());
            records.extend(meter.records());
        }
    }
    intake.finish();
    meter.digest(intake.batch());
    let (last, summary) = finish(meter);
    let (expected, expected_summary) = measure(&messages);
    records.extend(last);
    records.sort_by_key(|record| (record.setup_at, record.id));
    assert!(expected.len() > 100 && expected.iter().any(|record| record.has(cdr::Flag::NoInvite)));
    assert_eq!((records, summary.headline()), (expected, expected_summary.headline()));
}

#[test]
fn a_site_that_changes_inside_a_batch_counts_from_there_on() {
    let renamed = Arc::new(Site::from_toml(&traffic::SITE.replace("\"JUGO\"", "\"LEVANT\"")).unwrap());
    let mut meter = meter();
    let mut intake = Intake::new(site());
    for (seed, next) in [(1, renamed.clone()), (2, site())] {
        let mut call = Call::new(seed, start() + Span::secs(10 * seed as i64), ip(JUGO), ip(SBC));
        call.header("X-Odd: 1");
        for message in &call.invite(0.0).answer(1.0).bye(2.0, cdr::Side::Caller).messages {
            intake.event(Event::Frame(Frame { at: message.at, link: LinkType::ETHERNET, data: &message.frame() }));
        }
        intake.set_site(next);
    }
    meter.digest(intake.batch());
    let records = finish(meter).0;
    let is_odd = |record: &Record| record.detail.findings.iter().any(|it| it.subject.as_deref() == Some("X-Odd"));
    let found: Vec<_> = records.iter().map(|record| (record.operator.as_deref(), is_odd(record))).collect();
    assert_eq!(found, [(Some("JUGO"), true), (Some("LEVANT"), true)]);
}

#[test]
fn batches_hold_fewer_messages_where_each_describes_many_streams() {
    let batches_of = |formats: usize, sections: usize| {
        let body = format!("m=a 1 R{}\n", " 0".repeat(formats)).repeat(sections);
        let mut call = incoming();
        let frame = call.body("application/sdp", format!("{body:.<600}")).invite(0.0).messages[0].frame();
        let mut intake = Intake::new(site());
        let mut batches = 0;
        for _ in 0..2000 {
            intake.event(Event::Frame(Frame { at: start(), link: LinkType::ETHERNET, data: &frame }));
            batches += intake.is_full().then(|| intake.take()).iter().count();
        }
        batches
    };
    // The messages are equally long. Eight sections take as much memory as one of them, and 256 formats five times as much.
    let usual = batches_of(1, 1);
    let many_sections = batches_of(1, 8);
    let many_formats = batches_of(32, 8);
    assert!(2 * many_sections > 3 * usual && many_formats > 5 * usual, "{usual}, {many_sections}, {many_formats}");
}
