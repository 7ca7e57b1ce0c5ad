//! A local store: the quads that were written to it, and the dataset that queries see.

use confed_segment::{DiskFault, Space};
use serde::{Deserialize, Serialize};

use crate::rdfs::Rules;
use crate::{Change, Dataset, Dictionary, Graph, Triples};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct StoreOptions {
    /// Queries take the union of all graphs for the default graph.
    pub union_default_graph: bool,
    pub entailment: Entailment,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Entailment {
    #[default]
    None,
    /// What follows from subclasses, subproperties, domains and ranges.
    Rdfs,
}

#[derive(Clone, Debug, Default)]
pub struct Store {
    asserted: Dataset,
    closure: Option<Dataset>,
    options: StoreOptions,
}

/// Just what a write changed in the union of a store's visible graphs.
#[derive(Clone, Debug, Default)]
pub struct Difference {
    pub added: Triples,
    pub removed: Triples,
}

impl Store {
    pub fn new(
        asserted: Dataset,
        options: StoreOptions,
        dictionary: &Dictionary,
        space: &Space,
    ) -> Result<Self, DiskFault> {
        let closure =
            (options.entailment == Entailment::Rdfs).then(|| Rules::new(dictionary).closure(&asserted, space));
        Ok(Self { closure: closure.transpose()?, asserted, options })
    }

    /// The caller vouches that `closure` is what [`Self::closure`] would give.
    pub fn new_unchecked(asserted: Dataset, closure: Option<Dataset>, options: StoreOptions) -> Self {
        Self { asserted, closure, options }
    }

    /// The asserted quads and all that they entail. `None` without entailment.
    pub fn closure(&self) -> Option<&Dataset> {
        self.closure.as_ref()
    }

    pub fn options(&self) -> StoreOptions {
        self.options
    }

    /// What was written: the quads that updates change and that the Graph Store Protocol gives back.
    pub fn asserted(&self) -> &Dataset {
        &self.asserted
    }

    /// What queries and the index see.
    pub fn visible(&self) -> &Dataset {
        self.closure.as_ref().unwrap_or(&self.asserted)
    }

    /// The default graph of queries.
    pub fn default_graph(&self) -> &Graph {
        if self.options.union_default_graph { self.visible().union() } else { self.visible().default_graph() }
    }

    /// The dictionary has the terms of the change.
    pub fn changed(&self, change: &Change, dictionary: &Dictionary) -> (Self, Difference) {
        let asserted = self.asserted.changed(change);
        let entail =
            |closure| Rules::new(dictionary).changed(closure, &asserted, change.net(&self.asserted, &asserted));
        let (closure, entailed) = self.closure.as_ref().map(entail).unzip();
        let store = Self { asserted, closure, options: self.options };

        let (touched, before, after) =
            (entailed.as_ref().unwrap_or(change), self.visible().union(), store.visible().union());
        let added = touched.added.merged().only_in(after, before);
        let removed = touched.removed.merged().only_in(before, after);
        (store, Difference { added, removed })
    }
}

/// A store's position among the members of one snapshot of a federation, which are sorted by name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct MemberId(pub usize);
