//! One small query for each [`Capability`]. All but that for named graphs bring their own data.
//!
//! Invariant: a test that fails is no evidence, for its own capability or for any other.

use std::time::{Duration, Instant};

use confed_store::Term;
use futures_util::future::try_join_all;
use oxrdf::vocab::xsd;

use super::statistics::prefix;
use crate::exchange::RequestContext;
use crate::{Capabilities, Capability, Cell, Endpoint, RemoteError, Rows, Select};

const TEST_TIMEOUT: Duration = Duration::from_secs(8);
/// A server that fails this many tests from the start is sent no more.
const MAX_FAILED_TESTS: usize = 3;
/// Queries do not repeat a test that has shown nothing for this long.
const INCONCLUSIVE_FOR: Duration = Duration::from_secs(3600);

/// A pattern that binds `?x`, and how its rows are read.
enum Test {
    /// Passed if `?x` has just these values.
    Gives(String, &'static [&'static str]),
    /// The rows have `?x` and `?y`.
    Judged(&'static str, fn(&Rows) -> Option<bool>),
}

/// Passed if the condition holds for the first of the terms, as `?v`, and for none of the others.
fn keeps_first(terms: &[&str], condition: &str) -> Test {
    let rows: String = terms.iter().enumerate().map(|(place, term)| format!("(\"{place}\" {term}) ")).collect();
    Test::Gives(format!("VALUES (?x ?v) {{ {rows}}} FILTER({condition})"), &["0"])
}

fn test_of(capability: Capability) -> Option<Test> {
    use Capability as C;
    let gives = |pattern: &str, values| Test::Gives(pattern.to_owned(), values);
    Some(match capability {
        C::Post | C::OneGraph => return None,
        C::PlainStrings => {
            Test::Gives(format!(r#"{{ SELECT DISTINCT ?x {{ VALUES ?x {{ "a" "a"^^{} }} }} }}"#, xsd::STRING), &["a"])
        }
        C::TermMatching => gives(r#"VALUES ?x { 1 "a" } { SELECT ?x { VALUES ?x { 1.0E0 true "a" } } }"#, &["a"]),
        C::CaselessTags => gives(r#"VALUES ?x { "a"@en-GB } VALUES ?x { "a"@en-gb }"#, &["a"]),
        C::LowerCaseLang => gives(r#"VALUES ?v { "a"@en-GB } BIND(LANG(?v) AS ?x)"#, &["en-gb"]),
        C::IntegerType => Test::Judged("VALUES ?x { 1 }", |rows| match rows.cell(0, 0) {
            Cell::Term(Term::Typed { value: "1", datatype }) => Some(datatype != xsd::INT.as_str()),
            _ => None,
        }),
        C::DecimalForm => Test::Judged("VALUES ?x { 0.00001 }", |rows| Some(!rows.text(0, 0)?.contains(['e', 'E']))),
        C::DoubleDigits => {
            Test::Judged("BIND(1.23456789012E0 AS ?x)", |rows| Some(rows.text(0, 0)?.contains("23456789")))
        }
        C::DecimalDigits => Test::Judged("VALUES ?x { 0.1234567890123456 } BIND(STR(?x) AS ?y)", |rows| {
            Some(rows.text(0, 0)?.len() >= rows.text(0, 1)?.len())
        }),
        C::Datatype => gives("VALUES ?v { 1 } BIND(STR(DATATYPE(?v)) AS ?x)", const { &[xsd::INTEGER.as_str()] }),
        C::SameTerm => keeps_first(&["'a'", "'b'", "1"], "sameTerm(?v, 'a')"),
        C::KindTests => keeps_first(&["<urn:a>", "'a'"], "isIRI(?v) && !isLiteral(?v) && !isBlank(?v)"),
        C::Numbers => keeps_first(&["0.00001", "0.5", "10"], "?v > 0 && ((?v * 2) - 1) + 1 < 0.05"),
        C::Comparisons => Test::Gives(
            r#"VALUES (?x ?v) { ("0" "É") ("1" 1) ("2" <urn:a>) ("3" "B") ("4" true) ("5" 2) }
               FILTER(?v > "a" || ?v = 1.0 || ?v IN (<urn:a>, <urn:b>))"#
                .to_owned(),
            &["0", "1", "2"],
        ),
        C::TaggedOrder => keeps_first(&["'B'@en", "'b'@en", "'A'@de", "'A'"], "?v < 'a'@en"),
        C::Substrings => keeps_first(
            &["'a%c'@en", "'abc'", "'a%'"],
            "CONTAINS(?v, '%') && STRSTARTS(STR(?v), 'a') && STRENDS(?v, 'c')",
        ),
        C::CaseMapping => keeps_first(&["'Éb'", "'Cd'"], "LCASE(?v) = 'éb' && UCASE(?v) = 'ÉB'"),
        C::LangMatches => keeps_first(&["'a'@en-GB", "'b'@de", "'c'"], "LANGMATCHES(LANG(?v), 'EN')"),
        C::Regex => keeps_first(&["'xAbb'@en", "'ac'"], "REGEX(?v, 'a(b|d)+$', 'i')"),
        C::Replace => Test::Gives(
            format!("BIND({} AS ?x)", prefix("<http://example.org/obo/GO_01>")),
            &["http://example.org/obo/GO_"],
        ),
        C::Subqueries => gives(
            "{ { SELECT ?v { VALUES ?v { 1 2 } } } BIND('a' AS ?x) } UNION { { SELECT DISTINCT ?v { VALUES ?v { 3 3 } } } BIND('b' AS ?x) }",
            &["a", "a", "b"],
        ),
        C::Closures => gives(
            "VALUES ?x { 'a' } OPTIONAL { VALUES ?s { <urn:confed:a> <urn:confed:b> } ?s (<urn:confed:p>|^<urn:confed:q>)+ ?o }",
            &["a"],
        ),
        C::GroupConcat => gives(
            "{ SELECT ?v (GROUP_CONCAT(CONCAT(STR(?w), '>'); SEPARATOR='') AS ?x) { VALUES (?v ?w) { (1 <urn:a>) (1 <urn:a>) } } GROUP BY ?v }",
            &["urn:a>urn:a>"],
        ),
        C::Counting => {
            gives("{ SELECT ?v (COUNT(*) AS ?x) { VALUES (?v ?w) { ('a' 1) ('a' 2) } } GROUP BY ?v }", &["2"])
        }
    })
}

impl Endpoint {
    /// Those of `wanted` that are not known, and are worth a test.
    pub fn untested(&self, wanted: Capabilities) -> Capabilities {
        let mut state = self.state.lock();
        state.inconclusive.take_if(|(_, since)| since.elapsed() > INCONCLUSIVE_FOR);
        let is_open = |&capability: &Capability| {
            !state.dialect.knows(capability) && !state.inconclusive.is_some_and(|(tried, _)| tried.contains(capability))
        };
        wanted.iter().filter(is_open).filter(|&capability| self.has_test(capability)).collect()
    }

    fn has_test(&self, capability: Capability) -> bool {
        capability != Capability::Post && (capability != Capability::OneGraph || self.settings().graphs.is_empty())
    }

    /// For a query, which can do without the tests that take too long.
    pub(crate) async fn ensure_tested(
        &self,
        wanted: Capabilities,
        context: &RequestContext,
    ) -> Result<(), RemoteError> {
        if self.untested(wanted).is_empty() {
            return Ok(());
        }
        let _alone = self.testing.lock().await;
        let context = RequestContext { deadline: context.deadline, ..RequestContext::default() };
        match self.test(self.untested(wanted), TEST_TIMEOUT, &context).await {
            Err(error) if error.is_timeout() && !error.is_outage() => {
                self.untested(wanted).iter().for_each(|capability| self.conclude(capability, None));
                Ok(())
            }
            outcome => outcome,
        }
    }

    /// Stops at the first timeout. Tests go one by one until the server has answered one, and those that a large store
    /// may take long over go last. `graph_timeout` limits the search for a named graph, which can be a scan of all triples.
    pub(super) async fn test(
        &self,
        capabilities: Capabilities,
        graph_timeout: Duration,
        context: &RequestContext,
    ) -> Result<(), RemoteError> {
        let within = |timeout| RequestContext {
            timeout: Some(timeout),
            deadline: context.deadline,
            ..RequestContext::default()
        };
        let quick = &within(self.settings().timeout.min(TEST_TIMEOUT));
        let is_late = |capability: &Capability| {
            matches!(capability, Capability::OneGraph | Capability::Counting | Capability::GroupConcat)
        };
        let early = Vec::from_iter(capabilities.iter().filter(|capability| !is_late(capability)));
        for (place, &capability) in early.iter().enumerate() {
            if place == MAX_FAILED_TESTS {
                early[place..].iter().for_each(|&capability| self.conclude(capability, None));
                break;
            }
            self.run_test(capability, quick).await?;
            if self.dialect().knows(capability) {
                try_join_all(early[place + 1..].iter().map(|&capability| self.run_test(capability, quick))).await?;
                break;
            }
        }
        if capabilities.contains(Capability::OneGraph) && self.has_test(Capability::OneGraph) {
            let verdict = self.has_one_graph(&within(graph_timeout)).await;
            let is_only_slow = match &verdict {
                Err(error) if error.is_silence() => self.check(TEST_TIMEOUT).await.is_ok(),
                _ => false,
            };
            match verdict {
                Err(_) if is_only_slow => {
                    self.settle(Capability::OneGraph, Err(RemoteError::TooSlow { status: 408 }))?
                }
                verdict => self.settle(Capability::OneGraph, verdict)?,
            }
        }
        for capability in
            [Capability::Counting, Capability::GroupConcat].into_iter().filter(|&one| capabilities.contains(one))
        {
            self.run_test(capability, quick).await?;
        }
        Ok(())
    }

    async fn run_test(&self, capability: Capability, context: &RequestContext) -> Result<(), RemoteError> {
        let Some(test) = test_of(capability) else { return Ok(()) };
        let select = match &test {
            Test::Gives(pattern, _) => Select::new(&["x"], pattern),
            Test::Judged(pattern, _) => Select::new(&["x", "y"], *pattern),
        };
        let verdict = self.page(&select.text(), &select.variables, context).await.map(|page| match test {
            Test::Gives(_, expected) => {
                let mut values = Vec::from_iter((0..page.rows.len()).map(|row| page.rows.text(row, 0).unwrap_or("")));
                values.sort_unstable();
                Some(values == expected)
            }
            Test::Judged(_, judge) => (page.rows.len() == 1).then(|| judge(&page.rows)).flatten(),
        });
        self.settle(capability, verdict)
    }

    /// Gives the error if it is no use to go on.
    fn settle(&self, capability: Capability, verdict: Result<Option<bool>, RemoteError>) -> Result<(), RemoteError> {
        let is_about_the_test = |error: &RemoteError| {
            !error.is_outage()
                && !matches!(
                    error,
                    RemoteError::Busy { .. } | RemoteError::Status { status: 429, .. } | RemoteError::Stopped(_)
                )
        };
        match verdict {
            Ok(verdict) => self.conclude(capability, verdict),
            Err(error) if !is_about_the_test(&error) => return Err(error),
            Err(error) => {
                self.conclude(capability, None);
                self.state.lock().counts_slowly |= capability == Capability::Counting && error.is_timeout();
                return if error.is_timeout() { Err(error) } else { Ok(()) };
            }
        }
        Ok(())
    }

    fn conclude(&self, capability: Capability, verdict: Option<bool>) {
        let mut state = self.state.lock();
        match verdict {
            Some(is_present) => state.dialect = state.dialect.with(capability, is_present),
            None => state
                .inconclusive
                .get_or_insert_with(|| (Capabilities::default(), Instant::now()))
                .0
                .extend([capability]),
        }
    }

    /// A store that shows no triple at all may be loading them, graphs and all.
    async fn has_one_graph(&self, context: &RequestContext) -> Result<Option<bool>, RemoteError> {
        let has_match = async |pattern| {
            let select = Select { limit: Some(1), ..Select::new(&["s"], pattern) };
            self.raw_rows(&select, context).await.map(|rows| !rows.is_empty())
        };
        // A server for triples alone may not know the keyword. It must answer the plainest query, though.
        let is_unsupported = |error: &RemoteError| matches!(error, RemoteError::Status { status: 400 | 501, .. });
        match has_match("GRAPH ?g { ?s ?p ?o }").await {
            Ok(true) => return Ok(Some(false)),
            Err(error) if !is_unsupported(&error) => return Err(error),
            _ => {}
        }
        match has_match("?s ?p ?o").await {
            Err(error) if is_unsupported(&error) => Err(RemoteError::NotAnEndpoint(Box::new(error))),
            outcome => outcome.map(|has_triples| has_triples.then_some(true)),
        }
    }
}
