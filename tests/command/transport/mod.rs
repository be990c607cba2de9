//! `model = "miscible"`.

mod accuracy;
mod alboin;
mod arbogast;
mod coupled;
mod input;
mod laplace;
mod runs;
mod wells;

use crate::support::Job;

/// Unfractured rock of the porosity 0.1 without gravity, and then some more tables.
fn plain(cells: &str, size: &str, more: &str) -> Job {
    Job::written(&format!(
        "format = 1\nmodel = 'miscible'\ngravity = 0\ngrid = {{ kind = 'cartesian', cells = {cells}, size = {size} }}\n\
         rock = {{ porosity = 0.1, permeability = 1e-12 }}\n{more}"
    ))
}

/// The sides of a grid in which the solute moves at some speeds along x and y.
fn uniform_flow([x, y]: [f64; 2]) -> String {
    let sides = ["x-", "x+", "y-", "y+"].into_iter().take(if y == 0.0 { 2 } else { 4 });
    let side = |at| format!("{{ at = '{at}', pressure = {{ formula = '-1e8 * ({x:e} * x + {y:e} * y)' }} }}");
    format!("boundaries = [{}]\n", sides.map(side).collect::<Vec<_>>().join(", "))
}

/// The mean and the variance of a coordinate of the cells, by some weights.
fn spread(weights: &[f64], coordinate: impl Fn(usize) -> f64) -> [f64; 2] {
    let moment = |order: i32| {
        weights.iter().enumerate().map(|(cell, weight)| weight * coordinate(cell).powi(order)).sum::<f64>()
    };
    let mean = moment(1) / moment(0);
    [mean, moment(2) / moment(0) - mean * mean]
}

/// How fast the centre of a pulse in a column moves, and half how fast its variance grows, after the middle of a
/// run. The porosities are the fractures' and the blocks'.
fn drift(job: &Job, width: f64, porosities: [f64; 2]) -> [f64; 2] {
    let ((times, fractures), (_, blocks)) = (job.field("concentration"), job.field("block_concentration"));
    let at = |report: usize| {
        let amounts: Vec<f64> = fractures[report]
            .iter()
            .zip(&blocks[report])
            .map(|(one, other)| porosities[0] * one + porosities[1] * other)
            .collect();
        spread(&amounts, |cell| width * cell as f64)
    };
    let (first, last) = (times.len() / 2, times.len() - 1);
    [0, 1]
        .map(|order| (at(last)[order] - at(first)[order]) / (times[last] - times[first]) / (1 + order) as f64)
}

/// Every concentration of every report must lie between the bounds, to rounding.
#[track_caller]
fn is_bounded(job: &Job, field: &str, [low, high]: [f64; 2]) {
    let outside =
        job.field(field).1.concat().into_iter().find(|value| !(low - 1e-14..=high + 1e-14).contains(value));
    assert_eq!(outside, None);
}
