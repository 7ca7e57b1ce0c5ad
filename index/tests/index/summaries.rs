use std::collections::{BTreeMap, BTreeSet};

use confed_index::{Facts, Place, PredicateFacts, Sketch, Summary, prefix_of};
use confed_store::{Dictionary, Term};
use fastrand::Rng;

use crate::oracle::matches;
use crate::world::{TYPE, Triple, World, random_graph, triple, up_to};

fn rdf_form(summary: &Summary) -> BTreeSet<Triple> {
    let mut writer = Dictionary::default().writer();
    let triples = summary.rdf_form(&mut writer).unwrap();
    let dictionary = writer.finish();
    let text = |id| match dictionary.term(id) {
        Term::Iri(iri) => iri.to_string(),
        other => other.to_string(),
    };
    triples.iter().map(|triple| triple.map(text)).collect()
}

#[test]
fn small_patterns_match_the_index_just_if_they_match_the_store() {
    let mut refuted = 0;
    for seed in 0..40 {
        let mut rng = Rng::with_seed(seed);
        let world = World::new(random_graph(&mut rng, 6, 14), up_to(3));
        let (summary, form) = (world.summary(), rdf_form(&world.summary()));
        for _ in 0..25 {
            let mut sketch = Sketch::default();
            for _ in 0..rng.usize(1..=3) {
                sketch.edges.push((rng.usize(..4), ["p:a", "p:b", "p:c"][rng.usize(..3)], rng.usize(..4)));
            }
            sketch.types.extend(rng.bool().then(|| (sketch.edges[0].0, ["c:A", "c:B"][rng.usize(..2)])));
            let edges = sketch.edges.iter().map(|(s, p, o)| triple(format!("?{s}"), p, format!("?{o}")));
            let query = Vec::from_iter(edges.chain(sketch.types.iter().map(|(n, c)| triple(format!("?{n}"), TYPE, c))));
            let is_leaf = |object| query.iter().all(|[subject, ..]| subject != object);
            let may_join_on_literal =
                query.iter().any(|t| is_leaf(&t[2]) && query.iter().any(|u| u != t && u[2] == t[2]));
            let has_all_names = query.iter().all(|[_, p, o]| {
                summary.terms(if p == TYPE { Place::InstanceOf(o) } else { Place::SubjectOf(p) }).is_some()
            });

            let truth = matches(&query, &world.triples, &BTreeMap::new());
            let by_sketch = has_all_names && summary.refute(&sketch).is_none();
            for said in [matches(&query, &form, &BTreeMap::new()), by_sketch] {
                assert!(said == truth || said && may_join_on_literal, "{query:?} on {:?}", world.triples);
            }
            refuted += usize::from(has_all_names && !by_sketch);
        }
    }
    assert!(refuted > 100);
}

#[test]
fn an_index_that_is_handed_over_as_its_concise_patterns_is_whole() {
    for seed in 0..10 {
        let world = World::new(random_graph(&mut Rng::with_seed(seed), 6, 14), up_to(3));
        let received = |all| {
            let json = serde_json::to_string(&world.summary().facts(all)).unwrap();
            Summary::from_facts(&serde_json::from_str(&json).unwrap()).unwrap().facts(true)
        };
        assert_eq!(received(true), world.facts());
        let patterns = |facts: Facts| Vec::from_iter(facts.patterns.into_iter().map(|p| (p.pattern, p.concise)));
        assert_eq!(patterns(received(false)), patterns(world.facts()));
    }
}

#[test]
fn what_is_not_known_is_assumed_present() {
    let predicates = vec![PredicateFacts { iri: "p:a".into(), ..PredicateFacts::default() }];
    let some = Summary::from_facts(&Facts { predicates: predicates.clone(), ..Facts::default() }).unwrap();
    let all = Summary::from_facts(&Facts { predicates, all_predicates: true, ..Facts::default() }).unwrap();
    for summary in [&Summary::unknown(), &some] {
        assert!(summary.terms(Place::InstanceOf("c:A")).unwrap().may_have(Term::Iri("n:1")));
        assert!(summary.terms(Place::ObjectOf("p:b")).unwrap().has_literals());
        assert_eq!(summary.refute(&Sketch { edges: vec![(0, "p:a", 0)], types: Vec::new() }), None);
    }
    assert!(all.terms(Place::SubjectOf("p:a")).unwrap().has_blanks());
    assert_eq!((all.terms(Place::SubjectOf("p:b")), all.terms(Place::InstanceOf("c:A"))), (None, None));
}

#[test]
fn facts_that_make_no_index_are_refused() {
    let error = |json| Summary::from_facts(&serde_json::from_str(json).unwrap()).unwrap_err().to_string();
    assert_eq!(error(r#"{"predicates": [{"iri": "a> b"}]}"#), r#""a> b" is not an IRI"#);
    assert!(error(r#"{"patterns": [{"nodes": [[], []], "edges": []}]}"#).starts_with("pattern number 1 is not"));
}

#[test]
fn counts_that_are_handed_over_cannot_overflow() {
    let node = serde_json::json!({ "nodes": [["c:A"]], "edges": [], "count": u64::MAX });
    let facts = serde_json::from_value(serde_json::json!({ "patterns": [node, node] })).unwrap();
    assert_eq!(Summary::from_facts(&facts).unwrap().facts(true).patterns[0].count, Some(u64::MAX));
}

#[test]
fn a_prefix_tells_ontologies_apart() {
    assert_eq!(prefix_of("http://example.org/obo/GO_0008150"), "http://example.org/obo/GO_");
    assert_eq!(prefix_of("http://example.org/wiki/Gray_wolf"), "http://example.org/wiki/");
    assert_eq!(prefix_of("http://example.org/é#ü"), "http://example.org/é#");
    assert_eq!(prefix_of("urn:n:1"), "urn:n:");
}

#[test]
fn many_prefixes_give_way_to_shorter_ones_that_still_cover_every_iri() {
    let page = |number| triple(format!("http://example.org/user/{number}/page"), "p:a", "\"x");
    let mut world = World::new((0..250).map(page), up_to(1));
    world.write(&Vec::from_iter((250..300).map(page)), &[]);
    world.write(&[triple("urn:other", "p:a", "\"x")], &Vec::from_iter((0..200).map(page)));
    let summary = world.summary();
    let subjects = summary.terms(Place::SubjectOf("p:a")).unwrap();
    assert_eq!(Vec::from_iter(subjects.prefixes()), ["http://example.org/user/", "urn:"]);
    assert_eq!(subjects.distinct(), Some(101));
}
