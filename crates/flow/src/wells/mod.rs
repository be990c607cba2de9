//! Wells after Peaceman (1983). The flow of phase a into the rock at a completion is
//!
//! ```text
//! q_a = WI lambda_a d      if d < 0,         d = bhp + head - p
//! q_a = WI lambda f_a d    if d > 0,         WI = 2 pi sqrt(kx ky) h / (ln(r_0 / r_w) + skin)
//! ```
//!
//! with the cell's mobilities and oil pressure, and the share f of each phase in the mixed wellbore, so
//! fluid may cross from one layer to another. Rates are m3/s at the reference density.
//!
//! A well is solved exactly for the present cells before each linearisation. It therefore has no state of
//! its own, and every rank that holds its cells finds the same answer without a message.

mod control;

use fissura_physics::pair::{Matrix, Pair};
use fissura_physics::{Fluid, Node, OIL, WATER};

pub(crate) use self::control::{Control, Duty};

#[derive(Clone, Debug, Default)]
pub(crate) struct Completion {
    pub cell: usize,
    /// The continuum and its node, if it is in connected blocks.
    pub block: Option<[usize; 2]>,
    /// The fluids there, which the solver keeps up to date.
    pub node: Node,
    /// Zero while it is shut.
    pub index: f64,
    /// Gravity times the depth below the well's datum.
    pub fall: f64,
    /// The wellbore's pressure here less the bottom-hole pressure.
    pub head: f64,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Well {
    pub duty: Duty,
    /// From the top down.
    pub completions: Vec<Completion>,
    /// `None` until the step's first solve.
    pub control: Option<Control>,
    pub pressure: f64,
    /// Of the phases in the rate that rules it.
    weights: Pair,
    water_share: f64,
    /// The flow from the rock into the wellbore, and from the wellbore into the rock.
    intake: Pair,
    output: f64,
}

/// One completion's terms. The well's unknowns are its pressure and its water share, and its equations
/// are its control and the balance of its mixture.
pub(crate) struct Linearised {
    /// Out of the rock.
    pub outflow: Pair,
    pub outflow_by_cell: Matrix,
    pub outflow_by_well: Matrix,
    pub well_by_cell: Matrix,
    pub well_by_well: Matrix,
}

impl Well {
    pub(crate) fn new(completions: Vec<Completion>) -> Self {
        Self { completions, ..Self::default() }
    }

    /// Weighs the wellbore's column for a step, from the cells at the start of that step.
    pub(crate) fn begin(&mut self, fluids: &[Fluid; 2]) {
        // First as if all layers had the same drawdown, then with the drawdowns that this gives.
        for has_drawdowns in [false, true] {
            let (mut mass, mut volume) = (0.0, 0.0);
            for place in (0..self.completions.len()).rev() {
                let (completion, above) = (&self.completions[place], place.checked_sub(1));
                let phases = &completion.node.phases;
                let drawdown = if has_drawdowns { -self.drive(completion, self.pressure).0 } else { 1.0 };
                for phase in [WATER, OIL] {
                    let rate = completion.index * phases[phase].mobility * drawdown.max(1e-3);
                    mass += rate * fluids[phase].density;
                    volume += rate / phases[phase].compression;
                }
                let is_mixed = self.duty.direction < 0.0 && volume > 0.0;
                let density =
                    if is_mixed { mass / volume } else { fluids[WATER].density * phases[WATER].compression };
                let fall = completion.fall - above.map_or(0.0, |above| self.completions[above].fall);
                self.completions[place].head = density * fall;
            }
            for place in 1..self.completions.len() {
                self.completions[place].head += self.completions[place - 1].head;
            }
            self.control = None;
            self.solve();
        }
        self.control = None;
    }

    /// The wellbore's pressure less the rock's, and the index, which is zero if nothing may flow that way.
    fn drive(&self, completion: &Completion, pressure: f64) -> (f64, f64) {
        let drive = (pressure - completion.node.phases[OIL].pressure) + completion.head;
        let is_barred =
            !self.duty.crossflow && (self.duty.direction * drive < 0.0 || self.duty.rate_limit == Some(0.0));
        (drive, if is_barred { 0.0 } else { completion.index })
    }

    /// The terms of a completion, after [`Well::solve`].
    pub(crate) fn linearize(&self, completion: &Completion, fluids: &[Fluid; 2]) -> Linearised {
        let (node, (drive, index)) = (&completion.node, self.drive(completion, self.pressure));
        let squeeze = |phase: usize| fluids[phase].mobility_rate(node.phases[phase].pressure);
        let (mut outflow, mut by_cell, mut by_well) = ([0.0; 2], [[0.0; 2]; 2], [[0.0; 2]; 2]);
        for phase in [WATER, OIL] {
            let (share, share_slope) = [(self.water_share, 1.0), (1.0 - self.water_share, -1.0)][phase];
            let (mobility, slope, squeeze, by_share) = if drive > 0.0 {
                let (total, slope) = injectivity(node);

                (share * total, share * slope, squeeze(WATER), share_slope * total)
            } else {
                (node.phases[phase].mobility, node.phases[phase].mobility_slope, squeeze(phase), 0.0)
            };
            outflow[phase] = -index * mobility * drive;
            by_cell[phase] = [index * mobility + squeeze * outflow[phase], -index * slope * drive];
            by_well[phase] = [-index * mobility, -index * by_share * drive];
        }

        let weighted = |matrix: Matrix, [water, oil]: Pair| {
            [0, 1].map(|column| water * matrix[WATER][column] + oil * matrix[OIL][column])
        };
        let (mut well_by_cell, mut well_by_well) = ([[0.0; 2]; 2], [[0.0; 2]; 2]);
        let weights = self.weights.map(|weight| -weight);
        well_by_well[0] = weighted(by_well, weights);
        if self.control != Some(Control::Pressure) {
            well_by_cell[0] = weighted(by_cell, weights);
        }
        let intake = self.intake[WATER] + self.intake[OIL];
        if intake == 0.0 || self.output == 0.0 {
            // Without crossflow the share is constant or unused.
            well_by_well[1][1] = 1.0;
        } else if self.output > intake {
            // No oil passes the head of a well that injects.
            (well_by_cell[1], well_by_well[1]) =
                (weighted(by_cell, [0.0, 1.0]), weighted(by_well, [0.0, 1.0]));
        } else if drive <= 0.0 {
            // The mixture is that of the intake.
            let weights = [self.water_share - 1.0, self.water_share];
            well_by_cell[1] = weighted(by_cell, weights);
            well_by_well[1] = [weighted(by_well, weights)[0], outflow[WATER] + outflow[OIL]];
        }
        Linearised { outflow, outflow_by_cell: by_cell, outflow_by_well: by_well, well_by_cell, well_by_well }
    }
}

/// The mobility with which water enters a cell, which is the cell's total one, and its slope.
///
/// In a cell that is still dry, a rising slope tells Newton's method to shed its surplus by a negative
/// saturation. So it is given in proportion to the water's share of the mobility, which is nearly all once
/// water has entered for a while.
pub(crate) fn injectivity(node: &Node) -> (f64, f64) {
    let [water, oil] = &node.phases;
    let ratio = water.compression / oil.compression;
    let (total, slope) =
        (water.mobility + ratio * oil.mobility, water.mobility_slope + ratio * oil.mobility_slope);
    (total, slope.min(slope * water.mobility / total))
}
