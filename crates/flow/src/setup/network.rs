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

/// An entry of the Jacobian: its part (0 near, 1 far), and its place there.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Slot(pub usize, pub usize);

/// A face between an owned cell and a later one or a ghost.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Connection {
    pub cells: [u32; 2],
    /// The off-diagonal entry in each cell's row. With a ghost, the first is far and the second unused.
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

/// A column of the Jacobian.
#[derive(Clone, Copy)]
enum Column {
    Near(u32),
    Far(u64),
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

        let of_cell = |cell: usize| {
            if cell < owned {
                Column::Near((block_rows + cell) as u32)
            } else {
                Column::Far(ghost_rows[cell - owned])
            }
        };
        let of_well = |number: usize, is_owned: bool| match well_rows[number] as u64 {
            row if is_owned => Column::Near((row - first_row) as u32),
            row => Column::Far(row),
        };
        let columns: Vec<Vec<Column>> = continua
            .iter()
            .map(|continuum| columns(continuum, continuum.first_row + block_rows - rows, first_row))
            .collect();
        let of_completion = |completion: &Completion| {
            completion.block.map_or(of_cell(completion.cell), |[family, node]| columns[family][node])
        };
        let ties = connections.iter().map(|connection| connection.cells.map(|cell| of_cell(cell as usize)));
        let completions = sources.wells.iter().flat_map(|local| {
            local
                .well
                .completions
                .iter()
                .map(|completion| [of_completion(completion), of_well(local.number, local.is_owned)])
        });
        let links = continua.iter().zip(&columns).flat_map(|(continuum, columns)| {
            let surfaces =
                continuum.surfaces.iter().map(|link| [columns[link.ends[0]], of_cell(link.ends[1])]);
            continuum.links.iter().map(|link| link.ends.map(|node| columns[node])).chain(surfaces)
        });
        let pattern = pattern(first_row, rows, ties.chain(completions).chain(links));

        for (continuum, columns) in continua.iter_mut().zip(&columns) {
            let both = |one, other| [slot(&pattern, one, other), slot(&pattern, other, one)];
            for link in &mut continuum.links {
                link.slots = both(columns[link.ends[0]], columns[link.ends[1]]);
            }
            for link in &mut continuum.surfaces {
                link.slots = both(columns[link.ends[0]], of_cell(link.ends[1]));
            }
            continuum.diagonals =
                columns.iter().filter_map(|&node| slot(&pattern, node, node)).map(|slot| slot.1).collect();
        }
        for connection in &mut connections {
            let [first, second] = connection.cells.map(|cell| of_cell(cell as usize));
            connection.entries = [slot(&pattern, first, second), slot(&pattern, second, first)]
                .map(|slot| slot.map_or(0, |slot| slot.1 as u32));
        }
        for local in &mut sources.wells {
            let well = of_well(local.number, local.is_owned);
            let cells = local.well.completions.iter().map(of_completion);
            local.slots =
                cells.map(|cell| [slot(&pattern, cell, well), slot(&pattern, well, cell)]).collect();
            local.diagonal = slot(&pattern, well, well);
        }
        let diagonals = (0..owned)
            .filter_map(|cell| slot(&pattern, of_cell(cell), of_cell(cell)))
            .map(|slot| slot.1 as u32)
            .collect();
        let outer = connections.extract_if(.., |connection| connection.cells[1] as usize >= owned).collect();
        connections.shrink_to_fit();
        Self { halo, ghosts: domain.ghosts.len(), pattern, block_rows, diagonals, inner: connections, outer }
    }
}

/// The column of each node, ghosts included. The first is `start` after the rank's `first_row`. Collective.
fn columns(continuum: &Continuum, start: usize, first_row: u64) -> Vec<Column> {
    let own = start..start + continuum.pores.len();
    let rows: Vec<u64> = own.clone().map(|row| first_row + row as u64).collect();
    let mut ghosts = vec![0; continuum.nodes.len() - rows.len()];
    continuum.halo.exchange(&rows, &mut ghosts, || ());
    own.map(|row| Column::Near(row as u32)).chain(ghosts.into_iter().map(Column::Far)).collect()
}

fn connections(sampler: &Sampler, domain: &Domain, permeability: &[Vec<f64>; 3]) -> Vec<Connection> {
    let (grid, gravity) = (&sampler.grid, sampler.description.gravity.si);
    let mut connections = Vec::with_capacity(3 * domain.owned.len());
    for (first, &number) in domain.owned.iter().enumerate() {
        let depth = grid.centre(number)[2];
        for face in grid.faces(number) {
            let Some((other, second)) = face
                .neighbour
                .and_then(|other| Some((other, domain.index(other)?)))
                .filter(|found| found.1 > first)
            else {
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

/// The symmetric pattern with a full diagonal that has the given ties.
fn pattern(first_row: u64, rows: usize, ties: impl Iterator<Item = [Column; 2]> + Clone) -> Pattern {
    let entries = || ties.clone().flat_map(|[one, other]| [(one, other), (other, one)]);
    let near = || {
        entries().filter_map(|entry| {
            if let (Column::Near(row), Column::Near(column)) = entry { Some((row, column)) } else { None }
        })
    };
    let mut near_starts = vec![0; rows + 1];
    near().for_each(|(row, _)| near_starts[row as usize + 1] += 1);
    for row in 0..rows {
        near_starts[row + 1] += near_starts[row] + 1;
    }
    let (mut columns, mut ends) = (vec![0; near_starts[rows] as usize], near_starts.clone());
    for (row, column) in near().chain((0..rows as u32).map(|row| (row, row))) {
        columns[ends[row as usize] as usize] = column;
        ends[row as usize] += 1;
    }
    near_starts.windows(2).for_each(|row| columns[row[0] as usize..row[1] as usize].sort_unstable());
    let far = entries().filter_map(|entry| {
        if let (Column::Near(row), Column::Far(column)) = entry { Some((row, column)) } else { None }
    });
    let mut far: Vec<(u32, u64)> = far.collect();
    far.sort_unstable();
    Pattern { first_row, near_starts, near: columns, far }
}

/// `None` if the row belongs to another rank.
fn slot(pattern: &Pattern, row: Column, column: Column) -> Option<Slot> {
    let Column::Near(row) = row else { return None };
    Some(match column {
        Column::Near(column) => {
            let range = pattern.near_row(row as usize);
            Slot(0, range.start + pattern.near[range].partition_point(|&other| other < column))
        }
        Column::Far(column) => Slot(1, pattern.far.partition_point(|&other| other < (row, column))),
    })
}
