//! Serving the probe's metrics to Prometheus.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use anyhow::{Context, Result};
use cdr::health::Health;
use cdr::metrics::{MEDIA_TYPE, Metrics};
use mediation::Summary;
use wire::Skip;

const TIMEOUT: Duration = Duration::from_secs(2);
const MAX_REQUEST_BYTES: u64 = 8 << 10;
/// Further connections are closed at once.
const MAX_CONNECTIONS: usize = 8;

/// The text of the latest report. Capture never waits for a scrape.
#[derive(Clone, Default)]
pub struct Exporter(Arc<Mutex<Arc<String>>>);

impl Exporter {
    pub fn start(address: SocketAddr) -> Result<Self> {
        let listener = TcpListener::bind(address).with_context(|| format!("cannot serve metrics on {address}"))?;
        let exporter = Self::default();
        let connections = Arc::new(());
        let own = exporter.clone();
        std::thread::spawn(move || {
            for stream in listener.incoming() {
                match stream {
                    Ok(stream) if Arc::strong_count(&connections) <= MAX_CONNECTIONS => {
                        let own = own.clone();
                        let slot = connections.clone();
                        let _ = std::thread::Builder::new().spawn(move || drop((own.answer(&stream), slot)));
                    }
                    Ok(_) => {}
                    Err(_) => std::thread::sleep(TIMEOUT),
                }
            }
        });
        Ok(exporter)
    }

    fn answer(&self, mut stream: &TcpStream) -> io::Result<()> {
        stream.set_read_timeout(Some(TIMEOUT))?;
        stream.set_write_timeout(Some(TIMEOUT))?;
        let lines = BufReader::new(stream.take(MAX_REQUEST_BYTES)).lines();
        let head: Vec<String> = lines.map_while(Result::ok).take_while(|line| !line.is_empty()).collect();
        let (status, body) = match head.first().is_some_and(|line| line.starts_with("GET /metrics")) {
            true => ("200 OK", self.0.lock().unwrap_or_else(PoisonError::into_inner).clone()),
            false => ("404 Not Found", Arc::new("The metrics are at /metrics\n".to_owned())),
        };
        let head = format!("Content-Type: {MEDIA_TYPE}\r\nContent-Length: {}\r\nConnection: close", body.len());
        stream.write_all(format!("HTTP/1.1 {status}\r\n{head}\r\n\r\n{body}").as_bytes())
    }

    pub fn publish(&self, Summary { wire, calls }: &Summary, health: &Health) {
        let mut out = Metrics::default();
        for (name, help, count) in [
            ("packets_total", "Frames that were captured.", wire.frames),
            ("packets_dropped_total", "Packets that the capture itself dropped.", calls.dropped_packets),
            ("sip_messages_total", "SIP messages.", wire.sip_messages),
            ("media_packets_total", "RTP and RTCP packets of known calls.", calls.media_packets),
            ("calls_total", "Calls whose record has come out.", calls.calls),
            ("calls_answered_total", "Those that were answered.", calls.answered),
            ("calls_without_bye_total", "Those that were answered, and had no BYE.", calls.calls_without_bye),
            ("calls_evicted_total", "Calls that were closed because their table was full.", calls.evicted_calls),
            ("backlog_batches", "Batches that wait for the server.", health.backlog),
            ("troubles", "Faults that the probe reports of itself.", health.troubles.len() as u64),
        ] {
            out.single(&format!("capture_{name}"), help, count as f64);
        }
        out.begin("capture_packets_skipped_total", "Frames that gave no SIP and no audio, by reason.");
        for &reason in Skip::ALL {
            out.sample(&[("reason", &format!("{reason:?}"))], wire.skipped(reason) as f64);
        }
        out.begin("capture_calls_in_progress", "Calls that are set up and have not ended.");
        for group in &health.calls {
            let [operator, point] = [&group.operator, &group.point].map(|name| name.as_deref().unwrap_or_default());
            for (state, count) in [("ringing", group.ringing), ("talking", group.talking)] {
                let labels = [
                    ("operator", operator),
                    ("point", point),
                    ("direction", group.direction.as_str()),
                    ("state", state),
                ];
                out.sample(&labels, count.into());
            }
        }
        let seconds = health.at.micros() as f64 / 1e6;
        out.single("capture_report_timestamp_seconds", "When these metrics were taken.", seconds);
        *self.0.lock().unwrap_or_else(PoisonError::into_inner) = Arc::new(out.text);
    }
}
