//! Brings documents into a store: uploads, files, and what `LOAD` fetches.

use std::cell::Cell;
use std::io::Read;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Instant;

use confed_store::bulk::{Progress, Stage};
use confed_store::grammar::has_scheme;
use confed_store::load::{
    Context, ContextFetcher, Document, Format, LoadOptions, Loaded, Loader, Skipped, TableSettings, rdf_files,
};
use confed_store::{Change, Dataset, Term};

use crate::bulk_change::is_large;
use crate::bulk_load::BulkLoad;
use crate::provenance::FileStamp;
use crate::staging::log_warnings;
use crate::transaction::check_name;
use crate::versions::{sign_of_uploaded_version, sign_of_version};
use crate::{Catalog, CatalogError, ChangeCounts, GraphSelection, Refreshed, Staged, Transaction};

/// The most bytes in a JSON-LD context that is fetched.
const MAX_CONTEXT: u64 = 16 << 20;

#[derive(Clone, Debug, Default)]
pub struct Upload {
    pub store: String,
    pub part: GraphSelection,
    /// Whether those graphs are emptied first.
    pub replaces: bool,
    /// Whether it is an error if the documents have no triples.
    pub refuses_empty: bool,
    pub lenient: bool,
}

/// One document of an upload.
pub struct UploadPart<R> {
    /// What errors call it.
    pub name: String,
    pub format: Format,
    /// What relative IRIs resolve against.
    pub base: Option<String>,
    /// The encoding that its sender names. Only a table can have one that its content does not show.
    pub charset: Option<String>,
    pub bytes: R,
}

impl<R> UploadPart<R> {
    /// The content decides its format.
    pub fn of(bytes: R) -> Self {
        Self { name: "the upload".to_owned(), format: Format::Unknown, base: None, charset: None, bytes }
    }
}

#[derive(Debug)]
pub struct Uploaded {
    pub counts: ChangeCounts,
    pub skipped: Vec<Skipped>,
    /// Whether it made a named graph.
    pub is_new: bool,
    /// About terms that are not valid, and about what was guessed of a table.
    pub warnings: Vec<String>,
    /// Why it looks like another version of what the store had, if it does and has replaced nothing.
    pub sign_of_version: Option<String>,
}

/// What there is to tell of files that were added.
#[derive(Debug)]
pub struct Imported {
    pub skipped: Vec<Skipped>,
    /// As of an upload.
    pub warnings: Vec<String>,
    /// Why they look like another version of what the store had, if they do.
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
        self.upload_all(upload, [UploadPart::of(bytes)]).map(|uploaded| uploaded.is_new)
    }

    /// As [`Self::upload`], with several documents in one transaction.
    pub fn upload_all(
        &self,
        upload: &Upload,
        documents: impl IntoIterator<Item = UploadPart<impl Read + Send>>,
    ) -> Result<Uploaded, CatalogError> {
        let Upload { store, part, replaces, refuses_empty, lenient } = upload;
        self.0.snapshot().check_writable(store)?;
        let options = self.for_store(store, &LoadOptions { lenient: *lenient, ..self.upload_options() });
        let mut staged = self.stage(&options, |loader, options| {
            let only_graph = match part {
                GraphSelection::Dataset => None,
                GraphSelection::Default => Some(None),
                GraphSelection::Named(iri) if has_scheme(iri) => Some(Some(iri.clone())),
                GraphSelection::Named(iri) => return Err(CatalogError::InvalidIri(iri.clone())),
            };
            let mut all = Loaded::default();
            for UploadPart { name, format, base, charset, bytes } in documents {
                let document = Document { name, format, base, only_graph: only_graph.clone(), is_on_disk: false };
                let table =
                    charset.map_or_else(|| options.table.clone(), |own| options.table.with_charset(&own).into());
                all.append(loader.document(&document, bytes, &LoadOptions { table, ..options.clone() })?);
            }
            // The store may take tables of several kinds, one at a time.
            all.warnings.extend(options.table.check_columns(&all).err().map(|fault| fault.to_string()));
            Ok(all)
        })?;
        if *refuses_empty && staged.loaded.quad_count == 0 {
            return Err(CatalogError::WouldEmpty(store.clone()));
        }
        let (warnings, skipped) = (staged.loaded.warnings.clone(), std::mem::take(&mut staged.loaded.skipped));
        let replaced = if *replaces { self.0.snapshot().quad_count(store, part).unwrap_or(0) } else { 0 };
        let sign = Cell::new(None);
        let on_read = &|old: &Dataset, new: &Dataset, terms: &_| {
            sign.set(if *replaces { None } else { sign_of_uploaded_version(old, new, terms, self.0.space().memory()) });
        };
        let uploaded = |is_new, counts| Uploaded { is_new, counts, skipped, warnings, sign_of_version: sign.take() };
        if is_large(staged.loaded.quad_count + replaced, &self.0.space()) {
            let load =
                BulkLoad { store, creates: None, replaces: replaces.then_some(part), staged: Some(staged), on_read };
            return self.0.rebuild(|rebuild| {
                let is_new = rebuild.base.graph(store, part).is_err();
                load.run(rebuild, &Progress::default()).map(|counts| uploaded(is_new, counts))
            });
        }
        self.0.write(|transaction| {
            transaction.snapshot().check_writable(store)?;
            let is_new = transaction.snapshot().graph(store, part).is_err();
            let mut change =
                if *replaces && !is_new { transaction.snapshot().dropping(store, part)? } else { Change::default() };
            if change.removed.len() == transaction.snapshot().store(store)?.asserted().len() {
                transaction.set_prefixes(store, Default::default())?;
            }
            transaction.add_prefixes(store, &staged.loaded.prefixes)?;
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
            Ok(uploaded(is_new, transaction.counts()))
        })
    }

    /// The options with the store's own settings for tables, unless they have some.
    fn for_store(&self, store: &str, options: &LoadOptions) -> LoadOptions {
        let own = || self.0.snapshot().local(store).ok().map(|local| local.provenance.table.clone());
        LoadOptions { table: stated_table(options).or_else(own).unwrap_or_default(), ..options.clone() }
    }

    fn stage_files(&self, store: &str, files: &[PathBuf], options: &LoadOptions) -> Result<Staged, CatalogError> {
        check_name(store)?;
        self.0.snapshot().find(store).map_or(Ok(()), |_| self.0.snapshot().check_writable(store))?;
        options.progress.begin(Stage::Reading, rdf_files(files)?.iter().map(|file| FileStamp::of(file).bytes).sum());
        self.stage(&self.for_store(store, options), |loader, options| Ok(loader.files(files, options)?))
    }

    /// Adds files to a store, all or nothing. The store is made if there is none of this name.
    pub fn load(&self, name: &str, files: &[PathBuf], options: &LoadOptions) -> Result<Imported, CatalogError> {
        let (mut staged, index, sign) =
            (self.stage_files(name, files, options)?, self.0.settings().index, Cell::new(None));
        let (warnings, skipped) = (staged.loaded.warnings.clone(), std::mem::take(&mut staged.loaded.skipped));
        let on_read =
            &|old: &_, new: &_, terms: &_| sign.set(sign_of_version(old, new, terms, Some(self.0.space().memory())));
        if is_large(staged.loaded.quad_count, &self.0.space()) || self.0.snapshot().members().is_empty() {
            let load = BulkLoad { store: name, creates: Some(index), replaces: None, staged: Some(staged), on_read };
            self.0.rebuild(|rebuild| load.run(rebuild, &options.progress))?;
        } else {
            self.0.write(|transaction| {
                transaction.create_if_missing(name, index)?;
                transaction.add_prefixes(name, &staged.loaded.prefixes)?;
                let (change, after) = (Change::adding(transaction.adopt(&staged)?), &transaction.after);
                on_read(after.local(name)?.written(), &Dataset::default().changed(&change), &after.dictionary);
                transaction.change(name, &change)
            })?;
        }
        if let Some(table) = stated_table(options) {
            self.0.write(|transaction| transaction.edit_provenance(name, |own| own.table = table))?;
        }
        Ok(Imported { skipped, warnings, sign_of_version: sign.take() })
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
            transaction.set_prefixes(name, loaded.prefixes.clone())?;
            if let Some(table) = stated_table(options) {
                transaction.edit_provenance(name, |own| own.table = table)?;
            }
            let refreshed = transaction.after.compared(name, parsed, &loaded, space, &options.progress)?;
            let result = transaction.after.refreshed(name, &refreshed, space, &options.progress)?;
            rebuild.install_changed(result, &[name], &|_, _| Ok(Change::default()))?;
            Ok((refreshed, loaded.skipped))
        })
    }
}

/// Settings that were given take the place of the store's own, for its later tables too.
fn stated_table(options: &LoadOptions) -> Option<Arc<TableSettings>> {
    (!options.table.is_default()).then(|| options.table.clone())
}
