//! Blocks for a solute, against series and against their equations solved directly.

use std::rc::Rc;

use fissura_diffusion::{
    Blocks, Dispersion, Drive, Faces, Lattice, LinearBlocks, Member, Modes, Row, Shells, Solve, StagedBlocks,
    Stages, Stepping, Storage, Store, Substeps, Trace, WholeBlocks,
};
use nalgebra::{DMatrix, DVector};

const UNIT: Member =
    Member { cell: 0, storage: Storage { pores: 0.0, capacity: 1.0 }, conductance: 1.0, potential: 0.0 };

fn dense(rows: Vec<Row>) -> Result<Solve<'static, ()>, ()> {
    let mut matrix = DMatrix::zeros(rows.len(), rows.len());
    for (row, entries) in rows.into_iter().enumerate() {
        entries.into_iter().for_each(|(column, entry)| matrix[(row, column)] += entry);
    }
    let factors = matrix.lu();
    Ok(Box::new(move |right| {
        factors.solve(&DVector::from_column_slice(right)).map(|found| found.data.into()).ok_or(())
    }))
}

/// Numbers between 0 and 1.
fn random(mut seed: u64) -> impl FnMut() -> f64 {
    move || {
        seed = seed.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (seed >> 11) as f64 / 2_f64.powi(53)
    }
}

fn whole(lattice: &Rc<Lattice>, dispersion: Dispersion, start: Trace) -> WholeBlocks<'static, ()> {
    WholeBlocks::new(lattice.clone(), (vec![UNIT], vec![(1.0, dispersion)]), &[0, 1], |_| start)
}

fn held(blocks: &WholeBlocks<()>) -> f64 {
    let mut holdings = [[0.0; 2]];
    blocks.add_holdings(&mut holdings);
    holdings[0][0]
}

fn uneven_flow(lattice: &Lattice, random: &mut impl FnMut() -> f64) -> Vec<Faces> {
    let fluids = (0..lattice.cell_count()).map(|_| [0.5 + random(), random()]).collect();
    lattice
        .darcy(&[Drive { mobilities: [1.0, 0.5, 2.0], slope: [random(), -random(), 0.0], fluids }], &dense)
        .unwrap()
}

#[test]
fn a_uniform_block_passes_the_fractures_gradient_and_the_weight_of_its_fluid() {
    let lattice = Lattice::new(&[1.0, 2.0, 0.5], 2, 1.7);
    let drive = Drive { mobilities: [2.0, 3.0, 4.0], slope: [1.0, -1.0, 0.0], fluids: vec![[0.5, 0.25]; 64] };
    for faces in lattice.darcy(&[drive], &dense).unwrap() {
        let wanted = [4.0, 4.0, -6.0, -6.0, 2.0, 2.0];
        assert!(
            faces.as_flattened().iter().zip(wanted).all(|(found, wanted)| (found - wanted).abs() < 1e-10),
            "{faces:?}"
        );
    }
}

#[test]
fn an_uneven_flow_has_no_divergence_and_keeps_a_constant() {
    let (lattice, mut random) = (Rc::new(Lattice::new(&[1.0, 2.0, 0.5], 2, 1.0)), random(3));
    for _ in 0..10 {
        let flows = uneven_flow(&lattice, &mut random);
        let divergence = |faces: &Faces| {
            faces.iter().zip([1.0, 2.0, 0.5]).map(|(ends, size)| (ends[1] - ends[0]) / size).sum::<f64>()
        };
        assert!(flows.iter().all(|faces| divergence(faces).abs() < 1e-12));
        let mut blocks =
            whole(&lattice, Dispersion { diffusion: 0.1, along: 0.2, across: 0.02 }, [1.0, 0.0, 0.0, 0.0]);
        blocks.factor(Substeps { count: 2, length: 0.05, decay: 0.0 }, Some(&flows), &dense).unwrap();
        // All that is left of the exchange is the mean flow.
        let (taken, mean) =
            (blocks.respond(&[[1.0, 0.0, 0.0, 0.0]]).unwrap()[0].base, lattice.mean_flux(&flows));
        assert!(
            [taken[0], taken[1] + 0.1 * mean[0], taken[2] + 0.1 * mean[1]]
                .iter()
                .all(|rest| rest.abs() < 1e-12),
            "{taken:?}"
        );
    }
}

#[test]
fn a_linear_concentration_stays_and_passes_its_flux() {
    let (lattice, trace) = (Rc::new(Lattice::new(&[1.0, 3.0], 3, 1.5)), [0.3, 2.0, -1.0, 0.0]);
    let mut blocks = whole(&lattice, Dispersion { diffusion: 0.5, ..Dispersion::default() }, trace);
    let before = blocks.state.clone();
    blocks.factor(Substeps { count: 1, length: 2.0, decay: 0.0 }, None, &dense).unwrap();
    let taken = blocks.respond(&[trace]).unwrap()[0].base;
    blocks.commit(&[[0.0; 4]]);
    assert!(
        taken.iter().zip([0.0, 2.0, -1.0, 0.0]).all(|(found, wanted)| (found - wanted).abs() < 1e-12),
        "{taken:?}"
    );
    assert!(
        blocks.state.iter().zip(before).all(|(now, then)| (now - then).abs() < 1e-12)
            && (held(&blocks) - 0.3).abs() < 1e-12
    );
}

#[test]
fn superposition_is_the_direct_solve_with_the_new_trace() {
    let (lattice, mut random) = (Rc::new(Lattice::new(&[1.0, 2.0], 3, 1.3)), random(11));
    for count in [1, 4] {
        let [middle, now] = [(); 2].map(|()| uneven_flow(&lattice, &mut random));
        let [start, old, change]: [Trace; 3] = [(); 3].map(|()| [random(), random(), random(), 0.0]);
        let ready = |count: usize| {
            let mut blocks = whole(&lattice, Dispersion { diffusion: 0.1, along: 0.2, across: 0.02 }, start);
            blocks.factor(Substeps { count, length: 0.05, decay: 0.3 }, Some(&middle), &dense).unwrap();
            blocks.follow(&now);
            blocks
        };
        let (mut summed, mut direct, mut taken) = (ready(count), ready(1), [0.0; 4]);
        let exchange = summed.respond(&[old]).unwrap()[0];
        summed.commit(&[change]);
        for substep in 1..=count {
            let trace = std::array::from_fn(|part| old[part] + change[part] * substep as f64 / count as f64);
            let own = direct.respond(&[trace]).unwrap()[0].base;
            direct.commit(&[[0.0; 4]]);
            (0..4).for_each(|part| taken[part] += own[part]);
        }
        for part in 0..4 {
            let sum = exchange.base[part]
                + (0..4).map(|other| exchange.slopes[other][part] * change[other]).sum::<f64>();
            assert!((sum - taken[part]).abs() < 1e-10);
        }
        assert!(summed.state.iter().zip(&direct.state).all(|(one, other)| (one - other).abs() < 1e-10));
    }
}

#[test]
fn galerkin_blocks_fill_by_the_series_whole_and_as_modes() {
    let shells = Shells::new(1, 8, 1.3, 0.0);
    let mut square = whole(
        &Rc::new(Lattice::new(&[1.0, 1.0], 8, 1.3)),
        Dispersion { diffusion: 1.0, ..Dispersion::default() },
        [0.0; 4],
    );
    let mut modes =
        LinearBlocks::new(vec![UNIT], Modes::galerkin(&shells).cuboid(&[1.0; 2]), Stepping::Substeps(50));
    square.factor(Substeps { count: 50, length: 1e-4, decay: 0.0 }, None, &dense).unwrap();
    for step in 1..=20 {
        square.respond(&[[1.0, 0.0, 0.0, 0.0]]).unwrap();
        square.commit(&[[0.0; 4]]);
        modes.begin(0.0, 5e-3, &[1.0]);
        modes.commit(&[1.0]);
        let wanted = [(2, 0.40042), (10, 0.75407), (20, 0.90872)].into_iter().filter(|row| row.0 == step);
        wanted.for_each(|(_, wanted)| {
            assert!((held(&square) / wanted - 1.0).abs() < 0.005, "{}", held(&square))
        });
        assert!((held(&square) - modes.content(0)[1]).abs() < 1e-3);
    }
    for (directions, wanted) in [(1, 0.22568), (3, 0.53573)] {
        let filled =
            Modes::galerkin(&Shells::new(1, 32, 1.2, 0.0)).cuboid(&vec![1.0; directions]).filled(0.01);
        assert!((filled / wanted - 1.0).abs() < 0.005);
    }
}

#[test]
fn two_stages_are_of_second_order_and_say_beforehand_what_they_will_hold() {
    // A mode of rate 3 that decays at 1 under the concentration t.
    let error = |steps: usize| {
        let mut blocks = StagedBlocks::new(vec![Member { conductance: 3.0, ..UNIT }], &Modes::lumped());
        for step in 0..steps {
            let stages =
                Stages { from: step as f64 / steps as f64, length: 1.0 / steps as f64, count: 2, decay: 1.0 };
            let ([first, last], mut contents) = ([0, 1].map(|stage| [stages.points()[stage][0]]), [[0.0; 2]]);
            blocks.begin(stages, &[]);
            blocks.add_contents(Some(&first), &mut contents);
            blocks.commit([&first, &last], [f64::MIN, f64::MAX]);
            assert!((contents[0][0] + contents[0][1] * last[0] - blocks.means()[0]).abs() < 1e-14);
        }
        blocks.means()[0] - 0.75 * (1.0 - 0.25 * (1.0 - (-4_f64).exp()))
    };
    assert!((error(16) / error(32)).log2() > 1.9);
}

/// Alboin et al. (2001) compare the block methods in a problem that they do not give whole. Here the surface of
/// one square follows `1 - exp(-t / 1e6 s)` over their 900 steps, and each step's uptake is held against the series.
#[test]
fn the_block_methods_rank_as_in_the_paper() {
    let uptakes = |modes: Modes, rate: f64| -> Vec<f64> {
        let mean = |time: f64| {
            let lag = |own: f64| (own * (-time / 1e6).exp() - 1e-6 * (-own * time).exp()) / (own - 1e-6);
            modes.0.iter().map(|(own, weight)| weight * (1.0 - lag(own * rate))).sum::<f64>()
        };
        (0..900).map(|step| mean(5e4 * f64::from(step + 1)) - mean(5e4 * f64::from(step))).collect()
    };
    let error = |slab: Modes, rate: f64| {
        let [found, wanted] =
            [slab, Modes::exact(1)].map(|slab| DVector::from_vec(uptakes(slab.cuboid(&[1.0; 2]), rate)));
        (found - &wanted).norm() / wanted.norm()
    };
    let volumes = |cells: usize| Modes::finite_volumes(&Shells::new(1, cells / 2, 1.0, 0.0));
    for (cells, rate, wanted) in
        [(10, 1e-8, 9.9e-2), (20, 1e-8, 3.4e-2), (30, 1e-8, 1.7e-2), (10, 1e-7, 2.5e-2)]
    {
        assert!(
            (error(volumes(cells), rate) / wanted - 1.0).abs() < 0.2,
            "{cells}: {}",
            error(volumes(cells), rate)
        );
    }
    // Nine points across have four even polynomials that vanish at the surface.
    assert!(error(Modes::spectral(1, 4, 0.0), 1e-8) < error(volumes(30), 1e-8));
}
