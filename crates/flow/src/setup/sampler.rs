//! Gives any rank the values of a cell property at the cells that it asks for.

use std::collections::BTreeMap;

use fissura_case::schema::Description;
use fissura_case::{ArrayFile, ArrayReader, Case, Permeability, Property};
use fissura_mesh::CartesianGrid;
use fissura_parallel::{Communicator, Directory, Failure};
use fissura_physics::Medium;
use xxhash_rust::xxh3::xxh3_64;

use super::{domain, refused};

/// The values that a property may take.
#[derive(Clone, Copy)]
pub(super) struct Allowed {
    low: f64,
    high: f64,
    /// What a value must be, and what to do about one that is not.
    rule: &'static str,
    help: &'static str,
}

impl Allowed {
    const IN_SI: &'static str = "a bare number is in SI; give a unit in a string, or with `unit` for a file";
    pub const ANY: Self =
        Self { low: f64::MIN, high: f64::MAX, rule: "a finite number", help: "check the formula" };
    pub const POROSITY: Self = Self {
        low: 1e-12,
        high: 1.0,
        rule: "above 0 and at most 1",
        help: "write 0.2 or \"20 %\"; take cells without pores out with grid.active",
    };
    pub const FRACTION: Self =
        Self { low: 0.0, high: 1.0, rule: "between 0 and 1", help: "write 0.2 or \"20 %\"" };
    pub const PERMEABILITY: Self =
        Self { low: 0.0, high: 1e-4, rule: "between 0 and 1e-4 m2", help: Self::IN_SI };
    pub const SIZE: Self = Self { low: 1e-6, high: 1e5, rule: "between 1e-6 and 1e5 m", help: Self::IN_SI };
    pub const SHAPE_FACTOR: Self =
        Self { low: 0.0, high: 1e14, rule: "between 0 and 1e14 1/m2", help: Self::IN_SI };
    pub const PRESSURE: Self =
        Self { low: -1e10, high: 1e10, rule: "between -1e10 and 1e10 Pa", help: Self::IN_SI };
}

pub(super) struct Sampler<'a> {
    pub case: &'a Case,
    pub description: &'a Description,
    pub communicator: &'a Communicator,
    pub grid: CartesianGrid,
    /// This rank's share of each array that has been read, by file and keyword.
    shares: BTreeMap<(String, String), Vec<f64>>,
}

impl<'a> Sampler<'a> {
    pub fn new(case: &'a Case, communicator: &'a Communicator) -> Self {
        let description = &case.description;
        Self {
            case,
            description,
            communicator,
            grid: domain::grid(&description.grid),
            shares: BTreeMap::new(),
        }
    }

    /// The indices of the cell in the first copy of a repeated grid that this one repeats.
    fn original(&self, cell: u64) -> [u64; 3] {
        let (at, counts) = (self.grid.indices(cell), self.description.grid.counts());
        std::array::from_fn(|axis| at[axis] % counts[axis])
    }

    /// Where formulas and regions see the cell.
    pub fn position(&self, cell: u64) -> [f64; 3] {
        self.grid.centre(self.grid.number(self.original(cell)))
    }

    /// Collective, with each rank's own list of cells.
    pub fn sample<D>(
        &mut self,
        key: &str,
        property: &Property<D>,
        cells: &[u64],
        allowed: Allowed,
    ) -> Result<Vec<f64>, Failure> {
        let values: Vec<f64> = match property {
            Property::Uniform(value) => vec![value.si; cells.len()],
            Property::Formula(formula) => cells
                .iter()
                .map(|&cell| self.position(cell))
                .map(|[x, y, z]| formula.evaluate(&[x, y, z, 0.0]))
                .collect(),
            Property::File(file) => {
                self.fetch(key, file, cells)?.into_iter().map(|value| value * file.scale).collect()
            }
        };
        let wrong =
            cells.iter().zip(&values).find(|(_, value)| !(allowed.low..=allowed.high).contains(value));
        let error = wrong.map(|(&cell, value)| {
            let place = match property {
                Property::Uniform(_) => String::new(),
                Property::Formula(_) => format!(" in cell {}", self.grid.label(cell)),
                Property::File(file) => {
                    format!(" in cell {} of {} in {}", self.grid.label(cell), file.keyword, file.file)
                }
            };
            let shown = if *value == 0.0 || (1e-3..1e6).contains(&value.abs()) {
                format!("{value}")
            } else {
                format!("{value:e}")
            };
            refused(
                self.case
                    .error(key, format!("is {shown}{place}, but must be {}", allowed.rule))
                    .help(allowed.help),
            )
        });
        self.communicator.agree(error.map_or(Ok(values), Err))
    }

    /// Along each axis; zero along one that the case has no value and no use for.
    pub fn permeability(
        &mut self,
        table: &str,
        permeability: &Permeability,
        cells: &[u64],
    ) -> Result<[Vec<f64>; 3], Failure> {
        let mut values: [Vec<f64>; 3] = Default::default();
        for axis in 0..3 {
            values[axis] = match permeability.along(axis) {
                None => vec![0.0; cells.len()],
                Some((along, _))
                    if axis > 0 && permeability.along(0).is_some_and(|first| first.0 == along) =>
                {
                    values[0].clone()
                }
                Some((along, end)) => {
                    self.sample(&format!("{table}.permeability{end}"), along, cells, Allowed::PERMEABILITY)?
                }
            };
        }
        Ok(values)
    }

    fn fetch(&mut self, key: &str, file: &ArrayFile, cells: &[u64]) -> Result<Vec<f64>, Failure> {
        let counts = self.description.grid.counts();
        let directory = Directory::new(self.communicator, counts.iter().product());
        let name = (file.file.clone(), file.keyword.clone());
        if !self.shares.contains_key(&name) {
            let share = self.communicator.agree(self.scatter(key, file, directory))?;
            self.shares.insert(name.clone(), share);
        }
        let entries: Vec<u64> = cells
            .iter()
            .map(|&cell| self.original(cell))
            .map(|[i, j, k]| i + counts[0] * (j + counts[1] * k))
            .collect();
        Ok(directory.plan(&entries).fetch(&self.shares[&name], 1))
    }

    /// The root streams the file and passes each rank its share, so the file is read once and never held.
    fn scatter(&self, key: &str, file: &ArrayFile, directory: Directory) -> Result<Vec<f64>, Failure> {
        if !self.communicator.is_root() {
            return Ok(self.communicator.receive(0));
        }
        let length = self.description.grid.counts().iter().product();
        let mut reader =
            self.case.file(key, &file.file).and_then(|path| ArrayReader::open(&path, &file.keyword, length));
        let mut own = Vec::new();
        for rank in 0..self.communicator.size() {
            let mut share = Vec::new();
            // After an error the other ranks still get their message, so that none is left waiting.
            reader = reader.and_then(|mut reader| {
                reader.read(directory.share_of(rank).count(), &mut share).map(|()| reader)
            });
            if rank == 0 { own = share } else { self.communicator.send(rank, &share) }
        }
        reader.map(|_| own).map_err(refused)
    }
}

/// Hashes that do not depend on the partition. Numbers are rounded to single precision first, so that
/// another machine's mathematics library does not change them.
pub(super) struct Fingerprints<'a> {
    cells: &'a [u64],
    /// By subject: what each rank has of its own, and what all have alike.
    hashes: Vec<(&'static str, u64, u64)>,
}

impl<'a> Fingerprints<'a> {
    pub fn new(grid: &CartesianGrid, cells: &'a [u64]) -> Self {
        let subjects =
            ["grid", "block families or their meshes", "rock properties", "fluids or saturation curves"];
        let mut prints = Self { cells, hashes: subjects.map(|subject| (subject, 0, 0)).into() };
        let corners = [0, grid.counts()[0], grid.vertices() - 1].map(|vertex| grid.vertex(vertex));
        prints.add_shared(
            "grid",
            &[grid.counts().map(|count| count as f64).as_slice(), corners.as_flattened()].concat(),
        );
        prints.add_cells("grid", 0, &vec![0.0; cells.len()]);
        prints
    }

    fn entry(&mut self, subject: &str) -> &mut (&'static str, u64, u64) {
        self.hashes.iter_mut().find(|entry| entry.0 == subject).expect("the subject is one of those listed")
    }

    /// `salt` tells apart the arrays of one subject.
    pub fn add_cells(&mut self, subject: &str, salt: u64, values: &[f64]) {
        let hash = |(&cell, &value): (&u64, &f64)| {
            xxh3_64(bytemuck::bytes_of(&[cell, salt, (value as f32).to_bits().into()]))
        };
        self.entry(subject).1 ^= self.cells.iter().zip(values).map(hash).fold(0, |all, one| all ^ one);
    }

    pub fn add_shared(&mut self, subject: &str, values: &[f64]) {
        let (rounded, hash): (Vec<f32>, _) =
            (values.iter().map(|&value| value as f32).collect(), &mut self.entry(subject).2);
        *hash = xxhash_rust::xxh3::xxh3_64_with_seed(bytemuck::cast_slice(&rounded), *hash);
    }

    pub fn add_medium(&mut self, medium: &Medium) {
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

    pub fn cells(&self) -> usize {
        self.cells.len()
    }

    /// Collective.
    pub fn finish(self, communicator: &Communicator) -> Vec<(&'static str, u64)> {
        self.hashes
            .into_iter()
            .map(|(subject, own, shared)| (subject, communicator.xor(own) ^ shared))
            .collect()
    }
}
