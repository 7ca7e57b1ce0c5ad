//! `confed load`.

use std::fs;
use std::io::{self, Write};

use confed_client::{Body, ServerError};
use confed_query::{CatalogError, Federation, Refreshed, check_name};
use confed_store::load::{LoadOptions, Skipped, rdf_files};
use confed_store::wording::{counted, grouped};
use serde_json::Value;

use super::arguments::{FederationArguments, Load};
use super::failure::Failure;
use super::server::{self, Server};
use super::setup::Setup;
use super::terminal::printable;

pub fn run(arguments: &Load) -> Result<(), Failure> {
    // A slip is found before a folder is made, or converted for good.
    check_name(&arguments.name)?;
    for file in &arguments.files {
        fs::metadata(file).map_err(|error| Failure::Failed(format!("{}: cannot be read: {error}", file.display())))?;
    }
    arguments
        .server
        .as_ref()
        .map_or_else(|| into_folder(arguments), |url| onto_server(arguments, &Server::connect(url)?))
}

fn into_folder(arguments: &Load) -> Result<(), Failure> {
    let setup = Setup::new(&FederationArguments {
        data: arguments.data.clone(),
        config: arguments.config.clone(),
        lenient: arguments.lenient,
        allow_service: arguments.allow_service.clone(),
        ..FederationArguments::default()
    })?;
    if setup.settings.data.is_none() {
        return Err(Failure::Usage("the configuration names no data folder; add --data DIR".to_owned()));
    }
    let name = &arguments.name;
    let table = setup.config.table_settings(name)?;
    let federation = Federation::open(arguments.memory.applied_to(setup.settings.clone()))?;
    let before = triples(&federation, name);
    let outcome = setup.read_files(&federation, |options| {
        let outcome = apply(&federation, arguments, &LoadOptions { table, ..options.clone() })?;
        // The triples are durable by now. What is left unfinished is completed at the next start.
        if let Err(error) = federation.indexer().finish() {
            tracing::warn!("the index is not complete: {error}");
        } else if let Err(error) = federation.catalog().merge() {
            tracing::warn!("the log is not merged for now: {error}");
        }
        Ok(outcome)
    })?;
    let after = triples(&federation, name);
    match outcome {
        Outcome::Added(_) => report(name, after - before, None, after)?,
        Outcome::Replaced { added, removed } => report(name, added, Some(removed), after)?,
    }
    if let Outcome::Added(Some(sign)) = outcome {
        tracing::warn!(
            "{name} seems to have had a version of these files already ({}), and now has both merged; with --replace it holds just the files that are named",
            printable(&sign)
        );
    }
    Ok(())
}

fn onto_server(arguments: &Load, server: &Server) -> Result<(), Failure> {
    let (route, files) = (format!("stores/{}", arguments.name), rdf_files(&arguments.files)?);
    let is_new = matches!(server.get(&route, &[]), Err(ServerError::Refused { status: 404, .. }));
    if is_new {
        server.send("PUT", (&route, &[]), Body::None)?;
    } else if server::json::<Value>(&mut server.get("access", &[])?)?["write"] == false {
        // The server hangs up on an upload that it refuses unread, which would hide its reason.
        server.send("POST", (&format!("{route}/data"), &[]), Body::None)?;
    }
    let [lenient, nonempty] = [arguments.lenient, arguments.replace].map(|flag| flag.to_string());
    let (method, parameters) =
        (if arguments.replace { "PUT" } else { "POST" }, [("lenient", &*lenient), ("nonempty", &*nonempty)]);
    let reply =
        server.send(method, (&format!("{route}/data"), &parameters), Body::Files(&files)).map_err(
            |error| match error {
                ServerError::Refused { status: 400, cause: Some(cause), .. } => Failure::Failed(format!(
                    "{cause}\n(--lenient would repair or skip what is faulty, and load the rest)"
                )),
                ServerError::Unreachable { .. } => {
                    Failure::Failed(format!("{error}; the files were loaded whole or not at all"))
                }
                other => other.into(),
            },
        );
    let triples =
        || server::json::<Value>(&mut server.get(&route, &[])?).map(|store| store["triples"].as_u64().unwrap_or(0));
    if reply.is_err() && is_new && triples().is_ok_and(|triples| triples == 0) {
        server.send("DELETE", (&route, &[]), Body::None).ok();
    }
    let reply = reply?;
    let count = |header| reply.headers(header).find_map(|count| count.parse().ok()).unwrap_or(0);
    report(&arguments.name, count("confed-added"), arguments.replace.then(|| count("confed-removed")), triples()?)?;
    Ok(server::note_hints(&reply)?)
}

fn report(name: &str, added: u64, removed: Option<u64>, now: u64) -> io::Result<()> {
    let place = removed.map_or_else(|| "to".to_owned(), |removed| format!("and removed {} in", grouped(removed)));
    writeln!(
        io::stderr(),
        "added {} {place} {name}, which now has {}",
        counted(added, "triple"),
        counted(now, "triple")
    )
}

enum Outcome {
    /// With why the files look like a version of what the store had, if they do.
    Added(Option<String>),
    Replaced {
        added: u64,
        removed: u64,
    },
}

fn apply(
    federation: &Federation,
    arguments: &Load,
    options: &LoadOptions,
) -> Result<(Outcome, Vec<Skipped>), CatalogError> {
    let (Load { name, files, .. }, importer) = (arguments, federation.importer());
    if !arguments.replace {
        return importer.load(name, files, options).map(|added| (Outcome::Added(added.sign_of_version), added.skipped));
    }
    let (Refreshed { added, removed, .. }, skipped) = importer.replace(name, files, options)?;
    Ok((Outcome::Replaced { added: added as u64, removed: removed as u64 }, skipped))
}

/// 0 for a store that is not there yet.
fn triples(federation: &Federation, name: &str) -> u64 {
    let snapshot = federation.snapshot();
    let store = snapshot.member(name).ok().and_then(|member| member.store());
    store.map_or(0, |store| store.asserted().len() as u64)
}
