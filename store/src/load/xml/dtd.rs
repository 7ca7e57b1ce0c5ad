//! The internal subset of a document type, as [a processor that does not validate][1] reads it: entities, and the
//! defaults of attributes. Nothing external is ever fetched.
//!
//! [1]: https://www.w3.org/TR/xml/#proc-types

use std::rc::Rc;

use foldhash::HashMap;

use super::errors::malformed;
use crate::grammar::is_name_char;
use crate::load::Cause;
use crate::load::surrogates::join_surrogates;

/// Ontologies abbreviate IRIs by entities on every line, so the allowance grows with the document.
const EXPANSION_PER_BYTE: u64 = 10;

/// Entities inside each other. It also stops one that refers to itself.
const MAX_DEPTH: usize = 40;

pub(super) struct Dtd {
    /// The replacement text by name, with `%` before that of a parameter entity. `None` for an external one.
    entities: HashMap<String, Option<Rc<str>>>,
    /// By the name of their element.
    attributes: HashMap<String, Vec<AttributeRule>>,
    max_bytes: u64,
    allowance: u64,
    /// The last repair, until the parser takes and reports it.
    pub repair: Option<&'static str>,
}

struct AttributeRule {
    name: String,
    /// Whether its type is other than `CDATA`, so that runs of spaces mean one.
    is_tokens: bool,
    default: Option<String>,
}

/// What a `&` stands for.
pub(super) enum Reference {
    Character(char),
    Entity(Rc<str>),
}

impl Dtd {
    pub fn new(max_bytes: u64) -> Self {
        let (entities, attributes) = Default::default();
        Self { entities, attributes, max_bytes, allowance: max_bytes, repair: None }
    }

    /// Forgets the declarations, but not how much of the allowance for expansion is used.
    pub fn restart(&mut self) {
        (self.entities, self.attributes) = Default::default();
    }

    /// Raises the allowance for expansion, for more bytes of the document itself.
    pub fn allow(&mut self, bytes: usize) {
        self.allowance = self.allowance.saturating_add(EXPANSION_PER_BYTE * bytes as u64);
    }

    pub fn spend(&mut self, bytes: usize) -> Result<(), Cause> {
        self.allowance = self.allowance.checked_sub(bytes as u64).ok_or(Cause::Entities(self.max_bytes))?;
        Ok(())
    }

    /// Takes what stands between the brackets of `<!DOCTYPE`.
    pub fn declare(&mut self, subset: &str, depth: usize) -> Result<(), Cause> {
        let mut rest = subset.trim_start();
        while !rest.is_empty() {
            let after = |end: &str| rest.split_once(end).ok_or_else(|| malformed("a declaration is not closed"));
            rest = if rest.starts_with("<!--") {
                after("-->")?.1
            } else if rest.starts_with("<?") {
                after("?>")?.1
            } else if rest.starts_with('%') {
                let (name, after) = after(";")?;
                if self.entities.get(name).is_some_and(Option::is_some) {
                    let text = self.replacement(name, depth)?;
                    self.declare(&text, depth + 1)?;
                }
                after
            } else {
                let (words, after) =
                    words(rest).ok_or_else(|| malformed("the DOCTYPE holds a malformed declaration"))?;
                self.declaration(&words, depth)?;
                after
            }
            .trim_start();
        }
        Ok(())
    }

    fn declaration(&mut self, words: &[&str], depth: usize) -> Result<(), Cause> {
        let (name, value) = match words {
            ["ENTITY", "%", name, value, ..] => (format!("%{name}"), value),
            ["ENTITY", name, value, ..] => ((*name).to_owned(), value),
            ["ATTLIST", element, rules @ ..] => return self.attribute_rules(element, rules, depth),
            ["ELEMENT" | "NOTATION", ..] => return Ok(()),
            _ => return Err(malformed(format_args!("`<!{}>` is no declaration", words.join(" ")))),
        };
        let text = unquoted(value).map(|value| self.with_characters(value)).transpose()?;
        // Of two declarations, the first binds.
        self.entities.entry(name).or_insert(text);
        Ok(())
    }

    /// In an entity's value, character references are replaced at once, and other entities only where it is used.
    fn with_characters(&mut self, mut value: &str) -> Result<Rc<str>, Cause> {
        let mut text = String::new();
        while let Some(start) = value.find("&#") {
            text.push_str(&value[..start]);
            value = &value[start..];
            text.push(self.character(&mut value)?);
        }
        Ok((text + value).into())
    }

    fn attribute_rules(&mut self, element: &str, mut words: &[&str], depth: usize) -> Result<(), Cause> {
        while let [name, kind, rest @ ..] = words {
            let is_default = |word: &&str| unquoted(word).is_some() || matches!(*word, "#REQUIRED" | "#IMPLIED");
            let end = rest.iter().position(is_default).ok_or_else(|| malformed("an ATTLIST lacks a default"))?;
            let default = unquoted(rest[end]).map(|value| self.attribute_value(value, depth)).transpose()?;
            let rules = self.attributes.entry(element.to_owned()).or_default();
            if rules.iter().all(|rule| rule.name != *name) {
                rules.push(AttributeRule { name: (*name).to_owned(), is_tokens: *kind != "CDATA", default });
            }
            words = &rest[end + 1..];
        }
        Ok(())
    }

    /// Applies the declared defaults and types to the names and values of an element's attributes.
    pub fn complete(&mut self, element: &str, attributes: &mut Vec<(String, String)>) -> Result<(), Cause> {
        let mut added = 0;
        for AttributeRule { name, is_tokens, default } in self.attributes.get(element).into_iter().flatten() {
            added += name.len() + attributes.len();
            if let Some(default) = default.as_ref().filter(|_| attributes.iter().all(|(other, _)| other != name)) {
                added += default.len();
                attributes.push((name.clone(), default.clone()));
            }
            if let Some((_, value)) = attributes.iter_mut().find(|(other, _)| *is_tokens && other == name) {
                *value = value.split(' ').filter(|word| !word.is_empty()).collect::<Vec<_>>().join(" ");
            }
        }
        self.spend(added)
    }

    /// [Normalizes](https://www.w3.org/TR/xml/#AVNormalize) an attribute's value.
    pub fn attribute_value(&mut self, mut raw: &str, depth: usize) -> Result<String, Cause> {
        let mut value = String::with_capacity(raw.len());
        while let Some(start) = raw.bytes().position(|byte| matches!(byte, b'&' | b'\t' | b'\n' | b'\r')) {
            value.push_str(&raw[..start]);
            raw = &raw[start..];
            if !raw.starts_with('&') {
                value.push(' ');
                raw = &raw[1..];
                continue;
            }
            match self.reference(&mut raw, depth)? {
                Reference::Character(c) => value.push(c),
                Reference::Entity(text) => value.push_str(&self.attribute_value(&text, depth + 1)?),
            }
        }
        Ok(value + raw)
    }

    /// Takes the reference off the start of `text`.
    pub fn reference(&mut self, text: &mut &str, depth: usize) -> Result<Reference, Cause> {
        if text.starts_with("&#") {
            return self.character(text).map(Reference::Character);
        }
        let rest = &text[1..];
        let (name, after) = rest.split_at(rest.find(|c| !is_name_char(c) && c != ':').unwrap_or(rest.len()));
        let Some(after) = after.strip_prefix(';').filter(|_| !name.is_empty()) else {
            (*text, self.repair) = (rest, Some("a bare `&` stands for `&amp;`"));
            return Ok(Reference::Character('&'));
        };
        *text = after;
        Ok(Reference::Character(match name {
            "lt" => '<',
            "gt" => '>',
            "amp" => '&',
            "apos" => '\'',
            "quot" => '"',
            _ => return self.replacement(name, depth).map(Reference::Entity),
        }))
    }

    fn replacement(&mut self, name: &str, depth: usize) -> Result<Rc<str>, Cause> {
        match self.entities.get(name).cloned() {
            _ if depth >= MAX_DEPTH => {
                Err(malformed(format_args!("the entity `{name}` holds itself, or is nested too deeply")))
            }
            Some(Some(text)) => self.spend(text.len() + 1).map(|()| text),
            Some(None) => Err(malformed(format_args!("the entity `{name}` is external, and those are not fetched"))),
            None => Err(malformed(format_args!("the entity `{name}` is not declared"))),
        }
    }

    fn character(&mut self, text: &mut &str) -> Result<char, Cause> {
        let invalid = || malformed("a character reference stands for no character");
        let (mut code, mut rest) = code_point(text).ok_or_else(invalid)?;
        if let Some((low, after)) = code_point(rest)
            && let Some(joined) = join_surrogates(code, low)
        {
            (code, rest) = (joined, after);
            self.repair = Some("a surrogate pair stands for one character");
        }
        *text = rest;
        char::from_u32(code).ok_or_else(invalid)
    }
}

/// The number in the character reference that `text` starts with, and what follows it.
fn code_point(text: &str) -> Option<(u32, &str)> {
    let (number, rest) = text.strip_prefix("&#")?.split_once(';')?;
    let (digits, radix) = number.strip_prefix('x').map_or((number, 10), |digits| (digits, 16));
    Some((u32::from_str_radix(digits, radix).ok()?, rest))
}

fn unquoted(word: &str) -> Option<&str> {
    word.starts_with(['"', '\'']).then(|| &word[1..word.len() - 1])
}

/// The names and quoted values of the declaration that `text` starts with, and what follows it.
fn words(text: &str) -> Option<(Vec<&str>, &str)> {
    let (mut words, mut rest) = (Vec::new(), text.strip_prefix("<!")?);
    loop {
        rest = rest.trim_start();
        let length = match rest.chars().next()? {
            '>' => return Some((words, &rest[1..])),
            quote @ ('"' | '\'') => rest[1..].find(quote)? + 2,
            _ => rest.find(|c: char| c.is_whitespace() || matches!(c, '>' | '"' | '\''))?,
        };
        words.push(&rest[..length]);
        rest = &rest[length..];
    }
}
