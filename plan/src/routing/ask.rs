//! Source selection by `ASK`: asks remote stores about a query's predicates and classes where no index can be trusted to know.
//!
//! A store that has no index yet, or is routed by `ask`, gets a summary that holds for this one query. The others are
//! asked about the names that no index has, before the answer is called empty; a yes shows that an index is stale.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use confed_catalog::{Addressee, Dispatcher, RemoteStore, Snapshot};
use confed_client::{Capabilities, Endpoint, OnFailure, Select, syntax};
use confed_index::{Facts, Place, PredicateFacts, Summary, TermFacts};
use confed_limits::{Budget, LimitError};
use confed_sparql::algebra::{Algebra, Leaf, Pattern, Slot, Target, Verb};
use confed_sparql::{Form, Terms};
use confed_store::{MemberId, Term, TermId};
use oxrdf::vocab::rdf;

use crate::fragment::needs;

/// A store is not asked about more names than this. It is assumed to have them all.
const MAX_NAMES: usize = 200;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Name<'a> {
    Predicate(&'a str),
    Class(&'a str),
    /// The query can read triples of any predicate.
    Any,
}

struct Question<'a> {
    member: MemberId,
    remote: &'a RemoteStore,
    names: Vec<Name<'a>>,
}

/// A remote member, and the names that the query reads from it.
type NamesRead<'a> = (MemberId, &'a RemoteStore, BTreeSet<Name<'a>>);

/// Why each member that has failed a query did so.
pub type Failures = BTreeMap<MemberId, String>;

/// Gives the snapshot to select sources by, and the members that did not even answer the tests of their dialects.
pub fn ask_remote_members(
    dispatcher: &Dispatcher,
    snapshot: Arc<Snapshot>,
    query: &Algebra,
    members: &[MemberId],
    terms: &Terms,
    on_failure: OnFailure,
    budget: &Budget,
) -> Result<(Arc<Snapshot>, Failures), LimitError> {
    if snapshot.members().iter().all(|member| member.remote().is_none()) {
        return Ok((snapshot, Failures::new()));
    }
    let names_read = names_read(&snapshot, query, members, terms);
    if names_read.is_empty() {
        return Ok((snapshot.clone(), Failures::new()));
    }
    let failures =
        test_dialects(dispatcher, &snapshot, &names_read, needs::for_query(query, terms), on_failure, budget)?;
    let questions = questions(&snapshot, names_read);
    let present = ask(dispatcher, &snapshot, &questions, &failures, on_failure, budget)?;

    let mut routed = Snapshot::clone(&snapshot);
    for question in &questions {
        if let Some(summary) = question.substitute_summary(present.get(&question.member)) {
            routed.assume_summary(question.member, summary);
        }
    }
    Ok((Arc::new(routed), failures))
}

fn names_read<'a>(
    snapshot: &'a Snapshot,
    query: &Algebra,
    members: &[MemberId],
    terms: &'a Terms,
) -> Vec<NamesRead<'a>> {
    let remote = |member: MemberId| snapshot[member].remote();
    let remotes: Vec<MemberId> = members.iter().copied().filter(|&member| remote(member).is_some()).collect();
    let mut read = BTreeMap::new();
    gather(&query.pattern, &remotes, terms, &mut read);
    if query.form == Form::Describe {
        for member in remotes {
            read.entry(member).or_default().insert(Name::Any);
        }
    }
    read.into_iter().filter_map(|(member, names)| Some((member, remote(member)?, names))).collect()
}

fn test_dialects(
    dispatcher: &Dispatcher,
    snapshot: &Snapshot,
    names_read: &[NamesRead<'_>],
    needs: Capabilities,
    on_failure: OnFailure,
    budget: &Budget,
) -> Result<Failures, LimitError> {
    let is_untested = |(_, remote, names): &&NamesRead<'_>| {
        let is_indexed = |summary: &Summary| names.iter().any(|name| name.may_be_in(summary));
        !remote.endpoint.untested(needs).is_empty()
            && (!remote.trusts_index() || remote.summary.as_ref().is_some_and(is_indexed))
    };
    let untested = Vec::from_iter(names_read.iter().filter(is_untested));
    if untested.is_empty() {
        return Ok(Failures::new());
    }
    let wanted =
        untested.iter().map(|(member, remote, _)| (Addressee::Member(snapshot[*member].name(), remote), needs));
    let outcomes = dispatcher.test_dialects(&Vec::from_iter(wanted), on_failure, budget)?;
    Ok(untested
        .iter()
        .zip(outcomes)
        .filter_map(|((member, ..), outcome)| Some((*member, outcome.err()?.to_string())))
        .collect())
}

/// One for each member whose index may need a substitute.
fn questions<'a>(snapshot: &Snapshot, names_read: Vec<NamesRead<'a>>) -> Vec<Question<'a>> {
    let unknown = unknown_names(snapshot, names_read.iter().flat_map(|(.., names)| names).copied().collect());
    let question = |(member, remote, names): NamesRead<'a>| {
        let names = match remote.trusts_index() {
            true => names.intersection(&unknown).copied().collect(),
            false if names.contains(&Name::Any) => Vec::new(),
            false => names.into_iter().filter(|name| matches!(name, Name::Predicate(_))).collect(),
        };
        Question { member, remote, names }
    };
    names_read.into_iter().map(question).filter(|q| !q.names.is_empty() || !q.remote.trusts_index()).collect()
}

/// For each member that answers, those of its question's names that it has.
fn ask<'a>(
    dispatcher: &Dispatcher,
    snapshot: &Snapshot,
    questions: &[Question<'a>],
    failures: &Failures,
    on_failure: OnFailure,
    budget: &Budget,
) -> Result<BTreeMap<MemberId, Vec<Name<'a>>>, LimitError> {
    let is_askable = |q: &&Question<'_>| (1..=MAX_NAMES).contains(&q.names.len()) && !failures.contains_key(&q.member);
    let selects: Vec<_> = questions.iter().filter(is_askable).map(|question| (question, question.select())).collect();
    let addressee = |question: &Question<'a>| Addressee::Member(snapshot[question.member].name(), question.remote);
    let asked: Vec<_> = selects.iter().map(|(question, select)| (addressee(question), select)).collect();
    let answers = dispatcher.select_all(&asked, on_failure, budget)?;

    let mut present = BTreeMap::new();
    for ((question, _), answer) in selects.iter().zip(answers) {
        let Ok(rows) = answer.rows else { continue };
        let names = (0..rows.len()).filter_map(|row| question.names.get(rows.text(row, 0)?.parse::<usize>().ok()?));
        // A name that cannot be written in a query is assumed to be there.
        let unasked = question.names.iter().filter(|name| name.triple(&question.remote.endpoint).is_none());
        present.insert(question.member, names.chain(unasked).copied().collect());
    }
    Ok(present)
}

impl Name<'_> {
    /// A pattern that matches if a store has it.
    fn triple(self, endpoint: &Endpoint) -> Option<String> {
        let spellings = |iri| syntax::spellings(Term::Iri(iri), endpoint.dialect(), &endpoint.settings().rewrite);
        let (predicates, objects) = match self {
            Self::Predicate(iri) => (spellings(iri)?, vec!["?o".to_owned()]),
            Self::Class(iri) => (spellings(rdf::TYPE.as_str())?, spellings(iri)?),
            Self::Any => return None,
        };
        let mut triples =
            Vec::from_iter(predicates.iter().flat_map(|p| objects.iter().map(move |o| format!("?s {p} {o}"))));
        Some(match triples.len() {
            0 => format!("?s {} ?o", syntax::NOTHING),
            1 => triples.remove(0),
            _ => format!("{{ {} }}", triples.join(" } UNION { ")),
        })
    }

    fn may_be_in(self, summary: &Summary) -> bool {
        match self {
            Self::Predicate(iri) => summary.terms(Place::SubjectOf(iri)).is_some(),
            Self::Class(iri) => summary.terms(Place::InstanceOf(iri)).is_some(),
            Self::Any => true,
        }
    }
}

impl Question<'_> {
    /// Gives the position of each name that the store has.
    fn select(&self) -> Select {
        let endpoint = &self.remote.endpoint;
        let test = |(place, name): (usize, &Name<'_>)| {
            let triple = endpoint.in_any_graph(&name.triple(endpoint)?, "g");
            Some(format!("{{ {{ SELECT ?s {{ {triple} }} LIMIT 1 }} BIND(\"{place}\" AS ?name) }}"))
        };
        Select::new(&["name"], self.names.iter().enumerate().filter_map(test).collect::<Vec<_>>().join(" UNION "))
            .hiding(&["s"])
    }

    /// The counts of an index that is not trusted still serve as estimates.
    fn estimates(&self, iri: &str) -> PredicateFacts {
        let terms = |place| self.remote.summary.as_ref()?.terms(place);
        let [subjects, objects] = [Place::SubjectOf(iri), Place::ObjectOf(iri)].map(|place| TermFacts {
            distinct: terms(place).and_then(|terms| terms.distinct()),
            ..TermFacts::default()
        });
        PredicateFacts {
            iri: iri.into(),
            triples: terms(Place::SubjectOf(iri)).and_then(|terms| terms.triples()),
            subjects,
            objects,
        }
    }

    /// What takes the place of the store's index, given the names that it has said that it has.
    fn substitute_summary(&self, present: Option<&Vec<Name<'_>>>) -> Option<Summary> {
        match present {
            // Published counts rule nothing out, and may stay.
            None => {
                self.remote.summary.as_ref().is_none_or(|summary| summary.all_ends().is_some()).then(Summary::unknown)
            }
            Some(names) if self.remote.trusts_index() => (!names.is_empty()).then(|| {
                self.remote.refresh_soon();
                Summary::unknown()
            }),
            Some(names) => {
                let facts = |name: &Name<'_>| match *name {
                    Name::Predicate(iri) => Some(self.estimates(iri)),
                    _ => None,
                };
                let facts = Facts {
                    all_predicates: true,
                    predicates: names.iter().filter_map(facts).collect(),
                    ..Facts::default()
                };
                Some(Summary::from_facts(&facts).unwrap_or_else(|_| Summary::unknown()))
            }
        }
    }
}

fn unknown_names<'a>(snapshot: &Snapshot, mut names: BTreeSet<Name<'a>>) -> BTreeSet<Name<'a>> {
    names.remove(&Name::Any);
    for member in snapshot.members().iter().filter(|member| member.remote().is_none_or(RemoteStore::trusts_index)) {
        if names.is_empty() {
            break;
        }
        let summary = snapshot.summary_of(member);
        names.retain(|name| !name.may_be_in(&summary));
    }
    names
}

/// The names that the pattern reads from each member.
fn gather<'a>(
    pattern: &Pattern,
    members: &[MemberId],
    terms: &'a Terms,
    read: &mut BTreeMap<MemberId, BTreeSet<Name<'a>>>,
) {
    let members = match pattern {
        Pattern::Service { target: Target::Member(member), .. } => std::slice::from_ref(member),
        _ => members,
    };
    let own = match pattern {
        Pattern::Leaf(leaf) => names(leaf, terms),
        // `GRAPH` can match a graph whatever its predicates are.
        Pattern::Graph { .. } => vec![Name::Any],
        _ => Vec::new(),
    };
    members.iter().filter(|_| !own.is_empty()).for_each(|&member| read.entry(member).or_default().extend(&own));
    pattern.children().chain(pattern.tested()).for_each(|inner| gather(inner, members, terms, read));
}

fn names<'a>(leaf: &Leaf, terms: &'a Terms) -> Vec<Name<'a>> {
    let iri = |id| terms.iri(id);
    let predicate = |id| iri(id).map_or(Name::Any, Name::Predicate);
    match &leaf.verb {
        Verb::Predicate(Slot::Var(_)) => vec![Name::Any],
        Verb::Predicate(Slot::Term(id)) => {
            let class = leaf.object.term().filter(|_| *id == TermId::TYPE).and_then(iri);
            class.map(Name::Class).into_iter().chain([predicate(*id)]).collect()
        }
        Verb::Path(path) => {
            let labels = path.labels.iter().map(|edges| edges.predicate().map_or(Name::Any, predicate));
            labels.chain(path.grammar.may_match_empty().then_some(Name::Any)).collect()
        }
    }
}
