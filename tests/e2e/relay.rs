//! A stranger's endpoint, made of a confed behind a relay that hides what it is and renames its blank nodes.

use std::collections::HashMap;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Mutex};

use serde_json::Value;

use crate::harness::Server;

#[derive(Default)]
pub struct Behaviour {
    pub is_down: AtomicBool,
    /// Replies are silently cut to this many rows, unless it is 0.
    pub row_cap: AtomicUsize,
    /// The rows in each reply so far.
    pub replies: Mutex<Vec<usize>>,
}

/// Serves each store of `server` at `http://ADDRESS/NAME`.
pub struct Relay {
    pub server: Arc<Server>,
    pub behaviour: Arc<Behaviour>,
    address: String,
}

impl Relay {
    pub fn start() -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let address = listener.local_addr().unwrap().to_string();
        let relay = Self { server: Arc::new(Server::start(&[])), behaviour: Arc::default(), address };
        let (server, behaviour) = (Arc::downgrade(&relay.server), relay.behaviour.clone());
        std::thread::spawn(move || {
            for stream in listener.incoming().flatten() {
                let Some(server) = server.upgrade() else { return };
                let behaviour = behaviour.clone();
                std::thread::spawn(move || serve(stream, server, &behaviour));
            }
        });
        relay
    }

    pub fn url(&self, store: &str) -> String {
        format!("http://{}/{store}", self.address)
    }

    /// Fills a store here, and makes it a member of `federation` with these further settings.
    pub fn join(&self, federation: &Server, store: &str, trig: &str, settings: &str) {
        self.server.send(&format!("DELETE /stores/{store}"), &[], "");
        self.server.fill(store, trig);
        let settings = format!(r#"{{"endpoint": "{}"{settings}}}"#, self.url(store));
        federation.send(&format!("PUT /stores/{store}"), &[], settings).expect(201, "");
    }

    /// The rows in each reply since the last call.
    pub fn replies(&self) -> Vec<usize> {
        std::mem::take(&mut self.behaviour.replies.lock().unwrap())
    }
}

fn serve(mut stream: TcpStream, server: Arc<Server>, behaviour: &Behaviour) -> Option<()> {
    let (mut reader, mut head, mut form) = (BufReader::new(&stream), String::new(), Vec::new());
    while reader.read_line(&mut head).ok()? > 2 {}
    let length = head.lines().find_map(|line| line.strip_prefix("content-length: ")?.parse().ok())?;
    reader.take(length).read_to_end(&mut form).ok()?;
    (!behaviour.is_down.load(SeqCst)).then_some(())?;

    let headers =
        [("content-type", "application/x-www-form-urlencoded"), ("accept", "application/sparql-results+json")];
    let reply = server.try_send(&format!("POST /stores{}/sparql", head.split(' ').nth(1)?), &headers, form).ok()?;
    drop(server);
    let body =
        serde_json::from_slice(&reply.bytes).map_or_else(|_| reply.text(), |results| altered(results, behaviour));
    let head =
        format!("HTTP/1.1 {} X\r\nconnection: close\r\ncontent-type: {}", reply.status, reply.header("content-type"));
    stream.write_all(format!("{head}\r\ncontent-length: {}\r\n\r\n{body}", body.len()).as_bytes()).ok()
}

/// Every reply numbers its blank nodes from 0.
fn altered(mut results: Value, behaviour: &Behaviour) -> String {
    let rows = results["results"]["bindings"].as_array_mut().unwrap();
    rows.truncate(Some(behaviour.row_cap.load(SeqCst)).filter(|&cap| cap > 0).unwrap_or(usize::MAX));
    behaviour.replies.lock().unwrap().push(rows.len());
    let mut labels = HashMap::new();
    for term in rows.iter_mut().flat_map(|row| row.as_object_mut().unwrap().values_mut()) {
        if term["type"] == "bnode" {
            let next = labels.len();
            term["value"] = format!("b{}", labels.entry(term["value"].to_string()).or_insert(next)).into();
        }
    }
    results.to_string()
}
