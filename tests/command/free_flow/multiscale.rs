//! MsFEM in the rock, and sides on different lattices.

use super::apart;
use crate::support::{Job, fails, gap, near};

const FIELDS: [&str; 2] = ["fracture_pressure", "velocity"];

/// The paper's first example with a period of 1/4, on 32 cells to the metre.
fn small() -> Job {
    Job::new("hong-msfem/example-1").set(&[
        "rock.permeability.formula='1/((2 + 1.5*sin(8*pi*x))*(2 + 1.5*cos(8*pi*y)))'",
        "grid.cells=[32, 64]",
        "conduit.cells=[8, 16]",
        "reduction.coarse=[4, 8]",
        "time.steps=10",
    ])
}

fn departure(job: &Job, field: &str, norm: &str) -> f64 {
    job.record()["reduction"]["errors"][field][norm].as_f64().unwrap()
}

/// Rock below y = 0 and a conduit above, in which every field is linear. The blocks follow their fractures.
fn linear(dimension: usize) -> Job {
    let cut = |list: [&str; 3]| format!("[{}]", list[..dimension].join(", "));
    Job::written(&format!(
        "format = 1\nmodel = 'free-flow'\ngravity = 0\n\
         grid = {{ kind = 'cartesian', cells = {}, size = {}, origin = {} }}\n\
         regions = [{{ name = 'cave', box = [{}, {}] }}]\n\
         fluid = {{ density = 2, viscosity = 0.5 }}\n\
         fractures = {{ permeability = 0.25 }}\n\
         blocks = [{{ transfer = 'warren-root', shape_factor = 3, permeability = 0.1 }}]\n\
         conduit = {{ region = 'cave', friction = 2, force = {} }}\n\
         [exact]\nfracture_pressure.formula = '1 + 3*x - 2*y'\nblock_pressure.formula = '1 + 3*x - 2*y'\n\
         conduit_pressure.formula = '1 + 3*x'\nvelocity = {}\n",
        cut(["4", "8", "4"]),
        cut(["3", "2", "1"]),
        cut(["5", "-1", "2"]),
        cut(["0", "0", "0"]),
        cut(["9", "9", "9"]),
        cut(["1.5", "0", "0"]),
        cut(["{ formula = '1 + 4*y' }", "1", "0"]),
    ))
}

#[test]
fn sides_on_different_lattices_hold_a_linear_solution() {
    for (dimension, half, quarter) in [(2, "[2, 4]", "[1, 2]"), (3, "[2, 4, 2]", "[1, 2, 1]")] {
        let reduced = |coarse, conduit| {
            format!("reduction={{ method = 'msfem', coarse = {coarse}, conduit_cells = {conduit} }}")
        };
        let ways = [
            (format!("conduit.cells={half}"), "solver.coupling='robin-robin'", 3),
            (reduced(quarter, half), "solver.linear='iterative'", 1),
            (reduced(half, half), "solver.linear='direct'", 1),
        ];
        for (lattices, solver, ranks) in ways {
            let job = linear(dimension).set(&[&lattices, solver]).on(ranks).run(&[]);
            let errors = job.errors("h1", super::DUAL);
            assert!(errors.iter().all(|&error| error < 1e-6), "{lattices} in {dimension}-D: {errors:?}");
            assert!(apart(&job, &linear(dimension).set(&["discretisation.method='mini'"]).run(&[])) < 1e-7);
        }
    }
}

#[test]
fn in_even_rock_it_is_the_plain_method_on_the_coarse_grid() {
    let job = || {
        let job = Job::new("hong-msfem/example-1");
        let text = std::fs::read_to_string(&job.case).unwrap().replace("[rock]", "[fractures]");
        let (head, rest) = text.split_once("[reduction]").unwrap();
        Job::written(&format!("{head}[solver]{}", rest.split_once("[solver]").unwrap().1)).set(&[
            "fractures.permeability={ x = 0.3, y = 0.1 }",
            "blocks=[{ transfer = 'warren-root', connected = true, shape_factor = 5, porosity = 0.3, \
             compressibility = 2, permeability = 0.05, source = { formula = 'x*t' } }]",
            "probes=[{ name = 'R', at = [0.3, 0.6] }, { name = 'C', at = [0.4, 1.2] }]",
            "discretisation.method='mini'",
            "conduit.cells=[4, 8]",
            "time.steps=5",
        ])
    };
    let plain = job().set(&["grid.cells=[4, 8]"]).run_leaky(&[]);
    let reduced =
        job().set(&["grid.cells=[20, 40]", "reduction={ method = 'msfem', coarse = [4, 8] }"]).run_leaky(&[]);
    for column in [
        "R.pressure_Pa",
        "R.block_pressure_Pa",
        "R.velocity_x_m_per_s",
        "C.velocity_y_m_per_s",
        "exchange_m3",
    ] {
        near(&[reduced.last(column)], &[plain.last(column)], 1e-10);
    }
    assert_eq!(reduced.number("coarse_unknowns"), plain.number("unknowns"));
    assert_eq!(reduced.record()["sides"]["rock"]["unknowns"][0], 2 * 25);
    assert_eq!(reduced.last_field("pressure_Pa").len(), 1600);
}

#[test]
fn the_functions_sum_to_one() {
    let keys = ["rock.source=0", "conduit.force=[0, 0]", "boundaries=[]", "initial={ pressure = 1 }"];
    let job = small().set(&keys).set(&["solver={ pressure_datum = 0, tolerance = 1e-13 }"]).run(&[]);
    assert!(gap(&job.last_field("pressure_Pa"), &[1.0; 4096]) < 1e-11);
}

#[test]
fn the_error_is_that_against_the_fine_model_and_is_less_than_the_plain_one() {
    let compared = |keys: &[&str]| {
        small().set(&["reduction.compare=true", "solver.coupling='monolithic'"]).set(keys).run(&[])
    };
    let [multiscale, plain] = [compared(&[]), compared(&["reduction.basis='linear'"])];
    let [own, other] = [&multiscale, &plain].map(|job| departure(job, FIELDS[0], "l2"));
    assert!(own < 0.8 * other, "{own} and {other}");

    // A reduction that reduces nothing; then the same difference from the cells' means, which the norm bounds.
    let same = [
        "reduction.coarse=[32, 64]",
        "reduction.conduit_cells=[8, 16]",
        "reduction.conduit_method='taylor-hood'",
    ];
    let exactly_integrated = ["discretisation.rock_degree=1", "rock.permeability.formula='0.1 + x*y'"];
    let fine = compared(&[&same[..], &exactly_integrated].concat());
    assert!(fine.errors("h1", FIELDS).iter().all(|&error| error < 1e-9));
    let coarse = compared(&exactly_integrated);
    let [one, other] = [&coarse, &fine].map(|job| job.last_field("pressure_Pa"));
    let squares: f64 = (0..2048).map(|cell| (one[cell] - other[cell]).powi(2) / 2048.0).sum();
    let share = squares.sqrt() / departure(&coarse, FIELDS[0], "l2");
    assert!((0.97..=1.0).contains(&share), "{share}");
}

#[test]
fn the_lagged_scheme_is_of_first_order() {
    let ends = [40, 80, 160].map(|steps| small().set(&[&format!("time.steps={steps}")]).run_leaky(&[]));
    for name in ["pressure_Pa", "velocity_m_per_s"] {
        let [a, b, c] = ends.each_ref().map(|job| job.last_field(name));
        near(&[gap(&a, &b) / gap(&b, &c)], &[2.0], 0.075);
    }
}

#[test]
fn any_count_of_ranks_agrees_and_resumes() {
    let job = || small().set(&["reduction.compare=true", "time.report_every=0.5"]);
    let whole = job().run_leaky(&[]);
    let resumed = job().on(2).run_leaky(&["--stop-at", "0.5"]).on(4).run_leaky(&["--resume"]);
    assert!(apart(&resumed, &whole) < 1e-9);
    near(&resumed.errors("l2", FIELDS), &whole.errors("l2", FIELDS), 1e-8);
    let changed = resumed.on(1).set(&["rock.permeability=1"]);
    fails(&mut changed.command("run", &["--resume"]), 2, &["cannot resume"]);
}

#[test]
fn lattices_that_do_not_nest_are_refused() {
    let mistakes = [
        ("reduction.coarse=[4, 4]", "one whole number"),
        ("reduction.coarse=[0, 8]", "reduction.coarse.0"),
        ("reduction.coarse=[4]", "2 entries"),
        ("grid.fit_regions=2", "fit_regions"),
        ("regions.0.box.0.1=1.125", "lines of the coarse grid"),
        ("reduction.method='nlmc'", "msfem"),
        ("reduction={ method = 'msfem', coarse = [16, 32], compare = true }", "conduit.cells"),
        ("rock.permeability.formula='x - 0.01'", "must be above 0"),
    ];
    for (key, word) in mistakes {
        fails(&mut small().set(&[key]).command("check", &[]), 2, &[word]);
    }
    let cased = [
        "regions=[{ name = 'fluid', box = [[0, 1], [1, 2]] }, { name = 'lid', box = [[0.3, 1], [0.6, 1]] }]",
        "boundaries=[{ at = 'lid', cased = true }]",
        "reduction.conduit_cells=[16, 32]",
    ];
    fails(&mut small().set(&cased).on(2).command("run", &[]), 2, &["within a face"]);
}

/// The figures are those of an independent computation with the same reference.
#[test]
#[ignore = "four runs beside 270,000 unknowns"]
fn the_papers_examples_have_their_errors() {
    for (example, wanted) in [(1, [1.59e-2, 0.209, 5.41e-2, 0.395]), (2, [1.35e-2, 0.215, 4.18e-2, 0.368])] {
        let found = ["multiscale", "linear"].map(|basis| {
            let keys = ["reduction.compare=true", "time.steps=10", &format!("reduction.basis='{basis}'")];
            let job = Job::new(&format!("hong-msfem/example-{example}")).set(&keys).run_leaky(&[]);
            ["l2", "h1"].map(|norm| departure(&job, FIELDS[0], norm))
        });
        near(found.as_flattened(), &wanted, 0.05);
        assert!(found[1][0] > 2.5 * found[0][0]);
    }
}
