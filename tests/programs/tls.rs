use std::process::Command;

use traffic::file::pcap;

use crate::harness::*;

/// An authority `NAME.pem`, and from it `server.pem` for 127.0.0.1.
fn issue(folder: &Folder, name: &str) {
    let new = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2";
    let extensions = "-addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE";
    for line in [
        format!("{new} -subj /CN={name} -keyout {name}.key -out {name}.pem"),
        format!(
            "{new} -subj /CN=server -keyout server.key -out server.pem -CA {name}.pem -CAkey {name}.key {extensions}"
        ),
    ] {
        let (code, _, error) = run(Command::new("openssl").args(line.split(' ')).current_dir(folder.path("")));
        assert_eq!(code, 0, "{error}");
    }
}

#[test]
fn the_probe_ships_over_tls_only_to_a_server_of_its_authority() {
    let folder = Folder::new();
    let traffic = simulated(2);
    folder.write("calls.pcap", pcap(&traffic.messages));
    issue(&folder, "first");
    let (code, _, error) =
        run(&mut folder.command("trunkmeter serve --data data --tls-cert server.pem --tls-key first.key"));
    assert!(code == 1 && error.contains("the key first.key does not fit the certificate server.pem"), "{error}");
    let server = Server::start_with(&folder, " --tls-cert server.pem --tls-key server.key");
    let url = format!("https://{}", server.address);
    assert!(server.process.out().contains(&format!("{url}/setup#")));
    let _silent = std::net::TcpStream::connect(&server.address).unwrap();
    let ship = |more: &str| {
        run(&mut folder.command(&format!("trunkmeter-probe read --server {url} --token-file token{more} calls.pcap")))
    };
    let (code, _, error) = ship("");
    assert!(code == 1 && error.contains("is not trusted"), "{error}");
    assert_eq!(ship(" --ca-file first.pem").0, 0);
    assert_eq!(folder.sql("SELECT count(*) FROM cdrs"), [traffic.truth.len().to_string()]);

    // A renewal needs no restart.
    issue(&folder, "second");
    assert_eq!([ship(" --ca-file first.pem").0, ship(" --ca-file second.pem").0], [1, 0]);

    let password = run(folder
        .command("trunkmeter user create --name root --role admin --data data")
        .stdin(std::fs::File::open(folder.write("password", "long enough now")).unwrap()));
    assert_eq!(password.0, 0);
    let config =
        ureq::Agent::config_builder().proxy(None).tls_config(tls_roots::only(&folder.path("second.pem")).unwrap());
    let request =
        ureq::Agent::from(config.build()).post(format!("{url}/api/v1/session")).content_type("application/json");
    let reply = request.send(r#"{"name": "root", "password": "long enough now"}"#).unwrap();
    assert!(
        reply.headers()["set-cookie"].to_str().unwrap().ends_with("; Secure")
            && reply.headers().contains_key("strict-transport-security")
    );
}
