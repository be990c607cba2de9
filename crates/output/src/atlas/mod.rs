//! Pictures of a stored field series: a plan and a vertical section, of a size that no grid changes.
//!
//! Only points and their cells are read, so every kind of grid is drawn alike. Each pixel shows one cell.

mod view;

use std::ops::Range;
use std::path::Path;

use fissura_mesh::Point;
use hdf5::{Group, OpenMode};

use self::view::Canvas;
pub use self::view::View;
use crate::collective::open_alone;

/// The cells whose corners are read at a time, to bound the memory.
const CELLS_AT_ONCE: usize = 1 << 16;

/// The least and the greatest of each coordinate.
type Bounds = [[f64; 2]; 3];

pub struct Atlas {
    root: Group,
    /// Whether x is a radius, which is drawn by its logarithm.
    is_radial: bool,
    pub cells: usize,
    /// The last of them that are mapped fractures, and so are drawn a pixel wide.
    pub thin_cells: usize,
    /// Of the reports that have been written.
    pub times: Vec<f64>,
    pub fields: Vec<String>,
}

fn bounds(corners: &[Point]) -> Bounds {
    let mut bounds = [[f64::MAX, f64::MIN]; 3];
    for corner in corners {
        for ([low, high], &place) in bounds.iter_mut().zip(corner) {
            (*low, *high) = (low.min(place), high.max(place));
        }
    }
    bounds
}

impl Atlas {
    pub fn open(path: &Path, is_radial: bool) -> hdf5::Result<Self> {
        let root = open_alone(path, OpenMode::Read, false)?.group("VTKHDF")?;
        let mut times: Vec<f64> = root.dataset("Steps/Values")?.read_raw()?;
        times.truncate(root.group("Steps")?.attr("NSteps")?.read_scalar()?);
        let mut fields = root.group("CellData")?.member_names()?;
        fields.retain(|name| name != "cell_number");
        let cells = root.dataset("Types")?.size();
        Ok(Self { root, is_radial, cells, thin_cells: 0, times, fields })
    }

    fn part<T: hdf5::H5Type>(&self, name: &str, rows: Range<usize>) -> hdf5::Result<Vec<T>> {
        let dataset = self.root.dataset(name)?;
        Ok(match dataset.ndim() {
            1 => dataset.read_slice_1d(rows)?.into_raw_vec_and_offset().0,
            _ => dataset.read_slice_2d((rows, ..))?.into_raw_vec_and_offset().0,
        })
    }

    /// A field in every cell at one report. Of a vector, its length.
    pub fn values(&self, field: &str, report: usize) -> hdf5::Result<Vec<f64>> {
        let values =
            self.part(&format!("CellData/{field}"), report * self.cells..(report + 1) * self.cells)?;
        let length = |vector: &[f64]| vector.iter().map(|part| part * part).sum::<f64>().sqrt();
        Ok(match values.len() / self.cells.max(1) {
            0 | 1 => values,
            width => values.chunks(width).map(length).collect(),
        })
    }

    /// The number of each cell in the input, from 1.
    pub fn numbers(&self) -> hdf5::Result<Vec<i64>> {
        self.part("CellData/cell_number", 0..self.cells)
    }

    /// The middle of a cell, as it is drawn.
    pub fn centre(&self, cell: usize) -> hdf5::Result<Point> {
        let mut centre = [0.0; 3];
        self.visit(cell..cell + 1, &mut |_, corners| {
            centre = bounds(corners).map(|[low, high]| low.midpoint(high));
        })?;
        Ok(centre)
    }

    fn visit(&self, cells: Range<usize>, visitor: &mut dyn FnMut(usize, &[Point])) -> hdf5::Result<()> {
        let (mut points, mut held, mut corners) = (Vec::<f64>::new(), 0..0, Vec::new());
        for first in cells.clone().step_by(CELLS_AT_ONCE) {
            let ends: Vec<i64> = self.part("Offsets", first..cells.end.min(first + CELLS_AT_ONCE) + 1)?;
            if !ends.is_sorted() || ends[0] < 0 {
                return Err("the cells' offsets do not ascend".into());
            }
            let vertices: Vec<i64> =
                self.part("Connectivity", ends[0] as usize..ends[ends.len() - 1] as usize)?;
            let (Some(&low @ 0..), Some(&high)) = (vertices.iter().min(), vertices.iter().max()) else {
                return Err("the cells have no points".into());
            };
            let (low, high) = (low as usize, high as usize);
            if !(held.contains(&low) && held.contains(&high)) {
                (held, points) = (low..high + 1, self.part("Points", low..high + 1)?);
                if points.len() != 3 * held.len() {
                    return Err("the points do not have three coordinates".into());
                } else if self.is_radial {
                    points.iter_mut().step_by(3).for_each(|radius| *radius = radius.log10());
                }
            }
            for (cell, span) in (first..).zip(ends.windows(2)) {
                let own = &vertices[(span[0] - ends[0]) as usize..(span[1] - ends[0]) as usize];
                corners.clear();
                corners.extend(own.iter().map(|&vertex| points.as_chunks().0[vertex as usize - held.start]));
                visitor(cell, &corners);
            }
        }
        Ok(())
    }

    /// The views that show something: none of one cell, and a single row of pixels of a row of cells.
    pub fn views(&self) -> hdf5::Result<Vec<View>> {
        // Single precision halves the memory. Map coordinates keep their digits by counting from the first cell.
        let (mut boxes, mut origin) = (Vec::<[[f32; 2]; 3]>::new(), None);
        let (mut whole, mut thinnest) = (bounds(&[]), [f64::MAX; 3]);
        self.visit(0..self.cells - self.thin_cells, &mut |_, corners| {
            let own = bounds(corners);
            let origin = *origin.get_or_insert(own.map(|ends| ends[0]));
            for axis in 0..3 {
                whole[axis] = [whole[axis][0].min(own[axis][0]), whole[axis][1].max(own[axis][1])];
                thinnest[axis] = thinnest[axis].min(own[axis][1] - own[axis][0]);
            }
            boxes.push([0, 1, 2].map(|axis| own[axis].map(|end| (end - origin[axis]) as f32)));
        })?;
        let (origin, extents) = (origin.unwrap_or_default(), whole.map(|[low, high]| high - low));
        if !extents.iter().all(|extent| extent.is_finite()) {
            return Err("the points are not finite".into());
        }
        let varies = [0, 1, 2].map(|axis| thinnest[axis] < 0.999 * extents[axis]);
        let along = usize::from(varies[1] && (!varies[0] || extents[1] > 1.001 * extents[0]));
        let mut canvases = match varies {
            [false, false, false] => Vec::new(),
            [false, false, true] => vec![Canvas::row([2, 0], whole)],
            [true, false, false] if extents[2] > 0.0 => vec![Canvas::row([0, 2], whole)],
            [true, false, false] | [false, true, false] => vec![Canvas::row([along, 1 - along], whole)],
            [true, true, false] => vec![Canvas::plan(whole)],
            [true, true, true] => vec![Canvas::plan(whole), Canvas::section(along, whole, true, false)],
            [.., true] => vec![Canvas::section(along, whole, false, self.is_radial)],
        };
        if varies == [true; 3] {
            let restored = |own: &[[f32; 2]; 3]| {
                [0, 1, 2].map(|axis| own[axis].map(|end| origin[axis] + f64::from(end)))
            };
            canvases[0].aim_halfway(boxes.iter().map(restored));
        }
        drop(boxes);
        self.visit(0..self.cells, &mut |cell, corners| {
            let own = bounds(corners);
            for canvas in &mut canvases {
                if cell + self.thin_cells < self.cells {
                    canvas.paint(cell, corners, &own)
                } else {
                    canvas.trace(cell, corners)
                }
            }
        })?;
        Ok(canvases.into_iter().map(|canvas| canvas.view).collect())
    }
}
