//! The media workload over a veth pair: the highest rate that the probe holds while it ships, beside tcpdump's.

use std::io::BufReader;
use std::time::Duration;

use anyhow::{Context, Result, bail};
use cdr::text::grouped;

use crate::packets::Answer;
use crate::rig::{Rig, URL};

const BAR_PERCENT: u64 = 80;

/// Returns the packets a second that were reached.
fn replay(rig: &Rig, rate: Option<u64>) -> Result<u64> {
    let pace = rate.map_or("--topspeed".to_owned(), |rate| format!("--pps {rate} --pps-multi 64"));
    // It reads as it sends. Preloaded, the largest workload would take 15 GiB.
    let report = rig.run(&format!("tcpreplay {pace} -i switch calls.pcap"))?;
    let rate = report.split(" pps").next().and_then(|before| before.rsplit(' ').next()?.parse::<f64>().ok());
    Ok(rate.with_context(|| format!("tcpreplay names no rate: {report}"))? as u64)
}

fn yardstick(rig: &Rig) -> Result<u64> {
    let mut rate = None;
    for _ in 0..20 {
        // With a ring as large as the probe's.
        let mut tcpdump = rig.start("tcpdump -i mirror -B 262144 -w /dev/null", "listening on")?;
        let reached = replay(rig, rate)?;
        std::thread::sleep(Duration::from_millis(1500));
        if tcpdump.stop()?.contains("\n0 packets dropped by kernel") {
            return Ok(reached);
        }
        rate = Some(reached * 9 / 10);
    }
    bail!("tcpdump loses packets at any rate")
}

/// The rate that was reached and the probe's memory, if the server then has every call and packet.
fn attempt(rig: &Rig, rate: u64, truth: &Answer) -> Result<Option<(u64, u64)>> {
    let server = rig.server()?;
    let _ = std::fs::remove_dir_all(rig.path("spool"));
    let line = format!("trunkmeter-probe live -i mirror --server {URL} --token-file token --spool spool");
    let mut probe = rig.start(&line, "Watching")?;
    let reached = replay(rig, Some(rate))?;
    let mut seen = 0;
    // Until all calls are there, or no more come.
    for round in 0.. {
        std::thread::sleep(Duration::from_secs(3));
        let now = server.api("GET qos?group_by=total", "")?["rows"][0]["attempts"].as_u64().unwrap_or(0);
        if now >= truth.calls || std::mem::replace(&mut seen, now) == now && round > 3 {
            break;
        }
    }
    let memory = probe.peak_memory()?;
    let said = probe.stop()?;
    // A replay at another pace has other durations.
    let answer = Answer {
        duration_ms: truth.duration_ms,
        ..Answer::of(BufReader::new(server.download("cdrs/export?format=jsonl")?))?
    };
    if answer != *truth {
        eprintln!("live: at {}/s, {answer:?} should be {truth:?}. The probe said:\n{said}", grouped(reached));
    }
    Ok((answer == *truth).then_some((reached, memory)))
}

pub fn run(rig: &Rig) -> Result<()> {
    let truth = crate::capture::write_media(rig)?;
    for line in
        ["sync", "ip link add mirror type veth peer name switch", "ip link set mirror up", "ip link set switch up"]
    {
        rig.run(line)?;
    }
    let most = yardstick(rig)?;
    for tenths in (1..=10).rev() {
        let Some((rate, memory)) = attempt(rig, most * tenths / 10, &truth)? else { continue };
        let percent = 100 * rate / most;
        let [rate, most] = [rate, most].map(|rate| format!("{}/s", grouped(rate)));
        let missed = if percent < BAR_PERCENT { "MISSED. " } else { "" };
        let calls = grouped(truth.calls);
        println!(
            "{:<11} {rate:>12} {most:>12} {percent:>6}% {BAR_PERCENT:>5}%  {missed}{calls} calls in {memory} MiB, with the ring",
            "live"
        );
        return Ok(());
    }
    bail!("live: the probe loses packets at any rate")
}
