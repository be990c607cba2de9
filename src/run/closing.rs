//! What a run prints at its end, from its record.

use serde_json::Value;

use super::record::PHASES;
use super::simulation::Account;
use crate::console::{self, counted, rounded, say};

pub(super) fn print(record: &Value, accounts: &[Account]) {
    let is_steady = record["case"]["time"].is_null();
    say_balance(accounts, is_steady);
    say_seconds(record);
    say_work(record, is_steady);
    say_approximations(record);
}

fn say_balance(accounts: &[Account], is_steady: bool) {
    let shown = 4 + usize::from(accounts.iter().any(|account| account.decayed != 0.0));
    let width = accounts.iter().map(|account| account.name.chars().count()).fold(8, usize::max);
    let headings =
        ["at start", "injected", "produced", "in place", "decayed"].map(|name| format!("{name:>13}"));
    let unit = if is_steady { "m3/s" } else { "m3" };
    say(format_args!("\n  {unit:<width$}{}{:>11}", headings[..shown].concat(), "error"));
    for Account { name, initial, injected, produced, decayed, in_place, error } in accounts {
        let volumes = [initial, injected, produced, in_place, decayed]
            .map(|volume| format!("{:>13}", rounded(*volume)));
        say(format_args!("  {name:<width$}{}{error:>11.1e}", volumes[..shown].concat()));
    }
}

fn say_seconds(record: &Value) {
    let names = || PHASES.into_iter().chain(["total"]);
    say(format_args!(
        "\n  {:<8}{}",
        "",
        names()
            .map(|name| format!("{:>w$}", name.replace('_', " "), w = name.len().max(7) + 3))
            .collect::<String>()
    ));
    let time = |name: &str| {
        format!("{:>w$.2}", record["seconds"][name].as_f64().unwrap_or_default(), w = name.len().max(7) + 3)
    };
    say(format_args!("  {:<8}{}", "seconds", names().map(time).collect::<String>()));
}

fn say_work(record: &Value, is_steady: bool) {
    let count = |name: &str| record[name].as_u64().unwrap_or_default();
    let peak: f64 =
        record["peak_memory_bytes"].as_array().into_iter().flatten().filter_map(Value::as_f64).sum();
    let steps = match is_steady {
        true => "steady".into(),
        false => format!(
            "{} ({} cut, {} rejected)",
            counted(count("steps"), "step"),
            count("steps_cut"),
            count("steps_rejected")
        ),
    };
    let kinds = [("newton_iterations", "Newton"), ("interface_iterations", "interface")];
    let outer = kinds
        .into_iter()
        .filter(|kind| count(kind.0) > 0)
        .map(|(key, kind)| format!("{} {kind} and ", count(key)));
    let (outer, linear) = (outer.collect::<String>(), count("linear_iterations"));
    say(format_args!("\n  {steps}, {outer}{linear} linear iterations, {}", console::memory(peak)));
    let parareal = &record["parareal"];
    if let [Some(gain), Some(bound)] =
        ["estimated_speed_up", "speed_up_bound"].map(|key| parareal[key].as_f64())
    {
        let iterations = counted(count("parareal_iterations"), "iteration");
        say(format_args!(
            "  parareal: {iterations}, about {gain:.2} times as fast as one group without it; the bound is {bound:.2}"
        ));
    }
}

/// What a reduced or decoupled model has gained and lost, and the errors against a known solution.
fn say_approximations(record: &Value) {
    if let Some(unknowns) = record["coarse_unknowns"].as_u64() {
        let figure = |key: &str| record["reduction"][key].as_f64();
        let parts = [
            Some(counted(unknowns, "coarse unknown")),
            figure("offline_seconds").map(|time| format!("{time:.2} s offline")),
            figure("gain").map(|gain| format!("{} times as fast as the fine model", rounded(gain))),
            figure("pays_after_steps")
                .map(|steps| format!("which pays after {}", counted(steps as u64, "step"))),
        ];
        say(format_args!("  {}", parts.into_iter().flatten().collect::<Vec<String>>().join(", ")));
    }
    if let Some(defect) = record["mass_defect"].as_f64() {
        say(format_args!("  the decoupled scheme's mass defect is {defect:.2e} of what came and went"));
    }
    for (field, error) in record["errors"].as_object().into_iter().flatten() {
        let [l2, h1] = ["l2", "h1"].map(|norm| error[norm].as_f64().unwrap_or(f64::NAN));
        say(format_args!("  error of {field:<18} {l2:.4e} in L2, {h1:.4e} in the gradient"));
    }
}
