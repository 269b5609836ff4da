//! `trunkmeter-probe read`

use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Result, bail, ensure};
use mediation::{Meter, Release};

use crate::files::Files;
use crate::follow::Folder;
use crate::interfaces::Stop;
use crate::output::{Output, note};
use crate::printer::Printer;
use crate::settings::Common;
use crate::ship::{self, Shipper};

const LOOK_EVERY: Duration = Duration::from_millis(500);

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

/// With each folder's captures in its place.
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

/// Damage is the inner error.
fn measure(files: Files, meter: &mut Meter, output: &mut Output) -> Result<Result<()>> {
    files.each(|event| {
        meter.event(event);
        output.take(meter)
    })
}

fn follow(path: &Path, meter: &mut Meter, output: &mut Output) -> Result<Result<()>> {
    let (stop, mut folder, mut damaged) = (Stop::on_signals()?, Folder::new(path), 0);
    note(format_args!("Following {}. A file is read once the next has begun. Ctrl-C stops.", path.display()));
    loop {
        let at_last = stop.is_due();
        match folder.next(at_last)? {
            Some(file) => {
                let read = match Files::open(&[file], output.printer.is_some()) {
                    Ok(files) => measure(files, meter, output)?,
                    Err(error) => Err(error),
                };
                damaged += u64::from(read.inspect_err(|error| note(format_args!("error: {error:#}"))).is_err());
                output.flush()?;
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
    let (site, format) = (args.common.site()?, args.common.format());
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
    let mut output = Output { printer, shipper: Shipper::start(&args.common, false, None)?, queue: None };
    let mut meter = args.common.meter(site, Release::Settled);
    let read = match files {
        Some(files) => measure(files, &mut meter, &mut output)?,
        None => follow(&args.files[0], &mut meter, &mut output)?,
    };
    output.finish(&mut meter).and(read)
}
