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

use fissura_physics::pair::{Matrix, Pair};
use fissura_physics::{Fluid, Node, OIL, WATER};

#[derive(Clone, Debug)]
pub(crate) struct Completion {
    pub cell: usize,
    pub index: f64,
    /// Gravity times the depth below the well's top completion.
    pub fall: f64,
    /// The wellbore's pressure here less the bottom-hole pressure.
    pub head: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Control {
    Rate,
    Pressure,
    /// The pressure limit would reverse the well, so nothing passes its head.
    Stopped,
}

#[derive(Clone, Debug)]
pub(crate) struct Well {
    /// 1 for an injector and -1 for a producer.
    pub direction: f64,
    /// Water injected, or liquid produced.
    pub rate_limit: Option<f64>,
    pub pressure_limit: Option<f64>,
    /// From the top down.
    pub completions: Vec<Completion>,
    /// `None` until the step's first solve.
    pub control: Option<Control>,
    pub pressure: f64,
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
    pub fn new(
        direction: f64,
        rate_limit: Option<f64>,
        pressure_limit: Option<f64>,
        completions: Vec<Completion>,
    ) -> Self {
        let (pressure, water_share, intake, output) = (0.0, 1.0, [0.0; 2], 0.0);
        Self {
            direction,
            rate_limit,
            pressure_limit,
            completions,
            control: None,
            pressure,
            water_share,
            intake,
            output,
        }
    }

    /// Weighs the wellbore's column for a step, from the cells at the start of that step.
    pub fn begin(&mut self, nodes: &[Node], fluids: &[Fluid; 2]) {
        // First as if all layers had the same drawdown, then with the drawdowns that this gives.
        for has_drawdowns in [false, true] {
            let (mut mass, mut volume) = (0.0, 0.0);
            for place in (1..self.completions.len()).rev() {
                let (completion, above) = (&self.completions[place], &self.completions[place - 1]);
                let phases = &nodes[completion.cell].phases;
                let drawdown =
                    if has_drawdowns { -self.drive(completion, nodes, self.pressure) } else { 1.0 };
                for phase in [WATER, OIL] {
                    let rate = completion.index * phases[phase].mobility * drawdown.max(1e-3);
                    mass += rate * fluids[phase].density;
                    volume += rate / phases[phase].compression;
                }
                let is_mixed = self.direction < 0.0 && volume > 0.0;
                let density =
                    if is_mixed { mass / volume } else { fluids[WATER].density * phases[WATER].compression };
                self.completions[place].head = density * (completion.fall - above.fall);
            }
            for place in 1..self.completions.len() {
                self.completions[place].head += self.completions[place - 1].head;
            }
            self.control = None;
            self.solve(nodes);
        }
        self.control = None;
    }

    fn drive(&self, completion: &Completion, nodes: &[Node], pressure: f64) -> f64 {
        (pressure - nodes[completion.cell].phases[OIL].pressure) + completion.head
    }

    /// The net flow into the rock at a bottom-hole pressure, and its slope.
    fn net(&self, nodes: &[Node], pressure: f64) -> (f64, f64) {
        self.completions.iter().fold((0.0, 0.0), |(net, slope), completion| {
            let (node, drive) = (&nodes[completion.cell], self.drive(completion, nodes, pressure));
            let mobility = if drive > 0.0 {
                injectivity(node).0
            } else {
                node.phases[WATER].mobility + node.phases[OIL].mobility
            };
            (net + completion.index * mobility * drive, slope + completion.index * mobility)
        })
    }

    /// Finds the control, the pressure and the mixture. Returns false if the control is not final yet.
    pub fn solve(&mut self, nodes: &[Node]) -> bool {
        let at_limit =
            self.pressure_limit.map_or(f64::INFINITY, |limit| self.direction * self.net(nodes, limit).0);
        let wanted = match self.rate_limit {
            Some(rate) if at_limit > rate => Control::Rate,
            _ if at_limit < 0.0 => Control::Stopped,
            _ => Control::Pressure,
        };
        // Newton's method would jump between the two outer controls for ever; the one between ends that.
        let jumps = matches!(
            (self.control, wanted),
            (Some(Control::Rate), Control::Stopped) | (Some(Control::Stopped), Control::Rate)
        );
        let control = if jumps && self.rate_limit != Some(0.0) { Control::Pressure } else { wanted };
        self.control = Some(control);

        self.pressure = self.pressure_limit.unwrap_or(nodes[self.completions[0].cell].phases[OIL].pressure);
        if control != Control::Pressure {
            let target =
                if control == Control::Rate { self.direction * self.rate_limit.unwrap_or(0.0) } else { 0.0 };
            // The net flow is piecewise linear with nearly equal slopes, so this ends exactly and soon.
            for _ in 0..20 {
                let (net, slope) = self.net(nodes, self.pressure);
                let change = (target - net) / slope;
                self.pressure += change;
                if change.abs() <= 1e-15 * self.pressure.abs() {
                    break;
                }
            }
        }

        (self.intake, self.output) = ([0.0; 2], 0.0);
        for completion in &self.completions {
            let (node, drive) = (&nodes[completion.cell], self.drive(completion, nodes, self.pressure));
            if drive > 0.0 {
                self.output += completion.index * injectivity(node).0 * drive;
            } else {
                self.intake = [WATER, OIL]
                    .map(|phase| self.intake[phase] - completion.index * node.phases[phase].mobility * drive);
            }
        }
        // What the rock does not supply comes down the well as water.
        let throughput = self.output.max(self.intake[WATER] + self.intake[OIL]);
        self.water_share = if throughput > 0.0 { 1.0 - self.intake[OIL] / throughput } else { 1.0 };
        control == wanted
    }

    /// The terms of a completion, after [`Well::solve`].
    pub fn linearize(&self, completion: &Completion, nodes: &[Node], fluids: &[Fluid; 2]) -> Linearised {
        let (node, drive, index) =
            (&nodes[completion.cell], self.drive(completion, nodes, self.pressure), completion.index);
        let (mut outflow, mut by_cell, mut by_well) = ([0.0; 2], [[0.0; 2]; 2], [[0.0; 2]; 2]);
        for phase in [WATER, OIL] {
            let (share, share_slope) = [(self.water_share, 1.0), (1.0 - self.water_share, -1.0)][phase];
            let (mobility, slope, squeeze, by_share) = if drive > 0.0 {
                let (total, slope) = injectivity(node);

                (share * total, share * slope, fluids[WATER].compressibility, share_slope * total)
            } else {
                (
                    node.phases[phase].mobility,
                    node.phases[phase].mobility_slope,
                    fluids[phase].compressibility,
                    0.0,
                )
            };
            outflow[phase] = -index * mobility * drive;
            by_cell[phase] = [index * mobility + squeeze * outflow[phase], -index * slope * drive];
            by_well[phase] = [-index * mobility, -index * by_share * drive];
        }

        let weighted = |matrix: Matrix, [water, oil]: Pair| {
            [0, 1].map(|column| water * matrix[WATER][column] + oil * matrix[OIL][column])
        };
        let (mut well_by_cell, mut well_by_well) = ([[0.0; 2]; 2], [[0.0; 2]; 2]);
        well_by_well[0] = weighted(by_well, [-1.0, -1.0]);
        if self.control != Some(Control::Pressure) {
            well_by_cell[0] = weighted(by_cell, [-1.0, -1.0]);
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
