//! The parameters of the Robin conditions (Pa s/m), for each node of the wall.
//!
//! A wave of number k along a flat wall meets the impedance `1 / (K sqrt(k^2 + shift S / K))` in the rock, and
//! about `2 mu k + shift rho / k` in the conduit. Each side's best parameter is the other side's impedance.

use std::f64::consts::PI;

use fissura_algebra::zip_with;
use fissura_case::schema::free_flow::Parameters;
use fissura_parallel::Failure;
use fissura_petsc::Sparse;

use super::consistent::Consistent;
use crate::layout::ROCK;
use crate::sides::{Coupled, Wall};

/// Empty on a rank that has none of the conduits.
#[derive(Default)]
pub(super) struct Gammas<'a> {
    /// In the rock's condition, `p + gamma u.n`, and in the conduits', `gamma u.n - p`.
    pub rock: Vec<f64>,
    pub conduit: Vec<f64>,
    /// With the two parameters, if they are uniform and the paper's terms can be used.
    consistent: Option<(Consistent<'a>, [f64; 2])>,
}

impl<'a> Gammas<'a> {
    /// Each side's parameter for the wave at the given place, from the longest (0) to the shortest (1) on a
    /// logarithmic scale.
    fn matching(coupled: &Coupled, shift: f64, places: [f64; 2]) -> Self {
        let (Some(wall), setting) = (&coupled.wall, &coupled.setting) else { return Self::default() };
        let degree = setting.resolution.degrees[1] as f64;
        let mut gammas = Self::default();
        for (node, width) in wall.widths.iter().enumerate() {
            let (longest, shortest) = (PI / coupled.layout.survey.open_span, degree * PI / width);
            let [rock, conduit] = places.map(|place| longest * (shortest / longest).powf(place));
            let mobility = wall.mobilities[node];
            gammas.rock.push(2.0 * setting.viscosity() * rock + shift * setting.density() / rock);
            gammas
                .conduit
                .push(1.0 / (mobility * (conduit * conduit + shift * wall.storages[node] / mobility).sqrt()));
        }
        gammas
    }

    /// For the wave in the middle.
    pub(crate) fn matched(coupled: &Coupled, shift: f64) -> Self {
        Self::matching(coupled, shift, [0.5; 2])
    }

    /// For a sweep of inexact solves. With more than the shortest wave's impedance, the conduits would hand
    /// the rock their errors magnified.
    pub(crate) fn cautious(coupled: &Coupled, shift: f64) -> Self {
        Self::matching(coupled, shift, [0.5, 1.0])
    }

    /// As the case asks. Collective.
    pub(super) fn chosen(coupled: &Coupled<'a>, shift: f64) -> Result<Self, Failure> {
        let (interface, mut gammas) =
            (&coupled.setting.description.solver.interface, Self::matched(coupled, shift));
        if let (Some(wall), Parameters::RootH) = (&coupled.wall, interface.parameters) {
            gammas.rock = zip_with(&wall.widths, &wall.mobilities, |width, mobility| width.sqrt() / mobility);
            gammas.conduit = gammas.rock.clone();
        }
        interface.gamma_rock.iter().for_each(|given| gammas.rock.fill(given.si));
        interface.gamma_conduit.iter().for_each(|given| gammas.conduit.fill(given.si));
        let extremes = [&gammas.rock, &gammas.conduit].map(|all| {
            coupled
                .world
                .max([1.0, -1.0].map(|sign| all.iter().fold(f64::MIN, |most, gamma| most.max(sign * gamma))))
        });
        let is_given = interface.parameters == Parameters::RootH
            || interface.gamma_rock.and(interface.gamma_conduit).is_some();
        if is_given && extremes.iter().all(|[most, least]| most + least <= 1e-12 * most) {
            gammas.consistent =
                Consistent::new(coupled)?.map(|terms| (terms, extremes.map(|[most, _]| most)));
        }
        Ok(gammas)
    }

    /// The velocity at the wall's free nodes that has these rates. Collective over the conduits' ranks.
    pub(super) fn speeds(&self, wall: &Wall, rates: &[f64]) -> Result<Vec<f64>, Failure> {
        self.consistent
            .as_ref()
            .map_or_else(|| Ok(wall.per_area(rates)), |consistent| consistent.0.per_area(wall, rates))
    }

    /// What the rock takes in at its nodes for the data `p + gamma u.n`. Collective.
    pub(super) fn intake(&self, coupled: &Coupled, data: &[f64]) -> Result<Vec<f64>, Failure> {
        let mut rates = zip_with(data, &self.rock, |datum, gamma| datum / gamma);
        if let Some(wall) = &coupled.wall {
            rates = match self.consistent.as_ref().and_then(|consistent| consistent.0.mass.as_ref()) {
                Some(mass) => mass.matrix().times(&rates)?,
                None => zip_with(&rates, &wall.areas, |speed, area| speed * area),
            };
            rates = zip_with(&rates, &wall.free, |rate, free| rate * free);
        }
        Ok(coupled.trace.extend(&rates, coupled.range(ROCK).len()))
    }

    /// What the conditions add to each side's matrix: `D / gamma` and `B^T (gamma / D) B`, with D the nodes'
    /// areas. Both then speak of the same discrete flux, so their common solution is the monolithic one on a
    /// wall of any shape. Collective.
    pub(super) fn terms(&self, coupled: &Coupled<'a>) -> Result<[Option<Sparse<'a>>; 2], Failure> {
        if let Some((Consistent { terms: [rock, conduit], .. }, gammas)) = &self.consistent {
            let times = |term: &Option<Sparse<'a>>, factor: f64| {
                term.as_ref()
                    .map(|term| term.copy()?.scaled(Some(&vec![factor; term.rows()]), None))
                    .transpose()
            };
            return Ok([times(rock, 1.0 / gammas[0])?, times(conduit, gammas[1])?]);
        }
        let leak = self.intake(coupled, &vec![1.0; self.rock.len()])?;
        let rock = coupled.sides[ROCK].as_ref().map(|side| side.mass.diagonal_like(&leak)).transpose()?;
        let conduit = coupled.wall.as_ref().map(|wall| {
            wall.flux
                .transposed()?
                .product(&wall.flux.copy()?.scaled(Some(&wall.per_area(&self.conduit)), None)?)
        });
        Ok([rock, conduit.transpose()?])
    }
}
