//! What a text will take in memory and in stack, estimated before it is parsed.
//!
//! A short text can be large once parsed: each prefixed name gets its namespace, and each `,` and `;` repeats
//! a subject. The estimate errs on the high side.

use confed_limits::{Complexity, Limits};
use foldhash::HashSet;

use super::tokens::{Cursor, Kind, Token, tokens};
use crate::SyntaxError;

/// What a token takes beside its text, from the scanner through to the algebra.
const TOKEN_BYTES: usize = 192;

/// A request's text and its tokens.
pub struct Scanned<'a> {
    text: &'a str,
    tokens: Vec<Token<'a>>,
    /// About how much memory it takes to parse.
    pub parsed_bytes: usize,
}

impl Scanned<'_> {
    pub(crate) fn cursor(&self) -> Cursor<'_> {
        Cursor::new(self.text, &self.tokens)
    }
}

/// Refuses a text that would take more memory than a request may have.
pub fn scan<'a>(text: &'a str, limits: &Limits) -> Result<Scanned<'a>, SyntaxError> {
    let (mut scanned, most) = (Vec::new(), limits.request_memory() / TOKEN_BYTES);
    scanned.reserve(most.min(text.len() / 16));
    for token in tokens(text) {
        let token = token?;
        if scanned.len() > most {
            return Err(too_large(text, token.at));
        }
        scanned.push(token);
    }
    Ok(Scanned { text, parsed_bytes: parsed_bytes(text, &scanned, limits)?, tokens: scanned })
}

/// The statement that is being read inside one pair of brackets.
#[derive(Default)]
struct Statement {
    subject: Option<usize>,
    /// The bytes counted when its predicate began. After the first comma, `repeated` is what each comma repeats.
    start: usize,
    repeated: Option<usize>,
}

fn too_large(text: &str, at: usize) -> SyntaxError {
    let remedy = "send data as an upload or in several requests, or raise limits.query_memory and total_memory";
    SyntaxError::past_limit(text, at, format!("by here the request is too large to parse; {remedy}"))
}

fn parsed_bytes(text: &str, tokens: &[Token<'_>], limits: &Limits) -> Result<usize, SyntaxError> {
    let (mut base, mut longest_prefix, mut prefixes) = (0, 0, HashSet::default());
    let (mut statement, mut outer) = (Statement::default(), Vec::new());
    let (mut written, mut repeats) = (0usize, 0usize);
    for (position, token) in tokens.iter().enumerate() {
        let namespace = base + longest_prefix;
        let bytes = TOKEN_BYTES
            + token.text.len()
            + if token.is_name() || token.kind == Kind::Template { namespace } else { 0 };
        written += bytes;
        // After a group or a filter, a statement may begin with no full stop before it.
        let follows_break = matches!(&tokens[..position], [.., last] if matches!(last.text, "}" | ")"));
        if follows_break || statement.subject.is_none() {
            statement.subject = statement.subject.max(Some(bytes));
        }
        let subject = statement.subject.unwrap_or(bytes);
        match (token.kind, token.text, &tokens[..position]) {
            (Kind::Iri, iri, [.., keyword]) if keyword.is("BASE") => {
                base = iri.len() + if iri.contains("://") { 0 } else { base }
            }
            (Kind::Iri, iri, [.., keyword, prefix]) if keyword.is("PREFIX") => {
                longest_prefix = longest_prefix.max(iri.len() + if iri.contains("://") { 0 } else { base });
                prefixes.insert(prefix.text);
            }
            (Kind::Symbol, "{" | "(" | "[", _) => {
                outer.push(std::mem::replace(&mut statement, Statement { start: written, ..Statement::default() }));
            }
            (Kind::Symbol, "}" | ")" | "]", _) => statement = outer.pop().unwrap_or_default(),
            (Kind::Symbol, ".", _) => statement = Statement { start: written, ..Statement::default() },
            (Kind::Symbol, ",", _) => repeats += subject + *statement.repeated.get_or_insert(written - statement.start),
            // Each operation of an update gets its own copy of the prefixes.
            (Kind::Symbol, ";", _) if outer.is_empty() => repeats += prefixes.len() * (namespace + 64),
            (Kind::Symbol, ";", _) => {
                (statement.start, statement.repeated) = (written, None);
                repeats += subject;
            }
            _ => {}
        }
        if written + repeats > limits.request_memory() {
            return Err(too_large(text, token.at));
        }
    }
    Ok(written + repeats)
}

/// What a text needs of the stack.
pub fn complexity(text: &str) -> Complexity {
    let (mut most, mut depth) = (Complexity::default(), 0usize);
    // The depth of the `VALUES` or `DATA` whose braces have not closed yet.
    let mut data = None;
    for token in tokens(text).map_while(Result::ok) {
        match (token.kind, token.text) {
            (Kind::Symbol, "{" | "(" | "[") => depth += 1,
            (Kind::Symbol, "}" | ")" | "]") => {
                depth = depth.saturating_sub(1);
                data = data.filter(|&around| depth > around || token.text == ")");
            }
            (Kind::Word, _) if token.is_any(&["VALUES", "DATA"]) => data = Some(depth),
            _ => {}
        }
        most = Complexity { parts: most.parts + usize::from(data.is_none()), depth: most.depth.max(depth) };
    }
    most
}
