//! The viscosity and the density of the fluid. The density is linear in the concentrations, and so is the
//! viscosity to the power -1/4 (Koval 1963), or its logarithm, or itself.

use fissura_case::schema::miscible::{Description, Mixing};

/// Solutes that each thin the fluid could together take its linear measure to zero or below.
const LEAST: f64 = 1e-3;

/// The viscosity and the density over the clean fluid's, for the concentration of each solute.
pub(super) fn relative(description: &Description, concentration: impl Fn(usize) -> f64) -> [f64; 2] {
    let (clean, mut sums) = (&description.fluid, [1.0; 2]);
    let mut least = LEAST;
    for (index, solute) in description.solutes().iter().enumerate() {
        if let Some(viscosity) = solute.viscosity {
            let ratio = viscosity.si / clean.viscosity.si;
            let pure = match clean.mixing {
                Mixing::QuarterPower => ratio.sqrt().sqrt().recip(),
                Mixing::Linear => ratio,
                Mixing::Logarithmic => 1.0 + ratio.ln(),
            };
            sums[0] += (pure - 1.0) * concentration(index).clamp(0.0, 1.0);
            least = least.min(pure);
        }
        if let Some(density) = solute.density {
            sums[1] += (density.si / clean.density.si - 1.0) * concentration(index);
        }
    }
    let viscosity = match clean.mixing {
        Mixing::QuarterPower => sums[0].max(least).powi(-4),
        Mixing::Linear => sums[0].max(least),
        Mixing::Logarithmic => (sums[0] - 1.0).exp(),
    };
    [viscosity, sums[1]]
}
