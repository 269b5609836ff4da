//! A private PostgreSQL cluster in a data folder, reached only over a Unix socket.
//!
//! ```text
//! DATA/lock               held by the program that runs the cluster
//! DATA/contested          left by a second server, for the first to report
//! DATA/postgres.log
//! DATA/postgres/          the socket; only the cluster's user (and root) may enter
//! DATA/postgres/cluster/  PostgreSQL's own data directory
//! ```

mod programs;
mod settings;

use std::fs::{self, DirBuilder, File, OpenOptions, TryLockError};
use std::io;
use std::os::fd::AsRawFd;
use std::os::unix::fs::{DirBuilderExt, MetadataExt};
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::thread::sleep;
use std::time::{Duration, Instant};

use nix::fcntl::{FcntlArg, FdFlag, fcntl};
use nix::sys::signal::{Signal, kill};
use nix::unistd::{Pid, Uid, User};

use crate::db::Address;

const USER: &str = "trunkmeter";
const POLL: Duration = Duration::from_millis(25);
/// After a crash, the old server's processes need a moment to notice and exit.
const START_RETRIES: Duration = Duration::from_secs(10);
const STOP_TIMEOUT: Duration = Duration::from_secs(60);
const MAX_LOG_BYTES: u64 = 16 << 20;

#[derive(Debug, thiserror::Error)]
pub enum ClusterError {
    #[error("it is in use by another trunkmeter; stop that one, or choose another --data")]
    InUse,
    #[error("{0}")]
    Failed(String),
    #[error(transparent)]
    Io(#[from] io::Error),
}

/// `DATA/postgres`, held open.
struct Home {
    path: PathBuf,
    handle: File,
}

impl Home {
    fn open(data: &Path) -> io::Result<Self> {
        let path = std::path::absolute(data.join("postgres"))?;
        Ok(Self { handle: File::open(&path)?, path })
    }

    /// A name for the folder by way of our handle, which PostgreSQL inherits. It works where the
    /// cluster's user may not pass through the folders above (as under `/root`), and it is short
    /// enough for a socket's address, however deep the folder lies.
    fn alias(&self) -> PathBuf {
        let alias = PathBuf::from(format!("/proc/self/fd/{}", self.handle.as_raw_fd()));
        if alias.exists() { alias } else { self.path.clone() }
    }

    /// The process id and the state in `postmaster.pid`.
    fn postmaster(&self) -> Option<(Pid, String)> {
        let text = fs::read_to_string(self.path.join("cluster/postmaster.pid")).ok()?;
        let pid = text.lines().next()?.trim().parse().ok().filter(|&pid| pid > 1)?;
        Some((Pid::from_raw(pid), text.lines().nth(7).unwrap_or_default().trim().to_owned()))
    }

    /// Whether `pid` is this cluster's server, and not a process that has its number since.
    fn is_served_by(&self, pid: Pid) -> bool {
        let identity = |path: &Path| fs::metadata(path).ok().map(|folder| (folder.dev(), folder.ino()));
        let answers = || std::os::unix::net::UnixStream::connect(self.alias().join(".s.PGSQL.5432")).is_ok();
        identity(Path::new(&format!("/proc/{pid}/cwd"))) == identity(&self.path.join("cluster")) || answers()
    }
}

/// The part of a cluster that only the program which runs it has.
struct Runner {
    programs: PathBuf,
    /// Set when we are root, which PostgreSQL refuses to be.
    user: Option<(u32, u32)>,
    log: PathBuf,
    server: Option<Child>,
    _lock: File,
}

/// If this program started the cluster, dropping this stops it.
pub struct Cluster {
    home: Home,
    runner: Option<Runner>,
}

impl Cluster {
    /// Creates the cluster if need be, and waits until it takes connections.
    pub fn start(data: &Path) -> Result<Self, ClusterError> {
        let private = |path: &Path| DirBuilder::new().recursive(true).mode(0o700).create(path);
        private(data)?;
        let lock = File::create(data.join("lock"))?;
        lock.try_lock()
            .map_err(|error| if let TryLockError::Error(error) = error { error.into() } else { ClusterError::InUse })?;
        let _ = fs::remove_file(data.join("contested"));
        private(&data.join("postgres"))?;
        let home = Home::open(data)?;
        let version = fs::read_to_string(home.path.join("cluster/PG_VERSION")).ok();
        let programs = programs::find(version.and_then(|version| version.trim().parse().ok()))?;
        let runner = Runner {
            programs,
            user: unprivileged_user(&home)?,
            log: data.join("postgres.log"),
            server: None,
            _lock: lock,
        };
        fcntl(&home.handle, FcntlArg::F_SETFD(FdFlag::empty())).map_err(io::Error::from)?;
        let mut cluster = Self { home, runner: Some(runner) };
        cluster.revive()?;
        Ok(cluster)
    }

    /// The same for a server, which has to be the only one.
    pub fn claim(data: &Path) -> Result<Self, ClusterError> {
        Self::start(data).inspect_err(|error| {
            if matches!(error, ClusterError::InUse) {
                let _ = File::create(data.join("contested"));
            }
        })
    }

    /// Whether a second server has claimed the folder since the last call.
    pub fn was_contested(&self) -> bool {
        self.runner.is_some() && fs::remove_file(self.home.path.with_file_name("contested")).is_ok()
    }

    /// The cluster that another program runs in `data`.
    pub fn join(data: &Path) -> Result<Self, ClusterError> {
        let began = Instant::now();
        loop {
            match Home::open(data) {
                Ok(home) if home.postmaster().is_some_and(|(_, state)| state == "ready") => {
                    return Ok(Self { home, runner: None });
                }
                Err(error) if error.kind() != io::ErrorKind::NotFound => return Err(error.into()),
                _ if began.elapsed() > START_RETRIES => {
                    return Err(ClusterError::Failed("its database is not ready yet; try again".to_owned()));
                }
                _ => sleep(POLL),
            }
        }
    }

    pub fn exists(data: &Path) -> bool {
        // A folder that we may not enter is reported when it is opened.
        data.join("postgres").try_exists().unwrap_or(true)
    }

    /// Valid as long as this value lives.
    pub fn address(&self) -> Address {
        Address::new_without_pgpass()
            .socket(self.home.alias())
            .port(5432)
            .username(USER)
            .database("postgres")
            .ssl_mode(sqlx::postgres::PgSslMode::Disable)
    }

    /// Starts the server unless it is running. Returns whether it had to.
    pub fn revive(&mut self) -> Result<bool, ClusterError> {
        let Some(runner) = &mut self.runner else { return Ok(false) };
        if runner.server.as_mut().is_some_and(|server| matches!(server.try_wait(), Ok(None))) {
            return Ok(false);
        }
        runner.server = None;
        if !self.home.path.join("cluster").exists() {
            runner.initialise(&self.home)?;
        }
        clear_away_orphan(&self.home)?;
        let began = Instant::now();
        while !runner.launch(&self.home)? {
            if began.elapsed() > START_RETRIES {
                return Err(runner.failure("PostgreSQL does not start"));
            }
            sleep(20 * POLL);
        }
        Ok(true)
    }
}

impl Runner {
    fn command(&self, program: &str) -> io::Result<Command> {
        if fs::metadata(&self.log).is_ok_and(|log| log.len() > MAX_LOG_BYTES) {
            fs::rename(&self.log, self.log.with_extension("log.old"))?;
        }
        let log = OpenOptions::new().create(true).append(true).open(&self.log)?;
        let mut command = Command::new(self.programs.join(program));
        // In a group of its own, so that Ctrl-C reaches us first.
        command
            .env_clear()
            .env("LC_ALL", "C")
            .current_dir("/")
            .process_group(0)
            .stdin(Stdio::null())
            .stdout(log.try_clone()?)
            .stderr(log);
        if let Some((uid, gid)) = self.user {
            command.uid(uid).gid(gid);
        }
        Ok(command)
    }

    fn failure(&self, what: &str) -> ClusterError {
        let log = fs::read(&self.log).unwrap_or_default();
        let log = String::from_utf8_lossy(&log);
        let last: Vec<&str> = log.lines().rev().take(4).collect();
        ClusterError::Failed(format!(
            "{what}. {} ends:\n{}",
            self.log.display(),
            last.into_iter().rev().collect::<Vec<_>>().join("\n")
        ))
    }

    /// Works under another name, so that a run which is killed leaves no half cluster.
    fn initialise(&self, home: &Home) -> Result<(), ClusterError> {
        let unfinished = home.path.join("unfinished");
        if unfinished.exists() {
            fs::remove_dir_all(&unfinished)?;
        }
        let options = [
            "--auth=trust",
            "--encoding=UTF8",
            "--locale=C",
            "--data-checksums",
            "--no-instructions",
            "--username",
            USER,
            "--pgdata",
        ];
        if !self.command("initdb")?.args(options).arg(home.alias().join("unfinished")).status()?.success() {
            return Err(self.failure("initdb failed"));
        }
        io::Write::write_all(
            &mut OpenOptions::new().append(true).open(unfinished.join("postgresql.conf"))?,
            settings::for_this_machine().as_bytes(),
        )?;
        Ok(fs::rename(unfinished, home.path.join("cluster"))?)
    }

    /// Returns whether the server came up. Recovery after a crash takes as long as it takes.
    fn launch(&mut self, home: &Home) -> io::Result<bool> {
        let alias = home.alias();
        let mut command = self.command("postgres")?;
        command.arg("-D").arg(alias.join("cluster")).arg("-k").arg(&alias).args(["-h", "", "-p", "5432"]);
        let server = self.server.insert(command.spawn()?);
        let is_ours = |pid: Pid, server: &Child| u32::try_from(pid.as_raw()) == Ok(server.id());
        while !home.postmaster().is_some_and(|(pid, state)| is_ours(pid, server) && state == "ready") {
            if server.try_wait()?.is_some() {
                self.server = None;
                return Ok(false);
            }
            sleep(POLL);
        }
        Ok(true)
    }
}

impl Drop for Runner {
    fn drop(&mut self) {
        let Some(server) = &mut self.server else { return };
        // PostgreSQL's "fast" shutdown: it rolls back what is open and writes a checkpoint.
        if matches!(server.try_wait(), Ok(None)) && kill(Pid::from_raw(server.id() as i32), Signal::SIGINT).is_ok() {
            let _ = server.wait();
        }
    }
}

/// After `kill -9` of trunkmeter its server lives on, and after a crash of the server its lock files do.
fn clear_away_orphan(home: &Home) -> Result<(), ClusterError> {
    if let Some((pid, _)) = home.postmaster().filter(|&(pid, _)| home.is_served_by(pid)) {
        let began = Instant::now();
        let _ = kill(pid, Signal::SIGINT);
        while home.postmaster().is_some() && home.is_served_by(pid) {
            if began.elapsed() > STOP_TIMEOUT {
                return Err(ClusterError::Failed(format!(
                    "the PostgreSQL of an earlier run (process {pid}) does not stop"
                )));
            }
            sleep(POLL);
        }
    }
    // PostgreSQL would honour them if another process of its user had the dead server's number.
    for stale in ["cluster/postmaster.pid", ".s.PGSQL.5432.lock"] {
        fs::remove_file(home.path.join(stale))
            .or_else(|error| if error.kind() == io::ErrorKind::NotFound { Ok(()) } else { Err(error) })?;
    }
    Ok(())
}

/// As root: the folder's owner, or a system user to whom a new folder is given.
fn unprivileged_user(home: &Home) -> Result<Option<(u32, u32)>, ClusterError> {
    let folder = home.handle.metadata()?;
    if !Uid::effective().is_root() {
        return Ok(None);
    } else if folder.uid() != 0 {
        return Ok(Some((folder.uid(), folder.gid())));
    }
    let user = [USER, "postgres", "nobody"].into_iter().find_map(|name| User::from_name(name).ok().flatten());
    let user = user.ok_or_else(|| {
        ClusterError::Failed(format!("PostgreSQL cannot run as root; add a user with: useradd --system {USER}"))
    })?;
    give(&home.path, user.uid.as_raw(), user.gid.as_raw())?;
    Ok(Some((user.uid.as_raw(), user.gid.as_raw())))
}

/// The whole tree, because a folder that root has copied is all root's.
fn give(path: &Path, uid: u32, gid: u32) -> io::Result<()> {
    if fs::symlink_metadata(path)?.is_dir() {
        fs::read_dir(path)?.try_for_each(|entry| give(&entry?.path(), uid, gid))?;
    }
    std::os::unix::fs::lchown(path, Some(uid), Some(gid))
}
