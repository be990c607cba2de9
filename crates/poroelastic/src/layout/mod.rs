//! From a case to each rank's cells. The root alone reads or makes the mesh, and keeps it for the field file.

mod bores;
mod conditions;
mod freedom;
mod grid;
mod hanging;

use bytemuck::{Pod, Zeroable};
use fissura_case::schema::poroelastic::{Description, Linear, Plane};
use fissura_case::{InputError, PoroelasticCase as Case, Property, shortened};
use fissura_fem::meshing::{self, check_size, shown};
use fissura_fem::{Partition, Patch, array_values};
use fissura_mesh::{Lattice, Mesh, Point, SharedFace};
use fissura_parallel::{Communicator, Failure};
use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

pub(crate) use self::bores::Bore;
pub(crate) use self::conditions::{Border, Hold, NONE, is_plate};

/// Up to these counts of cells, in two and in three dimensions, factorising beats multigrid.
const MOST_DIRECT_CELLS: [f64; 2] = [150_000.0, 500.0];

/// The whole model in a few numbers, the same on every rank.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub struct Survey {
    pub dimension: usize,
    pub cells: u64,
    /// Those that no cell has among them.
    pub(crate) points: u64,
    /// What a run needs over all ranks.
    pub bytes: f64,
    pub(crate) fingerprint: u64,
    pub(crate) bounds: [Point; 2],
    direct: u64,
}

impl Survey {
    fn foreseen(description: &Description, dimension: usize, cells: f64, points: f64) -> Self {
        let is_direct = match description.solver.linear {
            Linear::Auto => cells <= MOST_DIRECT_CELLS[dimension - 2],
            choice => choice == Linear::Direct,
        };
        // The factors of a dissected mesh grow like this.
        let factors = if dimension == 2 { 350.0 * points.log2() } else { 2000.0 * points.cbrt() };
        let for_point = [2000.0, 9000.0][dimension - 2] + if is_direct { factors } else { 0.0 };
        let bytes = for_point * points + (1500.0 + 1000.0 * description.continua() as f64) * cells;
        Self {
            dimension,
            cells: cells as u64,
            points: points as u64,
            bytes,
            direct: is_direct.into(),
            ..Self::default()
        }
    }

    /// Whether the preconditioner's blocks are factorised.
    pub fn is_direct(&self) -> bool {
        self.direct == 1
    }

    /// The names of the unknowns stay below this.
    pub fn names(&self) -> u64 {
        3 * self.points + 2 * self.cells
    }
}

/// A face between two cells, as the rank of the first is told of it.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Tie {
    pub cell: u32,
    /// Among that cell's faces.
    pub place: u32,
    pub other: u32,
    /// That of the other.
    pub rank: u32,
}

pub struct Layout<'a> {
    pub case: &'a Case,
    pub world: &'a Communicator,
    /// Empty except on the root.
    pub mesh: Mesh,
    pub notes: Vec<String>,
    pub survey: Survey,
    pub(crate) patch: Patch,
    partition: Partition<'a>,
    pub(crate) ties: Vec<Tie>,
    /// These three are of the whole mesh, on every rank.
    pub(crate) borders: Vec<Border>,
    pub(crate) holds: Vec<Hold>,
    pub(crate) bores: Vec<Bore>,
}

/// The whole mesh, as the root has it.
#[derive(Default)]
struct Whole {
    mesh: Mesh,
    notes: Vec<String>,
    faces: Vec<SharedFace>,
    conditions: (Vec<Border>, Vec<Hold>),
    bores: Vec<Bore>,
}

impl Whole {
    fn new(case: &Case, lattice: Option<&Lattice>) -> Result<Self, InputError> {
        let (mut mesh, mut notes) = grid::mesh(case, lattice)?;
        grid::fits(case, mesh.dimension)?;
        let mut faces = meshing::faces(case, &mesh)?;
        if let Some((mended, count)) = lattice.is_none().then(|| hanging::mended(&mesh, &faces)).flatten() {
            notes.push(format!("hanging nodes have become corners of the cells beside them: {count}"));
            (faces, mesh) = (meshing::faces(case, &mended)?, mended);
        }
        let conditions = conditions::apply(case, &mesh, &faces)?;
        freedom::check(case, &mesh, &faces, &conditions.1)?;
        Ok(Self { bores: bores::find(case, &mesh, lattice)?, mesh, notes, faces, conditions })
    }

    fn survey(&self, description: &Description) -> Survey {
        let mesh = &self.mesh;
        let fingerprint = xxh3_64_with_seed(
            bytemuck::cast_slice(&mesh.points),
            xxh3_64(bytemuck::cast_slice(&mesh.corners)),
        );
        let foreseen =
            Survey::foreseen(description, mesh.dimension, mesh.cells() as f64, mesh.points.len() as f64);
        Survey { fingerprint, bounds: mesh.bounds(), ..foreseen }
    }
}

/// Each after the rank that is told of it. A face between two ranks is told to both.
fn ties(mesh: &Mesh, faces: Vec<SharedFace>, partition: &Partition) -> Vec<(usize, Tie)> {
    let mut ties = Vec::new();
    for SharedFace { key, cell: one, neighbour } in faces {
        let Some(other) = neighbour else { continue };
        let is_cut = partition.rank(one) != partition.rank(other);
        for (cell, other) in [(one, other), (other, one)].into_iter().take(1 + usize::from(is_cut)) {
            let place = mesh.face_of(cell as usize, key).0 as u32;
            ties.push((partition.rank(cell), Tie { cell, place, other, rank: partition.rank(other) as u32 }));
        }
    }
    ties
}

/// In every cell of the mesh.
fn listed<D>(case: &Case, mesh: &Mesh, key: &str, property: &Property<D>) -> Result<Vec<f64>, InputError> {
    match property {
        Property::File(array) => array_values(case, key, array, mesh.cells()),
        Property::ByRegion(values, elsewhere) => {
            let zones = grid::zones(case, mesh);
            for name in values.keys() {
                if zones.region(key, name)?.is_empty() {
                    let help =
                        "a cell belongs to a box by its centre; refine the grid, or set grid.fit_regions";
                    return Err(case.error(key, format!("`{}` holds no cell", shortened(name))).help(help));
                }
            }
            zones.by_region(key, values, *elsewhere)
        }
        _ => unreachable!("each rank evaluates a quantity or a formula itself"),
    }
}

impl<'a> Layout<'a> {
    /// Collective. `admit` is told the memory that a run needs over all ranks, before much of it is taken.
    pub fn new(
        case: &'a Case,
        world: &'a Communicator,
        admit: &mut dyn FnMut(f64) -> Result<(), Failure>,
    ) -> Result<Self, Failure> {
        let (description, lattice) = (&case.description, grid::lattice(&case.description));
        if let Some(lattice @ Lattice { lines, .. }) = &lattice {
            let cells = grid::tiles(description).count(lattice);
            check_size(case, cells)?;
            let points = lines.iter().map(|lines| lines.len() as f64).product();
            admit(Survey::foreseen(description, lines.len(), cells, points).bytes)?;
        }
        let whole = world.on_root(|| Whole::new(case, lattice.as_ref()).map_err(Failure::input))?;
        let mut survey = Vec::from_iter(whole.as_ref().map(|whole| whole.survey(description)));
        world.broadcast(0, &mut survey);
        admit(survey[0].bytes)?;

        let Whole { mesh, notes, faces, conditions: (mut borders, mut holds), mut bores } =
            whole.unwrap_or_default();
        let (partition, patch) = Partition::new(world, &mesh, &faces)?;
        let ties = world.route(ties(&mesh, faces, &partition)).into_iter().map(|sent| sent.1).collect();
        world.broadcast(0, &mut borders);
        world.broadcast(0, &mut holds);
        world.broadcast(0, &mut bores);
        Ok(Self {
            case,
            world,
            mesh,
            notes,
            survey: survey[0],
            patch,
            partition,
            ties,
            borders,
            holds,
            bores,
        })
    }

    /// The values in this rank's cells of a property by region or from a file, which only the root can place.
    /// Collective.
    pub(crate) fn listed<D>(&self, key: &str, property: &Property<D>) -> Result<Vec<f64>, Failure> {
        let all =
            self.world.on_root(|| listed(self.case, &self.mesh, key, property).map_err(Failure::input))?;
        Ok(self.partition.deal(all.unwrap_or_default()))
    }

    /// The numbers of this rank's cells.
    pub fn cells(&self) -> Vec<u64> {
        self.patch.cells().map(|cell| cell.number().into()).collect()
    }

    pub(crate) fn is_plane_stress(&self) -> bool {
        self.case.description.mechanics.plane == Some(Plane::Stress)
    }

    /// Where gravity points; nowhere in a level plane.
    pub(crate) fn down(&self) -> Point {
        [0.0, -f64::from(self.case.description.grid.vertical), f64::from(self.survey.dimension == 3)]
    }

    pub(crate) fn depth(&self, point: Point) -> f64 {
        if self.case.description.grid.vertical { -point[1] } else { point[2] }
    }

    /// The pressure of a column of fluid that reaches from depth zero to this one (Pa).
    pub(crate) fn column(&self, depth: f64) -> f64 {
        self.case.description.fluid.density.si * self.case.description.gravity.si * depth
    }

    /// A refusal of the value of a key at some place.
    pub(crate) fn refuse(&self, key: &str, point: Point, cause: &str) -> Failure {
        Failure::input(self.case.error(key, format!("at {} {cause}", shown(point, self.survey.dimension))))
    }

    /// Passes on a value of the data, which must be finite.
    pub(crate) fn finite(
        &self,
        key: impl Fn() -> String,
        value: f64,
        point: Point,
        time: f64,
    ) -> Result<f64, Failure> {
        if value.is_finite() {
            Ok(value)
        } else {
            Err(self.refuse(&key(), point, &format!("and t = {time} s the value is {value}")))
        }
    }
}
