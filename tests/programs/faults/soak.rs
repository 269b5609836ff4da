//! A week of traffic through the probe.

use std::io::Write;
use std::process::Stdio;

use cdr::{Span, Timestamp};
use fastrand::Rng;
use traffic::World;
use traffic::file::pcap;

use crate::harness::*;

const HOUR: Span = Span::secs(3600);
const PCAP_HEAD: usize = 24;

#[test]
#[ignore = "it measures memory: ./run faults"]
fn the_probes_memory_stays_flat_for_a_week() {
    let folder = Folder::new();
    let start = "2026-03-02T00:00:00Z".parse::<Timestamp>().unwrap();
    let mut rng = Rng::with_seed(1);
    let mut command = folder.command("trunkmeter-probe read --config site.toml --format jsonl -");
    let mut probe = command.stdin(Stdio::piped()).stdout(Stdio::null()).spawn().unwrap();
    let mut input = probe.stdin.take().unwrap();
    let worlds = [1, 2, 3, 4, 5, 6, 7, 8].map(|seed| World::new(seed, start));
    let mut later = Vec::new();
    let mut peaks = Vec::new();
    input.write_all(&pcap(&[])).unwrap();
    for hour in 0..7 * 24 {
        let period = start + Span(hour * HOUR.0)..start + Span((hour + 1) * HOUR.0);
        let new = worlds
            .iter()
            .flat_map(|world| world.traffic(period.clone()).messages)
            .chain(worlds[0].keepalives(period.clone()));
        // What is lost leaves calls and dialogs that only a timer can clear away.
        let (due, rest): (Vec<_>, _) =
            new.filter(|_| rng.u8(..10) > 0).chain(later).partition(|message| message.at < period.end);
        input.write_all(&pcap(&due)[PCAP_HEAD..]).unwrap();
        later = rest;
        if hour % 24 == 23 {
            let status = std::fs::read_to_string(format!("/proc/{}/status", probe.id())).unwrap();
            let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:")).unwrap();
            peaks.push(peak.trim_end_matches("kB").trim().parse::<u64>().unwrap());
        }
    }
    drop(input);
    assert!(probe.wait().unwrap().success());
    println!("The probe's peak memory after each day, in KiB: {peaks:?}");
    assert!(peaks[6] < peaks[1] + peaks[1] / 10);
}
