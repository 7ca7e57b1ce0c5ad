//! `confed sources`.

use std::io::Write;

use super::arguments::Sources;
use super::failure::Failure;
use super::progress;
use super::setup::Setup;
use super::terminal::Output;

pub fn run(arguments: &Sources) -> Result<(), Failure> {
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
        match arguments.format.to_lowercase().as_str() {
            "json" => writeln!(out, "{:#}", serde_json::json!(sources))?,
            _ => write!(out, "{sources}")?,
        }
        Ok(out.flush()?)
    })
}
