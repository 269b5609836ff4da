use cdr::Side::{Callee, Caller};
use cdr::{Band, Flag, Service, Stream};
use traffic::{Audio, Codec};

use crate::*;

fn answered(codec: Codec) -> Call {
    let mut c = incoming();
    c.codec = codec;
    c.invite(0.0).answer(1.0).bye(60.0, Caller);
    c
}

/// 20 seconds from the caller, each slot with its delay or lost.
fn stream(codec: Codec, fate: impl FnMut(u32) -> Option<f64>) -> Stream {
    let mut c = answered(codec);
    let mut audio = Audio { sequence: 65_000, timestamp: u32::MAX - 9000, ..Audio::new(&mut c, Caller, 2.0) };
    audio.speak(&mut c, 0..1000, fate);
    record(&c).detail.streams.remove(0)
}

fn counts(stream: &Stream) -> (u32, u32, u32) {
    (stream.packets, stream.lost, stream.discarded)
}

#[test]
fn scores_follow_the_e_model() {
    // Worked out from G.107 and G.113 for this loss and burst length.
    for (codec, period, burst, mos, band) in [
        (Codec::PCMA, 1000, 0, 4.41, Band::Narrowband),
        (Codec::PCMA, 100, 1, 4.33, Band::Narrowband),
        (Codec::PCMA, 100, 5, 3.82, Band::Narrowband),
        (Codec::G729, 1000, 0, 4.10, Band::Narrowband),
        (Codec::G729, 50, 1, 3.79, Band::Narrowband),
        (Codec::AMR_WB, 1000, 0, 4.34, Band::Wideband),
    ] {
        let s = stream(codec, |slot| (!(10..10 + burst).contains(&(slot % period))).then_some(0.0));
        assert_eq!(
            (s.lost, s.mos, s.mos_band, s.jitter_max_ms),
            (1000 / period * burst, Some(mos), Some(band), Some(0.0)),
            "{codec:?}"
        );
    }
}

#[test]
fn jitter_settles_at_the_difference_between_neighbours() {
    let s = stream(Codec::AMR_WB, |slot| Some(0.005 * f64::from(slot % 2)));
    assert_eq!((s.jitter_max_ms, s.dscp), (Some(5.0), Some(46)));
    assert!((4.9..5.0).contains(&s.jitter_mean_ms.unwrap()));
}

#[test]
fn a_late_packet_is_not_lost_and_is_discarded_only_beyond_the_buffer() {
    let late = |delay: f64| counts(&stream(Codec::PCMA, |slot| Some(if slot % 100 == 0 { delay } else { 0.0 })));
    assert_eq!((late(0.055), late(0.065), late(1.5)), ((1000, 0, 0), (1000, 0, 10), (1000, 0, 10)));
}

#[test]
fn a_buffer_follows_a_lasting_change_of_delay_but_not_a_stall() {
    assert_eq!(counts(&stream(Codec::PCMA, |slot| Some(if slot < 500 { 0.0 } else { 0.3 }))), (1000, 0, 0));
    let stall = |slot: u32| Some(if (500..520).contains(&slot) { f64::from(520 - slot) * 0.02 - 0.001 } else { 0.0 });
    assert_eq!(counts(&stream(Codec::PCMA, stall)), (1000, 0, 17));
}

#[test]
fn restarts_copies_silence_and_comfort_noise_are_no_loss() {
    let mut c = answered(Codec::PCMA);
    let mut audio = Audio::new(&mut c, Caller, 2.0);
    audio.speak(&mut c, 0..100, |_| Some(0.0)).packet(&mut c, 100, 0.0, 13, &[60]);
    audio.speak(&mut c, 400..500, |_| Some(0.0));
    audio.sequence = audio.sequence.wrapping_add(30_000);
    audio.timestamp = 5;
    audio.speak(&mut c, 500..600, |_| Some(0.0));
    c.messages.extend(c.messages.clone());
    let [s] = record(&c).detail.streams.try_into().unwrap();
    assert_eq!(
        (counts(&s), s.jitter_max_ms, s.mos, s.codec.unwrap()),
        ((301, 0, 0), Some(0.0), Some(4.41), "PCMA".into())
    );
}

#[test]
fn keys_are_counted_once_each_and_tones_are_no_keys() {
    let mut c = answered(Codec::PCMA);
    Audio::new(&mut c, Caller, 2.0)
        .speak(&mut c, 0..50, |_| Some(0.0))
        .event(&mut c, 50, 7)
        .event(&mut c, 55, 7)
        .event(&mut c, 60, 32);
    let r = record(&c);
    assert_eq!((r.detail.dtmf_events, r.detail.streams[0].jitter_max_ms), (Some(2), Some(0.0)));
    let mut c = answered(Codec::PCMA);
    c.body("application/dtmf-relay", "Signal=1").request(5.0, "INFO", Caller).repeat(5.0, 5.5);
    assert_eq!(record(&c).detail.dtmf_events, Some(1));
}

#[test]
fn srtp_is_measured_by_its_headers_and_its_payload_is_not_believed() {
    let mut c = incoming();
    let secure = |c: &Call, side| c.description(side, "sendrecv").replace("RTP/AVP", "RTP/SAVP");
    let offer = secure(&c, Caller);
    let answer = secure(&c, Callee);
    c.body("application/sdp", offer).invite(0.0).body("application/sdp", answer).answer(1.0);
    Audio::new(&mut c, Caller, 2.0).speak(&mut c, 0..50, |slot| (slot != 9).then_some(0.0)).event(&mut c, 50, 36);
    let d = record(&c).detail;
    assert_eq!((counts(&d.streams[0]), d.dtmf_events, d.service), ((54, 1, 0), Some(1), Some(Service::Voice)));
}

#[test]
fn the_call_has_the_score_of_its_worse_direction() {
    let mut c = answered(Codec::PCMA);
    Audio::new(&mut c, Caller, 2.0).speak(&mut c, 0..1000, |_| Some(0.0));
    Audio::new(&mut c, Callee, 2.0).speak(&mut c, 0..1000, |slot| (slot % 100 != 10).then_some(0.0));
    assert_eq!(record(&c).score(), Some((4.33, Band::Narrowband)));
}

#[test]
fn the_round_trip_is_the_sum_of_both_halves_on_its_own_port_or_multiplexed() {
    for port_offset in [1, 0] {
        let mut c = answered(Codec::PCMA);
        let [caller, callee] = [Caller, Callee].map(|side| Audio::new(c.talk(2.0, 3.0), side, 0.0));
        caller.report(&mut c, 5.0, port_offset, 111, (0, 0.0));
        callee.report(&mut c, 7.5, port_offset, 222, (111, 2.0));
        assert_eq!(record(&c).detail.round_trip_ms, None);
        caller.report(&mut c, 8.6, port_offset, 333, (222, 1.0));
        let d = record(&c).detail;
        assert_eq!((d.round_trip_ms, d.mos, d.streams.len()), (Some(600.0), Some(3.96), 4));
    }
}

#[test]
fn audio_follows_a_reinvite_to_another_address_and_codec() {
    let mut c = answered(Codec::PCMA);
    c.talk(2.0, 4.0).codec = Codec::G729;
    c.media = [(ip("203.0.113.5"), 4000).into(), (ip("203.0.113.6"), 4002).into()];
    let r = record(c.reinvite(4.0, Callee, "sendrecv").talk(4.1, 5.1));
    let streams: Vec<_> = r.detail.streams.iter().map(|s| (s.codec.as_deref().unwrap(), s.packets)).collect();
    assert_eq!(
        (streams, r.detail.codec.as_deref()),
        (vec![("PCMA", 100), ("PCMA", 100), ("G729", 50), ("G729", 50)], Some("G729"))
    );
}

#[test]
fn the_next_call_on_a_port_never_lengthens_one_whose_bye_was_lost() {
    let mut first = incoming();
    let mut next = call(1, JUGO, SBC);
    next.media = first.invite(0.0).answer(1.0).talk(2.0, 4.02).media;
    let [old, new] = records(&[&first, next.invite(100.0).answer(101.0).talk(102.0, 120.0).bye(110.0, Caller)]);
    assert_eq!((times(&old).2, old.detail.streams.len(), new.detail.streams.len()), (4.0, 2, 2));
}

#[test]
fn behind_nat_audio_is_found_by_its_source() {
    let mut c = answered(Codec::PCMA);
    c.media[0] = (ip("203.0.113.77"), 61_000).into();
    assert_eq!(record(c.talk(2.0, 3.0)).detail.streams.iter().map(|s| s.sender).collect::<Vec<_>>(), [Caller, Callee]);
}

#[test]
fn one_way_audio_is_flagged_unless_the_call_is_on_hold() {
    for (attribute, flags) in [("sendrecv", &[Flag::OneWayAudio][..]), ("sendonly", &[])] {
        let mut c = answered(Codec::PCMA);
        Audio::new(c.reinvite(1.5, Callee, attribute), Callee, 2.0).speak(&mut c, 0..200, |_| Some(0.0));
        assert_eq!(record(&c).detail.flags, flags);
    }
}

#[test]
fn an_announcement_is_early_media_and_costs_nothing() {
    let mut c = incoming();
    c.invite(0.0).sdp(Callee, "sendonly").respond(0.5, "INVITE", 183).reject(6.0, 404);
    Audio::new(&mut c, Callee, 0.6).speak(&mut c, 0..200, |_| Some(0.0));
    let r = record(&c);
    assert_eq!((r.duration_ms, r.detail.flags, r.detail.streams[0].packets), (0, vec![Flag::EarlyMedia], 200));
}

#[test]
fn fax_and_data_calls_get_no_score() {
    let service = |c: &mut Call| {
        let detail = record(c.talk(2.0, 3.0)).detail;
        (detail.service.unwrap(), detail.mos.is_some())
    };
    assert_eq!(service(answered(Codec::PCMA).switch_to_fax(4.0)), (Service::Fax, false));
    assert_eq!(service(answered(Codec::PCMA).reinvite(4.0, Callee, "gpmd:8 vbd=yes")), (Service::Fax, false));
    assert_eq!(service(answered(Codec::PCMA).reinvite(4.0, Callee, "silenceSupp:off - - - -")), (Service::Fax, false));
    assert_eq!(service(&mut answered(Codec::CLEARMODE)), (Service::Clearmode, false));

    let mut declined = answered(Codec::PCMA);
    declined
        .body("application/sdp", "v=0\nc=IN IP4 192.0.2.10\nm=image 4000 udptl t38\n")
        .request(4.0, "INVITE", Callee)
        .reject(4.1, 488);
    assert_eq!(service(&mut declined), (Service::Voice, true));
    let habit = "silenceSupp:off - - - -";
    assert_eq!(
        service(incoming().sdp(Caller, habit).invite(0.0).answer(1.0).reinvite(4.0, Caller, habit)),
        (Service::Voice, true)
    );
}

#[test]
fn loss_is_not_scored_while_our_own_capture_drops_packets() {
    let lossy = |seed: u64, begins: f64| {
        let mut c = call(seed, JUGO, SBC);
        c.invite(begins).answer(begins + 1.0).bye(begins + 9.0, Caller);
        Audio::new(&mut c, Callee, begins + 1.0).speak(&mut c, 0..200, |_| Some(0.0));
        Audio::new(&mut c, Caller, begins + 1.0).speak(&mut c, 0..200, |slot| (slot != 50).then_some(0.0));
        c
    };
    let touched = lossy(1, 0.0);
    let later = lossy(2, 10.0);
    let mut meter = meter();
    meter.dropped(3, touched.time(2.0), touched.time(2.5));
    feed(&mut meter, &in_order(&[&touched, &later]));
    let (records, summary) = finish(meter);
    assert_eq!(
        records.iter().map(|r| (r.has(Flag::CaptureLoss), r.detail.mos)).collect::<Vec<_>>(),
        [(true, None), (false, Some(4.37))]
    );
    assert!(summary.notes()[0].starts_with("3 packets dropped by the capture itself"));
}

#[test]
fn a_call_without_a_record_takes_over_a_port_too_unless_it_is_the_same_call_passed_on() {
    let lost_bye = incoming().invite(0.0).answer(1.0).talk(2.0, 4.02).clone();
    let mut to_core = call(1, "10.20.0.5", SBC);
    let mut partial = call(2, BURA, SBC);
    (to_core.media[1], partial.media[1]) = (lost_bye.media[1], lost_bye.media[1]);
    for later in [to_core.invite(600.0).answer(601.0), partial.reinvite(601.0, Caller, "sendrecv")] {
        let [r] = records(&[&lost_bye, later.talk(602.0, 604.0)]);
        assert_eq!((times(&r).2, r.detail.streams.len()), (4.0, 2));
    }
    let mut inner = call(3, SBC, "10.20.0.5");
    inner.media = lost_bye.media;
    let [r] = records(&[&lost_bye, inner.invite(0.1).answer(1.1).reinvite(3.5, Caller, "sendrecv")]);
    assert_eq!(r, record(&lost_bye));
}

#[test]
fn very_late_packets_and_copies_are_no_restart() {
    assert_eq!(
        counts(&stream(Codec::PCMA, |slot| Some(if (300..302).contains(&slot) { 2.5 } else { 0.0 }))),
        (1000, 0, 2)
    );
    let mut c = answered(Codec::PCMA);
    Audio::new(&mut c, Caller, 2.0).speak(&mut c, 0..1000, |_| Some(0.0));
    let copies: Vec<_> = c
        .messages
        .iter()
        .filter(|m| !m.is_sip)
        .take(800)
        .map(|m| Message { at: m.at + cdr::Span::secs(3), ..m.clone() })
        .collect();
    c.messages.extend(copies);
    assert_eq!(counts(&record(&c).detail.streams[0]), (1000, 0, 0));
}

#[test]
fn a_restart_is_seen_even_when_it_goes_only_a_little_way_back_or_repeats_the_same_values() {
    for (packets, timestamps_too) in [(80, false), (300, true)] {
        let mut c = answered(Codec::PCMA);
        let mut audio = Audio { sequence: 0, ..Audio::new(&mut c, Caller, 2.0) };
        audio.speak(&mut c, 0..packets, |_| Some(0.0)).sequence = 0;
        audio.timestamp = audio.timestamp.wrapping_sub(if timestamps_too { 160 * packets } else { 0 });
        audio.speak(&mut c, packets..2 * packets, |_| Some(0.0));
        assert_eq!(counts(&record(&c).detail.streams[0]), (2 * packets, 0, 0));
    }
}

#[test]
fn t38_keeps_a_call_alive_and_is_never_taken_for_audio() {
    let mut c = incoming();
    c.invite(0.0).answer(1.0).switch_to_fax(2.0);
    let mut udptl = Audio::new(&mut c, Caller, 9.0);
    udptl.packet(&mut c, 0, 0.0, 18, b"page");
    let r = record(&c);
    assert_eq!((times(&r).2, r.detail.streams), (9.0, vec![]));
}
