//! Finds the literals of the local stores by their words.

use confed_limits::{Budget, LimitError};
use confed_store::{MemberId, Phrase, TermId, Words};

use crate::{Catalog, Snapshot};

/// The memory of a match, here and as a row of `VALUES`.
const MATCH_BYTES: usize = 48;

impl Catalog {
    /// The word index of a snapshot. The first search builds it, and has the data folder keep it.
    pub fn words(&self, snapshot: &Snapshot, budget: &Budget) -> Result<Words, LimitError> {
        let is_worth_saving = snapshot.dictionary.lacks_many_words();
        let words = snapshot.dictionary.words(&self.space(), budget).map_err(|stopped| budget.reason(stopped))?;
        if is_worth_saving {
            self.merge_soon();
        }
        Ok(words)
    }

    /// The matching literals in any graph of some stores, each with its score, best first. Remote stores give none.
    pub fn literals_matching(
        &self,
        snapshot: &Snapshot,
        members: &[MemberId],
        phrase: &Phrase,
        budget: &Budget,
    ) -> Result<Vec<(TermId, f64)>, LimitError> {
        let words = self.words(snapshot, budget)?;
        let found = words.matching(phrase, 0..u32::MAX);
        budget.reserve(MATCH_BYTES * found.len())?;
        let (ids, mut is_used) = (Vec::from_iter(found.iter().map(|found| found.id.0)), vec![false; found.len()]);
        for store in members.iter().filter_map(|&member| snapshot[member].store()) {
            budget.check()?;
            store.visible().union().visit_incident(&ids, true, |position, _, _| is_used[position] = true);
        }
        let used = Vec::from_iter(found.into_iter().zip(is_used).filter(|own| own.1).map(|own| own.0));
        let mut scored = Vec::from_iter(used.iter().map(|found| found.id).zip(words.scores(phrase, &used)));
        scored.sort_by(|one, other| other.1.total_cmp(&one.1));
        Ok(scored)
    }
}
