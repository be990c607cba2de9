//! Blocks that reach beyond their cell, as nodes and links of the global system.
//!
//! Connected blocks have one node a cell, linked to those of all neighbours (dual permeability). A tall block
//! has a horizontal mesh in each layer that it spans, and each node is linked to those above and below it.

use std::collections::HashMap;

use fissura_blocks::{Block, BlockMesh};
use fissura_parallel::{Failure, Halo};
use fissura_physics::pair::Pair;
use fissura_physics::{Node, Weighting};

use super::Media;
use super::blocks::Family;
use super::domain::Domain;
use super::properties::along_axes;
use super::sampler::Sampler;
use super::wells::well_paths;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Link {
    /// An owned node, then another node or, at a block's surface, a fracture cell. Where connected blocks meet a
    /// mapped fracture, either may be a ghost.
    pub ends: [usize; 2],
    /// The off-diagonal entry in each end's row; a ghost has none.
    pub slots: [Option<usize>; 2],
    pub transmissibility: f64,
    /// Gravity times the depth of the first end below the second.
    pub fall: f64,
}

impl Link {
    fn new(ends: [usize; 2], transmissibility: f64, fall: f64) -> Self {
        Self { ends, slots: [None; 2], transmissibility, fall }
    }
}

/// One family on one rank. Its nodes are numbered cell by cell, the owned ones before the ghosts.
pub(crate) struct Continuum<'a> {
    /// Of each node.
    pub media: Media,
    pub weighting: Weighting,
    pub halo: Halo<'a>,
    /// The owned cells that have these blocks, and the nodes in each.
    pub cells: Vec<usize>,
    pub width: usize,
    /// Of each owned node (m3).
    pub pores: Vec<f64>,
    pub links: Vec<Link>,
    pub surfaces: Vec<Link>,
    /// Gravity times the drainage height of each owned node; empty without one.
    pub drainage: Vec<f64>,
    /// For the cells of wells, by number: the node of connected blocks, and its permeability per bulk volume.
    pub completed: HashMap<u64, (usize, [f64; 3])>,
    /// The first node's row among this rank's, and each node's diagonal entry.
    pub first_row: usize,
    pub diagonals: Vec<usize>,
    /// The committed unknowns, and their change in the last step.
    pub committed: Vec<[Pair; 2]>,
    /// In the step under way, with the ghosts.
    pub unknowns: Vec<Pair>,
    pub nodes: Vec<Node>,
    /// For the owned nodes in that step: the amounts at its start, what leaves through links and surfaces,
    /// and what the last Newton iteration changed.
    pub before: Vec<Pair>,
    pub outflow: Vec<Pair>,
    pub last_change: Vec<Pair>,
}

impl<'a> Continuum<'a> {
    /// `initial` gives the unknowns of the blocks of an owned cell. Collective.
    pub(super) fn new(
        family: &Family,
        mesh: &BlockMesh,
        sampler: &mut Sampler<'a>,
        domain: &Domain,
        media: &Media,
        initial: impl Fn(usize) -> Pair,
    ) -> Result<Self, Failure> {
        let (local, width) = (domain.local(), mesh.nodes());
        let members = family.members(sampler, &local, &mut vec![0.0; local.len()])?;
        let (owned, ghosts) =
            members.split_at(members.partition_point(|block| block.cell < domain.owned.len()));
        let numbers: Vec<u64> = members.iter().map(|block| local[block.cell]).collect();
        let permeability = family.bulk_permeability(sampler, &numbers)?;
        let multipliers = family.multipliers(sampler, &numbers)?;
        let mut places = vec![None; local.len()];
        members.iter().enumerate().for_each(|(place, block)| places[block.cell] = Some(place));

        let (grid, gravity, layers) = (&sampler.grid, sampler.description.gravity.si, family.layers());
        let (mut links, mut surfaces) = (Vec::new(), Vec::new());
        for (place, block) in owned.iter().enumerate() {
            let (first, number) = (place * width, numbers[place]);
            // The ends of a tall block are among the faces of its cells, below.
            let across =
                |[x, y, _]: [f64; 3]| block.pores * (x * block.conductance[0] + y * block.conductance[1]);
            for &(one, other, geometry) in mesh.links() {
                links.push(Link::new([first + one, first + other], across(geometry), 0.0));
            }
            let mut exposed = vec![0.0; width];
            mesh.surface().iter().for_each(|&(node, geometry)| exposed[node] = across(geometry));

            for mut face in grid.faces(number).into_iter().filter(|face| layers.is_none() || face.axis() == 2)
            {
                let story = |cell: u64| layers.map(|layers| grid.indices(cell)[2] / layers);
                let beyond = face.neighbour.filter(|&other| story(other) == story(number));
                let own = along_axes(&permeability, place);
                match beyond.and_then(|other| places[domain.index(other)?]) {
                    Some(other) if other > place => {
                        if let Some(by_side) = &multipliers {
                            face.multiplier = by_side[face.side][place] * by_side[face.side ^ 1][other];
                        }
                        let whole = face.transmissibility(own, along_axes(&permeability, other));
                        let fall = gravity * (grid.centre(number)[2] - grid.centre(numbers[other])[2]);
                        links.extend(mesh.volumes().iter().enumerate().map(|(node, share)| {
                            Link::new([first + node, other * width + node], share * whole, fall)
                        }));
                    }
                    None if layers.is_some() => {
                        for (exposed, share) in exposed.iter_mut().zip(mesh.volumes()) {
                            *exposed += share * face.half(own);
                        }
                    }
                    _ => {}
                }
            }
            surfaces
                .extend((first..).zip(exposed).map(|(node, open)| Link::new([node, block.cell], open, 0.0)));
        }
        // Connected blocks end on the mapped fractures that pass between their cells.
        for (place, &number) in numbers.iter().enumerate().filter(|_| grid.network.is_some()) {
            for mut face in grid.faces(number) {
                let mapped = || {
                    let other = face.neighbour?;
                    let fracture = grid.network.as_ref()?.fracture(grid.fracture_cell(other)?);
                    Some((other, domain.index(other)?, fracture.permeability))
                };
                let is_here = |cell: usize| place < owned.len() || cell < domain.owned.len();
                let Some((other, cell, within)) = mapped().filter(|found| is_here(found.1)) else { continue };
                face.multiplier = multipliers.as_ref().map_or(1.0, |by_side| by_side[face.side][place]);
                surfaces.push(Link::new(
                    [place, cell],
                    face.transmissibility(along_axes(&permeability, place), [within; 3]),
                    gravity * (grid.centre(number)[2] - grid.centre(other)[2]),
                ));
            }
        }
        links.retain(|link| link.transmissibility > 0.0);
        surfaces.retain(|link| link.transmissibility > 0.0);

        let names = |block: &Block| local[block.cell] * width as u64..(local[block.cell] + 1) * width as u64;
        let ghost_names = ghosts.iter().flat_map(|block| {
            let owner = domain.ghosts[block.cell - domain.owned.len()].0;
            names(block).map(move |name| (owner, name))
        });
        let own_names: Vec<u64> = owned.iter().flat_map(names).collect();
        let start = |block: &Block| std::iter::repeat_n([initial(block.cell), [0.0; 2]], width);
        let completed = well_paths(sampler).flat_map(|path| path.cells).filter(|_| layers.is_none());
        let completed = completed.filter_map(|number| {
            places[domain.index(number)?].map(|place| (number, (place, along_axes(&permeability, place))))
        });
        let types = members.iter().filter_map(|block| media.types.get(block.cell));
        Ok(Self {
            media: Media { types: types.flat_map(|&number| vec![number; width]).collect(), ..media.clone() },
            drainage: owned.iter().filter(|_| mesh.drains).map(|block| block.fall).collect(),
            completed: completed.collect(),
            weighting: family.weighting(),
            halo: Halo::new(sampler.communicator, &own_names, &ghost_names.collect::<Vec<_>>()),
            cells: owned.iter().map(|block| block.cell).collect(),
            width,
            pores: owned
                .iter()
                .flat_map(|block| mesh.volumes().iter().map(|share| share * block.pores))
                .collect(),
            links,
            surfaces,
            first_row: 0,
            diagonals: Vec::new(),
            committed: owned.iter().flat_map(start).collect(),
            unknowns: vec![[0.0; 2]; members.len() * width],
            nodes: vec![Node::default(); members.len() * width],
            before: vec![[0.0; 2]; own_names.len()],
            outflow: vec![[0.0; 2]; own_names.len()],
            last_change: vec![[0.0; 2]; own_names.len()],
        })
    }
}
