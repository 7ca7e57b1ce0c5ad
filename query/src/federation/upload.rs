//! Writes that bring RDF and not SPARQL: those of the Graph Store Protocol.

use std::io::Read;
use std::sync::Arc;
use std::time::Instant;

use confed_store::grammar::has_scheme;
use confed_store::load::{Context, ContextFetcher, Document, Format, LoadOptions, Loaded};
use confed_store::{Change, Term};
use oxrdfio::RdfFormat;

use super::{Federation, Part};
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

#[derive(Clone, Debug)]
pub struct Uploaded {
    /// Whether it made a named graph.
    pub is_new: bool,
    /// Of terms that are not valid, and were loaded as written.
    pub warnings: Vec<String>,
}

impl Federation {
    /// The limits and the means for reading a document that a client sends or names.
    pub(crate) fn upload_options(&self) -> LoadOptions {
        LoadOptions { max_bytes: self.limits().upload_size, ..self.file_options() }
    }

    /// Those for a file that the operator names.
    pub fn file_options(&self) -> LoadOptions {
        LoadOptions {
            max_entity_bytes: self.limits().xml_entities,
            contexts: Some(self.context_fetcher()),
            ..LoadOptions::default()
        }
    }

    pub(super) fn context_fetcher(&self) -> ContextFetcher {
        let (allowed, time, budget) = (self.allowed().clone(), self.limits().query_time, self.budget.clone());
        Arc::new(move |url| {
            let start = Instant::now();
            let keep_going = || start.elapsed() < time && budget.as_ref().is_none_or(|budget| budget.check().is_ok());
            let document = confed_client::fetch_json_ld(url, &allowed, MAX_CONTEXT, &keep_going);
            document
                .map(|document| Context { url: document.url, json: document.body })
                .map_err(|cause| cause.to_string())
        })
    }

    /// Gives whether this made a new named graph.
    pub fn upload(&self, upload: &Upload, bytes: impl Read + Send) -> Result<bool, Error> {
        self.upload_all(upload, [bytes]).map(|uploaded| uploaded.is_new)
    }

    /// As [`Self::upload`], with several documents in one transaction.
    pub fn upload_all(
        &self,
        upload: &Upload,
        documents: impl IntoIterator<Item = impl Read + Send>,
    ) -> Result<Uploaded, Error> {
        let Upload { store, part, replaces, format, base } = upload;
        self.snapshot().local(store)?;
        let mut staged = self.stage(&self.upload_options(), |loader, options| {
            let only_graph = match part {
                Part::Dataset => None,
                Part::Default => Some(None),
                Part::Named(iri) if has_scheme(iri) => Some(Some(loader.intern(Term::Iri(iri))?)),
                Part::Named(iri) => return Err(Error::InvalidIri(iri.clone())),
            };
            let (name, format) = ("the upload".to_owned(), format.map_or(Format::Unknown, Format::Declared));
            let document = Document { name, format, base: base.clone(), only_graph, is_on_disk: false };
            let mut all = Loaded::default();
            for bytes in documents {
                all.append(loader.document(&document, bytes, options)?);
            }
            Ok(all)
        })?;
        self.write(|transaction| {
            transaction.snapshot().local(store)?;
            let is_new = transaction.snapshot().graph(store, part).is_err();
            let mut change =
                if *replaces && !is_new { transaction.snapshot().dropping(store, part)? } else { Change::default() };
            change.added = transaction.adopt(staged.take_quads(), &staged)?;
            if let Part::Named(iri) = part {
                let name = transaction.with_dictionary(|dictionary| Ok(dictionary.intern(Term::Iri(iri))?))?;
                (change.created, change.dropped) = (vec![name], Vec::new());
            }
            transaction.change(store, &change)?;
            Ok(Uploaded { is_new, warnings: staged.loaded.warnings })
        })
    }

    /// Removes a named graph, or empties the default graph or the whole store.
    pub fn drop_part(&self, store: &str, part: &Part) -> Result<(), Error> {
        self.write(|transaction| transaction.change(store, &transaction.snapshot().dropping(store, part)?))
    }
}
