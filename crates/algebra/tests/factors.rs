//! The sparse factorisations against a dense one with pivoting.

use fissura_algebra::{Compressed, Dense, Saddle};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

fn laplacian(size: usize, links: &[(usize, usize, f64)], diagonal: f64) -> Vec<(usize, usize, f64)> {
    let chain = (1..size).map(|node| (node - 1, node, 0.0));
    let entries = links.iter().copied().chain(chain).flat_map(|(one, other, decades)| {
        let (one, other, weight) = (one % size, other % size, 10_f64.powf(decades));
        [(one, one, weight), (other, other, weight), (one, other, -weight), (other, one, -weight)]
    });
    entries.chain((0..size).map(|node| (node, node, diagonal))).collect()
}

fn solved(size: usize, entries: &[(usize, usize, f64)], right: &[f64]) -> Vec<f64> {
    let mut dense = Dense::zeros(size, size);
    entries.iter().for_each(|&(row, column, value)| dense[(row, column)] += value);
    dense.lu().solved(right)
}

fn are_near(found: &[f64], wanted: &[f64]) -> bool {
    let largest = wanted.iter().fold(0.0, |most, value| value.abs().max(most));
    found.iter().zip(wanted).all(|(found, wanted)| (found - wanted).abs() <= 1e-7 * largest)
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 64, rng_seed: RngSeed::Fixed(9), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn cholesky_solves_as_a_dense_matrix_does(
        size in 1..40_usize,
        links in prop::collection::vec((0..40_usize, 0..40_usize, -3.0..3.0), 0..80),
    ) {
        let (entries, right) = (laplacian(size, &links, 0.1), (0..size).map(|row| (row as f64).cos()).collect::<Vec<_>>());
        let found = Compressed::from_entries(size, size, &entries).cholesky().unwrap().solved(&right);
        prop_assert!(are_near(&found, &solved(size, &entries, &right)));
    }

    /// The energy is singular, and some means are of one unknown.
    #[test]
    fn a_saddle_needs_no_pivoting(
        groups in prop::collection::vec(0..6_usize, 2..40),
        links in prop::collection::vec((0..40_usize, 0..40_usize, -3.0..3.0), 0..80),
    ) {
        let (size, mut names) = (groups.len(), groups.clone());
        names.sort_unstable();
        names.dedup();
        let means: Vec<_> = groups.iter().zip(0..).map(|(group, node)| (names.binary_search(group).unwrap(), node, 1.0)).collect();
        let (mut entries, count) = (laplacian(size, &links, 0.0), names.len());
        let saddle = Saddle::new(&Compressed::from_entries(size, size, &entries), &Compressed::from_entries(count, size, &means));
        let targets = Dense::from_fn(count, 1, |row, _| 1.0 + row as f64);
        entries.extend(means.iter().flat_map(|&(row, node, one)| [(size + row, node, one), (node, size + row, one)]));
        let wanted = solved(size + count, &entries, &[&vec![0.0; size], targets.values()].concat());
        prop_assert!(are_near(saddle.unwrap().minimise(None, &targets).values(), &wanted[..size]));
    }
}

#[test]
fn each_item_gets_the_lowest_of_its_component() {
    let pairs = [[6, 7], [5, 6], [4, 2], [7, 1], [3, 3], [4, 8]];
    assert_eq!(fissura_algebra::components(9, pairs), [0, 1, 2, 3, 2, 1, 1, 1, 2]);
}
