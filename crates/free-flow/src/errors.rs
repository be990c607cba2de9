//! The errors against `[exact]`, in the norms that the papers use.

use fissura_algebra::{add_scaled, zip_with};
use fissura_fem::{Basis, Element, Quadrature, Rule, Shape};
use fissura_mesh::Point;
use fissura_mesh::vector::{difference, dot, moved};

use crate::FreeFlow;
use crate::layout::{OPEN, ROCK};
use crate::reader::Reader;
use crate::setting::Setting;
use crate::sides::{Block, PRESSURE, Side, VELOCITY, diffusion, friction, viscous};
use crate::system::Known;

#[derive(Clone, Debug)]
pub struct FieldError {
    pub field: &'static str,
    /// Of the difference from the exact solution, and of its gradient.
    pub l2: f64,
    pub h1: f64,
    /// The L2 norm of the exact solution.
    pub size: f64,
    /// Of the difference from the exact solution's interpolant or projection.
    pub projected_l2: f64,
    /// That difference in the field's own bilinear form, over the norm of the interpolant. The conduits'
    /// pressure has no such form.
    pub relative_energy: Option<f64>,
}

/// By central differences of fourth order.
fn gradient(function: &dyn Fn(Point) -> f64, point: Point, dimension: usize, step: f64) -> Point {
    [0, 1, 2].map(|axis| {
        let at = |steps: f64| {
            function(moved(point, steps * step, [0, 1, 2].map(|other| f64::from(other == axis))))
        };
        if axis < dimension { (8.0 * (at(1.0) - at(-1.0)) - at(2.0) + at(-2.0)) / (12.0 * step) } else { 0.0 }
    })
}

/// The value of a bilinear form, given as blocks between components, on one function.
fn energy(blocks: &[Block], components: &[Vec<f64>]) -> f64 {
    let block = |(test, trial, matrix): &Block| {
        let rows = matrix.chunks(components[*trial].len()).zip(&components[*test]);
        rows.map(|(row, weight)| {
            weight * zip_with(row, &components[*trial], |entry, value| entry * value).iter().sum::<f64>()
        })
        .sum::<f64>()
    };
    blocks.iter().map(block).sum()
}

/// The field's own bilinear form on a cell.
fn own_form(
    setting: &Setting,
    known: &Known,
    element: Element,
    on: (Shape, &Quadrature, &Basis),
) -> Vec<Block> {
    match (known.side, known.field) {
        (ROCK, _) => vec![(
            0,
            0,
            diffusion(setting, element, on, &on.1.sample(|point| setting.continuum(known.component, point))),
        )],
        (_, VELOCITY) => viscous(setting, element, on),
        _ => Vec::new(),
    }
}

/// The squares of the norms of one field on this rank.
#[derive(Default)]
struct Squares {
    /// In L2: of the error, of its gradient, of the exact solution, and of the difference from its interpolant.
    plain: [f64; 4],
    /// In the field's own form: of that difference, and of the interpolant.
    energies: [f64; 2],
}

/// Measures one field on the side that has it.
struct Measurement<'b, 'a> {
    setting: &'b Setting<'a>,
    side: &'b Side<'a>,
    reader: &'b Reader<'b, 'a>,
    /// Of the exact solution.
    components: &'b [Known<'a>],
    rule: Rule,
    is_thorough: bool,
}

impl Measurement<'_, '_> {
    fn element(&self) -> Element {
        self.side.space.element(self.components[0].field)
    }

    /// Each component's coefficients of the solution, of the interpolant, and of their difference.
    fn coefficients(&self, shape: Shape) -> [Vec<Vec<f64>>; 3] {
        let first = &self.components[0];
        let found = self.reader.coefficients(first.side, first.field, shape).split_off(first.component);
        let interpolants =
            self.components.iter().map(|known| self.element().interpolate(shape, &self.rule, &known.at));
        let wanted: Vec<Vec<f64>> = if self.is_thorough { interpolants.collect() } else { found.clone() };
        let apart = wanted
            .iter()
            .zip(&found)
            .map(|(wanted, found)| zip_with(wanted, found, |one, other| one - other));
        let apart = apart.collect();
        [found, wanted, apart]
    }

    fn add_cell(&self, cell: Shape, squares: &mut Squares) {
        let (&Self { setting, components, is_thorough, .. }, functions) = (self, self.side.functions());
        let (first, [found, wanted, apart]) = (&components[0], self.coefficients(cell));
        let step = 1e-2 * cell.diameter() / f64::from(setting.resolution.ratios[first.side]);
        functions.integrate(&self.rule, cell, |quadrature| {
            let basis = functions.basis(first.field, first.component, cell, &quadrature.offsets);
            for (index, point, weight) in quadrature.points() {
                for (own, known) in components.iter().enumerate() {
                    let ((value, slope), exact) = (basis.combine(index, &found[own]), (known.at)(point));
                    let tilt = match is_thorough {
                        true => difference(slope, gradient(&known.at, point, setting.dimension, step)),
                        false => [0.0; 3],
                    };
                    let whole = exact + if first.is_velocity() { 0.0 } else { setting.column.at(point[2]) };
                    let projected = basis.combine(index, &apart[own]).0;
                    let terms = [(value - exact).powi(2), dot(tilt, tilt), whole * whole, projected.powi(2)];
                    add_scaled(&mut squares.plain, weight, &terms);
                }
            }
            if is_thorough {
                let form = own_form(setting, first, self.element(), (cell, quadrature, &basis));
                add_scaled(&mut squares.energies, 1.0, &[energy(&form, &apart), energy(&form, &wanted)]);
            }
        });
    }

    fn squares(&self) -> Squares {
        let mut squares = Squares::default();
        self.side.patch.cells().for_each(|cell| self.add_cell(cell, &mut squares));
        for border in
            self.side.patch.tagged(OPEN).filter(|_| self.is_thorough && self.components[0].is_velocity())
        {
            let form = friction(self.setting, self.element(), &self.rule, border);
            let [_, wanted, apart] = self.coefficients(border.shape());
            add_scaled(&mut squares.energies, 1.0, &[energy(&form, &apart), energy(&form, &wanted)]);
        }
        squares
    }
}

impl<'a> FreeFlow<'a> {
    /// Empty without `[exact]`. Collective.
    pub fn errors(&self) -> Vec<FieldError> {
        self.measure(true)
    }

    /// Unless `is_thorough`, only the plain L2 norms are found.
    pub(crate) fn measure(&self, is_thorough: bool) -> Vec<FieldError> {
        let (coupled, mut errors) = (self.coupled(), Vec::new());
        if coupled.setting.description.exact.is_none() {
            return errors;
        }
        let (known, reader, setting) =
            (self.integrator.system.known(Some(self.integrator.time())), self.reader(), &coupled.setting);
        for components in known.chunk_by(|_, later| later.is_velocity() && later.component > 0) {
            let first = &components[0];
            let measure = |side: &Side<'a>| {
                let rule = Rule::new(2 * side.space.element(first.field).degree(setting.dimension) + 3);
                Measurement { setting, side, reader: &reader, components, rule, is_thorough }.squares()
            };
            let Squares { plain, energies } =
                coupled.sides[first.side].as_ref().map(measure).unwrap_or_default();
            let [l2, h1, size, projected_l2] = coupled.world.sum(plain).map(|square| square.max(0.0).sqrt());
            let [apart, whole] = coupled.world.sum(energies).map(|square| square.max(0.0).sqrt());
            let field = match (first.side, first.field, first.component) {
                (ROCK, _, 0) => "fracture_pressure",
                (ROCK, ..) => "block_pressure",
                (_, PRESSURE, _) => "conduit_pressure",
                _ => "velocity",
            };
            errors.push(FieldError {
                field,
                l2,
                h1,
                size,
                projected_l2,
                relative_energy: (whole > 0.0).then(|| apart / whole),
            });
        }
        errors
    }
}
