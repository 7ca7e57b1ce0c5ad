//! An entailed store against the rules applied to a plain set until nothing is new.

use std::collections::BTreeSet;

use confed_segment::{Access, Folder, Space};
use confed_store::{Change, Dataset, Dictionary, Entailment, GraphName, Store, StoreOptions, Term, TermId, Triple};
use fastrand::Rng;

type Quad = (GraphName, Triple);

const OPTIONS: StoreOptions = StoreOptions { union_default_graph: false, entailment: Entailment::Rdfs };
const TYPE: TermId = TermId::TYPE;
const SUBCLASS: TermId = TermId(1);
const SUBPROPERTY: TermId = TermId(2);
const DOMAIN: TermId = TermId(3);
const RANGE: TermId = TermId(4);
const BLANK: TermId = TermId(9);
const LITERAL: TermId = TermId(10);

fn dictionary() -> Dictionary {
    let mut writer = Dictionary::default().writer();
    for name in ["subClassOf", "subPropertyOf", "domain", "range", "a", "b", "c", "d"] {
        writer.intern(Term::Iri(&format!("http://www.w3.org/2000/01/rdf-schema#{name}"))).unwrap();
    }
    assert_eq!((writer.fresh_blank().unwrap(), writer.intern(Term::String("x")).unwrap()), (BLANK, LITERAL));
    writer.finish()
}

/// Now and then the vocabulary itself is described, so that a schema can be derived.
fn random_quad(rng: &mut Rng) -> Quad {
    let mut node = |last: TermId| TermId(if rng.u8(..10) == 0 { rng.u32(..5) } else { rng.u32(5..=last.0) });
    let (subject, object) = (node(BLANK), node(LITERAL));
    ([None, None, Some(TermId(5)), Some(TermId(6))][rng.usize(..4)], [subject, TermId(rng.u32(..8)), object])
}

fn plain_closure(asserted: &Dataset) -> BTreeSet<Quad> {
    let mut all: BTreeSet<Quad> = asserted.quads().collect();
    loop {
        let before = all.clone();
        for (&(graph, [s, p, o]), &(_, [x, says, y])) in before.iter().flat_map(|a| before.iter().map(move |b| (a, b)))
        {
            let rules = [
                (says == DOMAIN && x == p, [s, TYPE, y]),
                (says == RANGE && x == p && o != LITERAL, [o, TYPE, y]),
                (says == SUBPROPERTY && x == p && y < BLANK, [s, y, o]),
                (says == SUBPROPERTY && p == SUBPROPERTY && x == o, [s, p, y]),
                (says == SUBCLASS && (p == TYPE || p == SUBCLASS) && x == o, [s, p, y]),
            ];
            all.extend(rules.into_iter().filter(|rule| rule.0).map(|rule| (graph, rule.1)));
        }
        if all == before {
            return all;
        }
    }
}

#[test]
fn an_entailed_store_equals_a_plain_closure_after_any_updates() {
    let (dictionary, mut inferred) = (dictionary(), 0);
    let union = |store: &Store| store.visible().union().triples().collect::<BTreeSet<_>>();
    let names = |dataset: &Dataset| dataset.named_graphs().names().collect::<Vec<_>>();
    // With so little memory, the closure is derived three quads at a time.
    let folder = tempfile::tempdir().unwrap();
    let sliced = Folder::open(folder.path(), Access::Write, None).unwrap().space().with_memory(3 << 10);
    for seed in 0..40 {
        let mut rng = Rng::with_seed(seed);
        let first = Change::adding((0..14).map(|_| random_quad(&mut rng)).collect());
        let space = if seed % 2 == 0 { &sliced } else { &Space::default() };
        let mut store = Store::new(Dataset::default().changed(&first), OPTIONS, &dictionary, space).unwrap();
        for _ in 0..8 {
            assert_eq!(
                store.visible().quads().collect::<BTreeSet<_>>(),
                plain_closure(store.asserted()),
                "seed {seed}"
            );
            assert_eq!(names(store.visible()), names(store.asserted()), "seed {seed}");
            let anew = Store::new(store.asserted().clone(), OPTIONS, &dictionary, &Space::default()).unwrap();
            assert!(anew.visible().change_from(store.visible()).is_empty(), "seed {seed}");
            inferred += store.visible().len() - store.asserted().len();

            let change = Change {
                removed: store.visible().quads().filter(|_| rng.u8(..8) == 0).collect(),
                added: (0..rng.usize(..5)).map(|_| random_quad(&mut rng)).collect(),
                created: Vec::from_iter(rng.bool().then_some(TermId(7))),
                dropped: vec![TermId(rng.u32(5..8))],
            };
            let (after, difference) = store.changed(&change, &dictionary);
            assert_eq!(difference.added.iter().collect::<BTreeSet<_>>(), &union(&after) - &union(&store));
            assert_eq!(difference.removed.iter().collect::<BTreeSet<_>>(), &union(&store) - &union(&after));
            store = after;
        }
    }
    assert!(inferred > 2000);
}
