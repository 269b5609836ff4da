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
    let (folder, traffic) = (Folder::new(), simulated(240));
    let mut server = Server::start(&folder);
    folder.write("calls.pcap", pcap(&traffic.messages));
    let read = || {
        folder.command(&format!(
            "trunkmeter-probe read --config site.toml --server http://{} --token-file token calls.pcap",
            server.address
        ))
    };
    let (mut first, mut second, mut unauthorised) = (read(), read(), read());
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
    let (folder, address) = (Folder::new(), free_address());
    folder.write("key", "sesame\n");
    let options =
        format!("--config site.toml --format csv --hep {address} --hep-key-file key --hep-allow 127.0.0.0/30");
    let mut probe = Process::start(&mut folder.command(&format!("trunkmeter-probe live {options}")));
    probe.wait_for("Watching");
    send_udp("127.0.0.1", &address, "wrong", &call(1));
    send_udp("127.0.0.9", &address, "sesame", &call(2));
    send_udp("127.0.0.2", &address, "sesame", &call(3));
    let (mut tcp, stream) = (
        TcpStream::connect(&address).unwrap(),
        call(4).iter().flat_map(|m| m.hep("sesame", (15, &m.data))).collect::<Vec<_>>(),
    );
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
    let (folder, address) = (Folder::new(), free_address());
    let mut server = Server::start(&folder);
    server.process.stop(Signal::SIGTERM);
    let live =
        |hep: &str| folder.command(&format!("trunkmeter-probe live {} --spool spool --hep {hep}", server.options()));
    let batches = || {
        let files = fs::read_dir(folder.path("spool")).unwrap().map(|file| file.unwrap().path());
        files.filter(|path| path.extension().is_some_and(|extension| extension == "batch")).collect::<Vec<_>>()
    };
    let (mut probe, mut restarted) = (Process::start(&mut live(&address)), live(&address));
    probe.wait_for("Watching");
    assert!(run(&mut live("127.0.0.1:0")).2.contains("in use by another probe"));
    for seed in 1..=2 {
        send_udp("127.0.0.1", &address, "", &call(seed));
        eventually("a batch", || (batches().len() as u64 == seed).then_some(()));
    }
    // This one is still up when the probe is stopped.
    send_udp("127.0.0.1", &address, "", &call(3)[..3]);
    assert!(
        probe.stop(Signal::SIGTERM).success() && probe.err().contains("3 batches wait in the spool"),
        "{}",
        probe.err()
    );

    let first = batches().into_iter().min().unwrap();
    let text = fs::read_to_string(&first).unwrap();
    fs::write(&first, &text[..text.len() - 10]).unwrap();
    let good = text.lines().nth(1).unwrap();
    let mixed = format!("{}\n{good}\n", good.replace("\"incoming\"", "\"sideways\""));
    folder.write(
        "spool/00000000000000000007.batch",
        format!("trunkmeter spool 1 {:016x}\n{mixed}", xxhash_rust::xxh3::xxh3_64(mixed.as_bytes())),
    );

    server.process = Server::launch(&folder, &server.address);
    let mut probe = Process::start(&mut restarted);
    eventually("an empty spool", || batches().is_empty().then_some(()));
    assert_eq!(server.exported().iter().map(|row| &*row["flags"]).collect::<Vec<_>>(), ["", "", "no_bye"]);
    assert!(
        first.with_extension("damaged").exists()
            && fs::read_to_string(folder.path("spool/refused.jsonl")).unwrap().contains("sideways")
    );
    assert!(
        probe.stop(Signal::SIGTERM).code() == Some(1) && probe.err().contains("the server refused 1 records"),
        "{}",
        probe.err()
    );
}
