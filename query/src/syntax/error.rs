//! A fault in a request's text, with its place.

use std::fmt;

/// How many characters of a long line are shown on each side of the fault.
const CONTEXT: usize = 60;

/// Always the caller's to fix.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub struct SyntaxError {
    pub message: String,
    /// From 1.
    pub line: usize,
    /// In characters, from 1.
    pub column: usize,
    /// Whether the text may be sound, and is only past a limit.
    pub is_past_limit: bool,
    before: String,
    after: String,
}

impl SyntaxError {
    pub(crate) fn at(text: &str, offset: usize, message: impl Into<String>) -> Self {
        let (before, after) = text.split_at(text.floor_char_boundary(offset));
        let line = before.matches('\n').count() + 1;
        let before = before.rsplit('\n').next().unwrap_or_default();
        let column = before.chars().count() + 1;
        let visible = |c: char| if c.is_control() { ' ' } else { c };
        Self {
            message: message.into(),
            line,
            column,
            is_past_limit: false,
            before: before.chars().skip((column - 1).saturating_sub(CONTEXT)).map(visible).collect(),
            after: after.lines().next().unwrap_or_default().chars().take(CONTEXT).map(visible).collect(),
        }
    }

    pub(crate) fn past_limit(self) -> Self {
        Self { is_past_limit: true, ..self }
    }
}

/// The place and the cause, then the line with a caret under it.
impl fmt::Display for SyntaxError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { message, line, column, before, after, .. } = self;
        let indent = before.chars().count();
        write!(f, "line {line}, column {column}: {message}\n  {before}{after}\n  {:indent$}^", "")
    }
}
