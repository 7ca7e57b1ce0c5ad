use std::collections::BTreeSet;

use confed_store::{Change, Dataset, Dictionary, GraphName, Term, TermId, Triple};

type Plain = BTreeSet<(GraphName, Triple)>;

fn assert_holds(dataset: &Dataset, quads: &Plain, graphs: &BTreeSet<TermId>) {
    assert_eq!(dataset.quads().collect::<Plain>(), *quads);
    assert_eq!(dataset.len(), quads.len());
    assert!(dataset.named_graphs().map(|(name, _)| name).eq(graphs.iter().copied()));
    let union: BTreeSet<Triple> = quads.iter().map(|quad| quad.1).collect();
    assert_eq!(dataset.union().triples().collect::<BTreeSet<_>>(), union);
    for node in (0..5).map(TermId) {
        let predicates = |end: usize| union.iter().filter(|t| t[end] == node).map(|t| t[1]).collect::<BTreeSet<_>>();
        assert!(dataset.union().outgoing(node).map(|(predicate, _)| predicate).eq(predicates(0)));
        assert!(dataset.union().incoming(node).map(|(predicate, _)| predicate).eq(predicates(2)));
        let homes: BTreeSet<_> = quads.iter().filter(|quad| quad.1[0] == node).filter_map(|quad| quad.0).collect();
        assert!(dataset.graphs_about(node).eq(homes));
    }
}

#[test]
fn a_changing_dataset_and_its_records_agree_with_a_set_of_quads() {
    for seed in 0..20 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let predicates = rng.choice([2, 60]).unwrap();
        let (mut dataset, mut quads, mut graphs) = (Dataset::default(), Plain::new(), BTreeSet::new());
        let mut records = vec![dataset.to_record()];
        for round in 0..30 {
            let mut quad =
                || (rng.bool().then(|| TermId(rng.u32(..3))), [5, predicates, 5].map(|n| TermId(rng.u32(..n))));
            let added: Vec<_> = (0..6).map(|_| quad()).collect();
            let dropped = (round % 7 == 6).then(|| TermId(rng.u32(..3)));
            let is_doomed = |quad: &&(GraphName, Triple)| dropped.is_some() && quad.0 == dropped || rng.u8(..20) == 0;
            let removed: Vec<_> = quads.iter().filter(is_doomed).copied().collect();
            quads.retain(|quad| !removed.contains(quad));
            quads.extend(&added);
            graphs.retain(|&name| Some(name) != dropped);
            graphs.extend(added.iter().filter_map(|quad| quad.0));

            let (removed, added) = (removed.into_iter().collect(), added.into_iter().collect());
            let change = Change { removed, added, created: vec![], dropped: Vec::from_iter(dropped) };
            let after = dataset.changed(&change);
            records.push(change.net(&dataset, &after).to_record());
            dataset = after;
            assert_holds(&dataset, &quads, &graphs);
            if round == 12 {
                records = vec![dataset.to_record()];
            }
        }
        assert_holds(&Dataset::from_records(&records).unwrap(), &quads, &graphs);
    }
}

#[test]
fn terms_keep_their_number_and_spelling_through_writes_and_records() {
    let texts: Vec<String> = (0..200).map(|n| format!("0{n} é")).collect();
    let terms = texts.iter().flat_map(|value| {
        let integer = Term::typed(value, "http://www.w3.org/2001/XMLSchema#integer");
        [
            Term::Iri(value),
            Term::String(value),
            Term::Tagged { value, language: "en" },
            Term::typed(value, "urn:t"),
            integer,
        ]
    });
    let (mut dictionary, mut numbered) = (Dictionary::default(), Vec::new());
    let mut records = vec![dictionary.record_from(TermId(0))];
    for term in terms {
        let (first, mut writer) = (dictionary.next_id(), dictionary.writer());
        numbered.push((writer.intern(term).unwrap(), term));
        writer.fresh_blank().unwrap();
        dictionary = writer.finish();
        records.push(dictionary.record_from(first));
    }
    let reopened = Dictionary::from_records(records).unwrap();
    for (id, term) in numbered {
        assert_eq!((dictionary.id(term), dictionary.term(id)), (Some(id), term));
        assert_eq!((reopened.id(term), reopened.term(id)), (Some(id), term));
    }
}
