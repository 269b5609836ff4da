use serde_json::{Value, json};
use traffic::file::pcap;

use crate::harness::*;

#[test]
fn the_figures_and_the_monthly_report_are_the_simulators_truth() {
    let folder = Folder::new();
    let traffic = simulated(90);
    let server = Server::start(&folder);
    folder.write("day.pcap", pcap(&traffic.messages));
    assert_eq!(run(&mut folder.command(&format!("trunkmeter-probe read {} day.pcap", server.options()))).0, 0);
    let calls: Vec<_> = traffic.truth.iter().filter(|call| call.operator == "JUGO").collect();
    let share = |statuses: &[u16]| {
        calls.iter().filter(|call| statuses.contains(&call.sip_status)).count() as f64 / calls.len() as f64
    };
    let row = server.api("GET qos?operator=JUGO&load=true&from=2026-03-02&to=2026-03-03", "")["rows"][0].take();
    let occupied = calls.iter().map(|call| call.occupied_ms).sum::<u64>() as f64 / 1000.0;
    for (figure, truth) in [
        ("attempts", calls.len() as f64),
        ("asr", share(&[200])),
        ("ner", share(&[200, 404, 480, 486, 487])),
        ("seer", share(&[200, 480, 486])),
        ("blocking", share(&[503])),
        ("pdd_mean_ms", calls.iter().map(|call| call.pdd_ms as f64).sum::<f64>() / calls.len() as f64),
        ("calls_per_s", calls.len() as f64 / 86_400.0),
        ("erlangs", occupied / 86_400.0),
        ("dscp_correct", 1.0),
        ("one_way_audio", 0.0),
    ] {
        assert!((row[figure].as_f64().unwrap() - truth).abs() < 1e-9, "{figure} is {}, not {truth}", row[figure]);
    }
    for figure in server.api("GET figures", "")["rows"].as_array().unwrap().iter().filter(|it| it["sample"].is_string())
    {
        let search = |pairs: &Value| {
            let query: String = pairs
                .as_object()
                .into_iter()
                .flatten()
                .map(|(name, value)| format!("&{name}={}", value.as_str().unwrap()))
                .collect();
            server.api(&format!("GET cdrs?operator=JUGO&limit=1000{query}"), "")["rows"].as_array().unwrap().len()
        };
        let sample = figure["sample"].as_str().unwrap();
        let found = search(&figure["calls"]);
        assert!(row.get(figure["figure"].as_str().unwrap()).is_some() && search(&figure["bad_calls"]) <= calls.len());
        assert!(sample == "packets" || row[sample] == found, "{figure}");
    }

    assert_eq!(server.api("GET quality-targets/JUGO", ""), json!({ "targets": { "blocking": 0.015 } }));
    assert_eq!(server.ask("PUT /api/v1/quality-targets/JUGO", br#"{"targets": {"blocking": 1.5}}"#).status, 422);
    server.api("PUT quality-targets/JUGO", json!({ "targets": { "asr": 0.95, "blocking": 0.5 } }));
    let file =
        |format: &str| server.ask(&format!("GET /api/v1/quality-reports/JUGO/2026-03/download?format={format}"), b"");
    let lines = rows(&file("csv").text);
    let line = |period: &str, figure: &str| {
        let line = lines
            .iter()
            .find(|it| [&it["period"], &it["direction"], &it["figure"]] == [period, "both", figure])
            .unwrap();
        (line["value"].parse::<f64>().unwrap(), format!("{} {}", line["target"], line["met"]))
    };
    assert!(
        (line("2026-03", "asr").0 - share(&[200])).abs() < 1e-6
            && line("2026-03-02", "attempts").0 == calls.len() as f64
    );
    assert_eq!([line("2026-03", "asr").1, line("2026-03", "blocking").1], ["0.95 no", "0.5 yes"]);
    let text = run(std::process::Command::new("pdftotext")
        .arg("-layout")
        .arg(folder.write("report.pdf", file("pdf").bytes))
        .arg("-"))
    .1;
    assert!(text.lines().any(|line| line.contains("at least 95.00%") && line.contains("MISSED")), "{text}");
    assert_eq!(server.ask("GET /api/v1/quality-reports/NOBODY/2026-03", b"").status, 404);
}
