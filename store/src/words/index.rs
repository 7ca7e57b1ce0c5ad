//! The word index of one part of a dictionary, and how it is built.

use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use confed_matrix::{Budget, Stopped};
use confed_segment::{Decoder, DiskFault, Encoder, Persistent, Space};
use parking_lot::Mutex;
use rayon::prelude::*;

use super::folding::VERSION;
use super::postings::{Postings, PostingsBuilder};
use crate::{Term, TermId};

/// The ids that one thread indexes between two checks of the budget.
const IDS_AT_ONCE: u32 = 1 << 18;
/// Fewer terms are indexed too quickly to be worth a write to disk.
pub(crate) const FEW_TERMS: u32 = 1 << 14;

/// Calls its second argument with each literal in a range of ids.
pub(crate) type Literals<'a> = &'a (dyn Fn(Range<u32>, &mut dyn FnMut(TermId, Term<'_>)) + Sync);

#[derive(Debug, Default)]
pub(crate) struct WordIndex {
    built: Mutex<Built>,
    /// Held by the one search that builds, which the others wait for.
    building: Mutex<()>,
}

/// The index of a part's first terms. A search that is stopped leaves it for the next to go on with.
#[derive(Clone, Debug, Default)]
pub(crate) struct Built {
    pub terms: u32,
    pub postings: Vec<Arc<Postings>>,
}

impl WordIndex {
    pub fn built(&self) -> Built {
        self.built.lock().clone()
    }

    pub fn offer(&self, other: Built) {
        let mut built = self.built.lock();
        if other.terms >= built.terms {
            *built = other;
        }
    }

    /// Indexes the rest of the part, which has these ids.
    pub fn complete(
        &self,
        ids: Range<u32>,
        literals: Literals<'_>,
        space: &Space,
        budget: &dyn Budget,
    ) -> Result<(), Stopped> {
        let next = || ids.start + self.built.lock().terms;
        let threads = rayon::current_num_threads();
        while next() < ids.end {
            budget.check()?;
            let Some(_alone) = self.building.try_lock_for(Duration::from_millis(20)) else { continue };
            let mut built = self.built();
            let starts = (ids.start + built.terms..ids.end).step_by(IDS_AT_ONCE as usize).take(threads);
            let ranges = Vec::from_iter(starts.map(|start| start..ids.end.min(start + IDS_AT_ONCE)));
            built.terms += ranges.iter().map(|range| range.len() as u32).sum::<u32>();
            built.postings.par_extend(ranges.into_par_iter().flat_map_iter(|range| index(range, literals, space)));
            self.offer(built);
        }
        Ok(())
    }
}

fn index(ids: Range<u32>, literals: Literals<'_>, space: &Space) -> Vec<Arc<Postings>> {
    let (most, is_large) =
        ((space.memory() / 2 / rayon::current_num_threads()).min(1 << 30), ids.len() as u32 >= FEW_TERMS);
    let (mut builder, mut all) = (PostingsBuilder::default(), Vec::new());
    let mut finish = |builder: PostingsBuilder| {
        let own = Built { terms: 0, postings: Vec::from_iter(builder.finish().map(Arc::new)) };
        // On a full disk it stays in memory, and the search goes on.
        all.extend(is_large.then(|| space.seal(own.clone()).ok()).flatten().unwrap_or(own).postings);
    };
    literals(ids, &mut |id, literal| {
        builder.push(id, literal);
        if builder.bytes() > most {
            finish(std::mem::take(&mut builder));
        }
    });
    finish(builder);
    all
}

impl Persistent for Built {
    fn save(&self, out: &mut Encoder) -> Result<(), DiskFault> {
        out.value(&(VERSION, self.terms, self.postings.len()));
        self.postings.iter().try_for_each(|postings| out.shared(postings))
    }

    fn load(input: &mut Decoder<'_>) -> Option<Self> {
        let (version, terms, count): (_, u32, usize) = input.value()?;
        let postings = (0..count).map(|_| input.shared()).collect::<Option<_>>()?;
        Some(if VERSION.eq(&version) { Self { terms, postings } } else { Self::default() })
    }
}
