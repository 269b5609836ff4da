use std::fs;
use std::os::unix::fs::MetadataExt;

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use serde_json::json;
use traffic::file::pcap;

use crate::harness::*;

/// The process of the PostgreSQL that the test's server started.
pub fn postmaster(folder: &Folder) -> Option<Pid> {
    let text = fs::read_to_string(folder.path("data/postgres/cluster/postmaster.pid")).ok()?;
    Some(Pid::from_raw(text.lines().next()?.parse().ok()?))
}

#[test]
fn what_was_acknowledged_outlives_every_kind_of_stop() {
    let folder = Folder::private();
    let traffic = simulated(5);
    let mut server = Server::start(&folder);
    folder.write("calls.pcap", pcap(&traffic.messages));
    assert_eq!(run(&mut folder.command(&format!("trunkmeter-probe read {} calls.pcap", server.options()))).0, 0);
    assert_ne!(
        fs::metadata(format!("/proc/{}", postmaster(&folder).unwrap())).unwrap().uid(),
        0,
        "PostgreSQL runs as root"
    );
    let (code, _, error) = run(&mut folder.command("trunkmeter serve --data data --listen 127.0.0.1:0"));
    assert!(code == 1 && error.contains("in use by another trunkmeter"), "{error}");

    for postgres_too in [false, true] {
        server.process.stop(Signal::SIGKILL);
        if postgres_too {
            kill(postmaster(&folder).unwrap(), Signal::SIGKILL).unwrap();
        }
        server.process = Server::launch(&folder, &server.address);
        assert_truth(&server.exported(), &traffic);
    }

    kill(postmaster(&folder).unwrap(), Signal::SIGKILL).unwrap();
    server.process.wait_for("was started again");
    eventually("health", || (server.ask("GET /healthz", b"").status == 200).then_some(()));
    assert_truth(&server.exported(), &traffic);

    assert!(server.process.stop(Signal::SIGTERM).success());
    assert_eq!(postmaster(&folder), None);
    let offline = token(&folder, "auditor");
    server.process = Server::launch(&folder, &server.address);
    assert_eq!(server.ask_as(&offline, "GET /api/v1/cdrs", b"").status, 200);
}

#[test]
fn with_a_database_url_it_uses_that_database_and_says_when_it_is_away() {
    let folder = Folder::private();
    let address = free_address();
    let cluster = store::Cluster::start(&folder.path("elsewhere")).unwrap();
    let url = format!("postgres:///postgres?user=trunkmeter&host={}", folder.path("elsewhere/postgres").display());
    let with_url = |line: &str| {
        let mut command = folder.command(line);
        command.env("DATABASE_URL", &url);
        command
    };
    let mut server = Process::start(&mut with_url(&format!("trunkmeter serve --data data --listen {address}")));
    server.wait_for("/setup#");
    let bearer = format!("Bearer {}", run(&mut with_url("trunkmeter token create --role noc")).1.trim());
    let statuses = || {
        ["GET /healthz", "GET /api/v1/cdrs"]
            .map(|route| request(&address, route, &[("authorization", &bearer)], b"").status)
    };
    assert_eq!(statuses(), [200; 2]);
    assert!(!folder.path("data").exists());

    drop(cluster);
    assert_eq!(statuses(), [503; 2]);
    let _cluster = store::Cluster::start(&folder.path("elsewhere")).unwrap();
    assert_eq!(statuses(), [200; 2]);
}

#[test]
fn with_no_settings_it_serves_on_loopback_from_the_users_data_folder() {
    in_own_network(|| {
        let folder = Folder::private();
        let mut server = Process::start(folder.command("trunkmeter serve").env("XDG_DATA_HOME", folder.path("share")));
        server.wait_for("http://127.0.0.1:8380/setup#");
        let page = request("127.0.0.1:8380", "GET /calls/any", &[], b"");
        assert!(page.text.contains("<script") && page.headers.contains_key("content-security-policy"));
        assert!(folder.path("share/trunkmeter/postgres").exists());
    });
}

#[test]
fn the_demo_shows_the_users_own_captures_and_leaves_nothing_behind() {
    let folder = Folder::private();
    let traffic = simulated(5);
    let address = free_address();
    folder.write("calls.pcap", pcap(&traffic.messages));
    fs::create_dir(folder.path("tmp")).unwrap();
    let mut demo = Process::start(
        folder.command(&format!("trunkmeter demo --listen {address} calls.pcap")).env("TMPDIR", folder.path("tmp")),
    );
    let out = demo.wait_for("Ctrl-C").out();
    let secret = out.split("/sign-in#").nth(1).unwrap().lines().next().unwrap();
    let signed_in =
        request(&address, "POST /api/v1/session/link", &[], json!({ "secret": secret }).to_string().as_bytes());
    let get = |route: &str| request(&address, route, &[("cookie", signed_in.cookie())], b"").json();
    assert_eq!(get("GET /api/v1/qos")["rows"][0]["attempts"], traffic.truth.len());
    assert_eq!(get("GET /api/v1/site")["simulated"], false);
    assert!(demo.stop(Signal::SIGINT).success());
    assert_eq!(fs::read_dir(folder.path("tmp")).unwrap().count(), 0);
}

#[test]
fn under_nohup_it_outlives_its_terminal() {
    let folder = Folder::private();
    let address = free_address();
    let mut nohup = std::process::Command::new("nohup");
    nohup
        .arg(program("trunkmeter").get_program())
        .args(["serve", "--listen", &address, "--data"])
        .arg(folder.path("data"));
    let mut server = Process::start(nohup.env_remove("DATABASE_URL"));
    server.wait_for("/setup#").signal(Signal::SIGHUP);
    // This takes long enough for a stop to have begun.
    token(&folder, "noc");
    assert!(request(&address, "GET /healthz", &[], b"").status == 200 && !server.err().contains("Stopping"));
}

#[test]
fn a_database_of_a_newer_version_is_reported_by_a_running_server_and_refused_by_a_new_one() {
    let folder = Folder::private();
    let mut server = Server::start(&folder);
    folder.sql("INSERT INTO schema_versions VALUES (999)");
    assert!(server.alert("Server in trouble")["summary"].as_str().unwrap().contains("schema version 999"));
    server.process.stop(Signal::SIGTERM);
    for line in ["serve --listen 127.0.0.1:0", "backup all.backup"] {
        let (code, _, error) = run(&mut folder.command(&format!("trunkmeter {line} --data data")));
        assert!(code == 1 && error.contains("upgrade trunkmeter"), "{error}");
    }
}
