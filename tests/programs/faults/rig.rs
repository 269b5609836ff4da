//! A server and two probes, each with a small disk of its own.

use std::collections::HashMap;
use std::fs;
use std::io::{Read, Seek, SeekFrom, Write};
use std::net::TcpStream;
use std::path::PathBuf;
use std::process::Command;
use std::time::{Duration, Instant};

use nix::sys::signal::Signal;
use serde_json::json;
use traffic::{Call, Message, Truth};

use crate::harness::*;

const DISKS: [(&str, &str); 3] = [("data", "1500m"), ("spool0", "400m"), ("spool1", "400m")];
/// A cent for each call, and a tenth of a cent for each second.
const PRICED: &str = "1 2 3 4 5 6 7 8 9 emergency short_code railway unknown";
pub const OPERATORS: [&str; 5] = ["JUGO", "BURA", "MISTRAL", "PRUGA", "PASSAT"];

pub fn deck() -> String {
    PRICED.split(' ').fold("prefix,rate,setup_fee\n".to_owned(), |deck, prefix| deck + prefix + ",0.06,0.01\n")
}

pub struct Probe {
    pub process: Process,
    feed: TcpStream,
}

struct Disks(Vec<PathBuf>);

impl Drop for Disks {
    fn drop(&mut self) {
        self.0.iter().for_each(|disk| _ = Command::new("umount").arg("--lazy").arg(disk).status());
    }
}

pub struct Rig {
    probes: Vec<Probe>,
    pub server: Server,
    _disks: Disks,
    pub folder: Folder,
    /// The calls that `settle` has made.
    pub markers: Vec<Truth>,
    /// How long each took to be safe.
    pub waits: Vec<Duration>,
}

impl Rig {
    pub fn new() -> Self {
        let folder = Folder::new();
        let disks = DISKS.map(|(name, size)| {
            fs::create_dir(folder.path(name)).unwrap();
            let options = format!("size={size},mode=700");
            let mount = run(Command::new("mount").args(["-t", "tmpfs", "-o", &options, "none"]).arg(folder.path(name)));
            assert_eq!(mount.0, 0, "{}", mount.2);
            folder.path(name)
        });
        let server = Server::start(&folder);
        let party = json!({ "name": "Somebody", "country": "HR" });
        for agreement in OPERATORS.iter().flat_map(|code| ["incoming", "outgoing"].map(|way| format!("{code}/{way}"))) {
            server.api(
                &format!("PUT agreements/{agreement}"),
                json!({ "currency": "EUR", "ours": party, "theirs": party }),
            );
            assert_eq!(server.deck(&agreement, &deck(), json!({ "apply": true }))["version"], 1);
        }
        let mut rig = Self {
            probes: Vec::new(),
            server,
            _disks: Disks(disks.into()),
            folder,
            markers: Vec::new(),
            waits: Vec::new(),
        };
        rig.probes = vec![rig.start_probe(0), rig.start_probe(1)];
        rig
    }

    /// The second has no site file of its own.
    pub fn probe_command(&self, number: usize, hep: &str) -> Command {
        let options = self.server.options().replace("--config site.toml ", ["--config site.toml ", ""][number]);
        self.folder
            .command(&format!("trunkmeter-probe live {options} --name p{number} --spool spool{number} --hep {hep}"))
    }

    fn start_probe(&self, number: usize) -> Probe {
        let hep = format!("127.0.0.1:{}", 9060 + number);
        let mut process = Process::start(&mut self.probe_command(number, &hep));
        process.wait_for("Watching");
        Probe { process, feed: TcpStream::connect(hep).unwrap() }
    }

    pub fn probe(&mut self, number: usize) -> &mut Process {
        &mut self.probes[number].process
    }

    /// `meanwhile` runs while it is down.
    pub fn restart_probe(&mut self, number: usize, signal: Signal, meanwhile: impl FnOnce(&Self)) {
        let status = self.probe(number).stop(signal);
        assert!(signal == Signal::SIGKILL || status.success(), "{}", self.probe(number).err());
        meanwhile(self);
        self.probes[number] = self.start_probe(number);
    }

    pub fn send(&mut self, number: usize, messages: &[Message]) {
        let packets: Vec<u8> = messages.iter().flat_map(|message| message.hep("", (15, &message.data))).collect();
        self.probes[number].feed.write_all(&packets).unwrap();
    }

    pub fn spool_files(&self, number: usize, extension: &str) -> Vec<PathBuf> {
        let files = fs::read_dir(self.folder.path(&format!("spool{number}"))).unwrap().map(|file| file.unwrap().path());
        let mut files: Vec<PathBuf> =
            files.filter(|path| path.extension().is_some_and(|own| own == extension)).collect();
        files.sort();
        files
    }

    /// Waits until all that a probe was sent is in its checkpoint, which one more call shows.
    pub fn settle(&mut self, number: usize) {
        let start = "2026-03-31T20:00:00Z".parse().unwrap();
        let seed = self.markers.len() as u64;
        let mut call = Call::new(seed, start, [198, 51, 100, 11].into(), [192, 0, 2, 10].into());
        let files = self.spool_files(number, "calls").into_iter();
        let known: HashMap<PathBuf, u64> =
            files.filter_map(|file| Some((file.clone(), file.metadata().ok()?.len()))).collect();
        let began = Instant::now();
        self.send(number, &call.invite(0.0).reject(1.0, 486).messages);
        let is_in = |file: &PathBuf| {
            // Its record and each of its three messages have the Call-ID.
            let (Ok(mut open), mut bytes) = (fs::File::open(file), Vec::new()) else { return false };
            open.seek(SeekFrom::Start(known.get(file).copied().unwrap_or(0))).unwrap();
            open.read_to_end(&mut bytes).unwrap();
            String::from_utf8_lossy(&bytes).matches(&call.call_id).count() >= 4
        };
        eventually("the checkpoint", || self.spool_files(number, "calls").iter().any(is_in).then_some(()));
        self.waits.push(began.elapsed());
        let call_id = call.call_id;
        let operator = "JUGO".to_owned();
        self.markers.push(Truth {
            call_id,
            operator,
            sip_status: 486,
            duration_ms: 0,
            pdd_ms: 1000,
            occupied_ms: 1000,
        });
    }

    /// Returns the file that takes up the room.
    pub fn fill(&self, disk: &str) -> PathBuf {
        let path = self.folder.path(disk).join("filler");
        let mut file = fs::File::options().create(true).append(true).open(&path).unwrap();
        let block = vec![0; 1 << 20];
        while file.write_all(&block).is_ok() {}
        path
    }

    pub fn wait_for_health(&self) {
        eventually("health", || (self.server.ask("GET /healthz", b"").status == 200).then_some(()));
    }
}
