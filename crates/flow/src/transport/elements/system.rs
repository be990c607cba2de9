//! The fractures' equation for one step, times its length. For each test function w,
//!
//! ```text
//! (phi R ((1 + lambda dt) C - C_old), w) + dt (D grad C, grad w) + dt (V . grad C + q+ (C - C_in), w) + exchange = 0
//! ```
//!
//! With characteristics C_old is taken at the foot, and V is only the flow through the blocks. That flow also
//! adds `dt (<u> C, grad w)`, which cancels what a constant concentration would leave of the exchange.

use fissura_diffusion::{Brick, Exchange, Faces, Trace, flux_at};
use fissura_fem::Assembly;
use fissura_mesh::Point;
use fissura_mesh::vector::{difference, dot, mean};
use fissura_parallel::Failure;
use fissura_time::Step;

use super::corners::Corners;
use super::feet;
use crate::single_phase::carrier::{Flows, Opening};
use crate::transport::Setting;
use crate::transport::inlets::{Bores, Outside};
use crate::transport::ledger::{Rates, rates};
use crate::transport::linear::Preconditioner;
use crate::transport::media::Pores;

/// Holds a node at its value, as a multiple of its diagonal.
const PENALTY: f64 = 1e20;

/// The flow of a step.
pub(super) struct Motion {
    pub flows: Flows,
    /// On the owned cells' faces; and the blocks' part of it at the Gauss points.
    pub fluxes: Vec<Faces>,
    pub drifts: Vec<Point>,
    pub has_feet: bool,
}

/// One solute in a step.
pub(super) struct System<'s, 'a> {
    pub corners: &'s Corners<'a>,
    pub motion: &'s Motion,
    pub solute: usize,
    pub step: Step,
    /// Of each owned cell.
    pub pores: &'s [Pores],
    /// At each corner.
    pub old: &'s [f64],
    /// At each Gauss point: the old trace, the blocks' exchange, and the solute's own source (1/s).
    pub traces: &'s [Trace],
    pub exchanges: &'s [Exchange],
    pub sources: &'s [f64],
}

pub(super) struct Solved {
    pub values: Vec<f64>,
    pub rates: Rates,
}

/// Each owned cell's matrix, row by row, and what each of its corners adds to the right-hand side.
struct Local {
    matrices: Vec<f64>,
    loads: Vec<f64>,
}

impl<'a> System<'_, 'a> {
    fn drift(&self, cell: usize) -> Point {
        mean(self.motion.drifts[cell * self.corners.count()..][..self.corners.count()].iter().copied())
    }

    /// How far the fractures' solute moves in the step, in cells.
    pub(super) fn shifts(&self) -> Vec<Faces> {
        let shift = |(cell, faces): (usize, &Faces)| {
            let (drift, time) = (self.drift(cell), self.step.length / self.pores[cell].capacity);
            std::array::from_fn(|axis| {
                faces[axis].map(|flux| (flux - drift[axis]) * time / self.corners.lattice.spacing()[axis])
            })
        };
        self.motion.fluxes.iter().enumerate().map(shift).collect()
    }

    /// The terms within the cells. Collective.
    fn inner(&self, setting: &Setting) -> Result<Local, Failure> {
        let (corners, count, length) = (self.corners, self.corners.count(), self.step.length);
        let (volume, kept) = (
            corners.lattice.cell_volume() / count as f64,
            1.0 / setting.stages(self.solute, self.step).damping(),
        );
        let mut local =
            Local { matrices: vec![0.0; count * self.old.len()], loads: vec![0.0; self.old.len()] };
        if self.motion.has_feet {
            local.loads =
                feet::carried(setting, corners, (self.solute, self.step), (self.old, &self.shifts()))?;
            local.loads.iter_mut().enumerate().for_each(|(corner, load)| {
                *load *= self.pores[corner / count].capacity * corners.lattice.cell_volume()
            });
        }
        for (point, Exchange { base, slopes }) in self.exchanges.iter().enumerate() {
            let (cell, basis, drift) =
                (point / count, &corners.bases[point % count], self.motion.drifts[point]);
            let Pores { capacity, dispersion } = self.pores[cell];
            let flux = flux_at(&self.motion.fluxes[cell], corners.brick.place(point % count, Brick::GAUSS));
            let carrying = if self.motion.has_feet { self.drift(cell) } else { flux };
            let taken = |trace: Trace| -> Trace {
                std::array::from_fn(|part| (0..4).map(|other| slopes[other][part] * trace[other]).sum())
            };
            let tested =
                |terms: Trace, test: usize| (0..4).map(|part| terms[part] * basis[test][part]).sum::<f64>();
            for trial in 0..count {
                let ([value, x, y, z], mut terms) = (basis[trial], taken(basis[trial]));
                let spread = dispersion.times(difference(flux, drift), [x, y, z]);
                terms[0] += volume * (capacity * kept * value + length * dot(carrying, [x, y, z]));
                (0..3).for_each(|axis| {
                    terms[1 + axis] += volume * length * (spread[axis] + drift[axis] * value)
                });
                (0..count).for_each(|test| {
                    local.matrices[count * (count * cell + test) + trial] += tested(terms, test)
                });
            }
            let mut terms = taken(self.traces[point]);
            (0..4).for_each(|part| terms[part] -= base[part]);
            let stored = if self.motion.has_feet { 0.0 } else { capacity * self.traces[point][0] };
            terms[0] += volume * (stored + length * self.sources.get(point).unwrap_or(&0.0));
            (0..count).for_each(|test| local.loads[count * cell + test] += tested(terms, test));
        }
        Ok(local)
    }

    /// The corners that an opening touches: those of its face, or of its cell.
    fn touched(&self, opening: &Opening) -> Vec<usize> {
        let (count, cell) = (self.corners.count(), opening.node);
        if opening.facet.area > 0.0 {
            self.corners.on_side(cell, opening.facet.side).collect()
        } else {
            (count * cell..count * (cell + 1)).collect()
        }
    }

    /// Adds what enters, but not through a fixed side. The feet have brought in the fractures' part of a side's.
    fn add_inflows(&self, setting: &Setting, local: &mut Local, entering: &[f64]) {
        let (count, carrier) = (self.corners.count(), &setting.carrier);
        for ((opening, &flow), value) in
            carrier.ways.openings.iter().zip(&self.motion.flows.openings).zip(entering)
        {
            if flow <= 0.0 || setting.inlets[self.solute].are_fixed[opening.account] {
                continue;
            }
            let (facet, touched) = (&opening.facet, self.touched(opening));
            let is_carried = self.motion.has_feet && facet.area > 0.0;
            let flow =
                if is_carried { (-dot(self.drift(opening.node), facet.vector())).max(0.0) } else { flow };
            let share = self.step.length * flow / touched.len() as f64;
            for corner in touched {
                local.matrices[count * corner + corner % count] += share;
                local.loads[corner] += share * value;
            }
        }
    }

    /// For each owned unknown on a side with a fixed concentration, that side's account. Collective.
    fn fixed(&self, setting: &Setting) -> Vec<Option<usize>> {
        let mut marks = vec![0.0_f64; self.corners.space.local()];
        for opening in setting
            .carrier
            .ways
            .openings
            .iter()
            .filter(|own| setting.inlets[self.solute].are_fixed[own.account])
        {
            for node in self.touched(opening).into_iter().map(|corner| self.corners.nodes[corner]) {
                marks[node] = marks[node].max(1.0 + opening.account as f64);
            }
        }
        self.corners
            .space
            .merge(marks, f64::max)
            .into_iter()
            .map(|mark| (mark as usize).checked_sub(1))
            .collect()
    }

    /// The concentrations of some of those unknowns, each with its account. Collective.
    fn held_values(&self, setting: &Setting, held: &[(usize, usize)]) -> Result<Vec<f64>, Failure> {
        let points: [Vec<f64>; 3] = std::array::from_fn(|axis| {
            self.corners.to_unknowns(&self.corners.points.iter().map(|point| point[axis]).collect::<Vec<_>>())
        });
        let places =
            held.iter().map(|&(node, account)| (account, points.each_ref().map(|along| along[node])));
        setting.inlet_values(self.solute, places, self.step.end(), self.step)
    }

    /// The concentrations outside; at a completion, that of the bore's mixture. Collective.
    fn outside(&self, setting: &Setting) -> Result<Outside, Failure> {
        let mut outside = setting.outside(self.solute, self.step.end(), self.step)?;
        let (openings, means) = (&setting.carrier.ways.openings, self.corners.means(self.old));
        // What crosses from one completion to another is a step late.
        let bores = Bores::new(setting.communicator, openings, &self.motion.flows);
        let mixed = bores.mixed_in(setting.communicator, |cell| means[cell]);
        for (value, opening) in
            outside.openings.iter_mut().zip(openings).filter(|own| own.1.account < mixed.len())
        {
            *value = bores.fresh(opening.account) * *value + mixed[opening.account];
        }
        Ok(outside)
    }

    /// What the fluid carries through the openings, for some values at the corners.
    fn advected(&self, setting: &Setting, values: &[f64], outside: &Outside) -> Rates {
        let (openings, flows) = (&setting.carrier.ways.openings, &self.motion.flows);
        let inflow = |((opening, &flow), beyond): ((&Opening, &f64), &f64)| {
            if flow > 0.0 && !setting.inlets[self.solute].are_fixed[opening.account] {
                return flow * beyond;
            }
            let touched = self.touched(opening);
            flow * (touched.iter().map(|&corner| values[corner]).sum::<f64>() / touched.len() as f64)
        };
        rates(
            setting,
            flows,
            openings.iter().zip(&flows.openings).zip(&outside.openings).map(inflow),
            &outside.wells,
        )
    }

    /// Collective.
    pub(super) fn solve(&self, setting: &mut Setting<'a>) -> Result<Result<Solved, String>, Failure> {
        let (corners, count) = (self.corners, self.corners.count());
        let outside = self.outside(setting)?;
        let mut local = self.inner(setting)?;
        self.add_inflows(setting, &mut local, &outside.openings);
        let mut assembly = Assembly::new(&corners.space, &corners.space);
        for (nodes, matrix) in corners.nodes.chunks(count).zip(local.matrices.chunks(count * count)) {
            assembly.add_block((nodes, 0), (nodes, 0), 1.0, matrix);
        }
        let (matrix, loads, fixed) =
            (assembly.finish(setting.petsc)?, corners.sum(&local.loads), self.fixed(setting));

        let held: Vec<(usize, usize)> =
            fixed.iter().enumerate().filter_map(|(node, account)| Some((node, (*account)?))).collect();
        let (given, mut values) = (self.held_values(setting, &held)?, corners.to_unknowns(self.old));
        let hold = |values: &mut [f64]| {
            held.iter().zip(&given).for_each(|(&(node, _), &value)| values[node] = value)
        };
        let residual = |values: &[f64]| {
            matrix
                .times(values)
                .map(|rows| rows.into_iter().zip(&loads).map(|(row, load)| row - load).collect::<Vec<f64>>())
        };
        hold(&mut values);
        let (mut rows, mut penalties) = (residual(&values)?, matrix.diagonal()?);
        for (node, account) in fixed.iter().enumerate() {
            (rows[node], penalties[node]) =
                if account.is_some() { (0.0, PENALTY * penalties[node]) } else { (rows[node], 0.0) };
        }
        let share = corners.lattice.cell_volume() / count as f64;
        let stored = (0..self.old.len())
            .map(|point| share * self.pores[point / count].capacity + self.exchanges[point].slopes[0][0]);
        let storages: Vec<f64> = corners
            .sum(&stored.collect::<Vec<_>>())
            .iter()
            .zip(&penalties)
            .map(|(own, penalty)| own + penalty)
            .collect();
        let preconditioner =
            Preconditioner::new(setting, matrix.with_diagonal_added(&penalties)?, &storages)?;
        let [size] = setting.communicator.max([fissura_algebra::largest(values.iter().copied())]);
        match preconditioner.solve(
            setting,
            &|change| Ok(preconditioner.matrix().times(change)?),
            (&mut values, rows),
            size,
        )? {
            Ok(iterations) => setting.work.linear_iterations += iterations,
            Err(why) => return Ok(Err(why)),
        }
        hold(&mut values);

        let (reactions, values) = (residual(&values)?, corners.of_unknowns(&values));
        let mut rates = self.advected(setting, &values, &outside);
        held.iter().for_each(|&(node, account)| rates[account][0] += reactions[node] / self.step.length);
        rates.last_mut().expect("the sources have an account")[0] += share * self.sources.iter().sum::<f64>();
        Ok(Ok(Solved { values, rates }))
    }
}
