//! Finite-volume flow in the fractures, distributed over the ranks.
//!
//! [`Reservoir`] turns a case into this rank's cells, connections, wells and blocks. [`TwoPhase`] advances
//! them in time; it sees no grid, only those lists. [`single_phase`] does both for one fluid, and
//! [`transport`] for solutes in its flow.

mod balance;
mod boundaries;
pub mod cell_problem;
mod inventory;
mod profile;
mod seating;
mod setup;
pub mod single_phase;
pub mod transport;
mod two_phase;
mod wells;

pub use inventory::Inventory;
pub use setup::properties::Allowed;
pub use setup::{Load, Reservoir, Size, Survey};
pub use two_phase::{Balance, TwoPhase, Work};
