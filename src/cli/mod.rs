//! The command line: one file for each command, and a few for what they share.

mod answer_format;
mod arguments;
mod check;
mod compact;
mod config;
mod config_error;
mod demo;
mod diff;
mod failure;
mod index;
mod indexes;
mod load;
mod process;
mod progress;
mod query;
mod query_on_server;
mod query_text;
mod restore;
mod search;
mod serve;
mod server;
mod setup;
mod sources;
mod table;
mod table_config;
mod terminal;

use std::io::{self, Write};
use std::path::Path;
use std::process::ExitCode;

use arguments::{Arguments, Command, LogFormat};
use clap::error::{ContextKind, ContextValue, ErrorKind};
use clap::{CommandFactory, Parser};
use confed_query::catch_damage;
use failure::Failure;

pub fn main() -> ExitCode {
    let arguments = Arguments::try_parse().unwrap_or_else(|error| with_store_tip(error).exit());
    start_logging(&arguments);
    match process::prepare()
        .and_then(|()| catch_damage(|| run(arguments.command)).map_err(confed_query::Error::from)?)
    {
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) => failure.report(),
    }
}

/// A file that is named without a flag is most likely meant as a store.
fn with_store_tip(mut error: clap::Error) -> clap::Error {
    if let (ErrorKind::UnknownArgument, Some(ContextValue::String(stray))) =
        (error.kind(), error.get(ContextKind::InvalidArg))
        && Path::new(stray).is_file()
    {
        let tip = format!("to query this file, write --store NAME={stray}");
        error.insert(ContextKind::Suggested, ContextValue::StyledStrs(vec![tip.into()]));
    }
    error
}

fn run(command: Command) -> Result<(), Failure> {
    match command {
        Command::Serve(arguments) => serve::run(&arguments),
        Command::Query(arguments) => query::run(&arguments),
        Command::Sources(arguments) => sources::run(&arguments),
        Command::Index(arguments) => index::run(&arguments),
        Command::Search(arguments) => search::run(&arguments),
        Command::Diff(arguments) => diff::run(&arguments),
        Command::Load(arguments) => load::run(&arguments),
        Command::Restore(arguments) => restore::run(&arguments),
        Command::Check(arguments) => check::run(&arguments),
        Command::Compact(arguments) => compact::run(&arguments),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "confed", &mut script);
            Ok(io::stdout().write_all(&script)?)
        }
    }
}

fn start_logging(arguments: &Arguments) {
    let default_level = match arguments.command {
        Command::Serve(_) | Command::Load(_) | Command::Restore(_) | Command::Check(_) | Command::Compact(_) => {
            tracing::Level::INFO
        }
        _ => tracing::Level::WARN,
    };
    let logger = tracing_subscriber::fmt().with_writer(io::stderr).with_target(false).log_internal_errors(false);
    let logger = logger.with_max_level(arguments.log_level.unwrap_or(default_level));
    match (arguments.log_format, &arguments.command) {
        (LogFormat::Json, _) => logger.json().flatten_event(true).init(),
        (LogFormat::Text, Command::Serve(_)) => logger.init(),
        (LogFormat::Text, _) => logger.without_time().init(),
    }
}
