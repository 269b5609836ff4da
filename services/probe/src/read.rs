//! `trunkmeter-probe read`

use std::path::PathBuf;

use anyhow::Result;
use mediation::{Meter, Release};

use crate::files::Files;
use crate::output::Output;
use crate::settings::Common;
use crate::ship::{Mode, Shipper};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    common: Common,
    /// pcap or pcapng files, gzipped or not, in any order; "-" or none for standard input
    #[arg(value_name = "FILE")]
    files: Vec<PathBuf>,
}

pub fn run(args: &Args) -> Result<()> {
    let (site, format) = (args.common.site()?, args.common.format());
    let files = Files::open(&args.files, format.is_some())?;
    let mut output = Output::new(format, site.timezone(), Shipper::start(&args.common, Mode::Files)?);
    let mut meter = Meter::new(site, Release::Settled).keeping_traces(args.common.ships_evidence());
    let read = files.each(|event| {
        meter.event(event);
        output.take(&mut meter)
    })?;
    output.finish(&mut meter).and(read)
}
