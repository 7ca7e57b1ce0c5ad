//! Search and labels.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use confed_query::{Federation, Limits, Request, Rewrite, Settings};
use fastrand::Rng;

use crate::{PREFIXES, explorer, federation, rows, triples, update, upload};

const STORES: [&str; 2] = ["one", "two"];

/// Each as it is written, and without case and accents.
const WORDS: [(&str, &str); 10] = [
    ("cat", "cat"),
    ("CAT", "cat"),
    ("cation", "cation"),
    ("Café", "cafe"),
    ("cafe\u{301}", "cafe"),
    ("ca", "ca"),
    ("dog", "dog"),
    ("Straße", "strasse"),
    ("p53", "p53"),
    ("Ωμέγα", "ωμεγα"),
];

fn random_text(rng: &mut Rng, most_words: usize) -> String {
    let words = Vec::from_iter((0..rng.usize(1..=most_words)).map(|_| WORDS[rng.usize(..WORDS.len())].0));
    words.join([" ", "-", ", "][rng.usize(..3)])
}

fn plain_words(text: &str) -> Vec<&'static str> {
    text.split([' ', '-', ',']).filter_map(|word| Some(WORDS.iter().find(|known| known.0 == word)?.1)).collect()
}

/// The score that the manual gives for a literal in N-Triples, if it matches.
fn plain_score(literal: &str, query: &str) -> Option<f64> {
    let (own, asked) = (plain_words(literal.strip_prefix('"')?.split('"').next()?), plain_words(query));
    let (last, complete) = asked.split_last()?;
    if !complete.iter().all(|word| own.contains(word)) || !own.iter().any(|word| word.starts_with(last)) {
        return None;
    }
    let length = |words: &mut dyn Iterator<Item = &&str>| words.map(|word| word.len() + 1).sum::<usize>() as f64;
    let mut needed = BTreeSet::from_iter(complete);
    needed.extend((!complete.iter().any(|word| word.starts_with(last))).then_some(last));
    let covered =
        if are_in_order(&asked, &own) { length(&mut asked.iter()) } else { length(&mut needed.into_iter()) / 2.0 };
    Some(if own == asked { 1.0 } else { covered / (length(&mut own.iter()) + 1.0) })
}

fn are_in_order(asked: &[&str], own: &[&str]) -> bool {
    match asked {
        [last] => own.iter().any(|word| word.starts_with(last)),
        _ => (0..own.len()).any(|at| own[at] == asked[0] && are_in_order(&asked[1..], &own[at + 1..])),
    }
}

fn random_triples(rng: &mut Rng, count: usize) -> String {
    let triple = |_| {
        let subject = match rng.u8(..10) {
            0 => format!("_:b{}", rng.u8(..3)),
            1 => return format!(":n{} :part _:b{} .", rng.u8(..40), rng.u8(..3)),
            _ => format!(":n{}", rng.u8(..40)),
        };
        match rng.u8(..6) {
            0 | 1 => format!("{subject} :to{} :n{} .", rng.u8(..40), rng.u8(..40)),
            2 => format!("{subject} :note '{}'^^:text .", random_text(rng, 7)),
            3 => format!("{subject} :hasSynonym '{}'@en .", random_text(rng, 3)),
            _ => format!("{subject} rdfs:label '{}' .", random_text(rng, 3)),
        }
    };
    (0..count).map(triple).collect()
}

fn random_write(rng: &mut Rng, federation: &Federation) {
    let (store, count) = (STORES[rng.usize(..2)], rng.usize(1..60));
    match rng.u8(..9) {
        0 => update(federation, store, &format!("INSERT DATA {{ GRAPH :g {{ {} }} }}", random_triples(rng, count))),
        1 => update(federation, store, &format!("DELETE WHERE {{ :n{} ?p ?o }}", rng.u8(..40))),
        2 => update(
            federation,
            store,
            "DELETE { ?s ?p ?text } WHERE { (?text) <urn:confed:search> 'dog' . ?s ?p ?text }",
        ),
        3 => update(federation, store, "DROP SILENT GRAPH :g"),
        4 => federation.catalog().compact(&Default::default()).unwrap(),
        5 => federation.catalog().merge().unwrap(),
        _ => upload(federation, store, &random_triples(rng, count)),
    }
}

fn assert_equals_a_scan(federation: &Federation, query: &str, store: Option<&str>, limit: usize) {
    let all = Vec::from_iter(
        STORES.iter().flat_map(|&name| triples(federation, name).into_iter().map(move |own| (name, own))),
    );
    let searched = all.iter().filter(|(name, _)| store.is_none_or(|store| store == *name)).map(|(_, triple)| triple);
    let (mut literals, mut resources) = (BTreeSet::new(), BTreeMap::<&str, (u64, bool)>::new());
    for ([subject, predicate, object], score) in searched.filter_map(|own| Some((own, plain_score(&own[2], query)?))) {
        literals.insert(vec![object.clone(), format!("{:?}", (score * 1e4).floor() / 1e4)]);
        let pointing =
            all.iter().filter(|(_, own)| subject.starts_with('_') && own[2] == *subject).map(|(_, own)| &own[0]);
        for holder in pointing.chain([subject]).filter(|holder| holder.starts_with('<')) {
            let is_plain = query.chars().all(|c| c.is_ascii_alphanumeric() || c == ' ');
            let is_as_typed = !is_plain && object.split('"').nth(1).unwrap().to_lowercase() == query.to_lowercase();
            let best = resources.entry(holder).or_default();
            *best =
                (*best).max(((if predicate.contains("note") { score / 2.0 } else { score }).to_bits(), is_as_typed));
        }
    }
    let text = format!("SELECT ?text (STR(?score) AS ?shown) {{ (?text ?score) <urn:confed:search> '{query}' }}");
    let mut found = rows(federation, store, &text);
    found.iter_mut().for_each(|row| row[1] = row[1].replace('"', ""));
    found.sort();
    assert_eq!(found, Vec::from_iter(literals), "{query}");

    let rank = |iri: &str| Reverse((resources[iri], all.iter().filter(|(_, triple)| triple[2] == iri).count()));
    let mut expected = Vec::from_iter(resources.keys().map(|iri| rank(iri)));
    expected.sort();
    expected.truncate(limit);
    let hits = explorer(federation).search(query, &Vec::from_iter(store.map(str::to_owned)), limit).unwrap().hits;
    assert_eq!(Vec::from_iter(hits.iter().map(|hit| rank(&format!("<{}>", hit.term)))), expected, "{query}");
    assert_eq!(BTreeSet::from_iter(hits.iter().map(|hit| &hit.term)).len(), hits.len());
    for hit in hits {
        let is_it = |[s, p, o]: &[String; 3]| {
            (s.contains(&hit.term) || s.starts_with('_')) && p.contains(&hit.predicate) && o.contains(&hit.text)
        };
        assert!(all.iter().any(|(name, triple)| *name == hit.store && is_it(triple)), "{hit:?}");
    }
}

#[test]
fn search_equals_a_scan_after_any_writes() {
    for seed in 0..6 {
        let (folder, mut rng) = (tempfile::tempdir().unwrap(), Rng::with_seed(seed));
        let limits = Limits { load_memory: 1 << 20, ..Limits::default() };
        let settings = Settings { data: (seed % 2 == 0).then(|| folder.path().into()), limits, ..Settings::default() };
        let open = || Federation::open(settings.clone());
        let mut federation = open().unwrap();
        STORES.iter().for_each(|name| federation.catalog().create_store(name).unwrap());
        if seed == 0 {
            // Enough terms for the index to be sealed, once a compaction has put all into one part.
            federation.catalog().create_store("filler").unwrap();
            upload(&federation, "filler", &String::from_iter((0..17_000).map(|n| format!(":f :f 'z{n}' ."))));
        }
        for round in 1..40 {
            random_write(&mut rng, &federation);
            if seed % 2 == 0 && round % 7 == 0 {
                drop(federation);
                federation = open().unwrap();
            }
            for _ in 0..rng.usize(..4) {
                let (store, limit) = (STORES.get(rng.usize(..5)).copied(), [1, 3, 10, 1000][rng.usize(..4)]);
                assert_equals_a_scan(&federation, &random_text(&mut rng, 3), store, limit);
            }
        }
    }
}

#[test]
fn a_last_letter_that_starts_many_words_is_checked_in_the_text() {
    let many = String::from_iter((0..500).map(|n| format!(":n{n} :p 'c{n}' . ")));
    let federation = federation(&[("one", &format!("{many} :a :p 'dog, C7', 'dog xc', 'c7 cat' ."))]);
    assert_eq!(rows(&federation, None, "SELECT ?t { ?t <urn:confed:search> 'dog c' }"), [["\"dog, C7\""]]);
}

#[test]
fn a_concept_is_found_by_its_skos_xl_label_and_a_name_by_its_symbols() {
    let xl = "<http://www.w3.org/2008/05/skos-xl#literalForm>";
    let federation = federation(&[(
        "one",
        &format!(":corn :p :l . :l {xl} 'maize' . :c :name 'C' . :cpp :name 'C++' . :x :p :c ."),
    )]);
    let found = |words| {
        Vec::from_iter(
            explorer(&federation).search(words, &[], 5).unwrap().hits.into_iter().map(|hit| (hit.term, hit.score)),
        )
    };
    assert_eq!(found("maize"), [("urn:x:corn".into(), 1.0)]);
    assert_eq!([&found("c")[0].0, &found("c++")[0].0], ["urn:x:c", "urn:x:cpp"]);
}

#[test]
fn words_in_the_order_typed_come_first() {
    let names = ["protein", "protein kinase", "protein phosphatase", "本日", "日本国"];
    let federation = federation(&[(
        "one",
        &String::from_iter(names.map(|name| format!(":{} :name '{name}' . ", name.replace(' ', "_")))),
    )]);
    let found = |words| {
        Vec::from_iter(explorer(&federation).search(words, &[], 5).unwrap().hits.into_iter().map(|hit| hit.text))
    };
    assert_eq!(found("protein p"), ["protein phosphatase", "protein", "protein kinase"]);
    assert_eq!(found("日本"), ["日本国", "本日"]);
}

#[test]
fn a_write_that_fails_leaves_nothing_in_the_index() {
    let federation = federation(&[("one", ":a rdfs:label 'cat' ."), ("two", "")]);
    let failing = "INSERT DATA { :b rdfs:label 'dog' } ; INSERT { :c :p ?t } WHERE { ?t <urn:confed:search> 'dog' } ; DROP GRAPH :none";
    let request = Request { store: Some("one".into()), ..Request::default() };
    assert!(federation.update(&format!("{PREFIXES}{failing}"), &request).is_err());
    update(&federation, "one", "INSERT DATA { :b rdfs:label 'p53' }");
    ["dog", "p53"].into_iter().for_each(|query| assert_equals_a_scan(&federation, query, None, 10));
}

#[test]
fn a_search_inside_a_service_is_over_that_store() {
    let federation = federation(&[("one", ":a :p 'cat one' ."), ("two", ":b :p 'cat two' .")]);
    let found =
        rows(&federation, None, "SELECT ?store ?t { SERVICE ?store { ?t <urn:confed:search> 'cat' } } ORDER BY ?t");
    assert_eq!(found, [["<urn:confed:store:one>", "\"cat one\""], ["<urn:confed:store:two>", "\"cat two\""]]);
}

#[test]
fn a_malformed_search_says_how_it_is_written() {
    let federation = federation(&[("one", "")]);
    let error = |[subject, object]: [&str; 2]| {
        let query = format!("ASK {{ {subject} <urn:confed:search> {object} }}");
        federation.query(&query, &Request::default()).err().unwrap().to_string()
    };
    for ends in [["(?a ?b)", "?words"], ["(?a ?a)", "'x'"], ["(?a ?b ?c)", "'x'"], ["('x' ?b)", "'x'"], ["?a", "('x')"]]
    {
        assert!(error(ends).contains(r#"(?text ?score) confed:search "words""#), "{ends:?}");
    }
    for rest in ["+ 'x'", "? 'x'", "|<urn:p> 'x'"] {
        assert!(error(["?a", rest]).contains("with two variables and a string"), "{rest}");
    }
    assert!(error(["?a", "'?!'"]).contains("no letter or digit"));
}

/// The filters pass on text that the index folds away, and fail on text that it keeps.
#[test]
fn the_index_speeds_up_text_filters_and_changes_no_answer() {
    let mut rng = Rng::with_seed(1);
    let line = |n: usize| match n % 50 {
        0 => format!("<urn:x:cat{n}> :p <urn:x:cation{n}>, {n}, '{}'@en .", random_text(&mut rng, 4)),
        1..=3 => format!(":n{n} :p '{}' .", random_text(&mut rng, 4)),
        _ => format!(":n{n} :p 'filler {} {}' .", n % 70, n / 70),
    };
    let federation = federation(&[("one", &String::from_iter((0..4000).map(line)))]);
    federation.catalog().compact(&Default::default()).unwrap();
    update(&federation, "one", "INSERT DATA { :late :p 'a late cation, dog' }");
    let run = |filter: &str, disabled: &[Rewrite]| {
        let request = Request { disabled_rewrites: disabled.to_vec(), ..Request::default() };
        let query =
            federation.query(&format!("{PREFIXES}SELECT ?s ?o {{ ?s :p ?o FILTER({filter}) }}"), &request).unwrap();
        let mut rows = Vec::new();
        let outcome = query.for_each_row(|row| {
            rows.push(format!("{row:?}"));
            Ok(())
        });
        rows.sort();
        outcome.map(|()| (rows, query.explain(true).unwrap().steps[0].rows.unwrap())).unwrap()
    };
    assert!(run("CONTAINS(?o, 'atio')", &[]).1 > 3000, "nobody has searched yet");
    explorer(&federation).search("cat", &[], 1).unwrap();
    for filter in [
        "CONTAINS(?o, 'atio')",
        "CONTAINS(STR(?o), 'cat')",
        "CONTAINS(?o, 'é, d')",
        "CONTAINS(?o, 't-cation')",
        "CONTAINS(?o, 'dog'@en)",
        "CONTAINS(UCASE(?o), 'ASSE')",
        "CONTAINS(LCASE(STR(?o)), 'ωμέ')",
        "STRENDS(?o, 'ße') || CONTAINS(?o, 'p5')",
        "REGEX(?o, 'CAF.*dog', 'i')",
        "REGEX(?o, '(dog|p53)+$')",
        "REGEX(?o, 'd o g x?', 'x')",
        "REGEX(?o, 'ca-', 'q')",
        "CONTAINS(?o, 'dog') && STRSTARTS(?o, 'c')",
    ] {
        let ((rows, read), (plain, _)) = (run(filter, &[]), run(filter, &[Rewrite::WordCandidates]));
        assert!(rows == plain && !rows.is_empty(), "{filter}");
        assert!(read < 600, "{filter} reads {read}");
    }
    for filter in [
        "CONTAINS(?o, ', ')",
        "REGEX(?o, 'dog|^f')",
        "REGEX(?o, '(dog)?')",
        "!CONTAINS(?o, 'dog')",
        "CONTAINS('dog', ?o)",
    ] {
        assert_eq!(run(filter, &[]).0, run(filter, &[Rewrite::WordCandidates]).0, "{filter}");
    }
}

#[test]
fn a_label_is_chosen_by_language_and_then_by_predicate() {
    let names = ":a rdfs:label 'Hund'@de-AT, 'dog'@en, 'hound'@en-GB, 'dawg'@en-US ; :name 'Rex' . :b :title 'T' ; :name 'N' . :c rdfs:label :a, ' ' .";
    let federation = federation(&[("one", names), ("two", ":d rdfs:label 'chien'@fr .")]);
    let labels = |language: &str| {
        let explorer = explorer(&federation).in_languages(vec![language.into()]);
        Vec::from_iter(explorer.labels(["urn:x:a", "urn:x:b", "urn:x:c", "urn:x:d", "urn:x:e"]).into_values())
    };
    assert_eq!(labels("es"), ["dog", "N", "chien"]);
    assert_eq!([&labels("en-GB")[0], &labels("en-AU")[0]], ["hound", "dog"]);
    assert_eq!(labels("de"), ["Hund", "N", "chien"]);
}
