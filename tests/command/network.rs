//! Mapped fractures, in a box of 10 x 6 x 4 m with 1 bar between its ends.

use std::fs;

use crate::support::{Job, fails, near, relative_gap};

/// The pressure drop over the viscosity.
const DRIVE: f64 = 1e8;
const ROCK: f64 = 1e-14;
const TIGHT: &str = "rock.permeability=1e-22";
/// Permeability times aperture.
const OPEN: f64 = 1e-11;
const ALONG: &str = "0,2.3,10,2.3";
const CROSSED: &str = "x0,y0,x1,y1,permeability\n0,1,7,5,1e-8\n3,5.5,10,0.7,1e-8\n8,0,8.4,4,1e-19";

fn steady(fractures: &str) -> Job {
    let job = Job::written(
        "format = 1\nmodel = 'single-phase'\ngravity = 0\n\
         grid = { kind = 'cartesian', cells = [10, 12, 1], size = [10, 6, 4] }\n\
         fluid = { density = 1000, viscosity = 1e-3 }\n\
         rock = { porosity = 0.25, permeability = 1e-14 }\n\
         network = { file = 'map.csv', aperture = 1e-3, permeability = 1e-8 }\n\
         boundaries = [{ at = 'x-', pressure = 1e5 }, { at = 'x+', pressure = 0 }]\n",
    );
    fs::write(job.scratch.path().join("map.csv"), fractures).unwrap();
    job
}

fn tracer(fractures: &str) -> Job {
    steady(fractures).set(&["model='miscible'", "solute={ diffusion = 0 }", "boundaries.0.concentration=1"])
}

fn outflow(job: Job) -> f64 {
    -job.run(&[]).last("x+.inflow_rate_m3_per_s")
}

#[test]
fn barriers_add_their_resistance_wherever_they_lie() {
    // In a cell, on a face, through centres, beside and on a side, and two between the same centres.
    for places in [&[3.3][..], &[4.0], &[4.5], &[0.2, 10.0], &[6.6, 6.9]] {
        let rows: String = places.iter().map(|x| format!("{x},-1,{x},7\n")).collect();
        let found = outflow(steady(&rows).set(&["network.permeability=1e-18"]));
        near(&[found], &[DRIVE * 24.0 / (10.0 / ROCK + places.len() as f64 * 1e15)], 1e-6);
    }
}

#[test]
fn oblique_and_bent_barriers_do_not_leak() {
    let sheets = [("2,0,8,6", 1), ("2,0,6.1,3.3\n6.1,3.3,3,6", 1), ("2,0,0,5,6,0,7.5,6,4,4.5,0,4", 5)];
    for (rows, layers) in sheets {
        let job = steady(rows).set(&["network.permeability=1e-24", &format!("grid.cells.2={layers}")]);
        let job = job.run_leaky(&[]);
        let share = job.last("x+.inflow_rate_m3_per_s").abs() / (DRIVE * ROCK * 2.4);
        assert!(share < 1e-5, "{rows}: {share}");
    }
}

#[test]
fn a_fracture_along_the_flow_adds_its_conductance() {
    let tilted = "fracture,x,y,z\n1,0,1,0\n1,10,1,0\n1,10,4,4\n1,0,4,4";
    for (rows, height) in [(ALONG, 4.0), ("0,3,4.2,3\n4.2,3,10,3", 4.0), (tilted, 5.0)] {
        let found = outflow(steady(rows).set(&["grid.cells.2=3"]).on(2));
        near(&[found], &[DRIVE * (24.0 * ROCK + height * OPEN) / 10.0], 2e-3);
    }
}

#[test]
fn junctions_carry_the_flow_through_tight_rock() {
    // A crossing at (5, 4), and then a fracture that ends on another.
    for (rows, length) in
        [("0,1,6,4.6\n4,4.6,10,1", 2.0 * 34_f64.sqrt()), ("0,1,5,1\n5,0,5,6\n5,5,10,5", 14.0)]
    {
        let found = outflow(steady(rows).set(&[TIGHT, "grid.cells=[80, 48, 1]"]));
        near(&[found], &[DRIVE * 4.0 * OPEN / length], 0.015);
    }
}

#[test]
fn a_well_draws_on_the_fracture_that_it_meets_and_on_no_other() {
    let rate = |y: f64| {
        let well =
            format!("wells=[{{ name = 'W', kind = 'injector', at = [5, {y}], radius = 0.01, bhp = 1e5 }}]");
        let job = steady(ALONG).set(&[TIGHT, "grid.cells.0=51", "boundaries.0.pressure=0", &well]);
        job.run(&[]).last("W.rate_m3_per_s").abs() / (2.0 * DRIVE * 4.0 * OPEN / 5.0)
    };
    near(&[rate(2.3)], &[1.0], 0.015);
    assert!(rate(2.1) < 1e-6);
}

#[test]
fn a_tracer_crosses_a_fracture_in_its_pore_volume() {
    // At 0.1 m/s in half of the aperture, it takes 50 s, and then fills 0.02 m3.
    let probe = ["network.porosity=0.5", "grid.cells.0=100", "time={ end = 100, report_every = 25 }"];
    let job = tracer(ALONG).set(&[TIGHT]).set(&probe).run(&[]);
    let held = job.column("solute_in_place_m3");
    near(&[held[1], held[4]], &[0.01, 0.02], 1e-3);
    assert!(job.last_field("concentration").iter().all(|value| (-1e-6..1.0 + 1e-6).contains(value)));
}

#[test]
fn water_displaces_oil_from_a_fracture_as_buckley_and_leverett_say() {
    // The bundled core as a fracture of a thousandth of its pores: one pore volume brings out 2/3 of the oil.
    let job = Job::new("buckley-leverett");
    let file = job.scratch.path().join("map.csv");
    fs::write(&file, "0,0.4,100,0.4").unwrap();
    let network =
        format!("network={{ file = {file:?}, aperture = 1e-3, porosity = 0.2, permeability = 1e-9 }}");
    let well =
        "wells=[{ name = 'I', kind = 'injector', at = [0.1, 0.4], radius = 0.001, rate = '0.0002 m3/d' }]";
    let curves = [
        "network.curves={ law = 'corey', water_exponent = 1, oil_exponent = 1 }",
        "rock.curves={ law = 'corey', water_exponent = 3, oil_exponent = 3 }",
    ];
    let job = job
        .set(&[&network, well, "rock.permeability=1e-22", "boundaries.0.flux=0", "time.steps=400"])
        .set(&curves)
        .run(&[]);
    near(&[job.last("oil_produced_m3")], &[0.02 * 2.0 / 3.0], 0.02);
    let core = Job::new("buckley-leverett").set(&["time.steps=400"]).run(&[]);
    near(&[1e3 * job.last("oil_produced_m3")], &[core.last("oil_produced_m3")], 1e-3);
}

#[test]
fn every_model_resumes_on_other_ranks_and_refuses_another_network() {
    let blocks = |more: &str| format!("blocks=[{{ shape = 'sphere', size = 0.5, porosity = 0.1, {more} }}]");
    let dual = |job: Job, more: &str| {
        let text = fs::read_to_string(&job.case).unwrap();
        fs::write(&job.case, text.replace("rock =", "fractures =")).unwrap();
        job.set(&[&blocks(more), "grid.cells.2=2"])
    };
    let liquid = || {
        let keys = [
            "fluid.compressibility=1e-9",
            "initial.pressure=0",
            "time={ end = 40, steps = 8, report_every = 20 }",
        ];
        dual(steady(CROSSED), "permeability = 1e-18").set(&keys)
    };
    let solute = || {
        let keys =
            ["solute.longitudinal_dispersivity=0.1", "time={ end = 4e5, steps = 8, report_every = 2e5 }"];
        dual(tracer(CROSSED), "diffusion = 1e-9").set(&keys)
    };
    let flood = || Job::new("mapped-fractures").set(&["grid.cells=[20, 10]", "time.steps=20"]);
    let jobs = [
        (&liquid as &dyn Fn() -> Job, "20 s", "in_blocks_m3"),
        (&solute, "2e5 s", "solute_in_blocks_m3"),
        (&flood, "200 d", "oil_produced_m3"),
    ];
    for (job, stop, column) in jobs {
        let resumed = job().on(2).run(&["--stop-at", stop]).on(3).run(&["--resume"]);
        near(&[resumed.last(column)], &[job().run(&[]).last(column)], 1e-4);
    }
    let changed = liquid().run(&["--stop-at", "20 s"]).set(&["network.aperture=2e-3"]);
    fails(&mut changed.command("run", &["--resume"]), 2, &["checkpoint"]);
}

/// Nearly all of the rock's permeability is in connected blocks, which hardly exchange with their fractures.
fn in_connected_blocks(job: Job, more: &str) -> Job {
    let text = fs::read_to_string(&job.case).unwrap();
    let fractures = "fractures = { porosity = 1e-6, permeability = 1e-22 }";
    fs::write(&job.case, text.replace("rock = { porosity = 0.25, permeability = 1e-14 }", fractures))
        .unwrap();
    job.set(&[&format!(
        "blocks=[{{ transfer = 'warren-root', connected = true, shape_factor = 1e-9, porosity = 0.25, \
         permeability = 1e-14, {more} }}]"
    )])
}

#[test]
fn connected_blocks_meet_mapped_fractures_as_plain_rock_does() {
    let time = ["solver.scheme='upwind'", "time={ end = 2e7, steps = 10, scheme = 'backward-euler' }"];
    let plain = tracer(CROSSED).set(&time).run(&[]);
    let dual = in_connected_blocks(tracer(CROSSED), "diffusion = 0").set(&time).on(3).run(&[]);
    for column in ["x+.inflow_m3", "solute_in_place_m3"] {
        near(&[dual.last(column)], &[plain.last(column)], 0.01);
    }

    let flood = |job: Job| {
        let text = fs::read_to_string(&job.case).unwrap().replace("single-phase", "two-phase");
        let fluids = "oil = { density = 1000, viscosity = 2e-3 }\nwater =";
        fs::write(&job.case, text.replace("fluid =", fluids)).unwrap();
        job.set(&["initial.pressure=0", "time={ end = 2e7, steps = 40 }", "solver.tolerance=1e-6"])
    };
    let curves = "curves={ law = 'corey', water_exponent = 2, oil_exponent = 2 }";
    let sides = "boundaries=[{ at = 'x-', pressure = 1e5 }, { at = 'x+', pressure = 0 }]";
    let keys = [&format!("rock.{curves}"), sides, "initial.water_saturation={ fractures = 0 }"];
    // A waterflood's sides open the fractures alone, so two more mapped ones lie on them.
    let rows = &format!("{CROSSED}\n0,0,0,6,1e-8\n10,0,10,6,1e-8");
    let plain = flood(steady(rows)).set(&keys).run(&[]);
    let keys =
        [&format!("fractures.{curves}"), sides, "initial.water_saturation={ fractures = 0, blocks = 0 }"];
    let dual = |ranks| flood(in_connected_blocks(steady(rows), curves)).set(&keys).on(ranks).run(&[]);
    near(&[dual(3).last("oil_produced_m3")], &[dual(1).last("oil_produced_m3")], 1e-4);
    near(&[dual(1).last("oil_produced_m3")], &[plain.last("oil_produced_m3")], 0.02);
}

#[test]
fn a_region_keeps_a_part_of_a_side() {
    // The second box is flat, overrides the first where they overlap, and has the fracture's edge.
    let regions = "regions=[{ name = 'low', box = [[-1, 0, 0], [1, 2, 4]] }, { name = 'mid', box = [[0, 1.5, 0], [0, 4, 4]] }]";
    let sides = "boundaries=[{ at = 'x-', flux = 1e-7 }, { at = 'x-', region = 'low', flux = 2e-7 }, \
                 { at = 'x-', region = 'mid', flux = 3e-7 }, { at = 'x+', pressure = 0 }]";
    let job = || steady(ALONG).set(&[regions, sides]);
    let inflows =
        |job: Job, unit: &str| ["x-", "low@x-", "mid@x-"].map(|name| job.last(&format!("{name}.{unit}")));
    let wanted = [8e-7, 12e-7, 3e-7 * 4.0 * 2.501];
    near(&inflows(job().on(2).run(&[]), "inflow_rate_m3_per_s"), &wanted, 1e-7);
    let mut solute = job().set(&["model='miscible'", "solute={}", "time={ end = 1, steps = 1 }"]);
    solute = solute.set(&["boundaries.2.concentration=1"]).run(&[]);
    near(&[solute.last("solute_in_place_m3")], &wanted[2..], 1e-4);
    near(&inflows(solute, "inflow_m3"), &wanted, 1e-7);
    let half = [
        "grid.cells=[20, 2]",
        "grid.size=[100, 1]",
        "lines=[]",
        "probes=[]",
        "regions=[{ name = 'half', box = [[0, 0], [0, 0.5]] }]",
        "time.steps=10",
    ];
    let flood =
        |more: &[&str]| Job::new("buckley-leverett").set(&half).set(more).run(&[]).last("water_injected_m3");
    near(&[flood(&["boundaries.0.region='half'"])], &[0.5 * flood(&[])], 1e-9);

    let mistakes = [
        ("boundaries.1.region='lov'", ["boundaries.1.region", "`low`"]),
        ("regions.0.box.1.1=0.1", ["boundaries.1.region", "no face"]),
        ("boundaries.2.region='low'", ["boundaries.2.at", "a condition already"]),
    ];
    for (key, words) in mistakes {
        fails(&mut job().set(&[key]).on(2).command("check", &[]), 2, &words);
    }
}

#[test]
fn water_at_rest_stays_so_beside_a_dipping_fracture() {
    let job = steady("0,0,0.5,10,0,3,10,6,3.5,0,6,1").set(&[
        "gravity=10",
        "grid.cells.2=4",
        "boundaries=[{ at = 'x-', head = 7 }]",
    ]);
    let heads = job.run(&[]).last_field("head_m");
    assert!(heads.len() > 480 && relative_gap(&heads, &vec![7.0; heads.len()]) < 1e-6);
}

#[test]
fn mistakes_name_their_line() {
    let files = [
        ("1,1,2,2\n3,3,3,3", ["map.csv:2", "no extent"]),
        ("1,1,2,2\n1,2,3", ["map.csv:2", "3 numbers"]),
        ("1,1,2,2\n1,2,x,3", ["map.csv:2", "not a number"]),
        ("0,0,0,4,0,0,4,4,2,0,4,0", ["map.csv:1", "not flat"]),
        ("0,0,1,4,0,1,1,1,1,0,4,1", ["map.csv:1", "not convex"]),
        ("x0;y0;x1;y1;aperture (mm)\n1;1;2;2;0,5\n1;2;2;3;-1", ["map.csv:3", "aperture"]),
        ("id,x,y,z,porosity\n1,0,0,1,1\n1,4,0,1,1\n1,0,4,1,0.5", ["map.csv:4", "changes"]),
        ("20,20,30,30", ["network.file", "no fracture"]),
    ];
    for (rows, words) in files {
        fails(&mut steady(rows).command("run", &[]), 2, &words);
    }
    fails(&mut steady("1,1,1,1").on(2).command("run", &[]), 2, &["map.csv:1"]);
    fails(&mut steady(ALONG).set(&["grid.net_to_gross=0.5"]).command("check", &[]), 2, &["plain Cartesian"]);
    let elements = tracer(ALONG).set(&["solver.scheme='galerkin'", "time={ end = 1, steps = 1 }"]);
    fails(&mut elements.command("check", &[]), 2, &["[network]"]);
}
