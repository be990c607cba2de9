//! Wells and open boundaries from a case.

use fissura_case::schema::{WellKind, WellPeriod};
use fissura_case::{Case, Property};
use fissura_parallel::Failure;
use fissura_physics::{Fluid, WATER};

use super::continuum::Continuum;
use super::domain::Domain;
use super::media::Media;
use super::properties::along_axes;
use super::refused;
use super::sampler::Sampler;
use super::wells::{LocalWell, Volumes, duty, well_paths};
use crate::boundaries::{Condition, OpenFace};

pub(crate) struct Sources {
    /// The names of all wells.
    pub all_wells: Vec<String>,
    /// For each well of the case, which all its copies share.
    periods: Vec<Vec<WellPeriod>>,
    /// The middle of the step under way.
    time: f64,
    pub wells: Vec<LocalWell>,
    pub faces: Vec<OpenFace>,
    /// Nothing is compressible and nothing fixes a pressure, so only differences of pressure are defined.
    pub is_floating: bool,
    /// Whether any well, on any rank, has a limit in reservoir volumes; or a completion in blocks.
    pub needs_mean_pressure: bool,
    pub reaches_blocks: bool,
}

impl Sources {
    /// `permeability` covers the owned cells and the ghosts.
    pub(super) fn new(
        sampler: &Sampler,
        domain: &Domain,
        (permeability, continua): (&[Vec<f64>; 3], &[Continuum]),
        media: &Media,
    ) -> Result<Self, Failure> {
        let Sampler { case, description, communicator, .. } = sampler;
        let (mut all_wells, mut wells, mut has_flow, mut outcome) =
            (Vec::new(), Vec::new(), Vec::new(), Ok(()));
        for (number, path) in well_paths(sampler).enumerate() {
            let (name, [across, along]) =
                (&description.wells[path.entry].name, path.copy.map(|copy| copy + 1));
            all_wells.push(if path.copy == [0, 0] {
                name.clone()
            } else {
                format!("{name}#{across}-{along}")
            });
            let is_here = path.cells.iter().any(|&cell| domain.owned_index(cell).is_some());
            match is_here
                .then(|| LocalWell::new((sampler, domain), (permeability, continua), &path, number))
                .transpose()
            {
                Ok(found) => {
                    has_flow.push(f64::from(found.iter().any(LocalWell::is_permeable)));
                    let is_own = |completion: &crate::wells::Completion| completion.cell < domain.owned.len();
                    wells.extend(found.filter(|local| local.well.completions.iter().any(is_own)));
                }
                Err(failure) => outcome = outcome.and(Err(failure)),
            }
        }
        communicator.agree(outcome)?;
        if let Some(number) = communicator.sum_each(&has_flow).iter().position(|&ranks| ranks == 0.0) {
            let cause = format!("well {} has no completion in an active, permeable cell", all_wells[number]);
            let entry = number % description.wells.len();
            let (key, help) = match (&description.wells[entry].column, description.wells[entry].at) {
                (_, Some(_)) => ("at", "check its point and its depths"),
                (column, None) => (
                    if column.is_some() { "column" } else { "completions" },
                    "check its cells, which count from 1",
                ),
            };
            return Err(refused(case.error(&format!("wells.{entry}.{key}"), cause).help(help)));
        }

        let periods: Vec<_> = description.wells.iter().map(|well| well.periods()).collect();
        let limits = || periods.iter().flatten().map(|period| period.limits);
        let rocks = description
            .blocks
            .iter()
            .flat_map(|blocks| blocks.compressibility.as_slice())
            .chain(description.continuum().0.compressibility.as_slice());
        let is_floating = rocks
            .map(|rate| rate.si)
            .chain(media.fluids().iter().map(|fluid| fluid.compressibility))
            .all(|rate| rate == 0.0)
            && limits().all(|limits| limits.pressure.is_none())
            && description.boundaries.iter().all(|boundary| boundary.pressure.is_none());
        let sources = Self {
            all_wells,
            time: 0.0,
            wells,
            faces: open_faces(sampler, domain, permeability)?,
            is_floating,
            needs_mean_pressure: limits()
                .any(|limits| limits.reservoir.is_some() || limits.voidage.is_some()),
            reaches_blocks: description
                .wells
                .iter()
                .flat_map(|well| &well.completions)
                .any(|completion| completion.blocks),
            periods,
        };
        sources.check_faces(sampler, Volumes { surface: media.surface, reservoir: [1.0; 2] })?;
        Ok(sources)
    }

    /// What governs a well in the step under way.
    pub(crate) fn period(&self, well: usize) -> &WellPeriod {
        period_at(&self.periods[well % self.periods.len()], self.time)
    }

    /// Whether a well injects now. A boundary has no answer.
    pub(crate) fn injects(&self, source: usize) -> Option<bool> {
        (source < self.all_wells.len()).then(|| self.period(source).kind == WellKind::Injector)
    }

    /// Whether a well is of a kind at any time.
    pub(crate) fn is_ever(&self, well: usize, kind: WellKind) -> bool {
        self.periods[well % self.periods.len()].iter().any(|period| period.kind == kind)
    }

    /// Gives each well its completions and limits at a time.
    pub(crate) fn set_wells(&mut self, time: f64, volumes: Volumes) {
        self.time = time;
        for local in &mut self.wells {
            local.set(period_at(&self.periods[local.number % self.periods.len()], time), time, volumes);
        }
    }

    /// Gives each open face its value at a time.
    pub(crate) fn set_time(&mut self, case: &Case, fluids: &[Fluid; 2], time: f64) {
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

    fn check_faces(&self, sampler: &Sampler, volumes: Volumes) -> Result<(), Failure> {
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
            return Err(sampler.no_open_face(empty));
        }
        let (faces, copies) =
            (communicator.sum([net, gross]), description.grid.copies().iter().product::<u64>() as f64);
        let changes = self.periods.iter().flat_map(|periods| &periods[1..]).map(|period| period.from);
        for time in [0.0].into_iter().chain(changes).filter(|_| self.is_floating) {
            let duties = self.periods.iter().map(|periods| duty(period_at(periods, time), volumes));
            let [net, gross] = duties.fold(faces, |[net, gross], duty| {
                let rate = copies * duty.rate_limit.unwrap_or(0.0);
                [net + duty.direction * rate, gross + rate]
            });
            if net.abs() > 1e-9 * gross {
                let cause = format!(
                    "nothing is compressible, yet the given rates put in {net:e} m3/s more than they take out"
                );
                let key = if description.wells.is_empty() { "boundaries" } else { "wells" };
                let help = "balance the rates, give a well a `bhp`, or give a compressibility";
                return Err(refused(case.error(key, cause).help(help)));
            }
        }
        Ok(())
    }
}

fn period_at(periods: &[WellPeriod], time: f64) -> &WellPeriod {
    &periods[periods.partition_point(|period| period.from <= time).saturating_sub(1)]
}

fn value<D>(property: &Property<D>, [x, y, z]: [f64; 3], time: f64) -> f64 {
    match property {
        Property::Formula(formula) => formula.evaluate(&[x, y, z, time]),
        other => other.as_uniform().unwrap_or(f64::NAN),
    }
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
