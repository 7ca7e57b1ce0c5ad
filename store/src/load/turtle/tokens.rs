//! The [terminals](https://www.w3.org/TR/turtle/#terminals) that Turtle, TriG, N-Triples and N-Quads share.
//!
//! Invariant: a broken token ends with its line at the latest, so it cannot swallow the statements after it.

use std::io::BufRead;

use oxrdf::NamedNodeRef;
use oxrdf::vocab::xsd;
use oxrdfio::RdfFormat;

use crate::grammar::{is_iri_char, is_local_escape, is_name_char, is_name_start};
use crate::load::Cause;
use crate::load::error::{Fault, Position};
use crate::load::flaws::{Flaw, forbidden_in_iri};
use crate::load::sink::Locate;
use crate::load::surrogates::join_surrogates;
use crate::load::window::Window;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Token {
    Iri,
    /// A prefixed name, with the length of its prefix.
    Name(usize),
    Blank,
    /// In one pair of double quotes, which is all that N-Triples has.
    String,
    OtherString,
    Number(NamedNodeRef<'static>),
    /// A language tag or a directive.
    At,
    Word,
    Carets,
    Punctuation(u8),
    /// No terminal. Its flaw says why.
    Invalid,
    End,
}

pub(super) struct Tokens<'a> {
    window: Window<'a>,
    format: RdfFormat,
    pub token: Token,
    /// The token's content, without its delimiters and with its escapes replaced.
    pub text: String,
    pub flaw: Option<(Flaw, Cause)>,
    /// The line feeds between the token before and this one.
    pub lines_before: u64,
    /// The token stays in the window until the next is read.
    length: usize,
}

impl Locate for Tokens<'_> {
    fn position(&mut self) -> Position {
        self.window.position()
    }
}

impl<'a> Tokens<'a> {
    /// It stands before the first token.
    pub fn new(window: Window<'a>, format: RdfFormat) -> Self {
        Self { window, format, token: Token::End, text: String::new(), flaw: None, lines_before: 0, length: 0 }
    }

    pub fn advance(&mut self) -> Result<(), Fault> {
        self.window.consume(self.length);
        self.text.clear();
        (self.flaw, self.lines_before) = (None, 0);
        let (token, length) = match self.skip_space() {
            None => (Token::End, 0),
            Some(b'<') => self.iri(),
            Some(quote @ (b'"' | b'\'')) => self.string(quote)?,
            Some(b'@') => {
                let end = self.window.skip_while(1, |byte| byte.is_ascii_alphanumeric() || b"-_".contains(&byte));
                (Token::At, self.take(1, end))
            }
            Some(b'_') if self.window.has(1, b":") => self.blank(),
            Some(b'^') if self.window.has(1, b"^") => (Token::Carets, 2),
            Some(first @ (b'0'..=b'9' | b'+' | b'-' | b'.')) => self.number().unwrap_or((Token::Punctuation(first), 1)),
            Some(b'a'..=b'z' | b'A'..=b'Z' | b':' | 0x80..) => self.name(),
            Some(other) => (Token::Punctuation(other), 1),
        };
        (self.token, self.length) = (token, length);
        // A token that a failure cut short is not the text's fault.
        if self.window.get(length).is_none() {
            self.window.check()?;
        }
        Ok(())
    }

    /// The fault of finding this token where `wanted` belongs.
    pub fn unexpected(&mut self, wanted: &str) -> Fault {
        let cause = match (self.rdf_12(), self.flaw.take()) {
            (Some(feature), _) => Cause::Rdf12(feature),
            (_, Some((Flaw::Broken, cause))) => cause,
            _ if self.token == Token::End => Cause::syntax(self.format, format_args!("it ends where {wanted} belongs")),
            _ => {
                let found = String::from_utf8_lossy(self.window.slice(0, self.length.min(80)));
                Cause::syntax(self.format, format_args!("found `{found}`, expected {wanted}"))
            }
        };
        self.position().fault(cause)
    }

    pub fn is_before_space(&mut self) -> bool {
        self.window.get(self.length).is_some_and(|byte| byte.is_ascii_whitespace())
    }

    /// The RDF 1.2 feature that starts with this token, if any.
    fn rdf_12(&mut self) -> Option<&'static str> {
        let token = self.token;
        match token {
            Token::Punctuation(b'<') => {
                let end = self.window.skip_while(0, |byte| byte != b'\n');
                let is_closed = memchr::memmem::find(self.window.slice(0, end), b">>").is_some();
                (is_closed || self.is_before_space() || self.window.has(2, b"(")).then_some("a triple term")
            }
            Token::Punctuation(b'{') if self.window.has(1, b"|") => Some("an annotation"),
            Token::Punctuation(b'~') if self.is_before_space() => Some("a reifier"),
            Token::Word | Token::At if self.text.eq_ignore_ascii_case("version") => {
                let next = self.window.skip_while(self.length, |byte| byte == b' ');
                matches!(self.window.get(next), Some(b'"' | b'\'')).then_some("a version directive")
            }
            _ => None,
        }
    }

    fn skip_space(&mut self) -> Option<u8> {
        loop {
            let length = match self.window.get(0)? {
                b' ' | b'\t' | b'\r' => 1,
                b'\n' => {
                    self.lines_before += 1;
                    1
                }
                b'#' => self.line_end(0),
                // Files that were joined end to end keep their byte-order marks.
                0xEF if self.window.has(1, b"\xBB\xBF") => 3,
                other => return Some(other),
            };
            self.window.consume(length);
        }
    }

    fn line_end(&mut self, from: usize) -> usize {
        self.window.skip_while(from, |byte| byte != b'\n' && byte != b'\r')
    }

    /// The worst flaw of a token counts, and of those the first.
    fn note(&mut self, flaw: Flaw, message: impl std::fmt::Display) {
        if self.flaw.as_ref().is_none_or(|(earlier, _)| *earlier != Flaw::Broken && flaw == Flaw::Broken) {
            self.flaw = Some((flaw, Cause::syntax(self.format, message)));
        }
    }

    /// Adds these bytes to the text, and gives their end.
    #[inline]
    fn take(&mut self, from: usize, to: usize) -> usize {
        match str::from_utf8(self.window.slice(from, to)) {
            Ok(text) => self.text.push_str(text),
            Err(_) => self.flaw = Some((Flaw::Broken, Cause::NotUtf8)),
        }
        to
    }

    /// The rest of the line, but for a full stop at its end, which most likely ends the statement.
    fn unclosed(&mut self, what: &str) -> (Token, usize) {
        let end = self.line_end(1);
        let line = self.window.slice(0, end).trim_ascii_end();
        let length = line.strip_suffix(b".").unwrap_or(line).len();
        self.flaw = Some((Flaw::Broken, Cause::syntax(self.format, format_args!("{what} is not closed in its line"))));
        (Token::Invalid, length)
    }

    fn iri(&mut self) -> (Token, usize) {
        if self.window.has(1, b"<") {
            return (Token::Punctuation(b'<'), 2);
        }
        let mut at = 1;
        loop {
            let end = self.window.skip_while(at, |byte| is_iri_char(byte.into()));
            at = self.take(at, end);
            let forbidden = match self.window.get(at) {
                Some(b'>') => return (Token::Iri, at + 1),
                None | Some(b'<' | b'\n' | b'\r') => return self.unclosed("an IRI"),
                Some(b'\\') if matches!(self.window.get(at + 1), Some(b'u' | b'U')) => {
                    at = self.code_point(at);
                    continue;
                }
                Some(byte) => char::from(byte),
            };
            let flaw = if forbidden <= ' ' { Flaw::Broken } else { Flaw::Repairable };
            if self.flaw.as_ref().is_none_or(|(earlier, _)| *earlier != flaw && *earlier != Flaw::Broken) {
                let end = self.window.skip_while(at, |byte| !b">\n\r".contains(&byte));
                let iri = String::from_utf8_lossy(self.window.slice(1, end)).into_owned();
                self.note(flaw, forbidden_in_iri(&iri, forbidden));
            }
            at = self.take(at, at + 1);
        }
    }

    fn string(&mut self, quote: u8) -> Result<(Token, usize), Fault> {
        let has_long = matches!(self.format, RdfFormat::Turtle | RdfFormat::TriG);
        let is_long = has_long && self.window.has(0, &[quote; 3]);
        let mut at = if is_long { 3 } else { 1 };
        loop {
            let is_content = |byte| byte != quote && byte != b'\\' && (is_long || byte != b'\n' && byte != b'\r');
            let end = self.window.skip_while(at, is_content);
            at = self.take(at, end);
            match self.window.get(at) {
                Some(b'\\') => at = self.escape(at),
                Some(_) if is_long && self.window.has(at, &[quote; 3]) => return Ok((Token::OtherString, at + 3)),
                Some(_) if is_long => at = self.take(at, at + 1),
                Some(b'"') => return Ok((Token::String, at + 1)),
                Some(b'\'') => return Ok((Token::OtherString, at + 1)),
                // There is no telling how much such a string has swallowed.
                None if is_long => {
                    self.window.check()?;
                    return Err(self.position().fault(Cause::CutOff(RdfFormat::Turtle)));
                }
                _ => return Ok(self.unclosed("a string")),
            }
        }
    }

    /// Takes the escape whose backslash is `at`, and gives its end.
    fn escape(&mut self, at: usize) -> usize {
        self.text.push(match self.window.get(at + 1) {
            Some(b'u' | b'U') => return self.code_point(at),
            Some(b't') => '\t',
            Some(b'b') => '\u{8}',
            Some(b'n') => '\n',
            Some(b'r') => '\r',
            Some(b'f') => '\u{C}',
            Some(itself @ (b'"' | b'\'' | b'\\')) => itself.into(),
            _ => {
                self.note(Flaw::Broken, "a backslash starts no escape; write `\\\\` for the character itself");
                return at + 1;
            }
        });
        at + 2
    }

    fn code_point(&mut self, at: usize) -> usize {
        let Some((mut code, mut end)) = self.hexadecimal(at) else {
            self.note(Flaw::Broken, "`\\u` takes four hexadecimal digits, and `\\U` eight");
            return at + 2;
        };
        if let Some((low, after)) = self.hexadecimal(end)
            && let Some(joined) = join_surrogates(code, low)
        {
            self.note(Flaw::Repairable, format_args!("a surrogate pair stands for `\\U{joined:08X}`"));
            (code, end) = (joined, after);
        }
        match char::from_u32(code) {
            Some(c) => self.text.push(c),
            None => self.note(Flaw::Broken, format_args!("U+{code:04X} is no character")),
        }
        end
    }

    /// The number in the `\u` or `\U` escape that is `at`, and its end.
    fn hexadecimal(&mut self, at: usize) -> Option<(u32, usize)> {
        let end = match (self.window.get(at)?, self.window.get(at + 1)?) {
            (b'\\', b'u') => at + 6,
            (b'\\', b'U') => at + 10,
            _ => return None,
        };
        let digit = |code: u32, at| Some(code << 4 | char::from(self.window.get(at)?).to_digit(16)?);
        Some(((at + 2..end).try_fold(0, digit)?, end))
    }

    fn number(&mut self) -> Option<(Token, usize)> {
        let window = &mut self.window;
        let digits = |window: &mut Window<'_>, from| window.skip_while(from, |byte| byte.is_ascii_digit());
        let after_sign = |window: &mut Window<'_>, at| at + usize::from(matches!(window.get(at), Some(b'+' | b'-')));
        let start = after_sign(window, 0);
        let whole = digits(window, start);
        let mantissa = if window.has(whole, b".") { digits(window, whole + 1) } else { whole };
        let has_fraction = mantissa > whole + 1;
        let exponent = matches!(window.get(mantissa), Some(b'e' | b'E')).then(|| after_sign(window, mantissa + 1));
        let (datatype, end) = match exponent.map(|from| (from, digits(window, from))) {
            _ if whole == start && !has_fraction => return None,
            Some((from, end)) if end > from => (xsd::DOUBLE, end),
            _ if has_fraction => (xsd::DECIMAL, mantissa),
            _ => (xsd::INTEGER, whole),
        };
        Some((Token::Number(datatype), self.take(0, end)))
    }

    /// The end of the run of name characters and `others`.
    #[inline]
    fn name_end(&mut self, mut at: usize, others: &[u8]) -> usize {
        loop {
            let is_ascii_part = |byte: u8| byte.is_ascii_alphanumeric() || b"_-.".contains(&byte);
            at = self.window.skip_while(at, |byte| is_ascii_part(byte) || others.contains(&byte));
            let Some(first @ 0x80..) = self.window.get(at) else { return at };
            let end = at + first.leading_ones().clamp(1, 4) as usize;
            let bytes = self.window.get(end - 1).map(|_| self.window.slice(at, end));
            if !bytes.and_then(|bytes| str::from_utf8(bytes).ok()).is_some_and(|c| c.starts_with(is_name_char)) {
                return at;
            }
            at = end;
        }
    }

    /// A full stop at the end of a name belongs to the statement.
    fn without_trailing_dots(&self, from: usize, to: usize) -> usize {
        to - self.window.slice(from, to).iter().rev().take_while(|&&byte| byte == b'.').count()
    }

    fn blank(&mut self) -> (Token, usize) {
        let is_turtle = matches!(self.format, RdfFormat::Turtle | RdfFormat::TriG);
        let end = self.name_end(2, if is_turtle { b"" } else { b":" });
        let end = self.take(2, self.without_trailing_dots(2, end));
        if self.text.is_empty() {
            self.note(Flaw::Broken, "a blank node has no label");
        } else if !self.text.starts_with(|c| is_name_start(c) || matches!(c, '0'..='9' | ':')) {
            self.note(Flaw::Repairable, "a blank node's label starts with a letter, a digit or `_`");
        }
        (Token::Blank, end)
    }

    fn name(&mut self) -> (Token, usize) {
        let end = self.name_end(0, b"");
        let end = self.take(0, self.without_trailing_dots(0, end));
        if self.window.has(end, b":") {
            return (Token::Name(end), self.local_name(end + 1));
        }
        if end > 0 {
            return (Token::Word, end);
        }
        let end = self.window.skip_while(1, |byte| byte & 0xC0 == 0x80);
        (Token::Invalid, self.take(0, end))
    }

    fn local_name(&mut self, start: usize) -> usize {
        if matches!(self.window.get(start), Some(b'.' | b'-')) {
            return start;
        }
        let mut at = start;
        loop {
            let end = self.name_end(at, b":");
            let is_hexadecimal = |byte: Option<u8>| byte.is_some_and(|byte| byte.is_ascii_hexdigit());
            at = match (self.window.get(end), self.window.get(end + 1)) {
                (Some(b'%'), next) if is_hexadecimal(next) && is_hexadecimal(self.window.get(end + 2)) => {
                    self.take(at, end + 3)
                }
                (Some(b'\\'), Some(escaped)) if is_local_escape(escaped.into()) => {
                    self.take(at, end);
                    self.take(end + 1, end + 2)
                }
                _ => return self.take(at, self.without_trailing_dots(at, end)),
            };
        }
    }
}
