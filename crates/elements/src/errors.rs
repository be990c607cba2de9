//! How far a reduced solution is from the fine one.

use fissura_algebra::{dot, zip_with};
use fissura_fem::Local;

use crate::{Discrete, Elements};

/// Relative to the fine solution in the same norm.
pub struct FieldError {
    pub field: String,
    /// `l2` of the pressure; `weighted_l2`, the same times the permeability, fractures included; `h1`, the energy
    /// without the exchange; and in time `l2_of_change`, over the change since the start. The first field also has
    /// `energy`, that of all continua with their exchange, and the errors of MC-GMsFEM's macroscopic unknowns.
    pub norms: Vec<(String, f64)>,
}

/// From two squares. A norm in which the fine solution has no size tells nothing.
pub(crate) fn relative(miss: f64, size: f64) -> f64 {
    if size > 0.0 { (miss.max(0.0) / size).sqrt() } else { 0.0 }
}

fn square(matrix: &Local, values: &[f64]) -> f64 {
    matrix.iter().zip(values).map(|(row, value)| value * dot(&row[..values.len()], values)).sum()
}

impl Discrete<'_> {
    /// For each continuum the squares of those three norms, and then that of the exchange. `pressures` and
    /// `values` are local. Collective.
    fn squares(&self, pressures: &[f64], values: &[f64]) -> Vec<f64> {
        let (Self { layout, media, .. }, mut sums) = (self, vec![0.0; 3 * self.layout.continua + 1]);
        for piece in layout.pieces() {
            let shape = layout.shape(piece.nodes, piece.face.is_some());
            let (mass, dimension) = (shape.mass(), layout.survey.dimension);
            let of = |all: &[f64], own: usize| {
                Vec::from_iter(piece.nodes.iter().map(|&node| all[layout.unknown(node, own)]))
            };
            for continuum in 0..layout.continua {
                let (medium, size) = (media.of(piece, continuum), square(&mass, &of(pressures, continuum)));
                // A continuum in which a gas only diffuses is weighed by that.
                let along = medium
                    .mobility
                    .map(|along| along + medium.diffusivity / self.law.fluid.reference.abs().max(1e5));
                let is_present = piece.face.is_none() && media.fractions[continuum][piece.cell] > 0.0;
                let own = of(values, continuum);
                let steps: Vec<f64> = own.iter().map(|value| value - own[0]).collect();
                sums[3 * continuum] += f64::from(is_present) * size;
                sums[3 * continuum + 1] += size * along[..dimension].iter().sum::<f64>();
                sums[3 * continuum + 2] += square(&shape.stiffness(along), &steps);
            }
            for exchange in media.exchanges.iter().filter(|_| piece.face.is_none()) {
                let [one, other] = exchange.between.map(|continuum| of(values, continuum));
                let apart = zip_with(&one, &other, |one, other| one - other);
                sums[3 * layout.continua] += exchange.rates[piece.cell][0] * square(&mass, &apart);
            }
        }
        layout.world.sum_each(&sums)
    }
}

impl Elements<'_> {
    /// None unless the fine model is solved beside a reduced one. Collective.
    pub fn errors(&self) -> Vec<FieldError> {
        let (Some(reference), discrete) = (&self.reference, &self.discrete) else { return Vec::new() };
        let (layout, fine, continua) = (discrete.layout, reference.fine(), discrete.layout.continua);
        let values = [&self.values(), &fine].map(|owned| layout.space.spread(owned));
        let pressures = |local: &[f64]| -> Vec<f64> {
            let depths = (0..local.len()).map(|unknown| layout.points[unknown / continua][2]);
            local.iter().zip(depths).map(|(&value, depth)| discrete.law.pressure(value, depth)).collect()
        };
        let apart = |one: &[f64], other: &[f64]| {
            let [shown, own] = [[&pressures(one)[..], &pressures(other)], [one, other]]
                .map(|[one, other]| zip_with(one, other, |one, other| one - other));
            discrete.squares(&shown, &own)
        };
        let (misses, sizes) =
            (apart(&values[0], &values[1]), discrete.squares(&pressures(&values[1]), &values[1]));
        let changes = discrete
            .case
            .description
            .time
            .as_ref()
            .map(|_| apart(&values[1], &layout.space.spread(&discrete.initial)));
        let of_continuum = |continuum: usize| {
            let field = match (continuum, continua) {
                (0, _) => "pressure".into(),
                (_, 2) => "block_pressure".into(),
                _ => format!("block_{continuum}_pressure"),
            };
            let (first, names) = (3 * continuum, ["l2", "weighted_l2", "h1"]);
            let norms = (first..).zip(names).map(|(at, name)| (name.into(), relative(misses[at], sizes[at])));
            let of_change =
                changes.iter().map(|own| ("l2_of_change".into(), relative(misses[first], own[first])));
            FieldError { field, norms: norms.chain(of_change).collect() }
        };
        let mut errors: Vec<FieldError> = (0..continua).map(of_continuum).collect();
        let energy = |squares: &[f64]| squares[2..].iter().step_by(3).sum::<f64>() + squares[3 * continua];
        errors[0].norms.push(("energy".into(), relative(energy(&misses), energy(&sizes))));
        if let Some((macroscopic, coefficients)) = self.macroscopic().zip(self.march.coefficients()) {
            let own = (1..).zip(macroscopic.errors(discrete, coefficients, &fine));
            errors[0]
                .norms
                .extend(own.map(|(continuum, error)| (format!("of_continuum_{continuum}"), error)));
        }
        errors
    }
}
