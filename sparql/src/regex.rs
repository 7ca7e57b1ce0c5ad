//! Translates [XPath's regular expressions](https://www.w3.org/TR/xpath-functions/#regex-syntax) for the `regex` crate.
//!
//! Invariant: what XPath allows keeps XPath's meaning, but for `\w`, which people know with `_` and without symbols.
//! What only the crate allows, such as `\b` or `(?i)`, is let through.
//!
//! Look-around and back-references, which the crate cannot even parse, become groups that stand for an [`Extension`].

use std::str::Chars;

use regex::RegexBuilder;
use regex_syntax::hir::{Hir, HirKind, Look};

/// Nearly all patterns compile to fewer bytes than this.
pub const SMALL: usize = 1 << 20;

/// XML's `NameStartChar`, and what `NameChar` adds to it.
const NAME_START: &str = r":A-Z_a-z\xC0-\xD6\xD8-\xF6\xF8-\u02FF\u0370-\u037D\u037F-\u1FFF\u200C\u200D\u2070-\u218F\u2C00-\u2FEF\u3001-\uD7FF\uF900-\uFDCF\uFDF0-\uFFFD\x{10000}-\x{EFFFF}";
const NAME_REST: &str = r"\-.0-9\xB7\u0300-\u036F\u203F\u2040";

pub enum Untranslatable {
    Invalid,
    /// It is valid, and names a Unicode block, which the crate lacks.
    UnicodeBlock,
}

/// What only a backtracking engine can run.
#[derive(Clone, Copy, Debug)]
pub enum Extension {
    LookAround {
        is_behind: bool,
        is_negated: bool,
    },
    /// To the group with this number. It stands as a group around one letter, which shows whether case matters there.
    BackReference(usize),
}

pub struct Translation {
    pub text: String,
    /// For each capturing group of the text: what it stands for, unless it is the user's own.
    pub groups: Vec<Option<Extension>>,
}

impl Translation {
    /// Whether the `regex` crate can run it.
    pub fn is_linear(&self) -> bool {
        self.groups.iter().all(Option::is_none)
    }
}

pub fn translated(source: &str, flags: &str) -> Result<Translation, Untranslatable> {
    let mut translator = Translator { rest: source.chars(), text: String::new(), groups: Vec::new(), own_groups: 0 };
    while let Some(c) = translator.rest.next() {
        match c {
            '(' => translator.open_group(),
            '\\' if translator.rest.as_str().starts_with(|c| matches!(c, '1'..='9')) => translator.back_reference()?,
            // `i` does not make `\p{Lu}` match lower case.
            '\\' if translator.rest.as_str().starts_with(['p', 'P']) => {
                translator.text += "(?-i:";
                translator.escape()?;
                translator.text.push(')');
            }
            '\\' => translator.escape().map(drop)?,
            '[' => translator.class()?,
            ' ' | '\t' | '\r' | '\n' if flags.contains('x') => {}
            '.' if !flags.contains('s') => translator.text += r"[^\n\r]",
            _ => translator.text.push(c),
        }
    }
    Ok(Translation { text: translator.text, groups: translator.groups })
}

fn linear(source: &str, flags: &str) -> Option<String> {
    translated(source, flags).ok().filter(Translation::is_linear).map(|own| own.text)
}

/// Whether it is valid without flags, and small.
pub fn is_valid(source: &str) -> bool {
    let builds = |source: String| RegexBuilder::new(&source).size_limit(SMALL).build().is_ok();
    source.len() < 1 << 12 && linear(source, "").is_some_and(builds)
}

/// Every match contains one of these, in some case.
pub fn required_texts(source: &str, flags: &str) -> Option<Vec<String>> {
    if flags.contains('q') { Some(vec![source.to_owned()]) } else { required(&parsed(source, flags)?) }
}

fn required(pattern: &Hir) -> Option<Vec<String>> {
    match pattern.kind() {
        HirKind::Literal(literal) => Some(vec![str::from_utf8(&literal.0).ok()?.to_owned()]),
        HirKind::Capture(group) => required(&group.sub),
        HirKind::Repetition(repeated) if repeated.min > 0 => required(&repeated.sub),
        HirKind::Concat(parts) => {
            parts.iter().filter_map(required).max_by_key(|texts| texts.iter().map(String::len).min())
        }
        HirKind::Alternation(choices) => {
            choices.iter().map(required).collect::<Option<Vec<_>>>().map(|all| all.concat())
        }
        _ => None,
    }
}

/// What every text starts with that a pattern such as `^abc.*` matches, without flags.
pub fn required_start(source: &str) -> Option<String> {
    let HirKind::Concat(parts) = parsed(source, "")?.into_kind() else { return None };
    match (parts[0].kind(), parts[1].kind()) {
        (HirKind::Look(Look::Start), HirKind::Literal(literal)) => String::from_utf8(literal.0.to_vec()).ok(),
        _ => None,
    }
}

/// As if it had no flag `i`. `None` for a long pattern, whose tree takes much memory.
fn parsed(source: &str, flags: &str) -> Option<Hir> {
    regex_syntax::parse(&(source.len() < 1 << 8).then(|| linear(source, flags))??).ok()
}

struct Translator<'a> {
    rest: Chars<'a>,
    text: String,
    groups: Vec<Option<Extension>>,
    /// How many of those are the user's own.
    own_groups: usize,
}

impl Translator<'_> {
    fn eat(&mut self, text: &str) -> bool {
        self.rest.as_str().strip_prefix(text).map(|rest| self.rest = rest.chars()).is_some()
    }

    fn next(&mut self) -> Result<char, Untranslatable> {
        self.rest.next().ok_or(Untranslatable::Invalid)
    }

    fn open_extension(&mut self, extension: Extension) {
        // Or a `?` after the bracket would start a flag.
        self.text += "((?:)";
        self.groups.push(Some(extension));
    }

    /// After its `(`.
    fn open_group(&mut self) {
        let kinds = [("?=", false, false), ("?!", false, true), ("?<=", true, false), ("?<!", true, true)];
        if let Some((_, is_behind, is_negated)) = kinds.into_iter().find(|(mark, ..)| self.eat(mark)) {
            return self.open_extension(Extension::LookAround { is_behind, is_negated });
        }
        let rest = self.rest.as_str();
        if !rest.starts_with('?') || rest.starts_with("?<") || rest.starts_with("?P<") {
            self.groups.push(None);
            self.own_groups += 1;
        }
        self.text.push('(');
    }

    /// After its backslash. It takes as many digits as still name a group.
    fn back_reference(&mut self) -> Result<(), Untranslatable> {
        let mut number = 0;
        while let Some(digit) = self.rest.clone().next().and_then(|c| c.to_digit(10))
            && 10 * number + digit as usize <= self.own_groups
        {
            number = 10 * number + digit as usize;
            self.rest.next();
        }
        self.open_extension(Extension::BackReference(number));
        self.text += "x)";
        if number > 0 { Ok(()) } else { Err(Untranslatable::Invalid) }
    }

    /// After its backslash. Gives whether it is one character, and so can end a range.
    fn escape(&mut self) -> Result<bool, Untranslatable> {
        let c = self.next()?;
        let not = if c.is_ascii_uppercase() { "^" } else { "" };
        match c {
            'p' | 'P' if self.rest.as_str().starts_with("{Is") => return Err(Untranslatable::UnicodeBlock),
            's' | 'S' => self.text.extend(["[", not, r" \t\n\r]"]),
            'i' | 'I' => self.text.extend(["[", not, NAME_START, "]"]),
            'c' | 'C' => self.text.extend(["[", not, NAME_START, NAME_REST, "]"]),
            // The crate would take these for the edges of a word.
            '<' | '>' => self.text.push(c),
            _ => self.text.extend(['\\', c]),
        }
        if matches!(c, 'p' | 'P' | 'x' | 'u') && self.rest.as_str().starts_with('{') {
            let (name, rest) = self.rest.as_str().split_once('}').ok_or(Untranslatable::Invalid)?;
            self.text.extend([name, "}"]);
            self.rest = rest.chars();
        }
        Ok(!"pPsSiIcCdDwW".contains(c))
    }

    /// After its `[`. XPath negates before it subtracts and the crate after, so `[^a-[b]]` becomes `[[^a]--[b]]`.
    fn class(&mut self) -> Result<(), Untranslatable> {
        let mut subtractions = 0;
        loop {
            self.text += "[[";
            if !self.group()? {
                break;
            }
            self.text += "]--";
            subtractions += 1;
        }
        self.text += "]]";
        for _ in 0..subtractions {
            self.eat("]").then(|| self.text.push(']')).ok_or(Untranslatable::Invalid)?;
        }
        Ok(())
    }

    /// The characters and ranges of a class. Gives whether it ends with `-[`, and not with `]`.
    fn group(&mut self) -> Result<bool, Untranslatable> {
        if self.eat("^") {
            self.text.push('^');
        }
        let mut is_first = true;
        loop {
            if !is_first && self.eat("-[") {
                return Ok(true);
            }
            if !is_first && self.eat("]") {
                return Ok(false);
            }
            let (is_single, rest) = (self.member()?, self.rest.as_str());
            if is_single && !["-]", "-[", "--["].iter().any(|end| rest.starts_with(end)) && self.eat("-") {
                self.text.push('-');
                self.member()?;
            }
            is_first = false;
        }
    }

    /// Gives whether it is one character.
    fn member(&mut self) -> Result<bool, Untranslatable> {
        match self.next()? {
            '\\' => return self.escape(),
            c @ ('[' | ']' | '-' | '&' | '~' | '^' | ':') => self.text.extend(['\\', c]),
            c => self.text.push(c),
        }
        Ok(true)
    }
}
