//! Pressure, potential and the amount stored. Amounts are volumes at the reference density.

use std::rc::Rc;

use crate::GasTable;

#[derive(Clone, Debug)]
pub enum Law {
    /// `b = exp(compressibility (p - reference))`, so that `b = 1 + compressibility u`.
    Liquid {
        compressibility: f64,
    },
    /// `b = p / standard`, so that `u = p^2 / (2 standard)`.
    IdealGas {
        standard: f64,
    },
    RealGas(Rc<GasTable>),
}

#[derive(Clone, Debug)]
pub struct Fluid {
    pub law: Law,
    /// Where b is 1 (kg/m3).
    pub density: f64,
    /// `mu_0`
    pub viscosity: f64,
    /// The pressure at which porosities hold, and a liquid has its density.
    pub reference: f64,
}

/// Some rock, at the reference pressure.
#[derive(Clone, Copy, Debug, Default)]
pub struct Storage {
    /// m3
    pub pores: f64,
    /// The rise of its pores with the pressure (m3/Pa). For a liquid, the fluid's own compression is included.
    pub capacity: f64,
}

impl Storage {
    /// That of so many times as much rock.
    pub fn times(self, factor: f64) -> Self {
        Self { pores: factor * self.pores, capacity: factor * self.capacity }
    }
}

impl Fluid {
    pub fn is_liquid(&self) -> bool {
        matches!(self.law, Law::Liquid { .. })
    }

    /// Not a number where the law does not reach.
    pub fn potential(&self, pressure: f64) -> f64 {
        match &self.law {
            Law::Liquid { compressibility: 0.0 } => pressure - self.reference,
            Law::Liquid { compressibility } => {
                (compressibility * (pressure - self.reference)).exp_m1() / compressibility
            }
            Law::IdealGas { standard } if pressure >= 0.0 => pressure * pressure / (2.0 * standard),
            Law::IdealGas { .. } => f64::NAN,
            Law::RealGas(table) => table.potential(pressure),
        }
    }

    pub fn pressure(&self, potential: f64) -> f64 {
        match &self.law {
            Law::Liquid { compressibility: 0.0 } => self.reference + potential,
            Law::Liquid { compressibility } => {
                self.reference + (compressibility * potential).ln_1p() / compressibility
            }
            _ => self.gas(potential)[0],
        }
    }

    /// The pressure, b, and their derivatives by the potential.
    fn gas(&self, potential: f64) -> [f64; 4] {
        match &self.law {
            Law::IdealGas { standard } => {
                let pressure = (2.0 * standard * potential).sqrt();
                [pressure, pressure / standard, standard / pressure, 1.0 / pressure]
            }
            Law::RealGas(table) => table.at(potential),
            Law::Liquid { .. } => unreachable!("a liquid has its own formulas"),
        }
    }

    /// The potentials between which the law holds.
    pub fn range(&self) -> [f64; 2] {
        match &self.law {
            Law::Liquid { compressibility } => {
                [(-1.0_f64).exp_m1() / compressibility, 1.0_f64.exp_m1() / compressibility]
            }
            Law::IdealGas { .. } => [0.0, f64::INFINITY],
            Law::RealGas(table) => [0.0, table.highest()],
        }
    }

    /// b. The weight of a column between two points is `density g` times the product of [`Fluid::heaviness`].
    pub fn expansion(&self, potential: f64) -> f64 {
        match self.law {
            Law::Liquid { compressibility } => 1.0 + compressibility * potential,
            _ => self.gas(potential)[1],
        }
    }

    /// The root of `b du/dp`.
    pub fn heaviness(&self, potential: f64) -> f64 {
        if self.is_liquid() {
            return self.expansion(potential);
        }
        let [_, expansion, by_potential, _] = self.gas(potential);
        (expansion / by_potential).sqrt()
    }

    /// What some rock holds, and the derivative by the potential.
    #[inline]
    pub fn amount(&self, Storage { pores, capacity }: Storage, potential: f64) -> [f64; 2] {
        if self.is_liquid() {
            return [pores + capacity * potential, capacity];
        }
        let [pressure, expansion, pressure_slope, expansion_slope] = self.gas(potential);
        let room = pores + capacity * (pressure - self.reference);
        [room * expansion, room * expansion_slope + capacity * pressure_slope * expansion]
    }

    /// The rise of the amount from one potential to another, without the rounding of a liquid's large constant.
    #[inline]
    pub fn gain(&self, storage: Storage, from: f64, to: f64) -> [f64; 2] {
        if self.is_liquid() {
            return [storage.capacity * (to - from), storage.capacity];
        }
        let [amount, slope] = self.amount(storage, to);
        [amount - self.amount(storage, from)[0], slope]
    }

    /// The potential in a column at rest, `fall` (gravity times depth) below a given one.
    pub fn hydrostatic(&self, potential: f64, fall: f64) -> f64 {
        if let Law::Liquid { compressibility } = self.law {
            let (weight, top) = (self.density * fall, self.expansion(potential));
            return potential + weight * top * top / (1.0 - compressibility * weight * top);
        }
        // By the midpoint rule; a gas column's weight changes little.
        let rise = |potential: f64| self.density * fall / 32.0 * self.heaviness(potential).powi(2);
        (0..32)
            .take_while(|_| fall != 0.0)
            .fold(potential, |potential, _| potential + rise(potential + 0.5 * rise(potential)))
    }

    /// A Newton update that leaves a gas some pressure.
    pub fn updated(&self, potential: f64, change: f64) -> f64 {
        if self.is_liquid() { potential + change } else { (potential + change).max(0.05 * potential) }
    }
}
