//! What a run by parareal has cost, and what it has gained over one group without it.

use fissura_parallel::Communicator;
use fissura_time::parareal::Tally;
use serde_json::{Value, json};

pub(super) struct Cost {
    /// The most that a slice has had.
    pub iterations: usize,
    slices: usize,
    /// Of each group.
    fine_runs: Vec<usize>,
    coarse_runs: Vec<usize>,
    defect: f64,
    /// Over all groups: in the coarse runs, and in one fine run of each slice.
    coarse_seconds: f64,
    fine_seconds: f64,
    wall_seconds: f64,
}

impl Cost {
    /// `seconds` are this group's part of the coarse and the fine ones. Collective over the groups.
    pub(super) fn of(
        across: &Communicator,
        tally: &Tally,
        seconds: [f64; 2],
        (slices, wall_seconds): (usize, f64),
    ) -> Self {
        let [coarse_seconds, fine_seconds] = across.sum(seconds);
        Self {
            iterations: across.max([tally.iterations as f64])[0] as usize,
            fine_runs: across.gather_all(tally.fine_runs),
            coarse_runs: across.gather_all(tally.coarse_runs),
            defect: across.max([tally.defect])[0],
            slices,
            coarse_seconds,
            fine_seconds,
            wall_seconds,
        }
    }

    /// For the record.
    pub(super) fn table(&self) -> Value {
        json!({
            "groups": self.fine_runs.len(),
            "slices": self.slices,
            "fine_runs": self.fine_runs,
            "coarse_runs": self.coarse_runs,
            "defect": self.defect,
            "seconds": self.wall_seconds,
        })
    }

    /// Further keys, once all slices are done. Sweeps need their coarse runs even without parareal.
    pub(super) fn estimates(&self, is_sweeping: bool) -> [(&'static str, f64); 3] {
        let [fine_runs, coarse_runs] =
            [&self.fine_runs, &self.coarse_runs].map(|runs| runs.iter().sum::<usize>() as f64);
        let (slices, coarse, fine) = (self.slices as f64, self.coarse_seconds, self.fine_seconds);
        // The coarse runs form a chain, so do a slice's fine runs, and the groups can do no more than share the work.
        let chain = coarse * slices / coarse_runs;
        let serial = fine + if is_sweeping { chain } else { 0.0 };
        let least = chain
            .max(fine * self.iterations as f64 / slices)
            .max((coarse + fine * fine_runs / slices) / self.fine_runs.len() as f64);
        [
            ("estimated_serial_seconds", serial),
            ("estimated_speed_up", serial / self.wall_seconds),
            ("speed_up_bound", serial / least),
        ]
    }
}
