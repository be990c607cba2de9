//! An ensemble by the separation of variables: a few solves on all ranks give terms, of which each sample is a sum.

mod checks;
mod greedy;
mod points;
mod results;

use std::rc::Rc;
use std::time::Instant;

use fissura_algebra::Dense;
use fissura_case::schema::ensemble::Separation;
use fissura_case::schema::{Time, single_phase::Description};
use fissura_case::{AnyCase, Ensemble, SinglePhaseCase};
use fissura_elements::{Discrete, Parametric, Pieces};
use fissura_parallel::Failure;
use fissura_reduce::separation::Anchors;
use fissura_time::{Advance, Attempt, Evolution, Policy, State, Step, Stepper};

use self::points::Points;
use super::{Study, folder};
use crate::memory::Budget;
use crate::{models, run};

/// Each has its matrices and its load at every step, and the estimator has the square of their count.
const MOST_PIECES: usize = 64;
/// The most factors in a product that the equations may have.
const MOST_DEGREE: usize = 3;
/// By how much a case's equations may differ from the weighted sum of the pieces.
const MISFIT: f64 = 1e-6;

/// All that is known before the first term.
struct Setting<'b, 'a> {
    study: &'b Study<'b>,
    settings: &'b Separation,
    parametric: &'b Parametric<'a>,
    pieces: Pieces<'b, 'a>,
    points: Points,
    /// A column for each point.
    weights: Dense,
    /// The end and the length of each step, and the count of steps before each report.
    steps: &'b [[f64; 2]],
    reports: &'b [usize],
    misfit: f64,
    started: Instant,
}

/// A model that does nothing, for finding the steps that a case takes.
struct Idle;

impl Evolution for Idle {
    fn attempt(&mut self, _: Step, _: &mut dyn FnMut() -> bool) -> Result<Attempt, Failure> {
        Ok(Attempt::Solved { error: None })
    }

    fn accept(&mut self) {}

    fn state(&self) -> State {
        State::default()
    }

    fn set_state(&mut self, _: &State) {}
}

fn steps(time: Option<&Time>) -> Result<(Vec<[f64; 2]>, Vec<usize>), Failure> {
    let Some(time) = time else { return Ok((vec![[0.0, f64::INFINITY]], vec![1])) };
    let (mut stepper, mut steps, mut reports) =
        (Stepper::new(run::schedule(time, Policy::Proportional)), Vec::new(), vec![0]);
    while !stepper.reports_left().is_empty() {
        if let Advance::Stepped { length, at_report } = stepper.advance(&mut Idle, &mut || false)? {
            steps.push([stepper.controller.time, length]);
            reports.extend(at_report.then_some(steps.len()));
        }
    }
    Ok((steps, reports))
}

/// The memory over all ranks, for so many pieces. Collective.
fn bytes(parametric: &Parametric, settings: &Separation, pieces: usize, (nodes, steps): (f64, usize)) -> f64 {
    let estimated = steps.min(settings.estimator_steps) * pieces * parametric.central.layout.continua;
    let vectors = (pieces + settings.terms + 6) * steps + estimated * settings.terms;
    let lifts = if parametric.central.changes_in_time() { steps } else { 1 };
    8.0 * vectors as f64 * parametric.unknowns() as f64
        + pieces as f64 * nodes * (1000.0 + 8.0 * lifts as f64)
}

/// The central case, if the method takes it.
pub(super) fn accepted<'a>(
    ensemble: &Ensemble,
    central: &'a AnyCase,
) -> Result<&'a SinglePhaseCase, Failure> {
    let refuse = |need: &str| {
        let error = ensemble.error("ensemble.method", format!("the separation of variables needs {need}"));
        Failure::input(error.help("method = \"monte-carlo\" takes any case"))
    };
    let AnyCase::SinglePhase(case) = central else { return Err(refuse("model = \"single-phase\"")) };
    let Description { fluid, wells, time, reduction, .. } = &case.description;
    let is_macroscopic = reduction
        .as_ref()
        .is_some_and(|given| given.method == fissura_case::schema::reduction::Method::McGmsfem);
    let needs = [
        (case.description.has_elements(), "solver.discretisation = \"elements\""),
        (fluid.kind == Default::default(), "a liquid"),
        (wells.is_empty(), "a case without wells; a source or a boundary can stand for one"),
        (
            time.iter().all(|time| time.steps.is_some_and(|steps| steps <= 100_000)),
            "`time.steps`, at most 100,000, which all samples share",
        ),
        (time.iter().all(|time| time.parareal.is_none()), "a case without parareal"),
        (!is_macroscopic, "GMsFEM, MsFEM or no reduction"),
    ];
    needs.iter().find(|need| !need.0).map_or(Ok(()), |need| Err(refuse(need.1)))?;
    ensemble.factors_at(&[]).map(|_| &**case).map_err(Failure::input)
}

impl Study<'_> {
    /// Collective.
    fn single_phase(&self, draws: &[f64]) -> Result<SinglePhaseCase, Failure> {
        match self.launch.world.agree(self.ensemble.case(draws).map_err(Failure::input))? {
            AnyCase::SinglePhase(case) => Ok(*case),
            _ => unreachable!("the model cannot be random"),
        }
    }

    /// By how much the equations of two points differ from the sums of the pieces. Collective.
    fn misfit(
        &self,
        (parametric, pieces): (&Parametric, &Pieces),
        (points, are_negative): (&Points, &[bool]),
        weights: &Dense,
    ) -> Result<f64, Failure> {
        // The points that no one anchor is near show best what the sum lacks.
        let nearness = |point: &usize| weights.column(*point).iter().copied().fold(0.0, f64::max);
        let mut probes: Vec<usize> = (0..points.draws.len()).filter(|&point| !are_negative[point]).collect();
        probes.sort_by(|one, other| nearness(one).total_cmp(&nearness(other)));
        let mut misfit = 0.0_f64;
        for &point in [0, probes.len() / 3].into_iter().filter_map(|turn| probes.get(turn)) {
            let probe = self.single_phase(&points.draws[point])?;
            misfit = misfit.max(pieces.misfit(&parametric.piece(&probe)?, weights.column(point))?);
        }
        Ok(misfit)
    }

    /// Collective.
    pub(super) fn separate(&self, settings: &Separation) -> Result<u8, Failure> {
        let (launch, world, started) = (self.launch, self.launch.world, Instant::now());
        if launch.arguments.share.is_some() {
            return Err(Failure::input("--share: the separation of variables has no samples to share out"));
        }
        let (case, petsc) = (accepted(self.ensemble, &self.central)?, launch.petsc()?);
        let (layout, (steps, reports)) =
            (models::elements::layout(case, world)?, steps(case.description.time.as_ref())?);
        let (central, budget) = (Rc::new(Discrete::new(case, &layout, &petsc)?), Budget::new(world, case));
        let nodes = world.count(central.initial.len() as u64) as f64;
        budget.admit(24.0 * nodes * steps.len() as f64)?;
        let parametric =
            Parametric::new(central, Some(&|fine| models::elements::basis(case, world, fine)), &steps)?;
        let mut points = self.points(&parametric, settings.training)?;
        let factors = self.ensemble.factors_at(&points.draws).map_err(Failure::input)?;
        let first = Anchors::choose(
            &Dense::from_values(factors[0].len(), factors.len(), factors.concat()),
            MOST_PIECES,
        );
        let mut higher: Option<Anchors> = None;
        for degree in 1..=MOST_DEGREE {
            let Some(first) = &first else { break };
            if degree > 1 {
                let Some(next) = higher.as_ref().unwrap_or(first).times(first, MOST_PIECES) else { break };
                higher = Some(next);
            }
            let anchors = higher.as_ref().unwrap_or(first);
            budget.admit(bytes(&parametric, settings, anchors.points.len(), (nodes, steps.len()))).map_err(
                |failure| {
                    Failure::input(format!(
                        "{failure}\n  help: or fewer ensemble.terms, ensemble.estimator_steps or time.steps"
                    ))
                },
            )?;
            let cases: Vec<SinglePhaseCase> = anchors
                .points
                .iter()
                .map(|&point| self.single_phase(&points.draws[point]))
                .collect::<Result<_, _>>()?;
            let pieces = Pieces::new(&parametric, &cases)?;
            let are_negative = pieces.are_negative(&anchors.weights)?;
            let misfit = self.misfit((&parametric, &pieces), (&points, &are_negative), &anchors.weights)?;
            if misfit <= MISFIT {
                let weights = points.discard(&are_negative, &anchors.weights);
                self.require_both(&points)?;
                let _lock = folder::claim(world, launch.arguments, &self.results())?;
                let setting = Setting {
                    study: self,
                    settings,
                    parametric: &parametric,
                    pieces,
                    points,
                    weights,
                    steps: &steps,
                    reports: &reports,
                    misfit,
                    started,
                };
                return setting.run();
            }
        }
        let cause = format!(
            "the equations are no sum of up to {MOST_PIECES} pieces, each times a product of up to {MOST_DEGREE} factors of the inputs"
        );
        Err(Failure::input(
            self.ensemble.error("ensemble.method", cause).help("take method = \"monte-carlo\""),
        ))
    }
}
