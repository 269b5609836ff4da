//! A webhook and a mail server on loopback.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::{Arc, Mutex};

use crate::harness::eventually;

pub struct Receiver {
    pub port: u16,
    taken: Arc<Mutex<Vec<String>>>,
}

impl Receiver {
    fn start(mut talk: impl FnMut(&mut BufReader<&TcpStream>) -> Option<String> + Send + 'static) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let receiver = Self { port: listener.local_addr().unwrap().port(), taken: Arc::default() };
        let taken = receiver.taken.clone();
        std::thread::spawn(move || {
            for stream in listener.incoming() {
                let message = talk(&mut BufReader::new(&stream.unwrap()));
                taken.lock().unwrap().extend(message);
            }
        });
        receiver
    }

    /// It refuses its first `failures` requests.
    pub fn webhook(mut failures: u32) -> Self {
        Self::start(move |stream| {
            let head: Vec<String> = stream.lines().map(Result::unwrap).take_while(|line| !line.is_empty()).collect();
            let mut body =
                vec![0; head.iter().find_map(|line| line.strip_prefix("content-length: "))?.parse().unwrap()];
            stream.read_exact(&mut body).unwrap();
            let status = if failures > 0 { 503 } else { 200 };
            failures = failures.saturating_sub(1);
            write!(stream.get_mut(), "HTTP/1.1 {status} X\r\nContent-Length: 0\r\n\r\n").unwrap();
            (status == 200).then(|| format!("{}\n\n{}", head.join("\n"), String::from_utf8(body).unwrap()))
        })
    }

    /// It keeps each whole conversation.
    pub fn smtp() -> Self {
        Self::start(|stream| {
            let (mut heard, mut reply, mut in_data) = (String::new(), Some("220 here"), false);
            loop {
                reply.inspect(|reply| _ = write!(stream.get_mut(), "{reply}\r\n"));
                let Some(Ok(line)) = stream.lines().next() else { return Some(heard) };
                heard += &format!("{line}\n");
                (reply, in_data) = match line.split(' ').next().unwrap() {
                    _ if in_data && line != "." => (None, true),
                    "EHLO" => (Some("250-here\r\n250 AUTH PLAIN"), false),
                    "AUTH" => (Some("235 fine"), false),
                    "DATA" => (Some("354 go on"), true),
                    _ => (Some("250 fine"), false),
                };
            }
        })
    }

    /// All that it has taken, once that is at least `count`.
    #[track_caller]
    pub fn wait_for(&self, count: usize) -> Vec<String> {
        eventually("the messages", || Some(self.taken.lock().unwrap().clone()).filter(|taken| taken.len() >= count))
    }
}
