//! `trunkmeter serve`

use std::net::{Ipv4Addr, SocketAddr};
use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Result, anyhow};
use cdr::Timestamp;
use store::site::SiteChange;
use tokio::net::TcpListener;
use tokio::signal::unix::{Signal, SignalKind, signal};
use tokio::sync::oneshot;

use crate::api::{self, App};
use crate::database::Location;
use crate::{files, jobs, secrets};

pub const DEFAULT_ADDRESS: &str = "127.0.0.1:8380";
const SETUP_LINK_LIFETIME: Duration = Duration::from_secs(24 * 3600);
/// Requests under way get this long to finish when the server is told to stop.
const GRACE: Duration = Duration::from_secs(5);

#[derive(clap::Args)]
pub struct Args {
    /// The site file. It is stored as a new version when it has changed
    #[arg(long, value_name = "SITE")]
    config: Option<PathBuf>,
    /// The date or time from which such a version applies to calls [default: now]
    #[arg(long, value_name = "TIME", requires = "config")]
    effective_at: Option<String>,
    #[command(flatten)]
    location: Location,
    /// The address and port to serve on
    #[arg(long, value_name = "ADDR", default_value = DEFAULT_ADDRESS, value_parser = address)]
    listen: SocketAddr,
}

pub fn address(text: &str) -> Result<SocketAddr, String> {
    let found = std::net::ToSocketAddrs::to_socket_addrs(text)
        .ok()
        .and_then(|addresses| addresses.min_by_key(SocketAddr::is_ipv6));
    found.ok_or_else(|| format!("write an address and a port, like {DEFAULT_ADDRESS}"))
}

pub async fn run(args: Args) -> Result<()> {
    let (site, mut stop) = (args.config.as_deref().map(files::site).transpose()?, Stop::on_signals()?);
    let effective_at =
        args.effective_at.zip(site.as_ref()).map(|(text, site)| Timestamp::parse_edge(&text, site.0.timezone()));
    let effective_at = effective_at.transpose().map_err(|problem| anyhow!("--effective-at: {problem}"))?;
    let listener = listen(args.listen).await?;
    let database = args.location.open().await?;
    let (store, url) = (&database.store, url(&listener)?);
    if let Some((_, toml)) = &site
        && let Some(version) = store.change_site(&SiteChange { toml, effective_at, by: None, based_on: None }).await?
    {
        tracing::info!("The site file is stored as version {version}");
        if version > 1 && effective_at.is_none() {
            tracing::info!("It applies to calls from now on. The Site page can apply it to earlier ones");
        }
    }
    if !args.listen.ip().is_loopback() {
        tracing::warn!("{} is plain HTTP: keep it on a trusted network, or behind a proxy with TLS", args.listen);
    }
    crate::print(&format!("trunkmeter is serving on {url}"))?;
    if !store.has_admin().await? {
        let (secret, hash) = secrets::new_secret("")?;
        store.create_link(&hash, None, SETUP_LINK_LIFETIME).await?;
        crate::print(&format!(
            "Create the first admin with this link. It works once, within a day:\n\n  {url}/setup#{secret}\n"
        ))?;
    }
    serve(listener, App::new(store.clone()), &mut stop).await
}

pub async fn listen(address: SocketAddr) -> Result<TcpListener> {
    TcpListener::bind(address)
        .await
        .map_err(|error| anyhow!("cannot listen on {address}: {error}; choose another with --listen"))
}

/// How a browser on this machine reaches the listener.
pub fn url(listener: &TcpListener) -> Result<String> {
    let mut address = listener.local_addr()?;
    if address.ip().is_unspecified() {
        address.set_ip(Ipv4Addr::LOCALHOST.into());
    }
    Ok(format!("http://{address}"))
}

/// SIGTERM, SIGINT or SIGHUP. One that comes during start-up is kept until then.
pub struct Stop(Vec<Signal>);

impl Stop {
    pub fn on_signals() -> Result<Self> {
        // Under nohup, SIGHUP is ignored and has to stay so. It is the lowest bit of this mask.
        let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
        let ignored =
            status.lines().find_map(|line| u128::from_str_radix(line.strip_prefix("SigIgn:")?.trim(), 16).ok());
        let hangup = ignored.is_some_and(|mask| mask & 1 == 0).then(SignalKind::hangup);
        Ok(Self(
            [SignalKind::terminate(), SignalKind::interrupt()]
                .into_iter()
                .chain(hangup)
                .map(signal)
                .collect::<Result<_, _>>()?,
        ))
    }

    pub async fn wait(&mut self) {
        futures_util::future::select_all(self.0.iter_mut().map(|signal| Box::pin(signal.recv()))).await;
    }
}

/// Serves requests and works on jobs until told to stop.
pub async fn serve(listener: TcpListener, app: App, stop: &mut Stop) -> Result<()> {
    let (stopping, stopped) = oneshot::channel::<()>();
    let server = axum::serve(listener, api::router(app.clone())?).with_graceful_shutdown(async { _ = stopped.await });
    let (server, workers) = (tokio::spawn(server.into_future()), jobs::start(&app));
    stop.wait().await;
    tracing::info!("Stopping");
    drop(stopping);
    drop(workers);
    let _ = tokio::time::timeout(GRACE, server).await;
    Ok(())
}
