//! Gives any rank the values of a cell property at the cells that it asks for.

use std::collections::BTreeMap;
use std::rc::Rc;

use fissura_case::schema::{self, Region};
use fissura_case::units::Pure;
use fissura_case::{ArrayFile, Origins, Permeability, Property};
use fissura_mesh::{Grid, Mesh};
use fissura_parallel::{Communicator, Directory, Failure};

use super::layout::{Layout, Mapped};
use super::refused;

/// The values that a property may take.
#[derive(Clone, Copy)]
pub struct Allowed {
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
    pub const WIDTH: Self = Self { low: 0.0, high: 1e9, rule: "between 0 and 1e9 m", help: Self::IN_SI };
    pub(crate) const MULTIPLIER: Self =
        Self { low: 0.0, high: 1e12, rule: "between 0 and 1e12", help: "1 changes nothing" };
    pub const SHAPE_FACTOR: Self =
        Self { low: 0.0, high: 1e14, rule: "between 0 and 1e14 1/m2", help: Self::IN_SI };
    pub const EXCHANGE: Self = Self {
        low: 0.0,
        high: 1e12,
        rule: "between 0 and 1e12",
        help: "it is a shape factor times a permeability",
    };
    pub const PRESSURE: Self =
        Self { low: -1e10, high: 1e10, rule: "between -1e10 and 1e10 Pa", help: Self::IN_SI };
    pub const CONDUCTIVITY: Self =
        Self { low: 0.0, high: 1e3, rule: "between 0 and 1000 m/s", help: Self::IN_SI };
    pub const SPECIFIC_STORAGE: Self =
        Self { low: 1e-20, high: 1e2, rule: "between 1e-20 and 100 1/m", help: Self::IN_SI };

    pub const fn between(low: f64, high: f64, rule: &'static str) -> Self {
        Self { low, high, rule, help: Self::IN_SI }
    }

    pub fn holds(&self, value: f64) -> bool {
        (self.low..=self.high).contains(&value)
    }

    /// The error for a value that is not allowed. `place` follows the value in it.
    pub fn refusal(&self, case: &Origins, key: &str, value: f64, place: &str) -> Failure {
        let is_plain = value == 0.0 || (1e-3..1e6).contains(&value.abs());
        let shown = if is_plain { format!("{value}") } else { format!("{value:e}") };
        refused(case.error(key, format!("is {shown}{place}, but must be {}", self.rule)).help(self.help))
    }
}

/// What a model tells of the ground that it runs on.
#[derive(Clone)]
pub(crate) struct Ground<'a> {
    pub grid: &'a schema::Grid,
    pub regions: &'a [Region],
    /// The side of each of `[[boundaries]]`, and the region that it keeps to.
    pub borders: Vec<(&'a schema::Side, Option<&'a str>)>,
    /// That of the continuum that carries the flow, with the name of its table; `grid.min_pore_volume` needs it.
    pub porosity: (&'a str, Option<&'a Property<Pure>>),
    /// That of the well on the axis of a radial grid.
    pub skin: f64,
    pub mapped: Option<Mapped<'a>>,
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
    /// The active cells that this rank speaks for until there is a domain, in order.
    pub share: Vec<u64>,
    /// What the user should know of the grid; complete on the root.
    pub remarks: Vec<String>,
    pub(super) layout: Rc<Layout>,
    /// A Gmsh mesh on the root, until it is drawn.
    pub(super) mesh: Option<Mesh>,
    /// Of one copy of the grid.
    counts: [u64; 3],
    /// This rank's share of each array that has been read, by file, keyword and length.
    shares: BTreeMap<(String, String, u64), Vec<f64>>,
}

impl<'a> Properties<'a> {
    /// Collective.
    pub(crate) fn new(
        case: &'a Origins,
        communicator: &'a Communicator,
        ground: Ground<'a>,
    ) -> Result<Self, Failure> {
        let mut remarks = Vec::new();
        let (layout, grid, mesh) = Layout::read(case, communicator, &ground, &mut remarks)?;
        let counts = if grid.groups.is_some() { grid.counts() } else { ground.grid.counts() };
        let (layout, share, shares) = (Rc::new(layout), Vec::new(), BTreeMap::new());
        let mut properties =
            Self { case, communicator, grid, ground, share, remarks, layout, mesh, counts, shares };
        properties.ground.mapped.map(|mapped| properties.embed(mapped)).transpose()?;
        properties.share = properties.take_share()?;
        Ok(properties)
    }

    /// The indices of the cell in the first copy of a repeated grid that this one repeats.
    pub(super) fn original(&self, cell: u64) -> [u64; 3] {
        let (at, counts) = (self.grid.indices(cell), self.counts);
        std::array::from_fn(|axis| at[axis] % counts[axis])
    }

    /// Where formulas and regions see the cell.
    pub(crate) fn position(&self, cell: u64) -> [f64; 3] {
        self.grid.centre(self.grid.number(self.original(cell)))
    }

    /// Collective, with each rank's own list of cells.
    pub(crate) fn sample<D>(
        &mut self,
        key: &str,
        property: &Property<D>,
        cells: &[u64],
        allowed: Allowed,
    ) -> Result<Vec<f64>, Failure> {
        let mut values: Vec<f64> = match property {
            Property::Uniform(value) => vec![value.si; cells.len()],
            Property::Formula(formula) => cells
                .iter()
                .map(|&cell| self.position(cell))
                .map(|[x, y, z]| formula.evaluate(&[x, y, z, 0.0]))
                .collect(),
            Property::ByRegion(values, elsewhere) => {
                let mut found = vec![*elsewhere; cells.len()];
                values.keys().try_for_each(|name| self.zone(key, name).map(drop))?;
                for (region, value) in self.zones().filter_map(|(name, zone)| Some((zone, values.get(name)?)))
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
        let wrong = cells.iter().zip(&values).find(|(_, value)| !allowed.holds(**value));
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
            allowed.refusal(self.case, key, *value, &place)
        });
        self.give_fractures(key, cells, &mut values);
        self.communicator.agree(error.map_or(Ok(values), Err))
    }

    /// Along each axis; zero along one that the case has no value and no use for.
    pub(crate) fn permeability(
        &mut self,
        table: &str,
        permeability: &Permeability,
        cells: &[u64],
    ) -> Result<[Vec<f64>; 3], Failure> {
        let mut values: [Vec<f64>; 3] = Default::default();
        for axis in 0..3 {
            values[axis] = match permeability.along(axis) {
                None if self.grid.groups.is_some() && self.grid.is_solid() => {
                    return Err(refused(
                        self.case
                            .error(&format!("{table}.permeability"), "a solid mesh needs `x`, `y` and `z`"),
                    ));
                }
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
        let entries: Vec<u64> = cells
            .iter()
            .map(|&cell| self.original(cell))
            .map(|[i, j, k]| i + counts[0] * (j + counts[1] * k))
            .collect();
        self.entries(key, file, counts.iter().product(), &entries)
    }

    /// Some entries of an array that has `length` of them, as the file has them. Collective.
    pub(super) fn entries(
        &mut self,
        key: &str,
        file: &ArrayFile,
        length: u64,
        entries: &[u64],
    ) -> Result<Vec<f64>, Failure> {
        let (directory, name) =
            (Directory::new(self.communicator, length), (file.file.clone(), file.keyword.clone(), length));
        if !self.shares.contains_key(&name) {
            let share = self.communicator.agree(self.scatter(key, file, length))?;
            self.shares.insert(name.clone(), share);
        }
        Ok(directory.plan(entries).fetch(&self.shares[&name], 1))
    }

    /// The root streams the file and passes each rank its share, so the file is read once and never held.
    fn scatter(&self, key: &str, file: &ArrayFile, length: u64) -> Result<Vec<f64>, Failure> {
        if !self.communicator.is_root() {
            return Ok(self.communicator.receive(0));
        }
        let directory = Directory::new(self.communicator, length);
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
