//! The map of local stores.

use std::collections::BTreeMap;
use std::ops::Range;

use confed_explore::MapFormat;
use fastrand::Rng;

use crate::{explorer, federation, random_trig, rows, triples, update, upload};

#[test]
fn the_links_equal_a_plain_count() {
    for seed in 0..20 {
        let (mut rng, names) = (Rng::with_seed(seed), ["a", "b", "c"]);
        let texts = names.map(|_| random_trig(&mut rng, 5 + 4 * seed as usize, if seed % 4 == 0 { 60 } else { 3 }));
        let federation = federation(&Vec::from_iter(names.into_iter().zip(texts.iter().map(String::as_str))));
        update(&federation, "b", &format!("DELETE WHERE {{ <urn:n:{}> ?p ?o }}", rng.u8(..12)));
        let (stores, mut expected) = (names.map(|name| (name, triples(&federation, name))), BTreeMap::new());
        for ((from, own), (to, other)) in stores.iter().flat_map(|one| stores.iter().map(move |other| (one, other))) {
            for [_, predicate, _] in
                own.iter().filter(|[.., object]| from != to && other.iter().any(|own| own[0] == *object))
            {
                *expected.entry([from.to_string(), predicate.clone(), to.to_string()]).or_insert(0) += 1;
            }
        }
        let links = explorer(&federation).map(&[]).unwrap().links;
        assert!(links.len() == expected.len() && links.iter().all(|link| !link.estimate));
        let found = links.into_iter().map(|link| ([link.from, format!("<{}>", link.predicate), link.to], link.triples));
        assert_eq!(BTreeMap::from_iter(found), expected);
    }
}

#[test]
fn a_store_that_only_repeats_a_label_is_an_echo() {
    let stores = [
        ("a", ":x :p :y ; :q :z ."),
        ("home", ":y :mass 1 ."),
        ("names", ":y a :C ; rdfs:label 'y' . :z rdfs:label 'z' ."),
    ];
    let links = explorer(&federation(&stores)).map(&[]).unwrap().links;
    let found = Vec::from_iter(links.iter().map(|link| (&*link.predicate, &*link.to, link.echo)));
    assert_eq!(found, [("urn:x:p", "home", false), ("urn:x:q", "names", false), ("urn:x:p", "names", true)]);
}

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
    let found = Vec::from_iter(map.near_misses.iter().map(|miss| (&*miss.from, miss.triples, &*miss.rewrite)));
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
        .map(|miss| format!("{}: {}", miss.from, miss.rewrite))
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

#[test]
fn each_format_has_the_links_and_keeps_text_as_text() {
    let federation = federation(&[
        ("a", ":x :p :y, :z ."),
        ("b", ":y :q 1 . :z :q 2 . :p rdfs:label '<b>&\\u0000' ."),
        ("void", ""),
    ]);
    let map = explorer(&federation).map(&[]).unwrap();
    let written = |name| {
        let mut bytes = Vec::new();
        map.write(MapFormat::named(name).unwrap(), &mut bytes).map(|()| String::from_utf8(bytes).unwrap()).unwrap()
    };
    assert!(written("text").contains("2  ns:p “<b>&”  → b  ns:x → ns:y"), "{}", written("text"));
    assert!(written("json").starts_with(r#"[{"from":"a","predicate":"urn:x:p","to":"b","triples":2,"#));
    let svg = written("svg");
    assert!(
        roxmltree::Document::parse(&svg).unwrap().descendants().any(|node| node.text() == Some("ns:p “<b>& ” · 2")),
        "{svg}"
    );
    upload(&federation, "void", &written("void"));
    let linkset = "PREFIX v: <http://rdfs.org/ns/void#> SELECT ?from ?to (STR(?n) AS ?triples) {
        ?from v:subset [ a v:Linkset ; v:subjectsTarget ?from ; v:objectsTarget ?to ; v:linkPredicate :p ; v:triples ?n ] }";
    assert_eq!(rows(&federation, None, linkset), [["<urn:confed:store:a>", "<urn:confed:store:b>", "\"2\""]]);
}

/// The only near miss, with what it would join and part.
fn near_miss(stores: &[(&str, &str)]) -> Option<(String, [u64; 2])> {
    let mut misses = explorer(&federation(stores)).map(&[]).unwrap().near_misses;
    assert!(misses.len() < 2, "{misses:?}");
    misses.pop().map(|miss| (format!("{}: {}", miss.from, miss.rewrite), [miss.triples, miss.parted]))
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
    assert_eq!(near_miss(&[("a", &a), ("b", &b(30)), ("c", &c(30))]), None);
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
