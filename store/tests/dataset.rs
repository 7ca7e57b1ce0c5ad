//! Datasets through changes, segments and bulk builds, against a plain set of quads.

use std::collections::BTreeSet;

use confed_segment::{Access, Folder, Space};
use confed_store::bulk::{DatasetBuilder, Progress};
use confed_store::{Change, Dataset, GraphName, GraphRef, TermId, Triple};
use fastrand::Rng;

type Plain = BTreeSet<(GraphName, Triple)>;

fn assert_holds(dataset: &Dataset, quads: &Plain, graphs: &BTreeSet<TermId>) {
    assert_eq!(dataset.quads().collect::<Plain>(), *quads);
    assert_eq!(dataset.len(), quads.len());
    assert!(dataset.named_graphs().names().eq(graphs.iter().copied()));
    let union: BTreeSet<Triple> = quads.iter().map(|quad| quad.1).collect();
    assert_eq!(dataset.union().triples().collect::<BTreeSet<_>>(), union);
    for node in (0..5).map(|node| TermId(7 * node)) {
        let predicates = |end: usize| union.iter().filter(|t| t[end] == node).map(|t| t[1]).collect::<BTreeSet<_>>();
        assert!(dataset.union().outgoing(node).map(|(predicate, _)| predicate).eq(predicates(0)));
        assert!(dataset.union().incoming(node).map(|(predicate, _)| predicate).eq(predicates(2)));
        let homes =
            |end: usize| BTreeSet::from_iter(quads.iter().filter(|quad| quad.1[end] == node).filter_map(|quad| quad.0));
        let holding = |subject, object| dataset.named_graphs().holding(subject, object);
        assert!(holding(Some(node), None).eq(homes(0)) && holding(None, Some(node)).eq(homes(2)));
        assert!(holding(Some(node), Some(node)).eq(&homes(0) & &homes(2)));
    }
}

fn built(dataset: &Dataset, space: &Space) -> Dataset {
    let mut builder = DatasetBuilder::new(space);
    dataset.quads().chain(dataset.quads().take(9)).for_each(|(name, triple)| builder.push(name, triple).unwrap());
    dataset.named_graphs().names().for_each(|name| builder.create(name).unwrap());
    builder.finish(&Progress::default()).unwrap()
}

fn change_at_random(seed: u64, rounds: usize, grows_large: bool) {
    let (mut rng, folder) = (Rng::with_seed(seed), tempfile::tempdir().unwrap());
    let space = Folder::open(folder.path(), Access::Write, None).unwrap().space().with_memory(32 << 10);
    let predicates = rng.choice([2, 60]).unwrap();
    let (mut dataset, mut quads, mut graphs) = (Dataset::default(), Plain::new(), BTreeSet::new());
    let (mut older, mut changes, mut has_been_large) = (dataset.clone(), Vec::new(), false);
    for round in 0..rounds {
        let mut quad =
            || (rng.bool().then(|| TermId(rng.u32(..3))), [5, predicates, 5].map(|n| TermId(7 * rng.u32(..n))));
        let mut added: Vec<_> = (0..6).map(|_| quad()).collect();
        if grows_large && round % 4 == 1 {
            added.extend((0..2500).map(|_| (Some(TermId(1)), [90, 3, 90].map(|n| TermId(7 * rng.u32(..n))))));
        }
        let dropped = (round % 7 == 6).then(|| TermId(rng.u32(..3)));
        let is_doomed = |quad: &&(GraphName, Triple)| dropped.is_some() && quad.0 == dropped || rng.u8(..20) == 0;
        let removed: Plain = quads.iter().filter(is_doomed).copied().collect();
        quads = &quads - &removed;
        quads.extend(&added);
        graphs.retain(|&name| Some(name) != dropped);
        graphs.extend(added.iter().filter_map(|quad| quad.0));

        let (removed, added) = (removed.into_iter().collect(), added.into_iter().collect());
        let change = Change { removed, added, created: vec![], dropped: Vec::from_iter(dropped) };
        let after = dataset.changed(&change);
        changes.push(change.net(&dataset, &after));
        dataset = match rng.u8(..8) {
            0 => built(&after, &space),
            1 | 2 => space.seal(after).unwrap(),
            _ => after,
        };
        has_been_large |= matches!(dataset.graph(Some(TermId(1))), GraphRef::Matrices(_));
        assert_holds(&dataset, &quads, &graphs);
        if round % 5 == 4 {
            assert_holds(&older.changed(&dataset.change_from(&older)), &quads, &graphs);
            assert_holds(&older.changed(&Change::in_sequence(std::mem::take(&mut changes))), &quads, &graphs);
            older = dataset.clone();
        }
    }
    assert_eq!(has_been_large, grows_large);
}

#[test]
fn a_changing_dataset_agrees_with_a_set_of_quads() {
    (0..12).for_each(|seed| change_at_random(seed, 30, false));
}

#[test]
fn a_named_graph_keeps_its_triples_when_it_gets_matrices_of_its_own() {
    (0..2).for_each(|seed| change_at_random(seed, 15, true));
}

#[test]
fn the_difference_of_two_versions_is_found_among_thousands_of_predicates() {
    let mut rng = Rng::with_seed(7);
    let mut quads = |count| Plain::from_iter((0..count).map(|_| (None, [2, 3000, 2].map(|n| TermId(rng.u32(..n))))));
    let mut versions = vec![(Dataset::default(), Plain::new())];
    for count in [4000].into_iter().chain([1, 2, 5, 40, 300].repeat(12)) {
        let ((dataset, plain), added, removed) = (&versions[versions.len() - 1], quads(count), quads(2 * count));
        let change =
            Change { removed: removed.iter().copied().collect(), ..Change::adding(added.iter().copied().collect()) };
        let (dataset, plain) = (dataset.changed(&change), &(plain - &removed) | &added);
        for (older, its_quads) in versions.iter().rev().take(3) {
            let Change { added, removed, .. } = dataset.change_from(older);
            assert_eq!(
                [added, removed].map(|own| Plain::from_iter(own.iter())),
                [&plain - its_quads, its_quads - &plain]
            );
        }
        versions.push((dataset, plain));
    }
}
