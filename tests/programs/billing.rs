use std::collections::BTreeMap;
use std::process::Command;

use serde_json::{Value, json};
use traffic::file::pcap;

use crate::harness::*;

const DECK: &str = "prefix,name,rate,setup_fee,band,increment\n385,Čvrsta mreža,0.0123,0.001,peak,1/1\n385,=1+1,0.007,0,offpeak,30/6\npreselection,Présélection,0.5,0,,1/1";

#[test]
fn stored_calls_cost_what_the_rate_command_says_and_the_invoice_can_be_read_back() {
    let folder = Folder::new();
    let server = Server::start(&folder);
    folder.write("calls.pcap", pcap(&simulated(40).messages));
    folder.write("deck.csv", DECK);
    folder.write(
        "calls.jsonl",
        run(&mut folder.command("trunkmeter-probe read --config site.toml --format jsonl calls.pcap")).1,
    );
    server.api("POST cdrs", std::fs::read_to_string(folder.path("calls.jsonl")).unwrap());
    let party = |name: &str| json!({ "name": name, "country": "HR", "vat_number": "HR00000000001", "iban": "HR3100000000000000001" });
    server.api("PUT agreements/JUGO/incoming", json!({ "currency": "EUR", "vat_percent": "25", "ours": party("ČĆĐŠŽ čćđšž"), "theirs": party("Œuvre àâçéèêëîïôùûÿ") }));

    let refusal = |deck: &str| {
        server.deck("JUGO/incoming", deck, json!({ "apply": true }))["refusal"].as_str().unwrap().to_owned()
    };
    assert!(refusal("prefix,rate (USD)\n385,1").contains("in USD, but the agreement is in EUR"));
    assert!(refusal("prefix,rate\n385,1\n386,abc").starts_with("line 3: the price \"abc\""));
    let preview = &server.deck("JUGO/incoming", DECK, json!({}))["preview"];
    assert_eq!(server.api("GET agreements/JUGO/incoming/tariffs", "")["rows"], json!([]));
    assert_eq!(server.deck("JUGO/incoming", DECK, json!({ "apply": true }))["version"], 1);
    server.wait_for_prices();

    let statement = server.api("GET statements/JUGO/2026-03", "");
    // We pay for the preselected calls, which come to us.
    let [theirs, ours] = [0, 1].map(|side| &statement["accounts"][side]["usage"][0]["total"]["amount"]);
    let [theirs, ours] =
        [theirs, ours].map(|amount| amount.as_str().unwrap().parse::<rust_decimal::Decimal>().unwrap());
    assert_eq!(
        [&preview["cost"]["after"]["amount"], &preview["months"][0]["after"]],
        [&json!((theirs - ours).to_string()); 2]
    );
    let closed = server.api("POST statements/JUGO/2026-03/close", json!({ "fingerprint": statement["fingerprint"] }));
    let amounts = |csv: &str| -> BTreeMap<String, String> {
        rows(csv)
            .into_iter()
            .filter(|row| row["duration_s"] != "0")
            .map(|row| (row["id"].clone(), row["amount"].clone()))
            .collect()
    };
    let command = "trunkmeter rate --config site.toml --tariff deck.csv --operator JUGO --direction incoming --format csv calls.jsonl";
    let rated = amounts(&run(&mut folder.command(command)).1);
    let report = server.ask("GET /api/v1/statements/JUGO/2026-03/usage", b"").text;
    assert!(rated.len() > 20 && report.starts_with(cdr::csv::BILLING_HEADER));
    assert_eq!(amounts(&report), rated);
    let (id, amount) = rated.first_key_value().unwrap();
    assert!(server.api(&format!("GET cdrs/{id}/price"), "")["price"]["arithmetic"].as_str().unwrap().ends_with(amount));

    let workbook = server.ask("GET /api/v1/statements/JUGO/2026-03/usage?format=xlsx", b"").bytes;
    let sheet = sheets::Book::read(&workbook, None, &|_| true).unwrap().sheets.remove(0);
    let first = &rows(&report)[0];
    assert_eq!(sheet.rows.len(), rated.len() + 1);
    assert_eq!(sheet.rows[1].cells[2], sheets::Cell::Text(first["b_number"].clone().into()));
    assert_eq!(sheet.rows[1].cells[18], sheets::Cell::Number(first["amount"].parse().unwrap()));

    let invoice: &Value = &closed["invoices"][0];
    let pdf = server.ask(&format!("GET /api/v1/invoices/{}/file", invoice["number"].as_str().unwrap()), b"").bytes;
    let text = run(Command::new("pdftotext").arg(folder.write("invoice.pdf", pdf)).arg("-")).1;
    for expected in ["ČĆĐŠŽ čćđšž", "Œuvre àâçéèêëîïôùûÿ", "Čvrsta mreža, peak", invoice["total"].as_str().unwrap()]
    {
        assert!(text.contains(expected), "{expected} is not in:\n{text}");
    }
}
