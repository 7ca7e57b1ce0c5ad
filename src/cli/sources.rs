//! `confed sources`.

use std::io::Write;

use super::arguments::Sources;
use super::failure::Failure;
use super::progress;
use super::server::{self, JSON, Server};
use super::setup::Setup;
use super::terminal::Output;

pub fn run(arguments: &Sources) -> Result<(), Failure> {
    let is_json = arguments.format.eq_ignore_ascii_case("json");
    if let Some(url) = &arguments.remote.server {
        let (fields, accept) =
            (arguments.options.fields(&arguments.text.read()?), if is_json { JSON } else { "text/plain" });
        let reply = Server::connect(url)?.post("sources", accept, &fields);
        return server::copy_report(
            &mut reply.map_err(|error| arguments.text.placed_remote(error))?,
            is_json,
            &mut Output::new(),
        );
    }
    let (setup, text) =
        (Setup::new(&arguments.federation)?.with_timeout(arguments.options.timeout), arguments.text.read()?);
    let federation = setup.open_existing()?;
    federation.with_stack_for(&text, || {
        // Only a limit that the user has asked for cuts the probes short.
        let limited =
            arguments.options.timeout.map(|_| federation.within(federation.budget(&arguments.options.request())));
        limited.as_ref().unwrap_or(&federation).remotes().probe_due(&arguments.options.without);
        progress::finish_indexing(&federation)?;
        let sources =
            federation.sources(&text, &arguments.options.request()).map_err(|error| arguments.text.placed(error))?;
        let mut out = Output::new();
        if is_json { writeln!(out, "{:#}", serde_json::json!(sources)) } else { write!(out, "{sources}") }?;
        Ok(out.flush()?)
    })
}
