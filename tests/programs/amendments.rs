//! Decks, withdrawals and repricings as a clerk uses them, and what a restore does to issued invoices.

use serde_json::{Value, json};

use crate::harness::*;
use crate::ledger::*;

const AGREEMENT: &str = "agreements/JUGO/incoming";

fn job(server: &Server, route: &str, request: Value) -> Value {
    let result = server.finished("decks", &server.api(&format!("POST {AGREEMENT}/{route}"), request))["result"].take();
    server.wait_for_prices();
    result
}

fn months(result: &Value) -> Vec<String> {
    let text = |row: &Value| {
        ["month", "before", "after"].map(|field| row[field].as_str().unwrap().replace("0000", "")).join(" ")
    };
    result["months"].as_array().unwrap().iter().map(text).collect()
}

fn receivable(server: &Server, month: &str) -> Value {
    server.api(&format!("GET statements/JUGO/{month}"), "")["balances"][0]["receivable"].take()
}

/// A second costs a cent. March is closed and April open, each with 100 s on the 10th and on the 25th.
fn two_months(folder: &Folder) -> Server {
    let server = Server::start(folder);
    agree(&server);
    server.deck("JUGO/incoming", "prefix,rate\n3851,0.60", json!({ "apply": true }));
    let days = ["03-10", "03-25", "04-10", "04-25"];
    post(
        &server,
        &Vec::from_iter(
            (1..).zip(days).map(|(id, day)| call(id, &format!("2026-{day}T09:00:00Z"), 100, "+38514800000")),
        ),
    );
    close(&server, "2026-03");
    server
}

#[test]
fn a_back_dated_price_is_previewed_booked_for_a_closed_month_and_withdrawn_exactly() {
    let folder = Folder::new();
    let server = two_months(&folder);
    let halved = "prefix,rate,valid_from\n3851,0.30,2026-03-21";
    let send = |apply: bool| {
        server.deck("JUGO/incoming", halved, json!({ "coverage": "partial", "effective_at": null, "apply": apply }))
    };
    assert_eq!(months(&send(false)["preview"]), ["2026-03 2.00 1.50", "2026-04 2.00 1.00"]);
    assert_eq!(send(true)["version"], 3);
    server.wait_for_prices();
    assert_eq!([receivable(&server, "2026-03"), receivable(&server, "2026-04")], ["2.00", "1.00"]);

    let reprice = |version: u8| {
        job(
            &server,
            "repricings",
            json!({ "month": "2026-03", "apply": true, "version": version, "credit_note": true }),
        )
    };
    assert!(reprice(2)["refusal"].as_str().unwrap().contains("has changed meanwhile"));
    let note = reprice(3)["credit_note"].take();
    assert_eq!(reprice(3)["credit_note"], Value::Null);
    let documents = server.api("GET invoices", "")["rows"].take();
    assert_eq!([&documents[0]["subtotal"], &documents[1]["left"]["subtotal"]], ["0.50", "1.50"]);
    assert_eq!((&documents[1]["credit_notes"], receivable(&server, "2026-04")), (&json!([note]), json!("1.00")));

    let withdraw = |apply: bool| job(&server, "tariffs/3/withdrawal", json!({ "apply": apply }));
    assert_eq!(months(&withdraw(false)), ["2026-03 1.50 2.00", "2026-04 1.00 2.00"]);
    assert_eq!(withdraw(true)["version"], 4);
    assert_eq!(server.ask(&format!("POST /api/v1/{AGREEMENT}/tariffs/3/withdrawal"), b"{}").status, 409);
    assert_eq!(receivable(&server, "2026-04"), "2.00");
    assert_eq!(reprice(4)["warnings"].as_array().unwrap().len(), 1, "a further charge is no credit note");
    assert_eq!(receivable(&server, "2026-04"), "2.50");
    assert_eq!(server.api("GET agreements", "")["rows"][0]["tariff"]["version"], 2);
    assert_eq!(verify(&folder, "--data data").0, 0);
}

#[test]
fn the_remedy_for_a_deleted_code_prices_only_the_waiting_calls() {
    let folder = Folder::new();
    let server = two_months(&folder);
    let deck = |text: &str, coverage: &str, from: Value| {
        let result =
            server.deck("JUGO/incoming", text, json!({ "coverage": coverage, "effective_at": from, "apply": true }));
        server.wait_for_prices();
        result
    };
    assert_eq!(deck("prefix,rate,status\n3851,,deleted", "partial", Value::Null)["needs_date"], true);
    deck("prefix,rate,status\n3851,,deleted", "partial", json!("2026-04-15"));
    assert_eq!(server.api("GET unrated", "")["rows"][0]["code"], "3851");
    deck("prefix,rate\n3851,6", "gaps", Value::Null);
    assert_eq!(
        (receivable(&server, "2026-04"), server.api("GET unrated", "")["rows"].take()),
        (json!("11.00"), json!([]))
    );
    let in_force = |day: &str| {
        server.api(&format!("GET {AGREEMENT}/prices?at={day}&search=38514800000"), "")["rows"][0]["rate"].clone()
    };
    assert_eq!(
        [in_force("2026-04-14"), in_force("2026-04-16"), in_force("2026-04-26")],
        [json!("0.6"), Value::Null, json!("6")]
    );
    let file = server.ask(&format!("GET /api/v1/{AGREEMENT}/prices/export?at=2026-04-14"), b"").text;
    assert_eq!(server.deck("JUGO/incoming", &file, json!({}))["preview"]["difference"]["unchanged"], 1);
}

#[test]
fn a_posted_record_must_agree_with_itself_and_is_classed_by_its_number() {
    let folder = Folder::new();
    let server = Server::start(&folder);
    let good = call(1, "2026-03-10T09:00:00Z", 60, "+3858001234");
    for (field, value, status) in [
        ("duration_ms", 65_001, 422),
        ("duration_ms", 54_999, 422),
        ("sip_status", 486, 422),
        ("duration_ms", 65_000, 200),
    ] {
        let mut record = good.clone();
        record[field] = value.into();
        let reply = server.ask("POST /api/v1/cdrs", format!("{good}\n{record}").as_bytes());
        assert!(reply.status == status && (status == 200 || reply.text.contains("line 2")), "{}", reply.text);
    }
    assert_eq!(server.api("GET cdrs?b_class=freephone", "")["rows"].as_array().unwrap().len(), 1);
}

#[test]
fn a_restore_names_the_invoices_that_it_discards_and_their_numbers_stay_used() {
    let folder = Folder::new();
    let server = two_months(&folder);
    let trunkmeter = |line: &str| run(&mut folder.command(&format!("trunkmeter {line}")));
    assert_eq!(trunkmeter("backup --data data march.backup").0, 0);
    let latest = || server.api("GET invoices", "")["rows"][0]["number"].as_str().unwrap().to_owned();
    let mut lost = Vec::new();
    for _ in 0..2 {
        close(&server, "2026-04");
        let number = latest();
        assert!(!lost.contains(&number));
        let pdf = || server.ask(&format!("GET /api/v1/invoices/{number}/file"), b"").bytes;
        let issued = pdf();
        let (code, _, said) = trunkmeter("restore --data data --replace march.backup");
        assert!(code == 0 && said.contains(&format!("{number}  invoice to JUGO for April 2026, 2.00 EUR")), "{said}");
        assert!(!said.contains(&latest()) && pdf() == issued);
        lost.push(number);
    }
    assert_eq!(server.api("GET invoices", "")["discarded"].as_array().unwrap().len(), 2);
}
