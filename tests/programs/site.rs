use cdr::{Side, Span, Timestamp};
use nix::sys::signal::Signal;
use serde_json::{Value, json};
use traffic::Call;
use traffic::file::pcap;

use crate::harness::*;
use crate::shipping::send_udp;

const STRANGER: [u8; 4] = [203, 0, 113, 7];
const JUGO: [u8; 4] = [198, 51, 100, 11];

fn call(seed: u64, start: Timestamp, from: [u8; 4]) -> Call {
    let mut call = Call::new(seed, start, from.into(), [192, 0, 2, 10].into());
    call.invite(0.0).answer(1.0).bye(61.0, Side::Caller);
    call
}

#[test]
fn a_new_peer_and_a_moved_trunk_are_billed_from_their_own_times_and_only_in_open_months() {
    let folder = Folder::new();
    let mut server = Server::start(&folder);
    let days = ["02-20", "03-05", "03-20"].map(|day| format!("2026-{day}T09:00:00Z").parse::<Timestamp>().unwrap());
    let calls = days.iter().flat_map(|&day| [(day, JUGO), (day + Span::secs(1), STRANGER)]);
    let mut messages: Vec<_> =
        (0..).zip(calls).flat_map(|(seed, (start, from))| call(seed, start, from).messages).collect();
    // The last of Jugo's goes on to Mistral.
    let mut onward = Call::new(4, days[2] + Span::millis(10), [192, 0, 2, 10].into(), [198, 51, 100, 31].into());
    onward.call_id = call(4, days[2], JUGO).call_id;
    messages.append(&mut onward.invite(0.0).answer(0.9).bye(61.0, Side::Caller).messages);
    folder.write("calls.pcap", pcap(&messages));
    let read = |server: &Server| {
        assert_eq!(run(&mut folder.command(&format!("trunkmeter-probe read {} calls.pcap", server.options()))).0, 0)
    };
    read(&server);
    let party = json!({ "name": "Somebody", "country": "HR" });
    for code in ["JUGO", "BURA"] {
        server.api(
            &format!("PUT agreements/{code}/incoming"),
            json!({ "currency": "EUR", "ours": party, "theirs": party }),
        );
        server.deck(
            &format!("{code}/incoming"),
            "prefix,rate\n385,1",
            json!({ "apply": true, "effective_at": "2026-01-01" }),
        );
    }
    server.wait_for_prices();
    let statement = |server: &Server, path: &str| server.api(&format!("GET statements/{path}"), "");
    server.api(
        "POST statements/JUGO/2026-02/close",
        json!({ "fingerprint": statement(&server, "JUGO/2026-02")["fingerprint"] }),
    );
    let save = |query: &str, text: &str| {
        let moves = server.api(&format!("POST site/preview?{query}"), text)["moves"].take();
        server.api(&format!("POST site/versions?{query}"), text);
        eventually("the reassignment", || server.api("GET site/versions", "")["reassignment"].is_null().then_some(()));
        server.wait_for_prices();
        let brief = |it: &Value| json!([it["before"]["trunk"], it["after"]["trunk"], it["calls"], it["is_closed"]]);
        moves.as_array().unwrap().iter().map(brief).collect::<Value>()
    };
    let owners = |server: &Server| {
        server
            .exported()
            .iter()
            .map(|row| format!("{}/{}", row["operator"], row["incoming_route"]))
            .collect::<Vec<_>>()
            .join(" ")
    };

    assert_eq!(server.api("GET site/unknown-peers", "")["rows"][0]["calls"], 3);
    assert_eq!(server.api("GET cdrs?address=203.0.113.7", "")["rows"].as_array().unwrap().len(), 3);
    let moved = traffic::SITE
        .replace("198.51.100.11", "198.51.100.19")
        .replace(r#""198.51.100.21""#, r#""198.51.100.21", "198.51.100.11""#);
    assert_eq!(save("effective_at=2026-03-10&based_on=1", &moved), json!([["JUGO-ZG", "BURA-ZG", 1, false]]));
    let added = moved.replace("198.51.100.12", "203.0.113.7");
    assert_eq!(
        save("effective_at=2026-01-01", &added),
        json!([[null, "JUGO-ST", 2, false], [null, "JUGO-ST", 1, true]])
    );
    let expected = "JUGO/JUGO-ZG / JUGO/JUGO-ZG JUGO/JUGO-ST MISTRAL/BURA-ZG BURA/BURA-ZG JUGO/JUGO-ST";
    assert_eq!(owners(&server), expected);
    let billed = |path: &str| statement(&server, path)["accounts"][0]["usage"][0]["total"]["calls"].take();
    assert_eq!(json!([billed("JUGO/2026-02"), billed("JUGO/2026-03"), billed("BURA/2026-03")]), json!([1, 3, 1]));
    assert_eq!(server.api("GET qos?operator=BURA", "")["rows"][0]["attempts"], 1);

    let hidden = added.replace("10.20.0.0/16", "10.0.0.0/8");
    for (query, text, status, reason) in [
        ("effective_at=9000-01-01", &*hidden, 422, "core"),
        ("based_on=1", &*added, 409, "version 3"),
        ("", "[site]\nnme = 1", 422, "line 2"),
        ("effective_at=soon", &added, 400, "soon"),
    ] {
        let reply = server.ask(&format!("POST /api/v1/site/versions?{query}"), text.as_bytes());
        assert!(reply.status == status && reply.text.contains(reason), "{}", reply.text);
    }
    // Neither the unchanged file of --config nor a probe that still has it undoes anything.
    server.process.stop(Signal::SIGTERM);
    server.process = Server::launch(&folder, &server.address);
    read(&server);
    assert_eq!((owners(&server), server.api("GET site/file", "")["version"].take()), (expected.to_owned(), json!(3)));
    assert_eq!(statement(&server, "JUGO/2026-02")["late"], json!([]));
}

#[test]
fn a_probe_without_a_site_file_follows_the_servers_and_keeps_a_copy() {
    let folder = Folder::new();
    let hep = free_address();
    let mut server = Server::start(&folder);
    let options = server.options().replace("--config site.toml ", "");
    let start = || {
        Process::start(
            &mut folder.command(&format!("trunkmeter-probe live {options} --format csv --spool spool --hep {hep}")),
        )
    };
    let now = Timestamp::from(std::time::SystemTime::now()) - Span::secs(100);
    let mut probe = start();
    probe.wait_for("Watching").wait_for("site file is in use");
    send_udp("127.0.0.1", &hep, "", &call(1, now, STRANGER).messages);
    eventually("the peer", || {
        (server.api("GET site/unknown-peers", "")["rows"][0]["src_ip"] == "203.0.113.7").then_some(())
    });
    server.api("POST site/versions", traffic::SITE.replace("198.51.100.12", "203.0.113.7"));
    eventually("the copy", || {
        std::fs::read_to_string(folder.path("spool/site.toml")).unwrap().contains("203.0.113.7").then_some(())
    });
    server.process.stop(Signal::SIGTERM);
    probe.stop(Signal::SIGTERM);
    let mut probe = start();
    probe.wait_for("Watching");
    send_udp("127.0.0.1", &hep, "", &call(2, now, STRANGER).messages);
    probe.wait_for("JUGO-ST");
}
