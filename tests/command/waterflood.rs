//! Whole floods: exact solutions, limits, the orderings of Douglas, Hensley and Arbogast (1991), and work.

use crate::support::{Job, column, gap, relative_gap};

/// The pore volume of the paper's section (m3).
const PORES: f64 = 6300.0;
const COARSE_BLOCKS: &str = "blocks.0.cells=[2, 2, 4]";

/// The oil recovered in pore volumes, at every tenth of a pore volume injected.
fn recovery(name: &str, overrides: &[&str]) -> Vec<f64> {
    let job = Job::new(&format!("douglas-1991/{name}")).set(&["output.fields=false"]).set(overrides).run(&[]);
    assert!(job.number("mass_balance_error") < 1e-8);
    job.oil().iter().map(|oil| oil / PORES).collect()
}

/// With straight curves and a viscosity ratio of 4, `S(x) = (sqrt(4 t / x) - 1) / 3` at t pore volumes.
#[test]
fn buckley_leverett_is_met() {
    let job = Job::new("buckley-leverett").run(&[]);
    assert!((job.last("oil_produced_m3") / 20.0 - 2.0 / 3.0).abs() < 0.01, "{:?}", job.oil());
    let job = Job::new("buckley-leverett").set(&["time.steps=1000"]).run(&[]);
    let profile = job.out().join("profile.csv");
    let exact: Vec<f64> =
        column(&profile, "x_m")[35..].iter().map(|x| ((400.0 / x).sqrt() - 1.0) / 3.0).collect();
    assert!(gap(&column(&profile, "water_saturation")[35..], &exact) < 0.015);
    assert_eq!(job.last("middle.water_saturation"), column(&profile, "water_saturation")[50]);
}

#[test]
fn buckley_leverett_converges_at_nearly_first_order() {
    let errors = [100, 400].map(|cells| {
        let job = Job::new("buckley-leverett")
            .set(&[&format!("grid.cells=[{cells}]"), &format!("time.steps={cells}")])
            .run(&[]);
        (job.last("oil_produced_m3") / 20.0 - 2.0 / 3.0).abs()
    });
    let order = (errors[0] / errors[1]).log(4.0);
    assert!((0.75..1.1).contains(&order), "{errors:?}");
}

#[test]
fn a_reservoir_at_rest_stays_so() {
    let rest = [
        "wells=[]",
        "boundaries=[]",
        "initial={ pressure = \"100 bar\", contact = \"1009 m\" }",
        "time.end=\"2 yr\"",
        COARSE_BLOCKS,
    ];
    let compressible = [
        "water.compressibility=4.5e-10",
        "oil.compressibility=1e-9",
        "water.reference_pressure=9e6",
        "oil.reference_pressure=9e6",
    ];
    for (name, fluids) in [
        ("base", &[][..]),
        ("producer-up-dip", &[]),
        ("producer-down-dip", &compressible),
        ("limit-model", &[]),
    ] {
        let job = Job::new(&format!("douglas-1991/{name}")).set(&rest).set(fluids).on(2).run(&[]);
        for field in ["water_saturation", "block_water_saturation"] {
            let (_, series) = job.field(field);
            assert!(gap(&series[0], &[series[0][0]; 400]) > 0.3, "the transition zone lies inside the grid");
            assert!(gap(&series[4], &series[0]) < 1e-8, "{name}, {field}: {:e}", gap(&series[4], &series[0]));
        }
    }
}

/// The blocks can hold more than the fractures have, so they must end with all the water and no more.
#[test]
fn sealed_blocks_drink_their_fractures_dry() {
    let sealed = [
        "wells=[]",
        "water.compressibility=0",
        "oil.compressibility=0",
        "initial.water_saturation.fractures=1",
    ];
    let job = Job::new("five-spot")
        .set(&sealed)
        .set(&["time={ end = \"3000 d\", report_every = \"100 d\" }"])
        .run(&[]);
    assert!((job.last("water_in_blocks_m3") / (1.35e6 * (0.2 * 0.2 + 0.01)) - 1.0).abs() < 1e-7);
}

#[test]
fn small_blocks_tend_to_the_limit_model() {
    let shorter = "time.end=\"10 yr\"";
    let limit = recovery("limit-model", &[shorter]);
    for name in ["base", "small-block-model"] {
        let gaps = ["1 m", "1 cm"].map(|size| {
            gap(&recovery(name, &[shorter, COARSE_BLOCKS, &format!("blocks.0.size={size}")]), &limit)
        });
        assert!(gaps[1] < 0.01 && gaps[1] < 0.3 * gaps[0], "{name}: {gaps:?}");
    }
}

#[test]
fn the_limit_model_holds_without_capillary_pressure_in_the_fractures() {
    let [limit, small] = ["blocks.0.transfer=limit", "blocks.0.size=\"1 mm\""]
        .map(|blocks| Job::new("five-spot").set(&[blocks]).run(&[]).oil());
    assert!(relative_gap(&limit, &small) < 0.005);
}

/// The numbers come from an independent, fully coupled solver on the same meshes.
#[test]
fn the_papers_orderings_hold() {
    let flood = |name: &str| recovery(name, &[COARSE_BLOCKS]);
    let base = flood("base");
    for (name, wanted) in [
        ("base", [0.491, 0.589, 0.618]),
        ("small-block-model", [0.456, 0.553, 0.605]),
        ("viscous-oil", [0.294, 0.391, 0.490]),
    ] {
        let got = if name == "base" { base.clone() } else { flood(name) };
        assert!(gap(&[got[10], got[20], got[40]], &wanted) < 0.005, "{name}: {got:?}");
    }
    // The oil that can move at all: 0.6 of the blocks' pores and 0.9727 of the fractures'.
    assert!(base[40] < (0.6 * 6000.0 + 0.9727 * 300.0) / PORES);
    let curves = [base[20], flood("curves-2-4")[20], flood("curves-type-ii")[20], flood("curves-3-3")[20]];
    assert!(
        (curves[0] - curves[1]).abs() < 0.005 && curves[1] > curves[2] && curves[2] > curves[3],
        "{curves:?}"
    );
    assert!(flood("producer-up-dip")[10] > base[10] && base[10] > flood("producer-down-dip")[10]);
    assert!(flood("permeable-fractures")[2] < base[2]);
}

#[test]
fn the_section_takes_steps_of_146_days() {
    let job = Job::new("waterflood-section").set(&["time.steps=50"]).run(&[]);
    assert_eq!((job.number("steps"), job.number("steps_cut")), (50.0, 0.0));
    assert!((job.last("oil_produced_m3") / PORES - 0.618).abs() < 0.002);
}

#[test]
fn a_step_that_fails_is_cut_and_the_run_recovers() {
    let cut = Job::new("five-spot").set(&["solver.max_iterations=2", "time.first_step=\"10 d\""]).run(&[]);
    assert!(cut.number("steps_cut") > 0.0);
    assert!(relative_gap(&cut.oil(), &Job::new("five-spot").run(&[]).oil()) < 1e-3);
}

#[test]
fn the_default_tolerance_costs_no_accuracy() {
    let [loose, tight] = ["1e-2", "1e-7"].map(|tolerance| {
        Job::new("five-spot").set(&["time.steps=60", &format!("solver.tolerance={tolerance}")]).run(&[])
    });
    assert!(relative_gap(&loose.oil(), &tight.oil()) < 2e-4);
}

/// Extra work fails here without a stopwatch. The limits are about a tenth above the present counts.
#[test]
fn the_work_stays_within_its_counts() {
    let limits = [
        ("five-spot", [310.0, 385.0, 700.0, 470.0]),
        ("tall-blocks", [310.0, 365.0, 1000.0, 490.0]),
        ("waterflood-section", [760.0, 1600.0, 3050.0, 1060.0]),
    ];
    for (name, most) in limits {
        let job = Job::new(name).run(&[]);
        let [steps, newton, linear, passes] =
            ["steps", "newton_iterations", "linear_iterations", "block_factorisations"]
                .map(|count| job.number(count));
        let counts = [steps, newton, linear, passes / job.number("cells")];
        assert!(counts.iter().zip(most).all(|(count, most)| *count <= most), "{name}: {counts:?}");
    }
}

#[test]
fn equivalent_descriptions_of_the_blocks_give_the_same_flood() {
    let flood = |overrides: &[&str]| {
        Job::new("five-spot").set(&["time.steps=30", "solver.tolerance=1e-7"]).set(overrides).run(&[]).oil()
    };
    let family = |more: &str| {
        format!(
            "{{ shape = \"sphere\", cells = 16, grading = 1.3, porosity = 0.2, curves = \"curves/water-wet-block.csv\", {more} }}"
        )
    };
    let same = "size = 3, permeability = \"1 mD\"";
    let regions = "regions=[{ name = \"west\", box = [[0, 0, 0], [100, 300, 9e3]] }, { name = \"east\", box = [[100, 0, 0], [300, 300, 9e3]] }]";
    let pair = |one: &str, other: &str| {
        format!("blocks=[{}, {}]", family(&format!("{same}, {one}")), family(&format!("{same}, {other}")))
    };
    // Only permeability over squared size matters, so these blocks differ from cell to cell and act alike.
    let varying = family(
        "size.formula = \"3 * (1 + x / 100)\", permeability.formula = \"9.869233e-16 * (1 + x / 100)^2\"",
    );
    let whole = flood(&[]);
    let descriptions: [&[&str]; 4] = [
        &[&pair("fraction = 0.3", "fraction = 0.7")],
        &[regions, &pair("region = \"west\"", "region = \"east\"")],
        &[&format!("blocks=[{varying}]")],
        &["solver.vector_path=portable"],
    ];
    for overrides in descriptions {
        assert!(relative_gap(&flood(overrides), &whole) < 1e-6, "{overrides:?}");
    }
}
