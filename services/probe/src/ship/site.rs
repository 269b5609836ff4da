//! The server's site file, for a probe that was given none.

use std::sync::Arc;
use std::sync::mpsc::{Receiver, sync_channel};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail};
use cdr::Site;

use super::client::{Client, Failure};
use super::uploader::RETRY_TIMEOUT;
use crate::output::note;
use crate::spool::Spool;
use crate::troubles;

const ASK_EVERY: Duration = Duration::from_secs(10);
/// Capture starts without the server's answer after this time.
const FIRST_WAIT: Duration = Duration::from_secs(1);
/// The copy in the spool, for a start while the server is away.
const COPY: &str = "site.toml";

/// For `read`, which waits a while for a server that is away.
pub fn fetch(client: &Client) -> Result<Arc<Site>> {
    let began = Instant::now();
    loop {
        match client.site_file() {
            Ok(None) => return Ok(Arc::default()),
            Ok(Some(text)) => return Ok(Arc::new(Site::from_toml(&text).context("the server's site file")?)),
            Err(Failure::Away(_)) if began.elapsed() < RETRY_TIMEOUT => std::thread::sleep(RETRY_TIMEOUT / 30),
            Err(Failure::Away(problem) | Failure::Misconfigured(problem) | Failure::Refused(problem)) => bail!(problem),
        }
    }
}

/// The site to begin with, and each new one. Failures to reach the server are left for the uploader to report.
pub fn follow(client: Client, spool: Option<Arc<Spool>>) -> (Arc<Site>, Receiver<Arc<Site>>) {
    let copy = spool.as_ref().and_then(|spool| std::fs::read_to_string(spool.path.join(COPY)).ok());
    let kept = copy.as_deref().and_then(|text| Site::from_toml(text).ok()).map(Arc::new);
    let (sender, sites) = sync_channel(1);
    std::thread::spawn(move || {
        let mut known = copy;
        loop {
            if let Ok(Some(text)) = client.site_file()
                && known.as_ref() != Some(&text)
            {
                match Site::from_toml(&text) {
                    Ok(site) => {
                        let _ = sender.send(Arc::new(site));
                        note("The server's site file is in use.");
                        troubles::clear("site", "It can be read again.");
                        spool.iter().for_each(|spool| _ = spool.write(&spool.path.join(COPY), text.as_bytes()));
                    }
                    Err(error) => {
                        troubles::raise("site", &format!("The server's site file cannot be used here: {error}"))
                    }
                }
                known = Some(text);
            }
            std::thread::sleep(ASK_EVERY);
        }
    });
    (kept.or_else(|| sites.recv_timeout(FIRST_WAIT).ok()).unwrap_or_default(), sites)
}
