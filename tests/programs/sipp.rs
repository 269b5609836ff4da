//! Real SIP and RTP from SIPp, past the live probe, into the server's CSV.

use std::collections::BTreeMap;
use std::process::{Command, Stdio};

use nix::sys::signal::Signal;

use crate::harness::*;

const SITE: &str = r#"
site = { name = "HOME", timezone = "Europe/Zagreb", country_code = "385" }
points = [{ name = "SBC", addresses = ["127.0.0.3"] }]
operators = [{ code = "PEER", trunks = [{ name = "PEER-1", addresses = ["127.0.0.2"] }] }]
"#;
const CALLS: usize = 3;

/// For each Call-ID, when SIPp logged the 200 to its INVITE and its BYE, in seconds.
fn sipp_times(log: &str) -> BTreeMap<String, (Option<f64>, Option<f64>)> {
    let mut calls = BTreeMap::<String, (Option<f64>, Option<f64>)>::new();
    for line in log.lines() {
        let [_, _, time, _, call_id, cseq, first_line] = line.split('\t').collect::<Vec<_>>()[..] else { continue };
        let (answer, bye) = calls.entry(call_id.to_owned()).or_default();
        if first_line.starts_with("SIP/2.0 200") && cseq.ends_with("INVITE") {
            answer.get_or_insert(time.parse().unwrap());
        } else if first_line.starts_with("BYE") {
            bye.get_or_insert(time.parse().unwrap());
        }
    }
    calls
}

#[test]
fn answered_busy_and_cancelled_calls_reach_the_csv_with_sipps_own_durations() {
    in_own_network(|| {
        let folder = Folder::new();
        folder.write("site.toml", SITE);
        folder.write("speech.alaw", [0xd5; 8000]);
        let server = Server::start(&folder);
        let mut probe =
            Process::start(&mut folder.command(&format!("trunkmeter-probe live {} --interface lo", server.options())));
        probe.wait_for("Watching");

        let sipp = |scenario: &str, options: String| {
            let mut command = Command::new("sipp");
            command.arg("-sf").arg(in_project(&format!("tests/sipp/{scenario}.xml"))).args([
                "-nostdin",
                "-timeout",
                "60s",
                "-timeout_error",
            ]);
            Process::start(command.args(options.split(' ')).current_dir(folder.path("")).stdin(Stdio::null()))
        };
        let mut callee =
            sipp("callee", format!("-i 127.0.0.3 -mi 127.0.0.3 -p 5060 -mp 7000 -rtp_echo -m {}", 3 * CALLS));
        // 127.0.0.3:5060, as the kernel spells it.
        eventually("SIPp to listen", || {
            std::fs::read_to_string("/proc/net/udp").unwrap().contains("0300007F:13C4").then_some(())
        });
        let kinds = [("answered", "014800200", "200"), ("busy", "014800486", "486"), ("cancelled", "014800487", "487")];
        // One call at a time, because all of SIPp's calls share one media port.
        for (kind, number, _) in kinds {
            let options = format!(
                "-i 127.0.0.2 -mi 127.0.0.2 -p 5070 -mp 6000 -s {number} -m {CALLS} -l 1 -trace_shortmsg -shortmessage_file {kind}.log 127.0.0.3:5060"
            );
            assert!(sipp("caller", options).wait().success(), "the {kind} calls failed");
        }
        assert!(callee.wait().success());

        let exported = eventually("the records", || Some(server.exported()).filter(|rows| rows.len() == 3 * CALLS));
        for (kind, number, status) in kinds {
            let logged = sipp_times(&std::fs::read_to_string(folder.path(&format!("{kind}.log"))).unwrap());
            assert_eq!(logged.len(), CALLS);
            for (call_id, (answer, bye)) in logged {
                let row = exported.iter().find(|row| row["call_id"] == call_id).unwrap();
                let expected_ms = answer.map_or(0.0, |answer| (bye.unwrap() - answer) * 1000.0);
                let measured_ms = row["duration_ms"].parse::<f64>().unwrap();
                println!("{kind}: SIPp {expected_ms:.1} ms, trunkmeter {measured_ms} ms");
                assert!((measured_ms - expected_ms).abs() <= 50.0, "SIPp logged {expected_ms} ms for {row:?}");
                assert_eq!(
                    [&row["sip_status"], &row["operator"], &row["b_number"]],
                    [status, "PEER", &format!("+385{}", &number[1..])]
                );
                let streams = server.ask(&format!("GET /api/v1/cdrs/{}", row["id"]), b"").json()["streams"]
                    .as_array()
                    .unwrap()
                    .clone();
                let heard = |sender: &str| {
                    streams.iter().any(|s| {
                        s["sender"] == sender
                            && s["codec"] == "PCMA"
                            && s["packets"].as_u64() > Some(20)
                            && s["lost"] == 0
                    })
                };
                assert_eq!(
                    [expected_ms > 900.0, heard("caller"), heard("callee"), !row["mos"].is_empty()],
                    [kind == "answered"; 4],
                    "{row:?} {streams:?}"
                );
            }
        }
        assert!(probe.stop(Signal::SIGINT).success(), "{}", probe.err());
    });
}
