//! Runs spargebra on the respelled text, and turns a failure into an error that people can use.
//!
//! spargebra reports the furthest place that it looked at, and it looks a whole keyword ahead. So after a failure
//! the tokens are parsed again, spaced more widely than any keyword is long: the place then falls in the gap after
//! the token at fault. A third parse, which stops before that token, tells what could have stood there.

use confed_store::wording::nearest;
use spargebra::{SparqlParser, SparqlSyntaxError};

use super::workarounds::{Piece, Respelled};
use super::{foreign, grouping};
use crate::SyntaxError;
use crate::algebra::PathDataKind;
use crate::syntax::{Cursor, Kind, Namespaces, Token};

const WIDE_GAP: &str = "                ";

const KEYWORDS: &str = "SELECT CONSTRUCT DESCRIBE DISTINCT REDUCED FROM NAMED WHERE GROUP HAVING ORDER LIMIT OFFSET \
    VALUES UNDEF OPTIONAL UNION MINUS GRAPH SERVICE SILENT FILTER BIND EXISTS INSERT DELETE DATA USING PREFIX PATH \
    COUNT SUM MIN MAX AVG SAMPLE GROUP_CONCAT SEPARATOR STR LANG LANGMATCHES DATATYPE BOUND IRI BNODE RAND ABS CEIL \
    FLOOR ROUND CONCAT SUBSTR STRLEN REPLACE UCASE LCASE ENCODE_FOR_URI CONTAINS STRSTARTS STRENDS STRBEFORE STRAFTER \
    YEAR MONTH DAY HOURS MINUTES SECONDS TIMEZONE NOW UUID STRUUID COALESCE STRLANG STRDT sameTerm isIRI isBlank \
    isLiteral isNumeric REGEX LATERAL ADJUST";

/// Too many words are nearly one of these for them to be suggested.
const SHORT_KEYWORDS: &str = "a AS ASC ASK BY DESC IF IN NOT TZ URI isURI MD5 SHA1 SHA256 SHA384 SHA512 true false";

const UNGROUPED: &str = "variable that is unbound";
const GROUPED_STAR: &str = "SELECT * is not authorized";

/// For each rule of the standard that a query can break: a part of spargebra's message, and confed's own message.
pub(super) const BROKEN_RULES: [(&str, &str); 9] = [
    ("BIND is overriding", "a BIND in this group sets a variable that is already in use before it"),
    ("SELECT overrides", "`AS` in the SELECT sets a variable that the pattern already uses"),
    (UNGROUPED, "a selected variable is neither in GROUP BY nor inside an aggregate"),
    (GROUPED_STAR, "SELECT * cannot go with GROUP BY or aggregates; name the variables"),
    ("Duplicated variable", "the SELECT sets a variable twice"),
    ("right side of LATERAL", "BIND, VALUES or AS inside LATERAL sets a variable that is in use before it"),
    ("Repeated variables", "VALUES names a variable twice"),
    ("same number of values", "each row of VALUES needs one term for each variable; write UNDEF for none"),
    ("Unexpected aggregate", "an aggregate can only be used in SELECT, HAVING and ORDER BY"),
];

/// Where the first `{name}` stands that touches what is before it, in a text that does not parse.
fn template(source: Cursor<'_>) -> Option<usize> {
    let is_it = |[before, open, name, close]: &&[Token<'_>; 4]| {
        let is_glued = before.at + before.text.len() == open.at && open.at + 1 + name.text.len() == close.at;
        let is_name = name.kind == Kind::Word && !name.is_any(&["UNDEF", "true", "false"]);
        is_glued && open.is("{") && is_name && close.is("}") && before.kind != Kind::Variable
    };
    source.tokens.array_windows().find(is_it).map(|[_, open, ..]| open.at)
}

/// Where an operator of paths stands in the list before `confed:support` or `confed:paths`.
fn path_in_list(source: Cursor<'_>, namespaces: &Namespaces) -> Option<(usize, PathDataKind)> {
    (1..source.tokens.len()).filter(|&position| source.tokens[position - 1].is(")")).find_map(|position| {
        let (before, tokens) = source.tokens.split_at(position);
        let name = tokens[0].is_name().then(|| namespaces.iri(&mut Cursor { tokens, ..source }).ok())??;
        let (kind, mut list) = (PathDataKind::named(&name)?, before.iter().rev().take_while(|token| !token.is("(")));
        list.find(|token| token.is_any(&["*", "+", "?", "/", "|", "^", "!", "{"])).map(|token| (token.at, kind))
    })
}

pub(super) fn parse<T>(
    body: &Respelled<'_>,
    namespaces: &Namespaces,
    parse: impl Fn(SparqlParser, &str) -> Result<T, SparqlSyntaxError>,
) -> Result<T, SyntaxError> {
    if let Ok(parsed) = parse(body.parser.clone(), &spell(&body.pieces, " ", |_| {})) {
        return Ok(parsed);
    }
    if let Some((token, message)) = foreign::first(body.source.tokens) {
        return Err(SyntaxError::at(body.source.text, token.at, message));
    }
    if let Some(at) = template(body.source) {
        let message = "a template such as `:call_{i}` can stand only in the body of a PATH rule";
        return Err(SyntaxError::at(body.source.text, at, message));
    }
    if let Some((at, kind)) = path_in_list(body.source, namespaces) {
        let message =
            format!("{} takes the name of a rule here; declare the path with PATH, and write its name", kind.name());
        return Err(SyntaxError::at(body.source.text, at, message));
    }
    let complaint =
        |text: &str| parse(body.parser.clone(), text).err().map(|error| error.to_string()).unwrap_or_default();
    let mut starts = Vec::new();
    let wide = spell(&body.pieces, WIDE_GAP, |start| starts.push(start));
    let first = complaint(&wide);
    let place = offset(&wide, &first).unwrap_or(0);
    let faulty = if place == wide.len() {
        starts.len()
    } else {
        starts.partition_point(|&start| start <= place).saturating_sub(1)
    };
    let (sound, rest) = body.source.tokens.split_at(faulty);

    let mut names = (0..=faulty).filter(|&position| body.source.tokens.get(position).is_some_and(Token::is_name));
    let is_sound =
        |position| namespaces.iri(&mut Cursor { tokens: &body.source.tokens[position..], ..body.source }).err();
    if let Some(error) = names.find_map(is_sound) {
        return Err(error);
    }
    if let Some((term, message)) = forbidden_term(sound) {
        return Err(SyntaxError::at(body.source.text, term.at, message));
    }
    let cursor = Cursor { tokens: rest, ..body.source };
    // spargebra collects the expected tokens in a second pass, in which every blank node label would look reused.
    let unlabelled = |(token, piece): (&Token<'_>, &Piece<'_>)| Piece {
        text: if token.kind == Kind::Blank { "[]".into() } else { piece.text.to_string().into() },
        is_glued: piece.is_glued,
    };
    let before =
        complaint(&spell(&sound.iter().zip(&body.pieces).map(unlabelled).collect::<Vec<_>>(), WIDE_GAP, |_| {}));
    if rest
        .first()
        .is_some_and(|label| label.kind == Kind::Blank && sound.iter().any(|earlier| earlier.text == label.text))
        && before.contains("\"$\"")
    {
        return Err(cursor.error("a blank node label cannot be shared between groups; use a variable"));
    }
    let broken = BROKEN_RULES.iter().find(|(theirs, _)| first.contains(theirs) || before.contains(theirs));
    match broken.map(|&(theirs, ours)| (theirs, ours, grouping::ungrouped(body.source.tokens))) {
        Some((GROUPED_STAR, ours, Some(Token { text: "*", at, .. }))) => {
            return Err(SyntaxError::at(cursor.text, at, ours));
        }
        Some((UNGROUPED, _, Some(Token { kind: Kind::Variable, text: variable, at, .. }))) => {
            let remedy = format!("add it to GROUP BY, or select an aggregate such as SAMPLE({variable})");
            let message = format!("{variable} is neither in GROUP BY nor inside an aggregate; {remedy}");
            return Err(SyntaxError::at(cursor.text, at, message));
        }
        _ => {}
    }
    Err(match (broken, rest.first()) {
        (Some((_, ours)), _) => cursor.error(*ours),
        (None, Some(token))
            if token.kind == Kind::String && token.text.contains('\\') && before.contains("\"\\\"\"") =>
        {
            cursor.error("this string has an invalid escape; write a backslash as `\\\\`")
        }
        (None, Some(word)) if is_unknown_call(rest) => {
            cursor.error(format!("confed has no function {}", word.quoted()))
        }
        (None, token) => cursor.expected(&expectation(&before, sound, token)),
    })
}

/// A variable or a blank node where an update allows none, among the tokens before the fault. spargebra finds it only
/// at the end of the block, and does not say so once the tokens are widely spaced.
fn forbidden_term<'a>(tokens: &[Token<'a>]) -> Option<(Token<'a>, &'static str)> {
    let (keyword, block) =
        tokens[tokens.iter().rposition(|token| token.is_any(&["INSERT", "DELETE"]))?..].split_first()?;
    let is_variable = |token: &Token<'_>| token.kind == Kind::Variable;
    let is_blank = |token: &Token<'_>| token.kind == Kind::Blank || token.is("[");
    let mut terms = block.iter().copied().skip(1).take_while(|token| !token.is("WHERE"));
    match (keyword.is("INSERT"), block.first()?.is("DATA")) {
        (true, true) => {
            terms.find(is_variable).zip(Some("INSERT DATA takes no variables; use INSERT { … } WHERE { … }"))
        }
        (false, true) => terms
            .find(|token| is_variable(token) || is_blank(token))
            .zip(Some("DELETE DATA takes no variables or blank nodes; use DELETE WHERE { … }")),
        (false, false) => terms.find(is_blank).zip(Some("DELETE takes no blank nodes; use a variable")),
        (true, false) => None,
    }
}

/// Calls `mark` with where each piece starts.
fn spell(pieces: &[Piece<'_>], gap: &str, mut mark: impl FnMut(usize)) -> String {
    let mut text = String::with_capacity(pieces.iter().map(|piece| piece.text.len() + gap.len()).sum());
    for piece in pieces {
        text += if piece.is_glued { "" } else { gap };
        mark(text.len());
        text += &piece.text;
    }
    text + gap
}

/// The place that a complaint of the form `error at LINE:COLUMN: …` names.
fn offset(text: &str, complaint: &str) -> Option<usize> {
    let mut numbers = complaint.strip_prefix("error at ")?.split(':').map(|number| number.parse::<usize>().ok());
    let (line, column) = (numbers.next()??, numbers.next()??);
    let start: usize = text.split_inclusive('\n').take(line - 1).map(str::len).sum();
    Some(text[start..].char_indices().nth(column - 1).map_or(text.len(), |(offset, _)| start + offset))
}

fn expectation(complaint: &str, sound: &[Token<'_>], found: Option<&Token<'_>>) -> String {
    if sound.is_empty() {
        let is_update =
            found.is_some_and(|token| token.is_any(&["INSERT", "DELETE", "LOAD", "CLEAR", "DROP", "CREATE", "WITH"]));
        let is_query = found.is_some_and(|token| token.is_any(&["SELECT", "ASK", "CONSTRUCT", "DESCRIBE"]));
        return match (is_update, is_query) {
            (true, _) => "a query; an update goes to a server, as `update=` or application/sparql-update",
            (_, true) => "an update; send a query as `query=` or application/sparql-query",
            _ => "a keyword such as PREFIX, SELECT or INSERT",
        }
        .to_owned();
    }
    let offers = |symbol: &str| complaint.contains(&format!("\"{symbol}\""));
    if let Some(keyword) = found.filter(|token| token.kind == Kind::Word).and_then(|word| misspelled(word.text)) {
        return format!("a keyword; did you mean {keyword}?");
    }
    // spargebra lists `.` wherever a number such as `.5` may begin, which would mislead.
    let offers = |symbol: &str| offers(symbol) && !(symbol == "." && offers("+") && offers(":"));
    let mut choices = Vec::new();
    match (offers("$"), offers(":")) {
        (true, true) => choices.push("a variable or a term".to_owned()),
        (true, false) => choices.push("a variable".to_owned()),
        (false, true) => choices.push("a term".to_owned()),
        (false, false) => {}
    }
    choices
        .extend([".", ";", ",", "{", "}", "(", ")", "]"].into_iter().filter(|s| offers(s)).map(|s| format!("`{s}`")));
    match choices.pop() {
        Some(last) if choices.is_empty() => last,
        Some(last) => format!("{} or {last}", choices.join(", ")),
        None => "another keyword".to_owned(),
    }
}

/// Whether the tokens start with a call of a word that is no keyword, nor nearly one.
fn is_unknown_call(tokens: &[Token<'_>]) -> bool {
    let is_keyword =
        |word: &Token<'_>| KEYWORDS.split_whitespace().chain(SHORT_KEYWORDS.split(' ')).any(|keyword| word.is(keyword));
    matches!(tokens, [word, bracket, ..] if word.kind == Kind::Word && bracket.is("(") && !is_keyword(word) && misspelled(word.text).is_none())
}

fn misspelled(word: &str) -> Option<&'static str> {
    nearest(word, KEYWORDS.split_whitespace()).filter(|keyword| word.len() > 2 && !keyword.eq_ignore_ascii_case(word))
}
