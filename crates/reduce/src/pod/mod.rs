//! Proper orthogonal decomposition: the left singular vectors of a matrix of snapshots whose rows are spread
//! over the ranks.
//!
//! The snapshots pass by one at a time, and are kept only as their coordinates in an orthonormal frame. So the
//! memory goes with the rank of the matrix and not with its columns, and no digits are lost by squaring it.

mod clusters;
mod form;

use fissura_algebra::{Dense, add_scaled, dot};
use fissura_parallel::Communicator;

pub use self::clusters::Clusters;
pub use self::form::{Form, Test};

/// What a snapshot adds below this share of the largest is the error of the solver that made it.
const NOISE: f64 = 1e-8;
/// At this many columns, the frame is cut down to the leading modes.
const MOST_COLUMNS: usize = 400;
/// The most modes that survive that.
pub const MOST_MODES: usize = 256;

pub struct Decomposition<'a> {
    communicator: &'a Communicator,
    frame: Dense,
    /// Each column is as long as the frame was wide when it came.
    coordinates: Vec<Vec<f64>>,
    spectrum: Spectrum,
}

#[derive(Clone, Debug, Default)]
pub struct Spectrum {
    /// Descending.
    pub singular_values: Vec<f64>,
    pub snapshots: usize,
    /// The sum of the snapshots' squared norms, and the largest norm.
    pub energy: f64,
    pub largest: f64,
}

impl Spectrum {
    /// The share of the energy in the first modes.
    pub fn share(&self, modes: usize) -> f64 {
        (self.singular_values[..modes].iter().map(|value| value * value).sum::<f64>() / self.energy).min(1.0)
    }

    /// The fewest modes that hold a share of the energy, or all.
    pub fn modes_for(&self, share: f64) -> usize {
        let all = self.singular_values.len();
        (1..all).find(|&modes| self.share(modes) >= share).unwrap_or(all)
    }
}

impl<'a> Decomposition<'a> {
    /// For snapshots of which this rank has so many entries.
    pub fn new(communicator: &'a Communicator, rows: usize) -> Self {
        Self {
            communicator,
            frame: Dense::zeros(rows, 0),
            coordinates: Vec::new(),
            spectrum: Spectrum::default(),
        }
    }

    /// Its entries must be finite. Collective.
    pub fn add(&mut self, mut snapshot: Vec<f64>) {
        let [energy] = self.communicator.sum([dot(&snapshot, &snapshot)]);
        self.spectrum.snapshots += 1;
        self.spectrum.energy += energy;
        self.spectrum.largest = self.spectrum.largest.max(energy.sqrt());
        let floor = NOISE * self.spectrum.largest;
        let (mut coordinates, length) = orthonormalise(self.communicator, &self.frame, &mut snapshot, floor);
        if let Some(length) = length {
            self.frame.push_column(&snapshot);
            coordinates.push(length);
        }
        self.coordinates.push(coordinates);
        if self.coordinates.len() == MOST_COLUMNS {
            self.rotate();
        }
    }

    /// Turns the frame into the modes so far.
    fn rotate(&mut self) {
        let entry = |row: usize, column: usize| self.coordinates[column].get(row).copied().unwrap_or(0.0);
        let small = Dense::from_fn(self.frame.columns(), self.coordinates.len(), entry);
        let (mut values, mut vectors) = small.left_singular().expect("the snapshots are finite");
        values
            .truncate(values.partition_point(|&value| value > NOISE * self.spectrum.largest).min(MOST_MODES));
        vectors.truncate(values.len());
        // A saved state means the same on another rank count only if the modes have the same signs.
        for mode in 0..values.len() {
            let column = vectors.column_mut(mode);
            let sign = column.iter().copied().max_by(|one, other| one.abs().total_cmp(&other.abs()));
            column.iter_mut().for_each(|entry| *entry *= sign.map_or(1.0, f64::signum));
        }
        self.frame = self.frame.times(&vectors);
        self.coordinates =
            (0..values.len()).map(|mode| [&vec![0.0; mode][..], &[values[mode]]].concat()).collect();
        self.spectrum.singular_values = values;
    }

    /// This rank's rows of the modes, a column for each.
    pub fn finish(mut self) -> (Dense, Spectrum) {
        self.rotate();
        (self.frame, self.spectrum)
    }
}

/// Takes from a vector its parts along an orthonormal frame, and returns them. If the length of the rest is above
/// `floor`, it returns that too, and scales the rest to 1. Collective.
pub fn orthonormalise(
    communicator: &Communicator,
    frame: &Dense,
    vector: &mut [f64],
    floor: f64,
) -> (Vec<f64>, Option<f64>) {
    let (mut coordinates, mut length) = (vec![0.0; frame.columns()], 0.0);
    // The second pass removes what rounding left of the first.
    for _ in 0..2 {
        if frame.columns() > 0 {
            let parts = communicator.sum_each(&frame.apply_transposed(vector));
            parts
                .iter()
                .enumerate()
                .for_each(|(column, part)| add_scaled(vector, -part, frame.column(column)));
            add_scaled(&mut coordinates, 1.0, &parts);
        }
        length = communicator.sum([dot(vector, vector)])[0].sqrt();
        if length <= floor {
            return (coordinates, None);
        }
    }
    vector.iter_mut().for_each(|entry| *entry /= length);
    (coordinates, Some(length))
}
