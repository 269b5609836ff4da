//! `trunkmeter demo`: the real server on a database that is thrown away afterwards.

mod accounts;
mod dispute;
mod ledger;
mod mishaps;
mod simulation;

use std::net::SocketAddr;
use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use capture::{Input, Merged};
use mediation::Release;
use store::{Cluster, Store};
use tokio::net::TcpListener;

use crate::app::App;
use crate::app::feed::Feed;
use crate::cli::database::Database;
use crate::cli::serve::{self, Stop};

#[derive(clap::Args)]
pub struct Args {
    /// Show these capture files instead of simulated traffic
    #[arg(value_name = "FILE")]
    files: Vec<PathBuf>,
    /// A site file for them
    #[arg(long, value_name = "SITE", requires = "files")]
    config: Option<PathBuf>,
    /// The address and port to serve on [default: 127.0.0.1:8380, or any free port if that is taken]
    #[arg(long, value_name = "ADDR", value_parser = serve::address)]
    listen: Option<SocketAddr>,
}

pub async fn run(args: Args) -> Result<()> {
    let site = if args.files.is_empty() {
        Some(traffic::SITE.to_owned())
    } else {
        args.config.as_deref().map(crate::files::site).transpose()?.map(|(_, text)| text)
    };
    Merged::open(inputs(&args.files))?;
    let mut stop = Stop::on_signals()?;
    let listener = listen(args.listen).await?;
    let folder =
        tempfile::Builder::new().prefix("trunkmeter-demo-").tempdir().context("cannot make a temporary folder")?;
    let database = Database::private(&folder.path().join("data"), Cluster::start).await?;
    let store = &database.store;
    let mut app = App::new(store.clone());
    if let Some(site) = site {
        crate::app::change_site::run(store, &crate::app::change_site::SiteChange::configured(&site)).await?;
    }
    let unstarted = app.clone();
    let fill = async {
        if args.files.is_empty() {
            simulation::start(unstarted, folder.path().join("archive")).await.map(Some)
        } else {
            load(store, args.files).await.map(|()| None)
        }
    };
    tokio::select! {
        simulation = fill => app.simulation = simulation?,
        () = stop.wait() => return Ok(()),
    }
    let secret = accounts::add_admin(store).await?;
    if app.simulation.is_some() {
        accounts::add_examples(store).await?;
    }
    let url = serve::url(&listener)?;
    crate::cli::print(&format!(
        "The demo is ready. This link signs you in:\n\n  {url}/sign-in#{secret}\n\nCtrl-C stops it and deletes its data."
    ))?;
    serve::serve(listener, None, app, &mut stop).await
}

async fn listen(address: Option<SocketAddr>) -> Result<TcpListener> {
    match address {
        Some(address) => serve::listen(address).await,
        None => match TcpListener::bind(serve::DEFAULT_ADDRESS).await {
            Ok(listener) => Ok(listener),
            Err(_) => serve::listen(([127, 0, 0, 1], 0).into()).await,
        },
    }
}

fn inputs(files: &[PathBuf]) -> Vec<Input> {
    files.iter().map(|path| Input::file(path, |file| Box::new(file))).collect()
}

async fn load(store: &Store, files: Vec<PathBuf>) -> Result<()> {
    tracing::info!("Reading the captures");
    let feed = Feed::new(store.clone(), store::site::in_force(store).await?, Release::Final, None);
    let result = tokio::task::spawn_blocking(move || feed.read(Merged::open(inputs(&files))?, |_| Ok(()))).await??;
    [&result.summary].into_iter().chain(&result.notes).for_each(|line| tracing::info!("{line}"));
    result.warnings.iter().for_each(|line| tracing::warn!("{line}"));
    ensure!(result.calls > 0, "the captures hold no calls to show");
    Ok(())
}
