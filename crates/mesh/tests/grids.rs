//! Geometry against what must hold for any grid.

use fissura_mesh::{CartesianGrid, Tiling};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

fn grids() -> impl Strategy<Value = CartesianGrid> {
    (prop::array::uniform3(1..9_u64), prop::array::uniform3(0.5..20.0), prop::array::uniform2(-0.6..0.6))
        .prop_map(|(counts, spacing, dip)| CartesianGrid::new(counts, spacing, [5.0, -3.0, 1000.0], dip))
}

#[test]
fn cell_numbers_go_beyond_32_bits() {
    let grid = CartesianGrid::new([100_000, 100_000, 10], [1.0; 3], [0.0; 3], [0.0; 2]);
    let last = grid.cells() - 1;
    assert_eq!((last, grid.centre(last)), (99_999_999_999, [99_999.5, 99_999.5, 9.5]));
    assert_eq!(grid.corners(last)[6], grid.vertices() - 1);
    let tiling = Tiling::new(&grid, 1 << 19);
    assert_eq!(tiling.tile_of(last), tiling.tiles() - 1);
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(4), cases: 64, ..ProptestConfig::default() })]

    #[test]
    fn faces_are_shared_and_centres_lie_amid_their_corners(grid in grids()) {
        for cell in 0..grid.cells() {
            for (face, other) in grid.faces(cell).into_iter().filter_map(|face| Some((face, face.neighbour?))) {
                let back = grid.faces(other)[face.side ^ 1];
                prop_assert_eq!((back.neighbour, back.centre), (Some(cell), face.centre));
            }
            for axis in 0..3 {
                let mean = grid.corners(cell).iter().map(|&vertex| grid.vertex(vertex)[axis]).sum::<f64>() / 8.0;
                prop_assert!((mean - grid.centre(cell)[axis]).abs() < 1e-9);
            }
        }
    }

    #[test]
    fn no_tile_is_empty_and_columns_stay_whole(grid in grids(), most in 1..100_u64) {
        let tiling = Tiling::new(&grid, most);
        let tiles: std::collections::BTreeSet<usize> = (0..grid.cells()).map(|cell| tiling.tile_of(cell)).collect();
        prop_assert!(tiling.tiles() as u64 <= most && tiles.into_iter().eq(0..tiling.tiles()));
        let (upright, [nx, ny, _]) = (Tiling::of_columns(&grid, most), grid.counts());
        prop_assert!((0..grid.cells()).all(|cell| upright.tile_of(cell) == upright.tile_of(cell % (nx * ny))));
    }

    #[test]
    fn interpolation_between_centres_is_exact_for_linear_functions(grid in grids(), share in 0.0..1.0_f64) {
        let (first, last) = (grid.centre(0), grid.centre(grid.cells() - 1));
        let point: [f64; 3] = std::array::from_fn(|axis| first[axis] + share * (last[axis] - first[axis]));
        for axis in 0..3 {
            let value: f64 = grid.interpolation(point).unwrap().iter().map(|&(cell, weight)| weight * grid.centre(cell)[axis]).sum();
            prop_assert!((value - point[axis]).abs() < 1e-9);
        }
        prop_assert!(grid.interpolation([4.0, point[1], point[2]]).is_none());
    }
}
