//! A stranger's endpoint, made of a confed behind a relay that hides what it is and renames its blank nodes.

use std::collections::HashMap;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Mutex};

use serde_json::Value;

use crate::harness::{QUERY, Server};

const JSON: &str = "application/sparql-results+json";

/// How it differs from the standard, after the model of real servers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Dialect {
    #[default]
    Plain,
    /// No `sameTerm`, `xsd:int` for every integer, and exponents in small decimals.
    Qlever,
    /// Language tags are not in lower case.
    Fuseki,
    GetOnly,
    NoContentType,
    /// It fails every test of its dialect.
    Untestable,
    /// Whatever counts takes too long.
    Huge,
}

#[derive(Default)]
pub struct Behaviour {
    pub dialect: Mutex<Dialect>,
    pub hangs: AtomicBool,
    /// What it has at `/.well-known/void`.
    pub void: Mutex<Option<String>>,
    /// All that it has been sent.
    pub queries: Mutex<Vec<String>>,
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

    pub fn speak(&self, dialect: Dialect) {
        *self.behaviour.dialect.lock().unwrap() = dialect;
    }

    /// Those since the last call.
    pub fn queries(&self) -> Vec<String> {
        std::mem::take(&mut self.behaviour.queries.lock().unwrap())
    }

    /// The rows in each reply since the last call.
    pub fn replies(&self) -> Vec<usize> {
        std::mem::take(&mut self.behaviour.replies.lock().unwrap())
    }
}

fn serve(mut stream: TcpStream, server: Arc<Server>, behaviour: &Behaviour) -> Option<()> {
    let (mut reader, mut head, mut form) = (BufReader::new(&stream), String::new(), Vec::new());
    while reader.read_line(&mut head).ok()? > 2 {}
    let length = head.lines().find_map(|line| line.strip_prefix("content-length: ")?.parse().ok());
    reader.take(length.unwrap_or(0)).read_to_end(&mut form).ok()?;
    (!behaviour.is_down.load(SeqCst)).then_some(())?;
    let target = head.split(' ').nth(1)?;
    let (path, in_url) = target.split_once('?').unwrap_or((target, ""));
    let query = form_urlencoded::parse(&[&form, in_url.as_bytes()].concat())
        .find(|(name, _)| name == "query")
        .map(|(_, query)| query.into_owned());
    behaviour.queries.lock().unwrap().extend(query.clone());
    if behaviour.hangs.load(SeqCst) {
        drop(server);
        return stream.read(&mut [0]).ok().map(drop);
    }
    let dialect = *behaviour.dialect.lock().unwrap();
    let (status, media, body) = match query {
        None => behaviour
            .void
            .lock()
            .unwrap()
            .clone()
            .map_or((404, "text/plain", String::new()), |void| (200, "text/turtle", void)),
        Some(_) if dialect == Dialect::GetOnly && head.starts_with("POST") => (405, "text/plain", String::new()),
        Some(query) => answer(&server, path, &query, dialect, behaviour)?,
    };
    let media = if dialect == Dialect::NoContentType { String::new() } else { format!("content-type: {media}\r\n") };
    let reply =
        format!("HTTP/1.1 {status} X\r\nconnection: close\r\n{media}content-length: {}\r\n\r\n{body}", body.len());
    stream.write_all(reply.as_bytes()).ok()
}

fn answer(
    server: &Server,
    path: &str,
    query: &str,
    dialect: Dialect,
    behaviour: &Behaviour,
) -> Option<(u16, &'static str, String)> {
    // Its own function and its own service.
    let mut query = query.replace("<urn:x:shout>(", "UCASE(").replace("SERVICE <urn:x:labels>", "");
    match dialect {
        Dialect::Qlever if query.contains("sameTerm") => return Some((400, "text/plain", "not implemented".into())),
        Dialect::Untestable if query.starts_with("SELECT ?x ") => return Some((500, "text/plain", "error".into())),
        Dialect::Huge if query.contains("COUNT(") => return Some((500, "text/plain", "TimeoutException".into())),
        Dialect::Fuseki => {
            let mut parts = query.split("LANG(?");
            let first = parts.next()?.to_owned();
            query = parts.fold(first, |text, part| format!("{text}UCASE(LANG(?{}", part.replacen(')', "))", 1)));
        }
        _ => {}
    }
    let reply = server.try_send(&format!("POST /stores{path}/sparql"), &[QUERY, ("accept", JSON)], query).ok()?;
    Some(match serde_json::from_slice(&reply.bytes) {
        Ok(results) => (reply.status, JSON, altered(results, dialect, behaviour)),
        Err(_) => (reply.status, "text/plain", reply.text()),
    })
}

/// Every reply numbers its blank nodes from 0.
fn altered(mut results: Value, dialect: Dialect, behaviour: &Behaviour) -> String {
    let rows = results["results"]["bindings"].as_array_mut().unwrap();
    rows.truncate(Some(behaviour.row_cap.load(SeqCst)).filter(|&cap| cap > 0).unwrap_or(usize::MAX));
    behaviour.replies.lock().unwrap().push(rows.len());
    let mut labels = HashMap::new();
    for term in rows.iter_mut().flat_map(|row| row.as_object_mut().unwrap().values_mut()) {
        if term["type"] == "bnode" {
            let next = labels.len();
            term["value"] = format!("b{}", labels.entry(term["value"].to_string()).or_insert(next)).into();
        }
        if dialect == Dialect::Qlever && term["datatype"] == "http://www.w3.org/2001/XMLSchema#integer" {
            term["datatype"] = "http://www.w3.org/2001/XMLSchema#int".into();
        }
        if dialect == Dialect::Qlever && term["value"] == "0.00001" && term.get("datatype").is_some() {
            term["value"] = "1e-05".into();
        }
        if let (Dialect::Fuseki, Some(tag)) = (dialect, term["xml:lang"].as_str()) {
            term["xml:lang"] = tag.to_uppercase().into();
        }
    }
    results.to_string()
}
