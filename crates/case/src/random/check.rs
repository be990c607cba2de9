//! The checks of `[ensemble]` and `[[random]]` that need no model.

use super::laws::{number, si};
use crate::error::shortened;
use crate::resolve::common::{Checked, absent, entries, needed, ranges, within};
use crate::schema::ensemble::{Input, Law, MOST_TERMS, Method, Settings, Tables};
use crate::{Formula, Origins};

const MOST_SAMPLES: usize = 1_000_000;
const MOST_INPUTS: usize = 1000;
const MOST_VALUES: usize = 100_000;
/// Each draw of each sample is held.
const MOST_DRAWS: usize = 50_000_000;

pub(super) fn check(case: &Origins, Tables { ensemble, random }: &Tables) -> Checked {
    if random.is_empty() {
        return Err(case.error("ensemble", "needs an input that is random").help("add a [[random]] table"));
    }
    entries(case, "random", random.len(), 1, MOST_INPUTS)?;
    within(
        case,
        "ensemble.samples",
        ensemble.samples as f64,
        2.0,
        MOST_SAMPLES.min(MOST_DRAWS / random.len()) as f64,
        "",
    )?;
    within(case, "ensemble.sample", ensemble.sample.unwrap_or(0) as f64, 0.0, ensemble.samples as f64, "")?;
    within(case, "ensemble.ranks", ensemble.ranks.unwrap_or(1) as f64, 1.0, 1e7, "")?;
    separation(case, ensemble)?;
    for (index, input) in random.iter().enumerate() {
        let table = &format!("random.{index}");
        target(case, table, input, &random[..index])?;
        law(case, table, input)?;
        parameters(case, table, input)?;
        field(case, table, input)?;
    }
    Ok(())
}

fn separation(case: &Origins, given: &Settings) -> Checked {
    let count = |count: Option<usize>| count.map(|count| count as f64);
    let keys = [
        ("terms", count(given.terms), 1.0, MOST_TERMS as f64, ""),
        ("tolerance", given.tolerance, 1e-7, 1.0, ""),
        ("training", count(given.training), 2.0, 1e4, ""),
        ("progressive", given.progressive.map(f64::from), 0.0, 1.0, ""),
        ("estimator_steps", count(given.estimator_steps), 1.0, 1e5, ""),
        ("checks", count(given.checks), 0.0, 1e5, ""),
    ];
    if given.method == Method::MonteCarlo {
        return absent(
            case,
            "ensemble",
            &keys.map(|key| (key.0, key.1.is_some())),
            "is for method = \"variable-separation\"",
        );
    }
    absent(
        case,
        "ensemble",
        &[("ranks", given.ranks.is_some())],
        "is for Monte Carlo; here all ranks solve together",
    )?;
    within(case, "ensemble.samples", given.samples as f64, 2.0, 1e5, "")?;
    ranges(case, "ensemble", &keys)
}

fn target(case: &Origins, table: &str, input: &Input, earlier: &[Input]) -> Checked {
    if input.name.is_none() && input.keys().is_empty() {
        return Err(case.error(table, "needs the `key` that takes its value, or a `name` for formulas"));
    }
    if let Some(name) = &input.name {
        let is_word = name.len() <= 64
            && name.starts_with(|letter: char| letter.is_ascii_alphabetic())
            && name.chars().all(|letter| letter.is_ascii_alphanumeric() || letter == '_');
        let is_taken =
            |other: &Input| other.name.as_ref().is_some_and(|other| other.eq_ignore_ascii_case(name));
        let is_free =
            || Formula::parse(name, Formula::FIELD).is_err_and(|cause| cause.starts_with("unknown name"));
        absent(
            case,
            table,
            &[("name", !is_word)],
            "must be a letter and up to 63 more letters, digits or underscores",
        )?;
        absent(case, table, &[("name", !is_free())], "already means something in formulas")?;
        absent(case, table, &[("name", earlier.iter().any(is_taken))], "is used twice")?;
    }
    for key in input.keys() {
        let refuse =
            |cause: &str| Err(case.error(&format!("{table}.key"), format!("`{}` {cause}", shortened(key))));
        let overlaps = |other: &String| {
            [(key, other), (other, key)]
                .iter()
                .any(|(inner, outer)| crate::document::below(inner, outer).is_some())
        };
        let first = key.split('.').next().unwrap_or_default();
        if key.split('.').any(str::is_empty) || key.split('.').count() > crate::document::DEEPEST_KEY {
            return refuse("is no dotted key, such as blocks.0.porosity");
        } else if ["format", "model", "deck", "ensemble", "random", "output", "checkpoint"].contains(&first) {
            return refuse("cannot be random");
        } else if earlier.iter().flat_map(Input::keys).any(overlaps) {
            return refuse("is drawn twice");
        } else if case.is_overridden(key) {
            return refuse("is also given by --set, which would have no effect");
        }
    }
    Ok(())
}

fn law(case: &Origins, table: &str, input: &Input) -> Checked {
    let (required, optional): (&[&str], &[&str]) = match input.law {
        Law::Uniform | Law::LogUniform => (&["low", "high"], &[]),
        Law::Triangular => (&["low", "mode", "high"], &[]),
        Law::Beta => (&["alpha", "beta"], &["low", "high"]),
        Law::Normal => (&["mean", "deviation"], &["low", "high"]),
        Law::LogNormal => (&["median", "deviation"], &["low", "high"]),
        Law::Discrete => (&["values"], &["weights"]),
    };
    let given = [
        ("low", input.low.is_some()),
        ("high", input.high.is_some()),
        ("mode", input.mode.is_some()),
        ("mean", input.mean.is_some()),
        ("median", input.median.is_some()),
        ("deviation", input.deviation.is_some()),
        ("alpha", input.alpha.is_some()),
        ("beta", input.beta.is_some()),
        ("values", input.values.is_some()),
        ("weights", input.weights.is_some()),
    ];
    let foreign =
        given.map(|(key, is_given)| (key, is_given && !required.contains(&key) && !optional.contains(&key)));
    absent(
        case,
        table,
        &foreign,
        &format!("is not for this law, which takes {}", [required, optional].concat().join(", ")),
    )?;
    let mut wanted = given.into_iter().filter(|(key, _)| required.contains(key));
    wanted.try_for_each(|(key, is_given)| needed(case, table, key, &is_given.then_some(())).map(drop))
}

fn parameters(case: &Origins, table: &str, input: &Input) -> Checked {
    let fault = |key: &str, is_at_fault: bool, cause: &str| absent(case, table, &[(key, is_at_fault)], cause);
    let mut units = input.amounts().filter_map(|(key, amount)| Some((key, amount.unit.as_ref()?)));
    if let Some((first, unit)) = units.next() {
        units.try_for_each(|(key, other)| {
            fault(key, other.powers != unit.powers, &format!("measures something else than `{first}`"))
        })?;
    }
    if let Some(deviation) = &input.deviation {
        let unit = deviation.unit.as_ref();
        fault("deviation", deviation.si <= 0.0, "must be above 0")?;
        fault("deviation", unit.is_some_and(|unit| unit.is_shifted), "is a difference; write it in K")?;
        let is_wrong = input.law == Law::LogNormal && (unit.is_some() || deviation.si > 20.0);
        fault("deviation", is_wrong, "is that of the natural logarithm: a plain number up to 20")?;
    }
    let whole = if input.law == Law::Beta { [0.0, 1.0] } else { [f64::MIN, f64::MAX] };
    let [low, high] = [si(&input.low).unwrap_or(whole[0]), si(&input.high).unwrap_or(whole[1])];
    fault("high", high <= low, "must be above `low`")?;
    fault("low", input.law == Law::LogUniform && low <= 0.0, "must be above 0")?;
    fault("median", si(&input.median).is_some_and(|median| median <= 0.0), "must be above 0")?;
    fault(
        "mode",
        si(&input.mode).is_some_and(|mode| !(low..=high).contains(&mode)),
        "must lie between `low` and `high`",
    )?;
    if input.deviation.is_some() {
        let [first, last] = input.cut();
        fault(
            "law",
            last - first < 1e-6,
            "has next to nothing between `low` and `high`; are their units right?",
        )?;
    }
    for (key, shape) in [("alpha", input.alpha), ("beta", input.beta)] {
        shape.map_or(Ok(()), |shape| within(case, &format!("{table}.{key}"), shape, 0.05, 1000.0, ""))?;
    }
    let Some(values) = &input.values else { return Ok(()) };
    entries(case, &format!("{table}.values"), values.len(), 1, MOST_VALUES)?;
    fault(
        "values",
        input.name.is_some() && values.iter().any(|value| number(value).is_none()),
        "must be quantities, if the input has a `name`",
    )?;
    let Some(weights) = &input.weights else { return Ok(()) };
    entries(case, &format!("{table}.weights"), weights.len(), values.len(), values.len())?;
    fault("weights", !weights.iter().all(|weight| (1e-100..1e100).contains(weight)), "must all be above 0")
}

fn field(case: &Origins, table: &str, input: &Input) -> Checked {
    let Some(lengths) = &input.correlation_length else {
        return absent(
            case,
            table,
            &[("covariance", input.covariance.is_some())],
            "needs a `correlation_length`",
        );
    };
    let (key, is_gaussian) =
        (&format!("{table}.correlation_length"), matches!(input.law, Law::Normal | Law::LogNormal));
    absent(
        case,
        table,
        &[("correlation_length", !is_gaussian)],
        "is for law = \"normal\" or \"log-normal\"",
    )?;
    entries(case, key, lengths.as_slice().len(), 1, 3)?;
    lengths.as_slice().iter().try_for_each(|length| within(case, key, length.si, 1e-9, 1e12, "m"))
}
