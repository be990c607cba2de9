//! What the driver needs of a model beyond its evolution.

use fissura_flow::Load;
use fissura_output::{Drawing, Folder, InputOrder};
use fissura_parallel::Failure;
use fissura_time::{BlockProfile, Correctable, Evolution, Observation, Policy};

/// The column that every summary has.
pub(crate) const BALANCE: &str = "mass_balance_error";

/// A line of the closing balance, in m3.
#[derive(serde::Serialize)]
pub(crate) struct Account {
    pub name: String,
    pub initial: f64,
    pub injected: f64,
    pub produced: f64,
    pub decayed: f64,
    pub in_place: f64,
    pub error: f64,
}

/// A model that parareal can run.
pub(crate) trait Sliceable: Simulation + Correctable {}

impl<T: Simulation + Correctable> Sliceable for T {}

/// Such a model, with what parareal takes where the case is silent.
pub(crate) struct Slicing<'a> {
    pub tolerance: f64,
    pub coarse_steps: u64,
    /// Whether a corrected state is a state in its own right, fit to be reported.
    pub is_linear: bool,
    pub model: &'a mut dyn Sliceable,
}

/// Methods that read the state are collective.
pub(crate) trait Simulation: Evolution {
    fn drawing(&self) -> Drawing<'_>;
    /// The counts of cells along each axis, if they are numbered so.
    fn grid_cells(&self) -> Option<[u64; 3]> {
        if let Drawing::Grid(grid) = self.drawing() { Some(grid.counts()) } else { None }
    }
    /// Hashes of what a saved state depends on, each with what it covers.
    fn fingerprints(&self) -> Vec<(&'static str, u64)>;
    /// The model's own keys of the record.
    fn facts(&self) -> serde_json::Value;
    /// The names of further results, which are known before the first step.
    fn own_files(&self) -> Vec<String> {
        Vec::new()
    }
    fn write_own_files(&self, _folder: &Folder, _cells: &InputOrder) -> Result<(), Failure> {
        Ok(())
    }
    fn load(&self) -> Load;
    fn policy(&self) -> Policy;
    /// `None` if the model has no parareal. Its checks must then refuse `time.parareal`.
    fn slicing(&mut self) -> Option<Slicing<'_>> {
        None
    }

    /// Solves a case without `[time]`.
    fn settle(&mut self) -> Result<(), Failure>;

    /// The summary must have the column [`BALANCE`].
    fn observe(&self) -> Observation;
    /// The columns of each of the case's lines.
    fn lines(&self) -> Vec<Vec<(String, Vec<f64>)>>;
    /// For each family whose blocks have an inside, the block that is farthest from equilibrium.
    fn block_profiles(&self) -> Vec<BlockProfile> {
        Vec::new()
    }
    fn accounts(&self) -> Vec<Account>;
    /// What to do about a poor balance.
    fn balance_advice(&self) -> &'static str {
        "lower solver.tolerance"
    }
    /// Why the state lies outside what the model is valid for.
    fn warning(&self) -> Option<String> {
        None
    }

    /// Counts of work since the process started, the same on every rank.
    fn counts(&self) -> Vec<(&'static str, u64)>;
    /// This rank's time in the blocks, the assembly and the linear solver.
    fn seconds(&self) -> [f64; 3];
}
