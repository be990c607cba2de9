//! Projects the time of the steps to rank counts that were not run. docs/scaling.md states the model.

use std::fmt;

use super::Table;
use super::measure::Measured;

const PROJECTED_RANKS: [f64; 7] = [10.0, 30.0, 100.0, 300.0, 1000.0, 3000.0, 10_000.0];
/// The cells of one multigrid level over those of the next.
const COARSENING: f64 = 4.0;
/// On each level: two sweeps, the residual, the restriction and the interpolation.
const EXCHANGES_PER_LEVEL: f64 = 5.0;
/// On the fine grid beside multigrid: two products and the smoother's overlap.
const EXCHANGES_PER_ITERATION: f64 = 3.0;
/// What the parts of a large three-dimensional grid typically have.
const TYPICAL_NEIGHBOURS: f64 = 14.0;

#[derive(Clone, Copy)]
pub(super) struct Network {
    /// Seconds for one message.
    pub latency: f64,
    /// Bytes a second for one rank.
    pub bandwidth: f64,
}

impl fmt::Display for Network {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{:e} s a message, {:e} bytes a second", self.latency, self.bandwidth)
    }
}

/// `None` unless the study has a run with processors of its own, and a larger one; and they have
/// counted their messages and both kinds of iteration.
pub(super) fn table(runs: &[Measured], is_weak: bool, network: Network) -> Option<Table> {
    let [first, .., last] = runs else { return None };
    let cells_per_rank = |ranks: f64| first.cells / if is_weak { first.ranks } else { ranks };
    let counts: Vec<f64> = PROJECTED_RANKS
        .into_iter()
        .filter(|&ranks| ranks > last.ranks && cells_per_rank(ranks) >= 1.0)
        .collect();
    let is_counted =
        (first.halo_exchanges + first.reductions).is_finite() && first.newton * first.linear > 0.0;
    if first.shares_processors || counts.is_empty() || !is_counted {
        return None;
    }
    let [_, blocks, assembly, linear_solve, _] = first.phases;
    let seconds = |ranks: f64| {
        // Each doubling adds as many iterations as the measured ones did, and never fewer than none.
        let doublings = (ranks / first.ranks).log2() / (last.ranks / first.ranks).log2();
        let grown =
            |count: fn(&Measured) -> f64| count(first) + (count(last) - count(first)).max(0.0) * doublings;
        let (newton, linear, own) = (grown(|run| run.newton), grown(|run| run.linear), cells_per_rank(ranks));
        let halo_bytes = last.halo_bytes * (own / (last.cells / last.ranks)).powf(2.0 / 3.0);
        // The smoother also works on the halo, which has 16 bytes a cell.
        let work = (blocks + assembly) * newton / first.newton
            + linear_solve * linear / first.linear * (1.0 + halo_bytes / 16.0 / own);
        let computing = work * last.imbalance * own / (first.cells / first.ranks);

        let levels = (own * ranks).log(COARSENING).max(1.0);
        let fine = grown(|run| run.halo_exchanges)
            + newton
            + linear * (EXCHANGES_PER_ITERATION + EXCHANGES_PER_LEVEL);
        let messages =
            (fine + linear * EXCHANGES_PER_LEVEL * (levels - 1.0)) * last.neighbours.max(TYPICAL_NEIGHBOURS);
        let reductions = (grown(|run| run.reductions) + linear) * ranks.log2();
        [computing, (messages + reductions) * network.latency + fine * halo_bytes / network.bandwidth]
    };
    let ideal =
        |ranks: f64| (blocks + assembly + linear_solve) * cells_per_rank(ranks) / (first.cells / first.ranks);
    let column =
        |name, label, value: &dyn Fn(f64) -> f64| (name, label, counts.iter().copied().map(value).collect());
    Some(Table(vec![
        column("ranks", "ranks", &|ranks| ranks),
        column("cells_per_rank", "cells a rank", &cells_per_rank),
        column("projected_computing_s", "seconds computing", &|ranks| seconds(ranks)[0]),
        column("projected_messages_s", "seconds in messages", &|ranks| seconds(ranks)[1]),
        column("projected_efficiency", "efficiency of the steps", &|ranks| {
            ideal(ranks) / seconds(ranks).iter().sum::<f64>()
        }),
    ]))
}
