//! Finds the limit that rules a well, and its bottom-hole pressure.

use fissura_blocks::rising_root;
use fissura_physics::pair::Pair;
use fissura_physics::{OIL, WATER};

use super::{Well, injectivity};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Control {
    Rate,
    Pressure,
    /// The pressure limit would reverse the well, so nothing passes its head.
    Stopped,
    /// Nothing passes its completions either.
    Shut,
}

/// What a well is held to in a step. Rates are m3/s at the reference density.
#[derive(Clone, Debug, Default)]
pub(crate) struct Duty {
    /// 1 for an injector and -1 for a producer.
    pub direction: f64,
    /// Water injected, or liquid produced.
    pub rate_limit: Option<f64>,
    /// Of a producer: weights of the phases, and the most that their weighted sum may be.
    pub phase_limits: Vec<(Pair, f64)>,
    pub pressure_limit: Option<f64>,
    /// Whether a completion may flow against the well's direction.
    pub crossflow: bool,
}

impl Duty {
    /// Adds a limit on a weighted sum of the phases' rates.
    pub(crate) fn limit(&mut self, weights: Pair, most: f64) {
        let [water, oil] = weights;
        let total = if self.direction > 0.0 || water == oil {
            most / water
        } else if most == 0.0 {
            0.0
        } else {
            self.phase_limits.push((weights, most));
            // The search for that limit then starts beyond it, even without a pressure limit.
            1.001 * most / water.min(oil)
        };
        self.rate_limit =
            Some(total.min(self.rate_limit.unwrap_or(f64::INFINITY))).filter(|total| total.is_finite());
    }
}

impl Well {
    /// What passes from the rock into the wellbore by phase, and back; each with its slope by the pressure.
    fn flows(&self, pressure: f64) -> ([Pair; 2], Pair) {
        let (mut intake, mut output) = ([[0.0; 2]; 2], [0.0; 2]);
        for completion in &self.completions {
            let (drive, index) = self.drive(completion, pressure);
            if drive > 0.0 {
                let conductance = index * injectivity(&completion.node).0;
                output = [output[0] + conductance * drive, output[1] + conductance];
            } else {
                for (phase, [rate, slope]) in intake.iter_mut().enumerate() {
                    let conductance = index * completion.node.phases[phase].mobility;
                    (*rate, *slope) = (*rate - conductance * drive, *slope - conductance);
                }
            }
        }
        (intake, output)
    }

    /// The net flow into the rock at a bottom-hole pressure, and its slope.
    fn net(&self, pressure: f64) -> (f64, f64) {
        let ([water, oil], output) = self.flows(pressure);
        (output[0] - water[0] - oil[0], output[1] - water[1] - oil[1])
    }

    /// The weighted sum of what a producer yields, and its slope. Its mixture is that of its intake.
    fn yields(&self, weights: Pair, pressure: f64) -> (f64, f64) {
        let ([water, oil], output) = self.flows(pressure);
        let all = [0, 1].map(|term| water[term] + oil[term]);
        let weighted = [0, 1].map(|term| weights[WATER] * water[term] + weights[OIL] * oil[term]);
        if all[0] <= 0.0 {
            return (0.0, weighted[1]);
        }
        let returned = output[0] / all[0];
        (
            weighted[0] * (1.0 - returned),
            weighted[1] * (1.0 - returned) - weighted[0] * (output[1] - returned * all[1]) / all[0],
        )
    }

    /// The bottom-hole pressure beyond which every open completion flows in a direction, 1 being into the rock.
    fn threshold(&self, direction: f64) -> f64 {
        let open = self.completions.iter().filter(|completion| completion.index > 0.0);
        let balanced = open.map(|completion| completion.node.phases[OIL].pressure - completion.head);
        direction * balanced.map(|pressure| direction * pressure).fold(f64::MIN, f64::max)
    }

    /// Finds the control, the pressure and the mixture. Returns false if the control is not final yet.
    pub(crate) fn solve(&mut self) -> bool {
        let Duty { direction, rate_limit, pressure_limit, crossflow, .. } = self.duty;
        let at_limit = pressure_limit.map_or(f64::INFINITY, |limit| direction * self.net(limit).0);
        let wanted = match rate_limit {
            _ if self.completions.iter().all(|completion| completion.index == 0.0) => Control::Shut,
            Some(0.0) if !crossflow => Control::Shut,
            Some(rate) if at_limit > rate => Control::Rate,
            _ if at_limit < 0.0 => Control::Stopped,
            _ => Control::Pressure,
        };
        // Newton's method would jump between the two outer controls for ever; the one between ends that.
        let jumps = matches!(
            (self.control, wanted),
            (Some(Control::Rate), Control::Stopped) | (Some(Control::Stopped), Control::Rate)
        );
        let control = if jumps && rate_limit != Some(0.0) { Control::Pressure } else { wanted };
        (self.control, self.weights) = (Some(control), [1.0; 2]);

        self.pressure = match pressure_limit {
            _ if control == Control::Shut => 0.0,
            Some(limit) => limit,
            None => self.threshold(direction) + direction,
        };
        if matches!(control, Control::Rate | Control::Stopped) {
            let target = if control == Control::Rate { direction * rate_limit.unwrap_or(0.0) } else { 0.0 };
            // The net flow is piecewise linear with nearly equal slopes, so this ends exactly and soon.
            for _ in 0..20 + self.completions.len() {
                let (net, slope) = self.net(self.pressure);
                let change = if slope > 0.0 { (target - net) / slope } else { 0.0 };
                self.pressure += change;
                if change.abs() <= 1e-15 * self.pressure.abs() {
                    break;
                }
            }
        }
        for &(weights, most) in self.duty.phase_limits.iter().filter(|_| control != Control::Shut) {
            if self.yields(weights, self.pressure).0 > most {
                let (low, span) = (self.pressure, self.threshold(1.0) - self.pressure);
                let share = rising_root([0.0, 1.0], 0.0, |share| {
                    let (rate, slope) = self.yields(weights, low + share * span);
                    (most - rate, -slope * span)
                });
                (self.pressure, self.control, self.weights) =
                    (low + share * span, Some(Control::Rate), weights);
            }
        }

        let (intake, output) = self.flows(self.pressure);
        (self.intake, self.output) = (intake.map(|phase| phase[0]), output[0]);
        // What the rock does not supply comes down the well as water.
        let throughput = self.output.max(self.intake[WATER] + self.intake[OIL]);
        self.water_share = if throughput > 0.0 { 1.0 - self.intake[OIL] / throughput } else { 1.0 };
        control == wanted
    }
}
