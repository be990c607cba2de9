//! From a case to this rank's part of the model. No rank holds more than its share of any cell array.

mod blocks;
mod continuum;
pub(crate) mod domain;
mod fingerprints;
mod fluids;
mod initial;
mod layout;
mod media;
mod network;
mod piercing;
mod probes;
pub(crate) mod properties;
mod regions;
pub(crate) mod sampler;
mod sources;
mod wells;

use fissura_blocks::BlockModel;
use fissura_case::{Case, InputError};
use fissura_lanes::Path;
use fissura_mesh::Grid;
use fissura_parallel::{Communicator, Failure, Halo};
use fissura_physics::pair::Pair;

use self::blocks::Family;
pub(crate) use self::continuum::{Continuum, Link};
use self::domain::Domain;
pub(crate) use self::fingerprints::Fingerprints;
pub(crate) use self::layout::Mapped;
pub(crate) use self::media::Media;
pub(crate) use self::network::{Connection, Network};
pub(crate) use self::probes::Gauges;
use self::sampler::{Allowed, Sampler};
pub(crate) use self::sources::Sources;
pub(crate) use self::wells::{LocalWell, Volumes};

/// Measured on large runs: the fracture system with its Jacobian, factors, multigrid, Krylov vectors and
/// the copies that a checkpoint makes.
const BYTES_PER_CELL: f64 = 2100.0;
/// What set-up needs for a cell, active or not.
const BYTES_PER_GRID_CELL: f64 = 120.0;

pub(crate) fn refused(error: InputError) -> Failure {
    Failure::input(error)
}

/// What can be told of a case before any cell is read.
#[derive(Clone, Debug)]
pub struct Size {
    /// Active or not.
    pub cells: u64,
    /// Control volumes in the blocks of one cell that has every family.
    pub block_nodes: usize,
    /// The work of such a cell, in units of the work of one without blocks.
    pub cost: f64,
    block_bytes: f64,
}

impl Size {
    pub fn of(case: &Case) -> Result<Self, Failure> {
        let families = Family::all(case)?;
        Ok(Self {
            cells: layout::outline(&case.description.grid, 0.0).cells(),
            block_nodes: families.iter().map(Family::nodes).sum(),
            cost: 1.0 + families.iter().map(Family::cost).sum::<f64>(),
            block_bytes: families.iter().map(Family::bytes).sum(),
        })
    }

    /// The memory of a run over all ranks, beyond that of the idle processes.
    pub fn bytes(&self, active_cells: u64) -> f64 {
        BYTES_PER_GRID_CELL * self.cells as f64 + (BYTES_PER_CELL + self.block_bytes) * active_cells as f64
    }
}

/// A rank's share of the work.
#[derive(Clone, Copy, Debug, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Load {
    pub cells: u64,
    /// In units of the work of a cell without blocks.
    pub cost: f64,
    pub neighbours: u64,
    /// What it sends in one halo exchange.
    pub halo_bytes: u64,
}

/// The whole model in a few numbers, the same on every rank.
#[derive(Clone, Debug)]
pub struct Survey {
    pub cells: u64,
    /// What the user should know of the grid.
    pub remarks: Vec<String>,
    pub block_cells: u64,
    /// m3
    pub fracture_pores: f64,
    pub block_pores: f64,
    /// The mean work of a cell, in units of the work of one without blocks.
    pub cost: f64,
    /// Hashes of what a checkpoint's numbers depend on, each with what it covers.
    pub fingerprints: Vec<(&'static str, u64)>,
}

/// This rank's part of a model, at its initial state.
pub struct Reservoir<'a> {
    pub grid: Grid,
    /// The numbers, in the input's order, of the cells that this rank owns.
    pub cells: Vec<u64>,
    pub survey: Survey,
    pub load: Load,
    pub vector_path: Path,
    pub(crate) case: &'a Case,
    pub communicator: &'a Communicator,
    /// Of the owned cells and the ghosts.
    pub(crate) media: Media,
    pub(crate) pores: Vec<f64>,
    pub(crate) network: Network<'a>,
    pub(crate) sources: Sources,
    pub(crate) blocks: Vec<Box<dyn BlockModel>>,
    /// The families that reach beyond their cells, which `blocks` leaves out.
    pub(crate) continua: Vec<Continuum<'a>>,
    pub(crate) gauges: Gauges,
    pub(crate) unknowns: Vec<Pair>,
}

impl<'a> Reservoir<'a> {
    /// Collective. `admit` is told the number of active cells before anything large is allocated.
    pub fn new(
        case: &'a Case,
        communicator: &'a Communicator,
        admit: impl FnOnce(u64) -> Result<(), Failure>,
    ) -> Result<Self, Failure> {
        let (rock, table) = case.description.continuum();
        let (mut media, of_blocks, families, vector_path) = communicator.agree((|| {
            let (media, of_blocks) = media::read(case)?;
            Ok((media, of_blocks, Family::all(case)?, blocks::vector_path(case)?))
        })())?;
        let mut sampler = Sampler::new(case, communicator)?;
        let domain = Domain::new(&mut sampler, &families, admit)?;
        let (grid, cells) = (sampler.grid.clone(), &domain.owned);

        let porosity =
            sampler.sample(&format!("{table}.porosity"), &rock.porosity, cells, Allowed::POROSITY)?;
        let pores: Vec<f64> =
            porosity.iter().zip(cells).map(|(porosity, &cell)| porosity * grid.volume(cell)).collect();
        let permeability = sampler.permeability(table, &rock.permeability, &domain.local())?;
        media.place(&mut sampler, table, rock.rock_type.as_ref(), &domain.local())?;
        media.add_network(&sampler, &domain.local())?;
        let gauges = Gauges::new(&sampler, &domain)?;
        let start = initial::Start::new(&mut sampler, cells, media.fluids().clone())?;
        let unknowns = (0..cells.len()).map(|cell| start.fracture(media.of(cell), cell)).collect();

        let mut prints = Fingerprints::new(&grid, cells);
        prints.add_cells("rock properties", 0, &pores);
        for (salt, along) in (100..).zip(&permeability) {
            prints.add_cells("rock properties", salt, along);
        }
        prints.add_media(0, &media);
        let (mut blocks, mut cost, mut block_cells, mut block_pores) =
            (Vec::new(), cells.len() as f64, 0, 0.0);
        let (mut fractions, mut continua) = (vec![0.0; cells.len()], Vec::new());
        for (salt, (family, mut block_media)) in (1..).zip(families.iter().zip(of_blocks)) {
            let members = family.members(&mut sampler, cells, &mut fractions)?;
            cost += family.cost() * members.len() as f64;
            block_cells += (family.nodes() * members.len()) as u64;
            block_pores += members.iter().map(|block| block.pores).sum::<f64>();
            family.place(&mut sampler, &domain.local(), &mut block_media)?;
            prints.add_media(salt, &block_media);
            family.fingerprint(&members, &mut prints);
            if let Some(continuum) = family.continuum(&mut sampler, &domain, &block_media, &start)? {
                continua.push(continuum);
                continue;
            }
            let surfaces = family.surface_conductances(&mut sampler, cells, &members)?;
            blocks.push(family.model(&members, &surfaces, [&block_media, &media], &start, vector_path)?);
        }
        let mut sources = Sources::new(&sampler, &domain, (&permeability, &continua), &media)?;
        let network = Network::new(&sampler, &domain, &permeability, &mut sources, &mut continua);

        let [fracture_pores, block_pores, all_cost] =
            communicator.sum([pores.iter().sum(), block_pores, cost]);
        let survey = Survey {
            cells: domain.active_cells,
            remarks: domain.remarks.clone(),
            block_cells: communicator.count(block_cells),
            fracture_pores,
            block_pores,
            cost: all_cost / domain.active_cells as f64,
            fingerprints: prints.finish(communicator),
        };
        let halos = continua.iter().map(|continuum| &continuum.halo).chain([&network.halo]);
        let load = Load {
            cells: cells.len() as u64,
            cost,
            neighbours: network.halo.neighbours() as u64,
            halo_bytes: (halos.map(Halo::values_sent).sum::<usize>() * size_of::<Pair>()) as u64,
        };
        let cells = domain.owned;
        Ok(Self {
            grid,
            cells,
            survey,
            load,
            vector_path,
            case,
            communicator,
            media,
            pores,
            network,
            sources,
            blocks,
            continua,
            gauges,
            unknowns,
        })
    }
}
