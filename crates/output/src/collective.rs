//! Collective reads and writes of HDF5 datasets.
//!
//! The root lays a file out alone, with all its datasets contiguous and allocated. The ranks then move raw
//! data only, which changes none of the file's structure.
#![allow(unsafe_code)]

use std::ops::Range;
use std::path::Path;

use fissura_parallel::{Communicator, Failure};
use hdf5::plist::dataset_create::{AllocTime, FillTime};
use hdf5::{Dataset, Dataspace, File, Group, H5Type, OpenMode};
use hdf5_sys::h5d::{H5Dread, H5Dwrite};
use hdf5_sys::h5p::{H5FD_mpio_xfer_t, H5Pclose, H5Pcreate, H5Pset_dxpl_mpio};
use hdf5_sys::h5s::H5Sselect_none;

/// Opens a file on one rank. Locks are off: cluster file systems often lack them, and a viewer's lock must
/// not stop a run.
pub(crate) fn open_alone(path: &Path, mode: OpenMode, has_checksums: bool) -> hdf5::Result<File> {
    let mut options = File::with_options();
    options.fapl().file_locking(false);
    if has_checksums {
        options.fapl().libver_v18();
    }
    options.open_as(path, mode)
}

/// A dataset whose bytes exist in the file, but are not written yet.
pub(crate) fn lay_out<T: H5Type>(group: &Group, name: &str, shape: &[usize]) -> hdf5::Result<Dataset> {
    group
        .new_dataset::<T>()
        .no_chunk()
        .alloc_time(Some(AllocTime::Early))
        .fill_time(FillTime::Never)
        .shape(shape)
        .create(name)
}

/// A file that all ranks have open. Dropping it is collective too.
pub(crate) struct SharedFile<'a> {
    file: File,
    communicator: &'a Communicator,
    complain: &'a dyn Fn(hdf5::Error) -> Failure,
}

impl<'a> SharedFile<'a> {
    pub(crate) fn open(
        communicator: &'a Communicator,
        path: &Path,
        mode: OpenMode,
        complain: &'a dyn Fn(hdf5::Error) -> Failure,
    ) -> Result<Self, Failure> {
        // MPI-IO takes what stands before a colon for the name of a file system, unless it starts at the root.
        let path = std::path::absolute(path).unwrap_or_else(|_| path.into());
        let file = File::with_options()
            .with_fapl(|access| access.mpio(communicator.raw(), None))
            .open_as(path, mode);
        Ok(Self { file: communicator.agree(file.map_err(complain))?, communicator, complain })
    }

    /// Runs something that every rank does alike.
    pub(crate) fn together<T>(&self, work: impl FnOnce(&File) -> hdf5::Result<T>) -> Result<T, Failure> {
        self.communicator.agree(work(&self.file).map_err(self.complain))
    }

    /// Writes this rank's box of a dataset, given as a range along each axis.
    pub(crate) fn write<T: H5Type>(
        &self,
        name: &str,
        ranges: &[Range<usize>],
        values: &[T],
    ) -> Result<(), Failure> {
        // SAFETY: `transfer` has checked that the memory space is as long as `values`, and of their type.
        self.transfer::<T>(name, ranges, values.len(), |[data, kind, memory, file, mode]| unsafe {
            H5Dwrite(data, kind, memory, file, mode, values.as_ptr().cast())
        })
    }

    pub(crate) fn read(&self, name: &str, ranges: &[Range<usize>]) -> Result<Vec<f64>, Failure> {
        self.read_as(name, ranges)
    }

    pub(crate) fn read_as<T: H5Type + bytemuck::Pod>(
        &self,
        name: &str,
        ranges: &[Range<usize>],
    ) -> Result<Vec<T>, Failure> {
        let mut values = vec![T::zeroed(); ranges.iter().map(Range::len).product()];
        // SAFETY: as for writing, and any bytes are a valid `T`.
        self.transfer::<T>(name, ranges, values.len(), |[data, kind, memory, file, mode]| unsafe {
            H5Dread(data, kind, memory, file, mode, values.as_mut_ptr().cast())
        })?;
        Ok(values)
    }

    fn transfer<T: H5Type>(
        &self,
        name: &str,
        ranges: &[Range<usize>],
        count: usize,
        work: impl FnOnce([hdf5_sys::h5i::hid_t; 5]) -> i32,
    ) -> Result<(), Failure> {
        assert_eq!(
            count,
            ranges.iter().map(Range::len).product::<usize>(),
            "the values fill the box of {name}"
        );
        let (dataset, kind, memory, selection) = self.together(|file| {
            let (dataset, memory) = (file.dataset(name)?, Dataspace::try_new(count.max(1))?);
            let selection = if count == 0 {
                let whole = dataset.space()?;
                // SAFETY: both identifiers are live. A rank without data must still take part.
                unsafe { (H5Sselect_none(whole.id()), H5Sselect_none(memory.id())) };
                whole
            } else {
                let slices: Vec<hdf5::SliceOrIndex> = ranges.iter().cloned().map(Into::into).collect();
                dataset.space()?.select(hdf5::Hyperslab::from(slices))?
            };
            Ok((dataset, hdf5::Datatype::from_type::<T>()?, memory, selection))
        })?;
        // SAFETY: the property list is made, used and closed here; the safe crate has no collective transfer.
        let status = unsafe {
            let mode = H5Pcreate(*hdf5::globals::H5P_DATASET_XFER);
            H5Pset_dxpl_mpio(mode, H5FD_mpio_xfer_t::H5FD_MPIO_COLLECTIVE);
            let status = work([dataset.id(), kind.id(), memory.id(), selection.id(), mode]);
            H5Pclose(mode);
            status
        };
        self.together(
            |_| if status < 0 { Err(format!("the transfer of {name} failed").into()) } else { Ok(()) },
        )
    }
}
