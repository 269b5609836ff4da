use std::process::Command;

use cdr::{Side, Timestamp};
use serde_json::json;
use traffic::Call;
use traffic::file::pcap;

use crate::harness::*;

const DAY: &str = "from=2026-03-02&to=2026-03-03";

#[test]
fn a_finding_leads_to_its_call_its_line_and_the_test_report() {
    let folder = Folder::new();
    let server = Server::start(&folder);
    let start: Timestamp = "2026-03-02T08:00:00Z".parse().unwrap();
    let call = |seed: u64| {
        let mut call = Call::new(seed, start, "198.51.100.11".parse().unwrap(), "192.0.2.10".parse().unwrap());
        let identity = format!("P-Asserted-Identity: <{}>", call.uris[0]);
        call.header(&identity);
        call
    };
    let mut calls = [1, 2, 3, 4].map(call);
    calls[0].invite(0.0).answer(1.0).switch_to_fax(2.0).bye(9.0, Side::Caller);
    calls[1].invite(0.1).answer(1.0).bye(9.0, Side::Caller);
    calls[2].invite(0.2).header("X-Ours: 1").answer(1.0).bye(9.0, Side::Caller);
    calls[3].invite(0.3).reject(1.0, 503);
    folder.write("calls.pcap", pcap(&calls.iter().flat_map(|call| call.messages.clone()).collect::<Vec<_>>()));
    for _ in 0..2 {
        assert_eq!(run(&mut folder.command(&format!("trunkmeter-probe read {} calls.pcap", server.options()))).0, 0);
    }

    let ranked = server.api(&format!("GET findings?{DAY}"), "");
    let [row] = &ranked["rows"].as_array().unwrap()[..] else { panic!("{ranked}") };
    assert_eq!(
        json!([row["operator"], row["sent_by"], row["subject"], row["calls"]]),
        json!(["JUGO", "us", "X-Ours", 1])
    );
    let found = |sender: &str| {
        server.api(&format!("GET cdrs?rule=forbidden_header&subject=X-Ours&sent_by={sender}"), "")["rows"].clone()
    };
    assert_eq!((&found("us")[0]["call_id"], found("them")), (&json!(calls[2].call_id), json!([])));
    let ladder = server.api(&format!("GET cdrs/{}/messages", found("us")[0]["id"].as_str().unwrap()), "");
    let [message, line] = ["message", "line"].map(|field| ladder["marks"][0][field].as_u64().unwrap() as usize);
    assert_eq!(ladder["messages"][message]["text"].as_str().unwrap().lines().nth(line), Some("X-Ours: 1"));

    let report = server.api(&format!("GET test-reports/JUGO?{DAY}"), "");
    let result = |name: &str, direction: &str| {
        let result =
            &report["scenarios"].as_array().unwrap().iter().find(|own| own["name"] == name).unwrap()[direction];
        result["passed"].as_u64().zip(result["failed"].as_u64())
    };
    let incoming =
        ["Basic call", "Fax", "Unanswered call", "Emergency call", "Roaming"].map(|name| result(name, "incoming"));
    assert_eq!(incoming, [Some((1, 1)), Some((1, 0)), Some((0, 1)), Some((0, 0)), None]);
    assert_eq!(result("Basic call", "outgoing"), Some((0, 0)));
    let pdf = server.ask(&format!("GET /api/v1/test-reports/JUGO/pdf?{DAY}"), b"").bytes;
    let text = run(Command::new("pdftotext").arg(folder.write("report.pdf", pdf)).arg("-")).1;
    assert!(
        ["1 passed, 1 failed", "Cannot be judged", &calls[2].call_id].iter().all(|part| text.contains(part)),
        "{text}"
    );
    let status = |route: &str| server.ask(&format!("GET /api/v1/test-reports/{route}"), b"").status;
    assert_eq!([status("JUGO"), status(&format!("NOBODY?{DAY}"))], [400, 404]);
}
