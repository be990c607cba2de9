//! What a user sees of a state.

use crate::CellArray;

#[derive(Clone, Debug, Default)]
pub struct Observation {
    /// The columns of the summary after the time, each name ending in its unit.
    pub summary: Vec<(String, f64)>,
    /// For the cells that this rank owns.
    pub fields: Vec<CellArray>,
}

impl Observation {
    /// Every number, in a fixed order: what is sent to a rank that has the same cells.
    pub fn numbers_mut(&mut self) -> impl Iterator<Item = &mut f64> {
        let fields = self.fields.iter_mut().flat_map(|field| &mut field.values);
        self.summary.iter_mut().map(|column| &mut column.1).chain(fields)
    }
}

/// A quantity inside one block.
#[derive(Clone, Debug)]
pub struct BlockProfile {
    /// As the user knows it.
    pub cell: String,
    /// Named like a field.
    pub quantity: String,
    /// Each direction from the centre, with shares of the way to the surface and the values there.
    pub rays: Vec<(&'static str, Vec<[f64; 2]>)>,
}
