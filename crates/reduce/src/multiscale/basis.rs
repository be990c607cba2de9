//! A rank's basis functions, and their translation to and from the names that a file has.

use std::collections::HashMap;

use fissura_parallel::Communicator;

use super::{Fine, Unknown};

/// Values at the fine unknowns where it is not zero, by ascending row.
pub(super) type Function = Vec<(u64, f64)>;

/// A function that is nowhere larger than this is left out.
const NOTHING: f64 = 1e-12;

#[derive(Default)]
pub struct Basis {
    pub functions: Vec<Function>,
    /// The [`Unknown::label`] of each, if it belongs to one continuum.
    pub labels: Vec<u16>,
    /// For NLMC: the weights of the mean that each function's coefficient is.
    pub means: Vec<Function>,
}

/// From values in any order.
pub(super) fn function<'a>(values: impl Iterator<Item = (&'a Unknown, f64)>) -> Function {
    let free = values.filter(|(unknown, value)| *value != 0.0 && !unknown.is(Unknown::FIXED));
    let mut function: Function = free.map(|(unknown, value)| (unknown.row, value)).collect();
    function.sort_by_key(|entry| entry.0);
    function.shrink_to_fit();
    function
}

impl Basis {
    /// Adds a function, scaled so that its largest value is 1 in size, unless it is zero.
    pub fn add<'a>(&mut self, label: u16, values: impl Iterator<Item = (&'a Unknown, f64)>) {
        let mut function = function(values);
        let largest = fissura_algebra::largest(function.iter().map(|entry| entry.1));
        if largest > NOTHING {
            function.iter_mut().for_each(|entry| entry.1 /= largest);
            self.functions.push(function);
            self.labels.push(label);
        }
    }

    fn keys(&self) -> Vec<u64> {
        let entries = self.functions.iter().chain(&self.means).flatten();
        let keys: std::collections::HashSet<u64> = entries.map(|entry| entry.0).collect();
        keys.into_iter().collect()
    }

    fn translate(&mut self, words: &HashMap<u64, u64>) {
        for function in self.functions.iter_mut().chain(&mut self.means) {
            function.iter_mut().for_each(|entry| entry.0 = words[&entry.0]);
            function.sort_by_key(|entry| entry.0);
        }
    }

    /// Replaces the rows by the unknowns' names. Collective.
    pub fn name_rows(&mut self, communicator: &Communicator, fine: &Fine) {
        let rows = self.keys();
        let names = fine.fetch(communicator, &rows).into_iter().map(|unknown| unknown.name);
        self.translate(&rows.iter().copied().zip(names).collect());
    }

    /// The reverse; false if the model has no unknown of some name. Collective.
    pub fn find_rows(&mut self, communicator: &Communicator, fine: &Fine) -> bool {
        let keeper = |name: u64| (name % communicator.size() as u64) as usize;
        let own = fine.unknowns.iter().map(|unknown| (keeper(unknown.name), [unknown.name, unknown.row]));
        let kept: HashMap<u64, u64> =
            communicator.route(own.collect()).into_iter().map(|(_, [name, row])| (name, row)).collect();
        let names = self.keys();
        let asked = communicator.route(names.iter().map(|&name| (keeper(name), name)).collect());
        let answers = asked.into_iter().filter_map(|(rank, name)| Some((rank, [name, *kept.get(&name)?])));
        let rows: HashMap<u64, u64> =
            communicator.route(answers.collect()).into_iter().map(|(_, [name, row])| (name, row)).collect();
        let is_known = communicator.count((rows.len() < names.len()).into()) == 0;
        if is_known {
            self.translate(&rows);
        }
        is_known
    }
}
