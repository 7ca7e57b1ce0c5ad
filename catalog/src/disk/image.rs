//! All that is kept of a snapshot: the dictionary, each local store's data, and a header in JSON with the rest.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::SystemTime;

use confed_index::{Index, StoredIndex};
use confed_limits::Limits;
use confed_segment::{Decoder, DiskFault, Encoder, Persistent, Sealed, Space};
use confed_sparql::StoredRules;
use confed_store::bulk::BuildError;
use confed_store::{Dataset, Dictionary, IriRewrite, Store, StoreOptions};
use serde::{Deserialize, Serialize};

use crate::member::{MemberKind, StoreData, seen_and_original};
use crate::provenance::Provenance;
use crate::remote::SavedRemote;
use crate::snapshot::Garbage;
use crate::{CatalogError, Member, RemoteStore, Snapshot};

#[derive(Default)]
pub(crate) struct Image {
    pub header: Header,
    pub dictionary: Dictionary,
    /// Of the local stores and the mirrors.
    pub data: BTreeMap<String, StoreData>,
}

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Header {
    pub rules: SavedRules,
    pub garbage: Garbage,
    pub members: BTreeMap<String, About>,
}

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct SavedRules {
    text: String,
    configured: String,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct About {
    options: StoreOptions,
    pub updated: SystemTime,
    #[serde(flatten)]
    provenance: Arc<Provenance>,
    edited: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    remote: Option<SavedRemote>,
    #[serde(default, skip_serializing_if = "IriRewrite::is_empty")]
    rewrite: IriRewrite,
}

pub(crate) fn json(value: &impl Serialize) -> Vec<u8> {
    serde_json::to_vec(value).expect("these records have nothing that JSON cannot hold")
}

impl SavedRules {
    pub fn of(snapshot: &Snapshot) -> Self {
        Self { text: snapshot.rules.text().to_owned(), configured: snapshot.configured_rules.to_string() }
    }
}

impl About {
    pub fn of(member: &Member) -> Self {
        let local = member.local();
        Self {
            options: local.map(|local| local.store.options()).unwrap_or_default(),
            updated: member.updated,
            provenance: local.map(|local| local.provenance.clone()).unwrap_or_default(),
            edited: local.is_some_and(|local| local.is_edited),
            remote: member.source().map(RemoteStore::saved),
            rewrite: local.map(|local| local.rewrite().clone()).unwrap_or_default(),
        }
    }

    /// Whether it is that of a local store or a mirror.
    pub fn has_data(&self) -> bool {
        self.remote.as_ref().is_none_or(SavedRemote::is_copied)
    }

    /// A store's data from its quads as they were written, which is all that a backup has of them.
    pub fn derive(
        &self,
        written: Dataset,
        index: Index,
        dictionary: &mut Dictionary,
        space: &Space,
    ) -> Result<StoreData, BuildError> {
        let (seen, original) = seen_and_original(written, &self.rewrite, dictionary, space)?;
        Ok(StoreData::of(&Store::new(seen, self.options, dictionary, space)?, original.as_ref(), index.into()))
    }

    fn into_member(self, name: String, data: Option<StoreData>) -> Option<Member> {
        let local = data.map(|data| data.into_store(self.options, &self.rewrite, self.provenance, self.edited));
        let kind = match (local, self.remote.map(|saved| RemoteStore::restored(saved, self.updated))) {
            (Some(local), Some(source)) => MemberKind::Mirror(local, source?),
            (None, Some(source)) => MemberKind::Remote(source?),
            (local, None) => MemberKind::Local(local?),
        };
        Some(Member { name, updated: self.updated, kind })
    }
}

impl Header {
    pub fn of(snapshot: &Snapshot) -> Self {
        let members = snapshot.members.iter().map(|member| (member.name.clone(), About::of(member))).collect();
        Self { rules: SavedRules::of(snapshot), garbage: snapshot.garbage, members }
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        json(self)
    }
}

impl Image {
    /// The error names what cannot be read.
    pub fn into_snapshot(mut self) -> Result<Snapshot, String> {
        let Header { rules: saved, garbage, members } = self.header;
        let member = |(name, about): (String, About)| {
            let (data, failure) = (self.data.remove(&name), format!("store {name:?}"));
            about.into_member(name, data).map(Arc::new).ok_or(failure)
        };
        let members = members.into_iter().map(member).collect::<Result<_, _>>()?;
        // The rules were within the limits when they were stored. Lower limits must not keep the folder from opening.
        let lenient = Limits { query_depth: usize::MAX, query_parts: usize::MAX, ..Limits::default() };
        let rules = StoredRules::parse(&saved.text, &lenient);
        let rules = Arc::new(rules.map_err(|error: CatalogError| format!("the text of the rules ({error})"))?);
        let (dictionary, configured_rules) = (self.dictionary, saved.configured.into());
        Ok(Snapshot { dictionary, numbering: Arc::default(), garbage, members, rules, configured_rules })
    }
}

impl Persistent for Image {
    fn save(&self, out: &mut Encoder) -> Result<(), DiskFault> {
        out.value(&self.header.to_bytes());
        self.dictionary.save(out)?;
        out.value(&self.data.len());
        for (name, StoreData { datasets, index }) in &self.data {
            out.value(name);
            datasets.iter().try_for_each(|dataset| dataset.save(out))?;
            index.save(out)?;
        }
        self.dictionary.save_words(out)
    }

    fn load(input: &mut Decoder<'_>) -> Option<Self> {
        let (header, dictionary) = (serde_json::from_slice(&input.value::<Vec<u8>>()?).ok()?, Dictionary::load(input)?);
        let data = (0..input.value::<usize>()?).map(|_| {
            let name = input.value()?;
            let datasets = [Persistent::load(input)?, Persistent::load(input)?, Persistent::load(input)?];
            Some((name, StoreData { datasets, index: StoredIndex::load(input)? }))
        });
        let data = data.collect::<Option<_>>()?;
        dictionary.load_words(input).map(|()| Self { header, dictionary, data })
    }
}

/// The same snapshot with all its data in segments, and the description of that for a manifest.
pub(crate) fn sealed(mut snapshot: Snapshot, space: &Space) -> Result<(Snapshot, Sealed), DiskFault> {
    if !space.has_folder() {
        return Ok((snapshot, Sealed::default()));
    }
    let data =
        snapshot.members.iter().filter_map(|member| Some((member.name.clone(), member.local()?.data()))).collect();
    let (mut image, sealed) =
        space.seal_all(Image { header: Header::of(&snapshot), dictionary: snapshot.dictionary, data })?;
    snapshot.dictionary = image.dictionary;
    for member in &mut snapshot.members {
        let Some(mut data) = image.data.remove(&member.name) else { continue };
        if let Some(local) = Arc::make_mut(member).kind.local_mut() {
            data.index.succeed(&local.index);
            *local = local.with_data(data);
        }
    }
    Ok((snapshot, sealed))
}
