//! The modified method of characteristics (Douglas and Russell 1982): the old concentration is taken at the foot
//! `x - U dt / (phi R)`, which may lie on any rank. A foot beyond an open side takes the inlet's value, and one
//! beyond a wall is reflected.
//!
//! Plain Gauss points are unstable at some Courant numbers (Morton, Priestley and Suli 1988). So each cell is first
//! cut where its feet pass from one cell to the next, which makes the integral exact for a uniform flow.

use fissura_diffusion::{Brick, Faces, flux_at};
use fissura_mesh::Point;
use fissura_parallel::{Directory, Failure};
use fissura_time::Step;

use super::corners::Corners;
use crate::transport::Setting;

enum Foot {
    /// A cell's number, and the place in it.
    Inside(u64, Point),
    /// An account, and the point on its side.
    Outside(usize, Point),
}

/// `place` is in cells from the grid's origin. `inlets` has the account of each side that fluid may cross.
fn locate(corners: &Corners, inlets: &[Option<usize>; 6], place: Point) -> Foot {
    let (lattice, counts) = (&corners.lattice, corners.lattice.counts().map(|count| count as f64));
    let beyond = |axis: usize| {
        [place[axis] < 0.0, place[axis] > counts[axis]]
            .into_iter()
            .zip(&inlets[2 * axis..])
            .find(|own| own.0)
            .and_then(|own| *own.1)
    };
    if let Some(account) = corners.brick.axes.iter().find_map(|&axis| beyond(axis)) {
        let along = |axis: usize| {
            lattice.vertex(0)[axis] + place[axis].clamp(0.0, counts[axis]) * lattice.spacing()[axis]
        };
        return Foot::Outside(account, std::array::from_fn(along));
    }
    let folded: Point = std::array::from_fn(|axis| {
        counts[axis] - (place[axis].rem_euclid(2.0 * counts[axis]) - counts[axis]).abs()
    });
    let cell: Point = std::array::from_fn(|axis| folded[axis].floor().min(counts[axis] - 1.0));
    Foot::Inside(
        lattice.number(cell.map(|index| index as u64)),
        std::array::from_fn(|axis| folded[axis] - cell[axis]),
    )
}

/// For each corner of each owned cell, the mean over the cell of its function times the old concentration at the
/// feet. `shifts` are the distances that the solute moves in the step, in cells. Collective.
pub(super) fn carried(
    setting: &Setting,
    corners: &Corners,
    (solute, step): (usize, Step),
    (values, shifts): (&[f64], &[Faces]),
) -> Result<Vec<f64>, Failure> {
    let (description, cells, brick) =
        (&setting.case.description, &setting.carrier.model.field.cells, &corners.brick);
    let mut inlets = [None; 6];
    for (account, side) in (description.wells.len()..).zip(&setting.case.flow.description.boundaries) {
        let is_open = side.flux.as_ref().is_none_or(|flux| flux.as_uniform() != Some(0.0));
        side.at.number().into_iter().filter(|_| is_open).for_each(|side| inlets[side] = Some(account));
    }
    // The place and the weight of each point of each cell, and its foot.
    let mut points: Vec<(Point, f64, Foot)> = Vec::new();
    for (&cell, shift) in cells.iter().zip(shifts) {
        let (at, cuts) =
            (corners.lattice.indices(cell), flux_at(shift, [0.5; 3]).map(|shift| shift.rem_euclid(1.0)));
        for (piece, point) in
            (0..corners.count().pow(2)).map(|number| (number / corners.count(), number % corners.count()))
        {
            let (mut place, mut weight) = (brick.place(point, Brick::GAUSS), 1.0 / corners.count() as f64);
            for (bit, &axis) in brick.axes.iter().enumerate() {
                let (from, width) =
                    if piece >> bit & 1 == 0 { (0.0, cuts[axis]) } else { (cuts[axis], 1.0 - cuts[axis]) };
                (place[axis], weight) = (from + width * place[axis], weight * width);
            }
            let moved = flux_at(shift, place);
            points.push((
                place,
                weight,
                locate(
                    corners,
                    &inlets,
                    std::array::from_fn(|axis| at[axis] as f64 + place[axis] - moved[axis]),
                ),
            ));
        }
    }

    let mut wanted: Vec<u64> = points
        .iter()
        .filter_map(|own| if let Foot::Inside(cell, _) = own.2 { Some(cell) } else { None })
        .collect();
    wanted.sort_unstable();
    wanted.dedup();
    // All cells are active, so every rank's share of them has no gaps.
    let directory = Directory::new(setting.communicator, corners.lattice.cells());
    let fetched = directory
        .plan(&wanted)
        .fetch(&directory.plan(cells).deliver(values, corners.count()), corners.count());
    let outside = points.iter().filter_map(|own| {
        if let Foot::Outside(account, point) = own.2 { Some((account, point)) } else { None }
    });
    let mut entering = setting.inlet_values(solute, outside, step.middle(), step)?.into_iter();

    let mut means = vec![0.0; values.len()];
    for (own, points) in means.chunks_mut(corners.count()).zip(points.chunks(corners.count().pow(2))) {
        for (place, weight, foot) in points {
            let value = match foot {
                Foot::Outside(..) => entering.next().expect("each has a value"),
                Foot::Inside(cell, there) => {
                    let old = &fetched[corners.count() * wanted.partition_point(|other| other < cell)..]
                        [..corners.count()];
                    old.iter()
                        .zip(brick.basis(*there, [1.0; 3]))
                        .map(|(value, function)| value * function[0])
                        .sum()
                }
            };
            own.iter_mut()
                .zip(brick.basis(*place, [1.0; 3]))
                .for_each(|(mean, function)| *mean += weight * value * function[0]);
        }
    }
    Ok(means)
}
