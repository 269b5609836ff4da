//! A month in the database: ingest, export and rating, beside PostgreSQL's own `COPY`.

use std::fmt::Write as _;
use std::fs;
use std::io::{BufRead, BufReader, Write};
use std::ops::Range;
use std::time::Duration;

use anyhow::{Context, Result, anyhow, ensure};
use cdr::text::grouped;
use serde_json::{Value, json};

use crate::records::{OPERATORS, record, write_line};
use crate::rig::{Rig, Server, report, timed, wait_until};

const BATCH: u64 = 10_000;
const CLIENTS: u64 = 2;
const TARIFF_ROWS: u32 = 500_000;
const BARE: &str = "CREATE TABLE bare (id uuid, call_id text, point text, operator text, direction text, incoming_route text, outgoing_route text,
    a_number text, b_number text, setup_at timestamptz, answered_at timestamptz, ended_at timestamptz, duration_ms bigint, sip_status int, q850_cause int)";
const TIMEOUT: Duration = Duration::from_secs(3600);

#[derive(Default)]
struct Truth {
    answered: u64,
    seconds: u64,
    millionths: u64,
}

/// Of the prefix `38591` and these five digits: the price of a second, in millionths.
fn price(digits: u32) -> u64 {
    100 + u64::from(digits / 2000)
}

/// A tenth of its rows are for the calls, in 50 destinations.
fn deck() -> Result<String> {
    let mut deck = "prefix,name,rate\n38591,Croatia mobile,0.006\n".to_owned();
    for digits in (0..100_000).step_by(2) {
        writeln!(deck, "38591{digits:05},Croatia mobile {},0.{:06}", digits / 2000, 60 * price(digits))?;
    }
    for row in 0..TARIFF_ROWS - 50_001 {
        writeln!(deck, "49{row:07},Germany {},0.0{}", row / 1000, 100 + row / 1000)?;
    }
    Ok(deck)
}

fn write(rig: &Rig, count: u64) -> Result<Truth> {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut truth = Truth::default();
    let mut table = rig.create("bare.csv")?;
    for batch in 0..count.div_ceil(BATCH) {
        let mut out = rig.create(&format!("{batch}.jsonl"))?;
        for number in batch * BATCH..count.min((batch + 1) * BATCH) {
            let operator = OPERATORS[rng.usize(..OPERATORS.len())];
            let it = record(&mut rng, (number, count), operator, 65);
            write_line(&mut out, &it)?;
            let [route, a, b] =
                [&it.incoming_route, &it.a_number, &it.b_number].map(|text| text.as_deref().unwrap_or_default());
            let answered_at = it.answered_at.map(|at| at.to_string()).unwrap_or_default();
            write!(
                table,
                "{},{},ZAGREB,{operator},incoming,{route},DEMO,{a},{b},{},{answered_at},",
                it.id, it.call_id, it.setup_at
            )?;
            writeln!(
                table,
                "{},{},{},{}",
                it.ended_at,
                it.duration_ms,
                it.sip_status.unwrap_or(0),
                it.q850_cause.unwrap_or(0)
            )?;
            let (seconds, digits): (u64, u32) = (it.duration_ms.div_ceil(1000), b[6..11].parse()?);
            truth.answered += u64::from(seconds > 0);
            truth.seconds += seconds;
            truth.millionths += seconds * if digits % 2 == 0 { price(digits) } else { 100 };
        }
        out.flush()?;
    }
    table.flush()?;
    rig.run("sync")?;
    Ok(truth)
}

/// Returns how many were stored.
fn post(rig: &Rig, server: &Server, batches: Range<u64>) -> Result<u64> {
    let client = |first: u64| {
        let batches = (batches.start + first..batches.end).step_by(CLIENTS as usize);
        batches.map(|batch| server.post_records(&fs::read(rig.path(&format!("{batch}.jsonl")))?)).sum::<Result<u64>>()
    };
    std::thread::scope(|scope| {
        let clients: Vec<_> = (0..CLIENTS).map(|first| scope.spawn(move || client(first))).collect();
        clients.into_iter().map(|client| client.join().map_err(|_| anyhow!("a client has crashed"))?).sum()
    })
}

/// The seconds of each million, and how many were stored.
fn ingest(rig: &Rig, server: &Server, count: u64) -> Result<(Vec<f64>, u64)> {
    let batches = count.div_ceil(BATCH);
    let in_a_million = 1_000_000 / BATCH;
    let million = |first: u64| timed(|| post(rig, server, first..batches.min(first + in_a_million)));
    let (seconds, stored): (_, Vec<u64>) =
        (0..batches).step_by(in_a_million as usize).map(million).collect::<Result<_>>()?;
    Ok((seconds, stored.iter().sum()))
}

fn export(server: &Server, count: u64, truth: &Truth) -> Result<()> {
    let mut file = BufReader::with_capacity(1 << 20, server.download("cdrs/export?format=csv")?);
    let mut line = String::new();
    let mut rows = 0;
    let mut seconds = 0;
    file.read_line(&mut String::new())?;
    while file.read_line(&mut line)? > 0 {
        rows += 1;
        seconds += line.split(',').nth(8).context("a short row")?.parse::<u64>()?;
        line.clear();
    }
    ensure!((rows, seconds) == (count, truth.seconds), "export: {rows} rows and {seconds} s");
    Ok(())
}

/// The seconds from when each deck is a version until its calls have their prices, and those of the statements.
fn rate(server: &Server, truth: &Truth) -> Result<f64> {
    let is_idle = || Ok(server.api("GET rating", "")? == json!({ "queued_calls": 0, "reratings": [] }));
    let order =
        |file: &Value| json!({ "file": file["id"], "coverage": "full", "effective_at": "2026-05-01", "apply": true });
    let file = server.api("POST files?name=deck.csv", deck()?)?;
    let mut seconds = 0.0;
    for operator in OPERATORS {
        server.api(&format!("PUT agreements/{operator}/incoming"), json!({ "currency": "EUR" }))?;
        wait_until("the calls without a price", TIMEOUT, is_idle)?;
        let job = server.api(&format!("POST agreements/{operator}/incoming/decks"), order(&file))?["id"].take();
        let has_version =
            || Ok(server.api(&format!("GET agreements/{operator}/incoming/tariffs"), "")?["rows"] != json!([]));
        wait_until(&format!("the deck {job}"), TIMEOUT, has_version)?;
        seconds += timed(|| wait_until("the prices", TIMEOUT, is_idle))?.0;
    }
    let (more, statements) = timed(|| server.api("GET statements?month=2026-05", ""))?;
    let calls: u64 = statements["rows"].as_array().into_iter().flatten().filter_map(|row| row["calls"].as_u64()).sum();
    let mut millionths = 0;
    for operator in OPERATORS {
        let total =
            server.api(&format!("GET statements/{operator}/2026-05"), "")?["accounts"][0]["usage"][0]["total"].take();
        millionths += total["amount"].as_str().context("no amount")?.replace('.', "").parse::<u64>()?;
    }
    ensure!(
        (calls, millionths) == (truth.answered, truth.millionths),
        "rating: {calls} calls and {millionths} millionths"
    );
    Ok(seconds + more)
}

fn bytes_a_call(rig: &Rig, tables: &str, calls: u64) -> Result<u64> {
    let sum = format!(
        "SELECT sum(pg_total_relation_size(oid)) FROM pg_class WHERE relkind = 'r' AND relname ~ '^({tables})$'"
    );
    let mut bytes: u64 = rig.sql(&sum)?.parse()?;
    if rig.sql("SELECT to_regclass('citus_shards') IS NOT NULL")? == "t" {
        bytes += rig
            .sql(&format!("SELECT sum(shard_size) FROM citus_shards WHERE table_name::text ~ '^({tables})$'"))?
            .parse::<u64>()?;
    }
    Ok(bytes / calls)
}

/// The seconds of `COPY` into a bare table. `then` runs before the table is dropped.
fn copy_in<T>(rig: &Rig, then: impl FnOnce() -> Result<T>) -> Result<(f64, T)> {
    rig.sql(BARE)?;
    let (seconds, _) = timed(|| rig.sql("\\copy bare FROM bare.csv CSV"))?;
    let result = then()?;
    rig.sql("DROP TABLE bare")?;
    Ok((seconds, result))
}

/// The seconds of the export and of `COPY TO` from the bare table, and a note on the memory.
fn exports(rig: &Rig, server: &Server, count: u64, truth: &Truth) -> Result<([f64; 2], String)> {
    let copy_out = || rig.sql("\\copy bare TO /dev/null CSV").map(drop);
    let before = server.process.memory()?;
    let seconds = rig.best([&|| export(server, count, truth), &copy_out])?;
    let growth = server.process.peak_memory()?.saturating_sub(before);
    Ok((seconds, format!("The server's {before} MiB grew by {growth}")))
}

/// A shared host's speed changes within a minute, so the yardsticks are taken before and after each long work.
pub fn run(rig: &Rig) -> Result<()> {
    let count = rig.scaled(1_000_000);
    let truth = write(rig, count)?;
    let server = rig.server()?;
    let copy_and_export = || copy_in(rig, || exports(rig, &server, count, &truth));
    let (first_copy, ()) = copy_in(rig, || Ok(()))?;
    rig.sql("CHECKPOINT")?;

    let (millions, stored) = ingest(rig, &server, count)?;
    let sums = server.api("GET qos?group_by=total", "")?["rows"][0].take();
    ensure!(
        stored == count && sums["attempts"] == count && sums["answered"] == truth.answered,
        "month: {stored} stored, and {sums}"
    );
    let memory = server.process.peak_memory()?;
    let bytes = bytes_a_call(rig, "cdrs_.*|call_index|rollups|loads", count)?;
    let (second_copy, ([export, copy_out], growth)) = copy_and_export()?;
    let mut notes = format!("{} records in {memory} MiB. {bytes} bytes each", grouped(count));
    if millions.len() > 1 {
        write!(notes, ". Seconds for each million: {millions:.1?}")?;
    }
    report("month", millions.iter().sum(), first_copy.midpoint(second_copy), 6.0, &notes);
    report("export", export, copy_out, 2.0, &growth);

    let seconds = rate(&server, &truth)?;
    let bytes = bytes_a_call(rig, "prices|price_totals|former_places", truth.answered)?;
    let (third_copy, ([export, copy_out], growth)) = copy_and_export()?;
    let notes = format!("{} prices. {bytes} bytes each", grouped(truth.answered));
    report("rating", seconds, second_copy.midpoint(third_copy), 3.0, &notes);
    report("priced", export, copy_out, 2.0, &growth);
    crate::pages::run(&server, count)
}
