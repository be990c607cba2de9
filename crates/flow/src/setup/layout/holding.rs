//! Loads the columns around some cells: their shapes, which cells are active, and what alters them.

use fissura_case::Property;
use fissura_case::schema::GridKind;
use fissura_case::units::Pure;
use fissura_mesh::{Element, Held, Shapes, Status};
use fissura_parallel::{Directory, Failure};

use crate::setup::properties::{Allowed, Properties};
use crate::setup::refused;

impl Properties<'_> {
    fn elements(&self, cells: &[u64]) -> Vec<Element> {
        Directory::new(self.communicator, self.grid.cells()).plan(cells).fetch(&self.layout.elements, 1)
    }

    /// The columns with all that they are joined to. Collective.
    fn widened(&self, mut columns: Vec<u64>) -> Vec<u64> {
        let ([nx, ny, _], count) = (self.grid.counts(), self.grid.columns());
        let mut beside = Vec::new();
        if self.grid.groups.is_some() {
            beside.extend(self.elements(&columns).iter().flat_map(Element::neighbours));
        }
        for &column in columns.iter().filter(|_| self.grid.groups.is_none()) {
            let (i, j) = (column % nx, column / nx);
            beside.extend(
                [(i > 0).then(|| column - 1), (i + 1 < nx).then_some(column + 1)].into_iter().flatten(),
            );
            beside.extend(
                [(j > 0).then(|| column - nx), (j + 1 < ny).then_some(column + nx)].into_iter().flatten(),
            );
        }
        let listed =
            self.connections().filter(|([cell, _], _)| columns.binary_search(&(cell % count)).is_ok());
        beside.extend(listed.map(|([_, other], _)| other % count));
        columns.extend(beside);
        columns.sort_unstable();
        columns.dedup();
        columns
    }

    /// Those that the case lists, in both directions.
    fn connections(&self) -> impl Iterator<Item = ([u64; 2], f64)> {
        self.layout.given.connections.iter().flat_map(|connection| {
            let [one, other] = connection.cells.map(|cell| self.grid.number(cell.map(|index| index - 1)));
            [[one, other], [other, one]].map(|cells| (cells, connection.transmissibility.si))
        })
    }

    /// Makes the grid answer for some columns, and for those up to `reach` faces away. Returns the active cells
    /// whose corners lay out of order. Collective.
    pub(crate) fn hold(&mut self, mut columns: Vec<u64>, reach: usize) -> Result<Vec<u64>, Failure> {
        let layout = self.layout.clone();
        columns.sort_unstable();
        columns.dedup();
        let columns = (0..reach).fold(columns, |columns, _| self.widened(columns));
        *self.grid.held() =
            Held { columns: columns.clone(), pinch: layout.given.pinch.clone(), ..Held::default() };
        let cells = self.grid.held_cells();
        self.grid.held().shapes = match layout.given.kind {
            GridKind::Cartesian | GridKind::Radial => Shapes::Implied,
            GridKind::BlockCentred => Shapes::Blocks(self.blocks(&columns, &cells)?),
            GridKind::CornerPoint => Shapes::Pillars(self.pillars(&columns, &cells)?),
            GridKind::Gmsh => Shapes::Elements(self.elements(&cells)),
        };

        let mut flagged = cells.clone();
        for flags in layout.flags.iter().chain(&layout.given.active) {
            flagged = self.flagged(flags, flagged)?;
        }
        if self.grid.is_listed() {
            self.check_places(&flagged)?;
        }
        let mut is_flagged = vec![false; cells.len()];
        flagged.iter().for_each(|&cell| is_flagged[self.grid.place(cell)] = true);
        let layers = self.grid.counts()[2] as usize;
        let crossed = match &mut self.grid.held().shapes {
            Shapes::Pillars(pillars) => pillars.straighten(layers, &is_flagged),
            _ => Vec::new(),
        };

        let given = &layout.given;
        self.grid.held().net_to_gross =
            self.factors("grid.net_to_gross", given.net_to_gross.as_ref(), &flagged)?;
        self.grid.held().pore_multipliers =
            self.factors("grid.pore_multiplier", given.pore_multiplier.as_ref(), &flagged)?;
        let mut statuses = vec![Status::Inactive; cells.len()];
        for (&cell, status) in flagged.iter().zip(self.statuses(&flagged)?) {
            statuses[self.grid.place(cell)] = status;
        }
        self.grid.held().statuses = statuses;
        let is_least = given.pinch.as_ref().is_some_and(|pinch| pinch.least_multiplier);
        for (side, multipliers) in
            given.multipliers.iter().flat_map(|given| given.by_side().into_iter().enumerate())
        {
            let key = format!("grid.multipliers.{}", fissura_case::schema::Side::NAMES[side]);
            let concerned = if is_least && side == 5 { &cells } else { &flagged };
            self.grid.held().multipliers[side] = self.factors(&key, multipliers, concerned)?;
        }
        self.add_faults(&columns, cells.len());
        let connections: Vec<_> = self.connections().collect();
        for (cells, transmissibility) in connections {
            *self.grid.held().connections.entry(cells).or_default() += transmissibility;
        }
        Ok(crossed.into_iter().map(|place| cells[place]).collect())
    }

    /// Those of the cells whose flag is above 0. Collective.
    pub(super) fn flagged(&mut self, flags: &Property<Pure>, cells: Vec<u64>) -> Result<Vec<u64>, Failure> {
        let flags = self.sample("grid.active", flags, &cells, Allowed::ANY)?;
        Ok(cells.into_iter().zip(flags).filter(|&(_, flag)| flag > 0.0).map(|(cell, _)| cell).collect())
    }

    /// An array of [`Held`], which is 1 but in `cells`. Collective.
    fn factors(
        &mut self,
        key: &str,
        given: Option<&Property<Pure>>,
        cells: &[u64],
    ) -> Result<Vec<f64>, Failure> {
        let Some(given) = given else { return Ok(Vec::new()) };
        let mut factors = vec![1.0; self.grid.held().columns.len() * self.grid.counts()[2] as usize];
        for (&cell, factor) in cells.iter().zip(self.sample(key, given, cells, Allowed::MULTIPLIER)?) {
            factors[self.grid.place(cell)] = factor;
        }
        Ok(factors)
    }

    /// Whether each cell has a volume, and enough pores. Collective.
    fn statuses(&mut self, cells: &[u64]) -> Result<Vec<Status>, Failure> {
        let (least, (table, porosity)) = (self.layout.given.min_pore_volume, self.ground.porosity);
        let is_from_field = matches!(self.layout.given.kind, GridKind::BlockCentred | GridKind::CornerPoint);
        let mut pores: Vec<f64> = cells.iter().map(|&cell| self.grid.volume(cell)).collect();
        if let Some(porosity) = porosity.filter(|_| least.is_some() || is_from_field) {
            let solid: Vec<u64> =
                cells.iter().zip(&pores).filter(|cell| *cell.1 > 0.0).map(|cell| *cell.0).collect();
            let porosity = self.sample(&format!("{table}.porosity"), porosity, &solid, Allowed::FRACTION)?;
            pores
                .iter_mut()
                .filter(|pores| **pores > 0.0)
                .zip(porosity)
                .for_each(|(pores, porosity)| *pores *= porosity);
        } else if least.is_some() {
            return Err(refused(self.case.error("grid.min_pore_volume", format!("needs {table}.porosity"))));
        }
        let status = |pores: f64| match pores {
            0.0 => Status::Inactive,
            _ if pores < least.unwrap_or_default().si => Status::Small,
            _ => Status::Active,
        };
        Ok(pores.into_iter().map(status).collect())
    }

    fn add_faults(&mut self, columns: &[u64], cells: usize) {
        let (layout, [nx, _, nz]) = (self.layout.clone(), self.grid.counts());
        for fault in layout.given.faults.iter().filter(|fault| fault.multiplier != 1.0) {
            for faces in &fault.faces {
                let multipliers = &mut self.grid.held().multipliers[faces.side.number().unwrap_or_default()];
                multipliers.resize(cells, 1.0);
                for row in (faces.j[0] - 1..faces.j[1]).map(|j| j * nx) {
                    let [from, to] = [faces.i[0] - 1, faces.i[1]]
                        .map(|i| columns.partition_point(|&column| column < row + i) as u64);
                    let places =
                        (from..to).flat_map(|slot| slot * nz + faces.k[0] - 1..slot * nz + faces.k[1]);
                    places.for_each(|place| multipliers[place as usize] *= fault.multiplier);
                }
            }
        }
    }
}
