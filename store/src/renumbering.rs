//! From the ids of one dictionary to those of another.

use confed_segment::{DiskFault, Space, Zeroed};
use foldhash::HashMap;

use crate::bulk::{BuildError, DatasetBuilder, Numbers, Progress, Run, SortedRun, Stage};
use crate::{Change, Dataset, Dictionary, DictionaryFull, DictionaryWriter, GraphName, TermId, Triple};

/// The new id of each term that has one.
#[derive(Debug)]
pub struct Renumbering {
    /// For each old id below `known`, its new one plus 1, or 0 for a term that was dropped. `None` if all keep theirs.
    table: Option<Zeroed<u32>>,
    known: u32,
    /// The terms that have been carried over since, if their ids differ.
    later: HashMap<TermId, TermId>,
    /// The old ids up to here have all been carried over, or dropped.
    carried: u32,
}

impl Renumbering {
    /// For a dictionary that has all terms of this one, under the same ids.
    pub fn keeping(dictionary: &Dictionary) -> Self {
        let known = dictionary.next_id().0;
        Self { table: None, known, later: HashMap::default(), carried: known }
    }

    pub fn is_identity(&self) -> bool {
        self.table.is_none() && self.later.is_empty()
    }

    /// The number of old ids.
    pub fn old_count(&self) -> u32 {
        self.carried
    }

    #[inline]
    pub fn get(&self, old: TermId) -> Option<TermId> {
        let listed = match &self.table {
            Some(table) if old.0 < self.known => table[old.0 as usize].checked_sub(1).map(TermId),
            None if old.0 < self.known => Some(old),
            _ => None,
        };
        listed.or_else(|| self.later.get(&old).copied()).or((self.known..self.carried).contains(&old.0).then_some(old))
    }

    /// Adds the terms that the old dictionary has gained to the new one.
    pub fn catch_up(&mut self, old: &Dictionary, new: &mut DictionaryWriter) -> Result<(), DictionaryFull> {
        let mut reader = old.reader();
        for id in (self.carried..old.next_id().0).map(TermId) {
            let own = new.intern_key(reader.key(id))?;
            self.later.extend((own != id).then_some((id, own)));
        }
        self.carried = old.next_id().0;
        Ok(())
    }

    /// The same change in new ids. Its terms that were dropped are added to the new dictionary again.
    pub fn change(
        &mut self,
        change: &Change,
        old: &Dictionary,
        new: &mut DictionaryWriter,
    ) -> Result<Change, DictionaryFull> {
        let mut reader = old.reader();
        change.mapped(|id| match self.get(id) {
            Some(own) => Ok(own),
            None => new.intern_key(reader.key(id)).map(|own| *self.later.entry(id).or_insert(own)),
        })
    }

    /// The dataset of these graphs and quads in new ids. `None` if one of their terms has none.
    pub fn dataset(
        &self,
        names: impl Iterator<Item = TermId>,
        quads: impl Iterator<Item = (GraphName, Triple)>,
        space: &Space,
        progress: &Progress,
    ) -> Result<Option<Dataset>, DiskFault> {
        let mut builder = DatasetBuilder::new(space);
        for name in names {
            let Some(name) = self.get(name) else { return Ok(None) };
            builder.create(name)?;
        }
        progress.begin(Stage::SortingTriples, 0);
        for (name, triple) in quads {
            let name = name.map_or(Some(None), |name| self.get(name).map(Some));
            let (Some(name), [Some(s), Some(p), Some(o)]) = (name, triple.map(|id| self.get(id))) else {
                return Ok(None);
            };
            builder.push(name, [s, p, o])?;
        }
        builder.finish(progress).map(Some)
    }
}

/// Makes a new dictionary, in order, of terms that come by ascending id.
pub struct TermSorter<'a> {
    space: &'a Space,
    run: Run,
    sorted: Vec<SortedRun>,
}

impl<'a> TermSorter<'a> {
    pub fn new(space: &'a Space) -> Self {
        Self { space, run: Run::default(), sorted: Vec::new() }
    }

    /// Takes what [`Term::write_key`](crate::Term::write_key) wrote.
    pub fn push(&mut self, key: &str) -> Result<(), DiskFault> {
        self.run.keys.push_unlisted(key);
        if self.run.is_full(self.space) {
            self.sorted.push(self.run.drain_sorted(self.space)?);
        }
        Ok(())
    }

    /// `old_ids` has the id of each term that was pushed, and all are below `known`.
    pub fn finish(
        mut self,
        mut old_ids: impl Iterator<Item = u32>,
        known: u32,
        progress: &Progress,
    ) -> Result<(Dictionary, Renumbering), BuildError> {
        self.sorted.push(std::mem::take(&mut self.run).drain_sorted(self.space)?);
        let (numbers, dictionary) =
            Numbers::in_order(&self.sorted, &Dictionary::default(), self.space, progress, |_, _| ())?;
        let mut table = Zeroed::new(known as usize, self.space)?;
        for (position, run) in self.sorted.iter().enumerate() {
            let ids = (0..run.positions.len() as u32).map(numbers.of_run(&self.sorted, position));
            ids.zip(old_ids.by_ref()).for_each(|(new, old)| table[old as usize] = new.0 + 1);
        }
        Ok((dictionary, Renumbering { table: Some(table), known, later: HashMap::default(), carried: known }))
    }
}
