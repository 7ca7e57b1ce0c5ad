//! All the quads of a store, for a mirror.
//!
//! Invariant: a dump is whole or an error. Quads without blank nodes come by predicate, in as many pages as it takes.
//! Those with blank nodes come in one reply, or else one connected component at a time (`components`).

mod collector;
mod components;

use std::time::{Duration, Instant};

use confed_index::{Facts, PredicateFacts};
use confed_store::Term;

pub use self::collector::Dump;
use self::collector::{Collector, HAS_BLANK, QUAD};
use crate::exchange::RequestContext;
use crate::network::wait;
use crate::probe::{SLOW_FAILURE, batches};
use crate::{Cell, Endpoint, KeepGoing, Key, Keys, ProbeBudget, RemoteError, Rows, Select, syntax};

/// For each request, unless the store's `timeout` is longer.
const TIMEOUT: Duration = Duration::from_secs(600);
/// About what a quad takes in memory while it is being copied, with its share of the terms.
const BYTES_PER_QUAD: u64 = 100;

pub struct FailedDump {
    pub error: RemoteError,
    /// Whether it strained the server, which should then be left alone for long.
    pub was_costly: bool,
}

impl Endpoint {
    /// Refuses a store that would take more than `memory` bytes.
    pub fn dump(&self, memory: u64, keep_going: KeepGoing<'_>) -> Result<Dump, FailedDump> {
        let _turn = wait(self.host.turn_to_probe(), keep_going);
        let start = Instant::now();
        let tested = self.probe_dialect(ProbeBudget::default(), keep_going);
        tested.map_err(|error| FailedDump { was_costly: error.is_timeout() && !error.is_outage(), error })?;
        let dump = wait(self.all_quads(memory), keep_going).unwrap_or_else(|stopped| Err(stopped.into()));
        dump.map_err(|error| {
            let is_slow = !error.is_outage() && start.elapsed() >= SLOW_FAILURE;
            FailedDump {
                was_costly: is_slow || error.is_timeout() || matches!(error, RemoteError::Uncopyable(_)),
                error,
            }
        })
    }

    async fn all_quads(&self, memory: u64) -> Result<Dump, RemoteError> {
        let (facts, with_blanks) = self.count_quads().await?;
        let without_blanks =
            facts.predicates.iter().filter_map(|predicate| predicate.triples).fold(0, u64::saturating_add);
        let all = without_blanks.saturating_add(with_blanks);
        if all.saturating_mul(BYTES_PER_QUAD) > memory {
            return Err(RemoteError::Uncopyable(format!("its {all} triples would not fit in limits.total_memory")));
        }
        let mut collector = Collector::default();
        let plain = self.quads_where(&format!("!({HAS_BLANK})"));
        let keys =
            facts.predicates.iter().map(|predicate| Some(Key { text: syntax::iri(&predicate.iri)?, ..Key::default() }));
        match keys.collect::<Option<Vec<Key>>>() {
            Some(keys) => {
                for batch in batches(&facts, self) {
                    let rows = batch.iter().map(|&position| keys[position].clone()).collect();
                    let select = Select { keys: Some(Keys { variables: vec!["p".into()], rows }), ..plain.clone() };
                    let expected = batch.iter().filter_map(|&position| facts.predicates[position].triples).sum();
                    collector.add_all(&self.counted_rows(&select, expected).await?)?;
                }
            }
            None => collector.add_all(&self.counted_rows(&plain, without_blanks).await?)?,
        }
        if with_blanks > 0 {
            match self.counted_rows(&self.quads_where(HAS_BLANK), with_blanks).await {
                Err(RemoteError::Paging { cap, counted, .. }) => {
                    self.add_components(&mut collector, cap, counted).await?
                }
                rows => collector.add_all(&rows?)?,
            }
        }
        Ok(collector.finish())
    }

    /// The quads without a blank node by predicate, and the number of the others.
    async fn count_quads(&self) -> Result<(Facts, u64), RemoteError> {
        let kinds =
            format!(r#"{} BIND(IF({HAS_BLANK}, "blank", "plain") AS ?kind)"#, self.in_any_graph("?s ?p ?o", "g"));
        let counts = format!("{{ SELECT ?p ?kind (COUNT(*) AS ?n) {{ {kinds} }} GROUP BY ?p ?kind }}");
        let rows = self.counted_rows(&Select::new(&["p", "kind", "n"], counts), u64::MAX).await?;
        let (mut facts, mut with_blanks) = (Facts::default(), 0u64);
        for row in 0..rows.len() {
            let Cell::Term(Term::Iri(iri)) = rows.cell(row, 0) else { continue };
            let count: u64 =
                rows.number(row, 2).ok_or_else(|| RemoteError::Malformed("a COUNT gave no number".into()))?;
            match rows.text(row, 1) {
                Some("plain") => facts.predicates.push(PredicateFacts {
                    iri: iri.into(),
                    triples: Some(count),
                    ..PredicateFacts::default()
                }),
                _ => with_blanks = with_blanks.saturating_add(count),
            }
        }
        Ok((facts, with_blanks))
    }

    fn quads_where(&self, condition: &str) -> Select {
        Select {
            distinct: true,
            ..Select::new(&QUAD, format!("{} FILTER({condition})", self.in_any_graph("?s ?p ?o", "g")))
        }
    }

    fn dump_context(&self) -> RequestContext {
        RequestContext {
            timeout: Some(TIMEOUT.max(self.settings().timeout)),
            keeps_blanks_whole: true,
            ..RequestContext::default()
        }
    }

    /// With the number of rows known, a row cap is noticed wherever it lies.
    async fn counted_rows(&self, select: &Select, expected: u64) -> Result<Rows, RemoteError> {
        let context =
            RequestContext { expected_rows: expected.try_into().unwrap_or(usize::MAX), ..self.dump_context() };
        let rows = self.with_true_numbers(select, self.raw_rows(select, &context).await?, &context).await?;
        match rows.is_empty() && expected != u64::MAX {
            true => Err(RemoteError::Malformed("it has none of the triples that it has just counted".into())),
            false => Ok(rows),
        }
    }
}
