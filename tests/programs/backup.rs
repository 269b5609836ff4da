use std::fs;

use serde_json::json;
use traffic::file::pcap;

use crate::harness::*;

/// All that a user can see of the ledger and the calls.
fn contents(server: &Server) -> Vec<Vec<u8>> {
    let call = server.api("GET cdrs?limit=1", "")["rows"][0]["id"].as_str().unwrap().to_owned();
    let invoice = server.api("GET invoices", "")["rows"][0]["number"].as_str().unwrap().to_owned();
    let routes = format!(
        "cdrs/export?format=jsonl cdrs/{call}/pcapng qos findings statements/JUGO/2026-03 invoices invoices/{invoice}/file?format=pdf \
         agreements alert-rules site/file site/versions"
    );
    let body = |route: &str| {
        Some(server.ask(&format!("GET /api/v1/{route}"), b"")).filter(|reply| reply.status == 200).expect(route).bytes
    };
    routes.split_whitespace().map(body).collect()
}

#[test]
fn a_backup_of_a_running_server_is_restored_whole_into_itself_and_into_another() {
    let folder = Folder::new();
    let mut traffic = simulated(20);
    let server = Server::start(&folder);
    let read = |messages: &[traffic::Message]| {
        folder.write("calls.pcap", pcap(messages));
        assert_eq!(run(&mut folder.command(&format!("trunkmeter-probe read {} calls.pcap", server.options()))).0, 0);
    };
    read(&traffic.messages);
    let party = json!({ "name": "Line\nand \\. Č", "country": "HR" });
    server.api("PUT agreements/JUGO/incoming", json!({ "currency": "EUR", "ours": party, "theirs": party }));
    server.deck("JUGO/incoming", "prefix,rate\n385,0.06", json!({ "apply": true }));
    server.wait_for_prices();
    let fingerprint = server.api("GET statements/JUGO/2026-03", "")["fingerprint"].take();
    server.api("POST statements/JUGO/2026-03/close", json!({ "fingerprint": fingerprint }));
    let before = contents(&server);
    let trunkmeter = |line: &str| run(&mut folder.command(&format!("trunkmeter {line}")));
    assert_eq!(trunkmeter("backup --data data all.backup").0, 0);

    // A new day, a new site and a new tariff, all of which the server keeps in mind.
    traffic.messages.iter_mut().for_each(|message| {
        message.at = message.at + cdr::Span::secs(40 * 86_400);
        message.data = String::from_utf8_lossy(&message.data).replace("Call-ID: ", "Call-ID: x").into_bytes();
    });
    let later = || read(&traffic.messages);
    later();
    server.api("POST site/versions", traffic::SITE.replace("Jugo Telekom", "Another"));
    let whole = fs::read(folder.path("all.backup")).unwrap();
    folder.write("cut.backup", &whole[..whole.len() - 3]);
    for (line, error) in [
        ("restore --data data all.backup", "--replace"),
        ("restore --data data --replace cut.backup", "damaged or cut short"),
        ("restore --data data --replace site.toml", "not a backup"),
    ] {
        let (code, _, said) = trunkmeter(line);
        assert!(code == 1 && said.contains(error), "{line}: {said}");
    }
    let (code, _, said) = run(folder.command("trunkmeter backup --data nowhere x.backup").env_remove("DATABASE_URL"));
    assert!(code == 1 && said.contains("holds no database"), "{said}");
    assert_eq!(server.exported().len(), 2 * traffic.truth.len());
    assert_eq!(trunkmeter("restore --data data --replace all.backup").0, 0);
    assert!(contents(&server) == before);
    assert_eq!(server.api("GET site", "")["operators"][0]["name"], "Jugo Telekom");
    later();
    server.api("PUT agreements/BURA/incoming", json!({ "currency": "EUR" }));

    let cluster = store::Cluster::start(&folder.path("elsewhere")).unwrap();
    let url = format!("postgres:///postgres?user=trunkmeter&host={}", folder.path("elsewhere/postgres").display());
    let address = free_address();
    let mut process =
        Process::start(folder.command(&format!("trunkmeter serve --listen {address}")).env("DATABASE_URL", &url));
    process.wait_for("is serving");
    for line in ["restore all.backup", "backup again.backup", "restore --replace again.backup"] {
        let (code, _, error) = run(folder.command(&format!("trunkmeter {line}")).env("DATABASE_URL", &url));
        assert_eq!(code, 0, "{error}");
    }
    assert!(contents(&Server { process, address, admin: server.admin.clone() }) == before);
    drop(cluster);
}
