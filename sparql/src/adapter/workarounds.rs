//! Respells a query so that spargebra reads it rightly and in linear time, and refuses one that is absurdly deep.
//!
//! Invariant: the pieces mean what the tokens mean by the standard. Each respelling says which fault it avoids.

use std::borrow::Cow;
use std::ops::Range;

use confed_limits::{LimitError, Limits};
use confed_store::Term;
use confed_store::grammar::{has_scheme, is_language_tag};
use foldhash::{HashMap, HashSet};
use oxiri::Iri;
use spargebra::SparqlParser;

use super::parameters::{Constant, Substitution};
use super::placeholders::{self, BUILTIN, Rows};
use super::{grouping, long_values, repetition};
use crate::parsed::WrittenNames;
use crate::syntax::{Cursor, Kind, Prologue, Token, datatype_of_number, invalid_tag, negated_rule};
use crate::{Repetition, Rule, SyntaxError};

/// spargebra parses the arguments of these once for each number that they can have.
const VARIADIC: [(&str, usize); 3] = [("REGEX", 2), ("SUBSTR", 2), ("REPLACE", 3)];

/// The same goes for `GROUP_CONCAT`, which has no placeholder and which no sound query nests far.
const MAX_NESTED_CONCATS: usize = 4;

pub(super) struct Piece<'a> {
    pub text: Cow<'a, str>,
    /// Whether no space may come before it.
    pub is_glued: bool,
}

/// One piece for each token.
pub(super) struct Respelled<'a> {
    pub source: Cursor<'a>,
    pub pieces: Vec<Piece<'a>>,
    pub has_placeholders: bool,
    /// The rows of its long `VALUES`.
    pub lifted: Vec<Rows>,
    /// Knows the prefixes that the pieces use.
    pub parser: SparqlParser,
    variables: HashSet<&'a str>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Context {
    /// Around a query's or subquery's pattern: `SELECT …`, `GROUP BY …`.
    Clauses,
    Pattern,
    Expression,
    /// Terms only: `VALUES` rows, `INSERT DATA`.
    Data,
    /// Inside `!( … )` in a path.
    Negated,
}

/// A bracket that is open.
struct OpenBracket<'a> {
    context: Context,
    /// Its position among the tokens.
    opened: usize,
    commas: usize,
    /// Whether it ends the argument of a placeholder for `!`.
    ends_negation: bool,
    /// The variables that this `SELECT` has defined so far by `AS`, while its clause lasts.
    aliases: Option<HashSet<&'a str>>,
    /// Those that its clause has named by themselves.
    selected: HashSet<&'a str>,
    is_grouping: bool,
}

struct Respeller<'a, 'b> {
    source: Cursor<'a>,
    frames: Vec<OpenBracket<'a>>,
    /// The bracket that will end the argument of the last `!`.
    negated_bracket: Option<usize>,
    /// Where the bracket that was last closed had opened.
    last_opened: usize,
    /// Each with the positions of the path that it repeats, and the position after itself.
    repetitions: Vec<(Repetition, Range<usize>, usize)>,
    lifted: Vec<Rows>,
    /// The positions of the tokens of the last of those, and the row that stands for them.
    skipped: (Range<usize>, String),
    is_data_next: bool,
    is_describing: bool,
    has_placeholders: bool,

    parts: usize,
    variables: HashSet<&'a str>,
    /// Those that are used so far, each with its namespace if that is a valid IRI.
    prefixes: HashMap<&'a str, Option<&'b str>>,
    prologue: &'b Prologue,
    parameters: &'b Substitution<'b>,
    stored: &'b [Rule],
    limits: &'b Limits,
}

impl<'a> Respelled<'a> {
    pub fn new(
        source: Cursor<'a>,
        prologue: &Prologue,
        parameters: &Substitution<'_>,
        stored: &[Rule],
        limits: &Limits,
    ) -> Result<Self, SyntaxError> {
        let mut respeller = Respeller {
            source,
            frames: vec![OpenBracket::new(Context::Clauses, 0)],
            negated_bracket: None,
            last_opened: 0,
            repetitions: Vec::new(),
            lifted: Vec::new(),
            skipped: Default::default(),
            is_data_next: false,
            is_describing: false,
            has_placeholders: false,

            parts: 0,
            variables: HashSet::default(),
            prefixes: HashMap::default(),
            prologue,
            parameters,
            stored,
            limits,
        };
        let mut pieces =
            (0..source.tokens.len()).map(|position| respeller.piece(position)).collect::<Result<Vec<_>, _>>()?;
        for (times, path, end) in std::mem::take(&mut respeller.repetitions) {
            pieces[path.start].text.to_mut().insert(0, '(');
            pieces[path.end..end].iter_mut().for_each(|piece| piece.text = "".into());
            pieces[path.end].text = format!("/{})*", respeller.placeholder(&repetition::placeholder(times))).into();
        }
        let Respeller { has_placeholders, lifted, variables, prefixes, .. } = respeller;
        group_in_subquery(source.tokens, &variables, &mut pieces);
        let valid = prefixes.into_iter().filter_map(|(prefix, namespace)| Some((prefix, namespace?)));
        let parser = valid
            .fold(SparqlParser::new(), |parser, (prefix, iri)| parser.with_prefix(prefix, iri).unwrap_or_default());
        Ok(Self { source, pieces, has_placeholders, lifted, parser, variables })
    }

    pub fn written_names(&self) -> WrittenNames {
        WrittenNames {
            variables: self.variables.iter().map(|&name| name.to_owned()).collect(),
            labels: self.source.blank_labels().map(|(label, _)| label.to_owned()).collect(),
        }
    }

    /// For `SELECT *`: spargebra sorts the variables by name, and people expect them as written.
    pub fn star_order(&self) -> Option<Vec<String>> {
        let mut cursor = self.source;
        let is_select = cursor.eat("SELECT");
        cursor.next_if(|token| token.is_any(&["DISTINCT", "REDUCED"]));
        let mut seen = HashSet::default();
        let names = cursor.tokens.iter().filter(|token| token.kind == Kind::Variable).map(|token| &token.text[1..]);
        (is_select && cursor.eat("*")).then(|| names.filter(|name| seen.insert(*name)).map(str::to_owned).collect())
    }
}

impl OpenBracket<'_> {
    fn new(context: Context, opened: usize) -> Self {
        Self {
            context,
            opened,
            commas: 0,
            ends_negation: false,
            aliases: None,
            selected: HashSet::default(),
            is_grouping: false,
        }
    }
}

impl<'a> Respeller<'a, '_> {
    fn piece(&mut self, position: usize) -> Result<Piece<'a>, SyntaxError> {
        if self.skipped.0.contains(&position) {
            return Ok(Piece { text: std::mem::take(&mut self.skipped.1).into(), is_glued: false });
        }
        let token = self.source.tokens[position];
        let respelled = match token.kind {
            Kind::Symbol => self.symbol(position)?,
            Kind::Word => self.word(position),
            Kind::Variable => self.parameter(position)?.or_else(|| self.variable(position)),
            Kind::Number => self.number(position),
            Kind::Iri | Kind::PrefixedName => self.check_name(position).and_then(|()| self.name(position))?,

            Kind::Language => self.language(position)?,
            Kind::Blank | Kind::String | Kind::Template => None,
        };
        // spargebra nests one `BIND` for each IRI of a `DESCRIBE`, so each counts as a part.
        self.parts += usize::from(token.is_name() && self.is_describing && self.frames.len() == 1);
        if self.parts + self.variables.len() > self.limits.query_parts {
            return Err(self.past_limit(position, LimitError::TooManyParts(self.limits.query_parts)));
        }
        // spargebra allows no space after these three.
        let is_glued = token.is("(") && self.follows(position, 1, &["CONCAT", "COALESCE", "BNODE"]);
        Ok(Piece { text: respelled.map_or(Cow::Borrowed(token.text), Cow::Owned), is_glued })
    }

    fn frame(&mut self) -> &mut OpenBracket<'a> {
        self.frames.last_mut().expect("the outermost frame is never closed")
    }

    fn context(&self) -> Context {
        self.frames.last().map_or(Context::Clauses, |frame| frame.context)
    }

    fn before(&self, position: usize, distance: usize) -> Option<&Token<'a>> {
        self.source.tokens.get(position.checked_sub(distance)?)
    }

    fn follows(&self, position: usize, distance: usize, texts: &[&str]) -> bool {
        self.before(position, distance).is_some_and(|token| token.is_any(texts))
    }

    fn precedes(&self, position: usize, text: &str) -> bool {
        self.source.tokens.get(position + 1).is_some_and(|token| token.is(text))
    }

    fn follows_operand(&self, position: usize) -> bool {
        let ends_operand = |token: &Token<'_>| match token.kind {
            Kind::Symbol | Kind::Word => token.is_any(&[")", "}", "true", "false"]),
            _ => true,
        };
        self.context() == Context::Expression && self.before(position, 1).is_some_and(ends_operand)
    }

    fn error(&self, position: usize, message: impl Into<String>) -> SyntaxError {
        SyntaxError::at(self.source.text, self.source.tokens[position].at, message)
    }

    fn past_limit(&self, position: usize, limit: LimitError) -> SyntaxError {
        SyntaxError::past_limit(self.source.text, self.source.tokens[position].at, limit)
    }

    fn placeholder(&mut self, name: &str) -> String {
        self.has_placeholders = true;
        format!("<{BUILTIN}{name}>")
    }

    fn symbol(&mut self, position: usize) -> Result<Option<String>, SyntaxError> {
        match self.source.tokens[position].text {
            "{" => self.note_repetition(position).and_then(|()| self.open(position))?,
            "(" | "[" => self.open(position)?,
            // spargebra wants a predicate in `!()`.
            ")" if self.context() == Context::Negated && self.follows(position, 1, &["("]) => {
                return self.close(position).map(|_| Some(self.placeholder("nothing") + ")"));
            }
            "}" | ")" | "]" if self.frames.len() > 1 => return self.close(position),
            "," => self.frame().commas += 1,
            "!" if self.context() == Context::Expression => return Ok(self.negation(position)),
            "||" | "&&" | "+" | "-" | "*" | "/" | "|" | "?" | "!" => self.parts += 1,
            _ => {}
        }
        Ok(None)
    }

    /// Lists the repetition that begins at this brace, if one does.
    fn note_repetition(&mut self, position: usize) -> Result<(), SyntaxError> {
        let mut start = match self.before(position, 1) {
            _ if self.context() != Context::Pattern || self.is_data_next => return Ok(()),
            Some(token) if token.is_name() || token.text == "a" => position - 1,
            Some(token) if token.is(")") => self.last_opened,
            _ => return Ok(()),
        };
        let mut cursor = Cursor { tokens: &self.source.tokens[position..], ..self.source };
        let Some(times) = Repetition::read(&mut cursor)? else { return Ok(()) };
        start -= usize::from(self.follows(start, 1, &["^"]) && self.follows(start, 2, &["!"]));
        start -= usize::from(self.follows(start, 1, &["!"]));
        self.repetitions.push((times, start..position, self.source.tokens.len() - cursor.tokens.len()));
        Ok(())
    }

    fn open(&mut self, position: usize) -> Result<(), SyntaxError> {
        let context = match (self.source.tokens[position].text, self.context()) {
            (_, Context::Data) => Context::Data,
            ("{", _) if std::mem::take(&mut self.is_data_next) => Context::Data,
            ("(", Context::Clauses | Context::Expression) => Context::Expression,
            ("(", _) if self.follows(position, 1, &["FILTER", "BIND"]) => Context::Expression,
            ("(", _) if self.follows(position, 2, &["FILTER"]) => Context::Expression,
            ("(", _) if self.follows(position, 1, &["!"]) => Context::Negated,
            _ => Context::Pattern,
        };
        let outer = self.frame();
        if context == Context::Pattern {
            outer.aliases = None;
        }
        self.parts += usize::from(context != Context::Data);
        let ends_negation = self.negated_bracket == Some(position);
        self.frames.push(OpenBracket { ends_negation, ..OpenBracket::new(context, position) });
        let is_concat = |frame: &&OpenBracket<'_>| self.follows(frame.opened, 1, &["GROUP_CONCAT"]);
        if self.follows(position, 1, &["GROUP_CONCAT"])
            && self.frames.iter().filter(is_concat).count() > MAX_NESTED_CONCATS
        {
            return Err(self.error(position, "GROUP_CONCAT is nested too deeply"));
        }
        if self.frames.len() > self.limits.query_depth {
            return Err(self.past_limit(position, LimitError::TooDeep(self.limits.query_depth)));
        }
        Ok(())
    }

    fn close(&mut self, position: usize) -> Result<Option<String>, SyntaxError> {
        let Some(frame) = self.frames.pop() else { return Ok(None) };
        self.last_opened = frame.opened;
        let function = VARIADIC.iter().find(|(name, _)| self.follows(frame.opened, 1, &[name]));
        if let Some(&(name, least)) = function.filter(|(_, least)| !(*least..=least + 1).contains(&(frame.commas + 1)))
        {
            return Err(self.error(frame.opened - 1, format!("{name} takes {least} or {} arguments", least + 1)));
        }
        Ok(frame.ends_negation.then(|| format!("{})", self.source.tokens[position].text)))
    }

    /// spargebra parses what follows `!` twice, so where that can nest, a function stands in.
    fn negation(&mut self, position: usize) -> Option<String> {
        let operand = match &self.source.tokens[position + 1..] {
            [not, exists, ..] if not.is("NOT") && exists.is("EXISTS") => position + 3,
            [function, ..] if function.kind == Kind::Word || function.is_name() => position + 2,
            _ => position + 1,
        };
        self.source.tokens.get(operand).filter(|bracket| bracket.is_any(&["(", "{"]))?;
        self.negated_bracket = Some(operand);
        Some(self.placeholder("NOT") + "(")
    }

    fn word(&mut self, position: usize) -> Option<String> {
        let token = self.source.tokens[position];
        if token.is("SELECT") {
            let frame = self.frame();
            (frame.context, frame.aliases) = (Context::Clauses, Some(HashSet::default()));
        } else if token.is_any(&["DESCRIBE", "FROM"]) {
            self.is_describing = token.is("DESCRIBE");
        } else if token.is_any(&["GROUP", "HAVING", "ORDER"]) {
            self.frame().is_grouping = token.is("GROUP");
        } else if token.is_any(&["VALUES", "DATA"]) {
            self.is_data_next = true;
            self.lift_rows(position);
            self.parts += 1;
        } else if token.is("SERVICE") {
            // spargebra leaves the variable of a `SERVICE` out of `SELECT *`. This brings it into scope, and binds nothing.
            let name = self.source.tokens[position + 1..].iter().find(|token| !token.is("SILENT"))?;

            return (name.kind == Kind::Variable).then(|| format!("VALUES {} {{ UNDEF }} SERVICE", name.text));
        } else if token.is_any(&["true", "false"]) {
            // spargebra knows them in lower case only.
            return Some(token.text.to_lowercase());
        }
        let (name, _) = VARIADIC.iter().find(|(name, _)| token.is(name) && self.precedes(position, "("))?;
        Some(self.placeholder(name))
    }

    fn lift_rows(&mut self, keyword: usize) {
        let tokens = self.source.tokens;
        let mut cursor = Cursor { tokens: &tokens[keyword + 1..], ..self.source };
        let Some((start, rows)) = long_values::read(&mut cursor, &self.prologue.namespaces) else { return };
        let cells = self.placeholder(&placeholders::for_rows(self.lifted.len())).repeat(rows[0].len());
        let row = if tokens[keyword + 1].is("(") { format!("({cells})") } else { cells };
        self.skipped = (tokens.len() - start.tokens.len()..tokens.len() - cursor.tokens.len(), row);
        self.lifted.push(rows);
    }

    /// A parameter's term, where the grammar takes a constant but no variable. Elsewhere it is put into the tree.
    fn parameter(&mut self, position: usize) -> Result<Option<String>, SyntaxError> {
        let name = self.source.tokens[position].text;
        let Some(term) = self.parameters.term_of(&name[1..]) else { return Ok(None) };
        let is_step = self.follows(position, 1, &["/", "|", "^", "!"])
            || ["/", "|", "*", "+", "?"].iter().any(|operator| self.precedes(position, operator));
        let constant = match self.context() {
            _ if self.follows(position, 1, &["LIMIT", "OFFSET"]) => Constant::Count,
            _ if self.follows(position, 1, &["FROM", "NAMED", "USING", "WITH"]) => Constant::Iri,
            _ if self.follows(position, 1, &["GRAPH"])
                && self.source.tokens[0].is_any(&["CREATE", "CLEAR", "DROP"]) =>
            {
                Constant::Iri
            }
            Context::Negated => Constant::Iri,
            Context::Pattern if is_step => Constant::Iri,
            Context::Data => Constant::Term,
            _ => return Ok(None),
        };
        let text = constant.spell(term, |iri| self.spelled(iri));
        text.map(Some).map_err(|wanted| self.error(position, format!("the parameter {name} has to be {wanted} here")))
    }

    /// spargebra loses the alias in `GROUP BY (?x AS ?y)`, and beside an aggregate it refuses a parameter or an earlier alias
    /// of the same `SELECT`. It does neither to `COALESCE(?x)`. It also refuses a variable that is selected twice.
    fn variable(&mut self, position: usize) -> Option<String> {
        let text = self.source.tokens[position].text;
        self.variables.insert(&text[1..]);
        // Each key of ORDER BY or GROUP BY becomes a column, so it counts as a part.
        self.parts += usize::from(self.context() == Context::Clauses && self.frame().aliases.is_none());
        if let OpenBracket { context: Context::Clauses, aliases: Some(aliases), selected, .. } = self.frame() {
            return (aliases.contains(&text[1..]) || !selected.insert(&text[1..])).then(String::new);
        }
        if self.context() != Context::Expression {
            return None;
        }
        let is_alias = self.follows(position, 1, &["AS"]);
        let is_renamed = self.follows(position, 1, &["("])
            && self.source.tokens[position + 1..]
                .iter()
                .find(|token| !token.is(")"))
                .is_some_and(|token| token.is("AS"));
        let is_tested = self.follows(position, 2, &["BOUND"]);
        let is_given = self.parameters.term_of(&text[1..]).is_some();
        let owner = self.frames.iter_mut().rfind(|frame| frame.context != Context::Expression)?;
        let is_misread = match &mut owner.aliases {
            Some(aliases) if is_alias => {
                aliases.insert(&text[1..]);
                false
            }
            Some(aliases) => (is_given || aliases.contains(&text[1..])) && !is_tested,
            None => owner.is_grouping && is_renamed && !is_tested,
        };
        is_misread.then(|| format!("COALESCE({text})"))
    }

    /// spargebra takes a number's sign for an operator: `:p +1` for a path, and `-1.50` for a sum to work out.
    fn number(&mut self, position: usize) -> Option<String> {
        let text = self.source.tokens[position].text;
        if self.follows(position, 1, &["LIMIT", "OFFSET"]) {
            let is_huge = text.bytes().all(|byte| byte.is_ascii_digit()) && text.parse::<usize>().is_err();
            return is_huge.then(|| usize::MAX.to_string());
        }
        if !text.starts_with(['+', '-']) || self.context() == Context::Data {
            return None;
        }
        if self.follows_operand(position) {
            self.parts += 1;
            return None;
        }

        Some(format!("\"{text}\"^^{}", datatype_of_number(text)))
    }

    /// spargebra refuses an IRI that breaks RFC 3987, but stores hold such IRIs, and queries have to name them.
    fn name(&mut self, position: usize) -> Result<Option<String>, SyntaxError> {
        let mut cursor = Cursor { tokens: &self.source.tokens[position..], ..self.source };
        let iri = match self.follows(position, 1, &["^^"]) {
            true => self.prologue.namespaces.datatype(&mut cursor)?,
            false => match self.prologue.namespaces.iri(&mut cursor) {
                Ok(iri) => iri,
                // An error before it may be the real one, and `diagnose` finds the first.
                Err(_) => return Ok(Some("<>".to_owned())),
            },
        };
        Ok((needs_placeholder(&iri) || !self.reads_as_written(self.source.tokens[position]))
            .then(|| self.spelled(&iri)))
    }

    fn spelled(&mut self, iri: &str) -> String {
        if needs_placeholder(iri) { self.placeholder(&placeholders::for_iri(iri)) } else { format!("<{iri}>") }
    }

    /// Whether spargebra takes this token for the IRI that it stands for. It is not told the base.
    fn reads_as_written(&mut self, name: Token<'a>) -> bool {
        let (Kind::PrefixedName, Some((prefix, _))) = (name.kind, name.text.split_once(':')) else {
            return has_scheme(&name.text[1..]);
        };
        let declared = &self.prologue.namespaces.prefixes;
        let valid = || declared.get(prefix).map(String::as_str).filter(|&namespace| Iri::parse(namespace).is_ok());
        // It ends a prefixed name at its second full stop, as in `ec:1.1.1.1`, and at a character past U+FFFF.
        let is_cut = name.text.matches('.').count() > 1 || name.text.contains(|c| c > '\u{ffff}');
        !is_cut && self.prefixes.entry(prefix).or_insert_with(valid).is_some()
    }

    /// Likewise it refuses a language tag that breaks BCP 47.
    fn language(&mut self, position: usize) -> Result<Option<String>, SyntaxError> {
        let language = &self.source.tokens[position].text[1..];
        if self.before(position, 1).is_none_or(|token| token.kind != Kind::String) {
            return Ok(None);
        }
        if !is_language_tag(language) {
            return Err(self.error(position, invalid_tag(language)));
        }
        let is_invalid = Term::Tagged { value: "", language }.invalidity().is_some();
        Ok(is_invalid.then(|| format!("^^{}", self.placeholder(&placeholders::for_language(language)))))
    }

    fn check_name(&self, position: usize) -> Result<(), SyntaxError> {
        if self.source.tokens[position].kind == Kind::Iri && self.follows_operand(position) {
            return Err(self.error(position, "this reads as an IRI; if `<` is meant to compare, put a space after it"));
        }
        let mut rules = self.prologue.rules.iter().chain(self.stored).peekable();
        let is_alone = || {
            self.follows(position, 1, &["!"]) || self.follows(position, 1, &["^"]) && self.follows(position, 2, &["!"])
        };
        if rules.peek().is_some()
            && (self.context() == Context::Negated || self.context() == Context::Pattern && is_alone())
        {
            let name =
                self.prologue.namespaces.iri(&mut Cursor { tokens: &self.source.tokens[position..], ..self.source })?;
            if rules.any(|rule| rule.name == name) {
                return Err(self.error(position, negated_rule(&name)));
            }
        }
        Ok(())
    }
}

/// spargebra groups in a `SELECT` only, so the pattern of another form that groups is put into a subquery.
fn group_in_subquery(tokens: &[Token<'_>], variables: &HashSet<&str>, pieces: &mut [Piece<'_>]) {
    let Some((start, keys)) = grouping::outside_select(tokens) else { return };
    // A `SELECT` has to name something.
    let unused =
        || (0..=variables.len()).map(|number| format!("v{number}")).find(|name| !variables.contains(name.as_str()));
    let projection = if keys.is_empty() {
        format!("(1 AS ?{})", unused().unwrap_or_default())
    } else {
        format!("?{}", keys.join(" ?"))
    };
    pieces[start].text = format!("{{ SELECT {projection} {{").into();
    *pieces[tokens.len() - 1].text.to_mut() += " }";
}

fn needs_placeholder(iri: &str) -> bool {
    Term::Iri(iri).invalidity().is_some() || iri.starts_with(BUILTIN)
}
