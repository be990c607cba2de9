//! Corner-point faces against what must hold however the columns are faulted.

use fissura_mesh::vector::{length, moved};
use fissura_mesh::{CartesianGrid, Grid, Pillars, Shapes, Status};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

const LAYERS: usize = 5;
const HEIGHT: f64 = 12.0;

/// Two columns between depth 0 and `HEIGHT`, on pillars that lean. Whole numbers make many wedges and ties.
fn grid(cuts: [[[u8; LAYERS - 1]; 4]; 2], lean: f64) -> Grid {
    let mut pillars = Pillars::default();
    for (column, mut cuts) in cuts.into_iter().enumerate() {
        cuts.iter_mut().for_each(|cuts| cuts.sort_unstable());
        pillars.lines.push(std::array::from_fn(|pillar| {
            let (x, y) = (10.0 * (column + pillar % 2) as f64, 20.0 * (pillar / 2) as f64);
            [[x, y, 0.0], [x + lean, y, HEIGHT]]
        }));
        let depth = |pillar: usize, level: usize| match level {
            0 => 0.0,
            LAYERS => HEIGHT,
            _ => f64::from(cuts[pillar][level - 1]),
        };
        pillars.depths.extend(
            (0..LAYERS).map(|layer| std::array::from_fn(|corner| depth(corner % 4, layer + corner / 4))),
        );
    }
    let mut grid = Grid::cartesian(CartesianGrid::new([2, 1, LAYERS as u64], [1.0; 3], [0.0; 3], [0.0; 2]));
    (grid.held().columns, grid.held().shapes) = (vec![0, 1], Shapes::Pillars(pillars));
    let status = |cell: u64| if grid.bulk_volume(cell) > 0.0 { Status::Active } else { Status::Inactive };
    grid.held().statuses = grid.held_cells().into_iter().map(status).collect();
    grid
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(8), cases: 512, ..ProptestConfig::default() })]

    #[test]
    fn cells_fill_their_columns_are_closed_and_agree_on_their_faces(
        cuts in prop::array::uniform2(prop::array::uniform4(prop::array::uniform4(0..=12_u8))),
        lean in -8.0..8.0_f64,
    ) {
        let grid = grid(cuts, lean);
        let volume: f64 = (0..grid.cells()).map(|cell| grid.volume(cell)).sum();
        prop_assert!((volume / (400.0 * HEIGHT) - 1.0).abs() < 1e-12);
        for cell in (0..grid.cells()).filter(|&cell| grid.is_active(cell)) {
            let faces = grid.faces(cell);
            prop_assert!(length(faces.iter().fold([0.0; 3], |sum, face| moved(sum, face.area, face.normal))) < 1e-9);
            for (face, other) in faces.iter().filter(|face| face.axis() == 0).filter_map(|face| Some((face, face.neighbour?))) {
                let back: Vec<_> = grid.faces(other).into_iter().filter(|back| back.neighbour == Some(cell)).collect();
                prop_assert_eq!(back.len(), 1);
                let [there, back] = [face, &back[0]].map(|face| face.transmissibility([1.0; 3], [1.0; 3]));
                prop_assert!(there > 0.0 && there == back);
            }
        }
    }
}
