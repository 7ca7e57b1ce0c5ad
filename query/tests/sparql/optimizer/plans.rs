//! The rows that each step gives for queries that a naive plan answers in quadratic time. So a rule that is lost, or an
//! estimate that goes astray, fails a test without any timing.

use confed_query::{Federation, Rewrite};

use super::{order_ids, steps, without};
use crate::federation;
use crate::remote::{endpoint, with_member};

const RECORDS: usize = 1000;

fn store(record: impl Fn(usize) -> String) -> Federation {
    federation(&[("s", &String::from_iter((0..RECORDS).map(record)))])
}

fn rows_by_step(federation: &Federation, query: &str, disabled: &[Rewrite]) -> String {
    let line = |(depth, step): (usize, confed_query::Explanation)| {
        let rows = step.rows.map(|rows| format!(": {rows}")).unwrap_or_default();
        format!("{}{}{rows}\n", "  ".repeat(depth), format!("{} {}", step.step, step.detail).trim_end())
    };
    steps(federation, query, &without(disabled), true).into_iter().map(line).collect()
}

/// `expected` starts with a line break and is indented by eight.
#[track_caller]
fn assert_plan(federation: &Federation, query: &str, expected: &str) -> String {
    let expected = String::from_iter(expected.lines().skip(1).map(|line| format!("{}\n", &line[8..])));
    let given = rows_by_step(federation, query, &[]);
    assert!(given == expected, "{query}\n{given}");
    given
}

/// Without the rule, the plan has to differ.
#[track_caller]
fn assert_rows(federation: &Federation, rule: Rewrite, query: &str, expected: &str) {
    assert_ne!(assert_plan(federation, query, expected), rows_by_step(federation, query, &[rule]));
}

fn codes(n: usize) -> String {
    format!(
        ":a{n} :code 'k{n}' ; :loud 'K{n}' ; :number {n} . :b{n} :ref 'k{}' ; :amount {}.0 ; :to :a{} . ",
        2 * n,
        2 * n,
        2 * n
    )
}

fn spokes(n: usize) -> String {
    format!(":hub :e :n{n} . :n{n} :e :hub . :n0 :e :n1 . ")
}

fn readings(n: usize) -> String {
    format!(":r{n} :gauge :g{} ; :at {n} . ", n % 4)
}

#[test]
fn equalities_become_hash_joins() {
    let (codes, rule) = (store(codes), Rewrite::EqualityJoin);
    assert_rows(
        &codes,
        rule,
        "SELECT * { ?a :number ?x . ?b :amount ?y FILTER(?x = ?y) }",
        "
        match ?b :amount ?y: 1000
        hash join ?x = ?y: 500
          match ?a :number ?x: 1000
        filter (?x = ?y): 500",
    );
    assert_rows(
        &codes,
        rule,
        "SELECT * { ?a :loud ?x OPTIONAL { ?b :ref ?y FILTER(LCASE(?x) = ?y) } }",
        "
        match ?a :loud ?x: 1000
        optional: 1000
          hash join ?y = LCASE(?x): 500
            match ?b :ref ?y: 1000
          filter (LCASE(?x) = ?y): 500",
    );
    assert_rows(
        &codes,
        rule,
        "SELECT * { ?a :code ?x FILTER NOT EXISTS { ?b :ref ?y FILTER(?x = ?y) } }",
        "
        match ?a :code ?x: 1000
        not exists: 500
          hash join ?y = ?x: 500
            match ?b :ref ?y: 1000
          filter (?x = ?y): 500",
    );
    assert_rows(
        &codes,
        rule,
        "SELECT * { ?a :loud ?l MINUS { ?a :code ?x . ?b :ref ?y FILTER(?x = ?y) } }",
        "
        match ?a :loud ?l: 1000
        not exists: 500
          match ?a :code ?x: 1000
          hash join ?y = ?x: 500
            match ?b :ref ?y: 1000
          filter (?x = ?y): 500",
    );
}

#[test]
fn a_choice_of_equalities_becomes_a_union_of_hash_joins() {
    let data = store(codes);
    assert_rows(
        &data,
        Rewrite::OrToUnion,
        "SELECT * { ?a :code ?x ; :loud ?z . ?b :ref ?y FILTER(?y IN (?x, LCASE(?z))) }",
        "
        union: 500
          branch
            match ?a :code ?x: 1000
            match ?a :loud ?z: 1000
            hash join ?y = ?x: 500
              match ?b :ref ?y: 1000
            filter (?y = ?x): 500
          branch
            match ?a :code ?x: 1000
            match ?a :loud ?z: 1000
            hash join ?y = LCASE(?z): 500
              match ?b :ref ?y: 1000
            filter (?y = LCASE(?z)): 500
            filter !COALESCE((?y = ?x), false): 0",
    );
}

#[test]
fn a_condition_joins_through_a_bind() {
    let data = store(codes);
    assert_rows(
        &data,
        Rewrite::InlineBind,
        "SELECT * { ?a :code ?x . ?b :ref ?y BIND(?x = ?y AS ?same) FILTER(?same) }",
        "
        match ?b :ref ?y: 1000
        hash join ?x = ?y: 500
          match ?a :code ?x: 1000
        filter (?x = ?y): 500
        bind (?x = ?y) AS ?same: 500",
    );
}

#[test]
fn a_condition_joins_what_two_optionals_bind() {
    let query = "SELECT * { ?a :loud ?l . ?b :to ?t OPTIONAL { ?a :code ?x } OPTIONAL { ?b :ref ?y } FILTER(?x = ?y) }";
    assert_rows(
        &store(codes),
        Rewrite::SplitProduct,
        query,
        "
        match ?b :to ?t: 1000
        optional: 1000
          match ?b :ref ?y: 1000
        hash join ?x = ?y: 500
          match ?a :loud ?l: 1000
          optional: 1000
            match ?a :code ?x: 1000
        filter (?x = ?y): 500",
    );
}

#[test]
fn a_key_that_every_row_has_comes_before_an_optional_one() {
    let query = "SELECT * { ?a :code ?x OPTIONAL { ?a :none ?b, ?y } OPTIONAL { ?b :ref ?y . ?b :to ?a } }";
    assert_plan(
        &store(codes),
        query,
        "
        match ?a :code ?x: 1000
        optional: 1000
          match ?a :none ?b: 0
          match ?a :none ?y: 0
        optional: 1000
          match ?b :to ?a: 500
          match ?b :ref ?y: 500",
    );
}

#[test]
fn a_path_waits_for_the_patterns_that_only_take_rows_away() {
    let chain = store(|n| format!(":n{n} :e :n{} ; a :T{} . :s :has :n990, :n991 . ", n + 1, n % 2));
    assert_plan(
        &chain,
        "SELECT * { :s :has ?a . ?a :e+ ?b . ?a a :T0 }",
        "
        intersect ?a of :s :has ?a . ?a a :T0: 1
        path ?a :e+ ?b: 10",
    );
}

#[test]
fn a_part_that_shares_no_variable_is_evaluated_once() {
    let query = "SELECT * { ?r :gauge :g1 { ?q :at ?t MINUS { ?q :gauge ?g } } }";
    assert_plan(
        &store(readings),
        query,
        "
        match ?r :gauge :g1: 250
        hash join: 0
          match ?q :at ?t: 1000
          not exists: 0
            match ?q :gauge ?g: 1000",
    );
}

#[test]
fn a_condition_joins_inside_a_distinct_subquery() {
    let data = store(codes);
    assert_rows(
        &data,
        Rewrite::FilterPushdown,
        "SELECT * { { SELECT DISTINCT ?x ?y { ?a :code ?x . ?b :ref ?y } } FILTER(?x = ?y) }",
        "
        select DISTINCT ?x ?y: 500
          match ?b :ref ?y: 1000
          hash join ?x = ?y: 500
            match ?a :code ?x: 1000
          filter (?x = ?y): 500",
    );
}

#[test]
fn an_equality_is_a_hash_join_with_a_remote_store_too() {
    let far = endpoint(&String::from_iter((0..RECORDS).map(|n| format!(":b{n} :far {}.0 . ", 2 * n))), |_, json| json);
    let federation = with_member(store(codes), &far);
    assert_rows(
        &federation,
        Rewrite::EqualityJoin,
        "SELECT * { ?a :number ?x . ?b :far ?y FILTER(?x = ?y) }",
        "
        remote ?b :far ?y: 1000
        hash join ?x = ?y: 500
          match ?a :number ?x: 1000
        filter (?x = ?y): 500",
    );
}

#[test]
fn an_equality_of_resources_becomes_a_look_up() {
    assert_rows(
        &store(codes),
        Rewrite::SameTermJoin,
        "SELECT * { :b7 :to ?x . ?y :code ?c FILTER(?x = ?y) }",
        "
        match :b7 :to ?x: 1
        match ?x :code ?c: 1
        bind ?x AS ?y: 1",
    );
}

#[test]
fn what_a_bind_or_a_subquery_computes_is_a_key() {
    let (codes, rule) = (store(codes), Rewrite::BindEarly);
    assert_rows(
        &codes,
        rule,
        "SELECT * { { ?a :loud ?x BIND(LCASE(?x) AS ?k) } { SELECT (STR(?y) AS ?k) { ?b :ref ?y } } }",
        "
        match ?b :ref ?y: 1000
        bind STR(?y) AS ?k: 1000
        hash join ?k: 500
          match ?a :loud ?x: 1000
          bind LCASE(?x) AS ?k: 1000",
    );
    assert_rows(
        &codes,
        rule,
        "SELECT * { :a8 :loud ?x . ?c :to ?d BIND(LCASE(?x) AS ?k) ?c :ref ?k }",
        "
        match :a8 :loud ?x: 1
        bind LCASE(?x) AS ?k: 1
        match ?c :ref ?k: 1
        match ?c :to ?d: 1",
    );
}

#[test]
fn ranges_become_sorted_joins() {
    let spans = store(|n| format!(":s{n} :from {} ; :to {} . :p{n} :at {} . ", 10 * n, 10 * n + 14, 10 * n + 2));
    let rule = Rewrite::RangeJoin;
    assert_rows(
        &spans,
        rule,
        "SELECT * { ?s :from ?a ; :to ?b . ?p :at ?x FILTER(?x >= ?a && ?x <= ?b) }",
        "
        match ?s :from ?a: 1000
        match ?s :to ?b: 1000
        sorted join ?x >= ?a, ?x <= ?b: 1999
          match ?p :at ?x: 1000
        filter (?x >= ?a): 1999
        filter (?x <= ?b): 1999",
    );
    assert_rows(
        &spans,
        rule,
        "SELECT * { ?p :at ?x OPTIONAL { ?s :from ?a ; :to ?b FILTER(?x >= ?a && ?x <= ?b) } }",
        "
        match ?p :at ?x: 1000
        optional: 1999
          sorted join ?a <= ?x, ?b >= ?x: 1999
            match ?s :from ?a: 1000
            match ?s :to ?b: 1000
          filter (?x >= ?a): 1999
          filter (?x <= ?b): 1999",
    );
    assert_rows(
        &spans,
        rule,
        "SELECT * { ?s :from ?a . ?p :at ?x FILTER(ABS(?x - ?a) < 5) }",
        "
        match ?p :at ?x: 1000
        sorted join ?a >= ?x - 5, ?a <= ?x + 5: 1000
          match ?s :from ?a: 1000
        filter (ABS((?x - ?a)) < 5): 1000",
    );
}

#[test]
fn none_is_greater_in_its_group_becomes_a_maximum() {
    let (readings, later) = (store(readings), "?q :gauge ?g ; :at ?u FILTER(?u > ?t)");
    let newest = format!("SELECT ?r {{ ?r :gauge ?g ; :at ?t FILTER NOT EXISTS {{ {later} }} }}");
    assert_rows(
        &readings,
        Rewrite::GroupMaximum,
        &newest,
        "
        match ?r :gauge ?g: 1000
        match ?r :at ?t: 1000
        not exists: 4
          join with maximum ?g, ?u > ?t: 996
            match ?q :gauge ?g: 1000
            match ?q :at ?u: 1000
          filter (?u > ?t): 996",
    );
    let newest = format!("SELECT ?r {{ ?r :gauge ?g ; :at ?t OPTIONAL {{ {later} }} FILTER(!BOUND(?q)) }}");
    assert_rows(
        &readings,
        Rewrite::OptionalToAntiJoin,
        &newest,
        "
        match ?r :gauge ?g: 1000
        match ?r :at ?t: 1000
        not exists: 4
          join with maximum ?g, ?u > ?t: 996
            match ?q :gauge ?g: 1000
            match ?q :at ?u: 1000
          filter (?u > ?t): 996
        filter !BOUND(?q): 4",
    );
}

#[test]
fn exists_stops_at_the_first_match_of_each_row() {
    let query = "SELECT * { ?r :gauge ?g FILTER EXISTS { ?q :gauge ?g FILTER(?q != ?r) } }";
    assert_rows(
        &store(readings),
        Rewrite::FirstMatch,
        query,
        "
        match ?r :gauge ?g: 1000
        exists: 1000
          match ?q :gauge ?g: 1016
          filter !(?q = ?r): 1012",
    );
}

#[test]
fn the_maximum_and_the_first_match_hold_in_a_remote_store() {
    let far = endpoint(&String::from_iter((0..RECORDS).map(readings)), |_, json| json);
    let federation = with_member(federation(&[]), &far);
    let query = "SELECT ?r { ?r :gauge ?g ; :at ?t FILTER NOT EXISTS { ?q :gauge ?g ; :at ?u FILTER(?u > ?t) } }";
    assert_rows(
        &federation,
        Rewrite::GroupMaximum,
        query,
        "
        remote ?r :gauge ?g . ?r :at ?t: 1000
        not exists: 4
          join with maximum ?g, ?u > ?t: 996
            remote ?q :gauge ?g . ?q :at ?u: 1000
          filter (?u > ?t): 996",
    );
    let query = "SELECT * { ?r :gauge ?g FILTER EXISTS { ?q :gauge ?g FILTER(?q != ?r) } }";
    assert_rows(
        &federation,
        Rewrite::FirstMatch,
        query,
        "
        remote ?r :gauge ?g: 1000
        exists: 1000
          remote ?q :gauge ?g: 1016
          filter !(?q = ?r): 1012",
    );
}

#[test]
fn a_large_cross_product_is_not_kept_in_a_table() {
    let query = "SELECT * { ?a :gauge ?b . ?c :gauge ?d . ?e :at ?f . ?g :at ?h }";
    let steps = steps(&store(readings), query, &without(&[]), false);
    let mut inner = steps.iter().filter(|(depth, _)| *depth > 0);
    assert!(steps.len() >= 4 && inner.all(|(_, step)| step.estimate.unwrap() <= RECORDS as u64));
}

#[test]
fn repeats_go_as_soon_as_a_column_does() {
    let layers =
        store(|n| String::from_iter((0..10).map(|next| format!(":n{n} :e :n{} . ", (n / 10 + 1) * 10 + next))));
    assert_rows(
        &layers,
        Rewrite::EarlyDistinct,
        "SELECT DISTINCT ?b { :n0 :e/:e/:e/:e/:e ?b }",
        "
        select DISTINCT ?b: 10
          match :n0 :e [1]: 10
          match [1] :e [2]: 100
          deduplicate: 10
          match [2] :e [3]: 100
          deduplicate: 10
          match [3] :e [4]: 100
          deduplicate: 10
          match [4] :e ?b: 100",
    );
}

#[test]
fn a_cycle_is_closed_by_intersecting_rows() {
    let hub = store(spokes);
    assert_rows(
        &hub,
        Rewrite::MultiwayJoin,
        "SELECT * { ?a :e ?b . ?b :e ?c . ?c :e ?a }",
        "
        match ?a :e ?b: 2001
        intersect ?c of ?b :e ?c . ?c :e ?a: 3",
    );
}

#[test]
fn a_clique_is_not_begun_as_a_star() {
    let data = store(spokes);
    assert_plan(
        &data,
        "SELECT * { ?a :e ?b, ?c, ?d . ?b :e ?c, ?d . ?c :e ?d }",
        "
        match ?a :e ?b: 2001
        intersect ?c of ?a :e ?c . ?b :e ?c: 3
        intersect ?d of ?a :e ?d . ?b :e ?d . ?c :e ?d: 0",
    );
}

#[test]
fn a_cycle_of_any_predicates_is_closed_by_intersecting_rows() {
    let data = store(spokes);
    assert_rows(
        &data,
        Rewrite::MultiwayJoin,
        "SELECT * { ?a ?p ?b . ?b ?q ?c . ?c ?r ?a }",
        "
        match ?a ?p ?b: 2001
        intersect ?c of ?b ?q ?c . ?c ?r ?a: 3
        match ?b ?q ?c: 3
        match ?c ?r ?a: 3",
    );
}

#[test]
fn a_walk_starts_at_the_end_that_nobody_reads() {
    let data = store(spokes);
    assert_plan(
        &data,
        "SELECT DISTINCT ?a { ?a :e ?b . ?b :e ?c . ?c :e ?d }",
        "
        select DISTINCT ?a: 1001
          match ?c :e ?d: 1001
          match ?b :e ?c: 2001
          deduplicate: 1001
          match ?a :e ?b: 2001",
    );
}

#[test]
fn sources_that_nobody_reads_are_searched_from_together() {
    let data = store(|n| format!(":n{n} :e :n{} ; a :Start . ", n + 1));
    assert_rows(
        &data,
        Rewrite::ProjectionPushdown,
        "SELECT DISTINCT ?b { ?a a :Start ; :e+ ?b }",
        "
        select DISTINCT ?b: 1000
          match ?a a :Start: 1000
          path ?a :e+ ?b: 1000",
    );
}

#[test]
fn a_star_of_patterns_that_seldom_meet_is_merged() {
    let halves = store(|n| format!(":n{} :p 1, 2, 3 . :n{} :q 4, 5, 6 . ", n, n + RECORDS - 10));
    assert_rows(
        &halves,
        Rewrite::MergeJoin,
        "SELECT * { ?s :p ?x ; :q ?y }",
        "
        merge ?s of ?s :p ?x . ?s :q ?y: 10
        match ?s :p ?x: 30
        match ?s :q ?y: 90",
    );
}

#[test]
fn two_selective_branches_meet_in_a_hash_join() {
    let branches = store(|n| {
        let mark = |name| if n < 100 { format!(":{name}{n} :mark :{name} . ") } else { String::new() };
        format!("{} {} :a{n} :p :m{} . :b{n} :q :m{} . ", mark("a"), mark("b"), n % 100, n / 10 + 9)
    });
    let query = "SELECT * { ?a :mark :a ; :p ?m . ?b :mark :b ; :q ?m }";
    assert_rows(
        &branches,
        Rewrite::HashJoin,
        query,
        "
        match ?b :mark :b: 100
        match ?b :q ?m: 100
        hash join ?m: 100
          match ?a :mark :a: 100
          match ?a :p ?m: 100",
    );
}

#[test]
fn ranges_and_prefixes_are_read_by_id() {
    let codes = store(codes);
    order_ids(&codes);
    assert_rows(
        &codes,
        Rewrite::IdRanges,
        "SELECT * { ?a :number ?x FILTER(?x >= 990) }",
        "
        keys ?x of ?a :number ?x: 10
        filter (?x >= 990): 10
        match ?a :number ?x: 10",
    );
    assert_rows(
        &codes,
        Rewrite::IdRanges,
        "SELECT * { ?a :code ?x FILTER(STRSTARTS(?x, 'k99')) }",
        "
        keys ?x of ?a :code ?x: 11
        filter STRSTARTS(?x, \"k99\"): 11
        match ?a :code ?x: 11",
    );
}

#[test]
fn a_graph_variable_is_a_column() {
    let revisions = store(|n| {
        format!(":g{n} {{ :d{n} :rev {n} . :d{n} :{} :d{} }} ", if n % 10 == 0 { "replaces" } else { "cites" }, n + 1)
    });
    let current = "SELECT * { GRAPH ?g { ?d :rev ?r } FILTER NOT EXISTS { GRAPH ?h { ?x :replaces ?d } } }";
    assert_rows(
        &revisions,
        Rewrite::GraphColumn,
        current,
        "
        match GRAPH ?g { ?d :rev ?r }: 1000
        not exists: 900
          match GRAPH ?h { ?x :replaces ?d }: 100",
    );
    assert_rows(
        &revisions,
        Rewrite::GraphColumn,
        "SELECT * { GRAPH ?g { :d10 :replaces+ ?d } }",
        "
        path GRAPH ?g { :d10 :replaces+ ?d }: 1",
    );
}
