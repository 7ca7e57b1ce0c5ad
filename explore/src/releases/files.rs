//! Two releases that are read from files, into one dictionary of their own.

use std::path::Path;

use confed_index::{Index, Settings, Summary};
use confed_query::{CatalogError, Space};
use confed_store::bulk::Stage;
use confed_store::load::{LoadOptions, Loader, Skipped, rdf_files};
use confed_store::{Dataset, Dictionary, Reload, TermId, TermKind};
use foldhash::{HashMap, HashSet};
use oxrdf::BlankNodeRef;

use super::{Patch, PatternChange};
use crate::labels::labels_in_graphs;

pub struct Releases {
    /// About terms that are not valid, and were read as written.
    pub warnings: Vec<String>,
    reload: Reload,
    /// The labels that blank nodes have in the files, by ascending id. Several files may use the same.
    written: Vec<(TermId, String)>,
}

impl Releases {
    /// Each is a file or a folder. Relative IRIs in the new one resolve as in the old, or all of them would differ.
    pub fn read(old: &Path, new: &Path, options: &LoadOptions) -> Result<(Self, Vec<Skipped>), CatalogError> {
        let (space, loader, progress) = (&Space::default(), Loader::default(), &options.progress);
        let (paths, mut dictionary, mut written) = ([old, new].map(Path::to_owned), Dictionary::default(), Vec::new());
        progress.begin(
            Stage::Reading,
            rdf_files(&paths)?.iter().filter_map(|file| Some(file.metadata().ok()?.len())).sum(),
        );
        let moved = (old.is_dir() == new.is_dir()).then(|| [new, old].map(Path::to_owned));
        let moved = LoadOptions { moved, ..options.clone() };
        let (mut old, new) = (loader.files(&paths[..1], options)?, loader.files(&paths[1..], &moved)?);
        let on_label = |id, label: &[u8]| written.push((id, String::from_utf8_lossy(label).into_owned()));
        let numbered = loader.finish()?.numbered_with_labels(&mut dictionary, space, progress, on_label)?;
        let datasets =
            rayon::join(|| numbered.dataset(&old, space, progress), || numbered.dataset(&new, space, progress));
        let reload = Reload::new(&datasets.0?, &datasets.1?, &dictionary, usize::MAX);
        old.append(new);
        Ok((Self { warnings: old.warnings, reload, written }, old.skipped))
    }

    /// A blank node of the old release has the label that it has there, so that the patch applies to that file.
    pub fn patch(&self) -> Patch<'_> {
        let (mut patch, mut owners) = (Patch::of(&self.reload), HashMap::<&str, TermId>::default());
        // The old release was read first, so its nodes have the lower ids.
        for (id, label) in self.written.iter().filter(|(_, label)| BlankNodeRef::new(label).is_ok()) {
            owners.entry(label).or_insert(*id);
        }
        let blanks = HashSet::from_iter(patch.terms().filter(|&id| self.reload.dictionary.kind(id) == TermKind::Blank));
        let label = |id: TermId| {
            let own =
                self.written.binary_search_by_key(&id, |own| own.0).ok().map(|position| &self.written[position].1);
            own.filter(|label| owners.get(label.as_str()) == Some(&id)).cloned().unwrap_or_else(|| {
                let mut made = format!("b{}", id.0);
                while owners.contains_key(made.as_str()) {
                    made.push('x');
                }
                made
            })
        };
        patch.labels = blanks.into_iter().map(|id| (id, label(id))).collect();
        patch
    }

    /// With `all`, also those that only follow from a smaller one.
    pub fn patterns(&self, settings: Settings, all: bool) -> PatternChange {
        let Reload { old, fresh, dictionary, .. } = &self.reload;
        let summary = |dataset: &Dataset| {
            let index = Index::new(dataset.union(), dictionary, settings).completed(dataset.union(), dictionary);
            Summary::new(index, dictionary.clone())
        };
        let (before, after) = rayon::join(|| summary(old), || summary(fresh));
        let mut change = PatternChange::between(&before, &after, all);
        change.labels = labels_in_graphs(change.iris(), [fresh.union(), old.union()].into_iter(), dictionary);
        change
    }
}
