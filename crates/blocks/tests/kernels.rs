//! The kernels against each other, against differences, and against an exact solution.

use fissura_blocks::{
    Block, BlockMesh, BlockModel, BoxSymmetry, Content, Exchange, MeshedBlocks, Request, Settings, Shape,
};
use fissura_lanes::Path;
use fissura_physics::laws::{self, EndPoints};
use fissura_physics::{Fluid, Medium, Weighting};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

const PRESSURE: f64 = 2e7;
const EXACT: Request = Request { tolerance: 1e-10, stiffness: None };
const SQUARE: BoxSymmetry = BoxSymmetry { square: true, level: false, cube: false };

fn medium(residual: f64, exponents: [f64; 3], capillary: f64) -> Medium {
    let fluid = |density, viscosity| Fluid {
        density,
        viscosity,
        compressibility: 1e-9,
        variation: fissura_physics::Variation::None,
        reference_pressure: PRESSURE,
    };
    let ends = EndPoints { residual_water: residual, residual_oil: residual, water: 1.0, oil: 1.0 };
    let curves = laws::corey(ends, exponents, [capillary, 0.0]).unwrap();
    Medium::new([fluid(1000.0, 1e-3), fluid(750.0, 3e-3)], curves, 0.0, PRESSURE)
}

/// A family with one block for each conductance, all at the given saturation.
fn family(
    path: Path,
    mesh: BlockMesh,
    weighting: Weighting,
    conductances: &[[f64; 3]],
    saturation: f64,
) -> MeshedBlocks {
    let settings = Settings {
        medium: medium(0.2, [2.0; 3], 4e4),
        fracture_medium: medium(0.0, [1.0; 3], 0.0),
        weighting,
        path,
    };
    let block = |(cell, &conductance)| Block { cell, pores: 2.0, conductance, fall: 20.0, top: -0.25 };
    let blocks: Vec<Block> = conductances.iter().enumerate().map(block).collect();
    MeshedBlocks::new(settings, mesh, &blocks, |_, fall| [PRESSURE + 750.0 * fall, saturation])
}

fn solve(blocks: &mut MeshedBlocks, fractures: &[[f64; 2]], step: f64) -> Vec<Exchange> {
    blocks.begin(step, 0.5);
    let attempt = |_| {
        let mut exchange = vec![Exchange::default(); fractures.len()];
        (blocks.linearize(&mut fractures.to_vec(), EXACT, &mut exchange).unsettled == 0).then_some(exchange)
    };
    (0..10).find_map(attempt).expect("the blocks converge")
}

/// The water and oil that each block takes over some equal steps.
fn flood(blocks: &mut MeshedBlocks, fractures: &[[f64; 2]], steps: usize, step: f64) -> Vec<[f64; 2]> {
    let mut taken = vec![[0.0; 2]; fractures.len()];
    for _ in 0..steps {
        solve(blocks, fractures, step);
        blocks.commit(fractures, &mut taken);
    }
    taken
}

fn gap(one: &[[f64; 2]], other: &[[f64; 2]]) -> f64 {
    one.as_flattened()
        .iter()
        .zip(other.as_flattened())
        .map(|(one, other)| (one - other).abs())
        .fold(0.0, f64::max)
}

fn imbibed(mesh: BlockMesh, conductance: [f64; 3]) -> Vec<[f64; 2]> {
    flood(
        &mut family(Path::widest(), mesh, Weighting::Upstream, &[conductance], 0.3),
        &[[PRESSURE + 1e5, 0.7]],
        4,
        1e5,
    )
}

#[test]
fn symmetry_changes_the_cost_and_not_the_answer() {
    let level = BoxSymmetry { level: true, ..BoxSymmetry::default() };
    let cube = BoxSymmetry { square: true, level: true, cube: true };
    for (cells, plain, folded, nodes) in
        [([3, 3, 5], BoxSymmetry::default(), SQUARE, 30), ([3, 3, 6], level, cube, 10)]
    {
        let [plain, folded] = [plain, folded].map(|symmetry| BlockMesh::cuboid(cells, 1.6, symmetry));
        assert_eq!(folded.nodes(), nodes);
        let (plain, folded) = (imbibed(plain, [1e-14; 3]), imbibed(folded, [1e-14; 3]));
        assert!(plain[0][0] > 0.05 && gap(&plain, &folded) < 1e-10, "{plain:?} and {folded:?}");
    }
}

#[test]
fn a_box_that_is_open_along_one_axis_is_a_slab() {
    let slab = imbibed(BlockMesh::shells(Shape::Slab, 5, 1.4), [1e-14; 3]);
    let level = BoxSymmetry { level: true, ..BoxSymmetry::default() };
    assert!(gap(&slab, &imbibed(BlockMesh::cuboid([5, 2, 3], 1.4, level), [1e-14, 0.0, 0.0])) < 1e-10);
    assert!(gap(&slab, &imbibed(BlockMesh::cuboid([2, 3, 10], 1.4, level), [0.0, 0.0, 1e-14])) < 1e-10);
}

/// With the water immobile, a small rise of pressure diffuses in linearly. The series are Crank's (1975).
#[test]
fn pressure_diffuses_into_each_shape_as_the_exact_series_says() {
    let pi = std::f64::consts::PI;
    let (conductance, rise) = (1e-16, 1e3);
    // The diffusivity over the squared radius, and a time at which that product is 0.05.
    let time = 0.05 / (4.0 * conductance / (3e-3 * 1e-9));
    let roots = |shape| match shape {
        Shape::Slab => [0.5 * pi, 1.5 * pi, 2.5 * pi, 3.5 * pi, 4.5 * pi],
        Shape::Cylinder => [2.404_826, 5.520_078, 8.653_728, 11.791_534, 14.930_918],
        Shape::Sphere => [pi, 2.0 * pi, 3.0 * pi, 4.0 * pi, 5.0 * pi],
    };
    for shape in [Shape::Slab, Shape::Cylinder, Shape::Sphere] {
        let left: f64 = roots(shape)
            .iter()
            .map(|root| 2.0 * f64::from(shape as u8) / (root * root) * (-0.05 * root * root).exp())
            .sum();
        let errors = [(10, 100), (20, 400)].map(|(cells, steps)| {
            let mut blocks = family(
                Path::widest(),
                BlockMesh::shells(shape, cells, 1.0),
                Weighting::Upstream,
                &[[conductance; 3]],
                0.0,
            );
            let taken = flood(&mut blocks, &[[PRESSURE + rise, 0.0]], steps, time / steps as f64)[0][1];
            (taken / (2.0 * 1e-9 * rise) - (1.0 - left)).abs()
        });
        assert!(errors[1] < 2e-3 && (3.5..4.5).contains(&(errors[0] / errors[1])), "{shape:?}: {errors:?}");
    }
}

#[test]
fn blocks_at_rest_are_factored_once_a_step() {
    let mut blocks = family(
        Path::widest(),
        BlockMesh::shells(Shape::Sphere, 12, 1.3),
        Weighting::Upstream,
        &[[1e-15; 3]; 20],
        0.2,
    );
    blocks.begin(1e6, 0.0);
    let counts = [0.0, 1e3, 2e3].map(|rise| {
        let request = Request { tolerance: 1e-2, stiffness: None };
        blocks
            .linearize(&mut [[PRESSURE + rise, 0.0]; 20], request, &mut [Exchange::default(); 20])
            .factorisations
    });
    assert_eq!(counts, [20, 0, 0]);
}

fn meshes() -> impl Strategy<Value = BlockMesh> {
    let shape = prop_oneof![Just(Shape::Slab), Just(Shape::Cylinder), Just(Shape::Sphere)];
    prop_oneof![
        (shape, 1..14_usize, 1.0..1.5)
            .prop_map(|(shape, cells, grading)| BlockMesh::shells(shape, cells, grading)),
        (1..4_usize, 1..4_usize, 1..6_usize).prop_map(|cells| BlockMesh::cuboid(
            cells.into(),
            1.5,
            BoxSymmetry::default()
        )),
        Just(BlockMesh::lumped()),
    ]
}

/// Conductances and fracture unknowns for a count of cells that seldom fills its last batch.
fn cells() -> impl Strategy<Value = (Vec<[f64; 3]>, Vec<[f64; 2]>)> {
    let conductance = prop::array::uniform3((-15.5..-13.5_f64).prop_map(|power| 10_f64.powf(power)));
    let fracture = (-1e5..1e5, 0.05..0.95).prop_map(|(rise, saturation)| [PRESSURE + rise, saturation]);
    prop::collection::vec((conductance, fracture), 1..20).prop_map(|cells| cells.into_iter().unzip())
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(3), cases: 48, ..ProptestConfig::default() })]

    #[test]
    fn every_path_agrees_with_the_portable_one(mesh in meshes(), (conductances, fractures) in cells(), is_mean: bool) {
        let weighting = if is_mean { Weighting::Mean } else { Weighting::Upstream };
        let taken = |path| flood(&mut family(path, mesh.clone(), weighting, &conductances, 0.3), &fractures, 3, 1e5);
        let portable = taken(Path::PORTABLE);
        for path in Path::available() {
            prop_assert!(gap(&taken(path), &portable) < 1e-10, "{}", path.name());
        }
    }

    #[test]
    fn the_uptake_is_the_rise_of_content_and_has_the_right_slope(mesh in meshes(), (conductances, fractures) in cells()) {
        let mut blocks = family(Path::widest(), mesh, Weighting::Upstream, &conductances, 0.3);
        let exchange = solve(&mut blocks, &fractures, 1e5);
        for (unknown, step) in [(0, 1.0), (1, 1e-6)] {
            let [above, below] = [step, -step].map(|step| {
                let moved: Vec<[f64; 2]> = fractures.iter().map(|at| std::array::from_fn(|index| at[index] + if index == unknown { step } else { 0.0 })).collect();
                solve(&mut blocks, &moved, 1e5)
            });
            for (cell, phase) in (0..fractures.len()).flat_map(|cell| [(cell, 0), (cell, 1)]) {
                let wanted = (above[cell].amount[phase] - below[cell].amount[phase]) / (2.0 * step);
                let got = exchange[cell].derivative[phase][unknown];
                prop_assert!((got - wanted).abs() < 1e-3 * wanted.abs() + 1e-12 / step, "{got} for {wanted}");
            }
        }
        // Those trials were all rolled back.
        let content = |blocks: &MeshedBlocks| {
            let mut contents = vec![Content::default(); fractures.len()];
            blocks.survey(&mut contents);
            contents
        };
        let (before, taken) = (content(&blocks), flood(&mut blocks, &fractures, 1, 1e5));
        let rise: Vec<[f64; 2]> = content(&blocks).iter().zip(&before).map(|(after, before)| [0, 1].map(|phase| after.amount[phase] - before.amount[phase])).collect();
        prop_assert!(gap(&rise, &taken) < 1e-14);
        prop_assert!(gap(&exchange.iter().map(|exchange| exchange.amount).collect::<Vec<_>>(), &taken) < 1e-10);
    }

    #[test]
    fn a_restored_state_goes_on_exactly(mesh in meshes(), (conductances, fractures) in cells()) {
        let [mut first, mut second] = [0.3, 0.6].map(|saturation| family(Path::widest(), mesh.clone(), Weighting::Upstream, &conductances, saturation));
        flood(&mut first, &fractures, 2, 1e5);
        let mut state = vec![0.0; first.state_width() * fractures.len()];
        first.save(&mut state);
        second.restore(&state);
        prop_assert_eq!(flood(&mut first, &fractures, 2, 1e5), flood(&mut second, &fractures, 2, 1e5));
    }
}
