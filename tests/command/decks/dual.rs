//! The dual-porosity keywords, against decks of one porosity and exact states.

use super::{PARTS, Parts, flood};
use crate::support::{gap, near, relative_gap};

const TIGHT: [&str; 2] = ["solver.tolerance=1e-5", "time.steps=50"];
const TWO_CURVES: &str = "SWOF\n0.2 0 1 0.5\n0.5 0.2 0.3 0.1\n0.8 0.6 0 0\n1 1 0 0 /\n0 0 1 0\n1 1 0 0 /\nREGIONS\nSATNUM\n6*1 6*2 /";

#[test]
fn dual_porosity_is_a_second_layer_joined_by_sigma_k_v() {
    let rock = "EQUALS\nPORO 0.2 4* 1 1 /\nNTG 0.5 /\nPERMX 2 /\nPERMY 0 /\nPERMZ 0 /\nPORO 0.01 4* 2 2 /\nNTG 0.8 /";
    // Without NODPPM the fractures' permeability is per pore volume.
    let grid = format!("{rock}\nPERMX 3e4 /\nPERMY 3e4 /\nPERMZ 0 /\n/\nSIGMA\n0.001 /");
    let runspec = "DIMENS\n6 1 2 /\nTABDIMS\n2 /\nNOGRAV";
    let parts = Parts {
        curves: TWO_CURVES,
        schedule: &flood("2 2"),
        solution: "PRESSURE\n6*205 6*200 /\nSWAT\n6*0.25 6*0 /",
        ..PARTS
    };
    let dual =
        Parts { runspec: &format!("{runspec}\nDUALPORO"), grid: &grid, ..parts }.job().set(&TIGHT).run(&[]);

    let joints: String =
        (1..=6).map(|i| format!("{i} 1 1 {i} 1 2 {} /\n", 0.008527017 * 0.001 * 2.0 * 20000.0)).collect();
    let grid = format!("{rock}\nPERMX 300 /\nPERMY 300 /\nPERMZ 0 /\nMULTX 0 4* 1 1 /\n/\nNNC\n{joints}/");
    let single = Parts { runspec, grid: &grid, ..parts }.job().set(&TIGHT).run(&[]);
    for name in ["oil_produced_m3", "water_produced_m3", "I.bhp_Pa"] {
        assert!(relative_gap(&dual.column(name), &single.column(name)) < 1e-4, "{name}");
    }
}

#[test]
fn dual_permeability_is_two_layers_with_wells_in_both() {
    let rock = "EQUALS\nPORO 0.2 4* 1 1 /\nNTG 0.5 /\nPERMX 50 /\nPERMY 20 /\nPERMZ 0 /\nPORO 0.02 4* 2 2 /\nNTG 0.8 /\nPERMX 100 /\nPERMY 100 /\nPERMZ 0 /\nMULTX 0.5 2 4 /\n/\n\
        FAULTS\nF 3 3 1 1 1 1 X- /\n/\nMULTFLT\nF 0.1 /\n/";
    let runspec = "DIMENS\n6 1 2 /\nTABDIMS\n2 /\nNOGRAV";
    let parts = Parts {
        curves: TWO_CURVES,
        schedule: &flood("1 2"),
        solution: "PRESSURE\n12*200 /\nSWAT\n6*0.25 6*0 /",
        ..PARTS
    };
    let grid = format!("NODPPM\n{rock}\nSIGMAV\n6*1e-4 /");
    let dual = Parts { runspec: &format!("{runspec}\nDUALPERM"), grid: &grid, ..parts }
        .job()
        .set(&TIGHT)
        .on(3)
        .run(&[]);

    let joints: String =
        (1..=6).map(|i| format!("{i} 1 1 {i} 1 2 {} /\n", 0.008527017 * 1e-4 * 50.0 * 20000.0)).collect();
    let single =
        Parts { runspec, grid: &format!("{rock}\nNNC\n{joints}/"), ..parts }.job().set(&TIGHT).run(&[]);
    for name in ["oil_produced_m3", "water_produced_m3", "I.bhp_Pa"] {
        assert!(relative_gap(&dual.column(name), &single.column(name)) < 1e-4, "{name}");
    }
}

#[test]
fn gravity_fills_a_block_until_its_capillary_pressure_holds_the_head() {
    // The fracture is so large that it stays full of water.
    for model in ["DUALPORO", "DUALPERM"] {
        let job = Parts {
            runspec: &format!("DIMENS\n1 1 2 /\nTABDIMS\n2 /\n{model}\nGRAVDR"),
            grid: "DPGRID\nPORO\n1e-5 0.5 /\nPERMX\n1 /\nPERMY\n1 /\nPERMZ\n1 /\nSIGMA\n1e-4 /\nDZMTRX\n10 /",
            fluids: "PVTW\n200 1.02 0 0.5 /\nPVCDO\n200 1.25 0 2 /\nROCK\n200 1e-5 /",
            curves: "SWOF\n0.2 0 1 0\n0.8 1 0 -0.6 /\n0 0 1 0\n1 1 0 0 /\nREGIONS\nSATNUM\n1 2 /",
            solution: "PRESSURE\n2*200 /\nSWAT\n0.2 1 /",
            schedule: "TSTEP\n5000 /",
        }
        .job()
        .run(&[]);
        // 0.6 X = head (1 - X)
        let head = (1000.0 - 640.0) * 9.80665 * 10.0 / 1e5;
        near(&job.last_field("block_water_saturation"), &[0.2 + 0.6 * head / (0.6 + head)], 1e-3);
    }
}

#[test]
fn a_discretised_matrix_gives_off_its_fluid_as_diffusion_does() {
    // Water alone: a sphere of 20 m has sigma = 12 / 20^2, and its fracture is held 10 bar lower.
    let job = Parts {
        runspec: "DIMENS\n1 1 2 /\nDUALPORO\nNMATRIX\n30 /\nNOGRAV",
        grid: "DPGRID\nNODPPM\nPORO\n0.2 0.01 /\nPERMX\n1e-3 1e5 /\nPERMY\n2*1e5 /\nPERMZ\n2*1 /\nSIGMA\n0.03 /\nNMATOPTS\nSPHERICAL 0.2 /",
        fluids: "PVTW\n200 1 1e-4 1 /\nPVCDO\n200 1 1e-4 1 /",
        solution: "PRESSURE\n2*200 /\nSWAT\n2*1 /",
        schedule: "WELSPECS\nP G 1 1 1* OIL /\n/\nCOMPDAT\nP 2* 2 2 OPEN 2* 0.2 /\n/\nWCONPROD\nP OPEN BHP 5* 190 /\n/\nTSTEP\n4*10 /",
        ..PARTS
    }
    .job()
    .set(&["time.steps=400"])
    .run(&[]);
    let rate = 9.869233e-19 / (0.2 * 1e-3 * 1e-9) / 100.0 * std::f64::consts::PI.powi(2);
    let left = |time: &f64| {
        (1..200).map(|n| f64::from(n * n)).map(|square| (-square * rate * time).exp() / square).sum::<f64>()
            * 6.0
            / std::f64::consts::PI.powi(2)
    };
    let wanted: Vec<f64> = job.column("time_s")[1..].iter().map(|time| 190e5 + 10e5 * left(time)).collect();
    let found: Vec<f64> = job.field("block_pressure_Pa").1[1..].concat();
    assert!(gap(&found, &wanted) < 0.005 * 10e5, "{found:?} {wanted:?}");
}
