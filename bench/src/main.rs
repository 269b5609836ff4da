//! `./run bench`: each workload beside its yardstick, in the same run, with its answers checked.

mod capture;
mod dispute;
mod live;
mod month;
mod packets;
mod pages;
mod records;
mod rig;

use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::Command;

use anyhow::Result;
use clap::Parser;

use rig::Rig;

const INSIDE: &str = "TRUNKMETER_BENCH_IN_NAMESPACE";

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Workload {
    Signalling,
    Media,
    Live,
    Dispute,
    /// Ingest, export, rating and the pages, on one database
    Month,
}

#[derive(Parser)]
#[command(name = "./run bench")]
struct Args {
    /// [default: all]
    workloads: Vec<Workload>,
    /// Multiplies the number of calls. The pages' bar is for 10. Audio stops at 5, for the disk's sake
    #[arg(long, default_value_t = 1.0)]
    scale: f64,
    /// The fastest of this many runs counts, for the workloads on files and the exports
    #[arg(long, default_value_t = 3)]
    runs: u32,
    /// Where the workloads lie meanwhile. They take about 3 GB times the scale [default: the temporary folder]
    #[arg(long, value_name = "DIR")]
    folder: Option<PathBuf>,
    /// Run only `month`, on this empty database, and leave it full. One that has Citus is distributed first
    #[arg(long, value_name = "URL", conflicts_with = "workloads")]
    database: Option<String>,
}

fn main() -> Result<()> {
    let args = Args::parse();
    let rig = || Rig::new(&args.folder.clone().unwrap_or_else(std::env::temp_dir), args.scale, args.runs);
    if let Some(url) = &args.database {
        rig::heading();
        return month::run(&rig()?.on(url)?);
    }
    // Replayed packets must reach nothing but the probe.
    if std::env::var_os(INSIDE).is_none() {
        let mapping: &[&str] =
            if nix::unistd::geteuid().is_root() { &[] } else { &["--map-current-user", "--keep-caps"] };
        let mut again = Command::new("unshare");
        again.arg("--net").args(mapping).arg(std::env::current_exe()?).args(std::env::args_os().skip(1));
        return Err(again.env(INSIDE, "1").exec().into());
    }
    rig::heading();
    let all = <Workload as clap::ValueEnum>::value_variants();
    for workload in all.iter().filter(|it| args.workloads.is_empty() || args.workloads.contains(it)) {
        let rig = rig()?;
        rig.run("ip link set lo up")?;
        match workload {
            Workload::Signalling => capture::signalling(&rig),
            Workload::Media => capture::media(&rig),
            Workload::Live => live::run(&rig),
            Workload::Dispute => dispute::run(&rig),
            Workload::Month => month::run(&rig),
        }?;
    }
    Ok(())
}
