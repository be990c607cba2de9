//! From a case to each rank's cells. The root alone reads or makes the mesh; it keeps the bare cells and
//! points, for the field file.

mod conditions;
mod grid;
mod nesting;
mod resolution;
mod survey;
mod whole;

use std::ops::Range;

use fissura_case::schema::free_flow::Coupling;
use fissura_case::{FreeFlowCase, InputError};
use fissura_fem::meshing::check_size;
use fissura_fem::{Border, Patch, Space, share_out};
use fissura_mesh::Mesh;
use fissura_parallel::{Communicator, Failure};

use self::conditions::Edge;
pub(crate) use self::conditions::{CLOSED, EXACT, Mouth, OPEN};
pub(crate) use self::nesting::{Simplex, Subgrid, on_face};
pub use self::resolution::Resolution;
pub use self::survey::Survey;
use self::whole::Whole;

pub(crate) const ROCK: usize = 0;
pub(crate) const CONDUIT: usize = 1;

pub struct Layout<'a> {
    pub case: &'a FreeFlowCase,
    pub world: &'a Communicator,
    /// The ranks that have the same side as this one, if the sides are on different ranks.
    team: Option<Communicator>,
    /// Of the rock and of the conduits, if this rank has that side.
    pub(crate) patches: [Option<Patch>; 2],
    /// With the conduits: the faces of the rock and of the conduit that meet on each part of the open walls.
    pub(crate) contacts: Vec<[Border; 2]>,
    pub(crate) resolution: Resolution,
    pub(crate) subgrids: [Subgrid; 2],
    /// The fine model's, if a reduced one is compared with it.
    pub fine: Option<Box<Self>>,
    /// The case's grid. Empty except on the root.
    pub mesh: Mesh,
    pub survey: Survey,
    /// How many ranks each side has.
    pub ranks: [usize; 2],
    /// On the root.
    pub notes: Vec<String>,
}

/// How many ranks the rock and the conduits get.
fn team_sizes(case: &FreeFlowCase, survey: &Survey, ranks: usize) -> Result<[usize; 2], InputError> {
    let solver = &case.description.solver;
    if solver.coupling == Coupling::Monolithic || case.description.reduction.is_some() || ranks == 1 {
        return Ok([ranks; 2]);
    }
    let slowest = |conduit: usize| {
        (survey.cost[ROCK] / (ranks - conduit) as f64).max(survey.cost[CONDUIT] / conduit as f64)
    };
    match solver.conduit_ranks.or((1..ranks).min_by(|&one, &other| slowest(one).total_cmp(&slowest(other)))) {
        Some(conduit) if conduit < ranks => Ok([ranks - conduit, conduit]),
        _ => {
            Err(case.error("solver.conduit_ranks", format!("leaves none of the {ranks} ranks for the rock")))
        }
    }
}

/// The memory of a run on a Cartesian grid, before its mesh is made.
fn foreseen_bytes(case: &FreeFlowCase, resolution: &Resolution) -> Result<Option<f64>, Failure> {
    let (description, ratios) = (&case.description, resolution.ratios);
    let Some(lattice) = grid::lattice(description, 1) else { return Ok(None) };
    let (cells, dimension) = (grid::tiles(description).count(&lattice), lattice.lines.len());
    check_size(case, cells)?;
    // Until the mesh tells, all of it counts as the coarser side.
    let cells = cells / f64::from(ratios[ROCK].max(ratios[CONDUIT])).powi(dimension as i32);
    let cells = if ratios[ROCK] >= ratios[CONDUIT] { [cells, 0.0] } else { [0.0, cells] };
    Ok(Some(Survey::foreseen((description, resolution), dimension, cells).bytes))
}

/// Deals the cells of one side to some ranks. The root also gets the rank of each of those cells. Collective.
fn deal(
    world: &Communicator,
    Whole { mesh, faces, is_conduit, edges, .. }: &Whole,
    side: usize,
    team: Range<usize>,
) -> Result<(Patch, impl Fn(u32) -> usize + use<>), Failure> {
    let belongs = |cell: u32| is_conduit[cell as usize] == (side == CONDUIT);
    let parts = world.on_root(|| share_out(mesh, faces, belongs, team.len()))?.unwrap_or_default();
    let rank = move |cell: u32| team.start + parts[cell as usize] as usize;
    let border = |(number, edge): (u32, &Edge)| {
        // The rock is closed behind a mouth in a conduit's wall, and a closed face adds nothing to it.
        let is_idle = side == ROCK && (edge.tag == CLOSED || edge.is_wall() && edge.tag != OPEN);
        let cell = edge.cells[side].filter(|_| !is_idle)?;
        Some((rank(cell), Border::new(mesh, cell, edge.face.key, number, edge.tag)))
    };
    let cells = (0..mesh.cells() as u32).filter(|&cell| belongs(cell)).map(|cell| (rank(cell), cell));
    let patch = Patch::deal(world, mesh, cells, (0..).zip(edges).filter_map(border).collect());
    Ok((patch, rank))
}

impl<'a> Layout<'a> {
    /// Collective. `admit` is told the memory that a run needs over all ranks, before much of it is taken.
    pub fn new(
        case: &'a FreeFlowCase,
        world: &'a Communicator,
        admit: &mut dyn FnMut(f64) -> Result<(), Failure>,
    ) -> Result<Self, Failure> {
        let description = &case.description;
        let mut layout = Self::at(case, world, Resolution::of(description), admit)?;
        if description.reduction.as_ref().is_some_and(|reduction| reduction.compare) {
            let admit = &mut |bytes| admit(layout.survey.bytes + bytes);
            let mut fine = Self::at(case, world, Resolution::fine(description), admit)?;
            layout.mesh = std::mem::take(&mut fine.mesh);
            layout.fine = Some(Box::new(fine));
        } else if !layout.resolution.ratios.contains(&1) && description.output.fields && world.is_root() {
            layout.mesh =
                grid::lattice(description, 1).map(|lattice| lattice.simplices()).unwrap_or_default();
        }
        Ok(layout)
    }

    fn at(
        case: &'a FreeFlowCase,
        world: &'a Communicator,
        resolution: Resolution,
        admit: &mut dyn FnMut(f64) -> Result<(), Failure>,
    ) -> Result<Self, Failure> {
        let (description, ratios) = (&case.description, resolution.ratios);
        foreseen_bytes(case, &resolution)?.map(&mut *admit).transpose()?;
        let make = |ratio| {
            world.on_root(|| Whole::new(case, ratio).map_err(Failure::input)).map(Option::unwrap_or_default)
        };
        let first = make(ratios[ROCK])?;
        let second = (!resolution.is_matching()).then(|| make(ratios[CONDUIT])).transpose()?;
        let wholes = [&first, second.as_ref().unwrap_or(&first)];
        let mut survey =
            Vec::from_iter(world.is_root().then(|| Survey::of((description, &resolution), wholes)));
        world.broadcast(0, &mut survey);
        let survey = survey[0];
        admit(survey.bytes)?;
        if survey.names().div_ceil(world.size() as u64) > u32::MAX.into() {
            let cause =
                format!("a rank can take at most {} cells", u64::from(u32::MAX) / Space::NAMES_PER_CELL);
            return Err(Failure::input(case.error("grid", cause).help("use more ranks")));
        }

        let ranks = team_sizes(case, &survey, world.size()).map_err(Failure::input)?;
        let teams = [0..ranks[ROCK], world.size() - ranks[CONDUIT]..world.size()];
        let has = teams.each_ref().map(|team| team.contains(&world.rank()));
        let subgrids = ratios.map(|ratio| Subgrid::new(description, ratio));
        let (rock, _) = deal(world, wholes[ROCK], ROCK, teams[ROCK].clone())?;
        let (conduit, rank) = deal(world, wholes[CONDUIT], CONDUIT, teams[CONDUIT].clone())?;
        let contacts = if resolution.is_matching() {
            conduit.tagged(OPEN).map(|&border| [border; 2]).collect()
        } else {
            let pairs = resolution::contacts(case, &resolution, wholes, &subgrids);
            let contact = |places: [usize; 2]| {
                let faces = [ROCK, CONDUIT].map(|side| wholes[side].wall(places[side]));
                (rank(faces[CONDUIT].0), faces.map(|face| face.1))
            };
            let sent = world.agree(pairs.map_err(Failure::input))?.into_iter().map(contact).collect();
            world.route(sent).into_iter().map(|sent| sent.1).collect()
        };
        let patches = [has[ROCK].then_some(rock), has[CONDUIT].then_some(conduit)];

        let mut notes: Vec<String> =
            [&first].into_iter().chain(&second).flat_map(|whole| &whole.notes).cloned().collect();
        if description.reduction.is_some() && description.solver.conduit_ranks.is_some() {
            notes.push(
                "solver.conduit_ranks is not used: in a reduced model every rank has some of each side"
                    .into(),
            );
        }
        let finest = [Some(first), second]
            .into_iter()
            .zip(ratios)
            .find_map(|(whole, ratio)| whole.filter(|_| ratio == 1));
        let mesh = Mesh { groups: Vec::new(), ..finest.unwrap_or_default().mesh };
        let team = (ranks[ROCK] < world.size()).then(|| world.split(has[CONDUIT].into()));
        Ok(Self {
            case,
            world,
            team,
            patches,
            contacts,
            resolution,
            subgrids,
            fine: None,
            mesh,
            survey,
            ranks,
            notes,
        })
    }

    pub(crate) fn team(&self) -> &Communicator {
        self.team.as_ref().unwrap_or(self.world)
    }

    /// The numbers in the case's grid of this rank's cells: the rock's, then the conduits'.
    pub fn cells(&self) -> Vec<u64> {
        let sides = self
            .patches
            .iter()
            .zip(&self.subgrids)
            .filter_map(|(patch, subgrid)| Some((patch.as_ref()?, subgrid)));
        sides.flat_map(|(patch, subgrid)| patch.cells().flat_map(|cell| subgrid.numbers(cell))).collect()
    }

    /// How many cells of the case's grid are rock, and how many conduit.
    pub fn grid_cells(&self) -> [u64; 2] {
        let pieces = |side: usize| u64::from(self.resolution.ratios[side]).pow(self.survey.dimension as u32);
        [ROCK, CONDUIT].map(|side| self.survey.cells[side] * pieces(side))
    }

    /// More than the name of any unknown, those of a fine model beside this one included.
    pub fn names(&self) -> u64 {
        self.survey.names() + self.fine.as_ref().map_or(0, |fine| fine.names())
    }

    /// This rank's share of the work, in the units of [`Survey::cost`].
    pub fn cost(&self) -> f64 {
        let share = |side: usize| {
            Some(self.patches[side].as_ref()?.cells().count() as f64 / self.survey.cells[side] as f64)
        };
        [ROCK, CONDUIT].into_iter().filter_map(|side| Some(share(side)? * self.survey.cost[side])).sum()
    }
}
