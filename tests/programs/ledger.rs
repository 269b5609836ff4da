//! A small ledger of one month with JUGO, for the tests of what an auditor does.

use serde_json::{Value, json};

use crate::harness::*;

pub fn call(number: u32, start: &str, seconds: u32, b: &str) -> Value {
    let at: cdr::Timestamp = start.parse().unwrap();
    json!({
        "id": format!("00000000-0000-4000-8000-{number:012}"), "call_id": format!("call-{number}"), "direction": "incoming", "operator": "JUGO",
        "a_number": "+385911234567", "b_number": b, "setup_at": at, "answered_at": (seconds > 0).then_some(at),
        "ended_at": at + cdr::Span::secs(seconds.into()), "duration_ms": seconds * 1000, "sip_status": if seconds > 0 { 200 } else { 486 },
    })
}

pub fn post(server: &Server, calls: &[Value]) {
    server.api("POST cdrs", calls.iter().map(|call| format!("{call}\n")).collect::<String>());
    server.wait_for_prices();
}

pub fn agree(server: &Server) {
    let party = json!({ "name": "Somebody", "country": "HR" });
    server.api("PUT agreements/JUGO/incoming", json!({ "currency": "EUR", "ours": party, "theirs": party }));
    assert_eq!(server.deck("JUGO/incoming", "prefix,rate\n385,0.0125", json!({ "apply": true }))["version"], 1);
    server.wait_for_prices();
}

pub fn close(server: &Server, month: &str) {
    let seen = server.api(&format!("GET statements/JUGO/{month}"), "")["fingerprint"].take();
    server.api(&format!("POST statements/JUGO/{month}/close"), json!({ "fingerprint": seen }));
}

/// March 2026 is closed, with four calls on the 2nd and one on the 3rd. April is open, with one.
pub fn closed_march(folder: &Folder) -> Server {
    let server = Server::start(folder);
    let mut odd = call(3, "2026-03-02T10:00:00Z", 0, "=1+1;\"č\"\n");
    odd["call_id"] = "'-0012".into();
    agree(&server);
    let calls = [
        call(1, "2026-03-02T09:00:00Z", 60, "+38514800000"),
        call(2, "2026-03-02T09:00:00Z", 61, "+38514800001"),
        odd,
        call(4, "2026-03-02T11:00:00Z", 0, "+385-1"),
        call(5, "2026-03-03T09:00:00Z", 30, "+38514800002"),
        call(6, "2026-04-02T09:00:00Z", 10, "+38514800003"),
    ];
    post(&server, &calls);
    close(&server, "2026-03");
    server
}

/// Saves an export under `name`, and its manifest as `manifest.json`.
pub fn download(folder: &Folder, server: &Server, route: &str, name: &str) -> (Reply, Value) {
    let reply = server.ask(&format!("GET /api/v1/{route}"), b"");
    assert_eq!(reply.status, 200, "{route}: {}", reply.text);
    let link = reply.headers["link"].to_str().unwrap().split(['<', '>']).nth(1).unwrap();
    let manifest = server.ask(&format!("GET {link}"), b"").json();
    folder.write(name, &reply.bytes);
    folder.write("manifest.json", manifest.to_string());
    (reply, manifest)
}

/// The exit code, and all that it prints.
pub fn verify(folder: &Folder, options: &str) -> (i32, String) {
    let (code, out, error) = run(&mut folder.command(&format!("trunkmeter verify {options}")));
    (code, out + &error)
}

#[track_caller]
pub fn assert_says((code, text): (i32, String), expected_code: i32, expected: &str) {
    assert!(code == expected_code && text.contains(expected), "{code}:\n{text}");
}
