use std::fs;
use std::io::Write;
use std::net::{TcpStream, UdpSocket};

use cdr::Side::Caller;
use nix::sys::signal::Signal;
use traffic::file::pcap;
use traffic::{Call, Message};

use crate::harness::*;

#[test]
fn read_waits_for_the_server_and_exits_0_only_when_everything_is_stored() {
    let folder = Folder::new();
    let traffic = simulated(240);
    let mut server = Server::start(&folder);
    folder.write("calls.pcap", pcap(&traffic.messages));
    let read = || {
        folder.command(&format!(
            "trunkmeter-probe read --config site.toml --server http://{} --token-file token calls.pcap",
            server.address
        ))
    };
    let mut first = read();
    let mut second = read();
    let mut unauthorised = read();
    server.process.stop(Signal::SIGTERM);
    let mut probe = Process::start(&mut first);
    probe.wait_for("Trying again");
    server.process = Server::launch(&folder, &server.address);
    assert!(probe.wait().success());
    assert_truth(&server.exported(), &traffic);
    assert!(run(&mut second).2.contains("stored 0 new records"));

    folder.write("token", token(&folder, "noc"));
    let (code, _, error) = run(&mut unauthorised);
    assert!(code == 1 && error.contains("trunkmeter token create --role probe"), "{error}");
}

/// A short call that has just ended, as a capture agent relays it.
fn call(seed: u64) -> Vec<Message> {
    let start = cdr::Timestamp::from(std::time::SystemTime::now()).to_millis() - cdr::Span::secs(10);
    Call::new(seed, start, [198, 51, 100, 11].into(), [192, 0, 2, 10].into())
        .invite(0.0)
        .answer(1.0)
        .bye(4.5, Caller)
        .messages
        .clone()
}

pub fn send_udp(from: &str, to: &str, key: &str, messages: &[Message]) {
    let socket = UdpSocket::bind((from, 0)).unwrap();
    messages.iter().for_each(|message| _ = socket.send_to(&message.hep(key, (15, &message.data)), to).unwrap());
}

#[test]
fn the_hep_listener_takes_udp_and_tcp_from_allowed_agents_with_the_key() {
    let folder = Folder::new();
    let address = free_address();
    folder.write("key", "sesame\n");
    let options =
        format!("--config site.toml --format csv --hep {address} --hep-key-file key --hep-allow 127.0.0.0/30");
    let mut probe = Process::start(&mut folder.command(&format!("trunkmeter-probe live {options}")));
    probe.wait_for("Watching");
    send_udp("127.0.0.1", &address, "wrong", &call(1));
    send_udp("127.0.0.9", &address, "sesame", &call(2));
    send_udp("127.0.0.2", &address, "sesame", &call(3));
    let mut tcp = TcpStream::connect(&address).unwrap();
    let stream = call(4).iter().flat_map(|m| m.hep("sesame", (15, &m.data))).collect::<Vec<_>>();
    stream.chunks(77).for_each(|part| tcp.write_all(part).unwrap());
    eventually("two records", || (rows(&probe.out()).len() == 2).then_some(()));
    assert!(probe.stop(Signal::SIGTERM).success());
    assert_eq!(
        rows(&probe.out()).iter().map(|row| (&*row["operator"], &*row["duration_ms"])).collect::<Vec<_>>(),
        [("JUGO", "3500"); 2]
    );
    assert!(
        probe.err().contains("5 packets (33%), HEP with a wrong or missing key")
            && probe.err().contains("Refused 5 HEP packets"),
        "{}",
        probe.err()
    );
}

#[test]
fn the_spool_keeps_records_across_restarts_and_sets_aside_what_cannot_be_sent() {
    let folder = Folder::new();
    let address = free_address();
    let mut server = Server::start(&folder);
    server.process.stop(Signal::SIGTERM);
    let live =
        |hep: &str| folder.command(&format!("trunkmeter-probe live {} --spool spool --hep {hep}", server.options()));
    let batches = || {
        let files = fs::read_dir(folder.path("spool")).unwrap().map(|file| file.unwrap().path());
        files.filter(|path| path.extension().is_some_and(|extension| extension == "batch")).collect::<Vec<_>>()
    };
    let mut probe = Process::start(&mut live(&address));
    let mut restarted = live(&address);
    probe.wait_for("Watching");
    let mut rival = live("127.0.0.1:0");
    assert!(run(&mut rival).2.contains("in use by another probe"));
    for seed in 1..=2 {
        send_udp("127.0.0.1", &address, "", &call(seed));
        eventually("a batch", || (batches().len() as u64 == seed).then_some(()));
    }
    // This one is still up when the probe is stopped.
    let last = call(3);
    send_udp("127.0.0.1", &address, "", &last[..3]);
    assert!(
        probe.stop(Signal::SIGTERM).success() && probe.err().contains("3 batches wait in the spool"),
        "{}",
        probe.err()
    );

    // One wrong digit must neither be stored, nor cost the file's other line.
    let mut files = batches();
    files.sort();
    let [one, two] =
        [0, 1].map(|place| fs::read_to_string(&files[place]).unwrap().lines().nth(1).unwrap().to_owned() + "\n");
    let first = &files[0];
    let wrong = two.replace("\"duration_ms\":3500", "\"duration_ms\":3501");
    fs::write(first, format!("trunkmeter spool 1 2\n{wrong}{one}")).unwrap();
    let refused = one[17..].replace("\"incoming\"", "\"sideways\"");
    let checksum = xxhash_rust::xxh3::xxh3_64(refused.as_bytes());
    fs::write(&files[1], format!("trunkmeter spool 1 2\n{checksum:016x} {refused}{two}")).unwrap();
    let newer = folder.write("spool/00000000000000000099.batch", "trunkmeter spool 2\n");
    assert!(run(&mut live("127.0.0.1:0")).2.contains("from a newer probe"));
    fs::remove_file(newer).unwrap();

    server.process = Server::launch(&folder, &server.address);
    let mut probe = Process::start(&mut restarted);
    probe.wait_for("Watching");
    assert_eq!(run(&mut rival).0, 1);
    eventually("an empty spool", || batches().is_empty().then_some(()));
    let stored =
        || server.exported().iter().map(|row| format!("{} {}", row["duration_ms"], row["flags"])).collect::<Vec<_>>();
    assert_eq!(stored(), ["3500 ", "3500 ", "10 no_bye"]);
    send_udp("127.0.0.1", &address, "", &last[3..]);
    eventually("the whole record", || (stored() == ["3500 "; 3]).then_some(()));
    let summary = || server.alert("Probe in trouble")["summary"].as_str().unwrap().to_owned();
    eventually("the alert", || {
        ["is damaged", "refused a record", "second probe"].iter().all(|it| summary().contains(it)).then_some(())
    });
    assert!(
        first.with_added_extension("damaged").exists()
            && fs::read_to_string(folder.path("spool/refused.jsonl")).unwrap().contains("sideways")
    );
    assert!(
        probe.stop(Signal::SIGTERM).code() == Some(1) && probe.err().contains("the server refused 1 records"),
        "{}",
        probe.err()
    );
}

#[test]
fn without_a_server_a_call_that_spans_restarts_is_printed_once_and_whole() {
    let folder = Folder::new();
    let address = free_address();
    let messages = call(1);
    let mut printed = Vec::new();
    for part in [&messages[..1], &messages[1..3], &messages[3..], &[]] {
        let mut probe = Process::start(
            &mut folder.command(&format!("trunkmeter-probe live --format csv --spool spool --hep {address}")),
        );
        probe.wait_for("Watching");
        send_udp("127.0.0.1", &address, "", part);
        assert!(probe.stop(Signal::SIGTERM).success());
        printed.push(
            rows(&probe.out()).iter().map(|row| format!("{} {}", row["duration_ms"], row["flags"])).collect::<String>(),
        );
    }
    assert_eq!(printed, ["", "", "3500 ", ""]);
    let files = fs::read_dir(folder.path("spool")).unwrap().map(|file| file.unwrap().path());
    files.for_each(|file| fs::write(file, "").unwrap());
    Process::start(&mut folder.command(&format!("trunkmeter-probe live --spool spool --hep {address}")))
        .wait_for("no checkpoint left");
}

#[test]
fn a_clock_that_steps_changes_no_duration_and_is_reported() {
    let folder = Folder::new();
    let address = free_address();
    let folders = fs::read_dir("/usr/lib")
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .chain(["/usr/lib".into(), "/usr/lib64".into()]);
    let library = folders.map(|folder| folder.join("faketime/libfaketimeMT.so.1")).find(|path| path.exists()).unwrap();
    let mut command = folder.command(&format!("trunkmeter-probe live --format jsonl --hep {address}"));
    command.env("LD_PRELOAD", library).env("FAKETIME_TIMESTAMP_FILE", folder.write("offset", "+0"));
    let mut probe = Process::start(command.env("FAKETIME_NO_CACHE", "1").env("FAKETIME_DONT_FAKE_MONOTONIC", "1"));
    probe.wait_for("Watching");
    // An agent that states no times leaves them to the probe's clock.
    let [before, after] = [1, 2]
        .map(|seed| call(seed).into_iter().map(|it| Message { at: Default::default(), ..it }).collect::<Vec<_>>());
    send_udp("127.0.0.1", &address, "", &before[..3]);
    send_udp("127.0.0.1", &address, "", &call(3));
    probe.wait_for("duration_ms");
    fs::rename(folder.write("next", "+5h"), folder.path("offset")).unwrap();
    probe.wait_for("stepped forward by 18000.0 s");
    send_udp("127.0.0.1", &address, "", &[&before[3..], &after].concat());
    assert!(probe.stop(Signal::SIGTERM).success());
    let records: Vec<cdr::Record> = probe.out().lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    let hours = |record: &cdr::Record| {
        ((record.setup_at - records[0].setup_at).whole_millis() / 3_600_000, record.duration_ms / 3_600_000)
    };
    assert_eq!(records.iter().map(hours).collect::<Vec<_>>(), [(0, 0), (0, 0), (5, 0)]);
    assert!(records.iter().all(|record| record.detail.flags.is_empty()));
}
