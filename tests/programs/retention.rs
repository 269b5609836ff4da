use serde_json::json;
use traffic::file::pcap;

use crate::harness::*;
use crate::ledger::*;

fn has_expired(server: &Server, what: &str) -> bool {
    server.api("GET retention", "")["expired"].as_array().unwrap().iter().any(|run| run["what"] == what)
}

#[test]
fn only_closed_and_undisputed_days_expire_and_are_then_reported_as_expired() {
    let folder = Folder::new();
    let server = closed_march(&folder);
    let short = json!({ "records_days": 1 });
    let dispute = "PUT reconciliations/JUGO/incoming/2026-03/dispute";
    // As with many partitions, PostgreSQL then reads all of its catalogue to list them.
    if folder.citus.is_none() {
        folder.sql("ALTER SYSTEM SET enable_nestloop = off");
        folder.sql("SELECT pg_reload_conf()");
    }
    server.api(dispute, json!({ "state": "open", "claimed": "0.01" }));
    assert_eq!(server.api("GET retention", "")["due"], json!([]));
    let due = server.api("PUT retention", &short)["due"].take();
    assert_eq!(
        [&due[0]["held_because"], &due[1]["held_because"]],
        ["A dispute with JUGO is not settled.", "The month is still open for JUGO."]
    );
    assert_eq!(server.exported().len(), 6);

    server.api(dispute, json!({ "state": "settled", "settled": "0.01" }));
    let statement = server.api("GET statements/JUGO/2026-03", "");
    server.api("PUT retention", &short);
    let partitions = || folder.sql("SELECT relname FROM pg_class WHERE relkind = 'r' AND relname ~ '^cdrs_[0-9]+$'");
    eventually("the drop", || (partitions() == ["cdrs_20260402"]).then_some(()));
    assert_eq!(folder.sql("SELECT count(*) FROM prices UNION ALL SELECT count(*) FROM call_index"), ["1", "1"]);
    let days = json!(["2026-03-02", "2026-03-03"]);
    assert_eq!(server.api("GET cdrs", "")["expired_days"], days);
    assert_eq!(download(&folder, &server, "seals/JUGO/2026-03/export", "file").1["expired_days"], days);
    for options in ["--data data", "--export file --manifest manifest.json"] {
        assert_says(
            verify(&folder, options),
            0,
            "expired  JUGO 2026-03: past their retention are 2026-03-02, 2026-03-03",
        );
    }
    assert_eq!(server.api("GET statements/JUGO/2026-03", ""), statement);
    assert_eq!(server.ask("GET /api/v1/statements/JUGO/2026-03/usage", b"").status, 409);
    assert_eq!(
        server
            .ask("POST /api/v1/cdrs", call(1, "2026-03-02T09:00:00Z", 60, "+38514800000").to_string().as_bytes())
            .status,
        422
    );
    let total = server.api("GET completeness?from=2026-03-01&to=2026-05-01", "")["total"].take();
    assert_eq!([&total["records_in"], &total["expired"], &total["unexplained"]], [6, 5, 0]);

    let attempts = || server.api("GET qos?from=2026-03-01&to=2026-05-01", "")["rows"][0]["attempts"].take();
    assert_eq!(attempts(), 6);
    assert_eq!(server.ask("PUT /api/v1/retention", br#"{"rollups_days": 1}"#).status, 422);
    server.api("PUT retention", json!({ "records_days": 1, "rollups_days": 1 }));
    eventually("the sums to go", || (attempts() == 1).then_some(()));
}

#[test]
fn evidence_expires_without_its_records() {
    let folder = Folder::new();
    let server = Server::start(&folder);
    folder.write("calls.pcap", pcap(&simulated(5).messages));
    assert_eq!(run(&mut folder.command(&format!("trunkmeter-probe read {} calls.pcap", server.options()))).0, 0);
    let calls = server.exported();
    let ladder = || server.api(&format!("GET cdrs/{}/messages", calls[0]["id"]), "");
    let held = server.api("POST retention/preview", json!({ "evidence_days": 1 }));
    assert!(held["due"][0]["held_because"].as_str().unwrap().contains("no agreement"), "{held}");
    assert!(ladder()["messages"] != json!([]) && !has_expired(&server, "evidence"));
    server.api("PUT retention", json!({ "evidence_days": 1, "include_unbilled": true }));
    eventually("the evidence to go", || (ladder()["expired"] == true).then_some(()));
    assert_eq!(server.exported(), calls);
    assert!(!has_expired(&server, "records"));
}
