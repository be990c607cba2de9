//! Reads a case's initial state, wells, sides and sources for this rank's cells.

use fissura_case::Property;
use fissura_case::schema::WellKind;
use fissura_case::schema::single_phase::Description;
use fissura_diffusion::Fluid;
use fissura_mesh::Grid;
use fissura_parallel::Failure;

use super::Source;

use super::graph::Outlet;
use super::wells::{Completion, Control, Well};
use crate::setup::domain::Domain;
use crate::setup::properties::{Allowed, Properties, along_axes};
use crate::setup::refused;

/// All that set-up reads from.
pub(super) struct Survey<'b, 'a> {
    pub description: &'a Description,
    pub properties: &'b mut Properties<'a>,
    pub grid: &'b Grid,
    pub domain: &'b Domain,
    pub fluid: &'b Fluid,
}

impl Survey<'_, '_> {
    fn potential(&self, key: &str, pressure: f64) -> Result<f64, Failure> {
        let (potential, [low, high]) = (self.fluid.potential(pressure), self.fluid.range());
        if low < potential && potential <= high {
            return Ok(potential);
        }
        let help = "a gas needs a positive pressure within its table, and a liquid one near fluid.reference_pressure";
        Err(refused(
            self.properties
                .case
                .error(key, format!("the fluid's law does not hold at {pressure:e} Pa"))
                .help(help),
        ))
    }

    /// The potentials of the owned cells at the start: of the fractures, or of the blocks. Collective.
    pub fn start(&mut self, is_of_blocks: bool) -> Result<Vec<f64>, Failure> {
        let (Self { description, grid, domain, fluid, .. }, gravity) = (&*self, self.description.gravity.si);
        let (grid, cells, fluid) = (*grid, &domain.owned, *fluid);
        let Some(initial) = &description.initial else {
            // A steady gas must start somewhere above nothing.
            let place = grid.bounds.map_or_else(|| grid.centre(0), |bounds| bounds[0]);
            let given = description
                .boundaries
                .iter()
                .filter_map(|boundary| Some(boundary.pressure.as_ref()?.at(place, 0.0)));
            let highest = given
                .chain(description.wells.iter().filter_map(|well| Some(well.bhp?.si)))
                .fold(1e3, f64::max);
            // Wells alone must start between their limits, or Newton's method opens and shuts them in turn.
            let limit = |well: &fissura_case::schema::single_phase::Well| {
                let by_head = well.head.map(|head| super::from_head(fluid, gravity, head.si, place[2]));
                well.bhp.map(|bhp| fluid.potential(bhp.si)).or(by_head)
            };
            let limits = description.wells.iter().filter_map(limit).map(|limit| [limit; 2]);
            let range = limits.reduce(|[low, high], [limit, _]| [low.min(limit), high.max(limit)]);
            let is_closed = description.boundaries.iter().all(|boundary| boundary.flux.is_some());
            let start = match range.filter(|[low, high]| is_closed && low < high && *low > fluid.range()[0]) {
                Some([low, high]) => 0.5 * (low + high),
                None if fluid.is_liquid() => 0.0,
                None => self.potential("boundaries", highest)?,
            };
            return Ok(vec![start; cells.len()]);
        };
        let (key, given) = match (&initial.block_pressure, &initial.pressure, &initial.head) {
            (Some(given), ..) if is_of_blocks => ("initial.block_pressure", given.bare()),
            (_, Some(given), _) => ("initial.pressure", given.bare()),
            (_, _, head) => ("initial.head", head.as_ref().map_or(Property::uniform(0.0), Property::bare)),
        };
        let datum = initial.datum.map_or(grid.top(), |datum| datum.si);
        let values = self.properties.sample(key, &given, cells, Allowed::PRESSURE)?;
        let potential = |(&cell, value): (&u64, f64)| match grid.centre(cell)[2] {
            depth if key == "initial.head" => Ok(super::from_head(fluid, gravity, value, depth)),
            depth if given.as_uniform().is_some() => {
                Ok(fluid.hydrostatic(self.potential(key, value)?, gravity * (depth - datum)))
            }
            _ => self.potential(key, value),
        };
        self.properties.communicator.agree(cells.iter().zip(values).map(potential).collect())
    }

    /// `mobilities` are the fractures'. Collective.
    pub fn wells(
        &self,
        mobilities: &[Vec<f64>; 3],
        layers: usize,
    ) -> Result<(Vec<Well>, Vec<Completion>), Failure> {
        let Self { description, properties, grid, domain, fluid } = self;
        let (gravity, mut completions, mut outcome) = (description.gravity.si, Vec::new(), Ok(()));
        let (mut heights, mut indices) =
            (vec![f64::MIN; description.wells.len()], vec![0.0; description.wells.len()]);
        let places: Vec<_> = description.wells.iter().map(|well| Some((well.at?, well.depths))).collect();
        let pierced = properties.pierced(&domain.owned, &places);
        for ((well, given), mut cells) in description.wells.iter().enumerate().zip(pierced) {
            let [i, j] = [0, 1]
                .map(|axis| given.column.as_ref().and_then(|column| column.get(axis)).map_or(0, |at| at - 1));
            if let Some([first, last]) = given.layers {
                cells.extend((first - 1..last).map(|k| (grid.number([i, j, k]), 1.0)));
            }
            let (at, radius) = (given.at.map(|at| at.map(|at| at.si)), given.radius.unwrap_or_default().si);
            if let Some(network) = &grid.network {
                let met = |&(cell, share): &(u64, f64)| {
                    network.met(cell, 2, at, radius).into_iter().map(move |met| (met, share))
                };
                cells.extend(cells.iter().flat_map(met).collect::<Vec<_>>());
            }
            for (number, share, cell) in cells
                .into_iter()
                .filter_map(|(number, share)| Some((number, share, domain.owned_index(number)?)))
            {
                let Some(index) =
                    grid.well_index(number, 2, along_axes(mobilities, cell), radius, given.skin.si)
                else {
                    let cause = format!(
                        "well {} is too wide for cell {}: ln(r0 / radius) + skin is not positive",
                        given.name,
                        grid.label(number)
                    );
                    let help = "use wider cells or a higher skin";
                    outcome = Err(refused(properties.case.error(&format!("wells.{well}"), cause).help(help)));
                    continue;
                };
                let (depth, index) = (grid.centre(number)[2], share * index);
                let height = -grid.centre(grid.host(number))[2];
                (heights[well], indices[well]) = (heights[well].max(height), indices[well] + index);
                completions.push(Completion { well, node: layers * cell, index, fall: gravity * depth });
            }
        }
        properties.communicator.agree(outcome)?;
        let (heights, indices) =
            (properties.communicator.max_each(&heights), properties.communicator.sum_each(&indices));
        completions.iter_mut().for_each(|completion| completion.fall += gravity * heights[completion.well]);
        let well = |(number, given): (usize, &fissura_case::schema::single_phase::Well)| {
            let (key, depth) = (format!("wells.{number}"), -heights[number]);
            if indices[number] <= 0.0 {
                return Err(refused(properties.case.error(
                    &key,
                    format!("well {} has no completion in an active, permeable cell", given.name),
                )));
            }
            let control = |change: fissura_case::schema::single_phase::Change| {
                let limit = change.bhp.map(|bhp| self.potential(&key, bhp.si)).transpose()?;
                let limit =
                    limit.or(change.head.map(|head| super::from_head(fluid, gravity, head.si, depth)));
                Ok(Control { from: change.from.si, rate: change.rate.map(|rate| rate.si), limit })
            };
            let level = given
                .casing_radius
                .map(|radius| std::f64::consts::PI * radius.si.powi(2) / (fluid.density * gravity));
            Ok(Well {
                sign: if given.kind == WellKind::Producer { 1.0 } else { -1.0 },
                controls: given.changes().map(control).collect::<Result<_, Failure>>()?,
                storage: level.unwrap_or(given.storage.unwrap_or_default().si),
                index: indices[number],
                depth,
            })
        };
        Ok((description.wells.iter().enumerate().map(well).collect::<Result<_, _>>()?, completions))
    }

    /// A flux enters the fractures, and a pressure holds for connected blocks too. Collective.
    pub fn outlets(
        &mut self,
        mobilities: &[[Vec<f64>; 3]],
        is_present: &[bool],
    ) -> Result<Vec<Outlet>, Failure> {
        let (description, grid, domain, mut outlets) = (self.description, self.grid, self.domain, Vec::new());
        for (boundary, given) in description.boundaries.iter().enumerate() {
            let before = outlets.len();
            let faces = match &given.leakage {
                Some(leakage) => {
                    outlets.extend(self.leakage(boundary, leakage, is_present)?);
                    Vec::new()
                }
                None => self.properties.open_faces(boundary, &given.at, &domain.owned)?,
            };
            for (cell, face) in faces {
                let (area, centre) = (face.area, face.centre);
                let fall = description.gravity.si * (grid.centre(domain.owned[cell])[2] - centre[2]);
                for (layer, mobility) in mobilities.iter().enumerate() {
                    let conductance = face.half(along_axes(mobility, cell));
                    let acts = self.acts_on(boundary, [cell, layer], layer == 0 || given.flux.is_none());
                    outlets.extend((acts && conductance > 0.0).then_some(Outlet {
                        node: mobilities.len() * cell + layer,
                        boundary,
                        centre,
                        area,
                        conductance,
                        fall,
                        value: 0.0,
                    }));
                }
            }
            if self.properties.communicator.count((outlets.len() - before) as u64) == 0 {
                return Err(self.properties.no_open_face(boundary));
            }
        }
        Ok(outlets)
    }

    /// `volumes` are what each owned cell has of the continuum. Collective.
    pub fn source(
        &mut self,
        (table, given): (&str, &Property<fissura_case::units::PerTime>),
        layer: usize,
        volumes: Vec<f64>,
    ) -> Result<Source, Failure> {
        let key = format!("{table}.source");
        let rates = self.properties.sample(&key, given, &self.domain.owned, Allowed::ANY)?;
        Ok(Source { key, layer, changing: given.changes_in_time().then(|| given.bare()), rates, volumes })
    }
}
