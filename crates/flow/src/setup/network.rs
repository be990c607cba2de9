//! The connections between cells, and where each term goes in the Jacobian.
//!
//! A rank's rows are its cells, then the wells that it owns, then the nodes of blocks that are not eliminated.
//! In the matrix those nodes come first: an incomplete factorisation must reach a block before its fracture.

use fissura_parallel::Halo;
use fissura_petsc::Pattern;

use super::continuum::Continuum;
use super::domain::Domain;
use super::properties::along_axes;
use super::sampler::Sampler;
use super::sources::Sources;
use crate::wells::Completion;

/// A face between an owned cell and a later one or a ghost.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Connection {
    pub cells: [u32; 2],
    /// The off-diagonal entry in each cell's row. With a ghost, the second is unused.
    pub entries: [u32; 2],
    pub transmissibility: f64,
    /// Gravity times the depth of the first cell below the second.
    pub fall: f64,
}

pub(crate) struct Network<'a> {
    pub halo: Halo<'a>,
    pub ghosts: usize,
    pub pattern: Pattern,
    /// How many rows are nodes of blocks.
    pub block_rows: usize,
    /// The diagonal entry of each cell's row.
    pub diagonals: Vec<u32>,
    /// Between owned cells.
    pub inner: Vec<Connection>,
    /// To ghosts.
    pub outer: Vec<Connection>,
}

impl<'a> Network<'a> {
    /// Also tells the wells and the continua where their entries are. Collective.
    pub(super) fn new(
        sampler: &Sampler<'a>,
        domain: &Domain,
        permeability: &[Vec<f64>; 3],
        sources: &mut Sources,
        continua: &mut [Continuum],
    ) -> Self {
        let (communicator, owned) = (sampler.communicator, domain.owned.len());
        let mut connections = connections(sampler, domain, permeability);
        let mut rows = owned + sources.wells.iter().filter(|well| well.is_owned).count();
        for continuum in &mut *continua {
            continuum.first_row = rows;
            rows += continuum.pores.len();
        }
        let block_rows: usize = continua.iter().map(|continuum| continuum.pores.len()).sum();
        let first_row = communicator.count_before(rows as u64);
        let first_cell = first_row + block_rows as u64;

        let halo = Halo::new(communicator, &domain.owned, &domain.ghosts);
        let mut ghost_rows = vec![0; domain.ghosts.len()];
        halo.exchange(&(first_cell..first_cell + owned as u64).collect::<Vec<_>>(), &mut ghost_rows, || ());
        let mut well_rows = vec![0.0; sources.all_wells.len()];
        for (row, well) in (owned as u64..).zip(sources.wells.iter().filter(|well| well.is_owned)) {
            well_rows[well.number] = (first_cell + row) as f64;
        }
        let well_rows = communicator.sum_each(&well_rows);

        let of_cell =
            |cell: usize| if cell < owned { first_cell + cell as u64 } else { ghost_rows[cell - owned] };
        let of_well = |number: usize| well_rows[number] as u64;
        let columns: Vec<Vec<u64>> = continua
            .iter()
            .map(|continuum| columns(continuum, first_cell + continuum.first_row as u64 - rows as u64))
            .collect();
        let of_completion = |completion: &Completion| {
            completion.block.map_or(of_cell(completion.cell), |[family, node]| columns[family][node])
        };
        let ties = connections.iter().map(|connection| connection.cells.map(|cell| of_cell(cell as usize)));
        let completions = sources.wells.iter().flat_map(|local| {
            local.well.completions.iter().map(|completion| [of_completion(completion), of_well(local.number)])
        });
        let links = continua.iter().zip(&columns).flat_map(|(continuum, columns)| {
            let surfaces =
                continuum.surfaces.iter().map(|link| [columns[link.ends[0]], of_cell(link.ends[1])]);
            continuum.links.iter().map(|link| link.ends.map(|node| columns[node])).chain(surfaces)
        });
        let own_rows = first_row..first_row + rows as u64;
        let entries =
            ties.chain(completions).chain(links).flat_map(|[one, other]| [[one, other], [other, one]]);
        let pattern = Pattern::new(own_rows.clone(), entries.chain(own_rows.map(|row| [row, row])));
        let both = |one, other| [pattern.place(one, other), pattern.place(other, one)];

        for (continuum, columns) in continua.iter_mut().zip(&columns) {
            for link in &mut continuum.links {
                link.slots = both(columns[link.ends[0]], columns[link.ends[1]]);
            }
            for link in &mut continuum.surfaces {
                link.slots = both(columns[link.ends[0]], of_cell(link.ends[1]));
            }
            continuum.diagonals = columns.iter().filter_map(|&node| pattern.place(node, node)).collect();
        }
        for connection in &mut connections {
            let [first, second] = connection.cells.map(|cell| of_cell(cell as usize));
            connection.entries = both(first, second).map(|place| place.unwrap_or(0) as u32);
        }
        for local in &mut sources.wells {
            let well = of_well(local.number);
            let cells = local.well.completions.iter().map(of_completion);
            local.slots = cells.map(|cell| both(cell, well)).collect();
            local.diagonal = pattern.place(well, well);
        }
        let diagonals = (0..owned)
            .filter_map(|cell| pattern.place(of_cell(cell), of_cell(cell)))
            .map(|place| place as u32)
            .collect();
        let outer = connections.extract_if(.., |connection| connection.cells[1] as usize >= owned).collect();
        connections.shrink_to_fit();
        Self { halo, ghosts: domain.ghosts.len(), pattern, block_rows, diagonals, inner: connections, outer }
    }
}

/// The column of each node, ghosts included; the first node has `first`. Collective.
fn columns(continuum: &Continuum, first: u64) -> Vec<u64> {
    let mut columns: Vec<u64> = (first..).take(continuum.nodes.len()).collect();
    let (owned, ghosts) = columns.split_at_mut(continuum.pores.len());
    continuum.halo.exchange(owned, ghosts, || ());
    columns
}

fn connections(sampler: &Sampler, domain: &Domain, permeability: &[Vec<f64>; 3]) -> Vec<Connection> {
    let (grid, gravity) = (&sampler.grid, sampler.description.gravity.si);
    let mut connections = Vec::with_capacity(3 * domain.owned.len());
    for (first, &number) in domain.owned.iter().enumerate() {
        let depth = grid.centre(number)[2];
        for face in grid.faces(number) {
            let Some((other, second)) = domain.later_neighbour(first, face.neighbour) else {
                continue;
            };
            let [own, beyond] = [first, second].map(|cell| along_axes(permeability, cell));
            let transmissibility = face.transmissibility(own, beyond) + face.added;
            if transmissibility > 0.0 {
                connections.push(Connection {
                    cells: [first as u32, second as u32],
                    entries: [0; 2],
                    transmissibility,
                    fall: gravity * (depth - grid.centre(other)[2]),
                });
            }
        }
    }
    connections
}
