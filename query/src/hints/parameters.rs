//! A parameter that is no variable of the query, and so narrows nothing.

use confed_sparql::algebra::Var;
use confed_store::wording::nearest;

use crate::Prepared;

impl Prepared {
    pub(super) fn ignored_parameters(&self) -> Vec<String> {
        let variables = &self.query.variables;
        let names = || (0..variables.first_unused().0).filter_map(|var| variables.name(Var(var)));
        let hint = |name: &String| {
            let advice = nearest(name, names()).map_or(String::new(), |near| format!("; did you mean ?{near}?"));
            format!("the query has no variable ?{name}, so that parameter was ignored{advice}")
        };
        self.unused_parameters.iter().take(10).map(hint).collect()
    }
}
