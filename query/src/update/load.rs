//! `LOAD`, from the hosts that the operator allows.

use confed_store::load::{Document, Format};
use confed_store::{Change, Term};
use oxrdfio::RdfFormat;
use spargebra::GraphUpdateOperation as Step;
use spargebra::term::GraphName;

use super::Updater;
use crate::federation::Staged;
use crate::syntax::ParsedOperation;
use crate::{Budget, Error, Federation};

const RDF: &str = "text/turtle, application/n-triples, application/n-quads, application/trig, \
                   application/rdf+xml;q=0.9, application/ld+json;q=0.8, */*;q=0.1";

/// `None` for a `LOAD SILENT` that failed.
pub(super) type Download = Option<Staged>;

impl Federation {
    pub(super) fn download_all(&self, operations: &[ParsedOperation], budget: &Budget) -> Result<Vec<Download>, Error> {
        let mut downloads = Vec::new();
        for step in operations.iter().flat_map(|operation| &operation.steps) {
            if let Step::Load { silent, source, destination } = step {
                downloads.push(match self.download(source.as_str(), destination, budget) {
                    Err(_) if *silent => budget.check().map(|()| None)?,
                    outcome => Some(outcome?),
                });
            }
        }
        Ok(downloads)
    }

    fn download(&self, source: &str, destination: &GraphName, budget: &Budget) -> Result<Staged, Error> {
        let options = self.upload_options();
        let fetched = budget.receiving(|keep_going| {
            confed_client::fetch_document(source, RDF, self.allowed(), options.max_bytes, keep_going)
        })?;
        let fetched = fetched.map_err(|cause| Error::of_stranger(source, &cause))?;
        let _body = budget.hold(fetched.body.len())?;
        // Servers often call every file plain text, so the content has the last word.
        let format =
            fetched.media_type.as_deref().filter(|&media| media != "text/plain").and_then(RdfFormat::from_media_type);
        self.stage(&options, |loader, options| {
            let document = Document {
                name: format!("<{source}>"),
                format: format.map_or(Format::Unknown, Format::Likely),
                base: Some(fetched.url),
                only_graph: match destination {
                    GraphName::NamedNode(iri) => Some(Some(loader.intern(Term::Iri(iri.as_str()))?)),
                    GraphName::DefaultGraph => None,
                },
                is_on_disk: false,
            };
            loader.document(&document, fetched.body.as_slice(), options).map_err(|error| match error.into() {
                // The request itself is well formed.
                Error::Load(error) if !error.is_past_limit() => Error::Impossible(error.to_string()),
                other => other,
            })
        })
    }
}

impl Updater<'_, '_> {
    pub(super) fn load(&mut self, destination: &GraphName) -> Result<Change, Error> {
        let Some(Some(staged)) = self.downloads.next() else { return Ok(Change::default()) };
        let added = self.transaction.adopt(staged.loaded.quads.clone(), staged)?;
        Ok(match destination {
            GraphName::NamedNode(iri) => Change { added, ..self.creating(iri.as_str())? },
            GraphName::DefaultGraph => Change::adding(added),
        })
    }
}
