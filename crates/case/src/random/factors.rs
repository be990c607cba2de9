//! The functions of the inputs that a case's coefficients are linear in, for the separation of variables.

use super::{Ensemble, formulas, substituted};
use crate::{Formula, InputError};

/// The keys of single-phase flow that are coefficients or data. The others shape the mesh, the steps or the results.
const COEFFICIENTS: [&str; 17] = [
    "permeability",
    "conductivity",
    "porosity",
    "compressibility",
    "specific_storage",
    "source",
    "coefficient",
    "shape_factor",
    "fraction",
    "size",
    "aperture",
    "pressure",
    "block_pressure",
    "initial_pressure",
    "head",
    "flux",
    "viscosity",
];
const TABLES: [&str; 7] = ["rock", "fractures", "blocks", "exchanges", "network", "boundaries", "initial"];

enum Factor {
    /// Of an input.
    Power(usize, i32),
    /// 1 if an input has this draw, and otherwise 0.
    Choice(usize, f64),
    /// Of the variables of a field and then the inputs.
    Formula(Formula),
}

impl Ensemble {
    fn coefficient(&self, key: &str, place: &str) -> Result<(), InputError> {
        let (key, mut names) = (key.to_lowercase(), key.split('.').map(str::to_lowercase));
        let is_table = names.next().is_some_and(|table| TABLES.contains(&&table[..]));
        if key == "fluid.viscosity" || is_table && names.any(|name| COEFFICIENTS.contains(&&name[..])) {
            return Ok(());
        }
        let cause = "only the rock's coefficients, the sources, the boundaries' values, the start and the viscosity can be separated";
        Err(self.error(place, cause).help("take method = \"monte-carlo\""))
    }

    fn factors(&self) -> Result<Vec<Factor>, InputError> {
        let (mut factors, help) = (Vec::new(), "take method = \"monte-carlo\"");
        for (index, input) in self.inputs().iter().enumerate() {
            if input.is_field() {
                return Err(self
                    .error(
                        &format!("random.{index}.correlation_length"),
                        "a random field cannot be separated",
                    )
                    .help(help));
            }
            for key in input.keys() {
                self.coefficient(key, &format!("random.{index}.key"))?;
                let powers: &[i32] = match key.split('.').rfind(|name| COEFFICIENTS.contains(name)) {
                    Some("viscosity") => &[-1],
                    Some("size") => &[-2],
                    // A fracture's permeability may follow from it by the cubic law.
                    Some("aperture") => &[1, 3],
                    _ => &[1],
                };
                match &input.values {
                    Some(values) => {
                        factors.extend((0..values.len()).map(|choice| Factor::Choice(index, choice as f64)))
                    }
                    None => factors.extend(powers.iter().map(|&power| Factor::Power(index, power))),
                }
            }
        }
        let names: Vec<String> = self
            .inputs()
            .iter()
            .map(|input| input.name.as_deref().unwrap_or_default().to_lowercase())
            .collect();
        let variables: Vec<&str> =
            Formula::FIELD.iter().copied().chain(names.iter().map(String::as_str)).collect();
        let mut found = Vec::new();
        formulas("", &mut self.document.root.clone(), &mut |key, text| {
            found.push((key.to_owned(), text.clone()))
        });
        for (key, text) in found
            .iter()
            .filter(|(_, text)| substituted(text, |word| self.named(word).map(|_| String::new())) != *text)
        {
            self.coefficient(key, key)?;
            let formula = Formula::parse(text, &variables).map_err(|cause| self.error(key, cause))?;
            let products = formula.separated_by(|variable| variable >= Formula::FIELD.len()).ok_or_else(|| {
                self.error(key, "is no sum of up to 32 products of a function of the inputs and one of space and time").help(help)
            })?;
            factors.extend(products.into_iter().map(|[_, factor]| Factor::Formula(factor)));
        }
        Ok(factors)
    }

    /// The factors at each of some draws. The equations may also have their products.
    pub fn factors_at(&self, points: &[Vec<f64>]) -> Result<Vec<Vec<f64>>, InputError> {
        let factors = self.factors()?;
        if factors.len() > 1000 {
            return Err(self.error("random", "more than 1000 factors cannot be separated"));
        }
        let at = |draws: &Vec<f64>| {
            let inputs = self.inputs().iter().zip(draws).map(|(input, &draw)| input.shown(draw));
            let variables: Vec<f64> = Formula::FIELD.iter().map(|_| 0.0).chain(inputs).collect();
            let value = |factor: &Factor| match factor {
                Factor::Power(input, power) => draws[*input].powi(*power),
                Factor::Choice(input, choice) => f64::from(draws[*input] == *choice),
                Factor::Formula(formula) => formula.evaluate(&variables),
            };
            factors.iter().map(value).collect()
        };
        Ok(points.iter().map(at).collect())
    }
}
