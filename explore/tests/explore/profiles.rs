//! The summary of a local store by class.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;

use crate::{explorer, federation, random_trig, triples};

const TYPE: &str = "<http://www.w3.org/1999/02/22-rdf-syntax-ns#type>";

#[test]
fn the_counts_equal_plain_ones() {
    for seed in 0..20 {
        let federation = federation(&[("s", &random_trig(&mut Rng::with_seed(seed), 10 + 5 * seed as usize, 3))]);
        let all = triples(&federation, "s");
        let mut expected = BTreeMap::<_, (BTreeSet<&String>, u64)>::new();
        for [subject, predicate, _] in &all {
            let mut classes =
                Vec::from_iter(all.iter().filter(|own| own[0] == *subject && own[1] == TYPE).map(|own| &*own[2]));
            classes.extend(classes.is_empty().then(|| &subject[..if subject.starts_with('_') { 2 } else { 7 }]));
            for key in
                classes.into_iter().flat_map(|class| [[class, ""], [class, predicate]]).filter(|key| key[1] != TYPE)
            {
                let (subjects, triples) = expected.entry(key.map(str::to_owned)).or_default();
                subjects.insert(subject);
                *triples += u64::from(!key[1].is_empty());
            }
        }
        let mut found = BTreeMap::new();
        for class in explorer(&federation).profile("s").unwrap().classes {
            let untyped = class.subjects.prefix.map_or("_:".to_owned(), |prefix| format!("<{prefix}"));
            let name = class.subjects.class.map_or(untyped, |class| format!("<{class}>"));
            found.insert([name.clone(), String::new()], (class.instances.unwrap(), 0));
            for property in class.properties {
                let listed: u64 = property.targets.iter().map(|target| target.triples.unwrap()).sum();
                assert_eq!(property.more_targets == 0, Some(listed) == property.triples);
                found.insert(
                    [name.clone(), format!("<{}>", property.predicate)],
                    (property.instances.unwrap(), property.triples.unwrap()),
                );
            }
        }
        assert_eq!(
            found,
            expected.into_iter().map(|(key, (subjects, triples))| (key, (subjects.len() as u64, triples))).collect()
        );
    }
}

#[test]
fn a_summary_says_where_each_property_leads() {
    let genes = "<urn:gene:1> a :Gene ; rdfs:label 'PAX6' ; :R_1 <urn:disease:7> ; :seen [ :in 2020 ] . <urn:gene:2> a :Gene ; rdfs:label 'DMD' .";
    let diseases = "<urn:disease:7> a :Disease ; rdfs:label 'aniridia' . :R_1 rdfs:label 'causes' .";
    let text = explorer(&federation(&[("genes", genes), ("diseases", diseases)])).profile("genes").unwrap().to_string();
    let expected = r#"
ns:Gene: 2 instances, such as gene:1 “PAX6”
          2  rdfs:label       → xsd:string                          "PAX6"
          1  ns:R_1 “causes”  → disease:… a ns:Disease in diseases  disease:7 “aniridia”
          1  ns:seen          → blank node

Blank nodes without a class, reached by ns:seen: 1 instance
          1  ns:in  → xsd:integer  2020
"#;
    assert!(text.ends_with(expected), "{text}");
}

#[test]
fn of_very_many_classes_the_largest_are_listed() {
    let typed = String::from_iter((0..1200).map(|n| format!(":n{n} a :C{n}, :Big ; :page <urn:site{n}:page> . ")));
    let profile = explorer(&federation(&[("s", &typed)])).profile("s").unwrap();
    let largest = &profile.classes[0];
    assert_eq!((profile.classes.len(), profile.more_classes), (50, 1151));
    assert_eq!((largest.subjects.class.as_deref(), largest.properties[0].instances), (Some("urn:x:Big"), Some(1200)));
}

#[test]
fn subjects_that_each_have_a_prefix_of_their_own_are_one_group() {
    let own = String::from_iter((0..1200).map(|n| format!("<urn:site{n}:me> :p 1 . <urn:z:{n}> :q 1 . ")));
    let classes = explorer(&federation(&[("s", &own)])).profile("s").unwrap().classes;
    let found =
        Vec::from_iter(classes.iter().map(|class| (class.subjects.prefix.as_deref(), class.instances.unwrap())));
    assert_eq!((&found[..2], found.len()), (&[(Some("urn:z:"), 1200), (None, 1193)][..], 9));
}
