//! `LOAD`, from the hosts that the operator allows.

use confed_store::Change;
use confed_store::load::{Document, Format};
use oxrdfio::RdfFormat;
use spargebra::term::GraphName;

use super::Updater;
use crate::Error;

const RDF: &str = "text/turtle, application/n-triples, application/n-quads, application/trig, \
                   application/rdf+xml;q=0.9, application/ld+json;q=0.8, */*;q=0.1";

impl Updater<'_, '_> {
    pub(super) fn load(&mut self, source: &str, destination: &GraphName) -> Result<Change, Error> {
        let (options, keep_going) = (self.federation.upload_options(), &|| self.budget.check().is_ok());
        let fetched =
            confed_remote::fetch_document(source, RDF, self.federation.allowed(), options.max_bytes, keep_going);
        self.budget.check()?;
        let fetched = fetched.map_err(|cause| Error::of_stranger(source, &cause))?;

        let mut change = match destination {
            GraphName::NamedNode(iri) => self.creating(iri.as_str())?,
            GraphName::DefaultGraph => Change::default(),
        };
        // Servers often call every file plain text, so the content has the last word.
        let format =
            fetched.media_type.as_deref().filter(|&media| media != "text/plain").and_then(RdfFormat::from_media_type);
        let document = Document {
            name: format!("<{source}>"),
            format: format.map_or(Format::Unknown, Format::Likely),
            base: Some(fetched.url),
            only_graph: change.created.first().map(|&graph| Some(graph)),
        };
        change.added =
            self.transaction.read(&document, fetched.body.as_slice(), &options).map_err(|error| match error {
                // The request itself is well formed.
                Error::Load(error) if !error.is_past_limit() => Error::Impossible(error.to_string()),
                other => other,
            })?;
        Ok(change)
    }
}
