//! Backward Euler within a span, with Newton's method for a gas and for the wells' controls. A steady case is
//! one endless step. Every method is collective.

use std::rc::Rc;
use std::time::Instant;

use fissura_algebra::{add_scaled, zip_with};
use fissura_flow::single_phase::{Flowing, Well};
use fissura_parallel::Failure;
use fissura_time::{Attempt, CellArray, State, Step};

use crate::Discrete;
use crate::equations::{Data, Equations, Terms};
use crate::solver::{Problem, Solver};
use crate::span::Span;

/// How often an update is halved to keep a gas within its law.
const MOST_HALVINGS: usize = 8;

/// What all ranks remember alike.
#[derive(Clone, Default)]
pub(crate) struct Ledger {
    pub time: f64,
    last_step: f64,
    /// The sum of the norms of all steps' changes.
    travelled: f64,
    /// The net inflow of each well, each boundary and the sources: since the start (m3), and in the last step (m3/s).
    pub totals: Vec<f64>,
    pub rates: Vec<f64>,
    /// Of each well.
    pub potentials: Vec<f64>,
}

/// A solution by its coefficients.
struct Reached {
    values: Vec<f64>,
    /// In the last step.
    change: Vec<f64>,
    content: Vec<f64>,
    data: Rc<Data>,
}

/// The values at the end of a step, with their terms and wells.
type Solved = (Vec<f64>, Terms, Vec<Flowing>);

enum Position {
    /// The fine unknowns and their last change. They need not lie in the span.
    Given([Vec<f64>; 2]),
    Reached(Rc<Reached>),
}

pub(crate) struct March<'a> {
    discrete: Rc<Discrete<'a>>,
    pub equations: Equations<'a>,
    pub solver: Solver<'a>,
    pub ledger: Ledger,
    position: Position,
    trial: Option<(Ledger, Reached)>,
}

impl<'a> March<'a> {
    pub(crate) fn new(discrete: Rc<Discrete<'a>>, span: Span<'a>) -> Result<Self, Failure> {
        let accounts = vec![0.0; discrete.wells.len() + discrete.case.description.boundaries.len() + 1];
        let potentials = discrete.wells_at_rest(&discrete.initial);
        Ok(Self {
            solver: Solver::new(&discrete, span.coarse().is_some()),
            ledger: Ledger { totals: accounts.clone(), rates: accounts, potentials, ..Ledger::default() },
            position: Position::Given([discrete.initial.clone(), vec![0.0; discrete.initial.len()]]),
            equations: Equations::new(discrete.clone(), span)?,
            trial: None,
            discrete,
        })
    }

    fn expand(&self, coefficients: &[f64], lift: Vec<f64>) -> Vec<f64> {
        self.equations.span.expand(coefficients, lift).expect("a product with a vector that fits cannot fail")
    }

    /// The owned unknowns of the mesh.
    pub(crate) fn fine(&self) -> Vec<f64> {
        match &self.position {
            Position::Given([values, _]) => values.clone(),
            Position::Reached(now) => self.expand(&now.values, now.data.lift.clone()),
        }
    }

    /// The coefficients in the span, once a step has been taken.
    pub(crate) fn coefficients(&self) -> Option<&[f64]> {
        if let Position::Reached(now) = &self.position { Some(&now.values) } else { None }
    }

    /// The content is that of the given values themselves, so that none is lost by fitting them.
    fn start(&self, time: f64) -> Result<Rc<Reached>, Failure> {
        let (Self { discrete, equations, .. }, [values, change]) = match &self.position {
            Position::Given(given) => (self, given),
            Position::Reached(now) => return Ok(now.clone()),
        };
        // A formula need have no value at the very start.
        let data = equations.data(if self.ledger.time > 0.0 { self.ledger.time } else { time })?;
        Ok(Rc::new(Reached {
            values: equations
                .span
                .fit(discrete, &zip_with(values, &data.lift, |value, lift| value - lift))?,
            change: equations.span.fit(discrete, change)?,
            content: equations.rows(&discrete.content(values)?)?,
            data,
        }))
    }

    /// `is_opened` holds a well that has only a limit at that, even if it would then flow backwards.
    fn flowing(&self, terms: &Terms, [middle, length]: [f64; 2], is_opened: bool) -> Vec<Flowing> {
        let flowing = |((well, &old), inflow): ((&Well, &f64), &f64)| {
            let control = well.control(middle);
            match control.limit.filter(|_| is_opened && control.rate.is_none()) {
                Some(potential) => Flowing { potential, production: f64::NAN, give: 0.0 },
                None => well.solve(control, old, inflow - well.index * old, length),
            }
        };
        self.discrete.wells.iter().zip(&self.ledger.potentials).zip(&terms.inflows).map(flowing).collect()
    }

    /// The inner error says why there is no solution.
    fn solve(
        &mut self,
        start: &Reached,
        data: &Data,
        times: [f64; 2],
    ) -> Result<Result<Solved, String>, Failure> {
        let (discrete, shift, is_liquid) =
            (self.discrete.clone(), 1.0 / times[1], self.equations.is_liquid());
        let (settings, world) = (&discrete.case.description.solver, discrete.layout.world);
        let is_valid = |terms: &Terms| is_liquid || world.sum([terms.outflow.iter().sum()])[0].is_finite();
        let (mut values, mut terms) = (start.values.clone(), self.equations.terms(data, &start.values)?);
        let mut wells = self.flowing(&terms, times, shift == 0.0 || !discrete.case.description.stores());
        let beyond =
            "the gas's pressure left the range of its law; lower a rate, or set solver.lumped_mass = true";
        for _ in 0..settings.max_iterations {
            if !is_valid(&terms) {
                return Ok(Err(beyond.into()));
            }
            let (equations, started) = (&self.equations, Instant::now());
            let feed = |rows: &mut [f64], sign: f64, potentials: &dyn Fn(usize) -> f64| {
                for (well, tap) in equations.taps.iter().enumerate() {
                    tap.iter().for_each(|&(row, index)| rows[row] += sign * index * potentials(well));
                }
            };
            let lack = |row: usize| shift * (start.content[row] - terms.content[row]) - terms.outflow[row];
            let mut right: Vec<f64> = (0..values.len()).map(lack).collect();
            feed(&mut right, 1.0, &|well| wells[well].potential);
            let problem = Problem {
                operator: &|direction| {
                    let [mut rows, inflows] = equations.tangent(&terms, shift, direction)?;
                    feed(&mut rows, -1.0, &|well| wells[well].give * inflows[well]);
                    Ok(rows)
                },
                matrix: &|| equations.jacobian(&terms, shift),
                is_plain: is_liquid && wells.iter().all(|well| well.give == 0.0),
                shift,
                tolerance: if is_liquid { 1e-2 * settings.tolerance } else { 1e-5 },
            };
            let mut update = match self.solver.solve(&discrete, problem, &right)? {
                Ok(update) => update,
                Err(why) => return Ok(Err(why)),
            };
            self.solver.work.newton_iterations += 1;
            self.solver.work.linear_seconds += started.elapsed().as_secs_f64();

            let started = Instant::now();
            add_scaled(&mut values, 1.0, &update);
            terms = equations.terms(data, &values)?;
            for _ in 0..MOST_HALVINGS {
                if is_valid(&terms) {
                    break;
                }
                update.iter_mut().for_each(|change| *change *= 0.5);
                add_scaled(&mut values, -1.0, &update);
                terms = equations.terms(data, &values)?;
            }
            let before = std::mem::replace(&mut wells, self.flowing(&terms, times, false));
            let is_kept = |(old, new): (&Flowing, &Flowing)| {
                old.give == new.give && (new.give == 0.0 || old.production == new.production)
            };
            let norm = |coefficients: &[f64]| equations.span.norm(&discrete, coefficients);
            let is_solved = is_liquid && before.iter().zip(&wells).all(is_kept)
                || norm(&update)? <= settings.tolerance * norm(&values)? && is_valid(&terms);
            self.solver.work.assembly_seconds += started.elapsed().as_secs_f64();
            if is_solved && !is_liquid && wells.iter().any(|well| well.potential <= 0.0) {
                return Ok(Err(beyond.into()));
            } else if is_solved {
                return Ok(Ok((values, terms, wells)));
            }
        }
        Ok(Err(format!("Newton's method did not converge in {} iterations", settings.max_iterations)))
    }

    pub(crate) fn attempt(&mut self, step: Step) -> Result<Attempt, Failure> {
        let (started, attempt) = (Instant::now(), self.try_step(step));
        self.solver.work.steps += 1;
        self.solver.work.seconds += started.elapsed().as_secs_f64();
        attempt
    }

    /// The error is estimated in L2, against all that has changed and is about to until the next report.
    fn try_step(&mut self, Step { from, length, horizon }: Step) -> Result<Attempt, Failure> {
        let (is_steady, discrete) = (length.is_infinite(), self.discrete.clone());
        let (time, middle) = if is_steady { (0.0, 0.0) } else { (from + length, from + 0.5 * length) };
        let (start, data) = (self.start(time)?, self.equations.data(time)?);
        let (values, terms, wells) = match self.solve(&start, &data, [middle, length])? {
            Ok(solved) => solved,
            Err(why) => return Ok(Attempt::Failed(why)),
        };
        let inflow = |row: usize| (terms.content[row] - start.content[row]) / length + terms.outflow[row];
        let rates =
            wells.iter().map(|well| -well.production).chain((values.len()..terms.outflow.len()).map(inflow));
        let (rates, old) = (rates.collect::<Vec<f64>>(), &self.ledger);
        let change = zip_with(&values, &start.values, |new, old| new - old);
        let norm = |coefficients: &[f64]| self.equations.span.norm(&discrete, coefficients);
        let moved = norm(&change)?;
        if !moved.is_finite() {
            return Ok(Attempt::Failed("the solution is not finite".into()));
        }
        let mut error = None;
        if old.last_step > 0.0
            && discrete.case.description.time.as_ref().is_some_and(|time| time.steps.is_none())
        {
            let bend =
                norm(&zip_with(&change, &start.change, |new, last| new - length / old.last_step * last))?;
            let size = norm(&values)?;
            let coming = (moved * (horizon - from) / length).min(10.0 * (old.travelled + moved));
            let scale = old.travelled + coming + 1e-7 * size + f64::MIN_POSITIVE;
            error = Some(length / (length + old.last_step) * bend / scale);
        }
        let ledger = Ledger {
            time,
            last_step: length,
            travelled: old.travelled + moved,
            totals: zip_with(
                &old.totals,
                &rates,
                |total, rate| if is_steady { 0.0 } else { total + length * rate },
            ),
            potentials: wells.iter().map(|well| well.potential).collect(),
            rates,
        };
        self.trial = Some((ledger, Reached { values, change, content: terms.content, data }));
        Ok(Attempt::Solved { error })
    }

    pub(crate) fn accept(&mut self) {
        let (ledger, reached) = self.trial.take().expect("a step has been solved");
        (self.ledger, self.position) = (ledger, Position::Reached(Rc::new(reached)));
    }

    /// Adds the state on the mesh, where it depends on no basis. These names are part of the checkpoint format.
    pub(crate) fn save(&self, prefix: &str, state: &mut State) {
        let values = self.fine();
        let change = match &self.position {
            Position::Given([_, change]) => change.clone(),
            Position::Reached(now) => self.expand(&now.change, vec![0.0; values.len()]),
        };
        let Ledger { time, last_step, travelled, totals, rates, potentials } = self.ledger.clone();
        let (arrays, steps) = ([("unknowns", values), ("changes", change)], vec![time, last_step, travelled]);
        state.cells.extend(arrays.map(|(name, values)| CellArray::new(format!("{prefix}{name}"), 1, values)));
        let lists = [("steps", steps), ("totals", totals), ("rates", rates), ("well_potentials", potentials)];
        state.shared.extend(lists.map(|(name, list)| (format!("{prefix}{name}"), list)));
    }

    /// Takes what the given call of [`March::save`] added, counting from 0.
    pub(crate) fn restore(&mut self, call: usize, state: &State) {
        let [steps, totals, rates, potentials] =
            [0, 1, 2, 3].map(|list| state.shared[4 * call + list].1.clone());
        self.ledger =
            Ledger { time: steps[0], last_step: steps[1], travelled: steps[2], totals, rates, potentials };
        self.position = Position::Given([0, 1].map(|array| state.cells[2 * call + array].values.clone()));
    }
}

impl Discrete<'_> {
    /// The potential at which nothing would flow into each well.
    pub(crate) fn wells_at_rest(&self, values: &[f64]) -> Vec<f64> {
        let potentials: Vec<f64> = values.iter().map(|&value| self.law.potential(value)).collect();
        self.read(&self.taps, &potentials)
            .iter()
            .zip(&self.wells)
            .map(|(sum, well)| sum / well.index)
            .collect()
    }
}
