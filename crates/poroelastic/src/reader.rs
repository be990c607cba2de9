//! The pressures, strains, displacement and stresses of a state, in the cells and at the probes and lines.

use fissura_algebra::add_scaled;
use fissura_case::schema::poroelastic::Stress;
use fissura_fem::{Columns, Stations};
use fissura_mesh::vector::{dot, length};
use fissura_time::CellArray;

use crate::Problem;
use crate::coupling::strain;
use crate::gauges::Site;
use crate::law::tensor::inner;

/// All that is shown of a cell or a point. Where each field starts:
pub(crate) type Reading = [f64; 20];
pub(crate) const PRESSURES: usize = 0;
/// Of the bulk, the fractures and the blocks.
pub(crate) const STRAINS: usize = 2;
const DISPLACEMENT: usize = 5;
const STRESS: usize = 8;
const EFFECTIVE_STRESS: usize = 14;

/// Voigt's components in the order in which VTK reads a symmetric tensor.
const VTK_ORDER: [usize; 6] = [0, 1, 2, 5, 3, 4];

pub(crate) struct Reader<'b, 'a> {
    problem: &'b Problem<'a>,
    /// The local displacement.
    local: Vec<f64>,
    /// With the ghosts'.
    pub cells: Vec<Reading>,
}

impl<'b, 'a> Reader<'b, 'a> {
    /// Collective.
    pub(crate) fn new(problem: &'b Problem<'a>, values: &[f64]) -> Self {
        let (domain, (displacement, changes)) = (&problem.domain, problem.split(values));
        let mut reader = Self { problem, local: domain.nodes.spread(displacement), cells: Vec::new() };
        let read = |(cell, changes): (usize, [f64; 2])| {
            let (material, mut reading) = (&problem.materials[cell], Reading::default());
            let (strain, start) = (
                strain(domain.nodes.dimension, domain.basis(cell), &reader.local),
                problem.flow.start_pressures(domain, cell),
            );
            let (pressures, whole) =
                ([0, 1].map(|own| start[own] + changes[own]), strain[0] + strain[1] + strain[2]);
            let blocks = inner(&material.block_strain, &strain) + inner(&material.block_swelling, &changes);
            add_scaled(&mut reading[PRESSURES..], 1.0, &pressures);
            add_scaled(
                &mut reading[STRAINS..],
                1.0,
                &[whole, (whole - (1.0 - material.share) * blocks) / material.share, blocks],
            );
            let corners = domain.corners(cell).len();
            reader.displace(cell, &vec![1.0 / corners as f64; corners], &mut reading);
            for first in [STRESS, EFFECTIVE_STRESS] {
                add_scaled(&mut reading[first..], 1.0, &problem.first_stress[cell]);
                add_scaled(&mut reading[first..], 1.0, &material.stress(&strain, changes));
            }
            add_scaled(&mut reading[EFFECTIVE_STRESS..], 1.0, &material.relief(pressures));
            reading
        };
        reader.cells = domain.spread(changes.into_iter().enumerate().map(read).collect());
        reader
    }

    /// Sets the displacement of a reading from the weights of a cell's corners.
    fn displace(&self, cell: usize, weights: &[f64], reading: &mut Reading) {
        let (domain, axes) = (&self.problem.domain, self.problem.domain.nodes.dimension);
        reading[DISPLACEMENT..STRESS].fill(0.0);
        for (&node, &weight) in domain.corners(cell).iter().zip(weights) {
            add_scaled(&mut reading[DISPLACEMENT..], weight, &self.local[axes * node as usize..][..axes]);
        }
    }

    /// Linear within a cell, but never beyond its neighbours' values.
    fn at_site(&self, site: &Site) -> Reading {
        let mut reading: Reading = std::array::from_fn(|place| {
            let own = self.cells[site.cell][place];
            let (mut value, mut least, mut most) = (own, own, own);
            for &(cell, weight) in &site.neighbours {
                let other = self.cells[cell][place];
                (value, least, most) = (value + weight * (other - own), least.min(other), most.max(other));
            }
            value.max(least).min(most)
        });
        self.displace(site.cell, &site.corners, &mut reading);
        reading
    }

    /// Collective.
    pub(crate) fn at_stations(&self, stations: &Stations<Site>) -> Columns {
        stations.columns(&self.columns(), |site, _| self.at_site(site))
    }

    /// The name and the place of each scalar.
    fn scalars(&self) -> Vec<(String, usize)> {
        let names =
            ["pressure_Pa", "block_pressure_Pa", "volumetric_strain", "fracture_strain", "block_strain"];
        let is_shown =
            |place: &usize| self.problem.description.continua() == 2 || [PRESSURES, STRAINS].contains(place);
        (0..names.len()).filter(is_shown).map(|place| (names[place].into(), place)).collect()
    }

    /// Those, and the components that a point has.
    pub(crate) fn columns(&self) -> Vec<(String, usize)> {
        let (axes, mut columns) = (self.problem.domain.nodes.dimension, self.scalars());
        columns.extend(
            (0..axes).map(|axis| (format!("displacement_{}_m", ["x", "y", "z"][axis]), DISPLACEMENT + axis)),
        );
        columns.extend(
            VTK_ORDER[..2 * axes]
                .iter()
                .map(|&place| (format!("stress_{}_Pa", Stress::NAMES[place]), STRESS + place)),
        );
        columns
    }

    pub(crate) fn fields(&self) -> Vec<CellArray> {
        let (layout, cells) = (self.problem.domain.layout, &self.cells[..self.problem.domain.owned()]);
        let field = |name: &str, places: &[usize]| {
            CellArray::new(
                name,
                places.len(),
                cells.iter().flat_map(|cell| places.iter().map(|&place| cell[place])).collect(),
            )
        };
        let mut fields: Vec<CellArray> =
            self.scalars().into_iter().map(|(name, place)| field(&name, &[place])).collect();
        fields.push(field("displacement_m", &[0, 1, 2].map(|axis| DISPLACEMENT + axis)));
        fields.push(field("stress_Pa", &VTK_ORDER.map(|place| STRESS + place)));
        fields.push(field("effective_stress_Pa", &VTK_ORDER.map(|place| EFFECTIVE_STRESS + place)));
        if length(layout.down()) > 0.0 {
            let sunk =
                cells.iter().map(|cell| dot([0, 1, 2].map(|axis| cell[DISPLACEMENT + axis]), layout.down()));
            fields.push(CellArray::new("subsidence_m", 1, sunk.collect()));
        }
        fields
    }

    /// The greatest displacement of a vertex, and the greatest downward one at the mesh's top.
    pub(crate) fn extremes(&self) -> [f64; 2] {
        let (domain, layout) = (&self.problem.domain, self.problem.domain.layout);
        let [low, high] = layout.survey.bounds.map(|corner| layout.depth(corner));
        let mut most = [0.0, f64::MIN];
        for (own, &point) in self.local.chunks(domain.nodes.dimension).zip(&domain.points) {
            let moved = [0, 1, 2].map(|axis| own.get(axis).copied().unwrap_or(0.0));
            let is_on_top = layout.depth(point) - low.min(high) <= 1e-9 * (high - low).abs();
            most = [
                length(moved).max(most[0]),
                if is_on_top { dot(moved, layout.down()).max(most[1]) } else { most[1] },
            ];
        }
        layout.world.max(most)
    }
}
