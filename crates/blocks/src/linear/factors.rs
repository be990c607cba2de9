//! A sparse symmetric positive definite system with two right-hand sides, solved by `L D L^T`.

use fissura_physics::pair::Pair;

use crate::elimination::Elimination;

pub(super) struct System {
    pattern: Elimination,
    /// The two places of each tie, and the entry between them.
    ties: Vec<[usize; 3]>,
    /// By place, like `right`.
    diagonal: Vec<f64>,
    right: Vec<Pair>,
    /// Right of the diagonal; once its row is factored, over the pivot.
    upper: Vec<f64>,
    /// The row being factored, by column.
    row: Vec<f64>,
}

impl System {
    /// `ties` are the distinct pairs of unknowns that share an entry.
    pub(super) fn new(count: usize, ties: &[(usize, usize)]) -> Self {
        let pattern = Elimination::new(count, ties.iter().copied());
        let tie = |&(one, other): &(usize, usize)| {
            let (one, other) = (pattern.places[one], pattern.places[other]);
            [one, other, pattern.entry(one.min(other), one.max(other))]
        };
        Self {
            ties: ties.iter().map(tie).collect(),
            diagonal: vec![0.0; count],
            right: vec![[0.0; 2]; count],
            upper: vec![0.0; pattern.columns.len()],
            row: vec![0.0; count],
            pattern,
        }
    }

    pub(super) fn clear(&mut self) {
        self.diagonal.fill(0.0);
        self.right.fill([0.0; 2]);
        self.upper.fill(0.0);
    }

    /// Draws a tie's first unknown towards its second plus `gap`, which only the first right-hand side has.
    pub(super) fn tie(&mut self, tie: usize, strength: f64, gap: f64) {
        let [one, other, entry] = self.ties[tie];
        self.upper[entry] -= strength;
        for (place, sign) in [(one, 1.0), (other, -1.0)] {
            self.diagonal[place] += strength;
            self.right[place][0] += sign * strength * gap;
        }
    }

    /// Draws an unknown towards a value for each right-hand side.
    pub(super) fn pin(&mut self, unknown: usize, strength: f64, values: Pair) {
        let place = self.pattern.places[unknown];
        self.diagonal[place] += strength;
        self.right[place] = [0, 1].map(|side| self.right[place][side] + strength * values[side]);
    }

    pub(super) fn solve(&mut self) {
        let Self { pattern, diagonal, right, upper, row, .. } = self;
        let column = |entry: usize| pattern.columns[entry] as usize;
        for place in 0..diagonal.len() {
            pattern.row(place).for_each(|entry| row[column(entry)] = upper[entry]);
            for &(earlier, entry) in &pattern.above[place] {
                let (earlier, entry) = (earlier as usize, entry as usize);
                let (multiplier, lower) = (upper[entry], upper[entry] * diagonal[earlier]);
                diagonal[place] -= lower * multiplier;
                right[place] = [0, 1].map(|side| right[place][side] - multiplier * right[earlier][side]);
                (entry + 1..pattern.row(earlier).end)
                    .for_each(|later| row[column(later)] -= lower * upper[later]);
            }
            pattern.row(place).for_each(|entry| upper[entry] = row[column(entry)] / diagonal[place]);
        }
        for place in (0..diagonal.len()).rev() {
            right[place] = [0, 1].map(|side| {
                let later: f64 =
                    pattern.row(place).map(|entry| upper[entry] * right[column(entry)][side]).sum();
                right[place][side] / diagonal[place] - later
            });
        }
    }

    /// After the solve.
    pub(super) fn solution(&self, unknown: usize) -> Pair {
        self.right[self.pattern.places[unknown]]
    }
}
