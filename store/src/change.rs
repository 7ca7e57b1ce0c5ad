//! A write to a dataset, as the quads and graphs that it adds and removes.

use serde::{Deserialize, Serialize};

use crate::{Graph, GraphName, Quads, TermId};

/// What a write does to a dataset, in the order of the fields. Any part may hold what changes nothing.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Change {
    pub removed: Quads,
    pub added: Quads,
    /// Named graphs that exist afterwards, even if empty.
    pub created: Vec<TermId>,
    /// Named graphs that cease to exist, if they are empty by now.
    pub dropped: Vec<TermId>,
}

impl Change {
    pub fn adding(added: Quads) -> Self {
        Self { added, ..Self::default() }
    }

    /// Empties these graphs, and drops those that are named.
    pub fn dropping<'a>(graphs: impl IntoIterator<Item = (GraphName, &'a Graph)>) -> Self {
        let mut change = Self::default();
        for (name, graph) in graphs {
            change.removed.add(name, graph.triples().collect());
            change.dropped.extend(name);
        }
        change
    }

    /// The number of quads and graphs that it names.
    pub fn len(&self) -> usize {
        self.removed.len() + self.added.len() + self.created.len() + self.dropped.len()
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Adds what `other` touches. The result is not the two changes in sequence, and is only input for [`Self::net`].
    pub fn absorb(&mut self, other: Self) {
        self.removed.append(other.removed);
        self.added.append(other.added);
        self.created.extend(other.created);
        self.dropped.extend(other.dropped);
    }
}
