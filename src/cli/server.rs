//! What the commands share that work through `--server`.

use std::collections::BTreeMap;
use std::io::{self, Write};

use confed_client::{Body, RunningConfed, ServerError, ServerReply};
use serde::de::DeserializeOwned;

use super::failure::{Failure, TOKEN_VARIABLE};
use super::terminal::note;

pub const JSON: &str = "application/json";

pub struct Server {
    confed: RunningConfed,
    /// Those that need no declaration there.
    pub prefixes: BTreeMap<String, String>,
}

impl Server {
    /// Makes sure that a confed is there, before anything is sent to it.
    pub fn connect(url: &str) -> Result<Self, Failure> {
        let token = std::env::var(TOKEN_VARIABLE).ok().map(|token| token.trim().to_owned());
        let confed = RunningConfed::new(url, token.filter(|token| !token.is_empty()))?;
        let prefixes = match confed.send("GET", ("prefixes", &[]), JSON, Body::None) {
            Err(ServerError::Refused { status: 404, .. }) => Err(confed.foreign(404)),
            reply => serde_json::from_reader(reply?).map_err(|_| confed.foreign(200)),
        }?;
        Ok(Self { confed, prefixes })
    }

    pub fn send(
        &self,
        method: &str,
        route: (&str, &[(&str, &str)]),
        body: Body<'_>,
    ) -> Result<ServerReply, ServerError> {
        self.confed.send(method, route, "*/*", body)
    }

    pub fn get(&self, route: &str, parameters: &[(&str, &str)]) -> Result<ServerReply, ServerError> {
        self.send("GET", (route, parameters), Body::None)
    }

    pub fn post(&self, route: &str, accept: &str, form: &[(String, String)]) -> Result<ServerReply, ServerError> {
        self.confed.send("POST", (route, &[]), accept, Body::Form(form))
    }
}

pub fn json<T: DeserializeOwned>(reply: &mut ServerReply) -> Result<T, Failure> {
    Ok(serde_json::from_reader(io::BufReader::new(reply)).map_err(io::Error::from)?)
}

/// Copies a report, and indents one in JSON as the commands do.
pub fn copy_report(reply: &mut ServerReply, is_json: bool, out: &mut dyn Write) -> Result<(), Failure> {
    if is_json { writeln!(out, "{:#}", json::<serde_json::Value>(reply)?) } else { io::copy(reply, out).map(drop) }?;
    Ok(out.flush()?)
}

pub fn hints(reply: &ServerReply) -> Vec<String> {
    reply.headers("confed-hint").map(confed_http::read_hint).collect()
}

pub fn note_hints(reply: &ServerReply) -> io::Result<()> {
    hints(reply).iter().try_for_each(|hint| note(hint))
}
