//! The options that `read` and `live` share, and the small files that they name.

use std::fs::File;
use std::io::Read;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, Result, anyhow, ensure};
use cdr::Site;
use cdr::site::MAX_NAME_BYTES;
use cdr::text::MAX_FILE_BYTES;

use mediation::{Meter, Release};

use crate::printer::Format;
use crate::ship::Client;

#[derive(clap::Args)]
pub struct Common {
    /// The site file, which says who is behind each address [default: the server's, with --server]
    #[arg(long, value_name = "SITE")]
    config: Option<PathBuf>,
    /// How to print the records [default: table, or nothing with --server]
    #[arg(long)]
    format: Option<Format>,
    /// Send the records to this trunkmeter server
    #[arg(long, value_name = "URL", requires = "token_file", value_parser = server_url)]
    server: Option<String>,
    /// A file that holds a token of the role "probe"
    #[arg(long, value_name = "FILE", requires = "server")]
    pub token_file: Option<PathBuf>,
    /// Trust only this certificate authority for an https:// server, in PEM [default: those of this machine]
    #[arg(long, value_name = "FILE", requires = "server")]
    ca_file: Option<PathBuf>,
    /// The name by which the server knows this probe [default: the host's name]
    #[arg(long, requires = "server", value_parser = probe_name)]
    name: Option<String>,
    /// Send only the records, without each call's SIP messages
    #[arg(long, requires = "server")]
    no_evidence: bool,
    /// Decode, follow the calls and write the records on up to this many threads. More than 3 are not used [default: 3, or 1 on a single core]
    #[arg(long, value_name = "N")]
    threads: Option<NonZeroUsize>,
}

impl Common {
    pub fn client(&self) -> Result<Option<Client>> {
        let target = self.server.as_ref().zip(self.token_file.as_ref());
        target.map(|(server, token_file)| Client::new(server, token_file, self.ca_file.as_deref())).transpose()
    }

    /// That of `--config`.
    pub fn site(&self) -> Result<Option<Arc<Site>>> {
        let Some(path) = &self.config else { return Ok(None) };
        let site = text_file(path).and_then(|text| Ok(Site::from_toml(&text)?));
        Ok(Some(Arc::new(site.with_context(|| format!("the site file {}", path.display()))?)))
    }

    pub fn format(&self) -> Option<Format> {
        self.format.or(self.server.is_none().then_some(Format::Table))
    }

    pub fn meter(&self, site: Arc<Site>, release: Release) -> Meter {
        let ships = self.server.is_some();
        Meter::new(site, release).keeping_traces(ships && !self.no_evidence).keeping_orphan_byes(ships)
    }

    pub fn threads(&self) -> usize {
        // On two cores, a third thread lets the light steps share one.
        let has_cores = std::thread::available_parallelism().is_ok_and(|cores| cores.get() > 1);
        self.threads.map_or(if has_cores { 3 } else { 1 }, NonZeroUsize::get)
    }

    pub fn name(&self) -> String {
        let host = || probe_name(&nix::unistd::gethostname().ok()?.to_string_lossy()).ok();
        self.name.clone().or_else(host).unwrap_or_else(|| "probe".to_owned())
    }
}

fn server_url(text: &str) -> Result<String> {
    let uri: ureq::http::Uri = text.parse()?;
    ensure!(matches!(uri.scheme_str(), Some("http" | "https")), "write it like http://127.0.0.1:8380");
    ensure!(!text.contains('@'), "a URL takes no password; the token goes in --token-file");
    Ok(text.trim_end_matches('/').to_owned())
}

fn probe_name(text: &str) -> Result<String> {
    ensure!((1..=MAX_NAME_BYTES).contains(&text.len()), "use 1 to {MAX_NAME_BYTES} bytes");
    Ok(text.to_owned())
}

fn text_file(path: &Path) -> Result<String> {
    let mut bytes = Vec::new();
    File::open(path)?.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes)?;
    cdr::text::from_file(&bytes).map_err(|problem| anyhow!(problem))
}

/// The one line of a token or key file. `what` names the file in an error.
pub fn secret(what: &str, path: &Path) -> Result<String> {
    let name = || format!("the {what} file {}", path.display());
    let secret = text_file(path).with_context(name)?.trim().to_owned();
    ensure!(
        !secret.is_empty() && !secret.contains(char::is_control),
        "{} must hold the {what} alone, on one line",
        name()
    );
    Ok(secret)
}
