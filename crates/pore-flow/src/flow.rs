//! The flow in all pores, with the case's boundaries.

use fissura_case::Property;
use fissura_parallel::{Communicator, Failure};
use fissura_petsc::Petsc;

use crate::Pores;
use crate::element::{Filling, SIMPSON, interpolate};
use crate::stokes::{Conditions, Data, Stokes, Velocity};

#[derive(Clone, Default)]
pub(crate) struct Flow {
    pub velocity: Velocity,
    /// At the corners.
    pub pressures: Vec<f64>,
}

/// Which slots the boundaries give, their values, and the load. Where a side meets a wall, the wall rules.
pub(crate) fn boundaries(filling: Filling, time: f64) -> Result<(Vec<bool>, Velocity, Velocity), Failure> {
    let (pores, slots) = (filling.pores, filling.pores.slots(0..filling.pores.counts[0]));
    let (mut is_given, mut given, mut load) =
        (vec![false; slots.len()], Velocity::zero(slots.clone()), Velocity::zero(slots));
    for (side, number) in (0..4).filter_map(|side| Some((side, pores.sides[side]?))) {
        let (entry, across) = (&pores.case.description.boundaries[number], side / 2);
        for (cell, place) in pores.along(side).flat_map(|cell| (0..3).map(move |place| (cell, place))) {
            let node = pores.face(cell, side)[place];
            let [x, y] = pores.place(node);
            let value = |given: Property<_>| match given.at([x, y, 0.0], time) {
                value if value.abs() < 1e30 => Ok(value),
                value => {
                    let cause =
                        format!("the value at {:?} and t = {time} s is {value:e}", [x as f32, y as f32]);
                    Err(Failure::input(pores.case.error(&format!("boundaries.{number}"), cause)))
                }
            };
            for (slot, along) in (2 * node..).zip(entry.velocity.iter().flatten()) {
                (is_given[slot], given[slot]) =
                    (true, value(along.bare())? * f64::from(!pores.is_held[slot]));
            }
            if let Some(pressure) = &entry.pressure {
                let inward = if side % 2 == 0 { 1.0 } else { -1.0 };
                load[2 * node + across] +=
                    inward * SIMPSON[place] * pores.widths(cell)[1 - across] * value(pressure.bare())?;
                is_given[2 * node + 1 - across] |= entry.straight;
            }
        }
    }
    for &cell in pores.open.iter().filter(|_| pores.case.description.pores.force.is_some()) {
        let nodes = pores.nodes(cell);
        filling
            .weight(cell)
            .iter()
            .enumerate()
            .for_each(|(slot, weight)| load[2 * nodes[slot / 2] + slot % 2] += weight);
    }
    Ok((is_given, given, load))
}

impl Flow {
    pub(crate) fn still(pores: &Pores) -> Self {
        Self {
            velocity: Velocity::zero(pores.slots(0..pores.counts[0])),
            pressures: vec![0.0; pores.corner_count()],
        }
    }

    /// Collective.
    pub(crate) fn new(
        petsc: &Petsc,
        communicator: &Communicator,
        filling: Filling,
        time: f64,
    ) -> Result<Self, Failure> {
        let ((is_given, given, load), columns) = (boundaries(filling, time)?, 0..filling.pores.counts[0]);
        let conditions =
            Conditions { columns, is_given: &|slot| is_given[slot], means: Vec::new(), is_enclosed: false };
        let data = Data { given, load: Some(load), targets: Vec::new(), divergence: &|_| 0.0 };
        let (velocity, pressures) = Stokes::new(petsc, communicator, filling, conditions)?.solve(data)?;
        Ok(Self { velocity, pressures })
    }

    pub(crate) fn fastest(&self) -> f64 {
        self.velocity.values.chunks(2).map(|node| node[0].hypot(node[1])).fold(0.0, f64::max)
    }

    /// Through a side of a cell (m3/s).
    pub(crate) fn inflow(&self, pores: &Pores, cell: usize, side: usize) -> f64 {
        let speeds = pores.face(cell, side).map(|node| self.velocity[2 * node + side / 2]);
        fissura_algebra::dot(&speeds, &SIMPSON)
            * pores.widths(cell)[1 - side / 2]
            * if side.is_multiple_of(2) { 1.0 } else { -1.0 }
    }

    pub(crate) fn velocity_at(&self, pores: &Pores, cell: usize, point: [f64; 2]) -> [f64; 2] {
        interpolate(&self.velocity.local(pores, cell), shares(pores, cell, point))
    }

    pub(crate) fn pressure_at(&self, pores: &Pores, cell: usize, point: [f64; 2]) -> f64 {
        let [along, across] = shares(pores, cell, point).map(|share| [1.0 - share, share]);
        let corners = pores.corners(cell);
        (0..4).map(|corner| along[corner / 2] * across[corner % 2] * self.pressures[corners[corner]]).sum()
    }
}

fn shares(pores: &Pores, cell: usize, point: [f64; 2]) -> [f64; 2] {
    let (low, widths) = (pores.low(cell), pores.widths(cell));
    [(point[0] - low[0]) / widths[0], (point[1] - low[1]) / widths[1]]
}
