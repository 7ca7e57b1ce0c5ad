use confed_index::{Index, Settings, Summary};
use fastrand::Rng;

use crate::world::{TYPE, Triple, World, random_graph, triple, up_to};

/// After each random write, the index and what is stored of it must equal a rebuild.
fn check_writes(mut world: World, rng: &mut Rng, nodes: usize) {
    let (image, mut increments) = (world.index.to_bytes(), Vec::new());
    for _ in 0..6 {
        let count = rng.usize(..4);
        let (added, present) = (random_graph(rng, nodes, count), world.triples.iter().cloned());
        let count = rng.usize(..4);
        let removed = rng.choose_multiple(present, count);
        let story = format!("{:?} + {added:?} - {removed:?}", world.triples);
        let before = world.index.clone();
        world.write(&added, &removed);
        world.finish();
        increments.push(world.index.edits_since(&before));
        let rebuilt = world.rebuilt();
        assert_eq!(world.facts(), rebuilt.facts(), "{story}");
        assert_eq!(world.index.concise_count(), rebuilt.index.concise_count(), "{story}");
        world.index = Index::from_bytes(&image, &increments, world.dictionary.next_id().0)
            .filter(|_| rng.bool())
            .unwrap_or(world.index);
        let stored = Index::from_bytes(&image, &increments, world.dictionary.next_id().0).unwrap();
        assert_eq!(Summary::new(stored, world.dictionary.clone()).facts(true), rebuilt.facts(), "{story}");
    }
}

#[test]
fn an_updated_index_equals_a_rebuilt_one() {
    for seed in 0..45 {
        let (mut rng, nodes) = (Rng::with_seed(seed), [3, 6, 12][seed as usize % 3]);
        let max_size = [1, 2, 3, 3, 4][seed as usize % 5];
        check_writes(World::new(random_graph(&mut rng, nodes, 4 + nodes), up_to(max_size)), &mut rng, nodes);
    }
}

#[test]
fn levels_go_and_come_back_as_the_budget_is_passed() {
    for seed in 0..40 {
        let mut rng = Rng::with_seed(seed);
        let settings = Settings { max_size: 4, max_patterns: rng.usize(5..90) };
        check_writes(World::new(random_graph(&mut rng, 6, 10), settings), &mut rng, 6);
    }
}

#[test]
fn writes_among_hubs_equal_a_rebuild() {
    for seed in 0..8 {
        let mut rng = Rng::with_seed(seed);
        let spokes = (0..70)
            .map(|leaf| triple(format!("n:{}/{}", leaf % 2, leaf % 35 + 3), "p:a", format!("n:{0}/{0}", leaf % 2)));
        let triples: Vec<Triple> = spokes.chain(random_graph(&mut rng, 38, 12)).collect();
        check_writes(World::new(triples, up_to(3)), &mut rng, 6);
    }
}

#[test]
fn a_renumbered_index_follows_writes_as_before() {
    for seed in 0..30 {
        let mut rng = Rng::with_seed(seed);
        let settings =
            Settings { max_size: 3 + seed as usize % 2, max_patterns: [60, usize::MAX][seed as usize % 3 / 2] };
        let doomed = [triple("n:doomed", "p:doomed", "n:0/0"), triple("n:1/1", TYPE, "c:Doomed")];
        let mut world = World::new(doomed.iter().cloned().chain(random_graph(&mut rng, 6, 12)), settings);
        world.write(&[], &doomed);
        let ids = world.dictionary.next_id();
        world.renumber();
        assert!(world.dictionary.next_id() < ids);
        world.finish();
        assert_eq!(world.facts(), world.rebuilt().facts());
        check_writes(world, &mut rng, 6);
    }
}

fn hub(neighbours: usize) -> World {
    let leaves = (0..neighbours).map(|leaf| format!("n:{leaf}"));
    World::new(leaves.flat_map(|leaf| [triple(&leaf, "p:rank", "n:hub"), triple(&leaf, "p:name", "\"x")]), up_to(3))
}

/// Visiting the hub's neighbours would pass a write's effort, and leave the index building.
#[test]
fn a_write_at_a_hub_is_complete_at_once() {
    let mut world = hub(100_000);
    let added = [triple("n:new", "p:rank", "n:hub"), triple("n:hub", "p:note", "\"y"), triple("n:hub", "p:see", "n:7")];
    world.write(&added, &[triple("n:0", "p:rank", "n:hub"), triple("n:1", "p:name", "\"x")]);
    assert!(!world.index.is_building());
    let rebuilt = Index::new(&world.graph, &world.dictionary, up_to(3)).completed(&world.graph, &world.dictionary);
    assert_eq!(world.facts(), Summary::new(rebuilt, world.dictionary.clone()).facts(true));
}

#[test]
fn what_a_write_leaves_undone_shows_in_complete_to() {
    let mut world = hub(2_000);
    world.write(&[triple("n:hub", TYPE, "c:A")], &[]);
    assert_eq!((world.index.is_building(), world.index.complete_to()), (true, 1));
    world.finish();
    assert_eq!(world.facts(), world.rebuilt().facts());
}

#[test]
fn a_recheck_that_takes_long_goes_on_in_the_background() {
    let chain = (0..60_000).map(|step| triple(format!("n:{step}"), "p:next", format!("n:{}", step + 1)));
    let back = [triple("n:1", "p:next", "n:0"), triple("n:12", "p:next", "n:10")];
    let mut world = World::new(chain.chain(back.clone()), up_to(3));
    world.write(&[], &back);
    assert!(world.index.is_building() && world.index.complete_to() < 3);
    world.index = Index::from_bytes(&world.index.to_bytes(), &[], world.dictionary.next_id().0).unwrap();
    world.write(&[triple("n:9", "p:name", "\"x")], &[triple("n:500", "p:next", "n:501")]);
    world.renumber();
    world.finish();
    assert_eq!(world.sizes(), [2, 3, 4]);
}

#[test]
fn damaged_bytes_are_refused_or_read_but_never_panic() {
    let world = World::new(random_graph(&mut Rng::with_seed(4), 4, 8), up_to(3));
    let image = world.index.to_bytes();
    for place in 0..image.len() {
        assert!(Index::from_bytes(&image[..place], &[], world.dictionary.next_id().0).is_none());
        let mut damaged = image.clone();
        damaged[place] ^= 0x55;
        if let Some(index) = Index::from_bytes(&damaged, &[], world.dictionary.next_id().0) {
            Summary::new(index, world.dictionary.clone()).facts(true);
        }
    }
}
