//! Near misses among local stores, and their `rewrite` lines.

use std::collections::BTreeSet;
use std::ops::Range;

use fastrand::Rng;

use crate::{explorer, federation};

fn lines(count: usize, line: impl Fn(usize) -> String) -> String {
    (0..count).map(line).collect()
}

#[test]
fn near_misses_are_the_same_identifiers_and_not_just_the_same_numbers() {
    let lab = lines(200, |n| {
        format!(
            "<urn:lab:{n}> :disease <https://omim.org/entry/{n}> ; :protein <urn:lab:molecule:P{n}> ;
               :phenotype <http://purl.obolibrary.org/obo/HP_{n}> . "
        )
    });
    let reference = lines(400, |n| {
        format!(
            "<http://identifiers.org/mim/{n}> a :A . <http://purl.uniprot.org/uniprot/P{n}> a :B .
             <http://purl.obolibrary.org/obo/GO_{n}> a :C . "
        )
    });
    let federation = federation(&[("lab", &lab), ("reference", &reference)]);
    let map = explorer(&federation).map(&[]).unwrap();
    assert!(map.links.is_empty());
    let found = Vec::from_iter(
        map.near_misses.iter().map(|miss| (&*miss.from, miss.triples, miss.rewrite.as_deref().unwrap())),
    );
    let expected = [
        ("lab", 200, r#"rewrite = { "https://omim.org/entry/" = "http://identifiers.org/mim/" }"#),
        ("lab", 200, r#"rewrite = { "urn:lab:molecule:" = "http://purl.uniprot.org/uniprot/" }"#),
    ];
    assert_eq!(found, expected);
}

/// Each store has 60 IRIs of its form, as subjects or, after a `>`, as objects.
fn rewrites(forms: &[&str]) -> Vec<String> {
    let store = |form: &&str| {
        let iri = |n: usize| form.trim_start_matches('>').replace("{}", &(100 + n).to_string());
        lines(
            60,
            |n| if form.starts_with('>') { format!("[] :p <{}> .", iri(n)) } else { format!("<{}> :q 1 .", iri(n)) },
        )
    };
    let texts = Vec::from_iter(forms.iter().map(store));
    let federation = federation(&Vec::from_iter(["a", "b", "c"].into_iter().zip(texts.iter().map(String::as_str))));
    explorer(&federation)
        .map(&[])
        .unwrap()
        .near_misses
        .into_iter()
        .map(|miss| format!("{}: {}", miss.from, miss.rewrite.unwrap()))
        .collect()
}

#[test]
fn one_rewrite_covers_identifiers_that_have_several_parts() {
    for form in ["{}/", "10.{}/x", "u{}/card#me"] {
        let found = rewrites(&[&format!(">http://dx.site.org/{form}"), &format!("https://site.org/{form}")]);
        assert_eq!(found, [r#"a: rewrite = { "http://dx.site.org/" = "https://site.org/" }"#], "{form}");
    }
}

#[test]
fn no_rewrite_breaks_a_join_or_merges_what_only_looks_alike() {
    assert!(
        rewrites(&[">http://shop.org/product/{}", "http://shop.org/product/{}", "http://shop.org/product/review/{}"])
            .is_empty()
    );
    assert!(rewrites(&[">http://pod.org/alice/card#me", "http://pod.org/bob/card#me"]).is_empty());
    let found = rewrites(&[">http://one.org/P{}", "http://one.org/P{}", "http://two.org/P{}"]);
    assert_eq!(found, [r#"c: rewrite = { "http://two.org/" = "http://one.org/" }"#]);
}

#[test]
fn two_stores_that_describe_the_same_things_get_one_rewrite() {
    let [one, two] =
        ["http", "https"].map(|scheme| lines(5, |n| format!("<{scheme}://example.org/gene/{n}> a :Gene . ")));
    let map = explorer(&federation(&[("one", &one), ("two", &two)])).map(&[]).unwrap();
    assert_eq!(Vec::from_iter(map.near_misses.iter().map(|miss| (miss.triples, miss.resources))), [(0, 5)]);
}

/// The only near miss, with what it would join and part.
fn near_miss(stores: &[(&str, &str)]) -> Option<(String, [u64; 2])> {
    let mut misses = explorer(&federation(stores)).map(&[]).unwrap().near_misses;
    assert!(misses.len() < 2, "{misses:?}");
    misses
        .pop()
        .map(|miss| (format!("{}: {}", miss.from, miss.rewrite.unwrap_or_default()), [miss.triples, miss.parted]))
}

#[test]
fn a_rewrite_goes_where_it_parts_least_and_only_if_it_joins_more() {
    let pointing = |scheme, numbers: Range<u8>| {
        String::from_iter(numbers.map(|n| format!("[] :p <{scheme}://x.org/item/{n}> . ")))
    };
    let describing =
        |scheme, numbers: Range<u8>| String::from_iter(numbers.map(|n| format!("<{scheme}://x.org/item/{n}> :q 1 . ")));
    let (a, to_https, to_http) = (
        pointing("http", 0..40),
        r#"rewrite = { "http://x.org/item/" = "https://x.org/item/" }"#,
        r#"rewrite = { "https://x.org/item/" = "http://x.org/item/" }"#,
    );
    let mixed = describing("http", 0..37) + &describing("https", 37..40);
    assert_eq!(near_miss(&[("a", &a), ("b", &mixed)]), Some((format!("b: {to_http}"), [3, 0])));

    // Both spellings join a third store, and the second only by what has no near miss itself.
    let c = |joined| describing("http", 0..joined) + &describing("https", 50..90);
    let b = |missed| describing("https", missed..40) + &describing("https", 50..90);
    assert_eq!(near_miss(&[("a", &a), ("b", &b(5)), ("c", &c(5))]), Some((format!("a: {to_https}"), [35, 5])));
    assert_eq!(near_miss(&[("a", &a), ("b", &b(30)), ("c", &c(30))]), Some(("a: ".into(), [10, 30])));
}

#[test]
fn a_longer_prefix_that_joins_is_kept_out_of_a_rewrite() {
    let stores = [
        ("a", ":s :author <http://x.org/ann>, <http://x.org/bob> ; :gene <http://x.org/gene/1> ."),
        ("b", "<https://x.org/ann> a :P . <https://x.org/bob> a :P ."),
        ("c", "<http://x.org/gene/1> a :G ."),
    ];
    let line = r#"a: rewrite = { "http://x.org/" = "https://x.org/", "http://x.org/gene/" = "http://x.org/gene/" }"#;
    assert_eq!(near_miss(&stores), Some((line.into(), [2, 0])));
}

#[test]
fn the_triples_that_point_to_a_store_count_as_parted() {
    // So few of the cases lead to `small` that a sample would miss them.
    let cases = lines(9000, |n| format!("[] :has <http://x.org/item/{}> . ", if n < 60 { n % 4 } else { n }));
    let (drugs, small, other) = (
        lines(24, |n| format!("[] :treats <https://x.org/item/{}> . ", if n < 16 { n % 4 } else { 10_000 + n })),
        lines(4, |n| format!("<http://x.org/item/{n}> :q 1 . ")),
        lines(8, |n| format!("<https://x.org/item/{}> :q 1 . ", 10_016 + n)),
    );
    let line = r#"drugs: rewrite = { "https://x.org/item/" = "http://x.org/item/" }"#;
    let found = near_miss(&[("cases", &cases), ("drugs", &drugs), ("other", &other), ("small", &small)]);
    assert_eq!(found, Some((line.into(), [16, 8])));
}

#[test]
fn predicates_and_classes_that_two_stores_share_stay_shared() {
    let found = |vocabulary: &str| {
        let thing = |subject: String| format!("{subject} a <{vocabulary}Thing> ; <{vocabulary}name> 1 . ");
        let a = lines(9, |n| thing(format!("<urn:a:{n}>")) + &format!("<urn:a:{n}> :p <https://x.org/d{n}> . "));
        near_miss(&[("a", &a), ("b", &lines(9, |n| thing(format!("<http://x.org/d{n}>"))))]).unwrap().0
    };
    let kept = r#"a: rewrite = { "https://x.org/" = "http://x.org/", "https://x.org/v/" = "https://x.org/v/" }"#;
    assert_eq!(found("https://x.org/v/"), kept);
    assert_eq!(found("https://x.org/"), r#"b: rewrite = { "http://x.org/" = "https://x.org/" }"#);
}

/// A store's subjects, and the objects of its triples.
type Store = [Vec<String>; 2];

/// Of one store: the triples and subjects that another describes, and the triples of others that it describes.
fn joins(stores: &[Store], own: usize) -> usize {
    let others = || stores.iter().enumerate().filter(|other| other.0 != own).map(|other| other.1);
    let outgoing = stores[own].iter().flatten().filter(|iri| others().any(|[subjects, _]| subjects.contains(iri)));
    outgoing.count() + others().flat_map(|[_, objects]| objects).filter(|iri| stores[own][0].contains(iri)).count()
}

#[test]
fn a_line_leaves_its_store_better_joined() {
    let (names, mut given) = (["a", "b", "c", "d"], 0);
    for seed in 0..150 {
        let mut rng = Rng::with_seed(seed);
        let mut iris = |most: usize| {
            let (scheme, first, spread) = (["http", "https"][rng.usize(..2)], rng.u8(..40), rng.u8(1..30));
            Vec::from_iter(
                (0..rng.usize(..most)).map(|_| format!("{scheme}://x.org/item/{}", first + rng.u8(..spread))),
            )
        };
        let stores = names.map(|_| [Vec::from_iter(BTreeSet::from_iter(iris(30))), iris(48)]);
        let texts = stores.each_ref().map(|[subjects, objects]| {
            lines(subjects.len(), |n| format!("<{}> :q 1 . ", subjects[n]))
                + &lines(objects.len(), |n| format!("[] :p <{}> . ", objects[n]))
        });
        let federation = federation(&Vec::from_iter(names.into_iter().zip(texts.iter().map(String::as_str))));
        for miss in explorer(&federation).map(&[]).unwrap().near_misses.iter().filter(|miss| miss.rewrite.is_some()) {
            let (own, mut after) = (names.iter().position(|&name| name == miss.from).unwrap(), stores.clone());
            after[own].iter_mut().flatten().for_each(|iri| *iri = iri.replace(&miss.prefix, &miss.other_prefix));
            assert!(joins(&after, own) > joins(&stores, own), "seed {seed}: {miss:?}");
            let mut apart = stores.clone();
            apart[own].iter_mut().flatten().for_each(|iri| *iri = iri.replace(&miss.prefix, "urn:nowhere:"));
            assert_eq!(miss.parted as usize, joins(&stores, own) - joins(&apart, own), "seed {seed}");
            given += 1;
        }
    }
    assert!(given > 100, "{given}");
}
