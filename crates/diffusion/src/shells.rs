//! The mesh of a block with one coordinate. Conductances are those of a unit diffusivity, per volume of the block.

/// A slab, a cylinder or a sphere whose thickness or diameter is 1, in shells that are thinnest at the surface.
#[derive(Clone, Debug)]
pub struct Shells {
    /// 1, 2 or 3.
    directions: i32,
    /// From 0 to 1, in radii.
    pub(crate) edges: Vec<f64>,
    /// The surface resists like this many radii of the block.
    pub(crate) skin: f64,
}

impl Shells {
    pub fn new(directions: usize, cells: usize, grading: f64, skin: f64) -> Self {
        let widths: Vec<f64> = (0..cells).map(|cell| grading.powi(-(cell as i32))).collect();
        let edges = (0..=cells)
            .map(|edge| 1.0 - widths[edge..].iter().sum::<f64>() / widths.iter().sum::<f64>())
            .collect();
        Self { directions: directions as i32, edges, skin }
    }

    /// Shares of the block.
    pub fn volumes(&self) -> Vec<f64> {
        self.edges
            .windows(2)
            .map(|edge| edge[1].powi(self.directions) - edge[0].powi(self.directions))
            .collect()
    }

    /// Shares of the radius.
    pub fn centres(&self) -> Vec<f64> {
        self.edges.windows(2).map(|edge| edge[0].midpoint(edge[1])).collect()
    }

    /// Over the volume of the block, in radii.
    pub(crate) fn area(&self, radius: f64) -> f64 {
        f64::from(self.directions) * radius.powi(self.directions - 1)
    }

    /// From each shell to the next, and from the last to the fractures.
    pub fn conductances(&self) -> Vec<f64> {
        let centre = |cell: usize| {
            self.edges.get(cell + 1).map_or(1.0 + self.skin, |outer| outer.midpoint(self.edges[cell]))
        };
        (0..self.edges.len() - 1)
            .map(|cell| 4.0 * self.area(self.edges[cell + 1]) / (centre(cell + 1) - centre(cell)))
            .collect()
    }
}
