//! Distributed sparse matrices whose pattern is built once, and whose arrays are then filled in place.
//!
//! PETSc keeps a rank's rows in two parts, both row by row with ascending columns: the *near* part has the
//! columns that the rank owns, and the *far* part the others.

use std::marker::PhantomData;
use std::ptr::null_mut;

use fissura_parallel::Communicator;

use crate::session::{Error, YES, call, index};
use crate::{Petsc, sys};

/// A 2x2 block, indexed `[column][row]` as PETSc stores it.
pub type Block = [[f64; 2]; 2];

/// Where a rank's block rows have entries.
#[derive(Clone, Debug, Default)]
pub struct Pattern {
    /// The global number of this rank's first row.
    pub first_row: u64,
    /// Where each row starts in `near`, and the end.
    pub near_starts: Vec<u32>,
    /// Columns, counted from `first_row`; ascending in each row.
    pub near: Vec<u32>,
    /// Row and global column of the other entries, ascending.
    pub far: Vec<(u32, u64)>,
}

impl Pattern {
    pub fn rows(&self) -> usize {
        self.near_starts.len() - 1
    }

    pub fn near_row(&self, row: usize) -> std::ops::Range<usize> {
        self.near_starts[row] as usize..self.near_starts[row + 1] as usize
    }
}

/// A matrix of `SIZE` by `SIZE` blocks: BAIJ, or AIJ if the blocks are single numbers.
pub(crate) struct Matrix<const SIZE: usize> {
    pub raw: sys::Mat,
    /// The near and the far part; one rank has no far part.
    parts: [sys::Mat; 2],
    pub counts: [usize; 2],
}

impl<const SIZE: usize> Matrix<SIZE> {
    pub fn new(communicator: &Communicator, pattern: &Pattern) -> Result<Self, Error> {
        let (mut starts, mut columns) = (vec![0], Vec::with_capacity(pattern.near.len() + pattern.far.len()));
        let mut far = pattern.far.iter().peekable();
        for row in 0..pattern.rows() {
            let start = columns.len();
            for &column in &pattern.near[pattern.near_row(row)] {
                columns.push(index(pattern.first_row + u64::from(column))?);
            }
            while let Some(entry) = far.next_if(|entry| entry.0 as usize == row) {
                columns.push(index(entry.1)?);
            }
            columns[start..].sort_unstable();
            starts.push(index(columns.len())?);
        }

        let mut matrix =
            Self { raw: null_mut(), parts: [null_mut(); 2], counts: [pattern.near.len(), pattern.far.len()] };
        let (rows, all) =
            (index(SIZE * pattern.rows())?, index(SIZE as u64 * communicator.count(pattern.rows() as u64))?);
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
    pub fn values<T>(&mut self, work: impl FnOnce([&mut [f64]; 2]) -> T) -> Result<T, Error> {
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

    /// Tells PETSc that the numbers have changed; without this, solvers keep their old factors. Collective.
    pub fn announce(&mut self) -> Result<(), Error> {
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

/// A Jacobian with two equations and two unknowns for each row of its [`Pattern`].
pub struct BlockMatrix<'a> {
    pub(crate) matrix: Matrix<2>,
    session: PhantomData<&'a Petsc<'a>>,
}

impl<'a> BlockMatrix<'a> {
    pub fn new(_: &'a Petsc, communicator: &'a Communicator, pattern: &Pattern) -> Result<Self, Error> {
        Ok(Self { matrix: Matrix::new(communicator, pattern)?, session: PhantomData })
    }

    /// Lends the near and the far blocks, in the order of the pattern.
    pub fn blocks<T>(&mut self, work: impl FnOnce([&mut [Block]; 2]) -> T) -> Result<T, Error> {
        self.matrix.values(|parts| work(parts.map(|numbers| numbers.as_chunks_mut().0.as_chunks_mut().0)))
    }
}
