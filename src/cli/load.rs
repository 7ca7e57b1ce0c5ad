//! `confed load`.

use std::io::{self, Write};

use super::arguments::{FederationArguments, Load};
use super::setup::Setup;
use super::{Failure, progress};

pub fn run(arguments: &Load) -> Result<(), Failure> {
    let Load { data, config, lenient, allow_service, name, files } = arguments;
    let (data, config, allow_service) = (data.clone(), config.clone(), allow_service.clone());
    let setup = Setup::new(&FederationArguments {
        data,
        config,
        lenient: *lenient,
        allow_service,
        ..FederationArguments::default()
    })?;
    if setup.settings.data.is_none() {
        return Err(Failure::Usage("the configuration names no data folder; add --data DIR".to_owned()));
    }
    setup.settings.limits.with_stack(|| {
        let federation = confed_query::Federation::open(setup.settings.clone())?;
        let size = || {
            federation
                .snapshot()
                .member(name)
                .ok()
                .and_then(|member| member.store())
                .map_or(0, |store| store.asserted().len())
        };
        let before = size();
        setup.read_files(&federation, files, |options| federation.load(name, files, options))?;
        // The triples are durable by now. An index that is left unfinished is completed at the next start.
        if let Err(error) = progress::finish_indexing(&federation) {
            tracing::warn!("the index is not complete: {error}");
        }
        Ok(writeln!(io::stderr(), "added {} triples to {name}, which now has {}", size() - before, size())?)
    })
}
