//! Single-phase flow by finite elements.

mod exact;
mod input;
mod reduced;
mod runs;
mod wells;

use crate::support::Job;

/// A unit square or cube of water and rock, whose mobility is 1e-9 and whose storage is 1e-9 as well.
fn unit(cells: &[usize], more: &str) -> Job {
    let size = vec![1; cells.len()];
    Job::written(&format!(
        r#"format = 1
        model = "single-phase"
        gravity = 0
        solver.discretisation = "elements"
        grid = {{ kind = "cartesian", cells = {cells:?}, size = {size:?} }}
        fluid = {{ density = 1000, viscosity = 1e-3, reference_pressure = 0 }}
        fractures = {{ porosity = 0.5, permeability = 1e-12, compressibility = 2e-9 }}
        {more}"#
    ))
}

/// Gives the case a network with these rows, 1 cm wide and a thousand times as permeable as that rock.
fn with_network(job: Job, rows: &str) -> Job {
    std::fs::write(job.scratch.path().join("network.csv"), rows).unwrap();
    job.set(&[r#"network={ file = "network.csv", aperture = 0.01, permeability = 1e-9 }"#])
}

const ACROSS: &str = r#"boundaries = [{ at = "x-", pressure = 1 }, { at = "x+", pressure = 0 }]"#;
