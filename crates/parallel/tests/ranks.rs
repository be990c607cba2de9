//! The collective operations on several ranks. MPI starts once in a process, so each test launches itself.

use std::process::{Command, Output};

use fissura_parallel::{Communicator, Directory, Edge, Failure, Halo, Session, partition};

const MARKER: &str = "FISSURA_TEST_RANK";

/// In the launching process, returns what the ranks did; in a rank, does the work and ends.
fn launch(test: &str, ranks: usize, work: impl FnOnce(&Communicator)) -> Output {
    if std::env::var_os(MARKER).is_some() {
        fissura_parallel::abort_on_panic(101);
        let session = Session::start().unwrap();
        work(session.world());
        println!("{MARKER} done");
        drop(session);
        std::process::exit(0);
    }
    let scratch = tempfile::tempdir().unwrap();
    let mut command = Command::new("mpirun");
    command.args(["--timeout", "60", "-n", &ranks.to_string()]).arg(std::env::current_exe().unwrap()).args([
        test,
        "--exact",
        "--nocapture",
    ]);
    for name in [
        MARKER,
        "OMPI_ALLOW_RUN_AS_ROOT",
        "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM",
        "OMPI_MCA_rmaps_base_oversubscribe",
    ] {
        command.env(name, "1");
    }
    command
        .env("OMPI_MCA_btl", "self,vader")
        .env("OMPI_MCA_oob_tcp_if_include", "lo")
        .env("TMPDIR", scratch.path());
    command.output().expect("mpirun is installed")
}

fn on_ranks(test: &str, ranks: usize, work: impl FnOnce(&Communicator)) {
    let output = launch(test, ranks, work);
    // A mistyped name would run no test and pass.
    let done = String::from_utf8_lossy(&output.stdout).matches(MARKER).count();
    assert!(output.status.success() && done == ranks, "{}", String::from_utf8_lossy(&output.stderr));
}

#[test]
fn a_failure_on_one_rank_reaches_its_group_and_no_other() {
    on_ranks("a_failure_on_one_rank_reaches_its_group_and_no_other", 4, |world| {
        let group = world.split(world.rank() as u16 % 2);
        let outcome =
            group.agree(if world.rank() == 3 { Err(Failure::output("the disk of rank 3")) } else { Ok(()) });
        assert_eq!(outcome.err(), (world.rank() % 2 == 1).then(|| Failure::output("the disk of rank 3")));
        assert_eq!(group.count(world.rank() as u64), [2, 4][world.rank() % 2]);
    });
}

#[test]
fn a_panic_on_one_rank_ends_all_with_its_message() {
    let output = launch("a_panic_on_one_rank_ends_all_with_its_message", 3, |world| {
        assert_ne!(world.rank(), 2, "only this rank is in trouble");
        world.sum([1.0]);
    });
    assert_eq!(output.status.code(), Some(101));
    assert!(String::from_utf8_lossy(&output.stderr).contains("only this rank is in trouble"));
}

#[test]
fn a_failure_that_leaves_the_others_waiting_ends_the_job() {
    let output = launch("a_failure_that_leaves_the_others_waiting_ends_the_job", 2, |world| {
        assert_eq!(world.confirm(Failure::input("on all")), Failure::input("on all"));
        if world.rank() == 1 {
            world.confirm(Failure::solver("out of memory"));
        }
        world.receive(1);
    });
    assert_eq!(output.status.code(), Some(3));
    assert!(String::from_utf8_lossy(&output.stderr).contains("on rank 1: out of memory"));
}

#[test]
fn entries_travel_between_keepers_users_and_neighbours() {
    on_ranks("entries_travel_between_keepers_users_and_neighbours", 4, |world| {
        // Every third entry is in use, dealt out backwards among the first three ranks.
        let owner = |entry: u64| (entry / 3 % 3) as usize;
        let owned: Vec<u64> =
            (0..50).rev().filter(|&entry| entry % 3 == 0 && owner(entry) == world.rank()).collect();
        let values =
            |entries: &[u64]| -> Vec<u64> { entries.iter().flat_map(|&entry| [entry, 7 * entry]).collect() };
        let directory = Directory::new(world, 50);
        let mut plan = directory.plan(&owned);
        assert_eq!(plan.fetch(&values(&directory.share().collect::<Vec<_>>()), 2), values(&owned));
        plan.compact();
        assert_eq!(
            plan.deliver(&values(&owned), 2),
            values(&directory.share().filter(|entry| entry % 3 == 0).collect::<Vec<_>>())
        );

        let mut ghosts: Vec<(usize, u64)> =
            owned.iter().filter(|&&entry| entry > 0).map(|entry| (owner(entry - 3), entry - 3)).collect();
        ghosts.sort_unstable();
        let mut received = vec![0; ghosts.len()];
        Halo::new(world, &owned, &ghosts).exchange(&owned, &mut received, || ());
        assert!(received.into_iter().eq(ghosts.iter().map(|ghost| ghost.1)));
    });
}

#[test]
fn the_partition_balances_weight_and_not_count() {
    on_ranks("the_partition_balances_weight_and_not_count", 3, |world| {
        let weight = |vertex: u32| if vertex < 100 { 10.0 } else { f64::from(vertex < 599) };
        let share = Directory::new(world, 599).share().map(|vertex| vertex as u32);
        let edges = share.flat_map(|from| {
            [Edge { from, to: from, weight: weight(from) }, Edge { from, to: from + 1, weight: 1.0 }]
        });
        let ranks = partition(world, 600, edges.collect()).unwrap();
        let load: f64 =
            (0..600).filter(|&vertex| ranks[vertex as usize] as usize == world.rank()).map(weight).sum();
        assert!((load / (1499.0 / 3.0) - 1.0).abs() < 0.03 && ranks[599] == u32::MAX, "{load}");
    });
}
