//! The values that a case gives to each of a rank's cells.

use std::collections::HashMap;

use fissura_case::schema::poroelastic::Sampled;
use fissura_case::{InputError, Property, shortened};
use fissura_parallel::Failure;
use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use crate::domain::Domain;
use crate::layout::{zone, zones};

enum Values {
    Uniform(f64),
    Cells(Vec<f64>),
}

impl Values {
    fn at(&self, cell: usize) -> f64 {
        match self {
            Self::Uniform(value) => *value,
            Self::Cells(values) => values[cell],
        }
    }
}

pub(crate) struct Samples<'d, 'a> {
    pub domain: &'d Domain<'a>,
    /// By table, and by the rest of the key.
    tables: HashMap<String, HashMap<String, Values>>,
    /// On the root: every cell with its rank, in the ranks' own order.
    roster: Vec<(usize, u64)>,
}

/// The keys of one table in one cell.
#[derive(Clone, Copy)]
pub(crate) struct Row<'s> {
    pub table: &'s str,
    values: Option<&'s HashMap<String, Values>>,
    cell: usize,
}

impl Row<'_> {
    pub fn get(&self, name: &str) -> Option<f64> {
        Some(self.values?.get(name)?.at(self.cell))
    }

    /// For a key that the case's checks have demanded.
    pub fn need(&self, name: &str) -> f64 {
        self.get(name).expect("a checked case has the key")
    }

    /// The entries of a key that is one value or a list.
    pub fn list(&self, name: &str) -> Vec<f64> {
        let entries = (0..).map_while(|place| self.get(&format!("{name}.{place}")));
        self.get(name).map_or_else(|| entries.collect(), |one| vec![one])
    }
}

impl<'d, 'a> Samples<'d, 'a> {
    /// Collective.
    pub fn new(domain: &'d Domain<'a>) -> Result<Self, Failure> {
        let (world, case) = (domain.layout.world, domain.layout.case);
        let roster = world.route(domain.numbers.iter().map(|&number| (0, number)).collect());
        let mut samples = Self { domain, tables: HashMap::new(), roster };
        for Sampled { table, name, value, range: (low, high, unit) } in case.description.sampled() {
            let (key, centroids) = (format!("{table}.{name}"), &domain.centroids[..domain.owned()]);
            let values = match &value {
                Property::Uniform(value) => Values::Uniform(value.si),
                Property::Formula(_) => {
                    Values::Cells(centroids.iter().map(|&point| value.at(point, 0.0)).collect())
                }
                _ => Values::Cells(samples.listed(&key, &value)?),
            };
            let wrong =
                (0..domain.owned()).find(|&cell| !(low..=high).contains(&values.at(cell))).map(|cell| {
                    let cause = format!(
                        "it is {:?}, and must be between {low:?} and {high:?} {unit}",
                        values.at(cell)
                    );
                    domain.layout.refuse(&key, centroids[cell], cause.trim())
                });
            world.agree(wrong.map_or(Ok(()), Err))?;
            samples.tables.entry(table).or_default().insert(name, values);
        }
        Ok(samples)
    }

    /// Of a property by region or from a file, which only the root can place. Collective.
    pub fn listed<D>(&self, key: &str, property: &Property<D>) -> Result<Vec<f64>, Failure> {
        let (case, mesh, world) =
            (self.domain.layout.case, &self.domain.layout.mesh, self.domain.layout.world);
        let read = || -> Result<Vec<f64>, InputError> {
            let mut all = Vec::new();
            if let Property::File(file) = property {
                case.array(key, &file.file, &file.keyword, mesh.cells() as u64)?
                    .read(mesh.cells(), &mut all)?;
                all.iter_mut().for_each(|value| *value *= file.scale);
            } else if let Property::ByRegion(values, elsewhere) = property {
                all.resize(mesh.cells(), *elsewhere);
                for name in values.keys() {
                    if zone(case, mesh, key, name)?.cells(mesh).is_empty() {
                        let help =
                            "a cell belongs to a box by its centre; refine the grid, or set grid.fit_regions";
                        return Err(case
                            .error(key, format!("`{}` holds no cell", shortened(name)))
                            .help(help));
                    }
                }
                for (zone, value) in
                    zones(case, mesh).into_iter().filter_map(|(name, zone)| Some((zone, values.get(name)?)))
                {
                    zone.cells(mesh).into_iter().for_each(|cell| all[cell] = *value);
                }
            }
            Ok(all)
        };
        let all = world.on_root(|| read().map_err(Failure::input))?.unwrap_or_default();
        let sent = self.roster.iter().map(|&(rank, cell)| (rank, all[cell as usize])).collect();
        Ok(world.route(sent).into_iter().map(|sent| sent.1).collect())
    }

    pub fn row<'s>(&'s self, table: &'s str, cell: usize) -> Row<'s> {
        Row { table, values: self.tables.get(table), cell }
    }

    fn all(&self) -> impl Iterator<Item = (&str, &str, &Values)> {
        self.tables.iter().flat_map(|(table, values)| {
            values.iter().map(move |(name, values)| (&table[..], &name[..], values))
        })
    }

    /// For a cell, the rock's values that differ from cell to cell: all that tells its material from another's.
    pub fn identity(&self) -> impl Fn(usize) -> Vec<u64> {
        let is_of_rock = |table: &str| table != "initial" && !table.starts_with("averages");
        let varying: Vec<&Values> = self
            .all()
            .filter(|(table, _, values)| is_of_rock(table) && matches!(values, Values::Cells(_)))
            .map(|found| found.2)
            .collect();
        move |cell| varying.iter().map(|values| values.at(cell).to_bits()).collect()
    }

    /// A hash of the values of some keys, given their table and name, that no partition changes. Collective.
    pub fn fingerprint(&self, matters: impl Fn(&str, &str) -> bool) -> u64 {
        let mut own = 0;
        for (table, name, values) in self.all().filter(|found| matters(found.0, found.1)) {
            let seed = xxh3_64(format!("{table}.{name}").as_bytes());
            for (cell, &number) in self.domain.numbers.iter().enumerate() {
                own ^= xxh3_64_with_seed(bytemuck::bytes_of(&[number, values.at(cell).to_bits()]), seed);
            }
        }
        self.domain.layout.world.xor(own)
    }
}
