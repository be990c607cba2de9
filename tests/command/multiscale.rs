//! NLMC, GMsFEM and MsFEM on finite volumes, against exact solutions and the fine model.

use std::fs;

use crate::support::{Job, fails, in_project, near, relative_gap};

const NLMC: &str = "method='nlmc',layers=3";
const GMSFEM: &str = "method='gmsfem'";

fn reduced(job: Job, keys: &str) -> Job {
    job.set(&[&format!("reduction={{{keys}}}")])
}

fn field(keys: &str) -> Job {
    reduced(
        Job::new("multiscale").set(&["grid.cells=[48, 48, 1]", "time.steps=8"]),
        &format!("coarse=[8, 8],{keys}"),
    )
}

fn error(job: Job) -> f64 {
    job.set(&["reduction.compare=true"]).run(&[]).errors("l2_of_change", ["pressure"])[0]
}

/// Steady flow across layers that no coarse cell fits.
fn layers(keys: &str) -> Job {
    let text = "format = 1\nmodel = 'single-phase'\ngravity = 0\n\
         grid = { kind = 'cartesian', cells = [50, 9], size = [50, 9] }\n\
         fluid = { density = 1000, viscosity = 1e-3 }\n\
         rock = { permeability = { formula = '1e-13 / (1.01 + sin(x))' } }\n\
         boundaries = [{ at = 'x-', pressure = 1e5 }, { at = 'x+', pressure = 0 }]";
    reduced(Job::written(text), &format!("coarse=[4, 2],{keys}"))
}

fn flow_across_layers() -> f64 {
    9.0 * 1e5 * 1e-10 / (0..50).map(|cell| 1.01 + (cell as f64 + 0.5).sin()).sum::<f64>()
}

#[test]
fn layers_in_series_are_exact_unless_the_basis_is_plain() {
    let flow = |keys: &str| layers(keys).run(&[]).last("x-.inflow_rate_m3_per_s");
    near(&[flow("method='msfem'"), flow("method='nlmc'")], &[flow_across_layers(); 2], 1e-8);
    assert!(flow("method='msfem',partition='bilinear'") > 1.5 * flow_across_layers());
}

#[test]
fn every_basis_of_gmsfem_follows_the_fine_model_and_more_functions_do_so_better() {
    let [one, four, ten] = [1, 4, 10].map(|count| error(field(&format!("{GMSFEM},functions={count}"))));
    assert!(one > 3.0 * four && four > 2.0 * ten && ten < 0.005, "{one}, {four}, {ten}");
    for (keys, most) in
        [("'spectral'", 0.02), ("'simplified'", 0.1), ("'eigenfunctions',weight='gradient'", 0.02)]
    {
        let found = error(field(&format!("{GMSFEM},basis={keys}")));
        assert!(found < most, "{keys}: {found}");
    }
}

#[test]
fn the_randomised_basis_errs_at_most_thrice_as_much_in_energy_as_the_spectral() {
    let energy = |basis: &str| {
        field(&format!("{GMSFEM},basis='{basis}',compare=true")).run(&[]).errors("h1", ["pressure"])[0]
    };
    assert!(energy("randomised") < 3.0 * energy("spectral"));
}

#[test]
fn a_reduced_run_is_the_same_on_three_ranks_and_after_a_stop() {
    for keys in [NLMC, GMSFEM] {
        let whole = field(&format!("{keys},compare=true")).run(&[]);
        assert!(
            whole.last("reduction_error") < 0.02
                && whole.number("coarse_unknowns") < 0.2 * whole.number("cells")
        );
        let parts =
            field(&format!("{keys},compare=true")).on(3).run(&["--stop-at=180 d"]).on(2).run(&["--resume"]);
        assert_eq!(parts.number("coarse_unknowns"), whole.number("coarse_unknowns"));
        assert!(
            relative_gap(&parts.last_field("pressure_Pa"), &whole.last_field("pressure_Pa")) < 1e-7,
            "{keys}"
        );
        near(
            &["PROD.produced_m3", "reduction_error"].map(|name| parts.last(name)),
            &["PROD.produced_m3", "reduction_error"].map(|name| whole.last(name)),
            1e-5,
        );
    }
}

#[test]
fn a_gas_with_resolved_blocks_and_gravity_is_reduced_in_three_dimensions() {
    let text = "format = 1\nmodel = 'single-phase'\n\
         grid = { kind = 'cartesian', cells = [12, 12, 6], size = [600, 600, 300], top = 2000 }\n\
         fluid = { kind = 'ideal-gas', gas_gravity = 0.7, temperature = 350, viscosity = 2e-5 }\n\
         fractures = { porosity = 0.01, permeability = { formula = '1e-15 * 10^sin(x / 60 + y / 90 + z / 40)' } }\n\
         blocks = [{ shape = 'slab', size = 10, cells = 4, porosity = 0.05, permeability = 1e-19 }]\n\
         initial = { pressure = 2e7 }\ntime = { end = 1e8, steps = 5 }\n\
         wells = [{ name = 'W', kind = 'producer', column = [4, 7], layers = [2, 4], radius = 0.1, rate = 1, bhp = 5e6 }]";
    for keys in ["method='nlmc'", GMSFEM] {
        let job = || reduced(Job::written(text), &format!("{keys},coarse=[3, 3, 2]"));
        let found = error(job());
        assert!(found < 0.03, "{keys}: {found}");
        let fields = job().set(&["wells.0.rate=0"]).run(&[]).field("pressure_Pa").1;
        assert!(relative_gap(&fields[1], &fields[0]) < 1e-9, "{keys} is not at rest");
    }
}

#[test]
fn three_continua_are_reduced_together_or_apart() {
    let job = |keys: &str| {
        let job = Job::new("vasilyeva/three-continua").set(&[
            "grid.cells=[40, 40]",
            "network.distance=0.00625",
            "time.steps=10",
        ]);
        reduced(job, &format!("{keys},coarse=[8, 8]"))
    };
    for keys in [NLMC, GMSFEM, "method='gmsfem',coupled=false"] {
        let found = error(job(keys));
        assert!(found < 0.05, "{keys}: {found}");
    }
    let defect = |job: Job| job.set(&["solver.coupling='lower'"]).run_leaky(&[]).number("mass_defect");
    let [long, short] = [20, 40].map(|steps| defect(job(NLMC).on(2).set(&[&format!("time.steps={steps}")])));
    assert!((1.7..2.2).contains(&(long / short)), "{long} and {short}");
}

#[test]
fn error_control_takes_the_steps_that_the_fine_model_would() {
    let job = |keys: &str| field(keys).set(&["time={ end = '360 d', tolerance = 1e-3 }"]);
    let [small, large] = [GMSFEM, "method='gmsfem',functions=12"].map(|keys| job(keys).run(&[]));
    let unreduced = fs::read_to_string(in_project("cases/multiscale.toml")).unwrap();
    let unreduced = unreduced.replace("[reduction]\nmethod = \"gmsfem\"\ncoarse = [20, 20]\n", "");
    let fine =
        Job::written(&unreduced.replace("networks/", &in_project("cases/networks/").to_string_lossy()));
    let fine = fine.set(&["grid.cells=[48, 48, 1]", "time={ end = '360 d', tolerance = 1e-3 }"]).run(&[]);
    near(&[small.number("steps"), large.number("steps")], &[fine.number("steps"); 2], 0.15);
    near(&[large.last("PROD.produced_m3")], &[fine.last("PROD.produced_m3")], 0.005);
}

#[test]
fn a_stored_basis_serves_other_pressures_on_other_ranks_and_no_other_rock() {
    let first = layers("method='nlmc',file='basis.h5'").on(3).run(&[]);
    let (path, again) =
        (first.scratch.path().join("basis.h5"), |entry: &str| layers("method='nlmc'").set(&[entry]));
    let (stored, file) = (fs::read(&path).unwrap(), format!("reduction.file='{}'", path.display()));
    let doubled = again(&file).on(2).set(&["boundaries.0.pressure=2e5"]).run(&[]);
    near(&[doubled.last("x-.inflow_rate_m3_per_s")], &[2.0 * flow_across_layers()], 1e-8);
    for entry in ["rock.permeability=1e-13", "reduction.layers=2", "boundaries.1.at='y+'"] {
        fails(&mut again(&file).on(2).set(&[entry]).command("run", &[]), 2, &["reduction.file", "another"]);
    }
    assert_eq!(fs::read(&path).unwrap(), stored);
    let mut changed = stored.clone();
    let values = stored.len() - 4000..stored.len();
    changed[values].iter_mut().for_each(|byte| *byte ^= 1);
    for content in [changed, stored[..stored.len() / 2].to_vec(), b"text".to_vec()] {
        fs::write(&path, content).unwrap();
        fails(&mut again(&file).on(2).command("run", &[]), 2, &["basis.h5", "damaged"]);
    }
}

#[test]
fn a_basis_of_the_first_format_is_read() {
    let path = in_project("tests/fixtures/format-1/basis.h5");
    assert!(path.exists());
    let job = layers(&format!("method='msfem',file='{}'", path.display())).run(&[]);
    near(&[job.last("x-.inflow_rate_m3_per_s")], &[flow_across_layers()], 1e-8);
}

#[test]
fn mistakes_in_a_reduction_are_named() {
    for (keys, words) in [
        ("method='nlmc',functions=3", &["reduction.functions", "gmsfem"][..]),
        ("method='gmsfem',functions=0", &["reduction.functions"]),
        ("method='gmsfem',functions=2,extra=1", &["reduction.extra"]),
        ("method='msfem',layers=2", &["reduction.layers"]),
        ("method='msfem',file='no/basis.h5'", &["reduction.file", "folder"]),
    ] {
        fails(&mut layers(keys).command("check", &[]), 2, words);
    }
    fails(
        &mut layers(GMSFEM).set(&["reduction.coarse=[4, 10]"]).command("check", &[]),
        2,
        &["reduction.coarse"],
    );
}

#[test]
#[ignore = "repeats the experiment of Vasilyeva at full size"]
fn nlmc_has_the_errors_of_vasilyevas_tables() {
    for (case, cells, limits) in
        [("two", 200, [0.05, 0.07, 0.12, 0.12]), ("three", 100, [0.05, 0.07, 0.4, 0.4])]
    {
        let folder = tempfile::tempdir().unwrap();
        let keys =
            format!("method='nlmc',coarse=[20, 20],compare=true,file='{}/basis.h5'", folder.path().display());
        for (scheme, limit) in ["monolithic", "upper", "lower", "diagonal"].into_iter().zip(limits) {
            let job = reduced(Job::new(&format!("vasilyeva/{case}-continua")), &keys).set(&[
                &format!("grid.cells=[{cells}, {cells}]"),
                &format!("network.distance={}", 0.25 / f64::from(cells)),
                &format!("solver.coupling='{scheme}'"),
            ]);
            let found = 100.0 * job.run_leaky(&[]).errors("of_means", ["pressure"])[0];
            println!("{case} continua, {scheme}: {found:.3}%");
            assert!(found < limit);
        }
    }
}
