//! The block kernels on each vector path, as ratios to the scalar path and to this machine's limits.

use std::hint::black_box;
use std::time::Instant;

use fissura_blocks::{
    Block, BlockMesh, BlockModel, BoxSymmetry, Exchange, MeshedBlocks, Request, Settings, Shape,
};
use fissura_lanes::{Kernel, Path, Real};
use fissura_physics::laws::{self, EndPoints};
use fissura_physics::{Fluid, Medium, Weighting};

/// The active cells of the Egg model (Jansen et al. 2014), each with a 12-cell block.
const FIELD: usize = 18_553;
/// Vector instructions that the chain kernel needs for one node, estimated from its source: arithmetic,
/// comparisons, conversions and shuffles, but no loads or stores.
const OPERATIONS_PER_NODE: f64 = 205.0;
/// What a linearisation reads or writes of one node.
const BYTES_PER_NODE: usize = 80;
const REQUEST: Request = Request { tolerance: 1e-2, stiffness: None };

fn medium(residual: f64, exponents: [f64; 3], capillary: f64) -> Medium {
    let fluid = |density, viscosity| Fluid {
        density,
        viscosity,
        compressibility: 1e-10,
        reference_pressure: 4e7,
        variation: fissura_physics::Variation::None,
    };
    let ends = EndPoints { residual_water: residual, residual_oil: residual, water: 1.0, oil: 1.0 };
    let curves = laws::corey(ends, exponents, [capillary, 0.0]).expect("the curves are valid");
    Medium::new([fluid(1000.0, 1e-3), fluid(900.0, 5e-3)], curves, 0.0, 4e7)
}

/// The best of several timings, in seconds.
fn best(mut work: impl FnMut()) -> f64 {
    let (started, mut best, mut rounds) = (Instant::now(), f64::INFINITY, 0);
    while rounds < 5 || started.elapsed().as_secs_f64() < 0.5 {
        let round = Instant::now();
        work();
        (best, rounds) = (best.min(round.elapsed().as_secs_f64()), rounds + 1);
    }
    best
}

/// Nanoseconds a node for one linearisation, curves included, of blocks at all stages of imbibition.
fn kernel(path: Path, mesh: &BlockMesh, count: usize) -> f64 {
    let (medium, fracture_medium) = (medium(0.2, [3.0, 2.0, 3.0], 6e4), medium(0.0, [1.0; 3], 0.0));
    let scatter = |cell: usize| (cell * 7919 % 1000) as f64 / 1000.0;
    let block = |cell| Block {
        cell,
        pores: 46.0,
        conductance: [1e-15 * 100_f64.powf(scatter(cell) - 0.5); 3],
        fall: 20.0,
        top: 0.0,
    };
    let settings = Settings { medium, fracture_medium, weighting: Weighting::Upstream, path };
    let mut blocks =
        MeshedBlocks::new(settings, mesh.clone(), &(0..count).map(block).collect::<Vec<_>>(), |_, _| {
            [4e7, 0.25]
        });
    let mut fractures: Vec<[f64; 2]> = (0..count).map(|cell| [4e7, 0.1 + 0.8 * scatter(3 * cell)]).collect();
    let mut exchange = vec![Exchange::default(); count];
    for _ in 0..12 {
        blocks.begin(1e6, 0.0);
        while blocks.linearize(&mut fractures, REQUEST, &mut exchange).unsettled > 0 {}
        blocks.commit(&fractures, &mut vec![[0.0; 2]; count]);
    }
    // A short step, which every block solves in one pass.
    let mut passes = 0;
    let seconds = best(|| {
        blocks.begin(1e4, 0.01);
        passes = blocks.linearize(&mut fractures, REQUEST, &mut exchange).factorisations;
    });
    1e9 * seconds / (passes * mesh.nodes()) as f64
}

/// Independent chains of additions and multiplications; returns the seconds for one lane of one instruction.
struct Peak;

impl Kernel for Peak {
    type Output = f64;

    #[inline(always)]
    fn run<V: Real>(self) -> f64 {
        const ROUNDS: usize = 2_000_000;
        let (mut chains, step) = (black_box([V::splat(1.0); 12]), black_box(V::splat(1e-9)));
        let started = Instant::now();
        for _ in 0..ROUNDS {
            for chain in 0..6 {
                chains[chain] = chains[chain].times_plus(step, step);
                chains[chain + 6] = chains[chain + 6] + step;
            }
        }
        black_box(chains);
        started.elapsed().as_secs_f64() / (12 * ROUNDS * V::WIDTH) as f64
    }
}

fn main() {
    let spheres = BlockMesh::shells(Shape::Sphere, 12, 1.3);
    let boxes = BlockMesh::cuboid([4, 4, 10], 1.5, BoxSymmetry { square: true, ..BoxSymmetry::default() });
    let workloads = [
        ("12-cell spheres, in cache", &spheres, 256),
        ("12-cell spheres, field size", &spheres, FIELD),
        ("4x4x10 boxes", &boxes, 400),
    ];
    println!("{:<30}{:<10}{:>10}{:>16}", "blocks", "path", "ns a node", "over scalar");
    let mut field = 0.0;
    for (name, mesh, count) in workloads {
        let times: Vec<(Path, f64)> =
            Path::available().into_iter().map(|path| (path, kernel(path, mesh, count))).collect();
        for &(path, time) in &times {
            println!("{name:<30}{:<10}{time:>10.2}{:>16.2}", path.name(), times[0].1 / time);
            field = if count == FIELD { time } else { field };
        }
    }

    let mut numbers = vec![1.0_f64; FIELD * 12 * BYTES_PER_NODE / 8];
    let memory = 1e9 * best(|| black_box(&mut numbers).iter_mut().for_each(|number| *number += 1.0))
        / (FIELD * 12) as f64;
    let arithmetic =
        1e9 * OPERATIONS_PER_NODE * (0..5).map(|_| Path::widest().run(Peak)).fold(f64::INFINITY, f64::min);
    println!("\nAt field size on {}:", Path::widest().name());
    for (limit, time) in [("memory bandwidth", memory), ("arithmetic", arithmetic)] {
        println!(
            "  the {limit} limit is {time:.2} ns a node; the kernel reaches {:.0}% of it",
            100.0 * time / field
        );
    }
}
