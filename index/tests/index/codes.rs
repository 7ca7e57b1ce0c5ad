use confed_index::{Edge, Pattern};
use fastrand::Rng;

use crate::oracle;

fn pattern(nodes: &[&[&str]], edges: &[(usize, &str, Option<usize>)]) -> Pattern {
    Pattern {
        nodes: nodes.iter().map(|types| types.iter().map(|&class| class.into()).collect()).collect(),
        edges: edges.iter().map(|&(subject, p, object)| Edge { subject, predicate: p.into(), object }).collect(),
    }
}

fn code(pattern: &Pattern) -> String {
    pattern.minimal().unwrap().code()
}

fn shuffled(pattern: &Pattern, rng: &mut Rng) -> Pattern {
    let mut order = Vec::from_iter(0..pattern.nodes.len());
    rng.shuffle(&mut order);
    let mut pattern = oracle::renamed(pattern, &order);
    rng.shuffle(&mut pattern.edges);
    pattern
}

fn random_pattern(rng: &mut Rng, nodes: usize) -> Pattern {
    let types: Vec<&[&str]> = (0..nodes).map(|_| if rng.u8(..6) == 0 { &["c:A"][..] } else { &[] }).collect();
    let mut ends: Vec<_> = (1..nodes).map(|node| (node, rng.usize(..node))).collect();
    ends.extend((0..rng.usize(..4)).map(|_| (rng.usize(..nodes), rng.usize(..nodes))).collect::<Vec<_>>());
    let mut edges = Vec::from_iter((0..rng.usize(..3)).map(|_| (rng.usize(..nodes), "p:a", None)));
    for (a, b) in ends {
        let predicate = if rng.u8(..6) == 0 { "p:b" } else { "p:a" };
        let edge = if rng.u8(..4) == 0 { (a, predicate, Some(b)) } else { (b, predicate, Some(a)) };
        edges.extend((!edges.contains(&edge)).then_some(edge));
    }
    pattern(&types, &edges)
}

#[test]
fn a_code_starts_at_the_least_predicate_and_goes_depth_first() {
    let edges = [(0, "p:name", None), (1, "p:name", None), (1, "p:friend", Some(0)), (0, "p:father", Some(1))];
    assert_eq!(
        code(&pattern(&[&["c:Researcher", "c:Lecturer"], &[]], &edges)),
        "(1,2,[<c:Lecturer> <c:Researcher>],<p:father>,[])(2,1,[],<p:friend>,[<c:Lecturer> <c:Researcher>])\
         (2,3,[],<p:name>,literal)(1,4,[<c:Lecturer> <c:Researcher>],<p:name>,literal)"
    );
    assert_eq!(code(&pattern(&[&["c:A"]], &[])), "[<c:A>]");
}

#[test]
fn a_code_does_not_depend_on_the_order_of_nodes_or_edges() {
    let mut rng = Rng::with_seed(1);
    for round in 0..1500 {
        let pattern = random_pattern(&mut rng, 1 + round % 14);
        assert_eq!(code(&pattern), code(&shuffled(&pattern, &mut rng)), "{pattern:?}");
    }
}

#[test]
fn only_renamings_share_a_code() {
    let (mut rng, mut by_code) = (Rng::with_seed(2), std::collections::HashMap::new());
    for round in 0..1500 {
        let pattern = random_pattern(&mut rng, 1 + round % 4);
        let least = oracle::least_renaming(&pattern);
        assert_eq!(*by_code.entry(code(&pattern)).or_insert(least.clone()), least);
    }
}

#[test]
fn twenty_like_branches_do_not_take_twenty_factorial_steps() {
    let legs = (0..20)
        .flat_map(|leg| [(0, "p:a", Some(2 * leg + 1)), (2 * leg + 1, ["p:b", "p:c"][leg % 2], Some(2 * leg + 2))]);
    let spider = pattern(&[&[][..]; 41], &Vec::from_iter(legs));
    assert_eq!(code(&spider), code(&shuffled(&spider, &mut Rng::with_seed(3))));
}

#[test]
fn what_is_no_pattern_has_no_code() {
    assert_eq!(pattern(&[], &[]).minimal(), None);
    assert_eq!(pattern(&[&[], &[]], &[(0, "p:a", None), (1, "p:a", None)]).minimal(), None);
    assert_eq!(pattern(&[&[]], &[(0, "p:a", Some(255))]).minimal(), None);
    assert_eq!(pattern(&[&[]], &[(0, "p:a", Some(0)), (0, "p:a", Some(0))]).minimal(), None);
}
