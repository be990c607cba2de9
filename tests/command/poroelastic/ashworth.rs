//! The four tests of Ashworth and Doster (2020). They are one-dimensional, and the pressures wanted here come from
//! inverting their Laplace transforms.

use super::{INSTANT, at_times, solved};
use crate::support::{Job, gap, near};

const TIMES: [f64; 5] = [1e-3, 1e-2, 0.1, 1.0, 10.0];

fn megapascals(job: &Job, name: &str, times: &[f64]) -> Vec<f64> {
    at_times(job, name, times).into_iter().map(|pressure| pressure / 1e6).collect()
}

#[test]
fn the_pressures_follow_the_laplace_solution_and_the_strains_add_up() {
    let wanted = [
        [[1.9994, 1.9907, 1.9060, 1.2337, 0.0159], [0.1028, 0.0194, 0.0186, 0.0120, 0.0002]],
        [[0.7213, 0.6685, 0.5616, 0.4327, 0.0320], [1.5980, 1.0217, 0.0071, 0.0038, 0.0003]],
        [[0.6073, 0.5399, 0.5157, 0.4526, 0.1225], [0.7173, 0.1500, 0.0022, 0.0020, 0.0005]],
        [[0.6389, 0.6426, 0.6791, 0.9826, 1.2081], [1.9835, 1.9827, 1.9743, 1.9037, 0.9956]],
    ];
    for (test, [blocks, fractures]) in (1..).zip(wanted) {
        let job = solved(Job::new(&format!("ashworth-2020/test-{test}")).set(&["grid.cells=[1, 30]"]));
        for (name, wanted) in [("base.block_pressure_Pa", blocks), ("base.pressure_Pa", fractures)] {
            assert!(
                gap(&megapascals(&job, name, &TIMES), &wanted) < 0.004,
                "test {test}: {:?}",
                megapascals(&job, name, &TIMES)
            );
        }
        let [whole, of_fractures, of_blocks] =
            ["volumetric", "fracture", "block"].map(|name| job.column(&format!("base.{name}_strain")));
        let last = whole.len() - 1;
        if test > 1 {
            near(&whole[last..], &[[-1.0672e-4, -5.450e-5, -5.864e-4][test - 2]], 1e-3);
        }
        if test == 3 {
            let sum: Vec<f64> =
                of_fractures.iter().zip(&of_blocks).map(|(one, other)| 0.001 * one + 0.999 * other).collect();
            near(&sum, &whole, 1e-9);
            // The blocks swell as the fractures drain, and shrink later; the fractures do the opposite.
            assert!(of_blocks[9] > 0.9 * of_blocks[0] && of_blocks[last] < of_blocks[0]);
            assert!(of_fractures[9] < of_fractures[0] && of_fractures[last] > 0.7 * of_fractures[9]);
        }
    }
}

#[test]
fn the_undrained_state_is_the_same_on_any_mesh() {
    let wanted = [
        (2, "simplices", [0.7211e6, 1.5985e6, -5.030e-5]),
        (3, "hexagons", [0.6090e6, 0.7321e6, -4.181e-5]),
        (4, "hexagons", [0.6385e6, 1.9836e6, -4.457e-5]),
    ];
    for (test, cells, wanted) in wanted {
        let changes =
            [INSTANT, &format!("grid.{cells}=true"), "grid.widths={ x = [1, 3], y = [5, 1, 2, 9, 4] }"];
        let job = solved(Job::new(&format!("ashworth-2020/test-{test}")).set(&changes));
        for (name, wanted) in
            ["block_pressure_Pa", "pressure_Pa", "volumetric_strain"].into_iter().zip(wanted)
        {
            let found = &job.field(name).1[0];
            near(found, &vec![wanted; found.len()], 2e-4);
        }
    }
}

/// In layers, the strain along them is shared and the stress across them is. That fixes each layer's own strain.
#[test]
fn the_recovered_strains_are_those_of_meshed_layers() {
    let dual = solved(Job::new("ashworth-2020/test-3").set(&[
        INSTANT,
        "bulk.method=periodic-cell",
        "grid.cells=[1, 1]",
    ]));
    let meshed = Job::new("ashworth-2020/meshed-3").set(&[
        INSTANT,
        "grid.cells=[20, 1]",
        "grid.widths.y=[1]",
        "grid.size=[0.1, 0.1]",
    ]);
    let plate = ["boundaries.2.displacement={ y = 0 }", "boundaries.3.rigid=true"];
    let meshed = solved(meshed.set(&plate));
    let first = |job: &Job, names: [&str; 4]| names.map(|name| job.column(name)[0]);
    near(
        &first(
            &dual,
            ["base.pressure_Pa", "base.block_pressure_Pa", "base.fracture_strain", "base.block_strain"],
        ),
        &first(
            &meshed,
            [
                "fractures.pressure_Pa",
                "blocks.pressure_Pa",
                "fractures.volumetric_strain",
                "blocks.volumetric_strain",
            ],
        ),
        1e-5,
    );
}

#[test]
#[ignore = "three runs of 12,000 unknowns over eight decades of time"]
fn meshed_fractures_show_what_one_pressure_in_a_block_cannot() {
    let meshed = |test: u8, end: f64| {
        Job::new(&format!("ashworth-2020/meshed-{test}")).set(&[&format!("time.end={end}")]).run(&[])
    };
    let rigid = meshed(1, 10.0);
    assert!(
        gap(&megapascals(&rigid, "blocks.pressure_Pa", &TIMES[1..]), &[1.8776, 1.5910, 0.8429, 0.0105])
            < 0.05
    );
    assert!(
        gap(&megapascals(&rigid, "fractures.pressure_Pa", &TIMES[1..]), &[0.1423, 0.0405, 0.0093, 0.0001])
            < 0.05
    );
    let rise = |job: Job| {
        ["fractures.pressure_Pa", "blocks.pressure_Pa"]
            .map(|name| job.column(name))
            .map(|all| all.iter().fold(0.0_f64, |most, one| most.max(one / all[0] - 1.0)))
    };
    let (crossed, layered) = (rise(meshed(2, 0.01)), rise(meshed(3, 0.01)));
    assert!(
        crossed.iter().all(|&rise| rise > 0.1) && layered.iter().all(|&rise| rise < 5e-3),
        "{crossed:?} {layered:?}"
    );
}
