use cdr::Side;
use cdr::evidence::{MAX_MESSAGES, Trace};

use crate::*;

fn trace(messages: &[Message]) -> Trace {
    let mut meter = meter().keeping_traces(true);
    feed(&mut meter, messages);
    meter.finish();
    let (_, trace) = meter.calls().next().unwrap();
    assert_eq!(Trace::unpack(&trace.pack()).as_ref(), Some(&trace));
    trace
}

fn first_lines(trace: &Trace) -> Vec<String> {
    trace
        .messages
        .iter()
        .map(|message| {
            String::from_utf8_lossy(&message.data[..11])
                .trim_start_matches("SIP/2.0 ")
                .split(' ')
                .next()
                .unwrap()
                .to_owned()
        })
        .collect()
}

#[test]
fn credentials_keys_and_key_presses_are_blanked_and_nothing_else_is() {
    let mut call = incoming();
    call.header("Proxy-Authorization: Digest username=\"SECRET\",\r\n response=\"SECRET\"")
        .header("Contact: <sip:trunk:SECRET@192.0.2.1:5060;postd=SECRET;lr>");
    let sdp = call.description(Side::Caller, "sendrecv")
        + "a=crypto:1 AES_CM_128_HMAC_SHA1_80 inline:SECRET\r\nk=clear:SECRET\r\na=ice-pwd:SECRET\r\n";
    let multipart = format!(
        "--b\r\nContent-Type: application/sdp\r\n\r\n{sdp}\r\n--b\r\nContent-Type: audio/basic\r\n\r\nSECRET\r\n--b--\r\n"
    );
    call.body("multipart/mixed;boundary=b", multipart).invite(0.0).answer(1.0);
    call.body("application/dtmf-relay", "Signal=SECRET").request(2.0, "INFO", Side::Caller);
    call.body("application/kpml-response+xml", "<kpml digits='SECRET'/>")
        .request(3.0, "NOTIFY", Side::Caller)
        .bye(4.0, Side::Caller);

    let kept = trace(&call.messages);
    assert_eq!(first_lines(&kept), ["INVITE", "200", "ACK", "INFO", "NOTIFY", "BYE", "200"]);
    for (kept, sent) in kept.messages.iter().zip(&call.messages) {
        assert_eq!((kept.at, kept.data.len()), (sent.at, sent.data.len()));
        assert!(!String::from_utf8_lossy(&kept.data).contains("SECRET"), "{}", String::from_utf8_lossy(&kept.data));
    }
    let invite = String::from_utf8_lossy(&kept.messages[0].data);
    for part in
        ["<sip:trunk:XXXXXX@192.0.2.1:5060;postd=XXXXXX;lr>", "SHA1_80 inline:XXXXXX\r\n", "m=audio", "\r\n--b--"]
    {
        assert!(invite.contains(part), "{part} is not in {invite}");
    }
    assert_eq!(kept.messages[5].data, call.messages[5].data);
}

#[test]
fn a_long_call_keeps_its_set_up_and_its_end_and_a_mirrors_copy_is_not_kept() {
    let mut call = incoming();
    call.invite(0.0).repeat(0.0, 0.001).repeat(0.0, 0.5).answer(1.0);
    (1..=100).for_each(|minute| _ = call.reinvite(60.0 * f64::from(minute), Side::Caller, "sendrecv"));
    let kept = trace(&in_order(&[call.bye(7000.0, Side::Callee)]));
    let lines = first_lines(&kept);
    assert_eq!((lines.len(), lines.len() + kept.omitted as usize), (MAX_MESSAGES, 306));
    assert_eq!([&lines[..4], &lines[MAX_MESSAGES - 2..]].concat(), ["INVITE", "INVITE", "200", "ACK", "BYE", "200"]);
}

#[test]
fn two_probes_traces_merge_into_one_in_either_order() {
    let mut call = incoming();
    call.invite(0.0).ring(1.0).answer(2.0).bye(9.0, Side::Caller);
    let without = |lost: usize| trace(&[&call.messages[..lost], &call.messages[lost + 1..]].concat());
    assert_eq!(without(1).merged(without(4)), trace(&call.messages));
    assert_eq!(without(4).merged(without(1)), trace(&call.messages));
    assert_eq!(Trace::unpack(&without(1).pack()[..40]), None);
}
