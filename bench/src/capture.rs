//! Capture files to JSON lines, beside tcpdump reading them and printing nothing.

use std::fs;

use anyhow::{Result, ensure};
use cdr::text::grouped;

use crate::packets::{self, Answer};
use crate::rig::{Rig, report};

const READ: &str = "trunkmeter-probe read --config site.toml --format jsonl calls.pcap";
const MAX_AUDIO_CALLS: u64 = 50_000;

fn measure(rig: &Rig, work: &str, truth: &Answer, (bar, mib): (f64, u64)) -> Result<()> {
    let [alone, yardstick, usage] = rig.measure([
        (&format!("{READ} --threads 1"), "alone"),
        ("tcpdump -r calls.pcap udp port 9", "yardstick"),
        (READ, "out"),
    ])?;
    let alone = alone.seconds;
    let yardstick = yardstick.seconds;
    let answer = Answer::of(std::io::BufReader::new(fs::File::open(rig.path("out"))?))?;
    ensure!(answer == *truth, "{work}: {answer:?} should be {truth:?}");
    rig.run("cmp alone out")?;
    let notes =
        format!("{} calls in {}. On one thread {alone:.2} s", grouped(truth.calls), usage.describe(mib, rig.scale));
    report(work, usage.seconds, yardstick, bar, &notes);
    Ok(())
}

pub fn signalling(rig: &Rig) -> Result<()> {
    measure(rig, "signalling", &packets::signalling(rig.create("calls.pcap")?, rig.scaled(100_000))?, (8.0, 150))
}

pub fn write_media(rig: &Rig) -> Result<Answer> {
    packets::media(rig.create("calls.pcap")?, rig.scaled(10_000).min(MAX_AUDIO_CALLS))
}

pub fn media(rig: &Rig) -> Result<()> {
    measure(rig, "media", &write_media(rig)?, (2.0, 100))
}
