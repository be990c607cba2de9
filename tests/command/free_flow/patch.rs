//! Solutions that the elements hold exactly, with no parameter equal to 1, on meshes that are turned in the
//! plane and written as Gmsh files. The rock lies on the side of the normal n, and t runs along the wall:
//!
//! ```text
//! p_f = P + g.x,  q = -K g     u = (U + shear n.x) t + (q.n) n     p = P + (g.t) t.x
//! ```

use std::fmt::Write;

use fissura_mesh::Lattice;

use super::DUAL;
use crate::support::{Job, orders};

const VISCOSITY: f64 = 0.7;
const DENSITY: f64 = 1.9;
const ALPHA: f64 = 0.6;

/// An MSH file of the box of some lines, turned about z. The conduit lies below y = 0 before the turn.
pub(super) fn turned_mesh(lines: Vec<Vec<f64>>, angle: f64) -> String {
    let mesh = Lattice { lines, depth: 0.0 }.simplices();
    let (dimension, (sine, cosine)) = (mesh.dimension, angle.sin_cos());
    let mut text = format!(
        "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$PhysicalNames\n1\n{dimension} 1 \"conduit\"\n$EndPhysicalNames\n"
    );
    writeln!(text, "$Nodes\n{}", mesh.points.len()).unwrap();
    for (tag, [x, y, z]) in (1..).zip(&mesh.points) {
        writeln!(text, "{tag} {} {} {z}", cosine * x - sine * y, sine * x + cosine * y).unwrap();
    }
    writeln!(text, "$EndNodes\n$Elements\n{}", mesh.cells()).unwrap();
    for cell in 0..mesh.cells() {
        let nodes: Vec<String> = mesh.cell(cell).iter().map(|vertex| (vertex + 1).to_string()).collect();
        let group = if mesh.centre(mesh.cell(cell))[1] < 0.0 { 1 } else { 2 };
        writeln!(text, "{} {} 2 {group} {group} {}", cell + 1, 2 * dimension - 2, nodes.join(" ")).unwrap();
    }
    text + "$EndElements\n"
}

#[derive(Clone, Copy)]
struct Patch {
    dimension: usize,
    angle: f64,
    slip: &'static str,
    permeability: [f64; 2],
    /// Of the fractures' pressure, along the wall and across it.
    gradient: [f64; 2],
}

const PLAIN: Patch =
    Patch { dimension: 2, angle: 0.0, slip: "beavers-joseph", permeability: [0.3; 2], gradient: [1.7, -0.8] };

impl Patch {
    fn job(self) -> Job {
        let ((sine, cosine), [along, across], [kx, ky]) =
            (self.angle.sin_cos(), self.gradient, self.permeability);
        let (t, n) = (format!("({cosine}*x + {sine}*y)"), format!("({cosine}*y - {sine}*x)"));
        let darcy = [-kx * (along * cosine - across * sine), -ky * (along * sine + across * cosine)]
            .map(|flux| flux / VISCOSITY);
        let (creep, leak) = (darcy[0] * cosine + darcy[1] * sine, darcy[1] * cosine - darcy[0] * sine);
        let friction = ALPHA / (0.5 * (kx + ky)).sqrt();
        let (slip, shear) = match self.slip {
            "beavers-joseph" => (0.4, -friction * (0.4 - creep)),
            "saffman" => (0.4, -friction * 0.4),
            _ => (0.0, -1.1),
        };
        let vector = |along: &str, across: f64| {
            let [x, y] = [(cosine, -sine), (sine, cosine)]
                .map(|(a, b)| format!("{{ formula = \"{a}*({along}) + {}\" }}", b * across));
            format!("[{x}, {y}{}]", if self.dimension == 3 { ", 0" } else { "" })
        };
        let column = format!("{}*z", DENSITY * 9.0);
        let (fractures, blocks) =
            (format!("3.1 + {along}*{t} + {across}*{n} + {column}"), format!("1 + {t} + {column}"));
        let exchange = format!("{}*(({blocks}) - ({fractures}))", 2.3 * 0.05 / VISCOSITY);
        let job = Job::written(&format!(
            r#"format = 1
            model = "free-flow"
            gravity = 9
            grid = {{ kind = "gmsh", file = "mesh.msh" }}
            fluid = {{ density = {DENSITY}, viscosity = {VISCOSITY} }}
            fractures = {{ permeability = {{ x = {kx}, y = {ky}, z = {} }}, source.formula = "-0.5*{exchange}" }}
            blocks = [{{ transfer = "warren-root", connected = true, shape_factor = 2.3, fraction = 0.5, permeability = 0.05, source.formula = "{exchange}" }}]
            conduit = {{ region = "conduit", slip = "{}", alpha = {ALPHA}, force = {} }}
            [exact]
            fracture_pressure.formula = "{fractures}"
            block_pressure.formula = "{blocks}"
            conduit_pressure.formula = "3.1 + {along}*{t} + {column}"
            velocity = {}"#,
            0.5 * (kx + ky),
            self.slip,
            vector(&(along / DENSITY).to_string(), 0.0),
            vector(&format!("{slip} + {shear}*{n}"), leak),
        ));
        let lines = [vec![0.0, 0.3, 0.8, 1.0], vec![-0.5, -0.2, 0.0, 0.4, 0.7], vec![0.2, 0.5, 0.9]];
        std::fs::write(
            job.scratch.path().join("mesh.msh"),
            turned_mesh(lines[..self.dimension].into(), self.angle),
        )
        .unwrap();
        job
    }

    #[track_caller]
    fn is_held(self, overrides: &[&str], ranks: usize) {
        let job = self.job().set(overrides).set(&["solver.tolerance=1e-12"]).on(ranks).run(&[]);
        let (errors, sizes) = (job.errors("l2", DUAL), job.errors("exact_l2", DUAL));
        assert!(
            errors.iter().zip(sizes).all(|(error, size)| *error < 1e-9 * size),
            "{overrides:?}: {errors:?}"
        );
    }
}

const TURNED: Patch = Patch { angle: std::f64::consts::FRAC_PI_6, ..PLAIN };

#[test]
fn each_slip_law_holds_on_a_straight_wall_at_any_angle_in_two_and_three_dimensions() {
    for slip in ["beavers-joseph", "saffman", "none"] {
        Patch { slip, ..PLAIN }.is_held(&[], 1);
        Patch { slip, ..TURNED }.is_held(&["conduit.stress=gradient", "solver.coupling=robin-robin"], 1);
        Patch { slip, dimension: 3, ..TURNED }.is_held(&["solver.linear=iterative"], 2);
    }
}

#[test]
fn the_full_slip_law_holds_beside_anisotropic_rock() {
    Patch { permeability: [0.9, 0.1], ..TURNED }.is_held(&[], 1);
    Patch { permeability: [0.9, 0.1], dimension: 3, ..TURNED }.is_held(&["solver.coupling=robin-robin"], 3);
}

#[test]
fn every_element_holds_the_solution() {
    for dimension in [2, 3] {
        for element in ["degree=3", "rock_degree=1", "method=mini"] {
            Patch { dimension, ..TURNED }.is_held(&[&format!("discretisation.{element}")], 1 + dimension % 2);
        }
    }
    for (slip, degree) in [("saffman", 1), ("saffman", 2), ("beavers-joseph", 2), ("none", 3)] {
        // The pressure of the first degree is constant in each cell.
        let gradient = [if degree == 1 { 0.0 } else { 1.7 }, -0.8];
        let weak = format!("discretisation={{ method = \"weak-galerkin\", degree = {degree} }}");
        Patch { slip, gradient, ..TURNED }.is_held(&[&weak], 1);
        Patch { slip, gradient, ..TURNED }
            .is_held(&[&weak, "solver={ coupling = \"robin-robin\", linear = \"iterative\" }"], 2);
    }
}

/// With a = -0.8 and b = 1.3: `p_f = (a y + b) cos x`, and the stream function `(c0 + c1 y + c2 y^2) sin x`.
#[test]
fn a_smooth_solution_converges_at_the_orders_of_the_elements() {
    let (mobility, friction) = (0.3 / VISCOSITY, ALPHA * VISCOSITY / 0.3_f64.sqrt());
    let (c0, c1) = (-0.8 * mobility, 0.5);
    let c2 = -0.5 * (c0 + friction * (c1 - 1.3 * mobility) / VISCOSITY);
    let (stream, slope) = (format!("({c0} + {c1}*y + {c2}*y^2)"), format!("({c1} + 2*{c2}*y)"));
    let level = 1.3 - 2.0 * VISCOSITY * c1;
    let exchange = format!("{}*(y^2*sin(x) - (1.3 - 0.8*y)*cos(x))", 2.3 * 0.05 / VISCOSITY);
    let text = format!(
        r#"format = 1
        model = "free-flow"
        grid = {{ kind = "cartesian", cells = [4, 4], size = [2, 2], origin = [0, -1] }}
        regions = [{{ name = "below", box = [[0, -1], [2, 0]] }}]
        fluid = {{ density = {DENSITY}, viscosity = {VISCOSITY} }}
        fractures = {{ permeability = 0.3, source.formula = "{mobility}*(1.3 - 0.8*y)*cos(x) - {exchange}" }}
        blocks = [{{ transfer = "warren-root", connected = true, shape_factor = 2.3, permeability = 0.05, source.formula = "{}*(y^2 - 2)*sin(x) + {exchange}" }}]
        [conduit]
        region = "below"
        slip = "beavers-joseph"
        alpha = {ALPHA}
        force = [{{ formula = "({VISCOSITY}*{slope} - {level})*sin(x)/{DENSITY}" }}, {{ formula = "{VISCOSITY}*(2*{c2} - {stream})*cos(x)/{DENSITY}" }}]
        [exact]
        fracture_pressure.formula = "(1.3 - 0.8*y)*cos(x)"
        block_pressure.formula = "y^2*sin(x)"
        conduit_pressure.formula = "{level}*cos(x)"
        velocity = [{{ formula = "{slope}*sin(x)" }}, {{ formula = "-{stream}*cos(x)" }}]"#,
        0.05 / VISCOSITY
    );
    // The full slip law differentiates a weak element's broken trace, which costs the velocity an order in L2.
    let elements = [
        ("degree=2", 2.8, 1.8),
        ("degree=3", 3.8, 2.8),
        ("method=mini", 1.8, 0.9),
        ("method=weak-galerkin", 1.8, 1.8),
    ];
    for (element, least, of_pressure) in elements {
        let [coarse, fine] = [12, 24].map(|cells| {
            let overrides = [format!("grid.cells=[{cells}, {cells}]"), format!("discretisation.{element}")];
            Job::written(&text).set(&overrides.each_ref().map(String::as_str)).run(&[]).errors("l2", DUAL)
        });
        let found = orders(coarse, fine);
        assert!(
            found[..3].iter().all(|order| *order >= least) && found[3] >= of_pressure,
            "{element}: {found:?}"
        );
    }
}
