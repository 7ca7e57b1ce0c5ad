//! A flipped bit, a file that is cut short and one that is missing give the right answer or a clear error.

use confed_query::{Error, Federation, FolderUse, GraphSelection, Settings, catch_damage, check_folder};
use confed_store::bulk::Progress;

use crate::{Contents, contents, files_in, folder_of, numbered_triples, open, rows, settings, update, upload};

fn read(folder: &std::path::Path) -> Result<Contents, Error> {
    let federation = Federation::open(Settings { folder_use: FolderUse::Read, ..settings(folder) })?;
    catch_damage(|| contents(&federation))?
}

#[test]
fn damage_anywhere_gives_the_right_answer_or_a_clear_error() {
    let folder = tempfile::tempdir().unwrap();
    let federation = open(folder.path());
    federation.catalog().create_store("s").unwrap();
    let trig = format!("{} :g {{ {} }}", numbered_triples(0..20), numbered_triples(1..4));
    upload(&federation, "s", GraphSelection::Dataset, false, &trig).unwrap();
    update(&federation, "s", "INSERT DATA { :merged :p 1 }").and_then(|()| Ok(federation.catalog().merge()?)).unwrap();
    update(&federation, "s", "INSERT DATA { :last :p 2 }").unwrap();
    let right = contents(&federation).unwrap();
    drop(federation);

    let (whole, mut refused) = (files_in(folder.path()), 0);
    assert!(check_folder(folder.path(), |_, _| ()).unwrap().damaged.is_empty());
    for (name, bytes) in &whole {
        let places = (0..bytes.len()).filter(|at| *at < 24 || at % 17 == 0 || at + 5 > bytes.len());
        let flipped = places.map(|at| Some([&bytes[..at], &[bytes[at] ^ 1 << (at % 8)], &bytes[at + 1..]].concat()));
        let cut = [0, bytes.len() / 2, bytes.len() - 2].map(|len| Some(bytes[..len].to_vec()));
        for damaged in flipped.chain(cut).chain([None]) {
            let mut files = whole.clone();
            files.remove(name);
            files.extend(damaged.map(|bytes| (name.clone(), bytes)));
            let folder = folder_of(&files);
            let is_reported = check_folder(folder.path(), |_, _| ()).map_or(true, |report| !report.damaged.is_empty());
            match read(folder.path()) {
                Ok(found) => assert_eq!(found, right, "{name}"),
                Err(error) => {
                    assert!(
                        is_reported
                            && ["is damaged", "upgrade confed"].iter().any(|words| error.to_string().contains(words)),
                        "{error}"
                    );
                    refused += 1;
                }
            }
            assert!(is_reported || !name.ends_with(".segment"), "{name}");
        }
    }
    assert!(refused > 150, "{refused}");
}

#[test]
fn a_damaged_block_fails_only_what_reads_it_and_is_never_copied() {
    let folder = tempfile::tempdir().unwrap();
    let federation =
        Federation::open(Settings { data: Some(folder.path().to_owned()), ..Settings::default() }).unwrap();
    federation.catalog().create_store("s").unwrap();
    let chain = |predicate| (0..20_000).map(|n| format!(":n{n} :{predicate} :n{} . ", n + 1)).collect::<String>();
    upload(&federation, "s", GraphSelection::Default, false, &(chain("a") + &chain("b"))).unwrap();
    drop(federation);
    // The largest segment has the matrices of :a, and then those of :b.
    let (name, mut bytes) = files_in(folder.path()).into_iter().max_by_key(|(_, bytes)| bytes.len()).unwrap();
    let of_b = bytes.len() / 2 + (32 << 10)..bytes.len() - 1024;
    bytes[of_b].iter_mut().step_by(8 << 10).for_each(|byte| *byte ^= 1);
    std::fs::write(folder.path().join(&name), bytes).unwrap();

    let federation = open(folder.path());
    let ask =
        |pattern: &str| catch_damage(|| rows(&federation, "s", &format!("SELECT (COUNT(?o) AS ?n) {{ {pattern} }}")));
    for _ in 0..2 {
        for pattern in ["?s :b ?o . ?o :b ?z", ":n0 :b+ ?o", "?s :b/:b+ ?o"] {
            assert!(ask(pattern).unwrap_err().to_string().contains(&name), "{pattern}");
        }
        assert!(ask(":n0 :a+ ?o").unwrap().unwrap()[0].starts_with("\"20000\""));
    }
    assert!(catch_damage(|| federation.backups().write(&mut Vec::new())).is_err());
    assert!(catch_damage(|| federation.catalog().compact(&Progress::default())).is_err());
    update(&federation, "s", "INSERT DATA { :new :c 1 }").unwrap();
}

#[test]
fn a_backup_that_is_damaged_anywhere_restores_nothing() {
    let [original, copy] = [(); 2].map(|()| Federation::open(Settings::default()).unwrap());
    original.catalog().create_store("s").unwrap();
    upload(&original, "s", GraphSelection::Dataset, false, ":a :p :b, [] . :g { :c a :d }").unwrap();
    let mut backup = Vec::new();
    original.backups().write(&mut backup).unwrap();
    let restore = |bytes: &[u8]| copy.backups().restore(&mut &bytes[..], &Progress::default());
    for at in 0..backup.len() {
        assert!(restore(&[&backup[..at], &[backup[at] ^ 1 << (at % 8)], &backup[at + 1..]].concat()).is_err());
        assert!(restore(&backup[..at]).is_err());
    }
    assert!(restore(&[&backup[..], b"\n"].concat()).is_err() && copy.snapshot().members().is_empty());
    restore(&backup).unwrap();
    assert_eq!(contents(&copy).unwrap(), contents(&original).unwrap());
}
