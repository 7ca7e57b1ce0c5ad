//! The oracle of the random tests: SPARQL as the standard defines it, sharing no code with the engine.
//!
//! Where the standard lets an implementation choose, it follows `docs/sparql.md`. Where it allows several answers,
//! [`solutions`] gives none.

mod algebra;
mod evaluate;
mod text;
mod value;

pub use algebra::{Aggregate, Expression, Form, Function, Group, Name, Pattern, Query, Row};
pub use evaluate::{Dataset, Quad, solutions};
pub use text::term_text;
