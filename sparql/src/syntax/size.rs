//! What a text will take in memory and in stack, estimated before it is parsed.
//!
//! A short text can be large once parsed: each prefixed name gets its namespace, and each `,` and `;` repeats
//! a subject. The estimate errs on the high side.

use confed_limits::{Complexity, Limits};
use foldhash::{HashMap, HashSet};

use super::parameter::Parameter;
use super::tokens::{Cursor, Kind, Token, tokens};
use crate::{DefaultPrefixes, SyntaxError};

/// What a token takes beside its text, from the scanner through to the algebra.
const TOKEN_BYTES: usize = 192;

/// A request's text and its tokens.
pub struct Scanned<'a> {
    text: &'a str,
    tokens: Vec<Token<'a>>,
    pub(crate) defaults: DefaultPrefixes,
    /// Those of the defaults that it may use.
    pub(crate) prefixes: HashMap<String, String>,
    pub(crate) parameters: &'a [Parameter],
    /// About how much memory it takes to parse.
    pub parsed_bytes: usize,
}

impl Scanned<'_> {
    pub(crate) fn cursor(&self) -> Cursor<'_> {
        Cursor::new(self.text, &self.tokens)
    }

    /// The names of the parameters that are no variables of the text.
    pub fn unused_parameters(&self) -> Vec<String> {
        let variables = self.tokens.iter().take_while(|_| !self.parameters.is_empty());
        let used =
            HashSet::from_iter(variables.filter(|token| token.kind == Kind::Variable).map(|token| &token.text[1..]));
        self.parameters.iter().filter(|own| !used.contains(&*own.name)).map(|own| own.name.clone()).collect()
    }

    /// A hint for each undeclared prefix that has its well-known meaning only because the files disagree.
    pub fn disputed_prefixes(&self) -> Vec<String> {
        let is_declared = |prefix: &str| {
            let declares =
                |[keyword, name]: &[Token<'_>; 2]| keyword.is("PREFIX") && name.text.strip_suffix(':') == Some(prefix);
            self.tokens.array_windows().any(declares)
        };
        let hint = |(prefix, namespace): (&String, &String)| {
            let dispute = self.defaults.dispute(prefix).filter(|_| !is_declared(prefix))?;
            Some(format!("`{prefix}:` is taken for <{namespace}>, since {dispute}"))
        };
        let mut hints = Vec::from_iter(self.prefixes.iter().filter_map(hint));
        hints.sort();
        hints
    }

    fn measured(self, limits: &Limits) -> Result<Self, SyntaxError> {
        Ok(Self { parsed_bytes: parsed_bytes(&self, limits)?, ..self })
    }
}

/// For a text that has to declare all its prefixes. Refuses one that would take more memory than a request may have.
pub fn scan<'a>(text: &'a str, limits: &Limits) -> Result<Scanned<'a>, SyntaxError> {
    let (tokens, (defaults, prefixes)) = (all_tokens(text, limits)?, Default::default());
    Scanned { text, tokens, defaults, prefixes, parameters: &[], parsed_bytes: 0 }.measured(limits)
}

/// As [`scan`], for a query or an update.
pub fn scan_with<'a>(
    text: &'a str,
    defaults: DefaultPrefixes,
    parameters: &'a [Parameter],
    limits: &Limits,
) -> Result<Scanned<'a>, SyntaxError> {
    let (own, mut prefixes) = (all_tokens(text, limits)?, HashMap::default());
    let given = parameters.iter().flat_map(|parameter| tokens(&parameter.term).map_while(Result::ok).take(3));
    let names =
        own.iter().copied().chain(given).filter(|token| matches!(token.kind, Kind::PrefixedName | Kind::Template));
    for (prefix, _) in names.filter_map(|name| name.text.split_once(':')) {
        if !prefixes.contains_key(prefix)
            && let Some(namespace) = defaults.namespaces().get(prefix)
        {
            prefixes.insert(prefix.to_owned(), namespace.clone());
        }
    }
    Scanned { text, tokens: own, defaults, prefixes, parameters, parsed_bytes: 0 }.measured(limits)
}

fn all_tokens<'a>(text: &'a str, limits: &Limits) -> Result<Vec<Token<'a>>, SyntaxError> {
    let (mut scanned, most) = (Vec::new(), limits.request_memory() / TOKEN_BYTES);
    scanned.reserve(most.min(text.len() / 16));
    for token in tokens(text) {
        let token = token?;
        if scanned.len() > most {
            return Err(too_large(text, token.at));
        }
        scanned.push(token);
    }
    Ok(scanned)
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

fn parsed_bytes(scanned: &Scanned<'_>, limits: &Limits) -> Result<usize, SyntaxError> {
    let Scanned { text, tokens, parameters, .. } = scanned;
    let parameters = HashMap::from_iter(parameters.iter().map(|own| (&*own.name, own.term.len())));
    let mut longest_prefix = scanned.prefixes.values().map(String::len).max().unwrap_or(0);
    let (mut base, mut prefixes) = (0, HashSet::default());
    let (mut statement, mut outer) = (Statement::default(), Vec::new());
    let (mut written, mut repeats) = (0usize, 0usize);
    for (position, token) in tokens.iter().enumerate() {
        let namespace = base + longest_prefix;
        let expansion = match token.kind {
            Kind::Iri | Kind::PrefixedName | Kind::Template => namespace,
            Kind::Variable => parameters.get(&token.text[1..]).map_or(0, |term| term + namespace),
            _ => 0,
        };
        let bytes = TOKEN_BYTES + token.text.len() + expansion;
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
