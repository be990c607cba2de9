//! Darcy's law by two-point fluxes, the exchange between the continua, open sides and sources. Flows are in m3/s.
//!
//! A *potential* is a pressure less that of a column of fluid, so a fluid at rest has the same everywhere.

use fissura_algebra::add_scaled;
use fissura_case::Property;
use fissura_mesh::Point;
use fissura_parallel::Failure;

use crate::coupling::Pair;
use crate::domain::{Domain, Outlet};
use crate::materials::{Material, Materials};
use crate::samples::Samples;

pub(crate) struct Flow {
    /// Of each link, and of each outlet that has a pressure (m3/(Pa s)).
    pub links: Vec<Pair>,
    pub outlets: Vec<Pair>,
    /// Of each owned cell.
    pub exchanges: Vec<f64>,
    /// The volume of each owned cell that the blocks have, to which their source applies.
    block_volumes: Vec<f64>,
    /// The potentials of the start, with the ghosts'.
    pub start: Vec<Pair>,
    /// What those drive out of each cell into the others.
    unrest: Vec<Pair>,
}

fn conductance(material: &Material, normal: Point, area: f64, distance: f64) -> Pair {
    let across = |along: Point| (0..3).map(|axis| along[axis] * normal[axis] * normal[axis]).sum::<f64>();
    material.mobility.map(|along| across(along) * area / distance)
}

impl Flow {
    /// Collective.
    pub(crate) fn new(samples: &Samples, materials: &Materials) -> Self {
        let (domain, layout) = (samples.domain, samples.domain.layout);
        let description = &layout.case.description;
        let links = domain.links.iter().map(|link| {
            let [one, other] = [0, 1].map(|side| {
                conductance(&materials[link.cells[side]], link.normal, link.area, link.distances[side])
            });
            [0, 1].map(|own| 1.0 / (1.0 / one[own] + 1.0 / other[own]))
        });
        let outlets = domain.outlets.iter().map(|Outlet { cell, face, distance, border }| {
            let is_drained = description
                .boundaries
                .get(border.flow as usize)
                .is_some_and(|entry| entry.pressure.is_some());
            if is_drained {
                conductance(&materials[*cell], face.normal, face.area, *distance)
            } else {
                [0.0; 2]
            }
        });
        let start = (0..domain.owned()).map(|cell| {
            let (row, depth) = (samples.row("initial", cell), layout.depth(domain.centroids[cell]));
            let Some(initial) = &description.initial else { return [-layout.column(depth); 2] };
            let top = layout.depth(layout.survey.bounds[usize::from(description.grid.vertical)]);
            let potential = |name: &str, given: &Property<_>| {
                let datum = if given.as_uniform().is_some() {
                    initial.datum.map_or(top, |datum| datum.si)
                } else {
                    depth
                };
                row.need(name) - layout.column(datum)
            };
            let first = potential("pressure", &initial.pressure);
            [first, initial.block_pressure.as_ref().map_or(first, |given| potential("block_pressure", given))]
        });
        let mut flow = Self {
            links: links.collect(),
            outlets: outlets.collect(),
            exchanges: (0..domain.owned())
                .map(|cell| materials[cell].exchange * domain.volumes[cell])
                .collect(),
            block_volumes: (0..domain.owned())
                .map(|cell| (1.0 - materials[cell].share) * domain.volumes[cell])
                .collect(),
            start: domain.spread(start.collect()),
            unrest: Vec::new(),
        };
        flow.unrest = flow.inner_outflow(domain, &flow.start);
        flow
    }

    /// The pressures of a cell at the start.
    pub(crate) fn start_pressures(&self, domain: &Domain, cell: usize) -> Pair {
        self.start[cell]
            .map(|potential| potential + domain.layout.column(domain.layout.depth(domain.centroids[cell])))
    }

    /// Each flux is a difference first, so what one cell loses another gains, however large the pressures are.
    fn inner_outflow(&self, domain: &Domain, potentials: &[Pair]) -> Vec<Pair> {
        let exchanged = |(exchange, [first, second]): (&f64, &Pair)| {
            [exchange * (first - second), exchange * (second - first)]
        };
        let mut outflow: Vec<Pair> = self.exchanges.iter().zip(potentials).map(exchanged).collect();
        outflow.resize(potentials.len(), [0.0; 2]);
        for (link, conductance) in domain.links.iter().zip(&self.links) {
            let [one, other] = link.cells;
            for own in 0..2 {
                let flux = conductance[own] * (potentials[one][own] - potentials[other][own]);
                outflow[one][own] += flux;
                outflow[other][own] -= flux;
            }
        }
        outflow.truncate(domain.owned());
        outflow
    }

    /// What the changes of the pressures, with the ghosts', drive out of each owned cell.
    pub(crate) fn outflow(&self, domain: &Domain, changes: &[Pair]) -> Vec<Pair> {
        let mut outflow = self.inner_outflow(domain, changes);
        for (Outlet { cell, .. }, conductance) in domain.outlets.iter().zip(&self.outlets) {
            (0..2).for_each(|own| outflow[*cell][own] += conductance[own] * changes[*cell][own]);
        }
        outflow
    }

    /// Hands `take` each inflow from outside at a time: its account, its cell, and its rates. The accounts are the
    /// entries of the boundaries, and then the sources. Collective.
    pub(crate) fn inflows(
        &self,
        domain: &Domain,
        time: f64,
        changes: impl Fn(usize) -> Pair,
        mut take: impl FnMut(usize, usize, Pair),
    ) -> Result<(), Failure> {
        let (layout, description) = (domain.layout, &domain.layout.case.description);
        let mut visit = || {
            for (Outlet { cell, face, border, .. }, conductance) in domain.outlets.iter().zip(&self.outlets) {
                let (account, point) = (border.flow as usize, face.centre);
                let Some(entry) = description.boundaries.get(account) else { continue };
                let finite = |end: &str, value: f64| {
                    layout.finite(|| format!("boundaries.{account}.{end}"), value, point, time)
                };
                if let Some(given) = &entry.pressure {
                    let datum = entry.datum.map_or(layout.depth(point), |datum| datum.si);
                    let potential = finite("pressure", given.at(point, time))? - layout.column(datum);
                    let drop = |own: usize| potential - self.start[*cell][own] - changes(*cell)[own];
                    take(account, *cell, [0, 1].map(|own| conductance[own] * drop(own)));
                } else if let Some(given) = &entry.flux {
                    take(account, *cell, [face.area * finite("flux", given.at(point, time))?, 0.0]);
                }
            }
            for (own, (medium, table)) in description.media().enumerate() {
                let Some(source) = &medium.source else { continue };
                let volumes = [&domain.volumes, &self.block_volumes][own];
                for (cell, &point) in domain.centroids[..domain.owned()].iter().enumerate() {
                    let mut rates = [0.0; 2];
                    rates[own] = volumes[cell]
                        * layout.finite(|| format!("{table}.source"), source.at(point, time), point, time)?;
                    take(description.boundaries.len(), cell, rates);
                }
            }
            Ok(())
        };
        layout.world.agree(visit())
    }

    /// What would enter each owned cell at a time if the pressures were still those of the start. Collective.
    pub(crate) fn supply(&self, domain: &Domain, time: f64) -> Result<Vec<Pair>, Failure> {
        let mut supply: Vec<Pair> = self.unrest.iter().map(|outflow| outflow.map(|flow| -flow)).collect();
        self.inflows(
            domain,
            time,
            |_| [0.0; 2],
            |_, cell, rates| add_scaled(&mut supply[cell], 1.0, &rates),
        )?;
        Ok(supply)
    }

    /// An owned cell with a pressure that no flow ties to a drained side, or to one of `anchors`. Collective.
    pub(crate) fn adrift(&self, domain: &Domain, anchors: impl Iterator<Item = usize>) -> Option<usize> {
        let continua = domain.layout.case.description.continua();
        let mut ties = vec![Vec::new(); 2 * domain.volumes.len()];
        let mut join = |one: usize, other: usize| {
            ties[one].push(other);
            ties[other].push(one);
        };
        for (link, conductance) in domain.links.iter().zip(&self.links) {
            (0..2)
                .filter(|&own| conductance[own] > 0.0)
                .for_each(|own| join(2 * link.cells[0] + own, 2 * link.cells[1] + own));
        }
        (0..domain.owned())
            .filter(|&cell| self.exchanges[cell] > 0.0)
            .for_each(|cell| join(2 * cell, 2 * cell + 1));
        let mut fresh: Vec<usize> = anchors.map(|cell| 2 * cell).collect();
        for (outlet, conductance) in domain.outlets.iter().zip(&self.outlets) {
            fresh.extend((0..2).filter(|&own| conductance[own] > 0.0).map(|own| 2 * outlet.cell + own));
        }
        let mut reached = vec![[0_u8; 2]; domain.volumes.len()];
        while domain.layout.world.count(fresh.len() as u64) > 0 {
            while let Some(next) = fresh.pop() {
                if std::mem::replace(&mut reached[next / 2][next % 2], 1) == 0 {
                    fresh.extend(&ties[next]);
                }
            }
            let known = domain.spread(reached[..domain.owned()].to_vec());
            fresh.extend(
                (2 * domain.owned()..ties.len()).filter(|at| known[at / 2][at % 2] > reached[at / 2][at % 2]),
            );
        }
        reached[..domain.owned()].iter().position(|cell| cell[..continua].contains(&0))
    }
}
