//! The order in which a join gives out the matches of a batch's rows.
//!
//! As a rule a row gives all its matches before the next has its turn. Inside `EXISTS` one may be enough, so each row
//! gives one, and those that are still undecided after that round give more and more.

use crate::batch::BATCH_ROWS;
use crate::context::Scope;

/// How many times as many matches a row gives in each round as in the last.
const GROWTH: usize = 4;

#[derive(Default)]
pub(crate) struct Turns {
    /// Up to `waiting`, those for the next round. From `next` on, those of this one.
    rows: Vec<u32>,
    waiting: usize,
    next: usize,
    /// The most matches that a row gives in this round, if there are rounds.
    quota: Option<usize>,
}

impl Turns {
    /// Takes the rows that may have matches.
    pub fn new(rows: Vec<u32>, scope: Scope<'_>) -> Self {
        Self { rows, waiting: 0, next: 0, quota: scope.decided.map(|_| 1) }
    }

    pub fn is_done(&self) -> bool {
        self.next == self.rows.len() && self.waiting == 0
    }

    /// Gives turns until a batch is full or the round ends. `emit` gets a row and the most matches that it may add, and
    /// says how many it has tried and whether it has more.
    #[inline]
    pub fn fill(&mut self, mut emit: impl FnMut(usize, usize) -> (usize, bool)) {
        if self.next == self.rows.len() {
            self.rows.truncate(std::mem::take(&mut self.waiting));
            (self.next, self.quota) = (0, self.quota.map(|quota| BATCH_ROWS.min(GROWTH * quota)));
        }
        let mut room = BATCH_ROWS;
        while let Some(&row) = self.rows.get(self.next).filter(|_| room > 0) {
            let (count, has_more) = emit(row as usize, self.quota.map_or(room, |quota| quota.min(room)));
            room = room.saturating_sub(count);
            if has_more && self.quota.is_some() {
                self.rows[self.waiting] = row;
                self.waiting += 1;
            }
            self.next += usize::from(!has_more || self.quota.is_some());
        }
    }
}
