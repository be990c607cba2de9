//! A block-triangular preconditioner for the conduits, `[A -G^T; G 0]`.
//!
//! The velocity gets multigrid, between two exact solves for the nodes of the open walls. Tight rock resists
//! flow across a wall far more than slip along it, which no point smoother copes with on an oblique wall.
//!
//! The Schur complement's inverse is taken as `mu M_p^-1 + (G W G^T)^-1`. The diagonal W is the velocity that
//! a uniform force drives. For short steps that is `step / density`, and this is the preconditioner of Cahouet
//! and Chabard (1988); in a long conduit it is Poiseuille's profile, and the second term is the pipe's law.

use fissura_algebra::{add_scaled, zip_with};
use fissura_case::schema::free_flow::Stress;
use fissura_parallel::Failure;
use fissura_petsc::{Inverse, Krylov, Method, Sparse};

use crate::sides::{Coupled, PRESSURE, Side, VELOCITY, Wall};

struct Velocity<'a> {
    multigrid: Inverse<'a>,
    /// The wall's unknowns, the inverse of their block, and their rows and columns of A.
    wall: Option<(Vec<usize>, Inverse<'a>, [Sparse<'a>; 2])>,
}

impl Velocity<'_> {
    fn approximate(&self, right: &[f64]) -> Result<Vec<f64>, Failure> {
        let Some((unknowns, inverse, [rows, columns])) = &self.wall else {
            return Ok(self.multigrid.times(right)?);
        };
        let own: Vec<f64> = unknowns.iter().map(|&unknown| right[unknown]).collect();
        let mut solution = self.multigrid.times(&zip_with(
            right,
            &columns.times(&inverse.times(&own)?)?,
            |right, taken| right - taken,
        ))?;
        unknowns.iter().for_each(|&unknown| solution[unknown] = 0.0);
        let last = inverse.times(&zip_with(&own, &rows.times(&solution)?, |right, taken| right - taken))?;
        unknowns.iter().zip(last).for_each(|(&unknown, value)| solution[unknown] = value);
        Ok(solution)
    }
}

pub(super) struct Stokes<'a> {
    velocity: Velocity<'a>,
    divergence: Sparse<'a>,
    pressure_mass: Inverse<'a>,
    pipe: Inverse<'a>,
    viscosity: f64,
}

impl<'a> Stokes<'a> {
    /// Collective.
    pub(super) fn new(
        coupled: &Coupled<'a>,
        side: &Side<'a>,
        wall: &Wall,
        matrix: &Sparse<'a>,
    ) -> Result<Self, Failure> {
        let (team, dimension) = (side.space.communicator, coupled.setting.dimension);
        let [speeds, levels] =
            [VELOCITY, PRESSURE].map(|field| side.space.range(field).collect::<Vec<usize>>());
        let block = matrix.part(&speeds, &speeds, dimension)?;
        let diagonal = block.diagonal()?;
        // Positive weights that no two neighbours share, so that nothing cancels.
        let probe: Vec<f64> = (0..wall.areas.len()).map(|node| 2.0 + (node as f64).sin()).collect();
        let touched = wall.flux.transposed_times(&probe)?;
        let is_on_wall = |&unknown: &usize| {
            touched[unknown - unknown % dimension..][..dimension].iter().any(|&weight| weight != 0.0)
        };
        let on_wall: Vec<usize> = speeds.iter().copied().filter(is_on_wall).collect();
        let mut exact = None;
        if team.count(on_wall.len() as u64) > 0 {
            let inverse =
                Inverse::new(block.part(&on_wall, &on_wall, 1)?, "wall", Method::Direct(dimension - 1))?;
            exact = Some((
                on_wall.clone(),
                inverse,
                [block.part(&on_wall, &speeds, 1)?, block.part(&speeds, &on_wall, 1)?],
            ));
        }
        let velocity = Velocity {
            multigrid: Inverse::new(block, "velocity", Method::Multigrid(dimension))?,
            wall: exact,
        };

        let force = &side.constraints.project(&side.volumes)?[..speeds.len()];
        let krylov = Krylov {
            petsc: coupled.petsc,
            communicator: team,
            prefix: "profile_",
            restart: 30,
            most_iterations: 30,
        };
        let operator = |values: &[f64]| Ok(velocity.multigrid.matrix().times(values)?);
        let profile = krylov.solve([&operator, &|right| velocity.approximate(right)], force, 1e-3)?.solution;
        let mut mobility: Vec<f64> = speeds
            .iter()
            .map(|&unknown| (profile[unknown] / side.volumes[unknown]).max(1.0 / diagonal[unknown]))
            .collect();
        on_wall.iter().for_each(|&unknown| mobility[unknown] = 1.0 / diagonal[unknown]);

        let divergence = matrix.part(&levels, &speeds, 1)?;
        let pipe = divergence.product(&divergence.transposed()?.scaled(Some(&mobility), None)?)?;
        let pressure_mass = side.pressure_mass.as_ref().expect("the conduits have a pressure").copy()?;
        let is_symmetric = coupled.setting.description.conduit.stress == Stress::Symmetric;
        Ok(Self {
            velocity,
            divergence,
            pressure_mass: Inverse::new(pressure_mass, "schur_mass", Method::Relaxation)?,
            pipe: Inverse::new(pipe, "schur", Method::Multigrid(dimension))?,
            viscosity: coupled.setting.viscosity() * (1.0 + f64::from(is_symmetric)),
        })
    }

    pub(super) fn approximate(&self, right: &[f64]) -> Result<Vec<f64>, Failure> {
        let (momentum, continuity) = right.split_at(self.divergence.columns());
        let mut pressure = self.pipe.times(continuity)?;
        add_scaled(&mut pressure, self.viscosity, &self.pressure_mass.times(continuity)?);
        let force =
            zip_with(momentum, &self.divergence.transposed_times(&pressure)?, |given, pushed| given + pushed);
        Ok([self.velocity.approximate(&force)?, pressure].concat())
    }
}
