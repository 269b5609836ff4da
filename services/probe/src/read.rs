//! `trunkmeter-probe read`

use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Result, bail, ensure};
use mediation::{Batch, Intake, Meter, Release};

use crate::files::Files;
use crate::follow::Folder;
use crate::interfaces::Stop;
use crate::output::{MeterOutput, Output, note};
use crate::printer::Printer;
use crate::settings::Common;
use crate::ship::{self, Shipper};
use crate::stage::{Stage, Worker};

const LOOK_EVERY: Duration = Duration::from_millis(500);
/// The batches that can wait for a stage.
const QUEUE_CAPACITY: usize = 24;
/// Records are passed on only after this many batches, because each time wakes the thread that writes.
const BATCHES_PER_OUTPUT: usize = 4;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    common: Common,
    /// Go on reading the folder's files as they are finished, until SIGINT or SIGTERM
    #[arg(long)]
    follow: bool,
    /// pcap or pcapng files, gzipped or not, in any order, or folders of them; "-" or none for standard input
    #[arg(value_name = "FILE")]
    files: Vec<PathBuf>,
}

/// The files, with each folder replaced by the captures in it.
fn listed(paths: &[PathBuf]) -> Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    for path in paths {
        if path.is_dir() {
            let captures = Folder::new(path).captures()?;
            ensure!(!captures.is_empty(), "the folder {} holds no capture with a packet", path.display());
            files.extend(captures.into_iter().map(|(_, file)| file));
        } else {
            files.push(path.clone());
        }
    }
    Ok(files)
}

/// A job of `None` asks to hold nothing back.
impl Worker for Output {
    type Job = Option<MeterOutput>;

    fn work(&mut self, job: Self::Job) -> Result<()> {
        match job {
            Some(finished) => self.write(finished),
            None => self.flush(),
        }
    }
}

struct Measuring {
    meter: Meter,
    output: Stage<Output>,
    batches: usize,
}

impl Measuring {
    fn pass_on(&mut self) -> Result<()> {
        let finished = MeterOutput::of(&mut self.meter);
        if finished.is_empty() { Ok(()) } else { self.output.give(Some(finished)) }
    }
}

impl Worker for Measuring {
    type Job = Option<Batch>;

    fn work(&mut self, job: Self::Job) -> Result<()> {
        let Some(batch) = job else { return self.pass_on().and_then(|()| self.output.give(None)) };
        self.meter.digest(&batch);
        self.batches += 1;
        match &mut self.output {
            Stage::Here(output) => output.take(&mut self.meter),
            _ if self.batches.is_multiple_of(BATCHES_PER_OUTPUT) => self.pass_on(),
            _ => Ok(()),
        }
    }
}

struct Reading {
    intake: Intake,
    measuring: Stage<Measuring>,
    prints: bool,
}

impl Reading {
    fn hand_over(&mut self) -> Result<()> {
        self.measuring.give(Some(self.intake.take()))
    }

    /// The inner error is a damaged file, after which the records so far still count.
    fn measure(&mut self, files: Files) -> Result<Result<()>> {
        let read = files.each(|event| {
            self.intake.event(event);
            if self.intake.is_full() { self.hand_over() } else { Ok(()) }
        })?;
        self.hand_over().map(|()| read)
    }

    fn finish(mut self) -> Result<()> {
        self.intake.finish();
        self.hand_over()?;
        let (Measuring { mut meter, output, .. }, measured) = self.measuring.finish()?;
        let (output, written) = measured.and_then(|()| output.finish())?;
        let finished = written.and_then(|()| output.finish(&mut meter));
        // The program ends now, and sooner without freeing every table.
        std::mem::forget(meter);
        finished
    }
}

fn follow(path: &Path, reading: &mut Reading) -> Result<Result<()>> {
    let stop = Stop::on_signals()?;
    let mut folder = Folder::new(path);
    let mut damaged = 0;
    note(format_args!("Following {}. A file is read once the next has begun. Ctrl-C stops.", path.display()));
    loop {
        let at_last = stop.is_due();
        match folder.next(at_last)? {
            Some(file) => {
                let read = match Files::open(&[file], reading.prints) {
                    Ok(files) => reading.measure(files)?,
                    Err(error) => Err(error),
                };
                damaged += u64::from(read.inspect_err(|error| note(format_args!("error: {error:#}"))).is_err());
                reading.measuring.give(None)?;
            }
            None if at_last && damaged > 0 => {
                return Ok(Err(anyhow::anyhow!("{damaged} files could not be read whole; see above")));
            }
            None if at_last => return Ok(Ok(())),
            None => std::thread::sleep(LOOK_EVERY),
        }
    }
}

pub fn run(args: &Args) -> Result<()> {
    let site = args.common.site()?;
    let format = args.common.format();
    let files = match &args.files[..] {
        [folder] if args.follow && folder.is_dir() => None,
        _ if args.follow => bail!("--follow takes one folder"),
        paths => Some(Files::open(&listed(paths)?, format.is_some())?),
    };
    let site = match (site, args.common.client()?) {
        (None, Some(client)) => ship::site::fetch(&client)?,
        (site, _) => site.unwrap_or_default(),
    };
    let printer = format.map(|format| Printer::new(format, site.timezone()));
    let output = Output { printer, shipper: Shipper::start(&args.common, false, None)?, queue: None };
    let meter = args.common.meter(site.clone(), Release::Final);
    let threads = args.common.threads();
    let intake = Intake::new(site);
    let output = Stage::new(output, threads > 2, QUEUE_CAPACITY / 2);
    let measuring = Stage::new(Measuring { meter, output, batches: 0 }, threads > 1, QUEUE_CAPACITY);
    let mut reading = Reading { intake, measuring, prints: format.is_some() };
    let read = match files {
        Some(files) => reading.measure(files)?,
        None => follow(&args.files[0], &mut reading)?,
    };
    reading.finish().and(read)
}
