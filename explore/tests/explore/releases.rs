//! Differences between releases, and loads that replace.

use std::path::PathBuf;

use confed_explore::Releases;
use confed_query::{Federation, Settings};
use confed_store::load::LoadOptions;
use fastrand::Rng;
use oxrdf::dataset::CanonicalizationAlgorithm;
use oxrdf::{Dataset, Quad};
use oxrdfio::{RdfFormat, RdfParser};

use crate::{PREFIXES, random_trig, rows};

struct Files(tempfile::TempDir);

impl Files {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    fn write(&self, name: &str, trig: &str) -> PathBuf {
        let path = self.0.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(&path, format!("{PREFIXES}\n{trig}")).unwrap();
        path
    }

    fn releases(&self, old: &str, new: &str) -> Releases {
        Releases::read(&self.write("1/old.trig", old), &self.write("2/new.trig", new), &LoadOptions::default())
            .unwrap()
            .0
    }
}

/// With the labels of blank nodes as they are written.
fn parsed(format: RdfFormat, text: &str) -> impl Iterator<Item = Quad> {
    RdfParser::from_format(format).for_slice(text).map(Result::unwrap)
}

fn of_trig(trig: &str) -> Dataset {
    parsed(RdfFormat::TriG, &format!("{PREFIXES}\n{trig}")).collect()
}

fn canonical(mut dataset: Dataset) -> Dataset {
    dataset.canonicalize(CanonicalizationAlgorithm::Unstable);
    dataset
}

/// The second keeps most lines of the first, in another order and with other labels.
fn random_releases(rng: &mut Rng) -> [String; 2] {
    let old = random_trig(rng, 30, 2);
    let mut kept = Vec::from_iter(old.lines().filter(|_| rng.u8(..8) > 0));
    rng.shuffle(&mut kept);
    let added = rng.usize(..5);
    let new = (kept.join("\n") + &random_trig(rng, added, 2)).replace("_:b0", "_:c").replace("_:b1", "_:b0");
    [old, new]
}

#[test]
fn a_patch_turns_the_old_file_into_the_new() {
    let files = Files::new();
    for seed in 0..100 {
        let [old, new] = random_releases(&mut Rng::with_seed(seed));
        let (mut dataset, patch) = (of_trig(&old), files.releases(&old, &new).patch().to_string());
        for (sign, line) in patch.lines().map(|line| line.split_at(2)) {
            let quad = &parsed(RdfFormat::NQuads, line).next().unwrap();
            assert!(
                if sign == "A " { dataset.insert(quad) } else { sign == "D " && dataset.remove(quad) },
                "{sign}{line}"
            );
        }
        assert_eq!(canonical(dataset), canonical(of_trig(&new)), "{old}\n{new}\n{patch}");
    }
}

#[test]
fn a_replacing_load_leaves_just_the_new_release() {
    let files = Files::new();
    let settings = Settings { data: Some(files.0.path().join("data")), ..Settings::default() };
    let quads = |federation: &Federation| {
        let all = rows(
            federation,
            None,
            "SELECT ?s ?p ?o ?g { { ?s ?p ?o BIND('' AS ?g) } UNION { GRAPH ?g { ?s ?p ?o } } }",
        );
        let lines = String::from_iter(all.iter().map(|row| row.join(" ").replace(" \"\"", "") + " .\n"));
        canonical(parsed(RdfFormat::NQuads, &lines).collect())
    };
    for seed in 0..10 {
        let ([old, new], federation) =
            (random_releases(&mut Rng::with_seed(seed)), Federation::open(settings.clone()).unwrap());
        let replace =
            |trig| federation.importer().replace("s", &[files.write("s.trig", trig)], &LoadOptions::default());
        let counts = [&old, &new, &new].map(|trig| replace(trig).map(|(own, _)| [own.removed, own.added]).unwrap());
        assert_eq!((counts[1], counts[2]), (files.releases(&old, &new).patch().counts(), [0, 0]));
        assert!(replace("").unwrap_err().to_string().contains("no triples"));
        drop(federation);
        assert_eq!(quads(&Federation::open(settings.clone()).unwrap()), canonical(of_trig(&new)));
    }
}

/// Like nested class expressions: the nodes look alike from nearby, and differ only far down.
fn random_tree(rng: &mut Rng, node: &str, depth: usize, lines: &mut Vec<String>) {
    for child in 0..if depth > 0 && rng.u8(..5) > 0 { 1 + usize::from(rng.u8(..4) == 0) * 2 } else { 0 } {
        lines.push(format!("{node} :p {node}x{child} .\n"));
        random_tree(rng, &format!("{node}x{child}"), depth - 1, lines);
    }
}

#[test]
fn two_saves_of_one_file_differ_by_nothing() {
    let files = Files::new();
    for seed in 0..50 {
        let (mut rng, mut lines) = (Rng::with_seed(seed), vec!["<#a> :p _:r, <b> .\n".to_owned()]);
        random_tree(&mut rng, "_:r", 14, &mut lines);
        // Lists that share their members are no trees.
        let nodes = Vec::from_iter(lines.iter().skip(1).map(|line| line.split(' ').nth(2).unwrap().to_owned()));
        let leaves = nodes
            .iter()
            .filter(|node| seed % 2 == 1 && !lines.iter().any(|line| line.starts_with(&format!("{node} "))));
        lines.extend(Vec::from_iter(leaves.map(|leaf| format!("{leaf} :member _:shared{} .\n", rng.u8(..3)))));
        let old = lines.concat();
        rng.shuffle(&mut lines);
        let new = lines.concat().replace("x0", "y").replace("x2", "x0");
        assert_eq!(files.releases(&old, &new).patch().to_string(), "", "{seed}");
    }
}

#[test]
fn only_the_smallest_of_the_patterns_that_came_and_went_are_shown() {
    let both = ":a a :A ; :p 1 . :b a :A ; :q 2 . :R_1 rdfs:label 'causes' . ";
    let releases = Files::new().releases(&format!("{both} :a :old 1 ."), &format!("{both} :b :R_1 :a ; :p 3 ."));
    let expected = r#"# Patterns of up to 3 edges: 2 came (+), 1 went (-)
PREFIX ns: <urn:x:>
- ?a a ns:A ; ns:old "*" .  # 1 triple
+ ?a a ns:A ; ns:R_1 ?b . ?b a ns:A .  # 1 triple, ns:R_1 “causes”
+ ?a a ns:A ; ns:p "*" ; ns:q "*" .
"#;
    assert_eq!(releases.patterns(Default::default(), false).to_string(), expected);
    assert!(releases.patterns(Default::default(), true).added.len() > 5);
}

#[test]
fn another_version_is_told_from_other_data() {
    let sign = |old: &str, new: &str| {
        let (files, federation) = (Files::new(), Federation::open(Settings::default()).unwrap());
        let load = |trig| {
            federation
                .importer()
                .load("s", &[files.write("s.trig", trig)], &LoadOptions::default())
                .unwrap()
                .sign_of_version
        };
        assert_eq!(load(old), None);
        load(new).unwrap_or_default()
    };
    let ontology = ":o a <http://www.w3.org/2002/07/owl#Ontology> . ";
    assert!(sign(ontology, &format!("{ontology} :a :p 1, 2, 3 .")).contains("the ontology <urn:x:o>"));
    assert!(sign(":a :p 1, 2, 3 .", ":a :p 2, 3, 4 .").contains("2 of these 3 triples"));
    assert!(sign("[] :p 1 ; :q 2 . [] :p 3 .", "[] :p 1 ; :q 2 . [] :p 4 .").contains("2 of these 3 triples"));
    assert!(sign(":a :p 1 ; :q 2 .", ":a :p 3 ; :q 4 .").contains("the subject and the predicate"));
    assert_eq!(sign(":a :p 1 ; :q [ :r 2 ] .", ":b :p 1 ; :q [ :r 3 ] ."), "");
    assert_eq!(sign(":a rdfs:label 'dog'@en ; :p 'x'@en .", ":a rdfs:label 'Hund'@de ; :p 'y'@de ."), "");
    assert_eq!(sign(":a :p 1 ; :q 1 .", ":a :p 2, 3 ."), "");
}
