//! Against exact solutions and independent ones.

use std::f64::consts::PI;

use super::{ACROSS, unit, with_network};
use crate::support::{Job, column, gap, near, orders};

#[test]
fn a_linear_field_along_a_fracture_is_exact_on_every_element() {
    let meshes = [
        (&[4, 4][..], false, "0,0.5,1,0.5"),
        (&[4, 4], true, "0,0.5,1,0.5"),
        (&[3, 2, 2], false, "0,0.5,1,0.5"),
        (&[3, 2, 2], true, "0,0,0.5,1,0,0.5,1,1,0.5,0,1,0.5"),
    ];
    for (cells, is_cut, fracture) in meshes {
        let job = with_network(unit(cells, ACROSS), fracture);
        let probe = r#"probes=[{ name = "P", at = [0.3, 0.6, 0.1] }]"#;
        let job = job.set(&[&format!("grid.simplices={is_cut}"), probe]).run(&[]);
        near(&[job.last("x-.inflow_rate_m3_per_s"), job.last("P.pressure_Pa")], &[1.1e-8, 0.7], 1e-10);
    }
}

/// With p = t sin(pi x) sin(pi y) in the first continuum, twice that in the second and thrice in the third.
#[test]
fn three_continua_converge_at_second_order() {
    let source = |own: u8, exchanged: i8| {
        format!(
            r#"{{ formula = "1e-9 * sin(pi*x) * sin(pi*y) * ({own} + t * ({own} * 2 * pi^2 + {exchanged}))" }}"#
        )
    };
    let family = |name: &str, source: String| {
        format!(
            r#"{{ name = "{name}", transfer = "warren-root", connected = true, fraction = 0.5, porosity = 0.5, compressibility = 4e-9, permeability = 2e-12, source = {source} }}"#
        )
    };
    // A family's source is per volume of its blocks, which are half of the bulk.
    let more = format!(
        r#"blocks = [{}, {}]
        exchanges = [{{ between = ["fractures", "a"], coefficient = 5e-12 }}, {{ between = ["b", "a"], coefficient = 9e-12 }}]
        initial.pressure = 0
        boundaries = [{{ at = "outer", pressure = 0 }}]
        probes = [{{ name = "P", at = [0.5, 0.5] }}]
        time = {{ end = 1, steps = 2 }}"#,
        family("a", source(4, -8)),
        family("b", source(6, 18))
    );
    for is_cut in [false, true] {
        let [coarse, fine] = [12, 24].map(|cells| {
            let keys = [format!("fractures.source={}", source(1, -5)), format!("grid.simplices={is_cut}")];
            let job = unit(&[cells; 2], &more).set(&[&keys[0], &keys[1]]).run(&[]);
            [("", 1.0), ("block_1_", 2.0), ("block_2_", 3.0)]
                .map(|(name, exact)| (job.last(&format!("P.{name}pressure_Pa")) - exact).abs())
        });
        near(&orders(coarse, fine), &[2.0; 3], 0.03);
    }
}

#[test]
fn steps_converge_at_first_order_and_error_control_keeps_its_promise() {
    let more = r#"initial.pressure = { formula = "cos(pi * x)" }
        probes = [{ name = "P", at = [0] }]
        time.end = 0.1"#;
    let error = |keys: &[&str]| {
        [unit(&[400], more).set(keys).run(&[]).last("P.pressure_Pa") / (-0.1 * PI * PI).exp() - 1.0]
    };
    near(&orders(error(&["time.steps=20"]), error(&["time.steps=40"])), &[1.0], 0.03);
    assert!(error(&[])[0].abs() < 5e-3);
}

#[test]
fn a_compressible_liquid_rests_under_gravity() {
    let more = r#"initial = { pressure = "10 bar", datum = 0 }
        boundaries = [{ at = "x+", pressure = "10 bar", datum = 0 }]
        probes = [{ name = "P", at = [0, 0, 1000] }]
        time = { end = 1e6, steps = 2 }"#;
    let keys = [
        "gravity=10",
        "grid.size=[10, 10, 1000]",
        "fluid.compressibility=1e-9",
        "fluid.reference_pressure=1e6",
    ];
    let job = unit(&[2, 2, 5], more).set(&keys).run(&[]);
    near(&job.column("P.pressure_Pa"), &[1e6 - (1.0_f64 - 1e-2).ln() / 1e-9; 2], 1e-10);
    assert!(job.last("x+.inflow_m3").abs() < 1e-9);
}

/// The flow is that of p^2 by Darcy's law, plus that of p by diffusion.
#[test]
fn a_steady_gas_flows_and_diffuses() {
    let fluid = r#"fluid={ kind = "ideal-gas", gas_gravity = 0.6, temperature = 288.7, viscosity = 1e-5, standard_pressure = 1e5 }"#;
    let rock = "fractures={ porosity = 0.2, permeability = 1e-18, diffusion = 1e-6, adsorption = 0.5, surface_diffusion = 1e-7 }";
    let job =
        unit(&[8, 3], ACROSS).set(&[fluid, rock, "boundaries.0.pressure=5e6", "boundaries.1.pressure=1e6"]);
    let exact = 1e-13 * 24e12 / 2e5 + (0.2 * 1e-6 + 0.8 * 0.5 * 1e-7) * 40.0;
    near(&[job.run(&[]).last("x-.inflow_rate_m3_per_s")], &[exact], 1e-9);
}

#[test]
fn a_real_gas_in_soft_rock_depletes_as_with_finite_volumes() {
    let more = r#"initial.pressure = "200 bar"
        boundaries = [{ at = "x+", pressure = "50 bar" }]
        time = { end = 2000, steps = 20 }"#;
    let [elements, volumes] = ["elements", "volumes"].map(|kind| {
        let keys = [
            r#"fluid={ kind = "real-gas", gas_gravity = 0.7, temperature = 350 }"#,
            "fractures.permeability=1e-17",
            &format!("solver.discretisation=\"{kind}\""),
        ];
        let job = unit(&[100], more).set(&keys).run(&[]);
        [job.last("produced_m3"), job.last("in_place_m3")]
    });
    near(&elements, &volumes, 1e-3);
}

/// The means are those of an independent program in numpy, on the same mesh.
#[test]
fn networks_drain_one_continuum_and_two() {
    near(&[Job::new("chung-2017/one-continuum").run(&[]).last("mean_pressure_Pa")], &[0.5286e6], 2e-4);
    let job = Job::new("chung-2017/two-continua").run(&[]);
    near(&[job.last("mean_pressure_Pa"), job.last("mean_block_pressure_Pa")], &[0.4566e6, 0.4759e6], 2e-4);
}

#[test]
fn a_representative_volume_gives_the_slowest_mode_of_a_slab() {
    let found = Job::new("chung-2017/representative-volume").run(&[]).last("network.transfer_coefficient");
    near(&[found], &[PI * PI * 1e-19 / 0.1987_f64.powi(2)], 2e-3);
}

#[test]
fn a_physical_group_and_a_file_give_the_same_fractures() {
    let heads = |job: Job| column(&job.run(&[]).out().join("level.csv"), "head_m");
    let named = r#"network={ group = "zones", aperture = 10, conductivity = 1e-6 }"#;
    let listed = Job::new("hydrocoin");
    let path = listed.scratch.path().join("zones.csv");
    std::fs::write(&path, "400,100,1500,-1000\n1200,100,1000,-1000\n").unwrap();
    let listed = listed.set(&[&format!("network.file={path:?}"), "network.aperture=10"]);
    assert!(gap(&heads(Job::new("hydrocoin").set(&[named]).on(2)), &heads(listed)) < 1e-8);
    // The ends of the reference of Flemisch et al. (2018).
    let heads = heads(Job::new("hydrocoin"));
    assert!(gap(&[heads[0], heads[400]], &[118.77, 116.23]) < 0.3, "{heads:?}");
}

#[test]
fn holes_and_fluxes_have_their_areas() {
    let more = r#"boundaries = [{ at = "holes", flux = 1e-9 }, { at = "outer", pressure = 0 }]"#;
    let active = r#"grid.active={ formula = "1 - step(0.25 - abs(x - 0.5)) * step(0.25 - abs(y - 0.5))" }"#;
    let job = unit(&[8, 8], more).set(&[active]).on(2).run(&[]);
    near(&[job.last("outer.inflow_rate_m3_per_s"), job.number("cells")], &[-2e-9, 48.0], 1e-9);
}

#[test]
fn a_part_of_a_side_overrides_the_whole() {
    let more = r#"regions = [{ name = "door", box = [[0, 0], [0, 0.25]] }]
        boundaries = [{ at = "x-", flux = 1e-9 }, { at = "x-", region = "door", flux = 5e-9 }, { at = "x+", pressure = 0 }]"#;
    near(&[unit(&[4, 4], more).run(&[]).last("x+.inflow_rate_m3_per_s")], &[-2e-9], 1e-9);
}

/// A slab of two prisms and a hexahedron that is no parallelepiped.
#[test]
fn a_linear_field_is_exact_on_prisms_and_distorted_hexahedra() {
    let plan = [[0.0, 0.0], [0.3, 0.0], [1.0, 0.0], [0.0, 1.0], [0.6, 1.0], [1.0, 1.0]];
    let node = |at: usize| format!("{} {} {} {}\n", at + 1, plan[at % 6][0], plan[at % 6][1], at / 6);
    let cells = "1 5 2 1 1 1 2 5 4 7 8 11 10\n2 6 2 1 1 2 3 6 8 9 12\n3 6 2 1 1 2 6 5 8 12 11\n";
    let nodes: String = (0..12).map(node).collect();
    let mesh = format!(
        "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n12\n{nodes}$EndNodes\n$Elements\n3\n{cells}$EndElements\n"
    );
    let probes = r#"probes=[{ name = "H", at = [0.4, 0.8, 0.3] }, { name = "P", at = [0.8, 0.1, 0.6] }]"#;
    let job = unit(&[1], ACROSS).set(&[r#"grid={ kind = "gmsh", file = "slab.msh" }"#, probes]);
    std::fs::write(job.scratch.path().join("slab.msh"), mesh).unwrap();
    let job = job.on(4).run(&[]);
    near(
        &["H.pressure_Pa", "P.pressure_Pa", "x-.inflow_rate_m3_per_s"].map(|name| job.last(name)),
        &[0.6, 0.2, 1e-9],
        1e-10,
    );
}
