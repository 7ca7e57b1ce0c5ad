//! Witnesses, supports and ranked paths, against the definition.

use std::collections::BTreeSet;

use confed_cfpq::{Direction, Explainer, Shortest, Step, Unlimited};
use fastrand::Rng;

use crate::cases::{Case, seeds};
use crate::common::*;
use crate::definition::{self, LONGEST};

fn small_case(seed: u64) -> (Rng, Case) {
    let mut rng = Rng::with_seed(seed);
    let generate = if seed.is_multiple_of(4) { Case::of_brackets } else { Case::random };
    let case = generate(&mut rng, 4 + seed as u32 % 3);
    (rng, case)
}

fn pairs(case: &Case) -> impl Iterator<Item = (u32, u32)> {
    case.vertices.iter().flat_map(|&start| case.vertices.iter().map(move |&end| (start, end)))
}

/// Where it ends, if it is a walk from `start`.
fn end_of(case: &Case, start: u32, steps: &[Step]) -> Option<u32> {
    steps.iter().try_fold(start, |at, &Step { kind, tail, head, inverse }| {
        let (from, to) = if inverse { (head, tail) } else { (tail, head) };
        (from == at && case.edges[kind as usize].contains(&(tail, head))).then_some(to)
    })
}

#[test]
fn witnesses_and_ranked_paths_are_those_of_a_plain_enumeration() {
    for seed in seeds(120) {
        let (mut rng, case) = small_case(seed);
        let (lengths, all) = (definition::lengths(&case), definition::matches::<BTreeSet<Vec<Step>>>(&case));
        let direction = if rng.bool() { Direction::Forward } else { Direction::Backward };
        let mut shortest = Shortest::new(case.grammar.clone(), case.graph(), direction);
        let (mut explainer, meter) = (Explainer::new(case.grammar.clone(), case.graph()), Meter::default());
        let mut pairs = Vec::from_iter(pairs(&case));
        rng.shuffle(&mut pairs);
        for (start, end) in pairs {
            let (length, short) =
                (lengths[0].get(&(start, end)).copied(), all[0].get(&(start, end)).cloned().unwrap_or_default());
            let matches = |path: &Vec<Step>| {
                end_of(&case, start, path) == Some(end) && (path.len() > LONGEST || short.contains(path))
            };
            assert_eq!(shortest.length(start, end, &Unlimited), Ok(length), "seed {seed}");
            let witness = shortest.witness(start, end, 1 << 20, &Unlimited).unwrap();
            assert_eq!(witness.as_ref().map(|steps| steps.len() as u64), length, "seed {seed}");
            assert!(witness.iter().all(matches), "seed {seed}");

            let count = rng.choice([0, 1, 3, 10, short.len().min(200) + 2]).unwrap();
            let ranked = explainer.paths([start, end], count, 1 << 20, &meter).unwrap();
            let ranked = Vec::from_iter((0..).map_while(|position| ranked.get(position)));
            let mut expected = Vec::from_iter(short.iter().map(Vec::len));
            expected.sort_unstable();
            expected.truncate(count);
            assert!(ranked.iter().map(Vec::len).filter(|&length| length <= LONGEST).eq(expected), "seed {seed}");
            assert_eq!(ranked.first().map(|path| path.len() as u64), length.filter(|_| count > 0), "seed {seed}");
            assert!(
                ranked.len() <= count && ranked.is_sorted_by_key(Vec::len) && ranked.iter().all(matches),
                "seed {seed}"
            );
            assert_eq!(BTreeSet::from_iter(&ranked).len(), ranked.len(), "seed {seed}");
        }
        assert_eq!(meter.bytes.into_inner(), explainer.reserved());
    }
}

#[test]
fn the_support_is_that_of_the_definition_and_the_path_holds_over_it_alone() {
    for seed in seeds(200) {
        let case = if seed % 20 == 0 { Case::of_brackets(&mut Rng::with_seed(seed), 14) } else { small_case(seed).1 };
        let expected = definition::matches::<BTreeSet<Step>>(&case).swap_remove(0);
        let (mut explainer, meter) = (Explainer::new(case.grammar.clone(), case.graph()), Meter::default());
        for (start, end) in pairs(&case) {
            let support = explainer.support(start, end, &meter).unwrap();
            assert!(
                support.iter().eq(expected.get(&(start, end)).into_iter().flatten()),
                "seed {seed}, {start} to {end}"
            );
            let mut edges = vec![Vec::new(); case.edges.len()];
            support.iter().for_each(|edge| edges[edge.kind as usize].push((edge.tail, edge.head)));
            let holds = solver(&case.grammar, &case.with_edges(edges).graph()).reaches(start, end, &Unlimited);
            assert_eq!(holds, Ok(expected.contains_key(&(start, end))), "seed {seed}");
        }
        assert_eq!(meter.bytes.into_inner(), explainer.reserved());
    }
}
