//! Wells and open sides against Darcy's law, Peaceman's formula and the material balance.

use crate::support::{DAY, Job, gap};

const DARCY: f64 = 9.869233e-13;

/// Water alone, in the rock of the Buckley-Leverett case: 1 D, a porosity of 0.2, and 0.5 cP.
fn aquifer(grid: &str, more: &[&str]) -> Job {
    let grid = format!("grid={{ kind = \"cartesian\", {grid} }}");
    let common = [
        "initial.water_saturation=1",
        "boundaries=[]",
        "probes=[]",
        "lines=[]",
        "solver.tolerance=1e-8",
        &grid,
    ];
    Job::new("buckley-leverett").set(&common).set(more)
}

#[test]
fn layers_in_series_pass_the_flow_of_their_harmonic_mean_along_any_axis() {
    for (axis, cells) in [("x", "[8, 2, 2]"), ("y", "[2, 8, 2]"), ("z", "[2, 2, 8]")] {
        let layered =
            format!("rock.permeability.{axis}={{ formula = \"1e-13 * (1 + 9 * step({axis} - 20))\" }}");
        let sides = format!(
            "boundaries=[{{ at = \"{axis}-\", pressure = 1.1e7, datum = 0 }}, {{ at = \"{axis}+\", pressure = 1e7, datum = 0 }}]"
        );
        let rock = ["rock.permeability={ x = 3e-12, y = 2e-12, z = 5e-15 }", &layered, &sides];
        let job = aquifer(&format!("cells = {cells}, size = [40, 40, 40]"), &rock).on(2).run(&[]);
        let wanted = 1600.0 * 1e6 / 5e-4 / (20.0 / 1e-13 + 20.0 / 1e-12);
        assert!((job.last("water_rate_m3_per_s") / wanted - 1.0).abs() < 1e-7, "{axis}");
    }
}

#[test]
fn water_runs_down_a_dipping_bed_under_its_own_weight() {
    let sides = "boundaries=[{ at = \"x-\", pressure = 1e7 }, { at = \"x+\", pressure = 1e7 }]";
    let job = aquifer("cells = [10], size = [100], dip = \"30 deg\"", &[sides]).run(&[]);
    assert!((job.last("water_rate_m3_per_s") / (DARCY / 5e-4 * 1000.0 * 9.80665 * 0.5) - 1.0).abs() < 1e-7);
}

/// Outside, the pressure is that of steady radial flow in anisotropic rock, so the well must find the
/// pressure of that same solution at its own radius.
#[test]
fn a_well_has_the_pressure_of_radial_flow() {
    let (rate, skin) = (1e-3, 2.0);
    let slope = rate * 5e-4 / (std::f64::consts::TAU * 2e-13);
    let formula = format!("1e7 + {slope} * ln(sqrt((x - 205)^2 / 2 + 2 * (y - 205)^2))");
    let sides: Vec<String> = ["x-", "x+", "y-", "y+"]
        .map(|side| format!("{{ at = \"{side}\", pressure.formula = \"{formula}\" }}"))
        .into();
    let well = format!(
        "wells=[{{ name = \"W\", kind = \"producer\", column = [21, 21], radius = 0.1, skin = {skin}, rate = {rate} }}]"
    );
    let rock =
        ["rock.permeability={ x = 4e-13, y = 1e-13 }", &format!("boundaries=[{}]", sides.join(", ")), &well];
    let job = aquifer("cells = [41, 41], size = [410, 410]", &rock).run(&[]);
    // In the stretched plane the wellbore is an ellipse, which acts like a circle of its mean radius.
    let radius = 0.05 * (2_f64.sqrt() + 0.5_f64.sqrt());
    let wanted = 1e7 + slope * (radius.ln() - skin);
    assert!((job.last("W.bhp_Pa") - wanted).abs() < 0.02 * slope, "{} for {wanted}", job.last("W.bhp_Pa"));
}

/// In a closed tank the pressure follows the volume that was added, until the well reaches its limit.
#[test]
fn a_well_switches_from_its_rate_to_its_pressure_limit() {
    let tank = [
        "gravity=0",
        "water.compressibility=5e-10",
        "water.reference_pressure=1e7",
        "rock.compressibility=5e-10",
    ];
    for (kind, limit, direction, total) in
        [("injector", 1.5e7, 1.0, "water_injected_m3"), ("producer", 5e6, -1.0, "water_produced_m3")]
    {
        let well = format!(
            "wells=[{{ name = \"W\", kind = \"{kind}\", column = [2, 2], radius = 0.1, rate = \"2 m3/d\", bhp = {limit} }}]"
        );
        let job = aquifer("cells = [4, 4, 3], size = [100, 100, 10]", &tank).set(&[&well]).on(3).run(&[]);
        let volume = |pressure: f64| direction * 2e4 * (1e-9 * (pressure - 1e7)).exp_m1();
        let wanted: Vec<f64> =
            job.column("time_s").iter().map(|time| volume(limit).min(2.0 * time / DAY)).collect();
        assert!(gap(&job.column(total), &wanted) < 0.2, "{kind}: {:?}", job.column(total));
        assert!((job.column(total)[4] - 80.0).abs() < 1e-9 && (job.last("W.bhp_Pa") - limit).abs() < 1.0);
        assert!(
            gap(
                &job.column("mean_pressure_Pa").into_iter().map(volume).collect::<Vec<_>>(),
                &job.column(total)
            ) < 1e-5
        );
    }
}

#[test]
fn a_well_whose_limit_would_reverse_it_stops_and_lets_its_layers_equalise() {
    let layers = [
        "gravity=0",
        "water.compressibility=5e-10",
        "water.reference_pressure=1e7",
        "rock.permeability={ x = 1e-12, y = 1e-12, z = 0 }",
    ];
    let well = "wells=[{ name = \"W\", kind = \"producer\", column = [1, 1], radius = 0.1, bhp = 2e7 }]";
    let job = aquifer("cells = [3, 3, 2], size = [60, 60, 10]", &layers)
        .set(&[well, "initial.pressure={ formula = \"1e7 + 2e5 * step(z - 5)\" }"])
        .on(2)
        .run(&[]);
    assert!(job.last("water_produced_m3").abs() < 1e-9);
    assert!(gap(job.field("pressure_Pa").1.last().unwrap(), &[1.01e7; 18]) < 5.0);
}

#[test]
fn a_flux_may_change_in_time_and_may_draw_fluid_out() {
    let sides =
        "boundaries=[{ at = \"x-\", pressure = 1e7 }, { at = \"x+\", flux.formula = \"-1e-13 * t\" }]";
    let job = aquifer("cells = [5], size = [100]", &[sides, "time.steps=10"]).run(&[]);
    // Backward Euler takes each step's flux at its end.
    let wanted = 1e-13 * (10.0 * DAY).powi(2) * 55.0;
    assert!(gap(&[job.last("water_produced_m3"), job.last("water_injected_m3")], &[wanted; 2]) < 1e-7);
}
