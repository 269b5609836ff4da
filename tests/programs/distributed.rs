//! What is special to Citus. With a cluster named, nearly every other test runs on it too.

use cdr::Span;
use serde_json::json;

use crate::citus::Citus;
use crate::harness::*;
use crate::ledger::*;
use crate::servers::{Probe, agree_with_all, finish};

#[test]
fn without_citus_the_command_says_what_is_missing() {
    let folder = Folder::private();
    let distribute = |url: &str| {
        let (code, _, error) = run(folder.command("trunkmeter db distribute").env("DATABASE_URL", url));
        (code, error)
    };
    assert_says(distribute(""), 1, "set DATABASE_URL");
    let _server = Server::start(&folder);
    assert_says(distribute(&folder.database()), 1, "CREATE EXTENSION citus");
}

#[test]
fn a_full_database_is_distributed_under_a_running_server_and_later_migrations_still_apply() {
    let Some(folder) = Citus::or_skip().map(Folder::on) else { return };
    let server = closed_march(&folder);
    post(&server, &[call(7, "2026-03-03T10:00:00Z", 20, "+38514800004")]);
    let contents = || {
        ["cdrs/export?format=jsonl", "qos", "statements/JUGO/2026-04", "completeness?from=2026-03-01&to=2026-05-01"]
            .map(|route| server.ask(&format!("GET /api/v1/{route}"), b"").text)
    };
    let before = contents();
    assert!(folder.distribute().contains("12 tables are now distributed") && folder.distribute().contains("already"));
    assert_eq!(folder.sql("SELECT pg_relation_size('cdrs_20260302') + pg_relation_size('prices')"), ["0"]);
    assert_eq!(contents(), before);
    assert_says(verify(&folder, "--data data"), 0, "5 records are as they were sealed");

    let (_, report, _) = run(&mut folder.command("trunkmeter doctor"));
    assert!(report.contains("ok       database  PostgreSQL"), "{report}");

    // The last migration is undone, so that the next program to start applies it.
    folder.sql("DROP TABLE server_troubles, archives, archived_days; DELETE FROM schema_versions WHERE version = 14");
    token(&folder, "noc");
    for change in ["ALTER TABLE cdrs ADD later integer", "CREATE INDEX prices_later ON prices (day)"] {
        folder.sql(change);
    }
    post(&server, &[call(8, "2026-05-03T10:00:00Z", 20, "+38514800004")]);
    assert_eq!(server.api("GET statements/JUGO/2026-05", "")["accounts"][0]["usage"][0]["total"]["calls"], json!(1));
}

#[test]
fn no_call_is_lost_while_a_worker_is_added_and_another_is_away() {
    let Some(folder) = Citus::or_skip().map(Folder::on) else { return };
    folder.distribute();
    let citus = folder.citus.as_ref().unwrap();
    let server = Server::start(&folder);
    let traffic = simulated(120);
    assert!(citus.nodes.len() > 3, "this test needs a cluster with three workers");
    agree_with_all(&server);
    let mut probe = Probe::start(&folder, &server.address, 0);
    let middle = traffic.messages[0].at + Span::secs(5400);
    let (early, late) = traffic.messages.split_at(traffic.messages.partition_point(|message| message.at < middle));
    let mut rounds = early.chunks(early.len().div_ceil(30));
    probe.send(rounds.next().unwrap());
    eventually("the first calls", || folder.sql("SELECT 1 FROM cdrs LIMIT 1").pop());
    std::thread::scope(|scope| {
        scope.spawn(|| {
            citus.call("citus_add_node", 3);
            folder.sql("SELECT rebalance_table_shards(rebalance_strategy => 'by_shard_count', shard_transfer_mode => 'block_writes')");
        });
        for round in rounds {
            probe.send(round);
            std::thread::sleep(std::time::Duration::from_millis(300));
        }
    });
    assert_eq!(folder.distribute().matches(": 2 shards").count(), 3);

    citus.set_open(1, false);
    probe.send(late);
    for route in ["GET /healthz", "GET /api/v1/cdrs", "GET /api/v1/qos"] {
        assert_eq!(server.ask(route, b"").status, 503, "{route}");
    }
    probe.0.wait_for("the database is not available");
    citus.set_open(1, true);
    finish(&folder, &server, vec![probe], &traffic);
}
