//! The answer and the work do not depend on the number of ranks.

use crate::support::{Job, gap, relative_gap};

const TIGHT: [&str; 2] =
    ["solver.tolerance=1e-10", "time={ end = \"1000 d\", report_every = \"250 d\", steps = 20 }"];

fn agree(case: impl Fn() -> Job, counts: &[usize]) {
    let one = case().run(&[]);
    for &ranks in counts {
        let many = case().on(ranks).run(&[]);
        assert!(relative_gap(&many.oil(), &one.oil()) < 1e-8, "{ranks} ranks");
        for field in ["cell_number", "pressure_Pa", "water_saturation", "block_water_saturation"] {
            assert!(
                relative_gap(&many.field(field).1.concat(), &one.field(field).1.concat()) < 1e-8,
                "{field} on {ranks} ranks"
            );
        }
    }
}

#[test]
fn a_flood_with_inactive_cells_is_the_same_on_1_2_and_4_ranks() {
    let uneven = [
        "grid.active={ formula = \"(x - 150)^2 + (y - 120)^2 - 60^2\" }",
        "fractures.permeability.x={ formula = \"5e-13 * exp(2 * sin(x / 40 + y / 25))\" }",
    ];
    agree(|| Job::new("five-spot").set(&TIGHT).set(&uneven), &[2, 4]);
}

#[test]
fn the_papers_section_is_the_same_on_1_2_and_4_ranks() {
    agree(|| Job::new("waterflood-section").set(&TIGHT).set(&["blocks.0.cells=[2, 2, 4]"]), &[2, 4]);
}

/// With one cell to a rank, each well has its completions on three ranks, and two ranks have nothing.
#[test]
fn there_may_be_more_ranks_than_cells() {
    agree(
        || {
            Job::new("tall-blocks").set(&TIGHT).set(&[
                "grid.cells=[2, 1, 3]",
                "wells.1.column=[2, 1]",
                "wells.1.layers=[1, 3]",
            ])
        },
        &[4, 8],
    );
}

#[test]
fn arrays_from_a_file_reach_their_cells() {
    let job = Job::new("five-spot").set(&["time.end=\"100 d\""]);
    let (file, numbers) = (job.scratch.path().join("arrays.inc"), || 1..=675_u32);
    let array = |keyword: &str, value: fn(u32) -> f64| {
        format!("{keyword}\n{}/\n", numbers().map(|cell| format!("{}\n", value(cell))).collect::<String>())
    };
    std::fs::write(&file, array("ACTNUM", |cell| f64::from(cell % 7 != 3)) + &array("SWAT", f64::from))
        .unwrap();
    let from = |keyword: &str| format!("{{ file = {file:?}, keyword = \"{keyword}\", scale = 1e-3 }}");
    let job = job
        .set(&[
            &format!("grid.active={}", from("ACTNUM")),
            &format!("initial.water_saturation.fractures={}", from("SWAT")),
        ])
        .on(4)
        .run(&[]);
    let active: Vec<f64> = numbers().filter(|cell| cell % 7 != 3).map(f64::from).collect();
    assert_eq!(job.field("cell_number").1[0], active);
    assert!(
        gap(&job.field("water_saturation").1[0], &active.iter().map(|cell| 1e-3 * cell).collect::<Vec<_>>())
            < 1e-15
    );
}

#[test]
fn ranks_share_the_cost_of_the_blocks_and_not_the_cells() {
    let west = [
        "regions=[{ name = \"west\", box = [[0, 0, 0], [100, 300, 9e3]] }]",
        "blocks.0.region=west",
        "blocks.0.cells=200",
        "blocks.0.grading=1.02",
    ];
    let record = Job::new("five-spot").set(&west).set(&["time.end=\"1 d\""]).on(3).run(&[]).record();
    let spread = |name: &str| {
        let each: Vec<f64> = record["partition"][name]
            .as_array()
            .unwrap()
            .iter()
            .map(|value| value.as_f64().unwrap())
            .collect();
        each.iter().copied().fold(0.0, f64::max) / (each.iter().sum::<f64>() / 3.0)
    };
    assert!(spread("cost") < 1.03 && spread("cells") > 1.2, "{}", record["partition"]);
}

fn iterations_stay_within_a_third_more(counts: &[usize]) {
    let case = || {
        Job::new("five-spot").set(&[
            "grid.cells=[45, 45, 6]",
            "wells.1.column=[45, 45]",
            "time.end=\"200 d\"",
            "output.fields=false",
        ])
    };
    let one = case().run(&[]);
    for &ranks in counts {
        let many = case().on(ranks).run(&[]);
        for count in ["newton_iterations", "linear_iterations"] {
            assert!(
                many.number(count) <= 1.3 * one.number(count),
                "{count} on {ranks} ranks: {} for {}",
                many.number(count),
                one.number(count)
            );
        }
    }
}

#[test]
fn iterations_hardly_grow_up_to_8_ranks() {
    iterations_stay_within_a_third_more(&[2, 8]);
}

#[test]
#[ignore = "long"]
fn iterations_hardly_grow_up_to_64_ranks() {
    iterations_stay_within_a_third_more(&[16, 64]);
}

#[test]
#[ignore = "long"]
fn a_million_cells_are_spread_evenly_and_fit_their_estimate() {
    let job = Job::new("five-spot")
        .set(&["grid.repeat=[40, 40]", "blocks.0.cells=12", "time={ end = \"1 h\", steps = 2 }"])
        .on(8)
        // As a long run does sooner or later, so that all of the Krylov vectors are in use.
        .run(&["--", "-ksp_rtol", "1e-11"]);
    let peaks: Vec<f64> = job.record()["peak_memory_bytes"]
        .as_array()
        .unwrap()
        .iter()
        .map(|peak| peak.as_f64().unwrap())
        .collect();
    let total: f64 = peaks.iter().sum();
    assert!(
        total < 5000.0 * job.number("cells") && peaks.iter().all(|peak| *peak < 1.3 * total / 8.0),
        "{peaks:?}"
    );
    let said = crate::support::succeeds(&mut job.on(1).command("check", &[]));
    let estimate: f64 = said.split("about ").nth(1).unwrap().split(" GiB").next().unwrap().parse().unwrap();
    assert!(
        (0.8..1.25).contains(&((estimate * 2_f64.powi(30) + 7.0 * 50e6) / total)),
        "{estimate} GiB for {total} bytes"
    );
}
