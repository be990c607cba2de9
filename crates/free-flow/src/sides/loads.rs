//! Sources, forces, fluxes and tractions. Where a formula is a sum of products of space and time, each factor
//! in space is integrated once.

use fissura_algebra::add_scaled;
use fissura_case::units::{Length, Pure};
use fissura_case::{Formula, Property, Quantity};
use fissura_fem::{Rule, Shape};
use fissura_mesh::Point;

use super::Functions;
use crate::setting::Setting;

/// What a value is integrated against.
#[derive(Clone, Copy)]
pub(super) enum Site {
    /// One component in the cells, times a factor.
    Cells(usize, f64),
    /// The blocks' pressure, times their share of the bulk.
    Blocks,
    /// The fractures' pressure on the faces with a tag.
    Faces(u32),
    /// The inward velocity on them. The value is a pressure, which may hold at a datum.
    Mouth(u32, Option<Quantity<Length>>),
}

pub(super) struct Source {
    pub key: String,
    pub value: Property<Pure>,
    pub site: Site,
    /// Where the whole integral is booked as an inflow.
    pub account: Option<usize>,
}

/// A load is a value for each owned unknown, and then this rank's part of each account.
pub(crate) struct Loads {
    accounts: usize,
    constant: Vec<f64>,
    /// A factor in time with the key that it came from, and the load that it multiplies.
    products: Vec<(Formula, String, Vec<f64>)>,
    others: Vec<Source>,
}

impl Loads {
    /// Collective.
    pub(super) fn new(
        setting: &Setting,
        functions: Functions,
        accounts: usize,
        sources: Vec<Source>,
    ) -> Self {
        let mut loads = Self {
            accounts,
            constant: vec![0.0; functions.space.owned() + accounts],
            products: Vec::new(),
            others: Vec::new(),
        };
        for source in sources {
            let integrate = |function: &dyn Fn(Point) -> f64| {
                source.integrate(setting, functions, accounts, 0.0, function)
            };
            let is_constant = !source.value.changes_in_time();
            let offset = |point| {
                if let Site::Mouth(_, datum) = source.site { setting.column.below(datum, point) } else { 0.0 }
            };
            if is_constant || matches!(source.site, Site::Mouth(..)) {
                let steady = |point| if is_constant { source.value.at(point, 0.0) } else { 0.0 };
                add_scaled(&mut loads.constant, 1.0, &integrate(&|point| steady(point) - offset(point)));
            }
            let products = match &source.value {
                Property::Formula(formula) if !is_constant => formula.separated(),
                _ => Some(Vec::new()),
            };
            let Some(products) = products else {
                loads.others.push(source);
                continue;
            };
            for [place, time] in products {
                let load = integrate(&|[x, y, z]| place.evaluate(&[x, y, z, 0.0]));
                match loads.products.iter_mut().find(|product| product.0 == time) {
                    Some(product) => add_scaled(&mut product.2, 1.0, &load),
                    None => loads.products.push((time, source.key.clone(), load)),
                }
            }
        }
        loads
    }

    /// Collective.
    pub(crate) fn at(&self, setting: &Setting, functions: Functions, time: f64) -> Vec<f64> {
        let mut load = self.constant.clone();
        for (factor, key, product) in &self.products {
            match factor.evaluate(&[0.0, 0.0, 0.0, time]) {
                factor if factor.is_finite() => add_scaled(&mut load, factor, product),
                factor => setting.complain(key, || format!("the value at t = {time} s is {factor}")),
            }
        }
        for source in &self.others {
            add_scaled(
                &mut load,
                1.0,
                &source.integrate(setting, functions, self.accounts, time, &|point| {
                    source.value.at(point, time)
                }),
            );
        }
        load
    }
}

impl Source {
    fn integrate(
        &self,
        setting: &Setting,
        functions: Functions,
        accounts: usize,
        time: f64,
        function: &dyn Fn(Point) -> f64,
    ) -> Vec<f64> {
        let Functions { patch, space, .. } = functions;
        let (element, mut load, mut totals) =
            (space.element(0), vec![0.0; space.local()], vec![0.0; accounts]);
        let rule = Rule::new(element.degree(patch.dimension) + 4);
        // `direction` has a factor for each component.
        let mut over = |shape: Shape, direction: Point| {
            let (nodes, continuum) = (space.nodes(0, shape), usize::from(matches!(self.site, Site::Blocks)));
            functions.integrate(&rule, shape, |quadrature| {
                let basis = functions.basis(0, continuum, shape, &quadrature.offsets);
                for (index, point, weight) in quadrature.points() {
                    let share =
                        if let Site::Blocks = self.site { setting.block_fraction(point) } else { 1.0 };
                    let amount = weight * share * setting.finite(&self.key, function(point), point, time);
                    self.account.into_iter().for_each(|account| totals[account] += amount);
                    for (node, value) in nodes.iter().zip(basis.values(index)) {
                        add_scaled(&mut load[*node..][..space.components(0)], amount * value, &direction);
                    }
                }
            });
        };
        let only = |component: usize, factor: f64| {
            [0, 1, 2].map(|other| if other == component { factor } else { 0.0 })
        };
        match self.site {
            Site::Cells(component, factor) => {
                patch.cells().for_each(|cell| over(cell, only(component, factor)))
            }
            Site::Blocks => patch.cells().for_each(|cell| over(cell, only(1, 1.0))),
            Site::Faces(tag) => patch.tagged(tag).for_each(|border| over(border.shape(), only(0, 1.0))),
            Site::Mouth(tag, _) => {
                patch.tagged(tag).for_each(|border| over(border.shape(), border.normal.map(|along| -along)))
            }
        }
        [space.sum(load), totals].concat()
    }
}
