//! The cell problem of homogenisation (Douglas and Arbogast 1990). In the fractures of one periodic cell,
//! `div(e_j + grad w_j) = 0`, with no flow into the block. The effective tensor over the fractures' own is
//!
//! ```text
//! K_ij = integral over the fractures of (e_i + grad w_i) . (e_j + grad w_j) / the cell's volume
//! ```
//!
//! It is solved by two-point finite volumes. In this form K is symmetric, and errs by the square of the solver's error.

use std::collections::BTreeMap;

use fissura_parallel::{Communicator, Directory, Failure};
use fissura_petsc::{Inverse, Krylov, Method, Petsc, Sparse};

/// One period, as a tensor grid.
pub struct Cell {
    /// Of the volumes along each axis.
    widths: Vec<Vec<f64>>,
    /// For each volume, x fastest.
    is_open: Vec<bool>,
}

pub struct Effective {
    pub porosity: f64,
    /// Rows of K.
    pub tensor: Vec<Vec<f64>>,
}

/// From a volume to an open one beside it.
struct Tie {
    other: usize,
    axis: usize,
    /// Between the centres, with its sign.
    distance: f64,
    conductance: f64,
}

/// Widths over a length that shrink towards both ends, where the block's edges make the flow singular.
fn graded(length: f64, half: usize, power: i32) -> impl Iterator<Item = f64> {
    let edge = move |count: usize| 0.5 * length * (count as f64 / half as f64).powi(power);
    (0..half)
        .chain((0..half).rev())
        .map(move |count| edge(count + 1) - edge(count))
        .filter(|width| *width > 0.0)
}

impl Cell {
    fn new(widths: Vec<Vec<f64>>, is_open: impl Fn(&[f64]) -> bool) -> Self {
        let centres = |widths: &Vec<f64>| {
            (0..widths.len()).map(|place| widths[..place].iter().sum::<f64>() + 0.5 * widths[place]).collect()
        };
        let (centres, mut cell): (Vec<Vec<f64>>, _) =
            (widths.iter().map(centres).collect(), Self { widths, is_open: Vec::new() });
        let centre = |volume: usize| -> Vec<f64> {
            cell.places(volume).zip(&centres).map(|(place, centres)| centres[place]).collect()
        };
        cell.is_open = (0..cell.stride(cell.widths.len())).map(|volume| is_open(&centre(volume))).collect();
        cell
    }

    /// A box between fractures, with `6 fineness` volumes along each axis. An aperture may be 0.
    pub fn boxed(periods: &[f64], apertures: &[f64], fineness: usize) -> Self {
        let axis = |(period, &aperture): (&f64, &f64)| match aperture {
            0.0 => vec![*period],
            _ => graded(aperture, fineness, 2).chain(graded(period - aperture, 2 * fineness, 3)).collect(),
        };
        Self::new(periods.iter().zip(apertures).map(axis).collect(), |centre| {
            centre.iter().zip(apertures).any(|(place, aperture)| place < aperture)
        })
    }

    /// Any shape, as a staircase of `count` volumes along each axis.
    pub fn shaped(periods: &[f64], count: usize, is_open: impl Fn(&[f64]) -> bool) -> Self {
        Self::new(periods.iter().map(|period| vec![period / count as f64; count]).collect(), is_open)
    }

    fn stride(&self, axis: usize) -> usize {
        self.widths[..axis].iter().map(Vec::len).product()
    }

    fn places(&self, volume: usize) -> impl Iterator<Item = usize> {
        self.widths.iter().enumerate().map(move |(axis, widths)| volume / self.stride(axis) % widths.len())
    }

    fn size(&self, volume: usize) -> f64 {
        self.places(volume).zip(&self.widths).map(|(place, widths)| widths[place]).product()
    }

    fn ties(&self, volume: usize) -> impl Iterator<Item = Tie> {
        let sides = self
            .places(volume)
            .enumerate()
            .flat_map(|(axis, place)| [(axis, place, 1.0), (axis, place, -1.0)]);
        let tie = move |(axis, place, sign): (usize, usize, f64)| {
            let widths = &self.widths[axis];
            let next = (place + if sign > 0.0 { 1 } else { widths.len() - 1 }) % widths.len();
            let distance = widths[place].midpoint(widths[next]);
            Tie {
                other: volume + next * self.stride(axis) - place * self.stride(axis),
                axis,
                distance: sign * distance,
                conductance: self.size(volume) / widths[place] / distance,
            }
        };
        sides.map(tie).filter(|tie| self.is_open[tie.other])
    }

    /// The row of an open volume, in a cell of the size `whole`. `number` gives the row of any.
    fn row(&self, volume: usize, whole: f64, number: impl Fn(usize) -> usize) -> Vec<(u64, f64)> {
        // A trace of storage fixes the constant in each connected part.
        let trace = 1e-8 * self.size(volume) / whole.powf(2.0 / self.widths.len() as f64);
        let mut row = BTreeMap::from([(number(volume) as u64, trace)]);
        for tie in self.ties(volume).filter(|tie| tie.other != volume) {
            *row.entry(number(volume) as u64).or_default() += tie.conductance * (1.0 + 1e-13);
            *row.entry(number(tie.other) as u64).or_default() -= tie.conductance;
        }
        row.into_iter().collect()
    }

    /// What a unit gradient along an axis brings into a volume.
    fn load(&self, volume: usize, axis: usize) -> f64 {
        let flows =
            || self.ties(volume).filter(|tie| tie.axis == axis).map(|tie| tie.distance * tie.conductance);
        // Where both sides are open they cancel, but for rounding.
        if flows().count() == 2 { 0.0 } else { flows().sum() }
    }

    /// Each rank solves for a share of the volumes, and holds the whole cell. Collective.
    pub fn solve(&self, petsc: &Petsc, communicator: &Communicator) -> Result<Effective, Failure> {
        let open: Vec<usize> = (0..self.is_open.len()).filter(|&volume| self.is_open[volume]).collect();
        if open.is_empty() {
            return Err(Failure::input(
                "the block fills the whole cell, or the fractures are thinner than its grid",
            ));
        }
        let number = |volume: usize| open.partition_point(|&other| other < volume);
        let share = Directory::new(communicator, open.len() as u64).share();
        let share = share.start as usize..share.end as usize;
        let (own, axes) = (&open[share.clone()], self.widths.len());
        let whole: f64 = self.widths.iter().map(|widths| widths.iter().sum::<f64>()).product();
        let rows = own.iter().map(|&volume| self.row(volume, whole, number)).collect();
        let matrix = Sparse::new(petsc, communicator, rows, own.len())?;
        let inverse = Inverse::new(matrix, "multigrid", Method::Multigrid(axes))?;
        let krylov = Krylov { petsc, communicator, prefix: "cell_", restart: 60, most_iterations: 600 };
        let mut fields = Vec::new();
        for axis in 0..axes {
            let right: Vec<f64> = own.iter().map(|&volume| self.load(volume, axis)).collect();
            let outcome = krylov.solve(
                [&|field| Ok(inverse.matrix().times(field)?), &|field| Ok(inverse.times(field)?)],
                &right,
                1e-6,
            )?;
            if let Some(cause) = outcome.divergence {
                return Err(Failure::solver(format!("the cell problem did not converge: {cause}")));
            }
            let mut field = vec![0.0; open.len()];
            field[share.clone()].copy_from_slice(&outcome.solution);
            fields.push(communicator.sum_each(&field));
        }
        let mut tensor = vec![0.0; axes * axes];
        for (volume, tie) in own.iter().flat_map(|&volume| self.ties(volume).map(move |tie| (volume, tie))) {
            let (from, to) = (number(volume), number(tie.other));
            let rise = |axis: usize| {
                fields[axis][to] - fields[axis][from] + if axis == tie.axis { tie.distance } else { 0.0 }
            };
            // Each tie is met from both of its ends.
            for (entry, sum) in tensor.iter_mut().enumerate() {
                *sum += 0.5 * tie.conductance / whole * (rise(entry / axes) * rise(entry % axes));
            }
        }
        Ok(Effective {
            porosity: open.iter().map(|&volume| self.size(volume)).sum::<f64>() / whole,
            tensor: communicator.sum_each(&tensor).chunks(axes).map(Vec::from).collect(),
        })
    }
}
