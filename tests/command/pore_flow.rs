//! Two phases in pores, and their upscaling.

use std::fs;

use crate::support::{Job, column, fails, gap, in_project, near, relative_gap, succeeds};

/// 3 mm long and 0.5 mm wide, under 2000 Pa/m.
fn channel() -> Job {
    Job::written(
        "format = 1\nmodel = 'pore-flow'\n\
         grid = { kind = 'cartesian', cells = [12, 6], size = ['3 mm', '0.5 mm'], widths = [[1, 2], [1, 3, 2]] }\n\
         phases = [{ viscosity = 2e-3, density = 800 }, { viscosity = 5e-4, density = 1000 }]\n\
         boundaries = [{ at = 'x-', pressure = 6, straight = true }, { at = 'x+', pressure = 0, straight = true }]\n",
    )
}

/// The bundled fingers among 5 x 2 grains, on a coarse grid.
fn fingers() -> Job {
    Job::new("al-kobaisi/fingers").set(&[
        "grid.cells=[30, 12]",
        "grid.size=[0.5, 0.2]",
        "grid.widths=[[8, 8, 9, 9, 8, 8], [8, 8, 9, 9, 8, 8]]",
        "particles.across=3",
        "reduction={ method = 'mc-gmsfem', coarse = [3, 1], span = [0, 0.3], start_front = 0.04 }",
        "time={ end = 0.04, report_every = 0.01 }",
    ])
}

fn table(job: &Job, file: &str, name: &str) -> Vec<f64> {
    column(&job.out().join(format!("{file}.csv")), name)
}

fn of_continuum(job: &Job, name: &str, continuum: f64) -> Vec<f64> {
    let rows = table(job, "edges", name).into_iter().zip(table(job, "edges", "continuum"));
    rows.filter(|row| row.1 == continuum).map(|row| row.0).collect()
}

#[test]
fn a_channel_with_slip_has_its_exact_flow() {
    let rate = |job: Job| job.run(&[]).last("x-.inflow_rate_m3_per_s") / 5e-4;
    for slip in [0.0, 1e-4] {
        let (key, wanted) =
            (format!("pores.slip_length={slip}"), 2000.0 * (25e-8 / 12.0 + slip * 2.5e-4) / 2e-3);
        let by_force = ["boundaries.0.pressure=0", "pores.force=[2.5, 0]"];
        near(
            &[rate(channel().set(&[&key]).on(2)), rate(channel().set(&[&key]).set(&by_force))],
            &[wanted; 2],
            1e-8,
        );
    }
    // Two layers of equal thickness h carry G h^3 (1/a + 1/b + 12/(a + b)) / 12, which every basis then holds.
    let wanted = 2000.0 * 2.5e-4_f64.powi(3) * (500.0 + 2000.0 + 4800.0) / 12.0;
    let layers = [
        "initial.concentration={ formula = 'step(y - 2.5e-4)' }",
        "reduction={ method = 'mc-gmsfem', coarse = [3, 1] }",
    ];
    let job = channel().set(&layers).run(&[]);
    near(&[job.last("x-.inflow_rate_m3_per_s")], &[wanted], 1e-8);
    assert!(job.last("phase_1.velocity_error") < 0.02 && job.last("phase_2.velocity_error") < 0.02);
    near(&table(&job, "blocks", "pressure_Pa"), &[5.0, 5.0, 3.0, 3.0, 1.0, 1.0], 0.05);
}

/// The figures are those of an independent computation on the same grid.
#[test]
fn frozen_fingers_have_their_means_and_are_upscaled() {
    let job = Job::new("al-kobaisi/frozen").run(&[]);
    let means = [
        &[0.147, 0.097, 0.077, 0.109, 0.134, 0.129, 0.218, 0.256, 0.354][..],
        &[2.685, 2.922, 3.030, 3.588, 3.492, 3.396, 3.981, 4.158, 4.025],
        &[0.262, 0.116, 0.144, 0.364],
    ];
    for (continuum, wanted) in (1..).zip(means) {
        near(&of_continuum(&job, "fine_velocity_x_m_per_s", f64::from(continuum)), wanted, 0.03);
    }
    let errors = ["phase_1", "phase_2", "ganglia"].map(|name| job.last(&format!("{name}.velocity_error")));
    assert!(errors[0] < 0.06 && errors[1] < 0.015 && errors[2] < 0.06, "{errors:?}");
    conserves(&job, 9);
    let darcy = Job::new("al-kobaisi/frozen").set(&["reduction.basis='darcy'"]).run(&[]);
    assert!(darcy.last("ganglia.velocity_error") > 3.0 * errors[2]);
}

/// The functions have their means, and the same flows through every edge but the last.
fn conserves(job: &Job, edges: usize) {
    assert!(job.record()["reduction"]["constraint_defect"].as_f64().unwrap() < 1e-9);
    let [places, lengths, speeds] =
        ["x_m", "length_m", "velocity_x_m_per_s"].map(|name| table(job, "edges", name));
    let rows: Vec<usize> = (0..places.len()).collect();
    let by_edge = rows.chunk_by(|&one, &other| places[one] == places[other]);
    let flows: Vec<f64> =
        by_edge.map(|rows| rows.iter().map(|&row| lengths[row] * speeds[row]).sum()).collect();
    near(&flows[..edges - 1], &vec![flows[0]; edges - 1], 1e-10);
}

#[test]
fn every_basis_conserves_on_any_count_of_ranks() {
    let job = |keys: &[&str]| {
        let small =
            ["grid.cells=[60, 18]", "grid.size=[1, 0.3]", "grid.origin=[0, 0.1]", "grid.widths=[[1], [1]]"];
        Job::new("al-kobaisi/frozen").set(&small).set(keys)
    };
    let speeds = |job: &Job| table(job, "edges", "velocity_x_m_per_s");
    let several = "reduction.pressures='multiple'";
    for keys in [&[several][..], &["reduction.basis='local'"], &["reduction.basis='darcy'", several]] {
        let (alone, shared) = (job(keys).run(&[]), job(keys).on(3).run(&[]));
        conserves(&shared, 9);
        assert!(relative_gap(&speeds(&shared), &speeds(&alone)) < 1e-9);
        let coarse = [&alone, &shared].map(|job| job.last_field("coarse_velocity_m_per_s"));
        assert!(relative_gap(&coarse[0], &coarse[1]) < 1e-9);
    }
    // With a pressure for each continuum, each one's cells in a block keep their volume.
    let darcy = ["reduction.basis='darcy'", "initial.concentration.formula='step(y - 0.3)'"];
    let layered = job(&darcy).set(&[several]).run(&[]);
    let [one, more] = [job(&darcy).run(&[]).number("coarse_unknowns"), layered.number("coarse_unknowns")];
    assert_eq!(more - one, 8.0);
}

/// The continuum of each cell of a mask in which `o` is the first phase; blocks are four cells wide.
fn continua(rows: &[&str]) -> Vec<String> {
    let (width, height) = (rows[0].len(), rows.len());
    let job = channel().set(&[
        &format!("grid={{ kind = 'cartesian', cells = [{width}, {height}], size = [{width}, {height}] }}"),
        &format!("reduction={{ method = 'mc-gmsfem', coarse = [{}, 1] }}", width / 4),
    ]);
    let (file, values) =
        (job.scratch.path().join("mask.inc"), rows.concat().replace('o', "0 ").replace('.', "1 "));
    fs::write(&file, format!("MASK\n{values}/\n")).unwrap();
    let job = job.set(&[&format!("initial.concentration={{ file = {file:?}, keyword = 'MASK' }}")]).run(&[]);
    let letter = |label: &f64| char::from(b"o.AB"[*label as usize - 1]);
    job.last_field("continuum").chunks(width).map(|row| row.iter().map(letter).collect()).collect()
}

#[test]
fn ganglia_are_long_bodies_that_reach_no_end() {
    let masks = [
        // A gap of one cell joins, and one of two does not.
        &["................", "..AAAAA.AAAAA...", "................"][..],
        &["................", "..ooooo..ooooo..", "................"],
        // A body at an end stays, with what it joins.
        &["oooooooooo.oo...", "................", "................", ".....ooooooooooo"],
        // Islands join the nearer ganglion.
        &[
            ".AAAAAAAAAAA....",
            "................",
            "................",
            "..AA............",
            "................",
            "..........B.....",
            "................",
            "................",
            "..BBBBBBBBBBB...",
        ],
    ];
    for wanted in masks {
        let given: Vec<String> = wanted.iter().map(|row| row.replace(['A', 'B'], "o")).collect();
        assert_eq!(continua(&given.iter().map(String::as_str).collect::<Vec<_>>()), wanted);
    }
}

#[test]
fn particles_carry_their_values_with_the_flow() {
    // Walls without friction leave a plug flow, which takes a band 1 mm on in a second.
    let job = channel().set(&[
        "grid={ kind = 'cartesian', cells = [30, 4], size = ['3 mm', '0.5 mm'] }",
        "pores.slip_length=1e6",
        "boundaries.0={ at = 'x-', velocity = ['1 mm/s', 0], concentration = 0.25 }",
        "initial.concentration={ formula = '0.25 + 0.5*step(3e-4 - abs(x - 1e-3))' }",
        "time={ end = 1 }",
    ]);
    let job = job.on(2).run(&[]);
    let wanted: Vec<f64> =
        (0..120).map(|cell| if (17..23).contains(&(cell % 30)) { 0.75 } else { 0.25 }).collect();
    assert!(gap(&job.last_field("concentration"), &wanted) < 1e-9);
    assert!((20.0..=21.0).contains(&job.number("steps")));
    // So does one that starts from rest, but for the lag of forward Euler.
    let speeding = job.on(1).set(&["boundaries.0.velocity.0={ formula = '2e-3*t' }"]).run(&["--overwrite"]);
    near(&[speeding.last("front_m")], &[2.3e-3], 0.1);
}

#[test]
fn coarse_transport_conserves_and_resumes_on_other_ranks() {
    let whole = fingers().run(&[]);
    let started = whole.column("coarse_unknowns").iter().position(|&count| count > 0.0).unwrap();
    assert!((1..4).contains(&started) && whole.last("phase_2.amount_entered_m3") > 1e-3);
    for phase in ["phase_1", "phase_2"] {
        let [held, entered] =
            ["amount_m3", "amount_entered_m3"].map(|name| whole.column(&format!("{phase}.{name}")));
        near(&[held[4] - entered[4]], &[held[started] - entered[started]], 1e-12);
    }
    assert!(whole.last("phase_1.amount_error") < 0.2);
    let resumed = fingers().run(&["--stop-at", "0.03"]).on(3).run(&["--resume"]);
    assert!(gap(&resumed.last_field("concentration"), &whole.last_field("concentration")) < 1e-9);
    assert!(
        relative_gap(&table(&resumed, "amounts", "amount_m3"), &table(&whole, "amounts", "amount_m3")) < 1e-8
    );
    fails(&mut resumed.on(1).set(&["particles.across=4"]).command("run", &["--resume"]), 2, &["particles"]);
}

#[test]
fn a_checkpoint_of_the_first_format_resumes() {
    let folder = in_project("tests/fixtures/format-1/pore-flow");
    let job = || Job { case: folder.join("case.toml"), ..Job::new("none") };
    let old = job();
    fs::create_dir(old.out()).unwrap();
    fs::copy(folder.join("checkpoint.h5"), old.out().join("checkpoint.h5")).unwrap();
    assert!(succeeds(&mut old.command("run", &["--resume"])).contains("resuming"));
    let new = job().run(&[]);
    for name in ["mean_concentration", "phase_2.amount_m3"] {
        near(&[old.last(name)], &[new.last(name)], 1e-8);
    }
}

#[test]
fn mistakes_name_their_key() {
    let mistakes = [
        ("grid.widths=[[1, 2, 3, 4], [1]]", "repeat evenly"),
        ("grid.widths=[[], [1]]", "repeat evenly"),
        ("grid.active={ formula = 'abs(x - 0.25) - 0.03' }", "no pore on this side"),
        ("grid.active={ regions = { grain = 0 }, elsewhere = 1 }", "no region `grain`"),
        ("grid.active={ formula = 'max(abs(y - 0.1) - 0.02, abs(x - 0.25) - 0.07)' }", "not joined"),
        ("initial.concentration=2", "between 0 and 1"),
        ("boundaries.1={ at = 'x+', velocity = [1, 0] }", "nothing fixes the pressure"),
        ("boundaries.0.velocity=[{ formula = '1/y' }, 0]", "boundaries.0"),
        ("boundaries.0.at='y-'", "are walls"),
        ("reduction.span=[0.11, 0.4]", "no line of the grid"),
        ("reduction.span=[0.4, 0.1]", "two cells wide"),
        ("reduction.coarse=[3, 2]", "one row"),
        ("time.steps=10", "particles.courant"),
        ("pores.force=[1, 0]", "density"),
        ("probes=[{ name = 'P', at = [0.05, 0.05] }]", "no pore"),
        ("lines=[{ name = 'edges', from = [0, 0], to = [0.5, 0], points = 3 }]", "[reduction] writes"),
    ];
    for (key, word) in mistakes {
        fails(&mut fingers().set(&[key]).command("check", &[]), 2, &[word]);
    }
    fails(&mut fingers().set(&[mistakes[4].0]).on(2).command("run", &[]), 2, &["not joined"]);
}
