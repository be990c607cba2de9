//! Decides which rank owns which cell, and finds each rank's ghosts.

use std::collections::{HashMap, HashSet};
use std::ops::DerefMut;

use fissura_mesh::Tiling;
use fissura_parallel::{Edge, Failure, partition};

use super::blocks::Family;
use super::properties::{Properties, along_axes};
use super::refused;
use super::sampler::Sampler;
use super::wells::well_paths;

/// Enough tiles to balance the ranks to a fraction of a percent.
const TILES_PER_RANK: u64 = 2048;
/// What the root can partition in seconds; beyond it each rank gets fewer tiles, down to the fewest.
const MOST_TILES: u64 = 1 << 19;
const FEWEST_TILES_PER_RANK: u64 = 32;
/// How much more strongly a wellbore ties two layers than the rock does.
const WELL_TIE: f64 = 1e4;

/// Local indices count the owned cells first, then the ghosts.
pub(crate) struct Domain {
    pub active_cells: u64,
    pub owned: Vec<u64>,
    /// Owner and number, sorted. They are the owned cells' neighbours, and all cells of any well that has
    /// a completion here.
    pub ghosts: Vec<(usize, u64)>,
    /// What the user should know of the grid.
    pub remarks: Vec<String>,
    indices: Indices,
}

/// The local index of each cell's number.
enum Indices {
    /// From a first number on; far quicker where the numbers lie close.
    Dense(u64, Vec<u32>),
    Sparse(HashMap<u64, u32>),
}

impl Indices {
    fn new(cells: &[u64]) -> Self {
        let [first, last] = [cells.iter().min(), cells.iter().max()].map(|end| end.copied().unwrap_or(0));
        if last - first > 8 * cells.len() as u64 {
            return Self::Sparse(cells.iter().copied().zip(0..).collect());
        }
        let mut indices = vec![u32::MAX; (last - first) as usize + 1];
        cells.iter().zip(0..).for_each(|(cell, index)| indices[(cell - first) as usize] = index);
        Self::Dense(first, indices)
    }
}

impl Domain {
    /// Of a waterflood.
    pub(super) fn new(
        sampler: &mut Sampler,
        families: &[Family],
        admit: impl FnOnce(u64) -> Result<(), Failure>,
    ) -> Result<Self, Failure> {
        let wells: Vec<Vec<u64>> = well_paths(sampler).map(|column| column.cells).collect();
        let graph =
            |sampler: &mut Sampler, tiling: &Tiling, cells| tile_graph(sampler, families, tiling, cells);
        Self::of(sampler, &wells, admit, graph)
    }

    /// For cells of equal work, with wells that need no ghosts. Collective.
    pub(crate) fn even(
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
    pub(crate) fn of<'a, S: DerefMut<Target = Properties<'a>>>(
        sampler: &mut S,

        wells: &[Vec<u64>],
        admit: impl FnOnce(u64) -> Result<(), Failure>,
        graph: impl FnOnce(&mut S, &Tiling, Vec<u64>) -> Result<Vec<Edge>, Failure>,
    ) -> Result<Self, Failure> {
        let (communicator, share) = (sampler.communicator, std::mem::take(&mut sampler.share));
        let (ranks, columns) = (communicator.size() as u64, sampler.grid.columns());
        let active_cells = communicator.count(share.len() as u64);
        if active_cells == 0 {
            return Err(refused(
                sampler
                    .case
                    .error("grid.active", "no cell is active")
                    .help("a cell is active where this is above 0, if it has a volume and enough pores"),
            ));
        }
        admit(active_cells)?;

        let most = (TILES_PER_RANK * ranks).min(MOST_TILES).max(FEWEST_TILES_PER_RANK * ranks);
        // A rank holds the corners of whole columns, so it had better own them whole.
        let is_upright = sampler.grid.is_listed() && columns >= FEWEST_TILES_PER_RANK * ranks;
        let tiling = Tiling::new(sampler.grid.lattice(), most);
        let tiling = if is_upright { Tiling::of_columns(sampler.grid.lattice(), most) } else { tiling };
        let (tile_ranks, mut owned) = if ranks == 1 {
            (Vec::new(), share)
        } else {
            let tile_ranks =
                partition(communicator, tiling.tiles(), graph(sampler, &tiling, share.clone())?)?;
            let owner = |cell: u64| tile_ranks[tiling.tile_of(sampler.grid.turn(cell))] as usize;
            let sent = communicator.route(share.into_iter().map(|cell| (owner(cell), cell)).collect());
            (tile_ranks, sent.into_iter().map(|sent| sent.1).collect())
        };
        owned.sort_unstable();
        let is_here =
            |cells: &&Vec<u64>| ranks > 1 && cells.iter().any(|cell| owned.binary_search(cell).is_ok());
        let completions: Vec<u64> = wells.iter().filter(is_here).flatten().copied().collect();
        if ranks > 1 && sampler.layout.is_held() {
            // The faces of a ghost reach one step further.
            sampler.hold(owned.iter().chain(&completions).map(|cell| cell % columns).collect(), 2)?;
        }
        let grid = sampler.grid.clone();
        // Column by column: cells above one another flood together, and so fill a batch of blocks evenly.
        owned.sort_by_cached_key(|&cell| grid.turn(cell) % columns);

        let owner = |cell: u64| tile_ranks[tiling.tile_of(grid.turn(cell))] as usize;
        let neighbours = owned
            .iter()
            .take_while(|_| ranks > 1)
            .flat_map(|&cell| grid.faces(cell))
            .filter_map(|face| face.neighbour);
        let mut candidates: Vec<u64> =
            neighbours.chain(completions).filter(|&cell| owner(cell) != communicator.rank()).collect();
        candidates.sort_unstable_by_key(|&cell| (owner(cell), cell));
        candidates.dedup();
        let ghosts: Vec<(usize, u64)> =
            sampler.active(candidates)?.into_iter().map(|cell| (owner(cell), cell)).collect();
        let indices = Indices::new(
            &owned.iter().copied().chain(ghosts.iter().map(|ghost| ghost.1)).collect::<Vec<_>>(),
        );
        sampler.draw(&owned);
        Ok(Self { active_cells, owned, ghosts, remarks: sampler.remarks.clone(), indices })
    }

    /// The numbers of the owned cells and the ghosts.
    pub(crate) fn local(&self) -> Vec<u64> {
        self.owned.iter().copied().chain(self.ghosts.iter().map(|ghost| ghost.1)).collect()
    }

    pub(crate) fn index(&self, cell: u64) -> Option<usize> {
        let index = match &self.indices {
            Indices::Dense(first, indices) => indices.get(cell.checked_sub(*first)? as usize),
            Indices::Sparse(indices) => indices.get(&cell),
        };
        index.filter(|&&index| index != u32::MAX).map(|&index| index as usize)
    }

    /// The number and index of the cell beyond a face of cell `first`, if it comes later: so each pair is met once.
    pub(crate) fn later_neighbour(&self, first: usize, beyond: Option<u64>) -> Option<(u64, usize)> {
        beyond.and_then(|other| Some((other, self.index(other)?))).filter(|found| found.1 > first)
    }

    pub(crate) fn owned_index(&self, cell: u64) -> Option<usize> {
        self.index(cell).filter(|&index| index < self.owned.len())
    }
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
    let wells = well_paths(sampler);
    let completions: HashSet<u64> =
        wells.flat_map(|well| well.cells).filter(|cell| cells.binary_search(cell).is_ok()).collect();
    let mut edges: HashMap<(u32, u32), f64> = HashMap::new();
    for (index, &cell) in cells.iter().enumerate() {
        let tile_of = |cell: u64| tiling.tile_of(sampler.grid.turn(cell)) as u32;
        let tile = tile_of(cell);
        *edges.entry((tile, tile)).or_default() += costs[index];
        for face in sampler.grid.faces(cell) {
            let Some(other) =
                face.neighbour.filter(|&other| other > cell).map(tile_of).filter(|&other| other != tile)
            else {
                continue;
            };
            // Cutting a strong tie costs iterations, and cutting any costs messages; the root lies between.
            let mut transmissibility = face.half(along_axes(&permeability, index)) + face.added;
            if face.axis() == 2 && completions.contains(&cell) {
                transmissibility += WELL_TIE * permeability[0][index] * 0.5 * sampler.grid.extents(cell)[2];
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
        let tile_of = |cell: u64| tiling.tile_of(properties.grid.turn(cell)) as u32;
        let tile = tile_of(cell);
        let beside = properties.grid.faces(cell).into_iter().filter_map(|face| face.neighbour);
        let beside = beside.filter(|&other| other > cell).map(tile_of);
        for other in beside.filter(|&other| other != tile).chain([tile]) {
            *edges.entry((tile, other)).or_default() += 1.0;
        }
    }
    edges.into_iter().map(|((from, to), weight)| Edge { from, to, weight }).collect()
}
