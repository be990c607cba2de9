//! Linearised blocks under a prescribed fracture saturation, against exact solutions, direct sums and
//! solves, and converged values for the experiments of Jurak, Pankratov and Vrbaski.

use std::f64::consts::PI;

use fissura_blocks::{
    Block, BlockMesh, BlockModel, BoxSymmetry, Clock, Content, Diffusion, Exchange, LinearBlocks,
    MeshedBlocks, Reach, Request, Settings, Shape, Unknown,
};
use fissura_lanes::Path;
use fissura_physics::laws::{self, EndPoints};
use fissura_physics::{CurvePoint, Curves, Fluid, Medium, Weighting};

const DAY: f64 = 86400.0;
const PRESSURE: f64 = 1e7;
const EXACT: Request = Request { tolerance: 1e-8, stiffness: None };
const WHOLE: EndPoints = EndPoints { residual_water: 0.0, residual_oil: 0.0, water: 1.0, oil: 1.0 };
/// The diffusivity of [`even`] (1/s), and the clocks that should both find it.
const ALPHA: f64 = 1e5 / 3e-3;
const CLOCKS: [Clock; 2] = [Clock::Constant { span: 0.8 }, Clock::History];

fn medium(curves: Curves) -> Medium {
    let fluid = |density, viscosity| Fluid {
        density,
        viscosity,
        compressibility: 0.0,
        reference_pressure: PRESSURE,
        variation: fissura_physics::Variation::None,
    };
    Medium::new([fluid(1000.0, 1e-3), fluid(700.0, 2e-3)], curves, 0.0, PRESSURE)
}

/// A rock whose diffusivity is the same at all saturations from 0.1 to 0.9, and a fracture that is in
/// equilibrium with it at equal saturations.
fn even() -> [Medium; 2] {
    let point =
        |saturation| CurvePoint { saturation, water: 1.0, oil: 1.0, capillary: 1e5 * (0.9 - saturation) };
    [[0.1, 0.9], [0.15, 0.85]].map(|ends| medium(Curves::new(ends.map(point).into()).unwrap()))
}

fn block(conductance: [f64; 3]) -> [Block; 1] {
    [Block { cell: 0, pores: 1.0, conductance, fall: 10.0, top: 0.0 }]
}

fn with_kernel(
    [rock, fracture]: &[Medium; 2],
    diffusion: Diffusion,
    conductance: [f64; 3],
    start: f64,
) -> impl BlockModel + use<> {
    LinearBlocks::with_kernel(rock.clone(), &fracture.curves, diffusion, &block(conductance), |_| {
        [PRESSURE, start]
    })
}

fn resolved([rock, fracture]: &[Medium; 2], mesh: BlockMesh, conductance: f64, start: f64) -> MeshedBlocks {
    let (medium, fracture_medium) = (rock.clone(), fracture.clone());
    let settings = Settings { medium, fracture_medium, weighting: Weighting::Mean, path: Path::widest() };
    MeshedBlocks::new(settings, mesh, &block([conductance; 3]), |_, _| [PRESSURE, start])
}

fn exchange(blocks: &mut impl BlockModel, step: f64, saturation: f64) -> Exchange {
    blocks.begin(step, 0.0);
    let attempt = |_| {
        let mut exchange = [Exchange::default()];
        (blocks.linearize(&mut [[PRESSURE, saturation]], EXACT, &mut exchange).unsettled == 0)
            .then_some(exchange[0])
    };
    (0..20).find_map(attempt).expect("the block converges")
}

/// The rise of the mean saturation by each of the times.
fn history(blocks: &mut impl BlockModel, times: &[f64], saturation: impl Fn(f64) -> f64) -> Vec<f64> {
    let (mut taken, mut before) = ([[0.0; 2]], 0.0);
    let step = |&time: &f64| {
        exchange(blocks, time - std::mem::replace(&mut before, time), saturation(time));
        blocks.commit(&[[PRESSURE, saturation(time)]], &mut taken);
        taken[0][0]
    };
    times.iter().map(step).collect()
}

fn equal_steps(end: f64, count: usize) -> Vec<f64> {
    (1..=count).map(|step| end * step as f64 / count as f64).collect()
}

/// Times whose steps lie scattered over five decades.
fn uneven_steps() -> Vec<f64> {
    let lengths = (0..200).map(|step| 10_f64.powf(5.0 * (f64::from(step) * 0.618_034).fract()));
    lengths
        .scan(0.0, |time, length| {
            *time += length;
            Some(*time)
        })
        .collect()
}

fn worst(found: &[f64], wanted: impl IntoIterator<Item = f64>) -> f64 {
    assert!(found.iter().all(|value| value.is_finite()));
    found.iter().zip(wanted).map(|(found, wanted)| (found / wanted - 1.0).abs()).fold(0.0, f64::max)
}

#[test]
fn a_half_space_follows_the_root_of_time_and_the_direct_sum() {
    let (times, conductance) = (uneven_steps(), 1e-16);
    let response = |time: f64| 4.0 * (conductance * ALPHA * time / PI).sqrt();
    let wave = |time: f64| 0.6 + 0.2 * (time / 1e5).sin();
    let direct = |now: usize| {
        let since = |step: usize| response(times[now] - if step == 0 { 0.0 } else { times[step - 1] });
        (0..=now).map(|step| (wave(times[step]) - 0.2) * (since(step) - since(step + 1))).sum()
    };
    let waves = CLOCKS.map(|clock| {
        let diffusion = Diffusion { shape: Some(Shape::Slab), reach: Reach::HalfSpace, clock };
        let fresh = || with_kernel(&even(), diffusion, [conductance; 3], 0.2);
        let (stepped, waved) = (history(&mut fresh(), &times, |_| 0.7), history(&mut fresh(), &times, wave));
        let errors = [
            worst(&stepped, times.iter().map(|&time| 0.5 * response(time))),
            worst(&waved, (0..times.len()).map(direct)),
        ];
        // With rates an octave apart the trapezoidal rule leaves 1e-7 of each step, and the wave has many.
        assert!(errors[0] < 2e-7 && errors[1] < 1e-6, "{errors:?}");
        assert!(stepped.is_sorted());
        waved
    });
    assert!(worst(&waves[0], waves[1].clone()) < 1e-10);
}

#[test]
fn a_bounded_block_follows_the_series_of_its_shape() {
    let times: Vec<f64> = (0..60).map(|part| 1e-5 * 1.25_f64.powi(part)).collect();
    let left = |dimension: f64, first: f64, time: f64| -> f64 {
        (0..2000)
            .map(|mode| ((first + f64::from(mode)) * PI).powi(2))
            .map(|rate| 2.0 * dimension / rate * (-4.0 * rate * time).exp())
            .sum()
    };
    let rates = [1.0, 0.3, 0.01];
    for shape in [Some(Shape::Slab), Some(Shape::Sphere), None] {
        let remainder = |time: f64| match shape {
            Some(Shape::Slab) => left(1.0, 0.5, time),
            Some(_) => left(3.0, 1.0, time),
            None => rates.iter().map(|rate| left(1.0, 0.5, rate * time)).product(),
        };
        let both = CLOCKS.map(|clock| {
            let diffusion = Diffusion { shape, reach: Reach::Block, clock };
            history(&mut with_kernel(&even(), diffusion, rates.map(|rate| rate / ALPHA), 0.2), &times, |_| {
                0.7
            })
        });
        let error = worst(&both[0], times.iter().map(|&time| 0.5 * (1.0 - remainder(time))));
        assert!(error < 3e-4 && worst(&both[0], both[1].clone()) < 1e-10, "{shape:?}: {error}");
    }
}

/// The conductances are those of the paper's cubes at fissure widths of 0.3 and 0.1. Halving the cells and
/// quartering the steps quarters the resolved block's own error, which is extrapolated away.
#[test]
fn with_one_diffusivity_a_kernel_is_a_resolved_block() {
    let (media, ramp) = (even(), |time: f64| 0.2 + 0.06 * time / DAY);
    for (shape, width) in
        [(None, 0.3_f64), (None, 0.1), (Some(Shape::Cylinder), 0.3), (Some(Shape::Cylinder), 0.1)]
    {
        let conductance = (width / (1.0 - width)).powi(2) * 1e-13 / 0.35 * 5.4648e6 / ALPHA;
        let [coarse, fine] = [(7, 1.44, 50), (14, 1.2, 200)].map(|(cells, grading, steps)| {
            let cube = BoxSymmetry { square: true, level: true, cube: true };
            let mesh = match shape {
                Some(shape) => BlockMesh::shells(shape, cells, grading),
                None => BlockMesh::cuboid([cells, cells, 2 * cells], grading, cube),
            };
            let (times, diffusion) =
                (equal_steps(10.0 * DAY, steps), Diffusion { shape, reach: Reach::Block, clock: CLOCKS[0] });
            let found = history(&mut with_kernel(&media, diffusion, [conductance; 3], 0.2), &times, ramp);
            let wanted = history(&mut resolved(&media, mesh, conductance, 0.2), &times, ramp);
            [2, 5, 10].map(|day| day * steps / 10 - 1).map(|step| found[step] / wanted[step])
        });
        let error = worst(&[0, 1, 2].map(|day| (4.0 * fine[day] - coarse[day]) / 3.0), [1.0; 3]);
        assert!(error < 5e-3, "{shape:?} at {width}: {error}");
    }
}

/// An experiment: entry pressures of rock and fracture (bar), and whether the saturation is the sine.
#[derive(Clone, Copy, Debug)]
struct Experiment([f64; 2], bool);

/// The uptake after 2, 5, 9 and 10 days as the fissures' width goes to zero: resolved, then with each clock.
const EXPERIMENTS: [(Experiment, [[f64; 4]; 3]); 4] = [
    (
        Experiment([1.0, 0.1], false),
        [
            [0.2264, 0.4169, 0.5797, 0.6136],
            [0.1633, 0.3175, 0.4525, 0.4803],
            [0.2180, 0.4190, 0.5904, 0.6256],
        ],
    ),
    (
        Experiment([10.0, 0.1], false),
        [
            [0.00711, 0.01160, 0.01569, 0.01655],
            [0.02180, 0.03767, 0.05185, 0.05482],
            [0.00834, 0.01388, 0.01886, 0.01991],
        ],
    ),
    (
        Experiment([1.0, 1.0], false),
        [
            [0.01109, 0.1121, 0.4964, 0.5846],
            [0.05470, 0.2162, 0.5222, 0.5923],
            [0.00953, 0.0947, 0.4328, 0.5165],
        ],
    ),
    (
        Experiment([1.0, 0.1], true),
        [
            [0.00142, 0.00173, -0.2190, -0.1703],
            [0.00492, 0.00600, -0.2101, -0.1525],
            [0.00166, 0.00195, -0.2308, -0.1704],
        ],
    ),
];
const WIDTH: f64 = 1e-3;
const CONDUCTANCE: f64 = WIDTH * WIDTH * 1e-13 / 0.35;

impl Experiment {
    fn media(self) -> [Medium; 2] {
        self.0.map(|entry| medium(laws::van_genuchten(WHOLE, 1e5 * entry, 2.0).unwrap()))
    }

    fn saturation(self, time: f64) -> f64 {
        if self.1 {
            0.5 + 0.5 * (PI * time / (5.0 * DAY)).sin()
        } else {
            0.05 + (time / (10.0 * DAY)).min(0.9)
        }
    }

    fn start(self) -> f64 {
        (1.0 + (self.0[1] / self.0[0]).powi(2) * (self.saturation(0.0).powi(-2) - 1.0)).powf(-0.5)
    }

    /// Scaled as in [`EXPERIMENTS`], for a block that is open along so many axes.
    fn uptake(self, mut blocks: impl BlockModel, axes: f64, steps: usize) -> [f64; 4] {
        let rises = history(&mut blocks, &equal_steps(10.0 * DAY, steps), |time| self.saturation(time));
        [2, 5, 9, 10].map(|day| 0.35 * rises[day * steps / 10 - 1] / (axes * WIDTH))
    }

    fn linearised(self, reach: Reach, steps: usize) -> [[f64; 4]; 2] {
        [Clock::Constant { span: 1.0 }, Clock::History].map(|clock| {
            let diffusion = Diffusion { shape: None, reach, clock };
            self.uptake(with_kernel(&self.media(), diffusion, [CONDUCTANCE; 3], self.start()), 3.0, steps)
        })
    }
}

#[track_caller]
fn matches(found: &[f64], wanted: &[f64], share: f64, floor: f64) {
    let is_near = |(found, wanted): (&f64, &f64)| (found - wanted).abs() <= floor.max(share * wanted.abs());
    assert!(found.iter().zip(wanted).all(is_near), "{found:?} for {wanted:?}");
}

#[test]
fn both_limit_schemes_give_the_converged_uptake_and_approach_it_at_first_order() {
    for (experiment, wanted) in EXPERIMENTS {
        matches(
            experiment.linearised(Reach::HalfSpace, 20_000).as_flattened(),
            wanted[1..].as_flattened(),
            5e-3,
            2e-5,
        );
    }
    for (steps, wanted) in [(100, [0.48159, 0.62727]), (200, [0.48094, 0.62643])] {
        matches(
            &EXPERIMENTS[0].0.linearised(Reach::HalfSpace, steps).map(|days| days[3]),
            &wanted,
            0.0,
            5e-5,
        );
    }
}

#[test]
fn whole_blocks_between_thin_fissures_give_the_converged_uptake() {
    for (experiment, wanted) in EXPERIMENTS {
        matches(
            experiment.linearised(Reach::Block, 2000).as_flattened(),
            wanted[1..].as_flattened(),
            0.015,
            5e-5,
        );
        let slab = resolved(
            &experiment.media(),
            BlockMesh::shells(Shape::Slab, 300, 1.055),
            CONDUCTANCE,
            experiment.start(),
        );
        matches(&experiment.uptake(slab, 1.0, 2000), &wanted[0], 0.015, 5e-5);
    }
}

fn corey() -> [Medium; 2] {
    [([2.0, 3.0, 1.0], 4e4), ([1.0; 3], 2e4)]
        .map(|(exponents, dry)| medium(laws::corey(WHOLE, exponents, [dry, 0.0]).unwrap()))
}

fn column(unknown: Unknown, start: f64) -> impl BlockModel {
    let mesh = BlockMesh::cuboid([1, 1, 4], 1.0, BoxSymmetry::default());
    LinearBlocks::frozen(corey(), unknown, mesh, &block([0.0, 0.0, 1e-13]), |_, _| [PRESSURE, start])
}

/// The column's pressures, by Gauss-Seidel on the frozen equations with the surface at its new value.
#[test]
fn superposition_equals_a_direct_solve() {
    let (step, [rock, _]) = (2e4, corey());
    let (mut blocks, mut saturations) = (column(Unknown::Potentials, 0.3), [0.3; 4]);
    for fracture in [0.2, 0.5, 0.4] {
        let (outside, head) =
            (2e4 * (1.0 - fracture), |node: usize| 300.0 * 10.0 * (node as f64 + 0.5) / 4.0);
        let saturation = |[water, oil]: [f64; 2], node: usize| 1.0 - (oil - water - head(node)) / 4e4;
        let mut potentials = [[0.0; 2]; 4];
        for node in (0..4_usize).cycle().take(40_000) {
            for (phase, sign, viscosity) in [(0, 1.0, 1e-3), (1, -1.0, 2e-3)] {
                let mut residual = sign * 0.25 * (saturation(potentials[node], node) - saturations[node]);
                let mut slope = 0.25 / 4e4;
                for other in [node.wrapping_sub(1), node + 1] {
                    let (beyond, wetness, geometry) = match potentials.get(other) {
                        Some(beyond) => (beyond[phase], saturations[other], 4.0),
                        None => ([0.0, outside][phase], 1.0 - outside / 4e4, 8.0),
                    };
                    let point = rock.curves.at(wetness.midpoint(saturations[node]));
                    let tie = step * 1e-13 * geometry * [point.water, point.oil][phase] / viscosity;
                    residual += tie * (potentials[node][phase] - beyond);
                    slope += tie;
                }
                potentials[node][phase] -= residual / slope;
            }
        }
        let before = saturations.iter().sum::<f64>();
        saturations = std::array::from_fn(|node| saturation(potentials[node], node));
        let (found, wanted) = (
            history(&mut blocks, &[step], |_| fracture)[0],
            0.25 * (saturations.iter().sum::<f64>() - before),
        );
        assert!(wanted.abs() > 1e-3 && (found - wanted).abs() < 1e-10, "{found} for {wanted}");
    }
}

fn keeps_the_contract<B: BlockModel>(fresh: impl Fn(f64) -> B) {
    let (mut blocks, times, wave) =
        (fresh(0.3), equal_steps(1e5, 5), |time: f64| 0.4 + 0.2 * (time / 3e4).sin());
    let taken = history(&mut blocks, &times, wave)[4];
    let mut content = [Content::default()];
    blocks.survey(&mut content);
    assert!(taken > 0.01 && (content[0].amount[0] - 0.3 - taken).abs() < 1e-14);

    // Above all that the block has seen, where the history's clock depends on the unknown.
    let slope = exchange(&mut blocks, 1e4, 0.83).derivative[0][1];
    let [above, below] = [1e-6, -1e-6].map(|change| {
        let mut exchange = [Exchange::default()];
        blocks.linearize(&mut [[PRESSURE, 0.83 + change]], EXACT, &mut exchange);
        exchange[0].amount[0]
    });
    assert!(((above - below) / 2e-6 / slope - 1.0).abs() < 1e-5, "{slope}");

    let (mut state, mut other) = (vec![0.0; blocks.state_width()], fresh(0.6));
    blocks.save(&mut state);
    other.restore(&state);
    assert_eq!(history(&mut blocks, &times, wave), history(&mut other, &times, wave));
}

#[test]
fn the_uptake_is_the_rise_of_content_has_the_right_slope_and_survives_a_restore() {
    for reach in [Reach::Block, Reach::HalfSpace] {
        for clock in CLOCKS {
            keeps_the_contract(|start| {
                with_kernel(&corey(), Diffusion { shape: None, reach, clock }, [1e-14; 3], start)
            });
        }
    }
    for unknown in [Unknown::Potentials, Unknown::Saturation] {
        keeps_the_contract(|start| column(unknown, start));
    }
}
