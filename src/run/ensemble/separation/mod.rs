//! An ensemble by the separation of variables: a few solves on all ranks give terms, of which each sample is a sum.

mod checks;
mod greedy;
mod results;

use std::rc::Rc;
use std::time::Instant;

use fissura_algebra::Dense;
use fissura_case::schema::ensemble::{Sampling, Separation};
use fissura_case::schema::{Time, single_phase::Description};
use fissura_case::{AnyCase, Ensemble, SinglePhaseCase};
use fissura_elements::{Discrete, Parametric, Pieces};
use fissura_parallel::Failure;
use fissura_reduce::separation::Anchors;
use fissura_time::{Advance, Attempt, Evolution, Policy, State, Step, Stepper};

use super::{Study, folder};
use crate::memory::Budget;
use crate::{models, run};

/// Each has its matrices and its load at every step, and the estimator has the square of their count.
const MOST_PIECES: usize = 64;
/// The most factors in a product that the equations may have.
const MOST_DEGREE: usize = 3;
/// By how much a case's equations may differ from the weighted sum of the pieces.
const MISFIT: f64 = 1e-6;

/// The samples and then the training points that make valid cases.
struct Points {
    draws: Vec<Vec<f64>>,
    /// Of each sample among those, from 0.
    numbers: Vec<usize>,
    failed: Vec<(usize, String)>,
}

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

/// The central case, if the method takes it.
pub fn accepted<'a>(ensemble: &Ensemble, central: &'a AnyCase) -> Result<&'a SinglePhaseCase, Failure> {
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

    /// No sample is assembled, so those that are no valid case are sought from each input's two ends inwards.
    /// Collective.
    fn points(&self, parametric: &Parametric, training: usize) -> Result<Points, Failure> {
        let draws = [self.draws.clone(), self.ensemble.draws(1, training, Sampling::LatinHypercube)].concat();
        let factors = self.ensemble.factors_at(&draws).map_err(Failure::input)?;
        let unfit = |own: &Vec<f64>| {
            own.iter().any(|factor| !factor.is_finite()).then(|| Err("a formula has no value".to_owned()))
        };
        let mut verdicts: Vec<Option<Result<(), String>>> = factors.iter().map(unfit).collect();
        let central = &parametric.central.case.description.fluid;
        for (input, sign) in (0..self.ensemble.inputs().len()).flat_map(|input| [(input, 1.0), (input, -1.0)])
        {
            let mut order: Vec<usize> = (0..draws.len()).collect();
            let value = |point: usize| sign * self.ensemble.inputs()[input].shown(draws[point][input]);
            order.sort_by(|&one, &other| value(one).total_cmp(&value(other)));
            for point in order {
                if verdicts[point].is_none() {
                    let case = self.single_phase(&draws[point]);
                    if case.as_ref().is_ok_and(|case| {
                        case.description.fluid.reference_pressure != central.reference_pressure
                    }) {
                        let cause = "needs a `reference_pressure`, since the initial one is random";
                        return Err(Failure::input(self.ensemble.error("fluid", cause)));
                    }
                    verdicts[point] = Some(
                        case.and_then(|case| parametric.assemble(&case).map(drop))
                            .map_err(|failure| failure.message),
                    );
                }
                if verdicts[point] == Some(Ok(())) {
                    break;
                }
            }
        }
        let mut points = Points { draws: Vec::new(), numbers: Vec::new(), failed: Vec::new() };
        for (point, (draws, verdict)) in draws.into_iter().zip(verdicts).enumerate() {
            let sample = (point < self.draws.len()).then_some(point);
            if let Some(Err(reason)) = verdict {
                points.failed.extend(sample.map(|sample| (sample, reason)));
            } else {
                points.draws.push(draws);
                points.numbers.extend(sample);
            }
        }
        Ok(points)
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
        let points = self.points(&parametric, settings.training)?;
        if points.numbers.is_empty() || points.numbers.len() == points.draws.len() {
            let reason = points.failed.first().map_or(String::new(), |failure| format!(": {}", failure.1));
            return Err(Failure::input(
                self.ensemble
                    .error("random", format!("no sample, or no training point, is a valid case{reason}")),
            ));
        }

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
            let (count, looked) = (anchors.points.len(), steps.len().min(settings.estimator_steps));
            let vectors = (count + settings.terms + 6) * steps.len()
                + looked * count * layout.continua * settings.terms;
            let lifts = if parametric.central.changes_in_time() { steps.len() } else { 1 };
            budget
                .admit(
                    8.0 * vectors as f64 * parametric.unknowns() as f64
                        + (count as f64) * nodes * (1000.0 + 8.0 * lifts as f64),
                )
                .map_err(|failure| {
                    Failure::input(format!(
                        "{failure}\n  help: or fewer ensemble.terms, ensemble.estimator_steps or time.steps"
                    ))
                })?;
            let cases: Vec<SinglePhaseCase> = anchors
                .points
                .iter()
                .map(|&point| self.single_phase(&points.draws[point]))
                .collect::<Result<_, _>>()?;
            let (pieces, mut misfit) = (Pieces::new(&parametric, &cases)?, 0.0_f64);
            let are_negative = pieces.are_negative(&anchors.weights)?;
            // The points that no one anchor is near show best what the sum lacks.
            let nearness = |point: &usize| anchors.weights.column(*point).iter().copied().fold(0.0, f64::max);
            let mut probes: Vec<usize> =
                (0..points.draws.len()).filter(|&point| !are_negative[point]).collect();
            probes.sort_by(|one, other| nearness(one).total_cmp(&nearness(other)));
            for point in [0, probes.len() / 3].map(|turn| probes[turn]) {
                let probe = self.single_phase(&points.draws[point])?;
                misfit =
                    misfit.max(pieces.misfit(&parametric.piece(&probe)?, anchors.weights.column(point))?);
            }
            if misfit <= MISFIT {
                let (weights, _lock) =
                    (anchors.weights.clone(), folder::claim(world, launch.arguments, &self.results())?);
                let mut setting = Setting {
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
                setting.discard(&are_negative);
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

impl Setting<'_, '_> {
    fn discard(&mut self, are_negative: &[bool]) {
        let (Points { draws, numbers, failed }, mut weights) =
            (&mut self.points, Dense::zeros(self.weights.rows(), 0));
        let kept = || (0..are_negative.len()).filter(|&point| !are_negative[point]);
        let lost = numbers.iter().zip(are_negative).filter(|sample| *sample.1);
        failed.extend(lost.map(|(&sample, _)| (sample, "a coefficient of the rock is negative".into())));
        failed.sort();
        kept().for_each(|point| weights.push_column(self.weights.column(point)));
        *draws = kept().map(|point| std::mem::take(&mut draws[point])).collect();
        (*numbers, self.weights) =
            (kept().filter_map(|point| numbers.get(point).copied()).collect(), weights);
    }
}
