//! Decides which rank owns which cell, and finds each rank's ghosts.

use std::collections::{HashMap, HashSet};
use std::ops::DerefMut;

use fissura_mesh::Tiling;
use fissura_parallel::{Directory, Edge, Failure, partition};

use super::blocks::Family;
use super::properties::{Properties, along_axes};
use super::refused;
use super::sampler::{Allowed, Sampler};
use super::sources::well_columns;

/// Enough tiles to balance the ranks to a fraction of a percent.
const TILES_PER_RANK: u64 = 2048;
/// What the root can partition in seconds; beyond it each rank gets fewer tiles, down to the fewest.
const MOST_TILES: u64 = 1 << 19;
const FEWEST_TILES_PER_RANK: u64 = 32;
/// How much more strongly a wellbore ties two layers than the rock does.
const WELL_TIE: f64 = 1e4;
/// Local indices have 32 bits, and each row has about seven entries.
const MOST_CELLS_PER_RANK: u64 = 1 << 28;

/// Local indices count the owned cells first, then the ghosts.
pub(crate) struct Domain {
    pub active_cells: u64,
    pub owned: Vec<u64>,
    /// Owner and number, sorted. They are the owned cells' neighbours, and all cells of any well that has
    /// a completion here.
    pub ghosts: Vec<(usize, u64)>,
    /// What the user should know of the grid.
    pub remarks: Vec<String>,
    indices: HashMap<u64, u32>,
}

impl Domain {
    /// Of a waterflood.
    pub(super) fn new(
        sampler: &mut Sampler,
        families: &[Family],
        admit: impl FnOnce(u64) -> Result<(), Failure>,
    ) -> Result<Self, Failure> {
        let (description, grid) = (sampler.description, sampler.grid.clone());
        let wells: Vec<Vec<u64>> = well_columns(description, &grid).map(|column| column.cells).collect();
        let graph =
            |sampler: &mut Sampler, tiling: &Tiling, cells| tile_graph(sampler, families, tiling, cells);
        Self::of(sampler, &wells, admit, graph)
    }

    /// For cells of equal work, with wells that need no ghosts. Collective.
    pub fn even(
        mut properties: &mut Properties,
        admit: impl FnOnce(u64) -> Result<(), Failure>,
    ) -> Result<Self, Failure> {
        let graph = |properties: &mut &mut Properties, tiling: &Tiling, cells| {
            Ok(even_graph(properties, tiling, cells))
        };
        Self::of(&mut properties, &[], admit, graph)
    }

    /// `graph` gives what this rank's share of the active cells adds to the graph of tiles. A rank that has a
    /// cell of one of `wells` gets the others as ghosts. Collective.
    pub fn of<'a, S: DerefMut<Target = Properties<'a>>>(
        sampler: &mut S,

        wells: &[Vec<u64>],
        admit: impl FnOnce(u64) -> Result<(), Failure>,
        graph: impl FnOnce(&mut S, &Tiling, Vec<u64>) -> Result<Vec<Edge>, Failure>,
    ) -> Result<Self, Failure> {
        let (communicator, grid) = (sampler.communicator, sampler.grid.clone());
        let active = |sampler: &mut S, cells| active(sampler, cells);
        let ranks = communicator.size() as u64;
        if grid.cells() / ranks > MOST_CELLS_PER_RANK {
            let cause = format!(
                "{} cells need at least {} ranks",
                grid.cells(),
                grid.cells().div_ceil(MOST_CELLS_PER_RANK)
            );
            return Err(refused(sampler.case.error("grid.cells", cause)));
        }
        let share = active(sampler, Directory::new(communicator, grid.cells()).share().collect())?;
        let active_cells = communicator.count(share.len() as u64);
        if active_cells == 0 {
            return Err(refused(
                sampler
                    .case
                    .error("grid.active", "no cell is active")
                    .help("a cell is active where this is above 0"),
            ));
        }
        admit(active_cells)?;

        let tiling = Tiling::new(
            grid.lattice(),
            (TILES_PER_RANK * ranks).min(MOST_TILES).max(FEWEST_TILES_PER_RANK * ranks),
        );
        let (tile_ranks, mut owned) = if ranks == 1 {
            (vec![0; tiling.tiles()], share)
        } else {
            let tile_ranks = partition(communicator, tiling.tiles(), graph(sampler, &tiling, share)?)?;
            let own_tiles =
                (0..tiling.tiles()).filter(|&tile| tile_ranks[tile] as usize == communicator.rank());
            let owned = active(sampler, own_tiles.flat_map(|tile| tiling.cells_of(tile)).collect())?;
            (tile_ranks, owned)
        };
        // Column by column: cells above one another flood together, and so fill a batch of blocks evenly.
        owned.sort_by_key(|&cell| cell % (grid.counts()[0] * grid.counts()[1]));
        let mut indices: HashMap<u64, u32> = owned.iter().copied().zip(0..).collect();

        let owner = |cell: u64| tile_ranks[tiling.tile_of(cell)] as usize;
        let neighbours = owned.iter().flat_map(|&cell| grid.faces(cell)).filter_map(|face| face.neighbour);
        let completions = wells
            .iter()
            .filter(|cells| cells.iter().any(|cell| indices.contains_key(cell)))
            .flatten()
            .copied();
        let mut candidates: Vec<u64> = Vec::new();
        if ranks > 1 {
            candidates
                .extend(neighbours.chain(completions).filter(|&cell| owner(cell) != communicator.rank()));
        }
        candidates.sort_unstable_by_key(|&cell| (owner(cell), cell));
        candidates.dedup();
        let ghosts: Vec<(usize, u64)> =
            active(sampler, candidates)?.into_iter().map(|cell| (owner(cell), cell)).collect();
        indices.extend(ghosts.iter().map(|ghost| ghost.1).zip(owned.len() as u32..));
        if grid.needs_picture() {
            let sent = communicator.route(owned.iter().map(|&cell| (0, cell)).collect());
            let mut cells: Vec<u64> = sent.into_iter().map(|sent| sent.1).collect();
            cells.sort_unstable();
            sampler.grid.draw(&cells);
        }
        Ok(Self { active_cells, owned, ghosts, remarks: Vec::new(), indices })
    }

    /// The numbers of the owned cells and the ghosts.
    pub fn local(&self) -> Vec<u64> {
        self.owned.iter().copied().chain(self.ghosts.iter().map(|ghost| ghost.1)).collect()
    }

    pub fn index(&self, cell: u64) -> Option<usize> {
        self.indices.get(&cell).map(|&index| index as usize)
    }

    pub fn owned_index(&self, cell: u64) -> Option<usize> {
        self.index(cell).filter(|&index| index < self.owned.len())
    }
}

fn active(sampler: &mut Properties, cells: Vec<u64>) -> Result<Vec<u64>, Failure> {
    let Some(property) = &sampler.ground.grid.active else { return Ok(cells) };
    let flags = sampler.sample("grid.active", property, &cells, Allowed::ANY)?;
    Ok(cells.into_iter().zip(flags).filter(|&(_, flag)| flag > 0.0).map(|(cell, _)| cell).collect())
}

/// What this rank's share of the active cells adds to the graph of tiles.
fn tile_graph(
    sampler: &mut Sampler,
    families: &[Family],
    tiling: &Tiling,
    cells: Vec<u64>,
) -> Result<Vec<Edge>, Failure> {
    let mut costs = vec![1.0; cells.len()];
    for family in families {
        let fractions = family.fractions(sampler, &cells)?;
        costs
            .iter_mut()
            .zip(fractions)
            .filter(|(_, fraction)| *fraction > 0.0)
            .for_each(|(cost, _)| *cost += family.cost());
    }
    let (rock, table) = sampler.description.continuum();
    let permeability = sampler.permeability(table, &rock.permeability, &cells)?;
    let wells = well_columns(sampler.description, &sampler.grid);
    let completions: HashSet<u64> =
        wells.flat_map(|well| well.cells).filter(|cell| cells.binary_search(cell).is_ok()).collect();
    let mut edges: HashMap<(u32, u32), f64> = HashMap::new();
    for (index, &cell) in cells.iter().enumerate() {
        let tile = tiling.tile_of(cell) as u32;
        *edges.entry((tile, tile)).or_default() += costs[index];
        for face in sampler.grid.faces(cell).into_iter().filter(|face| face.side % 2 == 1) {
            let Some(other) =
                face.neighbour.map(|cell| tiling.tile_of(cell) as u32).filter(|&other| other != tile)
            else {
                continue;
            };
            // Cutting a strong tie costs iterations, and cutting any costs messages; the root lies between.
            let mut transmissibility = face.half(along_axes(&permeability, index));
            if face.axis() == 2 && completions.contains(&cell) {
                transmissibility += WELL_TIE * permeability[0][index] * face.halves[0].distance;
            }
            *edges.entry((tile, other)).or_default() += transmissibility.sqrt();
        }
    }
    Ok(edges.into_iter().map(|((from, to), weight)| Edge { from, to, weight }).collect())
}

/// Equal loads, and ties by the count of faces between tiles.
fn even_graph(properties: &Properties, tiling: &Tiling, cells: Vec<u64>) -> Vec<Edge> {
    let mut edges: HashMap<(u32, u32), f64> = HashMap::new();
    for cell in cells {
        let tile = tiling.tile_of(cell) as u32;
        let beside = properties.grid.faces(cell).into_iter().filter_map(|face| face.neighbour);
        let beside = beside.filter(|&other| other > cell).map(|cell| tiling.tile_of(cell) as u32);
        for other in beside.filter(|&other| other != tile).chain([tile]) {
            *edges.entry((tile, other)).or_default() += 1.0;
        }
    }
    edges.into_iter().map(|((from, to), weight)| Edge { from, to, weight }).collect()
}
