//! The command line: one file for each command, and a few for what they share.

mod arguments;
mod config;
mod demo;
mod failure;
mod index;
mod load;
mod progress;
mod query;
mod query_text;
mod restore;
mod serve;
mod setup;
mod sources;
mod table;
mod terminal;

use std::io::{self, Write};
use std::process::ExitCode;

use arguments::{Arguments, Command, LogFormat};
use clap::{CommandFactory, Parser};
use failure::Failure;

pub fn main() -> ExitCode {
    let arguments = Arguments::parse();
    start_logging(&arguments);
    match run(arguments.command) {
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) => failure.report(),
    }
}

fn run(command: Command) -> Result<(), Failure> {
    match command {
        Command::Serve(arguments) => serve::run(&arguments),
        Command::Query(arguments) => query::run(&arguments),
        Command::Sources(arguments) => sources::run(&arguments),
        Command::Index(arguments) => index::run(&arguments),
        Command::Load(arguments) => load::run(&arguments),
        Command::Restore(arguments) => restore::run(&arguments),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "confed", &mut script);
            Ok(io::stdout().write_all(&script)?)
        }
    }
}

fn start_logging(arguments: &Arguments) {
    let usual =
        if matches!(arguments.command, Command::Serve(_)) { tracing::Level::INFO } else { tracing::Level::WARN };
    let logger = tracing_subscriber::fmt().with_writer(io::stderr).with_target(false).log_internal_errors(false);
    let logger = logger.with_max_level(arguments.log_level.unwrap_or(usual));
    match (arguments.log_format, &arguments.command) {
        (LogFormat::Json, _) => logger.json().flatten_event(true).init(),
        (LogFormat::Text, Command::Serve(_)) => logger.init(),
        (LogFormat::Text, _) => logger.without_time().init(),
    }
}
