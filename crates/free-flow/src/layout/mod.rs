//! From a case to each rank's cells. The root alone reads or makes the mesh; it keeps the bare cells and
//! points, for the field file.

mod conditions;
mod grid;
mod nesting;
mod resolution;
mod survey;

use fissura_case::schema::free_flow::Coupling;
use fissura_case::{FreeFlowCase, InputError};
use fissura_fem::{Border, Patch, Space, share_out};
use fissura_mesh::{Mesh, SharedFace};
use fissura_parallel::{Communicator, Failure};

use self::conditions::Edge;
pub(crate) use self::conditions::{CLOSED, EXACT, Mouth, OPEN};
pub(crate) use self::nesting::{Simplex, Subgrid, on_face};
pub use self::resolution::Resolution;
pub use self::survey::Survey;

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
    pub resolution: Resolution,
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

/// The whole mesh, as the root has it.
#[derive(Default)]
struct Whole {
    mesh: Mesh,
    faces: Vec<SharedFace>,
    is_conduit: Vec<bool>,
    edges: Vec<Edge>,
    notes: Vec<String>,
}

impl Whole {
    fn new(case: &FreeFlowCase, ratio: u32) -> Result<Self, InputError> {
        let (description, mut notes) = (&case.description, Vec::new());
        let mesh = grid::mesh(case, ratio, &mut notes)?;
        vectors_fit(case, mesh.dimension)?;
        let place =
            |point: [f64; 3]| format!("{:?}", &point.map(|coordinate| coordinate as f32)[..mesh.dimension]);
        let faces = mesh.faces().map_err(|point| {
            case.error("grid.file", format!("more than two cells share the face at {}", place(point)))
        })?;
        let is_conduit = grid::conduit_cells(case, &mesh)?;
        let edges = conditions::edges(case, &mesh, &faces, &is_conduit)?;
        if !edges.iter().any(Edge::is_wall) {
            let help = "the meshes must match on the wall; in Gmsh, join the parts with BooleanFragments or Coherence";
            return Err(case.error("conduit.region", "the conduit shares no face with the rock").help(help));
        }
        let is_lagged = description.solver.coupling == Coupling::Decoupled;
        if let Some(cell) = conditions::floating_cell(description, &faces, &edges, &is_conduit, is_lagged) {
            let part = if is_conduit[cell as usize] { "conduit" } else { "rock" };
            let cause = format!(
                "nothing fixes the pressure of the {part} around {}",
                place(mesh.centre(mesh.cell(cell as usize)))
            );
            return Err(case
                .error("boundaries", cause)
                .help("give a boundary there a `pressure`; in time, compressible rock does as well"));
        }
        Ok(Self { mesh, faces, is_conduit, edges, notes })
    }

    /// The conduit's cell at one of the edges on the wall, and its face there.
    fn wall(&self, place: usize) -> (u32, Border) {
        let Edge { face, cells, tag } = &self.edges[place];
        let cell = cells[CONDUIT].expect("a wall has both sides");
        (cell, Border::new(&self.mesh, cell, face.key, place as u32, *tag))
    }
}

/// Lists of components and coordinates can only be checked once the mesh has told its dimension.
fn vectors_fit(case: &FreeFlowCase, dimension: usize) -> Result<(), InputError> {
    let description = &case.description;
    let mut vectors = vec![
        ("conduit.force".into(), description.conduit.force.as_ref().map(Vec::len)),
        ("exact.velocity".into(), description.exact.as_ref().map(|exact| exact.velocity.len())),
        (
            "initial.velocity".into(),
            description.initial.as_ref().and_then(|initial| Some(initial.velocity.as_ref()?.len())),
        ),
    ];
    let mut add = |table: &str, end: &str, counts: Vec<Option<usize>>| {
        vectors.extend(
            counts.into_iter().enumerate().map(|(index, count)| (format!("{table}.{index}.{end}"), count)),
        );
    };
    add(
        "boundaries",
        "velocity",
        description.boundaries.iter().map(|entry| entry.velocity.as_ref().map(Vec::len)).collect(),
    );
    let point = |point: &Vec<_>| Some(point.len().min(dimension));
    add("regions", "box", description.regions.iter().map(|region| point(&region.corners[0])).collect());
    add("probes", "at", description.probes.iter().map(|probe| point(&probe.at)).collect());
    add("lines", "from", description.lines.iter().map(|line| point(&line.from)).collect());
    add("lines", "to", description.lines.iter().map(|line| point(&line.to)).collect());
    match vectors
        .into_iter()
        .find_map(|(key, count): (String, _)| Some((key, count.filter(|&count| count != dimension)?)))
    {
        Some((key, count)) => {
            Err(case.error(&key, format!("needs {dimension} entries on this mesh, not {count}")))
        }
        None => Ok(()),
    }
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
        if let Some(lattice) = grid::lattice(description, 1) {
            let (cells, dimension) = (grid::cells(description, &lattice), lattice.lines.len());
            if cells > Mesh::MOST_CELLS as f64 {
                let cause =
                    format!("{cells:e} cells are more than the limit of {:e}", Mesh::MOST_CELLS as f64);
                return Err(Failure::input(case.error("grid.cells", cause)));
            }
            // Until the mesh tells, all of it counts as the coarser side.
            let cells = cells / f64::from(ratios[ROCK].max(ratios[CONDUIT])).powi(dimension as i32);
            let cells = if ratios[ROCK] >= ratios[CONDUIT] { [cells, 0.0] } else { [0.0, cells] };
            admit(Survey::foreseen((description, &resolution), dimension, cells).bytes)?;
        }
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
        let firsts = [0, world.size() - ranks[CONDUIT]];
        let has =
            [ROCK, CONDUIT].map(|side| (firsts[side]..firsts[side] + ranks[side]).contains(&world.rank()));
        let subgrids = ratios.map(|ratio| Subgrid::new(description, ratio));
        let (mut patches, mut contacts) = ([None, None], Vec::new());
        for side in [ROCK, CONDUIT] {
            let Whole { mesh, faces, is_conduit, edges, .. } = wholes[side];
            let belongs = |cell: u32| is_conduit[cell as usize] == (side == CONDUIT);
            let parts = world.on_root(|| share_out(mesh, faces, belongs, ranks[side]))?.unwrap_or_default();
            let rank = |cell: u32| firsts[side] + parts[cell as usize] as usize;
            let border = |(number, edge): (u32, &Edge)| {
                // The rock is closed behind a mouth in a conduit's wall, and a closed face adds nothing to it.
                let is_idle = side == ROCK && (edge.tag == CLOSED || edge.is_wall() && edge.tag != OPEN);
                let cell = edge.cells[side].filter(|_| !is_idle)?;
                Some((rank(cell), Border::new(mesh, cell, edge.face.key, number, edge.tag)))
            };
            let cells = (0..mesh.cells() as u32).filter(|&cell| belongs(cell)).map(|cell| (rank(cell), cell));
            let patch = Patch::deal(world, mesh, cells, (0..).zip(edges).filter_map(border).collect());
            if side == CONDUIT && resolution.is_matching() {
                contacts.extend(
                    patch.borders.iter().filter(|border| border.tag == OPEN).map(|&border| [border; 2]),
                );
            } else if side == CONDUIT {
                let pairs = resolution::contacts(case, &resolution, wholes, &subgrids);
                let contact = |places: [usize; 2]| {
                    let faces = [ROCK, CONDUIT].map(|side| wholes[side].wall(places[side]));
                    (rank(faces[CONDUIT].0), faces.map(|face| face.1))
                };
                let sent = world.agree(pairs.map_err(Failure::input))?.into_iter().map(contact).collect();
                contacts.extend(world.route(sent).into_iter().map(|sent| sent.1));
            }
            patches[side] = has[side].then_some(patch);
        }
        let mut notes: Vec<String> = wholes.iter().flat_map(|whole| &whole.notes).cloned().collect();
        notes.truncate(if second.is_some() { notes.len() } else { first.notes.len() });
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
