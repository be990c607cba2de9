//! Reads the numbers and quantities of options.

use fissura_case::units::{self, Dimension, Time};

/// A number in SI, or with a unit.
pub(crate) fn quantity<D: Dimension>(text: &str) -> Result<f64, String> {
    Some(text.parse().or_else(|_| units::quantity::<D>(text))?)
        .filter(|value| value.is_finite())
        .ok_or("it must be finite".into())
}

pub(crate) fn amount<D: Dimension>(text: &str) -> Result<f64, String> {
    Some(quantity::<D>(text)?)
        .filter(|value| (1e-30..1e30).contains(value))
        .ok_or("it must be above zero, and between 1e-30 and 1e30 in SI".into())
}

pub(crate) fn positive(text: &str) -> Result<f64, String> {
    text.parse()
        .ok()
        .filter(|value: &f64| *value > 0.0 && value.is_finite())
        .ok_or("write a number above zero".into())
}

/// Seconds, or a number with a unit of time.
pub(crate) fn duration(text: &str) -> Result<f64, String> {
    let seconds = text.parse().or_else(|_| units::quantity::<Time>(text))?;
    if seconds > 0.0 && f64::is_finite(seconds) {
        Ok(seconds)
    } else {
        Err("the time must be above zero".into())
    }
}

/// A number with M, G or T, in powers of 1024 as SLURM reads them.
pub(crate) fn bytes(text: &str) -> Result<f64, String> {
    let upper = text.to_uppercase();
    let plain = upper.trim_end_matches('B').trim_end_matches('I');
    let size = [('M', 2), ('G', 3), ('T', 4)].into_iter().find_map(|(suffix, power)| {
        Some(plain.strip_suffix(suffix)?.trim().parse::<f64>().ok()? * 1024_f64.powi(power))
    });
    size.filter(|size| *size > 0.0 && size.is_finite()).ok_or("write a size such as 512M, 256G or 2T".into())
}
