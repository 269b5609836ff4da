//! Live capture with libpcap.

use std::cell::OnceCell;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant, SystemTime};

use anyhow::{Context, Result, anyhow, bail};
use capture::Event;
use cdr::Timestamp;
use pcap::{Active, Capture, Device};
use signal_hook::consts::{SIGINT, SIGTERM};
use wire::{Frame, LinkType};

/// How long to sleep when nothing has come.
pub const IDLE: Duration = Duration::from_millis(5);
/// The kernel's ring for each interface. It bridges a stall of half a second at 1 Gbit/s.
const RING_BYTES: i32 = 64 << 20;
/// The kernel hands over a block of packets after this long even if it is not full.
const BLOCK_TIMEOUT_MS: i32 = 20;
/// Packets taken from one interface before the next has its turn.
const TURN: usize = 256;
const DROPS_EVERY: Duration = Duration::from_millis(500);
/// Capture goes on this long after a signal, to take in what the kernel already holds.
const DRAIN: Duration = Duration::from_millis(250);

/// SIGINT or SIGTERM. A second one ends the program at once.
pub struct Stop {
    signalled: Arc<AtomicBool>,
    noticed: OnceCell<Instant>,
}

impl Stop {
    pub fn on_signals() -> Result<Self> {
        let signalled = Arc::new(AtomicBool::new(false));
        for signal in [SIGINT, SIGTERM] {
            signal_hook::flag::register_conditional_shutdown(signal, 1, signalled.clone())?;
            signal_hook::flag::register(signal, signalled.clone())?;
        }
        Ok(Self { signalled, noticed: OnceCell::new() })
    }

    pub fn is_due(&self) -> bool {
        self.signalled.load(Ordering::Relaxed) && self.noticed.get_or_init(Instant::now).elapsed() >= DRAIN
    }
}

struct Interface {
    name: String,
    capture: Capture<Active>,
    link: LinkType,
    /// libpcap's count of drops, which wraps, and when it was read.
    dropped: (u32, Timestamp),
}

pub struct Interfaces {
    interfaces: Vec<Interface>,
    asked_for_drops: Instant,
}

impl Interfaces {
    pub fn open(names: &[String], filter: Option<&str>) -> Result<Self> {
        let open = |name: &String| {
            let mut capture = activate(name).map_err(|error| explain(name, &error))?;
            if let Some(filter) = filter {
                capture
                    .filter(filter, true)
                    .with_context(|| format!("the filter {filter:?} does not work on {name}; see man pcap-filter"))?;
            }
            let link = LinkType(capture.get_datalink().0);
            Ok(Interface { name: name.clone(), capture, link, dropped: (0, SystemTime::now().into()) })
        };
        Ok(Self { interfaces: names.iter().map(open).collect::<Result<_>>()?, asked_for_drops: Instant::now() })
    }

    /// Passes on what has come, without waiting. Returns whether anything had.
    pub fn poll(&mut self, mut take: impl FnMut(Event<'_>)) -> Result<bool> {
        let mut is_busy = false;
        for interface in &mut self.interfaces {
            for _ in 0..TURN {
                let packet = match interface.capture.next_packet() {
                    Ok(packet) => packet,
                    Err(pcap::Error::TimeoutExpired) => break,
                    Err(error) => bail!("capture on {} failed: {error}", interface.name),
                };
                #[allow(clippy::useless_conversion, reason = "these are narrower on some systems")]
                let micros = i64::from(packet.header.ts.tv_sec) * 1_000_000 + i64::from(packet.header.ts.tv_usec);
                take(Event::Frame(Frame {
                    at: Timestamp::from_micros(micros),
                    link: interface.link,
                    data: packet.data,
                }));
                is_busy = true;
            }
        }
        if self.asked_for_drops.elapsed() >= DROPS_EVERY {
            self.drops().for_each(|(packets, from, to)| take(Event::Dropped { packets, from, to }));
        }
        Ok(is_busy)
    }

    /// The packets that the kernel or the card dropped since the last call, and in which period.
    pub fn drops(&mut self) -> impl Iterator<Item = (u64, Timestamp, Timestamp)> {
        self.asked_for_drops = Instant::now();
        self.interfaces.iter_mut().filter_map(|interface| {
            let (statistics, now) = (interface.capture.stats().ok()?, SystemTime::now().into());
            let total = statistics.dropped.wrapping_add(statistics.if_dropped);
            let (before, since) = std::mem::replace(&mut interface.dropped, (total, now));
            (total != before).then_some((total.wrapping_sub(before).into(), since, now))
        })
    }
}

fn activate(name: &str) -> Result<Capture<Active>, pcap::Error> {
    // Mirrored frames are addressed to others. "any" cannot be promiscuous.
    let capture = Capture::from_device(name)?.promisc(name != "any").snaplen(262_144);
    capture.buffer_size(RING_BYTES).timeout(BLOCK_TIMEOUT_MS).open()?.setnonblock()
}

fn explain(name: &str, error: &pcap::Error) -> anyhow::Error {
    let cause = error.to_string().to_lowercase();
    if cause.contains("permission") || cause.contains("not permitted") {
        let program =
            std::env::current_exe().map_or_else(|_| "trunkmeter-probe".to_owned(), |path| path.display().to_string());
        return anyhow!(
            "no permission to capture on {name}. Grant it once with:\n  sudo setcap cap_net_raw,cap_net_admin=ep {program}"
        );
    }
    let names: Vec<String> = Device::list().unwrap_or_default().into_iter().map(|device| device.name).collect();
    let is_network =
        |name: &&str| !["bluetooth", "dbus", "nflog", "nfqueue", "usbmon"].iter().any(|other| name.starts_with(other));
    if cause.contains("not up") {
        anyhow!("{name} is down. Bring it up with:\n  sudo ip link set {name} up")
    } else if names.iter().any(|known| known == name) {
        anyhow!("cannot capture on {name}: {error}")
    } else {
        anyhow!(
            "there is no interface {name:?}; this host has {}",
            names.iter().map(String::as_str).filter(is_network).collect::<Vec<_>>().join(", ")
        )
    }
}
