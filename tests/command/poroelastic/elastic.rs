//! The displacement and the stress, against exact ones.

use super::{INSTANT, MODULUS, solved, steady};
use crate::support::{Job, gap, near};

/// Two squares beside a tall cell, all distorted, so that a node hangs on a slanted edge; and above them two triangles.
const HANGING: &str = "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n10\n1 0 0 0\n2 0.4 0 0\n3 1 0 0\n4 0.5 0.3 0\n\
    5 1 0.4 0\n6 0 0.7 0\n7 0.6 0.6 0\n8 1 0.8 0\n9 0 1 0\n10 1 1 0\n$EndNodes\n$Elements\n6\n1 3 0 1 2 7 6\n\
    2 3 0 2 3 5 4\n3 3 0 4 5 8 7\n4 2 0 6 7 9\n5 2 0 7 10 9\n6 2 0 7 8 10\n$EndElements\n";

/// A hexahedron beside two prisms, with a slanted face between them.
const SOLIDS: &str = "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n12\n1 0 0 0\n2 0.4 0 0\n3 1 0 0\n4 0 1 0\n\
    5 0.6 1 0\n6 1 1 0\n7 0 0 1\n8 0.4 0 1\n9 1 0 1\n10 0 1 1\n11 0.6 1 1\n12 1 1 1\n$EndNodes\n$Elements\n3\n\
    1 5 0 1 2 5 4 7 8 11 10\n2 6 0 2 3 6 8 9 12\n3 6 0 2 6 5 8 12 11\n$EndElements\n";

const ALL: &str = "regions=[{ name = \"all\", box = [[-9, -9, -9], [19, 19, 19]] }]";

#[test]
fn a_linear_displacement_is_exact_on_polygons_with_a_hanging_node_and_on_solids() {
    let grids = [
        (2, 2, "{ kind = \"gmsh\", file = \"hanging.msh\" }"),
        (3, 1, "{ kind = \"gmsh\", file = \"solids.msh\" }"),
        (
            2,
            1,
            "{ kind = \"cartesian\", cells = [4, 4], size = [1, 1], hexagons = true, widths = { x = [1, 3] } }",
        ),
        (3, 1, "{ kind = \"cartesian\", cells = [2, 3, 2], size = [1, 1, 1], widths = { z = [1, 9] } }"),
        (3, 1, "{ kind = \"cartesian\", cells = [2, 2, 2], size = [1, 1, 1], simplices = true }"),
    ];
    for (axes, ranks, grid) in grids {
        let third = if axes == 3 { ", z = { formula = \"1e-3 * (x - z)\" }" } else { "" };
        let moved = format!(
            "x = {{ formula = \"1e-3 * (2 * x + y)\" }}, y = {{ formula = \"1e-3 * (3 * x + y)\" }}{third}"
        );
        let sides = format!("boundaries=[{{ at = \"all\", pressure = 0, displacement = {{ {moved} }} }}]");
        let job = steady().set(&[
            ALL,
            &format!("grid={grid}"),
            &sides,
            "probes.0.at=[0.5, 0.3, 0.4]",
            "solver.tolerance=1e-12",
        ]);
        std::fs::write(job.scratch.path().join("hanging.msh"), HANGING).unwrap();
        std::fs::write(job.scratch.path().join("solids.msh"), SOLIDS).unwrap();
        let job = job.on(ranks).run(&[]);
        // Both of Lame's constants are 2 GPa.
        let wanted =
            if axes == 2 { [14.0, 10.0, 6.0, 8.0, 0.0, 0.0] } else { [12.0, 8.0, 0.0, 8.0, 0.0, 2.0] };
        for stress in job.last_field("stress_Pa").chunks(6) {
            assert!(gap(stress, &wanted.map(|part| 1e6 * part)) < 1e-10 * 1e7, "{grid}: {stress:?}");
        }
        near(
            &[job.last("base.displacement_x_m"), job.last("base.displacement_y_m")],
            &[1.3e-3, 1.8e-3],
            1e-10,
        );
    }
}

/// A harmonic pressure `p = -(d/dx) h`, with `h` harmonic too, strains the rock by `grad(-x h / 2) / M`.
#[test]
fn a_steady_flow_and_its_strain_converge_at_second_order() {
    let error = |cells: usize| {
        let moved = |part: &str| format!("{{ formula = \"1e6 / {MODULUS} / 2 * exp(x) * {part}\" }}");
        let displacement = format!("x = {}, y = {}", moved("(1 + x) * cos(y)"), moved("(-x) * sin(y)"));
        let sides = format!(
            "boundaries=[{{ at = \"all\", pressure = {{ formula = \"1e6 * exp(x) * cos(y)\" }}, displacement = {{ {displacement} }} }}]"
        );
        let grid = format!("grid={{ kind = \"cartesian\", cells = [{cells}, {cells}], size = [1, 1] }}");
        let job = steady().set(&[ALL, &grid, &sides, "probes.0.at=[0.5, 0.5]"]).run(&[]);
        (job.last("base.displacement_x_m") * 2.0 * MODULUS / 1e6 - 1.5 * 0.5_f64.exp() * 0.5_f64.cos()).abs()
    };
    let [coarse, fine] = [8, 16].map(error);
    assert!(fine < 2e-3 && (coarse / fine).log2() > 1.85, "{coarse} {fine}");
}

#[test]
fn an_orthotropic_block_on_three_pins_strains_by_its_constants() {
    let rock = "rock={ porosity = 0.2, permeability = 1e-14, orthotropic = { young_modulus = { x = 3e10, y = 1e10, z = 2e10 }, \
                poisson_ratio = { xy = 0.3, xz = 0.25, yz = 0.1 }, shear_modulus = { xy = 6e9, xz = 5e9, yz = 4e9 } } }";
    let pins = "regions=[{ name = \"a\", box = [[0, 0, 0], [0, 0, 0]] }, { name = \"b\", box = [[0, 1, 0], [0, 1, 0]] }]";
    let sides = "boundaries=[{ at = \"x-\", displacement = { x = 0 } }, { at = \"a\", displacement = { y = 0, z = 0 } }, \
                 { at = \"b\", displacement = { z = 0 } }, { at = \"x+\", pressure = 0, traction = { normal = -3e6 } }]";
    let job = steady().set(&[
        rock,
        pins,
        sides,
        "grid={ kind = \"cartesian\", cells = [2, 2, 2], size = [1, 1, 1] }",
        "probes.0.at=[1, 1, 1]",
    ]);
    let job = job.run(&[]);
    near(
        &["x", "y", "z"].map(|axis| job.last(&format!("base.displacement_{axis}_m"))),
        &[-1e-4, 0.3e-4, 0.25e-4],
        1e-7,
    );
}

#[test]
fn settled_rock_carries_its_weight_and_stays_at_rest() {
    let changes = [
        "gravity=10",
        "initial.pressure=2e6",
        "boundaries.3={ at = \"y+\", pressure = 2e6, initial_traction = { y = -5e6 } }",
    ];
    let job = solved(Job::new("consolidation").set(&changes).set(&["time={ end = 1e5 }"]));
    let (pressure, vertical) = (2e6 + 9.9e4, -5e6 - 9.9 * 23_200.0);
    let sideways = (vertical + pressure) / 3.0 - pressure;
    near(
        &["pressure_Pa", "stress_yy_Pa", "stress_xx_Pa"].map(|name| job.last(&format!("base.{name}"))),
        &[pressure, vertical, sideways],
        1e-7,
    );
    near(&job.last_field("effective_stress_Pa")[1..2], &[vertical + pressure], 1e-7);
    assert!(job.last("largest_displacement_m") < 1e-15 && job.number("steps") < 20.0);

    let given = solved(
        Job::new("consolidation")
            .set(&[INSTANT, "initial.stress={ yy = { formula = \"-1e7 * y\" }, xy = 5 }"]),
    );
    near(&[given.last("base.stress_yy_Pa"), given.last("base.stress_xy_Pa")], &[-2e6, 5.0], 1e-3);
}

/// A strip of the lid is dragged over nearly incompressible ground. Returns the largest alternating part of the
/// undrained pressure away from the lid, over the pressure's mean size.
fn checkerboard(stabilisation: f64) -> f64 {
    let held = ["x-", "y-", "y+"]
        .map(|side| format!("{{ at = \"{side}\", displacement = {{ x = 0, y = 0 }} }}, "))
        .concat();
    let job = Job::new("consolidation").set(&[
        INSTANT,
        &format!("boundaries=[{held}{{ at = \"strip\", displacement = {{ x = 1e-3 }} }}]"),
        &format!("mechanics.stabilisation={stabilisation}"),
        "regions=[{ name = \"strip\", box = [[2, 10], [5, 10]] }]",
        "fluid.compressibility=1e-14",
        "grid={ kind = \"cartesian\", cells = [20, 20], size = [10, 10] }",
    ]);
    let pressures = &solved(job).field("pressure_Pa").1[0];
    let bend = |cell: usize| pressures[cell] - 2.0 * pressures[cell + 1] + pressures[cell + 2];
    let twist = |cell: usize| (bend(cell) - 2.0 * bend(cell + 20) + bend(cell + 40)).abs() / 16.0;
    let size = pressures.iter().map(|pressure| pressure.abs()).sum::<f64>() / 400.0;
    (0..12 * 20).filter(|cell| cell % 20 < 18).map(twist).fold(0.0, f64::max) / size
}

#[test]
fn the_undrained_pressure_has_no_checkerboard() {
    let [usual, bare] = [1.0, 0.0].map(checkerboard);
    assert!(usual < 3e-3 && bare > 1.0, "{usual} {bare}");
}

/// A thin reservoir loses 10 MPa in a half-space that feels no pressure. The surface above its middle sinks by
/// `c (1 - nu) / pi` times the loss and the solid angle of each of its layers (Geertsma 1973).
#[test]
fn the_surface_above_a_reservoir_sinks_as_geertsma_found() {
    let across = "[250, 250, 250, 250, 250, 350, 600, 1200, 2600, 6000, 18000]";
    let down = "[200, 200, 200, 200, 200, 20, 200, 380, 800, 1600, 4000, 22000]";
    let job = steady().set(&[
        &format!("grid={{ kind = \"cartesian\", cells = [11, 11, 12], size = [3e4, 3e4, 3e4], widths = {{ x = {across}, y = {across}, z = {down} }} }}"),
        "regions=[{ name = \"reservoir\", box = [[0, 0, 1000], [1000, 1000, 1020]] }]",
        "rock.biot={ regions = { reservoir = 1 }, elsewhere = 0 }",
        "boundaries.2.displacement={ y = 0 }",
        "boundaries.3={ at = \"z+\", pressure = -1e7, displacement = { z = 0 } }",
        "probes.0.at=[0, 0, 0]",
    ]);
    let angle = 4.0 * (1e6 / (1010.0 * (2e6 + 1010.0_f64.powi(2)).sqrt())).atan();
    near(
        &[job.run(&[]).last("base.displacement_z_m")],
        &[0.75 / std::f64::consts::PI * 1e7 / MODULUS * 20.0 * angle],
        0.02,
    );
}
