//! What confed reads by itself: the tokens of a request, and its `BASE`, `PREFIX` and `PATH` declarations.

mod namespaces;
mod parameter;
mod path;
mod prologue;
mod repetition;
mod rules;
mod size;
mod tokens;

pub(crate) use namespaces::{Namespaces, RDF_12, datatype_of_number, invalid_tag};
pub use parameter::Parameter;
pub use path::{IriTemplate, Path};
pub(crate) use prologue::Prologue;
pub use prologue::StoredRules;
pub use repetition::Repetition;
pub use rules::Rule;
pub(crate) use rules::negated_rule;
pub use size::{Scanned, complexity, scan, scan_with};
pub(crate) use tokens::{Cursor, Kind, Token};
