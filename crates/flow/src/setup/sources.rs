//! Wells and open boundaries from a case.

use fissura_case::schema::{Description, WellKind};
use fissura_case::{Case, Property};
use fissura_mesh::Grid;
use fissura_parallel::Failure;
use fissura_physics::{Fluid, WATER};

use super::domain::Domain;
use super::network::Slot;
use super::properties::along_axes;
use super::refused;
use super::sampler::Sampler;
use crate::boundaries::{Condition, OpenFace};
use crate::wells::{Completion, Well};

/// A well of the case in one copy of the grid, with every cell that it passes.
pub(super) struct WellColumn {
    entry: usize,
    copy: [u64; 2],
    pub cells: Vec<u64>,
}

pub(super) fn well_columns<'a>(
    description: &'a Description,
    grid: &'a Grid,
) -> impl Iterator<Item = WellColumn> + 'a {
    let (counts, [across, along]) = (description.grid.counts(), description.grid.copies());
    (0..across * along).map(move |copy| [copy % across, copy / across]).flat_map(move |copy| {
        description.wells.iter().enumerate().map(move |(entry, well)| {
            let [i, j] =
                [0, 1].map(|axis| well.column.get(axis).map_or(0, |at| at - 1) + copy[axis] * counts[axis]);
            let layers = well.layers.as_ref().map_or(0..counts[2], |layers| layers[0] - 1..layers[1]);
            WellColumn { entry, copy, cells: layers.map(|k| grid.number([i, j, k])).collect() }
        })
    })
}

/// A well that has a completion on this rank.
pub(crate) struct LocalWell {
    pub well: Well,
    /// Among all wells.
    pub number: usize,
    /// The owner of its top completion holds its row of the Jacobian.
    pub is_owned: bool,
    /// Its own diagonal entry, if it is owned.
    pub diagonal: Option<Slot>,
    /// For each completion: the entry in the cell's row, and that in the well's, where this rank has them.
    pub slots: Vec<[Option<Slot>; 2]>,
}

pub(crate) struct Sources {
    /// The names of all wells, and whether each injects.
    pub all_wells: Vec<(String, bool)>,
    pub wells: Vec<LocalWell>,
    pub faces: Vec<OpenFace>,
    /// Nothing is compressible and nothing fixes a pressure, so only differences of pressure are defined.
    pub is_floating: bool,
}

impl Sources {
    /// `permeability` covers the owned cells and the ghosts.
    pub(super) fn new(
        sampler: &Sampler,
        domain: &Domain,
        permeability: &[Vec<f64>; 3],
    ) -> Result<Self, Failure> {
        let (Sampler { case, description, communicator, .. }, grid) = (sampler, &sampler.grid);
        let (mut all_wells, mut wells, mut has_flow, mut outcome) =
            (Vec::new(), Vec::new(), Vec::new(), Ok(()));
        for (number, column) in well_columns(description, grid).enumerate() {
            let given = &description.wells[column.entry];
            let [across, along] = column.copy.map(|copy| copy + 1);
            let name = if column.copy == [0, 0] {
                given.name.clone()
            } else {
                format!("{}#{across}-{along}", given.name)
            };
            all_wells.push((name, given.kind == WellKind::Injector));
            let is_here = column.cells.iter().any(|&cell| domain.owned_index(cell).is_some());
            match is_here.then(|| well(sampler, domain, permeability, &column)).transpose() {
                Ok(found) => {
                    has_flow.push(f64::from(
                        found
                            .iter()
                            .flat_map(|well| &well.completions)
                            .any(|completion| completion.index > 0.0),
                    ));
                    wells.extend(found.map(|well| {
                        let is_owned = well.completions[0].cell < domain.owned.len();
                        LocalWell { well, number, is_owned, diagonal: None, slots: Vec::new() }
                    }));
                }
                Err(failure) => outcome = outcome.and(Err(failure)),
            }
        }
        communicator.agree(outcome)?;
        if let Some(number) = communicator.sum_each(&has_flow).iter().position(|&ranks| ranks == 0.0) {
            let cause =
                format!("well {} has no completion in an active, permeable cell", all_wells[number].0);
            let key = format!("wells.{}.column", number % description.wells.len());
            return Err(refused(
                case.error(&key, cause).help("check `column` and `layers`, which count from 1"),
            ));
        }

        let rocks = description
            .blocks
            .iter()
            .map(|blocks| blocks.compressibility)
            .chain([description.continuum().0.compressibility]);
        let is_floating = rocks
            .chain([description.water.compressibility, description.oil.compressibility])
            .all(|rate| rate.si == 0.0)
            && description.wells.iter().all(|well| well.bhp.is_none())
            && description.boundaries.iter().all(|boundary| boundary.pressure.is_none());
        let mut sources =
            Self { all_wells, wells, faces: open_faces(sampler, domain, permeability)?, is_floating };
        sources.check_faces(sampler)?;
        Ok(sources)
    }

    /// Gives each open face its value at a time.
    pub fn set_time(&mut self, case: &Case, fluids: &[Fluid; 2], time: f64) {
        for face in &mut self.faces {
            let given = &case.description.boundaries[face.boundary];
            face.condition =
                match (&given.pressure, &given.flux) {
                    (Some(pressure), _) => {
                        let below = given.datum.map_or(0.0, |datum| face.centre[2] - datum.si);
                        Condition::Pressure(fluids[WATER].hydrostatic(
                            value(pressure, face.centre, time),
                            case.description.gravity.si * below,
                        ))
                    }
                    (None, flux) => {
                        Condition::Flux(flux.as_ref().map_or(0.0, |flux| value(flux, face.centre, time)))
                    }
                };
        }
    }

    fn check_faces(&mut self, sampler: &Sampler) -> Result<(), Failure> {
        let Sampler { case, description, communicator, .. } = sampler;
        let (mut counts, mut net, mut gross, mut outcome) =
            (vec![0.0; description.boundaries.len()], 0.0, 0.0, Ok(()));
        for face in &self.faces {
            let given = &description.boundaries[face.boundary];
            let pressure = given.pressure.as_ref().map_or(0.0, |pressure| value(pressure, face.centre, 0.0));
            let flux = given.flux.as_ref().map_or(0.0, |flux| value(flux, face.centre, 0.0));
            if !(pressure + flux).is_finite() {
                let cause = format!("the formula has no finite value at {:?}", face.centre);
                outcome =
                    outcome.and(Err(refused(case.error(&format!("boundaries.{}", face.boundary), cause))));
            }
            counts[face.boundary] += 1.0;
            (net, gross) = (net + flux * face.area, gross + flux.abs() * face.area);
        }
        communicator.agree(outcome)?;
        if let Some(empty) = communicator.sum_each(&counts).iter().position(|&count| count == 0.0) {
            return Err(refused(
                case.error(&format!("boundaries.{empty}.at"), "no active, permeable cell lies on this side"),
            ));
        }
        for LocalWell { well, .. } in self.wells.iter().filter(|well| well.is_owned) {
            let rate = well.rate_limit.unwrap_or(0.0);
            (net, gross) = (net + well.direction * rate, gross + rate);
        }
        let [net, gross] = communicator.sum([net, gross]);
        if self.is_floating && net.abs() > 1e-9 * gross {
            let cause = format!(
                "nothing is compressible, yet the given rates put in {net:e} m3/s more than they take out"
            );
            let key = if description.wells.is_empty() { "boundaries" } else { "wells" };
            return Err(refused(
                case.error(key, cause)
                    .help("balance the rates, give a well a `bhp`, or give a compressibility"),
            ));
        }
        Ok(())
    }
}

fn value<D>(property: &Property<D>, [x, y, z]: [f64; 3], time: f64) -> f64 {
    match property {
        Property::Formula(formula) => formula.evaluate(&[x, y, z, time]),
        other => other.as_uniform().unwrap_or(f64::NAN),
    }
}

fn well(
    sampler: &Sampler,
    domain: &Domain,
    permeability: &[Vec<f64>; 3],
    column: &WellColumn,
) -> Result<Well, Failure> {
    let (Sampler { case, description, .. }, grid) = (sampler, &sampler.grid);
    let given = &description.wells[column.entry];
    let (mut completions, mut top) = (Vec::new(), None);
    for (number, cell) in column.cells.iter().filter_map(|&number| Some((number, domain.index(number)?))) {
        let index = grid.well_index(number, 2, along_axes(permeability, cell), given.radius.si, given.skin.si).ok_or_else(|| {
            let cause = format!("well {} is too wide for cell {}: ln(r0 / radius) + skin is not positive", given.name, grid.label(number));
            let help = "Peaceman's r0 is about a fifth of the cell's width; use a smaller radius, a higher skin or wider cells";
            refused(case.error(&format!("wells.{}.radius", column.entry), cause).help(help))
        })?;
        let depth = grid.centre(number)[2];
        completions.push(Completion {
            cell,
            index,
            fall: description.gravity.si * (depth - *top.get_or_insert(depth)),
            head: 0.0,
        });
    }
    let direction = if given.kind == WellKind::Injector { 1.0 } else { -1.0 };
    Ok(Well::new(direction, given.rate.map(|rate| rate.si), given.bhp.map(|bhp| bhp.si), completions))
}

fn open_faces(
    sampler: &Sampler,
    domain: &Domain,
    permeability: &[Vec<f64>; 3],
) -> Result<Vec<OpenFace>, Failure> {
    let (description, grid) = (sampler.description, &sampler.grid);
    let mut faces = Vec::new();
    for (boundary, given) in description.boundaries.iter().enumerate() {
        for (cell, face) in sampler.open_faces(boundary, &given.at, &domain.owned)? {
            let (number, centre) = (domain.owned[cell], face.centre);
            let transmissibility = face.half(along_axes(permeability, cell));
            if transmissibility > 0.0 {
                faces.push(OpenFace {
                    cell,
                    boundary,
                    centre,
                    area: face.area,
                    transmissibility,
                    fall: description.gravity.si * (grid.centre(number)[2] - centre[2]),
                    condition: Condition::Flux(0.0),
                    outside_saturation: given.water_saturation.map(|saturation| saturation.si),
                });
            }
        }
    }
    Ok(faces)
}
