//! An answer that is held in memory.

use confed_query::{Form, Prepared};
use oxrdf::{Term, Triple};

/// The whole answer to a query.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Answer {
    /// To a `SELECT`.
    Rows {
        /// The columns' names, without the `?`.
        variables: Vec<String>,
        /// A term for each column, or `None` where its variable is unbound.
        rows: Vec<Vec<Option<Term>>>,
    },
    /// To an `ASK`.
    Boolean(bool),
    /// To a `CONSTRUCT` or a `DESCRIBE`.
    Graph(Vec<Triple>),
}

pub(crate) fn answer(query: &Prepared) -> Result<Answer, confed_query::Error> {
    match query.form() {
        Form::Ask => query.ask().map(Answer::Boolean),
        Form::Select => {
            let mut rows = Vec::new();
            query.for_each_row(|row| {
                rows.push(row.iter().map(|term| term.map(confed_store::Term::to_rdf)).collect());
                Ok(())
            })?;
            Ok(Answer::Rows { variables: query.variables().into_iter().map(str::to_owned).collect(), rows })
        }
        Form::Construct | Form::Describe => {
            let mut triples = Vec::new();
            query.for_each_triple(|terms| {
                let [subject, predicate, object] = terms.map(confed_store::Term::to_rdf);
                triples.extend(Triple::from_terms(subject, predicate, object));
                Ok(())
            })?;
            Ok(Answer::Graph(triples))
        }
    }
}
