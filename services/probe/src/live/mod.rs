//! `trunkmeter-probe live`

mod worker;

use std::net::SocketAddr;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::mpsc::Receiver;

use anyhow::Result;
use capture::Event;
use cdr::text::grouped;
use cdr::{Site, Span, Timestamp};
use mediation::{HealthTimer, Intake, Release};
use wire::Frame;

use crate::clock::Clock;
use crate::hep;
use crate::interfaces::{IDLE, Interfaces, Stop};
use crate::metrics::Exporter;
use crate::output::{Output, note};
use crate::printer::Printer;
use crate::privileges::{self, Account};
use crate::settings::Common;
use crate::ship::{self, Shipper};
use crate::spool::{CallLog, Spool, SpoolWriter};
use crate::stage::Stage;
use worker::{CallWorker, Job, Moment};

/// With the time that the disk takes, this keeps what `kill -9` can lose within a second.
const FLUSH_EVERY: Span = Span::millis(400);
const LONGEST_DRAIN: Span = Span::secs(2);
/// The kernel hands over a packet well within this time, so a silent link is surely silent up to then.
const DELIVERY: Span = Span::millis(500);
/// The batches that can wait between capture and the calls: about 100 MiB, or two million packets of audio.
const QUEUE_CAPACITY: usize = 1024;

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
    /// Keep the calls in progress in this folder across restarts, and the records until the server has them
    #[arg(long, value_name = "DIR")]
    spool: Option<PathBuf>,
    /// Serve metrics for Prometheus at http://ADDR/metrics, to anyone who reaches it
    #[arg(long, value_name = "ADDR")]
    metrics: Option<SocketAddr>,
    /// The user to become once capture is open, if started as root [default: the owner of the spool or the token file, else nobody]
    #[arg(long, value_name = "NAME")]
    user: Option<String>,
    #[command(flatten)]
    hep: hep::Args,
}

/// The capture loop. Its times are on the steady clock.
struct Watch {
    interfaces: Interfaces,
    listener: Option<hep::Listener>,
    clock: Clock,
    intake: Intake,
    sites: Option<Receiver<Arc<Site>>>,
    worker: Stage<CallWorker>,
}

impl Watch {
    fn pass_on(clock: &mut Clock, intake: &mut Intake, event: Event<'_>) {
        let event = match event {
            Event::Frame(frame) => Event::Frame(Frame { at: clock.steady(frame.at), ..frame }),
            Event::Dropped { packets, from, to } => {
                Event::Dropped { packets, from: from - clock.shift(), to: to - clock.shift() }
            }
        };
        intake.set_shift(clock.shift());
        intake.event(event);
    }

    fn hand_over(&mut self) -> Result<()> {
        self.intake.set_shift(self.clock.shift());
        self.worker.give(Job::Batch(Box::new(self.intake.take())))
    }

    /// Returns whether anything had come.
    fn capture(&mut self) -> Result<bool> {
        let Self { interfaces, listener, clock, intake, .. } = self;
        let has_come = interfaces.poll(|event| Self::pass_on(clock, intake, event))
            | listener.as_mut().is_some_and(|listener| listener.poll(clock, intake));
        if intake.is_full() {
            self.hand_over()?;
        }
        Ok(has_come)
    }

    fn until(&mut self, stop: &Stop) -> Result<()> {
        let mut flushed = self.clock.now();
        while !stop.is_due() {
            let now = self.clock.now();
            if !self.capture()? {
                self.intake.advance(now - DELIVERY);
                // While the worker is behind, a batch that is not full would only fill its queue.
                if self.worker.backlog() == 0 {
                    self.hand_over()?;
                }
                std::thread::sleep(IDLE);
            }
            if now - flushed >= FLUSH_EVERY {
                self.sites.iter().flat_map(Receiver::try_iter).for_each(|site| self.intake.set_site(site));
                self.hand_over()?;
                self.worker.give(Job::Flush(Moment { now, is_whole: self.interfaces.are_all_up() }))?;
                flushed = now;
            }
        }
        // What has already come is not left behind, unless it never stops coming.
        let until = self.clock.now() + LONGEST_DRAIN;
        while self.capture()? && self.clock.now() < until {}
        for (packets, from, to) in self.interfaces.drops() {
            Self::pass_on(&mut self.clock, &mut self.intake, Event::Dropped { packets, from, to });
        }
        self.intake.finish();
        self.hand_over()?;
        self.worker.give(Job::End(Moment { now: self.clock.now(), is_whole: self.interfaces.are_all_up() }))
    }
}

fn start(args: &Args) -> Result<Watch> {
    let own_site = args.common.site()?;
    let client = args.common.client()?;
    let own_files = args.spool.iter().chain(&args.common.token_file).chain(&args.hep.hep_key_file);
    let account = Account::choose(args.user.as_deref(), own_files.map(PathBuf::as_path))?;
    // Packets wait in the kernel from here on.
    let interfaces = Interfaces::open(&args.interface, args.filter.as_deref())?;
    privileges::drop(account)?;
    let spool = args.spool.as_deref().map(Spool::open).transpose()?.map(Arc::new);
    let listener = hep::Listener::start(&args.hep)?;
    let began = Timestamp::from(std::time::SystemTime::now());
    let exporter = args.metrics.map(Exporter::start).transpose()?;
    let (site, sites) = match (own_site, client) {
        (None, Some(client)) => {
            let (site, sites) = ship::site::follow(client, spool.clone());
            (site, Some(sites))
        }
        (site, _) => (site.unwrap_or_default(), None),
    };
    let shipper = Shipper::start(&args.common, true, spool.clone())?;
    let mut meter = args.common.meter(site.clone(), Release::Prompt);
    let mut log = None;
    let mut stopped = None;
    if let Some(spool) = spool {
        let (own_log, calls, watched_until) = CallLog::open(spool.clone())?;
        meter = meter.resuming(calls);
        log = Some((spool, own_log));
        stopped = watched_until;
    }
    let has_spool = log.is_some();
    let clock = Clock::new(meter.shift());
    let queue = Some(SpoolWriter { spool: log, backlog: shipper.as_ref().map(Shipper::inlet) }.start());
    let printer = args.common.format().map(|format| Printer::new(format, site.timezone()));
    let mut output = Output { printer, shipper, queue };
    if let Some(stopped) = stopped {
        let calls = grouped(meter.state().calls() as u64);
        let seconds = (began - stopped).0 as f64 / 1e6;
        note(format_args!(
            "Going on with {calls} calls, after a blind time of {seconds:.1} s since {}.",
            stopped.to_millis()
        ));
        output.report_blind(stopped..began)?;
    }
    if has_spool {
        output.checkpoint(&mut meter, true, began)?;
    }
    let health_timer = HealthTimer::starting(began);
    let knows_its_break = stopped.is_some();
    let watched_until = began - clock.shift();
    let worker = CallWorker {
        meter,
        output,
        health_timer,
        exporter,
        has_spool,
        knows_its_break,
        watched_until,
        was_whole: true,
    };
    let worker = Stage::new(worker, args.common.threads() > 1, QUEUE_CAPACITY);
    Ok(Watch { interfaces, listener, clock, intake: Intake::new(site), sites, worker })
}

pub fn run(args: &Args) -> Result<()> {
    let stop = Stop::on_signals()?;
    let mut watch = start(args)?;
    let hep = watch.listener.iter().map(|listener| format!("HEP on {}", listener.address));
    note(format_args!(
        "Watching {}. Ctrl-C stops.",
        args.interface.iter().cloned().chain(hep).collect::<Vec<_>>().join(", ")
    ));
    let watched = watch.until(&stop);
    let (worker, worked) = watch.worker.finish()?;
    let closed = worker.close();
    watch.listener.inspect(hep::Listener::report);
    watched.and(worked).and(closed)
}
