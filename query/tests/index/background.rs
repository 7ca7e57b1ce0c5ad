//! Indexes that grow while writes go on.

use confed_index::{Index, Summary};
use confed_query::{Federation, Settings};

use crate::{federation, status, update, upload, wait_until};

fn assert_equals_rebuild(federation: &Federation, store: &str) {
    let snapshot = federation.snapshot();
    let (member, dictionary) = (snapshot.member(store).unwrap(), snapshot.dictionary());
    let graph = member.store().unwrap().visible().union();
    let rebuilt = Index::new(graph, dictionary, federation.catalog().settings().index).completed(graph, dictionary);
    assert_eq!(snapshot.summary_of(member).facts(true), Summary::new(rebuilt, dictionary.clone()).facts(true));
}

fn is_ready(federation: &Federation, store: &str) -> bool {
    status(federation, store)["index"]["state"] == "ready"
}

#[test]
fn an_index_is_completed_under_a_stream_of_writes() {
    let federation = federation(&[("s", "")]);
    upload(&federation, "s", &(0..20_000).map(|n| format!("a:{n} :p{} a:{} .", n % 3, n / 2)).collect::<String>());
    assert_eq!((is_ready(&federation, "s"), &status(&federation, "s")["index"]["complete_to"]), (false, &1.into()));
    federation.index_in_background().unwrap();
    let mut writes = 0;
    wait_until("the index is ready", || {
        writes += 1;
        let (node, parent, predicate) = (7 * writes, 7 * writes / 2, 7 * writes % 3);
        let change = format!(
            "DELETE DATA {{ a:{node} :p{predicate} a:{parent} }} ; INSERT DATA {{ a:{parent} a :A ; :q {writes} }}"
        );
        update(&federation, "s", &change);
        writes > 1 && is_ready(&federation, "s")
    });
    assert_equals_rebuild(&federation, "s");
}

#[test]
fn a_store_whose_levels_never_end_holds_up_no_other() {
    let index = confed_index::Settings { max_size: 100, max_patterns: usize::MAX };
    let federation = Federation::open(Settings { index, ..Settings::default() }).unwrap();
    federation.index_in_background().unwrap();
    let fill = |store, trig: String| {
        federation.catalog().create_store(store).unwrap();
        upload(&federation, store, &trig);
    };
    fill("dense", (0..400).map(|n| format!("a:{} :p a:{} .", n / 20, n % 20)).collect());
    wait_until("its larger levels are begun", || {
        status(&federation, "dense")["index"]["complete_to"].as_u64() >= Some(4)
    });
    fill("stars", (0..300).map(|n| format!("a:{} :p {n} .", n / 5)).collect());
    wait_until("the other has three levels", || {
        status(&federation, "stars")["index"]["complete_to"].as_u64() >= Some(3)
    });
    federation.delete_store("dense").unwrap();
    wait_until("the other is ready", || is_ready(&federation, "stars"));
    assert_equals_rebuild(&federation, "stars");
}
