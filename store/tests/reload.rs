//! The change from a dataset to a fresh load of its files.

use confed_store::load::{Document, LoadOptions, Loader};
use confed_store::{Change, Dataset, Dictionary, Quads};
use fastrand::Rng;
use oxrdf::dataset::CanonicalizationAlgorithm;

fn load(trig: &str, dictionary: &mut Dictionary) -> Quads {
    let (loader, text) = (Loader::default(), format!("@prefix : <urn:x:> .\n{trig}"));
    let loaded = loader.document(&Document::default(), text.as_bytes(), &LoadOptions::default()).unwrap();
    let quads;
    (quads, *dictionary) = loader.into_quads(&loaded, dictionary).unwrap();
    quads
}

fn canonical(dataset: &Dataset, dictionary: &Dictionary) -> oxrdf::Dataset {
    let term = |id| dictionary.term(id).to_rdf();
    let resource = |id| oxrdf::NamedOrBlankNode::try_from(term(id)).unwrap();
    let quad = |(graph, [s, p, o]): (Option<_>, [_; 3])| {
        let graph = graph.map_or(oxrdf::GraphName::DefaultGraph, |name| resource(name).into());
        oxrdf::Quad::new(resource(s), oxrdf::NamedNode::try_from(term(p)).unwrap(), term(o), graph)
    };
    let mut quads: oxrdf::Dataset = dataset.quads().map(quad).collect();
    quads.canonicalize(CanonicalizationAlgorithm::Unstable);
    quads
}

/// The dataset after the change from `old` to `new`, that of `new` itself, the change, and the terms.
fn reload(old: &str, new: &str) -> (Dataset, Dataset, Change, Dictionary) {
    let mut dictionary = Dictionary::default();
    let dataset = |quads| Dataset::default().changed(&Change::adding(quads));
    let (before, fresh) = (dataset(load(old, &mut dictionary)), load(new, &mut dictionary));
    let change = confed_store::Reload::of_quads(&before, fresh.clone(), &dictionary).change();
    (before.changed(&change), dataset(fresh), change, dictionary)
}

fn sizes(old: &str, new: &str) -> (usize, usize, usize) {
    let change = reload(old, new).2;
    (change.removed.len(), change.added.len(), change.dropped.len())
}

fn random_lines(rng: &mut Rng) -> Vec<String> {
    let mut node = || if rng.u8(..4) == 0 { format!(":n{}", rng.u8(..2)) } else { format!("_:b{}", rng.u8(..6)) };
    let line = |number| match number % 4 {
        0 => format!("{} {{ {} :p {} }}\n", node(), node(), node()),
        _ => format!("{} :p {} .\n", node(), node()),
    };
    (0..9).map(line).collect()
}

#[test]
fn the_change_leads_to_the_new_content() {
    let mut rng = Rng::with_seed(1);
    for _ in 0..100 {
        let (old, other) = (random_lines(&mut rng), random_lines(&mut rng));
        let (after, wanted, _, dictionary) = reload(&old.concat(), &(old[rng.usize(..3)..].concat() + &other[0]));
        assert_eq!(canonical(&after, &dictionary), canonical(&wanted, &dictionary));
        assert_eq!(after.named_graphs().count(), wanted.named_graphs().count());
    }
}

#[test]
fn the_same_statements_in_another_order_change_nothing() {
    let mut rng = Rng::with_seed(2);
    for _ in 0..100 {
        let mut lines = random_lines(&mut rng);
        let old = lines.concat();
        rng.shuffle(&mut lines);
        assert_eq!(sizes(&old, &lines.concat()), (0, 0, 0), "{old}");
    }
}

#[test]
fn nodes_that_look_alike_are_told_apart_by_their_neighbours() {
    let list = |length: usize| format!(":a :p ({}) .", " 0".repeat(length));
    let ring = |name: char| (0..12).map(|n| format!("_:{name}{n} :p _:{name}{} .", (n + 1) % 12)).collect::<String>();
    let parts = [list(30), list(40), list(30), ring('x'), ring('y'), ":a :p [], [], [ :q [], [] ] .".into()];
    assert_eq!(sizes(&parts.concat(), &parts.iter().rev().cloned().collect::<String>()), (0, 0, 0));
}

#[test]
fn an_edit_changes_little_more_than_itself() {
    assert_eq!(sizes(":a :p :b, [ :q 1 ] . :g { :a :p :c }", ":a :p :d, [ :q 1 ] ."), (2, 1, 1));
    assert_eq!(sizes(":a :p (1 2 3 4 5 6 7 8 9) .", ":a :p (1 2 3 4 0 6 7 8 9) ."), (3, 3, 0));
}
