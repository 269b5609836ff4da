//! Our scanner against rsip, on the messages that rsip can read.

use cdr::Span;
use rsip::prelude::*;
use wire::sip::{self, Header, Start};

use crate::*;

#[test]
fn the_scanner_agrees_with_rsip() {
    let mut compared = 0;
    let traffic = traffic::World::new(5, start()).traffic(start()..start() + Span::secs(3600));
    for message in traffic.messages.iter().filter(|message| message.is_sip) {
        let text = String::from_utf8(message.data.clone()).unwrap();
        // rsip misreads parameters in a URI's user part.
        if text.contains("phone-context") {
            continue;
        }
        let ours = sip::Message::parse(&message.data).unwrap();
        let theirs = rsip::SipMessage::try_from(&*text).unwrap();
        let text = |bytes: &[u8]| String::from_utf8(bytes.to_vec()).unwrap();
        match (&theirs, ours.start()) {
            (rsip::SipMessage::Request(request), Start::Request { method, uri }) => {
                assert_eq!((text(method), text(uri)), (request.method.to_string(), request.uri.to_string()));
            }
            (rsip::SipMessage::Response(response), Start::Response { status }) => {
                assert_eq!(status, response.status_code.code())
            }
            _ => panic!("one sees a request and the other a response in {ours:?}"),
        }
        let from = theirs.from_header().unwrap().typed().unwrap();
        let to = theirs.to_header().unwrap().typed().unwrap();
        let cseq = theirs.cseq_header().unwrap().typed().unwrap();
        let via = theirs.via_header().unwrap().typed().unwrap();
        let tag = |tag: Option<&rsip::param::Tag>| tag.map(ToString::to_string).unwrap_or_default();
        assert_eq!(
            [ours.from().uri, ours.from().tag, ours.to().uri, ours.to().tag].map(text),
            [from.uri.to_string(), tag(from.tag()), to.uri.to_string(), tag(to.tag())]
        );
        assert_eq!((ours.cseq, text(ours.cseq_method())), (cseq.seq, cseq.method.to_string()));
        assert_eq!(
            [ours.call_id(), ours.branch()].map(text),
            [theirs.call_id_header().unwrap().value().to_owned(), via.branch().unwrap().to_string()]
        );
        assert_eq!(ours.body, &theirs.body()[..]);
        for (name, header) in [
            ("P-Asserted-Identity", Header::AssertedIdentity),
            ("Reason", Header::Reason),
            ("Diversion", Header::Diversion),
        ] {
            let value = theirs.headers().iter().find_map(|other| match other {
                rsip::Header::Other(other, value) if other == name => Some(value.clone()),
                _ => None,
            });
            assert_eq!(ours.header(header).map(text), value);
        }
        compared += 1;
    }
    assert!(compared > 2000, "{compared}");
}

#[test]
fn the_fields_are_the_headers_whole_however_they_are_written() {
    let text = "BYE sip:a@b SIP/2.0\r\n Via: folded\r\nVIA : SIP/2.0/UDP a ; Branch = \"z\", x;branch=y\r\nf: \"a;tag=0\" <sip:a>;tag=1 ;x\n\
        no colon\r\nX-Odd: one\r\n\ttwo\r\nTo:<sip:b>;tags=2\r\ni: c\r\nCSeq:  7\tBYE\r\n\r\n";
    let message = sip::Message::parse(text.as_bytes()).unwrap();
    let names: Vec<_> =
        message.fields().iter().map(|field| str::from_utf8(field.name(message.head)).unwrap()).collect();
    assert_eq!(names, ["VIA", "f", "X-Odd", "To", "i", "CSeq"]);
    assert_eq!(message.fields()[2].value(message.head), b"one\r\n\ttwo");
    assert_eq!(
        [message.branch(), message.from().tag, message.to().tag, message.cseq_method()],
        [&b"z"[..], b"1", b"", b"BYE"]
    );
}
