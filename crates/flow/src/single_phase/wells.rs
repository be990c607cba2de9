//! Wells with storage in the bore. For a well's potential w and its net production q at the surface,
//!
//! ```text
//! storage (w - w_old) / dt + q = sum over the completions of index (u - w - the weight of the bore's fluid)
//! ```
//!
//! Every rank solves this for every well, from sums over the ranks, so the wells need no rows of their own.

/// From some time on. A limit is a potential.
#[derive(Clone, Copy, Debug)]
pub struct Control {
    pub from: f64,
    pub rate: Option<f64>,
    pub limit: Option<f64>,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Completion {
    pub well: usize,
    pub node: usize,
    /// m3/(Pa s)
    pub index: f64,
    /// Gravity times the depth below the top completion.
    pub fall: f64,
}

#[derive(Clone, Debug)]
pub struct Well {
    /// 1 for a producer, and -1 for an injector.
    pub sign: f64,
    pub controls: Vec<Control>,
    /// m3/Pa
    pub storage: f64,
    /// Over all completions.
    pub index: f64,
    /// Of the top completion.
    pub depth: f64,
}

/// A well at the end of a step.
#[derive(Clone, Copy, Debug, Default)]
pub struct Flowing {
    pub potential: f64,
    /// At the surface; negative for injection.
    pub production: f64,
    /// The rise of the potential for a unit rise of the inflow that it would have at a fixed one.
    pub give: f64,
}

impl Well {
    /// The controls of a step that has this middle.
    pub fn control(&self, time: f64) -> Control {
        self.controls[self.controls.partition_point(|control| control.from <= time).max(1) - 1]
    }

    /// `inflow` is what would come from the rock if the well's potential stayed at `old`. The first control to
    /// bind rules, and a well that its limit would reverse is shut.
    pub fn solve(&self, Control { rate, limit, .. }: Control, old: f64, inflow: f64, length: f64) -> Flowing {
        let stiffness = self.index + self.storage / length;
        let at_rate = |rate: f64| Flowing {
            potential: old + (inflow - self.sign * rate) / stiffness,
            production: self.sign * rate,
            give: 1.0 / stiffness,
        };
        let Some(limit) = limit else { return at_rate(rate.unwrap_or(0.0)) };
        let production = inflow - stiffness * (limit - old);
        match rate {
            _ if self.sign * production < 0.0 => at_rate(0.0),
            Some(rate) if self.sign * production > rate => at_rate(rate),
            _ => Flowing { potential: limit, production, give: 0.0 },
        }
    }
}
