//! A local store: the quads that were written to it, and the dataset that queries see.

use serde::{Deserialize, Serialize};

use crate::{Change, Dataset, Graph};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct StoreOptions {
    /// Queries take the union of all graphs for the default graph.
    pub union_default_graph: bool,
}

#[derive(Clone, Debug, Default)]
pub struct Store {
    asserted: Dataset,
    options: StoreOptions,
}

impl Store {
    pub fn new(asserted: Dataset, options: StoreOptions) -> Self {
        Self { asserted, options }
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
        &self.asserted
    }

    /// The default graph of queries.
    pub fn default_graph(&self) -> &Graph {
        if self.options.union_default_graph { self.visible().union() } else { self.visible().default_graph() }
    }

    pub fn changed(&self, change: &Change) -> Self {
        Self { asserted: self.asserted.changed(change), options: self.options }
    }
}
