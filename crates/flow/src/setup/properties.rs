//! Gives any rank the values of a cell property at the cells that it asks for.

use std::collections::BTreeMap;

use fissura_case::schema::{self, Region, Side};
use fissura_case::units::Pure;
use fissura_case::{ArrayFile, Origins, Permeability, Property, shortened};
use fissura_mesh::{Face, Grid};
use fissura_parallel::{Communicator, Directory, Failure};

use super::{layout, refused};

/// The values that a property may take.
#[derive(Clone, Copy)]
pub(crate) struct Allowed {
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
    pub const CONDUCTIVITY: Self =
        Self { low: 0.0, high: 1e3, rule: "between 0 and 1000 m/s", help: Self::IN_SI };
    pub const SPECIFIC_STORAGE: Self =
        Self { low: 1e-20, high: 1e2, rule: "between 1e-20 and 100 1/m", help: Self::IN_SI };
}

/// What a model tells of the ground that it runs on.
#[derive(Clone, Copy)]
pub(crate) struct Ground<'a> {
    pub grid: &'a schema::Grid,
    pub regions: &'a [Region],
    /// That of the continuum that carries the flow, with the name of its table; `grid.min_pore_volume` needs it.
    pub porosity: (&'a str, Option<&'a Property<Pure>>),
    /// That of the well on the axis of a radial grid.
    pub skin: f64,
}

/// The values of one cell in arrays along each axis.
pub(crate) fn along_axes(values: &[Vec<f64>; 3], cell: usize) -> [f64; 3] {
    [values[0][cell], values[1][cell], values[2][cell]]
}

pub(crate) struct Properties<'a> {
    pub case: &'a Origins,
    pub communicator: &'a Communicator,
    /// It answers for this rank's cells once there is a domain.
    pub grid: Grid,
    pub ground: Ground<'a>,
    /// Of one copy of the grid.
    counts: [u64; 3],
    /// This rank's share of each array that has been read, by file and keyword.
    shares: BTreeMap<(String, String), Vec<f64>>,
}

impl<'a> Properties<'a> {
    /// Collective.
    pub fn new(
        case: &'a Origins,
        communicator: &'a Communicator,
        ground: Ground<'a>,
    ) -> Result<Self, Failure> {
        let grid = layout::outline(ground.grid, ground.skin);
        if ground.grid.is_altered() || ground.grid.kind as usize > 1 {
            let _ = ground.porosity;
            return Err(refused(case.error("grid", "this grid is not read yet")));
        }
        Ok(Self { case, communicator, grid, ground, counts: ground.grid.counts(), shares: BTreeMap::new() })
    }

    /// The indices of the cell in the first copy of a repeated grid that this one repeats.
    fn original(&self, cell: u64) -> [u64; 3] {
        let (at, counts) = (self.grid.indices(cell), self.counts);
        std::array::from_fn(|axis| at[axis] % counts[axis])
    }

    /// Where formulas and regions see the cell.
    pub fn position(&self, cell: u64) -> [f64; 3] {
        self.grid.centre(self.grid.number(self.original(cell)))
    }

    fn lies_in(&self, cell: u64, region: &Region) -> bool {
        let mut ranges = region.corners[0].iter().zip(&region.corners[1]).zip(self.position(cell));
        ranges.all(|((low, high), at)| (low.si..=high.si).contains(&at))
    }

    /// Sets the values of the cells outside a region to zero. `key` is where the case names it.
    pub fn confine(&self, key: &str, name: &str, cells: &[u64], values: &mut [f64]) -> Result<(), Failure> {
        let region = self.ground.regions.iter().find(|region| region.name == name);
        let region = region.ok_or_else(|| refused(self.case.error(key, "there is no such region")))?;
        let outside = values.iter_mut().zip(cells).filter(|(_, cell)| !self.lies_in(**cell, region));
        outside.for_each(|(value, _)| *value = 0.0);
        Ok(())
    }

    /// The faces on one of `[[boundaries]]`, each with the place of its cell in the list. Fails on all ranks or on none.
    pub fn open_faces(
        &self,
        boundary: usize,
        at: &Side,
        cells: &[u64],
    ) -> Result<Vec<(usize, Face)>, Failure> {
        let key = format!("boundaries.{boundary}.at");
        let side = at.number().ok_or_else(|| refused(self.case.error(&key, "there is no such side")))?;
        let faces =
            |(place, &cell)| self.grid.outer_faces(cell, side).into_iter().map(move |face| (place, face));
        Ok(cells.iter().enumerate().flat_map(faces).collect())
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
            Property::ByRegion(values, elsewhere) => {
                let mut found = vec![*elsewhere; cells.len()];
                let error = |name: &String| {
                    refused(self.case.error(key, format!("there is no region `{}`", shortened(name))))
                };
                values
                    .keys()
                    .find(|name| self.ground.regions.iter().all(|region| region.name != **name))
                    .map(error)
                    .map_or(Ok(()), Err)?;
                // Where regions overlap, the later in the case rules.
                for (region, value) in
                    self.ground.regions.iter().filter_map(|region| Some((region, values.get(&region.name)?)))
                {
                    found
                        .iter_mut()
                        .zip(cells)
                        .filter(|(_, cell)| self.lies_in(**cell, region))
                        .for_each(|(found, _)| *found = *value);
                }
                found
            }
            Property::File(file) => {
                self.fetch(key, file, cells)?.into_iter().map(|value| value * file.scale).collect()
            }
        };
        let wrong =
            cells.iter().zip(&values).find(|(_, value)| !(allowed.low..=allowed.high).contains(value));
        let error = wrong.map(|(&cell, value)| {
            let place = match property {
                Property::Uniform(_) => String::new(),
                Property::Formula(_) | Property::ByRegion(..) => {
                    format!(" in cell {}", self.grid.label(cell))
                }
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
        let counts = self.counts;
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
        let length = self.counts.iter().product();
        let mut reader = self.case.array(key, &file.file, &file.keyword, length);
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
