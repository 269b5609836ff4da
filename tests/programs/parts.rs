//! Calls that are split between files.

use std::fs;

use nix::sys::signal::Signal;
use traffic::file::pcap;

use crate::harness::*;

#[test]
fn rotated_files_give_whole_records_in_separate_runs_in_any_order() {
    let folder = Folder::new();
    let traffic = simulated(30);
    let server = Server::start(&folder);
    let mut files: Vec<_> = traffic.messages.chunks(traffic.messages.len() / 7 + 1).collect();
    fastrand::Rng::with_seed(1).shuffle(&mut files);
    for (number, part) in files.iter().cycle().take(9).enumerate() {
        folder.write("part.pcap", pcap(part));
        let options = server.options().replace("--config site.toml ", ["--config site.toml ", ""][number % 2]);
        assert_eq!(run(&mut folder.command(&format!("trunkmeter-probe read {options} part.pcap"))).0, 0);
    }
    assert_truth(&server.exported(), &traffic);
    let calls = server.api("GET cdrs?limit=1000", "");
    let completed = calls["rows"].as_array().unwrap().iter().find(|call| call["timings"].is_array()).unwrap();
    assert!(
        server
            .ask(&format!("GET /api/v1/cdrs/{}/messages", completed["id"].as_str().unwrap()), b"")
            .text
            .contains("BYE sip:")
    );
}

#[test]
fn a_folder_is_read_whole_or_followed_as_its_files_come_and_their_names_return() {
    let folder = Folder::new();
    let traffic = simulated(30);
    let parts: Vec<_> = traffic.messages.chunks(traffic.messages.len() / 4 + 1).map(pcap).collect();
    ["all", "ring"].iter().for_each(|name| fs::create_dir(folder.path(name)).unwrap());
    folder.write("all/notes.txt", "These are not packets, whatever they may be.");
    for (name, part) in ["9", "10", "11", "0"].iter().zip(&parts) {
        folder.write(&format!("all/{name}"), part);
    }
    let (code, out, error) = run(&mut folder.command("trunkmeter-probe read --config site.toml --format csv all"));
    assert!(code == 0 && error.contains("Passing over") && error.contains("notes.txt"), "{error}");
    assert_truth(&rows(&out), &traffic);

    let mut probe =
        Process::start(&mut folder.command("trunkmeter-probe read --config site.toml --format csv --follow ring"));
    probe.wait_for("Following");
    for (number, part) in parts.iter().enumerate() {
        let name = format!("ring/{}", number % 2);
        let printed = probe.out().len();
        // It is still being written when the probe first sees it.
        folder.write(&name, &part[..5000]);
        eventually("the file before", || (number == 0 || probe.out().len() > printed).then_some(()));
        folder.write(&name, part);
        std::thread::sleep(std::time::Duration::from_millis(700));
    }
    assert!(probe.stop(Signal::SIGTERM).success(), "{}", probe.err());
    assert_truth(&rows(&probe.out()), &traffic);
}

#[test]
fn two_records_that_a_third_shows_to_be_one_call_are_billed_once_even_after_closing() {
    let folder = Folder::new();
    let server = Server::start(&folder);
    let party = serde_json::json!({ "name": "Somebody", "country": "HR" });
    server
        .api("PUT agreements/JUGO/incoming", serde_json::json!({ "currency": "EUR", "ours": party, "theirs": party }));
    server.deck("JUGO/incoming", "prefix,rate\n385,1", serde_json::json!({ "apply": true }));
    let read = |messages: &[traffic::Message]| {
        folder.write("part.pcap", pcap(messages));
        assert_eq!(run(&mut folder.command(&format!("trunkmeter-probe read {} part.pcap", server.options()))).0, 0);
        server.wait_for_prices();
    };
    for (seed, month) in [(1, "2026-03"), (2, "2026-04")] {
        let start = format!("{month}-02T09:00:00Z").parse().unwrap();
        let mut call = traffic::Call::new(seed, start, [198, 51, 100, 11].into(), [192, 0, 2, 10].into());
        call.invite(0.0).reject(0.1, 407).tags[0] = "anew".into();
        let whole = call.invite(60.0).answer(62.0).bye(122.0, cdr::Side::Caller).messages.clone();
        // Without the 407, the retry looks like another call.
        read(&call.lose(0.1).messages);
        let statement = || server.api(&format!("GET statements/JUGO/{month}"), "");
        if seed == 2 {
            server.api(
                &format!("POST statements/JUGO/{month}/close"),
                serde_json::json!({ "fingerprint": statement()["fingerprint"] }),
            );
        }
        for messages in [&whole, &call.messages] {
            read(messages);
            let records = server.exported();
            let statement = statement();
            assert_eq!(
                records.iter().map(|row| &*row["duration_ms"]).collect::<Vec<_>>(),
                ["60000"].repeat(seed as usize)
            );
            assert_eq!(statement["accounts"][0]["usage"][0]["total"]["amount"], "1.000000");
            assert!(
                statement["late"].as_array().unwrap().iter().all(|late| late["amount"] == "0.000000"),
                "{statement}"
            );
        }
    }
    assert_eq!(server.api("GET qos", "")["rows"][0]["attempts"], 2);
}
