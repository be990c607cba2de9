//! The method of Arbogast (1989).

use super::coupled::{errors, manufactured};
use super::{drift, plain, uniform_flow};
use crate::support::{Job, gap, near, orders};

const PULSE: &str = "arbogast-1989/drifting-pulse";
const GALERKIN: &str = "solver.scheme='galerkin'";
const FEET: &str = "solver.scheme='characteristics'";

#[test]
fn the_flow_through_the_blocks_carries_solute_only_with_the_first_order_coupling() {
    for (coupling, speed) in [("first-order", 6e-6), ("first-order-as-printed", 6e-6), ("zeroth-order", 5e-6)]
    {
        for scheme in [FEET, GALERKIN] {
            let job = Job::new(PULSE).set(&[
                scheme,
                &format!("solver.coupling='{coupling}'"),
                "time.steps=50",
                "blocks.0.cells=4",
            ]);
            near(&drift(&job.run_leaky(&[]), 0.5, [0.1; 2])[..1], &[speed], 0.005);
        }
    }
}

#[test]
fn still_blocks_spread_a_pulse_by_their_mean_delay_once_the_steps_are_extrapolated() {
    let blocks = [
        "blocks.0.shape='box'",
        "blocks.0.size=[0.1, 0.1]",
        "blocks.0.permeability=0",
        "blocks.0.diffusion=1e-8",
    ];
    let spreading = |steps: u32| {
        let job =
            Job::new(PULSE).set(&blocks).set(&["solver.coupling='zeroth-order'", "solute.diffusion=1e-7"]);
        drift(&job.set(&[&format!("time.steps={steps}")]).run_leaky(&[]), 0.5, [0.1; 2])[1]
    };
    let wanted = 1e-12 * 0.1 * (0.035_144_3 * 0.01 / 1e-8) / 0.2_f64.powi(3) + 0.1 * 1e-7 / 0.2;
    near(&[2.0 * spreading(200) - spreading(100)], &[wanted], 0.02);
}

#[test]
fn feet_five_cells_away_move_a_profile_unchanged_across_ranks() {
    let more = "solute = {}\ninitial.concentration.formula = 'exp(-(x - 9)^2) * (1 + y)'\ntime = { end = 20, steps = 4 }";
    let job = plain("[48, 3]", "[48, 3]", &(uniform_flow([1.0, 0.0]) + more))
        .set(&[FEET, "solver.tolerance=1e-14"])
        .on(3)
        .run(&[]);
    let fields = job.field("concentration").1;
    (0..3).for_each(|row| {
        assert!(gap(&fields[0][48 * row..][..28], &fields[1][48 * row + 20..][..28]) < 1e-12)
    });
}

#[test]
fn feet_smear_a_pulse_that_the_blocks_hold_back() {
    let lumped =
        ["blocks.0.transfer='warren-root'", "blocks.0.shape_factor=1e9", "solver.coupling='zeroth-order'"];
    let job = Job::new(PULSE).set(&lumped).set(&["solute.diffusion=0", "time.steps=40"]).run_leaky(&[]);
    near(&drift(&job, 0.5, [0.1; 2]), &[5e-6, 1e-12 * 5e4 * 0.1 / (2.0 * 0.1 * 0.2 * 0.2)], 0.01);
}

#[test]
fn the_manufactured_flood_converges_in_the_mesh_and_in_both_steps() {
    for scheme in [GALERKIN, FEET] {
        let [coarse, fine] = [6, 12].map(|cells| errors(&manufactured(cells, 2 * cells * cells, &[scheme])));
        assert!(orders(coarse, fine).iter().all(|order| *order > 1.8), "{scheme}: {coarse:?} and {fine:?}");
    }
    let field = |steps: usize, more: &[&str]| {
        manufactured(6, steps, &[&[GALERKIN], more].concat()).last_field("concentration")
    };
    let [long, middle, short] = [32, 64, 128].map(|steps| field(steps, &[]));
    assert!(orders([gap(&long, &middle)], [gap(&middle, &short)])[0] > 0.9);
    // The first pressure step shrinks with the square of the others.
    let nested = |every: usize, first: usize| {
        field(
            256,
            &[&format!("solver.pressure_every={every}"), &format!("solver.first_pressure_after={first}")],
        )
    };
    let (often, seldom) = (nested(1, 1), [nested(28, 4), nested(14, 1)]);
    let [coarse, fine] = seldom.map(|own| [gap(&own, &often)]);
    assert!(orders(coarse, fine)[0] > 1.8, "{coarse:?} and {fine:?}");
}

#[test]
fn the_blocks_converge_at_second_order_in_their_mesh() {
    let [coarse, middle, fine] = [4, 8, 16].map(|cells| {
        let blocks = [
            "blocks.0.size=0.5",
            "blocks.0.diffusion=2e-7",
            "blocks.0.grading=1",
            &format!("blocks.0.cells={cells}"),
        ];
        Job::new(PULSE).set(&blocks).set(&[GALERKIN, "time.steps=20"]).run(&[]).last_field("concentration")
    });
    assert!(orders([gap(&coarse, &middle)], [gap(&middle, &fine)])[0] > 1.8);
}

#[test]
fn mixed_elements_give_the_exact_cell_means_under_a_uniform_source() {
    let more =
        "solute = {}\ntime.end = 1\nboundaries = [{ at = 'x-', pressure = 0 }, { at = 'x+', pressure = 0 }]";
    let job =
        plain("[5, 2]", "[5, 2]", more).set(&["rock.source=2e-9", "solver.pressure='mixed'"]).on(2).run(&[]);
    let mean = |x: f64| x * (5.0 - x) - 1.0 / 12.0;
    near(&job.last_field("pressure_Pa")[..5], &[0.5, 1.5, 2.5, 3.5, 4.5].map(mean), 1e-9);
}

fn five_spot(overrides: &[&str]) -> Job {
    let rough = "blocks.0.permeability={ formula = '5e-14 * (1.2 + sin(x / 7) * cos(y / 5))' }";
    Job::new("arbogast-1989/five-spot")
        .set(&[rough, "blocks.0.cells=2", "time.end='50 d'", "time.steps=10"])
        .set(overrides)
}

#[test]
fn the_repaired_coupling_keeps_a_constant_and_the_printed_one_does_not() {
    let strays = |coupling: &str| {
        let job =
            five_spot(&["initial.concentration=1", &format!("solver.coupling='{coupling}'")]).run_leaky(&[]);
        gap(&job.last_field("concentration"), &[1.0; 64])
    };
    assert!(strays("first-order") < 1e-10 && strays("first-order-as-printed") > 1e-3);
}

#[test]
fn galerkins_method_conserves_what_the_blocks_exchange_and_the_feet_report_their_loss() {
    for coupling in ["first-order", "first-order-as-printed", "zeroth-order"] {
        let job =
            five_spot(&[GALERKIN, "solute.decay=1e-7", &format!("solver.coupling='{coupling}'")]).run(&[]);
        assert!(job.number("mass_balance_error") < 1e-10 && job.last("solute_in_blocks_m3") > 1.0);
    }
    let job = five_spot(&[]).run_leaky(&[]);
    let lost = 1.0
        - (job.last("solute_in_place_m3") + job.last("solute_produced_m3")) / job.last("solute_injected_m3");
    near(&[job.last("mass_balance_error")], &[lost.abs()], 0.1);
}

#[test]
fn a_block_is_factorised_once_in_a_pressure_step_on_any_ranks() {
    let [one, several] =
        [1, 3].map(|ranks| five_spot(&["solver.first_pressure_after=2"]).on(ranks).run_leaky(&[]));
    // Pressure steps of 2, 4 and 4 steps; 64 cells with 4 points.
    assert_eq!([&one, &several].map(|job| job.number("block_factorisations")), [3.0 * 256.0; 2]);
    assert!(gap(&one.last_field("concentration"), &several.last_field("concentration")) < 1e-8);
}

#[test]
fn the_tracer_column_is_followed_with_steps_by_error_control() {
    for scheme in [GALERKIN, FEET] {
        let job = Job::new("tracer-column")
            .set(&[scheme, "grid.cells.0=50", "grid.size.0=10", "time.end=3e6"])
            .run_leaky(&[]);
        assert!(
            gap(&job.column("P.concentration"), &[0.0, 0.00054, 0.14473, 0.45943]) < 0.02,
            "{:?}",
            job.column("P.concentration")
        );
    }
}
