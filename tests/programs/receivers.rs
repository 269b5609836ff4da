//! A webhook, a mail server, a bucket and a load balancer, on loopback.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::path::PathBuf;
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

    /// S3 as far as the archive needs it, on the files under `root`. Its first answer is a 503.
    pub fn bucket(root: PathBuf, key: &'static str) -> Self {
        let mut is_first = true;
        Self::start(move |stream| {
            let head: Vec<String> = stream.lines().map(Result::unwrap).take_while(|line| !line.is_empty()).collect();
            let length = head.iter().find_map(|line| line.strip_prefix("content-length: ")).unwrap_or("0");
            let mut body = vec![0; length.parse().unwrap()];
            stream.read_exact(&mut body).unwrap();
            let [method, path, query, ..] = head[0].split([' ', '?']).collect::<Vec<_>>()[..] else { panic!() };
            let file = root.join(path[1..].replace("%3D", "="));
            let (status, answer) = match method {
                _ if std::mem::take(&mut is_first) => (503, Vec::new()),
                _ if !query.contains(&format!("X-Amz-Credential={key}%2F")) => {
                    (403, "<Code>InvalidAccessKeyId</Code>".into())
                }
                "PUT" => {
                    std::fs::create_dir_all(file.parent().unwrap()).and_then(|()| std::fs::write(file, body)).unwrap();
                    (200, Vec::new())
                }
                _ => std::fs::read(file).map_or((404, Vec::new()), |content| (200, content)),
            };
            write!(
                stream.get_mut(),
                "HTTP/1.1 {status} X\r\nConnection: close\r\nContent-Length: {}\r\n\r\n",
                answer.len()
            )
            .unwrap();
            stream.get_mut().write_all(&answer).unwrap();
            None
        })
    }

    /// It gives each connection to the next of these servers that takes it, and notes which that was.
    pub fn balancer(mut servers: Vec<String>) -> Self {
        Self::start(move |client| {
            servers.rotate_left(1);
            let server = servers.iter().find_map(|address| TcpStream::connect(address).ok())?;
            for [from, to] in [[client.get_ref(), &server], [&server, client.get_ref()]] {
                let [mut from, mut to] = [from, to].map(|stream| stream.try_clone().unwrap());
                std::thread::spawn(move || (std::io::copy(&mut from, &mut to), to.shutdown(Shutdown::Both)));
            }
            Some(server.peer_addr().ok()?.to_string())
        })
    }

    /// It keeps each whole conversation.
    pub fn smtp() -> Self {
        Self::start(|stream| {
            let mut heard = String::new();
            let mut reply = Some("220 here");
            let mut in_data = false;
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
