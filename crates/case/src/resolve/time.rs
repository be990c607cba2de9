//! Checks of `[time]`, `[checkpoint]` and `[output]`.

use super::common::{Checked, within};
use crate::schema::{Controls, PararealMethod, Scheme, Time};
use crate::{Origins, Property};

const MOST_SLICES: f64 = 1e5;

pub(super) fn check(case: &Origins, controls: Controls) -> Checked {
    let is_plain = |name: &String| {
        (1..=200).contains(&name.len())
            && !name.contains(|letter: char| letter.is_control() || "/\\".contains(letter))
    };
    if !controls.output.name.iter().all(is_plain) {
        return Err(case.error("output.name", "must be a file's name of 1 to 200 bytes, without a folder"));
    }
    let Controls { time: Some(time), checkpoint, .. } = controls else { return Ok(()) };
    let durations = [
        ("time.end", Some(time.end)),
        ("time.report_every", time.report_every),
        ("time.max_step", time.max_step),
        ("time.first_step", time.first_step),
        ("time.min_step", time.min_step),
        ("checkpoint.every", checkpoint.every),
        ("checkpoint.wall_every", Some(checkpoint.wall_every)),
    ];
    for (key, duration) in durations {
        duration.iter().try_for_each(|duration| within(case, key, duration.si, 1e-12, 1e18, "s"))?;
    }
    time.report_at.iter().try_for_each(|at| within(case, "time.report_at", at.si, 0.0, 1e18, "s"))?;
    time.steps.iter().try_for_each(|&steps| within(case, "time.steps", steps as f64, 1.0, 1e9, ""))?;
    within(case, "time.tolerance", time.tolerance(), 1e-9, 1.0, "")?;
    let regular = time.report_every.map_or(0.0, |every| time.end.si / every.si);
    if regular + time.report_at.len() as f64 > Time::MOST_REPORTS as f64 {
        let cause = format!("gives more reports than the limit of {}", Time::MOST_REPORTS);
        return Err(case
            .error("time.report_every", cause)
            .help("a bare number is in seconds; write \"30 d\" for days"));
    }
    if time.steps.is_none() && time.max_step.is_some_and(|most| time.end.si / most.si > 1e7) {
        let help = "a bare number is in seconds; write \"10 d\" for days";
        return Err(case.error("time.max_step", "gives more steps than the limit of 10 million").help(help));
    }
    if time.min_step.zip(time.max_step).is_some_and(|(least, most)| least.si > most.si) {
        return Err(case.error("time.min_step", "is longer than `max_step`"));
    }
    time.max_growth.iter().try_for_each(|&most| within(case, "time.max_growth", most, 1.0, 10.0, ""))?;
    step(case, time)?;
    parareal(case, time)
}

fn step(case: &Origins, time: &Time) -> Checked {
    let (least, most) = (1e-9 * time.end.si, 1e18);
    match &time.step {
        None => Ok(()),
        Some(_) if time.steps.is_some() => {
            Err(case.error("time.step", "stands beside `steps`").help("keep one of them"))
        }
        Some(Property::Uniform(length)) => within(case, "time.step", length.si, least, most, "s"),
        Some(Property::Formula(law)) if !(0..3).any(|axis| law.uses(axis)) => (0..1000)
            .map(|sample| law.evaluate(&[0.0, 0.0, 0.0, time.end.si * f64::from(sample) / 1000.0]))
            .try_for_each(|length| within(case, "time.step", length, least, most, "s")),
        Some(_) => Err(case.error("time.step", "is a time, or a formula in `t` alone")),
    }
}

fn parareal(case: &Origins, time: &Time) -> Checked {
    let Some(parareal) = &time.parareal else { return Ok(()) };
    let key = |end: &str| format!("time.parareal.{end}");
    let counts = [
        ("groups", parareal.groups, f64::from(u16::MAX)),
        ("slices", parareal.slices, MOST_SLICES),
        ("coarse_steps", parareal.coarse_steps.map(|steps| steps as usize), 1e6),
        ("iterations", parareal.iterations, MOST_SLICES),
    ];
    for (name, count, most) in counts {
        count.iter().try_for_each(|&count| within(case, &key(name), count as f64, 1.0, most, ""))?;
    }
    parareal.tolerance.iter().try_for_each(|&given| within(case, &key("tolerance"), given, 0.0, 1.0, ""))?;
    if parareal.slices.zip(parareal.groups).is_some_and(|(slices, groups)| slices < groups) {
        return Err(case.error(&key("slices"), "there are fewer slices than groups, so a group would idle"));
    } else if parareal.slices.zip(time.steps).is_some_and(|(slices, steps)| slices as u64 > steps) {
        return Err(case.error(&key("slices"), "there are more slices than `time.steps`"));
    } else if parareal.method == PararealMethod::Classic {
        return Ok(());
    }
    if time.scheme != Scheme::DeferredCorrection || time.steps.is_none() {
        let cause = "Para-SDC needs scheme = \"deferred-correction\" and `time.steps`";
        return Err(case.error(&key("method"), cause));
    }
    time.steps.iter().try_for_each(|&steps| within(case, "time.steps", steps as f64, 1.0, 1e7, ""))?;
    let given = counts[1..].iter().map(|count| (count.0, count.1.is_some()));
    match given.chain([("tolerance", parareal.tolerance.is_some())]).find(|given| given.1) {
        Some((name, _)) => Err(case
            .error(&key(name), "does not apply to Para-SDC")
            .help("there each step is a slice, and is corrected exactly once")),
        None => Ok(()),
    }
}

/// Refuses the keys of the other schemes.
pub(super) fn only_backward_euler(case: &Origins, time: &Time) -> Checked {
    let given = [
        ("scheme", time.scheme != Scheme::BackwardEuler),
        ("max_growth", time.max_growth.is_some()),
        ("error_norm", time.error_norm.is_some()),
        ("exact_start", time.exact_start.is_some()),
    ];
    let help =
        "this model steps by backward Euler, which cannot overshoot; lower time.tolerance for accuracy";
    super::common::absent(case, "time", &given, "is for free flow").map_err(|error| error.help(help))
}

/// Drops the keys that given steps override, with a note.
pub(super) fn fixed_steps(time: &mut Time) -> Option<String> {
    let key = time.steps.map(|_| "steps").or(time.step.as_ref().map(|_| "step"))?;
    (time.max_step.take().is_some() | time.first_step.take().is_some())
        .then(|| format!("time.{key} fixes the steps, so max_step and first_step are not used"))
}

/// The defaults of the models that step by any scheme of `fissura-time`, and a note if keys are not used.
pub(super) fn complete_schemes(time: &mut Time) -> Option<String> {
    time.tolerance.get_or_insert(1e-4);
    // Past a ratio of about 1.34, schemes of third order amplify stiff modes.
    let is_high = matches!(time.scheme, Scheme::Bdf3 | Scheme::Bdf2Filtered | Scheme::Bdf3Filtered);
    time.max_growth.get_or_insert(if is_high { 1.2 } else { 2.0 });
    fixed_steps(time)
}
