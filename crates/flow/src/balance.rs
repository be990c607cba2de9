//! The account of one fluid or solute: `in_place - initial = injected - produced - decayed`, but for the error.

/// In m3 at the reference density, or of a solute at the concentration 1. The flows of a steady case are in m3/s.
#[derive(Clone, Copy, Debug)]
pub struct Balance {
    pub initial: f64,
    /// From the unknowns alone. It includes the wells' bores, and what is sorbed.
    pub in_place: f64,
    pub in_blocks: f64,
    pub injected: f64,
    pub produced: f64,
    /// Of a solute.
    pub decayed: f64,
    /// The size of the defect, over what is in place or has flowed.
    pub error: f64,
}

impl Balance {
    /// What has appeared from nowhere.
    pub fn defect(&self) -> f64 {
        self.in_place - self.initial - (self.injected - self.produced - self.decayed)
    }
}
