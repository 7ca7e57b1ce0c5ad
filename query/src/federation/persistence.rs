//! A snapshot as the streams of a data folder, and a transaction as edits to them. See `docs/storage.md`.

use std::path::Path;
use std::sync::Arc;
use std::time::SystemTime;

use confed_index::Index;
use confed_store::disk::{Edit, Journal, Streams};
use confed_store::{Dataset, Dictionary, Store, StoreOptions, TermId};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::member::FileStamp;
use super::remote::{Remote, Saved};
use super::sweep::Litter;
use super::transaction::Pending;
use super::{Member, Snapshot, Transaction};
use crate::{Error, Limits, StoredRules};

pub(super) const TERMS: &str = "terms";
pub(super) const RULES: &str = "rules";
const REMOVED: &str = "removed";
const TIDY: &str = "tidy";
const STORE: &str = "store/";

#[derive(Serialize, Deserialize)]
struct About {
    options: StoreOptions,
    updated: SystemTime,
    files: Arc<Vec<FileStamp>>,
    edited: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    remote: Option<Saved>,
}

#[derive(Default, Serialize, Deserialize)]
struct Rules {
    text: String,
    configured: String,
}

/// The data folder, if there is one.
pub(super) struct Persistence(Option<Journal>);

impl Persistence {
    pub fn open(folder: Option<&Path>) -> Result<(Self, Snapshot), Error> {
        let Some(folder) = folder else { return Ok((Self(None), Snapshot::default())) };
        let (journal, snapshot) = Journal::open(folder, decode)?;
        Ok((Self(Some(journal)), snapshot))
    }

    pub fn close(&mut self) {
        self.0 = None;
    }

    /// The transaction's snapshot, once it is durable.
    pub fn commit(&mut self, transaction: Transaction<'_>) -> Result<Snapshot, Error> {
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

pub(super) fn store_stream(store: &str, part: &str) -> String {
    format!("{STORE}{store}/{part}")
}

/// Appends the increments, unless there are none to be had or a new image is due.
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
    if before.litter.removed_quads != after.litter.removed_quads {
        edits.push((REMOVED.to_owned(), Edit::Replace(json(&after.litter.removed_quads))));
    }
    if before.litter.tidy_bytes != after.litter.tidy_bytes {
        edits.push((TIDY.to_owned(), Edit::Replace(json(&after.litter.tidy_bytes))));
    }
    for (name, pending) in pending {
        match after.search(name) {
            Ok(position) => edits.extend(member_edits(&after.members[position], pending, journal)),
            Err(_) => edits.extend(["about", "data", "index"].map(|part| (store_stream(name, part), Edit::Remove))),
        }
    }
    edits
}

pub(super) fn rules_record(snapshot: &Snapshot) -> Vec<u8> {
    json(&Rules { text: snapshot.rules.text().to_owned(), configured: snapshot.configured_rules.to_string() })
}

pub(super) fn about_record(member: &Member) -> Vec<u8> {
    json(&About {
        options: member.store.options(),
        updated: member.updated,
        files: member.files.clone(),
        edited: member.is_edited,
        remote: member.remote.as_ref().map(Remote::saved),
    })
}

fn member_edits(member: &Member, pending: &Pending, journal: &Journal) -> Vec<(String, Edit)> {
    let name = |part| store_stream(&member.name, part);
    let changes = pending.changes.as_ref().map(|changes| changes.iter().map(|change| change.to_record()).collect());
    let mut edits = vec![(name("about"), Edit::Replace(about_record(member)))];
    edits.extend(stream(name("data"), changes, || member.store.asserted().to_record(), journal));
    edits.extend(stream(name("index"), pending.index.clone(), || member.index.to_bytes(), journal));
    edits
}

/// The error names what cannot be read.
pub(super) fn decode(mut streams: Streams) -> Result<Snapshot, String> {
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
        let dataset = dataset.filter(|dataset| super::backup::is_within(dataset, dictionary.next_id()));
        let about: About = serde_json::from_slice(records(name, "about").first()?).ok()?;
        let (image, increments) = records(name, "index").split_first()?;
        let (store, index) =
            (Store::new(dataset?, about.options, &dictionary), Index::from_bytes(image, increments, &dictionary)?);
        Some(Arc::new(Member {
            name: name.to_owned(),
            store,
            index,
            updated: about.updated,
            files: about.files,
            is_edited: about.edited,
            remote: match about.remote {
                Some(saved) => Some(Remote::restored(saved, about.updated)?),
                None => None,
            },
        }))
    };
    let members =
        names.par_iter().zip(datasets).map(|(name, dataset)| member(name, dataset).ok_or(format!("store {name:?}")));
    let members = members.collect::<Result<_, _>>()?;

    let saved: Rules = optional_json(&streams, RULES)?;
    // They were within the limits when they were stored, and lowering those must not lock anyone out.
    let lenient = Limits { query_depth: usize::MAX, query_parts: usize::MAX, ..Limits::default() };
    let rules = Arc::new(
        StoredRules::parse(&saved.text, &lenient).map_err(|error| format!("the text of the rules ({error})"))?,
    );
    let litter =
        Litter { removed_quads: optional_json(&streams, REMOVED)?, tidy_bytes: optional_json(&streams, TIDY)? };
    let configured_rules = saved.configured.into();
    Ok(Snapshot { dictionary, numbering: Arc::default(), litter, members, rules, configured_rules })
}

fn optional_json<T: Default + for<'a> Deserialize<'a>>(streams: &Streams, name: &str) -> Result<T, String> {
    let record = streams.get(name).and_then(|records| records.first());
    record.map_or_else(
        || Ok(T::default()),
        |record| serde_json::from_slice(record).map_err(|_| format!("the stream {name:?}")),
    )
}
