//! Which variables only the leaves of one join have, so that it may drop them when it is done with them.

use confed_sparql::algebra::{Algebra, Leaf, Pattern, VarSet};

/// By variable: its places in the query's leaves, or `None` if something else has it too.
pub(super) struct Uses(Vec<Option<usize>>);

impl Uses {
    pub fn of(query: &Algebra) -> Self {
        let mut read = query.template.vars();
        read.extend(query.projection.iter().copied());
        query.pattern.walk(&mut |pattern| {
            pattern.expressions().into_iter().for_each(|expr| read.extend(expr.inputs().iter()));
            match pattern {
                Pattern::Select { modifiers, .. } => read.extend(modifiers.vars.iter().copied()),
                Pattern::Group { keys, .. } => read.extend(keys.iter().copied()),
                Pattern::Values(values) => read.extend(values.columns.iter().map(|column| column.0)),
                Pattern::Extend { assignments, .. } => read.extend(assignments.iter().map(|own| own.0)),
                _ => {}
            }
        });
        let mut places = vec![Some(0); query.variables.first_unused().0 as usize];
        read.iter().for_each(|var| places[var.0 as usize] = None);
        for var in query.leaves.iter().flat_map(Leaf::vars) {
            places[var.0 as usize].iter_mut().for_each(|count| *count += 1);
        }
        Self(places)
    }

    pub fn only_in<'p>(&self, parts: impl Iterator<Item = &'p Pattern>) -> VarSet {
        let mut places = Vec::from_iter(parts.filter_map(Pattern::as_leaf).flat_map(Leaf::vars));
        places.sort_unstable();
        let own = places.chunk_by(|a, b| a == b).filter(|same| self.0[same[0].0 as usize] == Some(same.len()));
        own.map(|same| same[0]).collect()
    }
}
