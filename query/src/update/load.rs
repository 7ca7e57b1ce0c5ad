//! `LOAD`, from the hosts that the operator allows.

use confed_catalog::{CatalogError, RemoteFailure, Staged, receiving};
use confed_limits::Budget;
use confed_sparql::update::{Action, Operation};
use confed_store::Change;
use confed_store::load::{Document, Format};
use oxrdfio::RdfFormat;

use super::updater::Updater;
use crate::{Error, Federation, UpdateError};

const RDF: &str = "text/turtle, application/n-triples, application/n-quads, application/trig, \
                   application/rdf+xml;q=0.9, application/ld+json;q=0.8, */*;q=0.1";

/// One for each `LOAD`. `None` for a `LOAD SILENT` that failed.
pub(super) fn download_all(
    federation: &Federation,
    operations: &[Operation],
    budget: &Budget,
) -> Result<Vec<Option<Staged>>, Error> {
    let mut downloads = Vec::new();
    for action in operations.iter().flat_map(|operation| &operation.actions) {
        if let Action::Load { url, into, silent } = action {
            downloads.push(match download(federation, url, into.as_deref(), budget) {
                Err(_) if *silent => budget.check().map(|()| None)?,
                outcome => Some(outcome?),
            });
        }
    }
    Ok(downloads)
}

fn download(federation: &Federation, source: &str, graph: Option<&str>, budget: &Budget) -> Result<Staged, Error> {
    let options = federation.importer().upload_options();
    let fetched = receiving(budget, |keep_going| {
        confed_client::fetch_document(source, RDF, federation.catalog().allowed(), options.max_bytes, keep_going)
    })?;
    let fetched = fetched.map_err(|cause| RemoteFailure::external(source, &cause))?;
    let _body = budget.hold(fetched.body.len())?;
    // Servers often call every file plain text, so the content has the last word.
    let format =
        fetched.media_type.as_deref().filter(|&media| media != "text/plain").and_then(RdfFormat::from_media_type);
    let staged = federation.importer().stage(&options, |loader, options| {
        let document = Document {
            name: format!("<{source}>"),
            format: format.map_or(Format::Unknown, Format::Likely),
            base: Some(fetched.url),
            only_graph: graph.map(|iri| Some(iri.to_owned())),
            is_on_disk: false,
        };
        Ok(loader.document(&document, fetched.body.as_slice(), options)?)
    });
    staged.map_err(|error| match error {
        CatalogError::Load(error) if !error.is_past_limit() => UpdateError::BrokenDocument(error).into(),
        other => other.into(),
    })
}

impl Updater<'_, '_> {
    pub(super) fn load(&mut self, graph: Option<&str>) -> Result<Change, Error> {
        let Some(Some(staged)) = self.downloads.next() else { return Ok(Change::default()) };
        let added = self.transaction.adopt(staged)?;
        Ok(Change { added, ..self.creating(graph)? })
    }
}
