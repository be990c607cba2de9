//! Solutes in an incompressible fluid. In the fractures, with the retardation R and the decay rate lambda,
//!
//! ```text
//! (d/dt + lambda) (phi R c + what the blocks hold) + div(U c - D(U) grad c) = q c_in
//! ```
//!
//! A concentration has the user's own unit, and an amount is in m3 of fluid at the concentration 1. The flow U
//! may depend on c. [`volumes`] has the finite-volume schemes, and [`elements`] those of Arbogast (1989).

mod elements;
mod estimate;
mod inlets;
mod inside;
mod ledger;
mod linear;
mod media;
mod mixture;
mod observe;
mod profiles;
mod setup;
mod state;
mod volumes;

use fissura_case::MiscibleCase;
use fissura_diffusion::{Stages, Store};
use fissura_mesh::Point;
use fissura_parallel::{Communicator, Failure};
use fissura_petsc::Petsc;
use fissura_time::{Attempt, CellArray, Evolution, State, Step};

use self::inlets::{Inlets, Outside};
use self::ledger::{Ledger, Passed};
use self::profiles::Profile;
pub use crate::balance::Balance;
use crate::single_phase::Field;
use crate::single_phase::carrier::{Carrier, Mixture};
use crate::{Load, Work};

/// A steady state is the end of steps that are this long (s), and is reached when one changes this little.
const AGES: f64 = 1e16;
const SETTLED: f64 = 1e-8;
const MOST_SETTLING_STEPS: usize = 200;

/// What every scheme works with.
struct Setting<'a> {
    case: &'a MiscibleCase,
    communicator: &'a Communicator,
    petsc: &'a Petsc<'a>,
    carrier: Carrier<'a>,
    /// Of each solute.
    inlets: Vec<Inlets>,
    work: Work,
}

/// One solute in an owned cell.
#[derive(Clone, Copy, Debug, Default)]
struct Content {
    /// The fractures' concentration, and what they hold.
    value: f64,
    amount: f64,
    /// What the blocks hold, and would at the concentration 1.
    in_blocks: f64,
    block_capacity: f64,
}

/// A way to advance all solutes. Every method that is given the setting is collective.
trait Scheme<'a> {
    /// As [`Evolution::attempt`].
    fn attempt(&mut self, setting: &mut Setting<'a>, step: Step) -> Result<Attempt, Failure>;

    fn accept(&mut self, setting: &mut Setting<'a>) -> Passed;

    fn contents(&self, solute: usize) -> Vec<Content>;

    /// A solute's blocks, if their members are cells.
    fn stores(&self, _solute: usize) -> &[Box<dyn Store>] {
        &[]
    }

    /// The numbers in the state of this rank's blocks.
    fn block_unknowns(&self) -> usize;

    /// Its arrays, and one list of what all ranks have alike.
    fn save(&self) -> (Vec<CellArray>, Vec<f64>);

    fn restore(&mut self, arrays: &[CellArray], shared: &[f64]);
}

impl Setting<'_> {
    fn stages(&self, solute: usize, Step { from, length, .. }: Step) -> Stages {
        let description = &self.case.description;
        Stages {
            from,
            length,
            count: description.solver.stages,
            decay: description.solutes()[solute].decay(),
        }
    }

    /// Solves for the flow at a time, given each solute's concentration in each owned node. Collective.
    fn solve_flow(&mut self, time: f64, value: impl Fn(usize, usize) -> f64) -> Result<(), Failure> {
        let description = &self.case.description;
        let mixture = description.is_coupled().then(|| {
            let own = (0..self.carrier.graph().owned)
                .map(|node| mixture::relative(description, |solute| value(solute, node)));
            let (viscosities, densities) =
                self.carrier.spread(&own.collect::<Vec<_>>()).into_iter().map(Into::into).unzip();
            Mixture { viscosities, densities }
        });
        // A steady state's steps end at the time 0.
        self.carrier.solve(time.max(0.0), mixture.as_ref())
    }

    /// If a step ends at a report, brings the pressure that is shown there up to date. Collective.
    fn show_flow(&mut self, step: Step, value: impl Fn(usize, usize) -> f64) -> Result<(), Failure> {
        // A well's controls are still those of the step.
        let (middle, end) = (step.middle(), step.from + (1.0 - 1e-9) * step.length);
        let is_reported = step.horizon - end < 1e-6 * step.length;
        let has_changed = self.case.description.is_coupled() || self.carrier.is_stale(middle);
        if is_reported && has_changed { self.solve_flow(end, value) } else { Ok(()) }
    }

    /// Collective.
    fn outside(&self, solute: usize, time: f64, step: Step) -> Result<Outside, Failure> {
        let (openings, wells) = (&self.carrier.ways.openings, self.carrier.flows.wells.len());
        // A well has one concentration, whatever the depth.
        let places =
            openings.iter().map(|own| (own.account, if own.account < wells { [0.0; 3] } else { own.centre }));
        let mut values =
            self.inlet_values(solute, places.chain((0..wells).map(|well| (well, [0.0; 3]))), time, step)?;
        Ok(Outside { wells: values.split_off(openings.len()), openings: values })
    }

    /// A solute's inlet concentrations at some places, each with its account. Collective.
    fn inlet_values(
        &self,
        solute: usize,
        places: impl Iterator<Item = (usize, Point)>,
        time: f64,
        step: Step,
    ) -> Result<Vec<f64>, Failure> {
        self.inlets[solute].at((self.case, self.communicator), places, time, step)
    }

    /// The solute's own source (1/s) at some points, if that is a formula. Collective.
    fn source_at(
        &self,
        solute: usize,
        points: impl Iterator<Item = Point>,
        time: f64,
    ) -> Result<Option<Vec<f64>>, Failure> {
        let description = &self.case.description;
        let Some(given @ fissura_case::Property::Formula(_)) = &description.solutes()[solute].source else {
            return Ok(None);
        };
        let rate = |point: Point| {
            Some(given.at(point, time)).filter(|rate| rate.is_finite()).ok_or_else(|| {
                let cause = format!("the value at {point:?} and t = {time} s is not finite");
                Failure::input(
                    self.case.error(&format!("{}.source", description.solute_table(solute)), cause),
                )
            })
        };
        self.communicator.agree(points.map(rate).collect()).map(Some)
    }
}

pub struct Transport<'a> {
    /// Hashes of what a checkpoint's numbers depend on, each with what it covers.
    pub fingerprints: Vec<(&'static str, u64)>,
    /// The largest share of a family's storage that a truncated convolution never fills.
    pub lost_storage: Option<f64>,
    setting: Setting<'a>,
    scheme: Box<dyn Scheme<'a> + 'a>,
    ledger: Ledger,
    profiles: Vec<Profile>,
}

impl<'a> Transport<'a> {
    pub fn case(&self) -> &'a MiscibleCase {
        self.setting.case
    }

    pub fn communicator(&self) -> &'a Communicator {
        self.setting.communicator
    }

    /// The grid, and this rank's cells.
    pub fn field(&self) -> &Field<'a> {
        &self.setting.carrier.model.field
    }

    pub fn load(&self) -> Load {
        self.setting.carrier.model.load()
    }

    /// That of the solutes, and that of the flow.
    pub fn work(&self) -> [&Work; 2] {
        [&self.setting.work, &self.setting.carrier.model.work]
    }

    pub fn pressure_solves(&self) -> u64 {
        self.setting.carrier.revision
    }

    /// Collective.
    pub fn block_unknowns(&self) -> u64 {
        self.communicator().count(self.scheme.block_unknowns() as u64)
    }

    /// Solves a steady case. Collective.
    pub fn settle(&mut self) -> Result<(), Failure> {
        let gave_up = |why: String| Failure::solver(format!("the steady solve gave up: {why}"));
        for _ in 0..MOST_SETTLING_STEPS {
            let before = self.levels();
            if let Attempt::Failed(why) =
                self.attempt(Step { from: -AGES, length: AGES, horizon: 0.0 }, &mut || false)?
            {
                return Err(gave_up(why));
            }
            self.accept();
            if self.apart(&before, &self.levels()) <= SETTLED {
                return Ok(());
            }
        }
        Err(gave_up("the concentrations keep changing; give the case a [time] table".into()))
    }
}

impl Evolution for Transport<'_> {
    fn attempt(&mut self, step: Step, _: &mut dyn FnMut() -> bool) -> Result<Attempt, Failure> {
        self.scheme.attempt(&mut self.setting, step)
    }

    fn accept(&mut self) {
        let passed = self.scheme.accept(&mut self.setting);
        let readings = self.ledger.enter(&self.setting, &passed);
        for profile in &mut self.profiles {
            profile.advance(self.setting.stages(profile.solute, passed.step), &readings[profile.solute]);
        }
    }

    fn state(&self) -> State {
        self.save()
    }

    fn set_state(&mut self, state: &State) {
        self.restore(state);
    }
}
