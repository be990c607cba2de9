//! The initial potentials. One pressure holds at the datum and is hydrostatic elsewhere; any other is taken as it is.

use fissura_case::Property;
use fissura_case::schema::single_phase::Well;
use fissura_parallel::Failure;

use super::Survey;
use crate::setup::properties::Allowed;
use crate::single_phase::from_head;

impl Survey<'_, '_> {
    /// Where Newton's method starts in a steady case without `[initial]`.
    fn guess(&self) -> Result<f64, Failure> {
        let (&Self { description, grid, fluid, .. }, gravity) = (self, self.description.gravity.si);
        // A steady gas must start somewhere above nothing.
        let place = grid.bounds.map_or_else(|| grid.centre(0), |bounds| bounds[0]);
        let given = description
            .boundaries
            .iter()
            .filter_map(|boundary| Some(boundary.pressure.as_ref()?.at(place, 0.0)));
        let highest =
            given.chain(description.wells.iter().filter_map(|well| Some(well.bhp?.si))).fold(1e3, f64::max);
        // Wells alone must start between their limits, or Newton's method opens and shuts them in turn.
        let limit = |well: &Well| {
            let by_head = well.head.map(|head| from_head(fluid, gravity, head.si, place[2]));
            well.bhp.map(|bhp| fluid.potential(bhp.si)).or(by_head)
        };
        let limits = description.wells.iter().filter_map(limit).map(|limit| [limit; 2]);
        let range = limits.reduce(|[low, high], [limit, _]| [low.min(limit), high.max(limit)]);
        let is_closed = description.boundaries.iter().all(|boundary| boundary.flux.is_some());
        match range.filter(|[low, high]| is_closed && low < high && *low > fluid.range()[0]) {
            Some([low, high]) => Ok(0.5 * (low + high)),
            None if fluid.is_liquid() => Ok(0.0),
            None => self.potential("boundaries", highest),
        }
    }

    /// The potentials of the owned cells at the start: of the fractures, or of the blocks. Collective.
    pub(crate) fn start(&mut self, is_of_blocks: bool) -> Result<Vec<f64>, Failure> {
        let (Self { description, grid, domain, fluid, .. }, gravity) = (&*self, self.description.gravity.si);
        let (grid, cells, fluid) = (*grid, &domain.owned, *fluid);
        let Some(initial) = &description.initial else {
            return Ok(vec![self.guess()?; cells.len()]);
        };
        let (key, given) = match (&initial.block_pressure, &initial.pressure, &initial.head) {
            (Some(given), ..) if is_of_blocks => ("initial.block_pressure", given.bare()),
            (_, Some(given), _) => ("initial.pressure", given.bare()),
            (_, _, head) => ("initial.head", head.as_ref().map_or(Property::uniform(0.0), Property::bare)),
        };
        let datum = initial.datum.map_or(grid.top(), |datum| datum.si);
        let values = self.properties.sample(key, &given, cells, Allowed::PRESSURE)?;
        let potential = |(&cell, value): (&u64, f64)| match grid.centre(cell)[2] {
            depth if key == "initial.head" => Ok(from_head(fluid, gravity, value, depth)),
            depth if given.as_uniform().is_some() => {
                Ok(fluid.hydrostatic(self.potential(key, value)?, gravity * (depth - datum)))
            }
            _ => self.potential(key, value),
        };
        self.properties.communicator.agree(cells.iter().zip(values).map(potential).collect())
    }
}
