//! A write to a dataset, as the quads and graphs that it adds and removes.

use foldhash::HashMap;
use serde::{Deserialize, Serialize};

use crate::{Quads, TermId};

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

    /// One change that does what these net changes do in turn: the last change to each quad and graph wins.
    pub fn in_sequence(mut changes: Vec<Self>) -> Self {
        if changes.iter().all(|change| change.removed.is_empty() && change.dropped.is_empty()) {
            let mut all = changes.pop().unwrap_or_default();
            changes.into_iter().for_each(|change| all.absorb(change));
            return all;
        }
        let (mut quads, mut graphs) = (HashMap::default(), HashMap::default());
        for change in changes {
            for (is_there, part) in [(false, &change.removed), (true, &change.added)] {
                quads.extend(part.iter().map(|quad| (quad, is_there)));
            }
            graphs.extend(change.created.into_iter().map(|name| (name, true)));
            graphs.extend(change.dropped.into_iter().map(|name| (name, false)));
        }
        let mut all = Self::default();
        for ((graph, triple), is_there) in quads {
            if is_there { &mut all.added } else { &mut all.removed }.push(graph, triple);
        }
        for (name, is_there) in graphs {
            if is_there { &mut all.created } else { &mut all.dropped }.push(name);
        }
        all
    }

    /// The same change with other ids.
    pub fn mapped<E>(&self, mut id: impl FnMut(TermId) -> Result<TermId, E>) -> Result<Self, E> {
        Ok(Self {
            removed: self.removed.mapped(&mut id)?,
            added: self.added.mapped(&mut id)?,
            created: self.created.iter().copied().map(&mut id).collect::<Result<_, _>>()?,
            dropped: self.dropped.iter().copied().map(&mut id).collect::<Result<_, _>>()?,
        })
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
