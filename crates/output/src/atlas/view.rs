//! Which cell each pixel shows. A cell is taken for the convex hull of its corners.

use std::ops::Range;

use fissura_mesh::Point;

use super::Bounds;

/// Along the longer edge.
const PIXELS: f64 = 320.0;

pub struct View {
    /// The coordinates across the picture and down it.
    pub axes: [usize; 2],
    /// The least and the greatest of each.
    pub ends: [[f64; 2]; 2],
    /// The third coordinate, if this is a cut through a solid.
    pub cut: Option<f64>,
    /// Whether this is the surface halfway between the top and the bottom of a solid.
    pub is_halfway: bool,
    /// Columns and rows.
    pub size: [usize; 2],
    /// Row after row, from the least coordinates on. Outside the model it is [`View::EMPTY`].
    pub cells: Vec<u32>,
}

impl View {
    pub(crate) const EMPTY: u32 = u32::MAX;

    /// Each stretch of pixels that shows one cell, as that cell and the count.
    pub fn stretches(&self) -> Vec<(u32, usize)> {
        self.cells.chunk_by(u32::eq).map(|stretch| (stretch[0], stretch.len())).collect()
    }

    /// The coordinate of the middle of a column or a row.
    pub fn place(&self, direction: usize, pixel: usize) -> f64 {
        let [low, high] = self.ends[direction];
        low + (high - low) * (pixel as f64 + 0.5) / self.size[direction] as f64
    }

    /// The columns or rows whose middle lies within an interval. A face through a middle gives it to both cells.
    fn covered(&self, direction: usize, [from, to]: [f64; 2]) -> Range<usize> {
        let ([low, high], count) = (self.ends[direction], self.size[direction]);
        let scale = count as f64 / (high - low);
        let end = (((to - low) * scale + 0.501) as usize).min(count);
        (((from - low) * scale + 0.499) as usize).min(end)..end
    }
}

pub(super) struct Canvas {
    pub view: View,
    /// For each pixel of a plan of a solid: the depth to show, and how far the cell so far is from it.
    aims: Vec<[f64; 2]>,
    outline: Vec<[f64; 2]>,
}

/// Where the lines between points on the two sides of a level meet it, and the points on it.
fn crossings<const N: usize>(points: &[[f64; N]], axis: usize, level: f64, mut found: impl FnMut([f64; N])) {
    for one in points.iter().filter(|point| point[axis] <= level) {
        if one[axis] == level {
            found(*one);
            continue;
        }
        for other in points.iter().filter(|point| point[axis] > level) {
            let share = (level - one[axis]) / (other[axis] - one[axis]);
            found(std::array::from_fn(|part| one[part] + share * (other[part] - one[part])));
        }
    }
}

impl Canvas {
    /// The height over the width is true as far as `shapes` allows.
    fn new(axes: [usize; 2], whole: Bounds, shapes: [f64; 2]) -> Self {
        let ends = axes.map(|axis| whole[axis]);
        let shape = ((ends[1][1] - ends[1][0]) / (ends[0][1] - ends[0][0])).max(shapes[0]).min(shapes[1]);
        let size = [1.0, shape].map(|edge| (PIXELS * edge / shape.max(1.0)).round().max(1.0) as usize);
        let cells = vec![View::EMPTY; size[0] * size[1]];
        let view = View { axes, ends, cut: None, is_halfway: false, size, cells };
        Self { view, aims: Vec::new(), outline: Vec::new() }
    }

    pub(super) fn row(axes: [usize; 2], whole: Bounds) -> Self {
        Self::new(axes, whole, [0.0; 2])
    }

    pub(super) fn plan(whole: Bounds) -> Self {
        Self::new([0, 1], whole, [0.2, 2.0])
    }

    pub(super) fn section(along: usize, whole: Bounds, is_cut: bool, is_radial: bool) -> Self {
        let mut canvas = Self::new([along, 2], whole, if is_radial { [0.5; 2] } else { [0.35, 2.0] });
        // Just off the middle, where a face often lies.
        let [low, high] = whole[1 - along];
        canvas.view.cut = is_cut.then_some(low + 0.50001 * (high - low));
        canvas
    }

    /// Makes a plan follow the beds, which a level cut would cross.
    pub(crate) fn aim_halfway(&mut self, cells: impl Iterator<Item = Bounds>) {
        let (view, mut depths) = (&mut self.view, Vec::new());
        depths.resize(view.cells.len(), [f64::MAX, f64::MIN]);
        for [x, y, [top, bottom]] in cells {
            let columns = view.covered(0, x);
            for row in view.covered(1, y) {
                for ends in &mut depths[row * view.size[0]..][columns.clone()] {
                    *ends = [ends[0].min(top), ends[1].max(bottom)];
                }
            }
        }
        view.is_halfway = true;
        self.aims = depths
            .into_iter()
            .map(|[top, bottom]| [0.49999 * top + 0.50001 * bottom, f64::INFINITY])
            .collect();
    }

    pub(crate) fn paint(&mut self, cell: usize, corners: &[Point], bounds: &Bounds) {
        let ([across, down], [top, bottom]) = (self.view.axes, bounds[2]);
        if let Some(cut) = self.view.cut {
            return self.slice(cell, corners, bounds, cut);
        }
        self.outline.clear();
        self.outline.extend(corners.iter().map(|corner| [corner[across], corner[down]]));
        // A cell that holds the depth comes before any other, and then the one whose middle is nearest.
        self.fill(cell, bounds, |aim| {
            (top - aim).max(aim - bottom).max(0.0) + 1e-6 * (top + bottom - 2.0 * aim).abs()
        });
        // A tetrahedron fills little of its shadow, so it is cut as well.
        if self.view.is_halfway && corners.len() == 4 {
            let [columns, rows] = [0, 1].map(|direction| self.view.covered(direction, bounds[direction]));
            if !columns.is_empty() && !rows.is_empty() {
                let [column, row] = [columns, rows].map(|pixels| pixels.start + pixels.len() / 2);
                self.slice(cell, corners, bounds, self.aims[row * self.view.size[0] + column][0]);
            }
        }
    }

    /// Paints a thin cell over the others, where the view cuts it, and at least a pixel wide.
    pub(super) fn trace(&mut self, cell: usize, corners: &[Point]) {
        let (view, bounds) = (&self.view, super::bounds(corners));
        let ([across, down], normal) = (view.axes, 3 - view.axes[0] - view.axes[1]);
        let pixel = |direction: usize| {
            (view.ends[direction][1] - view.ends[direction][0]) / view.size[direction] as f64
        };
        let [wide, high] = [0, 1].map(|direction| 0.5 * pixel(direction));
        // Mapped fractures lie in level grids, whose halfway surface is flat.
        let halfway = || self.aims.iter().map(|aim| aim[0]).find(|aim| aim.abs() < 1e300);
        let level = view.cut.or_else(halfway).unwrap_or(bounds[normal][0].midpoint(bounds[normal][1]));
        let mut widened = Vec::new();
        crossings(corners, normal, level, |point| {
            for [right, up] in [[-wide, -high], [wide, -high], [wide, high], [-wide, high]] {
                let mut moved = point;
                (moved[across], moved[down]) = (point[across] + right, point[down] + up);
                widened.push(moved);
            }
        });
        if !widened.is_empty() {
            self.outline = widened.iter().map(|point| [point[across], point[down]]).collect();
            self.fill(cell, &super::bounds(&widened), |_| -1.0);
        }
    }

    /// Paints the part of a cell that lies at one value of the third coordinate.
    fn slice(&mut self, cell: usize, corners: &[Point], bounds: &Bounds, level: f64) {
        let [across, down] = self.view.axes;
        let normal = 3 - across - down;
        if (bounds[normal][0]..=bounds[normal][1]).contains(&level) {
            self.outline.clear();
            crossings(corners, normal, level, |point| self.outline.push([point[across], point[down]]));
            self.fill(cell, bounds, |_| -1.0);
        }
    }

    /// Gives the pixels within the outline to a cell, but for those that a nearer one has.
    fn fill(&mut self, cell: usize, bounds: &Bounds, distance: impl Fn(f64) -> f64) {
        let ([across, down], Self { view, aims, outline }) = (self.view.axes, self);
        let widest = view.covered(0, bounds[across]);
        // Most cells are upright boxes, whose every row is the widest.
        let has = |corner: [f64; 2]| outline.contains(&corner);
        let is_box = bounds[across].iter().all(|&one| bounds[down].iter().all(|&other| has([one, other])));
        for row in view.covered(1, bounds[down]) {
            let start = row * view.size[0];
            let is_hidden = |aims: &[[f64; 2]]| aims.iter().all(|&[aim, best]| distance(aim) >= best);
            if widest.is_empty() || view.is_halfway && is_hidden(&aims[start..][widest.clone()]) {
                continue;
            }
            let crossed = || {
                let mut span = [f64::MAX, f64::MIN];
                let level = view.place(1, row).max(bounds[down][0]).min(bounds[down][1]);
                crossings(outline, 1, level, |[place, _]| span = [span[0].min(place), span[1].max(place)]);
                view.covered(0, span)
            };
            for pixel in if is_box { widest.clone() } else { crossed() }.map(|column| start + column) {
                if let Some([aim, best]) = aims.get_mut(pixel) {
                    if distance(*aim) >= *best {
                        continue;
                    }
                    *best = distance(*aim);
                }
                view.cells[pixel] = cell as u32;
            }
        }
    }
}
