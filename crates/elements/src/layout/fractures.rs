//! The faces of the mesh that `[network]` lies on.

use fissura_case::{Fracture, InputError, SinglePhaseCase as Case, shortened};
use fissura_fem::unknown_name;
use fissura_mesh::vector::{bounds, cross, difference, dot, length, moved, scaled};
use fissura_mesh::{Point, SharedFace};

use super::whole::Whole;

/// How far from a fracture, in the size of the mesh, a vertex still lies on it. Files round their coordinates.
const NEAR: f64 = 1e-6;

/// A flat, convex piece of a plane.
struct Sheet {
    /// A point and a unit normal of the plane, and then of each edge, pointing inwards.
    plane: (Point, Point),
    edges: Vec<(Point, Point)>,
    /// Its length in a plane mesh, and its area in a solid one.
    measure: f64,
}

fn unit(direction: Point) -> Point {
    scaled(1.0 / length(direction), direction)
}

impl Sheet {
    /// A segment stands upright, and is `height` high.
    fn new(corners: &[Point], height: f64) -> Self {
        if let [from, to] = *corners {
            let along = difference(to, from);
            return Self {
                plane: (from, unit(cross(along, [0.0, 0.0, 1.0]))),
                edges: vec![(from, unit(along)), (to, scaled(-1.0, unit(along)))],
                measure: height * length(along),
            };
        }
        let sides = || corners.iter().zip(corners.iter().cycle().skip(1));
        let area = sides().fold([0.0; 3], |sum, (&from, &to)| {
            moved(sum, 0.5, cross(difference(from, corners[0]), difference(to, corners[0])))
        });
        let edge = |(&from, &to): (&Point, &Point)| (from, unit(cross(area, difference(to, from))));
        let edges = sides().filter(|(from, to)| from != to).map(edge).collect();
        Self { plane: (corners[0], unit(area)), edges, measure: length(area) }
    }

    fn holds(&self, point: Point, slack: f64) -> bool {
        let height = |&(on, normal): &(Point, Point)| dot(difference(point, on), normal);
        height(&self.plane).abs() <= slack && self.edges.iter().all(|edge| height(edge) >= -slack)
    }
}

/// The faces of one fracture of the file, or what is wrong with it. `by_x` has the vertices in the order of x.
fn follow(whole: &Whole, by_x: &[u32], fracture: &Fracture) -> Result<Vec<SharedFace>, String> {
    let (mesh, size) = (&whole.mesh, difference(whole.bounds[1], whole.bounds[0]));
    if mesh.dimension == 2 && fracture.corners.len() > 2 {
        return Err("a plane mesh takes segments, and this is a polygon".into());
    }
    let sheet = Sheet::new(&fracture.corners, if mesh.dimension == 2 { 1.0 } else { size[2] });
    if !sheet.measure.is_normal() {
        return Err("this fracture has no extent".into());
    }
    let (slack, [low, high]) = (NEAR * length(size), bounds(fracture.corners.iter().copied()));
    let place = |vertex: &u32| mesh.points[*vertex as usize];
    let near = by_x[by_x.partition_point(|vertex| place(vertex)[0] < low[0] - slack)..]
        .iter()
        .take_while(|vertex| place(vertex)[0] <= high[0] + slack);
    let is_on = |vertex: &u32| sheet.holds(place(vertex), slack);
    let (mut found, mut covered) = (Vec::new(), 0.0);
    for &vertex in near.filter(|vertex| is_on(vertex)) {
        let after = &whole.faces[whole.faces.partition_point(|face| face.key[0] < vertex)..];
        for face in after.iter().take_while(|face| face.key[0] == vertex) {
            let vertices = whole.vertices(face);
            if vertices.iter().all(is_on) {
                covered += whole.shape(&vertices, mesh.dimension - 1).shares().iter().sum::<f64>();
                found.push(*face);
            }
        }
    }
    let rim = sheet.edges.len() as f64 * sheet.measure / length(difference(high, low));
    if (covered - sheet.measure).abs() > 1e-4 * sheet.measure + 2.0 * slack * rim || found.is_empty() {
        let share = (100.0 * covered / sheet.measure).floor();
        let faces = if mesh.dimension == 2 { "edges" } else { "faces" };
        return Err(format!("only {share}% of this fracture lies on {faces} of the mesh"));
    }
    Ok(found)
}

/// Each face with its fracture's place in the file; those of physical groups all have the first.
pub(super) fn faces(case: &Case, whole: &Whole) -> Result<Vec<(SharedFace, u32)>, InputError> {
    let (mut found, mesh) = (Vec::new(), &whole.mesh);
    let Some(network) = &case.description.network else { return Ok(found) };
    if let Some(names) = &network.group {
        let known: Vec<&str> = mesh.groups.iter().map(|group| group.name.as_str()).collect();
        for name in names.as_slice() {
            let group = mesh.groups.iter().find(|group| group.name == *name);
            let group = group.ok_or_else(|| unknown_name(case, "network.group", name, &known))?;
            let faces = whole.faces_of(&group.faces);
            if faces.is_empty() || faces.len() < group.faces.len() && case.description.grid.active.is_none() {
                let help = "a fracture is a physical curve in a plane mesh, and a physical surface in a solid \
                            one; in Gmsh, join it to the rock with BooleanFragments, or embed it";
                let cause = format!("`{}` is not made of faces of the cells", shortened(name));
                return Err(case.error("network.group", cause).help(help));
            }
            found.extend(faces.into_iter().map(|face| (face, 0)));
        }
        found.sort_by_key(|entry| entry.0.key);
        found.dedup_by_key(|entry| entry.0.key);
        return Ok(found);
    }
    let (path, fractures) = network.read(case, case.description.continuum().0.conductivity.is_some())?;
    let mut by_x: Vec<u32> = (0..mesh.points.len() as u32).collect();
    by_x.sort_by(|&one, &other| mesh.points[one as usize][0].total_cmp(&mesh.points[other as usize][0]));
    for (index, fracture) in (0..).zip(&fractures) {
        let faces = follow(whole, &by_x, fracture).map_err(|cause| {
            let help = "elements need a mesh that holds the whole fracture and follows it; with \
                        solver.discretisation = \"volumes\" a Cartesian grid need not";
            InputError::at_line(&path, fracture.line, cause).help(help)
        })?;
        found.extend(faces.into_iter().map(|face| (face, index)));
    }
    Ok(found)
}
