//! The map of local stores.

use std::collections::BTreeMap;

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
