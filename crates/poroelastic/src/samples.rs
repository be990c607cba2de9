//! The values that a case gives to each of a rank's cells.

use std::collections::HashMap;

use fissura_case::Property;
use fissura_case::schema::poroelastic::Sampled;
use fissura_parallel::Failure;
use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use crate::domain::Domain;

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
}

/// The keys of one table in one cell.
#[derive(Clone, Copy)]
pub(crate) struct Row<'s> {
    pub table: &'s str,
    values: Option<&'s HashMap<String, Values>>,
    cell: usize,
}

impl Row<'_> {
    pub(crate) fn get(&self, name: &str) -> Option<f64> {
        Some(self.values?.get(name)?.at(self.cell))
    }

    /// For a key that the case's checks have demanded.
    pub(crate) fn need(&self, name: &str) -> f64 {
        self.get(name).expect("a checked case has the key")
    }

    /// The entries of a key that is one value or a list.
    pub(crate) fn list(&self, name: &str) -> Vec<f64> {
        let entries = (0..).map_while(|place| self.get(&format!("{name}.{place}")));
        self.get(name).map_or_else(|| entries.collect(), |one| vec![one])
    }
}

impl<'d, 'a> Samples<'d, 'a> {
    /// Collective.
    pub(crate) fn new(domain: &'d Domain<'a>) -> Result<Self, Failure> {
        let (world, case) = (domain.layout.world, domain.layout.case);
        let mut samples = Self { domain, tables: HashMap::new() };
        for Sampled { table, name, value, range: (low, high, unit) } in case.description.sampled() {
            let (key, centroids) = (format!("{table}.{name}"), &domain.centroids[..domain.owned()]);
            let values = match &value {
                Property::Uniform(value) => Values::Uniform(value.si),
                Property::Formula(_) => {
                    Values::Cells(centroids.iter().map(|&point| value.at(point, 0.0)).collect())
                }
                _ => Values::Cells(domain.layout.listed(&key, &value)?),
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

    pub(crate) fn row<'s>(&'s self, table: &'s str, cell: usize) -> Row<'s> {
        Row { table, values: self.tables.get(table), cell }
    }

    fn all(&self) -> impl Iterator<Item = (&str, &str, &Values)> {
        self.tables.iter().flat_map(|(table, values)| {
            values.iter().map(move |(name, values)| (&table[..], &name[..], values))
        })
    }

    /// For a cell, the rock's values that differ from cell to cell: all that tells its material from another's.
    pub(crate) fn identity(&self) -> impl Fn(usize) -> Vec<u64> {
        let is_of_rock = |table: &str| table != "initial" && !table.starts_with("averages");
        let varying: Vec<&Values> = self
            .all()
            .filter(|(table, _, values)| is_of_rock(table) && matches!(values, Values::Cells(_)))
            .map(|found| found.2)
            .collect();
        move |cell| varying.iter().map(|values| values.at(cell).to_bits()).collect()
    }

    /// A hash of the values of some keys, given their table and name, that no partition changes. Collective.
    pub(crate) fn fingerprint(&self, matters: impl Fn(&str, &str) -> bool) -> u64 {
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
