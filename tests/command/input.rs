//! Bad input, a solver that gives up, and the care for what a user has.

use std::fs;

use crate::support::{Job, fails, relative_gap, succeeds};

#[test]
fn a_mistake_is_reported_once_on_any_rank_count_and_leaves_no_folder() {
    let mistakes: [(&[&str], &[&str]); 11] = [
        (&["fractures.porosty=0.01"], &["porosty", "did you mean `porosity`"]),
        (&["blocks.0.porosity=20"], &["blocks.0.porosity", "at most 1"]),
        // Only the rank that owns the last cell sees this one.
        (&["fractures.porosity={ formula = \"0.01 - step(x + y + z - 2592)\" }"], &["in cell [15, 15, 3]"]),
        (&["blocks.0.curves=curves/water-wet-blok.csv"], &["no file", "water-wet-block.csv"]),
        (
            &["grid.active={ file = \"five-spot.toml\", keyword = \"ACTNUM\" }"],
            &["five-spot.toml", "no array ACTNUM"],
        ),
        (&["grid.active={ formula = \"280 - x\" }"], &["five-spot.toml:", "PROD", "no completion"]),
        (&["wells.1.radius=5"], &["PROD", "too wide"]),
        (&["probes=[{ name = \"P\", at = [1, 1, 1] }]"], &["outside the grid"]),
        (
            &["blocks.0.curves={ law = \"formulas\", krw = \"s\", kro = \"1 - s\", pc = \"1e3 * s\" }"],
            &["pc rises"],
        ),
        (&["grid.cells=[100000, 100000, 100]"], &["memory", "nodes"]),
        (
            &[
                "water.compressibility=0",
                "oil.compressibility=0",
                "wells=[{ name = \"I\", kind = \"injector\", column = [1, 1], radius = 0.1, rate = 1 }]",
            ],
            &["nothing is compressible"],
        ),
    ];
    for (overrides, words) in mistakes {
        for (subcommand, ranks) in [("check", 1), ("run", 3)] {
            let job = Job::new("five-spot").set(overrides).on(ranks);
            fails(&mut job.command(subcommand, &[]), 2, words);
            assert!(!job.out().exists());
        }
    }
}

#[test]
fn a_mistake_on_the_command_line_is_reported_once() {
    let job = Job::new("five-spot").on(2);
    fails(&mut job.command("run", &["--resum"]), 2, &["--resume"]);
    fails(&mut job.command("run", &["--stop-at", "150 d"]), 2, &["100 d and 200 d"]);
    fails(&mut job.command("run", &["--", "-ksp_type", "gmress"]), 2, &["gmress"]);
    fails(&mut job.command("run", &["--", "-pressure_pc_type", "hyper"]), 2, &["hyper"]);
}

#[test]
fn petsc_options_replace_the_linear_solver() {
    let flood = |options: &[&str]| Job::new("five-spot").set(&["time.steps=30"]).run(options);
    let (usual, direct) = (flood(&[]), flood(&["--", "-ksp_type", "preonly", "-pc_type", "lu"]));
    assert_eq!(direct.number("linear_iterations"), direct.number("newton_iterations"));
    assert!(relative_gap(&usual.oil(), &direct.oil()) < 1e-3);
    let output = Job::new("buckley-leverett").command("run", &["--", "-ksp_rtl", "1e-3"]).output().unwrap();
    assert!(String::from_utf8_lossy(&output.stderr).contains("did not use the option -ksp_rtl"));
}

/// The well goes on producing from a closed reservoir that has nothing left to give.
#[test]
fn a_solver_that_gives_up_says_where_and_keeps_its_results() {
    let well =
        "wells=[{ name = \"P\", kind = \"producer\", column = [8, 2], radius = 0.1, rate = \"50 m3/d\" }]";
    let job =
        Job::new("tall-blocks").set(&[well, "blocks.0.transfer=warren-root", "time.min_step=\"1 d\""]).on(2);
    fails(&mut job.command("run", &[]), 3, &["gave up at", "cause:", "where: cell ["]);
    let times = job.column("time_s");
    assert!(
        times.len() > 2 && job.record()["status"] == "failed" && job.out().join("checkpoint.h5").exists()
    );
    assert_eq!(job.field("pressure_Pa").0, times);
}

#[test]
fn results_are_replaced_only_when_asked() {
    let job = Job::new("buckley-leverett").run(&[]);
    let (summary, notes) = (job.out().join("summary.csv"), job.out().join("notes.txt"));
    fs::write(&notes, "mine").unwrap();
    let before = fs::read(&summary).unwrap();
    let job = job.set(&["time.end=\"20 d\""]).on(2);
    fails(&mut job.command("run", &[]), 2, &["already holds results", "--overwrite"]);
    fails(&mut job.command("run", &["--overwrite", "--set=oil.viscosity=-1"]), 2, &["oil.viscosity"]);
    assert_eq!(fs::read(&summary).unwrap(), before);

    // Without its checkpoint a finished run cannot be resumed, and is put aside.
    fs::remove_file(job.out().join("checkpoint.h5")).unwrap();
    let job = job.run(&["--resume"]);
    assert_eq!(fs::read(job.out().join("earlier-1/summary.csv")).unwrap(), before);
    let job = job.set(&["time.end=\"10 d\""]).run(&["--overwrite"]);
    assert_eq!((job.oil().len(), fs::read_to_string(notes).unwrap().as_str()), (2, "mine"));
}

#[test]
fn a_folder_that_cannot_be_written_is_refused_before_any_step() {
    let job = Job::new("five-spot").on(2);
    // These stop even root.
    std::os::unix::fs::symlink("/proc/sys", job.out()).unwrap();
    fails(&mut job.command("run", &[]), 2, &["cannot write there"]);
    fs::remove_file(job.out()).unwrap();
    fs::write(job.out(), "a file").unwrap();
    fails(&mut job.command("run", &["--overwrite"]), 2, &["cannot write there"]);
}

#[test]
fn separate_copies_are_told_from_one_job() {
    let job = Job::new("buckley-leverett");
    for name in ["SLURM_STEP_NUM_TASKS", "PMI_SIZE"] {
        fails(job.command("run", &[]).env(name, "4"), 2, &["4 separate one-rank copies"]);
    }
    assert!(!job.out().exists());
    // A batch script that runs the program without a launcher means just that.
    succeeds(job.command("run", &[]).env("SLURM_NTASKS", "4").env("SLURM_PROCID", "0"));
}

#[test]
fn check_judges_the_memory_of_other_machines() {
    let job = Job::new("five-spot").set(&["grid.cells=[3000, 3000, 1000]"]);
    assert!(
        succeeds(&mut job.command("check", &["--nodes=400", "--node-memory=256G"])).contains("suggested")
    );
    fails(&mut job.command("check", &["--nodes=4", "--node-memory=256G"]), 2, &["TiB of memory"]);

    // Cells that are too many to load count in full, whatever the kind of grid.
    let memory = |grid: &str| {
        let grid = format!("grid={{ cells = [3000, 3000, 1000], {grid} }}");
        let job = Job::new("meshed-fractures").set(&[&grid]);
        let said = succeeds(&mut job.command("check", &["--nodes=400", "--node-memory=256G"]));
        said.lines().find(|line| line.starts_with("  memory")).unwrap().to_owned()
    };
    assert_eq!(
        memory("kind = 'block-centred', dx = 1, dy = 1, dz = 1"),
        memory("kind = 'cartesian', size = [1, 1, 1]")
    );
}

#[test]
fn names_stay_text_and_a_log_has_plain_lines() {
    let job = Job::new("five-spot")
        .set(&["wells.1.name='P,\"1\"; =2'", "title=\"red \\u001b[31m\"", "time.end=\"200 d\""])
        .on(2);
    let log = succeeds(&mut job.command("run", &[]));
    assert_eq!(job.last("P,\"1\"; =2.bhp_Pa"), 1.9e7);
    assert!(
        log.contains(" 50%  t = 100 d") && log.contains("linear solve") && !log.contains(['\r', '\u{1b}']),
        "{log}"
    );
}
