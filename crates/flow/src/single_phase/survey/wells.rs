//! The wells of a case: their completions, with the indices of Peaceman (1983), and their controls as potentials.

use fissura_case::schema::WellKind;
use fissura_case::schema::single_phase::{Change, Well as Given};
use fissura_parallel::Failure;

use super::Survey;
use crate::setup::properties::along_axes;
use crate::setup::refused;
use crate::single_phase::from_head;
use crate::single_phase::wells::{Completion, Control, Well};

impl Survey<'_, '_> {
    /// `mobilities` are the fractures'. Collective.
    pub(crate) fn wells(
        &self,
        mobilities: &[Vec<f64>; 3],
        layers: usize,
    ) -> Result<(Vec<Well>, Vec<Completion>), Failure> {
        let Self { description, properties, grid, domain, .. } = self;
        let (gravity, mut completions, mut outcome) = (description.gravity.si, Vec::new(), Ok(()));
        let (mut heights, mut indices) =
            (vec![f64::MIN; description.wells.len()], vec![0.0; description.wells.len()]);
        let places: Vec<_> = description.wells.iter().map(|well| Some((well.at?, well.depths))).collect();
        let pierced = properties.pierced(&domain.owned, &places);
        for ((well, given), cells) in description.wells.iter().enumerate().zip(pierced) {
            let (cells, radius) = (self.completed(given, cells), given.radius.unwrap_or_default().si);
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
        let well = |number: usize| self.well(number, indices[number], -heights[number]);
        Ok(((0..indices.len()).map(well).collect::<Result<_, _>>()?, completions))
    }

    /// Adds the cells of a well's `layers` to those that it pierces, and then the mapped fractures that it meets in any.
    /// Each has its share of a whole completion.
    fn completed(&self, given: &Given, mut cells: Vec<(u64, f64)>) -> Vec<(u64, f64)> {
        let grid = self.grid;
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
        cells
    }

    /// `index` is that of all its completions, and `depth` that of the top one.
    fn well(&self, number: usize, index: f64, depth: f64) -> Result<Well, Failure> {
        let (Self { description, properties, fluid, .. }, key) = (self, format!("wells.{number}"));
        let (given, gravity) = (&description.wells[number], description.gravity.si);
        if index <= 0.0 {
            return Err(refused(properties.case.error(
                &key,
                format!("well {} has no completion in an active, permeable cell", given.name),
            )));
        }
        let control = |change: Change| {
            let limit = change.bhp.map(|bhp| self.potential(&key, bhp.si)).transpose()?;
            let limit = limit.or(change.head.map(|head| from_head(fluid, gravity, head.si, depth)));
            Ok(Control { from: change.from.si, rate: change.rate.map(|rate| rate.si), limit })
        };
        let level = given
            .casing_radius
            .map(|radius| std::f64::consts::PI * radius.si.powi(2) / (fluid.density * gravity));
        Ok(Well {
            sign: if given.kind == WellKind::Producer { 1.0 } else { -1.0 },
            controls: given.changes().map(control).collect::<Result<_, Failure>>()?,
            storage: level.unwrap_or(given.storage.unwrap_or_default().si),
            index,
            depth,
        })
    }
}
