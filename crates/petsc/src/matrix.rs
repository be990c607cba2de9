//! Sparse matrices whose pattern is built once, and whose arrays are then filled in place.
//!
//! PETSc keeps a rank's rows in two parts, both row by row with ascending columns: the *near* part has the
//! columns that the rank owns, and the *far* part the others.

use std::ptr::null_mut;

use fissura_parallel::Communicator;

use crate::session::{Error, YES, call, index};
use crate::{Pattern, sys};

/// A matrix of `SIZE` by `SIZE` blocks: BAIJ, or AIJ if the blocks are single numbers.
pub(crate) struct Matrix<const SIZE: usize> {
    pub raw: sys::Mat,
    /// The near and the far part; one rank has no far part.
    parts: [sys::Mat; 2],
    counts: [usize; 2],
}

impl<const SIZE: usize> Matrix<SIZE> {
    pub(crate) fn new(communicator: &Communicator, pattern: &Pattern) -> Result<Self, Error> {
        let starts = pattern.starts.iter().map(|&start| index(start)).collect::<Result<Vec<_>, _>>()?;
        let columns = pattern.columns.iter().map(|&column| index(column)).collect::<Result<Vec<_>, _>>()?;
        let near = pattern.columns.iter().filter(|column| pattern.rows().contains(column)).count();
        let mut matrix =
            Self { raw: null_mut(), parts: [null_mut(); 2], counts: [near, columns.len() - near] };
        let (rows, all) = (
            index(SIZE * pattern.row_count())?,
            index(SIZE as u64 * communicator.count(pattern.row_count() as u64))?,
        );
        call!(MatCreate(communicator.raw(), &mut matrix.raw));
        call!(MatSetSizes(matrix.raw, rows, rows, all, all));
        call!(MatSetType(matrix.raw, if SIZE == 1 { c"aij" } else { c"baij" }.as_ptr()));
        // Each of these does nothing to a matrix of another type, and fills its own with zeros.
        let (starts, columns, size) = (starts.as_ptr(), columns.as_ptr(), index(SIZE)?);
        call!(MatSeqAIJSetPreallocationCSR(matrix.raw, starts, columns, null_mut()));
        call!(MatMPIAIJSetPreallocationCSR(matrix.raw, starts, columns, null_mut()));
        call!(MatSeqBAIJSetPreallocationCSR(matrix.raw, size, starts, columns, null_mut()));
        call!(MatMPIBAIJSetPreallocationCSR(matrix.raw, size, starts, columns, null_mut()));
        call!(MatSetOption(matrix.raw, sys::MatOption::MAT_NO_OFF_PROC_ENTRIES, YES));

        let [near, far] = &mut matrix.parts;
        match (communicator.size(), SIZE) {
            (1, _) => *near = matrix.raw,
            (_, 1) => call!(MatMPIAIJGetSeqAIJ(matrix.raw, near, far, null_mut())),
            _ => call!(MatMPIBAIJGetSeqBAIJ(matrix.raw, near, far, null_mut())),
        }
        Ok(matrix)
    }

    /// Lends the numbers of the near and the far part.
    pub(crate) fn values<T>(&mut self, work: impl FnOnce([&mut [f64]; 2]) -> T) -> Result<T, Error> {
        let mut arrays = [null_mut(); 2];
        let filled = || (0..2).filter(|&part| self.counts[part] > 0);
        for part in filled() {
            match SIZE {
                1 => call!(MatSeqAIJGetArray(self.parts[part], &mut arrays[part])),
                _ => call!(MatSeqBAIJGetArray(self.parts[part], &mut arrays[part])),
            }
        }
        // The pattern is assembled, so each array holds exactly its entries, without gaps.
        let result = work([0, 1].map(|part| match self.counts[part] {
            0 => &mut [][..],
            count => unsafe { std::slice::from_raw_parts_mut(arrays[part], count * SIZE * SIZE) },
        }));
        for part in filled() {
            match SIZE {
                1 => call!(MatSeqAIJRestoreArray(self.parts[part], &mut arrays[part])),
                _ => call!(MatSeqBAIJRestoreArray(self.parts[part], &mut arrays[part])),
            }
        }
        Ok(result)
    }

    /// Takes all numbers, in the order of [`Pattern::split_order`]. Collective.
    pub(crate) fn fill(&mut self, numbers: impl IntoIterator<Item = f64>) -> Result<(), Error> {
        self.values(|[near, far]| {
            near.iter_mut().chain(far).zip(numbers).for_each(|(entry, number)| *entry = number);
        })?;
        self.announce()
    }

    /// Tells PETSc that the numbers have changed; without this, solvers keep their old factors. Collective.
    pub(crate) fn announce(&mut self) -> Result<(), Error> {
        call!(MatAssemblyBegin(self.raw, sys::MatAssemblyType::MAT_FINAL_ASSEMBLY));
        call!(MatAssemblyEnd(self.raw, sys::MatAssemblyType::MAT_FINAL_ASSEMBLY));
        Ok(())
    }
}

impl<const SIZE: usize> Drop for Matrix<SIZE> {
    fn drop(&mut self) {
        unsafe { sys::MatDestroy(&mut self.raw) };
    }
}
