//! Conduits in porous rock.

mod field_values;
mod files;
mod hou;
mod input;
mod multiscale;
mod patch;
mod robin_robin;
mod schemes;
mod weak_galerkin;

use crate::support::{Job, relative_gap};

pub(crate) const DUAL: [&str; 4] = ["block_pressure", "fracture_pressure", "velocity", "conduit_pressure"];
pub(crate) const SINGLE: [&str; 2] = ["velocity", "fracture_pressure"];

/// The override for a unit square of rock beside one of conduit, with `cells` along each edge.
pub(crate) fn square(cells: usize) -> String {
    format!("grid.cells=[{cells}, {}]", 2 * cells)
}

/// The largest relative difference of the last pressures and velocities.
pub(crate) fn apart(one: &Job, other: &Job) -> f64 {
    let gaps = ["pressure_Pa", "velocity_m_per_s"]
        .map(|name| relative_gap(&one.last_field(name), &other.last_field(name)));
    gaps[0].max(gaps[1])
}
