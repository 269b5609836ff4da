use serde_json::{Value, json};

use crate::harness::*;
use crate::ledger::assert_says;

const PASSWORD: &str = "long enough now";

fn sign_in_from(server: &Server, address: &str, name: &str, password: &str) -> Reply {
    let body = json!({ "name": name, "password": password }).to_string();
    request(&server.address, "POST /api/v1/session", &[("x-forwarded-for", address)], body.as_bytes())
}

fn sign_in(server: &Server, name: &str, password: &str) -> Reply {
    sign_in_from(server, "192.0.2.1", name, password)
}

fn as_user(server: &Server, session: &Reply, route: &str, body: Value) -> Reply {
    let headers = [("cookie", session.cookie()), ("x-requested-with", "test")];
    request(&server.address, &route.replacen(' ', " /api/v1/", 1), &headers, body.to_string().as_bytes())
}

fn add_user(server: &Server, name: &str, role: &str) -> String {
    format!(
        "users/{}",
        server.api("POST users", json!({ "name": name, "role": role, "password": PASSWORD }))["id"].as_str().unwrap()
    )
}

#[test]
fn a_change_to_a_user_counts_at_once_and_a_lost_password_is_reset() {
    let folder = Folder::new();
    let server = Server::start(&folder);
    let admin = add_user(&server, "root", "admin");
    let clerk = add_user(&server, "clerk", "billing");
    let status =
        |route: &str, body: Value| server.ask(&route.replacen(' ', " /api/v1/", 1), body.to_string().as_bytes()).status;
    assert_eq!(status("POST users", json!({ "name": "CLERK", "role": "noc", "password": PASSWORD })), 409);
    assert_eq!(status("POST users", json!({ "name": "x", "role": "probe", "password": PASSWORD })), 422);
    assert_eq!(status(&format!("PUT {admin}"), json!({ "disabled": true })), 409);

    let [here, there] = [(); 2].map(|()| sign_in(&server, "clerk", PASSWORD));
    let invoices = |session: &Reply| as_user(&server, session, "GET invoices", Value::Null).status;
    let change = |old: &str| {
        as_user(&server, &here, "PUT session/password", json!({ "password": old, "new_password": "another long one" }))
            .status
    };
    assert_eq!(
        [change("wrong"), invoices(&there), change(PASSWORD), invoices(&there), invoices(&here)],
        [409, 200, 204, 401, 200]
    );
    assert_eq!([status(&format!("PUT {clerk}"), json!({ "role": "noc" })), invoices(&here)], [200, 403]);
    assert_eq!([status(&format!("PUT {clerk}"), json!({ "disabled": true })), invoices(&here)], [200, 401]);
    assert_eq!(sign_in(&server, "clerk", "another long one").status, 401);

    let reset =
        |name: &str| run(&mut folder.command(&format!("trunkmeter user reset-password --name {name} --data data")));
    assert!(reset("admin").2.contains("the admins are: \"root\""));
    let new = reset("root").1;
    assert_eq!([sign_in(&server, "root", PASSWORD).status, sign_in(&server, "root", new.trim()).status], [401, 200]);
}

#[test]
fn a_token_shows_its_last_use_and_ends_when_it_expires_or_is_revoked() {
    let folder = Folder::new();
    let server = Server::start(&folder);
    let [short, long] = [json!(1), Value::Null]
        .map(|days| server.api("POST tokens", json!({ "name": "script", "role": "noc", "expires_in_days": days })));
    let status = |made: &Value| server.ask_as(made["token"].as_str().unwrap(), "GET /api/v1/cdrs", b"").status;
    let listed = |made: &Value| {
        server.api("GET tokens", "")["rows"]
            .as_array()
            .unwrap()
            .iter()
            .find(|it| it["id"] == made["id"])
            .unwrap()
            .clone()
    };
    assert!(
        listed(&short)["last_used_at"].is_null() && status(&short) == 200 && listed(&short)["last_used_at"].is_string()
    );
    folder.sql("UPDATE tokens SET expires_at = expires_at - interval '1 day'");
    assert_eq!([status(&short), status(&long)], [401, 200]);
    server.api(&format!("DELETE tokens/{}", long["id"].as_str().unwrap()), "");
    assert!(status(&long) == 401 && listed(&long)["works"] == false);
    assert!(!(server.api("GET tokens", "").to_string() + &server.api("GET log", "").to_string()).contains("tm_"));
}

#[test]
fn guessing_is_throttled_by_the_address_that_only_a_trusted_proxy_may_name() {
    for (options, from_elsewhere) in [(" --trusted-proxy 127.0.0.1", 200), ("", 429)] {
        let folder = Folder::new();
        let server = Server::start_with(&folder, options);
        add_user(&server, "root", "admin");
        assert_eq!([(); 5].map(|()| sign_in(&server, "root", "wrong").status), [401; 5]);
        let refusal = sign_in(&server, "ROOT", PASSWORD);
        assert!(refusal.status == 429 && refusal.headers.contains_key("retry-after"), "{}", refusal.text);
        assert_eq!(sign_in_from(&server, "192.0.2.1, 192.0.2.2", "root", PASSWORD).status, from_elsewhere);
        folder.sql("UPDATE sign_in_failures SET last_at = last_at - interval '31 seconds'");
        assert_eq!(sign_in(&server, "root", PASSWORD).status, 200);
    }
}

#[test]
fn a_query_that_takes_too_long_is_broken_off() {
    let folder = Folder::new();
    let server = Server::start_with(&folder, " --query-time 1");
    let mut holder = folder.hold("BEGIN; LOCK cdrs");
    let refusal =
        eventually("the refusal", || Some(server.ask("GET /api/v1/cdrs", b"")).filter(|reply| reply.status != 200));
    assert!(refusal.status == 422 && refusal.text.contains("more than 1 s"), "{}", refusal.text);
    holder.wait().unwrap();
    assert_eq!(server.ask("GET /api/v1/cdrs", b"").status, 200);
}

#[test]
fn the_doctor_says_what_to_fix() {
    let folder = Folder::private();
    let doctor = |options: &str| {
        let (code, out, _) = run(&mut folder.command(&format!("trunkmeter doctor --data data{options}")));
        (code, out)
    };
    assert_says(doctor(""), 1, "FAULT    database  data holds no database");
    let server = Server::start(&folder);
    assert_says(doctor(""), 0, "warning  probe     No live probe has reported");
    folder.write("bad.toml", "[site]\nnmae = 1\n");
    assert_says(doctor(" --config bad.toml"), 1, "nmae");
    let at = cdr::Timestamp::from(std::time::SystemTime::now()) + cdr::Span::secs(600);
    let health = json!({ "at": at, "since": at, "packets_per_s": 5, "dropped": 0, "backlog": 0, "calls": [] });
    server.api("POST events", json!({ "kind": "health", "v": 1, "probe": "far", "seq": 1, "data": health }));
    assert_says(doctor(""), 1, "s ahead of the server. Run NTP");
    folder.sql("UPDATE probe_health SET heard_at = now() - interval '1 hour'");
    assert_says(doctor(""), 1, "far has been silent since");
}

#[test]
fn the_probe_keeps_no_privilege_once_capture_is_open() {
    in_own_network(|| {
        let mut probe =
            Process::start(program("trunkmeter-probe").args(["live", "--interface", "lo", "--metrics", "127.0.0.1:0"]));
        let threads = std::fs::read_dir(format!("/proc/{}/task", probe.wait_for("Watching").id())).unwrap();
        let states: Vec<String> =
            threads.map(|thread| std::fs::read_to_string(thread.unwrap().path().join("status")).unwrap()).collect();
        assert!(states.len() > 1);
        for state in states {
            let lines = ["CapPrm:\t0000000000000000", "CapEff:\t0000000000000000", "NoNewPrivs:\t1"];
            assert!(lines.iter().all(|line| state.contains(line)) && !state.contains("Uid:\t0\t"), "{state}");
        }
    });
}
