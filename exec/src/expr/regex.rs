//! [XPath's regular expressions](https://www.w3.org/TR/xpath-functions/#regex-syntax), on an engine that takes linear time
//! wherever the pattern allows that.

use std::cell::{OnceCell, RefCell};
use std::ops::Range;
use std::rc::Rc;

use confed_limits::{Budget, Held};
use confed_sparql::regex::{SMALL, Untranslatable, translated};
use regex::{Regex, RegexBuilder};
use regex_syntax::ParserBuilder;

use super::backtracking::{Matcher, Program};
use super::value::Text;
use crate::ExecError;

/// A query has few patterns, unless they come from the data, and then keeping them is of no use.
const CACHED: usize = 32;

const TOO_LARGE: &str = "it is too large; use smaller counts in {…}";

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
    engine: Engine,
    is_quoted: bool,
}

enum Engine {
    Linear(Regex),
    Backtracking(Program),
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
        let source = match (!is_quoted).then(|| translated(source, flags)) {
            None => regex::escape(source),
            Some(Ok(translation)) if translation.is_linear() => translation.text,
            Some(Ok(translation)) => {
                let mut parser = ParserBuilder::new();
                parser.case_insensitive(flags.contains('i')).multi_line(flags.contains('m')).dot_matches_new_line(true);
                let Some(program) = Program::new(&parser.build().parse(&translation.text).ok()?, &translation) else {
                    return refuse(TOO_LARGE);
                };
                return Some(CompiledRegex { engine: Engine::Backtracking(program), is_quoted });
            }
            Some(Err(Untranslatable::UnicodeBlock)) => {
                return refuse(r"it names a Unicode block; use a script, such as \p{Greek}");
            }
            Some(Err(Untranslatable::Invalid)) => return None,
        };
        let mut builder = RegexBuilder::new(&source);
        builder.case_insensitive(flags.contains('i')).multi_line(flags.contains('m')).dot_matches_new_line(true);
        let mut built = builder.size_limit(SMALL).build();
        if let Err(regex::Error::CompiledTooBig(_)) = built {
            *held = Some(self.budget.hold(LARGE).ok()?);
            built = builder.size_limit(LARGE).build();
        }
        match built {
            Err(regex::Error::CompiledTooBig(_)) => refuse(TOO_LARGE),
            built => built.ok().map(|regex| CompiledRegex { engine: Engine::Linear(regex), is_quoted }),
        }
    }
}

impl CompiledRegex {
    /// False if the budget runs out, which its next check reports.
    pub fn is_match(&self, text: &str, budget: &Budget) -> bool {
        match &self.engine {
            Engine::Linear(regex) => regex.is_match(text),
            Engine::Backtracking(program) => Matcher::new(program, text, budget)
                .and_then(|mut matcher| matcher.find(0))
                .is_ok_and(|found| found.is_some()),
        }
    }

    /// An empty match counts unless it touches the match before it.
    pub fn replace<'a>(&self, text: Text<'a>, replacement: &str, budget: &Budget) -> Option<Text<'a>> {
        let groups = match &self.engine {
            Engine::Linear(regex) => regex.captures_len(),
            Engine::Backtracking(program) => program.groups,
        };
        let pieces = if self.is_quoted { vec![Piece::Text(replacement)] } else { pieces(replacement, groups)? };
        let mut replaced = Replaced { text: &text, pieces, budget, result: String::new(), end: None };
        match &self.engine {
            Engine::Linear(regex) if !regex.is_match(&text) => return Some(text),
            Engine::Linear(regex) => regex.captures_iter(&text).try_for_each(|groups| {
                replaced.add(groups.get_match().range(), |number| groups.get(number).map_or("", |group| group.as_str()))
            })?,
            Engine::Backtracking(program) => {
                let (mut matcher, mut from) = (Matcher::new(program, &text, budget).ok()?, 0);
                while let Some(found) = matcher.find(from).ok()? {
                    from = found.end + usize::from(found.is_empty());
                    if !found.is_empty() || replaced.end != Some(found.end) {
                        replaced.add(found, |number| matcher.group(number))?;
                    }
                }
            }
        }
        Some((replaced.result + &text[replaced.end.unwrap_or(0)..]).into())
    }
}

/// A text up to the `end` of its latest match, with the matches replaced.
struct Replaced<'a> {
    text: &'a str,
    pieces: Vec<Piece<'a>>,
    budget: &'a Budget,
    result: String,
    end: Option<usize>,
}

impl<'a> Replaced<'a> {
    fn add(&mut self, found: Range<usize>, group: impl Fn(usize) -> &'a str) -> Option<()> {
        let Self { text, pieces, budget, result, end } = self;
        *result += &text[end.replace(found.end).unwrap_or(0)..found.start];
        pieces.iter().try_for_each(|piece| {
            let more = match *piece {
                Piece::Text(text) => text,
                Piece::Group(number) => group(number),
            };
            let length = result.len() + more.len();
            (length <= result.capacity() || budget.has_room_for(4 * length)).then(|| *result += more)
        })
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

#[cfg(test)]
mod tests {
    use confed_limits::{Cancel, Limits, MemoryPool};

    use super::*;

    fn budget(limits: &Limits) -> Budget {
        Budget::new(limits, None, Cancel::default(), MemoryPool::new(limits))
    }

    /// With no loop whose round can be empty, on which engines differ.
    fn pattern(rng: &mut fastrand::Rng, depth: u32) -> String {
        let atoms = ["a", "b", "é", ".", "[^a]", r"\w", "ab"];
        let atom = atoms[rng.usize(..atoms.len())];
        let times = ["*", "+", "?", "*?", "+?", "??", "{2}", "{1,2}", "{0,2}?", "{2,}"][rng.usize(..10)];
        let choice = if depth == 0 { rng.u8(..3) } else { rng.u8(..9) };
        let mut inner = || pattern(rng, depth - 1);
        match choice {
            0 => atom.to_owned(),
            1 => format!("{atom}{times}"),
            2 => ["^", "$", r"\b", ""][rng.usize(..4)].to_owned(),
            3 | 4 => inner() + &inner(),
            5 => format!("(?:{}|{})", inner(), inner()),
            6 => format!("({})", inner()),
            _ => format!("({atom}{}){times}", inner()),
        }
    }

    #[test]
    fn backtracking_agrees_with_the_linear_engine() {
        let (mut rng, budget, mut changed) = (fastrand::Rng::with_seed(1), budget(&Limits::default()), 0);
        for _ in 0..400 {
            let (source, flags, cache) =
                (pattern(&mut rng, 3), ["", "i", "m"][rng.usize(..3)], RegexCache::new(&budget));
            let [linear, backtracking] =
                [source.clone(), format!("(?=){source}")].map(|own| cache.get(&own, flags).unwrap());
            assert!(matches!((&linear.engine, &backtracking.engine), (Engine::Linear(_), Engine::Backtracking(_))));
            for _ in 0..10 {
                let text =
                    String::from_iter((0..rng.usize(..8)).map(|_| ['a', 'a', 'b', 'É', 'é', '\n'][rng.usize(..6)]));
                let [wanted, got] =
                    [&linear, &backtracking].map(|own| own.replace((&text).into(), "<$0|$1|$2>", &budget));
                assert_eq!(got, wanted, "{source} with {flags:?} on {text:?}");
                changed += usize::from(wanted.unwrap() != text);
            }
        }
        assert!(changed > 1000);
    }

    #[test]
    fn backtracking_keeps_to_the_time_and_the_memory_of_its_query() {
        let brief = Limits { query_time: std::time::Duration::from_millis(200), ..Limits::default() };
        let small = Limits { query_memory: 1 << 20, ..Limits::default() };
        for (limits, source, length, cause) in
            [(brief, r"^(a+)+\1b", 60, "time limit"), (small, r"^(a|b)*\1c", 1 << 20, "memory limit")]
        {
            let budget = budget(&limits);
            let pattern = RegexCache::new(&budget).get(source, "").unwrap();
            assert!(!pattern.is_match(&"a".repeat(length), &budget));
            assert!(budget.check().unwrap_err().to_string().contains(cause));
        }
    }
}
