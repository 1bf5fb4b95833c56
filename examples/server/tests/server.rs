//! Starts the server on a free port of the loopback address, and talks to it as clients would.

use std::collections::BTreeMap;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, Sender};
use std::thread;
use std::time::Duration;

use serde_json::{Value, json};

/// Dropping it kills the process, as `kill -9` does.
struct Server {
    process: Child,
    address: String,
}

impl Server {
    fn start(folder: &Path) -> Self {
        let mut command = Command::new(env!("CARGO_BIN_EXE_permission-server"));
        command.arg(folder).arg("127.0.0.1:0").stdout(Stdio::piped());
        let mut server = Self { process: command.spawn().unwrap(), address: String::new() };
        let mut line = String::new();
        BufReader::new(server.process.stdout.as_mut().unwrap()).read_line(&mut line).unwrap();
        server.address = line.trim().strip_prefix("listening on http://").unwrap().to_owned();
        server
    }

    fn connect(&self) -> Client {
        let stream = TcpStream::connect(&self.address).unwrap();
        // So that a fault fails the test, and does not hang it.
        stream.set_read_timeout(Some(Duration::from_secs(120))).unwrap();
        Client(BufReader::new(stream))
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        _ = self.process.kill();
        _ = self.process.wait();
    }
}

/// One connection, which is kept open.
struct Client(BufReader<TcpStream>);

impl Client {
    fn line(&mut self) -> io::Result<String> {
        let mut line = String::new();
        self.0.read_line(&mut line)?;
        Ok(line.strip_suffix('\n').ok_or(io::ErrorKind::UnexpectedEof)?.trim().to_owned())
    }

    /// Sends a request such as `GET /changes`, and gives the length of the reply's body.
    fn send(&mut self, request: &str) -> io::Result<usize> {
        let head = format!("{request} HTTP/1.1\r\nHost: localhost\r\n\r\n");
        self.0.get_mut().write_all(head.as_bytes())?;
        assert_eq!(self.line()?, "HTTP/1.1 200 OK", "{request}");
        let mut length = 0;
        while let Some((name, value)) = self.line()?.split_once(": ") {
            if name == "content-length" {
                length = value.parse().unwrap();
            }
        }
        Ok(length)
    }

    fn call(&mut self, request: &str) -> io::Result<Value> {
        let mut body = vec![0; self.send(request)?];
        self.0.read_exact(&mut body)?;
        Ok(serde_json::from_slice(&body).unwrap())
    }

    fn can_read(&mut self, user: &str) -> io::Result<bool> {
        Ok(self.call(&format!("GET /can-read/{user}/plan"))?["allowed"].as_bool().unwrap())
    }

    fn event(&mut self) -> io::Result<Value> {
        loop {
            if let Some(data) = self.line()?.strip_prefix("data: ") {
                return Ok(serde_json::from_str(data).unwrap());
            }
        }
    }
}

#[test]
fn checks_and_feeds_follow_each_change() -> io::Result<()> {
    let folder = tempfile::tempdir()?;
    let server = Server::start(folder.path());
    let [mut client, mut all, mut ann] = [(); 3].map(|()| server.connect());
    client.call("PUT /grants/staff/plan")?;
    client.call("PUT /members/Ann/sales")?;
    ann.send("GET /changes/Ann")?;
    assert_eq!(ann.event()?, json!({ "added": [], "removed": [] }));

    assert_eq!(client.call("PUT /members/sales/staff")?, json!({ "changed": true }));
    assert_eq!(client.call("PUT /members/sales/staff")?, json!({ "changed": false }));
    assert_eq!(client.call("GET /can-read/Ann")?, json!({ "items": ["plan"] }));
    assert_eq!(ann.event()?, json!({ "added": ["plan"], "removed": [] }));

    all.send("GET /changes")?;
    let [anns, teams] = ["Ann", "sales"].map(|user| json!({ "user": user, "item": "plan" }));
    assert_eq!(all.event()?, json!({ "added": [anns, teams], "removed": [] }));
    client.call("PUT /suspended/Ann")?;
    assert_eq!(all.event()?, json!({ "added": [], "removed": [anns] }));
    assert_eq!(ann.event()?, json!({ "added": [], "removed": ["plan"] }));
    assert!(!client.can_read("Ann")?);
    Ok(())
}

/// Changes users of its own until the connection breaks. Gives whether each can read, as acknowledged.
fn drive(mut client: Client, name: &str, progress: Sender<()>) -> BTreeMap<String, bool> {
    let mut acknowledged = BTreeMap::new();
    for number in 0_usize.. {
        let user = format!("{name}-{number}");
        let steps = [
            (format!("PUT /members/{user}/staff"), true),
            (format!("PUT /suspended/{user}"), false),
            (format!("DELETE /suspended/{user}"), true),
            (format!("DELETE /members/{user}/staff"), false),
        ];
        for (request, can_read) in &steps[..=number % steps.len()] {
            let Ok(reply) = client.call(request) else {
                // A change that got no reply may have been made, or not.
                acknowledged.remove(&user);
                return acknowledged;
            };
            assert_eq!(reply, json!({ "changed": true }));
            acknowledged.insert(user.clone(), *can_read);
            assert!(client.can_read(&user).ok().is_none_or(|answer| answer == *can_read));
            _ = progress.send(());
        }
    }
    unreachable!("the server is killed long before")
}

#[test]
fn every_acknowledged_change_survives_a_kill() -> io::Result<()> {
    let folder = tempfile::tempdir()?;
    let (mut server, mut acknowledged) = (Server::start(folder.path()), BTreeMap::new());
    server.connect().call("PUT /grants/staff/plan")?;
    for (round, changes) in [20, 100, 300].into_iter().enumerate() {
        let (progress, made) = mpsc::channel();
        let clients = [0, 1, 2, 3].map(|number| {
            let (client, progress) = (server.connect(), progress.clone());
            thread::spawn(move || drive(client, &format!("user-{round}-{number}"), progress))
        });
        drop(progress);
        assert_eq!(made.iter().take(changes).count(), changes);
        drop(server);
        acknowledged.extend(clients.into_iter().flat_map(|client| client.join().unwrap()));

        server = Server::start(folder.path());
        let mut client = server.connect();
        for (user, &can_read) in &acknowledged {
            assert_eq!(client.can_read(user)?, can_read, "{user}");
        }
    }
    assert!(acknowledged.len() > 100);
    Ok(())
}
