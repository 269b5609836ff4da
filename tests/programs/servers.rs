//! Two servers on one database, behind a load balancer.

use std::io::Write;
use std::net::TcpStream;

use nix::sys::signal::Signal::{SIGKILL, SIGTERM};
use serde_json::json;
use traffic::{Message, Traffic};

use crate::faults::{OPERATORS, assert_exact, deck};
use crate::harness::*;
use crate::receivers::Receiver;

/// A live probe with a spool, fed over HEP.
pub struct Probe(pub Process, TcpStream);

impl Probe {
    pub fn start(folder: &Folder, server: &str, number: usize) -> Self {
        let hep = free_address();
        let options = format!("--server http://{server} --token-file token --config site.toml");
        let line = format!("trunkmeter-probe live {options} --name p{number} --spool spool{number} --hep {hep}");
        let mut process = Process::start(&mut folder.command(&line));
        process.wait_for("Watching");
        Self(process, TcpStream::connect(hep).unwrap())
    }

    pub fn send<'a>(&mut self, messages: impl IntoIterator<Item = &'a Message>) {
        let sip = messages.into_iter().filter(|message| message.is_sip);
        self.1.write_all(&sip.flat_map(|message| message.hep("", (15, &message.data))).collect::<Vec<u8>>()).unwrap();
    }
}

pub fn agree_with_all(server: &Server) {
    for agreement in OPERATORS.iter().flat_map(|code| ["incoming", "outgoing"].map(|way| format!("{code}/{way}"))) {
        server.api(&format!("PUT agreements/{agreement}"), json!({ "currency": "EUR" }));
        assert_eq!(server.deck(&agreement, &deck(), json!({ "apply": true }))["version"], 1);
    }
}

/// Stops the probes once every call is in, and checks calls, seconds and money.
pub fn finish(folder: &Folder, server: &Server, probes: Vec<Probe>, traffic: &Traffic) {
    let truth = format!("{}|{}", traffic.truth.len(), traffic.truth.iter().map(|call| call.duration_ms).sum::<u64>());
    eventually("every call", || (folder.sql("SELECT count(*), sum(duration_ms) FROM cdrs") == [&*truth]).then_some(()));
    probes.into_iter().for_each(|mut probe| assert!(probe.0.stop(SIGTERM).success()));
    server.wait_for_prices();
    assert_exact(folder, server, traffic);
}

#[test]
fn with_four_overlapping_probes_and_a_server_killed_midway_every_call_job_and_alert_counts_once() {
    let folder = Folder::shared();
    let traffic = simulated(120);
    let hook = Receiver::webhook(0);
    let second_address = free_address();
    let mut first = Server::start(&folder);
    agree_with_all(&first);
    let target = json!({ "kind": "webhook", "url": format!("http://127.0.0.1:{}/", hook.port) });
    first.api("POST alert-channels", json!({ "name": "Chat", "target": target }));
    first.api("POST users", json!({ "name": "clerk", "role": "billing", "password": "a long enough password" }));
    let password = json!({ "name": "clerk", "password": "a long enough password" }).to_string();
    let signed_in = request(&first.address, "POST /api/v1/session", &[], password.as_bytes());

    // The first server takes a job, which then waits for the ledger.
    let file = first.api("POST files?name=deck.csv", deck());
    let mut ledger = folder.hold("SELECT pg_advisory_lock(x'74726e6b'::int, 6)");
    let order = json!({ "file": file["id"], "coverage": "full", "effective_at": "2026-03-01", "apply": true });
    let job = first.api("POST agreements/JUGO/incoming/decks", order);
    let attempts = || folder.sql(&format!("SELECT attempt FROM jobs WHERE id = '{}'", job["id"].as_str().unwrap()));
    eventually("the lease", || (attempts() == ["1"]).then_some(()));
    let second = Server {
        process: Server::launch(&folder, &second_address),
        address: second_address,
        admin: first.admin.clone(),
    };
    assert_eq!(request(&second.address, "GET /api/v1/agreements", &[("cookie", signed_in.cookie())], b"").status, 200);

    let balancer = Receiver::balancer(vec![first.address.clone(), second.address.clone()]);
    let mut probes: Vec<Probe> =
        (0..4).map(|number| Probe::start(&folder, &format!("127.0.0.1:{}", balancer.port), number)).collect();
    // Two probes see each call.
    let mut feed = |messages: &[Message]| {
        let owner = |message: &Message| {
            let text = String::from_utf8_lossy(&message.data).into_owned();
            xxhash_rust::xxh3::xxh3_64(text.split("Call-ID: ").nth(1).unwrap().lines().next().unwrap().as_bytes())
                as usize
                % 4
        };
        for (number, probe) in probes.iter_mut().enumerate() {
            probe.send(messages.iter().filter(|it| it.is_sip && [number, (number + 1) % 4].contains(&owner(it))));
        }
    };
    let [early, middle, late] = traffic.messages.chunks(traffic.messages.len().div_ceil(3)).collect::<Vec<_>>()[..]
    else {
        panic!()
    };
    feed(early);
    for server in [&first, &second] {
        eventually("a server's share", || balancer.wait_for(1).contains(&server.address).then_some(()));
        eventually("four probes", || {
            (server.api("GET probes", "")["rows"].as_array().unwrap().len() == 4).then_some(())
        });
    }
    // A third server has a trouble, and both of these judge the rule.
    folder.sql(
        "INSERT INTO server_troubles VALUES (gen_random_uuid(), now() + interval '1 hour', '{Its disk is full.}')",
    );
    let alert = first.alert("Server in trouble");
    assert_eq!(second.alert("Server in trouble")["id"], alert["id"]);
    eventually("the message", || {
        (folder.sql("SELECT 1 FROM deliveries").is_empty() && !hook.wait_for(1).is_empty()).then_some(())
    });

    let stored = folder.sql("SELECT count(*) FROM cdrs");
    feed(middle);
    eventually("the next batch", || (folder.sql("SELECT count(*) FROM cdrs") != stored).then_some(()));
    assert_eq!(attempts(), ["1"]);
    first.process.stop(SIGKILL);
    drop(ledger.stdin.take());
    ledger.wait().unwrap();
    feed(late);
    assert_eq!(second.finished("decks", &job)["result"]["version"], 2);
    assert_eq!(attempts(), ["2"]);
    finish(&folder, &second, probes, &traffic);
    assert_eq!(second.api("GET agreements/JUGO/incoming/tariffs", "")["rows"].as_array().unwrap().len(), 2);
    assert_eq!(hook.wait_for(1).iter().filter(|message| message.contains("Its disk is full.")).count(), 1);
}
