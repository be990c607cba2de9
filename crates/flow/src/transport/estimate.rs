//! A step's error: half its length squared times the second derivative of a concentration, wherever that is
//! largest, over the size of the concentrations.

use fissura_time::Step;

use super::Setting;

/// A solute that has all but gone is not followed below this share of its data's range.
const FAINTEST: f64 = 1e-6;
/// The most that a step may err by more because it comes soon after a jump, and long before a report.
const LENIENCY: f64 = 10.0;

/// What one rank has seen of one solute.
pub(super) struct Estimate {
    /// The step's length over the last one's, or 0.
    stretch: f64,
    /// How much of a bend is not the step's doing, at the place that is being seen.
    pub excused: f64,
    bend: f64,
    size: f64,
}

impl Estimate {
    pub(super) fn new(stretch: f64) -> Self {
        Self { stretch, excused: 0.0, bend: 0.0, size: 0.0 }
    }

    pub(super) fn bends(&mut self, by: f64) {
        self.bend = self.bend.max(by.abs() - self.excused);
    }

    /// Takes a value before and after the step, and compares it with a repetition of the last one (Milne's device).
    pub(super) fn see(&mut self, old: f64, new: f64, last_change: Option<f64>) {
        self.size = self.size.max(old.abs()).max(new.abs());
        if let Some(change) = last_change {
            self.bends(self.stretch / (1.0 + self.stretch) * (new - old - self.stretch * change));
        }
    }

    /// `range` is that of the data so far. `courant` counts the cells that the fluid crossed, for a scheme that errs
    /// with that even when nothing changes; it is then held near 1. Collective.
    pub(super) fn finish(
        self,
        setting: &Setting,
        solute: usize,
        step: Step,
        (range, courant): (f64, f64),
    ) -> f64 {
        let [strays, inlet] = setting.inlets[solute].roughness(&setting.carrier.ways.openings, step);
        // A parabola strays from its chord by a quarter of its bend.
        let [bend, size, inlet] = setting.communicator.max([self.bend.max(4.0 * strays), self.size, inlet]);
        // Over a background, what counts is the range. Rounding is no error.
        let scale = size.clamp(FAINTEST * range, range).max(inlet).max(1e-9 * size) + f64::MIN_POSITIVE;
        let tolerance = setting.case.description.time.as_ref().map_or(0.0, |time| time.tolerance());
        // The first moments of a front are small beside what is to come.
        let jump = setting.inlets[solute].last_jump(step.middle());
        let leniency = ((step.horizon - jump) / (step.end() - jump)).sqrt().min(LENIENCY);
        (bend / scale / leniency).max(tolerance * courant * courant)
    }
}
