use std::collections::BTreeSet;

use confed_matrix::{Entry, Matrix, MatrixUnion, Relation, Sorter, TupleSet};
use confed_segment::{Access, Folder, Space};

fn assert_holds(matrix: &Matrix, plain: &BTreeSet<Entry>, probes: &[Entry]) {
    let rows: BTreeSet<u32> = plain.iter().map(|entry| entry.0).collect();
    assert!(matrix.entries().eq(plain.iter().copied()));
    assert!(matrix.row_numbers().iter().eq(&rows));
    assert_eq!((matrix.len(), matrix.row_count()), (plain.len(), rows.len()));
    assert!(matrix.rows().all(|(row, columns)| columns == matrix.row(row)));
    assert!(matrix.rows_from(9).map(|row| row.0).eq(rows.range(9..).copied()));
    for &(row, column) in probes.iter().take(20) {
        let columns: Vec<u32> = plain.range((row, 0)..=(row, u32::MAX)).map(|entry| entry.1).collect();
        assert_eq!(*matrix.row(row), columns);
        assert_eq!(matrix.columns(row).collect::<Vec<_>>(), columns);
        assert_eq!(matrix.row_len(row), columns.len());
        assert_eq!(matrix.contains((row, column)), plain.contains(&(row, column)));
    }
}

/// It has so little memory that every list of some size goes to a file.
fn space_in(folder: &tempfile::TempDir) -> Space {
    Folder::open(folder.path(), Access::Write, None).unwrap().space().with_memory(4 << 10)
}

#[test]
fn a_changing_relation_agrees_with_a_set_of_pairs() {
    let folder = tempfile::tempdir().unwrap();
    let space = space_in(&folder);
    for seed in 0..30 {
        let mut rng = fastrand::Rng::with_seed(seed);
        // A few are large enough for patches in segments, and for several patches in memory.
        let (scale, columns) = if seed % 15 == 0 { (300, 300) } else { (1, rng.u32(1..7)) };
        let (rows, stride) = (rng.u32(40..80), rng.choice([1, 7, 50_000_000]).unwrap());
        let mut draw = |most: usize| -> Vec<Entry> {
            (0..rng.usize(..most)).map(|_| (rng.u32(..rows) * stride, rng.u32(..columns))).collect()
        };
        let mut plain: BTreeSet<Entry> = draw(300 * scale).into_iter().collect();
        let mut relation = Relation::from_entries(plain.iter().copied());
        let (mut older, mut old_plain) = (relation.clone(), plain.clone());
        for round in 0..40 {
            let most = if round % 9 == 1 { 5 + 2 * scale } else { 5 };
            let (added, removed) = (draw(most), draw(most));
            relation = relation.changed(&added, &removed);
            removed.iter().for_each(|entry| _ = plain.remove(entry));
            plain.extend(&added);
            if seed % 3 == 0 && round % 12 == 0 {
                relation = space.seal(relation).unwrap();
            }
            assert_holds(relation.forward(), &plain, &[&added[..], &removed, &draw(5)].concat());
            if round % 5 == 0 {
                assert_holds(relation.backward(), &plain.iter().map(|&(a, b)| (b, a)).collect(), &[(0, 0)]);
                assert!(relation.forward().without(older.forward()).eq(&plain - &old_plain));
                assert!(older.forward().without(relation.forward()).eq(&old_plain - &plain));
                (older, old_plain) = (relation.clone(), plain.clone());
            }
        }
        assert_holds(&Matrix::from_sorted(plain.iter().copied(), &space).unwrap(), &plain, &draw(9));
    }
}

#[test]
fn a_small_change_to_a_large_sealed_matrix_writes_little() {
    let folder = tempfile::tempdir().unwrap();
    let (space, entries) = (space_in(&folder), (0..100_000).map(|row| (row, row % 7)));
    let bytes = || std::fs::read_dir(&folder).unwrap().map(|file| file.unwrap().metadata().unwrap().len()).sum::<u64>();
    let mut matrix = space.seal(Matrix::from_sorted(entries, &space).unwrap()).unwrap();
    let (first, before) = (matrix.clone(), bytes());
    for row in 0..20 {
        matrix = space.seal(matrix.changed(&[(row, 9)], &[(row, row % 7)])).unwrap();
    }
    assert!(bytes() < before + 1000 && matrix.without(&first).eq((0..20).map(|row| (row, 9))));
    assert!(space.seal(first.clone()).unwrap().is_same(&first), "what is sealed keeps its identity");
    drop((matrix, first));
    assert_eq!(bytes(), 0, "a segment that no manifest lists goes with its last reader");
}

#[test]
fn quads_with_few_or_very_many_prefixes_are_sorted() {
    let (folder, mut rng) = (tempfile::tempdir().unwrap(), fastrand::Rng::with_seed(1));
    for (prefixes, memory) in [(3, 1 << 20), (3000, 1 << 20), (3000, 1 << 30)] {
        let mut sorter = Sorter::new(&space_in(&folder).with_memory(memory));
        let quads = Vec::from_iter((0..50_000).map(|_| [prefixes, 2, 9, 9].map(|end| u32::MAX - rng.u32(..end))));
        quads.iter().for_each(|&quad| sorter.push(quad).unwrap());
        assert!(sorter.sorted().unwrap().eq(BTreeSet::from_iter(quads)));
    }
}

#[test]
fn sorted_and_changing_tuples_agree_with_a_set() {
    let folder = tempfile::tempdir().unwrap();
    let space = space_in(&folder);
    for seed in 0..10 {
        let (mut rng, mut sorter) = (fastrand::Rng::with_seed(seed), Sorter::new(&space));
        let field = |rng: &mut fastrand::Rng| [0, 1, 2, 1 << 31, u32::MAX - 9][rng.usize(..5)] + rng.u32(..10);
        let mut draw = |most: usize| Vec::from_iter((0..rng.usize(..most)).map(|_| [(); 3].map(|()| field(&mut rng))));
        let first = draw(3000);
        first.iter().for_each(|&tuple| sorter.push(tuple).unwrap());
        let (mut set, mut plain) =
            (TupleSet::from_sorted(sorter.sorted().unwrap(), &space).unwrap(), BTreeSet::from_iter(first));
        for round in 0..12 {
            let (added, removed, older, old_plain) = (draw(200), draw(2000), set.clone(), plain.clone());
            set = set.changed(&added, &removed);
            set = if round % 4 == 1 { space.seal(set).unwrap() } else { set };
            removed.iter().for_each(|tuple| _ = plain.remove(tuple));
            plain.extend(added);
            assert!(set.iter().eq(plain.iter().copied()) && set.len() == plain.len());
            assert!(older.without(&set).eq(&old_plain - &plain));
            for tuple @ [first, ..] in draw(9) {
                assert_eq!(set.contains(tuple), plain.contains(&tuple));
                assert!(set.starting_with([first]).eq(plain.iter().copied().filter(|other| other[0] == first)));
            }
        }
    }
}

#[test]
fn a_union_has_the_rows_of_all_its_matrices() {
    for seed in 0..200 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let (stride, mut plain, mut matrices) =
            (rng.choice([1, 3, 100, 1_000_000]).unwrap(), BTreeSet::new(), Vec::new());
        for _ in 0..rng.usize(..6) {
            let (first, rows, columns) = (rng.u32(..3) * 300, rng.choice([5, 600]).unwrap(), rng.u32(1..5));
            let mut draw = |most: usize| {
                Vec::from_iter((0..rng.usize(..most)).map(|_| ((first + rng.u32(..rows)) * stride, rng.u32(..columns))))
            };
            let matrix = Matrix::from_entries(draw(900)).changed(&draw(4), &draw(8));
            plain.extend(matrix.entries());
            matrices.push(matrix);
        }
        let union = MatrixUnion::from_iter(&matrices);
        let row = |key| Vec::from_iter(plain.range((key, 0)..=(key, u32::MAX)).map(|entry| entry.1));
        assert_eq!(union.len(), plain.len());

        let within = rng.u32(..400) * stride..rng.u32(400..1300) * stride;
        let listed = union.ranges(within.clone(), 100).flat_map(|range| union.row_numbers(range));
        assert!(listed.eq(BTreeSet::from_iter(plain.iter().map(|entry| entry.0).filter(|row| within.contains(row)))));

        for count in [1, 20, 700] {
            let mut keys =
                Vec::from_iter((0..count).map(|_| if rng.u8(..99) == 0 { u32::MAX } else { rng.u32(..1300) * stride }));
            for _ in ["as drawn", "ascending"] {
                let found = union.find(&keys);
                assert!(keys.iter().enumerate().all(|(position, &key)| found.row(position) == row(key)), "{seed}");
                assert!(found.lens().eq(union.row_lens(&keys)));
                keys = BTreeSet::from_iter(keys).into_iter().collect();
            }
            let filled = Vec::from_iter(keys.iter().copied().filter(|&key| !row(key).is_empty()));
            union.retain_filled(&mut keys);
            assert_eq!(keys, filled);
        }
    }
}
