//! Checking an installation: its site file, database, disks, clocks and probes.

use std::path::Path;

use anyhow::Result;
use cdr::text::grouped;
use cdr::{Site, Span};
use store::Store;
use store::health::Heartbeat;
use store::vitals::Vitals;

use Level::{Fault, Fine, Warning};

/// Calls are billed by the second, and clocks that NTP keeps are far closer than that.
const MAX_OFFSET: Span = Span::secs(1);
const WEEK: Span = Span::secs(7 * 86_400);
const LEAST_FREE_BYTES: u64 = 1 << 30;
const FEWEST_DAYS_LEFT: u64 = 30;
/// A search without a range locks each day's table with its indexes.
const LOCKS_A_DAY: i64 = 8;

#[derive(Clone, Copy, PartialEq)]
pub enum Level {
    Fine,
    Warning,
    Fault,
}

pub struct Line {
    pub level: Level,
    /// What it is about, like `disk`.
    pub part: &'static str,
    pub text: String,
}

#[derive(Default)]
pub struct Diagnosis {
    pub lines: Vec<Line>,
}

fn size(bytes: u64) -> String {
    format!("{:.1} GiB", bytes as f64 / f64::from(1 << 30))
}

fn seconds(span: Span) -> String {
    format!("{:.1} s {}", span.0.abs() as f64 / 1e6, if span.0 < 0 { "behind" } else { "ahead of" })
}

impl Diagnosis {
    pub fn say(&mut self, level: Level, part: &'static str, text: impl Into<String>) {
        self.lines.push(Line { level, part, text: text.into() });
    }

    pub fn site(&mut self, site: &Site) {
        match site.operators().len() {
            0 => self.say(
                Warning,
                "site",
                "There is no operator, so no call can be billed. Draft a site file with: trunkmeter-probe discover",
            ),
            count => {
                self.say(Fine, "site", format!("It is sound. Operators: {count}. Time zone: {}.", site.timezone()))
            }
        }
    }

    async fn peers(&mut self, store: &Store) -> Result<()> {
        let peers = store::site::unknown_peers(&mut *store.connection().await?, crate::now() - WEEK).await?;
        if let Some(first) = peers.first() {
            let [from, to] = [&first.src_ip, &first.dst_ip].map(|address| address.as_deref().unwrap_or("?"));
            let calls = grouped(peers.iter().map(|peer| peer.calls.unsigned_abs()).sum());
            self.say(
                Warning,
                "site",
                format!(
                    "{calls} calls of the last week have unknown peers, like {from} to {to}. Add them on the Site page."
                ),
            );
        }
        Ok(())
    }

    async fn database(&mut self, store: &Store, vitals: &Vitals) -> Result<()> {
        let Vitals { version, days, locks, .. } = vitals;
        self.say(
            Fine,
            "database",
            format!("PostgreSQL {version}, with {}. Days of records: {days}.", size(vitals.bytes.unsigned_abs())),
        );
        for setting in &vitals.unsafe_settings {
            self.say(
                Fault,
                "database",
                format!("{setting} is off, so a crash can lose stored calls. Turn it on in postgresql.conf."),
            );
        }
        if days * LOCKS_A_DAY > *locks {
            self.say(
                Warning,
                "database",
                format!("{days} days need more than {locks} locks. Raise max_locks_per_transaction."),
            );
        }
        let mut connection = store.connection().await?;
        if !store::access::has_admin(&mut connection).await? {
            self.say(Warning, "access", "There is no admin. Open the link that the server prints when it starts.");
        }
        let tokens = store::access::tokens(&mut connection).await?;
        for token in tokens.iter().filter(|token| token.works && token.last_used_at.is_some()) {
            if let Some(end) = token.expires_at.filter(|&end| end - crate::now() < WEEK + WEEK) {
                self.say(
                    Warning,
                    "access",
                    format!("The token {:?} is in use and expires at {end}. Replace it.", token.name),
                );
            }
        }
        Ok(())
    }

    fn disk(&mut self, folder: &Path, bytes_a_day: u64) {
        let name = folder.display();
        #[allow(clippy::useless_conversion, reason = "these are narrower on some systems")]
        let free = match nix::sys::statvfs::statvfs(folder) {
            Ok(disk) => u64::from(disk.blocks_available()) * u64::from(disk.fragment_size()),
            Err(error) => {
                return self.say(Fault, "disk", format!("{name}: {}. Check the path and its rights.", error.desc()));
            }
        };
        let days = free.checked_div(bytes_a_day);
        let remedy = "Make room, or set a retention.";
        let space = format!(
            "{name} has {} free{}.",
            size(free),
            days.map(|days| format!(", for about {} days", grouped(days))).unwrap_or_default()
        );
        match days {
            _ if free < LEAST_FREE_BYTES => self.say(Fault, "disk", format!("{space} {remedy}")),
            Some(..FEWEST_DAYS_LEFT) => self.say(Warning, "disk", format!("{space} {remedy}")),
            _ => self.say(Fine, "disk", space),
        }
    }

    fn clock(&mut self, whose: &str, offset: Span, of: &str) {
        match offset.0.abs() > MAX_OFFSET.0 {
            true => self.say(Fault, "clock", format!("{whose} is {} {of}. Run NTP on both machines.", seconds(offset))),
            false => self.say(Fine, "clock", format!("{whose} is within a second of {of}.")),
        }
    }

    fn probe(&mut self, probe: &Heartbeat) {
        let Heartbeat { name, at, health } = probe;
        let before = self.lines.len();
        if probe.is_silent(crate::now()) {
            let remedy = "Check that it runs and reaches the server, or forget it on the Probes page.";
            return self.say(Fault, "probe", format!("{name} has been silent since {}. {remedy}", at.to_millis()));
        }
        health.troubles.iter().for_each(|trouble| self.say(Fault, "probe", format!("{name}: {trouble}")));
        if health.dropped_at.is_some_and(|time| health.at - time < Span::secs(86_400)) {
            let dropped = grouped(health.dropped);
            self.say(
                Warning,
                "probe",
                format!("{name} has dropped {dropped} packets. Give it a free core, or mirror less."),
            );
        }
        if health.backlog > 10 {
            self.say(
                Warning,
                "probe",
                format!("{name} has {} batches waiting. See whether that falls.", grouped(health.backlog)),
            );
        }
        if health.packets_per_s == 0.0 {
            self.say(Warning, "probe", format!("{name} sees no packets. Check the mirror port and --interface."));
        }
        if self.lines.len() == before {
            self.say(Fine, "probe", format!("{name} sees {:.1} packets a second.", health.packets_per_s));
        }
        self.clock(&format!("The probe {name}"), health.at - *at, "the server");
    }

    /// `private_folder` is where the database lies, if it is the private one. The stored site file is checked unless
    /// `has_own_site` says that another one was.
    pub async fn installation(
        &mut self,
        store: &Store,
        private_folder: Option<&Path>,
        has_own_site: bool,
    ) -> Result<()> {
        let asked = crate::now();
        let vitals = store::vitals::read(&mut *store.connection().await?).await?;
        // The database read its clock at some moment between the question and the answer.
        let offset = vitals.now - vitals.now.clamp(asked, crate::now().max(asked));
        if !has_own_site {
            self.site(&*store::site::in_force(store).await?);
        }
        self.peers(store).await?;
        self.database(store, &vitals).await?;
        match private_folder {
            Some(folder) => self.disk(folder, vitals.week_bytes.unsigned_abs() / 7),
            None => self.say(
                Fine,
                "disk",
                format!(
                    "The database grows by {} a week. Watch its disk there.",
                    size(vitals.week_bytes.unsigned_abs())
                ),
            ),
        }
        self.disk(&std::env::temp_dir(), 0);
        self.clock("The database", offset, "this machine");
        let probes = store::health::heard(&mut *store.connection().await?).await?;
        if probes.is_empty() {
            self.say(
                Warning,
                "probe",
                "No live probe has reported. Start one with: trunkmeter-probe live --server URL …",
            );
        }
        probes.iter().for_each(|probe| self.probe(probe));
        Ok(())
    }
}
