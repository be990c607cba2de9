//! The program away from its checkout: from the archive, the Debian package, and `cargo install`.

use std::path::Path;

use crate::support::{FISSURA, Job, column, in_project, succeeds};

fn runs_a_waterflood(job: &Job, program: &Path) {
    let folder = tempfile::tempdir().unwrap();
    succeeds(job.program(program.to_str().unwrap()).current_dir(&folder).args(["new", "five-spot"]));
    let mut launcher = job.program("mpirun");
    launcher.current_dir(&folder).args(["--timeout", "600", "-n", "2"]).arg(program);
    succeeds(launcher.args(["run", "five-spot.toml", "--out", "out", "--set", "time.end='100 d'"]));
    // Before the water breaks through, all that was injected has pushed out oil.
    let last = |name: &str| column(&folder.path().join("out/summary.csv"), name).pop().unwrap();
    assert!((last("oil_produced_m3") / last("water_injected_m3") - 1.0).abs() < 0.1);
}

#[test]
fn the_archive_and_the_package_hold_a_program_that_runs() {
    let job = Job::new("none");
    let mut script = job.program(in_project("scripts/package.sh").to_str().unwrap());
    let listed = succeeds(script.env("FISSURA", FISSURA).arg(job.scratch.path()));
    let files: Vec<&str> =
        listed.lines().filter(|line| line.ends_with(".tar.gz") || line.ends_with(".deb")).collect();
    assert!(!files.is_empty());
    for file in files {
        let folder = tempfile::tempdir().unwrap();
        let program = if file.ends_with(".deb") {
            assert!(
                succeeds(job.program("dpkg-deb").args(["--field", file, "Depends"])).contains("libpetsc")
            );
            succeeds(job.program("dpkg-deb").args(["--extract", file]).arg(folder.path()));
            "usr/bin/fissura"
        } else {
            succeeds(job.program("tar").current_dir(&folder).args(["--strip-components=1", "-xzf", file]));
            "bin/fissura"
        };
        runs_a_waterflood(&job, &folder.path().join(program));
    }
}

#[test]
#[ignore = "builds the last commit from nothing"]
fn cargo_installs_it_from_git() {
    let (job, source) = (Job::new("none"), format!("file://{}", env!("CARGO_MANIFEST_DIR")));
    let mut cargo = job.program(env!("CARGO"));
    succeeds(
        cargo.current_dir(job.scratch.path()).args(["install", "--locked", "--git", &source, "--root", "."]),
    );
    runs_a_waterflood(&job, &job.scratch.path().join("bin/fissura"));
}
