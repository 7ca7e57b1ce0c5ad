//! The names of the rules and the join methods, and which of them are on.

use confed_catalog::Snapshot;
use confed_sparql::Terms;

use crate::{Routes, SourceStatistics};

macro_rules! rewrites {
    ($($name:ident,)*) => {
        /// Names a rewrite rule or a join method.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Rewrite {
            $($name,)*
        }

        impl Rewrite {
            pub const ALL: &[Self] = &[$(Self::$name,)*];
        }
    };
}

// Those on the algebra, those that the planner asks for, the join methods, and those on the plan. Without `LookupJoin`,
// look-ups are made only where no other method will do.
rewrites! {
    GraphColumn, InlineBind, SplitProduct, InToValues, FilterPushdown, CountRows,
    BindEarly, SameTermJoin, EqualityJoin, OrToUnion, RangeJoin, OptionalToAntiJoin, IdRanges, WordCandidates,
    LookupJoin, MergeJoin, HashJoin, MultiwayJoin,
    ProjectionPushdown, LimitPushdown, FirstMatch, GroupMaximum, ScanByObject, EarlyDistinct,
}

/// Those that are on.
#[derive(Clone, Copy)]
pub(crate) struct Rewrites<'a> {
    disabled: &'a [Rewrite],
}

impl<'a> Rewrites<'a> {
    pub fn without(disabled: &'a [Rewrite]) -> Self {
        Self { disabled }
    }

    pub fn has(self, rewrite: Rewrite) -> bool {
        !self.disabled.contains(&rewrite)
    }
}

/// What a rule on the algebra may look at beside its pattern.
pub(crate) struct Setting<'a> {
    pub snapshot: &'a Snapshot,
    pub terms: &'a Terms,
    pub routes: &'a Routes,
    pub statistics: &'a SourceStatistics,
}
