//! What a query asks, apart from how it is answered: the standard's algebra, with numbers for terms and variables.
//!
//! Invariant: equal [`Var`]s are the same variable. A subquery's own variables, blank nodes and the middles of
//! paths all have numbers of their own, so nothing after this stage deals with scopes.

mod bindings;
mod function;
mod operators;
mod path;
mod query;
mod template;
mod traversal;
mod tree;
mod variables;
mod volatility;
mod xpath;

pub use function::{AggregateFunction, CAST_TYPES, Function, Volatility};
pub use operators::{Arithmetic, Comparison, Measure, PathDataKind};
pub(crate) use path::RulesInForce;
pub use path::{CompiledPath, Edges};
pub use query::{Algebra, QueryDataset};
pub use template::Template;
pub(crate) use template::{TemplateQuad, TemplateTerm};
pub use tree::{
    Aggregate, Expr, Leaf, LeafId, Modifiers, NamedBy, OBJECT, PREDICATE, PathCall, PathData, Pattern, SUBJECT,
    ServiceGroup, Slot, Target, TriplePattern, Values, Verb, ends_of,
};
pub use variables::{Var, VarSet, Variable, Variables};
pub use xpath::{FN, MATH, XPathFunction};
