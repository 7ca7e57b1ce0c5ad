//! `confed diff`.

use std::io::Write;

use confed_explore::Releases;
use confed_store::wording::{counted, grouped};

use super::arguments::{Diff, FederationArguments};
use super::failure::Failure;
use super::setup::Setup;
use super::terminal::{Output, note, printable};

pub fn run(arguments: &Diff) -> Result<(), Failure> {
    let Diff { old, new, lenient, allow_service, .. } = arguments;
    let setup = Setup::new(&FederationArguments {
        lenient: *lenient,
        allow_service: allow_service.clone(),
        ..Default::default()
    })?;
    let releases = setup.read_files(&setup.open()?, |options| Releases::read(old, new, options))?;
    releases.warnings.iter().for_each(|warning| tracing::warn!("{}", printable(warning)));
    let mut out = Output::new();
    if arguments.index {
        write!(out, "{}", releases.patterns(setup.settings.index, arguments.all))?;
        return Ok(out.flush()?);
    }
    let patch = releases.patch();
    write!(out, "{patch}")?;
    out.flush()?;
    Ok(note(&match patch.counts().map(|count| count as u64) {
        [0, 0] => "the two have the same triples".to_owned(),
        [removed, added] => format!("{} added, {} removed", counted(added, "triple"), grouped(removed)),
    })?)
}
