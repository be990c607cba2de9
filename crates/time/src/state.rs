//! A model's state as a value that can be copied, combined, sent and saved.

/// The same count of numbers for each cell that this rank owns, or in a finite-element state for each unknown.
#[derive(Clone, Debug, PartialEq)]
pub struct CellArray {
    pub name: String,
    pub width: usize,
    pub values: Vec<f64>,
}

impl CellArray {
    pub fn new(name: impl Into<String>, width: usize, values: Vec<f64>) -> Self {
        Self { name: name.into(), width, values }
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct State {
    pub cells: Vec<CellArray>,
    /// Named lists that are the same on every rank, such as totals.
    pub shared: Vec<(String, Vec<f64>)>,
    /// What this rank's solver needs to go on exactly as it would have. It means nothing on another
    /// partition, and dropping it on all ranks changes results only within the solver's tolerance.
    pub cache: Vec<f64>,
}

impl State {
    /// Every number but the cache, in a fixed order: what is sent to a rank that has the same cells.
    pub fn numbers(&self) -> impl Iterator<Item = &f64> {
        self.cells.iter().flat_map(|array| &array.values).chain(self.shared.iter().flat_map(|list| &list.1))
    }

    pub fn numbers_mut(&mut self) -> impl Iterator<Item = &mut f64> {
        self.cells
            .iter_mut()
            .flat_map(|array| &mut array.values)
            .chain(self.shared.iter_mut().flat_map(|list| &mut list.1))
    }

    /// `self + new - old`, which is parareal's correction before a model makes it consistent.
    pub fn corrected(&self, new: &Self, old: &Self) -> Self {
        let mut sum = self.clone();
        sum.add_scaled(1.0, new);
        sum.add_scaled(-1.0, old);
        sum
    }

    /// Adds `weight` times another state of the same model.
    pub fn add_scaled(&mut self, weight: f64, other: &Self) {
        self.numbers_mut().zip(other.numbers()).for_each(|(own, other)| *own += weight * other);
    }
}
