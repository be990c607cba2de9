//! The flows of the last two pressure steps, in the fractures and in the blocks, and their extrapolation.
//!
//! With the repaired first-order coupling the pressure equation is `div(U + <u>) = f`, so the carrier's flow is
//! that of the fractures and the blocks together.

use std::rc::Rc;

use fissura_case::schema::miscible::Coupling;
use fissura_diffusion::{Brick, Drive, Faces, Lattice, Row, Solve, flux_at};
use fissura_mesh::Point;
use fissura_mesh::vector::moved;
use fissura_parallel::Failure;
use fissura_petsc::{Inverse, Method, Sparse};

use super::corners::Corners;
use crate::setup::properties::along_axes;
use crate::single_phase::carrier::Flows;
use crate::single_phase::families::Family;
use crate::transport::media::Survey;
use crate::transport::{Setting, mixture};

/// Factorises a matrix of this rank's own. Collective, as is each solve.
pub(super) fn factorise<'a>(
    setting: &Setting<'a>,
    mut rows: Vec<Row>,
) -> Result<Solve<'a, Failure>, Failure> {
    let (first, count) = (setting.communicator.count_before(rows.len() as u64), rows.len());
    rows.iter_mut().for_each(|row| row.sort_unstable_by_key(|entry| entry.0));
    let placed = |row: Row| row.into_iter().map(|(column, entry)| (first + column as u64, entry)).collect();
    let matrix =
        Sparse::new(setting.petsc, setting.communicator, rows.into_iter().map(placed).collect(), count)?;
    let inverse = Inverse::new(matrix, "blocks", Method::Apart)?;
    Ok(Box::new(move |right| Ok(inverse.times(right)?)))
}

/// A family that is meshed whole. It has a block at each Gauss point of each cell that has it.
pub(super) struct Whole {
    pub index: usize,
    pub lattice: Rc<Lattice>,
    /// Those cells, each with the family's share of it and its mobilities.
    cells: Vec<(usize, f64, Point)>,
    is_permeable: bool,
}

/// What the fluid's viscosity and density depend on. For each solute: the mean in each owned cell, and then the
/// nodes of each family's blocks.
pub(super) type Snapshot = Vec<Vec<Vec<f64>>>;

#[derive(Clone)]
pub(super) struct Level {
    pub time: f64,
    pub flows: Flows,
    /// For each family that is permeable, the fluxes in its blocks' cells.
    pub blocks: Vec<Option<Vec<Faces>>>,
}

impl Level {
    /// Along the straight line from an older level.
    pub(super) fn extrapolated(&self, older: Option<&Self>, time: f64) -> Self {
        let (mut level, Some(older)) = (self.clone(), older) else { return self.clone() };
        let weight = (time - self.time) / (self.time - older.time);
        let onward = |own: &mut [f64], old: &[f64]| {
            own.iter_mut().zip(old).for_each(|(own, old)| *own += weight * (*own - old))
        };
        onward(&mut level.flows.passages, &older.flows.passages);
        onward(&mut level.flows.openings, &older.flows.openings);
        onward(&mut level.flows.wells, &older.flows.wells);
        for (own, old) in level.blocks.iter_mut().flatten().zip(older.blocks.iter().flatten()) {
            onward(own.as_flattened_mut().as_flattened_mut(), old.as_flattened().as_flattened());
        }
        level
    }
}

/// What the flows need of the rock.
pub(super) struct Ground {
    pub families: Vec<Whole>,
    /// Of the flow that the carrier solves for, in each local cell.
    mobilities: [Vec<f64>; 3],
}

impl Ground {
    /// `mobilities` are the fractures'. Collective.
    pub(super) fn new(
        setting: &mut Setting,
        survey: &mut Survey,
        mut mobilities: [Vec<f64>; 3],
    ) -> Result<Self, Failure> {
        let (description, flow, field) =
            (&setting.case.description, &setting.case.flow.description, &setting.carrier.model.field);
        let (is_repaired, fractures, mut families) =
            (description.solver.coupling == Coupling::FirstOrder, mobilities.clone(), Vec::new());
        for (index, given) in
            description.blocks.iter().enumerate().filter(|own| description.meshes_whole(own.1))
        {
            let table = (&format!("blocks.{index}")[..], &flow.blocks[index]);
            let Family { members, fractions, medium, .. } =
                Family::new(survey.properties, (flow, &field.fluid), table, &survey.domain.local())?;
            for (all, own) in mobilities.iter_mut().zip(&medium.mobilities).filter(|_| is_repaired) {
                all.iter_mut()
                    .zip(own)
                    .zip(&fractions)
                    .for_each(|((all, own), fraction)| *all += fraction * own);
            }
            let sizes =
                given.size.iter().flat_map(|size| size.as_slice()).filter_map(|size| size.as_uniform());
            let sizes: Vec<f64> = sizes.cycle().take(given.directions()).collect();
            let owned = members.iter().map(|member| member.cell).filter(|&cell| cell < field.cells.len());
            families.push(Whole {
                index,
                lattice: Rc::new(Lattice::new(
                    &sizes,
                    given.cells.unwrap_or(1),
                    given.grading.unwrap_or(1.0),
                )),
                cells: owned
                    .map(|cell| (cell, fractions[cell], along_axes(&medium.mobilities, cell)))
                    .collect(),
                is_permeable: given.is_permeable(),
            });
        }
        let share = |cell: usize| {
            std::array::from_fn(|axis| fractures[axis][cell] / (mobilities[axis][cell] + f64::MIN_POSITIVE))
        };
        setting.carrier.shares = is_repaired.then(|| (0..fractures[0].len()).map(share).collect());
        Ok(Self { families, mobilities })
    }

    /// The Darcy flux on each owned cell's faces.
    pub(super) fn fluxes(setting: &Setting, corners: &Corners, flows: &Flows) -> Vec<Faces> {
        let areas = corners.lattice.spacing().map(|width| corners.lattice.cell_volume() / width);
        let per_area = |own: Faces| std::array::from_fn(|axis| own[axis].map(|flow| flow / areas[axis]));
        setting.carrier.along_axes(flows).into_iter().map(per_area).collect()
    }

    /// The flows at a time. Without a snapshot the fluid is clean. Collective.
    pub(super) fn level(
        &self,
        setting: &mut Setting,
        corners: &Corners,
        time: f64,
        snapshot: Option<&Snapshot>,
    ) -> Result<Level, Failure> {
        setting
            .solve_flow(time, |solute, cell| snapshot.map_or(0.0, |snapshot| snapshot[solute][0][cell]))?;
        let (description, flows) = (&setting.case.description, setting.carrier.flows.clone());
        let (traces, weight) =
            (Self::fluxes(setting, corners, &flows), description.fluid.density.si * description.gravity.si);
        let mut blocks = Vec::new();
        for (place, family) in self.families.iter().enumerate() {
            let nodes = family.lattice.nodes();
            let drive = |member: usize| {
                let (cell, _, mobilities) = family.cells[member / corners.count()];
                let own = |solute: &Vec<Vec<f64>>| {
                    family.lattice.cell_means(&solute[1 + place][member * nodes..][..nodes]).collect()
                };
                let inside: Vec<Vec<f64>> = snapshot.into_iter().flatten().map(own).collect();
                let [viscosity, density] =
                    mixture::relative(description, |solute| snapshot.map_or(0.0, |all| all[solute][0][cell]));
                let fluid = |within: usize| {
                    let own = mixture::relative(description, |solute| inside[solute][within]);
                    [own[0], weight * (own[1] - density)]
                };
                let flux =
                    flux_at(&traces[cell], corners.brick.place(member % corners.count(), Brick::GAUSS));
                let slope = std::array::from_fn(|axis| {
                    viscosity * flux[axis] / (self.mobilities[axis][cell] + f64::MIN_POSITIVE)
                });
                Drive { mobilities, slope, fluids: (0..family.lattice.cell_count()).map(fluid).collect() }
            };
            let drives = || (0..family.cells.len() * corners.count()).map(drive).collect::<Vec<_>>();
            blocks.push(
                family
                    .is_permeable
                    .then(|| family.lattice.darcy(&drives(), &|rows| factorise(setting, rows)))
                    .transpose()?,
            );
        }
        Ok(Level { time, flows, blocks })
    }

    /// The part of the carrier's flux that passes through the blocks, at each Gauss point.
    pub(crate) fn drifts(&self, setting: &Setting, corners: &Corners, level: &Level) -> Vec<Point> {
        let mut drifts = vec![[0.0; 3]; corners.nodes.len()];
        for (family, flows) in
            self.families.iter().zip(&level.blocks).filter(|_| setting.carrier.shares.is_some())
        {
            for (member, own) in
                flows.iter().flat_map(|flows| flows.chunks(family.lattice.cell_count()).enumerate())
            {
                let (cell, fraction, _) = family.cells[member / corners.count()];
                let drift = &mut drifts[cell * corners.count() + member % corners.count()];
                *drift = moved(*drift, fraction, family.lattice.mean_flux(own));
            }
        }
        drifts
    }
}
