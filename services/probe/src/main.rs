//! `trunkmeter-probe`: SIP and RTP in, call records out.

mod clock;
mod discover;
mod files;
mod follow;
mod hep;
mod interfaces;
mod live;
mod metrics;
mod output;
mod printer;
mod privileges;
mod read;
mod settings;
mod ship;
mod spool;
mod stage;
mod troubles;

use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// Makes a record of each call from mirrored SIP and RTP. It never sends on the mirrored link.
#[derive(Parser)]
#[command(name = "trunkmeter-probe", version)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Read calls from capture files
    Read(read::Args),
    /// Watch network interfaces or a HEP feed, until SIGINT or SIGTERM
    Live(live::Args),
    /// List who talks SIP to whom, and print a site file to edit
    Discover(discover::Args),
    #[command(flatten)]
    Manual(cli_docs::Manual),
}

fn main() -> ExitCode {
    let outcome = match Cli::parse().command {
        Command::Read(args) => read::run(&args),
        Command::Live(args) => live::run(&args),
        Command::Discover(args) => discover::run(&args),
        Command::Manual(manual) => manual.write(Cli::command()).map_err(Into::into),
    };
    match outcome {
        Err(error) if !error.is::<output::ReaderLeft>() => {
            output::note(format_args!("error: {error:#}"));
            ExitCode::FAILURE
        }
        _ => ExitCode::SUCCESS,
    }
}
