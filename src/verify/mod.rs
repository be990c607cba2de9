//! `fissura verify`: runs bundled cases as `fissura run` would, and prints their figures beside the references,
//! as a page in Markdown.

mod experiments;

use std::fs;
use std::path::{Path, PathBuf};
use std::time::Instant;

use clap::Parser;
use fissura_parallel::{Communicator, Failure, Session};

use self::experiments::{Experiment, Figure, Tolerance, topics};
use crate::arguments::Command;
use crate::console::{counted, say};
use crate::run::Signals;
use crate::{bundle, run, status};

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// Only these topics [default: all]
    topics: Vec<String>,
    /// Add the experiments that take minutes
    #[arg(long)]
    full: bool,
    /// Keep the cases and their results in this new folder, which all ranks must see [default: a temporary
    /// one in the present folder]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

/// Makes a new folder with the bundled cases. Collective.
fn unpack(world: &Communicator, given: Option<&Path>) -> Result<PathBuf, Failure> {
    let mut stamp = vec![std::process::id()];
    world.broadcast(0, &mut stamp);
    let folder = given.map_or_else(|| format!("fissura-verify-{}", stamp[0]).into(), PathBuf::from);
    let unwritable = |error| {
        Failure::output(format!(
            "cannot write {}: {error}\n  help: name another folder with --out",
            folder.display()
        ))
    };
    world.on_root(|| {
        if fs::read_dir(&folder).is_ok_and(|mut entries| given.is_none() || entries.next().is_some()) {
            return Err(Failure::input(format!(
                "{} holds files already\n  help: name a new folder with --out",
                folder.display()
            )));
        }
        bundle::files("cases").try_for_each(|(path, content)| {
            let path = folder.join("cases").join(path);
            path.parent()
                .map_or(Ok(()), fs::create_dir_all)
                .and_then(|()| fs::write(&path, content))
                .map_err(unwritable)
        })
    })?;
    std::path::absolute(&folder).map_err(unwritable)
}

/// Collective.
fn solve(
    session: &Session,
    signals: &Signals,
    experiment: &Experiment,
    [folder, out, earlier]: [&Path; 3],
) -> Result<u8, Failure> {
    let (case, earlier) = (
        folder.join(format!("cases/{}.toml", experiment.case)),
        toml::Value::from(earlier.to_string_lossy().as_ref()),
    );
    let overrides = experiment
        .set
        .iter()
        .map(|entry| format!("--set={}", entry.replace("EARLIER", &earlier.to_string())).into());
    let words = ["fissura".into(), "run".into(), case, "--quiet".into(), "--out".into(), out.into()];
    match crate::arguments::Arguments::try_parse_from(words.into_iter().chain(overrides))
        .map(|parsed| parsed.command)
    {
        Ok(Command::Run(arguments)) => run::command(session, &arguments, signals, Instant::now()),
        _ => unreachable!("these are the words of a run"),
    }
}

/// With five digits.
fn shown(value: f64) -> String {
    let decade = value.abs().log10().floor();
    match value {
        0.0 => "0".into(),
        _ if (-2.0..5.0).contains(&decade) => format!("{value:.*}", (4.0 - decade).max(0.0) as usize),
        _ => format!("{value:.4e}"),
    }
}

fn row(figure: &Figure, found: Option<f64>, holds: bool) -> String {
    let tolerance = match figure.tolerance {
        Tolerance::Relative(share) => format!("{}%", (100.0 * share) as f32),
        Tolerance::Absolute(margin) if margin < 1e-3 => format!("{margin:e}"),
        Tolerance::Absolute(margin) => margin.to_string(),
        Tolerance::AtMost => "at most".into(),
        Tolerance::AtLeast => "at least".into(),
    };
    let (found, verdict) = (found.map_or("none".into(), shown), if holds { "ok" } else { "**OFF**" });
    format!(
        "{:<36} | {:>10} | {found:>10} | {tolerance:>9} | {verdict} |",
        figure.name,
        shown(figure.reference)
    )
}

pub(crate) fn command(session: &Session, arguments: &Arguments, signals: &Signals) -> Result<u8, Failure> {
    let (world, mut topics) = (session.world(), topics());
    let names: Vec<&str> = topics.iter().map(|topic| topic.0).collect();
    if let Some(unknown) = arguments.topics.iter().find(|wanted| !names.contains(&wanted.as_str())) {
        let unknown = fissura_case::shortened(unknown);
        return Err(Failure::input(format!(
            "there is no topic `{unknown}`\n  help: they are {}",
            names.join(", ")
        )));
    }
    topics.retain(|topic| {
        arguments.topics.is_empty() || arguments.topics.iter().any(|wanted| wanted == topic.0)
    });
    let (folder, say) =
        (unpack(world, arguments.out.as_deref())?, |text: String| world.is_root().then(|| say(text)));
    let (flag, ranks) = (if arguments.full { " --full" } else { "" }, counted(world.size() as u64, "rank"));
    say(format!(
        "# Verification\n\nThe output of `fissura verify{flag}` on {ranks}. Each experiment is a bundled case on the ordinary solver."
    ));

    let (mut figures, mut misses, mut ending) = (0_u64, 0, status::DONE);
    'topics: for (name, topic) in &topics {
        say(format!("\n## {} (`{name}`)", topic.title));
        let (mut earlier, mut has_table) = (PathBuf::new(), false);
        for (experiment, number) in
            topic.experiments.iter().zip(1..).filter(|one| arguments.full || !one.0.full)
        {
            let out = folder.join(format!("{name}-{number}"));
            let outcome = solve(session, signals, experiment, [&folder, &out, &earlier]);
            if world.max([signals.stop_code() as f64])[0] > 0.0 {
                ending = status::INTERRUPTED;
                break 'topics;
            } else if let (Err(failure), true) = (&outcome, world.is_root()) {
                crate::console::complain(format_args!("{} did not run: {failure}", experiment.title));
            }
            if !std::mem::replace(&mut has_table, true) {
                say("\n| Experiment | Figure | Reference | Here | Tolerance | Verdict |\n|---|---|--:|--:|--:|---|".into());
            }
            let mut label = format!("{}, against {}", experiment.title, experiment.source);
            for figure in &experiment.figures {
                let found = (world.is_root() && outcome.is_ok()).then(|| figure.measure(&out)).flatten();
                let holds = found.is_some_and(|found| figure.admits(found));
                say(format!("| {} | {}", std::mem::take(&mut label), row(figure, found, holds)));
                (figures, misses) = (figures + 1, misses + u64::from(world.is_root() && !holds));
            }
            earlier = out;
        }
        if !topic.unreproduced.is_empty() {
            say(format!(
                "\nNot reproduced:\n\n- {}",
                topic.unreproduced.iter().map(|text| text.trim()).collect::<Vec<_>>().join("\n- ")
            ));
        }
    }
    let misses = world.count(misses);
    say(format!("\n{} of {} within tolerance.", figures - misses, counted(figures, "figure")));
    if arguments.out.is_none() && misses == 0 {
        world.on_root(|| {
            fs::remove_dir_all(&folder)
                .map_err(|error| Failure::output(format!("cannot remove {}: {error}", folder.display())))
        })?;
    } else {
        say(format!("The cases and their results are in {}", folder.display()));
    }
    Ok(if misses > 0 { status::OFF } else { ending })
}
