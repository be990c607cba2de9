//! The results of any sample, from tables that are made once.
//!
//! Pressures and heads are linear in the weights of the pieces and the coefficients of the parts; for a compressible
//! liquid, to first order about the central case. Flows and contents have the products of the two as well.

use fissura_algebra::{Dense, add_scaled, dot, zip_with};
use fissura_fem::{Columns, throughput};
use fissura_parallel::Failure;
use fissura_reduce::separation::{Expansion, System};
use fissura_time::CellArray;

use super::{Piece, Pieces};
use crate::Discrete;

/// A matrix has a column for each piece, and then one for each part.
pub struct Readings {
    times: Vec<f64>,
    /// Those of the mean pressures and the probes, and their values, report after report.
    names: Vec<String>,
    observed: Dense,
    /// The central case's lines, and the values in their columns after the coordinates.
    lines: Vec<Columns>,
    along: Dense,
    /// At each report, the rate of each account, its total, and what each continuum holds. It has a column for
    /// each piece alone, and then with each part.
    booked: Dense,
    sides: Vec<String>,
    continua: usize,
    is_steady: bool,
}

/// A report is the count of the steps before it.
impl Pieces<'_, '_> {
    /// What `read` gives of each piece's solution, and how each part changes that.
    fn linearised(
        &self,
        expansion: &Expansion,
        report: usize,
        read: &dyn Fn(&Discrete, &[f64]) -> Vec<f64>,
    ) -> Result<Dense, Failure> {
        let (parametric, world, mut columns) = (self.parametric, self.communicator(), Vec::new());
        let Some(step) = report.checked_sub(1) else {
            columns.extend(self.all.iter().map(|piece| read(&piece.discrete, &piece.discrete.initial)));
            columns.resize(self.all.len() + expansion.parts(), vec![0.0; columns[0].len()]);
            return Ok(Dense::from_values(columns[0].len(), columns.len(), columns.concat()));
        };
        for piece in &self.all {
            columns.push(read(&piece.discrete, &parametric.values(piece, step, None)?));
        }
        let about = parametric.span.expand(
            parametric.base.column(step),
            parametric.span.lift(&parametric.central, parametric.times[step])?,
        )?;
        let largest = |values: &[f64]| world.max([fissura_algebra::largest(values.iter().copied())])[0];
        let (level, plain) = (
            largest(&about) + parametric.central.law.fluid.reference.abs(),
            read(&parametric.central, &about),
        );
        for part in 0..expansion.parts() {
            let own = parametric.span.expand(&self.part(expansion, part, step), vec![0.0; about.len()])?;
            let nudge = Some(1e-4 * level / largest(&own)).filter(|nudge| nudge.is_normal()).unwrap_or(1.0);
            let nudged = read(&parametric.central, &zip_with(&about, &own, |about, own| about + nudge * own));
            columns.push(zip_with(&nudged, &plain, |nudged, plain| (nudged - plain) / nudge));
        }
        Ok(Dense::from_values(plain.len(), columns.len(), columns.concat()))
    }

    fn part(&self, expansion: &Expansion, part: usize, step: usize) -> Vec<f64> {
        expansion.values(self, &(0..=part).map(|other| f64::from(other == part)).collect::<Vec<f64>>(), step)
    }

    /// The central case's fields, and the matrix for the values of one after another in the owned cells.
    pub fn fields(&self, expansion: &Expansion, report: usize) -> Result<(Vec<CellArray>, Dense), Failure> {
        let read = |discrete: &Discrete, values: &[f64]| {
            discrete.observe(values).fields.into_iter().flat_map(|field| field.values).collect()
        };
        let central = &self.parametric.central;
        Ok((central.observe(&central.initial).fields, self.linearised(expansion, report, &read)?))
    }

    /// A piece's columns of [`Readings::booked`].
    fn book(
        &self,
        piece: &Piece,
        expansion: &Expansion,
        reports: &[usize],
    ) -> Result<Vec<Vec<f64>>, Failure> {
        let (parametric, discrete, continua) = (self.parametric, &piece.discrete, self.continua());
        let (accounts, count) = (discrete.case.description.boundaries.len() + 1, discrete.initial.len());
        // By symmetry, the sum of some rows of a product is one product with that of their marks.
        let marks = |is_marked: &dyn Fn(usize) -> bool| {
            (0..count).map(|unknown| f64::from(is_marked(unknown))).collect::<Vec<f64>>()
        };
        let mut holders = vec![accounts; count];
        discrete.held.iter().for_each(|&(unknown, boundary)| holders[unknown] = boundary);
        let (mut sums, tested) =
            (Dense::zeros(self.labels().len(), 0), |rows: Vec<f64>| parametric.span.test(&rows));
        for matrix in [&discrete.stiffness, &discrete.mass] {
            for account in 0..accounts {
                sums.push_column(&tested(matrix.times(&marks(&|unknown| holders[unknown] == account))?)?);
            }
        }
        for continuum in 0..continua {
            sums.push_column(&tested(
                discrete.mass.times(&marks(&|unknown| unknown % continua == continuum))?,
            )?);
        }

        let mut rows = vec![vec![0.0; 2 * accounts + continua]; 1 + expansion.parts()];
        rows[0][2 * accounts..].copy_from_slice(&discrete.in_place(&discrete.initial));
        let mut columns = if reports[0] == 0 { rows.clone() } else { vec![Vec::new(); rows.len()] };
        let (mut before, mut stored) =
            (discrete.initial.clone(), vec![vec![0.0; accounts]; expansion.parts()]);
        for (step, &length) in parametric.lengths.iter().enumerate() {
            let (now, (load, mut rates)) =
                (parametric.values(piece, step, None)?, discrete.loads.at(parametric.times[step])?);
            add_scaled(
                &mut rates,
                1.0,
                &discrete.booked(&zip_with(
                    &parametric.outflow(piece, step, [&before, &now])?,
                    &load,
                    |out, load| out - load,
                )),
            );
            let mut found = vec![(rates, discrete.in_place(&now))];
            for (part, stored) in stored.iter_mut().enumerate() {
                let own =
                    self.communicator().sum_each(&sums.apply_transposed(&self.part(expansion, part, step)));
                let rates =
                    (0..accounts).map(|at| own[at] + (own[accounts + at] - stored[at]) / length).collect();
                stored.copy_from_slice(&own[accounts..2 * accounts]);
                found.push((rates, own[2 * accounts..].into()));
            }
            for ((row, column), (rates, held)) in rows.iter_mut().zip(&mut columns).zip(found) {
                let totals = zip_with(&row[accounts..], &rates, |total, rate| {
                    total + rate * if length.is_finite() { length } else { 1.0 }
                });
                *row = [rates, totals, held].concat();
                column.extend(row.iter().filter(|_| reports.binary_search(&(step + 1)).is_ok()));
            }
            before = now;
        }
        Ok(columns)
    }

    /// At some reports, of which the last is the end. Collective.
    pub fn readings(&self, expansion: &Expansion, reports: &[usize]) -> Result<Readings, Failure> {
        let (central, description) = (&self.parametric.central, &self.parametric.central.case.description);
        let summary = |discrete: &Discrete, values: &[f64]| {
            discrete.observe(values).summary.into_iter().map(|column| column.1).collect()
        };
        let along = |discrete: &Discrete, values: &[f64]| {
            discrete
                .lines(values)
                .into_iter()
                .flat_map(|line| line.into_iter().skip(3))
                .flat_map(|column| column.1)
                .collect()
        };
        let observed: Vec<Dense> = reports
            .iter()
            .map(|&report| self.linearised(expansion, report, &summary))
            .collect::<Result<_, _>>()?;
        let booked = self
            .all
            .iter()
            .map(|piece| self.book(piece, expansion, reports))
            .collect::<Result<Vec<_>, _>>()?
            .concat();
        let width = observed[0].rows();
        Ok(Readings {
            times: reports
                .iter()
                .map(|report| report.checked_sub(1).map_or(0.0, |step| self.parametric.times[step]))
                .collect(),
            names: central.observe(&central.initial).summary.into_iter().map(|column| column.0).collect(),
            observed: Dense::from_fn(width * reports.len(), observed[0].columns(), |row, column| {
                observed[row / width][(row % width, column)]
            }),
            lines: central.lines(&central.initial),
            along: self.linearised(expansion, self.lengths().len(), &along)?,
            booked: Dense::from_values(booked[0].len(), booked.len(), booked.concat()),
            sides: description.boundaries.iter().map(crate::observe::account_name).collect(),
            continua: self.continua(),
            is_steady: description.time.is_none(),
        })
    }
}

/// A sample is its weights and its coefficients. Nothing here visits the mesh.
impl Readings {
    pub fn summary(&self, [weights, coefficients]: [&[f64]; 2]) -> Columns {
        let products = weights
            .iter()
            .flat_map(|weight| [&1.0].into_iter().chain(coefficients).map(move |own| weight * own));
        let (booked, accounts) = (self.booked.apply(&products.collect::<Vec<f64>>()), self.sides.len() + 1);
        let column = |value: &dyn Fn(&[f64]) -> f64| {
            booked.chunks(2 * accounts + self.continua).map(value).collect::<Vec<f64>>()
        };
        let passed = |row: &[f64]| throughput(&row[accounts..2 * accounts]);
        let held = |row: &[f64]| if self.is_steady { 0.0 } else { row[2 * accounts..].iter().sum::<f64>() };
        let first = held(&booked[..2 * accounts + self.continua]);
        let error = |row: &[f64]| {
            let [injected, produced] = passed(row);
            let scale = (injected + produced).max(held(row).abs()).max(first.abs());
            (injected - produced - held(row) + first).abs() / (scale + f64::MIN_POSITIVE)
        };
        let mut columns = vec![("time_s".into(), self.times.clone())];
        if !self.is_steady {
            columns.extend([
                ("produced_m3".into(), column(&|row| passed(row)[1])),
                ("injected_m3".into(), column(&|row| passed(row)[0])),
                ("in_place_m3".into(), column(&held)),
                ("in_blocks_m3".into(), column(&|row| held(row) - row[2 * accounts])),
            ]);
        }
        columns.push(("mass_balance_error".into(), column(&error)));
        for (account, name) in self.sides.iter().enumerate() {
            columns.extend(
                (!self.is_steady)
                    .then(|| (format!("{name}.inflow_m3"), column(&|row| row[accounts + account]))),
            );
            columns.push((format!("{name}.inflow_rate_m3_per_s"), column(&|row| row[account])));
        }
        let observed = self.observed.apply(&[weights, coefficients].concat());
        let own = |(place, name): (usize, &String)| {
            (name.clone(), observed.iter().skip(place).step_by(self.names.len()).copied().collect())
        };
        columns.into_iter().chain(self.names.iter().enumerate().map(own)).collect()
    }

    pub fn line(&self, line: usize, [weights, coefficients]: [&[f64]; 2]) -> Columns {
        let first: usize =
            self.lines[..line].iter().flat_map(|line| &line[3..]).map(|column| column.1.len()).sum();
        let (mut columns, factors) = (self.lines[line].clone(), [weights, coefficients].concat());
        for (row, value) in (first..).zip(columns[3..].iter_mut().flat_map(|column| &mut column.1)) {
            *value = dot(
                &factors,
                &(0..factors.len()).map(|column| self.along[(row, column)]).collect::<Vec<f64>>(),
            );
        }
        columns
    }
}
