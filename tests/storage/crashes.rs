//! A kill, a power cut and a full disk at every step of a commit, a merge, a compaction, a load and the migration.

use std::collections::BTreeMap;
use std::io;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Arc, Mutex};

use confed_query::{Error, ErrorKind, Federation, FolderUse, GraphSelection, Settings};
use confed_segment::{Step, Tap};
use confed_store::bulk::Progress;

use crate::simulated_disk::SimulatedDisk;
use crate::{
    Contents, contents, files_in, folder_of, format_1_files, numbered_triples, open, settings, update, upload,
};

type Write = fn(&Federation) -> Result<(), Error>;

const WRITES: [Write; 8] = [
    |federation| Ok(federation.catalog().create_store("s")?),
    |federation| update(federation, "s", &format!("INSERT DATA {{ GRAPH :g {{ {} }} }}", numbered_triples(0..3))),
    |federation| upload(federation, "s", GraphSelection::Default, false, &numbered_triples(0..20)),
    |federation| update(federation, "s", "DELETE WHERE { :n1 ?p ?o }"),
    |federation| Ok(federation.catalog().merge()?),
    |federation| update(federation, "s", &format!("INSERT DATA {{ {} }}", numbered_triples(50..70))),
    |federation| Ok(federation.catalog().compact(&Progress::default())?),
    |federation| federation.delete_store("s"),
];

fn read_only(files: &BTreeMap<String, Vec<u8>>) -> Contents {
    let folder = folder_of(files);
    let federation = Federation::open(Settings { folder_use: FolderUse::Read, ..settings(folder.path()) }).unwrap();
    let found = contents(&federation).unwrap();
    assert!(files_in(folder.path()) == *files, "a reader has changed the folder");
    found
}

/// Opens a folder with these files, makes the writes, and crashes after each step that this has taken.
fn crash_everywhere(files: &BTreeMap<String, Vec<u8>>, writes: &[Write]) -> usize {
    let (folder, steps) = (folder_of(files), Arc::new(Mutex::new(Vec::new())));
    let noted = steps.clone();
    let tap = Tap(Arc::new(move |step| {
        noted.lock().unwrap().push(step);
        Ok(())
    }));
    // What the folder holds once this many steps have been taken.
    let mut acknowledged = vec![(0, read_only(files))];
    let federation = Federation::open(Settings { tap: Some(tap), ..settings(folder.path()) }).unwrap();
    for write in writes {
        write(&federation).unwrap();
        let taken = steps.lock().unwrap().len();
        federation.catalog().finish_maintenance();
        acknowledged.push((taken, contents(&federation).unwrap()));
    }
    drop(federation);

    let (mut disk, mut rng, steps) =
        (SimulatedDisk::holding(files), fastrand::Rng::with_seed(1), steps.lock().unwrap());
    for (taken, step) in (1..).zip(steps.iter()) {
        disk.take(step);
        let possible = acknowledged[acknowledged.partition_point(|state| state.0 <= taken) - 1..].iter().take(2);
        for left in [disk.after_a_kill(), disk.after_a_power_cut(&mut rng), disk.after_a_power_cut(&mut rng)] {
            let crashed = folder_of(&left);
            let reopened =
                Federation::open(settings(crashed.path())).unwrap_or_else(|error| panic!("step {taken}: {error}"));
            let found = contents(&reopened).unwrap();
            assert!(possible.clone().any(|state| state.1 == found), "step {taken}: {found:?}");
            reopened.catalog().create_store("later").unwrap();
        }
    }
    assert!(disk.after_a_kill() == files_in(folder.path()), "a change to the folder has passed the tap by");
    steps.len()
}

#[test]
fn a_crash_at_any_step_loses_nothing_that_was_acknowledged() {
    assert!(crash_everywhere(&BTreeMap::new(), &WRITES) > 80);
}

#[test]
fn a_crash_at_any_step_of_the_migration_leaves_one_format_or_the_other() {
    assert_eq!(read_only(&format_1_files()).len(), 2);
    assert!(crash_everywhere(&format_1_files(), &[]) > 15);
}

/// Has steps fail once as many as it holds have been taken. Removing a file, or cutting it short, needs no room.
fn filling_disk() -> (Tap, Arc<AtomicUsize>) {
    let room = Arc::new(AtomicUsize::new(usize::MAX));
    let left = room.clone();
    let tap = move |step| match step {
        Step::Remove(_) | Step::Resize(..) => Ok(()),
        _ => left
            .fetch_update(SeqCst, SeqCst, |left| left.checked_sub(1))
            .map(drop)
            .map_err(|_| io::ErrorKind::StorageFull.into()),
    };
    (Tap(Arc::new(tap)), room)
}

#[test]
fn a_disk_that_fills_at_any_step_fails_one_write_and_keeps_the_rest() {
    let (folder, (tap, room)) = (tempfile::tempdir().unwrap(), filling_disk());
    let start = || Federation::open(Settings { tap: Some(tap.clone()), ..settings(folder.path()) }).unwrap();
    let (mut federation, mut failures) = (start(), 0);
    for write in WRITES {
        for steps in 0.. {
            let before = contents(&federation).unwrap();
            room.store(steps, SeqCst);
            let outcome = write(&federation);
            federation.catalog().finish_maintenance();
            room.store(usize::MAX, SeqCst);
            let Err(error) = outcome else { break };
            assert_eq!(contents(&federation).unwrap(), before);
            if error.kind() == ErrorKind::StorageFull {
                assert_eq!(read_only(&files_in(folder.path())), before);
                failures += 1;
            } else {
                // Not even taking the write back has worked.
                assert!(error.to_string().contains("restart confed"), "{error}");
                drop(federation);
                federation = start();
                if contents(&federation).unwrap() != before {
                    break;
                }
            }
        }
        let held = contents(&federation).unwrap();
        drop(federation);
        federation = start();
        assert_eq!(contents(&federation).unwrap(), held);
    }
    assert!(failures > 30, "{failures}");
}

#[test]
fn a_migration_on_a_full_disk_leaves_the_old_folder() {
    let (old, (tap, room)) = (format_1_files(), filling_disk());
    let (folder, whole) = (folder_of(&old), read_only(&old));
    for steps in 0.. {
        room.store(steps, SeqCst);
        let Err(error) = Federation::open(Settings { tap: Some(tap.clone()), ..settings(folder.path()) }) else {
            break;
        };
        let left = files_in(folder.path());
        assert!(error.kind() == ErrorKind::StorageFull && left["stores.redb"] == old["stores.redb"], "{error}");
        assert_eq!(read_only(&left), whole);
    }
    assert_eq!(contents(&open(folder.path())).unwrap(), whole);
    assert!(!folder.path().join("stores.redb").exists());
}
