//! A snapshot as the streams of a data folder, and a transaction as edits to them. See `docs/storage.md`.

use std::borrow::Cow;
use std::path::Path;
use std::sync::Arc;
use std::time::SystemTime;

use confed_index::Index;
use confed_limits::Limits;
use confed_sparql::StoredRules;
use confed_store::disk::{Edit, Journal, Streams};
use confed_store::{Dataset, Dictionary, IriRewrite, Store, StoreOptions, TermId};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::member::{FileStamp, LocalStore, MemberKind, seen_and_original};
use crate::remote::SavedRemote;
use crate::snapshot::Garbage;
use crate::transaction::Pending;
use crate::{CatalogError, Member, RemoteStore, Snapshot, Transaction};

pub(crate) const TERMS: &str = "terms";
pub(crate) const RULES: &str = "rules";
const REMOVED_QUADS: &str = "removed";
const BYTES_WHEN_CHECKED: &str = "tidy";
const STORE: &str = "store/";

#[derive(Serialize, Deserialize)]
struct About {
    options: StoreOptions,
    updated: SystemTime,
    files: Arc<Vec<FileStamp>>,
    edited: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    remote: Option<SavedRemote>,
    #[serde(default, skip_serializing_if = "IriRewrite::is_empty")]
    rewrite: IriRewrite,
}

#[derive(Default, Serialize, Deserialize)]
struct SavedRules {
    text: String,
    configured: String,
}

/// The data folder, if there is one.
pub(crate) struct Persistence(Option<Journal>);

impl Persistence {
    pub fn open(folder: Option<&Path>) -> Result<(Self, Snapshot), CatalogError> {
        let Some(folder) = folder else { return Ok((Self(None), Snapshot::default())) };
        let (journal, snapshot) = Journal::open(folder, decode)?;
        Ok((Self(Some(journal)), snapshot))
    }

    pub fn close(&mut self) {
        self.0 = None;
    }

    /// The transaction's snapshot, once it is durable.
    pub fn commit(&mut self, transaction: Transaction<'_>) -> Result<Snapshot, CatalogError> {
        if let Some(journal) = &mut self.0 {
            let edits = edits(&transaction, journal);
            if !edits.is_empty() {
                journal.commit(&edits)?;
            }
        }
        Ok(transaction.after)
    }
}

fn json(value: &impl Serialize) -> Vec<u8> {
    serde_json::to_vec(value).expect("these records have nothing that JSON cannot hold")
}

pub(crate) fn store_stream(store: &str, part: &str) -> String {
    format!("{STORE}{store}/{part}")
}

/// Appends the increments to a stream, or replaces it by a full image if they are unknown or too many.
fn stream(
    name: String,
    increments: Option<Vec<Vec<u8>>>,
    image: impl FnOnce() -> Vec<u8>,
    journal: &Journal,
) -> Vec<(String, Edit)> {
    let fits = |records: &Vec<Vec<u8>>| !journal.wants_image(&name, records.iter().map(Vec::len).sum());
    match increments.filter(fits) {
        Some(records) => records.into_iter().map(|record| (name.clone(), Edit::Append(record))).collect(),
        None => vec![(name, Edit::Replace(image()))],
    }
}

fn edits(Transaction { before, after, pending }: &Transaction<'_>, journal: &Journal) -> Vec<(String, Edit)> {
    let mut edits = Vec::new();
    let is_renumbered = !Arc::ptr_eq(&before.numbering, &after.numbering);
    let (known, dictionary) = (before.dictionary.next_id(), &after.dictionary);
    if is_renumbered || known != dictionary.next_id() {
        let is_mostly_old = !is_renumbered && dictionary.next_id().0 - known.0 < known.0;
        let increment = is_mostly_old.then(|| vec![dictionary.record_from(known)]);
        edits.extend(stream(TERMS.to_owned(), increment, || dictionary.record_from(TermId(0)), journal));
    }
    if !Arc::ptr_eq(&before.rules, &after.rules) {
        edits.push((RULES.to_owned(), Edit::Replace(rules_record(after))));
    }
    if before.garbage.removed_quads != after.garbage.removed_quads {
        edits.push((REMOVED_QUADS.to_owned(), Edit::Replace(json(&after.garbage.removed_quads))));
    }
    if before.garbage.bytes_when_checked != after.garbage.bytes_when_checked {
        edits.push((BYTES_WHEN_CHECKED.to_owned(), Edit::Replace(json(&after.garbage.bytes_when_checked))));
    }
    for (name, pending) in pending {
        match after.search(name) {
            Ok(position) => edits.extend(member_edits(&after.members[position], pending, dictionary, journal)),
            Err(_) => edits.extend(["about", "data", "index"].map(|part| (store_stream(name, part), Edit::Remove))),
        }
    }
    edits
}

pub(crate) fn rules_record(snapshot: &Snapshot) -> Vec<u8> {
    json(&SavedRules { text: snapshot.rules.text().to_owned(), configured: snapshot.configured_rules.to_string() })
}

/// The format gives every member data and an index, and those of a remote one are empty unless it is a mirror.
pub(crate) fn stored_part<'a>(member: &'a Member, dictionary: &Dictionary) -> Cow<'a, LocalStore> {
    let empty =
        || LocalStore::new(Dataset::default(), StoreOptions::default(), confed_index::Settings::default(), dictionary);
    member.local().map_or_else(|| Cow::Owned(empty()), Cow::Borrowed)
}

pub(crate) fn about_record(member: &Member, stored: &LocalStore) -> Vec<u8> {
    json(&About {
        options: stored.store.options(),
        updated: member.updated,
        files: stored.files.clone(),
        edited: stored.is_edited,
        remote: member.source().map(RemoteStore::saved),
        rewrite: stored.rewrite().clone(),
    })
}

fn member_edits(member: &Member, pending: &Pending, dictionary: &Dictionary, journal: &Journal) -> Vec<(String, Edit)> {
    let (name, stored) = (|part| store_stream(&member.name, part), stored_part(member, dictionary));
    let changes = pending.changes.as_ref().map(|changes| changes.iter().map(|change| change.to_record()).collect());
    let mut edits = vec![(name("about"), Edit::Replace(about_record(member, &stored)))];
    edits.extend(stream(name("data"), changes, || stored.written().to_record(), journal));
    edits.extend(stream(name("index"), pending.index.clone(), || stored.index.to_bytes(), journal));
    edits
}

/// The error names what cannot be read.
pub(crate) fn decode(mut streams: Streams) -> Result<Snapshot, String> {
    let terms = streams.remove(TERMS);
    let mut names: Vec<&str> =
        streams.keys().filter_map(|key| key.strip_prefix(STORE)?.strip_suffix("/about")).collect();
    names.sort_unstable();
    let records = |name: &str, part: &str| streams.get(&store_stream(name, part)).map_or(&[][..], Vec::as_slice);
    let (dictionary, datasets) = rayon::join(
        || terms.map_or_else(|| Some(Dictionary::default()), Dictionary::from_records),
        || names.par_iter().map(|name| Dataset::from_records(records(name, "data"))).collect::<Vec<_>>(),
    );
    let dictionary = dictionary.ok_or("the dictionary")?;
    let member = |name: &str, dataset: Option<Dataset>| {
        let dataset = dataset.filter(|dataset| is_within(dataset, dictionary.next_id()));
        let about: About = serde_json::from_slice(records(name, "about").first()?).ok()?;
        let (image, increments) = records(name, "index").split_first()?;
        let (seen, original) = seen_and_original(dataset?, &about.rewrite, &dictionary);
        let (store, index) =
            (Store::new(seen, about.options, &dictionary), Index::from_bytes(image, increments, &dictionary)?);
        let local = LocalStore { store, index, original, files: about.files, is_edited: about.edited };
        let kind = match about.remote.map(|saved| RemoteStore::restored(saved, about.updated)) {
            Some(source) if source.as_ref()?.copied.is_some() => MemberKind::Mirror(local, source?),
            Some(source) => MemberKind::Remote(source?),
            None => MemberKind::Local(local),
        };
        Some(Arc::new(Member { name: name.to_owned(), updated: about.updated, kind }))
    };
    let members =
        names.par_iter().zip(datasets).map(|(name, dataset)| member(name, dataset).ok_or(format!("store {name:?}")));
    let members = members.collect::<Result<_, _>>()?;

    let saved: SavedRules = optional_json(&streams, RULES)?;
    // The rules were within the limits when they were stored. Lower limits must not keep the folder from opening.
    let lenient = Limits { query_depth: usize::MAX, query_parts: usize::MAX, ..Limits::default() };
    let rules = Arc::new(
        StoredRules::parse(&saved.text, &lenient)
            .map_err(|error: CatalogError| format!("the text of the rules ({error})"))?,
    );
    let garbage = Garbage {
        removed_quads: optional_json(&streams, REMOVED_QUADS)?,
        bytes_when_checked: optional_json(&streams, BYTES_WHEN_CHECKED)?,
    };
    let configured_rules = saved.configured.into();
    Ok(Snapshot { dictionary, numbering: Arc::default(), garbage, members, rules, configured_rules })
}

fn optional_json<T: Default + for<'a> Deserialize<'a>>(streams: &Streams, name: &str) -> Result<T, String> {
    let record = streams.get(name).and_then(|records| records.first());
    record.map_or_else(
        || Ok(T::default()),
        |record| serde_json::from_slice(record).map_err(|_| format!("the stream {name:?}")),
    )
}

/// Whether the dictionary has every term of the dataset.
fn is_within(dataset: &Dataset, end: TermId) -> bool {
    dataset.graphs().all(|(name, graph)| {
        let mut matrices = graph.relations().flat_map(|(_, relation)| [relation.forward(), relation.backward()]);
        name.into_iter().chain(graph.relations().map(|(predicate, _)| predicate)).all(|id| id < end)
            && matrices.all(|matrix| matrix.fits(end.0))
    })
}
