use serde_json::{Value, json};

use crate::harness::*;
use crate::ledger::*;

#[test]
fn verify_names_what_was_changed_behind_the_servers_back() {
    let folder = Folder::new();
    let server = closed_march(&folder);
    // A late record, and a longer version of a sealed one, are corrections and no changes.
    let mut open_ended = call(8, "2026-04-03T09:00:00Z", 5, "+38514800000");
    open_ended["flags"] = json!(["no_bye"]);
    post(&server, &[open_ended]);
    close(&server, "2026-04");
    post(
        &server,
        &[call(7, "2026-03-02T12:00:00Z", 5, "+38514800004"), call(8, "2026-04-03T09:00:00Z", 50, "+38514800000")],
    );
    let verdict = || verify(&folder, "--data data");
    assert_says(verdict(), 0, "intact   JUGO 2026-03: 5 records");
    let check = |month: &str| server.api(&format!("GET seals/JUGO/{month}/verification"), "");
    assert_eq!([&check("2026-03")["late_calls"], &check("2026-04")["late_calls"]], [1, 1]);
    assert_eq!(server.api("GET seals/JUGO/2026-04", "")["previous"], server.api("GET seals/JUGO/2026-03", "")["hash"]);
    assert_says(verify(&folder, "--data data --expect 00"), 1, "00 is not in the chain");

    // An invoice's number has the year of its issue, which is this one.
    let invoice = server.api("GET statements/JUGO/2026-03", "")["invoices"][0]["number"].take();
    let invoice_has_changed = format!("Invoice {} has changed", invoice.as_str().unwrap());
    let last = "call_id = 'call-5'";
    for (change, undoing, said) in [
        (
            format!("UPDATE cdrs SET duration_ms = 30001 WHERE {last}"),
            format!("UPDATE cdrs SET duration_ms = 30000 WHERE {last}"),
            "2026-03-03 (UTC) has changed",
        ),
        (
            format!("UPDATE cdrs SET operator = 'BURA' WHERE {last}"),
            format!("UPDATE cdrs SET operator = 'JUGO' WHERE {last}"),
            "1 records were sealed, and there are 0",
        ),
        (
            "UPDATE prices SET amount = amount + 1 WHERE seconds = 61".into(),
            "UPDATE prices SET amount = amount - 1 WHERE seconds = 61".into(),
            "2026-03-02 (UTC) has changed",
        ),
        (
            "UPDATE statements SET document = document || '{\"x\": 1}'".into(),
            "UPDATE statements SET document = document - 'x'".into(),
            "The statement has changed",
        ),
        (
            "UPDATE invoices SET pdf = 'x'::bytea || pdf".into(),
            "UPDATE invoices SET pdf = substr(pdf, 2)".into(),
            invoice_has_changed.as_str(),
        ),
        (
            "UPDATE seals SET seal = jsonb_set(seal, '{number}', '7') WHERE number = 1".into(),
            "UPDATE seals SET seal = jsonb_set(seal, '{number}', '1') WHERE number = 1".into(),
            "The seal itself has changed",
        ),
        (
            "CREATE TABLE aside AS TABLE seals; DELETE FROM seals".into(),
            "INSERT INTO seals TABLE aside".into(),
            "Its seal is deleted",
        ),
    ] {
        folder.sql(&change);
        assert_says(verdict(), 1, said);
        assert_eq!(check("2026-03")["state"], "changed");
        folder.sql(&undoing);
        assert_says(verdict(), 0, "intact   JUGO 2026-04: 2 records");
    }
    let attempt = "DO $$ BEGIN DELETE FROM audit_log; EXCEPTION WHEN raise_exception THEN END $$; SELECT count(*) > 0 FROM audit_log";
    assert_eq!(folder.sql(attempt).pop().unwrap(), "t");
    folder.sql("ALTER TABLE audit_log DISABLE TRIGGER append_only; UPDATE audit_log SET actor = 'somebody else' WHERE number = 2");
    assert_says(verdict(), 1, "entry 2 is changed or missing");
}

#[test]
fn completeness_accounts_for_every_record() {
    let folder = Folder::new();
    let server = closed_march(&folder);
    let mut stranger = call(9, "2026-04-02T09:00:00Z", 9, "+38514800000");
    stranger["operator"] = Value::Null;
    post(
        &server,
        &[
            call(7, "2026-03-02T12:00:00Z", 5, "+38514800004"),
            call(8, "2026-04-02T09:00:00Z", 9, "+4930123456"),
            stranger,
        ],
    );
    let total = || server.api("GET completeness?from=2026-03-01&to=2026-05-01", "")["total"].take();
    let mut expected = json!({ "records_in": 9, "billed": 5, "unanswered": 2, "unrated": 1, "unknown": 1, "waiting": 0, "expired": 0, "archived": 0, "unexplained": 0 });
    assert_eq!(total(), expected);
    let sheet = rows(&server.ask("GET /api/v1/completeness/download?from=2026-03-01&to=2026-05-01", b"").text);
    assert_eq!([&sheet[2]["row"], &sheet[2]["records_in"]], ["total", "9"]);
    folder.sql("DELETE FROM cdrs WHERE call_id = 'call-4'");
    (expected["unanswered"], expected["unexplained"]) = (1.into(), 1.into());
    assert_eq!(total(), expected);
    assert_eq!(server.ask("GET /api/v1/completeness?from=2020-01-01&to=2026-01-01", b"").status, 400);
}

#[test]
fn the_log_has_who_did_what_with_before_and_after_and_no_secret() {
    let folder = Folder::new();
    let server = closed_march(&folder);
    let noc = token(&folder, "noc");
    let party = json!({ "name": "Somebody", "country": "HR" });
    server.api(
        "PUT agreements/JUGO/incoming",
        json!({ "currency": "EUR", "ours": party, "theirs": party, "payment_days": 45 }),
    );
    server.api("POST users", json!({ "name": "night", "role": "noc", "password": "hush-password" }));
    let target = json!({ "kind": "webhook", "url": "http://127.0.0.1:9/hush-path" });
    let channel = json!({ "name": "chat", "enabled": false, "target": target, "secret": "hush-token" });
    let id = server.api("POST alert-channels", &channel)["id"].take();
    server.api(&format!("PUT alert-channels/{id}"), &channel);
    server.api("POST site/versions", format!("{}\n# a remark\n", traffic::SITE));
    for (name, password) in [("night", "hush-wrong"), ("hush-as-a-name", "x"), ("night", "hush-password")] {
        request(
            &server.address,
            "POST /api/v1/session",
            &[],
            json!({ "name": name, "password": password }).to_string().as_bytes(),
        );
    }
    for route in ["cdrs?number=091%20123", "cdrs?operator=JUGO", "cdrs/export", "invoices"] {
        server.ask_as(&noc, &format!("GET /api/v1/{route}"), b"");
    }
    let log = server.api("GET log?limit=1000", "");
    assert!(
        !(log.to_string() + &server.process.err() + &folder.sql("TABLE audit_pending").concat()).contains("hush"),
        "{log}"
    );
    let entries = log["rows"].as_array().unwrap();
    let line =
        |entry: &Value| ["actor", "kind", "action", "outcome"].map(|field| entry[field].as_str().unwrap()).join("|");
    assert_eq!(
        entries.iter().take(7).map(line).collect::<std::collections::BTreeSet<_>>(),
        [
            "noc token|search|List the invoices and credit notes|refused",
            "noc token|export|Finish an export|done",
            "noc token|export|Export calls|done",
            "noc token|search|Search for calls|done",
            "night|sign_in|Sign in with a password|done",
            "(unknown name)|sign_in|Sign in with a password|refused",
            "night|sign_in|Sign in with a password|refused",
        ]
        .map(str::to_owned)
        .into()
    );
    let latest = |subject: &str| entries.iter().find(|entry| entry["subject"] == subject).unwrap();
    assert_eq!(latest("cdrs/export")["after"]["file"], "calls.csv");
    assert_eq!(latest("cdrs?number=091 123")["address"], "127.0.0.1");
    let states =
        |subject: &str, field: &str| json!([latest(subject)["before"][field], latest(subject)["after"][field]]);
    assert_eq!(states("agreements/JUGO/incoming", "payment_days"), json!([30, 45]));
    assert_eq!(states("statements/JUGO/2026-03/close", "closed"), json!([false, true]));
    assert!(
        states("site/versions", "lines")[1]
            .as_array()
            .unwrap()
            .last()
            .unwrap()
            .as_str()
            .unwrap()
            .ends_with(": # a remark")
    );
    assert_eq!(server.api("GET log/verification", "")["entries"], entries.len());

    // A change whose server died is entered later, as of unknown outcome.
    let entry = json!({ "actor": "x", "kind": "change", "action": "Close a month", "subject": "s", "outcome": "done" });
    folder.sql(&format!("INSERT INTO audit_pending VALUES (gen_random_uuid(), now() - interval '1 day', '{entry}')"));
    server.api("PUT retention", "{}");
    eventually("the entry", || (server.api("GET log?actor=x", "")["rows"][0]["outcome"] == "unknown").then_some(()));
}
