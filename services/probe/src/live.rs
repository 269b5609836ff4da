//! `trunkmeter-probe live`

use std::net::SocketAddr;
use std::path::PathBuf;
use std::time::{Duration, Instant, SystemTime};

use anyhow::Result;
use cdr::{Span, Timestamp};
use mediation::{Meter, Pulse, Release};

use crate::hep;
use crate::interfaces::{IDLE, Interfaces, Stop};
use crate::metrics::Exporter;
use crate::output::{Output, note};
use crate::settings::Common;
use crate::ship::{Mode, Shipper};

const FLUSH_EVERY: Duration = Duration::from_millis(250);
/// The kernel hands over a packet well within this time, so a silent link is surely silent up to then.
const DELIVERY: Span = Span::millis(500);

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    common: Common,
    /// The interfaces that the mirror ports are plugged into
    #[arg(long, short, value_name = "IF", num_args = 1.., required_unless_present = "hep")]
    interface: Vec<String>,
    /// A tcpdump filter. There is none by default, because filters hide fragments, tags and tunnels
    #[arg(long, value_name = "BPF", requires = "interface")]
    filter: Option<String>,
    /// Keep records in this folder until the server has them, across restarts too
    #[arg(long, value_name = "DIR", requires = "server")]
    spool: Option<PathBuf>,
    /// Serve metrics for Prometheus at http://ADDR/metrics, to anyone who reaches it
    #[arg(long, value_name = "ADDR")]
    metrics: Option<SocketAddr>,
    #[command(flatten)]
    hep: hep::Args,
}

pub fn run(args: &Args) -> Result<()> {
    let (site, stop) = (args.common.site()?, Stop::on_signals()?);
    let mut interfaces = Interfaces::open(&args.interface, args.filter.as_deref())?;
    let mut listener = hep::Listener::start(&args.hep)?;
    let exporter = args.metrics.map(Exporter::start).transpose()?;
    let shipper = Shipper::start(&args.common, Mode::Live { spool: args.spool.clone() })?;
    let mut output = Output::new(args.common.format(), site.timezone(), shipper);
    let mut meter = Meter::new(site, Release::Prompt).keeping_traces(args.common.ships_evidence());
    let sources =
        args.interface.iter().cloned().chain(listener.iter().map(|listener| format!("HEP on {}", listener.address)));
    note(format_args!("Watching {}. Ctrl-C stops.", sources.collect::<Vec<_>>().join(", ")));

    let (mut flushed, mut pulse) = (Instant::now(), Pulse::starting(SystemTime::now().into()));
    let mut watch = || {
        while !stop.is_due() {
            let now = Timestamp::from(SystemTime::now());
            let mut is_busy = interfaces.poll(|event| meter.event(event))?;
            is_busy |= listener.as_mut().is_some_and(|listener| listener.poll(&mut meter));
            if !is_busy {
                meter.advance(now - DELIVERY);
                std::thread::sleep(IDLE);
            }
            output.take(&mut meter)?;
            if flushed.elapsed() >= FLUSH_EVERY {
                output.flush()?;
                if let Some(mut health) = pulse.take(&meter, now) {
                    output.report(&mut health)?;
                    exporter.iter().for_each(|exporter| exporter.publish(&meter.summary(), &health));
                }
                flushed = Instant::now();
            }
        }
        Ok(())
    };
    let watched: Result<()> = watch();
    interfaces.drops().for_each(|(packets, from, to)| meter.dropped(packets, from, to));
    let finished = output.finish(&mut meter);
    listener.inspect(hep::Listener::report);
    watched.and(finished)
}
