//! The errors of a reduced model against the fine one that steps beside it. All are relative.

use crate::single_phase::SinglePhase;
use crate::single_phase::linear::product;

#[derive(Clone, Copy, Debug)]
pub struct Errors {
    /// Of the pressures of all continua, in L2 by volume.
    pub l2: f64,
    /// The same over the norm of the fine pressure's change since the start, or in a steady case of its
    /// departure from rest. A large background pressure does not flatter this one.
    pub of_change: f64,
    /// In the seminorm of the flow's energy.
    pub energy: f64,
    /// For NLMC: of the coarse unknowns, against the fine model's means, in the Euclidean norm.
    pub of_means: Option<f64>,
}

impl SinglePhase<'_> {
    /// If the case asks for them. Collective.
    pub fn reduction_errors(&self) -> Option<Errors> {
        let reduced = self.reduced.as_deref()?;
        let (field, held) = (&reduced.fine.as_ref()?.field, self.held());
        let origins = if field.case.description.time.is_some() {
            &reduced.fine.as_ref()?.origins
        } else {
            &reduced.rest
        };
        // Squares: of the error, the pressure and its change; in energy, of the error and the departure from rest; and
        // of the error of the means, and the means.
        let (shown, mut sums) = (self.shown(&held), [0.0; 7]);
        for node in (0..field.graph.owned).filter(|&node| field.is_present[node]) {
            let [coarse, fine, origin] =
                [shown[node], field.potentials[node], origins[node]].map(|value| field.fluid.pressure(value));
            let volume = field.grid.volume(field.cells[node / field.graph.layers]);
            (0..3).for_each(|norm| sums[norm] += volume * [coarse - fine, fine, fine - origin][norm].powi(2));
        }
        for (norm, from) in [(3, &shown[..]), (4, &reduced.rest)] {
            let apart = field
                .potentials
                .iter()
                .zip(from)
                .zip(&reduced.scales)
                .map(|((fine, from), scale)| (fine - from) / scale);
            let apart = field.graph.spread(&apart.collect::<Vec<f64>>());
            for tie in &field.graph.ties {
                let [one, other] = tie.ends();
                sums[norm] += field.graph.share(tie) * tie.conductance * (apart[one] - apart[other]).powi(2);
            }
        }
        if let Some([means, _]) = &reduced.space.pieces {
            let pressures = |potentials: &[f64]| {
                potentials.iter().map(|&value| field.fluid.pressure(value)).collect::<Vec<f64>>()
            };
            let [coarse, fine] =
                [&held[..], &field.potentials].map(|potentials| product(means, &pressures(potentials)));
            sums[5] = coarse.iter().zip(&fine).map(|(coarse, fine)| (coarse - fine).powi(2)).sum();
            sums[6] = fissura_algebra::dot(&fine, &fine);
        }
        let sums = self.communicator().sum(sums);
        let ratio = |error: usize, size: usize| {
            if sums[size] > 0.0 { (sums[error] / sums[size]).sqrt() } else { 0.0 }
        };
        // Before anything has changed, there is only the projection's error, and nothing to measure it by.
        let of_change = if sums[2] > 1e-24 * sums[1] { ratio(0, 2) } else { 0.0 };
        Some(Errors {
            l2: ratio(0, 1),
            of_change,
            energy: ratio(3, 4),
            of_means: reduced.space.pieces.as_ref().map(|_| ratio(5, 6)),
        })
    }
}
