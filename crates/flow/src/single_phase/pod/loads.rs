//! The terms that the case's data multiply: values on the sides, sources, and the limits of Wang et al.'s wells.
//! Each is projected once, as a sum of fixed parts with factors that depend on time alone.

use std::collections::BTreeMap;

use fissura_algebra::{Dense, add_scaled};
use fissura_case::{Formula, Property};
use fissura_parallel::Failure;

use super::super::{Field, Outlet};
use super::flows::is_lagged;
use super::space::Space;
use crate::setup::refused;

enum Factor {
    /// The value at an outlet; or what that lends to the term with the level inside.
    Value(Outlet),
    Leaning(Outlet),
    /// With the source's place in the list.
    Course(Formula, usize),
    Limit(usize),
}

struct Part {
    factor: Factor,
    account: usize,
    /// The rows of the modes and then that of the account; the last columns only.
    entries: Dense,
}

pub(super) struct Loads {
    /// Over all ranks.
    fixed: Dense,
    /// This rank's parts that change.
    parts: Vec<Part>,
    /// The sources that are no sum of products, and are projected at every step.
    whole: Vec<usize>,
    changes: bool,
    /// What makes a step's cost depend on the grid.
    pub notes: Vec<String>,
}

impl Factor {
    /// At the end of a step, which has this middle.
    fn at(&self, field: &Field, [middle, end]: [f64; 2]) -> f64 {
        match self {
            Self::Value(outlet) => field.side_value(outlet, end),
            Self::Leaning(outlet) if is_lagged(field) => field.fluid.pressure(field.side_value(outlet, end)),
            Self::Leaning(outlet) => field.fluid.heaviness(field.side_value(outlet, end)),
            Self::Course(course, _) => course.evaluate(&[0.0, 0.0, 0.0, end]),
            Self::Limit(well) => {
                field.fluid.pressure(field.wells[*well].control(middle).limit.unwrap_or(0.0))
            }
        }
    }
}

/// The inflow of a source in its cells, at some rates.
fn add_source(
    field: &Field,
    space: &Space,
    source: usize,
    (matrix, account): (&mut Dense, usize),
    rate: impl Fn(usize) -> f64,
) {
    let source = &field.sources[source];
    for (cell, volume) in source.volumes.iter().enumerate() {
        space.test(field.graph.layers * cell + source.layer, Some(account)).add(
            matrix,
            -volume,
            &[rate(cell)],
        );
    }
}

impl Loads {
    /// Collective.
    pub(super) fn new(field: &Field, space: &Space, accounts: usize) -> Self {
        let fixed = Dense::zeros(space.unknowns + accounts, space.unknowns + 1);
        let mut loads =
            Self { fixed, parts: Vec::new(), whole: Vec::new(), changes: false, notes: Vec::new() };
        loads.add_sides(field, space);
        loads.add_sources(field, space, accounts - 1);
        loads.add_limits(field, space);
        let communicator = field.graph.communicator;
        let sums = communicator.sum_each(loads.fixed.values());
        loads.fixed.values_mut().copy_from_slice(&sums);
        loads.changes = communicator.count((loads.parts.len() + loads.whole.len()) as u64) > 0;
        loads
    }

    fn add_sources(&mut self, field: &Field, space: &Space, account: usize) {
        for (index, source) in field.sources.iter().enumerate() {
            let Some(Property::Formula(given)) = &source.changing else {
                add_source(field, space, index, (&mut self.fixed, account), |cell| source.rates[cell]);
                continue;
            };
            let Some(products) = given.separated() else {
                self.whole.push(index);
                self.notes.push(format!(
                    "{} is no sum of products of space and time, so each step visits every cell",
                    source.key
                ));
                continue;
            };
            for [pattern, course] in products {
                let mut entries = Dense::zeros(space.unknowns + 1, 1);
                let pattern: Property<()> = Property::Formula(pattern);
                add_source(field, space, index, (&mut entries, 0), |cell| {
                    pattern.at(field.grid.centre(field.cells[cell]), 0.0)
                });
                self.parts.push(Part { factor: Factor::Course(course, index), account, entries });
            }
        }
    }

    /// The term of each of Wang et al.'s wells that its limit multiplies.
    fn add_limits(&mut self, field: &Field, space: &Space) {
        if let Some(standard) = space.levels.standard.filter(|_| is_lagged(field)) {
            for own in field.completions.chunk_by(|one, other| one.well == other.well) {
                let mut entries = Dense::zeros(space.unknowns + 1, space.unknowns + 1);
                own.iter().for_each(|one| {
                    space.test(one.node, Some(0)).add(
                        &mut entries,
                        -one.index / standard,
                        space.shape(one.node),
                    )
                });
                self.parts.push(Part { factor: Factor::Limit(own[0].well), account: own[0].well, entries });
            }
        }
    }

    fn add_sides(&mut self, field: &Field, space: &Space) {
        let description = &field.case.description;
        let formula = |boundary: usize| match field.course(boundary)? {
            Property::Formula(formula) => Some(formula),
            _ => None,
        };
        let courses: Vec<Option<Formula>> = (0..description.boundaries.len()).map(formula).collect();
        // Outlets share a part if they agree in the coordinates that their value depends on.
        let mut shared: BTreeMap<(usize, bool, [u64; 3]), usize> = BTreeMap::new();
        for outlet in &field.outlets {
            let (given, account) =
                (&description.boundaries[outlet.boundary], field.wells.len() + outlet.boundary);
            let mut add = |factor: Factor, weight: f64, quantity: &[f64]| {
                let Some(course) = &courses[outlet.boundary] else {
                    let weight = weight * factor.at(field, [0.0; 2]);
                    return space.test(outlet.node, Some(account)).add(&mut self.fixed, weight, quantity);
                };
                let by_depth = given.head.is_some() || given.datum.is_some();
                let place = [0, 1, 2].map(|axis| {
                    if course.uses(axis) || axis == 2 && by_depth { outlet.centre[axis].to_bits() } else { 0 }
                });
                let key = (outlet.boundary, matches!(factor, Factor::Value(_)), place);
                let part = *shared.entry(key).or_insert_with(|| {
                    self.parts.push(Part {
                        factor,
                        account,
                        entries: Dense::zeros(space.unknowns + 1, quantity.len()),
                    });
                    self.parts.len() - 1
                });
                space.test(outlet.node, Some(0)).add(&mut self.parts[part].entries, weight, quantity);
            };
            let (value, leaning) = (Factor::Value(*outlet), Factor::Leaning(*outlet));
            if given.flux.is_some() {
                add(value, -outlet.area, &[1.0]);
            } else if let Some(standard) = space.levels.standard.filter(|_| is_lagged(field)) {
                add(value, -2.0 * outlet.conductance, &[1.0]);
                add(leaning, outlet.conductance / standard, space.shape(outlet.node));
            } else {
                add(value, -outlet.conductance, &[1.0]);
                if outlet.fall != 0.0 {
                    let is_linear = description.solver.linear_gravity;
                    let inside =
                        if is_linear { vec![1.0] } else { space.heaviness(&field.fluid, outlet.node) };
                    add(leaning, -outlet.conductance * field.fluid.density * outlet.fall, &inside);
                }
            }
        }
        for (boundary, course) in courses.iter().enumerate() {
            if course.as_ref().is_some_and(|course| (0..3).any(|axis| course.uses(axis))) {
                self.notes.push(format!("boundaries.{boundary} changes both in time and along its side, so each step visits the side's faces"));
            }
        }
    }

    /// As an affine map of the state, in a step of this middle and end. Collective if any of the data changes.
    pub(super) fn at(&self, field: &Field, space: &Space, times: [f64; 2]) -> Result<Dense, Failure> {
        if !self.changes {
            return Ok(self.fixed.clone());
        }
        let (unknowns, mut wrong) = (space.unknowns, None);
        let mut own = Dense::zeros(self.fixed.rows(), unknowns + 1);
        for Part { factor, account, entries } in &self.parts {
            let (value, first) = (factor.at(field, times), unknowns + 1 - entries.columns());
            wrong = wrong.or(match factor {
                _ if value.is_finite() => None,
                Factor::Value(outlet) | Factor::Leaning(outlet) => {
                    Some(format!("boundaries.{}", outlet.boundary))
                }
                Factor::Course(_, source) => Some(field.sources[*source].key.clone()),
                Factor::Limit(well) => Some(format!("wells.{well}")),
            });
            for column in 0..entries.columns() {
                let (sum, entries) = (own.column_mut(first + column), entries.column(column));
                add_scaled(sum, value, &entries[..unknowns]);
                sum[unknowns + account] += value * entries[unknowns];
            }
        }
        for &index in &self.whole {
            let (source, account) = (&field.sources[index], own.rows() - unknowns - 1);
            let rate = |cell: usize| {
                source
                    .changing
                    .as_ref()
                    .map_or(0.0, |given| given.at(field.grid.centre(field.cells[cell]), times[1]))
            };
            add_source(field, space, index, (&mut own, account), rate);
            wrong = wrong.or((!own[(unknowns + account, unknowns)].is_finite()).then(|| source.key.clone()));
        }
        let mut sums = field.graph.communicator.sum_each(own.values());
        if sums.iter().any(|sum| !sum.is_finite()) {
            let cause = format!(
                "a value at t = {} s is not finite, or is a pressure that the fluid's law does not reach",
                times[1]
            );
            field
                .graph
                .communicator
                .agree(wrong.map_or(Ok(()), |key| Err(refused(field.case.error(&key, cause)))))?;
        }
        add_scaled(&mut sums, 1.0, self.fixed.values());
        Ok(Dense::from_values(own.rows(), own.columns(), sums))
    }
}
