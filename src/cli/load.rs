//! `confed load`.

use std::fs;
use std::io::{self, Write};

use confed_query::{Federation, check_name};
use confed_store::wording::counted;

use super::arguments::{FederationArguments, Load};
use super::failure::Failure;
use super::setup::Setup;

pub fn run(arguments: &Load) -> Result<(), Failure> {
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
    let Load { name, files, .. } = arguments;
    // A slip is found before a folder is made, or converted for good.
    check_name(name)?;
    for file in files {
        fs::metadata(file).map_err(|error| Failure::Failed(format!("{}: cannot be read: {error}", file.display())))?;
    }
    let federation = Federation::open(arguments.memory.applied_to(setup.settings.clone()))?;
    let before = triples(&federation, name);
    setup.read_files(&federation, |options| {
        let skipped = federation.importer().load(name, files, options)?;
        // The triples are durable by now. What is left unfinished is completed at the next start.
        if let Err(error) = federation.indexer().finish() {
            tracing::warn!("the index is not complete: {error}");
        } else if let Err(error) = federation.catalog().merge() {
            tracing::warn!("the log is not merged for now: {error}");
        }
        Ok(skipped)
    })?;
    let after = triples(&federation, name);
    let (added, held) = (counted(after - before, "triple"), counted(after, "triple"));
    Ok(writeln!(io::stderr(), "added {added} to {name}, which now has {held}")?)
}

/// 0 for a store that is not there yet.
fn triples(federation: &Federation, name: &str) -> u64 {
    let snapshot = federation.snapshot();
    let store = snapshot.member(name).ok().and_then(|member| member.store());
    store.map_or(0, |store| store.asserted().len() as u64)
}
