use std::fs::File;

use serde_json::{Value, json};
use traffic::file::pcap;

use crate::harness::*;

#[test]
fn a_capture_is_priced_to_the_second_and_a_call_without_a_rate_is_never_free() {
    let folder = Folder::new();
    let traffic = simulated(30);
    folder.write("calls.pcap", pcap(&traffic.messages));
    let records = folder.write(
        "calls.jsonl",
        run(&mut folder.command("trunkmeter-probe read --config site.toml --format jsonl calls.pcap")).1,
    );
    folder.write("deck.csv", "Dial Code;Rate (EUR/min);Effective Date;Remark\n385;0,06;03/02/2026;\n");
    let rate = |options: &str| {
        run(folder
            .command(&format!("trunkmeter rate --config site.toml --tariff deck.csv {options}"))
            .stdin(File::open(&records).unwrap()))
    };

    let (code, out, error) = rate("calls.jsonl");
    assert!(
        code == 1
            && out.is_empty()
            && error.contains("deck.csv: line 2: the date \"03/02/2026\"")
            && error.contains("--date-order"),
        "{error}"
    );

    let (code, csv, summary) = rate("--date-order day-first --operator BURA --from 2026-03-02 --format csv -");
    let ours = || traffic.truth.iter().filter(|call| call.operator == "BURA");
    let seconds: u64 = ours().map(|call| call.duration_ms.div_ceil(1000)).sum();
    assert_eq!((code, rows(&csv).len()), (0, ours().count()));
    assert!(rows(&csv).iter().all(|row| row["billed_seconds"] == row["duration_s"]));
    assert!(
        summary.contains(&format!(" {}.{:03}000 EUR.", seconds / 1000, seconds % 1000))
            && summary.contains("\"Remark\" ignored"),
        "{summary}"
    );

    let (_, jsonl, summary) =
        rate("--date-order day-first --operator MISTRAL --direction outgoing --format jsonl calls.jsonl");
    let priced: Vec<Value> = jsonl.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    let prices = |answered: bool| {
        priced
            .iter()
            .filter(move |r| r["answered_at"].is_null() != answered)
            .map(|r| json!([r["amount"], r["unrated"]]))
    };
    assert!(prices(true).count() > 0 && prices(true).all(|price| price == json!([null, "no_rate"])), "{jsonl}");
    assert!(prices(false).all(|price| price == json!(["0.000000", null])) && summary.contains("+33"), "{summary}");
    assert_eq!(rate("--date-order day-first --to 2026-03-02 --format jsonl calls.jsonl").1, "");
    assert!(rate("--date-order day-first deck.csv").2.contains("deck.csv, line 1: this is not a record"));
}
