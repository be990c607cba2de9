//! `fissura block`: one block under a given history of the fractures, by several methods and the closed forms.

mod arguments;
mod forms;
mod report;

use fissura_case::schema::single_phase::{Blocks as Given, Regime, Transfer};
use fissura_case::schema::{Author, ShapeFactor};
use fissura_case::{AnyCase, Quantity, Series, SinglePhaseCase};
use fissura_diffusion::release::History;
use fissura_flow::single_phase::LoneBlock;
use fissura_parallel::{Communicator, Failure, Session};
use serde::de::DeserializeOwned;

pub(crate) use self::arguments::Arguments;
use self::arguments::BlockHistory;
use self::forms::ClosedForm;
use self::report::Comparison;
use crate::console::{self, rounded, say};
use crate::status;

/// Results start at this power of ten below the end, with so many rows for each.
const DECADES: i32 = 5;
const ROWS_PER_DECADE: i32 = 10;
/// Each step is so much longer than the last that stepping errs by under a part in a thousand.
const GROWTH: f64 = 1.002;

fn named<T: DeserializeOwned>(name: &str) -> Option<T> {
    serde_json::from_value(name.into()).ok()
}

/// The case with the family's method replaced by `NAME` or `NAME:COUNT`, checked like any case.
fn with_method(arguments: &Arguments, method: &str) -> Result<Box<SinglePhaseCase>, Failure> {
    let AnyCase::SinglePhase(mut case) = arguments.case.read()? else {
        return Err(Failure::input(
            "the case must have model = \"single-phase\"\n  help: for two phases, run a case of one cell, as `fissura new one-block` writes it",
        ));
    };
    if case.description.has_elements() {
        return Err(Failure::input(
            case.error("solver.discretisation", "elements have no blocks with an inside"),
        ));
    } else if arguments.family >= case.description.blocks.len() {
        return Err(Failure::input(format!(
            "--family {}: the case has no such [[blocks]]; they count from 0",
            arguments.family
        )));
    }
    let refuse = |cause: &str| Failure::input(format!("--methods {}: {cause}", console::printable(method)));
    let (name, count) =
        method.split_once(':').map_or((method, None), |(name, count)| (name, Some(count.parse::<usize>())));
    let (author, count) =
        (named::<Author>(name), count.transpose().map_err(|_| refuse("a count must follow the colon"))?);
    let transfer = author
        .map(|_| Transfer::WarrenRoot)
        .or(named(name))
        .ok_or_else(|| refuse("there is no such method; --help lists them"))?;
    let family = &mut case.description.blocks[arguments.family];
    let (is_own, is_truncated) = (family.transfer == transfer, transfer == Transfer::TruncatedConvolution);
    let is_transient = transfer == Transfer::TransientShapeFactor;
    let regime = match arguments.history {
        BlockHistory::Constant => Regime::Constant,
        BlockHistory::Linear => Regime::Linear,
        BlockHistory::Exponential => Regime::Exponential,
    };
    *family = Given {
        transfer,
        connected: false,
        cells: count.or(family.cells.filter(|_| is_own)).filter(|_| !is_truncated),
        grading: family.grading.filter(|_| is_own && count.is_none()),
        memory: count.or(family.memory).filter(|_| is_truncated),
        shape_factor: author.map(ShapeFactor::Named),
        regime: is_transient.then_some(regime),
        decline: arguments.decline.filter(|_| is_transient).map(|time| Quantity::new(1.0 / time)),
        ..family.clone()
    };
    case.revise().map_err(|error| refuse(&error.to_string()))?;
    Ok(case)
}

/// The potential of the fractures, as a share of its whole change.
enum Drive {
    Law(History, f64),
    Table(Series),
}

impl Drive {
    fn at(&self, time: f64) -> f64 {
        match self {
            Self::Law(history, scale) => scale * history.surface(time),
            Self::Table(series) => series.at(time),
        }
    }

    /// With the potential that a share of 1 stands for, and the end.
    fn new(arguments: &Arguments, block: &LoneBlock) -> Result<(Self, f64, f64), Failure> {
        let (fluid, [low, high]) = (&block.fluid, block.fluid.range());
        let potential = |pressure: f64| {
            let found =
                Some(fluid.potential(pressure)).filter(|potential| low < *potential && *potential <= high);
            found.ok_or_else(|| {
                Failure::input(format!("the fluid's law does not hold at {} Pa", rounded(pressure)))
            })
        };
        if arguments.decline.is_some() != (arguments.history == BlockHistory::Exponential) {
            return Err(Failure::input("--history exponential and --decline go together"));
        }
        let (drive, target, end) = if let Some(path) = &arguments.table {
            let Series { times, values } = Series::read(path, "pressure_Pa").map_err(Failure::input)?;
            let changes: Vec<f64> = values
                .into_iter()
                .map(|pressure| Ok(potential(pressure)? - block.start))
                .collect::<Result<_, Failure>>()?;
            let farthest =
                changes.iter().copied().max_by(|one, other| one.abs().total_cmp(&other.abs())).unwrap_or(0.0);
            let end = arguments.end.unwrap_or(times[times.len() - 1]);
            (
                Self::Table(Series {
                    times,
                    values: changes.iter().map(|change| change / farthest).collect(),
                }),
                block.start + farthest,
                end,
            )
        } else {
            let target = potential(arguments.to.unwrap_or(0.5 * fluid.pressure(block.start)))?;
            let end = arguments
                .end
                .unwrap_or((0.25 / block.rate(target)).max(5.0 * arguments.decline.unwrap_or(0.0)));
            let (history, scale) = match (arguments.history, arguments.decline) {
                (_, Some(decline)) => (History::Exponential(1.0 / decline), 1.0),
                (BlockHistory::Linear, _) => (History::Linear, 1.0 / end),
                _ => (History::Constant, 1.0),
            };
            (Self::Law(history, scale), target, end)
        };
        if target == block.start || !(block.rate(target) * end).is_normal() {
            return Err(Failure::input(
                "nothing would happen: the pressure must change, and the block must store and conduct\n  help: --to gives the last pressure",
            ));
        }
        Ok((drive, target, end))
    }
}

fn step_ends(case: &SinglePhaseCase, given: &Given, drive: &Drive, end: f64) -> Result<Vec<f64>, Failure> {
    if let (Some(_), Some((time, steps))) =
        (given.memory, case.description.time.as_ref().and_then(|time| Some((time, time.steps?))))
    {
        let step = time.end.si / steps as f64;
        if end > 1e7 * step {
            return Err(Failure::input(
                "--end: the truncated convolution would take over ten million of the case's steps",
            ));
        }
        return Ok((1..=(end / step).ceil() as u32).map(|count| f64::from(count) * step).collect());
    }
    let mut ends: Vec<f64> = std::iter::successors(Some(end), |time| Some(time / GROWTH))
        .take_while(|time| *time > end * 10_f64.powi(-DECADES - 4))
        .collect();
    if let Drive::Table(series) = drive {
        ends.extend(series.times.iter().filter(|time| (f64::MIN_POSITIVE..end).contains(time)));
    }
    ends.sort_by(f64::total_cmp);
    ends.dedup();
    Ok(ends)
}

fn compare(arguments: &Arguments) -> Result<(), Failure> {
    let (alone, own) = (Communicator::alone(), with_method(arguments, "resolved")?);
    let (given, block) =
        (&own.description.blocks[arguments.family], LoneBlock::new(&own, &alone, arguments.family)?);
    let (drive, target, end) = Drive::new(arguments, &block)?;
    let times: Vec<f64> = (-DECADES * ROWS_PER_DECADE..=0)
        .map(|row| end * 10_f64.powf(f64::from(row) / f64::from(ROWS_PER_DECADE)))
        .collect();
    let solve = |method: &str| -> Result<Vec<f64>, Failure> {
        let case = with_method(arguments, method)?;
        let steps = step_ends(&case, &case.description.blocks[arguments.family], &drive, end)?;
        let course =
            LoneBlock::new(&case, &alone, arguments.family)?.follow(steps, target, |time| drive.at(time));
        Ok(times.iter().map(|&time| course.at(time)).collect())
    };

    // The series is exact only for a liquid without a skin.
    let has_series = block.fluid.is_liquid() && given.skin.unwrap_or(0.0) == 0.0;
    let mut curves = vec![if has_series {
        ("exact series".to_owned(), solve("convolution")?)
    } else {
        ("fine mesh".to_owned(), solve("resolved:200")?)
    }];
    let form = ClosedForm::new(given, &block, (&drive, target), arguments.correction);
    let means = form.as_ref().and_then(|form| times.iter().map(|&time| form.mean(time)).collect());
    curves.extend(means.map(|means| ("closed form".to_owned(), means)));
    if arguments.methods.is_empty() {
        let usual = ["resolved", "spectral", "mixed", "warren-root", "lim-aziz", "transient-shape-factor"];
        curves.extend(usual.into_iter().filter_map(|method| Some((method.to_owned(), solve(method).ok()?))));
    }
    for method in &arguments.methods {
        curves.push((method.clone(), solve(method)?));
    }

    let folder = arguments.output.claim(&alone, &report::FILES)?;
    let comparison = Comparison { block: &block, given, drive: &drive, target, times, curves };
    comparison.report(&folder)?;
    comparison.profile(&folder, form, step_ends(&own, given, &drive, end)?)?;
    say(format_args!("\nThe results are in {}", arguments.output.out.display()));
    Ok(())
}

pub(crate) fn command(session: &Session, arguments: &Arguments) -> Result<u8, Failure> {
    session.world().on_root(|| compare(arguments)).map(|_| status::DONE)
}
