use std::collections::BTreeSet;

use cdr::Side::{Callee, Caller};
use cdr::{Side, Span};
use trunkmeter_mediation::conformance::marks;

use crate::*;

fn keys(record: &Record) -> Vec<(&str, Side, Option<&str>)> {
    record.detail.findings.iter().map(|finding| finding.key()).collect()
}

fn conforming() -> Call {
    let mut call = incoming();
    let identity = format!("P-Asserted-Identity: <{}>", call.uris[0]);
    call.header(&identity);
    call
}

#[test]
fn simulated_traffic_has_only_the_planted_findings() {
    let traffic = traffic::World::new(7, start()).traffic(start()..start() + Span::secs(8 * 3600));
    let found: BTreeSet<String> = measure(&traffic.messages)
        .0
        .iter()
        .flat_map(|r| {
            r.detail.findings.iter().map(move |f| {
                let sender = if Some(f.sender) == r.our_side() { "we" } else { "they" };
                format!("{} {sender}: {}", r.operator.as_ref().unwrap(), f.detail.as_ref().unwrap())
            })
        })
        .collect();
    assert_eq!(
        Vec::from_iter(found),
        [
            "BURA they: The INVITE has X-Switch-Node, which is not to be sent.",
            "JUGO we: The INVITE has X-Pbx-Extension, which is not to be sent."
        ]
    );
}

#[test]
fn a_departure_is_found_once_with_its_sender_and_its_line() {
    assert_eq!(keys(&record(conforming().invite(0.0).ring(1.0).answer(2.0).bye(9.0, Caller))), []);
    let mut c = conforming();
    c.header("X-Secret: 1").invite(0.0).repeat(0.0, 0.5).answer(2.0).request(3.0, "MESSAGE", Callee).bye(9.0, Caller);
    let mut meter = meter().keeping_traces(true);
    feed(&mut meter, &in_order(&[&c]));
    meter.finish();
    let (r, trace) = meter.calls().next().unwrap();
    assert_eq!(
        keys(&r),
        [("forbidden_header", Caller, Some("X-Secret")), ("forbidden_method", Callee, Some("MESSAGE"))]
    );
    assert!(r.detail.findings.iter().all(|finding| finding.clause.is_some()));
    let line = |mark: trunkmeter_mediation::conformance::Mark| {
        let text = String::from_utf8_lossy(&trace.messages[mark.message].data);
        text.lines().nth(mark.line).unwrap().split(' ').next().unwrap().to_owned()
    };
    assert_eq!(
        marks(&site(), &r, &trace).into_iter().map(line).collect::<Vec<_>>(),
        ["X-Secret:", "X-Secret:", "MESSAGE"]
    );
}

#[test]
fn a_waiver_sets_aside_one_rule_for_one_operator() {
    let with = |waivers: &str| {
        Site::from_toml(&traffic::SITE.replacen("[\"forbidden_header P-Charging-Vector\"]", waivers, 1))
    };
    let subjects = |waivers: &str, partner: &str| {
        let mut c = call(0, partner, SBC);
        let mut meter = Meter::new(Arc::new(with(waivers).unwrap()), Release::Final);
        feed(&mut meter, &c.header("X-One: 1").header("X-Two: 2").invite(0.0).reject(1.0, 486).messages);
        let findings = finish(meter).0.remove(0).detail.findings.into_iter();
        findings.filter(|f| f.rule == "forbidden_header").map(|f| f.subject.unwrap()).collect::<Vec<_>>()
    };
    assert_eq!(subjects("['forbidden_header x-one']", JUGO), ["X-Two"]);
    assert_eq!(subjects("['forbidden_header']", JUGO), [""; 0]);
    assert_eq!(subjects("['forbidden_header']", BURA), ["X-One", "X-Two"]);
    assert!(with("['forbiden_header']").unwrap_err().to_string().contains("no rule of its profile"));
}

#[test]
fn a_call_keeps_a_bounded_number_of_findings() {
    let mut c = conforming();
    (0..50).for_each(|number| _ = c.header(&format!("X-{number}: 1")));
    assert_eq!(record(c.invite(0.0).reject(1.0, 486)).detail.findings.len(), cdr::Finding::MAX);
}

#[test]
fn a_transport_is_judged_by_the_operators_own_profile() {
    let is_found = |partner: &str| {
        let mut c = call(0, partner, SBC);
        let mut meter = meter();
        let message = &c.invite(0.0).messages[0];
        let packet = traffic::stream::Streams::default().tcp(message.src, message.dst, &message.data);
        meter.frame(&Frame { at: message.at, link: LinkType::ETHERNET, data: &traffic::frame::ethernet(&packet) });
        keys(&finish(meter).0[0]).contains(&("transport", Caller, Some("tcp")))
    };
    assert_eq!([JUGO, PRUGA].map(is_found), [false, true]);
}
