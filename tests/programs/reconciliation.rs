use std::io::{Cursor, Read};

use cdr::{Record, Side, Timestamp};
use serde_json::{Value, json};
use traffic::Call;
use traffic::file::pcap;

use crate::harness::*;

const ROUTE: &str = "reconciliations/JUGO/outgoing/2026-03";

fn finished(server: &Server) -> Value {
    eventually("the job", || {
        Some(server.api(&format!("GET {ROUTE}"), ""))
            .filter(|view| !["queued", "running"].contains(&view["job"]["state"].as_str().unwrap()))
    })
}

pub fn compare(server: &Server, list: &str, corrections: Value) -> Value {
    let file = server.api("POST files?name=list.csv", list);
    server.api(&format!("POST {ROUTE}/comparison"), json!({ "files": [file["id"]], "corrections": corrections }));
    finished(server)
}

#[test]
fn a_dispute_goes_from_the_packets_to_the_next_statement() {
    let folder = Folder::new();
    let server = Server::start(&folder);
    // This call's BYE comes by another operator's link, which its partner is not to see.
    let start: Timestamp = "2026-03-02T08:00:00Z".parse().unwrap();
    let mut astray = Call::new(1, start, "192.0.2.10".parse().unwrap(), "198.51.100.11".parse().unwrap());
    astray.numbers("+38516000001", "+38514000002").invite(0.0).answer(1.0).ends[1] =
        "198.51.100.21:5060".parse().unwrap();
    astray.bye(11.0, Side::Callee);
    folder.write("calls.pcap", pcap(&[astray.messages.clone(), simulated(60).messages].concat()));
    for _ in 0..2 {
        assert_eq!(run(&mut folder.command(&format!("trunkmeter-probe read {} calls.pcap", server.options()))).0, 0);
    }
    let deck = "prefix,rate\n385,0.06\nshort_code,0.06\nemergency,0.06";
    server.api("PUT agreements/JUGO/outgoing", json!({ "currency": "EUR" }));
    server.deck("JUGO/outgoing", deck, json!({ "apply": true }));
    server.wait_for_prices();

    let ours = server.ask("GET /api/v1/cdrs/export?format=jsonl&operator=JUGO&direction=outgoing", b"").text;
    let records: Vec<Record> = ours.lines().map(|line| Record::from_json(line.as_bytes()).unwrap()).collect();
    let ladder = server.api(&format!("GET cdrs/{}/messages", records[0].id), "");
    let labels: Vec<&str> =
        ladder["messages"].as_array().unwrap().iter().map(|message| message["label"].as_str().unwrap()).collect();
    assert_eq!(
        (labels, &ladder["hosts"][2]["name"]),
        (vec!["INVITE (SDP)", "200 OK (SDP)", "ACK", "BYE", "200 OK (BYE)"], &json!("BURA-ZG"))
    );
    let (mut rows, _) = traffic::partner::list(&records[1..], 1, |_| 0.3);
    rows.extend(
        traffic::partner::list(&records[..1], 1, |_| 0.0)
            .0
            .into_iter()
            .map(|row| traffic::partner::ListedCall { seconds: 900, ..row }),
    );
    let list: String =
        rows.iter().map(|row| format!("{},{},{},{}\n", row.at, row.b_number, row.seconds, row.seconds + 7)).collect();
    let list = format!("start,called,x,y\n{list}");

    assert_eq!(compare(&server, &list, Value::Null)["job"]["result"]["refusal"]["field"], "duration");
    let refused = compare(&server, &list, json!({ "columns": { "b_number": "called" } }));
    assert_eq!(refused["job"]["result"]["corrections"]["columns"]["b_number"], "called");
    let report = compare(&server, &list, json!({ "columns": { "duration": "x" } }))["comparison"]["report"].take();
    let again = compare(&server, &list, Value::Null)["comparison"].take();
    assert_eq!((&again["remembered"], &again["report"]), (&json!(true), &report));
    [("ours.jsonl", &*ours), ("list.csv", &list), ("deck.csv", deck)]
        .into_iter()
        .for_each(|(name, text)| _ = folder.write(name, text));
    let command = "trunkmeter reconcile --config site.toml --ours ours.jsonl --theirs list.csv --tariff deck.csv --column duration=x --format json --detail detail.csv";
    assert_eq!(serde_json::from_str::<Value>(&run(&mut folder.command(command)).1).unwrap(), report);
    let detail = self::rows(&std::fs::read_to_string(folder.path("detail.csv")).unwrap());
    let differing = server.api(&format!("GET {ROUTE}/calls?cause=duration_differs"), "")["rows"].take();
    assert_eq!(
        detail.iter().filter(|row| row["cause"] == "duration_differs").count(),
        differing.as_array().unwrap().len()
    );

    server.api(&format!("POST {ROUTE}/pack"), json!({}));
    let view = finished(&server);
    assert_eq!((&view["dispute"]["state"], &view["dispute"]["claimed"]), (&json!("open"), &report["claim"]));
    let pack = server.ask(&format!("GET /api/v1/files/{}", view["pack"]["id"].as_str().unwrap()), b"").bytes;
    // The agreement names no parties, so the site file does.
    zip::ZipArchive::new(Cursor::new(&pack)).unwrap().extract(folder.path("pack")).unwrap();
    let summary = run(std::process::Command::new("pdftotext").arg(folder.path("pack/summary.pdf")).arg("-")).1;
    assert!(summary.contains("DEMO") && summary.contains("Jugo Telekom"), "{summary}");
    let mut signalling = Vec::new();
    zip::ZipArchive::new(Cursor::new(pack))
        .unwrap()
        .by_name("signalling.pcapng")
        .unwrap()
        .read_to_end(&mut signalling)
        .unwrap();
    assert!(!signalling.windows(4).any(|bytes| bytes == [198, 51, 100, 21]));
    folder.write("signalling.pcapng", signalling);
    let shown = self::rows(
        &run(&mut folder.command("trunkmeter-probe read --config site.toml --format csv signalling.pcapng")).1,
    );
    for disputed in detail
        .iter()
        .filter(|row| !["matched", "only_theirs"].contains(&&*row["cause"]) && row["call_id"] != astray.call_id)
    {
        let again = shown.iter().find(|row| row["id"] == disputed["id"]).unwrap();
        let stored = records.iter().find(|record| record.id.to_string() == disputed["id"]).unwrap();
        assert_eq!(again["duration_ms"], stored.duration_ms.to_string());
    }

    server.api(&format!("PUT {ROUTE}/dispute"), json!({ "state": "sent" }));
    assert_eq!(server.ask(&format!("PUT /api/v1/{ROUTE}/invoice"), br#"{"amount": "1"}"#).status, 409);
    for change in [json!({ "claimed": "9" }), json!({ "state": "settled", "settled": "99999" })] {
        assert_eq!(server.ask(&format!("PUT /api/v1/{ROUTE}/dispute"), change.to_string().as_bytes()).status, 409);
    }
    server.api(&format!("POST {ROUTE}/repetition"), "");
    assert_eq!(finished(&server)["job"]["result"]["reproduced"], true);
    server.api(&format!("PUT {ROUTE}/dispute"), json!({ "state": "settled", "settled": "0.25" }));
    assert_eq!(
        server.ask(&format!("PUT /api/v1/{ROUTE}/dispute"), br#"{"state": "settled", "settled": "0.25"}"#).status,
        409
    );
    assert_eq!(server.api("GET statements/JUGO/2026-04", "")["balances"][0]["payable"], "0.25");
}
