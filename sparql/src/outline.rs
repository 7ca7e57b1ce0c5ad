//! What a query's first lines say, for a client that sends it elsewhere and only has to show the answer.

use std::collections::BTreeMap;

use confed_limits::{LimitError, Limits};

use crate::syntax::Prologue;
use crate::{DefaultPrefixes, Form, Prefixes, complexity, scan_with};

/// Its form, and its prefixes over the `defaults`. `None` if it does not parse that far.
pub fn outline(text: &str, defaults: &BTreeMap<String, String>) -> Option<(Form, Prefixes)> {
    let limits = &Limits { query_parts: usize::MAX, ..Limits::default() };
    let read = || {
        let scanned = scan_with(text, DefaultPrefixes::new(defaults, []), &[], limits).ok()?;
        let (mut cursor, mut prologue) = (scanned.cursor(), Prologue::of(&scanned));
        prologue.read(&mut cursor, &[], limits).ok()?;
        let forms = [
            ("SELECT", Form::Select),
            ("ASK", Form::Ask),
            ("CONSTRUCT", Form::Construct),
            ("DESCRIBE", Form::Describe),
        ];
        let (_, form) = forms.into_iter().find(|(keyword, _)| cursor.eat(keyword))?;
        Some((form, Prefixes::new(prologue.namespaces.prefixes, prologue.namespaces.defaults)))
    };
    Limits::default().with_stack_for(complexity(text), || Ok::<_, LimitError>(read())).ok()?
}
