//! Families of blocks from a case.

mod model;
mod shapes;

use fissura_blocks::{Block, BlockMesh, Convolution, Frozen, LimitBlocks, MeshedBlocks, Unknown};
use fissura_case::schema::{Anchor, Blocks, Mobility, Multipliers, ShapeFactor, Side, Transfer, VectorPath};
use fissura_case::units::Pure;
use fissura_case::{Case, OneOrMany, Property};
use fissura_lanes::Path;
use fissura_parallel::Failure;
use fissura_physics::Weighting;

use self::shapes::{lumped_conductance, mesh};
use super::Fingerprints;
use super::continuum::Continuum;
use super::domain::Domain;
use super::initial::Start;
use super::sampler::{Allowed, Sampler};
use super::{BYTES_PER_CELL, Media, refused};

/// The work of a fracture cell, in nodes of a one-dimensional block: measured on the bundled benchmark.
const FRACTURE_COST: f64 = 40.0;
/// The same for a block in capillary equilibrium, and for one with a memory kernel.
const LIMIT_COST: f64 = 4.0;
const KERNEL_COST: f64 = 70.0;
/// The work of a block with frozen coefficients, which is not vectorised, over that of a resolved one.
const FROZEN_COST: f64 = 8.0;

pub(super) fn vector_path(case: &Case) -> Result<Path, Failure> {
    let wanted = match case.description.solver.vector_path {
        VectorPath::Auto => return Ok(Path::widest()),
        VectorPath::Avx512 => "avx512",
        VectorPath::Avx2 => "avx2",
        VectorPath::Portable => "portable",
        VectorPath::Scalar => "scalar",
    };
    let missing = || {
        refused(
            case.error("solver.vector_path", format!("this processor has no {wanted}")).help("use \"auto\""),
        )
    };
    Path::available().into_iter().find(|path| path.name() == wanted).ok_or_else(missing)
}

pub(super) struct Family<'a> {
    case: &'a Case,
    index: usize,
    given: &'a Blocks,
    /// `None` for the limit model and the memory kernels. Of a tall block, one layer.
    mesh: Option<BlockMesh>,
}

impl<'a> Family<'a> {
    pub(super) fn all(case: &'a Case) -> Result<Vec<Self>, Failure> {
        let family = |(index, given): (usize, &'a Blocks)| {
            let family = Self { case, index, given, mesh: mesh(given) };
            if family.nodes() <= BlockMesh::MOST_NODES {
                return Ok(family);
            }
            let cause = format!(
                "leaves {} cells after symmetry; the limit is {}",
                family.nodes(),
                BlockMesh::MOST_NODES
            );
            Err(refused(
                case.error(&family.key("cells"), cause)
                    .help("use fewer cells, with mobility = \"mean\" for accuracy"),
            ))
        };
        case.description.blocks.iter().enumerate().map(family).collect()
    }

    fn key(&self, end: &str) -> String {
        format!("blocks.{}.{end}", self.index)
    }

    pub(super) fn nodes(&self) -> usize {
        self.mesh.as_ref().map_or(1, BlockMesh::nodes)
    }

    /// The work of one block, in fracture cells.
    pub(super) fn cost(&self) -> f64 {
        match &self.mesh {
            Some(mesh) if self.given.leaves_its_cell() => mesh.nodes() as f64,
            Some(mesh) if self.frozen().is_some() => FROZEN_COST * mesh.cost() / FRACTURE_COST,
            Some(mesh) => mesh.cost() / FRACTURE_COST,
            None if self.given.transfer == Transfer::Limit => LIMIT_COST / FRACTURE_COST,
            None => KERNEL_COST / FRACTURE_COST,
        }
    }

    pub(super) fn bytes(&self) -> f64 {
        match &self.mesh {
            Some(mesh) if self.given.leaves_its_cell() => BYTES_PER_CELL * mesh.nodes() as f64,
            Some(mesh) if self.frozen().is_some() => Frozen::bytes_per_block(mesh.nodes()) as f64,
            Some(mesh) => MeshedBlocks::bytes_per_block(mesh.nodes()) as f64,
            None if self.given.transfer == Transfer::Limit => LimitBlocks::BYTES_PER_BLOCK as f64,
            None => Convolution::BYTES_PER_BLOCK as f64,
        }
    }

    /// How many layers of the grid a tall block spans.
    pub(super) fn layers(&self) -> Option<u64> {
        self.given.layers(&self.case.description.grid).map(|layers| layers.round() as u64)
    }

    /// What a block with frozen coefficients is solved for.
    fn frozen(&self) -> Option<Unknown> {
        match self.given.transfer {
            Transfer::Superposed => Some(Unknown::Potentials),
            Transfer::SmallBlock => Some(Unknown::Saturation),
            _ => None,
        }
    }

    pub(super) fn weighting(&self) -> Weighting {
        if self.given.mobility == Some(Mobility::Mean) { Weighting::Mean } else { Weighting::Upstream }
    }

    /// The share of each cell's volume that these blocks take; zero outside their region.
    pub(super) fn fractions(&self, sampler: &mut Sampler, cells: &[u64]) -> Result<Vec<f64>, Failure> {
        let mut fractions =
            sampler.sample(&self.key("fraction"), &self.given.fraction, cells, Allowed::FRACTION)?;
        if let Some(region) = &self.given.region {
            sampler.confine(&self.key("region"), region, cells, &mut fractions)?;
        }
        Ok(fractions)
    }

    /// The blocks of those cells that have any. Their fractions are added to `taken`.
    pub(super) fn members(
        &self,
        sampler: &mut Sampler,
        cells: &[u64],
        taken: &mut [f64],
    ) -> Result<Vec<Block>, Failure> {
        let fractions = self.fractions(sampler, cells)?;
        taken.iter_mut().zip(&fractions).for_each(|(taken, fraction)| *taken += fraction);
        let overfull =
            taken.iter().zip(cells).find(|(taken, _)| **taken > 1.0 + 1e-6).map(|(taken, &cell)| {
                let cause =
                    format!("the families take {taken} of the volume of cell {}", sampler.grid.label(cell));
                refused(
                    self.case
                        .error(&self.key("fraction"), cause)
                        .help("give each family a `fraction`, or a `region` of its own"),
                )
            });
        sampler.communicator.agree(overfull.map_or(Ok(()), Err))?;

        let indices: Vec<usize> = (0..cells.len()).filter(|&cell| fractions[cell] > 0.0).collect();
        let cells: Vec<u64> = indices.iter().map(|&cell| cells[cell]).collect();
        let porosity =
            sampler.sample(&self.key("porosity"), &self.given.porosity, &cells, Allowed::POROSITY)?;
        let top = match self.given.anchor {
            Anchor::Top => 0.0,
            Anchor::Centre => -0.5,
            Anchor::Bottom => -1.0,
        };

        let block = |((&cell, &number), porosity): ((&usize, &u64), &f64)| Block {
            cell,
            pores: sampler.grid.volume(number) * fractions[cell] * porosity,
            conductance: [0.0; 3],
            fall: 0.0,
            top,
        };
        let mut blocks: Vec<Block> = indices.iter().zip(&cells).zip(&porosity).map(block).collect();
        let is_permeable = self.given.transfer != Transfer::Limit;
        let Some(permeability) = self.given.permeability.as_ref().filter(|_| is_permeable) else {
            return Ok(blocks);
        };

        let permeability = sampler.permeability(&format!("blocks.{}", self.index), permeability, &cells)?;
        if let Some(height) = &self.given.drainage_height {
            let heights = sampler.sample(&self.key("drainage_height"), height, &cells, Allowed::WIDTH)?;
            for (block, height) in blocks.iter_mut().zip(heights) {
                block.fall = sampler.description.gravity.si * height;
            }
        }
        if let Some(ShapeFactor::Given(factor)) = &self.given.shape_factor {
            let factors = sampler.sample(&self.key("shape_factor"), factor, &cells, Allowed::SHAPE_FACTOR)?;
            for (index, block) in blocks.iter_mut().enumerate() {
                block.conductance[0] = factors[index] * permeability[0][index] / porosity[index];
            }
            return Ok(blocks);
        }
        let mut edges = Vec::new();
        for size in self.given.size.iter().flat_map(OneOrMany::as_slice) {
            edges.push(sampler.sample(&self.key("size"), size, &cells, Allowed::SIZE)?);
        }
        for (index, block) in blocks.iter_mut().enumerate() {
            let edge = |axis: usize| edges[axis % edges.len()][index];
            block.conductance =
                [0, 1, 2].map(|axis| permeability[axis][index] / (porosity[index] * edge(axis).powi(2)));
            if self.given.transfer == Transfer::WarrenRoot {
                block.conductance = [lumped_conductance(self.given, block.conductance), 0.0, 0.0];
            } else {
                block.fall = sampler.description.gravity.si * edge(2);
            }
        }
        Ok(blocks)
    }

    /// The blocks' permeability per bulk volume, along each axis.
    pub(crate) fn bulk_permeability(
        &self,
        sampler: &mut Sampler,
        cells: &[u64],
    ) -> Result<[Vec<f64>; 3], Failure> {
        let given = self.given.permeability.as_ref().expect("only the limit model has no permeability");
        let permeability = sampler.permeability(&format!("blocks.{}", self.index), given, cells)?;
        let fractions = self.fractions(sampler, cells)?;
        Ok(permeability
            .map(|along| along.iter().zip(&fractions).map(|(along, share)| along * share).collect()))
    }

    /// The family's own multipliers on each side of the cells, if it has any. Collective.
    pub(super) fn multipliers(
        &self,
        sampler: &mut Sampler,
        cells: &[u64],
    ) -> Result<Option<Vec<Vec<f64>>>, Failure> {
        let mut of_side = |(given, side): (Option<&Property<Pure>>, &str)| {
            let key = self.key(&format!("multipliers.{side}"));
            sampler.sample(&key, given.unwrap_or(&Property::uniform(1.0)), cells, Allowed::MULTIPLIER)
        };
        let all =
            |given: &Multipliers| given.by_side().into_iter().zip(Side::NAMES).map(&mut of_side).collect();
        self.given.multipliers.as_ref().map(all).transpose()
    }

    /// What [`MeshedBlocks::resisting`] takes; empty if the surface does not resist. Collective.
    pub(crate) fn surface_conductances(
        &self,
        sampler: &mut Sampler,
        cells: &[u64],
        members: &[Block],
    ) -> Result<Vec<[f64; 3]>, Failure> {
        let Some(resistance) = self.given.surface_resistance.filter(|resistance| resistance.si > 0.0) else {
            return Ok(Vec::new());
        };
        let cells: Vec<u64> = members.iter().map(|block| cells[block.cell]).collect();
        let porosity =
            sampler.sample(&self.key("porosity"), &self.given.porosity, &cells, Allowed::POROSITY)?;
        let mut edges = Vec::new();
        for size in self.given.size.iter().flat_map(OneOrMany::as_slice) {
            edges.push(sampler.sample(&self.key("size"), size, &cells, Allowed::SIZE)?);
        }
        let along = |index: usize, axis: usize| {
            let is_open = members[index].conductance[axis] > 0.0;
            f64::from(is_open) / (resistance.si * porosity[index] * edges[axis % edges.len()][index])
        };
        Ok((0..members.len()).map(|index| [0, 1, 2].map(|axis| along(index, axis))).collect())
    }

    pub(super) fn fingerprint(&self, members: &[Block], prints: &mut Fingerprints) {
        let Blocks { transfer, shape, cells, grading, gravity, anchor, .. } = self.given;
        let mut layout = vec![self.nodes() as f64, f64::from(*transfer as u8), grading.unwrap_or(0.0)];
        layout.extend(cells.iter().flat_map(OneOrMany::as_slice).map(|&cells| cells as f64));
        layout.extend(
            [shape.map(|shape| shape as u8), gravity.map(u8::from), Some(*anchor as u8)]
                .into_iter()
                .flatten()
                .map(f64::from),
        );
        if self.given.leaves_its_cell() {
            layout.extend([-1.0, self.layers().unwrap_or(0) as f64]);
        }
        layout.extend(self.given.diffusivity.map(|diffusivity| f64::from(diffusivity as u8)));
        prints.add_shared("block families or their meshes", &layout);
        let mut pores = vec![0.0; prints.cells()];
        members.iter().for_each(|block| pores[block.cell] = block.pores);
        prints.add_cells("rock properties", 1 + self.index as u64, &pores);
    }

    /// `None` if the blocks stay within their cells. Collective.
    pub(super) fn continuum<'b>(
        &self,
        sampler: &mut Sampler<'b>,
        domain: &Domain,
        media: &Media,
        start: &Start,
    ) -> Result<Option<Continuum<'b>>, Failure> {
        let initial = |cell: usize| start.block(media.of(cell), self.index, cell, 0.0);
        let mesh = self.mesh.as_ref().filter(|_| self.given.leaves_its_cell());
        mesh.map(|mesh| Continuum::new(self, mesh, sampler, domain, media, initial)).transpose()
    }
}
