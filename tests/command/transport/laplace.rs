//! Columns, against their solutions by Laplace's transform.

use std::f64::consts::LN_2;

use crate::support::{Job, column, gap, near};

/// The inverse of a transform at a time (Stehfest 1970).
fn inverted(transform: impl Fn(f64) -> f64, time: f64) -> f64 {
    const HALF: i32 = 8;
    let factorial = |count: i32| (1..=count).map(f64::from).product::<f64>();
    let weight = |term: i32| {
        let part = |k: i32| {
            f64::from(k).powi(HALF) * factorial(2 * k)
                / [HALF - k, k, k - 1, term - k, 2 * k - term].map(factorial).iter().product::<f64>()
        };
        (-1_f64).powi(term + HALF) * ((term + 1) / 2..=term.min(HALF)).map(part).sum::<f64>()
    };
    (1..=2 * HALF).map(|term| weight(term) * transform(f64::from(term) * LN_2 / time)).sum::<f64>() * LN_2
        / time
}

/// An endless column of slabs whose inlet is held at 1 (Sudicky and Frind 1982). Pairs are the fractures' and the slabs'.
#[derive(Clone, Copy)]
struct Column {
    flux: f64,
    dispersion: f64,
    /// Porosity times retardation.
    capacities: [f64; 2],
    /// The pore diffusivity over the retardation.
    diffusivity: f64,
    half_size: f64,
    decay: f64,
}

const TRACER: Column = Column {
    flux: 1e-7,
    dispersion: 1e-12 + 5e-8,
    capacities: [1e-3, 0.1],
    diffusivity: 1e-10,
    half_size: 0.05,
    decay: 0.0,
};

impl Column {
    /// How the transform falls along the column, and into a slab.
    fn falls(&self, variable: f64) -> [f64; 2] {
        let (rate, Self { flux, dispersion, capacities, half_size, .. }) = (variable + self.decay, *self);
        let inward = (rate / self.diffusivity).sqrt();
        let stored =
            rate * (capacities[0] + capacities[1] * (inward * half_size).tanh() / (inward * half_size));
        [((flux * flux + 4.0 * dispersion * stored).sqrt() - flux) / (2.0 * dispersion), inward]
    }

    fn at(&self, x: f64, depth: f64, time: f64) -> f64 {
        let transform = |variable: f64| {
            let [along, inward] = self.falls(variable);
            (-along * x).exp() * (inward * (self.half_size - depth)).cosh()
                / (inward * self.half_size).cosh()
                / variable
        };
        if time > 0.0 { inverted(transform, time) } else { 0.0 }
    }
}

const SLAB: [&str; 2] = ["blocks.0.shape='slab'", "blocks.0.size=0.1"];
/// Leaves only the error of the fractures' scheme.
const EXACT: &str = "blocks.0.transfer='convolution'";
const SLAB_ROW: [f64; 5] = [0.05012, 0.49073, 0.68593, 0.83939, 0.96695];
const CUBE_ROW: [f64; 5] = [0.00054, 0.14473, 0.45943, 0.86273, 0.99736];
const LUMPED_ROW: [f64; 5] = [0.56021, 0.60017, 0.66268, 0.81515, 0.96828];

#[test]
fn every_shape_and_method_of_block_follows_its_transform() {
    let mixture = "blocks.0.distribution={ law = 'discrete', sizes = [0.125, 1], shares = [0.3, 0.7] }";
    let lumped = [SLAB[0], SLAB[1], "blocks.0.transfer='warren-root'"];
    let rows: [(&[&str], [f64; 5]); 11] = [
        (&SLAB, SLAB_ROW),
        (&["blocks.0.shape='cylinder'", SLAB[1]], [0.00432, 0.24850, 0.52899, 0.84277, 0.99310]),
        (&["blocks.0.shape='sphere'", SLAB[1]], [0.00052, 0.13447, 0.43502, 0.86737, 0.99872]),
        (&[], CUBE_ROW),
        (&lumped, LUMPED_ROW),
        (&[&lumped[..], &["blocks.0.connected=true"]].concat(), LUMPED_ROW),
        (
            &["blocks.0.shape='sphere'", "blocks.0.size=0.2", mixture],
            [0.00003, 0.11322, 0.56373, 0.87938, 0.98103],
        ),
        (&[SLAB[0], SLAB[1], "solute.decay=1e-7"], [0.04977, 0.47220, 0.63610, 0.72424, 0.74956]),
        (&["blocks.0.transfer='spectral'"], CUBE_ROW),
        (&["blocks.0.transfer='mixed'", "blocks.0.cells=[8, 8, 64]"], CUBE_ROW),
        (&["blocks.0.transfer='convolution'"], CUBE_ROW),
    ];
    for (overrides, wanted) in rows {
        let found = Job::new("tracer-column")
            .set(overrides)
            .set(&["output.fields=false"])
            .run(&[])
            .column("P.concentration");
        assert!(gap(&found[1..], &wanted) < 0.003, "{overrides:?}: {found:?}");
    }
    // The inversion that the other tests rest on.
    assert!(gap(&[1e5, 1e6, 3e6, 1e7, 3e7].map(|time| TRACER.at(5.0, 0.0, time)), &SLAB_ROW) < 1e-4);
}

#[test]
fn parallel_fractures_are_right_along_them_and_inside_the_slabs() {
    let job = Job::new("parallel-fractures").run(&[]);
    let dispersion = 8e-4 * 4.4e-10 + 0.008 * 1.392e-8;
    let exact = Column {
        flux: 1.392e-8,
        dispersion,
        capacities: [8e-4, 0.2 * 0.9992],
        diffusivity: 4.4e-10,
        half_size: 0.2498,
        decay: 0.0,
    };
    for (probe, x) in [("A", 1.0), ("B", 2.0), ("C", 3.0)] {
        let found =
            ["", "_at_depth_1", "_at_depth_2"].map(|end| job.last(&format!("{probe}.concentration{end}")));
        near(&found, &[0.0, 0.025, 0.1].map(|depth| exact.at(x, depth, 8.64e6)), 0.01);
    }
}

#[test]
fn each_solute_has_its_own_pulse_sorption_diffusion_and_decay() {
    let solute = |name: &str, more: &str| {
        format!("{{ name = '{name}', diffusion = 1e-9, longitudinal_dispersivity = 0.5{more} }}")
    };
    let job = Job::new("tracer-column").set(&SLAB).on(2).set(&[
        &format!("solute=[{}, {}]", solute("plain", ""), solute("sorbing", ", half_life = 2e7")),
        "blocks.0.diffusion=[1e-10, 4e-10]",
        "blocks.0.distribution_coefficient=[0, '0.1 L/kg']",
        "blocks.0.bulk_density=2000",
        "fractures.retardation=[1, 5]",
        "boundaries.0.concentration=[{ value = 2, from = 1e5, until = 1e6 }, 1]",
    ]);
    let (job, times) = (job.run(&[]), [0.0, 1e5, 1e6, 3e6, 1e7, 3e7]);
    let pulse = times.map(|time| 2.0 * (TRACER.at(5.0, 0.0, time - 1e5) - TRACER.at(5.0, 0.0, time - 1e6)));
    assert!(gap(&job.column("P.plain_concentration"), &pulse) < 0.003);
    let sorbing = Column { capacities: [5e-3, 0.3], diffusivity: 4e-10 / 3.0, decay: LN_2 / 2e7, ..TRACER };
    assert!(
        gap(&job.column("P.sorbing_concentration"), &times.map(|time| sorbing.at(5.0, 0.0, time))) < 0.002
    );
    assert!(
        job.last("sorbing_decayed_m3") > 0.1 * job.last("sorbing_injected_m3")
            && job.last("plain_decayed_m3") == 0.0
    );
}

#[test]
fn a_decaying_plume_settles_to_its_exponential() {
    let text = std::fs::read_to_string(Job::new("tracer-column").case).unwrap();
    let line = "lines=[{ name = 'axis', from = [1, 0.5, 0.5], to = [9, 0.5, 0.5], points = 5 }]";
    let job = Job::written(text.split("[time]").next().unwrap())
        .set(&SLAB)
        .set(&["solute.decay=1e-7", EXACT, line])
        .run(&[]);
    let fall = Column { decay: 1e-7, ..TRACER }.falls(0.0)[0];
    near(
        &column(&job.out().join("axis.csv"), "concentration"),
        &[1.0, 3.0, 5.0, 7.0, 9.0].map(|x: f64| (-fall * x).exp()),
        1e-3,
    );
    near(&[job.last("solute_injected_m3_per_s")], &[TRACER.flux + TRACER.dispersion * fall], 1e-3);
}

#[test]
fn residence_times_have_the_moments_of_the_transform() {
    let pulse = [
        "boundaries.0.concentration={ value = 1, until = 1e6 }",
        "boundaries.0.inlet='flux'",
        "time.end=6e8",
    ];
    let job = Job::new("tracer-column")
        .set(&SLAB)
        .set(&pulse)
        .set(&[EXACT, "time.tolerance=3e-4", "grid.cells.0=100"])
        .run(&[]);
    // Danckwerts's closed vessel at the Peclet number 40, and the slabs' mean delay.
    let (mean, delay) = (20.0 * 0.101 / 1e-7, 0.1 * 0.1 / 12.0 / 1e-10);
    let variance = mean * mean * (2.0 / 40.0 - 2.0 / 1600.0) + 2.0 * mean * delay * 0.1 / 0.101;
    let found = ["recovery", "mean_residence_s", "residence_variance_s2"]
        .map(|end| job.last(&format!("x+.solute_{end}")));
    near(&found, &[1.0, mean, variance], 2e-3);
    near(&[job.last("solute_injected_m3")], &[0.1], 1e-9);
    // A resident concentration lags the flux by a dispersivity.
    near(&[job.last("P.solute_mean_arrival_s")], &[5e5 + 5.5 * 0.101 / 1e-7], 2e-3);
}
