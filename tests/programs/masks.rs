use serde_json::json;
use traffic::file::pcap;

use crate::harness::*;
use crate::ledger::*;

#[test]
fn a_masked_role_finds_no_whole_number_on_any_route() {
    let folder = Folder::new();
    let server = Server::start(&folder);
    let auditor = token(&folder, "auditor");
    folder.write("calls.pcap", pcap(&simulated(20).messages));
    assert_eq!(run(&mut folder.command(&format!("trunkmeter-probe read {} calls.pcap", server.options()))).0, 0);
    agree(&server);
    let calls = server.exported();
    let own: Vec<&Row> = calls.iter().filter(|call| call["operator"] == "JUGO" && !call["amount"].is_empty()).collect();
    let line = |call: &&Row| {
        format!(
            "{} {},{},{},{}\n",
            call["start_date"], call["start_time"], call["a_number"], call["b_number"], call["duration_s"]
        )
    };
    let unread = format!("soon,{},{},long\n", own[0]["a_number"], own[0]["b_number"]);
    let list = format!("start,caller,called,duration\n{}{unread}", own.iter().skip(1).map(line).collect::<String>());
    let file = server.api("POST files?name=theirs.csv", list)["id"].take();
    let month = "reconciliations/JUGO/incoming/2026-03";
    server.api(&format!("POST {month}/comparison"), json!({ "files": [file] }));
    eventually("the comparison", || server.api(&format!("GET {month}"), "")["comparison"].is_object().then_some(()));
    server.api(&format!("POST {month}/notes"), json!({ "text": format!("See {}.", own[0]["b_number"]) }));
    close(&server, "2026-03");
    let id = &own[0]["id"];
    let number = &own[0]["b_number"][1..];
    server.ask(&format!("GET /api/v1/cdrs/export?number={number}"), b"");
    server.api("PUT masks", json!({ "auditor": 3 }));

    let numbers =
        calls.iter().flat_map(|call| [&call["a_number"], &call["b_number"]]).filter(|number| number.len() > 9);
    let endings: Vec<&str> = numbers.map(|number| &number[number.len() - 8..]).collect();
    let shown = |reply: &Reply| endings.iter().copied().find(|ending| reply.text.contains(ending));
    let document = server.api("GET openapi.json", "");
    let invoice = server.api("GET invoices", "")["rows"][0]["number"].take();
    let mut showing = Vec::new();
    for (path, item) in document["paths"].as_object().unwrap().iter().filter(|(_, item)| item["get"].is_object()) {
        let id = if path.contains("/files/") { file.as_str().unwrap() } else { id };
        let values = [
            ("{id}", id),
            ("{operator}", "JUGO"),
            ("{direction}", "incoming"),
            ("{month}", "2026-03"),
            ("{version}", "1"),
            ("{number}", invoice.as_str().unwrap()),
        ];
        let route = values.iter().fold(format!("GET {path}?"), |route, (name, value)| route.replace(name, value));
        let has = |name: &str| {
            item["get"]["parameters"]
                .as_array()
                .is_some_and(|all| all.iter().any(|it| it["name"] == name && it["in"] == "query"))
        };
        let mut query =
            [("from", "2026-03-01"), ("to", "2027-03-01"), ("direction", "incoming"), ("cause", "only_ours")].to_vec();
        query.retain(|(name, _)| has(name) && !path.ends_with("/log"));
        let route = query.iter().fold(route, |route, (name, value)| format!("{route}{name}={value}&"));
        let is_export = path.ends_with("/export") || path.ends_with("/usage");
        for format in ["", "format=jsonl", "format=csv_excel"].into_iter().take(if is_export { 3 } else { 1 }) {
            if path.contains("/provider") {
                continue;
            }
            let route = format!("{route}{format}");
            assert_eq!(shown(&server.ask_as(&auditor, &route, b"")), None, "{route}");
            showing.extend(shown(&server.ask(&route, b"")).map(|_| path.trim_start_matches("/api/v1/")));
        }
    }
    // An admin does see numbers there, so the walk has looked where they are.
    for part in [
        "cdrs",
        "/export",
        "/messages",
        "/pcapng",
        "exports",
        "files/{id}",
        "log",
        "{month}",
        "/unread",
        "/usage",
        "/calls",
    ] {
        assert!(showing.iter().any(|path| path.ends_with(part)), "{part} is not in {showing:?}");
    }

    let ask = |route: &str| server.ask_as(&auditor, &format!("GET /api/v1/{route}"), b"");
    let start = &number[..number.len() - 3];
    assert_eq!(ask(&format!("cdrs/{id}")).json()["b_number"], format!("+{start}XXX"));
    for ending in ["", "0", "000", "999"] {
        assert!(
            ask(&format!("cdrs?number=%2B{start}{ending}")).text.contains(id.as_str()),
            "{ending} would tell the hidden digits"
        );
    }
    assert!(!ask(&format!("cdrs?number=%2B{number}0")).text.contains(id.as_str()));
    assert_eq!(server.ask("PUT /api/v1/masks", br#"{"noc": 6}"#).status, 422);
}
