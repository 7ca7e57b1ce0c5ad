//! Terms through writes, bulk loads and segments, and the order of their ids.

use confed_segment::{Access, Folder, Space};
use confed_store::bulk::Progress;
use confed_store::load::{Document, LoadOptions, Loader};
use confed_store::{Dictionary, Term, TermId, TermKind};
use fastrand::Rng;

fn spaces(test: impl Fn(&Space)) {
    let folder = tempfile::tempdir().unwrap();
    test(&Space::default());
    test(&Folder::open(folder.path(), Access::Write, None).unwrap().space().with_memory(64 << 10));
}

fn bulk_load(objects: &[String], dictionary: &mut Dictionary, space: &Space) {
    let (loader, options) = (Loader::new(space), LoadOptions::default());
    for some in objects.chunks(200) {
        let text = format!("PREFIX xsd: <http://www.w3.org/2001/XMLSchema#> [] a {} .", some.join(", "));
        loader.document(&Document::default(), text.as_bytes(), &options).unwrap();
    }
    loader.finish().unwrap().numbered(dictionary, space, &Progress::default()).unwrap();
}

fn random_text(rng: &mut Rng) -> String {
    let stem = ["", "a", "a-long-stem-that-many-share/", "é", "è"][rng.usize(..5)];
    stem.chars().chain((0..rng.usize(..10)).map(|_| ['a', 'b', 'é', 'è'][rng.usize(..4)])).collect()
}

#[test]
fn terms_keep_their_number_and_spelling() {
    spaces(|space| {
        let (mut rng, mut dictionary, mut numbered) = (Rng::with_seed(1), Dictionary::default(), Vec::new());
        for round in 0..24 {
            if round % 5 == 1 {
                let objects = Vec::from_iter((0..1500).map(|_| format!("<x:{}>", random_text(&mut rng))));
                bulk_load(&objects, &mut dictionary, space);
            }
            let mut writer = dictionary.writer();
            for _ in 0..rng.usize(..60) {
                let value = &format!("0{}\0", random_text(&mut rng));
                let iri = format!("x:{}", random_text(&mut rng));
                let typed = ["urn:t", "http://www.w3.org/2001/XMLSchema#integer"].map(|kind| Term::typed(value, kind));
                let others = [Term::Iri(&iri), Term::String(value), Term::Tagged { value, language: "en" }];
                numbered.extend(
                    typed.into_iter().chain(others).map(|term| (writer.intern(term).unwrap(), term.to_string())),
                );
                writer.fresh_blank().unwrap();
            }
            dictionary = writer.finish();
            if rng.bool() {
                dictionary = space.seal(dictionary).unwrap();
            }
        }
        assert!(numbered.iter().all(|(id, text)| dictionary.term(*id).to_string() == *text));
        let (ids, end) = (Vec::from_iter(numbered.iter().map(|pair| pair.0)), [dictionary.next_id()]);
        let mut keys = vec!["?"; ids.len()];
        dictionary.read_keys(&end, &mut keys);
        assert_eq!(keys[0], "?");
        dictionary.read_keys(&ids, &mut keys);
        assert!(ids.iter().zip(keys).all(|(&id, key)| Term::from_key(key, id) == dictionary.term(id)));
        let mut reader = dictionary.reader();
        for id in (0..dictionary.next_id().0).map(TermId) {
            let (handle, kind) = (dictionary.clone(), dictionary.kind(id));
            let term = handle.term(id);
            assert_eq!(([handle.id(term), handle.id(term)], reader.term(id)), ([Some(id); 2], term));
            assert_eq!((kind == TermKind::Blank, kind == TermKind::Literal), (term.is_blank(), term.is_literal()));
        }
        for absent in [Term::Iri("a:first"), Term::Iri("x:c"), Term::String("zz"), Term::typed("1", "urn:t")] {
            assert_eq!(dictionary.id(absent), None);
        }
        assert!(dictionary.part_count() < 14, "{}", dictionary.part_count());
    });
}

#[test]
fn a_bulk_load_orders_iris_by_their_bytes_and_values_by_size() {
    let mut rng = Rng::with_seed(2);
    let mut iris = Vec::from_iter((0..3000).map(|_| format!("x:{}", random_text(&mut rng))));
    iris.sort();
    iris.dedup();
    let values = [
        "'-INF'^^xsd:double",
        "-1e300",
        "-10",
        "-9.5",
        "'-1'^^xsd:negativeInteger",
        "0",
        "0.1",
        "'0.1'^^xsd:float",
        "'02'^^xsd:int",
        "+3",
        "10",
        "'11'^^xsd:unsignedByte",
        "123456789012345678901234567890",
        "'INF'^^xsd:float",
        "'-0044-03-15'^^xsd:date",
        "'1999-12-31T23:59:59.5Z'^^xsd:dateTime",
        "'2000-01-01'^^xsd:date",
        "'2000-01-01T05:00:01+05:00'^^xsd:dateTime",
        "'1999-12-31T23:00:00-02:00'^^xsd:dateTimeStamp",
        "'2000-02-29Z'^^xsd:date",
        "'2000-03-01T00:00:00'^^xsd:dateTime",
        "'12000-01-01'^^xsd:date",
        "'1'",
        "'a'",
        "'a'@en",
        "'many'^^xsd:integer",
        "'NaN'^^xsd:double",
    ];
    let mut objects = Vec::from_iter(iris.iter().map(|iri| format!("<{iri}>")).chain(values.map(String::from)));
    let text = |object: &String| object.split(['\'', '<', '>']).find(|part| !part.is_empty()).unwrap().to_owned();
    let expected = Vec::from_iter(objects.iter().map(text));
    objects.extend(objects.clone());
    rng.shuffle(&mut objects);
    spaces(|space| {
        let mut dictionary = Dictionary::default();
        bulk_load(&objects, &mut dictionary, space);
        assert_eq!(Vec::from_iter(dictionary.ordered_ranges()), [TermId(1)..dictionary.next_id()]);
        let texts = (1..dictionary.next_id().0).map_while(|id| dictionary.term(TermId(id)).text());
        assert_eq!(Vec::from_iter(texts), expected);
    });
}
