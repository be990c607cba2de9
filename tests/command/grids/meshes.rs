//! Finite volumes on Gmsh meshes.

use std::f64::consts::{PI, TAU};

use super::{PERMEABILITY, Tables, beside, steady};
use crate::support::{Job, fails, near, relative_gap, succeeds};

/// Gmsh's number for the kind, the physical tag, and the places of the nodes.
type Element = (u8, u8, Vec<usize>);

/// Tag 1 is the faces `inlet`, and tag 2 the cells `tight`.
fn meshed(dimension: usize, nodes: &[[f64; 3]], elements: &[Element]) -> Job {
    let mut text = format!(
        "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$PhysicalNames\n2\n{} 1 \"inlet\"\n{dimension} 2 \"tight\"\n$EndPhysicalNames\n$Nodes\n{}\n",
        dimension - 1,
        nodes.len()
    );
    (1..).zip(nodes).for_each(|(tag, [x, y, z])| text += &format!("{tag} {x} {y} {z}\n"));
    text += &format!("$EndNodes\n$Elements\n{}\n", elements.len());
    for (tag, (kind, group, nodes)) in (1..).zip(elements) {
        text += &format!(
            "{tag} {kind} 2 {group} 1{}\n",
            nodes.iter().map(|node| format!(" {}", node + 1)).collect::<String>()
        );
    }
    let job = steady("kind = 'gmsh'\nfile = 'mesh.msh'");
    beside(&job, "mesh.msh", text + "$EndElements\n");
    job
}

/// A row of four unit cubes, the last two of them `tight`, each cut into parts. Corner 8 is a cube's centre.
fn cubes(kind: u8, parts: &[&[usize]], inlet: &[&[usize]]) -> Job {
    let mut nodes: Vec<[f64; 3]> =
        (0..20).map(|node| [node / 4, node % 2, node / 2 % 2].map(f64::from)).collect();
    nodes.extend((0..4).map(|cube| [f64::from(cube) + 0.5, 0.5, 0.5]));
    let placed = |cube: usize, part: &[usize]| -> Vec<usize> {
        part.iter().map(|&corner| if corner == 8 { 20 + cube } else { 4 * cube + corner }).collect()
    };
    let cells = (0..4)
        .flat_map(|cube| parts.iter().map(move |part| (kind, 2 * (cube as u8 / 2), placed(cube, part))));
    let faces = inlet.iter().map(|face| (face.len() as u8 - 1, 1, placed(0, face)));
    meshed(3, &nodes, &cells.chain(faces).collect::<Vec<_>>()).set(&["boundaries.0.at='inlet'"])
}

const SQUARE: &[&[usize]] = &[&[0, 1, 3, 2]];
const TRIANGLES: &[&[usize]] = &[&[0, 1, 3], &[0, 3, 2]];

#[test]
fn groups_are_regions_and_boundaries_and_orthogonal_solids_pass_the_exact_flow() {
    let pyramids: &[&[usize]] = &[
        &[0, 1, 3, 2, 8],
        &[4, 5, 7, 6, 8],
        &[0, 1, 5, 4, 8],
        &[2, 3, 7, 6, 8],
        &[0, 2, 6, 4, 8],
        &[1, 3, 7, 5, 8],
    ];
    let jobs = [
        cubes(5, &[&[0, 1, 3, 2, 4, 5, 7, 6]], SQUARE),
        cubes(5, &[&[0, 2, 3, 1, 4, 6, 7, 5]], SQUARE).on(2),
        cubes(6, &[&[0, 1, 3, 4, 5, 7], &[0, 2, 3, 4, 6, 7]], TRIANGLES).on(3),
        cubes(7, pyramids, SQUARE),
    ];
    for job in jobs {
        let job = job.set(&["rock.permeability={regions={tight=0.25e-12}, elsewhere=1e-12}"]).run(&[]);
        // In series: 2 m of the rock, and 2 m that resist like 8.
        near(&[job.last("inlet.inflow_rate_m3_per_s")], &[PERMEABILITY * 1e5 / 1e-3 / 10.0], 1e-7);
        near(&[Tables::of(&job).pores.iter().sum()], &[1.0], 1e-12);
    }
}

#[test]
fn skewed_tetrahedra_fill_their_cubes_and_are_warned_of() {
    let parts: &[&[usize]] =
        &[&[0, 1, 3, 7], &[0, 1, 5, 7], &[0, 2, 3, 7], &[0, 2, 6, 7], &[0, 4, 5, 7], &[0, 4, 6, 7]];
    let job = cubes(4, parts, TRIANGLES);
    near(&Tables::of(&job).pores, &[0.25 / 6.0; 24], 1e-12);
    // Within a cube the centroids mirror each other; between cubes the line is (2, 1, 1), which is 35.3 degrees off.
    assert!(succeeds(&mut job.command("check", &[])).contains("35.3 at most"));
    let mistakes: [(&str, &[&str]); 5] = [
        ("boundaries.0.at='inlt'", &["did you mean `inlet`"]),
        ("rock.porosity={regions={inlet=0.1}, elsewhere=0.2}", &["faces only"]),
        ("rock.permeability={x=1e-12, y=1e-12}", &["needs `x`, `y` and `z`"]),
        ("grid.thickness=2", &["plane mesh"]),
        ("wells=[{name='W', kind='producer', column=[1, 1], radius=0.01, bhp=0}]", &["needs `at"]),
    ];
    for (key, words) in mistakes {
        fails(&mut cubes(4, parts, TRIANGLES).set(&[key]).command("check", &[]), 2, words);
    }
}

/// A rhombus of equilateral triangles with sides of 1, whose whole rim is the `inlet`.
fn equilateral(count: usize) -> Job {
    let (row, height) = (count + 1, (PI / 3.0).sin());
    let place =
        |node: usize| [(node % row) as f64 + 0.5 * (node / row) as f64, height * (node / row) as f64, 0.0];
    let firsts = (0..count * count).map(|pair| pair + pair / count);
    let cells = firsts.flat_map(|at| [vec![at, at + 1, at + row], vec![at + 1, at + row + 1, at + row]]);
    let sides = [(0, 1), (count * row, 1), (0, row), (count, row)];
    let rim = sides.into_iter().flat_map(|(first, step)| {
        (0..count).map(move |edge| vec![first + edge * step, first + (edge + 1) * step])
    });
    let elements: Vec<Element> =
        cells.map(|nodes| (2, 0, nodes)).chain(rim.map(|nodes| (1, 1, nodes))).collect();
    meshed(2, &(0..row * row).map(place).collect::<Vec<_>>(), &elements)
}

#[test]
fn equilateral_triangles_hold_a_linear_pressure_and_thiems_well() {
    let linear = [
        "boundaries=[{at='inlet', pressure={formula='1000 * x - 400 * y'}}]",
        "probes=[{name='P', at=[5.3, 3.1]}]",
    ];
    near(&[equilateral(8).set(&linear).on(2).run(&[]).last("P.pressure_Pa")], &[5300.0 - 1240.0], 1e-7);

    let (x, y, slope) =
        (15.5, (10.0 + 1.0 / 3.0) * (PI / 3.0).sin(), 1e-4 * 1e-3 / (TAU * PERMEABILITY * 2.0));
    let rim = format!(
        "boundaries=[{{at='inlet', pressure={{formula='{slope} * ln(sqrt((x - {x})^2 + (y - {y})^2))'}}}}]"
    );
    let well = format!("wells=[{{name='W', kind='producer', at=[{x}, {y}], radius=0.01, rate=1e-4}}]");
    let job = equilateral(21).set(&[&rim, &well, "grid.thickness=2"]).run(&[]);
    near(&[job.last("W.bhp_Pa")], &[slope * 0.01_f64.ln()], 2e-3);
}

#[test]
fn a_well_at_a_point_is_the_well_of_its_column_in_proportion_to_its_open_length() {
    let drawn = |place: &str| {
        let well = format!("wells=[{{name='W', kind='producer', {place}, radius=0.1, bhp=-1e5}}]");
        let job = steady("kind = 'cartesian'\ncells = [5, 5, 4]\nsize = [50, 50, 8]");
        // So small an index that the well alone resists.
        job.set(&[&well, "wells.0.skin=1e6"]).run(&[]).last("W.rate_m3_per_s")
    };
    let whole = drawn("column=[3, 3]");
    // On an edge of the column, a well moves towards the middle of the grid.
    near(&[drawn("at=[20, 20]"), drawn("at=[25, 25], depths=[1, 4]")], &[whole, whole * 3.0 / 8.0], 1e-5);
}

#[test]
fn a_waterflood_on_hexahedra_without_groups_is_that_on_a_cartesian_grid() {
    let nodes: Vec<[f64; 3]> = (0..7 * 7 * 3)
        .map(|node| [20 * (node % 7), 20 * (node / 7 % 7), 2000 + 5 * (node / 49)].map(f64::from))
        .collect();
    let first = |cell: usize| cell % 6 + 7 * (cell / 6 % 6) + 49 * (cell / 36);
    let cell = |cell: usize| (5, 0, [0, 1, 8, 7, 49, 50, 57, 56].map(|corner| first(cell) + corner).into());
    let holder = meshed(3, &nodes, &(0..72).map(cell).collect::<Vec<_>>());
    let mesh = format!("grid={{kind='gmsh', file='{}'}}", holder.scratch.path().join("mesh.msh").display());
    let flood = |grid: &str, places: [&str; 2], ranks: usize| {
        let injector =
            format!("wells.0={{name='I', kind='injector', {}, radius=0.1, rate='50 m3/d'}}", places[0]);
        let producer =
            format!("wells.1={{name='P', kind='producer', {}, radius=0.1, bhp='190 bar'}}", places[1]);
        let steps = [
            "time={end='300 d', report_every='100 d', steps=30}",
            "solver.tolerance=1e-7",
            "blocks.0.transfer='warren-root'",
            "blocks.0.connected=true",
        ];
        Job::new("five-spot").set(&[grid, &injector, &producer]).set(&steps).on(ranks)
    };
    let boxes = "grid={kind='cartesian', cells=[6, 6, 2], size=[120, 120, 10], top=2000}";
    let wanted = flood(boxes, ["column=[1, 1]", "column=[6, 6], layers=[2, 2]"], 1).run(&[]);
    let places = ["at=[10, 10]", "at=[110, 110], depths=[2005, 2100]"];
    assert!(relative_gap(&flood(boxes, places, 1).run(&[]).oil(), &wanted.oil()) < 1e-9);
    let found = flood(&mesh, places, 3).run(&["--stop-at", "100 d"]).on(2).run(&["--resume"]);
    // The equivalent radii differ by 0.3%.
    assert!(relative_gap(&found.oil(), &wanted.oil()) < 1e-4);
    assert!(relative_gap(&found.last_field("pressure_Pa"), &wanted.last_field("pressure_Pa")) < 1e-4);
    fails(
        &mut flood(&mesh, ["at=[500, 10]", places[1]], 2).command("check", &[]),
        2,
        &["wells.0.at", "no completion"],
    );
}
