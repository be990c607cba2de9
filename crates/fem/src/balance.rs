//! The balance of one fluid over a whole model: `injected - produced = stored`.

/// In m3; in a steady case the flows are in m3/s.
#[derive(Clone, Copy, Debug)]
pub struct Balance {
    /// What the fluid filled at the start.
    pub room: f64,
    /// The rise of what the model holds.
    pub stored: f64,
    pub injected: f64,
    pub produced: f64,
    /// Relative to the fluid in place and all that has passed; in a steady case, to the flows alone.
    pub error: f64,
}

/// What has entered and what has left: the sums of the net inflows that are positive, and of the others.
pub fn throughput(inflows: &[f64]) -> [f64; 2] {
    [1.0, -1.0].map(|sign: f64| inflows.iter().map(|inflow| (sign * inflow).max(0.0)).sum())
}

impl Balance {
    /// What the balance lacks is set against `scale`.
    pub fn new(room: f64, stored: f64, [injected, produced]: [f64; 2], scale: f64) -> Self {
        let error = (injected - produced - stored).abs() / (scale + f64::MIN_POSITIVE);
        Self { room, stored, injected, produced, error }
    }
}
