//! A case with random inputs. A sample is an ordinary case: the drawn values are written to their keys, and into
//! the formulas that name them.
//!
//! A draw is a hash of the seed, the input's label and the sample's number. So it depends neither on which rank asks,
//! nor on which other inputs there are.

mod amount;
mod check;
mod factors;
mod laws;
mod special;

use toml::Value;
use xxhash_rust::xxh3::xxh3_64;

pub(crate) use self::amount::Amount;
use crate::document::Document;
use crate::schema::ensemble::{Input, Sampling, Tables};
use crate::{AnyCase, InputError, Origins, ShownUnits};

/// A number between 0 and 1, neither included, for some words.
pub(crate) fn share(words: &[u64]) -> f64 {
    let bytes: Vec<u8> = words.iter().flat_map(|word| word.to_le_bytes()).collect();
    ((xxh3_64(&bytes) >> 12) as f64 + 0.5) / (1_u64 << 52) as f64
}

pub struct Ensemble {
    pub tables: Tables,
    /// Without those tables.
    document: Document,
}

impl std::ops::Deref for Ensemble {
    type Target = Origins;

    fn deref(&self) -> &Origins {
        &self.document.origins
    }
}

/// Shows `visit` the dotted key and the text of each formula within the value of a key.
fn formulas(key: &str, value: &mut Value, visit: &mut dyn FnMut(&str, &mut String)) {
    let inner = |name: &str| if key.is_empty() { name.to_owned() } else { format!("{key}.{name}") };
    match value {
        Value::Array(list) => (0..)
            .zip(list)
            .for_each(|(index, entry): (usize, _)| formulas(&inner(&index.to_string()), entry, visit)),
        Value::Table(table) => table.iter_mut().for_each(|(name, entry)| match entry {
            Value::String(text) if name.eq_ignore_ascii_case("formula") => visit(key, text),
            entry => formulas(&inner(name), entry, visit),
        }),
        _ => {}
    }
}

/// A formula with some of its names replaced. The letters of a number such as `1e5` are no name.
fn substituted(text: &str, mut replacement: impl FnMut(&str) -> Option<String>) -> String {
    let is_joined = |letter: char| letter.is_ascii_alphanumeric() || "_.".contains(letter);
    let piece = |piece: &str| {
        let word = piece.strip_suffix(|letter| !is_joined(letter)).unwrap_or(piece);
        replacement(word).map_or(piece.into(), |new| new + &piece[word.len()..])
    };
    text.split_inclusive(|letter| !is_joined(letter)).map(piece).collect()
}

impl Ensemble {
    /// Takes the two tables out of a document, if it has them.
    pub(crate) fn take(document: &mut Document) -> Result<Option<Self>, InputError> {
        let Some(root) = document.root.as_table_mut() else { return Ok(None) };
        let own: toml::Table =
            ["ensemble", "random"].iter().filter_map(|name| root.remove_entry(*name)).collect();
        if own.is_empty() {
            return Ok(None);
        }
        let (mut tables, origins): (Tables, _) =
            Document { root: own.into(), ..document.clone() }.describe()?;
        check::check(&origins, &tables)?;
        tables.ensemble.complete();
        let ensemble = Self { tables, document: Document { origins, ..document.clone() } };
        let (inputs, mut is_used) = (ensemble.inputs(), vec![false; ensemble.inputs().len()]);
        let choices = inputs.iter().filter_map(|input| input.values.clone().map(Value::Array));
        formulas("", &mut Value::Array(choices.chain([document.root.clone()]).collect()), &mut |_, text| {
            substituted(text, |word| ensemble.named(word).inspect(|&index| is_used[index] = true).and(None));
        });
        if let Some(index) =
            (0..inputs.len()).find(|&index| !is_used[index] && inputs[index].keys().is_empty())
        {
            return Err(ensemble.error(
                &format!("random.{index}.name"),
                "no formula has this name, and the input has no `key`",
            ));
        }
        Ok(Some(ensemble))
    }

    pub fn inputs(&self) -> &[Input] {
        &self.tables.random
    }

    /// Those that the central case is written in.
    pub fn shown_units(&self) -> ShownUnits {
        self.drawn(&self.central()).map(|document| ShownUnits::written_in(&document.root)).unwrap_or_default()
    }

    /// The other keys, as they were written.
    pub fn written(&self) -> &impl serde::Serialize {
        &self.document.root
    }

    fn named(&self, word: &str) -> Option<usize> {
        self.inputs()
            .iter()
            .position(|input| input.name.as_ref().is_some_and(|name| name.eq_ignore_ascii_case(word)))
    }

    /// Every input at its median.
    pub fn central(&self) -> Vec<f64> {
        self.inputs().iter().map(Input::central).collect()
    }

    /// The draws of each sample, from the first on.
    pub fn samples(&self) -> Vec<Vec<f64>> {
        self.draws(0, self.tables.ensemble.samples, self.tables.ensemble.sampling)
    }

    /// Sets of another number are independent.
    pub fn draws(&self, set: u64, count: usize, sampling: Sampling) -> Vec<Vec<f64>> {
        let mut draws = vec![Vec::with_capacity(self.inputs().len()); count];
        for input in self.inputs() {
            let (seed, label) = (self.tables.ensemble.seed, xxh3_64(input.label().as_bytes()));
            let mut shares: Vec<f64> =
                (1..=count as u64).map(|sample| share(&[seed, set, label, sample])).collect();
            // A field has no classes, and must not share its seeds with the next field.
            if sampling == Sampling::LatinHypercube && !input.is_field() {
                let mut order: Vec<usize> = (0..count).collect();
                order.sort_by(|&one, &other| shares[one].total_cmp(&shares[other]));
                order
                    .into_iter()
                    .enumerate()
                    .for_each(|(class, sample)| shares[sample] = (class as f64 + 0.5) / count as f64);
            }
            draws.iter_mut().zip(shares).for_each(|(draws, share)| draws.push(input.quantile(share)));
        }
        draws
    }

    /// The draws of `ensemble.sample`, or else the central ones.
    pub(crate) fn chosen(&self) -> Vec<f64> {
        match self.tables.ensemble.sample {
            Some(sample @ 1..) => self.samples().swap_remove(sample - 1),
            _ => self.central(),
        }
    }

    /// The case at one draw of each input.
    pub fn case(&self, draws: &[f64]) -> Result<AnyCase, InputError> {
        AnyCase::of(self.drawn(draws)?)
    }

    fn drawn(&self, draws: &[f64]) -> Result<Document, InputError> {
        let mut document = self.document.clone();
        for (index, (input, &draw)) in self.inputs().iter().zip(draws).enumerate() {
            for key in input.keys() {
                document.put(key, input.value(draw), &format!("random.{index}.key"))?;
            }
        }
        formulas("", &mut document.root, &mut |_, text| {
            *text = substituted(text, |word| {
                self.named(word).map(|index| self.inputs()[index].term(draws[index]))
            })
        });
        Ok(document)
    }
}
