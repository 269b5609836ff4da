//! `trunkmeter doctor`

use std::path::PathBuf;

use anyhow::{Result, ensure};
use cdr::text::printable;

use crate::app::diagnose::{Diagnosis, Level, Line};
use crate::cli::database::Location;

#[derive(clap::Args)]
pub struct Args {
    /// A site file to check [default: the stored one]
    #[arg(long, value_name = "SITE")]
    config: Option<PathBuf>,
    #[command(flatten)]
    location: Location,
}

async fn check_installation(diagnosis: &mut Diagnosis, args: &Args) -> Result<()> {
    let database = args.location.existing().await?;
    diagnosis.installation(&database.store, args.location.private_folder().as_deref(), args.config.is_some()).await
}

pub async fn run(args: Args) -> Result<()> {
    let mut diagnosis = Diagnosis::default();
    match args.config.as_deref().map(crate::files::site) {
        Some(Ok((site, _))) => diagnosis.site(&site),
        Some(Err(error)) => diagnosis.say(Level::Fault, "site", format!("{error:#}")),
        None => {}
    }
    if let Err(error) = check_installation(&mut diagnosis, &args).await {
        diagnosis.say(Level::Fault, "database", format!("{error:#}"));
    }
    for Line { level, part, text } in &diagnosis.lines {
        let mark = match level {
            Level::Fine => "ok",
            Level::Warning => "warning",
            Level::Fault => "FAULT",
        };
        let text = text.lines().map(printable).collect::<Vec<_>>().join("\n    ");
        crate::cli::print(&format!("{mark:<8} {part:<9} {text}"))?;
    }
    let is_sound = diagnosis.lines.iter().all(|line| line.level != Level::Fault);
    ensure!(is_sound, "fix the lines marked FAULT, and run this again");
    Ok(())
}
