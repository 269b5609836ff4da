//! A folder to work in, the programs, and the lines of the report.

use std::fs::{self, File};
use std::io::{BufWriter, Read};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use serde_json::Value;
use tempfile::TempDir;

pub const URL: &str = "http://127.0.0.1:8380";

pub fn heading() {
    println!("{:<11} {:>12} {:>12} {:>7} {:>6}  Notes", "Work", "trunkmeter", "Yardstick", "Ratio", "Bar");
}

/// A time, which may be `bar` times the yardstick's.
pub fn report(work: &str, seconds: f64, yardstick: f64, bar: f64, notes: &str) {
    let ratio = seconds / yardstick;
    let missed = if seconds > bar * yardstick { "MISSED. " } else { "" };
    println!("{work:<11} {seconds:>10.2} s {yardstick:>10.2} s {ratio:>6.2}× {bar:>5}×  {missed}{notes}");
}

/// A program's fastest run, and the most memory of any.
pub struct Usage {
    pub seconds: f64,
    /// Of all cores together.
    own_seconds: f64,
    /// A virtual machine's grow with the memory that it has to get from its host first.
    kernel_seconds: f64,
    mib: u64,
}

impl Usage {
    /// The bar is for the workload at its own size.
    pub fn describe(&self, bar_mib: u64, scale: f64) -> String {
        let Self { mib, own_seconds, kernel_seconds, .. } = self;
        let missed = if scale == 1.0 && *mib > bar_mib { format!(", MISSED its {bar_mib}") } else { String::new() };
        format!("{mib} MiB{missed}. CPU {own_seconds:.2} s, and {kernel_seconds:.2} s in the kernel")
    }
}

pub fn timed<T>(work: impl FnOnce() -> Result<T>) -> Result<(f64, T)> {
    let began = Instant::now();
    work().map(|result| (began.elapsed().as_secs_f64(), result))
}

pub fn wait_until(what: &str, limit: Duration, mut is_so: impl FnMut() -> Result<bool>) -> Result<()> {
    let began = Instant::now();
    while !is_so()? {
        ensure!(began.elapsed() < limit, "gave up waiting for {what}");
        std::thread::sleep(Duration::from_millis(100));
    }
    Ok(())
}

pub struct Rig {
    folder: TempDir,
    pub scale: f64,
    runs: u32,
    /// Without one, each server has a private database.
    database: Option<String>,
}

impl Rig {
    pub fn new(parent: &Path, scale: f64, runs: u32) -> Result<Self> {
        let rig = Self { folder: TempDir::with_prefix_in("trunkmeter-bench-", parent)?, scale, runs, database: None };
        fs::set_permissions(rig.folder.path(), fs::Permissions::from_mode(0o755))?;
        fs::write(rig.path("site.toml"), traffic::SITE)?;
        Ok(rig)
    }

    pub fn on(self, url: &str) -> Result<Self> {
        let rig = Self { database: Some(url.to_owned()), ..self };
        ensure!(rig.sql("SELECT to_regclass('schema_versions') IS NULL")? == "t", "that database is not empty");
        if !rig.sql("SELECT 1 FROM pg_extension WHERE extname = 'citus'")?.is_empty() {
            rig.run("trunkmeter db distribute")?;
        }
        Ok(rig)
    }

    pub fn scaled(&self, count: u64) -> u64 {
        (count as f64 * self.scale) as u64
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn create(&self, name: &str) -> Result<BufWriter<File>> {
        Ok(BufWriter::with_capacity(1 << 20, File::create(self.path(name))?))
    }

    /// Our own programs are those beside this one.
    fn command(&self, line: &str) -> Result<Command> {
        let own = std::env::current_exe()?.with_file_name("");
        let path = std::env::var("PATH")?;
        let mut words = line.split(' ');
        let mut command = Command::new(words.next().unwrap_or_default());
        command.args(words).env("PATH", format!("{}:{path}", own.display())).env_remove("DATABASE_URL");
        command.envs(self.database.iter().map(|url| ("DATABASE_URL", url)));
        command.current_dir(self.folder.path()).stdin(Stdio::null());
        Ok(command)
    }

    fn output(command: &mut Command) -> Result<String> {
        let output = command.output().with_context(|| format!("{command:?}"))?;
        ensure!(output.status.success(), "{command:?}: {}", String::from_utf8_lossy(&output.stderr));
        Ok(String::from_utf8(output.stdout)?.trim().to_owned())
    }

    pub fn run(&self, line: &str) -> Result<String> {
        Self::output(&mut self.command(line)?)
    }

    pub fn sql(&self, statement: &str) -> Result<String> {
        let private = || format!("postgres:///postgres?user=trunkmeter&host={}", self.path("data/postgres").display());
        Self::output(self.command("psql -XAt")?.args(["-c", statement, &self.database.clone().unwrap_or_else(private)]))
    }

    /// The seconds of each work's best run. They take turns, as in [`Self::measure`].
    pub fn best<const N: usize>(&self, works: [&dyn Fn() -> Result<()>; N]) -> Result<[f64; N]> {
        let mut all = [f64::MAX; N];
        for _ in 0..self.runs {
            for (best, work) in all.iter_mut().zip(works) {
                *best = best.min(timed(work)?.0);
            }
        }
        Ok(all)
    }

    /// Each command's fastest run, with the most memory of any. They take turns, because a shared host's speed changes within
    /// seconds. A command's output is left in the file that is named with it.
    pub fn measure<const N: usize>(&self, commands: [(&str, &str); N]) -> Result<[Usage; N]> {
        let mut all = commands.map(|_| Usage { seconds: f64::MAX, own_seconds: 0.0, kernel_seconds: 0.0, mib: 0 });
        for _ in 0..self.runs {
            for (best, (line, output)) in all.iter_mut().zip(commands) {
                let usage = self.measure_once(line, output)?;
                best.mib = best.mib.max(usage.mib);
                if usage.seconds < best.seconds {
                    *best = Usage { mib: best.mib, ..usage };
                }
            }
        }
        Ok(all)
    }

    fn measure_once(&self, line: &str, output: &str) -> Result<Usage> {
        // Writing the workload to the disk is not part of the work.
        self.run("sync")?;
        let mut command = self.command(&format!("/usr/bin/time -o usage -f [%M,%U,%S] {line}"))?;
        command.stdout(File::create(self.path(output))?);
        let (seconds, _) = timed(|| Self::output(&mut command))?;
        let (kib, own_seconds, kernel_seconds): (u64, _, _) = serde_json::from_slice(&fs::read(self.path("usage"))?)?;
        Ok(Usage { seconds, own_seconds, kernel_seconds, mib: kib >> 10 })
    }

    /// In the background, once it has printed `ready`.
    pub fn start(&self, line: &str, ready: &str) -> Result<Process> {
        let log = self.path(&format!("{}.log", line.split(' ').next().unwrap_or_default()));
        let file = File::create(&log)?;
        let mut process = Process { child: self.command(line)?.stdout(file.try_clone()?).stderr(file).spawn()?, log };
        wait_until(line, Duration::from_secs(60), || {
            ensure!(process.child.try_wait()?.is_none(), "{line}: {}", process.said()?);
            Ok(process.said()?.contains(ready))
        })?;
        Ok(process)
    }

    /// On a new database, with a probe's token in the file `token`.
    pub fn server(&self) -> Result<Server> {
        let _ = fs::remove_dir_all(self.path("data"));
        let process = self.start("trunkmeter serve --config site.toml --data data", "is serving")?;
        let [probe, admin] =
            ["probe", "admin"].map(|role| self.run(&format!("trunkmeter token create --role {role} --data data")));
        let probe = probe?;
        let agent = ureq::Agent::config_builder().http_status_as_error(false).proxy(None).build().into();
        fs::write(self.path("token"), &probe)?;
        Ok(Server { process, agent, probe, admin: admin? })
    }
}

/// Dropping it ends it.
pub struct Process {
    child: Child,
    log: PathBuf,
}

impl Process {
    fn said(&self) -> Result<String> {
        Ok(fs::read_to_string(&self.log)?)
    }

    /// All that it has printed.
    pub fn stop(&mut self) -> Result<String> {
        if self.child.try_wait()?.is_none() {
            kill(Pid::from_raw(self.child.id() as i32), Signal::SIGTERM)?;
            self.child.wait()?;
        }
        self.said()
    }

    /// The most that it has held since its start or the last call of [`Self::memory`], in MiB.
    pub fn peak_memory(&self) -> Result<u64> {
        let status = fs::read_to_string(format!("/proc/{}/status", self.child.id()))?;
        let peak = status.split("VmHWM:").nth(1).and_then(|rest| rest.split_whitespace().next()).context("no VmHWM")?;
        Ok(peak.parse::<u64>()? >> 10)
    }

    /// What it holds now, in MiB.
    pub fn memory(&self) -> Result<u64> {
        fs::write(format!("/proc/{}/clear_refs", self.child.id()), "5")?;
        self.peak_memory()
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.stop();
    }
}

pub struct Server {
    pub process: Process,
    agent: ureq::Agent,
    probe: String,
    admin: String,
}

impl Server {
    fn ask(&self, token: &str, route: &str, body: &[u8]) -> Result<impl Read + use<>> {
        let (method, path) = route.split_once(' ').context("a route starts with its method")?;
        let request = ureq::http::Request::builder().method(method).uri(format!("{URL}/api/v1/{path}"));
        let request =
            request.header("authorization", format!("Bearer {token}")).header("content-type", "application/json");
        let mut response =
            if method == "GET" { self.agent.run(request.body(())?) } else { self.agent.run(request.body(body)?) }?;
        ensure!(response.status().is_success(), "{route}: {}", response.body_mut().read_to_string()?);
        Ok(response.into_body().into_reader())
    }

    pub fn download(&self, route: &str) -> Result<impl Read + use<>> {
        self.ask(&self.admin, &format!("GET {route}"), b"")
    }

    /// `route` is like "POST files".
    pub fn api(&self, route: &str, body: impl ToString) -> Result<Value> {
        let mut answer = Vec::new();
        self.ask(&self.admin, route, body.to_string().as_bytes())?.read_to_end(&mut answer)?;
        Ok(serde_json::from_slice(&answer)?)
    }

    /// Returns how many were new.
    pub fn post_records(&self, lines: &[u8]) -> Result<u64> {
        serde_json::from_reader::<_, Value>(self.ask(&self.probe, "POST cdrs", lines)?)?["stored"]
            .as_u64()
            .context("no count")
    }
}
