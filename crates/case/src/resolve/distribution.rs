//! Checks of a distribution of block sizes.

use super::common::{Checked, LawKey, entries, law_keys, within};
use crate::Origins;
use crate::schema::{Distribution, SizeLaw};

pub(super) fn check(case: &Origins, table: &str, given: &Distribution) -> Checked {
    use SizeLaw::{Discrete, Exponential, Linear, LogNormal, Normal};
    let key = |end: &str| format!("{table}.distribution.{end}");
    let (listed, steepest) =
        (|list: &Option<Vec<f64>>| list.as_ref().map(|_| 0.0), 2.0 / (1.0 - given.smallest()).powi(2));
    let keys: [LawKey<SizeLaw>; 8] = [
        ("smallest", given.smallest, &[Exponential, Normal, Linear, LogNormal], false, 1e-4, 0.999),
        (
            "points",
            given.points.map(|points| points as f64),
            &[Exponential, Normal, Linear, LogNormal],
            false,
            1.0,
            1000.0,
        ),
        ("sizes", listed(&given.sizes), &[Discrete], true, 0.0, 0.0),
        ("shares", listed(&given.shares), &[Discrete], true, 0.0, 0.0),
        ("rate", given.rate, &[Exponential], true, -500.0, 500.0),
        ("slope", given.slope, &[Linear], true, -steepest, steepest),
        ("mean", given.mean, &[Normal, LogNormal], true, -20.0, 20.0),
        ("deviation", given.deviation, &[Normal, LogNormal], true, 1e-3, 1e3),
    ];
    law_keys(case, &format!("{table}.distribution"), given.law, &keys)?;
    if let (Some(sizes), Some(shares)) = (&given.sizes, &given.shares) {
        entries(case, &key("sizes"), sizes.len(), 1, 64)?;
        entries(case, &key("shares"), shares.len(), sizes.len(), sizes.len())?;
        let help = "sizes here are shares of the family's `size`";
        sizes.iter().try_for_each(|&size| {
            within(case, &key("sizes"), size, 1e-4, 1.0, "").map_err(|error| error.help(help))
        })?;
        shares.iter().try_for_each(|&share| within(case, &key("shares"), share, 1e-12, 1e12, ""))?;
    }
    if given.samples().iter().any(|sample| sample.1.is_nan()) {
        return Err(case
            .error(&key("mean"), "puts no block between `smallest` and 1")
            .help("sizes here are shares of the family's `size`"));
    }
    Ok(())
}
