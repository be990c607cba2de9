//! Reads an earlier run's field series back, onto the cells of the present partition.

use std::path::{Path, PathBuf};
use std::slice::from_ref;

use fissura_parallel::Failure;
use hdf5::OpenMode;

use crate::collective::SharedFile;
use crate::{Atlas, InputOrder, fields};

pub struct StoredSeries<'a> {
    path: PathBuf,
    order: &'a InputOrder<'a>,
    pub reports: usize,
}

fn unreadable(path: &Path) -> impl Fn(hdf5::Error) -> Failure {
    move |error| Failure::input(format!("{}: {error}", path.display()))
}

impl<'a> StoredSeries<'a> {
    /// The file must have the given fields, each one number in a cell, on the same active cells. Collective.
    pub fn open(path: &Path, order: &'a InputOrder<'a>, fields: &[&str]) -> Result<Self, Failure> {
        let (communicator, complain) = (order.communicator(), unreadable(path));
        let inspect = || -> hdf5::Result<Vec<u64>> {
            let atlas = Atlas::open(path, false)
                .map_err(|error| format!("is no field series that can be read: {error}"))?;
            if let Some(missing) = fields.iter().find(|name| !atlas.fields.iter().any(|own| own == *name)) {
                return Err(format!("has no field {missing}").into());
            } else if atlas.cells != order.total {
                return Err(format!("has {} cells, and this case {}", atlas.cells, order.total).into());
            }
            Ok(vec![atlas.times.len() as u64])
        };
        let mut reports = communicator.on_root(|| inspect().map_err(&complain))?.unwrap_or_default();
        communicator.broadcast(0, &mut reports);
        let file = SharedFile::open(communicator, path, OpenMode::Read, &complain)?;
        let numbers = file.read("VTKHDF/CellData/cell_number", from_ref(&order.run))?;
        let is_same = numbers.iter().zip(&order.numbers).all(|(&stored, &own)| stored == (own + 1) as f64);
        file.together(
            |_| if is_same { Ok(()) } else { Err("has other active cells than this case".into()) },
        )?;
        Ok(Self { path: path.into(), order, reports: reports[0] as usize })
    }

    /// Shows `visitor` the fields in the owned cells at each report in turn. Its failure must be that of all ranks.
    /// Collective.
    pub fn visit(
        &self,
        fields: &[&str],
        visitor: &mut dyn FnMut(Vec<Vec<f64>>) -> Result<(), Failure>,
    ) -> Result<(), Failure> {
        let (order, complain) = (self.order, unreadable(&self.path));
        let file = SharedFile::open(order.communicator(), &self.path, OpenMode::Read, &complain)?;
        for start in (0..self.reports).map(|report| report * order.total) {
            let read = |name: &&str| {
                let place = start + order.run.start..start + order.run.end;
                Ok(order.plan.fetch(&file.read(&fields::dataset(name), from_ref(&place))?, 1))
            };
            visitor(fields.iter().map(read).collect::<Result<_, Failure>>()?)?;
        }
        Ok(())
    }
}
