//! Writes that bring RDF and not SPARQL: those of the Graph Store Protocol.

use std::io::Read;
use std::sync::Arc;
use std::time::Instant;

use confed_store::load::{Document, Format, LoadOptions, Loader};
use confed_store::{Change, Quads, Term};
use oxrdfio::RdfFormat;

use super::{Federation, Part, Transaction};
use crate::Error;

/// The most bytes in a JSON-LD context that is fetched.
const MAX_CONTEXT: u64 = 16 << 20;

#[derive(Clone, Debug)]
pub struct Upload {
    pub store: String,
    pub part: Part,
    /// Whether what the part holds goes first.
    pub replaces: bool,
    /// `None` lets the content decide.
    pub format: Option<RdfFormat>,
    /// What relative IRIs resolve against.
    pub base: Option<String>,
}

impl Federation {
    /// The limits and the means for reading a document that a client sends or names.
    pub(crate) fn upload_options(&self) -> LoadOptions {
        LoadOptions { max_bytes: self.limits().upload_size, ..self.file_options() }
    }

    /// Those for a file that the operator names.
    pub fn file_options(&self) -> LoadOptions {
        let (allowed, time) = (self.allowed().clone(), self.limits().query_time);
        let context = move |url: &str| {
            let (start, accept) = (Instant::now(), "application/ld+json, application/json;q=0.9");
            let document =
                confed_remote::fetch_document(url, accept, &allowed, MAX_CONTEXT, &|| start.elapsed() < time);
            document.map(|document| document.body).map_err(|cause| cause.to_string())
        };
        LoadOptions {
            max_entity_bytes: self.limits().xml_entities,
            contexts: Some(Arc::new(context)),
            ..LoadOptions::default()
        }
    }

    /// Gives whether this made a new named graph. Other writers wait while `bytes` is read, so it should be at hand.
    pub fn upload(&self, upload: &Upload, bytes: impl Read + Send) -> Result<bool, Error> {
        self.upload_all(upload, [bytes])
    }

    /// As [`Self::upload`], with several documents in one transaction.
    pub fn upload_all(
        &self,
        upload: &Upload,
        documents: impl IntoIterator<Item = impl Read + Send>,
    ) -> Result<bool, Error> {
        let Upload { store, part, replaces, format, base } = upload;
        self.write(|transaction| {
            transaction.snapshot().local(store)?;
            let is_new = transaction.snapshot().graph(store, part).is_err();
            let mut change =
                if *replaces && !is_new { transaction.snapshot().dropping(store, part)? } else { Change::default() };
            let only_graph = match part {
                Part::Dataset => None,
                Part::Default => Some(None),
                Part::Named(iri) => {
                    oxrdf::NamedNodeRef::new(iri).map_err(|_| Error::InvalidIri(iri.clone()))?;
                    let name = transaction.with_dictionary(|dictionary| Ok(dictionary.intern(Term::Iri(iri))?))?;
                    (change.created, change.dropped) = (vec![name], Vec::new());
                    Some(Some(name))
                }
            };
            let format = format.map_or(Format::Unknown, Format::Declared);
            let document = Document { name: "the upload".to_owned(), format, base: base.clone(), only_graph };
            for bytes in documents {
                change.added.append(transaction.read(&document, bytes, &self.upload_options())?);
            }
            transaction.change(store, &change).map(|()| is_new)
        })
    }

    /// Removes a named graph, or empties the default graph or the whole store.
    pub fn drop_part(&self, store: &str, part: &Part) -> Result<(), Error> {
        self.write(|transaction| transaction.change(store, &transaction.snapshot().dropping(store, part)?))
    }
}

impl Transaction<'_> {
    pub fn read(
        &mut self,
        document: &Document,
        bytes: impl Read + Send,
        options: &LoadOptions,
    ) -> Result<Quads, Error> {
        let loader = Loader::new(&self.after.dictionary);
        let loaded = loader.document(document, bytes, options)?;
        self.after.dictionary = loader.finish();
        Ok(loaded.quads)
    }
}
