use std::collections::HashMap;
use std::fs::{self, File};
use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};

use cdr::{Span, Timestamp};
use nix::sys::signal::{Signal, kill};
use nix::unistd::{Pid, Uid};
use serde_json::Value;
use tempfile::TempDir;
use traffic::{Traffic, World};

use crate::citus::{Citus, SHARDS, psql};

const INSIDE: &str = "TRUNKMETER_TEST_IN_NAMESPACE";

pub type Row = HashMap<String, String>;

pub fn program(name: &str) -> Command {
    let mut command = Command::new(std::env::current_exe().unwrap().parent().unwrap().with_file_name(name));
    command.env_remove("DATABASE_URL").env_remove("TRUNKMETER_DATA").stdin(Stdio::null());
    command
}

/// The exit code, standard output and standard error.
pub fn run(command: &mut Command) -> (i32, String, String) {
    let output = command.output().unwrap();
    (
        output.status.code().unwrap(),
        String::from_utf8(output.stdout).unwrap(),
        String::from_utf8(output.stderr).unwrap(),
    )
}

#[track_caller]
pub fn eventually<T>(what: &str, mut found: impl FnMut() -> Option<T>) -> T {
    let began = Instant::now();
    loop {
        if let Some(value) = found() {
            return value;
        }
        assert!(began.elapsed() < Duration::from_secs(90), "gave up waiting for {what}");
        std::thread::sleep(Duration::from_millis(50));
    }
}

pub fn free_address() -> String {
    TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().to_string()
}

pub fn rows(csv: &str) -> Vec<Row> {
    csv::Reader::from_reader(csv.as_bytes()).deserialize().map(Result::unwrap).collect()
}

pub fn simulated(minutes: i64) -> Traffic {
    let start: Timestamp = "2026-03-02T09:00:00Z".parse().unwrap();
    World::new(1, start).traffic(start..start + Span::secs(60 * minutes))
}

#[track_caller]
pub fn assert_truth(rows: &[Row], traffic: &Traffic) {
    let mut got: Vec<String> = rows
        .iter()
        .map(|r| format!("{} {} {} {}", r["call_id"], r["operator"], r["sip_status"], r["duration_ms"]))
        .collect();
    let mut want: Vec<String> = traffic
        .truth
        .iter()
        .map(|t| format!("{} {} {} {}", t.call_id, t.operator, t.sip_status, t.duration_ms))
        .collect();
    got.sort();
    want.sort();
    assert!(!want.is_empty());
    let only = |one: &[String], other: &[String]| -> Vec<String> {
        one.iter().filter(|line| other.binary_search(line).is_err()).take(20).cloned().collect()
    };
    let lengths = (got.len(), want.len());
    let surplus = only(&got, &want);
    let missing = only(&want, &got);
    assert!(got == want, "{lengths:?} calls, with {surplus:#?} and without {missing:#?}");
}

/// A temporary folder that holds the simulator's `site.toml`. Its database is the private one in `data`, unless it has a URL.
pub struct Folder {
    url: Option<String>,
    pub citus: Option<Citus>,
    _cluster: Option<store::Cluster>,
    folder: TempDir,
}

impl Folder {
    /// On Citus, if a cluster is named and can be reached from here.
    pub fn new() -> Self {
        let Some(citus) = std::env::var_os(INSIDE).map_or_else(Citus::new, |_| None) else { return Self::private() };
        let folder = Self::on(citus);
        folder.distribute();
        folder
    }

    pub fn private() -> Self {
        let folder = Self { url: None, citus: None, _cluster: None, folder: TempDir::new().unwrap() };
        folder.write("site.toml", traffic::SITE);
        folder
    }

    /// Not yet distributed.
    pub fn on(citus: Citus) -> Self {
        Self { url: Some(citus.url()), citus: Some(citus), ..Self::private() }
    }

    /// With a database that belongs to no server.
    pub fn shared() -> Self {
        let mut folder = Self::new();
        if folder.url.is_none() {
            folder._cluster = Some(store::Cluster::start(&folder.path("data")).unwrap());
            folder.url = Some(folder.database());
        }
        folder
    }

    pub fn distribute(&self) -> String {
        let (code, out, error) = run(&mut self.command(&format!("trunkmeter db distribute --shards {SHARDS}")));
        assert_eq!(code, 0, "{error}");
        out
    }

    /// Its URL.
    pub fn database(&self) -> String {
        let private = || format!("postgres:///postgres?user=trunkmeter&host={}", self.path("data/postgres").display());
        self.url.clone().unwrap_or_else(private)
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> PathBuf {
        fs::write(self.path(name), content).unwrap();
        self.path(name)
    }

    /// The rows of a query to its database, with `|` between their fields.
    #[track_caller]
    pub fn sql(&self, query: &str) -> Vec<String> {
        psql(&self.database(), query)
    }

    /// Runs `statements`, and keeps its connection and so its locks until its input is closed.
    pub fn hold(&self, statements: &str) -> Child {
        let mut psql = Command::new("psql");
        let mut holder =
            psql.args(["-XAtq", &self.database()]).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        writeln!(holder.stdin.as_ref().unwrap(), "{statements}; SELECT 'held';").unwrap();
        assert!(BufReader::new(holder.stdout.as_mut().unwrap()).lines().any(|line| line.unwrap() == "held"));
        holder
    }

    /// `program ARGUMENTS`, run in this folder.
    pub fn command(&self, line: &str) -> Command {
        let mut words = line.split(' ');
        let mut command = program(words.next().unwrap());
        command.args(words).current_dir(self.folder.path()).envs(self.url.iter().map(|url| ("DATABASE_URL", url)));
        command
    }
}

/// A program in the background. Dropping it ends it.
pub struct Process {
    child: Child,
    logs: TempDir,
}

impl Process {
    pub fn start(command: &mut Command) -> Self {
        let logs = TempDir::new().unwrap();
        let [out, err] = ["out", "err"].map(|name| File::create(logs.path().join(name)).unwrap());
        Self { child: command.stdout(out).stderr(err).spawn().unwrap(), logs }
    }

    pub fn out(&self) -> String {
        fs::read_to_string(self.logs.path().join("out")).unwrap()
    }

    pub fn err(&self) -> String {
        fs::read_to_string(self.logs.path().join("err")).unwrap()
    }

    #[track_caller]
    pub fn wait_for(&mut self, text: &str) -> &mut Self {
        eventually(text, || {
            let has_ended = self.child.try_wait().unwrap();
            let output = self.out() + &self.err();
            assert!(output.contains(text) || has_ended.is_none(), "it ended without saying {text:?}:\n{output}");
            output.contains(text).then_some(())
        });
        self
    }

    pub fn id(&self) -> u32 {
        self.child.id()
    }

    pub fn signal(&self, signal: Signal) {
        kill(Pid::from_raw(self.child.id() as i32), signal).unwrap();
    }

    pub fn wait(&mut self) -> ExitStatus {
        eventually("the program to end", || self.child.try_wait().unwrap())
    }

    pub fn stop(&mut self, signal: Signal) -> ExitStatus {
        self.signal(signal);
        self.wait()
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        if self.child.try_wait().unwrap().is_none() {
            self.signal(Signal::SIGCONT);
            self.signal(Signal::SIGTERM);
            let _ = self.child.wait();
        }
        if std::thread::panicking() {
            eprintln!("--- a program's standard error:\n{}", self.err());
        }
    }
}

pub struct Reply {
    pub status: u16,
    pub headers: ureq::http::HeaderMap,
    pub text: String,
    pub bytes: Vec<u8>,
}

impl Reply {
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.text).unwrap()
    }

    pub fn cookie(&self) -> &str {
        self.headers["set-cookie"].to_str().unwrap().split(';').next().unwrap()
    }
}

/// `route` is like "GET /healthz".
pub fn request(address: &str, route: &str, headers: &[(&str, &str)], body: &[u8]) -> Reply {
    let (method, path) = route.split_once(' ').unwrap();
    let agent: ureq::Agent = ureq::Agent::config_builder().http_status_as_error(false).proxy(None).build().into();
    let request = ureq::http::Request::builder()
        .method(method)
        .uri(format!("http://{address}{path}"))
        .header("content-type", "application/json");
    let request = headers.iter().fold(request, |request, &(name, value)| request.header(name, value));
    let response = if ["POST", "PUT"].contains(&method) {
        agent.run(request.body(body).unwrap())
    } else {
        agent.run(request.body(()).unwrap())
    };
    let (head, mut body) = response.unwrap().into_parts();
    let bytes = body.read_to_vec().unwrap();
    Reply { status: head.status.as_u16(), headers: head.headers, text: String::from_utf8_lossy(&bytes).into(), bytes }
}

/// `trunkmeter serve` on the folder's site file and data, with a probe's token in the file `token`.
pub struct Server {
    pub process: Process,
    pub address: String,
    pub admin: String,
}

impl Server {
    pub fn launch(folder: &Folder, address: &str) -> Process {
        Self::launch_with(folder, address, "")
    }

    /// `more` are further options, each after a space.
    pub fn launch_with(folder: &Folder, address: &str, more: &str) -> Process {
        let mut process = Process::start(
            &mut folder.command(&format!("trunkmeter serve --config site.toml --data data --listen {address}{more}")),
        );
        process.wait_for("is serving");
        process
    }

    pub fn start(folder: &Folder) -> Self {
        Self::start_with(folder, "")
    }

    pub fn start_with(folder: &Folder, more: &str) -> Self {
        let address = free_address();
        let process = Self::launch_with(folder, &address, more);
        folder.write("token", token(folder, "probe"));
        Self { process, address, admin: token(folder, "admin") }
    }

    pub fn ask_as(&self, token: &str, route: &str, body: &[u8]) -> Reply {
        request(&self.address, route, &[("authorization", &format!("Bearer {token}"))], body)
    }

    pub fn ask(&self, route: &str, body: &[u8]) -> Reply {
        self.ask_as(&self.admin, route, body)
    }

    /// `route` is like "POST files", and has to succeed.
    #[track_caller]
    pub fn api(&self, route: &str, body: impl ToString) -> Value {
        let reply = self.ask(&route.replacen(' ', " /api/v1/", 1), body.to_string().as_bytes());
        assert!(reply.status < 300, "{route}: {}", reply.text);
        serde_json::from_str(&reply.text).unwrap_or_default()
    }

    /// Follows a job to its end.
    pub fn finished(&self, route: &str, job: &Value) -> Value {
        let state = || self.api(&format!("GET {route}/{}", job["id"].as_str().unwrap()), "");
        eventually("the job", || Some(state()).filter(|job| job["state"] != "queued" && job["state"] != "running"))
    }

    /// Reads a deck for an agreement like "JUGO/incoming", as a full one from March 2026.
    pub fn deck(&self, agreement: &str, deck: &str, more: Value) -> Value {
        let file = self.api("POST files?name=deck.csv", deck);
        let mut order = serde_json::json!({ "file": file["id"], "coverage": "full", "effective_at": "2026-03-01" });
        order.as_object_mut().unwrap().extend(more.as_object().unwrap().clone());
        self.finished("decks", &self.api(&format!("POST agreements/{agreement}/decks"), order))["result"].take()
    }

    /// Judges the rules now, and waits for this one's alert.
    pub fn alert(&self, rule: &str) -> Value {
        let first = self.api("GET alert-rules", "")["rows"][0].take();
        eventually(rule, || {
            self.api("PUT alert-rules/1", &first["settings"]);
            self.api("GET alerts", "")["rows"].as_array()?.iter().find(|it| it["rule_name"] == rule).cloned()
        })
    }

    pub fn wait_for_prices(&self) {
        eventually("the prices", || {
            (self.api("GET rating", "") == serde_json::json!({ "queued_calls": 0, "reratings": [] })).then_some(())
        });
    }

    pub fn exported(&self) -> Vec<Row> {
        rows(&self.ask("GET /api/v1/cdrs/export?format=csv", b"").text)
    }

    /// The probe's options for shipping here.
    pub fn options(&self) -> String {
        format!("--config site.toml --server http://{} --token-file token", self.address)
    }
}

pub fn token(folder: &Folder, role: &str) -> String {
    let (code, token, error) = run(&mut folder.command(&format!("trunkmeter token create --role {role} --data data")));
    assert_eq!((code, token.lines().count()), (0, 1), "{error}");
    token.trim().to_owned()
}

pub fn ip(arguments: &str) {
    let (code, _, error) = run(Command::new("ip").args(arguments.split(' ')));
    assert_eq!(code, 0, "ip {arguments}: {error}");
}

/// Runs the calling test again in namespaces of its own, where it may capture and mount, and sees no other traffic.
pub fn in_own_network(test: impl FnOnce()) {
    if std::env::var_os(INSIDE).is_some() {
        ip("link set lo up");
        return test();
    }
    let options: &[&str] = if Uid::effective().is_root() { &[] } else { &["--map-current-user", "--keep-caps"] };
    let mut again = Command::new("unshare");
    again.args(["--net", "--mount"]).args(options).arg(std::env::current_exe().unwrap()).args([
        "--exact",
        std::thread::current().name().unwrap(),
        "--nocapture",
    ]);
    let (code, out, error) = run(again.env(INSIDE, "1"));
    assert!(code == 0 && out.contains("1 passed"), "{out}{error}\n(If unshare was refused, run the tests as root.)");
    print!("{out}");
}

pub fn in_project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(path)
}
