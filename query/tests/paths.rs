//! Paths as users write them: the manual's examples, the ready-made rules, and each shortcut against the long way.

use std::fs;
use std::path::PathBuf;

use confed_query::{Engine, Error, Federation, Form, LimitError, Limits, Request, Settings};
use confed_store::load::LoadOptions;
use serde_json::json;

const PREFIXES: &str = "PREFIX : <http://example.org/> PREFIX confed: <urn:confed:> PREFIX path: <urn:confed:path:>
    PREFIX rdfs: <http://www.w3.org/2000/01/rdf-schema#> PREFIX skos: <http://www.w3.org/2004/02/skos/core#>
    PREFIX owl: <http://www.w3.org/2002/07/owl#> PREFIX obo: <http://purl.obolibrary.org/obo/> PREFIX c: <urn:confed:c:> ";

fn project(file: &str) -> PathBuf {
    [env!("CARGO_MANIFEST_DIR"), "..", file].iter().collect()
}

fn federation_within(limits: Limits, stores: &[(&str, &str)]) -> Federation {
    let federation = Federation::open(Settings { limits, ..Settings::default() }).unwrap();
    for (name, triples) in stores {
        federation.catalog().create_store(name).unwrap();
        update(&federation, name, &format!("INSERT DATA {{ {triples} }}"));
    }
    federation
}

fn federation(triples: &str) -> Federation {
    federation_within(Limits::default(), &[("only", triples)])
}

fn update(federation: &Federation, store: &str, text: &str) {
    let request = Request { store: Some(store.into()), ..Request::default() };
    federation.update(&format!("{PREFIXES}{text}"), &request).unwrap();
}

/// Sorted. An IRI is shown by its last part, and no value by `-`.
fn rows_as(federation: &Federation, query: &str, request: &Request) -> Result<Vec<String>, Error> {
    let prepared = federation.query(&format!("{PREFIXES}{query}"), request)?;
    if prepared.form() == Form::Ask {
        return Ok(vec![prepared.ask()?.to_string()]);
    }
    let mut rows = Vec::new();
    prepared.for_each_row(|row| {
        let cells = row.iter().map(|term| match term.and_then(|term| Some((term.is_literal(), term.text()?))) {
            Some((true, text)) => text,
            Some((false, iri)) => iri.rsplit('/').next().unwrap(),
            None => "-",
        });
        rows.push(cells.collect::<Vec<_>>().join(" "));
        Ok(())
    })?;
    rows.sort();
    Ok(rows)
}

fn answer(federation: &Federation, query: &str) -> String {
    rows_as(federation, query, &Request::default()).unwrap_or_else(|error| panic!("{query}: {error}")).join("; ")
}

fn between<'a>(text: &'a str, before: &str, after: &str) -> &'a str {
    text.split_once(before).unwrap().1.split_once(after).unwrap().0
}

fn chain(len: usize) -> String {
    (0..len).map(|at| format!(":n{at} :p :n{} .", at + 1)).collect()
}

#[test]
fn the_manuals_queries_give_its_answers() {
    let manual = fs::read_to_string(project("docs/paths.md")).unwrap().replace('\r', "");
    let demo = Federation::open(Settings::default()).unwrap();
    for name in ["species", "genes", "diseases"] {
        demo.catalog().create_store(name).unwrap();
        demo.importer()
            .load(name, &[project(&format!("ontologies/demo/{name}.ttl"))], &LoadOptions::default())
            .unwrap();
    }
    let examples: Vec<&str> = manual.split("```sparql").skip(1).collect();
    for example in &examples {
        assert_eq!(answer(&demo, between(example, "\n", "```")), between(example, "Answer: `", "`"));
    }

    let small = federation(between(&manual, "```turtle", "```").split_once("#> .").unwrap().1);
    let tables = between(&manual, "## Graph operations", "## What a path costs").replace("\\|", "¦");
    let requests: Vec<Vec<&str>> = tables
        .lines()
        .filter(|line| line.starts_with('|') && line.contains('{'))
        .map(|line| line.split('|').map(|cell| cell.trim().trim_matches('`')).collect())
        .collect();
    for cells in &requests {
        match (cells[2].replace('¦', "|"), cells[3]) {
            (request, "") => update(&small, "only", &request),
            (request, expected) => assert_eq!(answer(&small, &request), expected, "{request}"),
        }
    }
    assert!(examples.len() >= 4 && requests.len() >= 25);
}

#[test]
fn the_ready_made_rules_mean_what_they_say() {
    let check = |file: &str, triples: &str, cases: &[(&str, &str)]| {
        let federation = federation(triples);
        federation
            .catalog()
            .set_rules(&fs::read_to_string(project(&format!("ontologies/rules/{file}.rq"))).unwrap())
            .unwrap();
        for (start, expected) in cases {
            assert_eq!(answer(&federation, &format!("SELECT ?x {{ {start} ?x }}")), *expected, "{start}");
        }
    };
    check(
        "hierarchy",
        ":a rdfs:subClassOf :top . :b rdfs:subClassOf :top . :a1 rdfs:subClassOf :a . :b1 rdfs:subClassOf :b .",
        &[
            (":a1 path:sameGeneration", "a1; b1"),
            (":a1 path:layerAbove", "a; b"),
            (":a path:adjacentLayer", "a1; b1; top"),
        ],
    );
    check(
        "skos",
        ":a skos:broader :top . :top skos:narrower :b ; skos:broaderTransitive :all . :a1 skos:broader :a . :b skos:narrower :b1 .",
        &[
            (":b1 path:broaderConcept", "b"),
            (":b1 path:ancestorConcept", "all; b; top"),
            (":a1 path:peerConcept", "a1; b1"),
        ],
    );
    check(
        "obo",
        ":thumb rdfs:subClassOf :finger . :finger a owl:Class . :limb a owl:Class . :arm rdfs:subClassOf :limb .
         :finger rdfs:subClassOf [ owl:onProperty obo:BFO_0000050 ; owl:someValuesFrom :hand ] .
         :hand rdfs:subClassOf [ owl:onProperty obo:BFO_0000050 ; owl:someValuesFrom :arm ] ,
                               [ owl:onProperty obo:BFO_0000051 ; owl:someValuesFrom :palm ] .",
        &[(":hand path:directPartOf", "arm"), (":hand path:isA", ""), (":thumb path:partOf", "arm; hand; limb")],
    );
    // p = &x; q = p; r = &y;
    check(
        "c-aliases",
        ":atX c:dereference :x ; c:assignedTo :p . :p c:assignedTo :q . :q c:dereference :starQ .
         :atY c:dereference :y ; c:assignedTo :r . :r c:dereference :starR .",
        &[(":starQ path:memoryAlias", "starQ; x"), (":q path:valueAlias", "atX; p; q")],
    );
    // q = p; and the addresses &p->f, &q->f and &q->g
    check(
        "c-field-aliases",
        ":p c:assignedTo :q ; c:field_f :atPF . :q c:field_f :atQF ; c:field_g :atQG .
         :atPF c:dereference :pf . :atQF c:dereference :qf . :atQG c:dereference :qg .",
        &[(":pf path:fieldMemoryAlias", "pf; qf"), (":atQG path:fieldValueAlias", "atQG")],
    );
    // p = new Box; q = p; x = new X; p.f = x; y = q.f; z = q.g; r = new Other; w = r.f;
    check(
        "points-to",
        ":Box c:allocatedTo :p . :p c:assignedTo :q . :X c:allocatedTo :x . :x c:store_f :p .
         :q c:load_f :y ; c:load_g :z . :Other c:allocatedTo :r . :r c:load_f :w .",
        &[(":X path:flowsTo", "x; y"), (":y path:pointsTo", "X"), (":q path:mayAlias", "p; q")],
    );
    // a2 = id(a); b2 = id(b); log(a2);
    check(
        "value-flow",
        ":a c:call_1 :in . :b c:call_2 :in . :in c:assignedTo :out . :out c:return_1 :a2 ; c:return_2 :b2 . :a2 c:call_3 :m .",
        &[
            (":a path:matchedFlow", "a; a2"),
            (":a path:valueFlow", "a; a2; in; m; out"),
            (":out path:valueFlow", "a2; b2; m; out"),
        ],
    );
}

#[test]
fn shortcuts_agree_with_listing_all_pairs() {
    let rules = [
        ":p+",
        "(:p | ^:q)*",
        ":p / :S? / :q",
        ":q / :S? / ^:q | [ :p ]",
        "!:q / :p?",
        "(:p | :{i} / :S / ^:{i})+",
        ":p{2,12}",
    ];
    for (seed, rule) in (0..21).zip(rules.iter().cycle()) {
        let mut rng = fastrand::Rng::with_seed(seed);
        let mut edge = |_| format!(":n{} :{} :n{} .", rng.u8(..20), rng.choice(['p', 'q']).unwrap(), rng.u8(..20));
        let (one, other): (String, String) = ((0..18).map(&mut edge).collect(), (0..18).map(&mut edge).collect());
        let federation = federation_within(Limits::default(), &[("one", &one), ("other", &other)]);
        let run =
            |query: &str, request| rows_as(&federation, &format!("PATH :S {{ {rule} }} {query}"), &request).unwrap();
        let pairs = run("SELECT ?a ?b { ?a :S ?b }", Request { engine: Engine::Azimov, ..Request::default() });
        let rows = |query: &str| run(query, Request { no_cache: seed % 2 == 0, ..Request::default() });
        let kept = |keep: &dyn Fn(&str, &str) -> bool| {
            Vec::from_iter(pairs.iter().filter(|pair| pair.split_once(' ').is_some_and(|(a, b)| keep(a, b))).cloned())
        };
        let has = |a: &str, b: &str| pairs.contains(&format!("{a} {b}"));
        let (start, end) = pairs[rng.usize(..pairs.len())].split_once(' ').unwrap();

        for limit in [1, 3, 1000] {
            let from_start = kept(&|a, _| a == start);
            for (pattern, all) in [(String::new(), &pairs), (format!("VALUES ?a {{ :{start} }}"), &from_start)] {
                let mut some = rows(&format!("SELECT ?a ?b {{ {pattern} ?a :S ?b }} LIMIT {limit}"));
                assert_eq!(some.len(), all.len().min(limit));
                some.dedup();
                assert!(some.len() == all.len().min(limit) && some.iter().all(|pair| all.contains(pair)));
            }
        }
        let late =
            format!("SELECT ?a ?b {{ VALUES ?a {{ :{start} }} ?a :S ?b FILTER STRENDS(STR(?b), '/{end}') }} LIMIT 1");
        assert_eq!(rows(&late), [format!("{start} {end}")]);
        assert_eq!(rows(&format!("ASK {{ :{end} :S :{start} }}")), [has(end, start).to_string()]);
        assert_eq!(rows("SELECT (COUNT(*) AS ?n) { ?a :S ?b }"), [pairs.len().to_string()]);
        assert_eq!(rows("SELECT ?a ?b { ?a :S ?b . ?b :S ?a }"), kept(&|a, b| has(b, a)));
        assert_eq!(rows("SELECT ?a ?b { ?a :S ?b FILTER NOT EXISTS { ?b :S ?a } }"), kept(&|a, b| !has(b, a)));
        assert_eq!(
            rows("SELECT ?a ?b { ?a :S ?b FILTER EXISTS { ?b :S [] } }"),
            kept(&|_, b| !kept(&|a, _| a == b).is_empty())
        );
        assert_eq!(rows("SELECT ?a (?a AS ?b) { ?a :S ?a }"), kept(&|a, b| a == b));
        let into_end = rows("SELECT ?b (COUNT(*) AS ?n) { ?a :S ?b } GROUP BY ?b");
        assert!(into_end.contains(&format!("{end} {}", kept(&|_, b| b == end).len())));
    }
}

/// The limit leaves no room for a search along the whole chain.
#[test]
fn a_search_stops_early_and_takes_the_cheaper_end() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("chain.ttl");
    fs::write(&file, format!("PREFIX : <http://example.org/> {} :x :p :y .", chain(150_000))).unwrap();
    let federation = Federation::open(Settings {
        limits: Limits { query_memory: 900_000, ..Limits::default() },
        ..Settings::default()
    })
    .unwrap();
    federation.catalog().create_store("chain").unwrap();
    federation.importer().load("chain", &[file], &LoadOptions::default()).unwrap();
    let whole = rows_as(&federation, "SELECT (COUNT(*) AS ?n) { :n0 :p+ ?x }", &Request::default());
    assert!(matches!(whole, Err(Error::Limit(LimitError::QueryMemory(_)))), "{whole:?}");
    assert_eq!(answer(&federation, "SELECT ?x { :n0 :p+ ?x } LIMIT 2"), "n1; n2");
    assert_eq!(answer(&federation, "ASK { :n0 :p+ :n9 }"), "true");
    assert_eq!(answer(&federation, "ASK { :n0 :p+ :y }"), "false");
    assert_eq!(answer(&federation, "ASK { :x :p+ :n150000 }"), "false");
}

#[test]
fn a_witness_names_each_triple_and_its_store() {
    let stores = [("east", ":a :p :m . GRAPH :g { :a :p :z }"), ("west", ":b :q :m . :b :name 'say \"b\"'")];
    let federation = federation_within(Limits::default(), &stores);
    let rule = "PATH :S { :p / ^!:p / [ :q ] / :name | :p }";
    let witness =
        answer(&federation, &format!("{rule} SELECT (confed:witness(:a, :S, CONCAT('say ', '\"b\"')) AS ?w) {{}}"));
    let iri = |name| format!("<http://example.org/{name}>");
    let expected = json!([
        { "s": iri("a"), "p": iri("p"), "o": iri("m"), "inverse": false, "store": "east" },
        { "s": iri("b"), "p": iri("q"), "o": iri("m"), "inverse": true, "store": "west" },
        { "s": iri("b"), "p": iri("name"), "o": r#""say \"b\"""#, "inverse": false, "store": "west" },
    ]);
    assert_eq!(serde_json::from_str::<serde_json::Value>(&witness).unwrap(), expected);
    for (pattern, expected) in [
        ("BIND(confed:length(:a, :S, :z) AS ?n)", "-"),
        ("GRAPH :g { BIND(confed:length(:a, :S, :z) AS ?n) }", "1"),
        ("SERVICE <urn:confed:store:west> { BIND(confed:length(:a, :S, :m) AS ?n) }", "-"),
        ("BIND(confed:length(?unbound, :S, :m) AS ?n)", "-"),
        ("BIND(confed:length(:a, :p, IF(confed:length(:b, :q, :m) = 1, :m, :z)) AS ?n)", "1"),
        ("{ SELECT (SUM(confed:length(:a, :S, ?x)) AS ?n) { :a :S ?x } }", "4"),
    ] {
        assert_eq!(answer(&federation, &format!("{rule} SELECT ?n {{ {pattern} }}")), expected, "{pattern}");
    }
}

#[test]
fn paths_too_long_to_tell_are_errors_with_a_remedy() {
    let federation = federation(":a :p :a");
    let rules: String = (0..99).map(|at| format!("PATH :r{at} {{ :r{0} / :r{0} }} ", at + 1)).collect();
    let ask = |call: &str| {
        let query = format!("{rules} PATH :r99 {{ :p }} SELECT (confed:{call} AS ?n) {{}}");
        rows_as(&federation, &query, &Request::default()).map_or_else(|error| error.to_string(), |rows| rows.concat())
    };
    assert_eq!(ask("length(:a, :r59, :a)"), (1u64 << 40).to_string());
    assert!(ask("length(:a, :r0, :a)").contains("too many to count"));
    assert!(ask("witness(:a, :r59, :a)").contains("limits.witness_edges"));
    assert!(ask("length(:a, ?rule, :a)").contains("not a rule"));
}

#[test]
fn the_cache_is_counted_bypassed_and_dropped_by_writes_to_its_predicates_only() {
    const QUERY: &str = "SELECT (COUNT(*) AS ?n) { ?a :p+ ?b }";
    let federation = federation(&chain(300));
    let uncached = rows_as(&federation, QUERY, &Request { no_cache: true, ..Request::default() }).unwrap();
    assert_eq!((uncached.concat(), federation.memory_in_use()), ("45150".to_owned(), 0));
    assert_eq!(answer(&federation, QUERY), "45150");
    let held = federation.memory_in_use();
    assert!(held > 0);
    update(&federation, "only", "INSERT DATA { :n0 :q :n1 }");
    assert_eq!((answer(&federation, QUERY), federation.memory_in_use()), ("45150".to_owned(), held));
    update(&federation, "only", "INSERT DATA { :n300 :p :n301 }");
    assert_eq!(answer(&federation, QUERY), "45451");
    update(&federation, "only", "CLEAR ALL");
    assert_eq!(answer(&federation, QUERY), "0");
}

#[test]
fn many_sources_may_be_stored_unknown_or_undefined() {
    let federation = federation(&chain(50));
    let rows: String = (0..100).map(|at| format!("(:n{at} {})", if at % 2 == 0 { ":n50" } else { "UNDEF" })).collect();
    let count = |pattern: &str| {
        answer(&federation, &format!("SELECT (COUNT(*) AS ?n) {{ VALUES (?a ?b) {{ {rows} }} {pattern} }}"))
    };
    // Each of 25 even sources reaches the end, and the odd ones reach 49 + 47 + … + 1 nodes.
    assert_eq!(count("?a :p+ ?b"), "650");
    assert_eq!(count("FILTER(?a IN (:n33, :n98, :n99) && !BOUND(?b))"), "2");
}

#[test]
fn a_long_list_of_iris_is_read_as_a_short_one_is() {
    let federation = federation(&chain(50));
    let rows = |range: std::ops::Range<usize>| -> String {
        range.map(|at| format!("(:n{at} {})", ["UNDEF", "<urn:confed:builtin:rows:0>", "<urn:a%>"][at % 3])).collect()
    };
    let long = format!("VALUES (?a ?b) {{ {} }}", rows(0..40));
    let short = format!("{{ VALUES (?a ?b) {{ {} }} }} UNION {{ VALUES (?a ?b) {{ {} }} }}", rows(0..20), rows(20..40));
    let even: String = (0..40).map(|at| format!(":n{} ", 2 * at)).collect();
    let [long, short] =
        [long, short].map(|rows| answer(&federation, &format!("SELECT * {{ {rows} }} VALUES ?a {{ {even} }}")));
    assert!(long == short && long.matches("; ").count() == 19);
    let faulty = rows_as(&federation, &format!("SELECT * {{ VALUES ?a {{ {even} no:x }} }}"), &Request::default());
    assert!(faulty.unwrap_err().to_string().contains("the prefix `no:` is not declared"));
    for (name, is_sound) in [("日本", true), ("a·b", true), ("𠮷田", true), ("a×b", false), ("·a", false)] {
        for others in ["", &even] {
            let query = format!("SELECT * {{ VALUES ?a {{ {others} :{name} }} }}");
            let rows = rows_as(&federation, &query, &Request::default());
            assert_eq!(rows.ok().map(|rows| rows.contains(&name.to_owned())), is_sound.then_some(true), "{query}");
        }
    }
}

#[test]
fn five_thousand_alternatives_are_within_the_default_limits() {
    let federation = federation(":a :call_4999 :in . :in :p :out . :out :ret_4999 :b ; :ret_7 :c .");
    let inline: String = (0..5000).map(|at| format!("| :call_{at} / :S? / :ret_{at} / :S? ")).collect();
    let names: String = (0..5000).map(|at| format!("| :B{at} ")).collect();
    let rules: String = (0..5000).map(|at| format!("PATH :B{at} {{ :call_{at} / :S / :ret_{at} }} ")).collect();
    for rules in [format!("PATH :S {{ :p {inline} }}"), format!("{rules} PATH :S {{ (:p {names})+ }}")] {
        assert_eq!(answer(&federation, &format!("{rules} SELECT ?y {{ :a :S ?y }}")), "b");
    }
}
