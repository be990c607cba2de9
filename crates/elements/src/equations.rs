//! The equations within a [`Span`]. A liquid's are projected once, so that a step costs nothing that grows with
//! the mesh unless the data change in time. A gas's are evaluated on the mesh, with each function of its pressure
//! interpolated between the nodes, so no matrix is ever assembled again. Every method is collective.

use std::rc::Rc;

use fissura_algebra::{add_scaled, zip_with};
use fissura_parallel::Failure;
use fissura_petsc::Sparse;

use crate::Discrete;
use crate::law::Quantity;
use crate::span::Span;
use crate::wells::Tap;

/// The terms of the equations at some values. The first two have the span's rows and then the accounts.
#[derive(Clone, Default)]
pub(crate) struct Terms {
    /// What is stored (m3), and what flows out, as if the wells' potentials were zero (m3/s).
    pub content: Vec<f64>,
    pub outflow: Vec<f64>,
    /// What would then flow into each well.
    pub inflows: Vec<f64>,
    /// Of a gas: the derivative of each part's quantity at each unknown.
    slopes: Vec<Vec<f64>>,
}

/// What is given at one time.
pub(crate) struct Data {
    pub lift: Vec<f64>,
    /// A liquid's terms at the lift. For a gas they hold the load alone.
    terms: Terms,
}

/// A liquid's mass or stiffness: between the span's functions, and from those to each account.
struct Projected<'a> {
    matrix: Sparse<'a>,
    accounts: Vec<Tap>,
}

pub(crate) struct Equations<'a> {
    discrete: Rc<Discrete<'a>>,
    pub span: Span<'a>,
    liquid: Option<[Projected<'a>; 2]>,
    /// Each well's indices, tested with the span's functions.
    pub taps: Vec<Tap>,
    lasting: Option<Rc<Data>>,
}

fn sparse(values: Vec<f64>) -> Tap {
    values.into_iter().enumerate().filter(|entry| entry.1 != 0.0).collect()
}

impl<'a> Discrete<'a> {
    /// The parts of a gas's equations: a matrix, what it multiplies, and whether that gives a content. The first
    /// is that of the potential.
    fn parts(&self) -> impl Iterator<Item = (&Sparse<'a>, Quantity, bool)> {
        let all = [
            (Some(&self.stiffness), Quantity::Potential, false),
            (Some(&self.mass), Quantity::Density, true),
            (self.swelling.as_ref(), Quantity::Swelling, true),
            (self.diffusion.as_ref(), Quantity::Density, false),
        ];
        all.into_iter().filter_map(|(matrix, quantity, is_stored)| Some((matrix?, quantity, is_stored)))
    }

    /// What each owned unknown's row holds (m3). A liquid's lacks its pores.
    pub(crate) fn content(&self, values: &[f64]) -> Result<Vec<f64>, Failure> {
        if self.law.fluid.is_liquid() {
            return Ok(self.mass.times(values)?);
        }
        let mut content = vec![0.0; values.len()];
        for (matrix, quantity, _) in self.parts().filter(|part| part.2) {
            let own: Vec<f64> = values.iter().map(|&value| self.law.of_gas(quantity, value)[0]).collect();
            add_scaled(&mut content, 1.0, &matrix.times(&own)?);
        }
        Ok(content)
    }

    /// The weighted sum of some values for each tap.
    pub(crate) fn read(&self, taps: &[Tap], values: &[f64]) -> Vec<f64> {
        let sums = taps.iter().map(|tap| tap.iter().map(|&(at, weight)| weight * values[at]).sum());
        if taps.is_empty() { Vec::new() } else { self.layout.world.sum_each(&sums.collect::<Vec<f64>>()) }
    }
}

impl<'a> Equations<'a> {
    pub(crate) fn new(discrete: Rc<Discrete<'a>>, span: Span<'a>) -> Result<Self, Failure> {
        let dense = |tap: &mut dyn Iterator<Item = (usize, f64)>| {
            let mut values = vec![0.0; discrete.initial.len()];
            tap.for_each(|(unknown, weight)| values[unknown] = weight);
            values
        };
        let project = |matrix: &Sparse<'a>| {
            let account = |account: usize| {
                let mut held =
                    discrete.held.iter().filter(|entry| entry.1 == account).map(|entry| (entry.0, 1.0));
                Ok(sparse(span.test(&matrix.times(&dense(&mut held))?)?))
            };
            let accounts = (0..=discrete.case.description.boundaries.len()).map(account);
            Ok::<_, Failure>(Projected {
                accounts: accounts.collect::<Result<_, Failure>>()?,
                matrix: span.project(matrix)?,
            })
        };
        let liquid = match discrete.law.fluid.is_liquid() {
            true => Some([project(&discrete.mass)?, project(&discrete.stiffness)?]),
            false => None,
        };
        let taps = discrete.taps.iter().map(|tap| span.test(&dense(&mut tap.iter().copied())).map(sparse));
        let mut equations =
            Self { taps: taps.collect::<Result<_, _>>()?, liquid, lasting: None, span, discrete };
        equations.lasting =
            (!equations.discrete.changes_in_time()).then(|| equations.data(0.0)).transpose()?;
        Ok(equations)
    }

    pub(crate) fn is_liquid(&self) -> bool {
        self.liquid.is_some()
    }

    /// The span's rows of a fine vector, and then the accounts'.
    pub(crate) fn rows(&self, fine: &[f64]) -> Result<Vec<f64>, Failure> {
        Ok([self.span.test(fine)?, self.discrete.booked(fine)].concat())
    }

    pub(crate) fn data(&self, time: f64) -> Result<Rc<Data>, Failure> {
        if let Some(lasting) = &self.lasting {
            return Ok(lasting.clone());
        }
        let discrete = &self.discrete;
        let (lift, (load, supplied)) = (self.span.lift(discrete, time)?, discrete.loads.at(time)?);
        let shown = if self.is_liquid() { &lift } else { &vec![0.0; lift.len()] };
        let mut terms = Terms {
            content: self.rows(&discrete.mass.times(shown)?)?,
            outflow: self
                .rows(&zip_with(&discrete.stiffness.times(shown)?, &load, |flow, load| flow - load))?,
            inflows: discrete.read(&discrete.taps, shown),
            slopes: Vec::new(),
        };
        // So that an account's row is its inflow, be that through nodes that it holds or by a load.
        let first = terms.outflow.len() - supplied.len();
        add_scaled(&mut terms.outflow[first..], 1.0, &supplied);
        Ok(Rc::new(Data { lift, terms }))
    }

    /// Some are not numbers if a gas's law does not hold.
    pub(crate) fn terms(&self, data: &Data, values: &[f64]) -> Result<Terms, Failure> {
        let (discrete, mut terms) = (&self.discrete, data.terms.clone());
        if let Some(both) = &self.liquid {
            for (Projected { matrix, accounts }, sum) in
                both.iter().zip([&mut terms.content, &mut terms.outflow])
            {
                add_scaled(sum, 1.0, &matrix.times(values)?);
                add_scaled(&mut sum[values.len()..], 1.0, &discrete.read(accounts, values));
            }
            add_scaled(&mut terms.inflows, 1.0, &discrete.read(&self.taps, values));
            return Ok(terms);
        }
        let pressures = self.span.expand(values, data.lift.clone())?;
        let mut sums = [(); 2].map(|()| vec![0.0; pressures.len()]);
        for (matrix, quantity, is_stored) in discrete.parts() {
            let (own, slopes): (Vec<f64>, _) =
                pressures.iter().map(|&at| discrete.law.of_gas(quantity, at).into()).unzip();
            add_scaled(&mut sums[usize::from(is_stored)], 1.0, &matrix.times(&own)?);
            if terms.slopes.is_empty() {
                terms.inflows = discrete.read(&discrete.taps, &own);
            }
            terms.slopes.push(slopes);
        }
        add_scaled(&mut terms.outflow, 1.0, &self.rows(&sums[0])?);
        terms.content = self.rows(&sums[1])?;
        Ok(terms)
    }

    /// How `shift` times the content plus the outflow, and the wells' inflows, change in some direction.
    pub(crate) fn tangent(
        &self,
        at: &Terms,
        shift: f64,
        direction: &[f64],
    ) -> Result<[Vec<f64>; 2], Failure> {
        let discrete = &self.discrete;
        if let Some([mass, stiffness]) = &self.liquid {
            let mut rows = stiffness.matrix.times(direction)?;
            add_scaled(&mut rows, shift, &mass.matrix.times(direction)?);
            return Ok([rows, discrete.read(&self.taps, direction)]);
        }
        let mut rows = vec![0.0; discrete.initial.len()];
        let fine = self.span.expand(direction, rows.clone())?;
        let times = |slopes: &[f64]| zip_with(&fine, slopes, |change, slope| change * slope);
        for ((matrix, _, is_stored), slopes) in discrete.parts().zip(&at.slopes) {
            add_scaled(&mut rows, if is_stored { shift } else { 1.0 }, &matrix.times(&times(slopes))?);
        }
        Ok([self.span.test(&rows)?, discrete.read(&discrete.taps, &times(&at.slopes[0]))])
    }

    /// The matrix of the first of those.
    pub(crate) fn jacobian(&self, at: &Terms, shift: f64) -> Result<Sparse<'a>, Failure> {
        if let Some([mass, stiffness]) = &self.liquid {
            return Ok(stiffness.matrix.copy()?.plus(shift, &mass.matrix)?);
        }
        let mut sum = self.discrete.stiffness.copy()?.scaled(None, Some(&at.slopes[0]))?;
        for ((matrix, _, is_stored), slopes) in self.discrete.parts().zip(&at.slopes).skip(1) {
            sum =
                sum.plus(if is_stored { shift } else { 1.0 }, &matrix.copy()?.scaled(None, Some(slopes))?)?;
        }
        self.span.project(&sum)
    }
}
