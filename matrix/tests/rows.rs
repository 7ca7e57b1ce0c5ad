//! Rows and kernels against plain sets and loops.

use std::collections::BTreeSet;

use confed_matrix::{AscendingSet, Deduplicator, GrowingRow, Kernel, Matrix, Row, SetId, SetPool, Words};
use fastrand::Rng;

/// Columns of every density, near zero, far from it and at the very end.
fn columns(rng: &mut Rng) -> Vec<u32> {
    let span = rng.choice([1, 70, 500, 20_000, 3_000_000]).unwrap();
    let low = rng.choice([0, 0, 0, 1_000, u32::MAX - span]).unwrap();
    let len = rng.choice([0, 1, 5, 40, 400]).unwrap();
    (0..len).map(|_| low + rng.u32(0..span)).collect()
}

fn listed(row: &Row) -> Vec<u32> {
    let mut columns = Vec::new();
    row.append_to(&mut columns);
    columns
}

#[test]
fn the_vector_and_portable_kernels_agree_with_a_loop_over_bits() {
    let mut rng = Rng::with_seed(1);
    for len in 0..140 {
        let words: Vec<u64> = (0..len).map(|_| rng.u64(..)).collect();
        let mut part: Vec<u64> = words.iter().map(|word| word & rng.u64(..)).collect();
        if len > 0 && rng.bool() {
            part[rng.usize(..len)] |= 1 << rng.u32(..64);
        }
        let bits = |words: &[u64]| -> BTreeSet<usize> {
            (0..64 * len).filter(|bit| words[bit / 64] >> (bit % 64) & 1 == 1).collect()
        };
        for kernel in Kernel::available() {
            assert_eq!(kernel.count(&words), bits(&words).len());
            assert_eq!(kernel.covers(&words, &part), bits(&part).is_subset(&bits(&words)));
            assert_eq!(kernel.count_filled(&[&words[..], &[0, 0], &words].concat()), 2 * len);
            let mut numbers = Vec::new();
            kernel.list(&part, 640, &mut numbers);
            assert!(numbers.into_iter().eq(bits(&part).into_iter().map(|bit| 640 + bit as u32)));
            let mut united = part.clone();
            kernel.unite(&mut united, &words);
            assert_eq!(bits(&united), &bits(&words) | &bits(&part));
        }
    }
}

#[test]
fn a_union_holds_its_parts_and_has_one_form() {
    let (mut rng, mut deduplicator) = (Rng::with_seed(2), Deduplicator::default());
    for _ in 0..1000 {
        let parts = [columns(&mut rng), columns(&mut rng), columns(&mut rng)];
        let union = Row::union(&[&Row::union(&[], &parts[0]), &Row::union(&[], &parts[1])], &parts[2]);
        let mut all = parts.concat();
        let expected: Vec<u32> = all.iter().copied().collect::<BTreeSet<_>>().into_iter().collect();
        assert_eq!((listed(&union), union.len()), (expected.clone(), expected.len()));
        assert_eq!(union, Row::union(&[], &expected));
        for probe in columns(&mut rng) {
            assert_eq!(union.contains(probe), expected.binary_search(&probe).is_ok());
        }
        deduplicator.dedup(&mut all);
        all.sort_unstable();
        assert_eq!(all, expected);
    }
}

#[test]
fn gathering_rows_is_looking_each_up() {
    let mut rng = Rng::with_seed(4);
    for _ in 0..300 {
        let (rows, longest) = (columns(&mut rng), rng.choice([1, 3, 20]).unwrap());
        let entries: BTreeSet<_> =
            rows.iter().flat_map(|&row| (0..rng.u32(1..=longest)).map(move |at| (row, row / 2 + at))).collect();
        let matrix = Matrix::from_entries(entries.iter().copied());
        let wanted = [columns(&mut rng), rows].concat();
        let expected = wanted.iter().flat_map(|&row| entries.range((row, 0)..=(row, u32::MAX)).map(|entry| entry.1));
        let mut found = Vec::new();
        matrix.gather(&wanted, &mut found);
        assert_eq!(found, Vec::from_iter(expected));

        let left: Vec<_> = wanted.iter().map(|&middle| (rng.u32(..9), middle)).collect();
        let (mut sizes, mut product) = ([0; 9], Vec::new());
        matrix.multiply(&left, &mut sizes, 100, &mut product);
        let mut expected = Vec::new();
        left.iter().for_each(|&(row, middle)| expected.extend(matrix.columns(middle).map(|column| (row, column))));
        let count = |entries: &[(u32, u32)], row| entries.iter().filter(|entry| entry.0 == row).count();
        assert!((0..9).all(|row| sizes[row as usize] <= 100 || count(&expected, row) > 100));
        for entries in [&mut product, &mut expected] {
            entries.retain(|entry| sizes[entry.0 as usize] <= 100);
        }
        assert_eq!(product, expected);
    }
}

#[test]
fn a_growing_row_reports_each_column_once_and_stays_small() {
    let mut rng = Rng::with_seed(3);
    for _ in 0..500 {
        let (mut row, mut expected) = (GrowingRow::default(), BTreeSet::new());
        for _ in 0..5 {
            let (more, mut new) = (columns(&mut rng), Vec::new());
            match rng.u8(0..3) {
                0 => new.extend(more.iter().filter(|&&column| row.insert(column))),
                1 => row.absorb(&Row::union(&[], &more), &mut new),
                _ => {
                    let mut other = GrowingRow::default();
                    more.iter().for_each(|&column| _ = other.insert(column));
                    row.absorb_growing(&other, &mut new);
                }
            }
            assert!(new.iter().all(|&column| expected.insert(column)));
            assert!(more.iter().all(|&column| row.contains(column) && expected.contains(&column)));
            assert_eq!(row.len(), expected.len());
            assert!(row.bytes() <= 2000 + 100 * row.len());
        }
        let mut all = Vec::new();
        row.append_to(&mut all);
        assert_eq!(all.into_iter().collect::<BTreeSet<_>>(), expected);
    }
}

#[test]
fn pooled_sets_agree_with_ordered_sets_and_are_stored_once() {
    let (mut rng, mut pool) = (Rng::with_seed(4), SetPool::default());
    let mut sets = vec![(SetId::EMPTY, BTreeSet::new())];
    fn listed(set: Words, other: Words) -> Vec<u32> {
        let mut columns = Vec::new();
        set.for_each_outside(other, |column| columns.push(column));
        columns
    }
    for round in 0..1500 {
        let [(one, in_one), (other, in_other)] = [(); 2].map(|()| rng.choice(&sets).unwrap().clone());
        assert_eq!(pool.get(one).meets(pool.get(other)), !in_one.is_disjoint(&in_other));
        assert!(listed(pool.get(one), pool.get(other)).iter().eq(in_one.difference(&in_other)));
        let (id, expected) = match rng.u8(..3) {
            0 => (pool.union(&mut vec![one, other, one]), &in_one | &in_other),
            1 => {
                let mut mask = AscendingSet::default();
                in_other.iter().for_each(|&column| mask.push(column));
                (pool.intersection(one, mask.words()), &in_one & &in_other)
            }
            _ => {
                let (first, width) = (rng.u32(..9000), 1 << rng.u32(..15));
                let columns = BTreeSet::from_iter((0..1 << rng.u32(..7)).map(|_| first + rng.u32(..width)));
                (pool.union(&mut columns.iter().copied().map(SetId::single).collect()), columns)
            }
        };
        assert!(listed(pool.get(id), Words::EMPTY).iter().eq(&expected) && pool.len(id) == expected.len());
        assert!(in_one.iter().all(|column| pool.get(id).contains(*column) == expected.contains(column)));
        assert!(sets.iter().all(|(known, columns)| (*known == id) == (*columns == expected)));
        sets.push((id, expected));
        if round % 100 == 99 {
            rng.shuffle(&mut sets);
            let (freed, size) = (sets.split_off(20), pool.size());
            pool.retain(sets.iter().map(|set| set.0));
            assert!(pool.size() < size && freed.iter().any(|set| !pool.has(set.0)));
        }
    }
}

#[test]
fn the_rows_that_meet_a_row_are_those_with_a_column_in_it() {
    let mut rng = Rng::with_seed(5);
    for round in 0..200 {
        let (rows, wanted) = (1 << rng.u32(..12), columns(&mut rng));
        let near = |rng: &mut Rng| rng.choice(&wanted).unwrap_or(&0).saturating_sub(rng.u32(..200)) + rng.u32(..2);
        let matrix =
            Matrix::from_entries((0..rng.u32(..2000)).map(|_| (rng.u32(..rows), near(&mut rng).min(u32::MAX - 1))));
        let (matrix, mut found) = (matrix.changed(&[(3, 5)][..round % 2], &[]), Vec::new());
        matrix.rows_meeting(&Row::union(&[], &wanted), &mut found);
        let expected =
            BTreeSet::from_iter(matrix.entries().filter(|entry| wanted.contains(&entry.1)).map(|entry| entry.0));
        assert!(found.iter().eq(&expected));
    }
}
