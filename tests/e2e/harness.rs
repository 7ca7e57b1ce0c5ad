//! Starts confed, and talks to it.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use ureq::http::{HeaderMap, Request};

pub const QUERY: (&str, &str) = ("content-type", "application/sparql-query");
pub const UPDATE: (&str, &str) = ("content-type", "application/sparql-update");
pub const TURTLE: (&str, &str) = ("content-type", "text/turtle");
pub const CSV: (&str, &str) = ("accept", "text/csv");

pub fn confed(arguments: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_confed"));
    command.args(arguments).stdin(Stdio::null());
    command
}

/// The exit status, standard output and standard error.
pub fn run(command: &mut Command) -> (i32, String, String) {
    let output = command.output().unwrap();
    (
        output.status.code().unwrap(),
        String::from_utf8(output.stdout).unwrap(),
        String::from_utf8(output.stderr).unwrap(),
    )
}

pub fn text(path: &Path) -> &str {
    path.to_str().unwrap()
}

/// Waits for something that another process does in its own time.
#[track_caller]
pub fn eventually(mut holds: impl FnMut() -> bool) {
    let deadline = Instant::now() + Duration::from_secs(60);
    while !holds() {
        assert!(Instant::now() < deadline, "it never happened");
        std::thread::sleep(Duration::from_millis(10));
    }
}

/// Killed when dropped.
pub struct Server {
    pub process: Child,
    pub address: String,
}

#[derive(Debug)]
pub struct Reply {
    pub status: u16,
    pub headers: HeaderMap,
    pub bytes: Vec<u8>,
}

impl Server {
    pub fn start(arguments: &[&str]) -> Self {
        Self::spawn(confed(&["serve", "--bind", "127.0.0.1:0"]).args(arguments))
    }

    /// The variables `ADMIN`, `WRITER` and `READER` hold the tokens `a`, `w` and `r`.
    pub fn configured(config: &str, arguments: &[&str]) -> Self {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, config).unwrap();
        let mut command = confed(&["serve", "--bind", "127.0.0.1:0", "--config", text(file.path())]);
        Self::spawn(command.args(arguments).env("ADMIN", "a").env("WRITER", "w").env("READER", "r"))
    }

    /// Takes the options of the shell's `ulimit`.
    pub fn limited(ulimit: &str, arguments: &[&str]) -> Self {
        let script = format!("ulimit {ulimit}; exec \"$0\" serve --bind 127.0.0.1:0 \"$@\"");
        Self::spawn(Command::new("bash").args(["-c", &script, env!("CARGO_BIN_EXE_confed")]).args(arguments))
    }

    pub fn spawn(command: &mut Command) -> Self {
        let mut process = command.stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
        let mut line = String::new();
        BufReader::new(process.stdout.take().unwrap()).read_line(&mut line).unwrap();
        let address = line.trim().strip_prefix("listening on http://").unwrap_or_default().to_owned();
        let server = Self { process, address };
        assert!(!server.address.is_empty(), "{command:?} did not start");
        server
    }

    /// Takes the method and the path in one, as in `GET /health`.
    pub fn try_send(&self, line: &str, headers: &[(&str, &str)], body: impl AsRef<[u8]>) -> Result<Reply, ureq::Error> {
        let (method, path) = line.split_once(' ').unwrap();
        let request = Request::builder().method(method).uri(format!("http://{}{path}", self.address));
        let request = headers.iter().fold(request, |request, (name, value)| request.header(*name, *value));
        let agent = ureq::Agent::config_builder().http_status_as_error(false).proxy(None).build().new_agent();
        let mut response = match method {
            "POST" | "PUT" | "PATCH" => agent.run(request.body(body.as_ref()).unwrap())?,
            _ => agent.run(request.body(()).unwrap())?,
        };
        let bytes = response.body_mut().with_config().limit(u64::MAX).read_to_vec()?;
        Ok(Reply { status: response.status().as_u16(), headers: response.headers().clone(), bytes })
    }

    pub fn send(&self, line: &str, headers: &[(&str, &str)], body: impl AsRef<[u8]>) -> Reply {
        self.try_send(line, headers, body).unwrap()
    }

    pub fn get(&self, path: &str) -> Reply {
        self.send(&format!("GET {path}"), &[], "")
    }

    /// Sends a `GET`, and reads no more than the status.
    pub fn stall(&self, path: &str) -> (u16, TcpStream) {
        let (mut client, mut line) = (TcpStream::connect(&self.address).unwrap(), [0; "HTTP/1.1 200".len()]);
        client.set_read_timeout(Some(Duration::from_secs(60))).unwrap();
        write!(client, "GET {path} HTTP/1.1\r\nHost: localhost\r\n\r\n").unwrap();
        client.read_exact(&mut line).unwrap();
        (str::from_utf8(&line[9..]).unwrap().parse().unwrap(), client)
    }

    pub fn is_at_work_on(&self, requests: usize) -> bool {
        self.get("/metrics").text().contains(&format!("confed_requests_at_work {requests}\n"))
    }

    pub fn status_of(&self, store: &str) -> serde_json::Value {
        serde_json::from_slice(&self.get(&format!("/stores/{store}")).expect(200, "").bytes).unwrap()
    }

    /// Makes a store from TriG.
    pub fn fill(&self, store: &str, trig: &str) {
        self.send(&format!("PUT /stores/{store}"), &[], "").expect(201, "");
        self.send(&format!("POST /stores/{store}/data"), &[("content-type", "application/trig")], trig).expect(204, "");
    }

    /// The answer's rows as lines of CSV, sorted.
    #[track_caller]
    pub fn rows(&self, query: &str) -> Vec<String> {
        self.send("POST /sparql", &[QUERY, CSV], query).rows()
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.process.kill().ok();
        self.process.wait().unwrap();
    }
}

impl Reply {
    pub fn text(&self) -> String {
        String::from_utf8_lossy(&self.bytes).into_owned()
    }

    pub fn header(&self, name: &str) -> &str {
        self.headers.get(name).map_or("", |value| value.to_str().unwrap())
    }

    #[track_caller]
    pub fn expect(self, status: u16, part: &str) -> Self {
        assert!(
            self.status == status && self.text().contains(part),
            "wanted {status} with {part:?}, got {}: {}",
            self.status,
            self.text()
        );
        self
    }

    #[track_caller]
    pub fn rows(self) -> Vec<String> {
        let mut rows: Vec<String> = self.expect(200, "").text().lines().skip(1).map(str::to_owned).collect();
        rows.sort();
        rows
    }
}

pub fn gzip(bytes: impl AsRef<[u8]>) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes.as_ref()).unwrap();
    encoder.finish().unwrap()
}

pub fn gunzip(bytes: &[u8]) -> Vec<u8> {
    let mut plain = Vec::new();
    flate2::read::GzDecoder::new(bytes).read_to_end(&mut plain).unwrap();
    plain
}
