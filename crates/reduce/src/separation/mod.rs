//! Greedy separation of variables (Ma) for a linear problem with random inputs m. By backward Euler from nothing,
//!
//! ```text
//! L(m) w = mass(m) (w^n - w^(n-1)) / dt + stiffness(m) w^n = load^n(m)
//! ```
//!
//! where all three are sums of fixed pieces with weights that depend on m. The solution is sought as
//!
//! ```text
//! w(m) = sum over the terms, and over the continua, of  coefficient(m) * that continuum's part of the term
//! ```
//!
//! A term has a value at each unknown and step. It is the error of the terms before it, at the training point whose
//! residual is largest. The coefficients follow from testing with the parts over all steps, for which L is positive
//! definite, and that takes nothing but tables of small products.

mod anchors;
mod estimator;

use fissura_algebra::{Dense, add_scaled, dot};
use fissura_parallel::{Communicator, Failure};

pub use self::anchors::Anchors;
use self::estimator::Estimator;

/// A part with less than this share of its term's energy is rounding.
const VANISHED: f64 = 1e-20;

/// The pieces of a problem, on this rank's unknowns. A [`Dense`] has a column for each step. The matrices are
/// symmetric, and the methods that use them collective.
pub trait System {
    fn communicator(&self) -> &Communicator;
    /// Of the steps. A steady problem has one that is endless.
    fn lengths(&self) -> &[f64];
    /// The continuum of each unknown.
    fn labels(&self) -> &[usize];
    fn continua(&self) -> usize;
    fn pieces(&self) -> usize;
    fn load(&self, piece: usize) -> &Dense;
    /// Those of a piece's mass and stiffness with a vector.
    fn products(&self, piece: usize, vector: &[f64]) -> Result<[Vec<f64>; 2], Failure>;
    /// The solution under a load, with the matrices of some weights.
    fn solve(&self, weights: &[f64], load: &Dense) -> Result<Dense, Failure>;
    /// The inverse of the matrix of the norm, times a residual.
    fn represent(&self, residual: &[f64]) -> Result<Vec<f64>, Failure>;
}

/// Of a step in a sum over time.
fn weight(length: f64) -> f64 {
    if length.is_finite() { length } else { 1.0 }
}

/// A piece's L times some values; and the transpose of L times them, each step with its weight.
fn applied(system: &dyn System, piece: usize, values: &Dense) -> Result<[Dense; 2], Failure> {
    let [mut forward, mut backward] = [(); 2].map(|()| Dense::zeros(values.rows(), values.columns()));
    let lengths = system.lengths();
    for (step, &length) in lengths.iter().enumerate() {
        let [stored, flows] = system.products(piece, values.column(step))?;
        for (sum, factor) in [(&mut forward, 1.0), (&mut backward, weight(length))] {
            add_scaled(sum.column_mut(step), factor / length, &stored);
            add_scaled(sum.column_mut(step), factor, &flows);
        }
        if let Some(next) = lengths.get(step + 1) {
            add_scaled(forward.column_mut(step + 1), -1.0 / next, &stored);
        }
        if step > 0 {
            add_scaled(backward.column_mut(step - 1), -1.0, &stored);
        }
    }
    Ok([forward, backward])
}

fn weighted(system: &dyn System, mut values: Dense) -> Dense {
    for (step, &length) in system.lengths().iter().enumerate() {
        values.column_mut(step).iter_mut().for_each(|value| *value *= weight(length));
    }
    values
}

/// What a part adds to the tables, for one piece.
struct Entries {
    /// Its test of the load.
    load: f64,
    /// Its test of L times each part up to itself, and their tests of L times it.
    row: Vec<f64>,
    column: Vec<f64>,
}

struct Part {
    term: usize,
    continuum: usize,
    entries: Vec<Entries>,
}

pub struct Expansion {
    terms: Vec<Dense>,
    parts: Vec<Part>,
    pub estimator: Estimator,
    /// Whether a term leaves the coefficients of those before it as they are.
    is_progressive: bool,
}

impl Expansion {
    /// One without terms, whose estimator looks at so many steps. Collective.
    pub fn new(system: &dyn System, steps: usize, is_progressive: bool) -> Result<Self, Failure> {
        let mut estimator = Estimator::new(system, steps);
        (0..system.pieces()).try_for_each(|piece| estimator.add(system, system.load(piece)))?;
        Ok(Self { terms: Vec::new(), parts: Vec::new(), estimator, is_progressive })
    }

    pub fn parts(&self) -> usize {
        self.parts.len()
    }

    /// Of each part, for the weights of a sample.
    pub fn coefficients(&self, weights: &[f64]) -> Vec<f64> {
        let sum = |part: usize, entry: &dyn Fn(&Entries) -> f64| -> f64 {
            self.parts[part]
                .entries
                .iter()
                .zip(weights)
                .map(|(entries, weight)| weight * entry(entries))
                .sum()
        };
        let entry = |test: usize, trial: usize| match trial <= test {
            true => sum(test, &|entries| entries.row[trial]),
            false => sum(trial, &|entries| entries.column[test]),
        };
        let mut found: Vec<f64> = Vec::new();
        for together in self.parts.chunk_by(|one, other| one.term == other.term || !self.is_progressive) {
            let (first, count) = (found.len(), together.len());
            // The terms fall by many decades.
            let scales: Vec<f64> =
                (first..first + count).map(|part| entry(part, part).abs().powf(-0.5)).collect();
            let left = |test: usize| {
                sum(test, &|entries| entries.load)
                    - (0..first).map(|known| entry(test, known) * found[known]).sum::<f64>()
            };
            let right: Vec<f64> = (first..).zip(&scales).map(|(test, scale)| scale * left(test)).collect();
            // Parts may be dependent, as where a continuum has but one shape.
            let scaled = |row: usize, column: usize| {
                scales[row] * scales[column] * entry(first + row, first + column)
                    + 1e-13 * f64::from(row == column)
            };
            let solved = Dense::from_fn(count, count, scaled).lu().solved(&right);
            found.extend(solved.iter().zip(&scales).map(|(solved, scale)| solved * scale));
        }
        found
    }

    /// Of the residual of a sample, in the norm that is dual to the system's.
    pub fn estimate(&self, weights: &[f64]) -> f64 {
        let factors = [1.0].into_iter().chain(self.coefficients(weights).into_iter().map(|own| -own));
        self.estimator.estimate(
            &factors
                .flat_map(|factor| weights.iter().map(move |weight| factor * weight))
                .collect::<Vec<f64>>(),
        )
    }

    /// The sum of the parts with some coefficients, at a step.
    pub fn values(&self, system: &dyn System, coefficients: &[f64], step: usize) -> Vec<f64> {
        let mut sum = vec![0.0; system.labels().len()];
        for (part, coefficient) in self.parts.iter().zip(coefficients).filter(|part| *part.1 != 0.0) {
            let own = sum.iter_mut().zip(self.terms[part.term].column(step)).zip(system.labels());
            own.filter(|own| *own.1 == part.continuum)
                .for_each(|((sum, value), _)| *sum += coefficient * value);
        }
        sum
    }

    fn history(&self, system: &dyn System, coefficients: &[f64]) -> Dense {
        let mut history = Dense::zeros(system.labels().len(), 0);
        (0..system.lengths().len())
            .for_each(|step| history.push_column(&self.values(system, coefficients, step)));
        history
    }

    /// Of a sample, at each unknown and step. Collective.
    pub fn residual(&self, system: &dyn System, weights: &[f64]) -> Result<Dense, Failure> {
        let history = self.history(system, &self.coefficients(weights));
        let mut residual = Dense::zeros(history.rows(), history.columns());
        for (piece, &weight) in weights.iter().enumerate() {
            add_scaled(residual.values_mut(), weight, system.load(piece).values());
            add_scaled(residual.values_mut(), -weight, applied(system, piece, &history)?[0].values());
        }
        Ok(residual)
    }

    /// The products of some values with each part. Collective.
    fn tests(&self, system: &dyn System, values: &Dense) -> Vec<f64> {
        let (labels, continua) = (system.labels(), system.continua());
        let mut sums = vec![0.0; continua * self.terms.len()];
        for (sums, term) in sums.chunks_mut(continua).zip(&self.terms) {
            let pairs = term.values().iter().zip(values.values());
            pairs.zip(labels.iter().cycle()).for_each(|((own, other), &label)| sums[label] += own * other);
        }
        let sums = system.communicator().sum_each(&sums);
        self.parts.iter().map(|part| sums[continua * part.term + part.continuum]).collect()
    }

    /// Adds a term, which is the solution under a sample's residual. Collective.
    pub fn add(&mut self, system: &dyn System, term: Dense) -> Result<(), Failure> {
        let (communicator, mut squares) = (system.communicator(), vec![0.0; system.continua()]);
        term.values()
            .iter()
            .zip(system.labels().iter().cycle())
            .for_each(|(value, &label)| squares[label] += value * value);
        let squares = communicator.sum_each(&squares);
        self.terms.push(term);
        for continuum in
            (0..squares.len()).filter(|&own| squares[own] > VANISHED * squares.iter().sum::<f64>())
        {
            self.parts.push(Part { term: self.terms.len() - 1, continuum, entries: Vec::new() });
            let alone: Vec<f64> =
                (1..=self.parts.len()).map(|part| f64::from(part == self.parts.len())).collect();
            let own = self.history(system, &alone);
            let (tester, mut entries) = (weighted(system, own.clone()), Vec::new());
            for piece in 0..system.pieces() {
                let [forward, backward] = applied(system, piece, &own)?;
                self.estimator.add(system, &forward)?;
                entries.push(Entries {
                    load: communicator.sum([dot(tester.values(), system.load(piece).values())])[0],
                    row: self.tests(system, &backward),
                    column: self.tests(system, &weighted(system, forward)),
                });
            }
            self.parts.last_mut().expect("it has just been added").entries = entries;
        }
        Ok(())
    }

    /// The training point with the largest estimate, the first of any that tie, and that estimate. The ranks take
    /// turns. Collective.
    pub fn worst(&self, communicator: &Communicator, training: &[&[f64]]) -> (usize, f64) {
        let mut estimates = vec![0.0; training.len()];
        for point in (communicator.rank()..training.len()).step_by(communicator.size()) {
            estimates[point] = self.estimate(training[point]);
        }
        let estimates = communicator.sum_each(&estimates);
        let largest =
            estimates.iter().copied().max_by(|one, other| one.abs().total_cmp(&other.abs())).unwrap_or(0.0);
        // The rounding of another partition must not pick another of two that are alike.
        (estimates.iter().position(|&estimate| estimate >= (1.0 - 1e-4) * largest).unwrap_or(0), largest)
    }
}
