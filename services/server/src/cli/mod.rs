//! The commands. Each reads its flags and files, calls a use case, and prints.

pub(crate) mod accounts;
mod archive;
mod backup;
pub(crate) mod database;
mod demo;
mod distribute;
mod doctor;
mod flags;
mod rate;
mod reconcile;
mod selection;
mod serve;
mod tariff;
mod tls;
mod verify;

use std::io::{self, IsTerminal, Write};
use std::process::ExitCode;

use anyhow::Result;
use clap::{CommandFactory, Parser, Subcommand};
use tracing::Level;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::prelude::*;

/// The independent meter for calls between telephone operators.
#[derive(Parser)]
#[command(name = "trunkmeter", version)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Store call records, and serve the API and the dashboard
    Serve(Box<serve::Args>),
    /// Show the dashboard on simulated traffic, or on your own captures. Nothing is kept
    Demo(demo::Args),
    /// Price a file of records under a tariff. It needs no database
    Rate(rate::Args),
    /// Explain every difference between a partner's call list and a file of our records. It needs no database
    Reconcile(Box<reconcile::Args>),
    /// Write the whole database to a file. The server may be running
    Backup(backup::BackupArgs),
    /// Make the database what it was at a backup. The server may be running
    Restore(backup::RestoreArgs),
    /// Write closed months as Parquet, and perhaps drop their records; or bring one back
    Archive(archive::Args),
    /// Work on the database itself
    #[command(subcommand)]
    Db(distribute::Command),
    /// Prove that the closed months and the audit log are unchanged, or check an exported file
    Verify(verify::Args),
    /// Check the site file, the database, the disk, the clocks and the probes, and say what to fix
    Doctor(doctor::Args),
    /// Manage API tokens
    #[command(subcommand)]
    Token(accounts::TokenCommand),
    /// Manage the people who sign in
    #[command(subcommand)]
    User(accounts::UserCommand),
    /// Print the OpenAPI document
    Openapi,
    #[command(flatten)]
    Manual(cli_docs::Manual),
}

async fn run(command: Command) -> Result<()> {
    match command {
        Command::Serve(args) => serve::run(*args).await,
        Command::Demo(args) => demo::run(args).await,
        Command::Rate(args) => rate::run(&args),
        Command::Reconcile(args) => reconcile::run(&args),
        Command::Backup(args) => backup::back_up(args).await,
        Command::Restore(args) => backup::restore(args).await,
        Command::Archive(args) => archive::run(args).await,
        Command::Db(command) => distribute::run(command).await,
        Command::Verify(args) => verify::run(args).await,
        Command::Doctor(args) => doctor::run(args).await,
        Command::Manual(manual) => Ok(manual.write(Cli::command())?),
        Command::Token(command) => accounts::token(command).await,
        Command::User(command) => accounts::user(command).await,
        Command::Openapi => serve::print_openapi(),
    }
}

/// A result on standard output. Unlike `println!`, it does not panic when that is closed.
pub(crate) fn print(line: &str) -> Result<()> {
    Ok(writeln!(io::stdout(), "{line}")?)
}

/// A line on standard error.
pub(crate) fn note(line: impl std::fmt::Display) {
    let _ = writeln!(io::stderr(), "{}", cdr::text::printable(&line.to_string()));
}

pub fn main() -> ExitCode {
    let command = Cli::parse().command;
    let log = tracing_subscriber::fmt::layer()
        .with_writer(io::stderr)
        .with_ansi(io::stderr().is_terminal())
        .with_target(false);
    let levels = Targets::new()
        .with_default(Level::WARN)
        .with_target("trunkmeter", Level::INFO)
        .with_target("sqlx", Level::ERROR);
    tracing_subscriber::registry().with(log.log_internal_errors(false)).with(levels).init();
    let outcome = tokio::runtime::Runtime::new().map_err(Into::into).and_then(|runtime| {
        let outcome = runtime.block_on(run(command));
        // Work that is still going on holds nothing that a transaction has not already made safe.
        runtime.shutdown_background();
        outcome
    });
    outcome.map_or_else(
        |error| {
            let _ = writeln!(io::stderr(), "error: {error:#}");
            ExitCode::FAILURE
        },
        |()| ExitCode::SUCCESS,
    )
}
