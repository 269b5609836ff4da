//! Repeated requests, stale saves, and the sentences of the log.

use std::io::Write;
use std::net::TcpStream;

use serde_json::{Value, json};

use crate::harness::*;
use crate::ledger::*;

const ADJUST: &str = "POST statements/JUGO/2026-04/adjustments";

fn keyed(server: &Server, key: &str, route: &str, body: impl ToString) -> Reply {
    let headers = [("authorization", &*format!("Bearer {}", server.admin)), ("idempotency-key", key)];
    request(&server.address, &route.replacen(' ', " /api/v1/", 1), &headers, body.to_string().as_bytes())
}

fn adjustment(amount: &str) -> Value {
    json!({ "direction": "incoming", "amount": amount, "reason": "Ports" })
}

fn count(folder: &Folder, rows: &str) -> String {
    folder.sql(&format!("SELECT count(*) FROM {rows}")).concat()
}

#[test]
fn a_repeated_request_has_one_effect_on_two_servers() {
    let folder = Folder::shared();
    let servers = [closed_march(&folder), Server::start(&folder)];
    let invoice = servers[0].api("GET invoices", "")["rows"][0]["number"].take();
    let credit = format!("POST invoices/{}/credit-notes", invoice.as_str().unwrap());
    let file = servers[0].api("POST files", "prefix,rate\n385,0.5")["id"].take();
    let deck = json!({ "file": file, "coverage": "full", "effective_at": "2026-04-01", "apply": true });
    for (route, body) in [
        (ADJUST, adjustment("3")),
        (&credit, json!({ "amount": "0.01", "reason": "Goodwill" })),
        ("POST agreements/JUGO/incoming/decks", deck),
    ] {
        let replies = std::thread::scope(|scope| {
            let body = &body;
            let tries = [0, 1, 0, 1].map(|index| &servers[index]);
            tries.map(|server| scope.spawn(move || keyed(server, route, route, body))).map(|it| it.join().unwrap())
        });
        assert!(replies[0].status < 300, "{}", replies[0].text);
        assert!(replies.iter().all(|reply| reply.status == replies[0].status && reply.text == replies[0].text));
        assert_eq!(replies.iter().filter(|reply| reply.headers.contains_key("idempotent-replayed")).count(), 3);
    }
    eventually("the deck", || (count(&folder, "jobs WHERE state IN ('queued', 'running')") == "0").then_some(()));
    let counts = ["adjustments", "invoices", "tariff_versions", "audit_log WHERE subject LIKE '%/adjustments'"];
    assert_eq!(counts.map(|rows| count(&folder, rows)), ["1", "2", "2", "1"]);
}

#[test]
fn a_key_serves_one_request_and_keeps_no_secret() {
    let folder = Folder::new();
    let server = Server::start(&folder);
    agree(&server);
    let status = |key: &str, route: &str, body: &dyn ToString| keyed(&server, key, route, body.to_string()).status;
    assert_eq!(status("a", ADJUST, &adjustment("none")), 422);
    assert_eq!(status("a", ADJUST, &adjustment("3")), 200);
    assert_eq!(status("a", ADJUST, &adjustment("4")), 422);
    assert_eq!(status("a", "POST statements/JUGO/2026-05/adjustments", &adjustment("3")), 422);
    assert_eq!(status(&"a".repeat(256), ADJUST, &adjustment("3")), 400);
    assert_eq!(count(&folder, "adjustments"), "1");

    // Another sender's key is another key.
    let headers = [("authorization", &*format!("Bearer {}", token(&folder, "billing"))), ("idempotency-key", "a")];
    let route = ADJUST.replacen(' ', " /api/v1/", 1);
    request(&server.address, &route, &headers, adjustment("3").to_string().as_bytes());
    assert_eq!(count(&folder, "adjustments"), "2");

    // An upload is told from another of the same length.
    assert_eq!(["1,2", "1,2", "1,3"].map(|sheet| status("b", "POST files", &sheet)), [201, 201, 422]);
    let remove = format!("DELETE adjustments/{}", folder.sql("SELECT id FROM adjustments")[0]);
    assert_eq!(["c", "c", "d"].map(|key| status(key, &remove, &"")), [204, 204, 404]);

    let order = json!({ "name": "reports", "role": "auditor" });
    assert_eq!(status("e", "POST tokens", &order), 201);
    let again = keyed(&server, "e", "POST tokens", &order);
    assert!(again.status == 409 && again.text.contains("revoke it"), "{}", again.text);
    assert_eq!(count(&folder, "idempotency_keys WHERE encode(reply, 'escape') LIKE '%reports%'"), "0");

    folder.sql("UPDATE idempotency_keys SET created_at = now() - interval '25 hours'");
    server.api("PUT retention", "{}");
    eventually("the keys to go", || (count(&folder, "idempotency_keys") == "0").then_some(()));
}

#[test]
fn a_hang_up_is_answered_later_and_a_failure_is_not_run_again() {
    let folder = Folder::new();
    let server = Server::start(&folder);
    agree(&server);

    // The client hangs up while its request waits for a lock.
    let mut holder = folder.hold("BEGIN; LOCK adjustments");
    let body = adjustment("3").to_string();
    let mut client = TcpStream::connect(&server.address).unwrap();
    let head = format!("Host: x\r\nAuthorization: Bearer {}\r\nContent-Type: application/json", server.admin);
    let route = ADJUST.replacen(' ', " /api/v1/", 1);
    write!(client, "{route} HTTP/1.1\r\n{head}\r\nIdempotency-Key: a\r\nContent-Length: {}\r\n\r\n{body}", body.len())
        .unwrap();
    eventually("the request", || (count(&folder, "audit_pending") == "1").then_some(()));
    drop(client);
    holder.wait().unwrap();
    assert_eq!(keyed(&server, "a", ADJUST, &body).headers["idempotent-replayed"], "true");

    // This is what a server leaves behind that dies before it has kept the reply.
    let batch = call(1, "2026-04-02T09:00:00Z", 60, "+38514800000");
    assert_eq!(keyed(&server, "b", "POST cdrs", &batch).status, 200);
    folder.sql("UPDATE idempotency_keys SET status = NULL, reply = NULL, heard_at = now() - interval '1 minute'");
    let again = keyed(&server, "a", ADJUST, &body);
    assert!(again.status == 409 && again.text.contains("may or may not have been done"), "{}", again.text);
    assert_eq!(keyed(&server, "b", "POST cdrs", &batch).json()["duplicates"], 1);

    folder.sql("ALTER TABLE adjustments ADD CONSTRAINT broken CHECK (amount <> 7)");
    assert_eq!([(); 2].map(|()| keyed(&server, "c", ADJUST, adjustment("7")).status), [500, 409]);
    assert_eq!(count(&folder, "adjustments"), "1");
}

#[test]
fn a_stale_save_of_an_agreement_is_refused_with_what_changed() {
    let folder = Folder::new();
    let server = Server::start(&folder);
    let save = |query: &str, field: &str, value: Value| {
        let body = json!({ "currency": "EUR", field: value }).to_string();
        server.ask(&format!("PUT /api/v1/agreements/JUGO/incoming{query}"), body.as_bytes())
    };
    let first = save("?based_on=none", "vat_percent", "25".into()).json();
    let loaded = format!("?based_on={}", first["changed_at"].as_str().unwrap());
    assert_eq!(save("?based_on=none", "vat_percent", "5".into()).status, 409);
    assert_eq!(save(&loaded, "vat_percent", "13".into()).status, 200);
    let stale = save(&loaded, "payment_days", 10.into());
    assert_eq!(stale.status, 409);
    assert!(stale.text.contains("admin token changed the VAT from 25% to 13%"), "{}", stale.text);
    assert_eq!(server.api("GET agreements/JUGO/incoming", "")["settings"]["vat_percent"], "13");
    assert_eq!(save("?based_on=yesterday", "payment_days", 10.into()).status, 400);
    for days in 0..55 {
        assert_eq!(save("", "payment_days", days.into()).status, 200);
    }
    assert_eq!(count(&folder, "agreement_revisions"), "50");
    assert_eq!(save(&loaded, "payment_days", 10.into()).status, 409);
}

#[test]
fn the_log_names_each_act_and_is_searched_by_its_words() {
    let folder = Folder::new();
    let server = closed_march(&folder);
    let invoice = server.api("GET invoices", "")["rows"][0]["number"].as_str().unwrap().to_owned();
    server.api(ADJUST, adjustment("-3.5"));
    server.api(&format!("DELETE adjustments/{}", folder.sql("SELECT id FROM adjustments")[0]), "");
    let credit = format!("invoices/{invoice}/credit-notes");
    let note =
        server.api(&format!("POST {credit}"), json!({ "amount": "0.01", "reason": "Goodwill" }))["number"].take();
    server.ask(&format!("POST /api/v1/{credit}"), br#"{ "amount": "900", "reason": "Too much" }"#);
    let reconciliation = "reconciliations/JUGO/outgoing/2026-04";
    server.api("PUT agreements/JUGO/outgoing", json!({ "currency": "EUR" }));
    server.api(&format!("PUT {reconciliation}/invoice"), json!({ "amount": "20" }));
    server.api(&format!("PUT {reconciliation}/dispute"), json!({ "claimed": "9" }));
    server.api(&format!("PUT {reconciliation}/dispute"), json!({ "state": "settled", "settled": "4.5" }));
    server.api("PUT agreements/JUGO/outgoing", json!({ "currency": "EUR", "vat_percent": "25" }));
    server.api("POST tokens", json!({ "name": "Čvor", "role": "noc" }));
    server.api("GET cdrs/00000000-0000-4000-8000-000000000001/messages", "");
    server.deck("JUGO/incoming", "prefix,rate\n385,0.5", json!({}));
    for route in ["tariffs/1/withdrawal", "repricings"] {
        let preview = if route == "repricings" { json!({ "month": "2026-03" }) } else { json!({}) };
        server.api(&format!("POST agreements/JUGO/incoming/{route}"), preview);
    }
    assert_eq!(count(&folder, "audit_log WHERE subject LIKE '%/withdrawal' OR subject LIKE '%/repricings'"), "0");

    let found = |words: &str| -> Vec<String> {
        let log = server.api(&format!("GET log?text={words}"), "");
        log["rows"].as_array().unwrap().iter().filter_map(|row| Some(row["description"].as_str()?.to_owned())).collect()
    };
    assert_eq!(
        found("SETTLE+jugo"),
        [
            "Settled the dispute with Jugo Telekom for April 2026 at 4.50 EUR, conceding 4.50 EUR, booked as an adjustment"
        ]
    );
    assert_eq!(
        found("opened+dispute"),
        ["Opened the dispute with Jugo Telekom for April 2026, with a claim of 9.00 EUR"]
    );
    assert_eq!(
        found("adjust+3.50"),
        [
            "Removed an adjustment of -3.50 EUR from what Jugo Telekom owes us for April 2026",
            "Added an adjustment of -3.50 EUR to what Jugo Telekom owes us for April 2026",
        ]
    );
    let credited = format!("to Jugo Telekom for March 2026, on invoice {invoice}");
    assert_eq!(
        found("credit+march"),
        [
            format!("Tried to issue a credit note of 900.00 EUR {credited}"),
            format!("Issued credit note {} of 0.01 EUR {credited}", note.as_str().unwrap()),
        ]
    );
    assert_eq!(
        found("closed+issued"),
        [format!("Closed March 2026 with Jugo Telekom, and issued invoice {invoice} for 0.03 EUR with VAT")]
    );
    assert_eq!(found("checked"), ["Checked their figures of 20.00 EUR for the calls to Jugo Telekom in April 2026"]);
    assert_eq!(found("changed+agreement"), ["Changed the agreement for the calls to Jugo Telekom: the VAT"]);
    assert_eq!(
        found("tariff"),
        [
            "Put version 1 of the tariff for the calls from Jugo Telekom into force, from 2026-03-01",
            "Ordered a new tariff for the calls from Jugo Telekom, from 2026-03-01",
        ]
    );
    assert_eq!(found("%C4%8Dvor"), ["Made the token Čvor, with the role noc"]);
    assert_eq!(found("sip+messages"), ["Opened the SIP messages of a call"]);

    // The chain of hashes covers the sentences.
    assert_eq!(server.api("GET log/verification", "")["broken_at"], Value::Null);
    folder.sql("ALTER TABLE audit_log DISABLE TRIGGER append_only");
    folder.sql("UPDATE audit_log SET description = NULL WHERE description LIKE 'Settled%'");
    assert_ne!(server.api("GET log/verification", "")["broken_at"], Value::Null);
}
