//! The closed forms of Ranjbar, Hassanzadeh and Chen (2013), for a family in its own units.

use std::f64::consts::PI;

use fissura_case::schema::Shape;
use fissura_case::schema::single_phase::Blocks as Given;
use fissura_diffusion::release::History;
use fissura_flow::single_phase::{LoneBlock, directions, sizes};

use super::Drive;

pub(super) struct ClosedForm {
    history: History,
    directions: usize,
    /// Their time in a second, and the share of the change that their 1 stands for.
    speed: f64,
    scale: f64,
}

impl ClosedForm {
    /// `correction` is the paper's beta. A cube or a square is the sphere or the cylinder of its volume, and a
    /// distribution is its mean size.
    pub(super) fn new(
        given: &Given,
        block: &LoneBlock,
        (drive, target): (&Drive, f64),
        correction: Option<f64>,
    ) -> Option<Self> {
        let (&Drive::Law(history, scale), edges) = (drive, given.size.as_ref()?.as_slice()) else {
            return None;
        };
        if given.skin.unwrap_or(0.0) > 0.0 || edges.iter().any(|edge| *edge != edges[0]) {
            return None;
        }
        let radius = match (given.shape, directions(given)) {
            (Some(Shape::Box), 2) => PI.sqrt().recip(),
            (Some(Shape::Box), _) => (0.75 / PI).cbrt(),
            _ => 0.5,
        };
        let mean: f64 = sizes(given, true).iter().map(|(size, share)| size * share).sum();
        let speed = correction.map_or(block.rate(target), |correction| correction * block.rate_at(target))
            / (radius * mean).powi(2);
        let scale = if history == History::Linear { scale / speed } else { scale };
        Some(Self { history: history.per(speed), directions: directions(given), speed, scale })
    }

    pub(super) fn mean(&self, time: f64) -> Option<f64> {
        Some(self.scale * self.history.mean(self.directions, self.speed * time)?)
    }

    pub(super) fn profile(&self, time: f64, radius: f64) -> Option<f64> {
        Some(self.scale * self.history.profile(self.directions, self.speed * time, radius)?)
    }
}
