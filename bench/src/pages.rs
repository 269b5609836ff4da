//! The queries of the pages, one after another, while records come in.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use anyhow::{Result, anyhow};
use cdr::text::grouped;
use fastrand::Rng;

use crate::records::{OPERATORS, record, write_line};
use crate::rig::{Server, timed};

const BAR_MS: f64 = 200.0;
const ROUNDS: usize = 20;
/// A second. That makes 86 million a day.
const INCOMING: u64 = 1000;

/// Each with its page. The ranges start at odd moments, as those up to "now" do.
fn queries(rng: &mut Rng, call: &str) -> Vec<(&'static str, String)> {
    let last = rng.u8(9..30);
    let operator = OPERATORS[rng.usize(..4)];
    let time = format!("T{:02}:{:02}:07Z", rng.u8(..24), rng.u8(..60));
    let range = |days: u8| format!("from=2026-05-{:02}{time}&to=2026-05-{last:02}{time}", last - days);
    let day = range(1);
    let week = range(7);
    let month = "from=2026-05-01&to=2026-06-01";
    vec![
        ("overview of a day", format!("qos?{day}")),
        ("overview of a day", format!("qos?{day}&step=15m")),
        ("overview of a week", format!("qos?{week}")),
        ("overview of a week", format!("qos?{week}&step=1h")),
        ("overview of a month", format!("qos?{month}&step=1d")),
        ("quality", format!("qos?{day}&group_by=trunk&load=true")),
        ("quality", format!("qos?{day}&group_by=total&step=15m&load=true&operator={operator}")),
        ("quality", format!("qos/causes?{day}")),
        ("quality report", format!("quality-reports/{operator}/2026-05")),
        ("calls", format!("cdrs?{day}")),
        ("calls", format!("cdrs?{week}&operator={operator}&result=blocked")),
        ("search by number", format!("cdrs?number=091{:07}", rng.u32(..10_000_000))),
        ("search by number", format!("cdrs?{month}&number=091{:04}", rng.u32(..10_000))),
        ("a call", format!("cdrs/{call}")),
        ("a call", format!("cdrs/{call}/messages")),
        ("a call", format!("cdrs/{call}/price")),
        ("links", format!("links?{day}")),
        ("conformance", format!("findings?{week}")),
        ("live", "live".to_owned()),
        ("alerts", "alerts".to_owned()),
        ("every page", "site".to_owned()),
        ("agreements", "agreements".to_owned()),
        ("statements", "statements?month=2026-05".to_owned()),
        ("statements", format!("statements/{operator}/2026-05")),
        (
            "a statement's calls",
            format!("statements/{operator}/2026-05/calls?direction=incoming&day=2026-05-{last:02}"),
        ),
        ("unrated", "unrated".to_owned()),
        ("log", "log".to_owned()),
    ]
}

/// They continue the month, into June.
fn keep_ingesting(server: &Server, stored: u64, is_done: &AtomicBool) -> Result<()> {
    let mut rng = Rng::with_seed(2);
    for first in (stored..).step_by(INCOMING as usize).take_while(|_| !is_done.load(Ordering::Relaxed)) {
        let mut lines = Vec::new();
        for number in first..first + INCOMING {
            write_line(&mut lines, &record(&mut rng, (number, stored), OPERATORS[number as usize % 4], 65))?;
        }
        let (seconds, _) = timed(|| server.post_records(&lines))?;
        std::thread::sleep(Duration::from_secs_f64((1.0 - seconds).max(0.0)));
    }
    Ok(())
}

fn ask_all(server: &Server) -> Result<Vec<(f64, &'static str)>> {
    let mut rng = Rng::with_seed(3);
    let mut times = Vec::new();
    for round in 0..ROUNDS {
        let call = server.api(&format!("GET cdrs?result=answered&limit=1&to=2026-05-{:02}", 5 + round), "")?["rows"][0]
            ["id"]
            .take();
        for (page, route) in queries(&mut rng, call.as_str().unwrap_or_default()) {
            let (seconds, _) = timed(|| Ok(std::io::copy(&mut server.download(&route)?, &mut std::io::sink())?))?;
            times.push((1000.0 * seconds, page));
        }
    }
    Ok(times)
}

pub fn run(server: &Server, stored: u64) -> Result<()> {
    let is_done = AtomicBool::new(false);
    let mut times = std::thread::scope(|scope| {
        let ingest = scope.spawn(|| keep_ingesting(server, stored, &is_done));
        let times = ask_all(server);
        is_done.store(true, Ordering::Relaxed);
        ingest.join().map_err(|_| anyhow!("the ingest has crashed"))?.and(times)
    })?;
    times.sort_by(|one, other| one.0.total_cmp(&other.0));
    let median = times[times.len() / 2].0;
    let slow = times[times.len() * 95 / 100].0;
    let missed = if slow > BAR_MS { "MISSED. " } else { "" };
    let stored = grouped(stored);
    println!(
        "{:<11} {slow:>9.0} ms {:>20} {BAR_MS:>3} ms  {missed}95th percentile on {stored} records. Median {median:.0} ms",
        "pages", ""
    );
    let mut by_page: BTreeMap<&str, Vec<f64>> = BTreeMap::new();
    times.iter().for_each(|&(ms, page)| by_page.entry(page).or_default().push(ms));
    for (page, times) in by_page.iter().filter(|(_, times)| times[times.len() * 9 / 10] > BAR_MS / 4.0) {
        println!("{:>54}{page}: median {:.0} ms, at most {:.0} ms", "", times[times.len() / 2], times[times.len() - 1]);
    }
    Ok(())
}
