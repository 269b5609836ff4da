//! Our records against a partner's list, beside a bare join in DuckDB that is told the columns and names no causes.

use std::collections::BTreeMap;
use std::fs;
use std::io::Write;

use anyhow::{Result, ensure};
use cdr::text::grouped;
use serde_json::Value;

use crate::records::{record, write_line};
use crate::rig::{Rig, report};

const CHUNK: u64 = 100_000;
const JOIN: &str = r#"import duckdb
print(duckdb.sql("""
    SELECT count(*) FROM read_json('ours.jsonl', columns = {a_number: text, b_number: text, answered_at: timestamp, duration_ms: bigint}) AS ours
    JOIN read_csv('theirs.csv', types = {a_number: text, b_number: text}) AS theirs USING (a_number, b_number)
    WHERE abs(epoch(start_time) - 2 * 3600 - epoch(answered_at)) <= 5 AND abs(duration - duration_ms / 1000) <= 2
""").fetchall()[0][0])
"#;

/// Each cause's calls and seconds.
fn write(rig: &Rig, calls: u64) -> Result<BTreeMap<&'static str, (i64, i64)>> {
    let mut ours = rig.create("ours.jsonl")?;
    let mut theirs = rig.create("theirs.csv")?;
    let mut rng = fastrand::Rng::with_seed(1);
    let mut truth = BTreeMap::<_, (i64, i64)>::new();
    writeln!(theirs, "start_time,a_number,b_number,duration")?;
    for first in (0..calls).step_by(CHUNK as usize) {
        let records: Vec<_> =
            (first..calls.min(first + CHUNK)).map(|number| record(&mut rng, (number, calls), "JUGO", 98)).collect();
        records.iter().try_for_each(|record| write_line(&mut ours, record))?;
        let (rows, planted) = traffic::partner::list(&records, first, |_| 0.1);
        for row in rows {
            let time = row.at.local(chrono_tz::Europe::Zagreb).format("%Y-%m-%d %H:%M:%S");
            writeln!(theirs, "{time},{},{},{}", row.a_number, row.b_number, row.seconds)?;
        }
        for (cause, seconds) in planted {
            let sums = truth.entry(cause).or_default();
            *sums = (sums.0 + 1, sums.1 + seconds);
        }
    }
    ours.flush().and(theirs.flush())?;
    Ok(truth)
}

pub fn run(rig: &Rig) -> Result<()> {
    let calls = rig.scaled(1_000_000);
    let truth = write(rig, calls)?;
    fs::write(rig.path("tariff.csv"), "prefix,rate\n385,0.06\n")?;
    fs::write(rig.path("join.py"), JOIN)?;
    let compare = "trunkmeter reconcile --config site.toml --ours ours.jsonl --theirs theirs.csv --tariff tariff.csv --format json";
    let [yardstick, usage] = rig.measure([("python3 join.py", "yardstick"), (compare, "out")])?;
    let answer: Value = serde_json::from_slice(&fs::read(rig.path("out"))?)?;
    for (cause, (calls, seconds)) in truth {
        let found = &answer["causes"][cause];
        ensure!(
            found["calls"] == calls && found["seconds"] == seconds,
            "dispute: {cause} is {found}, not {calls} calls and {seconds} s"
        );
    }
    let notes = format!("{} calls in {}", grouped(calls), usage.describe(600, rig.scale));
    report("dispute", usage.seconds, yardstick.seconds, 3.0, &notes);
    Ok(())
}
