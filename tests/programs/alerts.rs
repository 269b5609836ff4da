use std::time::SystemTime;

use cdr::{Span, Timestamp};
use serde_json::{Value, json};

use crate::harness::*;
use crate::receivers::Receiver;

fn ago(seconds: i64) -> Timestamp {
    Timestamp::from(SystemTime::now()).to_millis() - Span::secs(seconds)
}

fn post(server: &Server, count: u32, at: Timestamp, class: &str, (status, cause): (u16, u8)) {
    let record = |number: u32| {
        json!({
            "id": format!("{:016x}{status:08x}{number:08x}", at.micros()), "call_id": "c", "operator": "JUGO", "direction": "outgoing",
            "setup_at": at, "answered_at": (status == 200).then_some(at), "ended_at": at, "duration_ms": 0,
            "sip_status": status, "q850_cause": cause, "b_class": class,
        })
        .to_string()
    };
    server.api("POST cdrs", (0..count).map(record).collect::<Vec<_>>().join("\n"));
}

fn change_rule(server: &Server, name: &str, field: &str, value: Value) {
    let mut rules = server.api("GET alert-rules", "");
    let rule = rules["rows"].as_array_mut().unwrap().iter_mut().find(|rule| rule["settings"]["name"] == name).unwrap();
    rule["settings"][field] = value;
    server.api(&format!("PUT alert-rules/{}", rule["id"]), &rule["settings"]);
}

#[test]
fn a_failed_emergency_call_is_told_once_by_webhook_and_mail_and_so_is_its_end() {
    let folder = Folder::new();
    let hook = Receiver::webhook(2);
    let mail = Receiver::smtp();
    let server = Server::start(&folder);
    let url = format!("http://127.0.0.1:{}/noc", hook.port);
    let mut webhook = json!({ "name": "Chat", "target": { "kind": "webhook", "url": url }, "secret": "s3cret", "dashboard_url": "https://meter.example/" });
    let smtp = json!({ "kind": "smtp", "host": "127.0.0.1", "port": mail.port, "security": "none", "username": "noc", "from": "meter@example.org", "to": ["night@example.org"] });
    server.api("POST alert-channels", &webhook);
    server.api("POST alert-channels", json!({ "name": "Mail", "target": smtp, "secret": "s3cret" }));
    webhook["secret"].take();
    assert_eq!(server.api("PUT alert-channels/1", &webhook)["has_secret"], true);
    assert!(!server.ask("GET /api/v1/alert-channels", b"").text.contains("s3cret"));
    let refused = server.ask("POST /api/v1/alert-channels/1/test", b"");
    assert!(refused.status == 502 && refused.text.contains("503"), "{}", refused.text);
    server.api("POST alert-channels/2/test", "");

    change_rule(&server, "Failed emergency call", "window_min", json!(20));
    post(&server, 3, ago(20), "emergency", (487, 16));
    post(&server, 5, ago(10), "mobile", (503, 34));
    // This one comes last, because the rule may be judged at any moment.
    post(&server, 1, ago(30), "emergency", (404, 1));
    let fired = server.alert("Failed emergency call");
    assert_eq!(
        fired["summary"],
        "Failed calls: 1 in 20 min (4 attempts). Main cause: Number not in use (404, cause 1)."
    );
    let found = server.api(&fired["page"].as_str().unwrap().replace("/calls", "GET cdrs"), "");
    assert_eq!(json!([found["rows"][0]["id"], found["rows"][1]]), json!([fired["example_call"], null]));
    server.api(&format!("POST alerts/{}/acknowledgement", fired["id"]), "");
    assert!(server.alert("Failed emergency call")["acknowledged_by"].is_string());

    // The webhook has refused the first message, and the second has to wait for it.
    change_rule(&server, "Failed emergency call", "threshold", json!(1));
    let requests = hook.wait_for(2);
    assert!(requests[0].starts_with("POST /noc") && requests[0].contains("Bearer s3cret"));
    let bodies: Vec<Value> =
        requests.iter().map(|it| serde_json::from_str(it.split_once("\n\n").unwrap().1).unwrap()).collect();
    assert_eq!(bodies.iter().map(|body| &body["status"]).collect::<Vec<_>>(), ["firing", "resolved"]);
    assert_eq!(bodies[0]["url"], format!("https://meter.example{}", fired["page"].as_str().unwrap()));
    let mails = mail.wait_for(3);
    for (mail, subject) in
        mails.iter().zip(["[TEST] trunkmeter: Mail", "[FIRING] Failed emergency call: Jugo Telekom", "[RESOLVED]"])
    {
        assert!(
            mail.contains(&format!("Subject: {subject}")) && mail.contains("RCPT TO:<night@example.org>"),
            "{mail}"
        );
        assert!(mail.contains("AUTH PLAIN AG5vYwBzM2NyZXQ="));
    }
    eventually("empty queues", || {
        server.api("GET alert-channels", "")["rows"].as_array()?.iter().all(|it| it["waiting"] == 0).then_some(())
    });
    assert_eq!((hook.wait_for(2).len(), mail.wait_for(3).len()), (2, 3));
    webhook["target"]["url"] = json!(url + "/other");
    assert_eq!(server.api("PUT alert-channels/1", &webhook)["has_secret"], false);
}

#[test]
fn rules_compare_with_the_usual_hour_and_the_agreed_target() {
    let folder = Folder::new();
    let server = Server::start(&folder);
    // Around that hour, whichever it is, with an outage yesterday.
    for (days, hours) in (1..=5).flat_map(|days| (-2..=2).map(move |hours| (days, hours))) {
        let at = ago(days * 86_400 + hours * 3600 + 450);
        post(&server, 8, at, "mobile", if days == 1 { (503, 34) } else { (200, 16) });
        post(&server, 2, at, "mobile", (486, 17));
    }
    post(&server, 25, ago(60), "premium", (200, 16));
    post(&server, 75, ago(61), "mobile", (503, 34));
    server.api("PUT quality-targets/JUGO", json!({ "targets": { "blocking": 0.02 } }));
    for rule in ["ASR far below usual", "Blocking over target"] {
        change_rule(&server, rule, "duration_s", json!(0));
    }
    let cause = "Main cause: No circuit available (503, cause 34).";
    for (rule, summary) in [
        ("ASR far below usual", format!("ASR: 25.00% in 15 min (100 attempts), where 80.00% is usual. {cause}")),
        (
            "Blocking over target",
            format!("Blocking: 75.00% in 60 min (100 attempts), against a target of 2.00%. {cause}"),
        ),
        ("Surge of calls to premium or costly numbers", "Attempts: 25 in 15 min, where 0 is usual.".to_owned()),
    ] {
        assert_eq!(server.alert(rule)["summary"], summary);
    }
    let silent =
        json!({ "name": "No calls", "figure": "attempts", "condition": "below", "threshold": 1, "operator": "BURA" });
    server.api("POST alert-rules", silent);
    assert_eq!(server.alert("No calls")["subject"], "Bura Mobile");
    assert_eq!(server.api("GET alerts", "")["rows"].as_array().unwrap().len(), 4);
}

#[test]
fn links_and_probes_raise_alerts_and_have_metrics() {
    let folder = Folder::new();
    let server = Server::start(&folder);
    let since = ago(120).floor(Span::secs(1));
    let event = |kind, data| json!({ "kind": kind, "v": 1, "probe": "a\"b", "seq": 1, "data": data });
    server.api(
        "POST events",
        event("pings", json!([{ "at": since, "ours": "192.0.2.10", "theirs": "198.51.100.21", "by_us": true }])),
    );
    let health = json!({ "at": ago(0), "since": since, "packets_per_s": 7, "dropped": 3, "dropped_at": ago(5), "backlog": 0, "calls": [], "troubles": ["The disk is full."] });
    server.api("POST events", event("health", health));
    post(&server, 4, ago(60), "mobile", (200, 16));
    let metrics = server.ask("GET /metrics", b"").text;
    for line in [
        "trunkmeter_records_stored_total 4",
        r#"trunkmeter_asr_ratio{operator="JUGO"} 1"#,
        r#"trunkmeter_probe_packets_per_second{probe="a\"b"} 7"#,
        r#"trunkmeter_link_down{operator="BURA",point="ZAGREB",trunk="BURA-ZG",our_address="192.0.2.10",their_address="198.51.100.21"} 1"#,
    ] {
        assert!(metrics.lines().any(|own| own == line), "{line} is not in:\n{metrics}");
    }
    change_rule(&server, "Link down", "duration_s", json!(0));
    let down = server.alert("Link down");
    assert_eq!(json!([down["operator"], down["since"]]), json!(["BURA", since]));
    assert_eq!(server.alert("Probe in trouble")["summary"], "The disk is full.");
    assert_eq!(server.alert("Probe dropping packets")["subject"], "Probe a\"b");

    let address = free_address();
    let hep = free_address();
    let mut probe =
        Process::start(&mut folder.command(&format!("trunkmeter-probe live --hep {hep} --metrics {address}")));
    probe.wait_for("Watching");
    crate::shipping::send_udp("127.0.0.1", &hep, "", &simulated(1).messages[..1]);
    let served = metrics
        + &eventually("the probe's metrics", || {
            Some(request(&address, "GET /metrics", &[], b"").text)
                .filter(|text| text.contains("capture_sip_messages_total 1\n"))
        });
    for file in ["deploy/prometheus-rules.yml", "deploy/grafana-dashboard.json"] {
        let text = std::fs::read_to_string(in_project(file)).unwrap();
        let words = text.split(|c: char| !c.is_ascii_alphanumeric() && c != '_');
        let names: Vec<&str> = words.filter(|word| word.starts_with("trunkmeter_")).collect();
        assert!(names.len() > 5);
        names.iter().for_each(|name| assert!(served.contains(&format!("# TYPE {name} ")), "{file} names {name}"));
    }
}

#[test]
fn a_rule_or_channel_that_cannot_work_is_refused_with_its_reason() {
    let folder = Folder::new();
    let server = Server::start(&folder);
    for default in server.api("GET alert-rules", "")["rows"].as_array().unwrap() {
        server.api(&format!("PUT alert-rules/{}", default["id"]), &default["settings"]);
    }
    for (route, change, reason) in [
        ("rules", json!({ "threshold": 50 }), "1.5% is 0.015"),
        ("rules", json!({ "window_min": 0 }), "window_min"),
        ("rules", json!({ "operator": "NOBODY" }), "NOBODY"),
        ("rules", json!({ "destinations": ["+4930"] }), "+4930"),
        ("rules", json!({ "figure": "link_down", "against": "usual" }), "no usual value"),
        ("rules", json!({ "against": "target", "group_by": "codec" }), "group by operator"),
        ("rules", json!({ "treshold": 1 }), "treshold"),
        ("channels", json!({ "target": { "kind": "webhook", "url": "example.org" } }), "http://"),
        (
            "channels",
            json!({ "target": { "kind": "smtp", "host": "h", "port": 25, "from": "a@example.org", "to": ["night"] } }),
            "night",
        ),
    ] {
        let mut body = json!({ "name": "New" });
        if route == "rules" {
            body = json!({ "name": "New", "figure": "asr", "condition": "below", "threshold": 0.5 });
        }
        body.as_object_mut().unwrap().extend(change.as_object().unwrap().clone());
        let reply = server.ask(&format!("POST /api/v1/alert-{route}"), body.to_string().as_bytes());
        assert!(reply.status == 422 && reply.text.contains(reason), "{body}: {}", reply.text);
    }
}

#[test]
fn a_database_that_is_away_is_told_without_it() {
    let folder = Folder::private();
    let hook = Receiver::webhook(0);
    let server = Server::start(&folder);
    let target = json!({ "kind": "webhook", "url": format!("http://127.0.0.1:{}/", hook.port) });
    server.api("POST alert-channels", json!({ "name": "Chat", "target": target }));
    assert_eq!(run(&mut folder.command("trunkmeter serve --data data --listen 127.0.0.1:0")).0, 1);
    assert!(server.alert("Server in trouble")["summary"].as_str().unwrap().contains("A second server"));
    hook.wait_for(1);
    let access = folder.path("data/postgres/cluster/pg_hba.conf");
    let allowed = std::fs::read(&access).unwrap();
    let postgres = crate::lifecycle::postmaster(&folder).unwrap();
    // With this, PostgreSQL cannot start.
    std::fs::write(&access, "nonsense").unwrap();
    nix::sys::signal::kill(postgres, nix::sys::signal::Signal::SIGINT).unwrap();
    assert!(hook.wait_for(2)[1].contains("[FIRING] Database away"));
    assert_eq!(server.ask("GET /api/v1/cdrs", b"").status, 503);
    std::fs::write(&access, allowed).unwrap();
    assert!(hook.wait_for(3)[2].contains("[RESOLVED] Database away"));
}
