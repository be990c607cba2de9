//! Checks of a continuum's rock types and their saturation curves.

use crate::resolve::common::{Checked, absent, entries, law_keys, within};
use crate::schema::{CurveLaw, Curves, Law};
use crate::units::Compressibility;
use crate::{Case, OneOrMany, Quantity};

const MOST_ROCK_TYPES: usize = 10_000;

/// `has_types` says whether the table has the key `rock_type`.
pub(super) fn rock_types(
    case: &Case,
    table: &str,
    (given, rates): (&OneOrMany<Curves>, &OneOrMany<Quantity<Compressibility>>),
    has_types: bool,
) -> Checked {
    let (key, count) = (format!("{table}.curves"), given.as_slice().len());
    if let OneOrMany::Many(each) = rates {
        entries(case, &format!("{table}.compressibility"), each.len(), count, count)
            .map_err(|error| error.help("give one value, or one for each entry of `curves`"))?;
    }
    rates.as_slice().iter().try_for_each(|rate| super::compressibility(case, table, rate.si))?;
    match given {
        OneOrMany::One(one) => curves(case, &key, one),
        OneOrMany::Many(all) if all.len() > 1 && !has_types => {
            Err(case.error(&key, "several curves need `rock_type` to say which cell has which"))
        }
        OneOrMany::Many(all) => {
            entries(case, &key, all.len(), 1, MOST_ROCK_TYPES)?;
            all.iter().enumerate().try_for_each(|(index, one)| curves(case, &format!("{key}.{index}"), one))
        }
    }
}

pub(super) fn curves(case: &Case, table: &str, curves: &Curves) -> Checked {
    let Curves::Law(given) = curves else { return Ok(()) };
    let CurveLaw { law, residual_water, residual_oil, .. } = **given;
    let key = |end: &str| format!("{table}.{end}");
    within(case, &key("residual_water"), residual_water.si, 0.0, 0.99, "")?;
    within(case, &key("residual_oil"), residual_oil.si, 0.0, 0.99 - residual_water.si, "")?;
    let residuals = [("residual_water", residual_water.si > 0.0), ("residual_oil", residual_oil.si > 0.0)];
    absent(case, table, if law == Law::Table { &residuals } else { &[] }, "does not belong to this `law`")?;

    let pressure = |given: Option<crate::Quantity<_>>| given.map(|pressure| pressure.si);
    let text = |given: &Option<String>| given.as_ref().map(|_| 0.0);
    let (scaled, corey, brooks, formulas) = (
        &[Law::Corey, Law::BrooksCorey, Law::VanGenuchten][..],
        &[Law::Corey][..],
        &[Law::BrooksCorey][..],
        &[Law::Formulas][..],
    );
    let keys = [
        ("krw_max", given.krw_max, scaled, false, 1e-6, 2.0),
        ("kro_max", given.kro_max, scaled, false, 1e-6, 2.0),
        ("water_exponent", given.water_exponent, corey, true, 0.5, 20.0),
        ("oil_exponent", given.oil_exponent, corey, true, 0.5, 20.0),
        ("pc_max", pressure(given.pc_max), corey, false, pressure(given.pc_min).unwrap_or(0.0), 1e10),
        ("pc_min", pressure(given.pc_min), corey, false, -1e10, pressure(given.pc_max).unwrap_or(0.0)),
        ("pc_exponent", given.pc_exponent, corey, false, 0.1, 20.0),
        (
            "entry_pressure",
            pressure(given.entry_pressure),
            &[Law::BrooksCorey, Law::VanGenuchten],
            true,
            0.0,
            1e10,
        ),
        ("lambda", given.lambda, brooks, true, 0.2, 100.0),
        ("n", given.n, &[Law::VanGenuchten], true, 1.1, 20.0),
        ("krw", text(&given.krw), formulas, true, 0.0, 0.0),
        ("kro", text(&given.kro), formulas, true, 0.0, 0.0),
        ("pc", text(&given.pc), formulas, false, 0.0, 0.0),
        ("rows", given.rows.as_ref().map(|_| 0.0), &[Law::Table], true, 0.0, 0.0),
    ];
    law_keys(case, table, law, &keys)
}
