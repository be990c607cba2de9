//! The errors against `[exact]`, in the norms that the papers use.

use fissura_fem::{Basis, Element, Quadrature, Rule, Shape};
use fissura_mesh::Point;
use fissura_mesh::vector::{difference, dot, moved};

use crate::FreeFlow;
use crate::layout::{CONDUIT, OPEN, ROCK};
use crate::setting::Setting;
use crate::sides::{PRESSURE, VELOCITY, add, diffusion, friction, viscous, zip};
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
fn energy(blocks: &[(usize, usize, Vec<f64>)], components: &[Vec<f64>]) -> f64 {
    let block = |(test, trial, matrix): &(usize, usize, Vec<f64>)| {
        let rows = matrix.chunks(components[*trial].len()).zip(&components[*test]);
        rows.map(|(row, weight)| {
            weight * zip(row, &components[*trial], |entry, value| entry * value).iter().sum::<f64>()
        })
        .sum::<f64>()
    };
    blocks.iter().map(block).sum()
}

fn own_form(
    setting: &Setting,
    known: &Known,
    element: Element,
    on: (Shape, &Quadrature, &Basis),
) -> Vec<(usize, usize, Vec<f64>)> {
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

impl FreeFlow<'_> {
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
        for components in
            known.chunk_by(|_, later| (later.side, later.field) == (CONDUIT, VELOCITY) && later.component > 0)
        {
            let (first, mut squares) = (&components[0], [0.0; 6]);
            if let Some(side) = &coupled.sides[first.side] {
                let element = side.space.element(first.field);
                let rule = Rule::new(2 * element.degree(setting.dimension) + 3);
                // The coefficients of the solution, of the interpolant, and of their difference.
                let coefficients = |shape: Shape| {
                    let found =
                        reader.coefficients(first.side, first.field, shape).split_off(first.component);
                    let interpolants =
                        components.iter().map(|known| element.interpolate(shape, &rule, &known.at));
                    let wanted: Vec<Vec<f64>> =
                        if is_thorough { interpolants.collect() } else { found.clone() };
                    let apart = wanted
                        .iter()
                        .zip(&found)
                        .map(|(wanted, found)| zip(wanted, found, |one, other| one - other))
                        .collect();
                    [found, wanted, apart]
                };
                for cell in side.patch.cells() {
                    let ([found, wanted, apart], functions) = (coefficients(cell), side.functions());
                    let step = 1e-2 * cell.diameter() / f64::from(setting.resolution.ratios[first.side]);
                    functions.integrate(&rule, cell, |quadrature| {
                        let basis = functions.basis(first.field, first.component, cell, &quadrature.offsets);
                        for ((index, point, weight), (own, known)) in quadrature
                            .points()
                            .flat_map(|at| components.iter().enumerate().map(move |one| (at, one)))
                        {
                            let ((value, slope), exact) =
                                (basis.combine(index, &found[own]), (known.at)(point));
                            let tilt = if is_thorough {
                                difference(slope, gradient(&known.at, point, setting.dimension, step))
                            } else {
                                [0.0; 3]
                            };
                            let whole = exact
                                + if (first.side, first.field) == (CONDUIT, VELOCITY) {
                                    0.0
                                } else {
                                    setting.column.at(point[2])
                                };
                            add(
                                &mut squares,
                                weight,
                                &[
                                    (value - exact).powi(2),
                                    dot(tilt, tilt),
                                    whole * whole,
                                    basis.combine(index, &apart[own]).0.powi(2),
                                ],
                            );
                        }
                        let form = if is_thorough {
                            own_form(setting, first, element, (cell, quadrature, &basis))
                        } else {
                            Vec::new()
                        };
                        add(&mut squares[4..], 1.0, &[energy(&form, &apart), energy(&form, &wanted)]);
                    });
                }
                for border in
                    side.patch.borders.iter().filter(|border| border.tag == OPEN && components.len() > 1)
                {
                    let (form, [_, wanted, apart]) =
                        (friction(setting, element, &rule, border), coefficients(border.shape()));
                    add(&mut squares[4..], 1.0, &[energy(&form, &apart), energy(&form, &wanted)]);
                }
            }
            let [l2, h1, size, projected_l2, apart, whole] =
                coupled.world.sum(squares).map(|square| square.max(0.0).sqrt());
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
