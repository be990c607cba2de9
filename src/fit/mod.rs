//! `fissura fit`: the values of some keys for which a case's summary comes nearest to measured series.

mod arguments;
mod least_squares;
mod report;

use fissura_case::schema::Time;
use fissura_case::{AnyCase, Series, nearest};
use fissura_parallel::{Communicator, Failure, Session};
use fissura_petsc::Petsc;
use fissura_time::{Advance, Policy, Schedule, Stepper};
use nalgebra::DVector;

pub(crate) use self::arguments::Arguments;
use self::least_squares::{Problem, minimise};
use crate::console::{duration, rounded, say};
use crate::models::{self, Outline, Site};
use crate::run::{self, Simulation};
use crate::status;

/// A key that is estimated. The unknown is its logarithm, so that it keeps its sign, unless it may change that.
struct Varied<'a> {
    key: &'a str,
    start: f64,
    /// What an unknown of 1 adds, if the key may change sign.
    scale: Option<f64>,
}

impl<'a> Varied<'a> {
    fn new(case: &AnyCase, key: &'a str) -> Result<Self, Failure> {
        let refuse = |cause: &str| Failure::input(format!("--vary {key}: {cause}"));
        let (described, last) = (Outline::of(case).resolved, key.rsplit('.').next().unwrap_or(key));
        let found = described.pointer(&format!("/{}", key.replace('.', "/")));
        let found =
            found.map(|found| found.as_array().filter(|list| list.len() == 1).map_or(found, |list| &list[0]));
        let found = found.ok_or_else(|| {
            refuse("the case has no such key\n  help: give it a first guess there, or with --set")
        })?;
        let start =
            found.as_f64().filter(|_| found.is_f64()).ok_or_else(|| refuse("it is not a single quantity"))?;
        let scale = (last == "head" || (last == "skin" && key.starts_with("wells."))).then_some(1.0);
        if start == 0.0 && scale.is_none() {
            return Err(refuse("its first guess is 0, which gives no scale"));
        }
        Ok(Self { key, start, scale })
    }

    fn value(&self, unknown: f64) -> f64 {
        self.scale.map_or(self.start * unknown.exp(), |scale| self.start + scale * unknown)
    }
}

struct Measured<'a> {
    column: &'a str,
    series: Series,
    weight: f64,
}

impl Measured<'_> {
    fn place_in(&self, summary: &[(String, f64)]) -> Result<usize, Failure> {
        let names = || summary.iter().map(|column| &column.0[..]);
        names().position(|name| name == self.column).ok_or_else(|| {
            Failure::input(format!(
                "--data {}: the summary has no such column\n  help: it has {}",
                self.column,
                nearest(self.column, names()).unwrap_or_default()
            ))
        })
    }
}

/// What a run gave.
#[derive(Clone, Default)]
struct Computed {
    /// When each step ended.
    steps: Vec<f64>,
    /// For each series: the value at the start, and at each of its times.
    values: Vec<(f64, Vec<f64>)>,
}

struct Fitting<'a> {
    arguments: &'a Arguments,
    world: &'a Communicator,
    petsc: &'a Petsc<'a>,
    varied: Vec<Varied<'a>>,
    measured: Vec<Measured<'a>>,
    latest: Computed,
    best: Computed,
    runs: usize,
}

impl Fitting<'_> {
    fn overrides(&self, unknowns: &DVector<f64>) -> Vec<String> {
        self.varied
            .iter()
            .zip(unknowns)
            .map(|(varied, &unknown)| format!("{}={:e}", varied.key, varied.value(unknown)))
            .collect()
    }

    /// Runs the case up to the last measurement. With `steps`, it takes those instead of choosing its own, whose
    /// changes would drown a difference quotient. Collective.
    fn compute(&self, unknowns: &DVector<f64>, steps: Option<&[f64]>) -> Result<Computed, Failure> {
        let overrides = [&self.arguments.case.set[..], &self.overrides(unknowns)].concat();
        let case =
            self.world.agree(AnyCase::read(&self.arguments.case.case, &overrides).map_err(Failure::input))?;
        let time = Outline::of(&case).controls.time;
        let time = time.ok_or_else(|| Failure::input("a steady case has no series to fit"))?;
        let site = Site { group: self.world, petsc: self.petsc, out: None };
        models::with_model(&case, site, |ready| self.follow(ready.model, time, steps))?
    }

    /// The case's own, which also stops at each measurement and ends with the last.
    fn schedule(&self, time: &Time, policy: Policy) -> Result<Schedule, Failure> {
        let mut schedule = run::schedule(time, policy);
        let times = self.measured.iter().flat_map(|measured| &measured.series.times).copied();
        let last = times.clone().fold(0.0, f64::max);
        if last > time.end.si * (1.0 + 1e-9) {
            return Err(Failure::input(format!(
                "the measurements go on until {}, but time.end is {}",
                duration(last),
                duration(time.end.si)
            )));
        }
        schedule.reports.extend(times);
        schedule.reports.retain(|&report| 0.0 < report && report <= last);
        schedule.reports.sort_by(f64::total_cmp);
        schedule.reports.dedup_by(|later, earlier| *later <= *earlier * (1.0 + 1e-9));
        Ok(schedule)
    }

    /// Takes a model through that schedule, and reads the measured columns on the way. Collective.
    fn follow(
        &self,
        model: &mut dyn Simulation,
        time: &Time,
        steps: Option<&[f64]>,
    ) -> Result<Computed, Failure> {
        let mut schedule = self.schedule(time, model.policy())?;
        let mut wanted = schedule.reports.clone().into_iter().peekable();
        if let Some(steps) = steps {
            // A fixed step that outlasts the run is split by the reports alone.
            let fixed = schedule.reports.last().map(|last| 2.0 * last);
            schedule = Schedule { reports: steps.into(), fixed, policy: Policy::default(), ..schedule };
        }
        let (summary, mut stepper) = (model.observe().summary, Stepper::new(schedule));
        let places: Vec<usize> =
            self.measured.iter().map(|measured| measured.place_in(&summary)).collect::<Result<_, _>>()?;
        let mut courses: Vec<Series> =
            places.iter().map(|&place| Series { times: vec![0.0], values: vec![summary[place].1] }).collect();
        let mut steps = Vec::new();
        while !stepper.reports_left().is_empty() {
            let Advance::Stepped { .. } = stepper.advance(model, &mut || false)? else { continue };
            let now = stepper.controller.time;
            steps.push(now);
            if wanted.next_if(|&wanted| now >= wanted * (1.0 - 1e-10)).is_some() {
                let summary = model.observe().summary;
                for (course, &place) in courses.iter_mut().zip(&places) {
                    course.times.push(now);
                    course.values.push(summary[place].1);
                }
            }
        }
        let values = |(course, measured): (&Series, &Measured)| {
            (course.values[0], measured.series.times.iter().map(|&time| course.at(time)).collect())
        };
        Ok(Computed { steps, values: courses.iter().zip(&self.measured).map(values).collect() })
    }

    fn misfit(&self, computed: &Computed) -> Result<DVector<f64>, Failure> {
        let each = self.measured.iter().zip(&computed.values).flat_map(|(measured, (_, values))| {
            values
                .iter()
                .zip(&measured.series.values)
                .map(|(computed, given)| measured.weight * (computed - given))
        });
        let misfit = DVector::from_vec(each.collect());
        if misfit.norm_squared().is_finite() {
            Ok(misfit)
        } else {
            Err(Failure::solver("a fitted column has no value at some of the measured times"))
        }
    }
}

impl Problem for Fitting<'_> {
    fn residuals(&mut self, unknowns: &DVector<f64>) -> Result<DVector<f64>, Failure> {
        self.runs += 1;
        self.latest = self.compute(unknowns, None)?;
        self.misfit(&self.latest)
    }

    fn nearby(&mut self, unknowns: &DVector<f64>) -> Result<DVector<f64>, Failure> {
        self.runs += 1;
        self.misfit(&self.compute(unknowns, Some(&self.latest.steps))?)
    }

    fn improved(&mut self, iteration: usize, unknowns: &DVector<f64>) {
        self.best = self.latest.clone();
        if self.world.is_root() {
            let values: Vec<String> = self
                .varied
                .iter()
                .zip(unknowns)
                .map(|(varied, &unknown)| rounded(varied.value(unknown)))
                .collect();
            say(format_args!(
                "  iteration {iteration}: error {} at {}",
                rounded(self.error()),
                values.join(", ")
            ));
        }
    }
}

fn measurements(arguments: &Arguments) -> Result<Vec<Measured<'_>>, Failure> {
    let read =
        |(column, path): &'_ (String, std::path::PathBuf)| Series::read(path, column).map_err(Failure::input);
    let mut all = Vec::new();
    for data in &arguments.data {
        all.push(Measured { column: &data.0, series: read(data)?, weight: 1.0 });
    }
    // Metres and pascals cannot be added up, so then each series counts by its own spread.
    if all.iter().any(|measured| Series::unit(measured.column) != Series::unit(all[0].column)) {
        for Measured { series, weight, column } in &mut all {
            *weight = DVector::from_column_slice(&series.values).variance().powf(-0.5);
            if !weight.is_finite() {
                return Err(Failure::input(format!(
                    "--data {column}: a constant series cannot be weighed against one in another unit"
                )));
            }
        }
    }
    let count: usize =
        all.iter().map(|measured| measured.series.times.iter().filter(|time| **time > 0.0).count()).sum();
    if count <= arguments.vary.len() {
        return Err(Failure::input(
            "--data: there must be more measurements after the start than keys to vary",
        ));
    }
    Ok(all)
}

pub(crate) fn command(session: &Session, arguments: &Arguments) -> Result<u8, Failure> {
    let (world, keys) = (session.world(), &arguments.vary);
    if let Some(twice) = (0..keys.len()).find(|&place| keys[..place].contains(&keys[place])) {
        return Err(Failure::input(format!("--vary {}: it is given twice", keys[twice])));
    }
    let (case, measured) = (arguments.case.read_on(world)?.0, world.agree(measurements(arguments))?);
    let varied = keys.iter().map(|key| Varied::new(&case, key)).collect::<Result<_, _>>()?;
    let petsc = world.agree(Petsc::start(session, &arguments.petsc).map_err(Failure::input))?;
    let mut fitting = Fitting {
        arguments,
        world,
        petsc: &petsc,
        varied,
        measured,
        latest: Computed::default(),
        best: Computed::default(),
        runs: 0,
    };
    let folder = arguments.output.claim(world, &report::FILES)?;
    let optimum = minimise(&mut fitting, DVector::zeros(keys.len()), arguments.iterations)?;

    world.on_root(|| fitting.report(&optimum, &folder))?;
    if !optimum.has_converged {
        return Err(Failure::solver(
            "the fit has not converged; its best values are written\n  help: start from them, or raise --iterations",
        ));
    }
    Ok(status::DONE)
}
