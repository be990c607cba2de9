//! Controls, schedules, completions, fluid tables and the start at rest.

use std::f64::consts::TAU;

use super::{PARTS, Parts, flood};
use crate::support::{DAY, Job, gap, near, relative_gap};

const ONE_CELL: &str = "DIMENS\n1 1 1 /";
/// 1 mD m over 1 cP, in m3/d/bar.
const DARCY: f64 = 9.869233e-16 / 1e-3 * 1e5 * DAY;

#[test]
fn depletion_follows_the_table_of_volume_factors_and_viscosities() {
    let job = Parts {
        runspec: ONE_CELL,
        fluids: "PVTW\n200 1 0 0.5 /\nPVDO\n100 1.30 1\n180 1.26 2\n300 1.25 4 /",
        solution: "PRESSURE\n240 /\nSWAT\n0.2 /",
        schedule: "WELSPECS\nP G 1 1 1* OIL /\n/\nCOMPDAT\nP 2* 1 1 OPEN 1* 0.5 /\n/\nWCONPROD\nP OPEN ORAT 2 /\n/\nTSTEP\n2 18 /",
        ..PARTS
    }
    .job()
    .set(&["solver.tolerance=1e-8"])
    .run(&[]);
    // The oil fills 3200 m3, so its surface volume tells 1/B. That and 1/(B mu) are linear between rows.
    let rows =
        [[100.0, 1.0 / 1.30, 1.0 / 1.30], [180.0, 1.0 / 1.26, 0.5 / 1.26], [300.0, 1.0 / 1.25, 0.25 / 1.25]];
    let start = 0.5 * (rows[1][1] + rows[2][1]);
    near(&job.column("oil_in_place_m3"), &[0.0, 4.0, 40.0].map(|out| 3200.0 * start - out), 1e-9);
    for (report, produced, [low, high]) in [(1, 4.0, [rows[1], rows[2]]), (2, 40.0, [rows[0], rows[1]])] {
        let share = (start - produced / 3200.0 - low[1]) / (high[1] - low[1]);
        let [pressure, ease] = [0, 2].map(|column| low[column] + share * (high[column] - low[column]));
        let found = ["mean_pressure_Pa", "P.bhp_Pa"].map(|name| job.column(name)[report] / 1e5);
        near(&found, &[pressure, pressure - 2.0 / (0.5 * ease)], 1e-6);
    }
}

#[test]
fn completions_have_peacemans_index_in_any_direction() {
    let peaceman = |[k1, k2]: [f64; 2], [d1, d2]: [f64; 2], length: f64| {
        let wide = 0.28 * ((k2 / k1).sqrt() * d1 * d1 + (k1 / k2).sqrt() * d2 * d2).sqrt()
            / ((k2 / k1).powf(0.25) + (k1 / k2).powf(0.25));
        [TAU * (k1 * k2).sqrt() * length * DARCY, (wide / 0.1).ln()]
    };
    let [x, y, z] = [
        peaceman([40.0, 10.0], [40.0, 10.0], 50.0),
        peaceman([100.0, 10.0], [50.0, 10.0], 40.0),
        peaceman([100.0, 40.0], [50.0, 40.0], 10.0),
    ];
    let cases = [
        ("1* 0.2 1* 1.5 1* X", x[0] / (x[1] + 1.5)),
        ("1* 0.2 3* Y", y[0] / y[1]),
        ("1* 0.2 700 1", TAU * 700.0 * DARCY / (z[1] + 1.0)),
        ("1* 0.2 4* 20", z[0] / 200_f64.ln()),
        ("7", 7.0),
    ];
    for (terms, index) in cases {
        let job = Parts {
            runspec: ONE_CELL,
            grid: "EQUALS\nPORO 0.2 /\nPERMX 100 /\nPERMY 40 /\nPERMZ 10 /\n/",
            fluids: "PVTW\n200 1 0 0.5 /\nPVCDO\n200 1.25 0 2 /\nROCK\n200 1e-3 /",
            solution: "PRESSURE\n200 /\nSWAT\n0.1 /",
            schedule: &format!("WELSPECS\nP G 1 1 1* OIL /\n/\nCOMPDAT\nP 2* 1 1 OPEN 1* {terms} /\n/\nWCONPROD\nP OPEN ORAT 10 /\n/\nTSTEP\n1 /"),
            ..PARTS
        }
        .job()
        .run(&[]);
        near(
            &[(job.last("mean_pressure_Pa") - job.last("P.bhp_Pa")) / 1e5],
            &[10.0 * 1.25 * 2.0 / index],
            1e-3,
        );
    }
}

#[test]
fn a_schedule_gives_the_volumes_that_it_asks_for() {
    let schedule = "WELSPECS\nI G 1 1 1* WATER /\nP G 6 1 1* OIL /\n/\nCOMPDAT\n'*' 2* 1 2 OPEN 2* 0.2 /\n/\n\
        WCONINJH\nI WATER OPEN 10 /\n/\nWCONHIST\nP OPEN ORAT 8 3 /\n/\nTSTEP\n10 /\n\
        WCONHIST\nP OPEN LRAT 5 1 /\n/\nWEFAC\nI 0.5 /\n/\nTSTEP\n10 /\n\
        WELOPEN\nI SHUT /\n/\nWCONPROD\nP OPEN RESV 4* 5 /\n/\nTSTEP\n1 /\n\
        WCONINJE\nP WATER OPEN RATE 4 /\n/\nWELOPEN\nP SHUT 0 0 1 /\n/\nTSTEP\n10 /\n\
        WELOPEN\nP STOP /\n/\nTSTEP\n10 /";
    let curves = "SWOF\n0.2 0 1 0\n0.4 0 0.5 0\n1 1 0 0 /";
    let job = Parts { curves, schedule, ..PARTS }.job().on(3).run(&[]);
    let rises = |name: &str| job.column(name).windows(2).map(|pair| pair[1] - pair[0]).collect::<Vec<_>>();
    let factor = 1.25 * (1e-4 * (200.0 - job.column("mean_pressure_Pa")[3] / 1e5)).exp();
    assert!(gap(&rises("oil_produced_m3"), &[80.0, 60.0, 5.0 / factor, 0.0, 0.0]) < 2e-3);
    assert!(gap(&rises("I.water_injected_m3"), &[100.0, 50.0, 0.0, 0.0, 0.0]) < 1e-6);
    assert!(gap(&rises("P.water_injected_m3"), &[0.0, 0.0, 0.0, 40.0, 0.0]) < 1e-6);
    near(&[job.column("I.injection_rate_m3_per_s")[2] * DAY], &[10.0], 1e-9);
    assert_eq!(job.last("I.bhp_Pa"), 0.0);
}

#[test]
fn the_first_limit_to_bind_rules() {
    let schedule = flood("1 2")
        .replace("BHP 5* 190", "ORAT 20 12 1* 28 1* 150")
        .replace("5*150", "16*150")
        .replace("RATE 40 1* 400", "BHP 2* 220");
    let job = Parts { schedule: &schedule, ..PARTS }.job().run(&[]);
    let (oil, water) = (job.column("P.oil_rate_m3_per_s"), job.column("P.water_rate_m3_per_s"));
    let shares = |report: usize| {
        [oil[report] / 20.0, water[report] / 12.0, (oil[report] + water[report]) / 28.0]
            .map(|share| share * DAY)
    };
    for report in 1..oil.len() {
        near(&[shares(report).into_iter().fold(0.0, f64::max)], &[1.0], 1e-9);
    }
    assert!(shares(1)[0] > 0.999 && shares(16)[1] > 0.999, "the limit never changed");
}

#[test]
fn crossflow_evens_out_the_layers_unless_it_is_barred() {
    let apart = |crossflow: &str| {
        let job = Parts {
            runspec: "DIMENS\n1 1 2 /\nNOGRAV",
            grid: "EQUALS\nPORO 0.2 /\nPERMX 100 /\nPERMY 100 /\nPERMZ 0 /\n/",
            solution: "PRESSURE\n220 200 /\nSWAT\n2*0.2 /",
            schedule: &format!(
                "WELSPECS\nP G 1 1 1* OIL 3* {crossflow} /\n/\nCOMPDAT\nP 2* 1 2 OPEN 2* 0.2 /\n/\nWCONPROD\nP OPEN BHP 5* 215 /\n/\nTSTEP\n50 /"
            ),
            ..PARTS
        };
        job.job().run(&[]).last_field("pressure_Pa")
    };
    near(&apart("NO"), &[215e5, 200e5], 1e-5);
    near(&apart("YES"), &[210e5, 210e5], 1e-3);
}

#[test]
fn each_region_starts_at_rest_on_its_own_curves() {
    let job = Parts {
        runspec: "DIMENS\n2 1 4 /\nTABDIMS\n2 /\nEQLDIMS\n2 /",
        grid: "EQUALS\nPORO 0.2 /\nPERMX 0 /\nPERMY 0 /\nPERMZ 100 /\n/",
        fluids: "PVTW\n200 1.02 0 0.5 /\nPVCDO\n200 1.25 0 2 /\nROCK\n200 1e-5 /",
        curves: "SWOF\n0.2 0 1 2\n1 1 0 0 /\n0.1 0 1 3\n1 1 0 0 /\nREGIONS\nSATNUM\n4*1 4*2 /\nEQLNUM\n1 2 1 2 1 2 1 2 /",
        solution: "EQUIL\n2000 200 2040 0 4* 0 /\n2100 210 2045 0.1 4* 0 /",
        ..PARTS
    }
    .job()
    .on(2)
    .run(&[]);
    let weight = |density: f64| density * 9.80665 / 1e5;
    let pc = |cell: usize| {
        [0.0, 0.1][cell % 2]
            + weight(1000.0 - 640.0) * ([2040.0, 2045.0][cell % 2] - 2005.0 - 10.0 * (cell / 2) as f64)
    };
    let wanted: Vec<f64> =
        (0..8).map(|cell| 1.0 - pc(cell) * if cell < 4 { 0.8 / 2.0 } else { 0.9 / 3.0 }).collect();
    job.field("water_saturation").1.iter().for_each(|found| assert!(gap(found, &wanted) < 1e-8, "{found:?}"));
    // The second datum lies in the water.
    let tops = [200.0 + weight(640.0) * 5.0, 210.0 - weight(1000.0) * 55.0 + 0.1 - weight(640.0) * 40.0];
    near(&job.last_field("pressure_Pa")[..2], &tops.map(|bar| 1e5 * bar), 1e-9);
}

#[test]
fn each_region_has_its_own_compressibility() {
    let job = Parts {
        runspec: "DIMENS\n2 1 1 /\nTABDIMS\n1 2 /",
        fluids: "/\nPVTW\n200 1 0 0.5 /\n/\nPVCDO\n200 1 0 2 /\n/\nROCK\n200 1e-4 /\n200 5e-4 /",
        solution: "PVTNUM\n1 2 /\nPRESSURE\n2*300 /\nSWAT\n2*0.2 /",
        ..PARTS
    };
    near(&[job.job().run(&[]).last("oil_in_place_m3")], &[3200.0 * (0.01_f64.exp() + 0.05_f64.exp())], 1e-9);
}

#[test]
fn a_contact_inside_a_cell_gives_it_its_share_of_water() {
    let parts = Parts {
        runspec: ONE_CELL,
        curves: "SWOF\n0.2 0 1 0\n1 1 0 0 /",
        solution: "EQUIL\n2000 200 2007 /",
        ..PARTS
    };
    near(&parts.job().run(&[]).field("water_saturation").1[0], &[0.7 * 0.2 + 0.3], 1e-12);
}

#[test]
fn a_case_file_takes_schedules_tables_and_rock_types() {
    let plain = Job::new("five-spot").set(&["time.end=600 d", "time.report_every=300 d"]).run(&[]);
    let (case, job) = (&plain.record()["case"], Job::new("five-spot"));
    let (oil, table) = (&case["oil"], job.scratch.path().join("oil.csv"));
    let [reference, rate, viscosity] =
        ["reference_pressure", "compressibility", "viscosity"].map(|key| oil[key].as_f64().unwrap());
    let row = |step: i32| {
        format!(
            "{};{};{}\n",
            1e3 * viscosity,
            reference / 1e5 + f64::from(step) * 5.0,
            (-rate * f64::from(step) * 5e5).exp()
        )
    };
    std::fs::write(&table, format!("mu (cP);pressure (bar);Bo\n{}", (-40..40).map(row).collect::<String>()))
        .unwrap();
    let curves = |rock: &serde_json::Value| rock["curves"].to_string().replace("\":", "\"=");
    let same = job.set(&[
        "time.end=600 d",
        "time.report_every=600 d",
        "wells.0.schedule=[{ at = \"300 d\", status = \"open\" }]",
        &format!("oil={{ density = {}, reference_pressure = {reference}, pvt = {table:?} }}", oil["density"]),
        &format!("fractures.curves=[{0}, {0}]", curves(&case["fractures"])),
        "fractures.rock_type={ formula = \"1 + step(x - y)\" }",
        &format!("blocks.0.curves=[{0}, {0}]", curves(&case["blocks"][0])),
        "blocks.0.rock_type={ formula = \"1 + step(sin(x))\" }",
    ]);
    assert!(relative_gap(&same.on(2).run(&[]).oil(), &plain.oil()) < 1e-3);
}
