//! Which terms of a dictionary some datasets use. The others are what deletions have left behind.

use confed_matrix::Ranks;
use confed_segment::Space;

use crate::bulk::{BuildError, Progress};
use crate::dictionary::TERM_BYTES;
use crate::{Dataset, Dictionary, Renumbering, TermId, TermSorter};

pub struct UsedTerms(Ranks);

impl UsedTerms {
    /// `rdf:type` is always among them. It takes three bits for each term.
    pub fn by<'a>(datasets: impl IntoIterator<Item = &'a Dataset>, dictionary: &Dictionary) -> Self {
        let mut bits = vec![0u32; dictionary.next_id().0.div_ceil(32) as usize];
        let mut mark = |id: TermId| bits[id.0 as usize / 32] |= 1 << (id.0 % 32);
        mark(TermId::TYPE);
        for dataset in datasets {
            dataset.union().visit_nodes(&mut mark);
            dataset.union().relations().for_each(|(predicate, _)| mark(predicate));
            dataset.named_graphs().names().for_each(&mut mark);
        }
        Self(Ranks::of_bits(&bits))
    }

    /// Ascending.
    pub fn ids(&self) -> impl Iterator<Item = TermId> {
        self.0.rows().map(TermId)
    }

    /// A term's position among them.
    #[inline]
    pub fn position(&self, id: TermId) -> Option<TermId> {
        let (is_used, position) = self.0.find(id.0);
        is_used.then_some(TermId(position))
    }

    /// Their share of [`Dictionary::bytes`].
    pub fn bytes(&self, dictionary: &Dictionary) -> usize {
        if self.0.count() == dictionary.next_id().0 as usize {
            return dictionary.bytes();
        }
        let mut reader = dictionary.reader();
        self.ids().map(|id| reader.key(id).len() + TERM_BYTES).sum()
    }

    /// A dictionary of just these terms, in order.
    pub fn compacted(
        &self,
        dictionary: &Dictionary,
        space: &Space,
        progress: &Progress,
    ) -> Result<(Dictionary, Renumbering), BuildError> {
        let (mut sorter, mut reader) = (TermSorter::new(space), dictionary.reader());
        self.ids().try_for_each(|id| sorter.push(reader.key(id)))?;
        sorter.finish(self.0.rows(), dictionary.next_id().0, progress)
    }
}
