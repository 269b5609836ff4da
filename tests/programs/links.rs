use cdr::{Span, Timestamp};
use serde_json::json;
use traffic::Call;
use traffic::file::pcap;

use crate::harness::*;

#[test]
fn keepalives_give_each_link_its_outages_however_often_they_are_shipped() {
    let folder = Folder::new();
    let server = Server::start(&folder);
    let start = "2026-03-02T08:00:00Z".parse::<Timestamp>().unwrap();
    let mut messages = Vec::new();
    let [zagreb, split, jugo_zg, jugo_st] =
        ["192.0.2.10", "192.0.2.20", "198.51.100.11", "198.51.100.12"].map(|address| address.parse().unwrap());
    for turn in 0..40 {
        let seed = 2 * turn as u64;
        let at = start + Span::secs(30 * turn);
        // We ask on one link, which is away for five minutes. A refusal is a response too.
        let mut ours = Call::new(seed, at, zagreb, jugo_zg);
        match turn {
            10..20 => ours.keepalive(0.0).repeat(0.0, 0.5).repeat(0.0, 11.5),
            _ => ours.keepalive(0.0).respond(0.02, "OPTIONS", if turn < 5 { 200 } else { 404 }),
        };
        messages.append(&mut ours.messages);
        // They ask on the other, and fall silent.
        if turn <= 10 {
            messages.append(
                &mut Call::new(seed + 1, at, jugo_st, split).keepalive(0.0).respond(0.001, "OPTIONS", 200).messages,
            );
        }
    }
    for seed in 100..300 {
        messages.append(&mut Call::new(seed, start, jugo_zg, zagreb).invite(0.0).reject(1.0, 486).messages);
    }
    messages.sort_by_key(|message| message.at);
    folder.write("link.pcap", pcap(&messages));
    for _ in 0..2 {
        assert_eq!(run(&mut folder.command(&format!("trunkmeter-probe read {} link.pcap", server.options()))).0, 0);
    }
    assert_eq!(server.exported().len(), 200);

    let jugo = |to: &str| {
        server.api(&format!("GET links?from=2026-03-02T08:00:00Z&to=2026-03-02T08:{to}:00Z"), "")["rows"][0].take()
    };
    let row = jugo("20");
    let links = row["links"].as_array().unwrap().iter().map(|link| {
        let stretches = link["timeline"].as_array().unwrap().iter();
        let timeline: Vec<String> = stretches
            .map(|s| format!("{} {}", &s["from"].as_str().unwrap()[14..19], s["state"].as_str().unwrap()))
            .collect();
        json!([link["trunk"], link["state"], link["availability"], link["response_ms"], timeline.join(", ")])
    });
    assert_eq!(
        links.collect::<Vec<_>>(),
        [
            json!(["JUGO-ZG", "up", 0.75, 20.0, "00:00 up, 05:00 down, 10:00 up"]),
            json!(["JUGO-ST", "unknown", 1.0, null, "00:00 up, 10:00 unknown"]),
        ]
    );
    assert_eq!(
        row["warnings"],
        json!(["Only one of its links is known to work.", "ZAGREB carries 100% of its calls, and should carry half."])
    );
    assert_eq!(jugo("04")["warnings"].as_array().unwrap().len(), 1);
    assert_eq!(jugo("07")["links"][0]["state"], "down");
    assert_eq!(server.ask("GET /api/v1/links?from=2026-01-01&to=2026-03-01", b"").status, 400);
}
