//! `confed search`.

use std::io::Write;

use confed_explore::{Explorer, Found};
use confed_query::{Error, Federation, FolderUse, Request, Settings};

use super::arguments::Search;
use super::failure::Failure;
use super::server::{self, Server};
use super::setup::{NO_STORES, Setup};
use super::terminal::{Output, note};

pub fn run(arguments: &Search) -> Result<(), Failure> {
    let words = arguments.words.join(" ");
    let found = match &arguments.remote.server {
        Some(url) => on_server(&words, arguments, url)?,
        None => here(&words, arguments)?,
    };
    let mut out = Output::new();
    match arguments.format.to_lowercase().as_str() {
        "json" => writeln!(out, "{:#}", serde_json::json!(found))?,
        _ => write!(out, "{found}")?,
    }
    out.flush()?;
    let nothing = (found.hits.is_empty() && arguments.limit > 0)
        .then_some("no IRI in a local store or a mirror has a text with all these words; confed:search in a query also finds those of blank nodes, such as the rows of a table");
    Ok(nothing.into_iter().chain(found.hint.as_deref()).try_for_each(note)?)
}

fn here(words: &str, arguments: &Search) -> Result<Found, Failure> {
    let setup = Setup::new(&arguments.federation)?.without_time_limit();
    if let Err(error) = save_words(&setup.settings) {
        tracing::debug!(%error, "the index of words is not saved");
    }
    let federation = setup.open_existing()?;
    if federation.snapshot().members().is_empty() {
        return Err(Failure::Usage(NO_STORES.into()));
    }
    copy_mirrors(&federation, |name| arguments.within.is_empty() || arguments.within.iter().any(|own| own == name));
    Ok(Explorer::new(&federation, &Request::default()).search(words, &arguments.within, arguments.limit)?)
}

fn on_server(words: &str, arguments: &Search, url: &str) -> Result<Found, Failure> {
    let (limit, stores) = (arguments.limit.to_string(), arguments.within.join(","));
    let mut reply = Server::connect(url)?.get("search", &[("q", words), ("limit", &limit), ("store", &stores)])?;
    Ok(Found { hits: server::json(&mut reply)?, hint: server::hints(&reply).pop() })
}

/// Other remote stores are not searched, and so need no probe. Gives whether any mirror is wanted.
pub fn copy_mirrors(federation: &Federation, is_wanted: impl Fn(&str) -> bool) -> bool {
    let snapshot = federation.snapshot();
    let others = snapshot.members().iter().filter(|member| {
        !(member.source().is_some_and(|own| own.endpoint.settings().mirror) && is_wanted(member.name()))
    });
    let others = Vec::from_iter(others.map(|member| member.name().to_owned()));
    let has_any = others.len() < snapshot.members().len();
    if has_any {
        federation.remotes().probe_due(&others);
    }
    has_any
}

/// Builds the data folder's index of words as the folder's writer, so that later searches find it there. That fails
/// beside a server and on a read-only disk, and the search then builds what it needs in memory.
fn save_words(settings: &Settings) -> Result<(), Error> {
    let open = |folder_use| Federation::open(Settings { folder_use, ..settings.clone() });
    if settings.data.as_ref().is_some_and(|folder| folder.is_dir())
        && open(FolderUse::Read)?.snapshot().dictionary().lacks_many_words()
    {
        let federation = open(FolderUse::WriteIfCurrent)?;
        federation.catalog().words(&federation.snapshot(), &federation.budget(&Request::default()))?;
        federation.catalog().finish_maintenance();
    }
    Ok(())
}
