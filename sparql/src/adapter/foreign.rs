//! Names the syntax of other engines, and of other versions of SPARQL, in a text that does not parse.

use super::grouping::AGGREGATES;
use crate::syntax::{Kind, RDF_12, Token};

/// Words that confed's grammar lacks, whose they are, and what to do.
const WORDS: [(&[&str], &str, &str); 14] = [
    (&["DEFINE"], "a pragma of Virtuoso", "delete it; inference is a store's `entailment`"),
    (&["OPTION"], "Virtuoso's", "write a transitive pattern as a path, such as rdfs:subClassOf+"),
    (&["SPARQL"], "for Virtuoso's SQL console", "delete it"),
    (&["LIKE"], "SQL", "use CONTAINS, STRSTARTS or REGEX"),
    (&["INCLUDE"], "Blazegraph's, for named subqueries", "write the subquery in its place"),
    (&["LET"], "Jena's", "write BIND(… AS ?x)"),
    (&["FOLD", "UNFOLD"], "Jena's, for lists and maps", "see GROUP_CONCAT and VALUES"),
    (&["SEMIJOIN", "ANTIJOIN", "UNSAID"], "Jena's", "write FILTER EXISTS or FILTER NOT EXISTS"),
    (
        &["MEDIAN", "MODE", "STDEV", "STDEV_SAMP", "STDEV_POP", "VARIANCE", "VAR_SAMP", "VAR_POP"],
        "an aggregate of other engines",
        "there are COUNT, SUM, AVG, MIN, MAX, SAMPLE and GROUP_CONCAT",
    ),
    (&["MOD", "IDIV"], "Jena's", "write it with FLOOR(?a / ?b)"),
    (
        &["LOG", "LN", "LOG10", "EXP", "SQRT", "POW", "POWER"],
        "no keyword",
        "use math:log, math:log10, math:exp, math:sqrt or math:pow",
    ),
    (&["PATHS"], "Stardog's", "see confed:paths and confed:witness"),
    (&["BINDINGS"], "from a draft of SPARQL 1.1", "write VALUES"),
    (&["TEXTLIMIT"], "QLever's", "see confed:search"),
];

/// The first such token, and the message for it.
pub(super) fn first<'a>(tokens: &[Token<'a>]) -> Option<(Token<'a>, String)> {
    if let Some(token) = rdf_12(tokens) {
        return Some((token, RDF_12.to_owned()));
    }
    let (mut brackets, mut is_selecting) = (0usize, false);
    tokens.iter().enumerate().find_map(|(position, &token)| {
        brackets = (brackets + usize::from(token.is("("))).saturating_sub(token.is(")").into());
        if token.is_any(&["SELECT", "{", "WHERE"]) {
            (brackets, is_selecting) = (0, token.is("SELECT"));
        }
        let message = by_word(token).or_else(|| {
            by_place(&tokens[..position], &tokens[position..], is_selecting && brackets == 0).map(str::to_owned)
        });
        Some((token, message?))
    })
}

fn by_word(token: Token<'_>) -> Option<String> {
    let (_, whose, remedy) = WORDS.iter().find(|(words, ..)| token.kind == Kind::Word && token.is_any(words))?;
    Some(format!("{} is {whose}, and confed lacks it; {remedy}", token.quoted()))
}

/// For the first of `rest`. `is_column` says that it stands in a `SELECT` clause, outside any brackets.
fn by_place(before: &[Token<'_>], rest: &[Token<'_>], is_column: bool) -> Option<&'static str> {
    let follows = |words: &[&str]| before.last().is_some_and(|last| last.is_any(words));
    let follows_term = before.last().is_some_and(|last| !matches!(last.kind, Kind::Word | Kind::Symbol));
    Some(match rest {
        [with, brace, ..] if with.is("WITH") && brace.is("{") => {
            "`WITH { … } AS %name` is Blazegraph's, and confed lacks it; write the subquery in place of each INCLUDE"
        }
        [comma, ..] if is_column && comma.is(",") => {
            "SELECT takes no commas between its columns, as it does in Virtuoso"
        }
        [word, ..] if is_column && (word.is("AS") || word.is_any(&AGGREGATES)) => {
            "a computed column needs brackets and a name, as in (COUNT(*) AS ?n), although Virtuoso does without"
        }
        [not, exists, ..]
            if not.is("NOT") && exists.is("EXISTS") && (follows(&[".", "{", "}", "]"]) || follows_term) =>
        {
            "NOT EXISTS needs FILTER before it, although Jena does without"
        }
        [graph, ..] if graph.is("GRAPH") && is_in_template(before) => {
            "GRAPH in the template of a CONSTRUCT is Jena's, and confed lacks it; an INSERT can fill a named graph"
        }
        _ => return None,
    })
}

fn is_in_template(before: &[Token<'_>]) -> bool {
    matches!(before, [form, brace, ..] if form.is("CONSTRUCT") && brace.is("{"))
        && !before.iter().any(|token| token.is("}"))
}

/// The first token that starts something of SPARQL 1.2, in a text that is no SPARQL 1.1.
fn rdf_12<'a>(tokens: &[Token<'a>]) -> Option<Token<'a>> {
    const FUNCTIONS: [&str; 9] =
        ["TRIPLE", "SUBJECT", "PREDICATE", "OBJECT", "isTRIPLE", "LANGDIR", "STRLANGDIR", "hasLANG", "hasLANGDIR"];
    let starts_it = |[first, next]: &&[Token<'a>; 2]| match (first.kind, first.text) {
        (Kind::Word, _) => first.is_any(&FUNCTIONS) && next.is("(") || first.is("VERSION") && next.kind == Kind::String,
        (Kind::Symbol, "<") => next.at == first.at + 1 && next.text.starts_with('<'),
        (Kind::Symbol, "{") => next.is("|"),
        (Kind::Symbol, "~") => true,
        _ => false,
    };
    tokens.array_windows().find(starts_it).map(|[first, _]| *first)
}
