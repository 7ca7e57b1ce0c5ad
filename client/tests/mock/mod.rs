//! A loopback HTTP server whose replies a closure decides.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::{Arc, Mutex};

#[derive(Clone, Debug, Default)]
pub struct Request {
    /// The request line and the headers, in lower case.
    pub head: String,
    pub body: String,
}

impl Request {
    pub fn query(&self) -> String {
        let mut pairs = form_urlencoded::parse(self.body.as_bytes());
        pairs.find(|(name, _)| name == "query").map_or(String::new(), |(_, query)| query.into_owned())
    }

    /// The number after the last `keyword` in the query.
    pub fn number_after(&self, keyword: &str) -> Option<usize> {
        self.query().rsplit_once(keyword)?.1.split_whitespace().next()?.parse().ok()
    }
}

pub struct Mock {
    pub url: String,
    pub host: String,
    log: Arc<Mutex<Vec<Request>>>,
}

impl Mock {
    /// `respond` gives the whole reply, and gets the number of earlier requests.
    pub fn new(respond: impl Fn(&Request, usize) -> String + Send + Sync + 'static) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let (host, log) = (listener.local_addr().unwrap().to_string(), Arc::new(Mutex::new(Vec::new())));
        let (respond, seen) = (Arc::new(respond), log.clone());
        std::thread::spawn(move || {
            for mut stream in listener.incoming().flatten() {
                let (respond, seen) = (respond.clone(), seen.clone());
                std::thread::spawn(move || {
                    let request = read(&stream);
                    let earlier = {
                        let mut seen = seen.lock().unwrap();
                        seen.push(request.clone());
                        seen.len() - 1
                    };
                    let _ = stream.write_all(respond(&request, earlier).as_bytes());
                });
            }
        });
        Self { url: format!("http://{host}/sparql"), host, log }
    }

    pub fn always(reply: String) -> Self {
        Self::new(move |_, _| reply.clone())
    }

    pub fn requests(&self) -> Vec<Request> {
        self.log.lock().unwrap().clone()
    }
}

fn read(stream: &TcpStream) -> Request {
    let (mut reader, mut head) = (BufReader::new(stream), String::new());
    while reader.read_line(&mut head).is_ok_and(|length| length > 2) {}
    let head = head.to_lowercase();
    let length = head.lines().find_map(|line| line.strip_prefix("content-length: ")?.parse().ok());
    let mut body = String::new();
    let _ = reader.take(length.unwrap_or(0)).read_to_string(&mut body);
    Request { head, body }
}

pub fn reply(status: u16, headers: &[&str], body: &str) -> String {
    let headers: String = headers.iter().map(|header| format!("{header}\r\n")).collect();
    format!("HTTP/1.1 {status} X\r\nConnection: close\r\nContent-Length: {}\r\n{headers}\r\n{body}", body.len())
}

pub const JSON: &str = "Content-Type: application/sparql-results+json";

/// Results with one row for each value, as a string in `variable`.
pub fn column(variable: &str, values: impl IntoIterator<Item = impl ToString>) -> String {
    let row = |value: String| serde_json::json!({ variable: { "type": "literal", "value": value } });
    let rows: Vec<_> = values.into_iter().map(|value| row(value.to_string())).collect();
    serde_json::json!({ "head": { "vars": [variable] }, "results": { "bindings": rows } }).to_string()
}
