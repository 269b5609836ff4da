//! A scripted call. Times are seconds after its start.

use std::fmt::Write;
use std::net::{IpAddr, SocketAddr};

use cdr::{Side, Span, Timestamp};
use fastrand::Rng;

use crate::Message;

#[derive(Clone, Copy, Debug)]
pub struct Codec {
    pub name: &'static str,
    pub payload_type: u8,
    pub clock_rate: u32,
    /// Of 20 ms.
    pub bytes: usize,
}

impl Codec {
    pub const PCMA: Self = Self { name: "PCMA", payload_type: 8, clock_rate: 8000, bytes: 160 };
    pub const G729: Self = Self { name: "G729", payload_type: 18, clock_rate: 8000, bytes: 20 };
    pub const AMR_WB: Self = Self { name: "AMR-WB", payload_type: 110, clock_rate: 16_000, bytes: 33 };
    pub const CLEARMODE: Self = Self { name: "CLEARMODE", payload_type: 98, clock_rate: 8000, bytes: 160 };
}

#[derive(Clone)]
struct Transaction {
    method: &'static str,
    by: Side,
    cseq: u32,
    branch: String,
}

/// The arrays are indexed by [`Side`]. Any field may be changed between two messages.
#[derive(Clone)]
pub struct Call {
    pub start: Timestamp,
    pub call_id: String,
    pub ends: [SocketAddr; 2],
    pub media: [SocketAddr; 2],
    pub tags: [String; 2],
    /// The caller's From URI, and the Request-URI.
    pub uris: [String; 2],
    pub contacts: [String; 2],
    pub codec: Codec,
    pub messages: Vec<Message>,
    pub(crate) rng: Rng,
    cseqs: [u32; 2],
    transactions: Vec<Transaction>,
    headers: String,
    body: Option<(String, Vec<u8>)>,
}

fn host(address: IpAddr) -> String {
    if address.is_ipv6() { format!("[{address}]") } else { address.to_string() }
}

fn phrase(status: u16) -> &'static str {
    match status {
        100 => "Trying",
        180 => "Ringing",
        101..200 => "Session Progress",
        200..300 => "OK",
        404 => "Not Found",
        480 => "Temporarily Unavailable",
        486 => "Busy Here",
        487 => "Request Terminated",
        503 => "Service Unavailable",
        504 => "Server Time-out",
        _ => "Refused",
    }
}

impl Call {
    pub fn new(seed: u64, start: Timestamp, caller: IpAddr, callee: IpAddr) -> Self {
        let mut rng = Rng::with_seed(seed);
        let mut call = Self {
            start,
            call_id: format!("{:016x}@{}", rng.u64(..), host(caller)),
            ends: [caller, callee].map(|address| SocketAddr::new(address, 5060)),
            media: [caller, callee].map(|address| SocketAddr::new(address, 2 * rng.u16(5000..30_000))),
            tags: [(); 2].map(|()| format!("{:08x}", rng.u32(..))),
            uris: Default::default(),
            contacts: [caller, callee].map(|address| format!("sip:{}", SocketAddr::new(address, 5060))),
            codec: Codec::PCMA,
            messages: Vec::new(),
            cseqs: [rng.u32(1..9000), rng.u32(1..9000)],
            transactions: Vec::new(),
            headers: String::new(),
            body: None,
            rng,
        };
        let a = call.rng.u32(1_000_000..10_000_000);
        let b = call.rng.u32(2_000_000..10_000_000);
        call.numbers(&format!("+38591{a}"), &format!("+3851{b}"));
        call
    }

    pub fn numbers(&mut self, a: &str, b: &str) -> &mut Self {
        self.uris =
            [(a, 0), (b, 1)].map(|(number, side)| format!("sip:{number}@{};user=phone", host(self.ends[side].ip())));
        self
    }

    pub fn time(&self, seconds: f64) -> Timestamp {
        self.start + Span((seconds * 1e6).round() as i64)
    }

    /// Of this side's latest request.
    pub fn cseq(&self, side: Side) -> u32 {
        self.cseqs[side as usize]
    }

    /// Adds a header line to the next message.
    pub fn header(&mut self, line: &str) -> &mut Self {
        self.headers.extend([line, "\r\n"]);
        self
    }

    /// Sets the body of the next message, in place of any that it would have had.
    pub fn body(&mut self, content_type: &str, body: impl Into<Vec<u8>>) -> &mut Self {
        self.body = Some((content_type.to_owned(), body.into()));
        self
    }

    /// `side`'s session description, with `attribute` as its last line.
    pub fn description(&self, side: Side, attribute: &str) -> String {
        let end = self.media[side as usize];
        let Codec { name, payload_type, clock_rate, .. } = self.codec;
        let address = end.ip();
        let port = end.port();
        let family = if end.is_ipv6() { "IP6" } else { "IP4" };
        format!(
            "v=0\r\no=sim 1 {} IN {family} {address}\r\ns=call\r\nc=IN {family} {address}\r\nt=0 0\r\n\
             m=audio {port} RTP/AVP {payload_type} 96\r\na=rtpmap:{payload_type} {name}/{clock_rate}\r\n\
             a=rtpmap:96 telephone-event/{clock_rate}\r\na={attribute}\r\n",
            self.messages.len()
        )
    }

    /// Gives the next message a session description, unless it has a body already.
    pub fn sdp(&mut self, side: Side, attribute: &str) -> &mut Self {
        if self.body.is_some() { self } else { self.body("application/sdp", self.description(side, attribute)) }
    }

    fn send(
        &mut self,
        seconds: f64,
        sender: Side,
        start_line: &str,
        transaction: &Transaction,
        has_to_tag: bool,
    ) -> &mut Self {
        let Transaction { method, by, cseq, branch } = transaction;
        let from = *by as usize;
        let to = by.other() as usize;
        let (content_type, body) = self.body.take().unwrap_or_default();
        let mut text = String::with_capacity(768);
        let _ = write!(text, "{start_line}\r\nVia: SIP/2.0/UDP {};branch=z9hG4bK{branch}\r\n", self.ends[from]);
        let _ = write!(text, "From: <{}>;tag={}\r\nTo: <{}>", self.uris[from], self.tags[from], self.uris[to]);
        text.extend(if has_to_tag { [";tag=", &self.tags[to]] } else { [""; 2] });
        let _ = write!(text, "\r\nCall-ID: {}\r\nCSeq: {cseq} {method}\r\n", self.call_id);
        text.push_str(if sender == *by { "Max-Forwards: 70\r\n" } else { "" });
        if *method == "INVITE"
            && ["INVITE", "SIP/2.0 18", "SIP/2.0 2", "SIP/2.0 3"].iter().any(|start| start_line.starts_with(start))
        {
            let _ = write!(text, "Contact: <{}>\r\n", self.contacts[sender as usize]);
        }
        text.push_str(&std::mem::take(&mut self.headers));
        text.extend(if body.is_empty() { [""; 3] } else { ["Content-Type: ", &content_type, "\r\n"] });
        let _ = write!(text, "Content-Length: {}\r\n\r\n", body.len());
        let src = self.ends[sender as usize];
        let dst = self.ends[sender.other() as usize];
        self.messages.push(Message {
            at: self.time(seconds),
            src,
            dst,
            dscp: 26,
            is_sip: true,
            data: [text.as_bytes(), &body].concat(),
        });
        self
    }

    fn latest(&self, method: &str) -> Transaction {
        let found = self.transactions.iter().rfind(|transaction| transaction.method == method);
        found.cloned().expect("the script sends a request before what follows it")
    }

    fn ask(&mut self, seconds: f64, transaction: Transaction, in_dialog: bool) -> &mut Self {
        let peer = transaction.by.other() as usize;
        let target = if in_dialog { format!("sip:{}", self.ends[peer]) } else { self.uris[peer].clone() };
        self.transactions.push(transaction.clone());
        self.send(seconds, transaction.by, &format!("{} {target} SIP/2.0", transaction.method), &transaction, in_dialog)
    }

    fn new_branch(&mut self) -> String {
        format!("{:012x}", self.rng.u64(..1 << 48))
    }

    fn new_transaction(&mut self, method: &'static str, by: Side) -> Transaction {
        self.cseqs[by as usize] += 1;
        Transaction { method, by, cseq: self.cseqs[by as usize], branch: self.new_branch() }
    }

    /// A request inside the dialog.
    pub fn request(&mut self, seconds: f64, method: &'static str, by: Side) -> &mut Self {
        let transaction = self.new_transaction(method, by);
        self.ask(seconds, transaction, true)
    }

    /// A response to the latest request of this method.
    pub fn respond(&mut self, seconds: f64, method: &str, status: u16) -> &mut Self {
        let transaction = self.latest(method);
        let phrase = phrase(status);
        self.send(seconds, transaction.by.other(), &format!("SIP/2.0 {status} {phrase}"), &transaction, status != 100)
    }

    /// An OPTIONS outside any dialog.
    pub fn keepalive(&mut self, seconds: f64) -> &mut Self {
        let transaction = self.new_transaction("OPTIONS", Side::Caller);
        self.ask(seconds, transaction, false)
    }

    /// An initial INVITE with an offer.
    pub fn invite(&mut self, seconds: f64) -> &mut Self {
        let transaction = self.new_transaction("INVITE", Side::Caller);
        self.sdp(Side::Caller, "sendrecv").ask(seconds, transaction, false)
    }

    /// The latest INVITE again, on a new branch.
    pub fn fork(&mut self, seconds: f64) -> &mut Self {
        let transaction = Transaction { branch: self.new_branch(), ..self.latest("INVITE") };
        self.sdp(Side::Caller, "sendrecv").ask(seconds, transaction, false)
    }

    pub fn ring(&mut self, seconds: f64) -> &mut Self {
        self.respond(seconds, "INVITE", 180)
    }

    /// The ACK of a 2xx.
    pub fn ack(&mut self, seconds: f64) -> &mut Self {
        let transaction = Transaction { method: "ACK", branch: self.new_branch(), ..self.latest("INVITE") };
        self.ask(seconds, transaction, true)
    }

    /// A 200 to the latest INVITE, and its ACK 10 ms later.
    pub fn answer(&mut self, seconds: f64) -> &mut Self {
        self.sdp(self.latest("INVITE").by.other(), "sendrecv").respond(seconds, "INVITE", 200).ack(seconds + 0.01)
    }

    /// A failure of the latest INVITE, and its ACK 10 ms later.
    pub fn reject(&mut self, seconds: f64, status: u16) -> &mut Self {
        let ack = Transaction { method: "ACK", ..self.latest("INVITE") };
        self.respond(seconds, "INVITE", status).ask(seconds + 0.01, ack, true)
    }

    /// A CANCEL and its 200, without the 487.
    pub fn cancel(&mut self, seconds: f64) -> &mut Self {
        let transaction = Transaction { method: "CANCEL", ..self.latest("INVITE") };
        self.ask(seconds, transaction, false).respond(seconds + 0.005, "CANCEL", 200)
    }

    /// A re-INVITE whose offer has `attribute`, accepted 10 ms later.
    pub fn reinvite(&mut self, seconds: f64, by: Side, attribute: &str) -> &mut Self {
        let headers = self.headers.clone();
        let mirrored = if attribute == "sendonly" { "recvonly" } else { attribute };
        self.sdp(by, attribute).request(seconds, "INVITE", by).headers = headers;
        self.sdp(by.other(), mirrored).answer(seconds + 0.01)
    }

    /// A re-INVITE to T.38, accepted 10 ms later.
    pub fn switch_to_fax(&mut self, seconds: f64) -> &mut Self {
        let [caller, callee] = [Side::Caller, Side::Callee].map(|side| {
            let text = self.description(side, "");
            format!(
                "{}m=image {} udptl t38\r\n",
                text.split("m=").next().unwrap_or_default(),
                self.media[side as usize].port()
            )
        });
        self.body("application/sdp", callee).request(seconds, "INVITE", Side::Callee);
        self.body("application/sdp", caller).answer(seconds + 0.01)
    }

    /// A BYE, and its 200 10 ms later.
    pub fn bye(&mut self, seconds: f64, by: Side) -> &mut Self {
        self.request(seconds, "BYE", by).respond(seconds + 0.01, "BYE", 200)
    }

    /// The mirror loses the first SIP message sent at this time.
    pub fn lose(&mut self, seconds: f64) -> &mut Self {
        let at = self.time(seconds);
        let index = self.messages.iter().position(|message| message.is_sip && message.at == at);
        self.messages.remove(index.expect("the script loses a message that it has sent"));
        self
    }

    /// The first SIP message sent at this time is sent again later.
    pub fn repeat(&mut self, seconds: f64, again: f64) -> &mut Self {
        let found = self.messages.iter().find(|message| message.is_sip && message.at == self.time(seconds));
        let message =
            Message { at: self.time(again), ..found.cloned().expect("the script repeats a message that it has sent") };
        self.messages.push(message);
        self
    }
}
