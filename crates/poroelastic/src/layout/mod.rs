//! From a case to each rank's cells. The root alone reads or makes the mesh, and keeps it for the field file.

mod bores;
mod conditions;
mod freedom;
mod grid;
mod hanging;

use bytemuck::{Pod, Zeroable};
use fissura_case::schema::poroelastic::{Description, Linear, Plane};
use fissura_case::{InputError, PoroelasticCase as Case};
use fissura_fem::{Patch, share_out};
use fissura_mesh::{Lattice, Mesh, Point, SharedFace};
use fissura_parallel::{Communicator, Failure};
use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

pub(crate) use self::bores::Bore;
pub(crate) use self::conditions::{Border, Hold, NONE, is_plate};
pub(crate) use self::grid::{shown, zone, zones};

/// Up to these counts of cells, in two and in three dimensions, factorising beats multigrid.
const MOST_DIRECT_CELLS: [f64; 2] = [150_000.0, 500.0];

/// The whole model in a few numbers, the same on every rank.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub struct Survey {
    pub dimension: usize,
    pub cells: u64,
    /// Those that no cell has among them.
    pub points: u64,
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
        let mut notes = Vec::new();
        let mut mesh = grid::mesh(case, lattice, &mut notes)?;
        grid::fits(case, mesh.dimension)?;
        let faces_of = |mesh: &Mesh| {
            let crowded =
                |point| format!("more than two cells share the face at {}", shown(point, mesh.dimension));
            mesh.faces().map_err(|point| case.error("grid.file", crowded(point)))
        };
        let mut faces = faces_of(&mesh)?;
        if let Some((mended, count)) = lattice.is_none().then(|| hanging::mended(&mesh, &faces)).flatten() {
            notes.push(format!("hanging nodes have become corners of the cells beside them: {count}"));
            (faces, mesh) = (faces_of(&mended)?, mended);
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

impl<'a> Layout<'a> {
    /// Collective. `admit` is told the memory that a run needs over all ranks, before much of it is taken.
    pub fn new(
        case: &'a Case,
        world: &'a Communicator,
        admit: &mut dyn FnMut(f64) -> Result<(), Failure>,
    ) -> Result<Self, Failure> {
        let (description, lattice) = (&case.description, grid::lattice(&case.description));
        if let Some(Lattice { lines, .. }) = &lattice {
            let parts = if description.grid.simplices == Some(true) { 4 * lines.len() - 6 } else { 1 };
            let [cells, points] =
                [1, 0].map(|less| lines.iter().map(|lines| (lines.len() - less) as f64).product::<f64>());
            let (cells, most) = (parts as f64 * cells, Mesh::MOST_CELLS as f64);
            if cells > most {
                return Err(Failure::input(
                    case.error("grid.cells", format!("{cells:e} cells are more than the limit of {most:e}")),
                ));
            }
            admit(Survey::foreseen(description, lines.len(), cells, points).bytes)?;
        }
        let whole = world.on_root(|| Whole::new(case, lattice.as_ref()).map_err(Failure::input))?;
        let mut survey = Vec::from_iter(whole.as_ref().map(|whole| whole.survey(description)));
        world.broadcast(0, &mut survey);
        admit(survey[0].bytes)?;

        let Whole { mesh, notes, faces, conditions: (mut borders, mut holds), mut bores } =
            whole.unwrap_or_default();
        let ranks = world.on_root(|| share_out(&mesh, &faces, |_| true, world.size()))?.unwrap_or_default();
        let patch = Patch::deal(world, &mesh, ranks.iter().map(|&rank| rank as usize).zip(0..), Vec::new());
        let mut ties = Vec::new();
        for (key, one, other) in
            faces.into_iter().filter_map(|face| Some((face.key, face.cell, face.neighbour?)))
        {
            let is_cut = ranks[one as usize] != ranks[other as usize];
            for (cell, other) in [(one, other), (other, one)].into_iter().take(1 + usize::from(is_cut)) {
                let place = mesh.face_of(cell as usize, key).0 as u32;
                ties.push((
                    ranks[cell as usize] as usize,
                    Tie { cell, place, other, rank: ranks[other as usize] },
                ));
            }
        }
        let ties = world.route(ties).into_iter().map(|sent| sent.1).collect();
        world.broadcast(0, &mut borders);
        world.broadcast(0, &mut holds);
        world.broadcast(0, &mut bores);
        Ok(Self { case, world, mesh, notes, survey: survey[0], patch, ties, borders, holds, bores })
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
