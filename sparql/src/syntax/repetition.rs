//! The counts of a bounded repetition: `{n}`, `{m,n}`, `{m,}` or `{,n}`.

use std::fmt;

use super::tokens::{Cursor, Kind};
use crate::SyntaxError;

/// Invariant: `min` is not above `max`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Repetition {
    pub min: u64,
    pub max: Option<u64>,
}

impl Repetition {
    /// Reads one, if the next tokens have its shape. No group of patterns has that.
    pub(crate) fn read(cursor: &mut Cursor<'_>) -> Result<Option<Self>, SyntaxError> {
        let (start, mut ahead) = (*cursor, *cursor);
        if !ahead.eat("{") {
            return Ok(None);
        }
        let first = ahead.next_if(|token| token.kind == Kind::Number);
        let has_comma = ahead.eat(",");
        let second = if has_comma { ahead.next_if(|token| token.kind == Kind::Number) } else { first };
        if first.is_none() && !has_comma || !ahead.eat("}") {
            return Ok(None);
        }
        let [min, max] = [first, second].map(|count| {
            let faulty =
                |at| SyntaxError::at(start.text, at, format!("a count is a whole number from 0 to {}", u64::MAX));
            count.map(|count| count.text.parse::<u64>().map_err(|_| faulty(count.at))).transpose()
        });
        *cursor = ahead;
        match (min?, max?) {
            (None, None) => Err(start.error("this repetition has no count; for any number of times write `*`")),
            (Some(min), Some(max)) if min > max => {
                Err(start.error(format!("this repetition asks for at least {min} and at most {max}; swap the two")))
            }
            (min, max) => Ok(Some(Self { min: min.unwrap_or(0), max })),
        }
    }
}

impl fmt::Display for Repetition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self { min, max: Some(max) } if min == max => write!(f, "{{{min}}}"),
            Self { min, max: Some(max) } => write!(f, "{{{min},{max}}}"),
            Self { min, max: None } => write!(f, "{{{min},}}"),
        }
    }
}
