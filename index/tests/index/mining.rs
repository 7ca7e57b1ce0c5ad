use std::collections::BTreeMap;
use std::sync::atomic::AtomicBool;

use confed_index::{Index, Settings};
use confed_segment::Space;
use fastrand::Rng;

use crate::oracle;
use crate::world::{TYPE, World, random_graph, triple, up_to};

fn check_against_definition(rounds: u64, max_size: usize, triples: usize) {
    for seed in 0..rounds {
        let mut rng = Rng::with_seed(seed);
        let nodes = [2, 4, 7][seed as usize % 3];
        let world = World::new(random_graph(&mut rng, nodes, triples), up_to(max_size));
        let facts = world.facts();
        let found: BTreeMap<_, _> =
            facts.patterns.iter().map(|p| (oracle::least_renaming(&p.pattern), p.concise)).collect();
        assert_eq!(found, oracle::patterns(&world.triples, max_size), "seed {seed}: {:?}", world.triples);
        assert_eq!(world.index.pattern_count(), found.len(), "seed {seed}");
        assert_eq!(world.index.concise_count(), found.values().filter(|&&concise| concise).count(), "seed {seed}");
        assert_eq!(world.index.complete_to(), max_size);
    }
}

#[test]
fn a_census_finds_the_patterns_of_the_definition() {
    check_against_definition(20, 2, 16);
    check_against_definition(90, 3, 16);
}

#[test]
fn joins_find_the_patterns_of_the_definition() {
    check_against_definition(24, 5, 12);
}

#[test]
fn a_triangle_does_not_hide_the_paths_of_a_longer_cycle_with_its_signatures() {
    let cycle = |name: char, length: usize| {
        (0..length)
            .map(move |step| triple(format!("n:{name}{step}"), "p:a", format!("n:{name}{}", (step + 1) % length)))
    };
    assert_eq!(World::new(cycle('a', 3), up_to(3)).sizes(), [1, 1, 1]);
    assert_eq!(World::new(cycle('a', 3).chain(cycle('b', 6)), up_to(3)).sizes(), [1, 1, 2]);
    assert_eq!(World::new(cycle('a', 2).chain(cycle('b', 4)), up_to(4)).sizes(), [1, 2, 1, 1]);
}

#[test]
fn patterns_grow_to_twenty_edges_and_more_where_they_stay_few() {
    let ring = (0..20).map(|step| triple(format!("ring:{step}"), "p:next", format!("ring:{}", (step + 1) % 20)));
    let star = (0..22).map(|leaf| triple("star:centre", "p:has", format!("star:{leaf}")));
    let values = (0..500).map(|value| triple("list:one", "p:value", format!("\"{value}")));
    let world = World::new(ring.chain(star).chain(values), up_to(24));
    assert_eq!(world.index.complete_to(), 24);
    assert_eq!(world.sizes(), [[3; 20].as_slice(), &[2, 2, 1, 1]].concat());
    assert_eq!(world.index.concise_count(), 3);
}

#[test]
fn a_level_past_the_budget_is_left_out_and_level_one_never_is() {
    let star =
        || (0..6).map(|leaf| triple("n:centre", &format!("p:{leaf}"), "\"x")).chain([triple("n:centre", TYPE, "c:A")]);
    for (max_patterns, sizes) in [(0, &[1, 6][..]), (21, &[1, 6]), (22, &[1, 6, 15]), (42, &[1, 6, 15, 20])] {
        let world = World::new(star(), Settings { max_size: 3, max_patterns });
        assert_eq!(world.sizes(), sizes);
        assert_eq!((world.index.complete_to(), world.index.is_at_budget()), (sizes.len() - 1, sizes.len() < 4));
    }
}

#[test]
fn growth_that_is_stopped_gives_nothing() {
    let world = World::new(random_graph(&mut Rng::with_seed(1), 5, 20), up_to(3));
    let index = Index::new(&world.graph, &world.dictionary, up_to(3));
    assert_eq!((index.is_building(), index.complete_to()), (true, 1));
    assert!(index.grown(&world.graph, &world.dictionary, &Space::default(), &AtomicBool::new(true)).is_err());
}
