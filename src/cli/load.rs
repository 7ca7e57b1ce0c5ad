//! `confed load`.

use std::fs;
use std::io::{self, Write};

use confed_query::{CatalogError, Federation, Refreshed, check_name};
use confed_store::load::{LoadOptions, Skipped};
use confed_store::wording::{counted, grouped};

use super::arguments::{FederationArguments, Load};
use super::failure::Failure;
use super::setup::Setup;
use super::terminal::printable;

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
    let outcome = setup.read_files(&federation, |options| {
        let outcome = apply(&federation, arguments, options)?;
        // The triples are durable by now. What is left unfinished is completed at the next start.
        if let Err(error) = federation.indexer().finish() {
            tracing::warn!("the index is not complete: {error}");
        } else if let Err(error) = federation.catalog().merge() {
            tracing::warn!("the log is not merged for now: {error}");
        }
        Ok(outcome)
    })?;
    let after = triples(&federation, name);
    let change = match outcome {
        Outcome::Added(_) => format!("added {} to {name}", counted(after - before, "triple")),
        Outcome::Replaced { added, removed } => {
            format!("added {} and removed {} in {name}", counted(added, "triple"), grouped(removed))
        }
    };
    writeln!(io::stderr(), "{change}, which now has {}", counted(after, "triple"))?;
    if let Outcome::Added(Some(sign)) = outcome {
        tracing::warn!(
            "{name} seems to have had a version of these files already ({}), and now has both merged; with --replace it holds just the files that are named",
            printable(&sign)
        );
    }
    Ok(())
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
        return importer.load(name, files, options).map(|(sign, skipped)| (Outcome::Added(sign), skipped));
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
