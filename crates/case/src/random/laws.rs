//! The value of a checked input below which a share of its law lies, and that value as a case has it.

use toml::Value;

use super::Amount;
use super::special::{beta_below, inverse, normal_below};
use crate::schema::ensemble::{Input, Law};

/// A field's seed is a whole number up to this, which a formula holds exactly.
const SEEDS: f64 = (1_u64 << 48) as f64;

pub(super) fn si(amount: &Option<Amount>) -> Option<f64> {
    amount.as_ref().map(|amount| amount.si)
}

/// One of a discrete law's values, if it is a quantity.
pub(super) fn number(value: &Value) -> Option<f64> {
    let whole = || value.as_integer().map(|whole| whole as f64);
    let number = value.as_float().or_else(whole).or_else(|| Some(Amount::parse(value.as_str()?).ok()?.si));
    number.filter(|number| number.is_finite())
}

impl Input {
    /// The value of a normal or log-normal law at so many deviations.
    fn spread(&self, deviations: f64) -> f64 {
        let change = si(&self.deviation).unwrap_or_default() * deviations;
        si(&self.median).map_or(si(&self.mean).unwrap_or_default() + change, |median| median * change.exp())
    }

    /// The shares of such a law that lie below `low` and below `high`.
    pub(super) fn cut(&self) -> [f64; 2] {
        let below = |value: f64| {
            let change =
                si(&self.median).map_or(value - self.spread(0.0), |median| (value.max(0.0) / median).ln());
            normal_below(change / si(&self.deviation).unwrap_or(1.0))
        };
        [si(&self.low).map_or(0.0, below), si(&self.high).map_or(1.0, below)]
    }

    /// In SI. Of a discrete law it is the place of the value, and of a field the seed.
    pub(super) fn quantile(&self, share: f64) -> f64 {
        let [low, high] = [si(&self.low).unwrap_or(0.0), si(&self.high).unwrap_or(1.0)];
        match self.law {
            _ if self.is_field() => (share * SEEDS).ceil(),
            Law::Uniform => low + share * (high - low),
            Law::LogUniform => low * (high / low).powf(share),
            Law::Triangular => match si(&self.mode).unwrap_or(low) {
                mode if share * (high - low) < mode - low => {
                    low + (share * (high - low) * (mode - low)).sqrt()
                }
                mode => high - ((1.0 - share) * (high - low) * (high - mode)).sqrt(),
            },
            Law::Beta => {
                low + (high - low)
                    * inverse(
                        |value| beta_below([self.alpha, self.beta].map(|shape| shape.unwrap_or(1.0)), value),
                        [0.0, 1.0],
                        share,
                    )
            }
            Law::Normal | Law::LogNormal => {
                let [first, last] = self.cut();
                self.bounded(self.spread(inverse(normal_below, [-9.0, 9.0], first + share * (last - first))))
            }
            Law::Discrete => {
                let weights =
                    self.weights.clone().unwrap_or(vec![1.0; self.values.as_ref().map_or(1, Vec::len)]);
                let mut left = share * weights.iter().sum::<f64>();
                let is_reached = |weight: &f64| {
                    left -= weight;
                    left < 0.0
                };
                weights.iter().position(is_reached).unwrap_or(weights.len() - 1) as f64
            }
        }
    }

    fn bounded(&self, value: f64) -> f64 {
        value.max(si(&self.low).unwrap_or(f64::MIN)).min(si(&self.high).unwrap_or(f64::MAX))
    }

    /// The draw of the central case. A field's seed of 0 stands for its median everywhere.
    pub(super) fn central(&self) -> f64 {
        if self.is_field() { 0.0 } else { self.quantile(0.5) }
    }

    /// What results show of a draw: the value in SI, a field's seed, or from 1 the place of a choice that is no
    /// quantity.
    pub fn shown(&self, draw: f64) -> f64 {
        match &self.values {
            Some(values) if values.iter().all(|value| number(value).is_some()) => {
                number(&values[draw as usize]).unwrap_or(draw)
            }
            Some(_) => draw + 1.0,
            None => draw,
        }
    }

    /// A draw as a part of a formula.
    pub(super) fn term(&self, draw: f64) -> String {
        let Some(lengths) = self.correlation_length.as_ref().map(|lengths| lengths.as_slice()) else {
            return format!("({:e})", self.shown(draw));
        };
        let [x, y, z] = [0, 1, 2].map(|axis| lengths[axis.min(lengths.len() - 1)].si);
        let (function, deviation) =
            (self.covariance.unwrap_or_default().function(), si(&self.deviation).unwrap_or_default());
        let change = match draw {
            0.0 => "0".into(),
            seed => format!("{deviation:e} * {function}({seed}, x / {x:e}, y / {y:e}, z / {z:e})"),
        };
        let term = match self.law {
            Law::Normal => format!("({:e} + {change})", self.spread(0.0)),
            _ => format!("({:e} * exp({change}))", self.spread(0.0)),
        };
        let bounds = [("max", si(&self.low)), ("min", si(&self.high))];
        bounds.into_iter().fold(term, |term, (side, bound)| {
            bound.map_or(term.clone(), |bound| format!("{side}({bound:e}, {term})"))
        })
    }

    /// A draw as the value of a key, in the unit of the law's parameters.
    pub(super) fn value(&self, draw: f64) -> Value {
        if let Some(values) = &self.values {
            return values[draw as usize].clone();
        } else if self.is_field() && draw != 0.0 {
            return toml::Table::from_iter([("formula".into(), self.term(draw).into())]).into();
        }
        let value = if self.is_field() { self.bounded(self.spread(0.0)) } else { draw };
        let unit = self.amounts().find_map(|(_, amount)| amount.unit.as_ref());
        unit.map_or(value.into(), |unit| format!("{:e} {}", value / unit.size, unit.spelling).into())
    }
}
