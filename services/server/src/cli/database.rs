//! Which database to use: the one in `DATABASE_URL`, else a private cluster in the data folder.

use std::env;
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use anyhow::{Context, Result, anyhow, ensure};
use store::{Cluster, ClusterError, Store};
use tokio::task::block_in_place;

const WATCH_EVERY: Duration = Duration::from_secs(1);

#[derive(clap::Args)]
pub struct Location {
    /// The folder of the private database, unless DATABASE_URL is set [default: ~/.local/share/trunkmeter]
    #[arg(long, value_name = "DIR", env = "TRUNKMETER_DATA")]
    data: Option<PathBuf>,
}

impl Location {
    fn folder(&self) -> Result<PathBuf> {
        let shared = env::var_os("XDG_DATA_HOME").filter(|folder| !folder.is_empty()).map(PathBuf::from);
        let default =
            shared.or_else(|| Some(env::home_dir()?.join(".local/share"))).map(|folder| folder.join("trunkmeter"));
        self.data.clone().or(default).context("this user has no home folder; give --data")
    }

    /// `None` if `DATABASE_URL` names the database.
    pub fn private_folder(&self) -> Option<PathBuf> {
        self.folder().ok().filter(|_| env::var_os("DATABASE_URL").is_none_or(|url| url.is_empty()))
    }

    /// For a server, which has the folder to itself.
    pub async fn open(&self) -> Result<Database> {
        match external().await? {
            Some(database) => Ok(database),
            None => Database::private(&self.folder()?, Cluster::claim).await,
        }
    }

    /// The same as [`visit`](Self::visit), for a command that has no use for a new database.
    pub async fn existing(&self) -> Result<Database> {
        if let Some(database) = external().await? {
            return Ok(database);
        }
        let folder = self.folder()?;
        ensure!(Cluster::exists(&folder), "{} holds no database; give the --data of the server", folder.display());
        self.visit().await
    }

    /// For a short command, which works whether a server is running or not.
    pub async fn visit(&self) -> Result<Database> {
        if let Some(database) = external().await? {
            return Ok(database);
        }
        // Without --data no database is made, because a token for one that no server uses would be of no use.
        let folder = self.folder()?;
        ensure!(
            self.data.is_some() || Cluster::exists(&folder),
            "{} holds no database; give the --data of the server",
            folder.display()
        );
        if !Cluster::exists(&folder) {
            tracing::warn!(
                "{} holds no database yet. Only a server with this same --data will know of this",
                folder.display()
            );
        }
        Database::private(&folder, |folder| match Cluster::start(folder) {
            Err(ClusterError::InUse) => Cluster::join(folder),
            started => started,
        })
        .await
    }
}

pub async fn external() -> Result<Option<Database>> {
    let Some(url) = env::var("DATABASE_URL").ok().filter(|url| !url.is_empty()) else { return Ok(None) };
    // The URL may hold a password, so no message repeats it.
    let address = url.parse().ok().filter(|_| url.starts_with("postgres://") || url.starts_with("postgresql://"));
    let address = address.ok_or_else(|| anyhow!("DATABASE_URL is not like postgres://user:password@host/database"))?;
    let store = store::open(address).await.context("cannot use the database in DATABASE_URL")?;
    Ok(Some(Database { store, _supervisor: None }))
}

/// Dropping it stops a private cluster that it started.
pub struct Database {
    pub store: Store,
    _supervisor: Option<Supervisor>,
}

impl Database {
    pub async fn private(folder: &Path, start: impl FnOnce(&Path) -> Result<Cluster, ClusterError>) -> Result<Self> {
        let name = || format!("the data folder {}", folder.display());
        let existed = Cluster::exists(folder);
        let cluster = block_in_place(|| start(folder)).with_context(name)?;
        if !existed {
            tracing::info!("Made a new database in {}", folder.display());
        }
        let store = store::open(cluster.address()).await.with_context(name)?;
        Ok(Self { store, _supervisor: Some(Supervisor::of(cluster)) })
    }
}

/// A thread that starts PostgreSQL again if it dies, and stops it in the end.
struct Supervisor(Option<(mpsc::Sender<()>, JoinHandle<()>)>);

impl Supervisor {
    fn of(mut cluster: Cluster) -> Self {
        let (alive, watch) = mpsc::channel();
        let thread = thread::spawn(move || {
            while watch.recv_timeout(WATCH_EVERY) == Err(RecvTimeoutError::Timeout) {
                if cluster.was_contested() {
                    let text = "A second server was started on this one's data folder, and was refused.";
                    crate::troubles::raise("rival", text, crate::now() + cdr::health::Troubles::INCIDENT);
                }
                match cluster.revive() {
                    Ok(false) => {}
                    Ok(true) => tracing::warn!("PostgreSQL had stopped, and was started again"),
                    Err(error) => tracing::error!("PostgreSQL has stopped: {error}"),
                }
            }
        });
        Self(Some((alive, thread)))
    }
}

impl Drop for Supervisor {
    fn drop(&mut self) {
        if let Some((alive, thread)) = self.0.take() {
            drop(alive);
            let _ = thread.join();
        }
    }
}
