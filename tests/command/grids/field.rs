//! Corner-point and block-centred grids against values worked out by hand, and against Cartesian ones.

use super::{Tables, beside, corner_point, grdecl, steady};
use crate::support::{Job, column, fails, gap, in_project, near, relative_gap};

/// Two columns of two cells of 10 x 20 x 4 m, the second column lower by a throw at each end of the fault.
fn faulted(throws: [f64; 2]) -> String {
    grdecl([2, 1, 2], [10.0, 20.0], |cell, [_, j, k]| 4.0 * k as f64 + cell[0] as f64 * throws[j])
}

#[test]
fn a_fault_joins_cells_by_the_area_that_they_share() {
    // Sideways it is the area over 10 m, and downwards 200 m2 over 4 m.
    let (left, right) = (([111, 112], 50.0), ([211, 212], 50.0));
    let even = [left, right, ([111, 211], 6.0), ([211, 112], 2.0), ([112, 212], 6.0)];
    Tables::of(&corner_point(faulted([1.0, 1.0]))).has_only(&even);
    // Scissors: triangles of 10 m2 pass to the other layer, at either end.
    let crossed = [left, right, ([111, 211], 6.0), ([211, 112], 1.0), ([111, 212], 1.0), ([112, 212], 6.0)];
    Tables::of(&corner_point(faulted([2.0, -2.0]))).has_only(&crossed);
    Tables::of(&corner_point(faulted([8.0, 8.0]))).has_only(&[left, right]);
}

#[test]
fn net_thickness_multipliers_faults_and_listed_connections_each_have_their_effect() {
    let keywords = "NTG\n0.5 1 1 1 /\nMULTPV\n1 3 1 1 /\nMULTX-\n1 1 1 0.25 /\nMULTZ\n0.1 3*1 /\n\
                    FAULTS\n'F 1' 1 1 1 1 2 2 'X' /\n/\nMULTFLT\n'F*' 0.5 /\n/\n";
    let listed = "grid.connections=[{cells=[[1,1,1],[2,1,2]], transmissibility=7e-12}, \
                  {cells=[[2,1,2],[2,1,1]], transmissibility=1e-12}]";
    let job = corner_point(faulted([1.0, 1.0]) + keywords).set(&[listed]);
    let tables = Tables::of(&job);
    near(&tables.pores, &[100.0, 600.0, 200.0, 200.0], 1e-12);
    let others = [([111, 112], 5.0), ([211, 212], 51.0), ([111, 211], 4.0), ([111, 212], 7.0)];
    tables.has_only(&[&others[..], &[([211, 112], 1.0), ([112, 212], 0.75)]].concat());
    let tighter = Tables::of(&job.set(&["grid.faults=[{name='F 1', multiplier=0.1}]"]));
    tighter.has_only(&[&others[..], &[([211, 112], 0.2), ([112, 212], 0.15)]].concat());
}

#[test]
fn a_wedge_and_a_twisted_cell_have_their_exact_volumes() {
    let text = grdecl([2, 1, 1], [10.0, 20.0], |_, [i, j, k]| (k * [[0, 0], [4, 4], [4, 12]][i][j]) as f64);
    let tables = Tables::of(&corner_point(text).set(&["boundaries.0.at='y-'"]));
    near(&tables.pores, &[0.25 * 200.0 * 2.0, 0.25 * 200.0 * 6.0], 1e-12);
    // Both centres lie 1 m above or below that of the face of 80 m2: each half is 80 * 5 / 26.
    tables.has_only(&[([111, 211], 200.0 / 26.0)]);
}

#[test]
fn thin_and_small_cells_are_bridged_only_as_asked() {
    let column = |middle: f64, keywords: &str, overrides: &[&str]| {
        let depths = [0.0, 4.0, 4.0 + middle, 10.0 + middle];
        let text = grdecl([1, 1, 3], [10.0, 20.0], |_, [_, _, k]| depths[k]);
        Tables::of(&corner_point(text + keywords).set(overrides))
    };
    let (bridge, off) = ([([111, 113], 40.0)], "ACTNUM\n1 0 1 /\n");
    column(0.0, "", &[]).has_only(&[]);
    column(0.0, "PINCH\n/\n", &[]).has_only(&bridge);
    column(0.5, off, &["grid.pinch={}"]).has_only(&[]);
    column(0.5, off, &["grid.pinch.threshold=0.6"]).has_only(&bridge);
    column(0.5, "MINPV\n30 /\nPINCH\n/\n", &[]).has_only(&bridge);
    column(0.5, "MINPV\n30 /\nPINCH\n1* NOGAP /\n", &[]).has_only(&[]);
    column(0.5, "MINPV\n20 /\n", &[]).has_only(&[([111, 112], 200.0 / 2.25), ([112, 113], 200.0 / 3.25)]);
    column(0.0, "PINCH\n/\nMULTZ\n0.5 0.1 1 /\n", &[]).has_only(&[([111, 113], 20.0)]);
    column(0.0, "PINCH\n4* ALL /\nMULTZ\n0.5 0.1 1 /\n", &[]).has_only(&[([111, 113], 4.0)]);
}

#[test]
fn block_centred_cells_have_the_transmissibility_of_their_mean_section_and_their_step() {
    let array = |keyword: &str| format!("{{ file = 'arrays', keyword = '{keyword}' }}");
    let (heights, tops, net) = (array("DZ"), array("TOPS"), array("NTG"));
    let job = steady(&format!(
        "kind = 'block-centred'\ncells = [2, 1, 2]\ndx = [10, 30]\ndy = 20\ndz = {heights}\ntops = {tops}\nnet_to_gross = {net}"
    ));
    for tops in ["100 109", "100 109 104 115"] {
        beside(&job, "arrays", format!("DZ\n4 6 2 2 /\nTOPS\n{tops} /\nNTG\n1 0.5 1 1 /\n"));
        let tables = Tables::of(&job);
        assert_eq!(tables.centres, [[5.0, 25.0, 5.0, 25.0], [10.0; 4], [102.0, 112.0, 105.0, 116.0]]);
        near(&tables.pores, &[200.0, 450.0, 100.0, 300.0], 1e-12);
        let sideways = [([111, 211], 75.0 / 20.0 * 400.0 / 500.0), ([112, 212], 40.0 / 20.0 * 400.0 / 521.0)];
        tables.has_only(&[sideways, [([111, 112], 200.0 / 3.0), ([211, 212], 600.0 / 4.0)]].concat());
    }
}

#[test]
fn equal_boxes_flood_alike_in_every_kind_of_grid() {
    let small = [
        "time.end='300 d'",
        "wells.1.column=[6, 5]",
        "blocks.0.transfer='warren-root'",
        "blocks.0.connected=true",
    ];
    let flood =
        |grid: &str, ranks: usize| Job::new("five-spot").set(&small).set(&[grid]).on(ranks).run(&[]).oil();
    let wanted = flood("grid={kind='cartesian', cells=[6, 5, 3], size=[120, 150, 15], top=2000}", 1);
    let job = steady("");
    // With y running backwards, the cells are left-handed.
    let file =
        beside(&job, "boxes", grdecl([6, 5, 3], [20.0, -30.0], |_, [_, _, k]| 2000.0 + 5.0 * k as f64));
    let blocks = "grid={kind='block-centred', cells=[6, 5, 3], dx=20, dy=30, dz=5, top=2000}";
    assert!(relative_gap(&flood(blocks, 1), &wanted) < 1e-7);
    assert!(relative_gap(&flood(&format!("grid={{kind='corner-point', file='{file}'}}"), 1), &wanted) < 1e-7);
    assert!(relative_gap(&flood(blocks, 2), &wanted) < 1e-3);
}

#[test]
fn a_faulted_flood_is_the_same_on_other_ranks_and_resumes_on_them() {
    let job = || Job::new("faulted").set(&["time.end='400 d'", "time.steps=20", "solver.tolerance=1e-7"]);
    let (whole, spread) = (job().run(&[]), job().on(3).run(&["--stop-at", "200 d"]));
    let resumed = spread.on(2).run(&["--resume"]);
    assert!(relative_gap(&resumed.oil(), &whole.oil()) < 1e-5);
    assert!(relative_gap(&resumed.column("CREST.pressure_Pa"), &whole.column("CREST.pressure_Pa")) < 1e-6);
    assert!(relative_gap(&resumed.last_field("pressure_Pa"), &whole.last_field("pressure_Pa")) < 1e-6);
    let changed = resumed.on(1).set(&["grid.faults.0.multiplier=0.5"]);
    fails(&mut changed.command("run", &["--resume"]), 2, &["rock properties"]);
}

#[test]
fn ranks_that_hold_only_their_columns_find_every_connection() {
    // Enough columns that no rank has them all; faults both ways, flat cells, and a listed connection far across.
    let depth = |[i, j, _]: [usize; 3], [x, y, k]: [usize; 3]| {
        let middle = if k > 1 { 0.3 * x.saturating_sub(8) as f64 } else { 0.0 };
        [0.0, 3.0, 3.0, 6.0][k] + middle + (i / 5) as f64 * (0.2 * y as f64 - 1.5) + (j / 7) as f64
    };
    let text = grdecl([20, 16, 3], [10.0, 10.0], depth)
        + "PINCH\n/\nFAULTS\nA 10 10 1 16 1 3 I /\n/\nMULTFLT\nA 0.01 /\n/\n";
    let keys = [
        "grid.connections=[{cells=[[2, 2, 1], [19, 15, 3]], transmissibility='5 D m'}]",
        "grid.active={formula='(x - 50)^2 + (y - 80)^2 - 400'}",
        "lines=[{name='across', from=[0, 80], to=[200, 80], points=41}]",
        "wells=[{name='W', kind='producer', at=[150, 40], radius=0.1, rate=1e-4}]",
    ];
    let [one, four] = [1, 4].map(|ranks| corner_point(&text).set(&keys).on(ranks).run(&[]));
    assert!(relative_gap(&four.last_field("pressure_Pa"), &one.last_field("pressure_Pa")) < 1e-7);
    near(&[four.last("W.bhp_Pa")], &[one.last("W.bhp_Pa")], 1e-6);
    let [alone, spread] = [&one, &four].map(|job| column(&job.out().join("across.csv"), "pressure_Pa"));
    assert!(alone[10].is_nan() && spread[10].is_nan(), "the line passes the hole");
    assert!(relative_gap(&spread[15..], &alone[15..]) < 1e-7);
    let points = |job: &Job| {
        let file = hdf5::File::open(job.out().join("fields.vtkhdf")).unwrap();
        file.dataset("VTKHDF/Points").unwrap().read_raw::<f64>().unwrap()
    };
    assert_eq!(points(&one), points(&four));
    assert_eq!(
        points(&one)[..3 * 8],
        [0, 0, 0, 10, 0, 0, 10, 10, 0, 0, 10, 0, 0, 0, 3, 10, 0, 3, 10, 10, 3, 0, 10, 3].map(f64::from)
    );
}

#[test]
fn water_in_a_faulted_grid_rests_under_gravity_and_is_read_exactly_between_centres() {
    let text = grdecl([4, 3, 4], [10.0, 10.0], |cell, [i, j, k]| {
        (2 * k + j) as f64 + 0.3 * i as f64 + 1.5 * (cell[0] / 2) as f64
    });
    let keys = [
        "gravity=10",
        "boundaries=[{at='z-', pressure=0, datum=0}]",
        "probes=[{name='P', at=[18, 13, 6.1]}]",
    ];
    let job = corner_point(text).set(&keys).run(&[]);
    let wanted: Vec<f64> = Tables::of(&job).centres[2].iter().map(|depth| 1e4 * depth).collect();
    assert!(gap(&job.last_field("pressure_Pa"), &wanted) < 1e-3);
    near(&[job.last("P.pressure_Pa")], &[6.1e4], 1e-7);
}

#[test]
fn a_tracer_crosses_faults_and_pinch_outs_within_its_bounds_on_any_ranks() {
    let grid = format!(
        "grid={{kind='corner-point', file='{}'}}",
        in_project("cases/grids/faulted.grdecl").display()
    );
    let keys = [
        &grid[..],
        "boundaries=[{at='y-', head=0}]",
        "wells.0={name='IN', kind='injector', at=[150, 180], radius=0.1, rate='100 m3/d', concentration=1}",
        "wells.1={name='OUT', kind='producer', at=[390, 180], radius=0.1, rate='300 m3/d'}",
        "time={end='40 d', steps=20}",
    ];
    let [one, three] = [1, 3].map(|ranks| {
        Job::new("two-well-tracer").set(&keys).on(ranks).run(&[]).last_field("benzoate_concentration")
    });
    assert!(gap(&one, &three) < 1e-5 && one.iter().all(|value| (-1e-6..1.0).contains(value)));
    assert!(one.iter().filter(|&&value| value > 1e-3).count() > 10);
}

#[test]
fn sealed_compartments_come_to_rest_while_steady_flow_passes_them() {
    // The first row of columns carries the flow. The second is cut off from it, and into pieces.
    let seal = |side: &str, i: &str, j: &str| format!("{{side='{side}', i={i}, j={j}, k=[1, 2]}}");
    let seals = [("y+", "[1, 40]", "[1, 1]"), ("x-", "[2, 4]", "[2, 2]"), ("x+", "[39, 39]", "[2, 2]")];
    let faults = format!(
        "grid.faults=[{{name='S', multiplier=0, faces=[{}]}}]",
        seals.map(|(side, i, j)| seal(side, i, j)).join(", ")
    );
    let keys = [
        &faults[..],
        "gravity=10",
        "boundaries=[{at='x-', pressure=1e5, datum=0}, {at='x+', pressure=0, datum=0}]",
    ];
    for ranks in [1, 3] {
        let job = steady("kind = 'cartesian'\ncells = [40, 2, 2]\nsize = [400, 20, 8]")
            .set(&keys)
            .on(ranks)
            .run(&[]);
        near(&[job.last("x-.inflow_rate_m3_per_s")], &[1e-12 / 1e-3 * 80.0 * 1e5 / 400.0], 1e-7);
        let pressures = job.last_field("pressure_Pa");
        near(
            &(40..80).map(|cell| pressures[cell + 80] - pressures[cell]).collect::<Vec<_>>(),
            &[4e4; 40],
            1e-6,
        );
    }
}

#[test]
fn two_wells_at_their_limits_drive_a_steady_flow_through_a_closed_grid() {
    let well = |name: &str, x: u8, bhp: f64| {
        format!("{{name='{name}', kind='{name}', at=[{x}, 5], radius=0.1, bhp={bhp}}}")
    };
    let wells = format!("wells=[{}, {}]", well("injector", 5, 3e7), well("producer", 95, 1e7));
    // In series: two wells, and 90 m of a section of 10 m2.
    let resistance = 2.0 * (0.14 * 200_f64.sqrt() / 0.1).ln() / std::f64::consts::TAU + 9.0;
    for ranks in [1, 2] {
        let job = corner_point(grdecl([10, 1, 1], [10.0, 10.0], |_, [_, _, k]| k as f64));
        let job = job.set(&[&wells, "boundaries=[]"]).on(ranks).run(&[]);
        near(&[job.last("producer.rate_m3_per_s")], &[1e-9 * 2e7 / resistance], 1e-7);
    }
}

#[test]
fn water_into_a_flooded_radial_grid_has_thiems_pressure() {
    let keys = [
        "grid={kind='radial', cells=12, inner_radius=0.1, outer_radius=100, thickness=10}",
        "gravity=0",
        "blocks=[]",
        "water.compressibility=0",
        "initial.water_saturation=1",
        "wells=[{name='I', kind='injector', rate=1e-3, skin=-1}]",
        "boundaries=[{at='outer', pressure='200 bar'}]",
        "time={end='10 d', steps=2}",
        "solver.tolerance=1e-9",
    ];
    let rise = 1e-3 * 0.5e-3 * (1000_f64.ln() - 1.0) / (std::f64::consts::TAU * 500.0 * 9.869233e-16 * 10.0);
    near(&[Job::new("five-spot").set(&keys).on(2).run(&[]).last("I.bhp_Pa") - 2e7], &[rise], 1e-7);
}
