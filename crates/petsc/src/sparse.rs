//! A general distributed sparse matrix. Vectors are plain slices of the entries that a rank owns.
//!
//! Every method but `rows` and `columns` is collective.

use std::ptr::{null, null_mut};

use fissura_parallel::Communicator;

use crate::session::{Error, call, index};
use crate::sys::MatReuse::{MAT_INITIAL_MATRIX, MAT_INPLACE_MATRIX};
use crate::vector::{self, Vector};
use crate::{Petsc, sys};

/// The expected entries of a product over those of its factors.
const FILL: f64 = 2.0;

pub struct Sparse<'a> {
    pub(crate) petsc: &'a Petsc<'a>,
    pub(crate) communicator: &'a Communicator,
    pub(crate) raw: sys::Mat,
    /// One as long as a row, and one as long as a column.
    pub(crate) vectors: [Vector; 2],
    /// This rank's rows and columns.
    shape: [usize; 2],
}

/// Rows or columns by their global numbers.
struct Selection(sys::IS);

impl Drop for Selection {
    fn drop(&mut self) {
        unsafe { sys::ISDestroy(&mut self.0) };
    }
}

impl<'a> Sparse<'a> {
    /// From this rank's rows, each a list of ascending global columns with their values. `columns` is this
    /// rank's share of a vector that the matrix multiplies.
    pub fn new(
        petsc: &'a Petsc,
        communicator: &'a Communicator,
        rows: Vec<Vec<(u64, f64)>>,
        columns: usize,
    ) -> Result<Self, Error> {
        let shape = [rows.len(), columns];
        Self::in_groups(petsc, communicator, rows.into_iter(), shape, 1)
    }

    /// The same for unknowns that come in groups of `components`, from rows that need not all be held at once.
    pub fn in_groups(
        petsc: &'a Petsc,
        communicator: &'a Communicator,
        rows: impl Iterator<Item = Vec<(u64, f64)>>,
        [count, columns]: [usize; 2],
        components: usize,
    ) -> Result<Self, Error> {
        let all = [count, columns].map(|own| communicator.count(own as u64));
        let (mut raw, mut starts, mut places, mut values) = (null_mut(), vec![0], Vec::new(), Vec::new());
        for row in rows {
            for (column, value) in row {
                places.push(index(column)?);
                values.push(value);
            }
            starts.push(index(places.len())?);
        }
        assert_eq!(starts.len(), count + 1, "there are as many rows as were announced");
        call!(MatCreate(communicator.raw(), &mut raw));
        call!(MatSetSizes(raw, index(count)?, index(columns)?, index(all[0])?, index(all[1])?));
        if components > 1 {
            call!(MatSetBlockSize(raw, index(components)?));
        }
        call!(MatSetType(raw, c"aij".as_ptr()));
        // Each of these does nothing to a matrix of the other type.
        call!(MatSeqAIJSetPreallocationCSR(raw, starts.as_ptr(), places.as_ptr(), values.as_ptr()));
        call!(MatMPIAIJSetPreallocationCSR(raw, starts.as_ptr(), places.as_ptr(), values.as_ptr()));
        Self::owning(petsc, communicator, raw)
    }

    fn owning(petsc: &'a Petsc, communicator: &'a Communicator, raw: sys::Mat) -> Result<Self, Error> {
        let mut matrix =
            Self { petsc, communicator, raw, vectors: [null_mut(); 2].map(Vector), shape: [0; 2] };
        let (mut rows, mut columns) = (0, 0);
        call!(MatCreateVecs(raw, &mut matrix.vectors[0].0, &mut matrix.vectors[1].0));
        call!(MatGetLocalSize(raw, &mut rows, &mut columns));
        matrix.shape = [rows as usize, columns as usize];
        Ok(matrix)
    }

    fn derived(&self, make: impl FnOnce(*mut sys::Mat) -> sys::PetscErrorCode) -> Result<Self, Error> {
        let mut raw = null_mut();
        crate::session::check(make(&mut raw))?;
        Self::owning(self.petsc, self.communicator, raw)
    }

    /// Joins four blocks. Each rank's rows and columns of the first come before its own of the second.
    pub fn joined(blocks: [[&Self; 2]; 2]) -> Result<Self, Error> {
        let (first, parts) = (blocks[0][0], blocks.map(|row| row.map(|block| block.raw)));
        let mut nest = null_mut();
        call!(MatCreateNest(
            first.communicator.raw(),
            2,
            null(),
            2,
            null(),
            parts.as_ptr().cast(),
            &mut nest
        ));
        call!(MatConvert(nest, c"aij".as_ptr(), MAT_INPLACE_MATRIX, &mut nest));
        Self::owning(first.petsc, first.communicator, nest)
    }

    pub fn communicator(&self) -> &'a Communicator {
        self.communicator
    }

    pub fn rows(&self) -> usize {
        self.shape[0]
    }

    pub fn columns(&self) -> usize {
        self.shape[1]
    }

    pub fn times(&self, input: &[f64]) -> Result<Vec<f64>, Error> {
        let (mut output, [row, column]) = (vec![0.0; self.rows()], &self.vectors);
        vector::lend([row, column], input, &mut output, |x, y| unsafe { sys::MatMult(self.raw, x, y) })?;
        Ok(output)
    }

    pub fn transposed_times(&self, input: &[f64]) -> Result<Vec<f64>, Error> {
        let (mut output, [row, column]) = (vec![0.0; self.columns()], &self.vectors);
        vector::lend([column, row], input, &mut output, |x, y| unsafe {
            sys::MatMultTranspose(self.raw, x, y)
        })?;
        Ok(output)
    }

    pub fn diagonal(&self) -> Result<Vec<f64>, Error> {
        call!(MatGetDiagonal(self.raw, self.vectors[1].0));
        vector::read(self.vectors[1].0, <[f64]>::to_vec)
    }

    pub fn copy(&self) -> Result<Self, Error> {
        self.derived(|copy| unsafe {
            sys::MatDuplicate(self.raw, sys::MatDuplicateOption::MAT_COPY_VALUES, copy)
        })
    }

    pub fn transposed(&self) -> Result<Self, Error> {
        self.derived(|result| unsafe { sys::MatTranspose(self.raw, MAT_INITIAL_MATRIX, result) })
    }

    pub fn product(&self, right: &Self) -> Result<Self, Error> {
        let product = self.derived(|result| unsafe {
            sys::MatMatMult(self.raw, right.raw, MAT_INITIAL_MATRIX, FILL, result)
        })?;
        // What PETSc keeps for repeating the product is as large as the product.
        call!(MatProductClear(product.raw));
        Ok(product)
    }

    pub fn plus(self, weight: f64, other: &Self) -> Result<Self, Error> {
        call!(MatAXPY(self.raw, weight, other.raw, sys::MatStructure::DIFFERENT_NONZERO_PATTERN));
        Ok(self)
    }

    /// For a matrix that has all the entries of its diagonal.
    pub fn with_diagonal_added(&self, entries: &[f64]) -> Result<Self, Error> {
        let sum = self.copy()?;
        vector::write(sum.vectors[1].0, |values| values.copy_from_slice(entries))?;
        call!(MatDiagonalSet(sum.raw, sum.vectors[1].0, sys::InsertMode::ADD_VALUES));
        Ok(sum)
    }

    /// The diagonal matrix with these entries, on the ranks of this one.
    pub fn diagonal_like(&self, entries: &[f64]) -> Result<Self, Error> {
        let first = self.communicator.count_before(entries.len() as u64);
        let rows = (first..).zip(entries).map(|(column, &entry)| vec![(column, entry)]).collect();
        Self::new(self.petsc, self.communicator, rows, entries.len())
    }

    /// Multiplies each row, and each column, by its factor.
    pub fn scaled(self, rows: Option<&[f64]>, columns: Option<&[f64]>) -> Result<Self, Error> {
        let filled = |vector: &Vector, factors: Option<&[f64]>| match factors {
            Some(factors) => {
                vector::write(vector.0, |values| values.copy_from_slice(factors)).map(|()| vector.0)
            }
            None => Ok(null_mut()),
        };
        let (left, right) = (filled(&self.vectors[1], rows)?, filled(&self.vectors[0], columns)?);
        call!(MatDiagonalScale(self.raw, left, right));
        Ok(self)
    }

    /// The given rows and columns of each rank's own, which must ascend. Unknowns that come in groups of
    /// `components` are marked so for multigrid.
    pub fn part(&self, rows: &[usize], columns: &[usize], components: usize) -> Result<Self, Error> {
        let (mut firsts, mut end) = ([0; 2], 0);
        call!(MatGetOwnershipRange(self.raw, &mut firsts[0], &mut end));
        call!(MatGetOwnershipRangeColumn(self.raw, &mut firsts[1], &mut end));
        let select = |own: &[usize], first: sys::PetscInt| -> Result<Selection, Error> {
            let all: Vec<sys::PetscInt> = own.iter().map(|&place| first + place as sys::PetscInt).collect();
            let (mut selection, mode) = (Selection(null_mut()), sys::PetscCopyMode::PETSC_COPY_VALUES);
            call!(ISCreateGeneral(
                self.communicator.raw(),
                index(all.len())?,
                all.as_ptr(),
                mode,
                &mut selection.0
            ));
            call!(ISSetBlockSize(selection.0, index(components)?));
            Ok(selection)
        };
        let (rows, columns) = (select(rows, firsts[0])?, select(columns, firsts[1])?);
        self.derived(|part| unsafe {
            sys::MatCreateSubMatrix(self.raw, rows.0, columns.0, MAT_INITIAL_MATRIX, part)
        })
    }
}

impl Drop for Sparse<'_> {
    fn drop(&mut self) {
        unsafe { sys::MatDestroy(&mut self.raw) };
    }
}
