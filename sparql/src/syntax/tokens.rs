//! Cuts SPARQL into [its tokens](https://www.w3.org/TR/sparql11-query/#grammar), the longest first.
//!
//! Only their ends are found here. Whether an IRI or an escape is sound is for the parser to say.

use crate::SyntaxError;

/// Bounds the look ahead for a prefix's colon, which would otherwise be quadratic on `a.a.a.…`.
const MAX_PREFIX: usize = 256;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Iri,
    PrefixedName,
    /// Either of those with a `{name}` in it. Only the body of a rule has these.
    Template,
    Variable,
    Blank,
    String,
    Language,
    Number,
    /// A keyword, or `a`.
    Word,
    Symbol,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Token<'a> {
    pub kind: Kind,
    pub text: &'a str,
    /// In bytes from the start of the request.
    pub at: usize,
}

impl Token<'_> {
    /// Whether this is the given keyword, in any case, or symbol.
    #[inline]
    pub fn is(&self, text: &str) -> bool {
        self.text.eq_ignore_ascii_case(text)
    }

    pub fn is_any(&self, texts: &[&str]) -> bool {
        texts.iter().any(|text| self.is(text))
    }

    pub fn is_name(&self) -> bool {
        matches!(self.kind, Kind::Iri | Kind::PrefixedName)
    }

    /// As an error quotes it.
    pub fn quoted(&self) -> String {
        let shown: String = self.text.chars().take_while(|c| !c.is_control()).take(40).collect();
        if shown.len() < self.text.len() { format!("`{shown}…`") } else { format!("`{shown}`") }
    }
}

/// The tokens of a text, up to its first error.
pub(super) fn tokens(text: &str) -> impl Iterator<Item = Result<Token<'_>, SyntaxError>> {
    let mut rest = text.trim_start_matches('\u{feff}');
    let mut rule = RulePart::Outside;
    std::iter::from_fn(move || {
        rest = rest.trim_start_matches([' ', '\t', '\r', '\n']);
        while rest.starts_with('#') {
            rest = rest.trim_start_matches(|c| c != '\n' && c != '\r').trim_start_matches([' ', '\t', '\r', '\n']);
        }
        let template = matches!(rule, RulePart::Body(_)).then(|| template_length(rest)).flatten();
        let (at, first) = (text.len() - rest.len(), rest.chars().next()?);
        let measured = template.map_or_else(|| measure(rest, first), |length| Ok((Kind::Template, length)));
        let token;
        (token, rest) = rest.split_at(measured.as_ref().map_or(rest.len(), |&(_, length)| length));
        rule = rule.after(token);
        Some(
            measured
                .map(|(kind, _)| Token { kind, text: token, at })
                .map_err(|message| SyntaxError::at(text, at, message)),
        )
    })
}

/// How far the tokens have got in `PATH name { … }`.
#[derive(Clone, Copy)]
enum RulePart {
    Outside,
    Keyword,
    Name,
    /// Inside so many braces.
    Body(usize),
}

impl RulePart {
    #[inline]
    fn after(self, token: &str) -> Self {
        match (self, token) {
            (Self::Keyword, _) => Self::Name,
            (Self::Name, "{") => Self::Body(1),
            (Self::Body(depth), "{") => Self::Body(depth + 1),
            (Self::Body(depth @ 2..), "}") => Self::Body(depth - 1),
            (Self::Body(_), "}") => Self::Outside,
            (Self::Body(_), _) => self,
            _ if token.eq_ignore_ascii_case("PATH") => Self::Keyword,
            _ => Self::Outside,
        }
    }
}

/// `None` unless the text starts with an IRI or a prefixed name that has a `{name}`. After a prefixed name, a brace and a
/// digit or a comma begin a repetition instead.
fn template_length(text: &str) -> Option<usize> {
    if let Some(tail) = text.strip_prefix('<') {
        let length = span(tail, |c| c > ' ' && c != '<' && c != '>');
        return (tail[length..].starts_with('>') && tail[..length].contains('{')).then_some(length + 2);
    }
    let (Kind::PrefixedName, mut length) = measure(text, text.chars().next()?).ok()? else { return None };
    let mut is_template = false;
    while let Some(name) = text[length..].trim_start_matches('.').strip_prefix('{')
        && name.starts_with(|c: char| is_name_char(c) && !c.is_ascii_digit())
        && let Some(suffix) = name[span(name, is_name_char)..].strip_prefix('}')
    {
        (length, is_template) = (text.len() - suffix.len() + local_length_after(suffix, true), true);
    }
    is_template.then_some(length)
}

fn measure(text: &str, first: char) -> Result<(Kind, usize), String> {
    let tail = &text[first.len_utf8()..];
    let symbol = || {
        let is_double = ["<=", ">=", "!=", "&&", "||", "^^"].iter().any(|double| text.starts_with(double));
        (Kind::Symbol, 1 + usize::from(is_double))
    };
    Ok(match first {
        '<' => iri_length(tail).map_or_else(symbol, |length| (Kind::Iri, 1 + length)),
        '"' | '\'' => (Kind::String, string_length(text).ok_or("this string is never closed")?),
        '?' | '$' if tail.starts_with(is_name_char) => (Kind::Variable, 1 + span(tail, is_name_char)),
        '@' => (Kind::Language, 1 + span(tail, |c| c.is_ascii_alphanumeric() || c == '-')),
        '_' if tail.starts_with(':') => (Kind::Blank, 2 + local_length(&tail[1..])),
        '+' | '-' => number_length(tail).map_or_else(symbol, |length| (Kind::Number, 1 + length)),
        '.' | '0'..='9' => number_length(text).map_or_else(symbol, |length| (Kind::Number, length)),
        _ if first == ':' || is_name_char(first) => {
            let prefix =
                span(&text[..text.floor_char_boundary(MAX_PREFIX)], |c| is_name_char(c) || c == '-' || c == '.');
            match text[prefix..].strip_prefix(':').filter(|_| !text[..prefix].ends_with('.')) {
                Some(local) => (Kind::PrefixedName, prefix + 1 + local_length(local)),
                None => (Kind::Word, span(text, is_name_char)),
            }
        }
        _ if first.is_ascii_punctuation() => symbol(),
        _ => return Err(format!("unexpected character {first:?} (U+{:04X})", u32::from(first))),
    })
}

fn span(text: &str, belongs: impl Fn(char) -> bool) -> usize {
    text.find(|c| !belongs(c)).unwrap_or(text.len())
}

/// Leaves out no-break spaces and curly quotes, which come with text that is pasted from documents.
pub(super) fn is_name_char(c: char) -> bool {
    c.is_ascii_alphanumeric()
        || matches!(c, '_' | '·' | '\u{c0}'..='\u{1fff}' | '\u{200c}'..='\u{200d}' | '\u{203f}'..='\u{2040}' | '\u{2070}'..)
}

fn iri_length(text: &str) -> Option<usize> {
    // With no early exit inside a chunk, the test becomes vector instructions.
    let ends_it = |byte: u8| (byte <= b' ') | b"<>\"{}|^`".iter().fold(false, |is_one, &own| is_one | (own == byte));
    let end_in = |chunk: &[u8; 16]| {
        let ends = u128::from_le_bytes(chunk.map(|byte| u8::from(ends_it(byte))));
        (ends != 0).then_some(ends.trailing_zeros() as usize / 8)
    };
    let (chunks, rest) = text.as_bytes().as_chunks::<16>();
    let in_rest = || Some(16 * chunks.len() + rest.iter().position(|&byte| ends_it(byte))?);
    let end = chunks.iter().enumerate().find_map(|(at, chunk)| Some(16 * at + end_in(chunk)?)).or_else(in_rest)?;
    (text.as_bytes()[end] == b'>').then_some(end + 1)
}

fn string_length(text: &str) -> Option<usize> {
    let bytes = text.as_bytes();
    let quote = if bytes.starts_with(&[bytes[0]; 3]) { &bytes[..3] } else { &bytes[..1] };
    let mut position = quote.len();
    while !bytes.get(position..)?.starts_with(quote) {
        match bytes.get(position)? {
            b'\n' | b'\r' if quote.len() == 1 => return None,
            b'\\' => position += 2,
            _ => position += 1,
        }
    }
    Some(position + quote.len())
}

fn local_length(text: &str) -> usize {
    local_length_after(text, false)
}

/// A local name does not end in a full stop, unless that is escaped.
fn local_length_after(text: &str, has_begun: bool) -> usize {
    let (mut length, mut is_escaped) = (0, false);
    for (position, c) in text.char_indices() {
        let belongs =
            is_name_char(c) || matches!(c, ':' | '%' | '\\') || (has_begun || position > 0) && matches!(c, '-' | '.');
        if !is_escaped && !belongs {
            break;
        }
        if is_escaped || c != '.' {
            length = position + c.len_utf8();
        }
        is_escaped = !is_escaped && c == '\\';
    }
    length
}

fn number_length(text: &str) -> Option<usize> {
    let digits = |from: usize| span(&text[from..], |c| c.is_ascii_digit());
    let exponent = |from: usize| {
        let signed = text[from..].strip_prefix(['e', 'E'])?;
        let start = from + 1 + usize::from(signed.starts_with(['+', '-']));
        (digits(start) > 0).then(|| start + digits(start))
    };
    let whole = digits(0);
    let fraction = text[whole..].starts_with('.').then(|| digits(whole + 1));
    match (whole, fraction) {
        (0, None | Some(0)) => None,
        (_, None) => exponent(whole).or(Some(whole)),
        (_, Some(0)) => exponent(whole + 1).or(Some(whole)),
        (_, Some(places)) => exponent(whole + 1 + places).or(Some(whole + 1 + places)),
    }
}

/// The tokens that are still to be read, of a request or a part of it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Cursor<'a> {
    pub text: &'a str,
    pub tokens: &'a [Token<'a>],
    /// Where an error is put that comes after the last token.
    pub end: usize,
}

impl<'a> Cursor<'a> {
    pub fn new(text: &'a str, tokens: &'a [Token<'a>]) -> Self {
        Self { text, tokens, end: tokens.last().map_or(0, |last| last.at + last.text.len()) }
    }

    pub fn is_at_end(&self) -> bool {
        self.tokens.is_empty()
    }

    pub fn at(&self) -> usize {
        self.tokens.first().map_or(self.end, |token| token.at)
    }

    pub fn next_if(&mut self, fits: impl FnOnce(&Token<'_>) -> bool) -> Option<Token<'a>> {
        self.tokens.first().is_some_and(fits).then(|| self.tokens.split_off_first().copied())?
    }

    pub fn eat(&mut self, text: &str) -> bool {
        self.next_if(|token| token.is(text)).is_some()
    }

    pub fn expect(&mut self, text: &str) -> Result<(), SyntaxError> {
        if self.eat(text) { Ok(()) } else { Err(self.expected(&format!("`{text}`"))) }
    }

    /// The tokens before the next `symbol` that is outside all braces. The symbol itself is passed over.
    pub fn take_until_outer(&mut self, symbol: &str) -> Self {
        let mut depth = 0;
        let count = self.tokens.iter().position(|token| {
            depth += i64::from(token.is("{")) - i64::from(token.is("}"));
            depth == 0 && token.is(symbol)
        });
        let (tokens, rest) = self.tokens.split_at(count.unwrap_or(self.tokens.len()));
        self.tokens = rest;
        let part = Self { text: self.text, tokens, end: self.at() };
        self.eat(symbol);
        part
    }

    pub fn blank_labels(&self) -> impl Iterator<Item = (&'a str, usize)> {
        self.tokens.iter().filter(|token| token.kind == Kind::Blank).map(|token| (token.text, token.at))
    }

    pub fn error(&self, message: impl Into<String>) -> SyntaxError {
        SyntaxError::at(self.text, self.at(), message)
    }

    pub fn expected(&self, what: &str) -> SyntaxError {
        let found = self.tokens.first().map_or("the end of the text".into(), Token::quoted);
        self.error(format!("found {found}, expected {what}"))
    }
}
