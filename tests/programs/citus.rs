//! A database of its own for a test, on the Citus cluster whose coordinator `TRUNKMETER_TEST_CITUS` names.
//!
//! The store's tests use this file too.

use std::io::Write;
use std::process::Command;

const SETTING: &str = "TRUNKMETER_TEST_CITUS";
pub const SHARDS: u16 = 6;

/// The rows, with `|` between their fields.
#[track_caller]
pub fn psql(url: &str, query: &str) -> Vec<String> {
    let output = Command::new("psql").args(["-XAtqc", query, url]).output().unwrap();
    assert!(output.status.success(), "{query}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap().lines().map(str::to_owned).collect()
}

/// It starts with the cluster's first two workers.
pub struct Citus {
    name: String,
    user: String,
    /// The URL's query, like `sslmode=disable`.
    options: String,
    /// Each host and port, the coordinator's first.
    pub nodes: Vec<String>,
}

impl Citus {
    pub fn new() -> Option<Self> {
        let url = std::env::var(SETTING).ok().filter(|url| !url.is_empty())?;
        let (user, rest) = url.rsplit_once('@').expect("it is like postgres://user@host:port/database");
        let options = rest.split_once('?').unwrap_or_default().1.to_owned();
        let mut nodes =
            psql(&url, "SELECT nodename || ':' || nodeport FROM pg_dist_node WHERE groupid <> 0 ORDER BY nodeid");
        nodes.insert(0, rest.split('/').next().unwrap().to_owned());
        let own =
            Self { name: format!("trunkmeter_test_{}", fastrand::u64(..)), user: user.to_owned(), options, nodes };
        for node in 0..own.nodes.len() {
            psql(&own.url_of(node, "postgres"), &format!("CREATE DATABASE {}", own.name));
            psql(&own.url_of(node, &own.name), "CREATE EXTENSION citus");
        }
        own.call("citus_set_coordinator_host", 0);
        (1..=2).for_each(|node| own.call("citus_add_node", node));
        Some(own)
    }

    /// For a test that is about Citus itself.
    pub fn or_skip() -> Option<Self> {
        Self::new().or_else(|| {
            let test = std::thread::current().name().unwrap().to_owned();
            // Unlike `eprintln!`, this shows although the test passes.
            let _ = writeln!(std::io::stderr(), "SKIPPED {test}: {SETTING} names no Citus cluster");
            None
        })
    }

    pub fn call(&self, function: &str, node: usize) {
        // Adding a node rewrites its roles, which all databases share.
        static ONE_AT_A_TIME: std::sync::Mutex<()> = std::sync::Mutex::new(());
        let _turn = ONE_AT_A_TIME.lock();
        let (host, port) = self.nodes[node].rsplit_once(':').unwrap();
        psql(&self.url(), &format!("SELECT {function}('{host}', {port})"));
    }

    fn url_of(&self, node: usize, database: &str) -> String {
        format!("{}@{}/{database}?{}", self.user, self.nodes[node], self.options)
    }

    pub fn url(&self) -> String {
        self.url_of(0, &self.name)
    }

    /// To this database, a node that is closed is as good as stopped.
    pub fn set_open(&self, node: usize, is_open: bool) {
        let url = self.url_of(node, "postgres");
        let name = &self.name;
        psql(&url, &format!("ALTER DATABASE {name} ALLOW_CONNECTIONS {is_open}"));
        psql(
            &url,
            &format!(
                "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = '{name}' AND NOT {is_open}"
            ),
        );
    }
}

impl Drop for Citus {
    fn drop(&mut self) {
        for node in 0..self.nodes.len() {
            let drop = format!("DROP DATABASE IF EXISTS {} WITH (FORCE)", self.name);
            let _ = Command::new("psql").args(["-Xqc", &drop, &self.url_of(node, "postgres")]).output();
        }
    }
}
