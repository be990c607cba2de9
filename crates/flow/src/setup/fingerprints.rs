//! Hashes of what a saved state depends on, by which a resumed run notices a changed case.
//!
//! They do not depend on the partition. Numbers are rounded to single precision first, so that another
//! machine's mathematics library does not change them.

use fissura_mesh::Grid;
use fissura_parallel::Communicator;
use fissura_physics::{Medium, Variation};
use xxhash_rust::xxh3::xxh3_64;

use super::Media;

pub(crate) struct Fingerprints<'a> {
    cells: &'a [u64],
    /// By subject: what each rank has of its own, and what all have alike.
    hashes: Vec<(&'static str, u64, u64)>,
}

impl<'a> Fingerprints<'a> {
    pub(crate) fn new(grid: &Grid, cells: &'a [u64]) -> Self {
        let subjects =
            ["grid", "block families or their meshes", "rock properties", "fluids or saturation curves"];
        let mut prints = Self { cells, hashes: subjects.map(|subject| (subject, 0, 0)).into() };
        let lattice = grid.lattice();
        let corners = [0, grid.counts()[0], lattice.vertices() - 1].map(|vertex| lattice.vertex(vertex));
        prints.add_shared(
            "grid",
            &[grid.counts().map(|count| count as f64).as_slice(), corners.as_flattened()].concat(),
        );
        prints.add_cells("grid", 0, &vec![0.0; cells.len()]);
        if let Some(network) = &grid.network {
            // The whole fractures, since a cell's centre may be all rounding.
            for own in network.cells().chunk_by(|one, other| one.fracture == other.fracture) {
                let fracture = network.fracture(&own[0]);
                prints.add_shared("grid", &[fracture.corners.as_flattened(), &[own.len() as f64]].concat());
                prints.add_shared("rock properties", &[fracture.aperture, fracture.porosity]);
            }
        }
        if grid.is_listed() {
            let centres: Vec<_> = cells.iter().map(|&cell| grid.centre(cell)).collect();
            for axis in 0..3 {
                // Without the offset, a centre near 0 would be all rounding.
                let offset = grid.bounds.map_or(0.0, |[low, high]| 2.0 * low[axis] - high[axis]);
                prints.add_cells(
                    "grid",
                    1 + axis as u64,
                    &centres.iter().map(|centre| centre[axis] - offset).collect::<Vec<_>>(),
                );
            }
        }
        prints.add_cells(
            "rock properties",
            200,
            &cells.iter().filter_map(|&cell| grid.mark(cell)).collect::<Vec<_>>(),
        );
        prints
    }

    fn entry(&mut self, subject: &str) -> &mut (&'static str, u64, u64) {
        self.hashes.iter_mut().find(|entry| entry.0 == subject).expect("the subject is one of those listed")
    }

    /// `salt` tells apart the arrays of one subject.
    pub(crate) fn add_cells(&mut self, subject: &str, salt: u64, values: &[f64]) {
        let hash = |(&cell, &value): (&u64, &f64)| {
            xxh3_64(bytemuck::bytes_of(&[cell, salt, (value as f32).to_bits().into()]))
        };
        self.entry(subject).1 ^= self.cells.iter().zip(values).map(hash).fold(0, |all, one| all ^ one);
    }

    pub(crate) fn add_shared(&mut self, subject: &str, values: &[f64]) {
        let (rounded, hash): (Vec<f32>, _) =
            (values.iter().map(|&value| value as f32).collect(), &mut self.entry(subject).2);
        *hash = xxhash_rust::xxh3::xxh3_64_with_seed(bytemuck::cast_slice(&rounded), *hash);
    }

    /// `salt` tells the continua apart. What a case with one rock type and no volume factors lacks adds nothing.
    pub(crate) fn add_media(&mut self, salt: u64, media: &Media) {
        media.all.iter().for_each(|medium| self.add_medium(medium));
        if media.all.len() > 1 {
            let types: Vec<f64> = media.types.iter().map(|&number| number.into()).collect();
            self.add_cells("rock properties", 1000 + salt, &types);
        }
        if media.surface != [1.0; 2] {
            self.add_shared("fluids or saturation curves", &media.surface);
        }
        for fluid in media.fluids() {
            let values = match &fluid.variation {
                Variation::None => continue,
                Variation::Viscosibility(rate) => vec![*rate, fluid.reference_pressure],
                Variation::Table(segments) => segments.iter().flat_map(|segment| segment.0).collect(),
            };
            self.add_shared("fluids or saturation curves", &values);
        }
    }

    fn add_medium(&mut self, medium: &Medium) {
        let compression = |rate: f64, reference: f64| [rate, if rate == 0.0 { 0.0 } else { reference }];
        self.add_shared("rock properties", &compression(medium.compressibility, medium.reference_pressure));
        for fluid in &medium.fluids {
            self.add_shared(
                "fluids or saturation curves",
                &compression(fluid.compressibility, fluid.reference_pressure),
            );
            self.add_shared("fluids or saturation curves", &[fluid.density, fluid.viscosity]);
        }
        let samples = (0..=32).map(|part| medium.curves.at(f64::from(part) / 32.0));
        let samples: Vec<f64> = samples.flat_map(|point| [point.water, point.oil, point.capillary]).collect();
        self.add_shared("fluids or saturation curves", &samples);
    }

    pub(crate) fn cells(&self) -> usize {
        self.cells.len()
    }

    /// Collective.
    pub(crate) fn finish(self, communicator: &Communicator) -> Vec<(&'static str, u64)> {
        self.hashes
            .into_iter()
            .map(|(subject, own, shared)| (subject, communicator.xor(own) ^ shared))
            .collect()
    }
}
