use std::fs;
use std::process::Command;

use serde_json::{Value, json};
use traffic::file::pcap;

use crate::harness::*;
use crate::ledger::*;
use crate::receivers::Receiver;

fn archive(folder: &Folder, options: &str) -> (i32, String) {
    let (code, out, error) = run(&mut folder.command(&format!("trunkmeter archive {options} --data data")));
    (code, out + &error)
}

/// All that a day takes with it when it leaves.
fn rows(folder: &Folder) -> [Vec<String>; 7] {
    ["cdrs", "call_index", "evidence", "prices", "unrated", "corrections", "cdr_revisions"]
        .map(|table| folder.sql(&format!("SELECT own::text FROM {table} AS own ORDER BY 1")))
}

fn duckdb(folder: &Folder, query: &str) -> Value {
    let script = "import duckdb, json, sys; print(json.dumps(duckdb.sql(sys.argv[1]).fetchall(), default=str))";
    let (code, out, error) = run(Command::new("python3").args(["-c", script, query]).current_dir(folder.path("")));
    assert_eq!(code, 0, "{error}\n(./run test installs DuckDB for Python.)");
    serde_json::from_str(&out).unwrap()
}

#[test]
fn duckdb_arrives_at_the_statements_totals_and_a_dropped_month_comes_back_whole() {
    let folder = Folder::new();
    let server = Server::start(&folder);
    agree(&server);
    folder.write("calls.pcap", pcap(&simulated(30).messages));
    assert_eq!(run(&mut folder.command(&format!("trunkmeter-probe read {} calls.pcap", server.options()))).0, 0);
    let mut cut_short = call(1, "2026-03-05T09:00:00Z", 10, "+38514800000");
    let mut stranger = call(2, "2026-03-05T10:00:00Z", 5, "=1");
    (cut_short["flags"], stranger["operator"]) = (json!(["no_bye"]), json!("../A B"));
    // Both are of 31 March in UTC, and the second is of April in Zagreb.
    let edge = [call(3, "2026-03-31T21:00:00Z", 7, "+38514800000"), call(4, "2026-03-31T23:00:00Z", 8, "+38514800000")];
    post(&server, &[&[cut_short, stranger][..], &edge].concat());
    assert_says(archive(&folder, "2026-03 --to shelf"), 1, "March 2026 is still open for JUGO");
    close(&server, "2026-03");
    post(
        &server,
        &[call(1, "2026-03-05T08:59:59Z", 70, "+38514800000"), call(5, "2026-03-05T11:00:00Z", 9, "+38514800000")],
    );

    server.wait_for_prices();
    let moved_price = format!("GET cdrs/{}/price", folder.sql("SELECT id FROM former_places")[0]);
    let before = rows(&folder);
    let price_before = server.api(&moved_price, "")["price"].take();
    assert_eq!(price_before["seconds"], "10");
    assert_says(archive(&folder, "--to shelf"), 0, "true to the seals");
    assert_says(archive(&folder, "--to shelf"), 0, "No closed month waits");
    assert_eq!(rows(&folder), before);
    let statement = server.api("GET statements/JUGO/2026-03", "");
    let total = &statement["accounts"][0]["usage"][0]["total"];
    let query = "SELECT count(amount), sum(billed_seconds)::bigint::text, sum(amount)::decimal(18, 6), any_value(typeof(amount))
        FROM read_parquet('shelf/2026-03/sealed/*/*/*.parquet', hive_partitioning = true) WHERE operator = 'JUGO' AND day < '2026-04-01'";
    assert!(total["calls"].as_u64() > Some(5), "{total}");
    assert_eq!(duckdb(&folder, query), json!([[total["calls"], total["seconds"], total["amount"], "DECIMAL(38,12)"]]));

    assert_says(archive(&folder, "--to shelf --drop"), 0, "2026-03-02 (UTC) stays. Calls of");
    let said = archive(&folder, "--to shelf --drop --include-unbilled");
    assert_says(said.clone(), 0, "2026-03-05 (UTC) stays. Late records of JUGO wait");
    assert_says(said, 0, "2026-03-31 (UTC) stays. The month is still open for JUGO");
    close(&server, "2026-04");
    assert_says(archive(&folder, "2026-03 --to other"), 1, "some of its days are in");
    assert_says(
        archive(&folder, "2026-03 --to shelf --drop --include-unbilled"),
        0,
        "The archive lacks 1 of its records",
    );
    assert_says(archive(&folder, "2026-04 --to shelf --drop --include-unbilled"), 0, "2 records of 1 days");
    assert!(rows(&folder)[..5].iter().all(Vec::is_empty));
    assert_eq!(folder.sql("SELECT count(*) FROM former_places"), ["0"]);

    let days = json!(["2026-03-02", "2026-03-05", "2026-03-31"]);
    assert_eq!(server.api("GET cdrs?number=38514800000", "")["archived_days"], days);
    assert_eq!(server.api("GET archives", "")["rows"][1]["archived_days"], days);
    for route in [
        "cdrs/export",
        "cdrs/export?from=2026-03-05",
        "seals/JUGO/2026-03/export",
        "statements/JUGO/2026-03/usage",
        "test-reports/JUGO?from=2026-03-01&to=2026-04-01",
    ] {
        let refusal = server.ask(&format!("GET /api/v1/{route}"), b"");
        assert!(refusal.status == 409 && refusal.text.contains("archived"), "{route}: {}", refusal.text);
    }
    assert_eq!(server.ask("GET /api/v1/cdrs/export?from=2026-04-01T02:00:00%2B02:00", b"").status, 200);
    let again = server.ask("POST /api/v1/cdrs", edge[0].to_string().as_bytes());
    assert!(again.status == 422 && again.text.contains("are archived"), "{}", again.text);
    assert_says(verify(&folder, "--data data"), 0, "in the archive alone are 2026-03-02, 2026-03-05, 2026-03-31");
    assert_eq!(server.api("GET statements/JUGO/2026-03", "")["accounts"], statement["accounts"]);
    let fates = server.api("GET completeness?from=2026-03-01&to=2026-05-01", "")["total"].take();
    assert_eq!(
        [&fates["records_in"], &fates["archived"], &fates["unexplained"]],
        [before[0].len(), before[0].len(), 0]
    );
    assert_eq!(server.api("GET qos?group_by=total", "")["rows"][0]["attempts"], before[0].len());

    fs::rename(folder.path("shelf"), folder.path("moved")).unwrap();
    assert_says(archive(&folder, "restore 2026-03"), 1, "is missing");
    assert_says(archive(&folder, "restore 2026-03 --from moved"), 0, "March 2026 is back, and true to its seals");
    server.wait_for_prices();
    let after = rows(&folder);
    assert!(after[..5] == before[..5] && after[5].len() == 2 && after[6] == before[6] && !after[2].is_empty());
    assert_eq!(server.api(&moved_price, "")["price"], price_before);
    let held = server.api("POST retention/preview", json!({ "records_days": 1, "include_unbilled": true }));
    assert!(held["due"][0]["held_because"].as_str().unwrap().contains("restored from the archive"), "{held}");
}

#[test]
fn nothing_is_dropped_unless_it_is_read_back_as_it_was_sealed() {
    let folder = Folder::new();
    let server = closed_march(&folder);
    let change =
        |by: &str| folder.sql(&format!("UPDATE cdrs SET duration_ms = duration_ms {by} WHERE call_id = 'call-5'"));
    change("+ 1");
    assert_says(
        archive(&folder, "2026-03 --to shelf --drop"),
        1,
        "does not fit the seal of JUGO: 2026-03-03 (UTC) has changed",
    );
    assert_eq!((server.exported().len(), server.api("GET archives", "")["rows"].take()), (6, json!([])));
    change("- 1");
    assert_says(archive(&folder, "2026-03 --to site.toml --drop"), 1, "Not a directory");
    assert_says(archive(&folder, "2026-03 --to shelf --drop"), 0, "5 records of 2 days");

    let other = Folder::new();
    let _server = closed_march(&other);
    assert_says(
        archive(&other, &format!("2026-03 --to {}", folder.path("shelf").display())),
        1,
        "is of another database",
    );

    let file = folder.path("shelf/2026-03/sealed/day=2026-03-03/operator=JUGO/part-0.parquet");
    let whole = fs::read(&file).unwrap();
    fs::write(&file, &whole[1..]).unwrap();
    assert_says(archive(&folder, "restore 2026-03"), 1, "is not the file that was written");
    assert_eq!(server.api("GET cdrs", "")["archived_days"], json!(["2026-03-03"]));
    fs::write(&file, whole).unwrap();
    assert_says(archive(&folder, "restore 2026-03"), 0, "1 records of 1 days");
    assert_eq!(server.exported().len(), 6);
    assert_says(archive(&folder, "restore 2026-02"), 1, "has not archived February 2026");
}

#[test]
fn a_bucket_serves_as_a_folder_does() {
    let folder = Folder::new();
    let server = closed_march(&folder);
    let bucket = Receiver::bucket(folder.path("storage"), "right");
    let before = server.exported();
    let endpoint = format!("http://127.0.0.1:{}", bucket.port);
    let with_key = |key: &str, options: &str| {
        let settings =
            [("AWS_ENDPOINT_URL", &*endpoint), ("AWS_ACCESS_KEY_ID", key), ("AWS_SECRET_ACCESS_KEY", "s3cret")];
        let (code, out, error) =
            run(folder.command(&format!("trunkmeter archive {options} --data data")).envs(settings));
        assert!(!error.contains("s3cret") && !error.contains("Signature"), "{error}");
        (code, out + &error)
    };
    assert_says(with_key("", "--to s3://calls/meter --drop"), 1, "set AWS_ACCESS_KEY_ID");
    assert_says(with_key("wrong", "--to s3://calls/meter --drop"), 1, "InvalidAccessKeyId");
    assert_says(with_key("right", "--to s3://calls/meter --drop"), 0, "5 records of 2 days");
    assert!(folder.path("storage/calls/meter/2026-03/manifest.json").exists());
    assert_says(with_key("right", "restore 2026-03"), 0, "is back");
    assert_eq!(server.exported(), before);
}
