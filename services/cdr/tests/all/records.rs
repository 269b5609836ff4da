use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use serde_json::json;
use trunkmeter_cdr::event::{Content, Event};
use trunkmeter_cdr::{Flag, Provenance, Record, Side, Span, csv, text};

const CORE: &str = r#"{"id":"8c2f0d1e-5b7a-4c39-9e61-0f3a2b4c5d6e","call_id":"c","direction":"incoming","b_number":"+3851","setup_at":"2026-10-25T00:59:50Z","answered_at":"2026-10-25T03:00:00.2509+02:00","ended_at":"2026-10-25T01:01:00.251Z","duration_ms":60001,"sip_status":200,"flags":null}"#;

fn record() -> Record {
    Record::from_json(CORE.as_bytes()).unwrap()
}

#[test]
fn the_csv_starts_at_the_answer_in_local_time_and_rounds_up() {
    let mut row = String::new();
    csv::write_row(&mut row, &record(), chrono_tz::Europe::Zagreb);
    assert!(row.starts_with(",,+3851,,,,2026-10-25,02:00:00,61,8c2f0d1e"), "{row}");
    assert!(row.contains(",2026-10-25T01:00:00.250Z,"), "{row}");
    assert_eq!(row.matches(',').count(), csv::header().matches(',').count());
}

#[test]
fn a_cell_never_runs_as_a_formula() {
    for (sent, cell) in [
        ("=1+1", "'=1+1"),
        ("+1+1", "'+1+1"),
        (" @x", "' @x"),
        ("-1", "'-1"),
        ("1;=2", "\"1;=2\""),
        ("a\"b", "\"a\"\"b\""),
    ] {
        let mut row = String::new();
        csv::write_row(&mut row, &Record { a_number: Some(sent.into()), ..record() }, chrono_tz::UTC);
        assert!(row.starts_with(&format!(",{cell},")), "{row}");
    }
}

#[test]
fn what_cannot_be_stored_becomes_a_replacement_character() {
    let json = CORE.replace("+3851", r"a\u0000b\\u0000\ud83d\ude00\udc00");
    assert_eq!(Record::from_json(json.as_bytes()).unwrap().b_number.unwrap(), "a\u{fffd}b\\u0000😀\u{fffd}");
    assert_eq!(text::from_wire(b"a\0\xff"), "a\u{fffd}\u{fffd}");
}

#[test]
fn a_bad_record_names_its_field() {
    for (right, wrong, named) in [
        ("\"incoming\"", "\"sideways\"", "direction: unknown variant `sideways`"),
        ("null", "[\"odd\"]", "flags[0]: unknown variant `odd`"),
        ("00:59:50Z", "00:59:50", "setup_at: \"2026-10-25T00:59:50\" is not a time"),
        ("01:01:00", "00:01:00", "ended_at"),
        ("\"call_id\":\"c\",", "", "missing field `call_id`"),
        ("\"call_id\":\"c\",", "\"call_id\":\"c\",\"call\\u005fid\":\"d\",", "duplicate field `call_id`"),
        ("null", "null,\"mos\":4,\"other\":[1],\"other\":2,\"mos\":4", "duplicate field `mos`"),
        ("null", "null,\"src_ip\":\"10.0\"", "src_ip: invalid IP address"),
        ("null", "null,\"signalled\":{\"invites\":-1}", "signalled.invites: invalid value"),
        (CORE, "[]", "expected a record"),
        ("}", "} {}", "not one JSON object"),
        ("}", "", "not one JSON object"),
    ] {
        let error = Record::from_json(CORE.replace(right, wrong).as_bytes()).unwrap_err().to_string();
        assert!(error.contains(named) && !error.contains("line"), "{error}");
    }
}

#[test]
fn an_event_of_an_unknown_kind_is_skipped_but_a_newer_record_is_refused() {
    let mut line = Vec::new();
    Event::write_record(&mut line, "zg", 7, &record(), None).unwrap();
    let read = |from: &str, to: &str| Event::from_json(String::from_utf8_lossy(&line).replace(from, to).as_bytes());
    assert!(matches!(read("", "").unwrap().content, Content::Record(read, None) if *read == record()));
    assert!(matches!(read("\"record\"", "\"weather\"").unwrap().content, Content::Unknown));
    assert!(read("\"v\":1", "\"v\":2").unwrap_err().to_string().contains("upgrade"));
}

#[test]
fn counts_are_grouped_in_thousands() {
    assert_eq!([0, 999, 1000, 1_234_567].map(text::grouped), ["0", "999", "1,000", "1,234,567"]);
}

#[test]
fn two_probes_that_each_missed_something_make_one_whole_record() {
    let whole = record();
    let mut no_bye = Record { ended_at: whole.start(), duration_ms: 0, ..whole.clone() };
    no_bye.set(Flag::NoBye, true);
    let mut no_invite = Record { setup_at: whole.start(), b_number: None, ..whole.clone() };
    no_invite.set(Flag::NoInvite, true);
    let mut merged = no_bye.merged(&no_invite);
    assert_eq!((std::mem::take(&mut merged.detail.timings).len(), merged), (2, whole));
}

fn version() -> impl Strategy<Value = Record> {
    (0..3i64, any::<[bool; 6]>(), 0..3i64).prop_map(
        |(clock, [answered, invite, inferred, bye, named, audio], length)| {
            let mut r = record();
            r.setup_at = r.setup_at + Span::millis(50 * clock);
            r.answered_at = answered.then(|| r.setup_at + Span::secs(2));
            r.ended_at = r.setup_at + Span::secs(2 + length);
            r.duration_ms = r.answered_at.map_or(0, |at| (r.ended_at - at).whole_millis());
            r.set(Flag::NoInvite, !invite);
            r.set(Flag::AnswerInferred, answered && inferred);
            r.set(if answered { Flag::NoBye } else { Flag::NoFinalResponse }, !bye);
            r.a_number = named.then(|| "+1".into());
            r.detail.mos = audio.then_some(4.0 + length as f64 / 10.0);
            r
        },
    )
}

proptest! {
    #![proptest_config(Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn the_order_of_arrival_does_not_matter(a in version(), b in version(), c in version()) {
        let merged = a.merged(&b).merged(&c);
        prop_assert_eq!(&merged, &c.merged(&a).merged(&b));
        prop_assert_eq!(&merged, &b.merged(&c).merged(&a));
        prop_assert_eq!(&merged, &merged.merged(&b));
    }
}

#[test]
fn a_result_is_told_in_words_and_then_in_codes() {
    for (answered, status, cause, by, words) in [
        (true, Some(200), Some(16), None, "Answered"),
        (true, Some(200), Some(8), None, "Answered, then pre-empted (cause 8)"),
        (false, Some(486), Some(17), Some(Side::Callee), "Busy (486, cause 17)"),
        (false, Some(408), Some(16), Some(Side::Caller), "Cancelled (408, cause 16)"),
        (false, None, None, None, "No final response"),
    ] {
        let mut r = Record { sip_status: status, q850_cause: cause, ..record() };
        r.answered_at = r.answered_at.filter(|_| answered);
        r.detail.released_by = by;
        assert_eq!(trunkmeter_cdr::cause::outcome(&r), words);
    }
}

/// A detail and a `signalled` with every field of the first release.
fn every_field() -> [serde_json::Value; 2] {
    let stream = json!({ "ssrc": 7, "sender": "caller", "codec": "PCMA", "packets": 50, "mos": 4.41 });
    let detail = json!({
        "src_ip": "10.0.99.255", "dst_ip": "2001:db8::1", "released_by": "callee", "pdd_ms": 0, "hold_ms": 12, "end_sign": "response",
        "flags": ["no_bye", "transit"], "linked_id": "8c2f0d1e-5b7a-4c39-9e61-0f3a2b4c5d6f", "b_class": "short_code",
        "timings": [{ "is_answer_inferred": false, "end": "response", "ended_at": "2026-10-25T00:59:51Z" }],
        "service_code": "112", "carrier_code": "01", "routing_prefix": "", "a_source": "isup", "presented_number": "a\"b",
        "private": true, "connected_number": "čćž😀", "diverted_from": "1\\2", "diversion_reason": "longer than eight\n",
        "access_number": "\u{1}", "caller_category": "\u{7f}", "origin_operator": "7", "origin_area": "8", "priority": 4,
        "international_origin": false, "functional_number": "9", "service": "fax", "codec": "G729", "streams": [stream, stream],
        "mos": 4.0, "mos_band": "wideband", "round_trip_ms": 0.1, "dtmf_events": 3, "findings": [{ "rule": "codec", "sender": "callee" }],
    });
    let signalled = json!({
        "transport": "websocket", "src_port": 5060, "dst_port": 65535, "from_tag": "a", "last_from_tag": "b", "to_tag": "c", "branch": "d",
        "invites": 2, "request_uri": "e", "from_uri": "f", "asserted_uris": ["g", "h"], "isup_calling": { "digits": "1", "nature": 3 },
        "diversion_uri": "i", "access_uri": "j", "connected_uris": ["k"], "linked_hop": ["l", "m"],
    });
    [detail, signalled]
}

/// Seals hash a record's JSON, so its bytes may never change. The first release wrote `records-1.jsonl`.
#[test]
fn the_json_is_that_of_the_first_release_and_reads_back_whichever_fields_are_set() {
    let mut expected = include_str!("../records-1.jsonl").lines();
    let [detail, signalled] = every_field();
    // All of the fields, none, and then every second, third and so on.
    for step in [1, 100, 2, 3, 5] {
        let some = |all: &serde_json::Value| {
            let fields = all.as_object().unwrap().clone().into_iter();
            serde_json::Value::Object(fields.skip(step - 1).step_by(step).collect())
        };
        let mut record = Record { detail: serde_json::from_value(some(&detail)).unwrap(), ..record() };
        for signalled in [None, Some(serde_json::from_value(some(&signalled)).unwrap())] {
            record.detail.signalled = signalled;
            let json = serde_json::to_string(&record).unwrap();
            assert_eq!(Some(&*json), expected.next());
            assert_eq!(serde_json::from_str::<Record>(&json).unwrap(), record);
        }
    }
}

#[test]
fn a_record_says_where_it_came_from() {
    let posted = record();
    let probed = Record::from_json(CORE.replace("null", r#"null,"signalled":{"invites":1}"#).as_bytes()).unwrap();
    assert_eq!(posted.provenance(), Provenance::Posted);
    assert_eq!(probed.provenance(), Provenance::Probe);
    assert_eq!(posted.merged(&probed).provenance(), Provenance::Probe);
}
