//! Today's programs on what earlier releases wrote. `tests/releases/README.md` describes the data.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::{Value, json};

use crate::harness::*;

const RELEASES: [&str; 1] = ["5af9110"];
const DISPUTE: &str = "reconciliations/JUGO/outgoing/2026-03";

fn releases() -> impl Iterator<Item = PathBuf> {
    RELEASES.into_iter().map(|release| in_project("tests/releases").join(release))
}

fn folder_of(release: &Path) -> Folder {
    let folder = Folder::private();
    folder.write("site.toml", fs::read(release.join("site.toml")).unwrap());
    folder
}

fn json_file(release: &Path, name: &str) -> Value {
    serde_json::from_slice(&fs::read(release.join(name)).unwrap()).unwrap()
}

/// Everything that was answered then is answered now. An object may have gained fields.
#[track_caller]
fn assert_kept(then: &Value, now: &Value, path: &str) {
    match (then, now) {
        (Value::Object(then), Value::Object(now)) => {
            for (name, field) in then {
                let path = format!("{path}.{name}");
                assert_kept(field, now.get(name).unwrap_or_else(|| panic!("{path} is gone")), &path);
            }
        }
        (Value::Array(then), Value::Array(now)) if then.len() == now.len() => {
            for (index, (then, now)) in then.iter().zip(now).enumerate() {
                assert_kept(then, now, &format!("{path}[{index}]"));
            }
        }
        _ => assert_eq!(now, then, "{path}"),
    }
}

fn assert_answers(server: &Server, answers: &Value) {
    for (route, then) in answers.as_object().unwrap() {
        assert_kept(then, &server.api(&format!("GET {route}"), ""), route);
    }
}

fn assert_documents(server: &Server, release: &Path) {
    for (route, name) in json_file(release, "documents.json").as_object().unwrap() {
        let then = fs::read(release.join("documents").join(name.as_str().unwrap())).unwrap();
        assert!(server.ask(&format!("GET /api/v1/{route}"), b"").bytes == then, "{route} has changed");
    }
}

/// The seals and the audit log's chain hold.
fn assert_verified(folder: &Folder) {
    let (code, out, error) = run(&mut folder.command("trunkmeter verify --data data"));
    assert!(code == 0 && out.contains("intact") && out.contains("The last seal's hash"), "{out}{error}");
}

/// The folder's database is the release's. It reads as it did, and the work goes on from there.
fn assert_upgraded(folder: &Folder, release: &Path) {
    let server = Server::start(folder);
    server.wait_for_prices();
    assert_answers(&server, &json_file(release, "answers.json"));
    assert_documents(&server, release);
    assert_verified(folder);
    let credentials = json!({ "name": "auditor", "password": "only for this test" }).to_string();
    assert_eq!(request(&server.address, "POST /api/v1/session", &[], credentials.as_bytes()).status, 200);

    server.api(&format!("POST {DISPUTE}/repetition"), "");
    let job = eventually("the repetition", || {
        let job = server.api(&format!("GET {DISPUTE}"), "")["job"].take();
        (job["state"] != "queued" && job["state"] != "running").then_some(job)
    });
    assert_eq!(job["result"]["reproduced"], true, "{job}");

    // The same record twice must be corrected once.
    for _ in 0..2 {
        server.api("POST cdrs", fs::read_to_string(release.join("late.jsonl")).unwrap());
        server.wait_for_prices();
    }
    let fingerprint = server.api("GET statements/JUGO/2026-04", "")["fingerprint"].take();
    let april = server.api("POST statements/JUGO/2026-04/close", json!({ "fingerprint": fingerprint }));
    assert_kept(&json_file(release, "april.json"), &april, "April");
    // April's own call is 0.30, the correction that waited is 0.50, and the new one is 0.10.
    assert_eq!(april["accounts"][0]["subtotal"], "0.90");
    assert_documents(&server, release);
    assert_verified(folder);
}

#[test]
fn an_earlier_releases_database_reads_as_it_did_and_takes_a_late_record() {
    for release in releases() {
        let folder = folder_of(&release);
        let (code, dump, error) = run(Command::new("gzip").arg("-dc").arg(release.join("database.sql.gz")));
        assert_eq!(code, 0, "{error}");
        let cluster = store::Cluster::start(&folder.path("data")).unwrap();
        let mut load = Command::new("psql");
        load.args(["-Xq1", "-v", "ON_ERROR_STOP=1", "-f"]).arg(folder.write("dump.sql", dump)).arg(folder.database());
        let (code, _, error) = run(&mut load);
        assert_eq!(code, 0, "{error}");
        drop(cluster);
        assert_upgraded(&folder, &release);
    }
}

#[test]
fn an_earlier_releases_backup_is_restored() {
    for release in releases() {
        let folder = folder_of(&release);
        let (code, _, error) = run(folder.command("trunkmeter restore --data data").arg(release.join("backup.gz")));
        assert_eq!(code, 0, "{error}");
        assert_upgraded(&folder, &release);
    }
}

#[test]
fn an_earlier_releases_spool_is_shipped() {
    for release in releases() {
        let folder = folder_of(&release);
        fs::create_dir(folder.path("spool")).unwrap();
        for file in fs::read_dir(release.join("spool")).unwrap().map(Result::unwrap) {
            fs::copy(file.path(), folder.path("spool").join(file.file_name())).unwrap();
        }
        let server = Server::start(&folder);
        let live = format!("trunkmeter-probe live {} --spool spool --hep 127.0.0.1:0", server.options());
        let mut probe = Process::start(&mut folder.command(&live));
        probe.wait_for("Watching");
        eventually("the spool's three calls", || (server.exported().len() == 3).then_some(()));
        assert!(probe.stop(nix::sys::signal::Signal::SIGTERM).success(), "{}", probe.err());
        assert_answers(&server, &json_file(&release, "shipped.json"));

        for file in fs::read_dir(folder.path("spool")).unwrap().map(Result::unwrap) {
            let name = file.file_name().into_string().unwrap();
            let is_left_over = [".batch", ".damaged", "refused.jsonl"].iter().any(|end| name.ends_with(end));
            assert!(!is_left_over, "{name} was not shipped: {}", probe.err());
        }
    }
}
