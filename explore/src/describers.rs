//! Which local stores *describe* each term: have it as a subject.

use confed_query::{Budget, LimitError};
use confed_store::{Dictionary, Graph, MemberId, TermId};
use foldhash::HashMap;

pub(crate) struct Describers {
    /// For each term, the number of its set of stores. Few sets occur, however many stores there are.
    numbers: Vec<u32>,
    /// Each ascends. The first is empty.
    sets: Vec<Vec<MemberId>>,
}

impl Describers {
    /// Takes the stores in ascending order. Only the triples of the predicates that `counts` describe anything.
    pub fn of<'a>(
        graphs: impl Iterator<Item = (MemberId, &'a Graph)>,
        counts: impl Fn(TermId) -> bool,
        dictionary: &Dictionary,
        budget: &Budget,
    ) -> Result<Self, LimitError> {
        let terms = dictionary.next_id().0 as usize;
        budget.reserve(size_of::<u32>() * terms)?;
        let (mut numbers, mut sets) = (vec![0; terms], vec![Vec::new()]);
        for (member, graph) in graphs {
            // The sets from `first` on have this store.
            let (first, mut extended) = (sets.len() as u32, HashMap::default());
            for (_, relation) in graph.relations().filter(|own| counts(own.0)) {
                budget.check()?;
                for subject in relation.forward().filled_rows() {
                    let number = &mut numbers[subject as usize];
                    if *number < first {
                        *number = *extended.entry(*number).or_insert_with(|| {
                            sets.push([&sets[*number as usize][..], &[member]].concat());
                            sets.len() as u32 - 1
                        });
                    }
                }
            }
            budget.reserve(sets[first as usize..].iter().map(|set| size_of_val(&set[..]) + size_of_val(set)).sum())?;
        }
        Ok(Self { numbers, sets })
    }

    pub fn of_term(&self, term: u32) -> &[MemberId] {
        &self.sets[self.numbers[term as usize] as usize]
    }

    /// Each set of several stores, with the number of terms that just these describe, and the first of those.
    pub fn shared(&self) -> impl Iterator<Item = (&[MemberId], u64, u32)> {
        let mut found = vec![(0, 0); self.sets.len()];
        for (term, &number) in self.numbers.iter().enumerate().rev() {
            found[number as usize] = (found[number as usize].0 + 1, term as u32);
        }
        let sets = self.sets.iter().zip(found).filter(|(set, (count, _))| set.len() > 1 && *count > 0);
        sets.map(|(set, (count, first))| (&set[..], count, first))
    }
}
