//! Minimises `u'Au` subject to `Cu = e`, by one sparse factorisation of `[A C'; C 0]`.
//!
//! It needs no pivoting if each multiplier is eliminated just before the last of its unknowns: its own pivot is
//! then negative, and an `A` that is singular but for the constraints has not yet shown it.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::perm::PermRef;
use faer::sparse::linalg::amd;
use faer::sparse::linalg::cholesky::{
    LdltRef, SymbolicCholesky, SymmetricOrdering, factorize_symbolic_cholesky,
};
use faer::{Conj, Par, Side};

use crate::{Compressed, Dense};

pub struct Saddle {
    unknowns: usize,
    symbolic: SymbolicCholesky<usize>,
    factors: Vec<f64>,
}

impl Saddle {
    /// `None` if the constraints are dependent, or leave the minimum open.
    pub fn new(energy: &Compressed, constraints: &Compressed) -> Option<Self> {
        let (unknowns, size) = (energy.rows(), energy.rows() + constraints.rows());
        let (mut order, mut turns) = (vec![0; unknowns], vec![0; unknowns]);
        let mut buffer = MemBuffer::new(amd::order_scratch::<usize>(unknowns, energy.count()));
        let pattern = energy.view().symbolic();
        amd::order(&mut order, &mut turns, pattern, Default::default(), MemStack::new(&mut buffer)).ok()?;

        let mut keys: Vec<(usize, usize)> = turns.iter().map(|turn| 3 * turn + 1).zip(0..).collect();
        let mut entries = energy.entries();
        entries.retain(|entry| entry.0 >= entry.1);
        for row in 0..constraints.rows() {
            let (last, _) = constraints.row(row).max_by_key(|entry| turns[entry.0])?;
            let is_lone = constraints.row(row).count() == 1;
            // A lone unknown must go first. It is fixed, so stiffening it changes nothing.
            entries.extend(
                is_lone.then(|| (last, last, energy.row(last).fold(1e-100, |most, entry| entry.1.max(most)))),
            );
            keys.push((3 * turns[last] + 2 * usize::from(is_lone), unknowns + row));
            entries.extend(constraints.row(row).map(|(column, value)| (unknowns + row, column, value)));
            entries.push((unknowns + row, unknowns + row, 0.0));
        }
        keys.sort_unstable();
        let (order, mut turns): (Vec<usize>, _) = (keys.iter().map(|key| key.1).collect(), vec![0; size]);
        order.iter().enumerate().for_each(|(turn, &unknown)| turns[unknown] = turn);

        // The lower half by rows is the upper half by columns.
        let whole = Compressed::from_entries(size, size, &entries);
        let ordering = SymmetricOrdering::Custom(PermRef::new_checked(&order, &turns, size));
        let symbolic =
            factorize_symbolic_cholesky(whole.view().symbolic(), Side::Upper, ordering, Default::default())
                .ok()?;
        let mut factors = vec![0.0; symbolic.len_val()];
        let mut buffer =
            MemBuffer::new(symbolic.factorize_numeric_ldlt_scratch::<f64>(Par::Seq, Default::default()));
        let (plain, stack) = (Default::default(), MemStack::new(&mut buffer));
        symbolic
            .factorize_numeric_ldlt(
                &mut factors,
                whole.view(),
                Side::Upper,
                plain,
                Par::Seq,
                stack,
                Default::default(),
            )
            .ok()?;
        Some(Self { unknowns, symbolic, factors })
    }

    /// For each column: minimises `u'Au / 2 - u'load` subject to `Cu = target`. No loads are loads of zero.
    pub fn minimise(&self, loads: Option<&Dense>, targets: &Dense) -> Dense {
        let (unknowns, count) = (self.unknowns, targets.columns());
        let mut columns = Dense::zeros(unknowns + targets.rows(), count);
        for column in 0..count {
            let (upper, lower) = columns.column_mut(column).split_at_mut(unknowns);
            loads.iter().for_each(|loads| upper.copy_from_slice(loads.column(column)));
            lower.copy_from_slice(targets.column(column));
        }
        let mut buffer = MemBuffer::new(self.symbolic.solve_in_place_scratch::<f64>(count, Par::Seq));
        let factors = LdltRef::new(&self.symbolic, &self.factors);
        factors.solve_in_place_with_conj(Conj::No, columns.view_mut(), Par::Seq, MemStack::new(&mut buffer));
        Dense::from_fn(unknowns, count, |row, column| columns[(row, column)])
    }
}
