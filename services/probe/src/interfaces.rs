//! Live capture with libpcap.

use std::cell::OnceCell;
use std::os::fd::AsRawFd;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant, SystemTime};

use anyhow::{Context, Result, anyhow};
use capture::Event;
use cdr::Timestamp;
use nix::ifaddrs::getifaddrs;
use nix::net::if_::InterfaceFlags;
use nix::sys::socket::{LinkAddr, bind, getsockname};
use pcap::{Active, Capture, Device};
use signal_hook::consts::{SIGINT, SIGTERM};
use wire::{Frame, LinkType};

use crate::output::note;
use crate::troubles;

/// How long to sleep when nothing has come.
pub const IDLE: Duration = Duration::from_millis(5);
/// The kernel's ring for each interface. It bridges a stall of a second at a million packets of audio a second.
const RING_BYTES: i32 = 256 << 20;
/// The kernel hands over a block of packets after this long even if it is not full.
const BLOCK_TIMEOUT_MS: i32 = 20;
/// Packets taken from one interface before the next has its turn.
const TURN: usize = 256;
const CHECK_EVERY: Duration = Duration::from_millis(250);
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

struct Open {
    capture: Capture<Active>,
    link: LinkType,
    /// libpcap's count of drops, which wraps, and when it was read.
    dropped: (u32, Timestamp),
}

impl Open {
    fn new(name: &str, filter: Option<&str>) -> Result<Self> {
        let mut capture = activate(name).map_err(|error| explain(name, &error))?;
        if let Some(filter) = filter {
            capture
                .filter(filter, true)
                .with_context(|| format!("the filter {filter:?} does not work on {name}; see man pcap-filter"))?;
        }
        let link = LinkType(capture.get_datalink().0);
        Ok(Self { capture, link, dropped: (0, SystemTime::now().into()) })
    }

    /// Returns whether anything had come.
    fn poll(&mut self, take: &mut impl FnMut(Event<'_>)) -> Result<bool, pcap::Error> {
        for turn in 0..TURN {
            let packet = match self.capture.next_packet() {
                Err(pcap::Error::TimeoutExpired) => return Ok(turn > 0),
                packet => packet?,
            };
            #[allow(clippy::useless_conversion, reason = "these are narrower on some systems")]
            let micros = i64::from(packet.header.ts.tv_sec) * 1_000_000 + i64::from(packet.header.ts.tv_usec);
            take(Event::Frame(Frame { at: Timestamp::from_micros(micros), link: self.link, data: packet.data }));
        }
        Ok(true)
    }
}

struct Interface {
    name: String,
    open: Open,
    has_failed: bool,
    /// It was made anew since capture was opened, which ended the promiscuous mode that we had asked for.
    is_new: bool,
    is_up: bool,
}

impl Interface {
    /// Opening it again would take the privileges that are given up. The socket can be bound anew without them.
    fn revive(&mut self, link: &LinkAddr) {
        let socket = self.open.capture.as_raw_fd();
        self.is_new |= getsockname::<LinkAddr>(socket).is_ok_and(|bound| bound.ifindex() != link.ifindex());
        self.has_failed = bind(socket, link).is_err();
    }
}

pub struct Interfaces {
    interfaces: Vec<Interface>,
    checked: Instant,
}

impl Interfaces {
    pub fn open(names: &[String], filter: Option<&str>) -> Result<Self> {
        let open = |name: &String| {
            Ok(Interface {
                name: name.clone(),
                open: Open::new(name, filter)?,
                has_failed: false,
                is_new: false,
                is_up: true,
            })
        };
        let interfaces = names.iter().map(open).collect::<Result<_>>()?;
        Ok(Self { interfaces, checked: Instant::now() })
    }

    pub fn are_all_up(&self) -> bool {
        self.interfaces.iter().all(|interface| interface.is_up)
    }

    /// Finds out which have no carrier, and takes up those again that failed and are back.
    fn check(&mut self) {
        let Ok(known) = getifaddrs() else { return };
        let running: Vec<_> = known.filter(|known| known.flags.contains(InterfaceFlags::IFF_RUNNING)).collect();
        let mut deaf = None;
        for interface in &mut self.interfaces {
            let link = running
                .iter()
                .filter(|known| known.interface_name == interface.name)
                .map(|known| (known.address.as_ref().and_then(|address| address.as_link_addr()), known.flags))
                .next();
            let address = link.and_then(|(address, _)| address);
            let is_elsewhere = |link: &&LinkAddr| {
                getsockname::<LinkAddr>(interface.open.capture.as_raw_fd())
                    .is_ok_and(|bound| bound.ifindex() != link.ifindex())
            };
            if let Some(link) = address.filter(|link| interface.has_failed || is_elsewhere(link)) {
                interface.revive(link);
            }
            interface.has_failed &= interface.name != "any";
            interface.is_up = !interface.has_failed && (link.is_some() || interface.name == "any");
            if interface.is_new && link.is_some_and(|(_, flags)| !flags.contains(InterfaceFlags::IFF_PROMISC)) {
                deaf = Some(interface.name.clone());
            }
        }
        match deaf {
            Some(name) => troubles::raise(
                "promiscuous",
                &format!(
                    "{name} was made anew, and may not pass mirrored frames. Restart the probe, or run: ip link set {name} promisc on"
                ),
            ),
            None => troubles::clear("promiscuous", "Every interface passes mirrored frames again."),
        }
        let down: Vec<&str> = self.interfaces.iter().filter(|it| !it.is_up).map(|it| &*it.name).collect();
        match &*down.join(" and ") {
            "" => troubles::clear("interface", "Every interface is up again."),
            names => {
                troubles::raise("interface", &format!("Nothing can be seen on {names}: it is down, or has no carrier."))
            }
        }
    }

    /// Passes on what has come, without waiting. Returns whether anything had.
    pub fn poll(&mut self, mut take: impl FnMut(Event<'_>)) -> bool {
        let mut is_busy = false;
        for interface in self.interfaces.iter_mut().filter(|interface| !interface.has_failed) {
            match interface.open.poll(&mut take) {
                Ok(has_come) => is_busy |= has_come,
                Err(error) => {
                    note(format_args!("warning: capture on {} has failed: {error}", interface.name));
                    interface.has_failed = true;
                    interface.is_up = false;
                }
            }
        }
        if self.checked.elapsed() >= CHECK_EVERY && !self.interfaces.is_empty() {
            self.drops().for_each(|(packets, from, to)| take(Event::Dropped { packets, from, to }));
            self.check();
            self.checked = Instant::now();
        }
        is_busy
    }

    /// The packets that the kernel or the card dropped since the last call, and in which period.
    pub fn drops(&mut self) -> impl Iterator<Item = (u64, Timestamp, Timestamp)> {
        self.interfaces.iter_mut().filter_map(|interface| {
            let open = &mut interface.open;
            let statistics = open.capture.stats().ok()?;
            let now = SystemTime::now().into();
            let total = statistics.dropped.wrapping_add(statistics.if_dropped);
            let (before, since) = std::mem::replace(&mut open.dropped, (total, now));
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
            "no permission to capture on {name}. Grant it once with:\n  sudo setcap cap_net_raw=ep {program}"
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
