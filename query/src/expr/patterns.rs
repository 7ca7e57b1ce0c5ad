//! [XPath's regular expressions](https://www.w3.org/TR/xpath-functions/#regex-syntax), on an engine that takes linear time.

use std::cell::RefCell;
use std::rc::Rc;

use regex::{Regex, RegexBuilder};

use super::value::Text;
use crate::budget::Budget;

/// A query has few patterns, unless they come from the data, and then keeping them is of no use.
const KEPT: usize = 32;

/// Those that were compiled last, with their flags. `None` is one that is invalid.
#[derive(Default)]
pub(super) struct Patterns(RefCell<Vec<Kept>>);

type Kept = (String, String, Option<Rc<Pattern>>);

pub(super) struct Pattern {
    regex: Regex,
    is_quoted: bool,
}

impl Patterns {
    pub fn get(&self, source: &str, flags: &str) -> Option<Rc<Pattern>> {
        let mut kept = self.0.borrow_mut();
        if let Some((_, _, pattern)) = kept.iter().find(|kept| kept.0 == source && kept.1 == flags) {
            return pattern.clone();
        }
        let pattern = Pattern::new(source, flags).map(Rc::new);
        kept.truncate(KEPT - 1);
        kept.push((source.to_owned(), flags.to_owned(), pattern.clone()));
        pattern
    }
}

impl Pattern {
    fn new(source: &str, flags: &str) -> Option<Self> {
        flags.chars().all(|flag| "smixq".contains(flag)).then_some(())?;
        let is_quoted = flags.contains('q');
        let source = if is_quoted { regex::escape(source) } else { translated(source, flags) };
        let mut builder = RegexBuilder::new(&source);
        builder.case_insensitive(flags.contains('i')).multi_line(flags.contains('m')).dot_matches_new_line(true);
        Some(Self { regex: builder.build().ok()?, is_quoted })
    }

    pub fn is_match(&self, text: &str) -> bool {
        self.regex.is_match(text)
    }

    pub fn replace<'a>(&self, text: Text<'a>, replacement: &str, budget: &Budget) -> Option<Text<'a>> {
        let pieces = if self.is_quoted {
            vec![Piece::Text(replacement)]
        } else {
            pieces(replacement, self.regex.captures_len())?
        };
        if self.regex.is_match("") {
            return None;
        }
        if !self.regex.is_match(&text) {
            return Some(text);
        }
        let (mut result, mut end) = (String::new(), 0);
        for groups in self.regex.captures_iter(&text) {
            result += &text[end..groups.get_match().start()];
            end = groups.get_match().end();
            for piece in &pieces {
                let more = match *piece {
                    Piece::Text(text) => text,
                    Piece::Group(number) => groups.get(number).map_or("", |group| group.as_str()),
                };
                let fits = result.len() + more.len() <= result.capacity()
                    || budget.has_room_for(4 * (result.len() + more.len()));
                fits.then(|| result += more)?;
            }
        }
        Some((result + &text[end..]).into())
    }
}

/// Spells out where XPath and the engine differ: the `x` and `s` flags, and subtraction from a class.
fn translated(source: &str, flags: &str) -> String {
    let (mut result, mut depth, mut chars) = (String::new(), 0u32, source.chars().peekable());
    while let Some(c) = chars.next() {
        match c {
            '\\' => result.extend([c].into_iter().chain(chars.next())),
            ' ' | '\t' | '\r' | '\n' if depth == 0 && flags.contains('x') => {}
            '.' if depth == 0 && !flags.contains('s') => result += "[^\\n\\r]",
            '-' if depth > 0 && chars.peek() == Some(&'[') => result += "--",
            '[' if depth > 0 && !result.ends_with("--") => result += "\\[",
            '&' | '~' if depth > 0 => result.extend(['\\', c]),
            _ => {
                depth = (depth + u32::from(c == '[')).saturating_sub((c == ']').into());
                result.push(c);
            }
        }
    }
    result
}

enum Piece<'a> {
    Text(&'a str),
    Group(usize),
}

/// `$` takes as many digits as still name a group, and `\` escapes only itself and `$`.
fn pieces(mut replacement: &str, groups: usize) -> Option<Vec<Piece<'_>>> {
    let mut pieces = Vec::new();
    while let Some(start) = replacement.find(['$', '\\']) {
        pieces.push(Piece::Text(&replacement[..start]));
        let rest = &replacement[start + 1..];
        let group = |digits: usize| rest.get(..digits).filter(|text| !text.starts_with('+'))?.parse::<usize>().ok();
        let length = if replacement[start..].starts_with('\\') {
            pieces.push(Piece::Text(rest.get(..1).filter(|escaped| matches!(*escaped, "$" | "\\"))?));
            1
        } else {
            let digits = 1 + (2..10).take_while(|&digits| group(digits).is_some_and(|number| number < groups)).count();
            pieces.push(Piece::Group(group(digits)?));
            digits
        };
        replacement = &rest[length..];
    }
    pieces.push(Piece::Text(replacement));
    Some(pieces)
}
