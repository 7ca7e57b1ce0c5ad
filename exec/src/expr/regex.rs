//! [XPath's regular expressions](https://www.w3.org/TR/xpath-functions/#regex-syntax), on an engine that takes linear time.

use std::cell::{OnceCell, RefCell};
use std::rc::Rc;

use confed_limits::{Budget, Held};
use confed_sparql::regex::{SMALL, Untranslatable, translated};
use regex::{Regex, RegexBuilder};

use super::value::Text;
use crate::ExecError;

/// A query has few patterns, unless they come from the data, and then keeping them is of no use.
const CACHED: usize = 32;

/// A pattern that compiles to more than [`SMALL`] bytes is counted against the query's memory at this size.
const LARGE: usize = 64 << 20;

pub(super) struct RegexCache<'q> {
    /// Keeps the first patterns that were compiled, and the latest one.
    cache: RefCell<Vec<CacheEntry<'q>>>,
    /// A pattern that is valid and cannot be run, which fails the query and not just a row.
    refusal: OnceCell<(String, &'static str)>,
    budget: &'q Budget,
}

struct CacheEntry<'q> {
    source: String,
    flags: String,
    /// `None` if it is invalid.
    pattern: Option<Rc<CompiledRegex>>,
    _held: Option<Held<'q>>,
}

pub(super) struct CompiledRegex {
    regex: Regex,
    is_quoted: bool,
}

impl<'q> RegexCache<'q> {
    pub fn new(budget: &'q Budget) -> Self {
        Self { cache: RefCell::default(), refusal: OnceCell::new(), budget }
    }

    pub fn get(&self, source: &str, flags: &str) -> Option<Rc<CompiledRegex>> {
        let mut cache = self.cache.borrow_mut();
        if let Some(entry) = cache.iter().find(|entry| entry.source == source && entry.flags == flags) {
            return entry.pattern.clone();
        }
        cache.truncate(CACHED - 1);
        let mut held = None;
        let pattern = self.compile(source, flags, &mut held).map(Rc::new);
        cache.push(CacheEntry {
            source: source.to_owned(),
            flags: flags.to_owned(),
            pattern: pattern.clone(),
            _held: held,
        });
        pattern
    }

    pub fn check(&self) -> Result<(), ExecError> {
        self.refusal
            .get()
            .map_or(Ok(()), |(pattern, why)| Err(ExecError::UnsupportedRegex { pattern: pattern.clone(), why }))
    }

    fn compile(&self, source: &str, flags: &str, held: &mut Option<Held<'q>>) -> Option<CompiledRegex> {
        let refuse = |why: &'static str| {
            let shown = &source[..source.floor_char_boundary(100)];
            self.refusal.get_or_init(|| (shown.to_owned(), why));
            None
        };
        // Parsing a pattern takes far more memory than its text.
        let may_start =
            self.refusal.get().is_none() && self.budget.check().is_ok() && self.budget.has_room_for(256 * source.len());
        if !may_start || flags.chars().any(|flag| !"smixq".contains(flag)) {
            return None;
        }
        let is_quoted = flags.contains('q');
        let source = match if is_quoted { Ok(regex::escape(source)) } else { translated(source, flags) } {
            Ok(source) => source,
            Err(Untranslatable::Unsupported) => return refuse("it has a back-reference or a Unicode block"),
            Err(Untranslatable::Invalid) => return None,
        };
        let mut builder = RegexBuilder::new(&source);
        builder.case_insensitive(flags.contains('i')).multi_line(flags.contains('m')).dot_matches_new_line(true);
        let mut built = builder.size_limit(SMALL).build();
        if let Err(regex::Error::CompiledTooBig(_)) = built {
            *held = Some(self.budget.hold(LARGE).ok()?);
            built = builder.size_limit(LARGE).build();
        }
        match built {
            Err(regex::Error::CompiledTooBig(_)) => refuse("it is too large; use smaller counts in {…}"),
            built => built.ok().map(|regex| CompiledRegex { regex, is_quoted }),
        }
    }
}

impl CompiledRegex {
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
