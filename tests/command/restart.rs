//! Nothing is lost: stops, signals, kills, full disks, damaged and old checkpoints.

use std::fs;

use std::time::Duration;

use rustix::process::{Pid, Signal, kill_process};

use crate::support::{DAY, Job, fails, gap, in_project, relative_gap, rows, start, wait_for};

/// The resumed run must have the whole summary and field series of the unbroken one.
fn is_whole(resumed: &Job, unbroken: &Job, tolerance: f64) {
    assert_eq!(resumed.record()["status"], "finished");
    assert_eq!(resumed.column("time_s"), unbroken.column("time_s"));
    for column in ["oil_produced_m3", "INJ.bhp_Pa", "PROD.water_produced_m3"] {
        assert!(relative_gap(&resumed.column(column), &unbroken.column(column)) <= tolerance, "{column}");
    }
    let (resumed, unbroken) =
        (resumed.field("block_water_saturation"), unbroken.field("block_water_saturation"));
    assert!(resumed.0 == unbroken.0 && gap(&resumed.1.concat(), &unbroken.1.concat()) <= tolerance);
}

/// Long enough to be interrupted.
fn slow() -> Job {
    Job::new("five-spot").set(&["time.max_step=\"2 d\""])
}

#[test]
fn a_stopped_run_goes_on_exactly_on_the_same_ranks_and_closely_on_others() {
    for (case, before, after) in
        [("five-spot", 1, 1), ("tall-blocks", 3, 3), ("five-spot", 2, 4), ("tall-blocks", 4, 1)]
    {
        let stopped = Job::new(case).on(before).run(&["--stop-at", "900 d"]);
        assert_eq!(
            (stopped.record()["status"].as_str(), stopped.last("time_s")),
            (Some("stopped"), 900.0 * DAY)
        );
        let (resumed, unbroken) = (stopped.on(after).run(&["--resume"]), Job::new(case).on(before).run(&[]));
        is_whole(&resumed, &unbroken, if before == after { 1e-9 } else { 1e-3 });
        assert!(
            before != after || resumed.number("linear_iterations") == unbroken.number("linear_iterations")
        );
    }
}

#[test]
fn a_finished_run_goes_on_to_a_later_end() {
    let job = Job::new("five-spot").set(&["time.end=\"1000 d\""]).on(2).run(&[]).run(&["--resume"]);
    is_whole(
        &job.set(&["time.end=\"3000 d\""]).run(&["--resume"]),
        &Job::new("five-spot").on(2).run(&[]),
        1e-9,
    );
}

#[test]
fn signals_and_the_wall_limit_stop_a_run_with_a_checkpoint() {
    for (ranks, signals) in [(1, &[Signal::USR1, Signal::TERM, Signal::INT][..]), (2, &[Signal::USR1])] {
        let job = slow().on(ranks);
        for &signal in signals {
            let (wanted, mut child) = (rows(&job) + 2, start(&job, &["--resume"]));
            wait_for(&mut child, || rows(&job) >= wanted);
            kill_process(Pid::from_child(&child), signal).unwrap();
            assert_eq!(child.wait().unwrap().code(), Some(75), "{signal:?}");
            assert_eq!(job.record()["status"], "stopped");
        }
        let reached = job.number("time_s");
        assert_eq!(start(&job, &["--resume", "--wall-limit=1e-3"]).wait().unwrap().code(), Some(75));
        assert!(job.number("time_s") > reached, "even a short limit lets the run get on");
        is_whole(&job.run(&["--resume"]), &slow().on(ranks).run(&[]), 1e-9);
    }
}

#[test]
fn checkpoints_come_on_demand_and_by_wall_time_while_the_run_goes_on() {
    for (overrides, signal) in [(&[][..], Some(Signal::USR2)), (&["checkpoint.wall_every=0.1"], None)] {
        let job = slow().set(&["checkpoint.at_end=false"]).set(overrides);
        let mut child = start(&job, &[]);
        wait_for(&mut child, || rows(&job) >= 2);
        // Paused, so that it cannot finish before the second run looks.
        kill_process(Pid::from_child(&child), Signal::STOP).unwrap();
        fails(&mut job.command("run", &["--overwrite"]), 2, &["another run is writing there"]);
        kill_process(Pid::from_child(&child), Signal::CONT).unwrap();
        signal.into_iter().for_each(|signal| kill_process(Pid::from_child(&child), signal).unwrap());
        assert!(child.wait().unwrap().success() && job.out().join("checkpoint.h5").exists());
    }
}

#[test]
fn ten_kills_at_random_moments_lose_nothing() {
    kills_lose_nothing([8, 10]);
}

#[test]
#[ignore = "takes a minute"]
fn sixty_kills_at_random_moments_lose_nothing() {
    kills_lose_nothing([50, 60]);
}

/// So many on one rank, and up to so many on two. Reports and checkpoints are so frequent here that most kills
/// fall into one of them.
fn kills_lose_nothing([alone, all]: [usize; 2]) {
    let case = || {
        Job::new("five-spot").set(&[
            "time.end=\"800 d\"",
            "time.report_every=\"20 d\"",
            "checkpoint.every=\"30 d\"",
        ])
    };
    let (mut seed, mut kills) = (2024_u64, 0);
    let mut random = |below: u64| {
        seed = seed.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (seed >> 33) % below
    };
    for (ranks, until) in [(1, alone), (2, all)] {
        let unbroken = case().on(ranks).run(&[]);
        while kills < until {
            let job = case().on(ranks);
            let (wanted, mut child) = (random(34) as usize, start(&job, &[]));
            wait_for(&mut child, || job.out().exists() && rows(&job) >= wanted);
            std::thread::sleep(Duration::from_micros(random(12_000)));
            // Under a launcher, one of the ranks dies, as when its node does.
            let children =
                fs::read_to_string(format!("/proc/{0}/task/{0}/children", child.id())).unwrap_or_default();
            let rank = children
                .split_whitespace()
                .nth(random(2) as usize)
                .and_then(|pid| Pid::from_raw(pid.parse().ok()?));
            let _ = kill_process(rank.filter(|_| ranks > 1).unwrap_or(Pid::from_child(&child)), Signal::KILL);
            kills += usize::from(!child.wait().unwrap().success());
            if rows(&job) > 0 {
                let (oil, times) = (job.oil(), job.field("pressure_Pa").0);
                assert!(
                    oil == unbroken.oil()[..oil.len()] && times.len() >= oil.len(),
                    "the results so far are readable"
                );
            }
            is_whole(&job.run(&["--resume"]), &unbroken, 1e-9);
        }
    }
}

#[test]
fn a_full_disk_ends_all_ranks_and_leaves_the_last_checkpoint() {
    let case = || Job::new("five-spot").set(&["checkpoint.every=\"300 d\""]);
    let can_mount = case()
        .program("unshare")
        .args(["--map-root-user", "--mount", "mount", "-t", "tmpfs", "none", "/mnt"])
        .output()
        .is_ok_and(|output| output.status.success());
    // Where no small disk can be made, a limit on the size of files stands in for it.
    let trials: &[(usize, usize)] =
        if can_mount { &[(1, 1000), (2, 1300), (2, 1500), (1, 700)] } else { &[(1, 500)] };
    for &(ranks, kibibytes) in trials {
        let job = case().on(ranks).run(&["--stop-at", "100 d"]);
        let script = match can_mount {
            true => format!(
                "mv out kept && mkdir out && mount -t tmpfs -o size={kibibytes}k none out && cp --sparse=always kept/* out && \"$@\"; s=$?; rm kept/*; cp out/* kept; exit $s"
            ),
            false => format!("ulimit -f {kibibytes}; exec \"$@\""),
        };
        let mut command = job.program(if can_mount { "unshare" } else { "env" });
        command
            .args(if can_mount { &["--map-root-user", "--mount"][..] } else { &[] })
            .args(["bash", "-c", &script, "bash"]);
        let cause = if can_mount { "No space left" } else { "too large" };
        fails(
            command.args(job.words("run", &["--resume"])).current_dir(job.scratch.path()),
            74,
            &["cannot write", cause],
        );
        if can_mount {
            fs::rename(job.scratch.path().join("kept"), job.out()).unwrap();
        }
        assert_eq!(job.field("pressure_Pa").0[..rows(&job)], job.column("time_s"));
        assert!(job.out().join("checkpoint.h5").exists() && !job.out().join("checkpoint.h5.part").exists());
        is_whole(&job.run(&["--resume"]), &case().on(ranks).run(&[]), 1e-9);
    }
}

#[test]
fn a_checkpoint_of_another_model_is_refused_with_the_reason() {
    let job = Job::new("five-spot").run(&["--stop-at", "200 d"]).on(2);
    let changes = [
        ("grid.size=[300, 310, 15]", "the grid changed"),
        ("grid.active={ formula = \"(x - 150)^2 + (y - 150)^2 - 1\" }", "the grid changed"),
        ("blocks.0.cells=12", "meshes changed"),
        ("blocks.0.porosity=0.21", "blocks.0.porosity"),
        ("oil.density=800", "fluids"),
        ("wells.0.name=I", "other columns"),
        ("time.end=\"100 d\"", "after the end"),
    ];
    for (change, words) in changes {
        fails(&mut job.command("run", &["--resume", "--set", change]), 2, &["cannot resume", words]);
    }
    assert_eq!(rows(&job), 3);
}

#[test]
fn a_damaged_checkpoint_is_refused_or_its_damage_is_harmless() {
    let case = || {
        Job::new("tall-blocks").set(&[
            "time.end=\"500 d\"",
            "blocks.0.cells=[1, 1, 2]",
            "output.fields=false",
        ])
    };
    let (job, unbroken) = (case().run(&["--stop-at", "100 d"]), case().run(&[]));
    let path = job.out().join("checkpoint.h5");
    let (sound, mut refused) = (fs::read(&path).unwrap(), 0);
    for cut in [0, sound.len() / 2, sound.len() - 1] {
        fs::write(&path, &sound[..cut]).unwrap();
        fails(&mut job.command("run", &["--resume"]), 2, &["damaged"]);
    }
    for place in (0..40).map(|part| 9 + part * part * (sound.len() - 10) / (39 * 39)) {
        let mut damaged = sound.clone();
        damaged[place] ^= 0x10;
        fs::write(&path, damaged).unwrap();
        match job.command("run", &["--resume"]).output().unwrap().status.code() {
            Some(2) => refused += 1,
            status => assert_eq!((status, job.oil()), (Some(0), unbroken.oil()), "byte {place}"),
        }
    }
    assert!(refused > 25, "{refused}");
}

/// The fixture is never written again: every later version must open it as it is.
#[test]
fn a_run_stored_in_format_1_resumes() {
    let fixture = in_project("tests/fixtures/format-1");
    let case = || Job { case: fixture.join("case.toml"), ..Job::new("five-spot") };
    let job = case().on(3);
    fs::create_dir(job.out()).unwrap();
    for name in ["checkpoint.h5", "fields.vtkhdf", "summary.csv", "run.json"] {
        fs::copy(fixture.join(name), job.out().join(name)).unwrap();
    }
    let stored = job.oil();
    let resumed = job.run(&["--resume"]);
    assert_eq!(resumed.oil()[..stored.len()], stored);
    is_whole(&resumed, &case().run(&[]), 1e-3);
}
