use std::collections::BTreeSet;

use confed_matrix::{Entry, Matrix, Relation};

fn assert_holds(matrix: &Matrix, plain: &BTreeSet<Entry>, probes: &[Entry]) {
    let rows: BTreeSet<u32> = plain.iter().map(|entry| entry.0).collect();
    assert!(matrix.entries().eq(plain.iter().copied()));
    assert!(matrix.row_numbers().iter().eq(&rows));
    assert_eq!((matrix.len(), matrix.row_count()), (plain.len(), rows.len()));
    assert!(matrix.rows().all(|(row, columns)| columns == matrix.row(row)));
    for &(row, column) in probes {
        let columns: Vec<u32> = plain.range((row, 0)..=(row, u32::MAX)).map(|entry| entry.1).collect();
        assert_eq!(*matrix.row(row), columns);
        assert_eq!(matrix.columns(row).collect::<Vec<_>>(), columns);
        assert_eq!(matrix.row_len(row), columns.len());
        assert_eq!(matrix.contains((row, column)), plain.contains(&(row, column)));
    }
}

#[test]
fn a_changing_relation_agrees_with_a_set_of_pairs() {
    for seed in 0..40 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let (rows, stride) = (rng.u32(1..80), rng.choice([1, 7, 50_000_000]).unwrap());
        let mut draw = |most: usize| -> Vec<Entry> {
            (0..rng.usize(..most)).map(|_| (rng.u32(..rows) * stride, rng.u32(..6))).collect()
        };
        let mut plain: BTreeSet<Entry> = draw(300).into_iter().collect();
        let mut relation = Relation::from_entries(plain.iter().copied());
        for _ in 0..40 {
            let (added, removed) = (draw(5), draw(5));
            relation = relation.changed(&added, &removed);
            plain.retain(|entry| !removed.contains(entry));
            plain.extend(&added);
            assert_holds(relation.forward(), &plain, &[added, removed, draw(5)].concat());
            assert_holds(relation.backward(), &plain.iter().map(|&(a, b)| (b, a)).collect(), &[(0, 0)]);
        }
        assert_holds(&Matrix::from_bytes(&relation.forward().to_bytes()).unwrap(), &plain, &draw(9));
    }
}

#[test]
fn damaged_bytes_are_refused() {
    let bytes = Matrix::from_entries([(1, 2), (1, 3), (4, 0)]).to_bytes();
    assert!((0..bytes.len()).all(|length| Matrix::from_bytes(&bytes[..length]).is_none()));
}
