//! How much memory a run needs, has, and used.

use std::fs;

use fissura_case::Origins;
use fissura_parallel::{Communicator, Failure};
use rustix::process::{Resource, getrlimit};

use crate::console;

/// A rank with no cells: the libraries, and MPI's buffers.
pub(crate) const IDLE_BYTES: f64 = 50e6;

/// The number after a label in a file such as `/proc/meminfo`, which counts in KiB.
fn labelled(path: &str, label: &str) -> Option<f64> {
    let text = fs::read_to_string(path).ok()?;
    let kibibytes: f64 =
        text.lines().find_map(|line| line.strip_prefix(label))?.split_whitespace().next()?.parse().ok()?;
    Some(1024.0 * kibibytes)
}

/// The most that this process has had resident.
pub(crate) fn peak() -> u64 {
    labelled("/proc/self/status", "VmHWM:").unwrap_or(0.0) as u64
}

/// What the given number of ranks on this node may use: the least of the machine's memory and the limits
/// of the control groups, the SLURM job and the process.
pub(crate) fn available(ranks: usize) -> f64 {
    let variable = |name: &str| std::env::var(name).ok()?.parse::<f64>().ok().filter(|&value| value > 0.0);
    let per_cpu =
        variable("SLURM_MEM_PER_CPU").zip(variable("SLURM_CPUS_ON_NODE")).map(|(each, cpus)| each * cpus);
    let job = variable("SLURM_MEM_PER_NODE").or(per_cpu).map(|mebibytes| mebibytes * 1024.0 * 1024.0);
    let process = [Resource::As, Resource::Data]
        .map(|resource| getrlimit(resource).current.map(|each| each as f64 * ranks as f64));

    let memberships = fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
    let groups = memberships.lines().filter_map(|line| match line.split_once(':')?.1.split_once(':')? {
        ("", group) => Some((format!("/sys/fs/cgroup{group}"), "memory.max")),
        ("memory", group) => Some((format!("/sys/fs/cgroup/memory{group}"), "memory.limit_in_bytes")),
        _ => None,
    });
    let groups = groups.flat_map(|(group, file)| {
        let limit =
            |folder: &std::path::Path| fs::read_to_string(folder.join(file)).ok()?.trim().parse().ok();
        std::path::Path::new(&group).ancestors().filter_map(limit).collect::<Vec<f64>>()
    });
    [labelled("/proc/meminfo", "MemTotal:"), job]
        .into_iter()
        .chain(process)
        .flatten()
        .chain(groups)
        .fold(f64::INFINITY, f64::min)
}

/// For so many bytes in all, with a tenth to spare.
pub(crate) fn fewest_nodes(bytes: f64, each: f64) -> u64 {
    ((1.1 * bytes / each).ceil() as u64).max(1)
}

/// The error for a case that needs `needed` bytes on each of `nodes`, which have `available` each.
pub(crate) fn too_large(case: &Origins, needed: f64, available: f64, nodes: f64) -> Failure {
    let (total, fewest) = (console::memory(needed * nodes), fewest_nodes(needed * nodes, available));
    let cause = format!(
        "the case needs about {total} of memory, and there is {}",
        console::memory(available * nodes)
    );
    let help = format!(
        "run it on at least {fewest} nodes like this one (try `fissura check --nodes`), or use fewer cells or block cells"
    );
    Failure::input(case.error("grid.cells", cause).help(help))
}

/// Judges whether a case fits the nodes that a communicator runs on.
pub(crate) struct Budget<'a> {
    communicator: &'a Communicator,
    case: &'a Origins,
    ranks_here: usize,
}

impl<'a> Budget<'a> {
    /// Collective.
    pub(crate) fn new(communicator: &'a Communicator, case: &'a Origins) -> Self {
        Self { communicator, case, ranks_here: communicator.node().size() }
    }

    /// `bytes` are over all ranks. Collective.
    pub(crate) fn admit(&self, bytes: f64) -> Result<(), Failure> {
        let nodes = self.communicator.size() as f64 / self.ranks_here as f64;
        let needed = bytes / nodes + IDLE_BYTES * self.ranks_here as f64;
        let available = available(self.ranks_here);
        self.communicator.agree(if needed > available {
            Err(too_large(self.case, needed, available, nodes))
        } else {
            Ok(())
        })
    }
}
