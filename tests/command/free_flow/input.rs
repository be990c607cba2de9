//! Mistakes in a free-flow case.

use crate::support::{Job, fails};

#[test]
fn mistakes_are_named_with_their_place_on_one_rank_and_on_several() {
    let mistakes: [(&str, &[&str]); 20] = [
        ("conduit.region=wel", &["conduit.region", "did you mean `well`"]),
        ("regions.0.box=[[0.6, 0.9], [1.4, 0.901]]", &["example-3.toml:", "holds no cell"]),
        ("regions.0.box=[[0, 0], [2, 2]]", &["leaves no rock"]),
        ("boundaries.4.at=outlett", &["boundaries.4.at", "did you mean `outlet`"]),
        ("regions.1.box=[[1.7, 0.9], [1.7, 1.1]]", &["boundaries.4.at", "no face"]),
        ("boundaries.4={ at = \"outlet\", velocity = [1, 0, 0] }", &["needs 2 entries"]),
        ("boundaries.4.flux=1", &["not both"]),
        ("boundaries.4.pressure={ formula = \"1/(t - t)\" }", &["boundaries.4", "inf"]),
        ("boundaries.0.pressure={ formula = \"sqrt(y - 1)\" }", &["boundaries.0", "NaN"]),
        ("fractures.permeability={ formula = \"1e-3*(x - 1)\" }", &["fractures.permeability", "above 0"]),
        ("fractures.permeability={ x = 1e-3 }", &["`y` is missing"]),
        ("fractures.permeability={ formula = \"1 + t\" }", &["cannot depend on `t`"]),
        ("blocks.0.porosity=20", &["blocks.0.porosity", "at most 1"]),
        ("blocks.0.transfer=resolved", &["warren-root"]),
        ("fractures.curves=a.csv", &["unknown key `curves`"]),
        ("discretisation.degree=1", &["Taylor-Hood has degree 2 or 3"]),
        ("probes.0.at=[3, 1]", &["probes.0.at", "outside"]),
        ("grid.cells=[100000, 100000]", &["grid.cells", "limit"]),
        ("time.parareal={ groups = 3 }", &["time.parareal.groups", "3 equal groups"]),
        ("time.step={ formula = \"1 - t\" }", &["time.step"]),
    ];
    for (number, (mistake, words)) in mistakes.into_iter().enumerate() {
        let job = Job::new("hou-2016/example-3").set(&["grid.cells=[20, 20]", mistake]).on(1 + number % 2);
        fails(&mut job.command("run", &[]), 2, words);
        assert!(!job.out().exists(), "{mistake}");
    }
}

#[test]
fn a_pressure_that_nothing_fixes_is_refused() {
    let cased = Job::new("hou-2016/example-3").set(&["boundaries.4={ at = \"well\", cased = true }"]);
    fails(&mut cased.command("check", &[]), 2, &["nothing fixes the pressure of the conduit"]);
    let rigid = [
        "fractures.compressibility=0",
        "blocks.0.compressibility=0",
        "boundaries=[{ at = \"x-\", flux = 1 }]",
    ];
    fails(
        &mut Job::new("hou-2016/example-3").set(&rigid).on(2).command("run", &[]),
        2,
        &["nothing fixes the pressure of the rock"],
    );
}

#[test]
fn a_mesh_with_a_mistake_is_refused_with_its_line() {
    let job = Job::new("karst").on(2);
    let path = job.scratch.path().join("broken.msh");
    std::fs::write(&path, "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n2\n1 0 0 0\n2 O.5 0 0\n$EndNodes\n")
        .unwrap();
    fails(
        &mut job.set(&[&format!("grid.file={}", path.display())]).command("run", &[]),
        2,
        &["broken.msh:7", "O.5"],
    );
}

#[test]
fn a_solver_that_gives_up_says_why_and_the_waterflood_refuses_higher_orders() {
    let job = Job::new("hou-2016/example-1")
        .set(&["grid.cells=[8, 8]", "solver={ linear = \"iterative\", max_iterations = 3 }"])
        .on(2);
    fails(&mut job.command("run", &[]), 3, &["gave up", "in the step to", "checkpoint"]);
    fails(
        &mut Job::new("five-spot").set(&["time.scheme=bdf2"]).command("check", &[]),
        2,
        &["time.scheme", "backward Euler"],
    );
}
