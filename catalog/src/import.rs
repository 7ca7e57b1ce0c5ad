//! Brings RDF documents into a store: uploads, files, and what `LOAD` fetches.

use std::cell::Cell;
use std::io::Read;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Instant;

use confed_store::bulk::{Progress, Stage};
use confed_store::grammar::has_scheme;
use confed_store::load::{Context, ContextFetcher, Document, Format, LoadOptions, Loaded, Loader, Skipped, rdf_files};
use confed_store::{Change, Dataset, Term};
use oxrdfio::RdfFormat;

use crate::bulk_change::is_large;
use crate::bulk_load::BulkLoad;
use crate::member::FileStamp;
use crate::staging::log_warnings;
use crate::transaction::check_name;
use crate::versions::{sign_of_uploaded_version, sign_of_version};
use crate::{Catalog, CatalogError, GraphSelection, Refreshed, Staged, Transaction};

/// The most bytes in a JSON-LD context that is fetched.
const MAX_CONTEXT: u64 = 16 << 20;

#[derive(Clone, Debug)]
pub struct Upload {
    pub store: String,
    pub part: GraphSelection,
    /// Whether those graphs are emptied first.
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
    /// About terms that are not valid, and were loaded as written.
    pub warnings: Vec<String>,
    /// Why it looks like another version of what the store had, if it does and has replaced nothing.
    pub sign_of_version: Option<String>,
}

pub struct Importer(pub Catalog);

impl Importer {
    /// `read` gets the options with this handle's budget in them.
    pub fn stage(
        &self,
        options: &LoadOptions,
        read: impl FnOnce(&Loader, &LoadOptions) -> Result<Loaded, CatalogError>,
    ) -> Result<Staged, CatalogError> {
        let (loader, mut options) = (Loader::new(&self.0.space()), options.clone());
        if let Some(budget) = self.0.budget() {
            options.budget = budget.clone();
            options.contexts = options.contexts.and(Some(self.context_fetcher()));
        }
        let staged = read(&loader, &options).and_then(|loaded| Ok(Staged { loaded, parsed: loader.finish()? }));
        staged.inspect(|staged| log_warnings(&staged.loaded)).map_err(|error| self.0.explain(error))
    }

    /// The limits and the means for reading a document that a client sends or names.
    pub fn upload_options(&self) -> LoadOptions {
        LoadOptions { max_bytes: self.0.limits().upload_size, ..self.file_options() }
    }

    /// The same for a file that the operator names.
    pub fn file_options(&self) -> LoadOptions {
        LoadOptions {
            max_entity_bytes: self.0.limits().xml_entities,
            contexts: Some(self.context_fetcher()),
            ..LoadOptions::default()
        }
    }

    fn context_fetcher(&self) -> ContextFetcher {
        let (allowed, time, budget) = (self.0.allowed().clone(), self.0.limits().query_time, self.0.budget().cloned());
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
    pub fn upload(&self, upload: &Upload, bytes: impl Read + Send) -> Result<bool, CatalogError> {
        self.upload_all(upload, [bytes]).map(|uploaded| uploaded.is_new)
    }

    /// As [`Self::upload`], with several documents in one transaction.
    pub fn upload_all(
        &self,
        upload: &Upload,
        documents: impl IntoIterator<Item = impl Read + Send>,
    ) -> Result<Uploaded, CatalogError> {
        let Upload { store, part, replaces, format, base } = upload;
        self.0.snapshot().check_writable(store)?;
        let staged = self.stage(&self.upload_options(), |loader, options| {
            let only_graph = match part {
                GraphSelection::Dataset => None,
                GraphSelection::Default => Some(None),
                GraphSelection::Named(iri) if has_scheme(iri) => Some(Some(iri.clone())),
                GraphSelection::Named(iri) => return Err(CatalogError::InvalidIri(iri.clone())),
            };
            let (name, format) = ("the upload".to_owned(), format.map_or(Format::Unknown, Format::Declared));
            let document = Document { name, format, base: base.clone(), only_graph, is_on_disk: false };
            let mut all = Loaded::default();
            for bytes in documents {
                all.append(loader.document(&document, bytes, options)?);
            }
            Ok(all)
        })?;
        let replaced = if *replaces { self.0.snapshot().quad_count(store, part).unwrap_or(0) } else { 0 };
        let sign = Cell::new(None);
        let on_read = &|old: &Dataset, new: &Dataset, terms: &_| {
            sign.set(if *replaces { None } else { sign_of_uploaded_version(old, new, terms, self.0.space().memory()) });
        };
        let uploaded = |is_new, warnings| Uploaded { is_new, warnings, sign_of_version: sign.take() };
        if is_large(staged.loaded.quad_count + replaced, &self.0.space()) {
            let warnings = staged.loaded.warnings.clone();
            let load =
                BulkLoad { store, creates: None, replaces: replaces.then_some(part), staged: Some(staged), on_read };
            return self.0.rebuild(|rebuild| {
                let is_new = rebuild.base.graph(store, part).is_err();
                load.run(rebuild, &Progress::default()).map(|()| uploaded(is_new, warnings))
            });
        }
        self.0.write(|transaction| {
            transaction.snapshot().check_writable(store)?;
            let is_new = transaction.snapshot().graph(store, part).is_err();
            let mut change =
                if *replaces && !is_new { transaction.snapshot().dropping(store, part)? } else { Change::default() };
            change.added = transaction.adopt(&staged)?;
            let old = transaction.after.local(store)?.written();
            if !(*replaces || is_new || old.is_empty()) {
                on_read(old, &Dataset::default().changed(&change), &transaction.after.dictionary);
            }
            if let GraphSelection::Named(iri) = part {
                let name = transaction.with_dictionary(|dictionary| dictionary.intern(Term::Iri(iri)))?;
                (change.created, change.dropped) = (vec![name], Vec::new());
            }
            transaction.change(store, &change)?;
            Ok(uploaded(is_new, staged.loaded.warnings))
        })
    }

    fn stage_files(&self, store: &str, files: &[PathBuf], options: &LoadOptions) -> Result<Staged, CatalogError> {
        check_name(store)?;
        self.0.snapshot().find(store).map_or(Ok(()), |_| self.0.snapshot().check_writable(store))?;
        options.progress.begin(Stage::Reading, rdf_files(files)?.iter().map(|file| FileStamp::of(file).bytes).sum());
        self.stage(options, |loader, options| Ok(loader.files(files, options)?))
    }

    /// Adds files to a store, all or nothing. The store is made if there is none of this name.
    ///
    /// Gives why the files look like another version of what the store had, if they do, and what was skipped.
    pub fn load(
        &self,
        name: &str,
        files: &[PathBuf],
        options: &LoadOptions,
    ) -> Result<(Option<String>, Vec<Skipped>), CatalogError> {
        let (mut staged, index, sign) =
            (self.stage_files(name, files, options)?, self.0.settings().index, Cell::new(None));
        let skipped = std::mem::take(&mut staged.loaded.skipped);
        let on_read =
            &|old: &_, new: &_, terms: &_| sign.set(sign_of_version(old, new, terms, Some(self.0.space().memory())));
        if is_large(staged.loaded.quad_count, &self.0.space()) || self.0.snapshot().members().is_empty() {
            let load = BulkLoad { store: name, creates: Some(index), replaces: None, staged: Some(staged), on_read };
            self.0.rebuild(|rebuild| load.run(rebuild, &options.progress))?;
        } else {
            self.0.write(|transaction| {
                transaction.create_if_missing(name, index)?;
                let (change, after) = (Change::adding(transaction.adopt(&staged)?), &transaction.after);
                on_read(after.local(name)?.written(), &Dataset::default().changed(&change), &after.dictionary);
                transaction.change(name, &change)
            })?;
        }
        Ok((sign.take(), skipped))
    }

    /// Makes a store hold just these files, by applying the difference. Writes that come meanwhile are undone.
    pub fn replace(
        &self,
        name: &str,
        files: &[PathBuf],
        options: &LoadOptions,
    ) -> Result<(Refreshed, Vec<Skipped>), CatalogError> {
        let Staged { loaded, parsed } = self.stage_files(name, files, options)?;
        if loaded.quad_count == 0 {
            return Err(CatalogError::WouldEmpty(name.to_owned()));
        }
        self.0.rebuild(|rebuild| {
            let (mut transaction, space) = (Transaction::new(&rebuild.base), &rebuild.space);
            transaction.create_if_missing(name, self.0.settings().index)?;
            let refreshed = transaction.after.compared(name, parsed, &loaded, space, &options.progress)?;
            let result = transaction.after.refreshed(name, &refreshed, space, &options.progress)?;
            rebuild.install_changed(result, &[name], &|_, _| Ok(Change::default()))?;
            Ok((refreshed, loaded.skipped))
        })
    }
}
