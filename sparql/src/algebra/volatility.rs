//! Whether evaluating a pattern or an expression again gives the same result.

use super::{Aggregate, Expr, PathDataKind, Pattern, Target, Volatility};

impl Pattern {
    pub fn volatility(&self) -> Volatility {
        let mut most = Volatility::Deterministic;
        self.walk(&mut |pattern| {
            match pattern {
                Self::Select { modifiers, .. } if modifiers.is_sliced() => most = most.max(Volatility::Stable),
                // Among paths of one length, any may come first.
                Self::PathData(data) if data.kind == PathDataKind::Paths => most = most.max(Volatility::Stable),
                Self::Service { target: Target::External(_, group) | Target::Verbatim(_, group), .. } => {
                    most = most.max(group.volatility)
                }
                Self::Group { aggregates, .. } => {
                    for (_, aggregate) in aggregates {
                        if let Aggregate::Of { function, .. } = aggregate {
                            most = most.max(function.volatility());
                        }
                    }
                }
                _ => {}
            }
            most = pattern.expressions().into_iter().map(Expr::volatility_of_calls).fold(most, Ord::max);
        });
        most
    }

    /// Whether two evaluations within one query can differ.
    pub fn is_volatile(&self) -> bool {
        self.volatility() == Volatility::Volatile
    }
}

impl Expr {
    /// Whether two evaluations on one row can differ.
    pub fn is_volatile(&self) -> bool {
        self.volatility_of_calls() == Volatility::Volatile
            || self.exists().iter().any(|(pattern, _)| pattern.is_volatile())
    }

    /// Whether the planner may evaluate it elsewhere, or twice. `EXISTS` is too costly for that.
    pub fn is_movable(&self) -> bool {
        self.exists().is_empty() && !self.is_volatile()
    }

    /// Does not enter the patterns of `EXISTS`.
    fn volatility_of_calls(&self) -> Volatility {
        let mut most = Volatility::Deterministic;
        self.walk(&mut |expr| {
            if let Self::Call(function, _) = expr {
                most = most.max(function.volatility());
            }
        });
        most
    }
}
