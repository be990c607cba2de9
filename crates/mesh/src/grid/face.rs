//! A face as one of its cells sees it, and the two-point flux across it.
//!
//! With the permeability k_i across the face in cell i, the transmissibility (m3) is
//! `multiplier * area / (distance_1 / k_1 + distance_2 / k_2)`. A diffusivity may stand for the permeability.

use crate::Point;
use crate::vector::dot;

/// The way from a cell's centre to a face.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Half {
    /// The length of a prism on the face that resists alike; skew and net-to-gross lengthen it.
    pub distance: f64,
    /// The share of each axis in the permeability across the face.
    pub weights: Point,
}

impl Half {
    pub(crate) fn along(axis: usize, distance: f64) -> Self {
        Self { distance, weights: std::array::from_fn(|other| f64::from(other == axis)) }
    }

    fn resistance(&self, permeability: [f64; 3]) -> f64 {
        self.distance / dot(self.weights, permeability)
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Face {
    /// Twice the axis, plus 1 on the cell's high side. In a Gmsh mesh it is the side that the face looks to.
    pub side: usize,
    /// `None` on the outside of the grid. It may be inactive. No two faces of a cell have the same one.
    pub neighbour: Option<u64>,
    /// Zero for a connection that the case lists between cells that do not touch.
    pub area: f64,
    /// Of length 1, out of the cell.
    pub normal: Point,
    pub centre: Point,
    /// In the cell, and in its neighbour.
    pub halves: [Half; 2],
    pub multiplier: f64,
    /// The transmissibility that the case lists between the two cells (m3). It is the flowing continuum's
    /// alone, so [`Face::transmissibility`] leaves it out.
    pub added: f64,
}

impl Face {
    pub fn axis(&self) -> usize {
        self.side / 2
    }

    /// From the centre of the cell to the face, for its permeability along each axis.
    pub fn half(&self, permeability: [f64; 3]) -> f64 {
        let Half { distance, weights } = self.halves[0];
        if self.area > 0.0 {
            self.multiplier * dot(weights, permeability) * self.area / distance
        } else {
            0.0
        }
    }

    /// From centre to centre, for the permeabilities of the cell and of its neighbour.
    pub fn transmissibility(&self, own: [f64; 3], other: [f64; 3]) -> f64 {
        let resistance = self.halves[0].resistance(own) + self.halves[1].resistance(other);
        if resistance > 0.0 { self.multiplier * self.area / resistance } else { 0.0 }
    }
}
