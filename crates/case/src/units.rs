//! Units of measure: `"79.5 m3/d"` is a number, then units joined by spaces, `*`, `.` or `/`, each with an
//! optional power.

use std::fmt::Debug;

use crate::error::{nearest, shortened};

/// The powers of metre, kilogram, second, radian, kelvin and mole.
pub type Powers = [i32; 6];

/// What a quantity measures.
pub trait Dimension: Copy + Debug + Default + PartialEq {
    const POWERS: Powers;
    /// The unit of a bare number.
    const SI: &'static str;
    const NAME: &'static str;
    const EXAMPLE: &'static str;
}

macro_rules! dimensions {
    ($($kind:ident $powers:tt $si:literal $name:literal $example:literal;)*) => {$(
        #[derive(Clone, Copy, Debug, Default, PartialEq)]
        pub struct $kind;
        impl Dimension for $kind {
            const POWERS: Powers = $powers;
            const SI: &'static str = $si;
            const NAME: &'static str = $name;
            const EXAMPLE: &'static str = $example;
        }
    )*};
}
dimensions! {
    Pure [0, 0, 0, 0, 0, 0] "" "a plain number" "0.2 or \"20 %\"";
    Length [1, 0, 0, 0, 0, 0] "m" "a length" "\"2 m\" or \"6 ft\"";
    Area [2, 0, 0, 0, 0, 0] "m2" "a permeability" "\"50 mD\" or \"1e-14 m2\"";
    Volume [3, 0, 0, 0, 0, 0] "m3" "a volume" "\"1 m3\" or \"6 bbl\"";
    Transmissibility [3, 0, 0, 0, 0, 0] "m3" "a transmissibility" "\"100 mD m\" or \"0.85 cP m3/d/bar\"";
    PerArea [-2, 0, 0, 0, 0, 0] "1/m2" "an inverse area" "\"0.1 1/m2\"";
    Time [0, 0, 1, 0, 0, 0] "s" "a time" "\"30 d\" or \"2 h\"";
    Velocity [1, 0, -1, 0, 0, 0] "m/s" "a velocity" "\"0.1 m/d\"";
    Acceleration [1, 0, -2, 0, 0, 0] "m/s2" "an acceleration" "\"9.81 m/s2\"";
    Rate [3, 0, -1, 0, 0, 0] "m3/s" "a volume rate" "\"100 m3/d\" or \"600 bbl/d\"";
    Density [-3, 1, 0, 0, 0, 0] "kg/m3" "a density" "\"1000 kg/m3\"";
    SpecificVolume [3, -1, 0, 0, 0, 0] "m3/kg" "a volume per mass" "\"0.5 L/kg\"";
    Pressure [-1, 1, -2, 0, 0, 0] "Pa" "a pressure" "\"200 bar\" or \"3000 psi\"";
    Compressibility [1, -1, 2, 0, 0, 0] "1/Pa" "a compressibility" "\"4.5e-5 1/bar\"";
    Viscosity [-1, 1, -1, 0, 0, 0] "Pa s" "a viscosity" "\"2 cP\" or \"2e-3 Pa s\"";
    PerTime [0, 0, -1, 0, 0, 0] "1/s" "an inverse time" "\"1e-6 1/s\"";
    Friction [-2, 1, -1, 0, 0, 0] "Pa s/m" "a stress per velocity" "\"10 Pa s/m\"";
    Diffusivity [2, 0, -1, 0, 0, 0] "m2/s" "a diffusivity" "\"1e-9 m2/s\"";
    PerLength [-1, 0, 0, 0, 0, 0] "1/m" "a specific storage" "\"1e-5 1/m\"";
    WellStorage [4, -1, 2, 0, 0, 0] "m3/Pa" "a volume per pressure" "\"0.01 m3/bar\" or \"0.02 bbl/psi\"";
    Temperature [0, 0, 0, 0, 1, 0] "K" "a temperature" "\"350 K\" or \"77 degC\"";
    MolarMass [0, 1, 0, 0, 0, -1] "kg/mol" "a molar mass" "\"16 g/mol\"";
    Angle [0, 0, 0, 1, 0, 0] "rad" "an angle" "\"5 deg\"";
}

const DARCY: f64 = 9.869233e-13;
pub(crate) const FOOT: f64 = 0.3048;
pub(crate) const BARREL: f64 = 0.158_987_294_928;
const MASS: Powers = [0, 1, 0, 0, 0, 0];
const VOLUME: Powers = Volume::POWERS;
pub const DAY: f64 = 86400.0;
/// The most names in one unit.
const MOST_WORDS: usize = 8;

/// Spellings, the size in SI, and the dimension.
const UNITS: &[(&[&str], f64, Powers)] = &[
    (&["1", "-", "fraction", "frac"], 1.0, Pure::POWERS),
    (&["%", "percent"], 0.01, Pure::POWERS),
    (&["m", "metre", "metres", "meter", "meters"], 1.0, Length::POWERS),
    (&["km"], 1e3, Length::POWERS),
    (&["cm"], 1e-2, Length::POWERS),
    (&["mm"], 1e-3, Length::POWERS),
    (&["um", "µm", "μm"], 1e-6, Length::POWERS),
    (&["ft", "feet"], FOOT, Length::POWERS),
    (&["in"], FOOT / 12.0, Length::POWERS),
    (&["D", "darcy"], DARCY, Area::POWERS),
    (&["mD", "md"], 9.869233e-16, Area::POWERS),
    (&["uD", "µD", "μD"], 1e-6 * DARCY, Area::POWERS),
    (&["nD"], 1e-9 * DARCY, Area::POWERS),
    (&["L", "l"], 1e-3, VOLUME),
    (&["sm3", "Sm3", "rm3"], 1.0, VOLUME),
    (&["bbl", "stb", "STB", "rb"], BARREL, VOLUME),
    (&["s", "sec", "second", "seconds"], 1.0, Time::POWERS),
    (&["min", "mins", "minute", "minutes"], 60.0, Time::POWERS),
    (&["h", "hr", "hrs", "hour", "hours"], 3600.0, Time::POWERS),
    (&["d", "day", "days"], DAY, Time::POWERS),
    (&["yr", "year", "years"], 365.25 * DAY, Time::POWERS),
    (&["kg"], 1.0, MASS),
    (&["g"], 1e-3, MASS),
    (&["lb"], 0.453_592_37, MASS),
    (&["Pa"], 1.0, Pressure::POWERS),
    (&["mPa"], 1e-3, Pressure::POWERS),
    (&["kPa"], 1e3, Pressure::POWERS),
    (&["MPa"], 1e6, Pressure::POWERS),
    (&["GPa"], 1e9, Pressure::POWERS),
    (&["bar", "bars", "bara", "barsa"], 1e5, Pressure::POWERS),
    (&["atm"], 101_325.0, Pressure::POWERS),
    (&["psi", "psia"], 6_894.757_293_168, Pressure::POWERS),
    (&["P"], 0.1, Viscosity::POWERS),
    (&["cP", "cp"], 1e-3, Viscosity::POWERS),
    (&["K"], 1.0, Temperature::POWERS),
    (&["mol"], 1.0, [0, 0, 0, 0, 0, 1]),
    (&["kmol"], 1e3, [0, 0, 0, 0, 0, 1]),
    (&["scf"], FOOT * FOOT * FOOT, VOLUME),
    (&["Mscf"], 1e3 * FOOT * FOOT * FOOT, VOLUME),
    (&["rad"], 1.0, Angle::POWERS),
    (&["deg", "°"], std::f64::consts::PI / 180.0, Angle::POWERS),
];

fn spellings() -> impl Iterator<Item = &'static str> {
    UNITS.iter().flat_map(|unit| unit.0.iter().copied())
}

/// The size in SI of a unit that must measure `D`.
pub fn factor<D: Dimension>(unit: &str) -> Result<f64, String> {
    let size = factor_of(unit, D::POWERS).or_else(|cause| respelt(unit, D::POWERS).map(Some).ok_or(cause))?;
    size.ok_or_else(|| {
        format!("`{}` is not a unit of {}; write it like {}", shortened(unit), D::NAME, D::EXAMPLE)
    })
}

/// As [`factor`] but in the right letter case only, and `None` if the unit has other powers.
pub(crate) fn factor_of(unit: &str, wanted: Powers) -> Result<Option<f64>, String> {
    Ok(sizes(unit, wanted, |known, name| known == name)?.pop())
}

/// The only size of the given powers that `unit` can have in any letter case. `MPA` has two.
pub(crate) fn respelt(unit: &str, wanted: Powers) -> Option<f64> {
    // Whoever writes `Mm` may mean megametres.
    let sizes = sizes(unit, wanted, |known, name| known.eq_ignore_ascii_case(name) && name != "Mm").ok()?;
    sizes.first().copied().filter(|first| sizes.iter().all(|size| size == first))
}

/// Whether it is a unit of anything, in any letter case.
pub(crate) fn is_known(unit: &str) -> bool {
    readings(unit, str::eq_ignore_ascii_case).is_ok()
}

fn sizes(unit: &str, wanted: Powers, is_spelt: fn(&str, &str) -> bool) -> Result<Vec<f64>, String> {
    let fitting = readings(unit, is_spelt)?.into_iter().filter(|reading| reading.1 == wanted);
    Ok(fitting.map(|reading| reading.0).filter(|size| size.is_normal()).collect())
}

/// The size and the powers of each way to read a unit.
pub(crate) fn readings(unit: &str, is_spelt: fn(&str, &str) -> bool) -> Result<Vec<(f64, Powers)>, String> {
    let plain = unit.replace('²', "2").replace('³', "3").replace('¹', "1").replace(['⁻', '−'], "-");
    let words = plain.split('/').enumerate().flat_map(|(index, group)| {
        let words = group.split(|letter: char| letter.is_whitespace() || "*.·⋅()".contains(letter));
        words.filter(|word| !word.is_empty()).map(move |word| (word, if index == 0 { 1 } else { -1 }))
    });
    let named = |name: &str| -> Vec<_> {
        UNITS.iter().filter(|unit| unit.0.iter().any(|known| is_spelt(known, name))).collect()
    };
    let mut readings = vec![(1.0, [0; 6])];
    for (count, (word, sign)) in words.enumerate() {
        if count == MOST_WORDS {
            return Err(format!("`{}` has more parts than the limit of {MOST_WORDS}", shortened(unit)));
        }
        let name = word.trim_end_matches(|letter: char| letter.is_ascii_digit() || "-^".contains(letter));
        let (known, power) = match (named(word), word[name.len()..].trim_start_matches('^')) {
            (whole, _) if !whole.is_empty() => (whole, Some(1)),
            (_, digits) => (named(name), digits.parse::<i8>().ok()),
        };
        let Some(power) = power.filter(|_| !known.is_empty()).map(|power| sign * i32::from(power)) else {
            return Err(unknown(word, name));
        };
        let times = |(size, powers): (f64, Powers), factor: f64, own: Powers| {
            let size = if power > 0 { size * factor.powi(power) } else { size / factor.powi(-power) };
            (size, std::array::from_fn(|base| powers[base] + power * own[base]))
        };
        readings = readings
            .iter()
            .flat_map(|&reading| known.iter().map(move |unit| times(reading, unit.1, unit.2)))
            .collect();
    }
    Ok(readings)
}

fn unknown(word: &str, name: &str) -> String {
    let advice = if ["psig", "barg"].contains(&word.to_lowercase().as_str()) {
        "pressures are absolute: add that of the atmosphere".into()
    } else if name.is_empty() {
        "write the number without separators".into()
    } else {
        format!("did you mean `{}`?", nearest(name, spellings()).unwrap_or_default())
    };
    format!("unknown unit `{}`; {advice}", shortened(word))
}

/// The value in SI of a number followed by its unit.
pub fn quantity<D: Dimension>(text: &str) -> Result<f64, String> {
    with_unit::<D>(text).map(|found| found.0)
}

/// The same, and the unit as it was written.
pub(crate) fn with_unit<D: Dimension>(text: &str) -> Result<(f64, &str), String> {
    let text = text.trim();
    let after = |letters: &str| {
        let is_numeric = |letter: char| letter.is_ascii_digit() || letters.contains(letter);
        split_quantity::<D>(text, text.find(|letter| !is_numeric(letter)).unwrap_or(text.len()))
    };
    // `1D` is a darcy and `2d-1` is 2 a day, so a Fortran exponent is the second reading.
    after("+-−.eE").or_else(|cause| after("+-−.dD").map_err(|_| cause))
}

fn split_quantity<D: Dimension>(text: &str, digits: usize) -> Result<(f64, &str), String> {
    let ((number, unit), shown) = (text.split_at(digits), shortened(text));
    let Some(number) = crate::text::number(number) else {
        return Err(format!("`{shown}` does not start with a number; write {} like {}", D::NAME, D::EXAMPLE));
    };
    if unit.starts_with(',') {
        return Err(format!(
            "`{shown}` has a comma; write the number with a decimal point and no separators"
        ));
    }
    if unit.is_empty() && D::POWERS != Pure::POWERS {
        return Err(format!(
            "`{shown}` has no unit; write {} like {}, or as a bare number in SI",
            D::NAME,
            D::EXAMPLE
        ));
    }
    let value = match (unit.trim(), D::POWERS == Temperature::POWERS) {
        ("degC" | "°C", true) => number + 273.15,
        ("degF" | "°F", true) => (number + 459.67) / 1.8,
        (unit, _) => number * factor::<D>(unit)?,
    };
    if value.is_finite() { Ok((value, unit.trim())) } else { Err(format!("`{shown}` is too large")) }
}
