//! `(?text ?score) confed:search "words"`. Its matches are found before planning, and become a `VALUES`.

use std::sync::Arc;

use confed_store::wording::rounded_score;
use confed_store::{Phrase, Term};
use oxrdf::vocab::xsd;
use spargebra::term::TermPattern;

use super::lowering::Lowering;
use crate::SemanticError;
use crate::adapter::list_patterns::SearchPattern;
use crate::algebra::{Pattern, Values};

impl Lowering<'_> {
    pub(super) fn search(&mut self, pattern: &SearchPattern<'_>) -> Result<Pattern, SemanticError> {
        let vars = Option::<Vec<_>>::from_iter(pattern.subject.iter().map(|term| self.slot(term).var()));
        let (text_var, score_var, words) = match (vars.as_deref(), pattern.words) {
            (Some(&[text]), TermPattern::Literal(words)) => (text, None, words.value()),
            (Some(&[text, score]), TermPattern::Literal(words)) if text != score => (text, Some(score), words.value()),
            _ => return Err(SemanticError::MalformedSearch),
        };
        let phrase = Phrase::new(words).ok_or(SemanticError::NoWords)?;
        let members = self.service_member.as_ref().map_or(self.addressed, std::slice::from_ref);
        self.searched.extend(members);
        let found = (self.find_literals)(&phrase, members)?;

        let mut columns = vec![(text_var, found.iter().map(|found| found.0).collect())];
        columns.extend(score_var.map(|var| {
            let scores = found.chunk_by(|one, next| one.1 == next.1).flat_map(|equal| {
                let value = &format!("{:?}", rounded_score(equal[0].1));
                let score = Term::Typed { value, datatype: xsd::DECIMAL.as_str() };
                std::iter::repeat_n(self.terms.intern(score), equal.len())
            });
            (var, scores.collect())
        }));
        Ok(Pattern::Values(Arc::new(Values { len: found.len(), columns })))
    }
}
