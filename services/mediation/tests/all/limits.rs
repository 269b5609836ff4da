use cdr::Flag;
use cdr::Side::Caller;
use traffic::Audio;
use traffic::frame::{fragments, udp};
use traffic::stream::{Streams, sctp};
use wire::Skip;

use crate::*;

#[test]
fn a_flood_of_invites_pushes_out_neither_an_answered_nor_a_ringing_call() {
    let site = Site::from_toml(&format!("{}\n[probe]\nmax_unanswered_calls = 100", traffic::SITE)).unwrap();
    let mut answered = incoming();
    let mut ringing = call(1, BURA, SBC);
    answered.invite(0.0).answer(1.0).bye(100.0, Caller);
    ringing.invite(0.5).ring(1.0).answer(50.0).bye(90.0, Caller);
    for same_call_id in [false, true] {
        let mut flood: Vec<Call> = (2..3002).map(|seed| call(seed, JUGO, SBC)).collect();
        for (number, call) in (0..).zip(&mut flood) {
            call.call_id = if same_call_id { answered.call_id.clone() } else { call.call_id.clone() };
            call.invite(2.0 + f64::from(number) / 1000.0);
        }
        let mut meter = Meter::new(Arc::new(site.clone()), Release::Final);
        for message in in_order(&flood.iter().chain([&answered, &ringing]).collect::<Vec<_>>()) {
            feed(&mut meter, &[message]);
            assert!(meter.state().calls() <= 102);
        }
        let (records, summary) = finish(meter);
        assert_eq!(records[..2], [record(&answered), record(&ringing)]);
        assert!(records[2..].iter().all(|record| record.has(Flag::NoFinalResponse)));
        assert_eq!((records.len(), summary.calls.evicted_calls), (3002, 2901));
    }
}

/// Sends a call in fragments, with `count` packets of a flood before each of its messages.
fn amid_a_flood(count: u32, mut flood: impl FnMut(u32) -> Vec<u8>) -> Summary {
    let c = incoming().invite(0.0).answer(1.0).bye(2.0, Caller).clone();
    let mut meter = meter();
    for (id, message) in (0..).zip(&c.messages) {
        let packets =
            (0..count).map(|number| flood(u32::from(id) * count + number)).chain(fragments(&message.packet(), id, 128));
        packets.for_each(|data| meter.frame(&Frame { at: message.at, link: LinkType(101), data: &data }));
    }
    let (records, summary) = finish(meter);
    assert_eq!(records, [record(&c)]);
    summary
}

fn stranger(number: u32) -> std::net::SocketAddr {
    (std::net::Ipv4Addr::from_bits(0xc612_0000 + number), 5060).into()
}

#[test]
fn floods_of_fragments_connections_and_associations_are_bounded_and_counted() {
    let sbc = (ip(SBC), 5060).into();
    let summary = amid_a_flood(5000, |number| fragments(&udp(stranger(number), sbc, 0, &[0; 99]), 1, 64).remove(0));
    assert!(summary.wire.evicted > 8000 && summary.wire.skipped(Skip::IncompleteFragments) == 25_000);
    let summary = amid_a_flood(21_000, |number| Streams::default().tcp(stranger(number), sbc, b"INVITE sip:"));
    assert!(summary.wire.evicted > 0 && summary.wire.skipped(Skip::OtherTcp) == 105_000);
    let half = |number| {
        sctp(stranger(number), sbc, number, &Streams::default().sctp_chunks(sbc, sbc, b"INVITE sip:x", 11)[..1])
    };
    assert_eq!(amid_a_flood(1000, half).wire.incomplete_sip, 5000);
}

#[test]
fn a_sender_that_keeps_changing_its_ssrc_is_cut_off() {
    let mut c = incoming();
    c.invite(0.0).answer(1.0);
    (0..100).for_each(|slot| _ = Audio::new(&mut c, Caller, 2.0).speak(&mut c, slot..slot + 1, |_| Some(0.0)));
    let (records, summary) = measure(&c.messages);
    assert_eq!((records[0].detail.streams.len(), summary.wire.skipped(Skip::TooManyStreams)), (64, 36));
}

#[test]
fn memory_follows_the_calls_in_progress() {
    let world = traffic::World::new(3, start());
    let mut meter = meter();
    feed(&mut meter, &world.traffic(start()..start() + cdr::Span::secs(3600)).messages);
    meter.advance(start() + cdr::Span::secs(7000));
    assert!(meter.records().count() > 300);
    assert_eq!(meter.state().calls(), 0);
}
